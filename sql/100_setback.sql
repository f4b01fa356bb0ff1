-- Buffers with a proven error. ST_Buffer gives none: its arcs are chords that fall short, and it
-- first fills dents in the input that are up to 1 % of the distance deep. So a buffer is built from
-- the convex shapes that a regular polygon sweeps out along each edge of the obstacle.

-- How much too wide a setback may be.
CREATE OR REPLACE FUNCTION pgwind_core.tolerance_m(distance_m float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest(0.001 * distance_m, 0.05);

-- A shape grown by a hair, with sharp corners, so that it gains no vertices.
CREATE OR REPLACE FUNCTION pgwind_core.grown(geom geometry, by_m float8) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_Buffer(geom, by_m, 'join=mitre mitre_limit=2.5 endcap=square');

-- The regular polygon, around the origin, that stands for a circle of this radius. For a setback it
-- lies outside the circle, for a "require" rule inside. A few millimetres on either side of the
-- tolerance are left for rounding when areas are stored.
CREATE OR REPLACE FUNCTION pgwind_core.disc(radius_m float8, is_require boolean) RETURNS geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    tolerance_m float8 := pgwind_core.tolerance_m(radius_m);
    inner_m float8 := radius_m + CASE WHEN is_require THEN 0.02 - tolerance_m ELSE 0.008 END;
    outer_m float8 := radius_m + CASE WHEN is_require THEN -0.004 ELSE tolerance_m - 0.008 END;
    quarter integer := ceil(pi() / 4 / acos(inner_m / outer_m));
    half_step float8 := pi() / 4 / quarter;
BEGIN
    RETURN ST_Rotate(ST_Buffer(ST_Point(0, 0, pgwind_core.srid()),
        CASE WHEN is_require THEN outer_m ELSE inner_m / cos(half_step) END, quarter), half_step);
END $$;

-- The points and two-point lines that a geometry's outline consists of.
CREATE OR REPLACE FUNCTION pgwind_core.edges(geom geometry) RETURNS SETOF geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE ROWS 10 AS $$
    SELECT (ST_DumpSegments(geom)).geom
    UNION ALL SELECT (ST_Dump(geom)).geom WHERE ST_Dimension(geom) = 0
$$;

-- The land that a disc covers as it moves along an edge.
CREATE OR REPLACE FUNCTION pgwind_core.swept(edge geometry, disc geometry) RETURNS geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF ST_Dimension(edge) = 0 THEN
        RETURN ST_Affine(disc, 1, 0, 0, 1, ST_X(edge), ST_Y(edge));
    END IF;
    RETURN ST_ConvexHull(ST_Collect(
        ST_Affine(disc, 1, 0, 0, 1, ST_X(ST_StartPoint(edge)), ST_Y(ST_StartPoint(edge))),
        ST_Affine(disc, 1, 0, 0, 1, ST_X(ST_EndPoint(edge)), ST_Y(ST_EndPoint(edge)))));
END $$;

-- An obstacle at no distance. Neighbours must overlap, or a crack of land is left between them.
CREATE OR REPLACE FUNCTION pgwind_core.footprint(geom geometry, is_require boolean) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN pgwind_core.grown(geom, CASE WHEN is_require THEN 0.01 ELSE 0.015 END);

-- Whether an obstacle counts by its footprint. A "require" rule cannot keep less than its tolerance.
CREATE OR REPLACE FUNCTION pgwind_core.is_footprint(distance_m float8, is_require boolean) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN distance_m = 0 OR is_require AND distance_m < 0.05;

-- The land that an obstacle takes at a distance: never too little. Exclusion builds the same, but only
-- from the edges that matter.
CREATE OR REPLACE FUNCTION pgwind_core.setback(geom geometry, distance_m float8) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN pgwind_core.is_footprint(distance_m, false) THEN pgwind_core.footprint(geom, false)
    ELSE (
        SELECT ST_Union(piece) FROM (
            SELECT pgwind_core.swept(edge, ST_SetSRID(disc, ST_SRID(geom)))
            FROM pgwind_core.disc(distance_m, false) AS disc, pgwind_core.edges(geom) AS edge
            UNION ALL SELECT geom WHERE ST_Dimension(geom) = 2
        ) AS pieces (piece)) END
$$;

-- A cheap shape well inside the buffer. 2 % are lost to simplifying, and 1 % to GEOS's filling of dents.
CREATE OR REPLACE FUNCTION pgwind_core.rough_buffer(geom geometry, distance_m float8) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_Buffer(
    -- A hole that crossed itself could be taken for filled.
    CASE WHEN ST_NRings(geom) > 1 THEN ST_SimplifyPreserveTopology(geom, 0.02 * distance_m)
         ELSE ST_Simplify(geom, 0.02 * distance_m, true) END,
    0.965 * distance_m, 'quad_segs=5');
