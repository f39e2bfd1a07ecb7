"""Goals that answer about the finest level, from few runs there and many at a biased one."""

import numpy as np
import pytest
from scipy import stats
from support import wavy

import gpseq as gs

LEVELS = {"level": gs.Fidelity({"coarse": 1, "fine": 10})}
SQUARE = {"a": (0.0, 1.0), "b": (0.0, 1.0)}


def two_levels(inputs, goal, simulate):
    """A study that was told 30 low-fidelity runs, which are 0.8 y + 0.5, and 7 fine ones."""
    study = gs.Study(inputs | LEVELS, goal, n_initial=37)
    for level, count, factor, offset in [("coarse", 30, 0.8, 0.5), ("fine", 7, 1.0, 0.0)]:
        X = gs.design(inputs, count, seed=count)
        study.tell([[*x, level] for x in X], factor * simulate(X) + offset)
    return study


def proposes_at_a_level(study):
    return set(study.ask(2)[:, -1]) <= {"coarse", "fine"}


def test_a_front_holds_only_fine_runs():
    def objectives(X):
        return np.column_stack([X[:, 0] + X[:, 1] ** 2, (1 - X[:, 0]) ** 2 + X[:, 1]]) + 5  # coarse values are lower

    study = two_levels(SQUARE, gs.Pareto(), objectives)
    result = study.result()
    assert set(result.X[:, -1]) == {"fine"} and proposes_at_a_level(study)
    np.testing.assert_allclose(result.Y, objectives(result.X[:, :2].astype(float)))


def test_a_robust_optimum_is_the_fine_levels():
    study = two_levels(SQUARE, gs.RobustMinimize(0.1), lambda X: ((X - 0.4) ** 2).sum(axis=1))
    result = study.result()
    assert result.x[-1] == "fine" and proposes_at_a_level(study)
    assert result.fun == pytest.approx(((result.x[:2].astype(float) - 0.4) ** 2).sum() + 0.02, abs=0.01)


def test_a_profile_is_the_fine_levels():
    study, decisions = two_levels(SQUARE, gs.ProfileOptimum(["b"]), wavy), np.linspace(0.1, 0.9, 5)
    np.testing.assert_allclose(study.result().optimum(decisions), np.sin(5 * decisions) + decisions, atol=0.1)
    assert proposes_at_a_level(study)


def test_a_reliable_design_is_the_fine_levels():
    goal = gs.ReliableMinimize("t", "stress > 1", 0.05)
    study = two_levels({"t": (1.0, 3.0), "load": stats.norm(1.5, 0.2)}, goal, lambda X: X[:, 1] / X[:, 0])
    result = study.result()
    assert result.design["t"] == pytest.approx(stats.norm(1.5, 0.2).ppf(0.95), rel=0.03)
    assert "level" not in result.design and proposes_at_a_level(study)


def test_a_calibration_is_the_fine_levels():
    def decay(X):
        return (1 + X[:, :1]) * np.exp(-2 * X[:, 1:] * np.linspace(0, 2, 12))

    study = two_levels(SQUARE, gs.Calibrate(decay(np.array([[0.6, 0.35]]))[0], 0.02), decay)
    np.testing.assert_allclose(study.result().x, [0.6, 0.35], atol=0.02)
    assert proposes_at_a_level(study)
