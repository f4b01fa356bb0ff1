-- Exclusion: take a piece of land and apply a plan's steps to it, one after the other. Only obstacles
-- within reach of the land that is still left get a buffer, and most are not.
--
-- `grid_m` is -1 for exact overlays. A caller that meets a GEOS error tries again with a fine grid,
-- on which overlays cannot fail.

-- The regions' land near `frame`: exact within it, arbitrary beyond.
CREATE OR REPLACE FUNCTION pgwind_core.region_land(region_ids integer[], frame geometry) RETURNS geometry
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT coalesce(ST_Union(geom ORDER BY geom), ST_GeomFromText('POLYGON EMPTY', pgwind_core.srid()))
    FROM pgwind_core.region_part WHERE geom && frame AND region_id = ANY (region_ids)
$$;

-- The part of the box `frame` in which a step holds; see rule_distances.
CREATE OR REPLACE FUNCTION pgwind_core.zone_land(zone jsonb, frame geometry) RETURNS geometry
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    z record;
    result geometry := frame;
BEGIN
    SELECT * INTO z FROM jsonb_to_record(zone) AS fields (within integer[], inside integer, outside integer[]);
    IF z.inside IS NOT NULL THEN
        result := pgwind_core.polygons(ST_Intersection(result, pgwind_core.region_land(ARRAY[z.inside], frame)));
    END IF;
    IF z.within IS NOT NULL AND NOT ST_IsEmpty(result) THEN
        result := pgwind_core.polygons(ST_Intersection(result, pgwind_core.region_land(z.within, frame)));
    END IF;
    IF z.outside <> '{}' AND NOT ST_IsEmpty(result) THEN
        result := ST_Difference(result, pgwind_core.region_land(z.outside, frame));
    END IF;
    RETURN result;
END $$;

-- Those of `geoms` that may be within `share` of their required distance from `land`. The land is
-- simplified for this, by up to error_m, and most are told by their box alone.
CREATE OR REPLACE FUNCTION pgwind_core.keep_near(
    land geometry, share float8, error_m float8, INOUT geoms geometry[], INOUT required float8[],
    OUT distances float8[]
) LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    margin_m float8 := share * (SELECT max(each) FROM unnest(required) AS each) + error_m;
    pieces geometry[];
    boxes geometry[];
BEGIN
    SELECT array_agg(ST_Simplify(geom, error_m, true)), array_agg(ST_Expand(geom, margin_m + 0.1))
    INTO pieces, boxes FROM ST_Dump(land);
    SELECT array_agg(geom), array_agg(required_m), array_agg(distance_m) INTO geoms, required, distances
    FROM (
        SELECT geom, required_m, (
            SELECT min(ST_Distance(piece, geom)) FROM unnest(pieces, boxes) AS p (piece, box) WHERE box && geom
        ) AS distance_m
        FROM unnest(geoms, required) AS o (geom, required_m) WHERE geom && ANY (boxes) OFFSET 0
    ) AS measured
    WHERE distance_m <= share * required_m + error_m + 0.1;
END $$;

-- The union of the buffers of whole obstacles (rough), or of single edges and footprints (exact).
CREATE OR REPLACE FUNCTION pgwind_core.joined_buffers(
    geoms geometry[], required float8[], is_require boolean, is_rough boolean, grid_m float8
) RETURNS geometry LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    IF is_rough THEN
        RETURN ST_Union(pgwind_core.rough_buffer(geom, required_m), grid_m)
        FROM unnest(geoms, required) AS o (geom, required_m);
    END IF;
    RETURN ST_Union(CASE WHEN disc IS NULL THEN pgwind_core.footprint(geom, is_require)
                         ELSE pgwind_core.swept(geom, disc) END, grid_m)
    FROM (
        SELECT array_agg(geom) AS alike, CASE WHEN NOT pgwind_core.is_footprint(required_m, is_require)
            THEN pgwind_core.disc(required_m, is_require) END AS disc
        FROM unnest(geoms, required) AS o (geom, required_m) GROUP BY required_m
    ) AS by_distance, unnest(alike) AS geom;
