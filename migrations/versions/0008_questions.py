"""Stored answers: the impact of rules, sweeps, sensitivity studies and area targets."""

from typing import Any

import sqlalchemy as sa

from pgwind.migrations import columns as c

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    c.table(
        "impact",
        _scenario(),
        c.required("digest", c.TEXT),
        c.required("rule", c.TEXT),
        c.required("excluded_ha", c.NUMBER),
        c.required("excluded_alone_ha", c.NUMBER),
        sa.PrimaryKeyConstraint("scenario_id", "rule"),
    )
    _sweeps()
    _sensitivity()
    _targets()


def _scenario() -> sa.Column[Any]:
    key = sa.ForeignKey("pgwind.scenario.id", ondelete="CASCADE")
    return sa.Column("scenario_id", sa.Integer, key, nullable=False)


def _numbers(*names: str) -> list[sa.Column[Any]]:
    return [c.optional(name, c.NUMBER) for name in names]


def _region() -> list[sa.Column[Any]]:
    return [c.required(name, c.TEXT) for name in ("region_key", "region_name", "region_level")]


def _sweeps() -> None:
    c.table(
        "sweep",
        c.identity(),
        _scenario(),
        c.required("rule", c.TEXT),
        c.required("rules", c.TEXTS),
        c.required("inputs_digest", c.TEXT),
        c.required("warnings", c.TEXTS),
        c.geometry("POLYGON", "box"),
        sa.UniqueConstraint("scenario_id", "rule"),
    )
    c.table(
        "sweep_result",
        c.owner("sweep"),
        c.required("step", sa.Integer),
        *_numbers("distance_m", "extra_m"),
        *_region(),
        c.required("is_total", sa.Boolean),
        c.required("studied_ha", c.NUMBER),
        c.required("area_ha", c.NUMBER),
        c.optional("turbines", sa.Integer),
        c.optional("turbines_without_yield", sa.Integer),
        *_numbers("capacity_mw", "gross_yield_mwh", "net_yield_mwh"),
    )


def _sensitivity() -> None:
    c.table(
        "sensitivity",
        c.identity(),
        c.owner("run"),
        c.required("rule", c.TEXT),
        c.required("rules", c.TEXTS),
        c.required("notes", c.TEXTS),
        sa.UniqueConstraint("run_id", "rule"),
    )
    c.table(
        "sensitivity_cell",
        c.owner("sensitivity", index=False),
        c.required("number", sa.Integer),
        c.required("is_sampled", sa.Boolean),
        c.required("turbines", sa.Integer),
        *_numbers("gross_yield_mwh", "settlement_pct", "potential_pct"),
        c.required("settlement_clustering_m", c.NUMBERS),
        c.required("potential_clustering_m", c.NUMBERS),
        c.geometry("MULTIPOLYGON"),
        sa.PrimaryKeyConstraint("sensitivity_id", "number"),
    )
    c.table(
        "sensitivity_loss",
        c.identity(),
        c.owner("sensitivity"),
        c.required("number", sa.Integer),
        c.required("extra_m", c.NUMBER),
        c.optional("turbines_left", sa.Integer),
        *_numbers("deleted_loss_pct", "fitted_loss_pct", "published_loss_pct"),
    )
    c.table(
        "sensitivity_model",
        c.owner("sensitivity"),
        c.required("model", c.TEXT),
        c.required("status", c.TEXT),
        c.required("coefficients", c.JSON),
        c.optional("p_values", c.JSON),
        *_numbers("scale_m", "potential_scale_m", "r_squared", "rmse_pp", "mae_pp", "validation_rmse_pp"),
    )


def _targets() -> None:
    c.table(
        "target_result",
        c.owner("run", nullable=True),
        c.owner("dataset", nullable=True),
        *_region(),
        c.optional("state", c.TEXT),
        *(c.required(name, c.NUMBER) for name in ("reference_ha", "studied_pct", "area_ha", "counted_ha")),
        c.required("regions_digest", c.TEXT),
        sa.CheckConstraint("(run_id IS NULL) <> (dataset_id IS NULL)", "either_run_or_dataset"),
    )
