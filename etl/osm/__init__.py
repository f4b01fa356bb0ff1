"""OpenStreetMap: PBF and XML files, and Geofabrik's shapefiles."""

from collections.abc import Sequence
from pathlib import Path

import shapely

from pgwind.db.connection import Database
from pgwind.etl.class_map import ClassMap
from pgwind.etl.cut import Cut
from pgwind.etl.dataset import LoadResult, loading
from pgwind.etl.features import writing_features
from pgwind.etl.osm.extract import ExtractReader
from pgwind.etl.osm.tags import Labeller


def load_osm(
    database: Database,
    paths: Sequence[Path],
    *,
    name: str | None = None,
    crs: str | None = None,
    covers: str | None = None,
    cut: Cut | None = None,
) -> LoadResult:
    """Load one or several extracts as one dataset."""
    with loading(database, "osm", paths, name, {"crs": crs, "covers": covers, "cut": cut}) as load:
        load.credit = "© OpenStreetMap contributors, ODbL 1.0"
        labeller = Labeller(ClassMap(load.connection, "osm"))
        with writing_features(load, cut, covers) as writer:
            extracts = ExtractReader(writer, labeller, crs, may_overlap=len(paths) > 1)
            grounds = []
            for path in paths:
                if path.is_dir() or path.suffix.lower() in (".zip", ".shp", ".gpkg"):
                    from pgwind.etl.osm.geofabrik import read_geofabrik  # GDAL takes a second to import

                    grounds.append(read_geofabrik(writer, labeller, path, crs))
                else:
                    grounds.append(extracts.read(path))
            extracts.note_incomplete()
            if not (ground := shapely.union_all(grounds)).is_empty:
                writer.coverage = ground
    return load.result
