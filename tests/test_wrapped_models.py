"""Noise and column names in scikit-learn's wrappers and in ours."""

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import TransformedTargetRegressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, WhiteKernel
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import SQUARE, told

import gpseq as gs

RNG = np.random.default_rng(0)
X = RNG.random((60, 1))
Y = 4 * (X[:, 0] - 0.5) ** 2 + 0.3 * RNG.normal(size=60)


def scaled(model):
    return make_pipeline(StandardScaler(), model)


@pytest.mark.parametrize(
    ("model", "noise"),
    [
        (scaled(gs.Kriging(noise="estimate")), None),
        (scaled(scaled(gs.Kriging(noise=0.09))), None),
        (scaled(gs.Kriging()), 0.09),
        (TransformedTargetRegressor(gs.Kriging(noise="estimate")), None),
        (gs.UniversalPrediction(gs.Kriging(noise="estimate")), None),
        (gs.UniversalPrediction(), 0.09),
        (GaussianProcessRegressor(RBF(0.3) + WhiteKernel(0.5), normalize_y=True), None),
        (scaled(GaussianProcessRegressor(RBF() + WhiteKernel(0.5))), None),
        (GaussianProcessRegressor(RBF(0.3), alpha=0.09), None),
        (GaussianProcessRegressor(RBF(0.3), normalize_y=True), 0.09),
    ],
)
def test_noise_survives_any_wrapper(model, noise):
    study = told(gs.Minimize(), None, X, Y, model, noise)
    result = study.result()
    assert Y.min() < -0.3 and abs(result.fun) < 0.2 and not result.notes
    by_jackknife = isinstance(model, gs.UniversalPrediction | TransformedTargetRegressor)  # which counts the noise too
    assert 0.03 < result.std < (0.35 if by_jackknife else 0.2)
    assert study.ask(2).shape == (2, 1)


def test_a_model_that_cannot_take_told_noise_gets_a_note():
    assert "ignores them" in told(gs.Minimize(), None, X, Y, KNeighborsRegressor(1), 0.09).result().notes[0]


@pytest.mark.parametrize("name", [*gs.registered("surrogate"), "universal"])
def test_columns_are_found_by_name(name):
    small = {"slgp": {"method": "mode", "order": 2}, "pps-os": {"size": 1}, "pps-ga": {"size": 1, "generations": 0}}
    model = gs.UniversalPrediction() if name == "universal" else gs.surrogate(name, **small.get(name, {}))
    frame = pd.DataFrame(gs.design(SQUARE, 15), columns=["a", "b"])
    expected = model.fit(frame, 10 * frame.a + frame.b).predict(frame.to_numpy())
    assert model.predict(frame[["b", "a"]]) == pytest.approx(expected)
    if isinstance(model, gs.Kriging):
        assert model.condition(frame[:1] / 2, expected[:1] / 2).predict(frame[["b", "a"]]) == pytest.approx(
            expected, abs=0.05
        )
    with pytest.raises(ValueError, match="columns a, c, but the model was fitted to a, b"):
        model.predict(frame.rename(columns={"b": "c"}))
    assert not hasattr(model.fit(frame.to_numpy(), expected), "feature_names_in_")
