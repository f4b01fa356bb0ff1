"""Logistic models of the share of yield that an extra distance costs, and the published ones."""

from dataclasses import dataclass, fields
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit

from pgwind.model.sensitivity.clustering import SCALES_M

Floats: TypeAlias = NDArray[np.float64]

INTERCEPT = "1"
MAX_EXTRA_M = 1000


@dataclass(frozen=True)
class Predictors:
    """One row per cell. Clustering has a column for each of SCALES_M."""

    settlement_pct: Floats  # Ant
    potential_pct: Floats  # Ant_P
    settlement_clustering_m: Floats  # Vert
    potential_clustering_m: Floats  # Vert_P

    def __getitem__(self, cells: ArrayLike) -> "Predictors":
        return Predictors(*(getattr(self, field.name)[cells] for field in fields(self)))


def design(
    terms: tuple[str, ...], cells: Predictors, extra_m: Floats, scale: ArrayLike, potential_scale: ArrayLike
) -> Floats:
    """Values of terms such as "Ant*Vert", shaped (..., term, cell, distance). Scales index SCALES_M."""
    factors = {
        INTERCEPT: np.ones(1),
        "Dis": extra_m,
        "Ant": cells.settlement_pct[:, None],
        "Ant_P": cells.potential_pct[:, None],
        "Vert": cells.settlement_clustering_m.T[np.asarray(scale), :, None],
        "Vert_P": cells.potential_clustering_m.T[np.asarray(potential_scale), :, None],
    }
    shape = np.broadcast_shapes(*(factor.shape for factor in factors.values()))
    result = np.ones((*shape[:-2], len(terms), *shape[-2:]))
    for i, term in enumerate(terms):
        for name in term.split("*"):
            result[..., i, :, :] *= factors[name]
    return result


@dataclass(frozen=True)
class LossModel:
    coefficients: dict[str, float]  # by term
    scale_m: float
    potential_scale_m: float | None = None
    r_squared: float | None = None
    rmse_pp: float | None = None
    mae_pp: float | None = None
    p_values: dict[str, float] | None = None

    @property
    def predictors(self) -> set[str]:
        return {name for term in self.coefficients for name in term.split("*")} - {INTERCEPT}

    def loss(self, cells: Predictors, extra_m: ArrayLike) -> Floats:
        """The share of yield lost, shaped (cell, distance); NaN where a predictor is undefined.

        The curve misses the origin, so no change is no loss by definition. A shorter distance is
        assumed to gain what the longer one loses.
        """
        changes_m = np.atleast_1d(np.asarray(extra_m, float))
        if np.abs(changes_m).max() > MAX_EXTRA_M:
            raise ValueError(f"The models hold for changes of up to {MAX_EXTRA_M} m")
        scales = np.searchsorted(SCALES_M, [self.scale_m, self.potential_scale_m or self.scale_m])
        values = design(tuple(self.coefficients), cells, np.abs(changes_m), *scales)
        z = np.tensordot(list(self.coefficients.values()), values, 1)
        return np.asarray(np.sign(changes_m) * expit(z))


def _published(
    scale_m: float, first: tuple[float, ...], quality: tuple[float, ...], more: dict[str, float] | None = None
) -> LossModel:
    coefficients = dict(zip((INTERCEPT, "Dis", "Vert"), first, strict=True)) | (more or {})
    r_squared, rmse_pp, mae_pp = quality
    potential_scale_m = 2800 if "Ant_P*Vert_P" in coefficients else None
    return LossModel(coefficients, scale_m, potential_scale_m, r_squared, rmse_pp, mae_pp)


# Tables 4.5, 4.12 and 4.13. The six negative intercepts are printed without their sign; see docs/sweeps.md.
PUBLISHED = {
    "all-with-forest": _published(700, (1.16, 4.28e-3, -2.65e-3), (0.378, 9.6, 6.6)),
    "functional-with-forest": _published(
        1200, (-1.44, 2.95e-3, -7.18e-4), (0.264, 16.1, 12.0), {"Ant": -0.360, "Ant*Vert": 4.84e-4}
    ),
    "mixed-with-forest": _published(200, (-0.391, 3.88e-3, -3.89e-3), (0.414, 16.6, 12.9)),
    "industry-with-forest": _published(700, (-1.95, 3.43e-3, -1.56e-3), (0.275, 13.8, 10.1)),
    "residential-with-forest": _published(
        500, (0.359, 3.23e-3, -1.12e-3), (0.433, 13.3, 9.9), {"Ant_P*Vert_P": -5.61e-5}
    ),
    "all-without-forest": _published(600, (1.20, 5.34e-3, -2.61e-3), (0.387, 9.5, 6.0)),
    "functional-without-forest": _published(
        700, (-0.943, 3.00e-3, -9.30e-4), (0.274, 19.2, 14.2), {"Ant": -0.432, "Ant*Vert": 3.77e-4}
    ),
    "mixed-without-forest": _published(600, (-0.423, 4.04e-3, -2.10e-3), (0.396, 19.8, 14.5)),
    "industry-without-forest": _published(700, (-1.93, 3.61e-3, -1.36e-3), (0.311, 16.1, 11.7)),
    "residential-without-forest": _published(300, (0.373, 3.31e-3, -1.74e-3), (0.429, 16.3, 11.7)),
}
