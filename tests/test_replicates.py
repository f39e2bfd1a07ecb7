"""Replicates share a row, and give what a row for each would."""

import numpy as np
import pytest
from scipy import stats
from support import SQUARE, wavy

import gpseq as gs
from gpseq.gp.estimation import Objective
from gpseq.gp.priors import beliefs

KERNEL = gs.Matern(2.5, (0.4, 0.6), 1.3)


def replicated(seed=0):
    """Runs at nine points, one to four times each and in no order, with unequal noise. One is exact."""
    rng = np.random.default_rng(seed)
    X = rng.permutation(np.repeat(rng.random((9, 2)), np.arange(9) % 4 + 1, axis=0))
    noise = rng.choice([0.01, 0.04], len(X)) * (np.arange(len(X)) != 3)
    return X, wavy(X) + np.sqrt(noise) * rng.normal(size=len(X)), noise


def apart(X):
    return X + 1e-13 * np.arange(len(X))[:, None]


@pytest.mark.parametrize("trend", [0.2, "constant", "linear"])
def test_every_reading_of_the_posterior_is_that_of_separate_rows(trend):
    (X, y, noise), Z = replicated(), gs.design(SQUARE, 5)
    pooled, whole = (gs.Kriging(KERNEL, trend).fit(points, y, noise) for points in (X, apart(X)))
    assert len(pooled.posterior_.whitener) <= 10 < len(whole.posterior_.whitener) == len(y)
    for read in [
        lambda model: model.predict(Z, return_cov=True)[1],
        lambda model: np.column_stack(model.predict_gradient(Z)),
        lambda model: model.loo(),
        lambda model: [model.log_likelihood(), model.log_likelihood(restricted=True)],
        lambda model: model.posterior_.weights(model.posterior_.at(Z)),
        lambda model: model.condition(X[:2], [0.0, 1.0], 0.02).loo(),
    ]:
        assert np.allclose(read(pooled), read(whole), rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("method", ["penalised", "ml"])
@pytest.mark.parametrize("kind", ["estimated", "known", "both", "prior"])
def test_the_loss_and_its_gradient_are_those_of_separate_rows(method, kind):
    X, y, noise = replicated(1)
    prior = beliefs({"noise": stats.lognorm(1, scale=0.02)} if kind == "prior" else None, ["noise"], 2)
    known, data = noise * (kind in ("known", "both")), np.column_stack([np.ones(len(y)), y])
    whole = Objective(gs.Matern(), method, X, data, known, kind != "known", np.ones(2), 0.8, prior)
    theta = whole.box[:, 1] + 0.3
    assert len(whole.pooled().X) < len(X) - 3
    found, expected = whole.pooled()(theta), whole(theta)
    shifted = whole.pooled()(theta - 0.5)[0] - whole(theta - 0.5)[0]
    assert found[0] - expected[0] == pytest.approx(shifted, abs=1e-6) and np.allclose(found[1], expected[1], atol=1e-6)
    assert whole.pooled().estimate(theta).kernel.variance == pytest.approx(whole.estimate(theta).kernel.variance)


def test_a_study_may_have_more_runs_than_kriging_has_rows():
    rng, study = np.random.default_rng(0), gs.Study(SQUARE, gs.Minimize())
    X = np.repeat(gs.design(SQUARE, 40), 300, axis=0)
    study.tell(X, wavy(X) + 0.1 * rng.normal(size=len(X)))
    result = study.result()
    assert len(study.ask()) == 1
    assert np.sqrt(study.step().noise_at(X[:1]))[0] == pytest.approx(0.1, rel=0.03)
    assert abs(result.fun - wavy(result.x)) < 3 * result.std < 0.05
