"""Running a scenario. Nothing that a reader sees changes until the last commit."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

import psycopg
from psycopg import sql
from psycopg.types.json import Jsonb

import pgwind
from pgwind.analysis.context import Run, Step, digest_of, program_digest
from pgwind.analysis.preparation import prepare
from pgwind.analysis.scenario_file import presets, read_scenario
from pgwind.analysis.scenario_rows import store_scenario
from pgwind.analysis.settings import Scenario
from pgwind.analysis.steps import STEPS, TOTALS
from pgwind.analysis.workers import Workers, open_workers
from pgwind.db.connection import Connection, Database, value
from pgwind.db.errors import explain, refusals
from pgwind.db.locks import Lock, acquire
from pgwind.db.results import stored_names
from pgwind.errors import PgwindError

Until = Literal["areas", "placement"]


@dataclass(frozen=True)
class RunResult:
    scenario: str
    run_id: int
    was_current: bool  # nothing had changed, so the earlier run stands


@dataclass(frozen=True)
class Session:
    """A connection and workers. While it is open, no load commits."""

    connection: Connection
    workers: Workers

    @contextmanager
    def trial(
        self, scenario: Scenario, until: Until | None = None, allow_missing: bool = False
    ) -> Iterator[Run]:
        """Run a variant without storing it. Its rows exist, under `run.id`, until the block ends."""
        run = prepare(self.connection, self.workers, scenario, allow_missing)
        with recorded(run, until, "trial"):
            run_steps(run, until)
            yield run
            self.connection.execute("DELETE FROM pgwind_core.run WHERE id = %s", (run.id,))


@contextmanager
def open_session(
    database: Database, jobs: int | None = None, scheduler: str | None = None
) -> Iterator[Session]:
    with refusals(), database.connect() as connection, open_workers(database, jobs, scheduler) as workers:
        acquire(connection, Lock.DATA, shared=True, session=True, waiting_for="a load to commit")
        yield Session(connection, workers)


def run_scenario(
    database: Database,
    source: str | Path | Scenario,
    *,
    until: Until | None = None,
    allow_missing: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> RunResult:
    """Run a scenario file or a stored scenario, redoing only what has changed."""
    with open_session(database, jobs, scheduler) as session:
        connection = session.connection
        given = _resolve(connection, source)
        name = given if isinstance(given, str) else given.name
        acquire(connection, Lock.SCENARIO, name, session=True, waiting_for=f"another run of '{name}'")
        with _naming(source if given is not source and not isinstance(given, str) else None):
            run = prepare(connection, session.workers, given, allow_missing)
        if (current_id := _current_run(run, until)) is not None:
            if isinstance(given, Scenario):
                store_scenario(connection, given)
            return RunResult(name, current_id, was_current=True)
        with recorded(run, until, "result"):
            run_steps(run, until)
            with connection.transaction():
                if isinstance(given, Scenario):
                    store_scenario(connection, given)
                _publish(run)
        return RunResult(name, run.id, was_current=False)


def _resolve(connection: Connection, source: str | Path | Scenario) -> str | Scenario:
    """The name of a stored scenario, or a scenario that is yet to be stored."""
    if isinstance(source, Scenario) or (isinstance(source, str) and source in stored_names(connection)):
        return source
    if isinstance(source, Path) or source.lower().endswith((".toml", ".txt")) or _is_file(source):
        return read_scenario(connection, Path(source))
    if source in presets():
        raise PgwindError(
            f"The preset '{source}' names no region. Write a scenario file with the lines "
            f'extends = "{source}" and region = "KEY", and run that.'
        )
    return source


def _is_file(text: str) -> bool:
    with suppress(OSError, ValueError):
        return Path(text).is_file()
    return False


@contextmanager
def _naming(file: object | None) -> Iterator[None]:
    try:
        with refusals():
            yield
    except PgwindError as error:
        if file is None:
            raise
        raise PgwindError(f"{file}: {error}") from None


def _current_run(run: Run, until: Until | None) -> int | None:
    """The scenario's latest run, if it had the same inputs and went at least as far."""
    far_enough = {"areas": ["areas", "placement"], "placement": ["placement"], None: []}[until]
    found: int | None = value(
        run.connection,
        """SELECT r.id FROM pgwind_core.latest_run latest JOIN pgwind_core.run r ON r.id = latest.run_id
           WHERE latest.scenario = %s AND r.inputs_digest = %s AND r.program_digest = %s
             AND (r.until IS NULL OR r.until = ANY (%s))""",
        (run.scenario.name, run.inputs_digest, program_digest(), far_enough),
    )
    return found


