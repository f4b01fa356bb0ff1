"""The area that would count towards the targets of the WindBG, region by region."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from psycopg.rows import dict_row

from pgwind.analysis.questions import current_run, lock_scenario
from pgwind.analysis.run import open_session
from pgwind.db.connection import Connection, Database, value
from pgwind.db.locks import Lock, acquire
from pgwind.errors import PgwindError, did_you_mean

Rotor = Literal["inside", "outside"]

# WindBG § 4(1): a plan that took effect after this day counts only without a height limit.
_HEIGHT_LIMIT_CUTOFF = date(2023, 2, 1)
_IS_ROTOR_IN = dict.fromkeys(("in", "inside", "innerhalb"), True)
_IS_ROTOR_IN |= dict.fromkeys(("out", "outside", "ausserhalb"), False)
_NO_LIMIT = ("", "0", "0.0", "no", "false", "none", "nein", "keine", "ohne", "-")

# Needs `land` (is_counted, geom), free of overlaps within each kind, and `listed` (id, studied_pct, ...).
# The statute's own figure stands in for a state's area, unless the loaded outline is only a part of it.
_STORE = """
    sums AS (
        SELECT p.region_id, is_counted, sum(ST_Area(
            CASE WHEN ST_Covers(p.geom, piece) THEN piece ELSE ST_Intersection(p.geom, piece) END)) / 1e4 AS ha
        FROM land, ST_Subdivide(land.geom, 512) AS piece JOIN pgwind_core.region_part p ON p.geom && piece
        WHERE p.region_id IN (SELECT id FROM listed) GROUP BY 1, 2
        UNION ALL SELECT 0, is_counted, sum(ST_Area(geom)) / 1e4 FROM land GROUP BY 2)
    INSERT INTO pgwind_core.target_result (run_id, dataset_id, region_key, region_name, region_level, state,
        reference_ha, studied_pct, area_ha, counted_ha, regions_digest)
    SELECT %(run)s::integer, %(dataset)s::integer, g.key, g.name, g.level,
           coalesce(%(state)s, pgwind_core.state_of(g.id)),
           coalesce((SELECT 100 * area_km2 FROM pgwind.state_target t
                     WHERE t.key = g.key AND g.region_ha > 90 * area_km2), g.region_ha),
           g.studied_pct, coalesce(drawn.ha, 0), coalesce(counted.ha, 0), pgwind_core.regions_digest()
    FROM listed g
    LEFT JOIN sums drawn ON drawn.region_id = g.id AND NOT drawn.is_counted
    LEFT JOIN sums counted ON counted.region_id = g.id AND counted.is_counted"""

_CANDIDATES = """
    WITH land AS MATERIALIZED (
        SELECT kind.* FROM pgwind_core.area a, LATERAL (VALUES (false, a.geom), (true, CASE
            WHEN NOT %(is_rotor_in)s THEN a.geom
            WHEN a.rotor_geom IS NULL THEN pgwind_core.rotor_in_credit(a.geom)
            -- The rotor may pass over what a tower rule removes, so only the outline moves in.
            ELSE pgwind_core.polygons(ST_Intersection(a.geom, pgwind_core.rotor_in_credit(a.rotor_geom))) END
        )) AS kind (is_counted, geom) WHERE run_id = %(run)s
    ), listed AS MATERIALIZED (
        SELECT coalesce(region_id, 0) AS id, region_key AS key, region_name AS name, region_level AS level,
               region_ha, 100 * studied_ha / region_ha AS studied_pct
        FROM pgwind_core.run_region WHERE run_id = %(run)s
    ),"""

_ZONES = """
    WITH drawn AS MATERIALIZED (
        SELECT kind.* FROM unnest(%(ids)s::bigint[], %(credits)s::text[]) AS zone (id, credit)
        JOIN pgwind_core.feature f USING (id), LATERAL (VALUES (false, f.geom), (true, CASE credit
            WHEN 'full' THEN f.geom WHEN 'rotor-in' THEN pgwind_core.rotor_in_credit(f.geom) END
        )) AS kind (is_counted, geom) WHERE NOT ST_IsEmpty(kind.geom)
    ), land AS MATERIALIZED (
        SELECT is_counted, ST_Union(geom) AS geom
        FROM (SELECT *, ST_ClusterDBSCAN(geom, 0, 1) OVER (PARTITION BY is_counted) AS cluster FROM drawn) AS zones
        GROUP BY is_counted, cluster
    ), listed AS MATERIALIZED (
        SELECT DISTINCT ON (g.key, g.digest) g.id, g.key, g.name, g.level, g.area_m2 / 1e4 AS region_ha,
               100 * known.m2 / g.area_m2 AS studied_pct
        FROM pgwind_core.dataset d JOIN pgwind_core.region g ON g.geom && d.coverage,
            pgwind_core.area_within(g.id, d.coverage) AS known (m2)
        WHERE d.id = %(dataset)s AND known.m2 > 1e-4 * least(g.area_m2, ST_Area(d.coverage))
        ORDER BY g.key, g.digest, g.id
    ),"""


@dataclass(frozen=True)
class Targets:
    kind: Literal["potential", "designated"]
    name: str  # of the scenario or dataset
    regions: list[dict[str, Any]]  # rows of pgwind.area_target, the largest region first
    notes: list[str]


def potential_targets(database: Database, scenario: str, *, state: str | None = None) -> Targets:
    """What the candidate areas of the latest run would count if all of them were designated."""
    with open_session(database, jobs=1) as session, session.connection.transaction():
        connection = session.connection
        run = current_run(connection, scenario)
        is_rotor_in = run.settings["placement"]["rotor"] == "inside"
        parameters = {"run": run.id, "dataset": None, "state": _state(connection, state)}
        lock_scenario(connection, scenario)
        connection.execute("DELETE FROM pgwind_core.target_result WHERE run_id = %s", (run.id,))
        connection.execute(_CANDIDATES + _STORE, parameters | {"is_rotor_in": is_rotor_in})
        notes = [
            "Potential is not designation. These figures say what would count if every candidate area "
            "were designated; only designated land meets a target.",
            "The areas are rotor-in, so their edges were moved in by 75 m."
            if is_rotor_in
            else "The areas are rotor-out, so they count in full.",
        ]
        return _read(connection, "potential", scenario, notes + run.warnings)


def designated_targets(
    database: Database,
    dataset: str,
    *,
    rotor: Rotor = "inside",
    rotor_field: str | None = None,
    height_limit_field: str | None = None,
    effective_field: str | None = None,
    state: str | None = None,
) -> Targets:
    """What the polygons of a dataset count. `rotor` holds for each zone whose `rotor_field` is empty."""
    with open_session(database, jobs=1) as session, session.connection.transaction():
        connection = session.connection
        dataset_id, zones = _zones(connection, dataset, [rotor_field, height_limit_field, effective_field])
        credits = []
        for zone in zones:
            stated, limit, effective = (
                "" if (item := zone.attributes.get(field)) is None else str(item).strip()
                for field in (rotor_field, height_limit_field, effective_field)
            )
            subject = f"Dataset '{dataset}', zone {zone.source_id}"
            if limit.lower() not in _NO_LIMIT and _day(effective, subject) > _HEIGHT_LIMIT_CUTOFF:
                credits.append("none")
            else:
                credits.append("rotor-in" if _is_rotor_in(stated or rotor, subject) else "full")
        parameters = {"run": None, "dataset": dataset_id, "state": _state(connection, state)}
        acquire(connection, Lock.DATASET, dataset, waiting_for=f"other work on '{dataset}'")
        connection.execute("DELETE FROM pgwind_core.target_result WHERE dataset_id = %s", (dataset_id,))
        stored = connection.execute(
            _ZONES + _STORE, parameters | {"ids": [zone.id for zone in zones], "credits": credits}
        )
        if not stored.rowcount:
            raise PgwindError(
                f"No loaded region touches the zones of '{dataset}'. Use `pgwind load regions`."
            )
        notes = [
            f"Of {len(zones):,} zones, {credits.count('full'):,} count in full and {credits.count('rotor-in'):,} "
            "as rotor-in, with their edges moved in by 75 m.",
            f"{credits.count('none'):,} do not count: they limit the height and are not known to have been in "
            "effect by 1 February 2023."
            if height_limit_field
            else "Height limits were not checked; --height-limit-field does that.",
        ]
        return _read(connection, "designated", dataset, notes)


def _zones(connection: Connection, dataset: str, fields: list[str | None]) -> tuple[int, list[Any]]:
    ids = dict(connection.execute("SELECT name, id FROM pgwind_core.dataset").fetchall())
    if dataset not in ids:
        raise PgwindError(
            f"No dataset is named '{dataset}'.{did_you_mean(dataset, ids)} "
            "Load the zones with `pgwind load vector FILE --class zone.wind`."
        )
    zones = connection.execute(
        """SELECT f.id, f.source_id, f.attributes FROM pgwind_core.layer l
           JOIN pgwind_core.feature f ON f.layer_id = l.id AND f.part_of IS NULL
           WHERE l.dataset_id = %s AND ST_Dimension(f.geom) = 2 ORDER BY f.id""",
        (ids[dataset],),
    ).fetchall()
    if not zones:
        raise PgwindError(f"Dataset '{dataset}' has no polygons. Load the zones with `pgwind load vector`.")
    known = sorted({name for zone in zones for name in zone.attributes})
    for field in fields:
        if field is not None and field not in known:
            raise PgwindError(
                f"No zone of '{dataset}' has a value for '{field}'.{did_you_mean(field, known)} "
                f"Its attributes are: {', '.join(known) or 'none'}."
            )
    return ids[dataset], zones


def _is_rotor_in(text: str, subject: str) -> bool:
    word = re.sub(r"^rotor|[-_ ]", "", text.casefold())
    if word not in _IS_ROTOR_IN:
        raise PgwindError(f"{subject}: '{text}' says neither rotor-in nor rotor-out. Write one of the two.")
    return _IS_ROTOR_IN[word]


def _day(text: str, subject: str) -> date:
    """An unknown day counts as a late one, so that nothing is credited without proof."""
    if not text:
        return date.max
    german = re.fullmatch(r"(\d\d?)\.(\d\d?)\.(\d{4})", text)
    try:
        if german:
            return date(int(german[3]), int(german[2]), int(german[1]))
        return date.fromisoformat(text[:10].replace("/", "-"))
    except ValueError:
        raise PgwindError(f"{subject}: '{text}' is no date. Write it as 2023-02-01 or 01.02.2023.") from None


def _state(connection: Connection, given: str | None) -> str | None:
    query = "SELECT state FROM pgwind.state_target WHERE lower(%s) IN (key, lower(state), lower(name))"
    state: str | None = value(connection, query, (given,))
    if given is not None and state is None:
        raise PgwindError(
            f"'{given}' is no state. Give two letters such as NW; pgwind.state_target lists them."
        )
    return state


def _read(
    connection: Connection, kind: Literal["potential", "designated"], name: str, notes: list[str]
) -> Targets:
    query = """SELECT region_key, region_name, region_level, state, reference_ha, studied_pct, area_ha, counted_ha,
                      counted_pct, target_2027_pct, target_2032_pct, gap_2027_ha, gap_2032_ha
               FROM pgwind.area_target WHERE kind = %s AND coalesce(scenario, dataset) = %s
               ORDER BY reference_ha DESC, region_key"""
    regions = connection.cursor(row_factory=dict_row).execute(query, (kind, name)).fetchall()
    notes.append("The targets bind whole states. For a part of one, its state's share is only a yardstick.")
    if any(row["state"] is None for row in regions):
        notes.append("Where the state is unknown, no target is shown. Load VG250, or give --state.")
    if any(row["studied_pct"] < 99.95 for row in regions):
        notes.append("Some regions are covered only in part, but percentages refer to the whole region.")
    return Targets(kind, name, regions, notes)
