"""Predictions, and models saved as JSON or as a module."""

import json
import runpy
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.svm import SVR
from support import SQUARE, small_case, told

import gpseq as gs

NASTY = 'wood """\n\\ {x}'
SPACE = {
    "rate": gs.Real(1e-3, 10, log=True),
    "ribs": gs.Integer(1, 6),
    NASTY: gs.Categorical(["oak", "'); import os #", 3]),
    "load": stats.norm(5, 1),
    "flow": stats.lognorm(1.5),
    "gust": gs.law("gumbel_r", 3, 1, high=6),
    "jobs": stats.poisson(3),
    "fixed": (2, 2),
}


def simulate(x):
    smooth = np.log(x[0]) + x[1] + 2 * (x[2] == "oak") + x[3]
    return smooth, np.exp(np.sin(x[3]) + np.log(x[4]) + 0.2 * x[5]), 1e9 + 1e3 * np.sin(x[6] + x[1])


def mixed_study(surrogate=None, noise=None):
    outputs = ["gain", gs.Output("stress", log=True), "import os"]
    study, X = (
        gs.Study(SPACE, gs.Maximize(objective="gain"), surrogate=surrogate, outputs=outputs),
        gs.design(SPACE, 40),
    )
    study.tell(X, [simulate(x) for x in X], noise)
    return study


def same(actual, expected):
    return (np.abs(actual - expected) <= 1e-8 * expected.std(axis=0) + 1e-15 * np.abs(expected)).all()


def test_predictions_are_of_every_output_in_the_users_sign():
    study, Z = mixed_study(), gs.design(SPACE, 30, seed=1)
    mean, std = study.predict(Z, return_std=True)
    assert mean.shape == std.shape == (30, 3) and np.array_equal(
        mean, study.predict(pd.DataFrame(study.space.table(Z)))
    )
    assert mean[:, 0] == pytest.approx([simulate(z)[0] for z in Z], abs=0.05) and mean[:, 1].min() > 0
    assert study.predict(study.X) == pytest.approx(study.Y, rel=1e-3, abs=1e-3) and study.predict(Z[:0]).shape == (0, 3)


@pytest.mark.parametrize(
    ("surrogate", "noise"),
    [
        (None, None),
        (gs.Kriging(gs.Matern(np.inf), "linear"), None),
        ([gs.Kriging(gs.Matern(3.5, form="product"), mean) for mean in (1.0, 2.0, 1e9)], np.arange(40) % 2 * 1e-4),
        (gs.Kriging(gs.PowerExponential(1.7), noise="estimate", starts=1), None),
        (gs.surrogate("bayesian-kriging", particles=4), None),
        ("heteroscedastic-kriging", None),
        ("polynomial", None),
    ],
)
def test_a_saved_kriging_model_predicts_as_the_study_does(surrogate, noise, tmp_path):
    study, Z = mixed_study(surrogate, noise), gs.design(SPACE, 200, "sobol", seed=2)
    study.save_model(tmp_path / "m.json"), study.save_model(tmp_path / "m.py")
    loaded, module = gs.load_model(tmp_path / "m.json"), runpy.run_path(str(tmp_path / "m.py"))
    mean, std = study.predict(Z, return_std=True)
    assert same(loaded.predict(Z), mean) and loaded.predict(Z, True)[1] == pytest.approx(std, rel=1e-8)
    assert same(module["predict"](Z), mean) and same(
        module["predict"](pd.DataFrame(study.space.table(Z)).iloc[:, ::-1]), mean
    )
    assert module["INPUTS"] == list(SPACE) and tuple(module["OUTPUTS"]) == loaded.outputs == study.outputs


@pytest.mark.parametrize(
    "surrogate",
    [
        "mls",
        "svr",
        gs.surrogate("pps-os", size=4),
        gs.Kriging(gs.GeneralisedCovariance(), "linear"),
        gs.Kriging(gs.Matern(2.0)),
    ],
)
def test_other_models_are_saved_as_json_only(surrogate, tmp_path):
    study, Z = told(gs.Minimize(), None, *small_case(14)[:2], surrogate), gs.design(SQUARE, 20, seed=1)
    study.save_model(tmp_path / "m.json")
    assert np.allclose(
        gs.load_model(tmp_path / "m.json").predict(Z, True), study.predict(Z, True), rtol=1e-8, atol=1e-10
    )
    with pytest.raises(ValueError, match=r"save it as \.json"):
        study.save_model(tmp_path / "m.py")


def test_the_module_needs_only_numpy(tmp_path):
    study = told(gs.Minimize(), None, *small_case()[:2])
    study.save_model(tmp_path / "cheap.py")
    code = "import sys, cheap; print(cheap.predict([0.3, 0.4])[0, 0], {'gpseq', 'scipy'} & set(sys.modules))"
    value, loaded = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    assert float(value) == pytest.approx(study.predict([0.3, 0.4])[0, 0], rel=1e-9) and loaded == "set()"


def test_points_outside_the_bounds_and_outputs_without_values_are_flagged(tmp_path):
    X, y, _ = small_case()
    study = told(gs.Minimize(objective="y"), None, X, {"y": y}, outputs=["y", "later"])
    study.save_model(tmp_path / "m.json"), study.save_model(tmp_path / "m.py")
    for predict in (
        study.predict,
        gs.load_model(tmp_path / "m.json").predict,
        runpy.run_path(str(tmp_path / "m.py"))["predict"],
    ):
        with pytest.warns(UserWarning) as said:
            assert np.isnan(predict([1.5, 0.5])).tolist() == [[False, True]]
        assert "extrapolates" in str(said[0].message)


def test_what_cannot_be_saved_is_refused_and_nothing_is_overwritten(tmp_path):
    X, y, _ = small_case()
    with pytest.raises(ValueError, match="SVR cannot be saved"):
        told(gs.Minimize(), None, X, y, SVR()).save_model(tmp_path / "m.json")
    with pytest.raises(ValueError, match="Too few runs"):
        gs.Study(SQUARE, gs.Minimize()).save_model(tmp_path / "m.json")
    with pytest.raises(ValueError, match="holds a study"):
        told(gs.Minimize(), None, X, y, path=tmp_path / "s.gpseq").save_model(tmp_path / "s.gpseq")
    assert [path.name for path in tmp_path.iterdir()] == ["s.gpseq"] and len(gs.Study.open(tmp_path / "s.gpseq").Y) == 8


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-40], "damaged"),
        (lambda text: "[]", "not a gpseq model"),
        (lambda text: json.dumps(json.loads(text) | {"gpseq model": 99}), "newer gpseq"),
        (lambda text: text.replace('"Matern"', '"os.system"'), "os.system, which is code"),
        (lambda text: text.replace('"U"', '"V"'), "damaged"),
    ],
)
def test_a_bad_model_file_is_refused(damage, message, tmp_path):
    told(gs.Minimize(), None, *small_case()[:2]).save_model(path := tmp_path / "m.json")
    path.write_text(damage(path.read_text()))
    with pytest.raises(ValueError, match=message):
        gs.load_model(path)
