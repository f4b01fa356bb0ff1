-- Tiles: the units of work, and of reuse between runs.

-- The squares that touch the study area.
CREATE OR REPLACE FUNCTION pgwind_core.tiles(plan jsonb) RETURNS TABLE (number integer, cell geometry)
LANGUAGE sql STABLE STRICT PARALLEL SAFE ROWS 100 AS $$
    SELECT row_number() OVER (ORDER BY square.i, square.j), square.geom
    FROM ST_SquareGrid((plan -> 'tile_size_m')::float8, ST_Envelope(pgwind_core.study_area(plan))) AS square
    WHERE CASE WHEN plan ? 'box' THEN ST_Intersects(square.geom, (SELECT (plan ->> 'box')::geometry))
        ELSE EXISTS (
            SELECT FROM pgwind_core.region_part p
            WHERE p.region_id = (SELECT (plan -> 'region_id')::integer) AND ST_Intersects(square.geom, p.geom))
    END
$$;

-- The study area's land in a tile, before any rule.
CREATE OR REPLACE FUNCTION pgwind_core.tile_land(plan jsonb, cell geometry) RETURNS geometry
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN ST_Covers(land, cell) THEN ST_Multi(cell)
                ELSE pgwind_core.polygons(ST_Intersection(land, cell)) END
    FROM coalesce(
        (plan ->> 'box')::geometry, pgwind_core.region_land(ARRAY[(plan -> 'region_id')::integer], cell)) AS land
$$;

