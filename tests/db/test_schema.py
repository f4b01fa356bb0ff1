import subprocess

import pytest

from pgwind.db.connection import value
from pgwind.db.schema import known_revisions, sql_files
from support import landscape


def test_init_creates_the_schema_in_the_chosen_srid_and_is_safe_to_repeat(run_cli, empty_database):
    db = ("--db", empty_database.conninfo)
    assert run_cli("init", "--srid", 25833, *db).code == 0
    assert "SRID 25833" in run_cli("init", *db).out
    refused = run_cli("init", "--srid", 25832, *db)
    assert refused.code == 1
    assert "25833" in refused.err
    with empty_database.connect() as connection:
        query = "SELECT array_agg(DISTINCT srid) FROM geometry_columns WHERE f_table_schema = 'pgwind'"
        assert value(connection, query) == [25833]


@pytest.mark.parametrize("srid", [4326, 3857, 2263, 1])
def test_init_refuses_a_crs_whose_units_are_not_true_metres(run_cli, empty_database, srid):
    refused = run_cli("init", "--srid", srid, "--db", empty_database.conninfo)
    assert refused.code == 1
    assert "25832" in refused.err
    with empty_database.connect() as connection:
        assert value(connection, "SELECT to_regnamespace('pgwind')") is None


def test_init_keeps_data_results_and_users_views(cli, database, connection):
    landscape.add_landscape(connection)
    landscape.run(database, "placement")
    before = landscape.results(connection)
    connection.execute("CREATE VIEW public.mine AS SELECT t.* FROM pgwind.turbine t, pgwind.eligible_land")
    connection.execute(
        "UPDATE pgwind_core.setting SET value = 'of an older release' WHERE name = 'definitions'"
    )
    assert "pgwind init" in cli("show", "test").err
    assert cli("init").code == 0
    assert landscape.results(connection) == before
    assert value(connection, "SELECT count(DISTINCT id) FROM public.mine") == len(before[1]) > 0


def test_a_newer_schema_is_refused(cli, connection):
    connection.execute("UPDATE pgwind_core.alembic_version SET version_num = '9999'")
    for command in ("init", "doctor"):
        refused = cli(command)
        assert refused.code == 1
        assert "Upgrade pgwind" in refused.err


def test_file_names_give_the_revision_that_alembic_reaches(connection):
    assert len(set(known_revisions())) == len(known_revisions())
    assert value(connection, "SELECT version_num FROM pgwind_core.alembic_version") == known_revisions()[-1]


def test_every_sql_file_runs_in_psql(database):
    for path in sql_files():
        command = ["psql", database.conninfo, "-qX", "-v", "ON_ERROR_STOP=1", "-f", path]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr


def test_everything_in_the_public_schema_is_commented(connection):
    bare = connection.execute(
        """SELECT c.relname, a.attname FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
           WHERE c.relnamespace = 'pgwind'::regnamespace AND c.relkind IN ('r', 'v')
             AND a.attnum > 0 AND NOT a.attisdropped
             AND (obj_description(c.oid, 'pg_class') IS NULL OR col_description(c.oid, a.attnum) IS NULL)
           UNION ALL
           SELECT proname, NULL FROM pg_proc
           WHERE pronamespace = 'pgwind'::regnamespace AND obj_description(oid, 'pg_proc') IS NULL"""
    ).fetchall()
    assert bare == []


def test_every_geometry_view_has_an_srid_and_an_integer_id(connection):
    layers = connection.execute(
        """SELECT f_table_name, srid,
                  (SELECT data_type FROM information_schema.columns
                   WHERE (table_schema, table_name, column_name) = ('pgwind', f_table_name, 'id')) AS id_type
           FROM geometry_columns WHERE f_table_schema = 'pgwind'"""
    ).fetchall()
    assert layers
    assert [row for row in layers if row.srid != 25832 or row.id_type not in ("integer", "bigint")] == []
