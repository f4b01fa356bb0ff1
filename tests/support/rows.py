"""Put synthetic features and regions straight into a database, without files."""

import hashlib
import uuid

import shapely
from psycopg.types.json import Jsonb

from pgwind.db.connection import value

# Near the central meridian of EPSG:25832, and on no round tile border.
X0, Y0 = 501_300.0, 5_601_700.0


def at(geometry):
    """Move a geometry (or WKT) from around the origin to around (X0, Y0)."""
    geometry = shapely.from_wkt(geometry) if isinstance(geometry, str) else geometry
    return shapely.transform(geometry, lambda xy: xy + (X0, Y0))  # noqa: RUF005


def box(west, south, east, north):
    return at(shapely.box(west, south, east, north))


def add_dataset(connection, name, kind, coverage=None):
    connection.execute("DELETE FROM pgwind_core.dataset WHERE name = %s", (name,))
    return value(
        connection,
        """INSERT INTO pgwind_core.dataset (name, kind, files, options, checksum, digest, version, coverage)
           VALUES (%(name)s, %(kind)s, '{}', '{}', %(sum)s, %(sum)s, 'test',
                   ST_Multi(ST_GeomFromWKB(%(coverage)s, pgwind_core.srid())))
           RETURNING id""",
        {"name": name, "kind": kind, "sum": uuid.uuid4().hex, "coverage": coverage and coverage.wkb},
    )


def add_features(
    connection, feature_class, geometries, *, name=None, width_m=0, attributes=None, coverage=None
):
    """One dataset of one class. By default it covers 100 km around (X0, Y0)."""
    dataset_id = add_dataset(
        connection, name or feature_class, "vector", coverage or box(-1e5, -1e5, 1e5, 1e5)
    )
    attributes = attributes or [{}] * len(geometries)
    digest = hashlib.md5(repr(([g.wkb for g in geometries], width_m, attributes)).encode()).hexdigest()
    layer_id = value(
        connection,
        """INSERT INTO pgwind_core.layer (dataset_id, class, features, attribute_names, max_width_m, digest)
           VALUES (%s, %s, %s, %s, %s, %s) RETURNING id""",
        (dataset_id, feature_class, len(geometries), sorted(set().union(*attributes)), width_m, digest),
    )
    connection.cursor().executemany(
        """INSERT INTO pgwind_core.feature (layer_id, is_split, width_m, source_id, attributes, geom)
           VALUES (%s, %s, %s, %s, %s, ST_GeomFromWKB(%s, pgwind_core.srid()))""",
        [
            (
                layer_id,
                bool(shapely.get_num_coordinates(g) > 256),
                width_m,
                str(i),
                Jsonb(attributes[i]),
                g.wkb,
            )
            for i, g in enumerate(geometries)
        ],
    )
    connection.execute("CALL pgwind_core.split_features(%s)", (dataset_id,))


def add_region(connection, key, geometry, *, name=None, level="district"):
    dataset_id = add_dataset(connection, f"region {key}", "regions")
    connection.execute(
        """INSERT INTO pgwind_core.region (dataset_id, key, name, level, geom)
           VALUES (%s, %s, %s, %s, ST_Multi(ST_GeomFromWKB(%s, pgwind_core.srid())))""",
        (dataset_id, key, name or f"Region {key}", level, geometry.wkb),
    )
