"""placement.method = "fleet": the turbines of a register take the place of a layout."""

from collections import Counter
from typing import Any

from pgwind.analysis.context import Run
from pgwind.analysis.fleet.curves import choose_curves
from pgwind.db.copy import copy_rows
from pgwind.db.fleets import find_fleet
from pgwind.model.fleet.curves import FLAT_RATE, SYNTHETIC_CURVE, TYPE_CURVE
from pgwind.model.sizing import SYNTHETIC

_WAKE_REACH_M = 15_000.0
# Grid operators report yields under these numbers, not under that of the unit.
_PLANT_KEYS = ["EegMaStRNummer", "MaStR-Nr. der EEG-Anlage", "EEG-Anlagenschlüssel", "AnlagenschluesselEeg"]


def _fleet_rows(run: Run) -> list[Any]:
    """The turbines of the chosen status in and around the study area, and those without a position."""
    name = run.scenario.placement.fleet
    find_fleet(run.connection, name, run.refusal)
    return run.connection.execute(
        """SELECT t.source_id, t.turbine_type, t.manufacturer, t.hub_height_m, t.rotor_diameter_m,
                  t.rated_power_kw, t.commissioned_on, t.flags,
                  ST_X(t.geom) AS x, ST_Y(t.geom) AS y, ST_AsBinary(t.geom) AS wkb,
                  ST_Intersects(r.geom, t.geom) AS is_inside,
                  array_remove(ARRAY(SELECT t.attributes ->> key FROM unnest(%(keys)s::text[]) AS key), NULL)
                      AS plant_keys,
                  (SELECT min(a.number) FROM pgwind_core.area a
                   WHERE a.run_id = r.id AND ST_Intersects(a.geom, t.geom)) AS area_number
           FROM pgwind.fleet_turbine t, pgwind_core.run r
           WHERE r.id = %(run)s AND t.fleet = %(name)s AND t.status = ANY (%(status)s)
             AND (t.geom IS NULL OR t.geom && ST_Expand(r.geom, %(near)s))
           ORDER BY t.id""",
        {
            "keys": _PLANT_KEYS,
            "run": run.id,
            "name": name,
            "status": run.scenario.fleet.status,
            "near": _WAKE_REACH_M,
        },
    ).fetchall()


def _is_misplaced(row: Any) -> bool:
    """A shared position is usually that of the turbine's wind farm, and so near enough."""
    return any(flag.startswith("position") and "from that of" not in flag for flag in row.flags)


def neighbours(run: Run) -> list[Any]:
    """The fleet's turbines beyond the study area, whose wakes may reach into it."""
    return [row for row in _fleet_rows(run) if row.is_inside is False and not _is_misplaced(row)]


def _amount(rows: list[Any]) -> str:
    return f"{len(rows):,} turbines ({sum(row.rated_power_kw or 0 for row in rows) / 1000:,.1f} MW)"