-- Stands for all that decides a tile's result, and nothing else: a rule or dataset with no obstacle
-- near the tile is left out, so that changing it keeps the tile.
CREATE OR REPLACE FUNCTION pgwind_core.tile_digest(plan jsonb, cell geometry) RETURNS text
LANGUAGE plpgsql STABLE PARALLEL SAFE
SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
BEGIN
    RETURN md5(concat_ws(' ', pgwind_core.definitions(), cell, ST_Normalize(pgwind_core.tile_land(plan, cell)), (
        SELECT string_agg(signature, ' ' ORDER BY signature COLLATE "C")
        FROM jsonb_array_elements(plan -> 'steps') AS step,
        LATERAL (
            SELECT string_agg(source.digest, ' ' ORDER BY source.digest) AS digests
            FROM jsonb_to_recordset(step -> 'sources') AS source (raster_id integer, layer_ids integer[], digest text)
            WHERE EXISTS (SELECT FROM pgwind_core.raster WHERE id = source.raster_id) OR EXISTS (
                SELECT FROM unnest(source.layer_ids) AS layer (id), LATERAL (
                    SELECT FROM pgwind_core.feature
                    WHERE layer_id = layer.id AND geom && pgwind_core.reach(step, cell) LIMIT 1) AS hit)
        ) AS near,
        concat(step - '{rule, sources, zone, max_half_width_m}'::text[], step #>> '{zone, digest}', digests)
            AS signature
        WHERE (digests IS NOT NULL OR step ->> 'mode' = 'require')
          AND (step #> '{zone, inside}' IS NULL OR EXISTS (
              SELECT FROM pgwind_core.region_part
              WHERE region_id = (step #> '{zone, inside}')::integer AND geom && ST_Expand(cell, 1))))));
END $$;

-- Splits a tile's result into the connected pieces of `rotor_land`, each with its part of `tower_land`.
-- A piece's `seam` is where it may go on in the next tile.
CREATE OR REPLACE FUNCTION pgwind_core.split_land(rotor_land geometry, tower_land geometry, cell geometry)
RETURNS TABLE (geom geometry, rotor_geom geometry, seam geometry) LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    is_cut boolean := ST_AsBinary(tower_land) <> ST_AsBinary(ST_Multi(rotor_land));
    core geometry := ST_Expand(cell, -1e-3);
BEGIN
    RETURN QUERY
    WITH tower AS MATERIALIZED (
        SELECT part.geom, ST_PointOnSurface(part.geom) AS inner_point
        FROM ST_Dump(tower_land) AS part WHERE is_cut AND ST_Area(part.geom) > 1e-6
    )
    SELECT ST_Multi(CASE WHEN is_cut THEN (
               SELECT coalesce(ST_Collect(tower.geom), ST_GeomFromText('POLYGON EMPTY', pgwind_core.srid()))
               FROM tower WHERE ST_Intersects(piece.geom, tower.inner_point)) ELSE piece.geom END),
           CASE WHEN is_cut THEN piece.geom END,
           CASE WHEN least(ST_XMin(piece.geom) - ST_XMin(core), ST_XMax(core) - ST_XMax(piece.geom),
                           ST_YMin(piece.geom) - ST_YMin(core), ST_YMax(core) - ST_YMax(piece.geom)) < 0
               THEN ST_Intersection(ST_ExteriorRing(piece.geom), ST_ExteriorRing(cell)) END
    FROM ST_Dump(rotor_land) AS piece WHERE NOT ST_IsEmpty(piece.geom);
END $$;

-- Computes a tile unless it is stored already. It is one statement, so digest and result come
-- from one state of the data.
CREATE OR REPLACE FUNCTION pgwind_core.store_tile(
    plan jsonb, cell geometry, grid_m float8, OUT digest text, OUT is_new boolean
) LANGUAGE sql AS $$
    WITH wanted AS MATERIALIZED (
        SELECT pgwind_core.tile_digest(plan, cell) AS digest
    ), claimed AS (
        INSERT INTO pgwind_core.tile SELECT digest FROM wanted ON CONFLICT DO NOTHING RETURNING digest
    ), stored AS (
        INSERT INTO pgwind_core.tile_piece (digest, geom, rotor_geom, seam)
        SELECT claimed.digest, piece.*
        FROM claimed,
            -- Naming the claim keeps the planner from computing the tile before it has one.
            pgwind_core.apply_steps(
                plan -> 'steps', CASE WHEN claimed.digest IS NOT NULL THEN pgwind_core.tile_land(plan, cell) END,
                'rotor', grid_m) AS rotor_land,
            pgwind_core.split_land(
                rotor_land, pgwind_core.apply_steps(plan -> 'steps', rotor_land, 'tower', grid_m), cell) AS piece
    )
    SELECT digest, EXISTS (SELECT FROM claimed) FROM wanted
$$;

-- An area in a form that bears no trace of the tiling: without the vertices that tile borders put
-- on straight edges, rounded to a millimetre, and with rings in a fixed order.
CREATE OR REPLACE FUNCTION pgwind_core.canonical(land geometry) RETURNS geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET client_min_messages = warning AS $$
BEGIN
    land := ST_SnapToGrid(ST_SimplifyVW(ST_Normalize(land), 1e-5), 0.001);
    IF NOT ST_IsValid(land, 0) THEN
        land := ST_MakeValid(land);
    END IF;
    RETURN ST_Normalize(pgwind_core.polygons(land));
END $$;

-- Joins tile pieces into areas. An area is one polygon for the rotor, which tower rules may cut up.
CREATE OR REPLACE FUNCTION pgwind_core.dissolved(piece_ids bigint[], grid_m float8)
RETURNS TABLE (geom geometry, rotor_geom geometry) LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    rotor_land geometry;
    tower_land geometry;
BEGIN
    IF NOT EXISTS (SELECT FROM pgwind_core.tile_piece p WHERE p.id = ANY (piece_ids) AND NOT ST_IsEmpty(p.geom)) THEN
        RETURN;
    END IF;
    SELECT pgwind_core.canonical(ST_Union(coalesce(p.rotor_geom, p.geom), grid_m ORDER BY p.geom)),
           CASE WHEN count(p.rotor_geom) > 0 THEN ST_Collect(ST_CollectionHomogenize(p.geom) ORDER BY p.geom) END
    INTO rotor_land, tower_land
    FROM pgwind_core.tile_piece p WHERE p.id = ANY (piece_ids);
    tower_land := pgwind_core.canonical(CASE WHEN cardinality(piece_ids) = 1 THEN pgwind_core.polygons(tower_land)
        ELSE ST_UnaryUnion(tower_land, grid_m) END);

    FOR rotor_geom IN SELECT piece.geom FROM ST_Dump(rotor_land) AS piece LOOP
        geom := CASE
            WHEN tower_land IS NULL THEN ST_Multi(rotor_geom)
            WHEN ST_NumGeometries(rotor_land) = 1 THEN tower_land
            ELSE (SELECT ST_Normalize(ST_Collect(part.geom)) FROM ST_Dump(tower_land) AS part
                  WHERE ST_Intersects(rotor_geom, ST_PointOnSurface(part.geom))) END;
        IF ST_AsBinary(geom) = ST_AsBinary(ST_Multi(rotor_geom)) THEN
            rotor_geom := NULL;
        END IF;
        IF ST_Area(geom) > 0 THEN
            RETURN NEXT;
        END IF;
    END LOOP;
END $$;
