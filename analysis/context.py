"""What a step of a run works with."""

import hashlib
import json
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from psycopg.types.json import Jsonb

from pgwind.analysis.settings import Scenario
from pgwind.analysis.workers import Workers
from pgwind.db.connection import Connection, value
from pgwind.errors import PgwindError, did_you_mean
from pgwind.source import source_digest


def program_digest() -> str:
    """Stands for the code that computes results."""
    return source_digest("analysis/**/*.py", "db/*.py", "model/**/*.py", "sql/*.sql")


def digest_of(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:32]


@dataclass
class Run:
    """A scenario fixed at one moment. Steps write rows under `id`; readers see them once it is complete."""

    connection: Connection
    workers: Workers
    scenario: Scenario
    plan: dict[str, Any]  # see sql/110_plan.sql
    datasets: list[dict[str, Any]]
    inputs_digest: str
    rule_rows: list[dict[str, Any]]
    id: int = 0
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)  # figures of the present step, kept in run.steps
    steps: dict[str, dict[str, Any]] = field(default_factory=dict)  # those done so far

    def warn(self, message: str) -> None:
        """Record a doubt about the result, such as missing data."""
        if message not in self.warnings:
            self.warnings.append(message)

    def assume(self, message: str) -> None:
        """Record what was assumed for want of data or a setting."""
        if message not in self.assumptions:
            self.assumptions.append(message)

    def refusal(self, message: str) -> PgwindError:
        return PgwindError(f"Scenario '{self.scenario.name}': {message}")

    def distance_m(self, distance: float | str, key: str, variables: dict[str, float] | None = None) -> float:
        """Evaluate a `Distance` for the scenario's turbine, or for other values of D, R, HH and H."""
        if not isinstance(distance, str):
            return distance
        known = dict.fromkeys(("D", "R", "HH", "H", "LW")) | self.plan["variables"] | (variables or {})
        subject = f"Scenario '{self.scenario.name}', {key}"
        query = "SELECT pgwind_core.evaluate(%s, %s, %s)"
        return float(value(self.connection, query, (distance, Jsonb(known), subject)))

    def inputs(self, *sections: str, kinds: Collection[str] = ()) -> Any:
        """For a step's key: these sections, the datasets that they name, and all datasets of these kinds."""
        settings = self.scenario.model_dump(mode="json", include=set(sections))
        text = json.dumps(settings)
        datasets = [
            (dataset["name"], dataset["digest"])
            for dataset in self.datasets
            if dataset["kind"] in kinds or json.dumps(dataset["name"]) in text
        ]
        # Steps may tell a default from the same value given outright.
        given = self.scenario.model_dump(mode="json", include=set(sections), exclude_unset=True)
        return settings, given, datasets


@dataclass(frozen=True)
class Step:
    """A stage of a run. If an earlier run had the same key, its rows are copied instead."""

    name: str
    function: str  # "module:name", imported only when needed, since numba is slow to load
    tables: tuple[str, ...]  # of pgwind_core, with a column run_id
    inputs: Callable[[Run], Any]  # all that it depends on besides the steps before it
    is_wanted: Callable[[Run], bool] = lambda _run: True


def turbine_type(connection: Connection, name: str) -> Any:
    """The row of pgwind.turbine_type with this name."""
    row = connection.execute("SELECT * FROM pgwind.turbine_type WHERE name = %s", (name,)).fetchone()
    if row is None:
        known = [each.name for each in connection.execute("SELECT name FROM pgwind.turbine_type")]
        raise PgwindError(
            f"There is no turbine type '{name}'.{did_you_mean(name, known)} "
            "The view pgwind.turbine_type lists them; `pgwind load turbine-type` adds one."
        )
    return row
