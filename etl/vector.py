"""Any vector layer, under one class."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pgwind.db.connection import Database
from pgwind.errors import PgwindError
from pgwind.etl.cut import Cut
from pgwind.etl.dataset import LoadResult, default_name, loading
from pgwind.etl.features import Label, writing_features
from pgwind.etl.vector_layers import choose_layer
from pgwind.etl.vector_reader import include_cut_away, read_batches

_ID_FIELDS = ("source_id", "osm_id", "objid", "id")


def source_id(record: Mapping[str, Any], id_field: str | None, fid: str) -> str:
    """The object's own id where it has one, else its number in the file."""
    return str(record.get(id_field or "", fid))


def load_vector(
    database: Database,
    path: Path,
    feature_class: str,
    *,
    name: str | None = None,
    crs: str | None = None,
    layer: str | None = None,
    width_m: float = 0,
    covers: str | None = None,
    cut: Cut | None = None,
) -> LoadResult:
    """Load a layer that GDAL can read, with all its attributes. Its lines get the width `width_m`."""
    if not re.fullmatch(r"[^\s,*.]+(\.[^\s,*.]+)*", feature_class):
        raise PgwindError(
            f"'{feature_class}' cannot be a class. Write it without spaces, like bird.red_kite."
        )
    if not 0 <= width_m <= 1000:
        raise PgwindError(f"--width-m is {width_m:g}. Give the full width of the lines, from 0 to 1000 m.")
    # Otherwise the second layer of a file would replace the first.
    name = name or (layer and f"{default_name(path)}-{layer}")
    options = {"class": feature_class, "crs": crs, "layer": layer, "width_m": width_m, "covers": covers}
    with loading(database, "vector", [path], name, options | {"cut": cut}) as load:
        source = choose_layer(path, layer)
        id_field = source.field(*_ID_FIELDS)
        classes = {feature_class: width_m}
        with writing_features(load, cut, covers) as writer:
            writer.serve(classes)
            include_cut_away(writer, source, crs)
            for batch in read_batches(load, source, crs, writer.area):
                ids = [
                    source_id(record, id_field, fid)
                    for record, fid in zip(batch.records, batch.fids, strict=True)
                ]
                labels = [Label(classes, record) for record in batch.records]
                writer.write(batch.geometries, ids, labels, batch.projection, batch.is_repaired)
    return load.result
