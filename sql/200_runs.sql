-- Runs, and whether their results still fit the scenario and the data.

-- The datasets that can bear on a scenario whose study area is `land`.
CREATE OR REPLACE FUNCTION pgwind_core.input_datasets(scenario text, land geometry)
RETURNS SETOF pgwind_core.dataset LANGUAGE sql STABLE PARALLEL SAFE AS $$
    WITH wanted AS MATERIALIZED (
        SELECT pgwind_core.class_prefixes(ARRAY(
            SELECT unnest(class || CASE WHEN shape IS NOT NULL THEN '{air.runway}'::text[] END)
            FROM pgwind.rule WHERE rule.scenario = input_datasets.scenario AND enabled
            UNION
            SELECT unnest('{settlement.outline, building.dwelling, building.unknown}'::text[])
            FROM pgwind.scenario
            WHERE name = input_datasets.scenario AND settings #> '{encirclement, limit_placement}' = 'true'
        )) AS prefixes, (
            -- Regional distances are formulas, of up to 100 km. Airport zones and wakes reach under 25 km.
            SELECT 25000 + coalesce(max(CASE WHEN regions = '{}' THEN distance_m ELSE 100000 END), 0)
            FROM pgwind.rule WHERE rule.scenario = input_datasets.scenario AND enabled
        ) AS reach_m
    )
    SELECT d.* FROM pgwind_core.dataset d, pgwind.scenario s, wanted
    WHERE s.name = input_datasets.scenario AND (
        jsonb_path_query_array(s.settings, 'strict $.**') ? d.name
        OR d.kind = 'turbine-type'
        OR d.kind = 'regions' AND EXISTS (
            SELECT FROM pgwind_core.region r JOIN pgwind_core.region_part p ON p.region_id = r.id
            WHERE r.dataset_id = d.id AND r.geom && land AND p.geom && land)
        OR (d.coverage IS NULL
            OR d.coverage && ST_Expand(land, reach_m + CASE WHEN d.is_coverage_estimated THEN 25000 ELSE 0 END))
        AND (d.kind IN ('wind', 'elevation', 'clc') OR EXISTS (
            SELECT FROM pgwind_core.layer l
            WHERE l.dataset_id = d.id AND lower(l.class) || '.' ^@ ANY (wanted.prefixes))))
$$;

CREATE OR REPLACE FUNCTION pgwind_core.inputs_digest(scenario text, land geometry) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE SET extra_float_digits = 1 COST 100000 AS $$
    SELECT md5(concat_ws(' ',
        to_jsonb(s) - '{id, name, description, extends}'::text[],
        (SELECT to_jsonb(t) - 'id' FROM pgwind.turbine_type t WHERE t.name = s.turbine_type),
        (SELECT jsonb_agg(to_jsonb(r) - '{id, scenario}'::text[] ORDER BY r.name COLLATE "C")
         FROM pgwind.rule r WHERE r.scenario = s.name AND r.enabled),
        (SELECT string_agg(d.name || d.digest, ' ' ORDER BY d.name COLLATE "C")
         FROM pgwind_core.input_datasets(s.name, land) AS d)))
    FROM pgwind.scenario s WHERE s.name = inputs_digest.scenario
$$;

-- The run that the result views show. A materialised query is computed once and only as far as it is
-- read, so no plan works out is_stale again for every turbine or area that is joined to this view.
CREATE OR REPLACE VIEW pgwind_core.latest_run AS
WITH latest AS NOT MATERIALIZED (
    SELECT s.name, s.id AS scenario_id, r.id AS run_id, r.inputs_digest, r.geom
    FROM pgwind.scenario s
    JOIN pgwind_core.run r ON r.id = (
        SELECT max(id) FROM pgwind_core.run WHERE scenario_id = s.id AND status = 'complete' AND purpose = 'result')
), checked AS MATERIALIZED (
    SELECT run_id, inputs_digest <> pgwind_core.inputs_digest(name, ST_Envelope(geom)) AS is_stale FROM latest
)
SELECT name AS scenario, scenario_id, run_id,
       (SELECT is_stale FROM checked WHERE checked.run_id = latest.run_id LIMIT 1) AS is_stale
FROM latest;

-- A run's client holds an advisory lock on its id (db/locks.py), which the server frees if it dies.
CREATE OR REPLACE VIEW pgwind_core.abandoned_run AS
SELECT id FROM pgwind_core.run
WHERE status = 'running' AND NOT EXISTS (
    SELECT FROM pg_locks
    WHERE locktype = 'advisory' AND classid = x'70677704'::integer AND objid = run.id AND objsubid = 2
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database()));

CREATE OR REPLACE VIEW pgwind.run AS
SELECT r.id, coalesce(s.name, r.scenario) AS scenario,
       CASE WHEN abandoned.id IS NULL THEN r.status ELSE 'failed' END AS status,
       r.started_at, r.finished_at, latest.run_id IS NOT NULL AS is_latest, latest.is_stale, r.until,
       r.skipped_rules, r.warnings, r.assumptions,
       CASE WHEN abandoned.id IS NULL THEN r.error ELSE 'The run was interrupted.' END AS error,
       r.settings, r.datasets, r.steps, r.version, r.started_by, r.geom
FROM pgwind_core.run r
LEFT JOIN pgwind.scenario s ON s.id = r.scenario_id
LEFT JOIN pgwind_core.latest_run latest ON latest.run_id = r.id
LEFT JOIN pgwind_core.abandoned_run abandoned ON abandoned.id = r.id
WHERE r.purpose = 'result';

CALL pgwind_core.describe('pgwind.run', 'Every run, with what it used and what it had to skip or assume.',
    'id', 'Unique row id; later runs have higher ones.',
    'scenario', 'Name of the scenario.',
    'status', 'running, complete or failed.',
    'started_at', 'When it began.',
    'finished_at', 'When it ended.',
    'is_latest', 'True for the run that the result views show.',
    'is_stale', 'For the latest run: true if the scenario or its data have changed since.',
    'until', 'The step after which it was told to stop, if any.',
    'skipped_rules', 'Rules that no loaded data could serve. Their land counts as free.',
    'warnings', 'Missing or partial data, and other doubts about the result.',
    'assumptions', 'What was assumed for want of data or a setting.',
    'error', 'Why it failed.',
    'settings', 'The scenario and its rules as they were, with defaults filled in.',
    'datasets', 'Name, kind, checksum and credit of each dataset that could bear on the result.',
    'steps', 'For each step: its seconds, and whether an earlier result was reused.',
    'version', 'The version of pgwind.',
    'started_by', 'The database role that ran it.',
    'geom', 'The study area.');

-- Tells the planner how many rows a step has just written. It would otherwise expect none under a new
-- run's id, and join them row by row. Only a table's owner may analyse it, hence SECURITY DEFINER.
CREATE OR REPLACE PROCEDURE pgwind_core.count_run_rows(table_name text)
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET client_min_messages = error AS $$
BEGIN
    EXECUTE format('ANALYZE (SKIP_LOCKED) pgwind_core.%I (run_id)', table_name);
END $$;
