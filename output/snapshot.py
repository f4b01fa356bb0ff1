"""The latest run of a scenario at one moment, and what must be said wherever its results go."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC
from typing import Any, NamedTuple

from pgwind.basics.findings import finding
from pgwind.basics.wording import worded
from pgwind.db.connection import Connection, Database, database_srid, value
from pgwind.db.plans import plan_credits
from pgwind.db.results import choose_run, latest_run, reading


class Note(NamedTuple):
    kind: str  # run, warning, skipped, assumption or credit
    text: str


@dataclass(frozen=True)
class Snapshot:
    """Loads, edits and runs that commit later do not show on `connection`."""

    database: Database
    connection: Connection
    run: Any
    srid: int

    def notes(self) -> list[Note]:
        run = self.run
        finished = f"{run.finished_at.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
        notes = [Note("run", f"Scenario '{run.scenario}', run {run.id} of {finished}, pgwind {run.version}.")]
        if run.is_stale:
            notes.append(Note("warning", finding("stale").say()))
        notes += [Note("skipped", worded("skipped-rule", {"rule": rule}, "en")) for rule in run.skipped_rules]
        notes += [Note("warning", text) for text in run.warnings]
        notes += [Note("assumption", text) for text in run.assumptions]
        return notes + [Note("credit", text) for text in self.credits()]

    def credits(self, shown_plans: Sequence[str] = ()) -> list[str]:
        """Of the run's data and the plan that it filled, and of plans that are drawn beside it."""
        query = "SELECT plan ->> 'plan_credit' FROM pgwind_core.run WHERE id = %s"
        texts = [dataset["credit"] for dataset in self.run.datasets]
        texts += [value(self.connection, query, (self.run.id,)), *plan_credits(self.connection, shown_plans)]
        return list(dict.fromkeys(filter(None, texts)))


@contextmanager
def open_snapshot(database: Database, scenario: str | None, run_id: int | None = None) -> Iterator[Snapshot]:
    with reading(database) as connection:
        run = latest_run(connection, choose_run(connection, scenario, run_id))
        yield Snapshot(database, connection, run, database_srid(connection))


def as_text(notes: list[Note]) -> str:
    return "".join(f"{note.kind.capitalize()}: {note.text}\n" for note in notes)
