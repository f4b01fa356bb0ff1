"""Geofabrik's free shapefiles, whose `fclass` is turned back into OSM tags."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from pgwind.errors import PgwindError
from pgwind.etl.features import FeatureWriter, Label
from pgwind.etl.osm.ground import Ground
from pgwind.etl.osm.tags import Labeller
from pgwind.etl.vector_layers import find_layers
from pgwind.etl.vector_reader import read_batches

_LAYER_NAME = re.compile(r"gis[._]osm_([a-z]+)(_a)?(_free|_07|_1|$)", re.IGNORECASE)

# For each theme, the values of fclass by the OSM key that they come from. "a:b" is fclass a, value b.
_THEMES = {
    "buildings": {"building": "building:yes house garage"},
    "roads": {
        "highway": "motorway motorway_link trunk trunk_link primary primary_link secondary secondary_link "
        "tertiary tertiary_link unclassified residential living_street pedestrian busway service track "
        "track_grade1:track track_grade2:track track_grade3:track track_grade4:track track_grade5:track "
        "bridleway cycleway footway path unknown:road"
    },
    "railways": {
        "railway": "rail light_rail subway tram monorail narrow_gauge funicular rack:rail",
        "aerialway": "drag_lift chair_lift cable_car gondola goods",
    },
    "waterways": {"waterway": "river stream canal drain"},
    "water": {
        "natural": "water glacier wetland",
        "landuse": "reservoir",
        "waterway": "river:riverbank riverbank dock",
    },
    "landuse": {
        "landuse": "forest residential industrial cemetery allotments meadow commercial recreation_ground "
        "retail military quarry orchard vineyard grass farm farmland farmyard",
        "leisure": "park nature_reserve",
        "natural": "scrub heath",
        "boundary": "national_park",
    },
    "natural": {"natural": "beach glacier"},
    "traffic": {"waterway": "dam"},
    "transport": {"aeroway": "airport:aerodrome airfield:aerodrome helipad"},
    "pois": {
        "amenity": "hospital clinic nursing_home school kindergarten college university prison "
        "graveyard:grave_yard",
        "leisure": "playground golf_course sports_centre stadium pitch",
        "tourism": "camp_site caravan_site chalet hotel guesthouse:guest_house hostel motel alpine_hut "
        "attraction theme_park zoo museum",
        "historic": "monument castle ruins fort archaeological:archaeological_site",
        "man_made": "tower water_tower lighthouse comms_tower:mast wastewater_plant",
    },
}
# Points of interest are small plots. They add to these classes, but cannot stand for them.
_NOT_SERVED_BY_POIS = {"settlement.industry", "settlement.leisure", "settlement.cemetery"}


def _vocabulary(theme: str) -> dict[str, dict[str, str]]:
    return {
        word.partition(":")[0]: {key: word.rpartition(":")[2]}
        for key, words in _THEMES[theme].items()
        for word in words.split()
    }


def _tags(record: Mapping[str, Any], vocabulary: Mapping[str, Mapping[str, str]]) -> dict[str, str]:
    fields = {name.lower(): str(item) for name, item in record.items()}
    fclass = fields.get("fclass", "")
    tags = dict(vocabulary.get("wetland" if fclass.startswith("wetland") else fclass, {}))
    if "building" in tags:
        tags["building"] = fields.get("type", "yes")
    tags |= {key: fields[key] for key in ("name", "ref", "width", "maxspeed") if fields.get(key, "0") != "0"}
    return tags | {key: "yes" for key in ("tunnel", "bridge") if fields.get(key) == "T"}


def read_geofabrik(writer: FeatureWriter, labeller: Labeller, path: Path, crs: str | None) -> Any:
    """Store the objects of a zip, folder or single layer, and return the ground that they describe."""
    named = [(layer, _LAYER_NAME.match(layer.name)) for layer in find_layers(path)]
    layers = [(layer, found[1].lower()) for layer, found in named if found and found[1].lower() in _THEMES]
    if not layers:
        raise PgwindError(
            f"{path} holds none of Geofabrik's layers, such as gis_osm_roads_free_1. Give an .osm.pbf file "
            "or Geofabrik's zip, or load another layer with `pgwind load vector --class`."
        )
    load, ground, nothing = writer.load, Ground(), Label({})
    load.note("Geofabrik's shapefiles lack power lines, turbines, runways and most protected areas.")
    load.is_coverage_estimated = True
    for layer, theme in layers:
        vocabulary = _vocabulary(theme)
        served = {name for tags in vocabulary.values() for name in labeller.class_map.classify(tags)}
        writer.serve(sorted(served - _NOT_SERVED_BY_POIS if theme == "pois" else served))
        for batch in read_batches(load, layer, crs, writer.area):
            found = [labeller.of_tags(_tags(record, vocabulary)) for record in batch.records]
            labels = [(each and each.as_any) or nothing for each in found]
            ids = [
                str(record.get("osm_id", fid)) for record, fid in zip(batch.records, batch.fids, strict=True)
            ]
            writer.write(batch.geometries, ids, labels, batch.projection, batch.is_repaired)
            boxes = shapely.bounds(batch.geometries)
            low, high = (np.column_stack(batch.projection.lon_lat(*boxes[:, i : i + 2].T)) for i in (0, 2))
            ground.add((low + high) / 2, low, high)
    return ground.polygon(None, load.srid)
