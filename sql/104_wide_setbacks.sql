-- Wide setbacks. They overlap so heavily that few of them bound the land that is left, and the work lies in
-- finding those few.

-- Those of `geoms` that may be within `share` of their required distance from `land`. The land is
-- simplified for this, by up to error_m, and most are told by their box alone.
CREATE OR REPLACE FUNCTION pgwind_core.keep_near(
    land geometry, share float8, error_m float8, INOUT geoms geometry[], INOUT required float8[],
    OUT distances float8[]
) LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    margin_m float8 := share * (SELECT max(each) FROM (SELECT unnest(required)) AS all_m (each)) + error_m + 0.1;
    pieces geometry[];
    boxes geometry[];
BEGIN
    SELECT array_agg(geom), array_agg(ST_Expand(geom, margin_m)) INTO pieces, boxes
    FROM (SELECT (ST_Dump(ST_Simplify(land, error_m, true))).geom) AS simple;
    -- In a select list, unnest hands its rows on without storing them first.
    SELECT array_agg(geom), array_agg(required_m), array_agg(distance_m) INTO geoms, required, distances
    FROM (
        SELECT geom, required_m, (
            SELECT min(ST_Distance(piece, geom)) FROM (SELECT unnest(pieces) AS piece) AS each
            WHERE piece <#> geom <= margin_m
        ) AS distance_m
        FROM (SELECT unnest(geoms) AS geom, unnest(required) AS required_m OFFSET 0) AS o
        WHERE geom && ANY (boxes) OFFSET 0
    ) AS measured
    WHERE distance_m <= share * required_m + error_m + 0.1;
END $$;

-- `land` less `taken`; only inside `zone`, if that is not null.
CREATE OR REPLACE FUNCTION pgwind_core.less(land geometry, taken geometry, zone geometry, grid_m float8)
RETURNS geometry LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    IF taken IS NULL THEN
        RETURN land;
    ELSIF zone IS NOT NULL THEN
        taken := pgwind_core.polygons(ST_Intersection(taken, zone, grid_m));
    END IF;
    RETURN pgwind_core.polygons(ST_Difference(land, taken, grid_m));
END $$;

-- A cheap shape well inside the setbacks of some objects, as far as it matters to `land`. Their vertices are
-- joined cell by cell, so that a village costs as little as a house: what lies within r of the hull of points
-- that span w is within sqrt(r² + w² / 4) of one of them.
CREATE OR REPLACE FUNCTION pgwind_core.rough_setbacks(geoms geometry[], distance_m float8, land geometry, grid_m float8)
RETURNS geometry LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    cell_m float8 := 0.9 * distance_m;
    hulls geometry[];
    radii_m float8[];
BEGIN
    SELECT array_agg(hull), array_agg(0.995 * sqrt(distance_m ^ 2 - ST_MaxDistance(hull, hull) ^ 2 / 4))
    INTO hulls, radii_m
    FROM (
        SELECT ST_Simplify(ST_ConvexHull(ST_Collect(geom)), distance_m / 50, true) AS hull FROM (
            SELECT geom FROM unnest(geoms) AS geom WHERE pgwind_core.extent_m(geom) <= cell_m / 4
            UNION ALL
            SELECT (ST_DumpPoints(ST_Simplify(geom, cell_m / 8, true))).geom
            FROM unnest(geoms) AS geom WHERE pgwind_core.extent_m(geom) > cell_m / 4
        ) AS small
        GROUP BY floor(ST_XMin(geom) / cell_m), floor(ST_YMin(geom) / cell_m) OFFSET 0
    ) AS cells;
    -- One that would take little is not worth making.
    SELECT near.geoms, near.required INTO hulls, radii_m
    FROM pgwind_core.keep_near(land, 0.85, distance_m / 30, hulls, radii_m) AS near;
    RETURN ST_Union(piece, grid_m) FROM (
        SELECT ST_Buffer(hull, radius_m, 4) FROM unnest(hulls, radii_m) AS each (hull, radius_m)
        UNION ALL SELECT geom FROM unnest(geoms) AS geom WHERE ST_Area(geom) > distance_m ^ 2
    ) AS pieces (piece);
