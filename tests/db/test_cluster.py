"""The private cluster."""

import json
import shutil
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from pgwind.db.cluster import Cluster
from pgwind.db.connection import Database, value


def test_it_starts_on_demand_and_admits_only_its_owner(own_cluster, run_cli):
    assert json.loads(run_cli("db", "status", "--json").out)["status"] == "stopped"
    url = run_cli("db", "url").out.strip()
    assert subprocess.run(["psql", url, "-XAtc", "SELECT 1"], capture_output=True, text=True).stdout == "1\n"
    assert run_cli("datasets").code == 0  # which also creates the schema
    assert run_cli("doctor").code == 0

    assert stat.S_IMODE(own_cluster.socket_dir.stat().st_mode) == 0o700
    assert stat.S_IMODE(own_cluster.password_file.stat().st_mode) == 0o600
    loopback = {"host": "127.0.0.1", "port": own_cluster.port(), "user": "pgwind", "dbname": "pgwind"}
    with pytest.raises(psycopg.OperationalError, match="password"):
        psycopg.connect(**loopback, password="pgwind")
    with psycopg.connect(**loopback, passfile=str(own_cluster.password_file)) as connection:
        assert value(connection, "SHOW listen_addresses") == "127.0.0.1"
        assert value(connection, "SHOW jit") == "off"

    assert run_cli("db", "stop").out == "Stopped.\n"
    assert not own_cluster.is_running()
    assert run_cli("db", "start").code == 0
    with Database(own_cluster.url()).connect() as connection:
        assert value(connection, "SELECT count(*) FROM pgwind.turbine_type") > 0


def test_clusters_that_start_at_once_get_a_port_each(own_cluster):
    other = Cluster(own_cluster.home / "other")
    try:
        for cluster in (own_cluster, other):  # so that both then go straight for the same port
            cluster.start()
            cluster.stop()
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(Cluster.start, (own_cluster, other)))
        assert own_cluster.is_running()
        assert other.is_running()
        assert own_cluster.port() != other.port()
    finally:
        other.stop()


def test_a_closed_home_with_a_long_awkward_name(tmp_path):
    cluster = Cluster(tmp_path / ("Müller's wind, " + "x" * 100))
    try:
        cluster.start()
        with Database(cluster.url()).connect() as connection:
            assert value(connection, "SELECT 1") == 1
    finally:
        cluster.stop()
        for folder in {cluster.socket_dir, cluster.folder}:
            shutil.rmtree(folder, ignore_errors=True)


def test_a_team_server_is_not_initialised_behind_its_users_backs(run_cli, empty_database):
    refused = run_cli("show", "x", "--db", empty_database.conninfo)
    assert refused.code == 1
    assert "pgwind init" in refused.err


def test_wrong_usage_exits_with_2(run_cli):
    assert run_cli("run").code == 2
    assert run_cli("run", "x", "--until", "later").code == 2


def test_help_loads_no_heavy_library():
    script = (
        "import sys, pgwind.cli.main; print(sorted({'numpy', 'psycopg', 'sqlalchemy'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
