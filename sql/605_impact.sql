-- The land that each rule removes, and the land that no other rule would remove in its place.

-- For one tile. `free` is what no rule has taken so far, `alone` what exactly one has.
CREATE OR REPLACE FUNCTION pgwind_core.tile_impact(plan jsonb, cell geometry, grid_m float8)
RETURNS TABLE (rule text, excluded_m2 float8, alone_m2 float8) LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    land geometry := pgwind_core.tile_land(plan, cell);
    free geometry := land;
    allowed geometry;
    next_rule record;
    rules text[];
    excluded float8[];
    alone geometry[];
BEGIN
    -- In the plan's order: the wide rules come first and leave little to overlay.
    FOR next_rule IN
        SELECT step ->> 'rule' AS name, jsonb_agg(step ORDER BY position) AS steps
        FROM jsonb_array_elements(plan -> 'steps') WITH ORDINALITY AS listed (step, position)
        GROUP BY 1 ORDER BY min(position)
    LOOP
        allowed := pgwind_core.apply_steps(next_rule.steps, land, NULL, grid_m);
        CONTINUE WHEN ST_Area(land) - ST_Area(allowed) < 1e-6;
        FOR i IN 1 .. coalesce(cardinality(alone), 0) LOOP
            CONTINUE WHEN ST_IsEmpty(alone[i]);
            alone[i] := pgwind_core.polygons(ST_Intersection(alone[i], allowed, grid_m));
        END LOOP;
        rules := rules || next_rule.name;
        excluded := excluded || ST_Area(land) - ST_Area(allowed);
        alone := array_append(alone, pgwind_core.polygons(ST_Difference(free, allowed, grid_m)));
        free := pgwind_core.polygons(ST_Intersection(free, allowed, grid_m));
    END LOOP;
    RETURN QUERY SELECT name, m2, ST_Area(geom) FROM unnest(rules, excluded, alone) AS each (name, m2, geom);
END $$;

-- Stands for all that the impact of a plan's rules depends on.
CREATE OR REPLACE FUNCTION pgwind_core.impact_digest(plan jsonb) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN md5(pgwind_core.definitions() || (plan - '{scenario, variables, missing, relevant, tile_size_m}'::text[])::text);

-- The figures of `pgwind impact` if they are current, else fresh ones.
CREATE OR REPLACE FUNCTION pgwind_core.impacts(scenario_id integer, plan jsonb)
RETURNS TABLE (rule text, excluded_ha float8, excluded_alone_ha float8, studied_ha float8)
LANGUAGE plpgsql STABLE STRICT COST 1000000 ROWS 20 AS $$
DECLARE
    study_ha float8 := ST_Area(pgwind_core.study_area(plan)) / 1e4;
    wanted text := pgwind_core.impact_digest(plan);
BEGIN
    RETURN QUERY
    SELECT i.rule, i.excluded_ha, i.excluded_alone_ha, study_ha FROM pgwind_core.impact i
    WHERE i.scenario_id = impacts.scenario_id AND i.digest = wanted;
    IF FOUND THEN
        RETURN;
    END IF;
    -- As in analysis/areas.py: if an exact overlay fails, a grid is tried.
    FOR attempt IN 1 .. 2 LOOP
        BEGIN
            RETURN QUERY
            SELECT name, coalesce(sums.excluded_m2, 0) / 1e4, coalesce(sums.alone_m2, 0) / 1e4, study_ha
            FROM (SELECT DISTINCT step ->> 'rule' FROM jsonb_array_elements(plan -> 'steps') AS step) AS rules (name)
            LEFT JOIN (
                SELECT i.rule, sum(i.excluded_m2 ORDER BY tile.number), sum(i.alone_m2 ORDER BY tile.number)
                FROM pgwind_core.tiles(plan) AS tile,
                    pgwind_core.tile_impact(plan, tile.cell, CASE attempt WHEN 1 THEN -1 ELSE 2 ^ -14 END) AS i
                GROUP BY i.rule
            ) AS sums (name, excluded_m2, alone_m2) USING (name);
            RETURN;
        EXCEPTION WHEN internal_error THEN
            IF attempt = 2 THEN
                RAISE;
            END IF;
        END;
    END LOOP;
END $$;

CREATE OR REPLACE VIEW pgwind.rule_impact AS
SELECT s.name AS scenario, i.*
FROM pgwind.scenario s, pgwind_core.live_plan(s.name) AS plan,
LATERAL (
    -- Materialised, or a join might compute it once for every rule.
    WITH impact AS MATERIALIZED (SELECT * FROM pgwind_core.impacts(s.id, plan))
    SELECT r.name AS rule, r.theme, r.mode, r.distance_m, impact.excluded_ha, impact.excluded_alone_ha,
           100 * impact.excluded_ha / impact.studied_ha AS excluded_pct, impact.rule IS NULL AS is_skipped
    FROM pgwind.rule r LEFT JOIN impact ON impact.rule = r.name
    WHERE r.scenario = s.name AND r.enabled AND plan IS NOT NULL
) AS i;

CALL pgwind_core.describe('pgwind.rule_impact',
    'Live: the land that each enabled rule removes. Filter on scenario. `pgwind impact` makes it instant.',
    'scenario', 'Name of the scenario.',
    'rule', 'Name of the rule.',
    'theme', 'Theme of the rule.',
    'mode', 'exclude or require.',
    'distance_m', 'The rule''s distance in m, where no regional one holds.',
    'excluded_ha', 'Land in the study area that the rule removes, in ha. Rules overlap, so never add these up.',
    'excluded_alone_ha', 'Land that this rule and no other removes, in ha: what eligible_land gains without it.',
    'excluded_pct', 'excluded_ha in percent of the study area.',
    'is_skipped', 'True if no loaded data serves the rule. Its figures are then unknown, and NULL.');