END $$;

-- `land` less the buffers of the obstacles near `focus`; only inside `zone`, if that is not null.
-- Where buffers overlap heavily it works in waves: first the one nearest to the remaining land in
-- each cell of a grid, then the same on a finer grid for those that are still within reach.
CREATE OR REPLACE FUNCTION pgwind_core.beyond_obstacles(
    step jsonb, land geometry, focus geometry, zone geometry, is_rough boolean, grid_m float8
) RETURNS geometry LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    is_require boolean := step ->> 'mode' = 'require';
    distance_m float8 := step -> 'distance_m';
    cell_m float8 := CASE WHEN is_rough THEN distance_m ELSE distance_m / 2 END;
    error_m float8 := 1 + CASE WHEN is_rough THEN distance_m / 30 ELSE distance_m / 200 END;
    -- A rough buffer that would take little is not worth making.
    share float8 := CASE WHEN is_rough THEN 0.75 ELSE 1.001 END;
    geoms geometry[];
    required float8[];
    distances float8[];
    taken geometry;
BEGIN
    SELECT array_agg(o.geom), array_agg(o.required_m) INTO geoms, required
    FROM pgwind_core.obstacles(step, focus) AS o;
    IF geoms IS NULL THEN
        RETURN land;
    END IF;
    SELECT * INTO geoms, required, distances FROM pgwind_core.keep_near(focus, share, error_m, geoms, required);
    IF NOT is_rough AND 0 < ANY (required) THEN
        -- An area stays in the list as a footprint, since its edges do not take its middle.
        SELECT array_agg(part.geom), array_agg(part.required_m) INTO geoms, required
        FROM unnest(geoms, required, distances) AS o (geom, required_m, distance_m), LATERAL (
            SELECT edge, o.required_m FROM pgwind_core.edges(o.geom) AS edge
            WHERE NOT pgwind_core.is_footprint(o.required_m, is_require)
            UNION ALL
            SELECT o.geom, 0 WHERE o.distance_m <= error_m + 0.2
                AND (ST_Dimension(o.geom) = 2 OR pgwind_core.is_footprint(o.required_m, is_require))
        ) AS part (geom, required_m);
        SELECT * INTO geoms, required, distances FROM pgwind_core.keep_near(focus, share, error_m, geoms, required);
    END IF;

    WHILE geoms IS NOT NULL LOOP
        IF cell_m < 20 OR cardinality(geoms) <= 6 THEN
            taken := pgwind_core.joined_buffers(geoms, required, is_require, is_rough, grid_m);
            geoms := NULL;
        ELSE
            SELECT pgwind_core.joined_buffers(
                       array_agg(geom) FILTER (WHERE rank = 1), array_agg(required_m) FILTER (WHERE rank = 1),
                       is_require, is_rough, grid_m),
                   array_agg(geom) FILTER (WHERE rank > 1), array_agg(required_m) FILTER (WHERE rank > 1)
            INTO taken, geoms, required
            FROM (
                SELECT geom, required_m, row_number() OVER (
                    PARTITION BY floor(ST_XMin(box) / cell_m), floor(ST_YMin(box) / cell_m)
                    ORDER BY o.distance_m, ST_XMin(box) - ST_XMax(box) + ST_YMin(box) - ST_YMax(box)) AS rank
                FROM unnest(geoms, required, distances) AS o (geom, required_m, distance_m), Box3D(geom) AS box
            ) AS ranked;
        END IF;
        IF zone IS NOT NULL THEN
            taken := pgwind_core.polygons(ST_Intersection(taken, zone, grid_m));
        END IF;
        land := pgwind_core.polygons(ST_Difference(land, taken, grid_m));
        EXIT WHEN geoms IS NULL OR ST_IsEmpty(land);

        cell_m := cell_m / 3;
        error_m := CASE WHEN is_rough THEN error_m ELSE 0.2 + error_m / 4 END;
        SELECT * INTO geoms, required, distances FROM pgwind_core.keep_near(land, share, error_m, geoms, required);
    END LOOP;
    RETURN land;
END $$;

