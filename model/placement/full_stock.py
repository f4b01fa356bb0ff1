"""Modular Full Stock (Hennecke 2024, chapter 6): always add the turbine with the best score."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import binary_opening

from pgwind.model.placement.baselines import resource_of
from pgwind.model.placement.groups import Group, area_by_area
from pgwind.model.placement.kernel import Floats, Mask, helper, kernel
from pgwind.model.placement.problem import Layout, Options, Scorer
from pgwind.model.placement.room import rooms_of
from pgwind.model.placement.site import Ground, Site, may_stand
from pgwind.model.placement.spacing import Stand, blocker, form, zone_axes

DIVISIONS = 25
ROUGHNESS_M = 0.1
WAKE_LENGTH_M = 6000.0
PUBLISHED_RADIUS_M = 70.0


class Park(NamedTuple):
    free_mwh: Floats  # per cell, the yield without wakes
    cell_mwh: Floats  # per cell, the yield in the wakes of the turbines so far
    is_open: Mask  # per cell, whether a tower could still stand on its centre
    tower_mwh: Floats  # per tower of the stand
    west: float
    south: float
    cell: float
    downwind_x: float
    downwind_y: float
    radius: float
    decay: float


def without_strips(cells: Mask) -> Mask:
    """Drop the parts that are only one or two cells wide."""
    return np.asarray(binary_opening(cells, np.ones((3, 3), bool)))


def park_of(site: Site) -> Park:
    area = site.area
    resource = resource_of(area, "full-stock")
    free_mwh = np.nan_to_num(np.ascontiguousarray(resource.yield_mwh, float), nan=-1.0)
    bearing = math.radians(area.direction_deg)
    park = Park(
        free_mwh,
        free_mwh.copy(),
        site.allows(*resource.axes()) & (free_mwh >= 0),
        np.zeros(len(site.stand.towers)),
        float(resource.west),
        float(resource.south),
        float(resource.cell_m),
        -math.sin(bearing),
        -math.cos(bearing),
        area.diameter_m / 2 or PUBLISHED_RADIUS_M,
        0.5 / math.log(area.hub_height_m / ROUGHNESS_M),
    )
    for tower in range(site.stand.size[0]):
        _cast_wake(park, site.stand, tower)
    return park


def score_terms(site: Site, park: Park, xy: Floats, min_yield_mwh: float) -> Floats:
    """Per candidate: its yield (NaN if it is ruled out), and the terms N, L, Dn and Up."""
    terms = np.full((len(xy), 5), np.nan)
    _score(
        site.ground,
        site.stand,
        site.neighbours,
        park,
        xy,
        float(min_yield_mwh),
        site.area.reach_m * 1.0,
        terms,
    )
    return terms


def full_stock(group: Group, options: Options, jobs: int) -> Layout:
    scorers = [module.start(group.areas) for module in options.scoring]
    return area_by_area(group, lambda site: _stock(site, options, scorers))


def _stock(site: Site, options: Options, scorers: Sequence[Scorer]) -> str:
    park, left = park_of(site), rooms_of([site.area])[0]
    kept = None
    if options.remove_strips:
        xs, ys = resource_of(site.area, "full-stock").axes()
        wide = without_strips(shapely.contains_xy(site.area.outer_land, xs[None, :], ys[:, None]))
        park.is_open[~wide] = False
        row, column = np.nonzero(wide)
        x, y, half = xs[column], ys[row], park.cell / 2 + 1e-6
        left = kept = left & shapely.union_all(shapely.box(x - half, y - half, x + half, y + half))
    # The polygon lies just outside the zone, so that no crumbs of land are left on the rim.
    angle = np.linspace(0, 2 * math.pi, 96, endpoint=False)
    zone = np.column_stack((np.cos(angle), np.sin(angle))) @ zone_axes(site.area) * 1.0006
    for neighbour in site.stand.towers[: site.neighbours, :2]:
        left -= shapely.Polygon(neighbour + zone)

    def best_of(xy: Floats) -> Floats | None:
        if kept is not None:
            xy = xy[shapely.intersects_xy(kept, xy)]
        terms = score_terms(site, park, xy, options.min_yield_mwh)
        xy, terms = xy[~np.isnan(terms[:, 0])], terms[~np.isnan(terms[:, 0])]
        factor = np.ones(len(xy))
        for scorer in scorers if len(xy) else ():
            factor *= scorer.factors(xy)
        score = factor * terms[:, 0] - terms[:, 1] - terms[:, 2:].sum(axis=1) / 3
        return xy[np.argmax(np.where(factor > 0, score, -np.inf))] if (factor > 0).any() else None

    while left.area > 0:
        west, south, east, north = left.bounds
        xs, ys = np.meshgrid(np.linspace(west, east, DIVISIONS + 1), np.linspace(south, north, DIVISIONS + 1))
        best = best_of(np.column_stack((xs.ravel(), ys.ravel())))
        if best is None:
            best = best_of(shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts(left))))
        if best is None:
            break
        site.occupy(best[None, :])
        _cast_wake(park, site.stand, site.stand.size[0] - 1)
        for scorer in scorers:
            scorer.placed(float(best[0]), float(best[1]))
        left -= shapely.Polygon(best + zone)
    return "full-stock"


@helper
def wake_factor(park: Park, dx: float, dy: float) -> float:
    """Jensen's ratio of yields at an offset from a turbine."""
    along = dx * park.downwind_x + dy * park.downwind_y
    width = park.radius + park.decay * along
    if 1e-9 < along <= WAKE_LENGTH_M and abs(dx * park.downwind_y - dy * park.downwind_x) <= width:
        return (1 - 2 / 3 * (park.radius / width) ** 2) ** 3
    return 1.0


