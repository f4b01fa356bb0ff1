"""All that a report shows, read in one snapshot."""

from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from pgwind.db.connection import Connection, Database, one, value
from pgwind.db.findings import RunFinding, from_records, read_findings
from pgwind.output.report.layers import Frame, Layers, frame_around, pixel_m, read_layers
from pgwind.output.report.noise import Marks, Nuisance, read_lines, read_nuisance
from pgwind.output.report.rules import Rules, read_rules
from pgwind.output.report.sites import Site, Sites, Wanted, read_marked_land, read_neighbours, read_sites
from pgwind.output.snapshot import open_snapshot

Columns = dict[str, NDArray[np.float64]]

MAX_REGIONS = 60  # of each level
MAX_SWEEP_ROWS = 21
_AROUND_A_SITE_M = 1100  # takes in the nearest villages


@dataclass(frozen=True)
class Level:
    """The regions of one level, or those of them with most candidate area."""

    name: str
    count: int
    rows: list[Any]


@dataclass(frozen=True)
class Sweep:
    steps: list[Any]
    findings: list[RunFinding]

    @property
    def is_extra(self) -> bool:
        """Whether the steps are changes, as the varied rules have no distance in common."""
        return any(step.distance_m is None for step in self.steps)

    @property
    def listed_steps(self) -> list[Any]:
        picks = np.linspace(0, len(self.steps) - 1, min(len(self.steps), MAX_SWEEP_ROWS)).round()
        return [self.steps[int(index)] for index in picks]


@dataclass(frozen=True)
class FactSheet:
    site: Site
    neighbours: Any
    layers: Layers
    marked: dict[str, Any]  # by restriction
    marks: list[Marks]


@dataclass(frozen=True)
class Content:
    run: Any  # see db.results.latest_run
    variables: dict[str, float]  # D, H and so on
    total: Any  # the row of pgwind.scenario_summary
    shows_areas: bool
    levels: list[Level]
    rules: Rules
    turbines: Columns  # NaN where unknown
    sweeps: list[Sweep]
    targets: list[Any]
    encirclement: list[Any]  # the main result first
    encircled: list[Any]
    layers: Layers
    detail: Layers | None  # closer, where all results lie in a small part of the study area
    sites: Sites | None
    fact_sheets: list[FactSheet]
    nuisance: Nuisance | None
    findings: list[RunFinding]
    encirclement_findings: list[RunFinding]
    credits: list[str]


def is_fleet(run: Any) -> bool:
    return bool(run.settings["placement"]["method"] == "fleet")


def shows_areas(run: Any) -> bool:
    """A fleet without rules has its whole region as candidate area, which is no finding."""
    return not is_fleet(run) or any(rule["enabled"] for rule in run.settings["rules"])


def read_content(
    database: Database,
    scenario: str | None,
    run_id: int | None = None,
    *,
    measure_rules: bool = True,
    wanted: Wanted | None = None,
) -> Content:
    with open_snapshot(database, scenario, run_id) as snapshot:
        connection, run, scenario = snapshot.connection, snapshot.run, snapshot.run.scenario
        plan = one(connection, "SELECT plan FROM pgwind_core.run WHERE id = %s", (run.id,)).plan
        total = one(connection, "SELECT * FROM pgwind.scenario_summary WHERE scenario = %s", (scenario,))
        levels = _levels(connection, run)
        # The live views would show today's rules and data, which are not those of a stale run.
        is_live = measure_rules and not run.is_stale
        land = shapely.from_wkb(
            value(connection, "SELECT geom FROM pgwind_core.run WHERE id = %s", (run.id,))
        )
        frame, turbines = frame_around(land.bounds), _turbines(connection, run)
        wanted = wanted or Wanted()
        has_sites = (shows_areas(run) and "outlines" in run.steps) or wanted.plan or wanted.sheets
        sites = read_sites(connection, run, wanted, pixel_m(frame) / 12) if has_sites else None
        closer = _closer_frame(connection, run, land, frame, sites)
        read = partial(read_layers, connection, run, land, with_areas=shows_areas(run))
        fullest = read(closer or frame, with_zones=is_live, with_encirclement=True)
        return Content(
            run=run,
            variables=plan.get("variables", {}),
            total=total,
            shows_areas=shows_areas(run),
            levels=levels,
            rules=read_rules(connection, run, plan, total.studied_ha, may_measure=is_live),
            turbines=turbines,
            sweeps=[] if run.is_earlier else _sweeps(connection, run),
            targets=_targets(connection, run, total, levels),
            encirclement=connection.execute(
                """SELECT * FROM pgwind.encirclement_summary WHERE scenario = %s
                   ORDER BY status_scenario IS NOT NULL, turbines, status_scenario""",
                (scenario,),
            ).fetchall(),
            encircled=_encircled(connection, run),
            layers=read(frame) if closer else fullest,
            detail=fullest if closer else None,
            sites=sites,
            credits=sorted(snapshot.credits([wanted.plan] if wanted.plan else [])),
            fact_sheets=[_fact_sheet(connection, run, land, site) for site in sites.with_sheet]
            if sites
            else [],
            nuisance=read_nuisance(connection, run, closer or frame),
            findings=read_findings(connection, scenario),
            encirclement_findings=_encirclement_findings(connection, run),
        )


def _closer_frame(
    connection: Connection, run: Any, land: Any, frame: Frame, sites: Sites | None
) -> Frame | None:
    """Around the known land and all sites, if most of the study area is unknown."""
    query = "SELECT array_agg(ST_AsBinary(geom)) FROM pgwind_core.unknown_land WHERE run_id = %s"
    unknown = shapely.from_wkb(
        value(
            connection,
            query,
            (run.id,),
        )
        or []
    )
    if not sites or not sites.count or shapely.area(unknown).sum() < 0.5 * land.area:
        return None
    # The buffer takes the slivers with it that two roundings of one border leave.
    known = land.difference(shapely.union_all(shapely.buffer(unknown, pixel_m(frame), quad_segs=1)))
    closer = frame_around(tuple(shapely.total_bounds([known, *sites.shapes])), margin_m=500)
    return closer if pixel_m(closer) < pixel_m(frame) / 2 else None


