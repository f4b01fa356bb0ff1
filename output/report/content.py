"""All that a report shows, read in one snapshot."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pgwind.db.connection import Connection, Database, one
from pgwind.output.report.layers import Layers, read_layers
from pgwind.output.report.rules import Rules, read_rules
from pgwind.output.snapshot import open_snapshot

Columns = dict[str, NDArray[np.float64]]

MAX_REGIONS = 60  # of each level
MAX_SWEEP_ROWS = 21


@dataclass(frozen=True)
class Level:
    """The regions of one level, or those of them with most candidate area."""

    name: str
    count: int
    rows: list[Any]


@dataclass(frozen=True)
class Sweep:
    steps: list[Any]

    @property
    def is_extra(self) -> bool:
        """Whether the steps are changes, as the varied rules have no distance in common."""
        return any(step.distance_m is None for step in self.steps)

    @property
    def listed_steps(self) -> list[Any]:
        picks = np.linspace(0, len(self.steps) - 1, min(len(self.steps), MAX_SWEEP_ROWS)).round()
        return [self.steps[int(index)] for index in picks]


@dataclass(frozen=True)
class Content:
    run: Any  # see db.results.latest_run
    variables: dict[str, float]  # D, H and so on
    total: Any  # the row of pgwind.scenario_summary
    shows_areas: bool
    levels: list[Level]
    rules: Rules
    turbines: Columns  # NaN where unknown
    sweeps: list[Sweep]
    targets: list[Any]
    encirclement: list[Any]  # the main result first
    layers: Layers


def is_fleet(run: Any) -> bool:
    return bool(run.settings["placement"]["method"] == "fleet")


def shows_areas(run: Any) -> bool:
    """A fleet without rules has its whole region as candidate area, which is no finding."""
    return not is_fleet(run) or any(rule["enabled"] for rule in run.settings["rules"])


def read_content(database: Database, scenario: str, *, measure_rules: bool = True) -> Content:
    with open_snapshot(database, scenario) as snapshot:
        connection, run = snapshot.connection, snapshot.run
        plan = one(connection, "SELECT plan FROM pgwind_core.run WHERE id = %s", (run.id,)).plan
        total = one(connection, "SELECT * FROM pgwind.scenario_summary WHERE scenario = %s", (scenario,))
        levels = _levels(connection, run)
        # The live views would show today's rules and data, which are not those of a stale run.
        is_live = measure_rules and not run.is_stale
        return Content(
            run=run,
            variables=plan.get("variables", {}),
            total=total,
            shows_areas=shows_areas(run),
            levels=levels,
            rules=read_rules(connection, run, plan, total.studied_ha, may_measure=is_live),
            turbines=_turbines(connection, run),
            sweeps=_sweeps(connection, run),
            targets=_targets(connection, run, total, levels),
            encirclement=connection.execute(
                """SELECT * FROM pgwind.encirclement_summary WHERE scenario = %s
                   ORDER BY status_scenario IS NOT NULL, turbines, status_scenario""",
                (scenario,),
            ).fetchall(),
            layers=read_layers(connection, run, with_areas=shows_areas(run), with_zones=is_live),
        )


def _levels(connection: Connection, run: Any) -> list[Level]:
    rows = connection.execute(
        """SELECT *, 100 * area_ha / studied_ha AS area_pct, 100 * studied_ha / region_ha AS studied_pct
           FROM pgwind_core.region_result WHERE run_id = %s AND NOT is_total
           ORDER BY avg(region_ha) OVER (PARTITION BY region_level) DESC, region_level,
                    CASE WHEN %s THEN area_ha ELSE capacity_mw END DESC, number""",
        (run.id, shows_areas(run)),
    ).fetchall()
    grouped = [(name, list(members)) for name, members in groupby(rows, lambda row: row.region_level)]
    return [Level(name, len(members), members[:MAX_REGIONS]) for name, members in grouped]


def _turbines(connection: Connection, run: Any) -> Columns:
    found = connection.execute(
        """SELECT ST_X(t.geom) AS x, ST_Y(t.geom) AS y, t.rated_power_kw, y.wind_speed_ms,
                  y.gross_yield_mwh, y.net_yield_mwh, y.wake_loss_pct, c.lcoe_eur_mwh,
                  1000 * y.net_yield_mwh / nullif(t.rated_power_kw, 0) AS full_load_hours,
                  y.yield_method = 'flat rate' IS TRUE AS is_flat_rate
           FROM pgwind_core.turbine t
           LEFT JOIN pgwind_core.turbine_yield y USING (run_id, number)
           LEFT JOIN pgwind_core.turbine_cost c USING (run_id, number)
           WHERE run_id = %s ORDER BY number""",
        (run.id,),
    )
    names = [column.name for column in found.description or ()]
    return dict(zip(names, np.array(found.fetchall(), float).reshape(-1, len(names)).T, strict=True))


def _sweeps(connection: Connection, run: Any) -> list[Sweep]:
    rows = connection.execute(
        """SELECT w.rule, w.rules, w.warnings, w.inputs_digest <> run.inputs_digest AS is_of_other_inputs,
                  r.*, 100 * r.area_ha / r.studied_ha AS area_pct
           FROM pgwind_core.run JOIN pgwind_core.sweep w USING (scenario_id)
           JOIN pgwind_core.sweep_result r ON r.sweep_id = w.id AND r.is_total
           WHERE run.id = %s ORDER BY w.rule, r.distance_m, r.extra_m""",
        (run.id,),
    )
    return [Sweep(list(steps)) for _, steps in groupby(rows, lambda row: row.rule)]


def _targets(connection: Connection, run: Any, total: Any, levels: list[Level]) -> list[Any]:
    """For the study area and the largest regions within it. Designated zones are listed beside the potential."""
    # A region that was studied only in part would seem to miss its target.
    within = [[row.region_key for row in level.rows if row.studied_pct > 99] for level in levels]
    keys = [total.region_key, *next(filter(None, within), [])]
    return connection.execute(
        """SELECT * FROM pgwind.area_target
           WHERE (scenario = %(scenario)s OR kind = 'designated' AND area_ha > 0) AND region_key = ANY (%(keys)s)
           ORDER BY dataset NULLS FIRST, array_position(%(keys)s, region_key), reference_ha DESC""",
        {"scenario": run.scenario, "keys": keys},
    ).fetchall()
