"""Loading a plan, filling its zones, and checking files, through the commands."""

import json

import numpy as np
import pyogrio
import pytest
import shapely
from scipy.spatial.distance import pdist

from pgwind.analysis.steps import areas
from pgwind.basics.errors import PgwindError
from pgwind.db.connection import value
from support import rows, scenarios
from support.winds import load_wind, succeed

R = 50.5
ROAD = rows.at("LINESTRING (-100 -20, 4100 -20)")
RULES = {"roads": {"class": "road", "distance_m": 40, "basis": "statute", "source": "Road act § 9"}}
RULES["verge"] = {"class": "road", "distance_m": 30}
ZONES = {"In": ("inside", rows.box(500, 100, 1500, 900)), "Out": ("outside", rows.box(1500, 0, 2300, 900))}


def write(path, *features):
    collection = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": "EPSG:25832"}},
        "features": [
            {"type": "Feature", "properties": p, "geometry": g.__geo_interface__} for p, g in features
        ],
    }
    path.write_text(json.dumps(collection))
    return path


@pytest.fixture
def planned(cli, connection, tmp_path):
    rows.add_region(connection, "R", rows.box(0, -1000, 4000, 2000))
    rows.add_features(connection, "road", [ROAD], attributes=[{"name": "High Road"}])
    path = write(tmp_path / "zones.geojson", *(({"name": n, "rotor": r}, g) for n, (r, g) in ZONES.items()))
    assert "2 zones with 152.0 ha" in cli("load", "plan", path, "--name", "p").out
    return path


def fill(database, rotor="inside", **plan):
    placement = {"method": "scan", "spacing_m": 150, "rotor": rotor}
    return scenarios.run(database, RULES, until="placement", plan={"name": "p"} | plan, placement=placement)


@pytest.mark.parametrize(
    ("rotor", "apply_rules", "clear_m"),
    [("inside", True, 40 + R), ("outside", True, 40), ("inside", False, 20)],
)
def test_each_zone_is_filled_by_its_own_regime(database, connection, planned, rotor, apply_rules, clear_m):
    fill(database, rotor, apply_rules=apply_rules)
    towers = np.array(scenarios.geometries(connection, "turbine"))
    inner, outer = (towers[shapely.contains(zone, towers)] for _, zone in ZONES.values())
    assert len(inner) + len(outer) == len(towers)
    assert R <= shapely.distance(ZONES["In"][1].boundary, inner).min() < R + 25
    assert shapely.distance(ZONES["Out"][1].boundary, outer).min() < 25
    assert pdist(shapely.get_coordinates(towers)).min() >= 150 - 1e-6
    assert shapely.distance(ROAD, towers).min() >= clear_m
    lowest = scenarios.land(connection).bounds[1] - rows.Y0
    assert lowest == pytest.approx(20 if apply_rules else 0, abs=0.06)
    query = "SELECT name, turbines FROM pgwind.zone_summary ORDER BY name"
    assert connection.execute(query).fetchall() == [("In", len(inner)), ("Out", len(outer))]


def test_a_run_keeps_the_zones_that_it_began_with(database, connection, planned, monkeypatch):
    store_tiles = areas.store_tiles

    def edit_meanwhile(*arguments):
        connection.execute("DELETE FROM pgwind.plan_zone WHERE name = 'Out'")
        return store_tiles(*arguments)

    fill(database)
    connection.execute("UPDATE pgwind.plan_zone SET note = 'no matter'")
    assert not scenarios.latest(connection, "is_stale")
    connection.execute("UPDATE pgwind.plan_zone SET geom = ST_Translate(geom, 0, 100)")
    assert scenarios.latest(connection, "is_stale")
    monkeypatch.setattr(areas, "store_tiles", edit_meanwhile)
    fill(database)
    assert scenarios.land(connection).area == pytest.approx(152e4)
    assert scenarios.latest(connection, "is_stale")
    fill(database)
    assert scenarios.land(connection).area == pytest.approx(80e4)


def test_zones_that_get_no_turbines_are_named(database, connection, planned):
    connection.execute("UPDATE pgwind.plan_zone SET height_limit_m = 150 WHERE name = 'In'")
    connection.execute("UPDATE pgwind.plan_zone SET geom = ST_Translate(geom, 2100, 100) WHERE name = 'Out'")
    fill(database)
    warnings = " ".join(scenarios.latest(connection, "warnings"))
    assert "199.5 m: In." in warnings
    assert "36.0 ha of the plan's zones lie outside" in warnings
    assert scenarios.land(connection).area == pytest.approx(36e4)
    with pytest.raises(PgwindError, match="No zone belongs to a plan named 'q'"):
        fill(database, name="q")


def test_a_plans_credit_goes_wherever_its_zones_do(cli, database, connection, planned, tmp_path):
    def credited(*arguments):
        out = tmp_path / ("a.html" if arguments[0] == "report" else "a.geojson")
        assert cli(arguments[0], "test", out, *arguments[1:]).code == 0
        return "© Planning board" in out.read_text()

    assert cli("load", "plan", planned, "--name", "p", "--credit", "© Planning board").code == 0
    scenarios.run(database, RULES, until="areas")
    assert credited("report", "--plan", "p") and not credited("report")
    fill(database)
    assert credited("export", "--layer", "turbine")
    # The run still shows the zones that it was given.
    cli("load", "plan", planned, "--name", "p")
    assert credited("export", "--layer", "turbine")
    fill(database)
    assert not credited("export", "--layer", "turbine")