def _fact_sheet(connection: Connection, run: Any, land: Any, site: Site) -> FactSheet:
    frame = frame_around(site.shape.bounds, 0.66, _AROUND_A_SITE_M)
    return FactSheet(
        site,
        read_neighbours(connection, run, site),
        read_layers(connection, run, land, frame),
        read_marked_land(connection, run, site),
        read_lines(connection, run, frame),
    )


def _encircled(connection: Connection, run: Any) -> list[Any]:
    """A settlement without a name of its own takes that of a place in it, or else is told by the nearest one."""
    return connection.execute(
        """SELECT coalesce(name, (
                      SELECT pgwind_core.feature_name(attributes) FROM pgwind_core.feature f
                      WHERE layer_id = ANY (places) AND ST_DWithin(f.geom, s.geom, 100)
                      ORDER BY f.geom <-> middle, 1 LIMIT 1)) AS name,
                  pgwind_core.nearest_name(middle, places) AS place,
                  max_span_deg, is_closed_ring, ST_X(middle) AS x, ST_Y(middle) AS y
           FROM pgwind.encirclement_settlement s, ST_PointOnSurface(geom) AS middle,
               pgwind_core.layer_ids_near(middle, 'place.settlement') AS places
           WHERE scenario = %s AND is_encircled ORDER BY max_span_deg DESC, 1, x, y""",
        (run.scenario,),
    ).fetchall()


def _levels(connection: Connection, run: Any) -> list[Level]:
    rows = connection.execute(
        """SELECT *, 100 * area_ha / studied_ha AS area_pct, 100 * studied_ha / region_ha AS studied_pct
           FROM pgwind_core.region_result WHERE run_id = %s AND NOT is_total
           ORDER BY avg(region_ha) OVER (PARTITION BY region_level) DESC, region_level,
                    CASE WHEN %s THEN area_ha ELSE capacity_mw END DESC, number""",
        (run.id, shows_areas(run)),
    ).fetchall()
    grouped = [(name, list(members)) for name, members in groupby(rows, lambda row: row.region_level)]
    return [Level(name, len(members), members[:MAX_REGIONS]) for name, members in grouped]


def _turbines(connection: Connection, run: Any) -> Columns:
    found = connection.execute(
        """SELECT ST_X(t.geom) AS x, ST_Y(t.geom) AS y, t.rated_power_kw, y.wind_speed_ms,
                  y.gross_yield_mwh, y.net_yield_mwh, y.wake_loss_pct, c.lcoe_eur_mwh,
                  1000 * y.net_yield_mwh / nullif(t.rated_power_kw, 0) AS full_load_hours,
                  y.yield_method = 'flat rate' IS TRUE AS is_flat_rate
           FROM pgwind_core.turbine t
           LEFT JOIN pgwind_core.turbine_yield y USING (run_id, number)
           LEFT JOIN pgwind_core.turbine_cost c USING (run_id, number)
           WHERE run_id = %s ORDER BY number""",
        (run.id,),
    )
    names = [column.name for column in found.description or ()]
    return dict(zip(names, np.array(found.fetchall(), float).reshape(-1, len(names)).T, strict=True))


def _sweeps(connection: Connection, run: Any) -> list[Sweep]:
    rows = connection.execute(
        """SELECT w.rule, w.rules, pgwind_core.findings_of(w.findings, w.warnings, '{}') AS findings,
                  NOT pgwind_core.agree(w.inputs, run.inputs) AS is_of_other_inputs,
                  r.*, 100 * r.area_ha / r.studied_ha AS area_pct
           FROM pgwind_core.run JOIN pgwind_core.sweep w USING (scenario_id)
           JOIN pgwind_core.sweep_result r ON r.sweep_id = w.id AND r.is_total
           WHERE run.id = %s ORDER BY w.rule, r.distance_m, r.extra_m""",
        (run.id,),
    )
    grouped = [list(steps) for _, steps in groupby(rows, lambda row: row.rule)]
    return [Sweep(steps, from_records(steps[0].findings)) for steps in grouped]


def _encirclement_findings(connection: Connection, run: Any) -> list[RunFinding]:
    query = """SELECT pgwind_core.findings_of(e.findings, e.warnings, e.assumptions)
               FROM pgwind_core.run JOIN pgwind_core.encirclement e USING (scenario_id)
               WHERE run.id = %s AND e.status_scenario IS NULL"""
    return from_records(value(connection, query, (run.id,)) or [])


def _targets(connection: Connection, run: Any, total: Any, levels: list[Level]) -> list[Any]:
    """For the study area and the largest regions within it. Designated zones are listed beside the potential."""
    # A region that was studied only in part would seem to miss its target.
    within = [[row.region_key for row in level.rows if row.studied_pct > 99] for level in levels]
    keys = [total.region_key, *next(filter(None, within), [])]
    return connection.execute(
        """SELECT * FROM pgwind.area_target
           WHERE (scenario = %(scenario)s OR kind <> 'potential' AND area_ha > 0 AND %(is_latest)s)
             AND region_key = ANY (%(keys)s)
           ORDER BY plan NULLS FIRST, dataset NULLS FIRST, array_position(%(keys)s, region_key), reference_ha DESC""",
        {"scenario": run.scenario, "keys": keys, "is_latest": not run.is_earlier},
    ).fetchall()
