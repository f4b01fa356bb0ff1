-- The plan of a scenario: its rules resolved against the loaded data, as one JSON value. A run
-- works from its plan alone, so an edit that is made meanwhile cannot mix into it.

-- The loaded region with this key or else this name; null if there is none.
CREATE OR REPLACE FUNCTION pgwind_core.find_region(wanted text) RETURNS integer
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    found_ids integer[];
    listing text;
BEGIN
    -- The same outline may be loaded twice, or stand on two levels as a city state does.
    SELECT array_agg(id), string_agg(label, '; ' ORDER BY label) INTO found_ids, listing
    FROM (
        SELECT DISTINCT ON (r.digest) r.id, format('%s %s (%s, dataset %s)', r.key, r.name, r.level, d.name) AS label
        FROM pgwind_core.region r JOIN pgwind_core.dataset d ON d.id = r.dataset_id
        WHERE r.key = wanted
           OR lower(r.name) = lower(wanted) AND NOT EXISTS (SELECT FROM pgwind_core.region WHERE key = wanted)
        ORDER BY r.digest, r.key, d.name
    ) AS matches;
    IF cardinality(found_ids) > 1 THEN
        PERFORM pgwind_core.refuse(
            'The region ''%s'' is ambiguous: %s. Use a key that is unique, or drop one of the datasets.',
            wanted, listing);
    END IF;
    RETURN found_ids[1];
END $$;

CREATE OR REPLACE FUNCTION pgwind_core.study_area(plan jsonb) RETURNS geometry
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(
    (plan ->> 'box')::geometry,
    (SELECT geom FROM pgwind_core.region WHERE id = (plan ->> 'region_id')::integer));

-- Whether a dataset says anything about the study area. Where only the extent of its objects is
-- known, a sparse layer such as radar stations may well have none nearby.
CREATE OR REPLACE FUNCTION pgwind_core.is_relevant(d pgwind_core.dataset, plan jsonb) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE
        WHEN d.coverage IS NULL THEN true
        WHEN d.is_coverage_estimated THEN ST_Expand(d.coverage, 50000) && pgwind_core.study_area(plan)
        WHEN plan ->> 'box' IS NOT NULL THEN ST_Intersects(d.coverage, (plan ->> 'box')::geometry)
        ELSE EXISTS (
            SELECT FROM pgwind_core.region_part p
            WHERE p.region_id = (plan ->> 'region_id')::integer AND ST_Intersects(d.coverage, p.geom))
    END
$$;

-- A class matches if it starts with one of these once a dot is added: "road" gives "road.".
CREATE OR REPLACE FUNCTION pgwind_core.class_prefixes(patterns text[]) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY(SELECT rtrim(lower(pattern), '.*') || '.' FROM unnest(patterns) AS pattern);
END $$;

-- The layers and rasters that a rule selects. `can_serve` is false for a layer whose objects all
-- lack an attribute that the filter asks for, since the filter would then quietly match nothing.
CREATE OR REPLACE FUNCTION pgwind_core.rule_sources(r pgwind.rule)
RETURNS TABLE (
    dataset_id integer, layer_id integer, raster_id integer, class text, digest text,
    features bigint, max_width_m float8, cell_size_m float8, can_serve boolean
) LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT d.id, source.*
    FROM pgwind_core.dataset d,
    LATERAL (
        SELECT l.id, NULL::integer, l.class, l.digest, l.features, l.max_width_m, NULL::float8,
               l.features = 0 OR l.attribute_names @> ARRAY(
                   SELECT key FROM jsonb_each(r.attribute_filter)
                   WHERE jsonb_typeof(value) <> 'object' OR value - 'not' <> '{}')
        FROM pgwind_core.layer l
        WHERE l.dataset_id = d.id
          AND lower(l.class) || '.' ^@ ANY ((SELECT pgwind_core.class_prefixes(r.class))::text[])
        UNION ALL
        SELECT NULL, x.id, x.variable, d.digest, 1, 0, x.cell_size_m, true
        FROM pgwind_core.raster x
        WHERE x.dataset_id = d.id AND x.variable = r.raster AND (r.height_m IS NULL OR x.height_m = r.height_m)
    ) AS source
    WHERE d.name = coalesce(r.dataset, d.name) AND (r.dataset_kind IS NULL OR d.kind = ANY (r.dataset_kind))