def place_fleet(run: Run) -> None:
    if run.scenario.placement.repower_after_years is not None:
        raise run.refusal('method = "fleet" takes the register as it is. Remove repower_after_years.')
    near = _fleet_rows(run)
    rows = [row for row in near if row.is_inside and not _is_misplaced(row)]
    if unplaced := [row for row in near if row.is_inside is None]:
        run.warn(f"{_amount(unplaced)} of the register have no position; some may belong to this region.")
    if misplaced := [row for row in near if row.is_inside and _is_misplaced(row)]:
        run.warn(f"{_amount(misplaced)} are left out for a doubtful position; see pgwind.fleet_turbine.")
    if shared := [row for row in rows if any(flag.startswith("position") for flag in row.flags)]:
        run.warn(
            f"{_amount(shared)} stand too near another one, which spoils their wakes; see pgwind.fleet_turbine."
        )
    if not rows:
        run.warn(f"The fleet has no turbine in the region that is {' or '.join(run.scenario.fleet.status)}.")

    choices = choose_curves(run.connection, rows, allows_synthetic=run.scenario.fleet.synthetic_curves)
    turbines, matches = [], []
    for number, (row, choice) in enumerate(zip(rows, choices, strict=True), 1):
        curve_name = SYNTHETIC if choice.method == SYNTHETIC_CURVE else choice.type_name
        is_possible = row.hub_height_m and row.hub_height_m >= (choice.rotor_diameter_m or 0) / 2
        sizes = row.hub_height_m if is_possible else None, choice.rotor_diameter_m, choice.rated_power_kw
        turbines.append(
            (run.id, number, row.area_number, "fleet", row.source_id, curve_name, *sizes, row.wkb)
        )
        stated = row.turbine_type, row.manufacturer, row.commissioned_on, row.plant_keys
        matches.append((run.id, number, *stated, choice.type_name, choice.note))
    key = {"run_id": "int4", "number": "int4"}
    columns = key | {"area_number": "int4"} | dict.fromkeys(("method", "source_id", "turbine_type"), "text")
    columns |= dict.fromkeys(("hub_height_m", "rotor_diameter_m", "rated_power_kw"), "float8")
    copy_rows(run.connection, "turbine", columns | {"geom": "bytea"}, turbines)
    columns = key | {"stated_type": "text", "manufacturer": "text", "commissioned_on": "date"}
    columns |= {"plant_keys": "text[]", "matched_type": "text", "note": "text"}
    copy_rows(run.connection, "fleet_match", columns, matches)


def complete_yields(run: Run) -> None:
    """The end of the energy step: the flat rate where it found no yield, and the reason for each method."""
    hours = run.scenario.fleet.flat_rate_hours
    rows = run.connection.execute(
        """UPDATE pgwind_core.turbine_yield y SET
               gross_yield_mwh = coalesce(y.gross_yield_mwh, %(hours)s * t.rated_power_kw / 1000),
               net_yield_mwh = coalesce(y.net_yield_mwh, %(hours)s * t.rated_power_kw / 1000),
               yield_method = CASE
                   WHEN y.net_yield_mwh IS NOT NULL AND t.turbine_type = %(synthetic)s THEN %(synthetic_curve)s
                   WHEN y.net_yield_mwh IS NOT NULL THEN %(type_curve)s
                   WHEN t.rated_power_kw IS NOT NULL THEN %(flat_rate)s END,
               yield_note = concat_ws(' ', CASE
                   WHEN t.hub_height_m IS NULL THEN 'The hub height is unknown or impossible.'
                   WHEN y.wind_speed_ms IS NULL THEN 'There is no wind data here.' END, m.note)
           FROM pgwind_core.turbine t JOIN pgwind_core.fleet_match m USING (run_id, number)
           WHERE y.run_id = %(run)s AND (t.run_id, t.number) = (y.run_id, y.number)
           RETURNING y.yield_method, t.hub_height_m IS NOT NULL AND y.wind_speed_ms IS NULL AS lacks_wind""",
        {
            "run": run.id,
            "hours": hours,
            "synthetic": SYNTHETIC,
            "synthetic_curve": SYNTHETIC_CURVE,
            "type_curve": TYPE_CURVE,
            "flat_rate": FLAT_RATE,
        },
    ).fetchall()
    counts = Counter(row.yield_method for row in rows)
    run.assume(
        f"Of {len(rows):,} turbines, {counts[TYPE_CURVE]:,} have their type's power curve, "
        f"{counts[SYNTHETIC_CURVE]:,} a synthetic one and {counts[FLAT_RATE]:,} the flat rate of {hours:,g} "
        "full-load hours, which includes all losses."
    )
    if calm := sum(row.lacks_wind for row in rows):
        run.warn(
            f"{calm:,} turbines have no wind data, and so at best the flat rate. Use `pgwind load wind`."
        )
    if counts[None]:
        run.warn(f"{counts[None]:,} turbines have neither a known type nor a rated power, and so no yield.")
