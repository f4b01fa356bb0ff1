import pytest

from pgwind.analysis.compare import USUAL_METHODS, compare
from pgwind.db.connection import value
from pgwind.errors import PgwindError
from support import rows, scenarios


@pytest.fixture
def two_scenarios(database, connection):
    rows.add_region(connection, "R", rows.box(0, 0, 2000, 1500))
    scenarios.run(database, name="dense", until=None, placement={"method": "lattice"})
    scenarios.run(database, name="land only")


def test_methods_match_real_runs_and_store_nothing(database, connection, two_scenarios):
    stored = value(connection, "SELECT count(*) FROM pgwind_core.turbine")
    result = {row.method: row for row in compare(database, ["dense"])}
    assert tuple(result) == USUAL_METHODS
    assert result["pack"].turbines > result["maxplace"].turbines > result["lattice"].turbines == stored
    assert result["pack"].capacity_mw == pytest.approx(3.05 * result["pack"].turbines)
    assert value(connection, "SELECT count(*) FROM pgwind_core.turbine") == stored
    assert not value(connection, "SELECT bool_or(is_stale) FROM pgwind.turbine")


def test_scenarios_by_their_latest_runs(database, connection, two_scenarios):
    connection.execute("UPDATE pgwind.scenario SET hub_height_m = 120 WHERE name = 'dense'")
    dense, land = compare(database, ["dense", "land only"])
    assert (dense.method, dense.area_ha, dense.net_yield_mwh) == ("lattice", pytest.approx(300), None)
    assert "stale" in dense.warnings[-1]
    assert (land.method, land.turbines, land.placement_s) == (None, None, None)


def test_refusals(database, two_scenarios):
    with pytest.raises(PgwindError, match="Did you mean 'maxplace'"):
        compare(database, ["dense"], ["max-place"])
    with pytest.raises(PgwindError, match="Did you mean 'dense'"):
        compare(database, ["dens"], ["scan"])


def test_command(cli, two_scenarios):
    lines = cli("compare", "dense", "--methods", "scan, pack").out.splitlines()
    assert [line.split()[:3] for line in lines[1:3]] == [
        ["dense", "scan", "300.0"],
        ["dense", "pack", "300.0"],
    ]
