"""From OSM tags to classes and attributes."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from pgwind.etl.class_map import ClassMap
from pgwind.etl.features import Label
from pgwind.etl.osm.opl import unescape

# Kept as attributes, beside every key that occurs in a selector.
_KEPT = (
    "name ref icao iata area width height voltage electrified usage service bridge lanes maxspeed tracktype "
    "leaf_type wetland intermittent construction proposed building:levels start_date manufacturer model "
    "height:hub rotor:diameter generator:output:electricity"
)
_UNDER_CONSTRUCTION = ("highway", "railway", "power", "aeroway", "building")
_MEASURED = ("road.", "water.", "air.")  # on other lines, a width is that of the gauge or the pipe
_AREA_WHEN_CLOSED = {"air.runway", "structure.dam"}
_QUANTITY = re.compile(r"\s*(\d{1,9}(?:[.,]\d+)?)\s*([a-z']*)\s*", re.IGNORECASE)
_METRES = {"": 1.0, "m": 1.0, "cm": 0.01, "ft": 0.3048, "'": 0.3048}
_KILOVOLTS = {"": 0.001, "v": 0.001, "kv": 1.0}


class Labels(NamedTuple):
    """What an object is, by the form that it has; None where it has no class in that form."""

    as_any: Label
    as_area: Label | None  # also for a node
    as_line: Label | None
    as_ring: Label | None  # for a closed way, which is an area unless it is a roundabout or the like
    as_closed_line: Label | None

    def of_way(self, is_closed: bool) -> tuple[Label | None, Label | None]:
        """The labels of a way's area and of its line."""
        return (self.as_ring, self.as_closed_line) if is_closed else (self.as_area, self.as_line)


def _largest(values: Any, units: Mapping[str, float]) -> float | None:
    matches = (_QUANTITY.fullmatch(text) for text in (values if isinstance(values, list) else [values or ""]))
    numbers = [
        round(float(found[1].replace(",", ".")) * units[found[2].lower()], 6)
        for found in matches
        if found and found[2].lower() in units
    ]
    return max(numbers, default=None)


def _attributes(tags: Mapping[str, str]) -> dict[str, Any]:
    attributes: dict[str, Any] = {
        key: [item.strip() for item in text.split(";")] if ";" in text and key != "name" else text.strip()
        for key, text in tags.items()
    }
    for key in _UNDER_CONSTRUCTION:
        if attributes.get(key) == "construction" and attributes.get("construction", "yes") != "yes":
            attributes[key] = attributes["construction"]
    for key, name, units in (("voltage", "voltage_kv", _KILOVOLTS), ("height", "height_m", _METRES)):
        if number := _largest(attributes.get(key), units):
            attributes[name] = number
    if "electrified" in attributes:
        attributes["electrified"] = "no" if attributes["electrified"] == "no" else "yes"
    if attributes.pop("addr:housenumber", None) is not None:
        attributes["has_address"] = "yes"
    return attributes


class Labeller:
    def __init__(self, class_map: ClassMap) -> None:
        self.class_map = class_map
        keys = b"|".join(re.escape(key.encode()) for key in sorted(class_map.keys.union(_KEPT.split())))
        # The house number is matched without its value, so that houses share their labels.
        self._kept_tags = re.compile(rb",((?:%b)=[^,]*|addr:housenumber=)" % keys).findall
        self._of_kept = lru_cache(50_000)(self._parse)
        self.of_opl = lru_cache(50_000)(self._of_opl)

    def _of_opl(self, field: bytes) -> Labels | None:
        """The labels for the tags of an OPL line, such as b"Tbuilding=yes,name=Mill"."""
        return self._of_kept(tuple(self._kept_tags(b"," + field[1:])))

    def _parse(self, tags: tuple[bytes, ...]) -> Labels | None:
        pairs = (tag.partition(b"=") for tag in tags)
        return self.of_tags({unescape(key): unescape(text) for key, _, text in pairs})

    def of_tags(self, tags: Mapping[str, str]) -> Labels | None:
        """None if the object has no class."""
        attributes = _attributes(tags)
        classes = self.class_map.classify(attributes)
        if not classes:
            return None
        measured_m = _largest(attributes.get("width"), _METRES) or 0
        lines = {
            name: measured_m
            if width_m and 0.3 <= measured_m <= 200 and name.startswith(_MEASURED)
            else width_m
            for name, width_m in classes.items()
            if width_m is not None
        }
        areas: dict[str, float | None] = {name: None for name in classes if name not in lines}
        closed_lines = {
            name: width_m
            for name, width_m in lines.items()
            if attributes.get("area") != "yes" and name not in _AREA_WHEN_CLOSED
        }
        rings = {name: None for name in classes if name not in closed_lines}
        label = Label(areas | lines, attributes)
        return Labels(
            label,
            *(label.with_classes(each) if each else None for each in (areas, lines, rings, closed_lines)),
        )
