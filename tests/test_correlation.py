"""Correlated inputs: the copula against closed forms and samples, its refusals, and the goals that follow it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import close

import gpseq as gs
from gpseq.numerics.sampling.importance import sobol_normals

NORMALS, HALF = {"a": stats.norm(1, 2), "b": stats.norm(0, 1)}, {("a", "b"): 0.6}
SUM = stats.norm(1, np.sqrt(4 + 1 + 2 * 0.6 * 2))
LAWS = [stats.gumbel_r(3, 2), stats.lognorm(0.6), (0, 5), stats.poisson(3), gs.Integer(1, 3), stats.beta(0.5, 2)]


def sample(space):
    return space.decode(space.from_normal(sobol_normals(2**16, len(space), np.random.default_rng(0))))


@pytest.mark.parametrize("pearson", [-0.6, 0.3, 0.8])
@pytest.mark.parametrize("first", range(len(LAWS)))
def test_samples_have_the_correlation_and_keep_their_laws(first, pearson):
    inputs = {"a": LAWS[first], "idle": stats.norm(), "b": LAWS[first - 1]}
    tied, free = sample(gs.Space(inputs, correlation={("b", "a"): pearson})), sample(gs.Space(inputs))
    assert np.allclose(np.corrcoef(tied.T), [[1, 0, pearson], [0, 1, 0], [pearson, 0, 1]], atol=6e-3)
    assert np.allclose([tied.mean(axis=0), tied.std(axis=0)], [free.mean(axis=0), free.std(axis=0)], atol=0.01)


def test_uniform_laws_match_their_closed_form():
    space = gs.Space([(0, 1)] * 2, correlation={("x1", "x2"): 0.5})
    close(space.correlated(np.eye(2))[0, 1], 2 * np.sin(np.pi * 0.5 / 6))


@pytest.mark.parametrize(
    "given",
    [
        {("b", "a"): 0.6, ("a", "b"): 0.6},
        {"a": {"b": 0.6}},
        [["a", "b", 0.6]],
        np.array([[1, 0.6], [0.6, 1]]),
        pd.DataFrame([[1, 0.6], [0.6, 1]], index=["b", "a"], columns=["b", "a"]),
    ],
)
def test_every_form_gives_the_same_pairs(given):
    assert gs.Space(gs.Space(NORMALS, correlation=given)).correlation == HALF


THREE = dict.fromkeys("abcd", stats.norm())


@pytest.mark.parametrize(
    ("inputs", "given", "reason"),
    [
        (THREE, {("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "d"): 0.1}, "among 'a', 'b' and 'c' .* not positive definite"),
        (dict.fromkeys("ab", stats.lognorm(1)), {("a", "b"): -0.5}, "'a' and 'b' cannot have .* between -0.368 and 1"),
        (
            dict.fromkeys("abc", stats.lognorm(1)),
            dict.fromkeys([("a", "b"), ("a", "c"), ("b", "c")], -0.3),
            "'c' cannot reach",
        ),
        (THREE, {("a", "b"): 1}, "'a' and 'b' cannot have a correlation of 1"),
        (THREE, {("a", "b"): 1.5}, "correlation of 'a' and 'b' must be"),
        (THREE, {("a", "b"): np.nan}, "finite number"),
        (THREE, {("a", "e"): 0.5}, "Unknown input in correlation: 'e'"),
        (THREE, {("a", "a"): 0.5}, "both 1 and 0.5"),
        (THREE, {("a", "b"): 0.5, ("b", "a"): 0.4}, "both 0.5 and 0.4"),
        (THREE, {"a": 0.5}, "pairs of names"),
        (THREE, np.eye(3), "4 by 4 matrix"),
        (THREE, 0.5, "4 by 4 matrix"),
        (THREE | {"a": stats.cauchy()}, HALF, "'a' has no finite variance"),
        (THREE | {"a": gs.Categorical(["p", "q"])}, HALF, "'a' is a category"),
        (THREE | {"a": (1, 1)}, HALF, "'a' is fixed"),
    ],
)
def test_what_cannot_hold_is_refused_by_name(inputs, given, reason):
    with pytest.raises(ValueError, match=reason):
        gs.Space(inputs, correlation=given)


@pytest.mark.parametrize("kind", ["latin-hypercube", "sobol", "random"])
def test_a_design_leans_along_the_correlation(kind):
    assert np.corrcoef(gs.design(gs.Space(NORMALS, correlation=HALF), 256, kind).T)[0, 1] == pytest.approx(
        0.6, abs=0.12
    )


@pytest.mark.parametrize(("strategy", "exact"), [("scouting", 1e-6), ("subset", 1e-6), ("greedy", 0.02)])
def test_a_failure_probability_follows_the_joint_law(strategy, exact):
    study = gs.Study(gs.Space(NORMALS, correlation=HALF), gs.FailureProbability(SUM.isf(exact)), strategy=strategy)
    result = study.run(np.sum, 14)
    assert result.probability == pytest.approx(exact, rel=0.03)
    close(result.design_point, [1, 0] + np.array([5.2, 2.2]) * (SUM.isf(exact) - 1) / SUM.var(), 0.02)
    assert study.result(goal=gs.Quantile(0.99)).quantile == pytest.approx(SUM.ppf(0.99), rel=0.01)


def test_sobol_indices_say_that_they_do_not_apply():
    study = gs.Study(gs.Space(NORMALS, correlation=HALF), gs.Approximate())
    result = study.run(np.sum, 9)
    assert "do not apply" in repr(result) and "correlation of a and b" in (page := study.report())
    assert "Not available" not in page
    with pytest.raises(ValueError, match="these are correlated"):
        _ = result.first_order


def test_a_calibrations_prior_is_the_joint_law():
    result = gs.Study(gs.Space(NORMALS, correlation=HALF), gs.Calibrate(3.0, 0.1)).run(lambda x: x[0], 10)
    assert np.allclose(
        [result.x[1], result.samples[:, 1].mean(), result.samples[:, 1].std()], [0.6, 0.6, 0.8], atol=0.06
    )


def test_it_is_stored_amended_and_read_from_a_study_file(tmp_path, cli):
    text = "goal = 'approximate'\ncorrelation = [['a', 'b', 0.6]]\n[inputs]\na = [0, 1]\nb = { law = 'norm' }"
    (file := tmp_path / "s.toml").write_text(text)
    assert cli("ask", file)[0] == 0
    study = gs.Study.open(tmp_path / "s.gpseq")
    assert study.space.correlation == HALF
    file.write_text(text.replace("0.6", "0.5"))
    assert "its correlations are [['a', 'b', 0.6]]" in cli("ask", file)[2]
    study.amend(NORMALS)
    assert study.space.correlation == HALF
    study.amend(gs.Space(NORMALS))
    assert gs.Study.open(tmp_path / "s.gpseq").space.correlation == {}
    file.write_text("goal = 'approximate'\n[inputs]\na = [0, 1]\nb = [0, 1]\ncorrelation = [['a', 'b', 0.6]]")
    assert "Put it at the top" in cli("ask", file)[2]
