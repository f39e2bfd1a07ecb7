"""The mean under the inputs' laws, against closed forms."""

import numpy as np
import pytest
from scipy import stats

import gpseq as gs
from gpseq.analysis.accuracy import Accuracy
from gpseq.goals.approximation.expectation import unmodelled

CASES = {
    "product": (
        {"a": stats.norm(1, 0.5), "b": stats.lognorm(0.3), "c": (0, 2)},
        lambda x: x[0] ** 2 * x[1] + np.sin(2 * x[2]),
        1.25 * np.exp(0.045) + (1 - np.cos(4)) / 4,
    ),
    "correlated": (
        gs.Space([stats.norm(), stats.norm()], correlation={("x1", "x2"): 0.6}),
        lambda x: x[0] * x[1] + np.cos(x[0]),
        0.6 + np.exp(-0.5),
    ),
    "skewed": ([stats.norm(), stats.norm()], lambda x: np.exp(x[0] + 0.5 * x[1]), np.exp(0.625)),
    "discrete": (
        {"n": stats.poisson(3), "k": gs.Categorical(["a", "b"]), "u": (0, 1)},
        lambda x: x[0] * x[2] + (x[1] == "b"),
        2.0,
    ),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.sampled
def test_the_interval_holds_the_mean_and_is_far_narrower_than_that_of_random_runs(name):
    space, f, truth = CASES[name]
    study = gs.Study(space, gs.Expectation())
    result, X = (
        study.run(f, 30),
        study.space.decode(study.space.from_uniform(np.random.default_rng(0).random((2000, len(study.space))))),
    )
    assert result.interval[0] <= truth <= result.interval[1] and result.precision() == (result.mean, result.std)
    assert result.std < np.std([*map(f, X)]) / np.sqrt(30) / 5


def test_a_declared_logarithm_gives_the_mean_and_not_the_median():
    space, f, truth = CASES["skewed"]
    result = gs.Study(space, gs.Expectation(), outputs=[gs.Output("y", log=True)]).run(f, 14)
    assert result.mean == pytest.approx(truth, rel=5e-3)


def test_the_spread_is_that_of_the_posteriors_integral_and_the_left_out_errors():
    study = gs.Study([(0, 1)] * 2, gs.Expectation(), surrogate=gs.Kriging(gs.Matern(1.5, 0.3, 1.0)))
    study.tell(X := gs.design(study.space, 8), np.sin(5 * X[:, 0]) + X[:, 1])
    mean, std = study.step().model.predict_integral(gs.design(study.space, 4096, "sobol"), return_std=True)
    assert (result := study.result()).mean == pytest.approx(mean, abs=1e-3)
    other, _ = unmodelled(Accuracy(study.step()), gs.design(study.space, 4096, "sobol"))
    assert result.std == pytest.approx(np.hypot(std, other), rel=0.1)


def test_the_criterion_is_the_fall_of_that_integrals_variance():
    points, new = gs.design([(0, 1)] * 2, 64, "sobol"), np.array([[0.3, 0.8], [0.9, 0.1]])
    study = gs.Study([(0, 1)] * 2, gs.Expectation(), gs.criterion("mean-sur", points=points))
    study.tell(X := gs.design(study.space, 8), np.sin(5 * X[:, 0]) + X[:, 1], noise=0.01)
    before, after = (
        model.predict_integral(points, return_std=True)[1] ** 2
        for model in (study.step().model, study.step().model.condition(new, [0, 0]))
    )
    assert study.score(new[None])[0] == pytest.approx(before - after, rel=1e-6)


def test_a_noisy_simulators_mean_is_no_surer_than_its_noise_allows():
    rng, study = np.random.default_rng(0), gs.Study([(0, 1)], gs.Expectation(), surrogate=gs.Kriging(noise="estimate"))
    result = study.run(lambda x: x[0] ** 2 + 0.1 * rng.normal(), 40)
    assert result.interval[0] < 1 / 3 < result.interval[1] and 0.6 < result.std / (0.1 / np.sqrt(40)) < 2


def test_a_mean_that_rare_inputs_decide_says_so():
    result = gs.Study([stats.norm()], gs.Expectation(), outputs=[gs.Output("y", log=True)]).run(
        lambda x: np.exp(3 * x[0]), 8
    )
    assert any("rare inputs" in note for note in result.notes)


def test_it_stops_at_a_precision():
    space, f, truth = CASES["correlated"]
    result = gs.Study(space, gs.Expectation()).run(f, 60, stop=gs.StopAtPrecision(absolute=0.05, runs=3))
    assert "precision" in result.stopped and abs(result.mean - truth) < 0.1


def test_a_model_that_cannot_predict_its_runs_says_so():
    result = gs.Study(gs.problems.hartmann6.inputs, gs.Expectation(), n_initial=25).run(gs.problems.hartmann6, 25)
    assert any("predicts the runs poorly" in note for note in result.notes)
    assert result.interval[0] < -0.2589 < result.interval[1]


@pytest.mark.parametrize(
    "options", [{}, {"outputs": [gs.Output("y", log=True)], "surrogate": gs.Kriging(noise="estimate")}]
)
def test_the_mean_is_over_a_skewed_noise_too(options):
    """A model of the logarithm alone gives the median, which is 39% lower."""
    rng, truth = np.random.default_rng(0), (np.e - 1) * np.exp(0.5)
    study, X = gs.Study([(0, 1)], gs.Expectation(2000), **options), np.linspace(0, 1, 20).repeat(40)
    study.tell(X, np.exp(X + rng.normal(size=len(X))))
    low, high = (result := study.result()).interval
    assert 0.75 * truth < low < truth < high < 1.25 * truth and result.mean == pytest.approx(truth, rel=0.12)


@pytest.mark.parametrize("goal", [gs.Expectation(2000), gs.Quantile(0.99, 2000)], ids=["mean", "quantile"])
def test_equal_runs_put_no_bound_on_the_answer(goal):
    study = gs.Study([stats.norm()] * 2, goal)
    result = study.run(lambda x: max(x.sum() - 9, 0), 22, stop=gs.StopAtPrecision(absolute=1, runs=2))
    assert result.interval == (-np.inf, np.inf) and "no bound" in result.sentence() and result.runs == 22
