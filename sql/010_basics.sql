-- Small functions that the other files build on.

COMMENT ON SCHEMA pgwind IS 'Onshore wind potential: loaded data, scenarios and results.';
COMMENT ON SCHEMA pgwind_core IS 'Internals of pgwind. They change between releases; query the schema pgwind.';

-- The SRID is fixed when the schema is created, so it is compiled in as a constant.
DO $$ BEGIN
    EXECUTE format(
        'CREATE OR REPLACE FUNCTION pgwind_core.srid() RETURNS integer
         LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN %s',
        (SELECT value::integer FROM pgwind_core.setting WHERE name = 'srid'));
END $$;

-- Comments a view or table and its columns; `columns` alternates name and text.
CREATE OR REPLACE PROCEDURE pgwind_core.describe(relation regclass, description text, VARIADIC columns text[])
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('COMMENT ON %s %s IS %L',
        (SELECT CASE relkind WHEN 'v' THEN 'VIEW' ELSE 'TABLE' END FROM pg_class WHERE oid = relation),
        relation, description);
    FOR i IN 1 .. cardinality(columns) BY 2 LOOP
        EXECUTE format('COMMENT ON COLUMN %s.%I IS %L', relation, columns[i], columns[i + 1]);
    END LOOP;
END $$;

-- Raises an error that the command line shows as a plain refusal.
CREATE OR REPLACE FUNCTION pgwind_core.refuse(message text, VARIADIC arguments text[] DEFAULT '{}')
RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RAISE EXCEPTION USING ERRCODE = 'PW001', MESSAGE = format(message, VARIADIC arguments);
END $$;

-- The areal part of an overlay, which may also hold lines and points where shapes only touch.
CREATE OR REPLACE FUNCTION pgwind_core.polygons(geom geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_Multi(ST_CollectionExtract(geom, 3));

-- A row id that is unique across scenarios and the same in every run with the same result.
CREATE OR REPLACE FUNCTION pgwind_core.row_id(owner_id integer, number bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN owner_id::bigint * 1000000000 + number;

-- A user's geometry in the database's SRID. One without an SRID is taken to be in it already.
CREATE OR REPLACE FUNCTION pgwind_core.localised(geom geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE ST_SRID(geom)
    WHEN 0 THEN ST_SetSRID(geom, pgwind_core.srid())
    ELSE ST_Transform(geom, pgwind_core.srid())
END;

-- Stands for the SQL definitions in force, so that results of other ones are not reused.
CREATE OR REPLACE FUNCTION pgwind_core.definitions() RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (SELECT value FROM pgwind_core.setting WHERE name = 'definitions');
