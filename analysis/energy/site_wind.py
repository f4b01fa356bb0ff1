"""The wind of a scenario at any points: from the loaded rasters, or from one climate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pgwind.analysis.context import Run
from pgwind.analysis.energy.climate import read_rose
from pgwind.db.rasters import sample_heights
from pgwind.model.annual_yield import gross_yield_mwh
from pgwind.model.power_curve import Floats, PowerCurve
from pgwind.model.wakes.rose import MAIN_DIRECTION_DEG, REFERENCE_MEAN_MS, FlowCases, WindRose, assumed_rose
from pgwind.model.wind import shape_at_height, speed_at_height, spline_speed_at_height, weibull_mean

# Einicke (2015) trusts levels up to 150 m for hubs up to 200 m.
_SAFE_EXTRAPOLATION = 4 / 3
_USUAL_HUB_HEIGHT_M = 100.0


@dataclass(frozen=True, eq=False)
class HubWind:
    """Per site; the speed is NaN where there is no wind data. k is NaN under a climate, which has many."""

    speed_ms: Floats
    weibull_k: Floats

    def __getitem__(self, sites: ArrayLike) -> "HubWind":
        return HubWind(self.speed_ms[np.asarray(sites)], self.weibull_k[np.asarray(sites)])


class SiteWind:
    """`hub_height_m` picks the level of a climate that has several; by default the scenario's."""

    def __init__(self, run: Run, hub_height_m: float | None = None) -> None:
        self._run, self._settings = run, run.scenario.wind
        self._name = self._settings.climate or self._settings.rose
        height_m = hub_height_m or run.scenario.turbine.hub_height_m or _USUAL_HUB_HEIGHT_M
        self.rose: WindRose = assumed_rose() if self._name is None else read_rose(run, self._name, height_m)
        self.reference_ms = self.rose.mean_speed_ms if self._settings.climate else REFERENCE_MEAN_MS

    @cached_property
    def cases(self) -> FlowCases:
        """Flow cases for a site whose mean speed is `reference_ms`."""
        return self.rose.cases(mean_speed_ms=self.reference_ms)

    def at(self, x: ArrayLike, y: ArrayLike, hub_height_m: ArrayLike, *, quiet: bool = False) -> HubWind:
        """The wind at hub height. Unless `quiet`, the run records what had to be assumed for it."""
        hub_m = np.broadcast_to(np.asarray(hub_height_m, dtype=np.float64), np.size(x))
        unknown = np.full(hub_m.size, np.nan)
        if self._settings.climate:
            return HubWind(np.full(hub_m.size, self.reference_ms), unknown)
        shapes = sample_heights(self._run.connection, "weibull-k", x, y)
        heights_m, levels_ms = self._mean_speeds(x, y, shapes)
        if not heights_m.size:
            return HubWind(unknown, unknown)
        if self._settings.profile == "spline":
            speed_ms = spline_speed_at_height(heights_m, levels_ms, hub_m)
        else:
            speed_ms = speed_at_height(heights_m, levels_ms, hub_m, self._settings.shear_exponent)
        known = np.isfinite(speed_ms)
        k = shape_at_height(*shapes, hub_m) if shapes[0].size else unknown
        if not quiet:
            self._note_profile(np.where(levels_ms > 0, heights_m, 0)[known], hub_m[known])
            if (
                count := int(np.isnan(k[known]).sum())
            ) and "weibull_k" not in self._settings.model_fields_set:
                self._run.assume(
                    f"Wind speeds follow a Rayleigh distribution (Weibull k = 2) at {count:,} turbines, "
                    "for want of a weibull-k raster."
                )
        return HubWind(speed_ms, np.where(known & np.isnan(k), self._settings.weibull_k, k))

    def gross_yield_mwh(self, curve: PowerCurve, wind: HubWind) -> Floats:
        bins = self._run.scenario.energy.integration == "bins"
        if self._settings.climate:
            return self.rose.gross_yield_mwh(curve, wind.speed_ms, published_bins=bins)
        return gross_yield_mwh(curve, wind.speed_ms, wind.weibull_k, published_bins=bins)

    def rose_turn_deg(self, x: Floats, y: Floats, hub_height_m: Floats) -> Floats:
        """How far `rose` is turned at each site. The run records which rose its wakes use."""
        if self._name is not None:
            if self._settings.rose:
                self._run.assume(f"Wakes use the rose of '{self._name}', scaled to each site's mean speed.")
            return np.zeros(x.size)
        placement = self._run.scenario.placement
        is_given = "direction_deg" in placement.model_fields_set and placement.direction_deg is not None
        fallback_deg = float(placement.direction_deg or 0) if is_given else MAIN_DIRECTION_DEG
        direction_deg, source = np.full(x.size, fallback_deg), f"{fallback_deg:g}°"
        heights_m, levels_deg = sample_heights(self._run.connection, "direction", x, y)
        if not is_given and (covered := np.isfinite(levels_deg).any(axis=1)).any():
            gap_m = np.where(np.isnan(levels_deg), np.inf, np.abs(heights_m - hub_height_m[:, None]))
            direction_deg[covered] = levels_deg[np.arange(x.size), gap_m.argmin(axis=1)][covered]
            source = "the direction raster" + ("" if covered.all() else f", or from {source} beyond it")
        self._run.assume(
            f"Wakes use a synthetic wind rose whose main direction comes from {source}. "
            "For a measured one, load a climate or series and name it as wind.rose."
        )
        return np.asarray(direction_deg - MAIN_DIRECTION_DEG)

    def _mean_speeds(
        self, x: ArrayLike, y: ArrayLike, shapes: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats]:
        """The levels of the mean speed; Weibull A and k fill in where a level has none."""
        mean_heights_m, means = sample_heights(self._run.connection, "mean-speed", x, y)
        a_heights_m, scales = sample_heights(self._run.connection, "weibull-a", x, y)
        heights_m = np.union1d(mean_heights_m, a_heights_m)
        levels_ms = np.full((len(means), heights_m.size), np.nan)
        levels_ms[:, np.searchsorted(heights_m, mean_heights_m)] = means
        for height_m, scale in zip(a_heights_m, scales.T, strict=True):
            k = shape_at_height(*shapes, height_m) if shapes[0].size else np.nan
            level = levels_ms[:, np.searchsorted(heights_m, height_m)]
            from_weibull = weibull_mean(scale, np.nan_to_num(k, nan=self._settings.weibull_k))
            level[:] = np.where(level > 0, level, from_weibull)
        return heights_m, levels_ms

    def _note_profile(self, heights_m: Floats, hub_m: Floats) -> None:
        """`heights_m` has a row per site, with 0 for the levels that it lacks."""
        top_m, is_single = heights_m.max(axis=1), (heights_m > 0).sum(axis=1) == 1
        if (sheared := is_single & (top_m != hub_m)).any():
            levels = " or ".join(f"{height:g}" for height in np.unique(top_m[sheared]))
            self._run.assume(
                f"{sheared.sum():,} turbines have wind data only at {levels} m. It is carried to the hub by a "
                f"power law with the exponent {self._settings.shear_exponent:g} (wind.shear_exponent)."
            )
        if (far := ~is_single & (hub_m > _SAFE_EXTRAPOLATION * top_m)).any():
            self._run.warn(
                f"{far.sum():,} hubs stand more than a third above the highest wind level, "
                f"{top_m[far].max():g} m, so their yields are uncertain. Load wind from nearer hub height."
            )
