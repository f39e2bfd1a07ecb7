"""Peaks, fronts and regimes: the models, where the runs go, and what the answers admit."""

import runpy

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import approx_fprime

import gpseq as gs
from gpseq.analysis.accuracy import predictivity
from gpseq.analysis.coverage import Coverage
from gpseq.gp.estimation import Objective
from gpseq.gp.kernels.nonstationary import FEATURES, Nonstationary
from gpseq.models.transforms.log_inputs import LogMatern
from gpseq.models.transforms.output_warping import Bounded, OutputWarp
from gpseq.surrogates.sparse import SparseKriging

NORMALS, PLAIN = [stats.norm()] * 2, [(-2.0, 6.0)] * 2


def told(inputs, goal, X, y, **options):
    study = gs.Study(inputs, goal, **options)
    study.tell(X, y)
    return study


def hypercube(runs, inputs, seed=0):
    return stats.qmc.LatinHypercube(inputs, seed=seed).random(runs)


def error(predicted, truth):
    return np.sqrt(np.mean((np.ravel(predicted) - truth) ** 2)) / truth.std()


def bump(X):
    return X[:, 0] * np.exp(-(X**2).sum(axis=1))


def front(U):
    return np.tanh(20 * (U[:, 0] + U[:, 1] - 0.9)) + U[:, 0] / 2


@pytest.mark.parametrize("warp", [OutputWarp(1, -1.0), OutputWarp(-1, 4.0), OutputWarp(0, 1.0, 1e-6), OutputWarp()])
@pytest.mark.parametrize("ceiling", [np.inf, 3.5])
def test_a_bounded_transformation_is_undone_and_grows_at_most_linearly(warp, ceiling):
    bounded = Bounded(warp, *Bounded.around(warp, np.array([0.0, 3.0]), 0.25).bounds[:2], ceiling)
    y = np.linspace(-0.9 if warp.side > 0 else -9, 3.9 if warp.side < 0 else 9, 50)
    assert np.allclose(bounded.inverse(bounded(y)), y) and (np.diff(bounded(y)) > 0).all()
    assert np.abs(bounded.inverse(np.array([-300.0, 300.0]))).max() < 2000


@pytest.mark.parametrize("noise", [0.0, 1e-4])
@pytest.mark.parametrize("seed", [0, 3])
def test_a_bump_on_a_plain_is_predicted_about_as_well_as_by_plain_kriging(noise, seed):
    X, Z = 8 * hypercube(60, 2, seed) - 2, 8 * hypercube(1000, 2, 9) - 2
    y = bump(X) + noise * np.random.default_rng(seed).normal(size=60)
    study = told(PLAIN, gs.Approximate(), X, y, surrogate=gs.Kriging(noise=noise**2 or None))
    mean, std = study.predict(Z, return_std=True)
    assert error(mean, bump(Z)) < 1.5 * error(gs.Kriging().fit(X, y).predict(Z), bump(Z))
    assert np.abs(mean).max() < 1 and std.max() < 1


def test_an_output_on_a_log_scale_does_not_blow_up():
    X, Z = 8 * hypercube(30, 2) - 2, 8 * hypercube(1000, 2, 9) - 2
    y = np.maximum(bump(X), 0) + np.exp(-(X**2).sum(axis=1) - 30)
    mean, std = told(PLAIN, gs.Approximate(), X, y, outputs=[gs.Output("y", log=True)]).predict(Z, return_std=True)
    assert mean.max() < 50 * y.max() and std.max() < 100 * y.max()


def test_a_true_exponential_is_still_followed_far_beyond_the_runs():
    X = 0.6 * hypercube(15, 2)
    study = told([(0, 1)] * 2, gs.Approximate(), X, np.exp(X @ [4, 3]))
    assert study.predict([[1, 1]]).item() == pytest.approx(np.exp(7), rel=0.02)


