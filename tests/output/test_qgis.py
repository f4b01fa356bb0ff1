"""The projects as text, and then in QGIS itself where it is installed."""

import json
import os
import subprocess
import time
from pathlib import Path
from zipfile import ZipFile

import pytest
from lxml import etree
from matplotlib import colors, image
from psycopg.conninfo import make_conninfo

from pgwind.db.connection import Database, value
from pgwind.output import themes
from pgwind.output.export.write import export
from pgwind.output.qgis.project import write_project
from support import exported, rows, scenarios
from support.exported import NAME, SIDE_M

QGIS_PYTHON = os.environ.get("PGWIND_QGIS_PYTHON", "/usr/bin/python3")
PROBE = Path(exported.__file__).with_name("qgis_probe.py")
SQUARE = rows.box(0, 0, SIDE_M, SIDE_M).bounds


@pytest.fixture(scope="module")
def result(new_database):
    with new_database() as database:
        # Its live views raise an error, which must not harm the project of another scenario.
        with database.connect() as connection:
            connection.execute("INSERT INTO pgwind.scenario (name, region) VALUES ('broken', 'nowhere')")
        exported.run(database)
        yield database


@pytest.fixture(scope="module")
def qgis(tmp_path_factory):
    """`qgis(file, steps...)` gives the result of each step; see support/qgis_probe.py."""
    look = [QGIS_PYTHON, "-c", "import importlib.util as u; raise SystemExit(not u.find_spec('qgis'))"]
    if not Path(QGIS_PYTHON).exists() or subprocess.run(look, check=False).returncode:
        pytest.skip("needs QGIS: install python3-qgis, or set PGWIND_QGIS_PYTHON to its Python")
    profile = {"QGIS_CUSTOM_CONFIG_PATH": str(tmp_path_factory.mktemp("qgis"))}

    def run(file, *steps):
        command = [QGIS_PYTHON, PROBE, file, json.dumps(steps, default=str)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300, env=os.environ | profile)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


@pytest.fixture
def by_service(result, tmp_path, monkeypatch):
    lines = [f"{key}={item}" for key, item in result.parameters().items()]
    (tmp_path / "services").write_text("\n".join(["[wind]", *lines, "password=s3cret", ""]))
    monkeypatch.setenv("PGSERVICEFILE", str(tmp_path / "services"))
    return Database("service=wind")


def project_text(database, path):
    write_project(database, NAME, path)
    with ZipFile(path) as archive:
        return archive.read("project.qgs").decode()


def colour_at(png, x, y):
    """The colour at a place in a picture of SQUARE."""
    pixels = image.imread(png)
    return tuple(pixels[int((1 - y / SIDE_M) * len(pixels)), int(x / SIDE_M * len(pixels)), :3])


def zone_colour(theme):
    return pytest.approx([0.8 * part + 0.2 for part in colors.to_rgb(themes.theme_colour(theme))], abs=0.01)


