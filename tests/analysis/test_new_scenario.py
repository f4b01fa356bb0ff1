import json
import tomllib

import pytest
from sqlalchemy import func, select

from pgwind import api
from support import rows, scenarios


def test_a_new_scenario_runs_as_it_is_and_names_what_it_lacks(cli, connection, tmp_path):
    ground = rows.box(0, 0, 5000, 5000)
    rows.add_region(connection, "inside", rows.box(1000, 1000, 4000, 4000))
    rows.add_region(connection, "too large", rows.box(0, 0, 9000, 9000))
    rows.add_features(connection, "building.dwelling", [rows.at("POINT (2500 2500)")], coverage=ground)
    rows.add_features(connection, 'bat"\n.roost', [rows.at("POINT (0 0)")], name="ba\nts", coverage=ground)
    path = tmp_path / "mine.toml"
    assert cli("new", path).code == 0

    written = tomllib.loads(path.read_text(encoding="utf-8"))
    assert written["region"] == "inside"
    assert written["rules"]["motorways"] == {"optional": True}
    assert written["rules"]['own-bat"\n-roost']["enabled"] is False
    summary = json.loads(cli("run", path, "--until", "areas", "--json").out)
    assert "motorways" in summary["skipped_rules"]
    assert "housing" not in summary["skipped_rules"]
    assert 0 < summary["area_ha"] < 900
    assert "exists already" in cli("new", path).err


def test_without_a_fitting_region_it_takes_the_box_of_the_data(cli, connection, tmp_path):
    path = tmp_path / "mine.toml"
    assert "No features are loaded" in cli("new", path).err
    rows.add_features(connection, "road.state", [rows.at("POINT (0 0)")], coverage=rows.box(0, 0, 3000, 3000))
    assert cli("new", path).code == 0
    summary = json.loads(cli("run", path, "--until", "areas", "--json").out)
    assert summary["studied_ha"] == pytest.approx(900, rel=0.01)


def test_the_python_interface(database, connection, tmp_path):
    rows.add_region(connection, "R", rows.box(0, 0, 1000, 1000))
    path = tmp_path / "nests.geojson"
    path.write_text('{"type": "Point", "coordinates": [9.025, 50.57]}')
    opened = api.connect(database.conninfo)
    assert api.load_vector(opened, str(path), "nest").rows_loaded == 1
    with pytest.raises(api.PgwindError, match=r"nothing\.osm\.pbf"):
        api.load_osm(opened, "nothing.osm.pbf")

    scenarios.run(opened, {"nests": {"class": "nest", "distance_m": 100}})
    area = api.table(opened, "candidate_area")
    with api.engine(opened).connect() as bound:
        area_m2 = bound.scalar(select(func.sum(area.c.geom.ST_Area())))
    assert area_m2 / 1e4 == pytest.approx(api.summarise(opened, "test").area_ha)
    assert area_m2 == pytest.approx(1e6 - 31416, rel=1e-4)