@contextmanager
def recorded(run: Run, until: Until | None, purpose: str) -> Iterator[None]:
    """Give the run its row, and mark that as failed if the block raises."""
    connection = run.connection
    with connection.transaction():
        run.id = value(
            connection,
            """INSERT INTO pgwind_core.run (scenario, purpose, until, version, settings, datasets, plan,
                   inputs_digest, program_digest, skipped_rules, geom)
               VALUES (%(name)s, %(purpose)s, %(until)s, %(version)s, %(settings)s, %(datasets)s, %(plan)s,
                   %(inputs)s, %(program)s, %(skipped)s, pgwind_core.study_area(%(plan)s))
               RETURNING id""",
            {
                "name": run.scenario.name,
                "purpose": purpose,
                "until": until,
                "version": pgwind.__version__,
                "settings": Jsonb(
                    run.scenario.model_dump(mode="json", by_alias=True) | {"rules": run.rule_rows}
                ),
                "datasets": Jsonb(run.datasets),
                "plan": Jsonb(run.plan),
                "inputs": run.inputs_digest,
                "program": program_digest(),
                "skipped": [gap["rule"] for gap in run.plan["missing"] if gap["is_skipped"]],
            },
        )
        connection.execute("SELECT pg_advisory_lock(%s::integer, %s::integer)", (int(Lock.RUN), run.id))
    try:
        yield
    except BaseException as error:
        cause = "The run was interrupted." if isinstance(error, KeyboardInterrupt) else explain(error)
        # If the server is gone, the freed lock tells readers that the run is over.
        with suppress(psycopg.Error):
            connection.execute(
                """UPDATE pgwind_core.run SET status = 'failed', error = %s, finished_at = clock_timestamp()
                   WHERE id = %s""",
                (cause or str(error) or repr(error), run.id),
            )
        raise
    finally:
        with suppress(psycopg.Error):
            connection.execute("SELECT pg_advisory_unlock(%s::integer, %s::integer)", (int(Lock.RUN), run.id))


def run_steps(run: Run, until: Until | None) -> None:
    from pgwind.analysis.coverage import warn_of_thin_data

    warn_of_thin_data(run)
    names = [step.name for step in STEPS]
    wanted = STEPS[: names.index(until) + 1] if until else STEPS
    before = program_digest()
    for step in (*wanted, TOTALS):
        if step.is_wanted(run):
            key = digest_of(before, step.name, step.inputs(run))
            record = run.steps[step.name] = _reuse(run, step, key) or _compute(run, step, key)
            for table in step.tables:
                run.connection.execute("CALL pgwind_core.count_run_rows(%s)", (table,))
            run.warnings += [text for text in record["warnings"] if text not in run.warnings]
            run.assumptions += [text for text in record["assumptions"] if text not in run.assumptions]
            # A step that states its outcome spares the later ones when a change made no difference.
            before = digest_of(program_digest(), record["outcome"]) if "outcome" in record else key


def _compute(run: Run, step: Step, key: str) -> dict[str, Any]:
    started = time.perf_counter()
    module, _, function = step.function.partition(":")
    earlier = run.warnings, run.assumptions
    run.warnings, run.assumptions, run.details = [], [], {}
    getattr(import_module(module), function)(run)
    record = run.details | {"key": key, "warnings": run.warnings, "assumptions": run.assumptions}
    run.warnings, run.assumptions = earlier
    return record | {"seconds": round(time.perf_counter() - started, 3), "is_reused": False}


def _reuse(run: Run, step: Step, key: str) -> dict[str, Any] | None:
    connection = run.connection
    source = connection.execute(
        """SELECT id, steps -> %(step)s AS record FROM pgwind_core.run
           WHERE status = 'complete' AND steps -> %(step)s ->> 'key' = %(key)s ORDER BY id DESC LIMIT 1""",
        {"step": step.name, "key": key},
    ).fetchone()
    if source is None:
        return None
    for name in step.tables:
        table = sql.Identifier("pgwind_core", name)
        described = connection.execute(sql.SQL("SELECT * FROM {} LIMIT 0").format(table)).description or []
        columns = sql.SQL(", ").join(
            sql.Identifier(c.name) for c in described if c.name not in ("id", "run_id")
        )
        connection.execute(
            sql.SQL("INSERT INTO {0} (run_id, {1}) SELECT %s, {1} FROM {0} WHERE run_id = %s").format(
                table, columns
            ),
            (run.id, source.id),
        )
    return dict(source.record, is_reused=True)


def _publish(run: Run) -> None:
    run.connection.execute(
        """UPDATE pgwind_core.run SET status = 'complete', finished_at = clock_timestamp(),
               scenario_id = (SELECT id FROM pgwind.scenario WHERE name = run.scenario),
               steps = %s, warnings = %s, assumptions = %s
           WHERE id = %s""",
        (Jsonb(run.steps), run.warnings, run.assumptions, run.id),
    )
