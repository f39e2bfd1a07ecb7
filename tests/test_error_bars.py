"""Model averages, weighted samples and priors: intervals that hold, checked against closed forms and brute force."""

import json
import runpy

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import approx_fprime
from support import ROOT, SQUARE, joint_draws, small_case, told, wavy

import gpseq as gs
from gpseq.gp.censored import within_bounds
from gpseq.gp.estimation import Objective
from gpseq.gp.kernels.additive import Additive
from gpseq.gp.priors import beliefs
from gpseq.models.averaging.candidates import forecast_errors
from gpseq.numerics.sampling.importance import adapt, sobol_normals

NORMALS = [stats.norm()] * 2


def test_a_ratio_of_lognormal_factors():
    study = gs.Study([stats.lognorm(0.6)] * 5, gs.FailureProbability(60.0))
    result = study.run(lambda x: x[:3].prod() / x[3:].prod(), 35)
    assert result.probability == pytest.approx(stats.norm.sf(np.log(60) / 0.6 / np.sqrt(5)), rel=0.05)


@pytest.mark.parametrize("strategy", [None, "subset"])
@pytest.mark.sampled
def test_a_region_behind_a_gentle_slope_is_found(strategy):
    def margin(x):
        return min(0.85 - x[0] / 10 if x[0] <= 3.5 else 4 - x[0], 2.3 - x[1] if x[1] <= 2 else 0.5 - x[1] / 10)

    result = gs.Study(NORMALS, gs.FailureProbability(0.0, "below"), strategy=strategy, seed=1).run(margin, 70)
    assert result.probability == pytest.approx(stats.norm.sf(4) + stats.norm.sf(5), rel=0.25)


@pytest.mark.parametrize("beta", [-5, 2, 6])
@pytest.mark.sampled
def test_the_stopping_rule_fires_at_any_probability(beta):
    goal, rule = gs.FailureProbability(beta * np.sqrt(2), samples=2**14), gs.StopAtPrecision(0.05)
    result = gs.Study(NORMALS, goal).run(np.sum, 40, stop=rule)
    assert 19 <= result.runs < 30 and not result.notes
    assert min(result.probability, 1 - result.probability) == pytest.approx(stats.norm.sf(abs(beta)), rel=0.05)


@pytest.mark.parametrize("level", [1e-7, 0.5, 1 - 1e-5])
def test_a_quantile_at_any_level(level):
    result = gs.Study(NORMALS, gs.Quantile(level)).run(lambda x: np.exp(x.sum() / 3), 22)
    assert result.quantile == pytest.approx(np.exp(stats.norm.ppf(level) * np.sqrt(2) / 3), rel=0.02)


@pytest.mark.parametrize("goal", [gs.FailureProbability(1.2, samples=2**12), gs.Quantile(0.9, 2**12)])
def test_the_stated_sampling_error_is_the_true_one(goal):
    X = gs.design(SQUARE, 120)
    step = told(goal, None, X, wavy(X), gs.Kriging(gs.Matern(np.inf, [0.4, 0.4]))).step()
    results = [goal.result(step.replace(seed=seed)) for seed in range(40)]
    stated = np.sqrt(np.mean([result.sampling_std**2 for result in results]))
    assert 0.75 < stated / np.std([result.precision()[0] for result in results], ddof=1) < 1.5


def test_the_interval_on_a_probability_is_that_of_brute_force_paths():
    (X, y, model), sample = small_case(), np.random.default_rng(1).random((1500, 2))
    study = told(gs.FailureProbability(1.2, samples=sample), None, X, y, model)
    shares = (joint_draws(study.step().model, sample, 4000) > 1.2).mean(axis=1)
    result, (low, high) = study.result(), np.quantile(shares, [0.025, 0.975])
    assert result.interval == pytest.approx((low, high), abs=0.12 * (high - low))
    assert result.interval[1] - result.probability > 1.3 * (result.probability - result.interval[0])


@pytest.mark.parametrize(("inputs", "beta"), [(1, 7.0), (5, 5.0), (40, 4.0)])
def test_importance_sampling_finds_a_half_space(inputs, beta):
    rng = np.random.default_rng(0)

    def gaps(Z):
        return Z.sum(axis=1) / np.sqrt(inputs) - beta

    proposal = adapt(lambda Z: stats.norm.logcdf(20 * gaps(Z))[None], np.ones(1), inputs, rng)
    Z, logs = proposal.place(sobol_normals(2**15, inputs, rng))
    assert np.mean(np.exp(logs) * (gaps(Z) > 0)) == pytest.approx(stats.norm.sf(beta), rel=0.08, abs=0)


