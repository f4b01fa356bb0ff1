"""The writer that every loader of features goes through."""

import hashlib
import json
import struct
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from pgwind.db.connection import value
from pgwind.errors import PgwindError
from pgwind.etl.class_map import Classes
from pgwind.etl.crs import Geometries, Projection, usable_bounds
from pgwind.etl.cut import Cut, region_geometry
from pgwind.etl.dataset import Load
from pgwind.etl.repair import by_dimension, make_valid

BATCH_SIZE = 10_000
_SPLIT_VERTICES, _SPLIT_WIDTH_M = 256, 4000

# Rows are packed by hand, so that the thread that sends them hardly needs the interpreter.
_COPY = """COPY pgwind_core.feature (layer_id, is_split, source_id, width_m, attributes, geom)
           FROM STDIN (FORMAT binary)"""
_COPY_HEADER, _COPY_END = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"
_pack_start = struct.Struct("!hiii?i").pack
_pack_width = struct.Struct("!id").pack
_pack_length = struct.Struct("!i").pack


class Label:
    """The classes and attributes of an object. Objects that are alike should share one label.

    `classes` maps each class to the width in m that the object has if it is a line.
    `attributes` is flat: text, finite numbers, booleans and lists of these.
    """

    __slots__ = ("attributes", "classes", "packed")

    def __init__(self, classes: Classes, attributes: Mapping[str, Any] | None = None) -> None:
        self.classes = classes
        self.attributes = attributes or {}
        text = json.dumps(self.attributes, ensure_ascii=False, default=str)
        if "\\u0000" in text:  # PostgreSQL's JSON has no NUL
            text = text.replace("\\\\", "\\u005c").replace("\\u0000", "")
        jsonb = b"\1" + text.encode(errors="replace")
        self.packed = _pack_length(len(jsonb)) + jsonb

    def with_classes(self, classes: Classes) -> "Label":
        if classes == self.classes:
            return self
        label = copy(self)
        label.classes = classes
        return label


@dataclass
class _Layer:
    id: int
    features: int = 0
    max_width_m: float = 0.0
    attribute_names: set[str] = field(default_factory=set)
    digest: Any = field(default_factory=hashlib.sha256)


