"""Commands that explain exclusion."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from pgwind.cli.common import AsJson, Jobs, ScenarioName, Scheduler, database, print_json, print_table

if TYPE_CHECKING:
    from pgwind.analysis.why import Explanation

commands = typer.Typer()


# Lets a western longitude pass, which looks like an option.
@commands.command(context_settings={"ignore_unknown_options": True})
def why(
    scenario: ScenarioName,
    lon: Annotated[float, typer.Argument(metavar="LON", help="Longitude in degrees.")],
    lat: Annotated[float, typer.Argument(metavar="LAT", help="Latitude in degrees.")],
    as_json: AsJson = False,
) -> None:
    """List every rule and object that rules out a point."""
    from pgwind.analysis.why import why as explain

    answer = explain(database(), scenario, lon, lat)
    if as_json:
        print_json(answer)
    else:
        _print_explanation(answer)


def _print_explanation(answer: "Explanation") -> None:
    place = f"{answer.lon} {answer.lat}"
    hits = [row for row in answer.reasons if row["rule"] is not None]
    if answer.is_eligible:
        print(f"{place} is eligible in scenario '{answer.scenario}': no rule excludes it.")
    elif len(hits) < len(answer.reasons):
        print(f"{place} lies outside the study area of scenario '{answer.scenario}'.")
    else:
        print(f"{place} is excluded in scenario '{answer.scenario}'.")
    notes = list(answer.notes)
    if hits:
        print()
        print_table(
            ("Rule", "Class", "Object", "Dataset", "Distance m", "Required m", "Remark"),
            (
                (
                    *(row[key] for key in ("rule", "class", "source_id", "dataset")),
                    # Centimetres, or 799.96 m would seem to meet 800 m.
                    None if row["distance_m"] is None else f"{row['distance_m']:10.2f}",
                    f"{row['required_m']:10.2f}",
                    _remark(row),
                )
                for row in hits
            ),
        )
    if any(row["width_m"] for row in hits):
        notes.append("Both distances count from the edge of a line, half its width beside the axis.")
    if answer.skipped_rules:
        notes.append(f"Not checked, as no loaded data serves them: {', '.join(answer.skipped_rules)}.")
    if answer.rules_without_data:
        notes.append(
            f"The data of these rules does not cover the point: {', '.join(answer.rules_without_data)}."
        )
    if notes:
        print("", *notes, sep="\n")


def _remark(row: dict[str, Any]) -> str:
    remarks = [row["name"]]
    if row["mode"] == "require":
        remarks.append("must be this near" if row["required_m"] else "must lie on one")
        remarks.append(row["distance_m"] is None and "none nearby")
    if row["reason"] == "tolerance":
        margin_m = abs(row["distance_m"] - row["required_m"])
        met = f"met by {margin_m:.3f} m" if margin_m else "met"
        remarks.append(f"{met}, but within the buffer's tolerance")
    remarks.append(row["width_m"] and f"line {row['width_m']:g} m wide")
    remarks.append(row["raster_value"] is not None and f"cell value {row['raster_value']:g}")
    remarks.append(row["applies_to"] == "tower" and "tower only")
    return "; ".join(remark for remark in remarks if remark)


@commands.command()
def impact(
    scenario: ScenarioName, jobs: Jobs = None, scheduler: Scheduler = None, as_json: AsJson = False
) -> None:
    """Measure the land that each rule removes, and the land that it alone removes."""
    from pgwind.analysis.impact import rule_impact

    rules = rule_impact(database(), scenario, jobs=jobs, scheduler=scheduler)
    if as_json:
        print_json(rules)
        return
    print_table(
        ("Rule", "Distance m", "Excluded ha", "Excluded %", "Alone ha"),
        ((r.rule, r.distance_m, r.excluded_ha, r.excluded_pct, r.excluded_alone_ha) for r in rules),
    )
    print("\nRules overlap, so the figures do not add up. 'Alone' is the land gained without the rule.")
    if skipped := [r.rule for r in rules if r.is_skipped]:
        print(f"Unknown, as no loaded data serves them: {', '.join(skipped)}.")
