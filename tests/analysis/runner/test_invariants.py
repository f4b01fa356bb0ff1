"""Borders change nothing, the same input gives the same output, and only what changed is redone."""

import subprocess
import sys

import numpy as np
import pytest
import shapely

from pgwind.analysis.context.north import true_north_deg
from pgwind.analysis.runner.prune import prune
from pgwind.analysis.runner.run import run_scenario
from pgwind.db.connection import value
from support import landscape, rows, scenarios


def point(x, y):
    return rows.at(shapely.Point(x, y))


def test_the_steps_beside_which_numpy_is_preloaded_do_not_import_it(database, connection):
    landscape.add_landscape(connection)
    landscape.run(database, "areas", {"near": {"class": "house", "mode": "restrict", "distance_m": 900}})
    connection.execute("TRUNCATE pgwind_core.run, pgwind_core.tile, pgwind_core.piece CASCADE")
    script = """if True:
        import sys
        from pgwind.analysis.runner.run import Database, run_scenario
        result = run_scenario(Database(sys.argv[1]), "test", until="areas")
        print(result.was_current, "numpy" in sys.modules)"""
    done = subprocess.run([sys.executable, "-c", script, database.conninfo], capture_output=True, text=True)
    assert done.stdout == "False False\n", done.stderr


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_tile_size_and_workers_change_neither_areas_nor_turbines(database, connection, seed):
    landscape.add_landscape(connection, seed)
    outcomes = []
    for tile_size_m, jobs in ((50_000, 1), (2000, 2), (777, 3)):
        connection.execute("TRUNCATE pgwind_core.run, pgwind_core.tile CASCADE")
        landscape.run(database, "placement", tile_size_m=tile_size_m, jobs=jobs)
        outcomes.append(landscape.results(connection))
    areas, turbines, _ = outcomes[0]
    assert areas
    assert len(turbines) > 10
    assert outcomes[1] == outcomes[0]
    assert outcomes[2] == outcomes[0]


def test_the_same_input_gives_the_same_output_in_another_database(database, connection, new_database):
    landscape.add_landscape(connection)
    landscape.run(database, "placement")
    with new_database() as other, other.connect() as other_connection:
        rows.add_features(other_connection, "unrelated", [point(0, 0)])
        landscape.add_landscape(other_connection)
        landscape.run(other, "placement")
        assert landscape.results(other_connection) == landscape.results(connection)


def test_features_outside_the_region_exclude_land_inside_it(database, connection):
    rows.add_region(connection, "R", rows.box(0, 0, 3000, 3000))
    rows.add_features(connection, "house", [point(-4500, 1500)])
    scenarios.run(database, {"housing": {"class": "house", "distance_m": 5000}})
    assert 5000 < scenarios.land(connection).distance(point(-4500, 1500)) <= 5005


def test_the_minimum_size_applies_after_tiles_are_joined(database, connection):
    rows.add_region(connection, "R", rows.box(0, 0, 500, 500) | rows.box(1000, 0, 1400, 500))
    scenarios.run(database, tile_size_m=200, placement={"min_area_ha": 25})
    assert [area.area for area in scenarios.geometries(connection, "candidate_area")] == [250_000]


def test_spacing_holds_across_areas_and_regions_add_up(database, connection):
    landscape.add_landscape(connection)
    rows.add_region(connection, "west", rows.box(-1000, -1000, 3000, 7000), level="municipality")
    rows.add_region(connection, "east", rows.box(3000, -1000, 7000, 7000), level="municipality")
    rows.add_region(connection, "state", rows.box(-9000, -9000, 9000, 9000), level="state")
    rows.add_features(connection, "road.across", [rows.at("LINESTRING (-1000 2500, 7000 3500)")])
    placement = {"method": "list-angle", "spacing_m": 500, "rotor": "outside"}
    landscape.run(database, "placement", placement=placement)

    assert value(connection, "SELECT count(DISTINCT area_id) FROM pgwind.turbine") > 1
    closest_m = value(
        connection,
        "SELECT min(ST_Distance(a.geom, b.geom)) FROM pgwind.turbine a, pgwind.turbine b WHERE a.id < b.id",
    )
    assert 500 <= closest_m < 501
    summary = {row.region_key: row for row in connection.execute("SELECT * FROM pgwind.region_summary")}
    assert summary.keys() == {"R", "west", "east"}
    assert summary["R"].turbines == value(connection, "SELECT count(*) FROM pgwind.turbine")
    assert summary["R"].turbines == summary["west"].turbines + summary["east"].turbines
    assert summary["R"].capacity_mw == pytest.approx(3.05 * summary["R"].turbines)
    land = scenarios.land(connection)
    assert summary["R"].area_ha == pytest.approx(land.area / 1e4)
    assert summary["west"].area_ha == pytest.approx((land & rows.box(-1000, -1000, 3000, 7000)).area / 1e4)


