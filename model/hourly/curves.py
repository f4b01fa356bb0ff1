"""Power curves for hourly means, as tables with an even step."""

from typing import Literal

import numpy as np
from scipy.special import ndtr

from pgwind.model.power_curve import Floats, PowerCurve

Treatment = Literal["plain", "smoothed", "damped"]

STEPS_PER_MS = 100
SPEEDS_MS = np.arange(40 * STEPS_PER_MS + 2) / STEPS_PER_MS


def power_table_kw(curve: PowerCurve, treatment: Treatment) -> Floats:
    """The power at `SPEEDS_MS`. "damped" smooths and then lowers small outputs (Ryberg et al. 2019)."""
    if treatment == "plain":
        return curve.power_at(SPEEDS_MS)
    power_kw = _smoothed_kw(curve)
    if treatment == "damped":
        power_kw *= 1 - np.exp(-5 * power_kw / curve.power_kw.max())
    cut_out_ms = curve.speed_ms[curve.power_kw > 0][-1]
    return np.where(cut_out_ms >= SPEEDS_MS, power_kw, 0.0)


def _smoothed_kw(curve: PowerCurve) -> Floats:
    """The exact mean over a normal distribution: the curve is a step at each end and a ramp from each bend."""
    sigma = 0.06 * SPEEDS_MS[:, None] + 0.1
    z = (SPEEDS_MS[:, None] - curve.speed_ms) / sigma
    above = ndtr(z)
    ramps = sigma * (z * above + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
    bends = np.diff(np.diff(curve.power_kw) / np.diff(curve.speed_ms), prepend=0.0, append=0.0)
    steps = curve.power_kw[0] * above[:, 0] - curve.power_kw[-1] * above[:, -1]
    return np.asarray(np.maximum((ramps * bends).sum(axis=1) + steps, 0.0))