def test_the_answer_does_not_hang_on_the_outputs_unit():
    X = gs.design(SQUARE, 20)
    one, other = (
        told(gs.FailureProbability(a * 1.2 + b), None, X, a * wavy(X) + b).result() for a, b in [(1, 0), (1e-9, -4e-7)]
    )
    assert other.probability == pytest.approx(one.probability, rel=0.02)
    assert other.interval == pytest.approx(one.interval, rel=0.1)


def test_a_reopened_study_has_the_same_committee_and_next_run(tmp_path):
    study = gs.Study(NORMALS, gs.FailureProbability(2.0, samples=4000), path=tmp_path / "s.gpseq")
    result = study.run(lambda x: np.exp(x[0]) * np.cos(x[1]), 18)
    fresh = gs.Study(NORMALS, study.goal)
    fresh.tell(study.X, study.Y)
    assert gs.Study.open(tmp_path / "s.gpseq").result().interval == result.interval
    assert np.array_equal(fresh.ask(), study.ask())


def test_forecast_errors_are_those_of_refitting():
    X, y, model = small_case(14)
    forecasts = [model.fit(X[:k], y[:k]).predict(X[[k]], return_std=True) for k in range(10, 14)]
    expected = [(value - mean[0]) / std[0] for value, (mean, std) in zip(y[10:], forecasts, strict=True)]
    assert forecast_errors(model.fit(X, y).posterior_, 4) == pytest.approx(expected, rel=1e-4)


def test_a_chosen_model_that_forecasts_badly_gets_a_note():
    X = gs.design(SQUARE, 30)
    for variance, noted in [(1e-3, True), (1.0, False)]:
        result = told(gs.FailureProbability(0.5), None, X, wavy(X), gs.Kriging(gs.Matern(2.5, 0.4, variance))).result()
        assert ("forecasts" in repr(result)) == noted


def test_bounded_runs_match_rejection_sampling():
    X, grid, low, high = (
        np.array(v, dtype=float)
        for v in ([[0.1], [0.4], [0.6], [0.9]], [[0.25], [0.5], [0.75]], [-np.inf, 0, 0.5, -1], [0, np.inf, 1, 0])
    )
    kernel = gs.Matern(2.5, 0.3, 1.0)
    points, start = np.vstack([X, grid]), gs.Kriging(kernel, 0.0).fit(X, np.zeros(4), np.ones(4)).posterior_
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(7), kernel.correlation(points, points), 400_000)
    kept = draws[((low < draws[:, :4]) & (draws[:, :4] < high)).all(axis=1), 4:]
    mean, std = within_bounds(start, low, high).predict(grid)
    assert mean == pytest.approx(kept.mean(axis=0), abs=0.04) and std == pytest.approx(kept.std(axis=0), rel=0.06)


@pytest.mark.parametrize(
    ("kernel", "prior"),
    [
        (Additive(2.5, (1,)), None),
        (gs.Matern(), {"lengthscales": [stats.gamma(3, scale=0.2), (0.1, 2), stats.lognorm(1)]}),
        (gs.Matern(), {"variance": stats.invgamma(3), "noise": stats.lognorm(1, scale=0.01)}),
    ],
)
def test_the_loss_has_the_gradient_of_finite_differences(kernel, prior):
    X = gs.design([(0, 1)] * 3, 20)
    known = beliefs(prior, ["lengthscales", "variance", "noise"], 3)
    data = np.column_stack([np.ones(20), wavy(X) + X[:, 2]])
    objective = Objective(kernel, "penalised", X, data, np.zeros(20), True, np.ones(3), 0.7, known)
    theta = objective.box[:, 1] - 0.2
    assert objective(theta)[1] == pytest.approx(approx_fprime(theta, lambda t: objective(t)[0], 1e-6), abs=1e-3)


