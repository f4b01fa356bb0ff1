-- How much of a run's result a doubt about its data bears on.

-- The candidate land and turbines of a run on some ground. The turbines are null if it has none at all.
CREATE OR REPLACE FUNCTION pgwind_core.result_on(
    of_run integer, ground geometry, OUT affected_ha float8, OUT affected_turbines integer)
LANGUAGE sql STABLE AS $$
    WITH part AS MATERIALIZED (SELECT ST_Subdivide(ground) AS geom)
    SELECT (SELECT coalesce(sum(m2 ORDER BY m2), 0) / 1e4
            FROM part JOIN pgwind_core.area a ON a.run_id = of_run AND ST_Intersects(part.geom, a.geom),
                ST_Area(CASE WHEN ST_Covers(part.geom, a.geom) THEN a.geom ELSE ST_Intersection(a.geom, part.geom) END) AS m2),
           (SELECT count(DISTINCT t.number)::integer
            FROM part JOIN pgwind_core.turbine t ON t.run_id = of_run AND ST_Intersects(part.geom, t.geom)
            HAVING EXISTS (SELECT FROM pgwind_core.turbine WHERE run_id = of_run))
$$;

-- The land of the study area on which any of some needs is not met: all of it, what of it is not unknown
-- land, and the result on it. margin_m is how far the first need's data reaches beyond the study area.
CREATE OR REPLACE FUNCTION pgwind_core.run_gap(
    of_run integer, needs jsonb, OUT studied_ha float8, OUT gap_ha float8, OUT known_gap_ha float8,
    OUT margin_m float8, OUT affected_ha float8, OUT affected_turbines integer
) LANGUAGE plpgsql STABLE SET jit = off AS $$
DECLARE
    study geometry := (SELECT geom FROM pgwind_core.run WHERE id = of_run);
    gap geometry := pgwind_core.polygons(ST_Intersection(study, (
        SELECT ST_Union(pgwind_core.lacking_land(need, ST_Expand(study, 1))) FROM jsonb_array_elements(needs) AS need)));
BEGIN
    studied_ha := ST_Area(study) / 1e4;
    gap_ha := ST_Area(gap) / 1e4;
    known_gap_ha := gap_ha - (
        SELECT coalesce(sum(m2 ORDER BY m2), 0) / 1e4
        FROM ST_Subdivide(gap) AS part JOIN pgwind_core.unknown_part u ON u.run_id = of_run AND u.geom && part,
            ST_Area(ST_Intersection(u.geom, part)) AS m2);
    IF needs -> 0 ? 'within' THEN
        study := pgwind_core.polygons(ST_Intersection(study, pgwind_core.zone_land(needs -> 0, ST_Expand(study, 1))));
    END IF;
    -- No rule reaches farther than 100 km.
    margin_m := coalesce(ST_Distance(
        ST_Simplify(pgwind_core.uncovered(needs -> 0, ST_Expand(study, 1e5)), 20, true), ST_Simplify(study, 20, true)), 1e5);
    SELECT * INTO affected_ha, affected_turbines FROM pgwind_core.result_on(of_run, gap);
END $$;

-- The result within `reach_m` of the end of a need's data.
CREATE OR REPLACE FUNCTION pgwind_core.result_near_gap(
    of_run integer, need jsonb, reach_m float8, OUT affected_ha float8, OUT affected_turbines integer)
LANGUAGE sql STABLE AS $$
    SELECT stake.* FROM pgwind_core.run r, ST_Expand(r.geom, reach_m + 1) AS frame,
        ST_Buffer(ST_SimplifyPreserveTopology(pgwind_core.uncovered(need, frame), reach_m / 50), reach_m) AS near,
        pgwind_core.result_on(of_run, CASE WHEN need ? 'within'
            THEN pgwind_core.polygons(ST_Intersection(near, pgwind_core.zone_land(need, frame))) ELSE near END) AS stake
    WHERE r.id = of_run
$$;

