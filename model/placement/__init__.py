"""Turbine placement: `place` fills areas by one of the methods in `METHODS`."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from pgwind.errors import PgwindError, did_you_mean
from pgwind.model.placement.groups import Group, area_by_area, independent_groups
from pgwind.model.placement.maxplace import best_of
from pgwind.model.placement.problem import Area, Existing, Layout, Options

__all__ = ["METHODS", "Area", "Existing", "Layout", "Options", "place"]


def _growth(group: Group, options: Options) -> Layout:
    return area_by_area(group, lambda site: best_of(site, options, [options.method]))


METHODS: dict[str, Callable[[Group, Options], Layout]] = {
    "list-angle": _growth,
    "recursive-angle": _growth,
}


def place(areas: Sequence[Area], options: Options, existing: Existing | None = None, jobs: int = 1) -> Layout:
    """Place turbines on `jobs` threads. The result depends neither on `jobs` nor on the order of areas."""
    if options.method not in METHODS:
        raise PgwindError(
            f"There is no placement method '{options.method}'.{did_you_mean(options.method, METHODS)}"
            f" Choose one of {', '.join(METHODS)}."
        )
    method = METHODS[options.method]
    with ThreadPoolExecutor(jobs) as pool:
        layouts = pool.map(lambda group: method(group, options), independent_groups(areas, existing))
        return Layout.merged(list(layouts))