@helper
def _free_yield(park: Park, x: float, y: float) -> float:
    row, column = math.floor((y - park.south) / park.cell), math.floor((x - park.west) / park.cell)
    rows, columns = park.free_mwh.shape
    return float(park.free_mwh[row, column]) if 0 <= row < rows and 0 <= column < columns else -1.0


@helper
def _span(centre: float, reach: float, start: float, cell: float) -> tuple[int, int]:
    """The first cell whose centre lies within reach along one axis, and the one after the last."""
    return math.ceil((centre - reach - start) / cell - 0.5), math.floor((centre + reach - start) / cell + 0.5)


@kernel
def _cast_wake(park: Park, s: Stand, new: int) -> None:
    x, y = s.towers[new, 0], s.towers[new, 1]
    park.tower_mwh[new] = max(_free_yield(park, x, y), 0.0)
    for t in range(new):
        dx, dy = s.towers[t, 0] - x, s.towers[t, 1] - y
        park.tower_mwh[t] *= wake_factor(park, dx, dy)
        park.tower_mwh[new] *= wake_factor(park, -dx, -dy)
    rows, columns = park.free_mwh.shape
    bottom, top = _span(y, 1.1 * WAKE_LENGTH_M, park.south, park.cell)
    left, right = _span(x, 1.1 * WAKE_LENGTH_M, park.west, park.cell)
    for row in range(max(bottom, 0), min(top, rows)):
        for column in range(max(left, 0), min(right, columns)):
            dx, dy = park.west + (column + 0.5) * park.cell - x, park.south + (row + 0.5) * park.cell - y
            park.cell_mwh[row, column] *= wake_factor(park, dx, dy)
            if form(s.zone[0], s.zone[1], s.zone[2], dx, dy) < 1:
                park.is_open[row, column] = False


@helper
def _cell_terms(park: Park, zone: Floats, reach: float, x: float, y: float) -> tuple[float, float, float]:
    """N, Dn, and Up as a share of the candidate's yield."""
    rows, columns = park.free_mwh.shape
    blocked, harm, harmed = 0.0, 0.0, 0.0
    in_zone, downwind, upwind = 0, 0, 0
    bottom, top = _span(y, reach, park.south, park.cell)
    left, right = _span(x, reach, park.west, park.cell)
    for row in range(bottom, top):
        for column in range(left, right):
            dx, dy = park.west + (column + 0.5) * park.cell - x, park.south + (row + 0.5) * park.cell - y
            if form(zone[0], zone[1], zone[2], dx, dy) <= 1 + 1e-12:
                in_zone += 1
                if 0 <= row < rows and 0 <= column < columns and park.is_open[row, column]:
                    blocked += park.cell_mwh[row, column]
    width = park.radius + park.decay * WAKE_LENGTH_M
    bottom, top = _span(y, WAKE_LENGTH_M * abs(park.downwind_y) + width, park.south, park.cell)
    for row in range(max(bottom, 0), min(top, rows)):
        dy = park.south + (row + 0.5) * park.cell - y
        # Only the stretch of the row that the wind's axis crosses can lie in a wake.
        left, right = _span(x, WAKE_LENGTH_M + width, park.west, park.cell)
        if abs(park.downwind_y) > 0.1:
            middle = x + dy * park.downwind_x / park.downwind_y
            left, right = _span(middle, width / abs(park.downwind_y), park.west, park.cell)
        for column in range(max(left, 0), min(right, columns)):
            dx = park.west + (column + 0.5) * park.cell - x
            if park.is_open[row, column] and form(zone[0], zone[1], zone[2], dx, dy) > 1 + 1e-12:
                behind, ahead = 1 - wake_factor(park, dx, dy), 1 - wake_factor(park, -dx, -dy)
                harm, downwind = harm + park.cell_mwh[row, column] * behind, downwind + (behind > 0)
                harmed, upwind = harmed + ahead, upwind + (ahead > 0)
    return blocked / max(in_zone, 1), harm / max(downwind, 1), harmed / max(upwind, 1)


@kernel
def _score(
    ground: Ground, s: Stand, first: int, park: Park, xy: Floats, least: float, reach: float, terms: Floats
) -> None:
    for k in range(len(xy)):
        x, y = xy[k, 0], xy[k, 1]
        if not may_stand(ground, x, y) or blocker(s, x, y) >= 0:
            continue
        own, loss, spoils = _free_yield(park, x, y), 0.0, False
        for t in range(s.size[0]):
            dx, dy = s.towers[t, 0] - x, s.towers[t, 1] - y
            own *= wake_factor(park, -dx, -dy)
            factor = wake_factor(park, dx, dy)
            loss += park.tower_mwh[t] * (1 - factor)
            spoils |= t >= first and park.tower_mwh[t] * factor < least
        if own >= least and not spoils:
            blocked, harm, harmed = _cell_terms(park, s.zone, reach, x, y)
            terms[k, 0], terms[k, 1], terms[k, 2] = own, blocked, loss
            terms[k, 3], terms[k, 4] = harm, own * harmed