def test_a_load_keeps_edits_and_refuses_what_it_would_lose(cli, connection, planned, tmp_path):
    assert "in place of its 2 earlier" in cli("load", "plan", planned, "--name", "p").out
    connection.execute("UPDATE pgwind.plan_zone SET name = name || '!'")
    assert "--replace" in cli("load", "plan", planned, "--name", "p").err
    bow = rows.at("POLYGON ((0 0, 600 600, 600 0, 0 600, 0 0))")
    for properties, geometry, cause in (
        ({}, ROAD, "neither a polygon nor a point"),
        ({}, ROAD.centroid, "is a point"),
        ({"rotor": "maybe"}, bow, "neither rotor-in nor rotor-out"),
    ):
        bad = write(tmp_path / "bad.geojson", (properties, geometry))
        assert cause in cli("load", "plan", bad, "--name", "p", "--replace").err
    assert value(connection, "SELECT array_agg(name ORDER BY id) FROM pgwind.plan_zone") == ["In!", "Out!"]
    other = write(
        tmp_path / "other.geojson", ({"name": "Bow", "H": "200,5 m", "effective_on": "1.2.2023"}, bow)
    )
    said = cli("load", "plan", other, "--name", "p", "--replace", "--height-limit-field", "h").out
    assert "repaired: 'Bow'" in said
    assert "taken as rotor-in" in said
    query = "SELECT ST_Area(geom), height_limit_m, effective_on::text FROM pgwind.plan_zone"
    assert connection.execute(query).fetchall() == [(18e4, 200.5, "2023-02-01")]


def test_check_tells_and_writes_the_conflicts(cli, database, planned, tmp_path):
    fill(database, apply_rules=False)
    printed = cli("check", "test", planned, "--out", tmp_path / "out.gpkg").out
    for words in (
        "1 in conflict, 1 without conflict",
        "Out (72.0 ha, rotor-out): in conflict on 5.64 ha",
        "High Road",
        "Road act § 9",
    ):
        assert words in printed
    assert f"152.0 ha, of which {72 + 8.5 * 6.5:.1f} ha count" in printed
    assert cli("check", "test", "--plan", "p").out in printed
    _, table = pyogrio.read_arrow(tmp_path / "out.gpkg", layer="conflict_area")
    assert table["rule"].to_pylist() == ["roads", "verge"]
    assert shapely.from_wkb(table["geom"][0].as_py()).area == pytest.approx(800 * (20 + R), rel=0.002)
    assert "mit Konflikt auf 5,64 ha" in cli("check", "test", "--plan", "p", "--language", "de").out
    assert "either a file" in cli("check", "test").err


def test_sites_are_checked_with_their_own_rotors(cli, database, planned, tmp_path):
    fill(database)
    site = rows.at(shapely.Point(1000, 90))
    points = write(
        tmp_path / "sites.geojson", ({"name": "A"}, site), ({"name": "B", "Rotordurchmesser": "162,0"}, site)
    )
    table = tmp_path / "sites.csv"
    place = f"32{site.x:.0f};{site.y:.0f}"
    table.write_text(f"Nr;Ostwert;Nordwert;Rotordurchmesser\nA;{place};\nB;{place};162\n")
    assert cli("load", "fleet", table, "--name", "applicant").code == 0
    for given in ([points], [table], ["--fleet", "applicant"]):
        first, second = json.loads(
            cli("check", "test", *given, "--json", "--out", tmp_path / "o.geojson").out
        )["checked"]
        assert (first["name"], first["verdict"], second["verdict"]) == ("A", "clear", "conflict")
        assert second["rows"][0]["shortfall_m"] == pytest.approx(40 + 81 - 110)
    assert pyogrio.read_info(tmp_path / "o.geojson")["features"] == 6


def test_the_plan_of_anhalt_bitterfeld_wittenberg(cli, database, connection, samples):
    """The reference figures are in EPSG:3035; UTM zone 32 enlarges areas by 0.1 % that far east."""
    rows.add_region(connection, "R", rows.box(0, 0, 1000, 1000))
    rows.add_features(connection, "road", [ROAD])
    scenarios.run(database, RULES)
    assert "bezeich_2" in cli("load", "plan", samples / "plans/stp_2018_vreg.gpkg", "--name", "stp").out
    result = json.loads(cli("check", "test", "--plan", "stp", "--json").out)
    assert (result["drawn_ha"], result["counted_ha"]) == pytest.approx((3568, 2548), rel=0.0015)
    assert [zone["verdict"] for zone in result["checked"]] == ["unchecked"] * 23


def test_sites_lose_as_much_to_an_existing_fleet_as_within_one(cli, database, connection, tmp_path):
    rows.add_region(connection, "R", rows.box(0, 0, 5000, 5000))
    load_wind(cli, tmp_path, 6, height_m=100)
    for name, sites in {"new": [2400], "old": [2000], "both": [2400, 2000]}.items():
        lines = [f"{x},{rows.X0 + x},{rows.Y0 + x},E-101/3050,100" for x in sites]
        (tmp_path / f"{name}.csv").write_text("\n".join(["id,x,y,type,hub_height_m", *lines]))
        succeed(cli, "load", "fleet", tmp_path / f"{name}.csv", "--crs", "EPSG:25832")

    def loss_pct(rated, **keys):
        scenarios.run(database, until=None, placement={"method": "fleet", "fleet": rated}, **keys)
        return value(connection, "SELECT wake_loss_pct FROM pgwind.turbine WHERE source_id = '2400'")

    beside = loss_pct("new", fleet={"existing": "old"})
    assert beside > 1
    assert beside == pytest.approx(loss_pct("both"))
