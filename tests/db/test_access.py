"""Roles, passwords, and dump and restore."""

import json
import subprocess
import uuid

import psycopg
import pytest

from pgwind.analysis.runner.run import run_scenario
from pgwind.basics.errors import PgwindError
from pgwind.db.connection import Database, value, without_password
from pgwind.db.schema import EXTENSIONS
from pgwind.db.server import find_binaries
from pgwind.etl.loading.dataset import drop_dataset
from pgwind.jobs.install import init
from support import landscape, rows, scenarios


def user(database, role=None, password=None):
    """The database as a new user, who is no superuser, sees it."""
    name = f"user_{uuid.uuid4().hex[:8]}"
    with database.connect() as connection:
        connection.execute(f"CREATE ROLE {name} LOGIN" + (f" IN ROLE {role}" if role else ""))
        if password:
            connection.execute(f"ALTER ROLE {name} PASSWORD '{password}'")
    return Database(database.conninfo.replace("//pgwind@", f"//{name}@"))


def relations(connection, kinds):
    query = """SELECT oid::regclass::text FROM pg_class
               WHERE relnamespace IN ('pgwind'::regnamespace, 'pgwind_core'::regnamespace) AND relkind = ANY (%s)"""
    return [name for (name,) in connection.execute(query, (list(kinds),))]


def test_a_reader_reads_everything_and_writes_nothing(database, connection):
    landscape.add_landscape(connection)
    landscape.run(database)
    with user(database, "pgwind_reader").connect() as reader:
        assert landscape.results(reader) == landscape.results(connection)
        excluded = value(
            reader,
            "SELECT ST_PointOnSurface(geom) FROM pgwind.exclusion_zone LIMIT 1",
        )
        assert reader.execute(
            "SELECT * FROM pgwind.why_excluded('test', %s::geometry)", (excluded,)
        ).fetchall()
        for name in relations(reader, "rv"):
            reader.execute(f"SELECT * FROM {name} LIMIT 1")
            rights = "INSERT, UPDATE, DELETE, TRUNCATE"
            assert not value(reader, "SELECT has_table_privilege(%s, %s)", (name, rights)), name
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            reader.execute("UPDATE pgwind.rule SET distance_m = 0")


def test_a_stranger_reads_nothing(database):
    with user(database).connect() as stranger, pytest.raises(psycopg.errors.InsufficientPrivilege):
        stranger.execute("SELECT * FROM pgwind.dataset")


def test_an_editor_edits_and_runs_but_does_not_load(database, connection, tmp_path, run_cli):
    landscape.add_landscape(connection)
    landscape.add_wind(user(database, "pgwind_loader"), tmp_path)
    editor = user(database, "pgwind_editor")
    landscape.run(editor)
    with editor.connect() as editing:
        editing.execute("UPDATE pgwind.rule SET distance_m = 700 WHERE name = 'housing'")
    assert not run_scenario(editor, "test").was_current
    refused = run_cli("drop", "house", "--db", editor.conninfo)
    assert refused.code == 1
    assert "pgwind_loader" in refused.err
    with pytest.raises(PgwindError, match="pgwind_editor"):
        landscape.run(user(database, "pgwind_reader"))
    drop_dataset(user(database, "pgwind_loader"), "house")
    assert value(connection, "SELECT count(*) FROM pgwind.feature WHERE class = 'house'") == 0


def test_no_superuser_is_needed_once_the_extensions_exist(empty_database):
    owner = user(empty_database)
    with empty_database.connect() as admin:
        admin.execute(f"GRANT CREATE ON DATABASE {admin.info.dbname} TO {owner.parameters()['user']}")
        with pytest.raises(PgwindError, match="a superuser run: CREATE EXTENSION"):
            init(owner)
        for name in EXTENSIONS:
            admin.execute(f"CREATE EXTENSION {name}")
    init(owner)
    init(owner)
    with owner.connect() as connection:
        rows.add_region(connection, "R", rows.box(0, 0, 1000, 1000))
        scenarios.run(owner)
        assert scenarios.land(connection).area == 1e6


def test_workers_find_postgis_in_a_schema_of_its_own(empty_database):
    with empty_database.connect() as admin:
        admin.execute('CREATE SCHEMA "Geo Lib"')
        for name in EXTENSIONS:
            admin.execute(f'CREATE EXTENSION {name} SCHEMA "Geo Lib"')
    init(empty_database)
    with empty_database.connect() as connection:
        rows.add_region(connection, "R", rows.box(0, 0, 1000, 1000))
        rows.add_features(connection, "road", [rows.at("LINESTRING (-500 0, 1500 0)")])
        scenarios.run(empty_database, {"roads": {"class": "road", "distance_m": 200, "width_m": 0}})
        assert scenarios.land(connection).area == pytest.approx(8e5, rel=1e-3)


@pytest.mark.parametrize(
    "address",
    [
        "postgresql://anna:s3cret@host/db",
        "postgresql://anna:s3@cret@host/db",
        "postgresql://anna:s3/cret@host/db",
        "postgresql://host/db?password=s3cret&port=1",
        "host=host password='s3 \\' cret' port=1",
    ],
)
def test_an_address_is_shown_without_its_password(address):
    shown = without_password(address)
    assert "host" in shown
    assert "s3" not in shown
    assert "cret" not in shown


def test_no_password_reaches_output_or_rows(database, connection, cluster, run_cli, tmp_path):
    landscape.add_landscape(connection)
    name = user(database, "pgwind_loader", "s3cret").parameters()["user"]
    url = f"postgresql://{name}:s3cret@127.0.0.1:{cluster.port()}/{connection.info.dbname}"
    path = tmp_path / "test.toml"
    path.write_text(landscape.SCENARIO_FILE.format(housing_m=500))
    printed = []
    for arguments in (
        ("run", path, "--until", "areas"),
        ("doctor",),
        ("db", "url"),
        ("show", "test", "--json"),
    ):
        printed.append(run_cli(*arguments, "--db", url))
        assert printed[-1].code == 0
    for faulty in (
        url.replace("s3cret", "s3cret2"),
        url + "x",
        url + "?nonsense=1",
        url.replace("s3cret", "s3cret%"),
    ):
        printed.append(run_cli("show", "test", "--db", faulty))
        assert printed[-1].code == 1
    stored = json.dumps(value(connection, "SELECT jsonb_agg(r) FROM pgwind_core.run r"))
    assert "s3cret" not in repr(printed) + stored + repr(Database(url)) + cluster.log_file.read_text()


def test_dump_and_restore_give_the_same_results(database, connection, empty_database, tmp_path):
    landscape.add_landscape(connection)
    landscape.add_wind(database, tmp_path)
    landscape.run(database)
    dump = tmp_path / "pgwind.dump"
    tools = find_binaries()
    subprocess.run([tools / "pg_dump", "-Fc", "-f", dump, database.conninfo], check=True)
    subprocess.run([tools / "pg_restore", "--exit-on-error", "-d", empty_database.conninfo, dump], check=True)

    with empty_database.connect() as restored:
        assert landscape.results(restored) == landscape.results(connection)
        assert run_scenario(empty_database, "test").was_current
        restored.execute("TRUNCATE pgwind_core.run, pgwind_core.tile CASCADE")
        run_scenario(empty_database, "test")
        assert landscape.results(restored) == landscape.results(connection)