class FeatureWriter:
    """Reprojects, cuts, repairs and stores batches of objects. Get one from `writing_features`."""

    def __init__(self, load: Load, cut: Cut | None, sender: ThreadPoolExecutor) -> None:
        self.load = load
        self.area = cut.area(load.connection) if cut else None  # the cut, in the database's CRS
        # What the data describes, in the database's CRS. Left at None, it is estimated from the objects.
        self.coverage: Any = None
        self.extent = np.array([np.inf, np.inf, -np.inf, -np.inf])  # of all objects, cut away or not
        self._layers: dict[str, _Layer] = {}
        self._sender = sender
        self._pending: deque[Future[None]] = deque()

    def serve(self, classes: Iterable[str]) -> None:
        """Declare classes that the source maps, so that they count as served even without objects."""
        for name in classes:
            if name not in self._layers:
                self._wait()
                query = "INSERT INTO pgwind_core.layer (dataset_id, class) VALUES (%s, %s) RETURNING id"
                self._layers[name] = _Layer(value(self.load.connection, query, (self.load.dataset_id, name)))

    def write(
        self,
        geometries: Sequence[Any] | Geometries,
        source_ids: Sequence[str],
        labels: Sequence[Label],
        projection: Projection | None = None,
        is_repaired: Sequence[bool] | NDArray[np.bool_] | None = None,
    ) -> Geometries:
        """Store a batch, and count each object as loaded, rejected or skipped.

        `geometries` are shapely's, or None where unreadable. Without a `projection` they are in the
        database's CRS. `is_repaired` marks what the reader had to mend. The result holds each
        geometry as stored, or None.
        """
        shapes = np.empty(len(geometries), dtype=object)
        shapes[:] = geometries
        if projection:
            shapes = projection.geometries(shapes)
        elif (shapely.get_coordinate_dimension(shapes) > 2).any():
            shapes = shapely.force_2d(shapes)
        is_wanted = np.fromiter((bool(label.classes) for label in labels), bool, len(labels))
        faults = self._faults(shapes, is_wanted)
        for i, fault in faults.items():
            self.reject(source_ids[i], fault, labels[i])
        is_broken = make_valid(shapes)
        if is_repaired is not None:
            is_broken |= np.asarray(is_repaired, bool)
        if self.area is not None:
            shapes[~shapely.intersects(self.area, shapes)] = None
        is_stored = ~shapely.is_missing(shapes)
        result = self.load.result
        result.rows_loaded += int(is_stored.sum())
        result.rows_repaired += int((is_stored & is_broken).sum())
        result.rows_skipped += len(shapes) - int(is_stored.sum()) - len(faults)
        self._store(*_without_collections(shapes), source_ids, labels)
        return shapes

    def extend(self, bounds: Sequence[float]) -> None:
        """Widen the extent from which the coverage is estimated."""
        self.extent[:2] = np.minimum(self.extent[:2], bounds[:2])
        self.extent[2:] = np.maximum(self.extent[2:], bounds[2:])

    def reject(self, source_id: str, reason: str, label: Label) -> None:
        self.load.reject(source_id, reason, {**label.attributes, "class": ", ".join(label.classes)})

    def _faults(self, shapes: Geometries, is_wanted: NDArray[np.bool_]) -> dict[int, str]:
        """Say what is wrong with those that cannot be stored, and blank them and the unwanted."""
        boxes = shapely.bounds(shapes)
        west, south, east, north = usable_bounds(self.load.srid)
        is_near = ((boxes >= (west, south) * 2) & (boxes <= (east, north) * 2)).all(axis=1)
        xy, owner = shapely.get_coordinates(shapes, return_index=True)
        is_near[owner[~np.isfinite(xy).all(axis=1)]] = False
        is_blank = shapely.is_missing(shapes) | shapely.is_empty(shapes)
        is_faulty = is_wanted & ~is_near
        if self.area is not None:
            west, south, east, north = self.area.bounds
            is_faulty &= ~((boxes[:, :2] > (east, north)) | (boxes[:, 2:] < (west, south))).any(axis=1)
        if is_near.any():
            self.extend((*boxes[is_near, :2].min(axis=0), *boxes[is_near, 2:].max(axis=0)))
        shapes[~(is_wanted & is_near)] = None
        return {
            int(i): "no readable geometry" if is_blank[i] else "coordinates far outside the database's CRS"
            for i in np.flatnonzero(is_faulty)
        }

    def _store(
        self, shapes: Geometries, origins: list[int], source_ids: Sequence[str], labels: Sequence[Label]
    ) -> None:
        boxes = shapely.bounds(shapes)
        is_scattered = (shapely.get_num_geometries(shapes) > 1) & (
            (boxes[:, 2:] - boxes[:, :2]).max(axis=1) > _SPLIT_WIDTH_M
        )
        is_split = (shapely.get_num_coordinates(shapes) > _SPLIT_VERTICES) | is_scattered
        is_line = shapely.get_dimensions(shapes) == 1
        distinct = dict.fromkeys(labels[i] for i in origins)
        self.serve(name for label in distinct for name in label.classes)
        for label in distinct:
            for name in label.classes:
                self._layers[name].attribute_names.update(label.attributes)

        rows = [_COPY_HEADER]
        columns = zip(origins, shapely.to_wkb(shapes), is_split.tolist(), is_line.tolist(), strict=True)
        for i, wkb, split, line in columns:
            label = labels[i]
            source_id = source_ids[i].replace("\0", "").encode(errors="replace")
            for name, line_width_m in label.classes.items():
                layer = self._layers[name]
                width_m = line_width_m if line and line_width_m else 0.0
                content = _pack_width(8, width_m) + label.packed + _pack_length(len(wkb)) + wkb
                layer.digest.update(content)
                layer.features += 1
                if width_m > layer.max_width_m:
                    layer.max_width_m = width_m
                rows += (_pack_start(6, 4, layer.id, 1, split, len(source_id)), source_id, content)
        rows.append(_COPY_END)
        self._wait(pending=2)
        self._pending.append(self._sender.submit(self._send, b"".join(rows)))

    def _send(self, rows: bytes) -> None:
        with self.load.connection.cursor() as cursor, cursor.copy(_COPY) as stream:
            stream.write(rows)

    def _wait(self, pending: int = 0) -> None:
        while len(self._pending) > pending:
            self._pending.popleft().result()

    def finish(self) -> None:
        self._wait()
        connection = self.load.connection
        connection.cursor().executemany(
            """UPDATE pgwind_core.layer SET features = %s, attribute_names = %s, max_width_m = %s, digest = %s
               WHERE id = %s""",
            [
                (
                    each.features,
                    sorted(each.attribute_names),
                    each.max_width_m,
                    each.digest.hexdigest(),
                    each.id,
                )
                for each in self._layers.values()
            ],
        )
        connection.execute("CALL pgwind_core.split_features(%s)", (self.load.dataset_id,))
        self._record_coverage()

    def _record_coverage(self) -> None:
        coverage, result = self.coverage, self.load.result
        if coverage is None:
            if not np.isfinite(self.extent).all():
                _refuse_empty(self.load, self.area is not None)
            coverage = shapely.box(*(self.extent + np.array([-1, -1, 1, 1])))
            self.load.is_coverage_estimated = True
        if self.area is not None:
            coverage = by_dimension(coverage.intersection(self.area)).get(2)
        if coverage is None or coverage.is_empty or (result.rows_rejected and not result.rows_loaded):
            _refuse_empty(self.load, self.area is not None)
        self.load.coverage_wkb = coverage.wkb


