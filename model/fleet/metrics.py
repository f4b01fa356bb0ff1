"""How well calculated yields agree with reported ones (Einicke 2015)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pgwind.model.power_curve import Floats


@dataclass(frozen=True)
class Metrics:
    """Errors are calculated minus reported. A figure that the sample cannot give is None."""

    turbines: int
    reported_mwh: float
    calculated_mwh: float
    bias_pct: float
    mpe_pct: float
    sd_pct: float | None
    min_pct: float
    max_pct: float
    mape_pct: float
    median_ape_pct: float
    rmspe_pct: float
    rmse_mwh: float
    better_pct: float
    slope: float | None
    intercept_mwh: float | None
    r_squared: float | None


@dataclass(frozen=True)
class SeriesMetrics:
    hours: int
    measured_mwh: float
    calculated_mwh: float
    bias_pct: float
    correlation: float | None
    rmse_pct: float  # of the rated power
    mae_pct: float


def _correlation(first: Floats, second: Floats) -> float | None:
    return float(np.corrcoef(first, second)[0, 1]) if np.ptp(first) > 0 and np.ptp(second) > 0 else None


def compare_yields(reported_mwh: ArrayLike, calculated_mwh: ArrayLike, baseline_mwh: ArrayLike) -> Metrics:
    """`better_pct` is the share of turbines for which the calculation is nearer than the baseline."""
    reported, calculated, baseline = np.array([reported_mwh, calculated_mwh, baseline_mwh], dtype=np.float64)
    error_pct = 100 * (calculated - reported) / reported
    slope, intercept = np.polyfit(reported, calculated, 1).tolist() if np.ptp(reported) > 0 else (None, None)
    correlation = _correlation(reported, calculated)
    return Metrics(
        turbines=reported.size,
        reported_mwh=float(reported.sum()),
        calculated_mwh=float(calculated.sum()),
        bias_pct=float(100 * (calculated.sum() / reported.sum() - 1)),
        mpe_pct=float(error_pct.mean()),
        sd_pct=float(error_pct.std(ddof=1)) if reported.size > 1 else None,
        min_pct=float(error_pct.min()),
        max_pct=float(error_pct.max()),
        mape_pct=float(np.abs(error_pct).mean()),
        median_ape_pct=float(np.median(np.abs(error_pct))),
        rmspe_pct=float(np.sqrt((error_pct**2).mean())),
        rmse_mwh=float(np.sqrt(((calculated - reported) ** 2).mean())),
        # Rounding must not decide a tie.
        better_pct=float(100 * (np.abs(calculated - reported) < np.abs(baseline - reported) - 1e-9).mean()),
        slope=slope,
        intercept_mwh=intercept,
        r_squared=None if correlation is None else correlation**2,
    )


def compare_series(measured_mw: Floats, calculated_mw: Floats, capacity_mw: float) -> SeriesMetrics:
    """For hours in which both are known."""
    error_pct = 100 * (calculated_mw - measured_mw) / capacity_mw
    return SeriesMetrics(
        hours=measured_mw.size,
        measured_mwh=float(measured_mw.sum()),
        calculated_mwh=float(calculated_mw.sum()),
        bias_pct=float(100 * (calculated_mw.sum() / measured_mw.sum() - 1)),
        correlation=_correlation(measured_mw, calculated_mw),
        rmse_pct=float(np.sqrt((error_pct**2).mean())),
        mae_pct=float(np.abs(error_pct).mean()),
    )
