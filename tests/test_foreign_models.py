"""Any regressor that gives covariances serves what kriging does."""

import numpy as np
import pytest
from sklearn.base import BaseEstimator
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from support import SQUARE, small_case, told, wavy

import gpseq as gs

LENGTHSCALES = [0.3, 0.4]


def process():
    return GaussianProcessRegressor(kernels.Matern(LENGTHSCALES, "fixed", nu=2.5))


class OnlyCovariances(BaseEstimator):
    """It has no `return_std`, and none of kriging's own methods."""

    def fit(self, X, y):
        self.model_ = process().fit(X, y)
        return self

    def predict(self, X, return_cov=False):
        return self.model_.predict(X, return_cov=return_cov)


@pytest.mark.parametrize("model", [process(), OnlyCovariances()])
@pytest.mark.parametrize(
    ("goal", "criterion"),
    [
        (gs.Minimize(), "ei"),
        (gs.Minimize(), "akg"),
        (gs.Approximate(), "imse"),
        (gs.FailureProbability(0.5, samples=500), "sur-j4"),
        (gs.FailureProbability(0.5, samples=500), "sur-j1"),
        (gs.Expectation(500), "mean-sur"),
    ],
)
def test_the_same_process_from_elsewhere_gets_krigings_scores(goal, criterion, model):
    X, y, _ = small_case()
    points = gs.design(SQUARE, 20, seed=1)
    kriging = gs.Kriging(gs.Matern(2.5, LENGTHSCALES, 1.0), trend=0.0)
    expected = told(goal, criterion, X, y, kriging).score(points)
    found = told(goal, criterion, X, y, model).score(points)
    np.testing.assert_allclose(found, expected, atol=1e-3 * np.ptp(expected))


def test_it_is_accepted_by_every_criterion_that_accepts_kriging():
    def accepts(goal, criterion, surrogate):
        try:
            gs.Study(SQUARE, goal, criterion, surrogate)
        except ValueError:
            return False
        return True

    goals = [goal for name in gs.registered("goal") for goal in gs.core.registry.goals()[name].examples()]
    pairs = [(goal, name) for goal in goals for name in gs.registered("criterion") if accepts(goal, name, gs.Kriging())]
    assert len({name for _, name in pairs}) >= 35
    assert [(goal, name) for goal, name in pairs if not accepts(goal, name, OnlyCovariances())] == []


@pytest.mark.parametrize(
    "goal", [gs.Approximate(), gs.Quantile(0.8, 500), gs.RobustMinimize(0.05), gs.ProfileOptimum(["x2"])]
)
def test_it_proposes_a_batch_and_answers(goal):
    study = told(goal, None, *small_case()[:2], OnlyCovariances())
    assert len(np.unique(study.ask(2), axis=0)) == 2 and "nan" not in repr(study.result())


def test_it_calibrates():
    def simulate(x):
        return wavy(x), x[0] + x[1] ** 2, x[0] - x[1]

    measured = dict(zip("abc", simulate(np.array([0.3, 0.6])), strict=True))
    study = gs.Study(SQUARE, gs.Calibrate(measured, 0.02), surrogate=process())
    np.testing.assert_allclose(study.run(simulate, 14).x, [0.3, 0.6], atol=0.03)


def test_its_posterior_agrees_with_its_covariances_across_blocks():
    step = told(gs.Minimize(), None, *small_case()[:2], OnlyCovariances()).step()
    points, posterior = np.random.default_rng(0).random((400, 2)), step.posterior()
    expected = process().fit(step.U, step.y).predict(points, return_cov=True)[1]
    found = posterior.covariance(posterior.at(points[:230]), posterior.at(points[230:]))
    np.testing.assert_allclose(found, expected[:230, 230:], atol=1e-9)
    np.testing.assert_allclose(
        posterior.batch_covariance(posterior.at(points), 4)[70], expected[280:284, 280:284], atol=1e-8
    )


def test_a_refusal_does_not_offer_what_it_refuses():
    with pytest.raises(ValueError, match="provides 'gaussian'") as refusal:
        gs.Study(SQUARE, gs.Minimize(), "akg", "pps-os")
    offered = str(refusal.value).split("provides 'gaussian'")[1]
    assert "kriging" in offered and "akg" not in offered


def test_naming_the_default_model_changes_nothing():
    X, y, _ = small_case(12)
    goal = gs.FailureProbability(0.5, samples=2000)
    results = [repr(told(goal, None, X, y, surrogate).result()) for surrogate in (None, "kriging", gs.Kriging())]
    assert len(set(results)) == 1
