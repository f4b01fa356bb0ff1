"""Fitting the 24 candidate models at their best scales, and choosing among them."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit, xlogy
from statsmodels.genmod.families import Binomial
from statsmodels.genmod.generalized_linear_model import GLM

from pgwind.model.sensitivity.clustering import SCALES_M
from pgwind.model.sensitivity.logistic import INTERCEPT, Floats, LossModel, Predictors, design

# Table 4.4.
CANDIDATES = tuple(
    (INTERCEPT, "Dis", "Vert", *settlement, *potential)
    for settlement in ((), ("Ant",), ("Ant*Vert",), ("Dis*Vert",), ("Ant", "Ant*Vert"), ("Ant", "Dis*Vert"))
    for potential in ((), ("Vert_P",), ("Ant_P", "Vert_P"), ("Ant_P*Vert_P",))
)
_FOLDS = 5
_MAX_NEWTON_STEPS = 25


def fit_candidate(
    terms: tuple[str, ...], cells: Predictors, extra_m: Floats, loss: Floats
) -> LossModel | None:
    """The model with these terms at its best scales; None if the data cannot tell the terms apart.

    `loss` is the share of yield lost, shaped (cell, distance).
    """
    scales = np.arange(len(SCALES_M))
    likelihood = np.empty((len(scales) if any("Vert_P" in term for term in terms) else 1, len(scales)))
    start = np.zeros((len(scales), len(terms)))
    for row in range(len(likelihood)):
        values = design(terms, cells, extra_m, scales, row).reshape(len(scales), len(terms), -1)
        likelihood[row], start = _screen(values, loss.ravel(), start)
    if not np.isfinite(likelihood.max()):
        return None
    potential_scale, scale = np.unravel_index(likelihood.argmax(), likelihood.shape)
    model = _fit(terms, cells, extra_m, loss, int(scale), int(potential_scale))
    rmse_pp, mae_pp = errors_pp(model.loss(cells, extra_m) - loss)
    return replace(model, rmse_pp=rmse_pp, mae_pp=mae_pp)


def _screen(values: Floats, loss: Floats, start: Floats) -> tuple[Floats, Floats]:
    """Maximal log-likelihoods of many models at once, and their standardised coefficients.

    There are 29,040 combinations of terms and scales. One by one, statsmodels would take minutes.
    """
    size = np.abs(values).max(axis=2, keepdims=True)
    values[:, 1:] -= values[:, 1:].mean(axis=2, keepdims=True)
    spread = np.sqrt(np.einsum("mtn,mtn->mt", values, values) / len(loss))[..., None]
    values /= np.where(spread > 1e-9 * size, spread, np.inf)
    across = values.transpose(0, 2, 1)
    is_usable = np.linalg.eigvalsh(values @ across)[:, 0] > 1e-8 * len(loss)
    ridge = np.eye(values.shape[1]) * 1e-9

    coefficients = start * is_usable[:, None]
    for _ in range(_MAX_NEWTON_STEPS):
        z = (coefficients[:, None] @ values)[:, 0]
        p = expit(z)
        slope = values @ (loss - p)[..., None]
        step = np.linalg.solve((values * (p * (1 - p))[:, None]) @ across + ridge, slope)[..., 0]
        step *= is_usable[:, None]
        gain = (step * slope[..., 0]).sum(axis=1) / 2
        # A long step can overshoot, and never come back.
        coefficients += step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / 2)
        if gain.max() < 1e-3:
            break
    # What the last step would gain is added, which spares another pass.
    likelihood = z @ loss - np.logaddexp(0, z).sum(axis=1) + np.where(gain < 1e-3, gain, 0)
    return np.where(is_usable, likelihood, -np.inf), coefficients * (gain < 1e-3)[:, None]


def _log_likelihood(loss: Floats, predicted: Floats) -> float:
    """Without the binomial coefficient, which statsmodels includes and a share does not have."""
    p = np.clip(predicted, 1e-15, 1 - 1e-15)
    return float((xlogy(loss, p) + xlogy(1 - loss, 1 - p)).sum())


def _fit(
    terms: tuple[str, ...], cells: Predictors, extra_m: Floats, loss: Floats, scale: int, potential_scale: int
) -> LossModel:
    values = design(terms, cells, extra_m, scale, potential_scale).reshape(len(terms), -1).T
    shares = loss.ravel()
    with warnings.catch_warnings():
        # A perfect separation shows in the p-values, by which the model is then dropped.
        warnings.simplefilter("ignore")
        result = GLM(shares, values, family=Binomial()).fit()
        p_values = np.nan_to_num(result.pvalues, nan=1)
    null = _log_likelihood(shares, np.full_like(shares, shares.mean()))
    return LossModel(
        dict(zip(terms, result.params.tolist(), strict=True)),
        float(SCALES_M[scale]),
        float(SCALES_M[potential_scale]) if any("Vert_P" in term for term in terms) else None,
        r_squared=1 - (_log_likelihood(shares, result.fittedvalues) - len(terms)) / null,
        p_values=dict(zip(terms, p_values.tolist(), strict=True)),
    )


def errors_pp(errors: Floats) -> tuple[float, float]:
    return float(100 * np.sqrt(np.mean(errors**2))), float(100 * np.mean(np.abs(errors)))


def judge(models: Sequence[LossModel]) -> list[str]:
    """For each model: not-significant, weaker, more-complex or, for at most one, selected."""
    r_squared = [model.r_squared or 0 for model in models]
    significant = [i for i, model in enumerate(models) if max((model.p_values or {}).values()) < 0.05]
    best = max((r_squared[i] for i in significant), default=0)
    close = [i for i in significant if r_squared[i] >= best - 0.05 * abs(best)]
    winner = min(close, key=lambda i: (len(models[i].predictors), -r_squared[i]), default=None)
    verdicts = dict.fromkeys(significant, "weaker") | dict.fromkeys(close, "more-complex")
    return ["selected" if i == winner else verdicts.get(i, "not-significant") for i in range(len(models))]


def validation_rmse_pp(model: LossModel, cells: Predictors, extra_m: Floats, loss: Floats) -> float:
    """The error on cells that were held out while the coefficients were fitted. Terms and scales stay."""
    scale, potential_scale = np.searchsorted(SCALES_M, [model.scale_m, model.potential_scale_m or 0])
    fold = np.arange(len(loss)) % _FOLDS
    errors = np.empty_like(loss)
    for held in (fold == number for number in range(_FOLDS)):
        refitted = _fit(tuple(model.coefficients), cells[~held], extra_m, loss[~held], scale, potential_scale)
        errors[held] = refitted.loss(cells[held], extra_m) - loss[held]
    return errors_pp(errors)[0]