-- The result on which an object that a dataset lacks could bear. No row if it cannot reach the study area.
CREATE OR REPLACE FUNCTION pgwind_core.result_near_dataset(of_run integer, dataset text, reach_m float8)
RETURNS TABLE (affected_ha float8, affected_turbines integer) LANGUAGE sql STABLE AS $$
    SELECT stake.* FROM pgwind_core.run r, pgwind_core.dataset d, LATERAL (
        SELECT CASE
            WHEN d.coverage IS NULL OR NOT pgwind_core.is_measured(d) THEN ST_Expand(r.geom, 1)
            ELSE ST_Buffer(ST_SimplifyPreserveTopology(d.coverage, reach_m / 50), reach_m) END
    ) AS near (ground), pgwind_core.result_on(of_run, ground) AS stake
    WHERE r.id = of_run AND d.name = dataset AND ST_Intersects(ground, r.geom)
$$;

-- The objects in reach of the study area whose attributes `keys` the filter of one rule's steps cannot judge,
-- and the result that they would take if they matched.
CREATE OR REPLACE FUNCTION pgwind_core.unjudged_objects(
    of_run integer, steps jsonb, keys text[], OUT objects integer, OUT datasets text[], OUT examples text[],
    OUT affected_ha float8, OUT affected_turbines integer
) LANGUAGE plpgsql STABLE SET jit = off AS $$
DECLARE
    head jsonb;
    box geometry;
BEGIN
    SELECT plan - '{steps, restrictions, needs}'::text[], ST_Envelope(geom) INTO head, box
    FROM pgwind_core.run WHERE id = of_run;
    steps := (SELECT jsonb_agg(step || jsonb_build_object('filter', step -> 'unjudged'))
              FROM jsonb_array_elements(steps) AS step);
    SELECT count(DISTINCT o.feature_id), array_agg(DISTINCT d.name),
           (array_agg(DISTINCT left(given, 30)) FILTER (WHERE given <> ''))[:3]
    INTO objects, datasets, examples
    FROM jsonb_array_elements(steps) AS step CROSS JOIN pgwind_core.obstacles(step, box) AS o
    JOIN pgwind_core.dataset d ON d.id = o.dataset_id
    LEFT JOIN LATERAL (
        SELECT f.attributes ->> key FROM pgwind_core.feature f, unnest(keys) AS key
        WHERE f.id = o.feature_id AND step -> 'numbers' ? key
          AND NOT pgwind_core.with_decimal_points(f.attributes, step -> 'numbers') -> key @? '$ ? (@.double() == @.double())'
    ) AS odd (given) ON true
    WHERE pgwind_core.is_near_study(head, o.geom, o.required_m);
    -- A match of a "require" rule would add land.
    IF objects = 0 OR steps #>> '{0, mode}' = 'require' THEN
        RETURN;
    END IF;
    SELECT coalesce(sum(ST_Area(part) - ST_Area(pgwind_core.apply_steps(steps, part))), 0) / 1e4 INTO affected_ha
    FROM pgwind_core.area a, ST_Subdivide(a.geom) AS part WHERE a.run_id = of_run;
    SELECT count(*) FILTER (WHERE EXISTS (
        SELECT FROM jsonb_array_elements(steps) AS step,
            LATERAL (SELECT CASE step ->> 'applies_to' WHEN 'rotor' THEN coalesce(t.rotor_diameter_m, 0) / 2 ELSE 0 END)
                AS blade (m),
            pgwind_core.obstacles(step, ST_Expand(t.geom, blade.m)) AS o
        WHERE ST_DWithin(o.geom, t.geom, o.required_m + blade.m)
          AND (NOT step ? 'zone' OR ST_Intersects(pgwind_core.zone_land(step -> 'zone', ST_Expand(t.geom, 1)), t.geom))))
    INTO affected_turbines FROM pgwind_core.turbine t WHERE t.run_id = of_run HAVING count(*) > 0;
END $$;
