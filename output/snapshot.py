"""The latest run of a scenario at one moment, and what must be said wherever its results go."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC
from typing import Any, NamedTuple

from pgwind.db.connection import Connection, Database, database_srid
from pgwind.db.results import latest_run, reading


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
            text = "The result is stale: the scenario or its data have changed since the run. Run it again."
            notes.append(Note("warning", text))
        notes += [
            Note("skipped", f"Rule '{rule}' was skipped for want of data. Its land counts as free.")
            for rule in run.skipped_rules
        ]
        notes += [Note("warning", text) for text in run.warnings]
        notes += [Note("assumption", text) for text in run.assumptions]
        credits = dict.fromkeys(dataset["credit"] for dataset in run.datasets if dataset["credit"])
        return notes + [Note("credit", text) for text in credits]


@contextmanager
def open_snapshot(database: Database, scenario: str) -> Iterator[Snapshot]:
    with reading(database) as connection:
        yield Snapshot(database, connection, latest_run(connection, scenario), database_srid(connection))


def as_text(notes: list[Note]) -> str:
    return "".join(f"{note.kind.capitalize()}: {note.text}\n" for note in notes)