-- What one step leaves of `land`.
CREATE OR REPLACE FUNCTION pgwind_core.apply_step(step jsonb, land geometry, is_rough boolean, grid_m float8)
RETURNS geometry LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    distance_m float8 := step -> 'distance_m';
    frame geometry := ST_Expand(land, 1);
    slack_m float8 := 0.999 * distance_m - ST_MaxDistance(frame, frame) / 2;
    focus geometry := land;
    zone geometry;
    too_far geometry;
BEGIN
    IF step ? 'zone' THEN
        zone := pgwind_core.zone_land(step -> 'zone', frame);
        IF ST_Area(zone) > ST_Area(frame) - 1e-4 THEN
            zone := NULL;
        ELSE
            focus := pgwind_core.polygons(ST_Intersection(land, zone, grid_m));
            IF ST_Area(focus) < 1e-4 THEN
                RETURN land;
            END IF;
            -- Zones overlap by a hair, so that no crack is left on a border.
            zone := pgwind_core.grown(zone, 0.01);
        END IF;
    END IF;

    -- At a wide distance, one obstacle near the middle settles the whole of the land.
    IF slack_m > 0 AND zone IS NULL AND NOT step ? 'raster' AND EXISTS (
        SELECT FROM pgwind_core.obstacles(
            step || jsonb_build_object('distance_m', slack_m), ST_Centroid(frame)) AS o
        WHERE ST_DWithin(o.geom, ST_Centroid(frame), slack_m)
    ) THEN
        RETURN CASE step ->> 'mode' WHEN 'require' THEN land
            ELSE ST_GeomFromText('MULTIPOLYGON EMPTY', pgwind_core.srid()) END;
    END IF;

    IF step ->> 'mode' = 'exclude' THEN
        RETURN pgwind_core.beyond_obstacles(step, land, focus, zone, is_rough, grid_m);
    END IF;
    -- Cut from the frame, not the land: subtracting a shape from itself leaves slivers.
    too_far := coalesce(zone, frame);
    IF distance_m >= 100 THEN
        too_far := pgwind_core.beyond_obstacles(step, too_far, focus, NULL, true, grid_m);
        focus := pgwind_core.polygons(ST_Intersection(focus, too_far, grid_m));
    END IF;
    too_far := pgwind_core.beyond_obstacles(step, too_far, focus, NULL, false, grid_m);
    IF distance_m < 0.05 THEN
        too_far := pgwind_core.grown(too_far, 0.013);
    END IF;
    RETURN pgwind_core.polygons(ST_Difference(land, too_far, grid_m));
END $$;

-- What the steps leave of `land`. With applies_to, only the steps of that kind are applied.
CREATE OR REPLACE FUNCTION pgwind_core.apply_steps(
    steps jsonb, land geometry, applies_to text DEFAULT NULL, grid_m float8 DEFAULT -1
) RETURNS geometry LANGUAGE plpgsql STABLE PARALLEL SAFE
SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    step jsonb;
    is_rough boolean;
BEGIN
    -- A rough pass over the wide setbacks shows which few edges will bound the land in the end.
    -- It leaves no trace, as the exact buffers reach farther.
    FOREACH is_rough IN ARRAY '{true, false}'::boolean[] LOOP
        FOR step IN SELECT jsonb_array_elements(steps) LOOP
            EXIT WHEN ST_IsEmpty(land);
            IF applies_to = 'rotor' AND step ? 'rotor_distance_m' THEN
                step := step - 'zone' || jsonb_build_object('distance_m', step -> 'rotor_distance_m');
            ELSIF step ->> 'applies_to' <> applies_to THEN
                CONTINUE;
            END IF;
            CONTINUE WHEN is_rough AND ((step -> 'distance_m')::float8 < 100 OR step ->> 'mode' = 'require');
            land := pgwind_core.apply_step(step, land, is_rough, grid_m);
            IF land IS NULL THEN
                RAISE EXCEPTION 'rule % gave no geometry', step ->> 'rule';
            END IF;
        END LOOP;
    END LOOP;
    RETURN ST_Multi(land);
END $$;
