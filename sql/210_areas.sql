-- Candidate areas, and the totals of a run as users see them.

CREATE OR REPLACE VIEW pgwind.candidate_area AS
SELECT pgwind_core.row_id(run.scenario_id, a.number) AS id, run.scenario, a.number, a.area_ha,
       run.run_id, run.is_stale, a.geom, pgwind_core.unchecked_in_run(run.run_id, a.geom) AS unchecked_rules
FROM pgwind_core.latest_run run JOIN pgwind_core.area a USING (run_id);

CALL pgwind_core.describe('pgwind.candidate_area',
    'The stored, dissolved eligible land of the latest run, not yet shrunk by the rotor.',
    'id', 'Unique row id; turbine.area_id refers to it.',
    'scenario', 'Name of the scenario.',
    'number', 'Number of the area within its scenario, from west to east.',
    'area_ha', 'Area in ha.',
    'unchecked_rules', 'Rules that could not be fully checked here, because their data ends within their reach.',
    'run_id', 'The run that stored it.',
    'is_stale', 'True if the scenario or its data have changed since the run.',
    'geom', 'The area. It has several parts only where rules for the tower cut through it.');

-- The area of `land` inside a region, in m². The region's parts keep each overlay small.
CREATE OR REPLACE FUNCTION pgwind_core.area_within(region_id integer, land geometry) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    box geometry := ST_Envelope(land);
BEGIN
    -- The box settles most, and is far quicker to test.
    RETURN coalesce(sum(ST_Area(CASE WHEN ST_Covers(p.geom, box) OR ST_Covers(p.geom, land) THEN land
                                     ELSE ST_Intersection(p.geom, land) END)), 0)
    FROM pgwind_core.region_part p WHERE p.region_id = area_within.region_id AND p.geom && land;
END $$;

-- Whether a point counts for a region. The nudge gives a point on a border to one side only.
CREATE OR REPLACE FUNCTION pgwind_core.lies_in(region_id integer, point geometry) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN EXISTS (
    SELECT FROM pgwind_core.region_part p
    WHERE p.region_id = lies_in.region_id AND ST_Intersects(p.geom, ST_Translate(point, 1e-6, 1.37e-6)));

CREATE OR REPLACE VIEW pgwind.region_summary AS
SELECT run.scenario, r.region_key, r.region_name, r.region_level, r.area_ha,
       100 * r.area_ha / r.studied_ha AS area_pct, r.turbines, r.capacity_mw, r.net_yield_mwh,
       r.gross_yield_mwh, r.full_load_hours, r.turbines_without_yield,
       100 * r.studied_ha / r.region_ha AS studied_pct, r.is_total, run.run_id, run.is_stale,
       coalesce(r.region_title, r.region_name) AS region_title, r.unknown_ha, r.net_yield_low_mwh, r.net_yield_high_mwh
FROM pgwind_core.latest_run run JOIN pgwind_core.region_result r USING (run_id)
-- A box is listed only if no region is, so that the rows of one level add up.
WHERE r.region_level <> 'bbox' OR NOT EXISTS (
    SELECT FROM pgwind_core.region_result WHERE run_id = r.run_id AND NOT is_total);

CALL pgwind_core.describe('pgwind.region_summary',
    'Totals of the latest run for its region and each loaded region in it. Add up one level at a time.',
    'scenario', 'Name of the scenario.',
    'region_key', 'Key of the region; "bbox" for a box that touches no loaded region.',
    'region_title', 'Its name with the word that tells a district from a city, such as Landkreis Bayreuth.',
    'region_name', 'Name of the region.',
    'region_level', 'Such as state, district or municipality.',
    'area_ha', 'Candidate area in ha. 0 for a fleet without rules, for which none is computed.',
    'area_pct', 'Candidate area in percent of the part of the region that was studied.',
    'turbines', 'Number of turbines. NULL if the run stopped after the areas.',
    'capacity_mw', 'Their rated power in MW.',
    'net_yield_mwh', 'Net yield in MWh a year, of the turbines that have one.',
    'net_yield_low_mwh', 'Lower end of the range of the net yield. The finding yield-range says what it rests on.',
    'net_yield_high_mwh', 'Upper end of that range.',
    'gross_yield_mwh', 'Gross yield in MWh a year, of the turbines that have one.',
    'full_load_hours', 'Net yield over the rated power of the turbines that have one, in hours a year.',
    'turbines_without_yield', 'Turbines whose yield is unknown, mostly for want of wind data.',
    'studied_pct', 'Share of the region that lies in the study area, in percent.',
    'unknown_ha', 'Land for which a required rule has no data, in ha; see unknown_land. NULL if the run did not measure it.',
    'is_total', 'True for the row of the whole study area.',
    'run_id', 'The run that stored it.',
    'is_stale', 'True if the scenario or its data have changed since the run.');

CREATE OR REPLACE VIEW pgwind.scenario_summary AS
SELECT run.scenario, r.region_key, r.region_name, r.studied_ha,
       (SELECT count(*) FROM pgwind_core.area WHERE run_id = run.run_id) AS areas, r.area_ha,
       100 * r.area_ha / r.studied_ha AS area_pct, r.turbines, r.capacity_mw, r.net_yield_mwh,
       r.gross_yield_mwh, r.full_load_hours, r.turbines_without_yield,
       details.skipped_rules, details.warnings, details.assumptions, run.run_id, run.is_stale,
       coalesce(r.region_title, r.region_name) AS region_title, r.unknown_ha, r.net_yield_low_mwh, r.net_yield_high_mwh
FROM pgwind_core.latest_run run
JOIN pgwind_core.region_result r ON r.run_id = run.run_id AND r.is_total
JOIN pgwind_core.run details ON details.id = run.run_id;

CALL pgwind_core.describe('pgwind.scenario_summary', 'Totals of the latest run, one row per scenario.',
    'scenario', 'Name of the scenario.',
    'region_key', 'Key of the studied region, the keys of several joined by +, or "bbox".',
    'region_title', 'Its name with the word that tells a district from a city, such as Landkreis Bayreuth.',
    'region_name', 'Name of the studied region.',
    'studied_ha', 'Size of the study area in ha.',
    'unknown_ha', 'Land for which a required rule has no data, in ha; see unknown_land. NULL if the run did not measure it.',
    'areas', 'Number of candidate areas.',
    'area_ha', 'Candidate area in ha. 0 for a fleet without rules, for which none is computed.',
    'area_pct', 'Candidate area in percent of the study area.',
    'turbines', 'Number of turbines. NULL if the run stopped after the areas.',
    'capacity_mw', 'Their rated power in MW.',
    'net_yield_mwh', 'Net yield in MWh a year, of the turbines that have one.',
    'net_yield_low_mwh', 'Lower end of the range of the net yield. The finding yield-range says what it rests on.',
    'net_yield_high_mwh', 'Upper end of that range.',
    'gross_yield_mwh', 'Gross yield in MWh a year, of the turbines that have one.',
    'full_load_hours', 'Net yield over the rated power of the turbines that have one, in hours a year.',
    'turbines_without_yield', 'Turbines whose yield is unknown, mostly for want of wind data.',
    'skipped_rules', 'Rules that no loaded data could serve. Their land counts as free.',
    'warnings', 'Missing or partial data, and other doubts about the result.',
    'assumptions', 'What was assumed for want of data or a setting.',
    'run_id', 'The run that stored it.',
    'is_stale', 'True if the scenario or its data have changed since the run.');
