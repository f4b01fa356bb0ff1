"""The placement step: candidate areas in, turbine rows out."""

from importlib import import_module

from pgwind.analysis.context import Run

# Methods with a function of their own, as "module:function". It takes the Run and inserts the turbine
# rows; layout.py has the parts for that. All other methods are those of pgwind.model.placement.
METHODS: dict[str, str] = {
    "fleet": "pgwind.analysis.fleet.step:place_fleet",
    "full-stock": "pgwind.analysis.encirclement.stocking:place_full_stock",
    "optimise": "pgwind.analysis.energy.layout:place_optimised",
}
_MODEL_METHOD = "pgwind.analysis.placement.layout:place_by_model"


def place_turbines(run: Run) -> None:
    module, _, function = METHODS.get(run.scenario.placement.method, _MODEL_METHOD).partition(":")
    getattr(import_module(module), function)(run)
    if run.scenario.turbine.sizing == "wind":
        import_module("pgwind.analysis.cost.sizing").size_turbines(run)
