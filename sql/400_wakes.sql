-- Park efficiency, and the result of `pgwind expansion`.

CREATE OR REPLACE VIEW pgwind.park_efficiency AS
SELECT run.scenario, pgwind_core.row_id(run.scenario_id, nullif(p.number, 0)) AS area_id,
       ((cell.i - 1) / 23 * 10)::float8 AS direction_deg, ((cell.i - 1) % 23 + 3)::float8 AS wind_speed_ms,
       100 * cell.efficiency::float8 AS efficiency_pct, run.run_id, run.is_stale
FROM pgwind_core.latest_run run
JOIN pgwind_core.park_efficiency p USING (run_id),
unnest(p.efficiency) WITH ORDINALITY AS cell (efficiency, i);

CALL pgwind_core.describe('pgwind.park_efficiency',
    'Power with wakes over power without, for the turbines of each candidate area, by direction and speed.',
    'scenario', 'Name of the scenario.',
    'area_id', 'Id of the candidate_area. NULL for the turbines of a fleet, which count as one park.',
    'direction_deg', 'Centre of a sector of 10°: where the wind comes from, clockwise from true north.',
    'wind_speed_ms', 'Free wind speed in m/s, averaged over the hubs of the park.',
    'efficiency_pct', 'Park efficiency in percent; 100 where the park would stand still without wakes too.',
    'run_id', 'The run that stored it.',
    'is_stale', 'True if the scenario or its data have changed since the run.');

CREATE OR REPLACE VIEW pgwind.expansion_turbine AS
SELECT pgwind_core.row_id(run.scenario_id, 2 * e.number + (e.strategy <> 'best')::integer) AS id, run.scenario,
       e.target_mw, e.strategy, pgwind_core.row_id(run.scenario_id, t.number) AS turbine_id,
       pgwind_core.row_id(run.scenario_id, t.area_number) AS area_id, t.rated_power_kw, e.net_yield_mwh,
       run.run_id, run.is_stale, t.geom
FROM pgwind_core.latest_run run
JOIN pgwind_core.expansion_turbine e USING (run_id)
JOIN pgwind_core.turbine t USING (run_id, number);

CALL pgwind_core.describe('pgwind.expansion_turbine',
    'The turbines that the last `pgwind expansion` on the latest run chose, once for each strategy.',
    'id', 'Unique row id.',
    'scenario', 'Name of the scenario.',
    'target_mw', 'The capacity that was asked for, in MW.',
    'strategy', '"best" for the split with the most net energy, "50/30/20" for the rule of thumb.',
    'turbine_id', 'Id in the view turbine.',
    'area_id', 'Id of its candidate_area.',
    'rated_power_kw', 'Rated power in kW.',
    'net_yield_mwh', 'Net yield in MWh a year if only the turbines of this strategy are built.',
    'run_id', 'The run whose turbines it chose from.',
    'is_stale', 'True if the scenario or its data have changed since the run.',
    'geom', 'Centre of the tower.');
