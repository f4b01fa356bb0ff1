from pathlib import Path

import psycopg
import pytest

from pgwind.etl.class_map import ClassMap, builtin_rows
from pgwind.install import init


def test_every_clc_code_has_one_class(connection):
    clc = ClassMap(connection, "clc")
    assert sum(len(clc.classify({"clc_code": code})) for code in range(1000)) == 44
    assert list(clc.classify({"clc_code": 312})) == ["land.forest"]


def test_any_of_several_values_fits_and_the_narrowest_selector_wins(connection):
    atkis = ClassMap(connection, "atkis")
    assert atkis.classify({"OBJART": 42014, "BKT": [1400, 1102], "GLS": 2000}) == {"rail.main": 17.55}
    assert atkis.classify({"OBJART": 41002, "FKT": 2530, "PEG": 4000}) == {"windfarm.site": None}


def test_own_rows_win_and_survive_init(database, connection):
    connection.execute(
        """INSERT INTO pgwind.class_map (source, selector, class) VALUES
           ('osm', 'building=barn', 'building.barn'), ('osm', 'natural=tree', 'tree')"""
    )
    connection.execute("UPDATE pgwind.class_map SET width_m = 5 WHERE selector = 'highway=track'")
    init(database)
    osm = ClassMap(connection, "osm")
    assert list(osm.classify({"building": "barn"})) == ["building.barn"]
    assert list(osm.classify({"building": "shed"})) == ["building.other"]
    assert osm.classify({"highway": "track"}) == {"road.track": 5}
    assert "tree" in osm.classes


def test_a_malformed_selector_cannot_be_stored(connection):
    with pytest.raises(psycopg.errors.CheckViolation):
        connection.execute("INSERT INTO pgwind.class_map (source, selector) VALUES ('osm', 'barn')")


def test_the_manual_lists_every_built_in_class():
    manual = (Path(__file__).parents[2] / "docs/classes.md").read_text(encoding="utf-8")
    assert [name for _, _, name, _ in builtin_rows() if name and f"`{name}`" not in manual] == []
