"""From the content of a report to its HTML."""

import re
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from pgwind.output.report import charts
from pgwind.output.report.content import Columns, Content, is_fleet
from pgwind.output.report.drawing import house_style
from pgwind.output.report.language import Language
from pgwind.output.report.maps import draw_fact_sheet, draw_maps
from pgwind.output.report.plain import plain_statements
from pgwind.output.report.sites import NEIGHBOURHOOD_M
from pgwind.output.themes import theme_colour

_COMMAND = re.compile(r"`(pgwind [^`]*)`")
# The columns whose spread is listed, with their decimals.
_SPREADS = {
    "wind_speed_ms": 2,
    "net_yield_mwh": 0,
    "full_load_hours": 0,
    "wake_loss_pct": 1,
    "lcoe_eur_mwh": 1,
}


def render(content: Content, language: Language) -> str:
    run, turbines = content.run, content.turbines
    has_wakes = run.settings["energy"]["wake"] != "none"
    plotted = ["net_yield_mwh", "wake_loss_pct" if has_wakes else "full_load_hours"]
    with house_style():
        pictures = {
            "maps": draw_maps(content, language),
            "sheet_maps": [draw_fact_sheet(content, sheet, language) for sheet in content.fact_sheets],
            "histograms": {name: charts.histogram(turbines[name], name, language) for name in plotted},
            "supply_curve": charts.supply_curve(turbines, language),
            "sweep_charts": [charts.sweep_charts(sweep, language) for sweep in content.sweeps],
        }
    environment = Environment(
        loader=PackageLoader("pgwind.output"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": language.number,
        "level": language.level,
        "amount": language.amount,
        "date": language.date,
        "thousands": lambda amount: None if amount is None else amount / 1000,
        # Rounded down, so that no distance seems to be kept that is not.
        "metres": lambda metres: language.number(None if metres is None else int(metres + 0.01)),
        "split_commands": _COMMAND.split,
    }
    environment.globals |= {
        "language": language,
        "say": language.say,
        "term": language.term,
        "terms": language.terms,
    }
    spreads = {name: places for name, places in _SPREADS.items() if has_wakes or name != "wake_loss_pct"}
    return environment.get_template("report.html").render(
        vars(content) | pictures,
        is_fleet=is_fleet(run),
        statements=plain_statements(content.findings, language, is_stale=run.is_stale),
        neighbourhood_m=NEIGHBOURHOOD_M,
        has_wakes=has_wakes,
        loss_pct=run.steps.get("energy", {}).get("loss_pct", run.settings["energy"]["loss_pct"]),
        wake_loss_pct=_mean(turbines, "wake_loss_pct", "gross_yield_mwh") if has_wakes else None,
        lcoe_eur_mwh=_mean(turbines, "lcoe_eur_mwh", "net_yield_mwh"),
        priced_turbines=int(np.isfinite(turbines["lcoe_eur_mwh"]).sum()),
        flat_rate_turbines=int(turbines["is_flat_rate"].sum()),
        spreads=_spreads(turbines, spreads),
        theme_colour=theme_colour,
    )


def _mean(turbines: Columns, name: str, weight: str) -> float | None:
    known = np.isfinite(turbines[name]) & (turbines[weight] > 0)
    return float(np.average(turbines[name][known], weights=turbines[weight][known])) if known.any() else None


def _spreads(turbines: Columns, decimals: dict[str, int]) -> list[tuple[str, int, int, Any]]:
    """Name, decimals, count and five quantiles of each column that has values."""
    known = {name: turbines[name][np.isfinite(turbines[name])] for name in decimals}
    return [
        (name, decimals[name], values.size, np.percentile(values, [0, 25, 50, 75, 100]).tolist())
        for name, values in known.items()
        if values.size
    ]
