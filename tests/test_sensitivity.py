"""Shapley effects, groups, pairs and derivative-based measures, against exact values."""

import numpy as np
import pytest
from scipy import stats

import gpseq as gs


def fitted(space, function, runs, goal=None, **options):
    study = gs.Study(space, goal or gs.Approximate(), **options)
    study.tell(X := gs.design(space, runs), function(*X.T))
    return study.result()


def holds(values, intervals, exact, tolerance):
    low, high = np.transpose([*intervals.values()])
    is_near = np.allclose([*values.values()], exact, atol=tolerance)
    return is_near and (low - tolerance / 10 <= exact).all() and (exact <= high + tolerance / 10).all()


def test_shapley_effects_of_correlated_inputs():
    space = gs.Space(dict.fromkeys("uvw", stats.norm()), correlation={("v", "w"): 0.8})
    result = fitted(space, lambda u, v, w: u + v, 16)
    assert holds(result.shapley, result.shapley_interval, np.array([0.5, 0.34, 0.16]), 0.02)
    assert np.allclose([*result.dgsm.values()], [1, 1, 0], atol=0.01) and "Shapley effect" in repr(result)
    with pytest.raises(ValueError, match="independent"):
        _ = result.pairs


def product(a, b, c, d, e, f):
    """The variances are 1/9 for a with b, 1/3 for c, 4/3 for d, and 0 for the last two."""
    return a * b + c + 2 * d


SIX = dict.fromkeys("abcdef", (-1, 1))


def test_an_interaction_is_split_evenly_and_named_as_a_pair():
    result = fitted(SIX, product, 50)
    assert holds(result.shapley, result.shapley_interval, np.array([0.5, 0.5, 3, 12, 0, 0]) / 16, 0.02)
    assert holds(result.pairs, result.pairs_interval, np.eye(15)[0] / 16, 0.01) and ("a", "b") in result.pairs
    assert holds(result.dgsm, result.dgsm_interval, np.array([1 / 3, 1 / 3, 1, 4, 0, 0]), 0.03)
    assert len(result.plot_sensitivity().axes) == 4


def test_a_group_takes_the_place_of_its_inputs():
    result = fitted(SIX, product, 50, gs.Approximate(groups={"both": ["a", "b"], "rest": ["d", "e", "f"]}))
    exact = np.array([1, 3, 12]) / 16
    assert [*result.total_order] == [*result.shapley] == ["both", "c", "rest"] and [*result.dgsm] == [*SIX]
    assert holds(result.first_order, result.first_order_interval, exact, 0.01)
    assert holds(result.shapley, result.shapley_interval, exact, 0.01) and max(result.pairs.values()) < 0.005


def test_derivatives_are_in_the_users_units_and_a_category_has_none():
    space = {"k": gs.Real(1, 100, log=True), "x": (0, 50), "kind": gs.Categorical([1, 2])}
    result = fitted(space, lambda k, x, kind: np.log(k) + 0.1 * x + kind, 25)
    assert np.allclose([*result.dgsm.values()], [0.9999 / 2 / np.log(100), 0.01, np.nan], rtol=0.05, equal_nan=True)


def test_a_curve_and_several_outputs():
    def outputs(a, b):
        return np.c_[a, a, 2 * b, a + b]

    result = fitted({"a": (0, 1), "b": (0, 1)}, outputs, 12, outputs=[gs.Output("curve", size=3), "total"])
    assert np.allclose([[*one.values()] for one in result.shapley.values()], [[1 / 3, 2 / 3], [0.5, 0.5]], atol=0.02)
    assert np.allclose([*result.dgsm["curve"].values()], [2, 4], rtol=0.03)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"g": ["a", "z"]}, "'z'"),
        ({"g": ["a"], "h": ["a"]}, "twice"),
        ({"c": ["a", "b"]}, "name"),
        ({"g": "a"}, "list"),
    ],
)
def test_wrong_groups_are_refused(groups, message):
    with pytest.raises(ValueError, match=message):
        gs.Study(SIX, gs.Approximate(groups=groups))
