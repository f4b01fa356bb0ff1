"""Two steps of a run that store nothing. They are imported with every run, so they must stay light."""

from typing import Any

from pgwind.analysis.context import Run
from pgwind.db.connection import value


def stale_zones(run: Run) -> list[tuple[str, str]]:
    """The published zones that the rules use although their inputs have changed: dataset and scenario."""
    used = [source["dataset_id"] for step in run.plan["steps"] for source in step["sources"]]
    rows = run.connection.execute(
        """SELECT name, o.scenario
           FROM (SELECT name, options FROM pgwind_core.dataset
                 WHERE id = ANY (%s) AND options ? 'encirclement' OFFSET 0) AS d,
               jsonb_to_record(options -> 'encirclement')
                   AS o (scenario text, fleet text, is_fleet_only boolean, inputs_digest text)
           WHERE o.inputs_digest <> pgwind_core.encirclement_digest(o.scenario, o.fleet, o.is_fleet_only)
           ORDER BY name""",
        (used,),
    )
    return [(row.name, row.scenario) for row in rows]


def warn_of_stale_zones(run: Run) -> None:
    for dataset, scenario in stale_zones(run):
        run.warn(
            f"The encirclement zones '{dataset}' are stale: the turbines, settlements or settings of "
            f"'{scenario}' have changed. Publish them again with `pgwind encirclement`."
        )


def module_inputs(run: Run) -> Any:
    """What the encirclement module of `full-stock` reads. This step's key passes it on to the placement."""
    query = """SELECT array_agg(digest || md5(ST_AsBinary(coverage)) ORDER BY digest, coverage)
               FROM pgwind_core.settlement_layer"""
    layers = value(run.connection, query)
    return run.inputs("encirclement", kinds={"elevation"}), layers, run.scenario.placement.method


def check_method(run: Run) -> None:
    if run.scenario.placement.method != "full-stock":
        raise run.refusal(
            'encirclement.limit_placement works only with method = "full-stock" under [placement]. '
            "With other methods, exclude the zones from `pgwind encirclement --fleet-only --publish NAME`."
        )
