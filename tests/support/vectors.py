"""Write small vector files, and read back what a load stored."""

import warnings

import pyarrow as pa
import pyogrio
import shapely


def write_vector(path, geometries, crs="EPSG:25832", *, layer=None, encoding=None, **fields):
    """`geometries` are shapely's, WKB or None; each keyword is a field with its values."""
    wkbs = [g.wkb if isinstance(g, shapely.Geometry) else g for g in geometries]
    kinds = {g.geom_type for g in geometries if isinstance(g, shapely.Geometry)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pyogrio.write_arrow(
            pa.table({**fields, "geometry": pa.array(wkbs, pa.binary())}),
            path,
            layer=layer,
            geometry_name="geometry",
            geometry_type=kinds.pop() if len(kinds) == 1 else "Unknown",
            crs=crs,
            encoding=encoding,
        )
    return path


def features(connection, feature_class="%"):
    """The stored features, with `kind` for their class and `shape` as shapely geometry."""
    found = connection.execute(
        """SELECT class AS kind, source_id, attributes, width_m, ST_AsBinary(geom) AS shape
           FROM pgwind.feature WHERE class LIKE %s ORDER BY id""",
        (feature_class,),
    )
    return [row._replace(shape=shapely.from_wkb(row.shape)) for row in found]


def class_counts(connection):
    return dict(
        connection.execute("SELECT class, sum(features)::int FROM pgwind.feature_class GROUP BY 1").fetchall()
    )


def rejected(connection):
    return dict(connection.execute("SELECT source_id, reason FROM pgwind.rejected_row").fetchall())


def coverage(connection):
    return shapely.from_wkb(connection.execute("SELECT ST_AsBinary(geom) FROM pgwind.dataset").fetchone()[0])