END $$;

-- `land` less the setbacks of the objects near `focus`; only inside `zone`, if that is not null. It takes the
-- discs around their vertices in waves: first the one nearest to the land in each cell of a grid, then the same
-- on a finer grid for those that are still within reach. The strips along the edges take what little remains.
CREATE OR REPLACE FUNCTION pgwind_core.beyond_wide_setbacks(
    land geometry, focus geometry, zone geometry, geoms geometry[], required float8[], is_require boolean, grid_m float8
) RETURNS geometry LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    cell_m float8 := required[1];
    error_m float8 := 1 + cell_m / 100;
    distances float8[];
    parts geometry[];
    part_required float8[];
    taken geometry;
BEGIN
    SELECT * INTO geoms, required, distances FROM pgwind_core.keep_near(focus, 1.001, error_m, geoms, required);
    IF geoms IS NULL THEN
        RETURN land;
    END IF;
    -- Neither takes the middle of an area.
    SELECT ST_Union(geom, grid_m) INTO taken FROM unnest(geoms, distances) AS o (geom, distance_m)
    WHERE distance_m <= error_m + 0.2 AND ST_Dimension(geom) = 2;
    land := pgwind_core.less(land, taken, zone, grid_m);

    SELECT array_agg(point), array_agg(required_m) INTO parts, part_required
    FROM (SELECT DISTINCT (ST_DumpPoints(geom)).geom AS point, required_m
          FROM unnest(geoms, required) AS o (geom, required_m)) AS vertices;
    SELECT * INTO parts, part_required, distances FROM pgwind_core.keep_near(focus, 1.001, error_m, parts, part_required);
    WHILE parts IS NOT NULL LOOP
        WITH ranked AS (
            SELECT point, required_m, cell_m < 20 OR cardinality(parts) <= 6 OR row_number() OVER (
                PARTITION BY floor(ST_X(point) / cell_m), floor(ST_Y(point) / cell_m) ORDER BY distance_m) = 1 AS is_due
            FROM unnest(parts, part_required, distances) AS o (point, required_m, distance_m)
        ), due AS (
            SELECT array_agg(point) AS points, pgwind_core.disc(required_m, is_require) AS disc
            FROM ranked WHERE is_due GROUP BY required_m
        )
        SELECT (SELECT ST_Union(pgwind_core.swept(point, disc), grid_m) FROM due, unnest(points) AS point),
               array_agg(point), array_agg(required_m)
        INTO taken, parts, part_required FROM ranked WHERE NOT is_due;
        land := pgwind_core.less(land, taken, zone, grid_m);
        IF ST_IsEmpty(land) THEN
            RETURN land;
        END IF;
        EXIT WHEN parts IS NULL;
        cell_m := cell_m / 3;
        error_m := 0.2 + error_m / 4;
        SELECT * INTO parts, part_required, distances FROM pgwind_core.keep_near(land, 1.001, error_m, parts, part_required);
    END LOOP;

    SELECT array_agg(edge), array_agg(required_m) INTO parts, part_required
    FROM (SELECT (ST_DumpSegments(geom)).geom AS edge, required_m FROM unnest(geoms, required) AS o (geom, required_m)) AS edges;
    -- Measuring from an edge is slow, and a needless strip costs little, so the land may be coarse.
    error_m := 1 + required[1] / 60;
    SELECT * INTO parts, part_required, distances FROM pgwind_core.keep_near(land, 1.001, error_m, parts, part_required);
    SELECT ST_Union(strip, grid_m) INTO taken
    FROM (SELECT pgwind_core.strip(edge, required_m, is_require) AS strip
          FROM unnest(parts, part_required) AS o (edge, required_m) WHERE ST_Length(edge) > 0 OFFSET 0) AS strips
    WHERE ST_Intersects(land, strip);
    RETURN pgwind_core.less(land, taken, zone, grid_m);
END $$;
