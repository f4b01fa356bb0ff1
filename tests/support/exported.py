"""A small scenario with awkward names, for the tests of exports and QGIS projects."""

import shapely

from support import rows, scenarios

NAME = """=Süd'); DROP TABLE x; -- "a" <b>&amp; \\ %1 %s password='p' sql=[% 1 %]"""
THEME = "=1+1 <i>'&"
HOUSE = (1500, 1500)
SIDE_M = 3000


def run(database, name=NAME, until="placement", **keys):
    """A square with one house and one road; no data serves the rule `nests`."""
    with database.connect() as connection:
        rows.add_region(connection, "05334", rows.box(0, 0, SIDE_M, SIDE_M), name="@Würselen;=2+2")
        rows.add_features(connection, "building.dwelling", [rows.at(shapely.Point(HOUSE))])
        rows.add_features(connection, "road.state", [rows.at("LINESTRING(-500 300, 3500 300)")])
        connection.execute(
            "UPDATE pgwind_core.dataset SET credit = '© Survey office' WHERE name = 'road.state'"
        )
    rules = {
        "housing": {"class": "building.dwelling", "distance_m": 600, "theme": "settlement"},
        "roads": {"class": "road", "distance_m": 100, "theme": THEME, "source": "bell\x07"},
        "nests": {"class": "nature.nest", "distance_m": 500, "optional": True},
    }
    keys = {"region": "05334", "tile_size_m": 1000, "placement": {"method": "scan"}} | keys
    return scenarios.run(database, rules, name=name, until=until, **keys)
