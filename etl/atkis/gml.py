"""The GML geometries of NAS."""

from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from pgwind.etl.crs import Floats
from pgwind.etl.rings import assemble, line_or_point

_CURVES = ("{*}LineStringSegment", "{*}LineString", "{*}LinearRing", "{*}Arc", "{*}ArcString", "{*}Circle")
_ARC_STEP = np.radians(1)
_MAX_COORDINATE = 1e9


class GeometryError(Exception):
    """A geometry of which nothing can be made. The text says why."""


def local_name(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def _positions(element: Any, dimension: str) -> Floats:
    children = list(element.iter("{*}posList", "{*}pos"))
    try:
        size = int(children[0].get("srsDimension", dimension)) if children else 2
        numbers = np.array(" ".join(child.text or "" for child in children).split(), float)
    except ValueError:
        raise GeometryError("a coordinate is not a number") from None
    if size not in (2, 3) or not len(numbers) or len(numbers) % size:
        raise GeometryError("coordinates are missing")
    if not abs(numbers).max() < _MAX_COORDINATE:
        raise GeometryError("a coordinate is out of range")
    return numbers.reshape(-1, size)[:, :2]


def _arc(points: Floats, is_circle: bool) -> Floats:
    """Chords along the arc through three points."""
    start, middle, end = points[:, 0] + 1j * points[:, 1]
    u, v = middle - start, end - start
    cross = (u.conjugate() * v).imag
    if abs(cross) <= 1e-9 * abs(u) * abs(v):
        return points
    radius = (abs(u) ** 2 * v - abs(v) ** 2 * u) / (2j * cross)  # from the start to the centre
    turn = np.sign(cross)
    sweep = 2 * np.pi if is_circle else (turn * np.angle((radius - v) / radius)) % (2 * np.pi)
    angles = turn * np.linspace(0, sweep, int(sweep / _ARC_STEP) + 2)[1:-1]
    between = start + radius * (1 - np.exp(1j * angles))
    return np.vstack(
        [points[0], np.column_stack([between.real, between.imag]), points[0 if is_circle else 2]]
    )


def _segment(element: Any, dimension: str) -> Floats:
    points = _positions(element, dimension)
    if not element.tag.endswith(("Arc", "ArcString", "Circle")) or len(points) < 3 or not len(points) % 2:
        return points
    is_circle = element.tag.endswith("Circle")
    return np.vstack([_arc(points[i : i + 3], is_circle) for i in range(0, len(points) - 2, 2)])


def _stretches(element: Any, dimension: str) -> list[Floats]:
    """The segments of a curve or ring, joined wherever one begins at the end of the last."""
    segments = [_segment(each, dimension) for each in element.iter(*_CURVES, "{*}CubicSpline")]
    if not segments:
        raise GeometryError("coordinates are missing")
    groups = [[segments[0]]]
    for before, segment in pairwise(segments):
        if before[-1].tobytes() == segment[0].tobytes():
            groups[-1].append(segment[1:])
        else:
            groups.append([segment])
    return [np.concatenate(group) for group in groups]


def _polygon(patch: Any, dimension: str) -> tuple[Any, bool]:
    outer = [_stretches(ring, dimension) for ring in patch.iterchildren("{*}exterior")]
    inner = [_stretches(ring, dimension) for ring in patch.iterchildren("{*}interior")]
    if not outer:
        raise GeometryError("an area has no outline")
    rings = outer + inner
    if len(outer) == 1 and all(len(r) == 1 and len(r[0]) > 3 and (r[0][0] == r[0][-1]).all() for r in rings):
        return shapely.Polygon(outer[0][0], [ring[0] for ring in inner]), False
    area, was_open, is_mended = assemble(
        [piece for ring in outer for piece in ring], [piece for ring in inner for piece in ring], None
    )
    return area, was_open or is_mended


def read_geometry(position: Any) -> tuple[Any, bool]:
    """The geometry under an object's `position`, and whether it had gaps. Raises GeometryError."""
    dimension = position[0].get("srsDimension", "2") if len(position) else "2"
    if patches := list(position.iter("{*}PolygonPatch", "{*}Polygon")):
        parts, gaps = zip(*(_polygon(patch, dimension) for patch in patches), strict=True)
        has_gaps = any(gaps)
    elif points := list(position.iter("{*}Point")):
        parts, has_gaps = tuple(shapely.points(_positions(point, dimension)[0]) for point in points), False
    else:
        parts = tuple(map(line_or_point, _stretches(position, dimension)))
        has_gaps = len(parts) > 1 and local_name(position[0]) != "MultiCurve"
    return parts[0] if len(parts) == 1 else shapely.GeometryCollection(parts), has_gaps
