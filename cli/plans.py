"""Commands that load a plan, and check zones and sites against the rules."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from pgwind.basics.wording import phrase
from pgwind.cli.common import AsJson, Credit, Crs, Jobs, ScenarioName, database, print_json, print_table
from pgwind.cli.load_options import Layer
from pgwind.cli.rule_words import LanguageOption, RuleWords
from pgwind.cli.table_options import Columns, Decimal, Sheet, table_options

if TYPE_CHECKING:
    from pgwind.analysis.questions.check import Check, Checked

commands = typer.Typer()
load_commands = typer.Typer()

NameField = Annotated[str | None, typer.Option(help="The field with each object's name.")]
RotorField = Annotated[str | None, typer.Option(help="The field with each zone's regime.  [default: rotor]")]
Regime = Literal["inside", "outside"]

_FOOTNOTES = {"*": "from-tower-line", "+": "blade-included", "narrow": "narrow-explained"}
_VERDICTS = {
    "conflict": "verdict-conflict",
    "unchecked": "verdict-unchecked",
    "restricted": "verdict-restricted",
    "clear": "verdict-clear",
}


@load_commands.command("plan")
def load_plan(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="A file, folder or zip with polygons.")],
    name: Annotated[str | None, typer.Option(help="Name of the plan.  [default: from the file]")] = None,
    crs: Crs = None,
    layer: Layer = None,
    name_field: NameField = None,
    rotor: Annotated[
        Regime | None, typer.Option(help="The regime of zones that state none.  [default: inside]")
    ] = None,
    rotor_field: RotorField = None,
    height_limit_field: Annotated[
        str | None, typer.Option(help="The field with the height limit in m.")
    ] = None,
    effective_field: Annotated[
        str | None, typer.Option(help="The field with the day the plan took effect.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Discard a plan of this name even if it was edited.")
    ] = False,
    credit: Credit = None,
    as_json: AsJson = False,
) -> None:
    """Load the zones of a plan into the editable table pgwind.plan_zone."""
    from pgwind.etl.plans.load import load_plan as load

    result = load(
        database(),
        path,
        name=name,
        crs=crs,
        layer=layer,
        name_field=name_field,
        rotor=rotor,
        rotor_field=rotor_field,
        height_limit_field=height_limit_field,
        effective_field=effective_field,
        replace=replace,
        credit=credit,
    )
    if as_json:
        print_json(result)
        return
    replaced = f", in place of its {result.replaced_zones:,} earlier" if result.replaced_zones else ""
    zones = f"{result.zones:,} zone{'s' * (result.zones != 1)}"
    print(f"Loaded the plan '{result.plan}': {zones} with {result.area_ha:,.1f} ha{replaced}.")
    for note in result.notes:
        print(f"Note: {note}")


@commands.command()
def check(
    scenario: ScenarioName,
    path: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Polygons or points, or a table of turbines.")
    ] = None,
    plan: Annotated[
        str | None, typer.Option(metavar="NAME", help="Check a plan in pgwind.plan_zone.")
    ] = None,
    fleet: Annotated[str | None, typer.Option(metavar="NAME", help="Check a loaded fleet.")] = None,
    rotor: Annotated[
        Regime | None, typer.Option(help="The regime of zones that state none.  [default: the scenario's]")
    ] = None,
    crs: Crs = None,
    layer: Layer = None,
    name_field: NameField = None,
    rotor_field: RotorField = None,
    column: Columns = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the conflicts to a .gpkg or .geojson.")
    ] = None,
    language: LanguageOption = "en",
    jobs: Jobs = None,
    as_json: AsJson = False,
) -> None:
    """Test zones or sites against the rules: which rule, where, by how much and on what basis."""
    from pgwind.jobs.checking import check as run_check

    result = run_check(
        database(),
        scenario,
        path,
        plan=plan,
        fleet=fleet,
        rotor=rotor,
        crs=crs,
        layer=layer,
        name_field=name_field,
        rotor_field=rotor_field,
        table=table_options(column, decimal, sheet),
        out=out,
        jobs=jobs,
    )
    if as_json:
        print_json(vars(result) | {"findings": [each.record() for each in result.findings]})
        return
    words = RuleWords(language)
    _print_check(result, words)
    if out:
        print(words.say("file-written", path=str(out)))


def _print_check(result: "Check", words: RuleWords) -> None:
    counts = Counter(each.verdict for each in result.checked)
    told = [
        phrase("check-count", count=counts[v], verdict=phrase(code))
        for v, code in _VERDICTS.items()
        if counts[v]
    ]
    print(words.say("check-head", scenario=result.scenario, counts=told))
    if result.drawn_ha:
        print(words.say("check-hectares", drawn_ha=result.drawn_ha, counted_ha=result.counted_ha))
    causes = [
        {row["rule"]: row["unchecked"] for row in each.rows if row["unchecked"]} for each in result.checked
    ]
    # What holds for all is said once.
    shared = dict(set.intersection(*(set(own.items()) for own in causes))) if causes[1:] else {}
    marks = set()
    for each, own in zip(result.checked, causes, strict=True):
        print(f"\n{_title(each, words)}")
        marks |= _print_conflicts(each, words)
        for line in words.unchecked({rule: cause for rule, cause in own.items() if rule not in shared}):
            print(line)
    blocks = (
        [words.say(code) for mark, code in _FOOTNOTES.items() if mark in marks],
        [words.say("for-all-checked"), *(f"  {line}" for line in words.unchecked(shared))] if shared else [],
        words.sources(row for each in result.checked for row in each.rows if row["reason"]),
        [each.say(words.language) for each in result.findings],
    )
    for lines in filter(None, blocks):
        print("", *lines, sep="\n")


def _title(each: "Checked", words: RuleWords) -> str:
    verdict = phrase(_VERDICTS[each.verdict])
    if each.kind == "site":
        code = "check-sized-site" if each.rotor_diameter_m and each.hub_height_m else "check-site"
        return words.say(code, **vars(each) | {"verdict": verdict})
    if (each.conflict_ha or 0) >= 0.005:
        verdict = phrase("verdict-conflict-on", area_ha=each.conflict_ha)
    regime = phrase("regime-inside" if each.rotor == "inside" else "regime-outside")
    return words.say("check-zone", name=each.name, area_ha=each.area_ha, regime=regime, verdict=verdict)


def _print_conflicts(each: "Checked", words: RuleWords) -> set[str]:
    """Return the footnote marks that the table uses."""
    table, marks = [], set()
    for row in (row for row in each.rows if row["reason"]):
        moved = "*" if row["measured_from"] == "tower-line" else " "
        widened = "+" if row["required_m"] != row["rule_distance_m"] else " "
        marks |= {moved, widened, "narrow" if row["is_narrow"] else " "}
        numbers = words.number(row["distance_m"]) + moved, words.number(row["required_m"]) + widened
        area = words.number(row["conflict_ha"], 11)
        shortfall = words.number(row["shortfall_m"] or None, 8)
        table.append(
            [words.rule(row["rule"]), words.effect(row), area, *numbers, shortfall, words.nearest(row)]
        )
    header = words.columns("check-columns")
    if each.kind == "site":
        header, *table = ([*cells[:2], *cells[3:]] for cells in (header, *table))
    if table:
        print_table(header, table)
    return marks