$$;

-- A rule's distances, each with the land that it holds for: inside one of `within` (null: anywhere),
-- inside the region `inside` (null: any), and in none of `outside`. Smaller regions go first.
CREATE OR REPLACE FUNCTION pgwind_core.rule_distances(r pgwind.rule, variables jsonb)
RETURNS TABLE (distance_m float8, zone jsonb) LANGUAGE sql STABLE PARALLEL SAFE AS $$
    WITH distance AS (
        SELECT region.id, region.area_m2, region.digest, given.value AS formula
        FROM jsonb_each_text(r.regions) AS given
        JOIN pgwind_core.region ON region.id = (SELECT pgwind_core.find_region(given.key))
        UNION ALL SELECT NULL, 'infinity', '', r.distance_formula
    ), bounds AS (
        SELECT CASE WHEN r.only_in IS NOT NULL THEN coalesce(jsonb_agg(id), '[]') END AS ids,
               string_agg(digest, ' ' ORDER BY digest) AS digest
        FROM unnest(r.only_in) AS wanted
        JOIN pgwind_core.region ON region.id = (SELECT pgwind_core.find_region(wanted))
    )
    SELECT CASE WHEN formula IS NULL THEN r.distance_m ELSE pgwind_core.evaluate(
               formula, variables, format('Rule ''%s'' of scenario ''%s''', r.name, r.scenario)) END,
           CASE WHEN r.regions <> '{}' OR r.only_in IS NOT NULL THEN jsonb_build_object(
               'within', bounds.ids, 'inside', id, 'outside', coalesce(jsonb_agg(id) OVER smaller, '[]'),
               'digest', md5(concat_ws(
                   ':', bounds.digest, distance.digest, string_agg(distance.digest, ' ') OVER smaller))) END
    FROM distance, bounds
    WINDOW smaller AS (ORDER BY area_m2, distance.digest ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
$$;

-- Null for a scenario that names no land to study.
CREATE OR REPLACE FUNCTION pgwind_core.plan(scenario text) RETURNS jsonb
LANGUAGE plpgsql STABLE PARALLEL SAFE SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    s pgwind.scenario;
    r pgwind.rule;
    variables jsonb := pgwind_core.scenario_variables(scenario);
    -- No blade is longer. Land deeper than this inside a tower's setback is out of every rotor's reach:
    -- taking it from the rotor's land too saves work, and keeps far-apart land from forming one area.
    blade_m float8 := greatest(150, 1.01 * (variables ->> 'R')::float8);
    head jsonb;
    relevant integer[];
    found_sources record;
    absent_regions text[];
    steps jsonb := '[]';
    missing jsonb := '[]';
BEGIN
    SELECT * INTO s FROM pgwind.scenario WHERE name = plan.scenario AND (region IS NOT NULL OR bbox IS NOT NULL);
    IF NOT FOUND THEN
        RETURN NULL;
    END IF;
    head := jsonb_strip_nulls(jsonb_build_object(
        'scenario', s.name, 'tile_size_m', s.tile_size_m, 'variables', variables,
        'region_id', pgwind_core.find_region(s.region),
        'box', ST_Multi(pgwind_core.localised(ST_Segmentize(
            ST_MakeEnvelope(s.bbox[1], s.bbox[2], s.bbox[3], s.bbox[4], 4326), 0.005)))::text));
    IF NOT head ?| '{region_id, box}' THEN
        PERFORM pgwind_core.refuse(
            'Scenario ''%s'': no loaded region has the key or name ''%s''. '
            'Load it with `pgwind load regions`, or look it up in pgwind.region.', s.name, s.region);
    END IF;
    relevant := ARRAY(SELECT id FROM pgwind_core.dataset d WHERE pgwind_core.is_relevant(d, head));

    FOR r IN SELECT * FROM pgwind.rule WHERE rule.scenario = s.name AND enabled ORDER BY name LOOP
        SELECT coalesce(jsonb_agg(source ORDER BY cell_size_m, digest), '[]') AS sources,
               coalesce(bool_or(can_serve AND dataset_id = ANY (relevant)), false) AS is_served,
               coalesce(r.width_m, max(max_width_m), 0) / 2 AS max_half_width_m
        INTO found_sources
        FROM (
            SELECT dataset_id, max(raster_id) AS raster_id, min(cell_size_m) AS cell_size_m,
                   coalesce(array_agg(layer_id ORDER BY features DESC)
                       FILTER (WHERE features > 0 AND layer_id IS NOT NULL), '{}') AS layer_ids,
                   md5(string_agg(digest, ' ' ORDER BY digest)) AS digest, max(max_width_m) AS max_width_m,
                   -- Empty layers vouch for an attribute only if no filled one says otherwise.
                   coalesce(bool_or(can_serve) FILTER (WHERE features > 0), true) AS can_serve
            FROM pgwind_core.rule_sources(r) GROUP BY dataset_id
        ) AS source;
        absent_regions := ARRAY(
            SELECT key FROM (SELECT jsonb_object_keys(r.regions) UNION SELECT unnest(r.only_in)) AS named (key)
            WHERE pgwind_core.find_region(key) IS NULL ORDER BY key);
        IF NOT found_sources.is_served OR absent_regions <> '{}' THEN
            missing := missing || jsonb_build_object(
                'rule', r.name, 'optional', r.optional, 'is_skipped', NOT found_sources.is_served,
                'regions', absent_regions);
        END IF;
        CONTINUE WHEN NOT found_sources.is_served;
        steps := steps || (
            SELECT jsonb_agg(jsonb_strip_nulls(jsonb_build_object(
                'rule', r.name, 'mode', r.mode, 'applies_to', r.applies_to, 'distance_m', d.distance_m,
                'zone', d.zone, 'sources', found_sources.sources,
                'max_half_width_m', found_sources.max_half_width_m, 'width_m', r.width_m,
                'filter', CASE WHEN r.attribute_filter <> '{}' THEN pgwind_core.filter_path(r.attribute_filter)::text END,
                'shape', r.shape,
                'runways', CASE WHEN r.shape IS NOT NULL THEN (
                    SELECT md5(string_agg(digest, ' ' ORDER BY digest))
                    FROM pgwind_core.layer WHERE class = 'air.runway') END,
                'raster', r.raster, 'above', r.above, 'below', r.below,
                'rotor_distance_m', CASE
                    WHEN r.applies_to = 'tower' AND r.mode = 'exclude' AND r.only_in IS NULL
                        AND d.zone ->> 'inside' IS NULL AND d.least_m > blade_m
                    THEN d.least_m - blade_m END)))
            FROM (
                SELECT *, min(distance_m) OVER () AS least_m FROM pgwind_core.rule_distances(r, variables)
            ) AS d);
    END LOOP;

    -- Wide setbacks go first: they take most of the land, and with it the work of the narrow ones.
    -- A wide "require" rule takes little, and rasters are slow, so those go last.
    RETURN head || jsonb_build_object('missing', missing, 'relevant', relevant, 'steps', (
        SELECT coalesce(jsonb_agg(step ORDER BY
            step ? 'raster', step ->> 'mode' = 'require' AND (step -> 'distance_m')::float8 > 0,
            step ? 'shape' DESC, (step -> 'distance_m')::float8 DESC, position), '[]')
        FROM jsonb_array_elements(steps) WITH ORDINALITY AS listed (step, position)));
END $$;

-- The plan for the live views. They refuse to show land as free for want of data, unless the rule
-- is optional or the latest run was allowed to do without it.
CREATE OR REPLACE FUNCTION pgwind_core.live_plan(scenario text) RETURNS jsonb
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    result jsonb := pgwind_core.plan(scenario);
    unserved text;
BEGIN
    SELECT string_agg(gap ->> 'rule', ', ') INTO unserved
    FROM jsonb_array_elements(result -> 'missing') AS gap
    WHERE NOT (gap -> 'optional')::boolean AND NOT coalesce((
        SELECT r.plan -> 'missing' @> jsonb_build_array(gap)
        FROM pgwind_core.run r JOIN pgwind.scenario s ON s.id = r.scenario_id
        WHERE s.name = live_plan.scenario AND r.status = 'complete' AND r.purpose = 'result'
        ORDER BY r.id DESC LIMIT 1), false);
    IF unserved IS NOT NULL THEN
        PERFORM pgwind_core.refuse(
            'Scenario ''%s'': the loaded data cannot serve these rules: %s. `pgwind run` names what to load.',
            scenario, unserved);
    END IF;
    RETURN result;
END $$;
