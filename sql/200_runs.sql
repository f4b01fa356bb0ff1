-- Runs, and whether their results still fit the scenario and the data.

-- The run that pgwind.show_run has chosen on this connection, if any.
CREATE OR REPLACE FUNCTION pgwind_core.chosen_run_id() RETURNS bigint LANGUAGE sql STABLE PARALLEL SAFE
RETURN nullif(current_setting('pgwind.run', true), '')::bigint;

-- The runs that the result views show: each scenario's latest, unless another was chosen. Under DISTINCT ON,
-- which removes nothing, is_stale is worked out only if it is read, only for the scenarios that are asked
-- for, and not again for each row that is joined.
CREATE OR REPLACE VIEW pgwind_core.latest_run AS
WITH chosen AS NOT MATERIALIZED (
    -- The rows of a deleted scenario still need ids.
    SELECT coalesce(s.name, r.scenario) AS scenario, coalesce(s.id, 0) AS scenario_id, r.id AS run_id
    FROM pgwind_core.run r LEFT JOIN pgwind.scenario s ON s.id = r.scenario_id
    WHERE r.id = pgwind_core.chosen_run_id() AND r.status = 'complete' AND r.purpose = 'result'
), shown AS NOT MATERIALIZED (
    SELECT s.name AS scenario, s.id AS scenario_id, pgwind_core.last_run_id(s.name) AS run_id FROM pgwind.scenario s
    WHERE s.name NOT IN (SELECT scenario FROM chosen)
    UNION ALL SELECT * FROM chosen
)
SELECT DISTINCT ON (shown.scenario, shown.scenario_id, r.id) shown.scenario, shown.scenario_id, r.id AS run_id,
       shown.scenario_id = 0 OR pgwind_core.has_changed(r.inputs, shown.scenario, r.geom) AS is_stale,
       r.id IS DISTINCT FROM pgwind_core.last_run_id(shown.scenario) AS is_earlier
FROM shown JOIN pgwind_core.run r ON r.id = shown.run_id;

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
       r.started_at, r.finished_at, r.id IS NOT DISTINCT FROM pgwind_core.last_run_id(s.name) AS is_latest,
       latest.is_stale, r.until,
       r.skipped_rules, r.warnings, r.assumptions,
       CASE WHEN abandoned.id IS NULL THEN r.error ELSE 'The run was interrupted.' END AS error,
       r.settings, r.datasets, r.steps, r.version, r.started_by, r.geom, r.is_pinned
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
    'is_latest', 'True for the scenario''s latest complete run, which the result views show.',
    'is_stale', 'For a run that the views show: true if the scenario or its data have changed since.',
    'until', 'The step after which it was told to stop, if any.',
    'skipped_rules', 'Rules that no loaded data could serve. Their land counts as free.',
    'warnings', 'Missing or partial data, and other doubts about the result.',
    'assumptions', 'What was assumed for want of data or a setting.',
    'error', 'Why it failed.',
    'settings', 'The scenario and its rules as they were, with defaults filled in.',
    'datasets', 'Each dataset that the run read: its files, checksums, load options, class map and credit.',
    'steps', 'For each step: its seconds, and whether an earlier result was reused.',
    'version', 'The version of pgwind.',
    'started_by', 'The database role that ran it.',
    'geom', 'The study area.',
    'is_pinned', 'True if it is kept whatever is pruned or deleted. See pin_run.');

-- Tells the planner how many rows a step has just written. It would otherwise expect none under a new
-- run's id, and join them row by row. Only a table's owner may analyse it, hence SECURITY DEFINER.
-- A small sample is enough, and a run asks some twenty times.
CREATE OR REPLACE PROCEDURE pgwind_core.count_run_rows(table_name text)
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET client_min_messages = error
SET default_statistics_target = 20 AS $$
BEGIN
    EXECUTE format('ANALYZE (SKIP_LOCKED) pgwind_core.%I (run_id)', table_name);
END $$;