def _refuse_empty(load: Load, is_cut: bool) -> None:
    load.flush_rejected()
    query = "SELECT reason FROM pgwind_core.rejected_row WHERE dataset_id = %s ORDER BY id LIMIT 1"
    if reason := value(load.connection, query, (load.dataset_id,)):
        cause = f"none of its objects can be stored ({reason}). Check the file and its CRS"
    elif is_cut:
        cause = "no object lies in the cut. Check --region or --bbox, and the CRS of the file"
    else:
        cause = "it holds no object. If a layer is rightly empty, say with --covers which region it describes"
    raise PgwindError(f"'{load.result.name}' was not loaded: {cause}.")


def _without_collections(shapes: Geometries) -> tuple[Geometries, list[int]]:
    """The geometries to store, and for each the index of the object that it comes from."""
    kinds = shapely.get_type_id(shapes)
    origins: list[int] = np.flatnonzero(kinds >= 0).tolist()
    if not (kinds == shapely.GeometryType.GEOMETRYCOLLECTION).any():
        return shapes[origins], origins
    pairs = [
        (part, i)
        for i in origins
        for part in (
            by_dimension(shapes[i]).values()
            if kinds[i] == shapely.GeometryType.GEOMETRYCOLLECTION
            else [shapes[i]]
        )
    ]
    return np.array([part for part, _ in pairs], dtype=object), [i for _, i in pairs]


@contextmanager
def writing_features(
    load: Load, cut: Cut | None = None, covers: str | None = None
) -> Iterator[FeatureWriter]:
    """Write features within a load. The server stores one batch while the caller reads the next.

    Inside the block, the load's connection belongs to the writer. `covers` is the key or name of
    the region that the data describes, and overrides whatever the reader finds.
    """
    stated_coverage = region_geometry(load.connection, covers) if covers else None
    sender = ThreadPoolExecutor(1, "pgwind-copy")
    try:
        writer = FeatureWriter(load, cut, sender)
        yield writer
        if stated_coverage is not None:
            writer.coverage, load.is_coverage_estimated = stated_coverage, False
        writer.finish()
    finally:
        sender.shutdown(cancel_futures=True)