def test_no_password_is_written(result, by_service, tmp_path, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", "s3cret")
    for database in (result, Database(make_conninfo(result.conninfo, password="s3cret")), by_service):
        text = project_text(database, tmp_path / "a.qgz")
        assert "s3cret" not in text
    root = etree.fromstring(text)
    assert all(source.text.startswith("service='wind' key=") for source in root.iter("datasource"))
    assert root.findtext("title") == NAME


def test_an_address_from_the_environment_is_spelled_out(result, tmp_path, monkeypatch):
    given = result.parameters()
    monkeypatch.setenv("PGHOST", given.pop("host"))
    from_environment = project_text(Database(make_conninfo(**given)), tmp_path / "a.qgz")
    assert from_environment == project_text(result, tmp_path / "b.qgz")


def test_command(result, run_cli, tmp_path):
    command = ("--db", result.conninfo, "qgis")
    assert "rule" in json.loads(run_cli(*command, NAME, tmp_path / "a.qgs", "--json").out)["layers"]
    assert "ends in .qgz" in run_cli(*command, NAME, tmp_path / "a.gpkg").err
    assert "no complete run" in run_cli(*command, "broken", tmp_path / "b.qgz").err
    assert [file.name for file in tmp_path.iterdir()] == ["a.qgs"]


def test_qgis_opens_every_layer(qgis, result, by_service, tmp_path):
    written = write_project(by_service, NAME, tmp_path / "a.qgz")
    found, turbines, rules, *_ = qgis(
        written.file, ["describe"], ["count", "turbine"], ["count", "rule"], ["count", "region_summary"]
    )
    assert (found["title"], found["crs"]) == (NAME, "EPSG:25832")
    assert found["view"] == pytest.approx(SQUARE, abs=100)
    layers = found["layers"]
    assert sorted(name for name, layer in layers.items() if layer["is_valid"]) == sorted(written.layers)
    assert [name for name, layer in layers.items() if not layer["is_read_only"]] == ["rule"]
    assert layers["exclusion_zone"]["legend"] == ["settlement", exported.THEME, "other"]
    with result.connect() as connection:
        assert (turbines, rules) == (value(connection, "SELECT count(*) FROM pgwind.turbine"), 3)


def test_an_edit_in_qgis_reaches_the_database_and_the_map(qgis, database, connection, tmp_path):
    exported.run(database, until="areas")
    before, after = tmp_path / "before.png", tmp_path / "after.png"
    *errors, refused = qgis(
        write_project(database, NAME, tmp_path / "a.qgz").file,
        ["render", before, SQUARE],
        ["edit_rule", "housing", {"distance_m": 900}],
        ["edit_rule", "new", {"class": ["road"], "distance_m": 200}],
        ["render", after, SQUARE, ["exclusion_zone"]],
        ["edit_rule", "housing", {"distance_m": -1}],
    )
    assert errors == [[], [], [], []]
    assert "distance_m must be between" in str(refused)
    stored = connection.execute("SELECT name, distance_m FROM pgwind.rule WHERE scenario = %s", (NAME,))
    assert dict(stored.fetchall()) == {"housing": 900, "roads": 100, "nests": 500, "new": 200}
    assert colour_at(before, 1500, 1500) == zone_colour("settlement")
    assert colour_at(before, 1500, 300) == zone_colour(exported.THEME)
    assert colour_at(before, 2250, 1500) == pytest.approx(colors.to_rgb(themes.AREA_FILL), abs=0.01)
    assert colour_at(after, 2250, 1500) == zone_colour("settlement")
    assert colour_at(after, 1500, 450) == zone_colour(None)
    assert colour_at(after, 2600, 1500) == (1, 1, 1)


def test_opening_and_a_small_window_compute_few_tiles(qgis, database, connection, tmp_path):
    rows.add_region(connection, "R", rows.box(0, 0, 40_000, 40_000))
    rows.add_features(connection, "road.state", [rows.at("LINESTRING(0 0, 40000 40000)")])
    rows.add_features(connection, "air.airport", [])
    rules = {"airports": {"class": "air", "distance_m": 500}, "roads": {"class": "road", "distance_m": 100}}
    scenarios.run(database, rules)
    written = write_project(database, "test", tmp_path / "a.qgz")
    connection.execute(f"ALTER DATABASE {connection.info.dbname} SET track_functions = 'pl'")
    window = rows.box(20_000, 20_000, 21_000, 21_000).bounds
    qgis(written.file, ["describe"], ["render", tmp_path / "a.png", window])
    qgis(written.file, ["render", tmp_path / "b.png", window, ["eligible_land"]])

    # A backend reports its counts as it ends.
    others = """SELECT count(*) FROM pg_stat_activity
                WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()"""
    while value(connection, others):
        time.sleep(0.05)
    calls = dict(connection.execute("SELECT funcname, calls FROM pg_stat_user_functions").fetchall())
    # One of 121 tiles: its zones for each of two rules, and its eligible land, which the run has stored.
    assert (calls["apply_steps"], calls["free_land"]) == (2, 1)
    assert written.live_scale == 25_000


def test_qgis_loads_the_styles_of_a_geopackage(qgis, result, tmp_path):
    export(result, NAME, tmp_path / "a.gpkg")
    png = tmp_path / "a.png"
    found, errors = qgis(tmp_path / "a.gpkg", ["describe"], ["render", png, SQUARE, ["exclusion_zone"]])
    layers = found["layers"]
    assert errors == []
    assert all(layer["is_valid"] for layer in layers.values())
    assert layers["turbine"]["legend"] == ["known", "yield unknown"]
    assert "Rules were skipped" in layers["candidate_area"]["abstract"]
    assert colour_at(png, 1500, 1500) == zone_colour("settlement")
    assert colour_at(png, 1500, 300) == zone_colour(exported.THEME)
