"""Warnings about data that covers only part of the study area, or holds nothing for a rule."""

from collections import defaultdict

from psycopg.types.json import Jsonb

from pgwind.analysis.context import Run
from pgwind.db.connection import one, value

_WHOLE = 0.9995  # what still rounds to 100.0 %


def warn_of_thin_data(run: Run) -> None:
    _warn_of_gaps(run)
    _warn_of_idle_rules(run)
    needs_runways = sorted(
        {step["rule"] for step in run.plan["steps"] if "shape" in step and "runways" not in step}
    )
    if needs_runways:
        run.warn(f"No air.runway is loaded, so {_rules(needs_runways)} went without approach sectors.")


def _rules(names: list[str]) -> str:
    return ("rule " if len(names) == 1 else "rules ") + ", ".join(f"'{name}'" for name in names)


def _warn_of_gaps(run: Run) -> None:
    """Judge class by class: land cover for all of the region does not make up for missing buildings."""
    distances_m: dict[frozenset[int], dict[str, float]] = defaultdict(dict)
    for step in run.plan["steps"]:
        ids = [
            source["dataset_id"] for source in step["sources"] if source["dataset_id"] in run.plan["relevant"]
        ]
        groups = [ids]
        if "raster" not in step:
            groups = [
                row.ids
                for row in run.connection.execute(
                    """SELECT DISTINCT array_agg(dataset_id ORDER BY dataset_id) AS ids FROM pgwind_core.layer
                       WHERE dataset_id = ANY (%s)
                         AND lower(class) || '.' ^@ ANY ((SELECT pgwind_core.class_prefixes(%s))::text[])
                       GROUP BY class ORDER BY 1""",
                    (ids, run.scenario.rules[step["rule"]].classes),
                )
            ]
        for group in groups:
            rules = distances_m[frozenset(group)]
            rules[step["rule"]] = max(rules.get(step["rule"], 0), step["distance_m"])

    for dataset_ids, rules in distances_m.items():
        found = one(
            run.connection,
            """WITH known AS (
                   SELECT string_agg(quote_literal(name), ', ' ORDER BY name) AS names,
                          bool_or(coverage IS NULL) AS is_unstated,
                          bool_and(is_coverage_estimated) AS is_estimated, ST_Union(coverage) AS geom
                   FROM pgwind_core.dataset WHERE id = ANY (%s))
               SELECT names, is_unstated, is_estimated,
                      CASE WHEN ST_Covers(known.geom, r.geom) THEN 1
                           ELSE ST_Area(ST_Intersection(known.geom, r.geom)) / ST_Area(r.geom) END AS share,
                      ST_Distance(ST_Boundary(ST_Simplify(known.geom, 20, true)), ST_Simplify(r.geom, 20, true))
                          AS margin_m
               FROM known, pgwind_core.run r WHERE r.id = %s""",
            (sorted(dataset_ids), run.id),
        )
        if found.is_unstated:
            continue
        if found.share < _WHOLE and found.is_estimated:
            run.warn(
                f"The objects of {found.names} span {found.share:.1%} of the study area "
                f"({_rules(sorted(rules))}). If the file describes all of it, load it with --covers."
            )
        elif found.share < _WHOLE:
            run.warn(
                f"The data of {found.names} covers only {found.share:.1%} of the study area. "
                f"Elsewhere no object of it is known to {_rules(sorted(rules))}."
            )
        elif short := sorted(name for name, distance_m in rules.items() if distance_m > found.margin_m + 50):
            run.warn(
                f"The data of {found.names} ends about {round(found.margin_m, -1):.0f} m beyond the study area, "
                f"so objects farther out are unknown to {_rules(short)}."
            )


def _warn_of_idle_rules(run: Run) -> None:
    widest = {step["rule"]: step for step in reversed(run.plan["steps"]) if "raster" not in step}
    idle = value(
        run.connection,
        """SELECT array_agg(step ->> 'rule' ORDER BY step ->> 'rule')
           FROM jsonb_array_elements(%s) AS step,
               (SELECT ST_Envelope(geom) FROM pgwind_core.run WHERE id = %s) AS r (box)
           WHERE NOT EXISTS (SELECT FROM pgwind_core.obstacles(step, box))""",
        (Jsonb(list(widest.values())), run.id),
    )
    if idle:
        run.warn(f"The loaded data holds no matching object near the study area for {_rules(idle)}.")
