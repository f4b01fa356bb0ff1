"""The steps of a run, in order."""

from typing import Any

from pgwind.analysis.context import Run, Step
from pgwind.analysis.encirclement.checks import module_inputs, stale_zones

_NOT_OF_AREAS = ("scenario", "variables", "missing", "relevant")


def _area_inputs(run: Run) -> Any:
    plan = {key: item for key, item in run.plan.items() if key not in _NOT_OF_AREAS}
    return plan, run.inputs(kinds={"regions"}), run.scenario.placement.min_area_ha


def _placement_inputs(run: Run) -> Any:
    settings = run.scenario.placement
    ranks_by_yield = settings.method in ("best-wind", "full-stock")
    needs_wind = settings.direction_deg is None or ranks_by_yield
    needs_wind |= run.scenario.turbine.sizing == "wind"
    return (
        run.inputs("turbine", "placement", "fleet", kinds={"turbine-type", "regions"}),
        needs_wind and run.inputs("wind", kinds={"wind"}),
        ranks_by_yield and run.scenario.energy.integration,
        settings.method == "optimise" and run.inputs("optimise", "wind", "energy", "cost", kinds={"wind"}),
        # Zones' turbines are checked against the rules; ages count from the year in which a fleet was loaded.
        settings.zones and run.rule_rows,
        [dataset["loaded_at"][:4] for dataset in run.datasets if dataset["name"] == settings.fleet],
    )


STEPS = (
    Step(
        "published zones",
        "pgwind.analysis.encirclement.checks:warn_of_stale_zones",
        (),
        stale_zones,
        lambda run: bool(stale_zones(run)),
    ),
    Step("areas", "pgwind.analysis.areas:store_areas", ("run_tile", "area"), _area_inputs),
    Step(
        "encirclement",
        "pgwind.analysis.encirclement.checks:check_method",
        (),
        module_inputs,
        lambda run: run.scenario.encirclement.limit_placement,
    ),
    Step(
        "placement",
        "pgwind.analysis.placement:place_turbines",
        ("turbine", "fleet_match"),
        _placement_inputs,
    ),
    Step(
        "energy",
        "pgwind.analysis.energy.step:compute_yields",
        ("turbine_yield", "park_efficiency"),
        lambda run: run.inputs("turbine", "placement", "wind", "energy", kinds={"wind", "turbine-type"}),
    ),
    Step(
        "cost",
        "pgwind.analysis.cost.step:compute_costs",
        ("turbine_cost",),
        lambda run: run.inputs("cost", kinds={"regions"}),
        lambda run: run.scenario.cost.enabled,
    ),
)

# Runs after the last step that was asked for.
TOTALS = Step(
    "totals",
    "pgwind.analysis.totals:store_totals",
    ("region_result",),
    lambda run: run.inputs(kinds={"regions"}),
)
