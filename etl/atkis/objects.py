"""What the shape profile and NAS share: from an object's codes to its classes, and the coverage."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from pgwind.etl.atkis.catalogue import FIELDS, THEMES
from pgwind.etl.class_map import ClassMap
from pgwind.etl.crs import Geometries, Projection
from pgwind.etl.features import FeatureWriter, Label
from pgwind.etl.raster_outline import TouchedGround, generalised

_NUMBER = re.compile(r"-?\d{1,9}([.,]\d{1,20})?", re.ASCII)
_NOT_RECORDED = (-9998, -9999)
_EXACT_UP_TO_VERTICES = 500_000


def _value(text: str) -> int | float | str:
    if not _NUMBER.fullmatch(text):
        return text
    number = float(text.replace(",", "."))
    return int(number) if number.is_integer() else number


def _attributes(fields: Sequence[tuple[str, str]]) -> dict[str, Any]:
    attributes: dict[str, Any] = {}
    for name, text in fields:
        if name in ("NAM", "BEZ"):
            attributes["name" if name == "NAM" else name] = text
        elif values := [each for each in map(_value, text.split("#")) if each not in _NOT_RECORDED]:
            attributes[name] = values if len(values) > 1 else values[0]
    if _is_positive(attributes.get("HHO")):
        attributes["height_m"] = attributes["HHO"]
    if _is_positive(voltage := attributes.get("SPG", 0)):
        attributes["voltage_kv"] = voltage / 1000 if voltage >= 1000 else voltage
    if "ELK" in attributes:
        attributes["electrified"] = "no" if attributes["ELK"] == 2000 else "yes"
    return attributes


def _is_positive(item: object) -> bool:
    return isinstance(item, int | float) and item > 0


class MappedLand:
    """The union of the land-use polygons: exact while they are few, else on a grid of 100 m."""

    def __init__(self) -> None:
        self._polygons: list[Any] = []
        self._vertices = 0
        self._grid = TouchedGround()

    def add(self, polygons: Geometries) -> None:
        self._polygons.extend(polygons)
        self._vertices += int(shapely.get_num_coordinates(polygons).sum())
        if self._vertices > _EXACT_UP_TO_VERTICES:
            self._grid.add(np.array(self._polygons, object))
            self._polygons.clear()

    def outline(self) -> Any:
        return self._grid.outline() if self._vertices > _EXACT_UP_TO_VERTICES else generalised(self._polygons)


class AtkisWriter:
    """Stores objects whose fields have the names and the text form of the shape profile."""

    def __init__(self, writer: FeatureWriter, class_map: ClassMap) -> None:
        self.writer, self.class_map = writer, class_map
        self.fields = {"OBJART", "incomplete", *FIELDS.values(), *class_map.keys}
        self.layer_names: set[str] = set()
        self._types: set[str] = set()
        self._land = MappedLand()
        self._label = lru_cache(50_000)(self._new_label)

    def _new_label(self, fields: tuple[tuple[str, str], ...]) -> Label:
        attributes = _attributes(fields)
        classes = self.class_map.classify(attributes)
        if _is_positive(carriageway_m := attributes.get("BRF", 0)) and carriageway_m <= 200:
            classes = {name: width_m and float(carriageway_m) for name, width_m in classes.items()}
        return Label(classes, attributes)

    def label(self, record: Mapping[str, str]) -> Label:
        self._types.add(record.get("OBJART", ""))
        return self._label(tuple(sorted(item for item in record.items() if item[0] in self.fields)))

    def write(
        self,
        geometries: Geometries,
        ids: Sequence[str],
        labels: Sequence[Label],
        projection: Projection | None,
        is_repaired: Any,
    ) -> None:
        stored = self.writer.write(geometries, ids, labels, projection, is_repaired)
        is_land_use = np.array([str(label.attributes.get("OBJART"))[0] == "4" for label in labels], bool)
        self._land.add(stored[is_land_use & (shapely.get_dimensions(stored) == 2)])

    def finish(self, is_coverage_stated: bool) -> None:
        delivered = [
            theme
            for theme, (types, _) in THEMES.items()
            if theme in self.layer_names or self._types.intersection(types.split())
        ]
        self.writer.serve(name for theme in delivered for name in THEMES[theme][1].split())
        load = self.writer.load
        if lacking := [
            classes.split()[0] for theme, (_, classes) in THEMES.items() if theme not in delivered
        ]:
            load.note(
                f"The delivery lacks the themes with {', '.join(lacking)}. Rules on them need other data."
            )
        if is_coverage_stated:
            return
        land = self._land.outline()
        if land.is_empty or not {"veg01_f", "veg02_f"}.intersection(delivered):
            load.note("Without farmland and forest, the coverage is only an estimate. --covers states it.")
        else:
            self.writer.coverage = land
