"""The last step: totals for the study area and for each loaded region in it."""

from collections.abc import Sequence
from functools import partial

from pgwind.analysis.context import Run
from pgwind.analysis.workers import batches
from pgwind.db.connection import Connection, one

# Borders from different sources, or rounded apart, overlap by slivers that are no real share.
_SLIVER = 1e-4

_COLUMNS = """run_id, number, region_key, region_name, region_level, is_total, studied_ha, region_ha, area_ha,
    turbines, turbines_without_yield, capacity_mw, gross_yield_mwh, net_yield_mwh, full_load_hours"""

# Sums over no turbines are 0, but sums over unknown yields are unknown.
_TURBINE_TOTALS = """
    SELECT CASE WHEN %(is_placed)s THEN count(*) END AS turbines,
           CASE WHEN %(has_yields)s THEN count(*) - count(net_yield_mwh) END AS without_yield,
           CASE WHEN %(is_placed)s THEN coalesce(sum(rated_power_kw ORDER BY number), 0) / 1000 END AS capacity_mw,
           CASE WHEN %(has_yields)s AND count(*) = 0 THEN 0 ELSE sum(gross_yield_mwh ORDER BY number) END AS gross,
           CASE WHEN %(has_yields)s AND count(*) = 0 THEN 0 ELSE sum(net_yield_mwh ORDER BY number) END AS net,
           1000 * sum(net_yield_mwh ORDER BY number) FILTER (WHERE rated_power_kw > 0)
               / nullif(sum(rated_power_kw ORDER BY number) FILTER (WHERE net_yield_mwh IS NOT NULL), 0) AS hours
    FROM pgwind_core.turbine t LEFT JOIN pgwind_core.turbine_yield USING (run_id, number)
    WHERE run_id = %(run)s"""


def store_totals(run: Run) -> None:
    parameters = {
        "run": run.id,
        "study_id": run.plan.get("region_id"),
        "is_placed": "placement" in run.steps,
        "has_yields": "energy" in run.steps,
    }
    total = one(
        run.connection,
        f"""INSERT INTO pgwind_core.region_result ({_COLUMNS})
            SELECT r.id, 0, coalesce(g.key, 'bbox'), coalesce(g.name, 'Bounding box'), coalesce(g.level, 'bbox'),
                   true, ST_Area(r.geom) / 1e4, ST_Area(r.geom) / 1e4,
                   (SELECT coalesce(sum(area_ha ORDER BY number), 0) FROM pgwind_core.area WHERE run_id = r.id), t.*
            FROM pgwind_core.run r LEFT JOIN pgwind_core.region g ON g.id = %(study_id)s::integer,
                ({_TURBINE_TOTALS}) AS t
            WHERE r.id = %(run)s RETURNING area_ha, turbines""",
        parameters,
    )
    if total.area_ha == 0 and not total.turbines:
        run.warn("The rules leave no land. `pgwind why` tells which of them exclude a given point.")
    regions = run.connection.execute(
        """SELECT DISTINCT ON (g.key COLLATE "C", g.digest) g.id
           FROM pgwind_core.region g, pgwind_core.run r
           WHERE r.id = %(run)s AND g.geom && r.geom AND NOT EXISTS (
               SELECT FROM pgwind_core.region study
               WHERE study.id = %(study_id)s::integer AND (study.key, study.digest) = (g.key, g.digest))
           ORDER BY g.key COLLATE "C", g.digest""",
        parameters,
    )
    numbered = [(number, region.id) for number, region in enumerate(regions, 1)]
    run.workers.map(partial(_store_regions, parameters), batches(numbered, 8), "Summing up regions")


def _store_regions(
    parameters: dict[str, object], connection: Connection, regions: Sequence[tuple[int, int]]
) -> None:
    for number, region_id in regions:
        connection.execute(
            f"""WITH share AS MATERIALIZED (
                    SELECT g.id, g.key, g.name, g.level, g.area_m2, ST_Envelope(g.geom) AS box,
                           ST_Area(r.geom) AS study_m2,
                           (SELECT sum(CASE WHEN r.plan ? 'box' THEN ST_Area(ST_Intersection(p.geom, r.geom))
                                            ELSE pgwind_core.area_within(%(study_id)s::integer, p.geom) END)
                            FROM pgwind_core.region_part p WHERE p.region_id = g.id AND p.geom && r.geom) AS m2
                    FROM pgwind_core.region g, pgwind_core.run r WHERE g.id = %(region)s AND r.id = %(run)s)
                INSERT INTO pgwind_core.region_result ({_COLUMNS})
                SELECT %(run)s, %(number)s, key, name, level, false, m2 / 1e4, area_m2 / 1e4,
                       (SELECT coalesce(sum(pgwind_core.area_within(share.id, a.geom) ORDER BY a.number), 0) / 1e4
                        FROM pgwind_core.area a WHERE a.run_id = %(run)s AND a.geom && box), t.*
                FROM share,
                    LATERAL ({_TURBINE_TOTALS} AND t.geom && box AND pgwind_core.lies_in(share.id, t.geom)) AS t
                WHERE m2 > {_SLIVER} * least(area_m2, study_m2)
                  -- A district's result is not its state's, so regions above the studied one are left out.
                  AND NOT (%(study_id)s::integer IS NOT NULL AND m2 > 0.999 * study_m2 AND area_m2 > 1.001 * m2)
                ON CONFLICT DO NOTHING""",
            parameters | {"number": number, "region": region_id},
        )