@pytest.mark.parametrize("kind", [gs.Kriging, lambda **options: gs.surrogate("bayesian-kriging", **options)])
def test_a_prior_holds_and_is_stored(kind, tmp_path):
    X, prior = gs.design(SQUARE, 12), {"lengthscales": [(0.05, 0.1), stats.lognorm(0.05, scale=3)]}
    told(gs.Minimize(), None, X, wavy(X), kind(prior=prior), path=tmp_path / "s.gpseq")
    model = gs.Study.open(tmp_path / "s.gpseq").step().model
    short, long = np.array([one.kernel_.lengthscales for one in getattr(model, "particles_", [model])]).T
    assert 0.0499 < short.min() <= short.max() < 0.1001 and 2.3 < long.min() <= long.max() < 3.8


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ((0.1, 2), "must be a dict"),
        ({"range": (0.1, 2)}, "lengthscales"),
        ({"noise": (0.1, 2)}, "estimated"),
        ({"lengthscales": (2, 0.1)}, "range of positive values"),
        ({"lengthscales": stats.poisson(2)}, "pair"),
        ({"lengthscales": [(0.1, 2)] * 3}, "3 lengthscales but there are 2"),
    ],
)
def test_a_senseless_prior_is_refused(prior, message):
    with pytest.raises(ValueError, match=message):
        gs.Kriging(prior=prior).fit(*small_case()[:2])


@pytest.mark.parametrize("seed", range(3))
def test_the_law_of_an_optimum_on_four_bounds(seed):
    def weight(x):
        steel = 1 + 0.1 * (x[4] == "steel")
        return steel * x[0] ** 0.758 * (x[1] / np.cos(np.radians(x[2])) ** 2) ** 0.6 * x[3] ** -0.3

    space = [(150, 200), (6, 10), (-10, 10), (8, 18), gs.Categorical(["steel", "aluminium", "carbon"])]
    result, truth = gs.minimize(weight, space, 18, seed=seed), weight([150, 6, 0, 18, "carbon"])
    low, high = np.quantile(result.fun_samples, [0.025, 0.975])
    assert 0.7 * truth < low <= truth <= high + 1e-9 and high <= result.fun + 1e-6


def test_sobol_intervals_hold_the_indices_of_a_product_and_narrow():
    variances = np.array([1, 4, 0]) / 12 / np.array([1.5, 2, 1]) ** 2
    truth, widths = variances / ((1 + variances).prod() - 1), []
    for runs in (7, 40):
        X = gs.design([(0, 1)] * 3, runs)
        result = told(gs.Approximate(), None, X, (1 + X[:, 0]) * (1 + 2 * X[:, 1])).result()
        low, high = np.array([*result.first_order_interval.values()]).T
        assert (low <= truth).all() and (truth <= high).all()
        widths.append((high - low).max())
    assert widths[1] < min(widths[0] / 3, 0.02)


@pytest.mark.parametrize(
    ("f", "trait"),
    [
        (lambda a, b, c: np.sin(9 * a) + np.sin(3 * b * c), lambda m: isinstance(m.spec.kernel, Additive)),
        (lambda a, b, c: np.tanh(6 * (a - b)) + 0.1 * c, lambda m: m.spec.rotation),
        (lambda a, b, c: np.exp(3 * a + b) * c**2, lambda m: m.spec.normal and m.spec.warp.side),
        (lambda a, b, c: np.maximum(a + b, 0.8), lambda m: m.training.reading.clips[0] == 0.8),
        (lambda a, b, c: np.round(4 * a + 3 * b), lambda m: m.training.reading.step == 1),
    ],
)
@pytest.mark.sampled
def test_a_committee_finds_the_form_and_is_saved_with_it(f, trait, tmp_path):
    space = [(0, 1), (0, 1), stats.lognorm(0.25)]
    study, X, Z = gs.Study(space, gs.Approximate()), gs.design(space, 60), gs.design(space, 50, "sobol", seed=1)
    study.tell(X, f(*X.T))
    average, (mean, std) = study.step().columns[0].average, study.predict(Z, return_std=True)
    assert trait(average.candidates[np.argmax(average.weights)])
    study.save_model(tmp_path / "m.json"), study.save_model(tmp_path / "m.py")
    np.testing.assert_allclose(gs.load_model(tmp_path / "m.json").predict(Z, True), (mean, std), 1e-6, 1e-6)
    np.testing.assert_allclose(runpy.run_path(str(tmp_path / "m.py"))["predict"](Z), mean, 1e-5, 1e-5)


def test_a_model_saved_in_format_1_still_loads():
    path = ROOT / "tests" / "data" / "model-format-1.json"
    X, y, _ = small_case()
    assert json.loads(path.read_text())["gpseq model"] == 1
    assert gs.load_model(path).predict(X)[:, 0] == pytest.approx(y, abs=1e-5)
