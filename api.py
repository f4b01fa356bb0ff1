"""The Python interface: what the commands do, as functions. See docs/python.md.

Only the names here are kept stable. Paths may be given as text, and one path where a list is expected.
"""

import functools
import inspect
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import ParamSpec, TypeVar

from pgwind import doctor, install, reporting
from pgwind.analysis import compare as _compare
from pgwind.analysis import expansion, impact, new_scenario, run, targets
from pgwind.analysis import prune as _prune
from pgwind.analysis import why as _why
from pgwind.analysis.cost import map as cost_map
from pgwind.analysis.cost import supply
from pgwind.analysis.cost.map import MapOptions
from pgwind.analysis.encirclement import study
from pgwind.analysis.fleet import series_validation, validation
from pgwind.analysis.hourly import compute as hourly
from pgwind.analysis.hourly import table as hourly_table
from pgwind.analysis.sweep import rebuild
from pgwind.analysis.sweep import sensitivity as _sensitivity
from pgwind.db.connection import Database, find_database
from pgwind.db.errors import refusals
from pgwind.db.tables import engine, table
from pgwind.errors import PgwindError
from pgwind.etl import (
    atkis,
    clc,
    climate_files,
    dataset,
    elevation,
    encirclement,
    inventory,
    osm,
    protected,
    regions,
    turbine_type_files,
    vector,
    wind,
)
from pgwind.etl.cut import Cut
from pgwind.etl.fleet import load as fleet
from pgwind.etl.fleet import reference
from pgwind.etl.series import load as series
from pgwind.etl.table.reader import TableOptions
from pgwind.model.fleet.reference import Screening
from pgwind.output import summary
from pgwind.output.export import write as exports
from pgwind.output.qgis import project

_P = ParamSpec("_P")
_R = TypeVar("_R")


def _public(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Accept paths as text, and raise PgwindError for whatever the user can mend."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def call(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        bound = signature.bind(*args, **kwargs)
        for name, given in bound.arguments.items():
            wanted = signature.parameters[name].annotation
            if wanted is Path:
                bound.arguments[name] = Path(given)
            elif wanted == Sequence[Path]:
                bound.arguments[name] = [
                    *map(Path, [given] if isinstance(given, str | os.PathLike) else given)
                ]
        with refusals():
            return function(*bound.args, **bound.kwargs)

    return call


connect = _public(install.open_database)
init = _public(install.init)
examine = _public(doctor.examine)

load_atkis = _public(atkis.load_atkis)
load_clc = _public(clc.load_clc)
load_climate = _public(climate_files.load_climate)
load_elevation = _public(elevation.load_elevation)
load_fleet = _public(fleet.load_fleet)
load_osm = _public(osm.load_osm)
load_protected = _public(protected.load_protected)
load_regions = _public(regions.load_regions)
load_series = _public(series.load_series)
load_turbine_type = _public(turbine_type_files.load_turbine_type)
load_vector = _public(vector.load_vector)
load_wind = _public(wind.load_wind)
list_datasets = _public(inventory.list_datasets)
drop_dataset = _public(dataset.drop_dataset)

write_scenario = _public(new_scenario.write_scenario)
run_scenario = _public(run.run_scenario)
summarise = _public(summary.summarise)
compare = _public(_compare.compare)
prune = _public(_prune.prune)

why = _public(_why.why)
rule_impact = _public(impact.rule_impact)
sweep = _public(rebuild.sweep)
sensitivity = _public(_sensitivity.sensitivity)
compute_encirclement = _public(study.compute_encirclement)
publish_forbidden_zones = _public(encirclement.publish_forbidden_zones)
potential_targets = _public(targets.potential_targets)
designated_targets = _public(targets.designated_targets)

expand = _public(expansion.expand)
cheapest_sites = _public(supply.cheapest_sites)
map_costs = _public(cost_map.map_costs)
compute_feed_in = _public(hourly.compute_feed_in)
write_feed_in = _public(hourly_table.write_feed_in)
read_reference = _public(reference.read_reference)
validate_yields = _public(validation.validate_yields)
validate_series = _public(series_validation.validate_series)

write_report = _public(reporting.write_report)

export = _public(exports.export)
write_project = _public(project.write_project)

__all__ = [
    "Cut",
    "Database",
    "MapOptions",
    "PgwindError",
    "Screening",
    "TableOptions",
    "cheapest_sites",
    "compare",
    "compute_encirclement",
    "compute_feed_in",
    "connect",
    "designated_targets",
    "drop_dataset",
    "engine",
    "examine",
    "expand",
    "export",
    "find_database",
    "init",
    "list_datasets",
    "load_atkis",
    "load_clc",
    "load_climate",
    "load_elevation",
    "load_fleet",
    "load_osm",
    "load_protected",
    "load_regions",
    "load_series",
    "load_turbine_type",
    "load_vector",
    "load_wind",
    "map_costs",
    "potential_targets",
    "prune",
    "publish_forbidden_zones",
    "read_reference",
    "rule_impact",
    "run_scenario",
    "sensitivity",
    "summarise",
    "sweep",
    "table",
    "validate_series",
    "validate_yields",
    "why",
    "write_feed_in",
    "write_project",
    "write_report",
    "write_scenario",
]
