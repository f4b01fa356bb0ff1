"""Reading a vector layer in batches."""

import math
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyogrio
import shapely
from numpy.typing import NDArray

from pgwind.errors import PgwindError
from pgwind.etl.crs import Geometries, Projection, resolve_crs
from pgwind.etl.dataset import Load
from pgwind.etl.features import FeatureWriter
from pgwind.etl.vector_layers import VectorLayer, gdal_refusals
from pgwind.progress import progress

_BATCH_SIZE = 2500  # small, since an official polygon can have 100,000 vertices


@dataclass
class VectorBatch:
    geometries: Geometries  # in the file's CRS; None where unreadable
    is_repaired: NDArray[np.bool_]
    fids: list[str]
    records: list[dict[str, Any]]  # fit for JSON, without empty fields
    projection: Projection


def _text(raw: bytes) -> str:
    """Text that is not valid UTF-8 comes from Windows."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def _plain(item: Any) -> Any:
    """A value that JSON can hold, or None."""
    if isinstance(item, str):
        if not item.isascii():
            # GDAL takes UTF-8 for Latin-1 in a shapefile whose .cpg file is missing.
            for mistaken in ("latin-1", "cp1252"):
                with suppress(UnicodeError):
                    item = item.encode(mistaken).decode()
                    break
            item = unicodedata.normalize("NFC", item)  # macOS stores ü as two characters
        return item.replace("\0", "").strip() or None
    if isinstance(item, float | Decimal):
        return None if not math.isfinite(item) else int(item) if item == int(item) else float(item)
    if isinstance(item, list):
        return [each for each in map(_plain, item) if each is not None] or None
    if item is None or isinstance(item, bytes):
        return None
    return item if isinstance(item, int) else item.isoformat() if hasattr(item, "isoformat") else str(item)


def _values(column: Any) -> list[Any]:
    if pa.types.is_string(column.type):
        return [_plain(_text(raw)) if raw else None for raw in column.view(pa.binary()).to_pylist()]
    return [_plain(item) for item in column.to_pylist()]


def _parse(wkbs: NDArray[np.object_]) -> tuple[Geometries, NDArray[np.bool_]]:
    shapes = shapely.from_wkb(wkbs, on_invalid="ignore")
    is_repaired = shapely.is_missing(shapes)
    shapes[is_repaired] = shapely.from_wkb(wkbs[is_repaired], on_invalid="fix")
    return shapes, is_repaired


def _geometries(layer: VectorLayer, wkbs: Any, fids: list[int]) -> tuple[Geometries, NDArray[np.bool_]]:
    with suppress(NotImplementedError):
        shapes, is_repaired = _parse(wkbs.to_numpy(zero_copy_only=False))
        if not (shapely.get_type_id(shapes) > shapely.GeometryType.GEOMETRYCOLLECTION).any():
            return shapes, is_repaired
    # Only GDAL's row by row reader turns arcs into chords. At 0.25 degrees they stray by 2 mm per km.
    pyogrio.set_gdal_config_options({"OGR_ARC_STEPSIZE": "0.25"})
    return _parse(pyogrio.raw.read(layer.uri, layer=layer.name, columns=[], fids=fids, force_2d=True)[2])


def layer_projection(load: Load, layer: VectorLayer, crs: str | None) -> Projection:
    bounds = layer.info["total_bounds"] if layer.info["features"] else None
    return resolve_crs(layer, layer.info["crs"], crs, bounds, load.srid, load.note)


def read_batches(
    load: Load, layer: VectorLayer, crs: str | None, area: Any = None, fields: Sequence[str] | None = None
) -> Iterator[VectorBatch]:
    """The objects of a layer. Those whose box misses that of `area` are counted as skipped."""
    projection = layer_projection(load, layer, crs)
    bbox = None if area is None else projection.source_bounds(area)
    total, count = layer.info["features"], 0
    with (
        gdal_refusals(layer),
        pyogrio.open_arrow(
            layer.uri,
            layer=layer.name,
            columns=fields,
            bbox=bbox,
            return_fids=True,
            batch_size=_BATCH_SIZE,
            use_pyarrow=True,
        ) as (meta, reader),
        progress(layer.name, total if total > 0 and bbox is None else None) as advance,
    ):
        for table in reader:
            fids = table.column(0).to_pylist()
            columns = {
                _plain(name): _values(table.column(i))
                for i, name in enumerate(table.schema.names)
                if i and name in meta["fields"]
            }
            records = [
                {name: values[i] for name, values in columns.items() if values[i] is not None}
                for i in range(len(fids))
            ]
            shapes, is_repaired = _geometries(
                layer, table.column(meta["geometry_name"] or "wkb_geometry"), fids
            )
            yield VectorBatch(shapes, is_repaired, list(map(str, fids)), records, projection)
            count += len(fids)
            advance(len(fids))
    if bbox is not None:
        load.result.rows_skipped += max(total - count, 0)
    elif count < total and layer.info["driver"] != "ESRI Shapefile":  # which also counts deleted rows
        raise PgwindError(f"{layer} is damaged: only {count} of {total} objects can be read. Get it again.")


def include_cut_away(writer: FeatureWriter, layer: VectorLayer, crs: str | None) -> None:
    """Let the objects that a cut leaves unread count towards the extent of the data."""
    if writer.area is None or not layer.info["features"] or layer.info["total_bounds"] is None:
        return
    projection = layer_projection(writer.load, layer, crs)
    box = shapely.box(*layer.info["total_bounds"]).envelope
    near = box.intersection(shapely.box(*projection.source_bounds(writer.area)))
    if not near.is_empty:
        writer.extend(projection.geometry(near).bounds)
