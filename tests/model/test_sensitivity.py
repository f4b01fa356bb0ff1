"""The published regression: its check values, and the fit against statsmodels."""

import numpy as np
import pytest
from scipy.stats import norm

from pgwind.model.sensitivity import fitting
from pgwind.model.sensitivity.clustering import clustering_m
from pgwind.model.sensitivity.logistic import PUBLISHED, LossModel, Predictors

EXTRA_M = np.arange(100.0, 1001, 150)


def cells(vert_m, ant=0.0, ant_p=0.0, vert_p_m=0.0):
    vert_m, ant, ant_p, vert_p_m = np.broadcast_arrays(np.atleast_1d(vert_m), ant, ant_p, vert_p_m)
    return Predictors(ant, ant_p, np.tile(vert_m[:, None], 40), np.tile(vert_p_m[:, None], 40))


def test_ripleys_l():
    points = [(0, 0), (300, 0), (0, 400), (1500, 1500)]
    assert clustering_m(points, 4e6, [200, 400, 500]) == pytest.approx([-200, 251.47, 297.88], abs=0.005)
    assert np.isnan(clustering_m(points[:1], 4e6)).all()


@pytest.mark.parametrize(
    ("name", "extra_m", "predictors", "loss"),
    [
        ("all", 100, (650,), 0.4664),
        ("industry", 100, (830,), 0.0521),
        ("functional", 500, (1500, 0.8), 0.3210),
        ("residential", 300, (900, 0, 10, 800), 0.4678),
    ],
)
def test_published_models(name, extra_m, predictors, loss):
    predicted = PUBLISHED[f"{name}-with-forest"].loss(cells(*predictors), extra_m)
    assert predicted.item() == pytest.approx(loss, abs=5e-5)


def test_the_national_yields_of_table_a12():
    regions = cells(654 + 218 * norm.ppf((np.arange(100) + 0.5) / 100))
    loss = PUBLISHED["all-with-forest"].loss(regions, [0, 100, 300, 500, 1000, -100, -150, -180])
    assert 1628 * (1 - loss.mean(axis=0)) == pytest.approx([1628, 869, 555, 305, 45, 2387, 2468, 2517], abs=1)
    with pytest.raises(ValueError, match="1000 m"):
        PUBLISHED["all-with-forest"].loss(regions, 1001)


def test_selection_as_in_table_4_11():
    def model(r_squared, predictors, p_value=0.01):
        terms = ["1", "Dis", "Vert", "Ant*Vert", "Vert_P", "Ant_P"][: predictors + 1]
        return LossModel(dict.fromkeys(terms, 1), 700, r_squared=r_squared, p_values={"1": p_value, "Dis": 0})

    table = [(0.28, 5), (0.278, 4), (0.274, 3), (0.274, 5), (0.273, 3), (0.269, 3), (0.269, 4), (0.264, 2)]
    verdicts = fitting.judge([*(model(*row) for row in table), model(0.9, 2, p_value=0.05)])
    assert verdicts == [*["more-complex"] * 2, "selected", *["more-complex"] * 4, "weaker", "not-significant"]
    assert len(set(fitting.CANDIDATES)) == 24


@pytest.fixture(scope="module")
def varied():
    rng = np.random.default_rng(2)
    return Predictors(*rng.uniform(1, 15, (2, 30)), *rng.normal(700, 300, (2, 30, 40)))


def test_fitting_recovers_a_model_and_both_of_its_scales(varied):
    truth = PUBLISHED["residential-with-forest"]
    loss = truth.loss(varied, EXTRA_M)
    found = fitting.fit_candidate(tuple(truth.coefficients), varied, EXTRA_M, loss)
    assert (found.scale_m, found.potential_scale_m) == (500, 2800)
    assert found.coefficients == pytest.approx(truth.coefficients, rel=1e-5)
    assert found.rmse_pp < 1e-4

    def likelihood(p):
        return (loss * np.log(p) + (1 - loss) * np.log(1 - p)).sum()

    assert found.r_squared == pytest.approx(1 - (likelihood(loss) - 4) / likelihood(loss.mean()))


@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_the_scale_that_statsmodels_rates_best(varied, seed):
    loss = np.sort(np.random.default_rng(seed).beta(0.4, 0.4, (30, len(EXTRA_M))))
    terms = ("1", "Dis", "Vert", "Ant", "Dis*Vert")
    best = max(
        (fitting._fit(terms, varied, EXTRA_M, loss, i, 0) for i in range(40)), key=lambda m: m.r_squared
    )
    found = fitting.fit_candidate(terms, varied, EXTRA_M, loss)
    assert found.scale_m == best.scale_m
    assert fitting.validation_rmse_pp(found, varied, EXTRA_M, loss) > found.rmse_pp > found.mae_pp


def test_a_predictor_that_does_not_vary_gives_no_model():
    regions = cells(np.arange(12.0) * 50, ant=0.3)
    loss = PUBLISHED["all-with-forest"].loss(regions, EXTRA_M)
    assert fitting.fit_candidate(("1", "Dis", "Vert", "Ant"), regions, EXTRA_M, loss) is None
