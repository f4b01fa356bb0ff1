"""Charts, as SVG whose size does not grow with the number of turbines."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from pgwind.output import themes
from pgwind.output.report.content import Columns, Sweep
from pgwind.output.report.drawing import PAGE_WIDTH_IN, as_svg, format_ticks
from pgwind.output.report.language import Language

Floats = NDArray[np.float64]

_MAX_CURVE_POINTS = 1000


def _chart(
    language: Language, x_label: str, y_label: str, width_in: float = PAGE_WIDTH_IN / 2
) -> tuple[Figure, Axes]:
    figure = Figure((width_in, 2.3), layout="constrained")
    axes = figure.add_subplot(xlabel=language.say(x_label), ylabel=language.say(y_label), axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e3e7eb", linewidth=0.6)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        format_ticks(axis, language)
    return figure, axes


def round_edges(values: Floats, classes: int) -> Floats:
    """Round class limits that take in all the values, also if those are all alike."""
    low, high = values.min(), values.max()
    high = max(high, low + max(0.002 * abs(low), 0.01))
    edges = np.round(MaxNLocator(classes, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high), 9)
    edges[0], edges[-1] = min(edges[0], low), max(edges[-1], high)
    return np.asarray(edges, float)


def histogram(values: Floats, label: str, language: Language) -> str | None:
    values = values[np.isfinite(values)]
    if not values.size:
        return None
    figure, axes = _chart(language, label, "turbines")
    edges = round_edges(values, int(np.clip(2 * np.sqrt(values.size), 6, 30)))
    axes.hist(values, edges.tolist(), color=themes.TURBINE, edgecolor="white", linewidth=0.5)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    return as_svg(figure)


def supply_steps(turbines: Columns) -> tuple[Floats, Floats, Floats]:
    """Cumulative MW, LCOE and mean LCOE so far, cheapest turbine first, as in pgwind.supply_curve."""
    lcoe = turbines["lcoe_eur_mwh"]
    order = np.argsort(lcoe, kind="stable")[: np.isfinite(lcoe).sum()]
    lcoe, net_mwh = lcoe[order], turbines["net_yield_mwh"][order]
    capacity_mw = np.nancumsum(turbines["rated_power_kw"][order]) / 1000
    return capacity_mw, lcoe, np.cumsum(lcoe * net_mwh) / np.cumsum(net_mwh)


def supply_curve(turbines: Columns, language: Language) -> str | None:
    steps = supply_steps(turbines)
    if not (count := steps[0].size):
        return None
    picks = np.linspace(0, count - 1, min(count, _MAX_CURVE_POINTS)).round().astype(int)
    capacity_mw, lcoe, mean = (column[picks] for column in steps)
    figure, axes = _chart(language, "cumulative_capacity", "lcoe_axis", PAGE_WIDTH_IN)
    edges = np.r_[0, capacity_mw]
    axes.stairs(lcoe, edges, fill=True, color="#dfe8f1")
    axes.stairs(lcoe, edges, baseline=None, color=themes.TURBINE, lw=1.4, label=language.say("lcoe_each"))
    axes.plot(edges, np.r_[mean[0], mean], "--", color="#c9622b", lw=1.1, label=language.say("lcoe_so_far"))
    axes.set(xlim=(0, edges[-1] or 1), ylim=(0, 1.08 * lcoe[-1] or 1))
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return as_svg(figure)


def sweep_charts(sweep: Sweep, language: Language) -> list[str]:
    """The area, and the yield or else the turbines if the sweep went so far."""
    x = [step.extra_m if sweep.is_extra else step.distance_m for step in sweep.steps]
    area_ha, net_mwh, turbines = np.array(
        [(step.area_ha, step.net_yield_mwh, step.turbines) for step in sweep.steps], float
    ).T
    series = [
        ("area_ha", area_ha, themes.AREA_OUTLINE),
        ("net_yield_gwh", net_mwh / 1000, themes.TURBINE),
        ("turbines", turbines, themes.TURBINE),
    ]
    charts = []
    for label, y, colour in [each for each in series if np.isfinite(each[1]).all()][:2]:
        figure, axes = _chart(language, "extra_m" if sweep.is_extra else "distance_m", label)
        axes.plot(x, y, color=colour, linewidth=1.4, marker="o", markersize=3.5 if len(x) <= 30 else 0)
        axes.set_ylim(0, 1.08 * y.max() or 1)
        charts.append(as_svg(figure))
    return charts
