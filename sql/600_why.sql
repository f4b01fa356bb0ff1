-- Why a point is not eligible. Distances decide, and within a buffer's tolerance exclusion itself,
-- so the answer agrees with eligible_land.

-- Whether a step holds at the point. Zones overlap by a hair, as in apply_step.
CREATE OR REPLACE FUNCTION pgwind_core.holds_at(step jsonb, point geometry) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    IF NOT step ? 'zone' THEN
        RETURN true;
    END IF;
    RETURN ST_Intersects(pgwind_core.grown(pgwind_core.zone_land(step -> 'zone', ST_Expand(point, 1)), 0.01), point);
END $$;

-- An obstacle as seen from a point. distance_m is from its edge, and negative on the body of a line.
CREATE OR REPLACE FUNCTION pgwind_core.obstacles_at(step jsonb, point geometry)
RETURNS TABLE (
    dataset_id integer, feature_id bigint, distance_m float8, half_width_m float8, required_m float8, geom geometry
) LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT o.dataset_id, o.feature_id, ST_Distance(o.geom, point) - half_width_m, half_width_m, o.required_m, o.geom
    FROM pgwind_core.obstacles(step, point) AS o,
        LATERAL (SELECT o.required_m - (step -> 'distance_m')::float8 AS half_width_m) AS line
$$;

-- The obstacle whose edge is nearest, if one is within limit_m. The search widens step by step,
-- as a far-reaching rule can have a great many within its distance.
CREATE OR REPLACE FUNCTION pgwind_core.nearest_obstacle(step jsonb, point geometry, limit_m float8)
RETURNS TABLE (dataset_id integer, feature_id bigint, distance_m float8, half_width_m float8, geom geometry)
LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 1 AS $$
DECLARE
    within_m float8 := least(100, limit_m);
BEGIN
    LOOP
        RETURN QUERY
        SELECT o.dataset_id, o.feature_id, o.distance_m, o.half_width_m, o.geom
        FROM pgwind_core.obstacles_at(step || jsonb_build_object('distance_m', within_m), point) AS o
        WHERE o.distance_m <= within_m ORDER BY o.distance_m, o.feature_id LIMIT 1;
        EXIT WHEN FOUND OR within_m >= limit_m;
        within_m := least(3 * within_m, limit_m);
    END LOOP;
END $$;

-- The obstacles by which a step rules out a point; for a "require" step, the nearest one, if any.
CREATE OR REPLACE FUNCTION pgwind_core.objections(step jsonb, point geometry)
RETURNS TABLE (
    reason text, dataset_id integer, feature_id bigint, distance_m float8, half_width_m float8, geom geometry
) LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    rule_m float8 := step -> 'distance_m';
    rim_m float8 := pgwind_core.tolerance_m(rule_m + (step -> 'max_half_width_m')::float8);
BEGIN
    IF step ->> 'mode' = 'exclude' THEN
        RETURN QUERY
        SELECT DISTINCT ON (o.dataset_id, o.feature_id)
               'too-close', o.dataset_id, o.feature_id, o.distance_m, o.half_width_m, o.geom
        FROM pgwind_core.obstacles_at(step, point) AS o WHERE o.distance_m <= rule_m
        ORDER BY o.dataset_id, o.feature_id, o.distance_m;
        IF FOUND THEN
            RETURN;
        END IF;
        SELECT o.dataset_id, o.feature_id, o.distance_m, o.half_width_m, o.geom
        INTO dataset_id, feature_id, distance_m, half_width_m, geom
        FROM pgwind_core.obstacles_at(step, point) AS o ORDER BY o.distance_m, o.feature_id LIMIT 1;
    ELSE
        SELECT * INTO dataset_id, feature_id, distance_m, half_width_m, geom FROM pgwind_core.nearest_obstacle(
            step, point, CASE WHEN step ? 'raster' THEN rule_m + 1 ELSE greatest(rule_m, 10000) END);
        IF distance_m IS NULL OR distance_m > rule_m THEN
            reason := 'too-far';
            RETURN NEXT;
            RETURN;
        END IF;
    END IF;
    -- The rule is met. If only just, exclusion itself must tell on which side its buffer ends.
    IF abs(greatest(distance_m, 0) - rule_m) <= rim_m AND distance_m IS NOT NULL THEN
        IF NOT ST_Intersects(pgwind_core.apply_steps(jsonb_build_array(step - 'zone'), ST_Expand(point, 1)), point) THEN
            reason := 'tolerance';
            RETURN NEXT;
        END IF;
    END IF;
END $$;

-- The value that a raster step sees at a point: that of the finest of its rasters that has one.
CREATE OR REPLACE FUNCTION pgwind_core.step_value(step jsonb, point geometry) RETURNS float8
LANGUAGE sql STABLE STRICT PARALLEL SAFE AS $$
    SELECT cell_value::real::text::float8
    FROM jsonb_array_elements(step -> 'sources') WITH ORDINALITY AS listed (source, position)
    JOIN pgwind_core.raster r ON r.id = (source -> 'raster_id')::integer,
        ST_Transform(point, r.srid) AS spot,
        pgwind_core.raster_tile t,
        ST_Value(t.rast, 1, spot) AS cell_value
    WHERE t.raster_id = r.id AND t.extent && ST_SetSRID(spot, 0) AND cell_value IS NOT NULL
    ORDER BY position LIMIT 1
$$;

