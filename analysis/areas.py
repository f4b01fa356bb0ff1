"""The first step: have the database compute each tile, then dissolve the tiles into candidate areas."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import psycopg

from pgwind.analysis.context import Run
from pgwind.analysis.workers import batches
from pgwind.db.connection import Connection, one, value
from pgwind.errors import PgwindError

T = TypeVar("T")

EXACT = -1.0
# Overlays on a fixed grid cannot fail. This one is fine enough to stay within the setbacks' margin.
ROBUST_GRID_M = 2.0**-14
_PIECES_PER_TASK = 100


def robustly(compute: Callable[[float], T], subject: Callable[[], str]) -> T:
    """Call `compute(grid_m)` with exact overlays, and on a grid if GEOS fails. Never give up silently."""
    try:
        return compute(EXACT)
    except psycopg.errors.InternalError_:
        try:
            return compute(ROBUST_GRID_M)
        except psycopg.errors.InternalError_ as error:
            raise PgwindError(
                f"The geometry of {subject()} could not be computed, even on a fixed grid: "
                f"{error.diag.message_primary}. Check the features there with ST_IsValid and load them again."
            ) from error


def list_tiles(run: Run) -> list[tuple[int, str]]:
    """The number and square of each tile of a run."""
    query = "SELECT number, cell FROM pgwind_core.run, pgwind_core.tiles(plan || '{}') WHERE id = %s"
    return [(row.number, row.cell) for row in run.connection.execute(query, (run.id,))]


def describe_tile(connection: Connection, number: int, cell: str) -> str:
    return f"tile {number}, {value(connection, 'SELECT Box2D(%s::geometry)', (cell,))},"


def store_areas(run: Run) -> None:
    tiles = list_tiles(run)
    computed = run.workers.map(partial(_store_tiles, run.id), batches(tiles, 2), "Excluding land")
    run.details |= {"tiles": len(tiles), "tiles_computed": sum(computed)}

    tasks = _dissolving_tasks(run)
    min_area_ha = run.scenario.placement.min_area_ha
    run.workers.map(partial(_dissolve, run.id, min_area_ha), list(enumerate(tasks)), "Joining tiles")
    run.details["outcome"] = value(
        run.connection,
        """WITH drafts AS (
               DELETE FROM pgwind_core.area_draft WHERE run_id = %(run)s RETURNING geoms, rotor_geoms
           ), stored AS (
               INSERT INTO pgwind_core.area (run_id, number, area_ha, geom, rotor_geom)
               SELECT %(run)s, row_number() OVER (ORDER BY ST_XMin(geom), ST_YMin(geom), ST_YMax(geom), ST_Area(geom)),
                      ST_Area(geom) / 1e4, geom, rotor_geom
               FROM drafts, unnest(geoms, rotor_geoms) AS area (geom, rotor_geom)
               RETURNING number, md5(ST_AsBinary(geom) || coalesce(ST_AsBinary(rotor_geom), '')) AS digest
           )
           SELECT md5(concat((SELECT md5(ST_AsBinary(geom)) FROM pgwind_core.run WHERE id = %(run)s),
                             string_agg(digest, '' ORDER BY number)))
           FROM stored""",
        {"run": run.id},
    )


def _store_tiles(run_id: int, connection: Connection, tiles: Sequence[tuple[int, str]]) -> int:
    """Return how many tiles had to be computed."""
    return sum(
        robustly(
            partial(_store_tile, connection, run_id, number, cell),
            partial(describe_tile, connection, number, cell),
        )
        for number, cell in tiles
    )


def _store_tile(connection: Connection, run_id: int, number: int, cell: str, grid_m: float) -> bool:
    # `|| '{}'` unpacks the stored plan once, instead of at every use.
    query = """WITH tile AS MATERIALIZED (
                   SELECT tile.* FROM pgwind_core.run,
                       pgwind_core.store_tile(plan || '{}', %(cell)s::geometry, %(grid_m)s) AS tile
                   WHERE id = %(run)s
               ), noted AS (
                   INSERT INTO pgwind_core.run_tile SELECT %(run)s, %(number)s, digest FROM tile
                   ON CONFLICT DO NOTHING
               )
               SELECT is_new FROM tile"""
    return bool(
        one(connection, query, {"run": run_id, "number": number, "cell": cell, "grid_m": grid_m}).is_new
    )


def _dissolving_tasks(run: Run) -> list[list[list[int]]]:
    """Groups of pieces that meet on tile borders, packed into tasks, the largest first."""
    groups = run.connection.execute(
        """SELECT array_agg(id) AS ids FROM (
               SELECT p.id, ST_ClusterDBSCAN(p.seam, 0, 1) OVER () AS cluster
               FROM pgwind_core.run_tile t JOIN pgwind_core.tile_piece p USING (digest)
               WHERE t.run_id = %(run)s AND NOT ST_IsEmpty(p.seam)
           ) AS pieces GROUP BY cluster
           UNION ALL
           SELECT ARRAY[p.id] FROM pgwind_core.run_tile t JOIN pgwind_core.tile_piece p USING (digest)
           WHERE t.run_id = %(run)s AND coalesce(ST_IsEmpty(p.seam), true)""",
        {"run": run.id},
    )
    tasks: list[list[list[int]]] = []
    room = 0
    for ids in sorted((group.ids for group in groups), key=len, reverse=True):
        if room <= 0:
            tasks.append([])
            room = _PIECES_PER_TASK
        tasks[-1].append(ids)
        room -= len(ids)
    return tasks


def _dissolve(
    run_id: int, min_area_ha: float, connection: Connection, task: tuple[int, list[list[int]]]
) -> None:
    number, groups = task
    piece_ids = [piece for group in groups for piece in group]
    parameters: dict[str, Any] = {
        "run": run_id,
        "number": number,
        "pieces": piece_ids,
        "groups": [i for i, group in enumerate(groups) for _ in group],
        "min_m2": min_area_ha * 1e4,
    }
    query = """INSERT INTO pgwind_core.area_draft
               SELECT %(run)s, %(number)s, coalesce(array_agg(geom), '{}'), coalesce(array_agg(rotor_geom), '{}')
               FROM (SELECT array_agg(id) AS ids
                     FROM unnest(%(pieces)s::bigint[], %(groups)s::integer[]) AS piece (id, cluster)
                     GROUP BY cluster) AS joined,
                   pgwind_core.dissolved(ids, %(grid_m)s)
               WHERE ST_Area(geom) >= %(min_m2)s
               ON CONFLICT DO NOTHING"""
    extent = "SELECT ST_Extent(geom) FROM pgwind_core.tile_piece WHERE id = ANY (%s)"
    robustly(
        lambda grid_m: connection.execute(query, parameters | {"grid_m": grid_m}),
        lambda: f"the areas in {value(connection, extent, (piece_ids,))}",
    )
