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

-- Land as simplified polygons, no more than error_m off: enough to tell what is within reach.
CREATE OR REPLACE FUNCTION pgwind_core.sketch(land geometry, error_m float8) RETURNS geometry[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY(SELECT ST_Simplify(piece.geom, error_m, true) FROM ST_Dump(land) AS piece);

-- `land` less the buffers of the obstacles near `focus`; only inside `zone`, if that is not null.
-- Where buffers overlap heavily it works in waves: first the obstacle nearest to the remaining land
-- in each cell of a grid, then the same on a finer grid for those that are still within reach.
CREATE OR REPLACE FUNCTION pgwind_core.beyond_obstacles(
    step jsonb, land geometry, focus geometry, zone geometry, grid_m float8
) RETURNS geometry LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    is_require boolean := step ->> 'mode' = 'require';
    cell_m float8 := (step -> 'distance_m')::float8;
    error_m float8 := 2 + cell_m / 100;
    outline geometry[] := pgwind_core.sketch(focus, error_m);
    geoms geometry[];
    required float8[];
    taken geometry;
BEGIN
    SELECT array_agg(o.geom), array_agg(o.required_m) INTO geoms, required
    FROM pgwind_core.obstacles(step, focus) AS o
    WHERE EXISTS (
        SELECT FROM unnest(outline) AS piece
        WHERE ST_DWithin(piece, o.geom, 1.001 * o.required_m + error_m + 1));

    WHILE geoms IS NOT NULL LOOP
        IF cell_m < 60 OR cardinality(geoms) <= 8 THEN
            SELECT ST_Union(CASE WHEN is_require THEN pgwind_core.surroundings(geom, required_m)
                                 ELSE pgwind_core.setback(geom, required_m) END, grid_m), NULL
            INTO taken, geoms FROM unnest(geoms, required) AS o (geom, required_m);
        ELSE
            SELECT ST_Union(CASE WHEN NOT is_first THEN NULL
                                 WHEN is_require THEN pgwind_core.surroundings(geom, required_m)
                                 ELSE pgwind_core.setback(geom, required_m) END, grid_m),
                   array_agg(geom) FILTER (WHERE NOT is_first), array_agg(required_m) FILTER (WHERE NOT is_first)
            INTO taken, geoms, required
            FROM (
                SELECT geom, required_m, 1 = row_number() OVER (
                    PARTITION BY floor(ST_XMin(geom) / cell_m), floor(ST_YMin(geom) / cell_m)
                    ORDER BY (SELECT min(ST_Distance(piece, geom)) FROM unnest(outline) AS piece
                              WHERE piece && ST_Expand(geom, required_m)),
                             ST_XMax(geom) - ST_XMin(geom) + ST_YMax(geom) - ST_YMin(geom) DESC) AS is_first
                FROM unnest(geoms, required) AS o (geom, required_m)
            ) AS ranked;
        END IF;
        IF zone IS NOT NULL THEN
            taken := pgwind_core.polygons(ST_Intersection(taken, zone, grid_m));
        END IF;
        land := pgwind_core.polygons(ST_Difference(land, taken, grid_m));
        EXIT WHEN geoms IS NULL OR ST_IsEmpty(land);

        cell_m := cell_m / 3;
        error_m := 1 + cell_m / 100;
        outline := pgwind_core.sketch(land, error_m);
        SELECT array_agg(geom), array_agg(required_m) INTO geoms, required
        FROM unnest(geoms, required) AS o (geom, required_m)
        WHERE EXISTS (
            SELECT FROM unnest(outline) AS piece
            WHERE ST_DWithin(piece, o.geom, 1.001 * o.required_m + error_m + 1));
    END LOOP;
    RETURN land;
END $$;

-- What one step leaves of `land`.
CREATE OR REPLACE FUNCTION pgwind_core.apply_step(step jsonb, land geometry, grid_m float8)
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
        RETURN pgwind_core.beyond_obstacles(step, land, focus, zone, grid_m);
    END IF;
    -- Cut from the frame, not the land: subtracting a shape from itself leaves slivers.
    too_far := pgwind_core.beyond_obstacles(step, coalesce(zone, frame), focus, NULL, grid_m);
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
BEGIN
    FOR step IN SELECT jsonb_array_elements(steps) LOOP
        EXIT WHEN ST_IsEmpty(land);
        CONTINUE WHEN step ->> 'applies_to' <> applies_to;
        land := pgwind_core.apply_step(step, land, grid_m);
        IF land IS NULL THEN
            RAISE EXCEPTION 'rule % gave no geometry', step ->> 'rule';
        END IF;
    END LOOP;
    RETURN ST_Multi(land);
END $$;
