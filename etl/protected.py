"""Protected areas, with their category recognised: Natura 2000, CDDA, WDPA and the BfN's layers."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import shapely

from pgwind.db.connection import Database
from pgwind.errors import PgwindError
from pgwind.etl.class_map import Classes, ClassMap
from pgwind.etl.cut import Cut
from pgwind.etl.dataset import LoadResult, default_name, loading
from pgwind.etl.features import FeatureWriter, Label, writing_features
from pgwind.etl.vector_layers import VectorLayer, choose_layer, find_layers
from pgwind.etl.vector_reader import include_cut_away, read_batches

# The fields, in lower case, in which the publishers keep each fact.
_FIELDS = {
    "designation": "desig_eng designate desig odesignate designation kategorie schutzkat gebietstyp typ",
    "iucn": "iucn_cat iucncat iucncategory iucnmanagementcategory iucn_kat iucn",
    "name": "sitename site_name name gebietsname gebietsnam orig_name",
    "id": "sitecode site_code wdpa_pid wdpaid site_id cddaid cdda_code id",
}
_OTHER: Classes = {"nature.other": None}
_PROPOSED: Classes = {"planned.nature": None}


def _facts(fields: Mapping[str, Any], fact: str) -> list[str]:
    return [str(fields[name]) for name in _FIELDS[fact].split() if name in fields]


class _Categories:
    def __init__(self, class_map: ClassMap) -> None:
        self._class_map = class_map
        self._known: dict[tuple[str, str], Classes] = {}
        self.unknown: Counter[str] = Counter()
        self.has_recognised = False

    def _first(self, clues: Sequence[tuple[str, str]]) -> Classes:
        for clue in clues:
            if clue not in self._known:
                self._known[clue] = self._class_map.classify(dict([clue]))
            if self._known[clue]:
                return self._known[clue]
        return {}

    def label(self, record: dict[str, Any], layer_name: str) -> Label:
        fields = {name.lower(): item for name, item in record.items()}
        designations = _facts(fields, "designation")
        # The BfN and the states publish one layer for each category.
        hints = [layer_name, *re.split(r"[\W\d_]+", layer_name)]
        classes = self._first(
            [
                ("sitetype", str(fields.get("sitetype"))),
                *(("designation", text) for text in designations + hints),
                *(("iucn", text) for text in _facts(fields, "iucn")),
            ]
        )
        self.has_recognised |= bool(classes)
        if not classes:
            self.unknown[designations[0] if designations else layer_name] += 1
        common = {
            fact: found[0] for fact in ("designation", "iucn", "name") if (found := _facts(fields, fact))
        }
        return Label(_PROPOSED if fields.get("status") == "Proposed" else classes or _OTHER, record | common)


def _read(writer: FeatureWriter, categories: _Categories, layer: VectorLayer, crs: str | None) -> None:
    include_cut_away(writer, layer, crs)
    reported_area = layer.field("REP_AREA") or ""
    # Areas beyond the cut are read too: they show which categories the source holds.
    for batch in read_batches(writer.load, layer, crs):
        labels = [categories.label(record, layer.name) for record in batch.records]
        writer.serve(name for label in labels for name in label.classes)
        if writer.area is not None:
            is_near = shapely.intersects(
                shapely.envelope(batch.geometries), shapely.box(*batch.projection.source_bounds(writer.area))
            )
            is_far = ~is_near & ~shapely.is_missing(batch.geometries)
            batch.geometries[is_far] = None
            labels = [Label({}) if far else label for far, label in zip(is_far, labels, strict=True)]
        shapes, ids = batch.projection.geometries(batch.geometries), []
        for i, record in enumerate(batch.records):
            ids.append(
                [*_facts({name.lower(): item for name, item in record.items()}, "id"), batch.fids[i]][0]
            )
            area_km2 = record.get(reported_area)
            if isinstance(area_km2, int | float) and area_km2 > 0 and shapely.get_dimensions(shapes[i]) == 0:
                share_m2 = area_km2 * 1e6 / shapely.get_num_geometries(shapes[i])
                shapes[i] = shapes[i].buffer(math.sqrt(share_m2 / math.pi), quad_segs=32)
                batch.is_repaired[i] = True
                writer.load.note("Sites that are only a point became circles of their reported area.")
        writer.write(shapes, ids, labels, None, batch.is_repaired)


def load_protected(
    database: Database,
    paths: Sequence[Path],
    *,
    name: str | None = None,
    crs: str | None = None,
    layer: str | None = None,
    covers: str | None = None,
    cut: Cut | None = None,
) -> LoadResult:
    """Load every layer of the files, or only `layer`. The dataset serves the categories that occur."""
    name = name or (layer and f"{default_name(paths[0])}-{layer}")
    options = {"crs": crs, "layer": layer, "covers": covers, "cut": cut}
    with loading(database, "protected", paths, name, options) as load:
        categories = _Categories(ClassMap(load.connection, "protected"))
        with writing_features(load, cut, covers) as writer:
            for path in paths:
                for each in [choose_layer(path, layer)] if layer else find_layers(path):
                    _read(writer, categories, each, crs)
            if not categories.has_recognised:
                raise PgwindError(
                    f"{paths[0]}: neither a field nor the layer's name tells the category of protection. "
                    "Name it yourself, as in `pgwind load vector PATH --class nature.reserve`."
                )
        if categories.unknown:
            common = ", ".join(f"{text} ({count})" for text, count in categories.unknown.most_common(5))
            load.note(
                f"{categories.unknown.total()} areas of unknown category have the class nature.other: {common}. "
                "Rows in pgwind.class_map can give them another."
            )
    return load.result