CREATE OR REPLACE FUNCTION pgwind_core.reasons(plan jsonb, point geometry)
RETURNS TABLE (
    rule text, class text, source_id text, distance_m float8, required_m float8, reason text, mode text,
    applies_to text, width_m float8, raster_value float8, dataset text, name text
) LANGUAGE plpgsql STABLE PARALLEL SAFE
SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET client_min_messages = warning AS $$
DECLARE
    step jsonb;
    hit record;
BEGIN
    IF NOT ST_Intersects(coalesce(
        (plan ->> 'box')::geometry, pgwind_core.region_land(ARRAY[(plan -> 'region_id')::integer], point)), point) THEN
        reason := 'outside-study-area';
        RETURN NEXT;
    END IF;
    FOR step IN SELECT jsonb_array_elements(plan -> 'steps') LOOP
        CONTINUE WHEN NOT pgwind_core.holds_at(step, point);
        rule := step ->> 'rule';
        required_m := step -> 'distance_m';
        mode := step ->> 'mode';
        applies_to := step ->> 'applies_to';
        FOR hit IN
            SELECT o.*, f.source_id, f.attributes ->> 'name' AS name,
                   (SELECT l.class FROM pgwind_core.layer l WHERE l.id = f.layer_id) AS class,
                   (SELECT d.name FROM pgwind_core.dataset d WHERE d.id = o.dataset_id) AS dataset
            FROM pgwind_core.objections(step, point) AS o LEFT JOIN pgwind_core.feature f ON f.id = o.feature_id
        LOOP
            class := coalesce(hit.class, step ->> 'raster');
            source_id := hit.source_id;
            distance_m := CASE WHEN hit.distance_m < 0 THEN 0 ELSE hit.distance_m END;
            reason := hit.reason;
            width_m := 2 * round(hit.half_width_m::numeric, 6);
            dataset := hit.dataset;
            name := hit.name;
            raster_value := NULL;
            IF step ? 'raster' THEN
                raster_value := pgwind_core.step_value(step, CASE WHEN mode = 'require' OR distance_m = 0 THEN point
                    ELSE ST_PointOnSurface(
                        ST_Intersection(hit.geom, ST_Expand(ST_ClosestPoint(hit.geom, point), 0.1))) END);
            END IF;
            RETURN NEXT;
        END LOOP;
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION pgwind.why_excluded(scenario text, point geometry)
RETURNS TABLE (
    rule text, class text, source_id text, distance_m float8, required_m float8, reason text, mode text,
    applies_to text, width_m float8, raster_value float8, dataset text, name text
) LANGUAGE plpgsql STABLE PARALLEL SAFE ROWS 10 AS $$
DECLARE
    plan jsonb := pgwind_core.live_plan(scenario);
BEGIN
    IF plan IS NULL THEN
        PERFORM pgwind_core.refuse(
            'why_excluded: there is no scenario ''%s'' with a region or bbox. See pgwind.scenario.', scenario);
    ELSIF point IS NULL OR ST_IsEmpty(point) OR ST_Dimension(point) > 0 OR ST_NPoints(point) > 1 THEN
        PERFORM pgwind_core.refuse('why_excluded: give one point, such as ST_Point(6.2, 50.7, 4326).');
    END IF;
    point := ST_Force2D(ST_GeometryN(ST_Multi(point), 1));
    IF ST_SRID(point) = 0 AND abs(ST_X(point)) <= 180 AND abs(ST_Y(point)) <= 90 THEN
        PERFORM pgwind_core.refuse(
            'why_excluded: the point has no SRID and looks like degrees. Write ST_Point(lon, lat, 4326).');
    END IF;
    RETURN QUERY
    SELECT * FROM pgwind_core.reasons(plan, pgwind_core.localised(point)) AS r
    ORDER BY r.rule COLLATE "C" NULLS FIRST, r.distance_m, r.dataset, r.class, r.source_id;
END $$;

COMMENT ON FUNCTION pgwind.why_excluded IS
    'Live: every rule and object that rules out a point (any SRID); no row if it lies in eligible_land. '
    'distance_m and required_m both count from the edge of the object, so for a line from half of width_m beside '
    'its axis. reason is too-close, too-far (a require rule, with its nearest object), tolerance (the rule is just '
    'met, but the point lies in the rim that its buffer has for safety) or outside-study-area.';

-- The size of the connected eligible land at a point in a run, before the minimum size applies.
CREATE OR REPLACE FUNCTION pgwind_core.connected_ha(run_id integer, point geometry) RETURNS float8
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    WITH RECURSIVE tile AS MATERIALIZED (
        SELECT t.digest, square.cell
        FROM pgwind_core.run r, pgwind_core.tiles(r.plan || '{}') AS square, pgwind_core.run_tile t
        WHERE r.id = connected_ha.run_id AND t.run_id = r.id AND t.number = square.number
    ), joined (id) AS (
        SELECT p.id FROM tile JOIN pgwind_core.tile_piece p USING (digest)
        WHERE tile.cell && point AND ST_Intersects(p.geom, point)
        UNION
        SELECT p.id FROM joined JOIN pgwind_core.tile_piece known USING (id)
        JOIN tile ON tile.cell && known.seam
        JOIN pgwind_core.tile_piece p ON p.digest = tile.digest AND ST_Intersects(p.seam, known.seam)
    )
    SELECT sum(ST_Area(geom)) / 1e4 FROM joined JOIN pgwind_core.tile_piece USING (id)
$$;