def test_true_north_is_turned_against_grid_north():
    # 15° E, 52° N in UTM 32: the convergence is atan(tan 6° · sin 52°), and north leans to the west.
    expected_deg = -np.degrees(np.arctan(np.tan(np.radians(6)) * np.sin(np.radians(52))))
    turns_deg = true_north_deg(25832, [911_700, 500_000], [5_778_000, 5_778_000])
    assert turns_deg == pytest.approx([expected_deg, 0], abs=0.01)


def test_a_run_in_which_nothing_changed_does_nothing(database, connection):
    landscape.add_landscape(connection)
    first = landscape.run(database, "placement")
    rows.add_features(connection, "unrelated", [point(0, 0)])
    assert scenarios.latest(connection, "is_stale") is False
    for again in (landscape.run(database, "placement"), run_scenario(database, "test", until="areas")):
        assert (again.was_current, again.run_id) == (True, first.run_id)


@pytest.mark.parametrize("change", ["rule", "dataset"])
def test_a_local_change_redoes_only_its_tiles_and_equals_a_fresh_run(database, connection, change):
    landscape.add_landscape(connection)
    landscape.run(database, "placement")
    nest = scenarios.land(connection).point_on_surface()
    rows.add_features(connection, "nest", [nest])
    landscape.run(database, "placement", {"nests": {"class": "nest", "distance_m": 200}})
    before = landscape.results(connection)

    if change == "rule":
        connection.execute("UPDATE pgwind.rule SET distance_m = 400 WHERE name = 'nests'")
    else:
        rows.add_features(connection, "nest", [nest.buffer(100)])
    assert scenarios.latest(connection, "is_stale") is True
    run_scenario(database, "test", until="placement")
    areas = scenarios.latest(connection, "steps")["areas"]
    assert 1 <= areas["tiles_computed"] <= 4 < areas["tiles"]
    after = landscape.results(connection)
    assert after != before

    connection.execute("TRUNCATE pgwind_core.run, pgwind_core.tile CASCADE")
    run_scenario(database, "test", until="placement")
    assert landscape.results(connection) == after


def test_only_the_affected_steps_are_redone(database, connection):
    def reused():
        steps = scenarios.latest(connection, "steps")
        return [name for name in ("areas", "placement", "energy") if steps[name]["is_reused"]]

    landscape.add_landscape(connection)
    landscape.run(database)
    landscape.run(database, energy={"loss_pct": 5})
    assert reused() == ["areas", "placement"]
    landscape.run(database, placement=landscape.KEYS["placement"] | {"spacing_m": 700})
    assert reused() == ["areas"]
    rows.add_features(connection, "nest", [point(-9000, 0)])
    landscape.run(database, rules={"nests": {"class": "nest", "distance_m": 10}})
    assert reused() == ["placement", "energy"]


def test_a_window_on_a_live_view_computes_only_its_tiles(database, connection):
    landscape.add_landscape(connection)
    landscape.run(database, "areas")
    connection.execute("UPDATE pgwind.rule SET distance_m = 650 WHERE name = 'housing'")
    connection.execute("SET track_functions = 'pl'")
    for view in ("eligible_land", "exclusion_zone"):
        with connection.transaction():
            calls = "SELECT coalesce(sum(calls), 0) FROM pg_stat_xact_user_functions WHERE funcname = 'apply_steps'"
            before = value(connection, calls)
            query = f"SELECT geom FROM pgwind.{view} WHERE tile && ST_GeomFromWKB(%s, 25832)"
            assert connection.execute(query, (rows.box(2900, 2900, 3000, 3000).wkb,)).fetchall()
            # One of the four rules has no object in reach of this tile.
            assert value(connection, calls) - before == (1 if view == "eligible_land" else 3)


def test_staleness_is_worked_out_once_whatever_the_plan(database, connection):
    landscape.add_landscape(connection)
    landscape.run(database, "placement")
    connection.execute("SET track_functions = 'all'; SET enable_material = off; SET enable_hashjoin = off")
    calls = "SELECT coalesce(sum(calls), 0) FROM pg_stat_xact_user_functions WHERE funcname = 'has_changed'"
    with connection.transaction():
        connection.execute("SELECT id, geom FROM pgwind.turbine")
        assert value(connection, calls) == 0
        rows_of_areas = connection.execute(
            """SELECT t.is_stale FROM pgwind.candidate_area a, LATERAL (
                   SELECT is_stale FROM pgwind.turbine WHERE area_id = a.id OFFSET 0) AS t"""
        )
        assert rows_of_areas.rowcount > 10
        assert value(connection, calls) == 1


def test_prune_keeps_the_latest_result(database, connection):
    landscape.add_landscape(connection)
    for distance_m in (500, 600, 700):
        landscape.run(database, "areas", {"housing": {"class": "house", "distance_m": distance_m}})
    before = landscape.results(connection)
    assert prune(database, keep=2).runs == 1
    removed = prune(database)
    assert removed.runs == 1
    assert removed.tiles > 0
    assert value(connection, "SELECT count(*) FROM pgwind.run") == 1
    assert landscape.results(connection) == before
