"""`pgwind encirclement`: from a scenario's latest run to stored zones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pgwind.analysis.encirclement.inputs import PLACED, Study, read_settlements, read_turbines
from pgwind.analysis.encirclement.store import Outcome, store_outcome
from pgwind.analysis.encirclement.survey import observers_of, survey
from pgwind.analysis.encirclement.zones import compute_zones
from pgwind.analysis.run import open_session
from pgwind.analysis.scenario_rows import fetch_scenario
from pgwind.analysis.settings import Scenario
from pgwind.analysis.settings.encirclement import EncirclementSettings, Observers
from pgwind.analysis.validation import validated
from pgwind.db.connection import Connection, Database, value
from pgwind.db.locks import Lock, acquire
from pgwind.db.results import latest_run
from pgwind.model.encirclement.groups import groups_of, sectors_of

# Hennecke's four scenarios. A turbine of unknown status is taken to stand.
STATUS_SCENARIOS = {
    "operating": ["operating", "unknown"],
    "with-permitting": ["operating", "unknown", "approved", "planned"],
    "with-shut-down": ["operating", "unknown", "shut-down"],
    "all": ["operating", "unknown", "approved", "planned", "shut-down"],
}


@dataclass(frozen=True)
class Encirclement:
    """Rows of the views encirclement_summary, encirclement_share and encirclement_statistics."""

    summary: dict[str, Any]
    status_scenarios: list[dict[str, Any]]
    shares: list[dict[str, Any]]
    statistics: list[dict[str, Any]]


def compute_encirclement(
    database: Database,
    scenario: str,
    *,
    observers: Observers | None = None,
    fleet: str | None = None,
    status: Sequence[str] | None = None,
    fleet_only: bool = False,
    status_scenarios: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Encirclement:
    """Compute and store the zones. `observers`, `fleet` and `status` override the table [encirclement]."""
    with open_session(database, jobs, scheduler) as session:
        connection = session.connection
        acquire(connection, Lock.SCENARIO, scenario, session=True, waiting_for=f"a run of '{scenario}'")
        with connection.transaction():
            connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            run, stored = latest_run(connection, scenario), fetch_scenario(connection, scenario)
            settings = _settings(
                stored, observers=observers, fleet=fleet, status=list(status) if status else None
            )
            study = Study(connection, session.workers, stored, settings, run.id)
            fleet_only = fleet_only or run.until == "areas"
            query = "SELECT pgwind_core.encirclement_digest(%s, %s, %s)"
            digest = value(connection, query, (scenario, study.fleet, fleet_only))
        _check(study, run, fleet_only, bool(status or status_scenarios))
        _compute(study, fleet_only, status_scenarios, digest)
        return _read(connection, scenario)


def _settings(scenario: Scenario, **options: Any) -> EncirclementSettings:
    given = scenario.encirclement.model_dump(exclude_unset=True)
    given |= {key: item for key, item in options.items() if item is not None}
    if _is_run_of(scenario, given.get("fleet") or scenario.placement.fleet):
        given.setdefault("status", scenario.fleet.status)
    return validated({"name": scenario.name, "encirclement": given}, "The options").encirclement


def _is_run_of(scenario: Scenario, fleet: str | None) -> bool:
    return scenario.placement.method == "fleet" and scenario.placement.fleet == fleet


def _check(study: Study, run: Any, fleet_only: bool, needs_fleet: bool) -> None:
    remedy = 'Name one with --fleet, or with fleet = "NAME" under [encirclement].'
    if study.fleet is None and run.until == "areas":
        raise study.refusal(f"its latest run placed no turbines. Run it in full, or count a fleet. {remedy}")
    if study.fleet is None and (fleet_only or needs_fleet):
        raise study.refusal(f"--fleet-only, --status and --status-scenarios need a fleet. {remedy}")
    if fleet_only:
        study.assumptions.append(f"Only the fleet '{study.fleet}' counts, and no turbine of the scenario.")
    elif run.is_stale:
        study.warnings.append("The turbines are those of a stale run. Use `pgwind run` first.")


def _compute(study: Study, fleet_only: bool, status_scenarios: bool, digest: str) -> None:
    settlements = read_settlements(study)
    observers, settlement = observers_of(study, settlements)
    turbines = read_turbines(study, observers, with_run=not fleet_only, repowered=not fleet_only)
    sightings = survey(study, observers, turbines)
    choices: dict[str | None, list[str]] = {None: list(study.settings.status)}
    choices.update(STATUS_SCENARIOS.items() if status_scenarios else ())
    # A run of the fleet itself would bring its own choice of statuses into every other choice.
    is_run_the_fleet = _is_run_of(study.scenario, study.fleet)
    outcomes = []
    known: dict[bytes, Any] = {}
    for name, statuses in choices.items():
        is_counted = turbines.counted(statuses if is_run_the_fleet else [PLACED, *statuses])
        groups = groups_of(*sightings.of(is_counted), len(observers), study.limits)
        if (key := is_counted.tobytes()) not in known:
            known[key] = compute_zones(study, settlements, observers, sectors_of(groups, study.limits))
        span_deg = np.fmax.reduce(groups[:, :, 1], axis=1)
        outcomes.append(Outcome(name, statuses, turbines.xy[is_counted], settlement, span_deg, known[key]))
    with study.connection.transaction():
        study.connection.execute(
            """DELETE FROM pgwind_core.encirclement
               WHERE scenario_id = (SELECT scenario_id FROM pgwind_core.run WHERE id = %s)""",
            (study.run_id,),
        )
        for outcome in outcomes:
            store_outcome(study, settlements, outcome, fleet_only, digest)


def _read(connection: Connection, scenario: str) -> Encirclement:
    def rows(view: str, order: str) -> list[dict[str, Any]]:
        query = f"""SELECT * FROM pgwind.{view} WHERE scenario = %s
                    ORDER BY array_position(%s, status_scenario) NULLS FIRST, {order}"""
        return [row._asdict() for row in connection.execute(query, (scenario, list(STATUS_SCENARIOS)))]

    summary, *others = rows("encirclement_summary", "1")
    shares = rows("encirclement_share", "region_level, region_key")
    return Encirclement(summary, others, shares, rows("encirclement_statistics", "region_level, zone"))
