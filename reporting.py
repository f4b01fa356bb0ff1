"""Computing what a report shows beyond its run, and then writing it."""

from dataclasses import dataclass
from pathlib import Path

from pgwind.analysis.impact import rule_impact
from pgwind.analysis.targets import potential_targets
from pgwind.db.connection import Database, one
from pgwind.db.errors import refusals
from pgwind.db.results import latest_run
from pgwind.errors import PgwindError
from pgwind.output.files import check_target, replacing
from pgwind.output.report.content import read_content, shows_areas
from pgwind.output.report.language import Code, Language
from pgwind.output.report.page import render

# For more than a large district, measuring the rules takes minutes: that is left to `pgwind impact`.
MAX_IMPACT_HA = 300_000


@dataclass(frozen=True)
class ReportResult:
    path: Path
    scenario: str
    run_id: int
    is_stale: bool
    skipped_rules: list[str]
    lacks_impact: bool


def write_report(
    database: Database,
    scenario: str,
    path: str | Path,
    *,
    language: Code = "en",
    impact: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> ReportResult:
    """Write the scenario's latest run as one HTML file. An earlier file is replaced only by a whole one.

    With `impact=False`, the rules' impact is shown only if it is stored, and their zones are not mapped.
    """
    path, words = Path(path), Language(language)
    if path.suffix.lower() not in (".html", ".htm"):
        raise PgwindError(
            f"{path}: a report is HTML, so end its name in .html. For a PDF, print it from a browser."
        )
    check_target(path)
    _store_answers(database, scenario, impact, jobs, scheduler)
    content = read_content(database, scenario, measure_rules=impact)
    page = render(content, words)
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")
    run = content.run
    return ReportResult(path, scenario, run.id, run.is_stale, run.skipped_rules, content.rules.lacks_impact)


def _store_answers(
    database: Database, scenario: str, impact: bool, jobs: int | None, scheduler: str | None
) -> None:
    with refusals(), database.connect() as connection:
        run = latest_run(connection, scenario)
        state = one(
            connection,
            """SELECT has_table_privilege('pgwind_core.target_result', 'INSERT')
                          AND NOT current_setting('transaction_read_only')::boolean AS may_store,
                      EXISTS (SELECT FROM pgwind_core.target_result WHERE run_id = run.id) AS has_targets,
                      ST_Area(geom) / 1e4 AS studied_ha
               FROM pgwind_core.run WHERE id = %s""",
            (run.id,),
        )
    # Today's rules and data say nothing about a stale run.
    if run.is_stale or not state.may_store or not shows_areas(run):
        return
    if impact and state.studied_ha <= MAX_IMPACT_HA:
        rule_impact(database, scenario, jobs=jobs, scheduler=scheduler)
    # Stored targets may be for a state that the user chose.
    if not state.has_targets:
        potential_targets(database, scenario)
