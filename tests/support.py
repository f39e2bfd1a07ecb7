"""Reference files and small studies that several test modules use."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import psutil

import gpseq as gs

ROOT = Path(__file__).parent.parent
GPSEQ = [sys.executable, "-c", "import sys; from gpseq.cli.main import main; sys.exit(main())"]
SQUARE = [(0, 1), (0, 1)]
NU = {"matern5_2": 2.5, "matern3_2": 1.5, "exp": 0.5, "gauss": np.inf}


def reference(name):
    """The inputs, with lists of numbers as arrays, and the expected values."""
    stored = json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())
    inputs = {k: np.array(v) if isinstance(v, list) and k != "cases" else v for k, v in stored["inputs"].items()}
    return inputs, stored["expected"]


def dice_model(case, **options):
    """Kriging with the fixed product kernel of a DiceKriging case."""
    return gs.Kriging(
        gs.Matern(NU[case["kernel"]], case["ranges"], case["variance"], "product"), case["trend"], **options
    )


def close(actual, expected, tolerance=1e-6):
    np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=tolerance * 1e-2)


def told(goal, criterion, X, Y, surrogate=None, noise=None, **options):
    """A study on the unit cube that has been told these runs."""
    study = gs.Study([(0, 1)] * np.shape(X)[1], goal, criterion, surrogate, n_initial=len(X), **options)
    study.tell(X, Y, noise)
    return study


def wavy(X):
    return np.sin(5 * X[..., 0]) + np.cos(4 * X[..., 1]) * X[..., 0]


def small_case(runs=8, seed=0):
    """Runs of a smooth function on the square, and kriging with a fixed kernel that leaves real doubt."""
    X = gs.design(SQUARE, runs, seed=seed)
    return X, wavy(X), gs.Kriging(gs.Matern(2.5, [0.3, 0.4], 1.0))


def joint_draws(model, points, count, seed=0):
    """Draws from a model's posterior by NumPy's own sampler."""
    mean, covariance = model.predict(points, return_cov=True)
    return np.random.default_rng(seed).multivariate_normal(mean, covariance, count, method="eigh", check_valid="ignore")


BEAM, BEAM_OUTPUTS = {"b": (1.0, 3.0), "h": (1.0, 3.0)}, ["mass", "stress", "fc", "cpu time"]


def beam(x):
    """The four outputs of a beam of width b and height h."""
    return 7.8 * x[0] * x[1], 1500 / (x[0] * x[1] ** 2), 500 * x[1], 1 + np.sin(9 * x[0]) ** 2


def beam_study(goal, log=True, **options):
    outputs = [gs.Output(name, log=log and name == "stress") for name in BEAM_OUTPUTS]
    return gs.Study(BEAM, goal, **{"outputs": outputs} | options)


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def all_ended(folder):
    def alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(alive(int(file.stem)) for file in folder.glob("*.pid"))
