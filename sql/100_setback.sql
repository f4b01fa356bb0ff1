-- Buffers with a guaranteed error. ST_Buffer alone gives none: its arcs are chords that fall short,
-- and it first fills dents in the input that are up to 1 % of the distance deep.

-- How much too wide a setback may be.
CREATE OR REPLACE FUNCTION pgwind_core.tolerance_m(distance_m float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest(0.001 * distance_m, 0.05);

-- A shape grown by a hair, with sharp corners, so that it gains no vertices.
CREATE OR REPLACE FUNCTION pgwind_core.grown(geom geometry, by_m float8) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_Buffer(geom, by_m, 'join=mitre mitre_limit=2.5 endcap=square');

-- The buffer as a union of one buffer per segment: slow, but there is no dent to fill.
CREATE OR REPLACE FUNCTION pgwind_core.buffer_by_segment(geom geometry, radius_m float8, quad_segs integer)
RETURNS geometry LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT ST_Union(piece) FROM (
        SELECT ST_Buffer(segment.geom, radius_m, quad_segs) FROM ST_DumpSegments(geom) AS segment
        UNION ALL SELECT geom WHERE ST_Dimension(geom) = 2
        UNION ALL SELECT ST_Buffer(geom, radius_m, quad_segs) WHERE ST_Dimension(geom) = 0
    ) AS pieces (piece)
$$;

-- An area that holds every point within at_least_m of geom, and none farther than at_most_m.
CREATE OR REPLACE FUNCTION pgwind_core.bounded_buffer(geom geometry, at_least_m float8, at_most_m float8)
RETURNS geometry LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    spare_m float8 := 0.2 * (at_most_m - at_least_m);
    radius_m float8 := at_most_m - spare_m;
    -- GEOS rounds the number of chords in an arc, so one can span 1.5 times the nominal angle.
    quad_segs integer := ceil(0.75 * pi() / 2 / acos((at_least_m + 1e-4) / radius_m));
    hull geometry := ST_ConvexHull(geom);
    result geometry;
    outline geometry;
BEGIN
    -- A convex shape has no dents. Bridging one of width w moves a buffer by at most w² / 8r.
    IF ST_Dimension(hull) < 2 AND ST_NumGeometries(geom) = 1
        OR (ST_XMax(geom) - ST_XMin(geom)) ^ 2 + (ST_YMax(geom) - ST_YMin(geom)) ^ 2 < 7 * spare_m * radius_m
        OR ST_Dimension(geom) = 2 AND ST_Area(hull) - ST_Area(geom) < 1e-6 THEN
        RETURN ST_Buffer(hull, radius_m, quad_segs);
    END IF;
    -- The second try has short edges, which keeps GEOS from bridging wide dents.
    FOR attempt IN 1 .. 2 LOOP
        result := ST_Buffer(
            CASE attempt WHEN 1 THEN geom ELSE ST_Segmentize(geom, sqrt(2 * spare_m * radius_m)) END,
            radius_m, quad_segs);
        outline := ST_Boundary(result);
        -- Measured at the ends and middle of each edge, which finds at least half of the worst excess.
        IF ST_HausdorffDistance(ST_Collect(outline, geom), geom, 0.5) <= radius_m + spare_m / 2
            AND NOT ST_DWithin(outline, geom, at_least_m) THEN
            RETURN result;
        END IF;
    END LOOP;
    RETURN pgwind_core.buffer_by_segment(geom, radius_m, quad_segs);
END $$;

-- The land that an obstacle takes at a distance: never too little. The 8 mm on either side of the
-- tolerance are left for rounding when areas are stored.
CREATE OR REPLACE FUNCTION pgwind_core.setback(geom geometry, distance_m float8) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    -- Even at no distance: neighbouring obstacles must overlap, or a crack of free land is left.
    WHEN distance_m = 0 THEN pgwind_core.grown(geom, 0.015)
    ELSE pgwind_core.bounded_buffer(
        geom, distance_m + 0.008, distance_m + pgwind_core.tolerance_m(distance_m) - 0.008)
END;

-- The land that a "require" rule grants: never too much. A footprint overlaps its neighbours
-- by 1 cm, which the caller takes back once they are joined.
CREATE OR REPLACE FUNCTION pgwind_core.surroundings(geom geometry, distance_m float8) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN distance_m < 0.05 THEN pgwind_core.grown(geom, 0.01)
    ELSE pgwind_core.bounded_buffer(
        geom, distance_m - pgwind_core.tolerance_m(distance_m) + 0.02, distance_m - 0.004)
END;
