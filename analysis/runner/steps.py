"""The steps of a run in their order, each computed or else taken from an earlier run."""

import time
from dataclasses import asdict
from typing import Any, Literal

from psycopg import sql
from psycopg.types.json import Jsonb

from pgwind.analysis.context.run import Ledger, Run, digest_of, program_digest
from pgwind.analysis.context.step import Step, preloading
from pgwind.analysis.runner.findings import complete_findings
from pgwind.analysis.steps import areas, cost, energy, noise, outlines, placement, receptors, shadow, totals
from pgwind.basics.findings import Finding
from pgwind.db.connection import value

Until = Literal["areas", "placement"]

STEPS = (
    areas.STEP,
    outlines.STEP,
    receptors.STEP,
    placement.STEP,
    noise.STEP,
    shadow.STEP,
    energy.STEP,
    cost.STEP,
)
_SQL_STEPS = 2  # so many at the start need neither numpy nor numba


def run_steps(run: Run, until: Until | None) -> None:
    names = [step.name for step in STEPS]
    last = outlines.STEP.name if until == "areas" else until
    wanted = STEPS[: names.index(last) + 1] if last else STEPS
    before = program_digest()
    with preloading(["pgwind.analysis.steps.warm_up"] if placement.STEP in wanted else []):
        for step in wanted[:_SQL_STEPS]:
            before = _take(run, step, before)
    for step in (*wanted[_SQL_STEPS:], totals.STEP):
        before = _take(run, step, before)
    run.connection.execute("CALL pgwind_core.count_run_rows('shown_piece')")
    complete_findings(run)


def _take(run: Run, step: Step, before: str) -> str:
    """`before` stands for the results of the earlier steps. Return what stands for them and this one."""
    if not step.is_wanted(run):
        return before
    after = before if step.reads_earlier_steps else _study_digest(run)
    record = run.steps[step.name] = _reuse(run, step, after) or _compute(run, step, after)
    for table in step.tables:
        run.connection.execute("CALL pgwind_core.count_run_rows(%s)", (table,))
    run.findings += [Finding(**fields) for fields in record["findings"]]
    # A step that states its outcome spares the later ones when a change made no difference.
    if "outcome" in record:
        return digest_of(program_digest(), record["outcome"])
    return digest_of(before, record["key"])


def _study_digest(run: Run) -> str:
    query = "SELECT md5(ST_AsBinary(geom)) FROM pgwind_core.run WHERE id = %s"
    return digest_of(program_digest(), value(run.connection, query, (run.id,)))


def _compute(run: Run, step: Step, before: str) -> dict[str, Any]:
    started = time.perf_counter()
    earlier, run.findings, run.details = run.findings, [], {}
    ledger = run.ledger = Ledger(step.name)
    with run.inputs.recording() as read:
        step.compute(run)
    run.connection.execute(
        "INSERT INTO pgwind_core.used_pieces VALUES (%s, %s, %s::uuid[])", (run.id, step.name, [*ledger.keys])
    )
    run.details |= {"pieces": len(ledger.keys), "pieces_computed": ledger.computed}
    inputs = run.inputs.digests(read)
    record = run.details | {"warnings": run.warnings, "assumptions": run.assumptions}
    record |= {"after": before, "inputs": inputs, "key": digest_of(before, step.name, inputs)}
    record["findings"], run.findings = [asdict(each) for each in run.findings], earlier
    return record | {"seconds": round(time.perf_counter() - started, 3), "is_reused": False}


def _reuse(run: Run, step: Step, before: str) -> dict[str, Any] | None:
    """A step's course depends only on what it reads. So if all that it once read is the same, so is its result."""
    connection = run.connection
    earlier = """SELECT id, steps -> %(step)s AS record FROM pgwind_core.run
                 WHERE status = 'complete' AND steps -> %(step)s ->> 'after' = %(before)s"""
    parameters: dict[str, Any] = {"step": step.name, "before": before}
    query = f"SELECT DISTINCT jsonb_object_keys(record -> 'inputs') AS name FROM ({earlier}) AS earlier"
    present = run.inputs.digests([row.name for row in connection.execute(query, parameters)])
    with connection.transaction():
        # The lock keeps the run from being deleted while its rows are copied.
        source = connection.execute(
            f"{earlier} AND steps -> %(step)s -> 'inputs' <@ %(present)s ORDER BY id DESC LIMIT 1 FOR KEY SHARE",
            parameters | {"present": Jsonb(present)},
        ).fetchone()
        if source is None:
            return None
        for table in step.tables:
            _copy_rows(run, table, source.id)
        for table in ("used_pieces", "shown_piece"):
            _copy_rows(run, table, source.id, sql.SQL("step = {}").format(step.name))
    run.inputs.adopt(source.record["inputs"])
    return dict(source.record, is_reused=True)


def _copy_rows(run: Run, name: str, source_id: int, only: sql.Composable | None = None) -> None:
    table = sql.Identifier("pgwind_core", name)
    described = run.connection.execute(sql.SQL("SELECT * FROM {} LIMIT 0").format(table)).description or []
    columns = sql.SQL(", ").join(sql.Identifier(c.name) for c in described if c.name not in ("id", "run_id"))
    statement = sql.SQL("INSERT INTO {0} (run_id, {1}) SELECT %s, {1} FROM {0} WHERE run_id = %s AND {2}")
    run.connection.execute(statement.format(table, columns, only or sql.SQL("true")), (run.id, source_id))
