"""Gross annual yield: a Weibull distribution of the wind speed against a power curve."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfc, gammaincc

from pgwind.model.power_curve import Floats, PowerCurve
from pgwind.model.wind import RAYLEIGH_K, weibull_mean, weibull_scale

HOURS_PER_YEAR = 8760.0
_SITES_PER_BLOCK = 8192


def gross_yield_mwh(
    curve: PowerCurve,
    mean_speed_ms: ArrayLike,
    weibull_k: ArrayLike = RAYLEIGH_K,
    *,
    published_bins: bool = False,
) -> Floats:
    """MWh a year at each site; NaN where the speed or k is missing or not positive.

    The integral is exact for a curve that is linear between its points. `published_bins` takes the sum of
    IEC 61400-12-1 over the curve's own points instead, whose result depends on how far apart they are.
    For a site given by Weibull A, pass `weibull_mean(a, k)`.
    """
    mean, shape = np.broadcast_arrays(np.asarray(mean_speed_ms, float), np.asarray(weibull_k, float))
    known = np.flatnonzero(np.isfinite(mean) & np.isfinite(shape) & (mean > 0) & (shape > 0))
    means, shapes = mean.ravel(), shape.ravel()
    integrate = _bin_sum_kw if published_bins else _mean_power_kw
    power_kw = np.full(mean.size, np.nan)
    for start in range(0, known.size, _SITES_PER_BLOCK):
        sites = known[start : start + _SITES_PER_BLOCK]
        k = shapes[sites, None]
        power_kw[sites] = integrate(curve, weibull_scale(means[sites, None], k), k)
    return np.asarray(power_kw.reshape(mean.shape) * (HOURS_PER_YEAR / 1000))


def _mean_power_kw(curve: PowerCurve, a: Floats, k: Floats) -> Floats:
    """The curve is a step at each end plus a ramp from each bend, and both have closed-form means."""
    bend = np.diff(np.diff(curve.power_kw) / np.diff(curve.speed_ms), prepend=0.0, append=0.0)
    reduced = (curve.speed_ms[bend != 0] / a) ** k
    # erfc is the same function at k = 2 and much faster.
    tail = erfc(np.sqrt(reduced)) if (k == RAYLEIGH_K).all() else gammaincc(1 / k, reduced)
    ramps = weibull_mean(a, k)[:, 0] * (tail * bend[bend != 0]).sum(axis=1)
    above = np.exp(-((curve.speed_ms[[0, -1]] / a) ** k))
    steps = curve.power_kw[0] * above[:, 0] - curve.power_kw[-1] * above[:, 1]
    return np.asarray(np.maximum(ramps + steps, 0.0))


def _bin_sum_kw(curve: PowerCurve, a: Floats, k: Floats) -> Floats:
    share = -np.diff(np.exp(-((curve.speed_ms / a) ** k)), axis=1)
    return np.asarray((share * (curve.power_kw[1:] + curve.power_kw[:-1]) / 2).sum(axis=1))