@pytest.mark.parametrize("feature", FEATURES)
def test_the_likelihood_of_a_nonstationary_kernel_has_the_right_gradient(feature):
    X = hypercube(20, 2)
    data, kernel = np.column_stack([np.ones(20), front(X)]), Nonstationary(feature).for_data(X, 0)
    objective = Objective(kernel, "penalised", X, data, np.zeros(20), False, np.ones(2), 1.0)
    for shift in (0.0, 3.0):  # the second moves the region off the runs, where it is penalised
        theta = objective.box[:, 1] + 0.2 * np.random.default_rng(0).normal(size=len(objective.box))
        theta[3] += shift
        differences = approx_fprime(theta, lambda point: objective(point)[0], 1e-6)
        assert np.allclose(objective(theta)[1], differences, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("surrogate", [None, "nonstationary"])
def test_a_front_is_modelled_and_saved(surrogate, tmp_path):
    X, Z = hypercube(40, 2), hypercube(500, 2, 9)
    study = told([(0, 1)] * 2, gs.Approximate(), X, front(X), surrogate=surrogate)
    predicted = study.predict(Z)
    assert error(predicted, front(Z)) < 0.3 * error(gs.Kriging().fit(X, front(X)).predict(Z), front(Z))
    assert np.allclose(study.predict(X).ravel(), front(X), atol=1e-5)
    study.save_model(tmp_path / "m.json")
    study.save_model(tmp_path / "m.py")
    assert np.allclose(gs.load_model(tmp_path / "m.json").predict(Z), predicted, atol=1e-7)
    assert np.allclose(runpy.run_path(str(tmp_path / "m.py"))["predict"](Z), predicted, atol=1e-7)


@pytest.mark.parametrize("kernel", ["nonstationary + matern", "nonstationary * matern"])
def test_a_nonstationary_kernel_combines_with_others(kernel):
    X = hypercube(20, 2)
    assert np.allclose(gs.Kriging(kernel).fit(X, front(X)).predict(X), front(X), atol=1e-6)


def test_the_kernel_of_logarithms_has_the_right_gradient():
    kernel, A, B = LogMatern(2.5, (0.5, 0.8), ratios=(20.0, 1.0)), hypercube(4, 2), hypercube(5, 2, 1)
    differences = [(kernel.correlation(A + h, B) - kernel.correlation(A - h, B)) / 2e-6 for h in 1e-6 * np.eye(2)]
    assert np.allclose(kernel.correlation_gradient(A, B)[1], np.stack(differences, axis=2), atol=1e-6)


@pytest.mark.parametrize("inputs", [1, 5])
def test_random_runs_leave_room_for_about_three_over_their_number(inputs):
    rng = np.random.default_rng(0)
    sample = rng.exponential(size=(2048, inputs))
    found = np.mean([Coverage(sample, rng.exponential(size=(60, inputs))).unseen for _ in range(10)])
    assert found == pytest.approx(3 / 60, rel=0.25)


@pytest.mark.parametrize("goal", [gs.FailureProbability(3.0), gs.Quantile(0.99), gs.Expectation(), gs.Approximate()])
@pytest.mark.sampled
def test_runs_on_the_rim_alone_are_said_to_leave_the_likely_inputs_unseen(goal):
    angles = np.arange(12) * np.pi / 6
    rim, inner = 4 * np.column_stack([np.cos(angles), np.sin(angles)]), stats.norm.ppf(hypercube(12, 2))
    study = told(NORMALS, goal, rim, rim[:, 0] + rim[:, 1] / 3)
    assert study.result().unseen > 0.8 and any("Few runs lie among" in note for note in study.result().notes)
    study.tell(inner, inner[:, 0] + inner[:, 1] / 3)
    assert study.result().unseen < 0.3 and not study.result().notes and "unseen feature" in repr(study.result())


def banded(X):
    """It fails far out on either side, with a probability of 6e-5; and in a narrow band, with 0.05."""
    return X[..., 0] ** 2 / 8 + X[..., 1] / 100 + 3 * np.exp(-(((X[..., 0] - 0.6) / 0.12) ** 2))


def touching_the_band():
    first = [-4.5, -4, -3, -2, -1.4, -0.9, -0.4, 0.0, 0.42, 1.1, 1.6, 2.2, 3, 4, 4.5]
    return np.column_stack([first, np.cos(2.4 * np.arange(15))])


def test_a_touched_peak_widens_the_interval_and_is_then_climbed():
    study = told(NORMALS, gs.FailureProbability(2.0), X := touching_the_band(), banded(X))
    result = study.result()
    assert result.interval[1] > 0.02 and any("narrow peak of y" in note for note in result.notes)
    result = study.run(banded, 32, progress=False)
    assert "scouting: climb of a peak" in study.table()["chosen by"]
    assert result.interval[0] < 0.05 < result.interval[1] or result.probability == pytest.approx(0.05, rel=0.2)


def test_a_touched_dip_is_noted_for_a_low_quantile_and_a_failure_below():
    for goal in (gs.Quantile(1e-3), gs.FailureProbability(-2.0, "below"), gs.FailureProbability(when="y < -2")):
        notes = told(NORMALS, goal, X := touching_the_band(), -banded(X)).result().notes
        assert any("narrow dip of y" in note for note in notes)


def test_some_runs_for_a_rare_event_go_among_the_likely_inputs():
    study = gs.Study(NORMALS, gs.FailureProbability(4.5))
    result = study.run(lambda x: x[0] + 0.02 * x[1] ** 2, 26, progress=False)
    chosen = np.array(study.table()["chosen by"]) == "scouting: gap among the likely inputs"
    assert chosen.sum() >= 3 and np.linalg.norm(study.X[chosen], axis=1).max() < 4 and not result.notes


def test_q2_is_under_the_distributions_and_not_over_the_runs():
    def output(X):
        return X[:, 0] + np.sin(25 * X[:, 1])

    tails = np.column_stack([np.linspace(-20, 20, 10), np.zeros(10)])
    X, Z = np.vstack([stats.norm.ppf(hypercube(60, 2)), tails]), stats.norm.ppf(hypercube(20_000, 2, 9))
    result = told(NORMALS, gs.Approximate(), X, output(X), surrogate=gs.Kriging(gs.Matern(), noise=0.5)).result()
    truth = 1 - error(result.predict(Z), output(Z)) ** 2
    assert predictivity(*result._left_out[:2]) > truth + 0.25 and result.q2 == pytest.approx(truth, abs=0.12)


def test_a_poor_model_gets_a_note_and_rules_no_input_out():
    def amplitude(X):
        return X[:, 2] / np.hypot(1 - X[:, 0] ** 2, 2 * X[:, 1] * X[:, 0])

    inputs = {"pitch": (0.5, 1.5), "damping": (0.02, 0.08), "force": (0.8, 1.2)}
    designs = [gs.design(inputs, 25, seed=seed) for seed in range(3)]
    results = [told(inputs, gs.Approximate(), X, amplitude(X)).result() for X in designs]
    assert all(result.notes for result in results)
    assert np.median([result.total_order_interval["damping"][1] for result in results]) > 0.13  # its true index


def test_a_mean_follows_a_regime_that_begins_at_the_extremes():
    def spring(x):
        return x[0] + x[1] / 2 + 20 * max(x[0] - 2.2, 0)

    truth = 20 * (stats.norm.pdf(2.2) - 2.2 * stats.norm.sf(2.2))
    study = gs.Study(NORMALS, gs.Expectation())
    result = study.run(spring, 24, progress=False)
    assert (study.X[:, 0] > 2.2).any() and result.interval[0] < truth < result.interval[1]


@pytest.mark.parametrize("runs", [1, 2, 6])
def test_no_design_is_certified_by_one_run_or_by_equal_outputs(runs):
    goal = gs.ReliableMinimize(objective="w", when="y > 0.05", probability=1e-3)
    X = np.column_stack([np.linspace(1.9, 1.5, runs), np.linspace(1, 1.1, runs)])
    y = np.full(runs, -0.9) if runs > 2 else X[:, 1] - X[:, 0]
    result = told({"w": (1, 2), "load": stats.norm(1, 0.1)}, goal, X, y).result()
    assert not result.feasible and result.interval == (0, 1) and "too few or too alike" in result.notes[0]


def test_a_constraint_that_goes_as_a_high_power_is_met_closely():
    sizes = np.array([19.0, 7.0]) ** (1 / 6)
    best = (sizes**2).sum() ** 1.5  # by Lagrange's multipliers
    study = gs.Study([(0.5, 10)] * 2, gs.Minimize(constraints=1))
    result = study.run(lambda x: [x @ x, ([19, 7] / x**4).sum() - 1], 24, progress=False)
    assert result.feasible and result.fun == pytest.approx(best, rel=0.02)


@pytest.mark.parametrize("distribution", [stats.lognorm(0.3), stats.weibull_min(2), stats.expon(), stats.gamma(3)])
def test_no_run_is_placed_at_the_zero_of_a_distribution(distribution):
    study = gs.Study([distribution] * 2, gs.Minimize())
    study.run(np.sum, 12, progress=False)
    assert study.X.min() == pytest.approx(distribution.ppf(1e-5))
    study.tell([0.0, 0.0], 0.0)  # the user may still run there
    assert study.result().fun == 0


def test_the_distribution_of_a_settled_optimum_is_centred_on_it():
    problem = gs.problems.camel
    result = gs.Study(problem.inputs, gs.Minimize()).run(problem, 50, progress=False)
    assert np.median(result.fun_samples) == pytest.approx(-1.0316, abs=0.01)


def waves(X):
    return np.sin(6 * X[:, 0]) * np.cos(4 * X[:, 1]) + X[:, 2] ** 2


@pytest.mark.parametrize("noise", [0.0, 0.2])
def test_sparse_kriging_learns_from_every_run(noise):
    rng = np.random.default_rng(0)
    X, Z = rng.random((4000, 3)), rng.random((1000, 3))
    y, declared = waves(X) + noise * rng.normal(size=4000), "estimate" if noise else None
    model = SparseKriging(noise=declared, size=150).fit(X, y)
    mean, std = model.predict(Z, return_std=True)
    assert error(mean, waves(Z)) < 0.8 * error(gs.Kriging(noise=declared).fit(X[:150], y[:150]).predict(Z), waves(Z))
    assert np.mean(np.abs(mean - waves(Z)) < 1.96 * std) > 0.88
    left_out = np.sqrt(np.mean((model.loo()[0] - y) ** 2))
    assert left_out == pytest.approx(np.hypot(noise, np.std(mean - waves(Z))), rel=0.25)
    if not noise:
        assert model.predict(X[[y.argmin(), -1]]) == pytest.approx(y[[y.argmin(), -1]], abs=1e-3)


@pytest.fixture
def _small_limits(monkeypatch):
    monkeypatch.setattr(gs.Kriging, "max_runs", 400)
    monkeypatch.setattr("gpseq.models.quantity_model._SIZES", (100, 200))


@pytest.mark.usefixtures("_small_limits")
@pytest.mark.parametrize(
    ("goal", "field", "truth"),
    [
        (gs.Expectation(), "mean", 1 / 3 + (1 - np.cos(6)) * np.sin(4) / 24),
        (gs.FailureProbability(1.0), "probability", np.mean(waves(hypercube(10**5, 3)) > 1)),
        (gs.Quantile(0.9), "quantile", np.quantile(waves(hypercube(10**5, 3)), 0.9)),
        (gs.Approximate(), "q2", 1.0),
        (gs.Minimize(), "fun", waves(hypercube(1000, 3)).min()),
    ],
)
def test_a_study_with_more_runs_than_kriging_takes_goes_on(goal, field, truth, tmp_path):
    study = told([(0, 1)] * 3, goal, X := hypercube(1000, 3), waves(X))
    assert getattr(result := study.result(), field) == pytest.approx(truth, rel=0.03) and not result.notes
    assert study.ask(2).shape == (2, 3)
    if field == "q2":
        study.save_model(tmp_path / "m.json")
        assert np.allclose(gs.load_model(tmp_path / "m.json").predict(X), study.predict(X), atol=1e-4)
        assert "explains" in study.report()


@pytest.mark.usefixtures("_small_limits")
def test_a_model_that_cannot_take_so_many_runs_refuses():
    X = hypercube(1000, 3)
    chosen = told([(0, 1)] * 3, gs.Expectation(), X, waves(X), surrogate=gs.Kriging(gs.Matern()))
    curves = told([(0, 1)] * 3, gs.Approximate(), X, np.outer(waves(X), [1, 2, 3]), outputs=[gs.Output("c", size=3)])
    for study in (chosen, curves):
        with pytest.raises(ValueError, match="at most 400 runs"):
            study.result()
        with pytest.raises(ValueError, match="at most 400 runs"):
            study.run(waves, 2000)


def test_q2_allows_for_exact_repeats_among_partly_noisy_runs():
    X = stats.norm.ppf(hypercube(12, 2))[[*range(12), 0, 1, 1]]
    study = gs.Study(NORMALS, gs.Approximate())
    study.tell(X, X[:, 0] + X[:, 1] ** 2 / 4, np.append(np.zeros(13), [1e-4, 1e-4]))
    assert study.result().q2 > 0.95
