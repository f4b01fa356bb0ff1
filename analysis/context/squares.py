"""The fixed grid by which work is split into pieces, and the loaded data that lies near each."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, Literal, TypeVar

from pgwind.analysis.context.pieces import Keyed
from pgwind.analysis.context.run import Run
from pgwind.analysis.context.workers import batches
from pgwind.db.connection import Connection

Item = TypeVar("Item")
Box = tuple[float, float, float, float]  # west, south, east, north

SQUARE_M = 10_000
_BOXES_PER_TASK = 100

BOXES = """ARRAY(SELECT ST_MakeEnvelope(b[1], b[2], b[3], b[4], pgwind_core.srid())
                 FROM unnest(%s::text[]) WITH ORDINALITY AS given (corners, n),
                     CAST(corners AS float8[]) AS b ORDER BY n)"""


def by_square(placed: Iterable[tuple[float, float, Item]]) -> list[list[Item]]:
    """The items of each square that has some. Each is given after its x and y, and they keep their order."""
    squares: dict[tuple[float, float], list[Item]] = {}
    for x, y, item in placed:
        squares.setdefault((x // SQUARE_M, y // SQUARE_M), []).append(item)
    return [squares[square] for square in sorted(squares)]


def squares_of(points: Any) -> list[list[int]]:
    """The rows of each square, for an array whose rows start with x and y."""
    return by_square((x, y, row) for row, (x, y) in enumerate(points[:, :2].tolist()))


def box_around(boxes: Iterable[Sequence[float]], margin_m: float = 0) -> Box:
    west, south, east, north = zip(*boxes, strict=True)
    return min(west) - margin_m, min(south) - margin_m, max(east) + margin_m, max(north) + margin_m


def overlap(one: Sequence[float], other: Sequence[float]) -> bool:
    return one[0] <= other[2] and other[0] <= one[2] and one[1] <= other[3] and other[1] <= one[3]


def as_texts(boxes: Iterable[Box]) -> list[str]:
    """The parameter of BOXES."""
    return ["{" + ",".join(map(str, box)) + "}" for box in boxes]


def layers_in(run: Run, layers: Sequence[Any], boxes: Sequence[Box]) -> list[list[Any]]:
    """For each box, those filled layers of `Inputs.layers` whose dataset has a feature of any of them in it."""
    filled = [layer for layer in layers if layer.features]
    if not filled:
        return [[] for _ in boxes]
    ask = partial(_datasets_in, [layer.layer_id for layer in filled])
    found = run.workers.map(ask, batches(boxes, _BOXES_PER_TASK), "Finding data")
    return [[layer for layer in filled if layer.dataset_id in ids] for some in found for ids in some]


def _datasets_in(layer_ids: list[int], connection: Connection, boxes: Sequence[Box]) -> list[list[int]]:
    query = f"SELECT dataset_ids FROM pgwind_core.datasets_in(%s::integer[], {BOXES}) ORDER BY number"
    return [ids for (ids,) in connection.execute(query, (layer_ids, as_texts(boxes)))]


def layer_ids(layers: Sequence[Any]) -> Keyed[list[int]]:
    """Some layers as a piece's argument. Loading the same data again gives other ids, but the same key."""
    return Keyed(
        [layer.layer_id for layer in layers],
        [(layer.dataset, layer.dataset_digest, layer.name) for layer in layers],
    )


def shapes_by_square(run: Run, table: Literal["area", "outline"]) -> list[list[Any]]:
    """The number, digest and box of the run's areas or outlines, by the square of their south-west corner."""
    rows = run.connection.execute(
        f"""SELECT number, shape_digest AS digest,
                   ARRAY[ST_XMin(envelope), ST_YMin(envelope), ST_XMax(envelope), ST_YMax(envelope)] AS box
            FROM pgwind_core.{table} WHERE run_id = %s ORDER BY number""",
        (run.id,),
        binary=True,
    )
    return by_square((row.box[0], row.box[1], row) for row in rows)
