"""Regions: the administrative areas of VG250, or any polygons."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from pgwind.db.connection import Database
from pgwind.db.copy import copy_rows
from pgwind.errors import PgwindError, did_you_mean
from pgwind.etl.cut import Cut
from pgwind.etl.dataset import Load, LoadResult, default_name, loading
from pgwind.etl.repair import by_dimension, make_valid
from pgwind.etl.vector_layers import VectorLayer, choose_layer, find_layers
from pgwind.etl.vector_reader import read_batches

# VG250's administrative level (ADE), with the digits of its key.
_LEVELS = {
    1: ("country", 0),
    2: ("state", 2),
    3: ("government-region", 3),
    4: ("district", 5),
    5: ("association", 9),
    6: ("municipality", 8),
}
_LAND = "4"  # VG250's GF: land with structure; the other rows are water and repeat the key


class _Region(NamedTuple):
    key: str
    name: str
    level: str


# Gives the region of a record and its number in the file, or None to skip it.
_Namer = Callable[[Mapping[str, Any], str], _Region | None]


def _is_vg250(layer: VectorLayer) -> bool:
    is_areal = not any(kind in layer.info["geometry_type"] for kind in ("Point", "Line"))
    return is_areal and bool(layer.field("AGS", "ARS", "RS") and layer.field("GEN"))


def _vg250_region(record: Mapping[str, Any], _fid: str) -> _Region | None:
    fields = {name.upper(): str(item) for name, item in record.items()}
    if fields.get("GF", _LAND) != _LAND:
        return None
    regional_key = fields.get("ARS") or fields.get("RS") or ""
    key = fields.get("AGS", "").strip("-")
    if not key and len(regional_key) in (11, 12):
        key = regional_key[:-7] + regional_key[-3:]
    key = key or regional_key
    by_length = {1: 2, 2: 2, 3: 3, 4: 4, 5: 4, 7: 6, 8: 6, 9: 5}
    ade = int(fields["ADE"]) if fields.get("ADE", "").isdigit() else by_length.get(len(key), 0)
    level, digits = _LEVELS.get(ade, ("region", 0))
    if level == "association":  # these have no AGS
        key = regional_key or key
    # A key that was stored as a number has lost its leading zero.
    key = "DE" if level == "country" else key and key.zfill(digits)
    return _Region(key, fields.get("GEN", key), level)


def _field(layer: VectorLayer, wanted: str | None, *usual: str) -> str | None:
    found = layer.field(wanted) if wanted else layer.field(*usual)
    if wanted and not found:
        raise PgwindError(
            f"{layer} has no field '{wanted}'.{did_you_mean(wanted, layer.fields)} "
            f"Its fields are: {', '.join(layer.fields)}."
        )
    return found


def _namer(
    load: Load, layer: VectorLayer, key_field: str | None, name_field: str | None, level: str
) -> _Namer:
    name_in = _field(layer, name_field, "name", "GEN")
    key_in = _field(layer, key_field, "key", "AGS") or name_in
    if key_in is None and layer.info["features"] > 1:
        raise PgwindError(
            f"{layer} is not VG250. Say which fields hold the regions' keys and names with --key-field "
            f"and --name-field. Its fields are: {', '.join(layer.fields) or 'none'}."
        )
    if key_field is None:
        origin = f"the field {key_in}" if key_in else f"the dataset's name, '{load.result.name}'"
        load.note(f"The key is taken from {origin}. --key-field chooses another.")
    has_land_flag = _is_vg250(layer)

    def region(record: Mapping[str, Any], fid: str) -> _Region | None:
        if has_land_flag and _vg250_region(record, fid) is None:
            return None
        key = str(record.get(key_in, "")) if key_in else load.result.name
        return _Region(key, str(record.get(name_in or "", key)), level)

    return region


def _read(load: Load, layer: VectorLayer, crs: str | None, namer: _Namer) -> dict[_Region, list[Any]]:
    """The pieces of each region."""
    pieces: dict[_Region, list[Any]] = defaultdict(list)
    names: dict[str, str] = {}
    for batch in read_batches(load, layer, crs):
        shapes = batch.projection.geometries(batch.geometries)
        shapes[~np.isfinite(shapely.bounds(shapes)).all(axis=1)] = None
        is_repaired = make_valid(shapes) | batch.is_repaired
        for shape, record, fid, repaired in zip(shapes, batch.records, batch.fids, is_repaired, strict=True):
            region = namer(record, fid)
            if region is None:
                load.result.rows_skipped += 1
            elif not region.key:
                load.reject(fid, "no key", record)
            elif shape is None or (area := by_dimension(shape).get(2)) is None:
                load.reject(region.key, "no polygon", record)
            else:
                pieces[region._replace(name=names.setdefault(region.key, region.name))].append(area)
                load.result.rows_loaded += 1
                load.result.rows_repaired += int(repaired)
    return pieces


def _store(load: Load, pieces: dict[_Region, list[Any]], area: Any) -> None:
    rows = []
    for region, parts in sorted(pieces.items()):
        land = shapely.union_all(parts)
        if area is None or area.intersects(land):
            rows.append((load.dataset_id, *region, shapely.multipolygons(shapely.get_parts(land)).wkb))
        else:
            load.result.rows_loaded -= len(parts)
            load.result.rows_skipped += len(parts)
    columns = {"dataset_id": "int4", "key": "text", "name": "text", "level": "text", "geom": "bytea"}
    copy_rows(load.connection, "region", columns, rows)


def load_regions(
    database: Database,
    path: Path,
    *,
    name: str | None = None,
    crs: str | None = None,
    layer: str | None = None,
    key_field: str | None = None,
    name_field: str | None = None,
    level: str | None = None,
    cut: Cut | None = None,
) -> LoadResult:
    """Load every level of VG250, or the polygons of any layer. Rows with the same key are united."""
    name = name or (layer and f"{default_name(path)}-{layer}")
    options = {"crs": crs, "layer": layer, "key_field": key_field, "name_field": name_field, "level": level}
    with loading(database, "regions", [path], name, options | {"cut": cut}) as load:
        area = cut.area(load.connection) if cut else None
        layers = [choose_layer(path, layer)] if layer else find_layers(path)
        official = [] if key_field or name_field or level else list(filter(_is_vg250, layers))
        if official:
            load.credit = "© GeoBasis-DE / BKG, dl-de/by-2-0"
            seen: set[tuple[str, str]] = set()
            for each in official:
                pieces = _read(load, each, crs, _vg250_region)
                # Deliveries repeat regions, as in the layers of another year or scale.
                for region in [region for region in pieces if (region.key, region.level) in seen]:
                    repeated = len(pieces.pop(region))
                    load.result.rows_loaded -= repeated
                    load.result.rows_skipped += repeated
                seen.update((region.key, region.level) for region in pieces)
                _store(load, pieces, area)
        else:
            chosen = choose_layer(path, layer)
            namer = _namer(load, chosen, key_field, name_field, level or "region")
            _store(load, _read(load, chosen, crs, namer), area)
        if not load.result.rows_loaded:
            where = " within the cut" if cut else ""
            raise PgwindError(f"{path} holds no polygon with a key{where}. Check --layer and --key-field.")
    return load.result
