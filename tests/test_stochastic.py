"""Answers about a run of a random simulator, against closed forms."""

import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import gpseq as gs
from gpseq.analysis.presentation import prices
from gpseq.surrogates.scatter.distribution import ScatterModel
from gpseq.surrogates.scatter.mean import StochasticKriging, WithRival

RANDOM = [gs.Output("y", random=True)]


def told(inputs, goal, simulate, runs=300, outputs=RANDOM, **options):
    """A study of runs that follow the inputs' distributions."""
    study, rng = gs.Study(inputs, goal, outputs=outputs, **options), np.random.default_rng(1)
    X = study.space.decode(study.space.from_uniform(rng.random((runs, len(study.space)))))
    study.tell(X, simulate(*X.T, rng))
    return study


def normal(x, rng):
    return x + rng.normal(size=len(x))


def holds(result, truth, width):
    """Whether the truth is within an interval half as wide again, and that is no wider than `width`."""
    low, high = result.interval
    return low - (high - low) / 4 <= truth <= high + (high - low) / 4 and high - low < width


SCATTERS = {
    "added and skewed": lambda x: stats.expon(np.sin(4 * x), 0.1 + 0.5 * x),
    "a factor": lambda x: stats.lognorm(0.6, scale=np.exp(2 * x)),
    "heavy": lambda x: stats.t(4, 3 * x - 5, 0.3),
    "counts": lambda x: stats.poisson(0.5 + 5 * x),
}


@pytest.mark.parametrize("name", SCATTERS)
def test_the_models_intervals_hold_and_beat_counting(name):
    line, law, found = (np.arange(100) + 0.5) / 100, SCATTERS[name], []
    limit = np.quantile(law(np.tile(line, 200)).rvs(random_state=0), 0.9)
    truth = law(line).sf(limit).mean()
    for seed in range(30):
        x = np.random.default_rng(seed).random(120)
        local = ScatterModel(x[:, None], law(x).rvs(random_state=seed) * 1.0).at(line[:, None], np.arange(1, 129))
        found.append(np.quantile(ndtr(-local.scores(limit)).mean(axis=1), [0.025, 0.5, 0.975]))
    low, estimate, high = np.transpose(found)
    counting = np.sqrt(truth * (1 - truth) / 120)
    assert ((low < truth) & (truth < high)).mean() >= 0.8 and np.mean(high - low) < 3.92 * counting
    assert np.abs(estimate - truth).mean() < counting


def test_a_probability_includes_the_scatter_and_so_does_all_that_the_result_says():
    result = told({"x": stats.norm()}, gs.FailureProbability(2.0), normal).result()
    assert holds(result, stats.norm.sf(2 / np.sqrt(2)), 0.06) and not result.notes
    probability, low, high = result.given("x", [0, 1, 2])
    truth = stats.norm.sf([2, 1, 0])
    assert (np.abs(probability - truth) < 0.75 * (high - low)).all() and (high - low < 0.3).all()
    assert np.allclose(result.excursion_probability([0, 1, 2]), probability, atol=0.015)
    assert abs(result.design_point[0] - 1) < 0.35
    assert np.isclose(result.sensitivities["x"]["mean"], stats.norm.pdf(2, scale=np.sqrt(2)), rtol=0.3)
    assert np.array_equal(pickle.loads(pickle.dumps(result)).given("x", [0, 1, 2]).probability, probability)


@pytest.mark.parametrize(
    ("goal", "truth", "width"),
    [
        (gs.FailureProbability(2.0, "below"), ndtr(2 / np.sqrt(2)), 0.06),
        (gs.FailureProbability(2.0, samples=stats.norm.ppf(np.linspace(0.001, 0.999, 999))), ndtr(-np.sqrt(2)), 0.07),
        (gs.FailureProbability(when="abs(y) > 2"), 2 * ndtr(-np.sqrt(2)), 0.08),
        (gs.FailureProbability(when="y > 1 and x < 0"), ndtr(-np.sqrt(0.5)) ** 2 / 2, 0.04),
        (gs.Quantile(0.95), 1.645 * np.sqrt(2), 0.7),
        (gs.Quantile(0.1), -1.2816 * np.sqrt(2), 0.6),
    ],
)
def test_each_way_to_ask(goal, truth, width):
    assert holds(told({"x": stats.norm()}, goal, normal).result(), truth, width)


@pytest.mark.parametrize("sign", [1, -1])
def test_two_outputs_that_share_their_luck(sign):
    def simulate(x, rng):
        luck = rng.normal(size=len(x))
        return np.column_stack([luck, sign * luck + 0.2 * rng.normal(size=len(x)) > 1])

    outputs = [gs.Output("y", random=True), gs.Output("late", binary=True, random=True)]
    result = told({"x": (0, 1)}, gs.FailureProbability(when="y > 1 or late == 1"), simulate, outputs=outputs).result()
    assert holds(result, 0.18 if sign > 0 else 0.322, 0.12) and (sum(result.shares.values()) > 1.5) == (sign > 0)


def test_a_limit_on_a_count_minds_equality():
    study = told({"x": (1, 1)}, gs.Quantile(0.9), lambda x, rng: rng.poisson(2.0, len(x)))
    assert study.result().quantile == 4
    for event, truth in {"y > 3": 0.143, "y >= 3": 0.323, "y < 1": 0.135, "y <= 1": 0.406}.items():
        assert holds(study.result(goal=gs.FailureProbability(samples=10_000, when=event)), truth, 0.12)


@pytest.mark.parametrize("far", [60.0, 1e6, 1e30])
def test_a_few_diverged_runs_count_and_do_not_hide_the_rest(far):
    def simulate(x, rng):
        return np.where(rng.random(len(x)) < 0.04, far, rng.normal(size=len(x)))

    study = told({"x": (0, 1)}, gs.FailureProbability(1.0, samples=12_000), simulate)
    assert holds(study.result(), 0.04 + 0.96 * ndtr(-1), 0.15)
    assert holds(study.result(goal=gs.FailureProbability(30.0, samples=12_000)), 0.04, 0.1)


def test_stated_noise_is_no_part_of_the_scatter():
    study, rng = gs.Study({"x": (0, 1)}, gs.Quantile(0.9, 10_000), outputs=RANDOM), np.random.default_rng(0)
    study.tell(rng.random(600), rng.normal(0, np.sqrt(2), 600), noise=1.0)
    assert abs(study.result().quantile - 1.28) < 0.25


def test_runs_go_where_a_rare_failure_is_decided():
    study = gs.Study({"x": stats.norm(), "seed": gs.Seed()}, gs.FailureProbability(3.2, samples=30_000))
    for _ in range(5):
        X = study.ask(10)
        study.tell(X, [x + 0.3 * np.random.default_rng(int(seed)).normal() for x, seed in X])
    truth = stats.norm.sf(3.2 / np.hypot(1, 0.3))
    assert abs(np.median(study.X[20:, 0]) - 3) < 0.5 and holds(study.result(), truth, 2.5 * truth)


def test_a_design_needs_no_random_input_and_may_cost_a_mean():
    def simulate(d, rng):
        return np.column_stack([rng.normal(size=len(d)) - d, d * rng.lognormal(-0.125, 0.5, len(d))])

    goal, outputs = gs.ReliableMinimize("cost", "y > 0", 0.05), [*RANDOM, gs.Output("cost", random=True, log=True)]
    study = told({"d": (0.5, 3)}, goal, simulate, 500, outputs)
    result = study.result()
    assert result.feasible and holds(result, ndtr(-result.x[0]), 0.07) and abs(result.x[0] - 1.645) < 0.25
    assert abs(result.cost - result.x[0]) < 3 * result.cost_std < 0.3
    assert np.abs(study.ask(2) - 1.645).max() < 1


def test_noise_does_not_hide_the_safe_designs():
    """The load varies so little that the model's doubt decides the probability, and tighter targets move nothing."""
    goal, noisy = gs.ReliableMinimize("d", "y > 0", 0.05), gs.Kriging(noise="estimate")
    inputs = {"d": (0, 4), "load": stats.norm(2, 0.01)}
    result = told(inputs, goal, lambda d, load, rng: normal(load - d, rng), 30, ["y"], surrogate=noisy).result()
    assert result.feasible and 1.7 < result.x[0] < 3 and "the probability at this design is" in result.notes[-1]


@pytest.mark.parametrize("surrogate", [None, gs.Kriging(noise="estimate")])
@pytest.mark.parametrize("goal", [gs.FailureProbability(2.0, samples=4096), gs.Quantile(0.92, 4096)])
def test_scatter_that_was_not_declared_gets_both_figures_and_a_count(goal, surrogate):
    study = told({"x": stats.norm()}, goal, normal, 120, ["y"], surrogate=surrogate)
    study.tell(study.X[0], study.Y[0] - 1)  # a replicate settles that it is noisy
    result = study.result()
    note, limit = result.notes[-1], getattr(result, "quantile", 2.0)
    assert f"{(limit < study.Y).sum()} of the 121 runs have y >" in note and "random=True" in note
    assert abs(float(note.split(" is ")[2].split()[0]) / (2.0 if isinstance(goal, gs.Quantile) else 0.079) - 1) < 0.5


@pytest.mark.parametrize("declared", [True, False])
def test_predicted_deviations_follow_a_noise_that_grows(declared):
    x, errors = np.repeat(np.linspace(0, 1, 25), 6), np.random.default_rng(0).normal(size=150)
    study = gs.Study({"x": (0, 1)}, gs.Approximate(), outputs=RANDOM if declared else ["y"])
    study.tell(x, np.sin(5 * x) + (0.02 + 0.6 * x) * errors)
    quiet, loud = study.predict([0.0, 1.0], return_std=True)[1][:, 0]
    assert quiet < 0.03 and loud > 0.08
    low, high = study.quantiles([0.1, 0.9], [0.16, 0.84]).T
    assert np.allclose((high - low) / 2, [0.08, 0.56], rtol=0.35)


@pytest.mark.parametrize("goal", [gs.Minimize(), gs.Maximize(objective="-y")])
def test_wild_runs_that_hide_the_means_shape_do_not_make_an_optimum_sure(goal):
    scores = []
    for rng in map(np.random.default_rng, range(16)):
        x = rng.random(40)
        study = gs.Study({"x": (0, 1)}, goal, outputs=RANDOM)
        study.tell(x, 4 * (x - 0.3) ** 2 + 0.04 * np.exp(6 * x) * rng.normal(size=40))
        result = study.result()
        scores.append(abs(goal.signs[0] * result.fun - 4 * (result.x[0] - 0.3) ** 2) / result.std)
    # In one of these draws the runs do look like a line, to any kernel.
    assert np.sum(np.array(scores) > 4) <= 1 and np.median(scores) > 0.3


def test_the_rivals_gap_is_in_deviations_covariances_and_paths_alike():
    rng, line = np.random.default_rng(16), np.linspace(0, 1, 5)[:, None]
    X = rng.random((40, 1))
    y = 4 * (X[:, 0] - 0.3) ** 2 + 0.04 * np.exp(6 * X[:, 0]) * rng.normal(size=40)
    plain = StochasticKriging().fit(X, y)
    model = WithRival(plain, plain)
    (mean, std), covariance = model.predict(line, return_std=True), model.predict(line, return_cov=True)[1]
    assert np.allclose(mean, plain.predict(line)) and np.allclose(covariance.diagonal(), std**2)
    assert (std > 2 * plain.predict(line, return_std=True)[1]).any()
    assert (np.abs(np.cov(model.sample(line, 20_000).T) - covariance) < 0.05 * np.outer(std, std)).all()


def test_quantiles_say_what_they_need():
    study = told({"x": (0, 1)}, gs.Approximate(), lambda x, rng: np.column_stack([x, x]), 8, ["p", "q"])
    for options, message in [({}, "output="), ({"output": "p"}, "random=True"), ({"levels": 95}, "Each level")]:
        with pytest.raises(ValueError, match=message):
            study.quantiles([0.5], **options)


def test_the_density_field_follows_a_second_mode():
    def simulate(x, rng):
        return 0.15 * rng.normal(size=len(x)) + 2 * (rng.random(len(x)) < 0.5 * x)

    field = gs.surrogate("slgp", method="laplace", draws=64)
    study = told({"x": (0, 1)}, gs.FailureProbability(1.0, samples=6000), simulate, 400, surrogate=field)
    result = study.result()
    assert holds(result, 0.25, 0.12) and np.allclose(result.given("x", [0.2, 0.8]).probability, [0.1, 0.4], atol=0.1)
    assert np.allclose(study.quantiles([0.9], [0.3, 0.8]), [0, 2], atol=0.2) and study.ask().shape == (1, 1)


def test_a_random_pass_or_fail_gets_its_chance(tmp_path):
    def chance(load):
        return ndtr(np.log(load / 0.27) / 0.24)

    inputs, grid = {"load": gs.Real(0.1, 0.8, log=True)}, np.array([0.12, 0.2, 0.25, 0.3, 0.5])
    outputs = [gs.Output("broke", binary=True, random=True)]
    study = told(inputs, gs.Approximate(), lambda load, rng: rng.random(len(load)) < chance(load), 300, outputs)
    mean, std = (part[:, 0] for part in study.predict(grid, return_std=True))
    assert (np.abs(mean - chance(grid)) < 3 * std + 0.01).all() and std.max() < 0.08
    assert holds(study.result(goal=gs.FailureProbability(when="broke == 1")), np.log(0.8 / 0.27) / np.log(8), 0.1)
    study.save_model(tmp_path / "m.json")
    assert np.allclose(gs.load_model(tmp_path / "m.json").predict(grid)[:, 0], mean) and len(study.ask(2)) == 2
    for goal, best in [(gs.Maximize(), 0.8), (gs.Maximize(objective="load", constraints=["broke <= 0.5"]), 0.27)]:
        assert abs(np.log(study.result(goal=goal).x[0] / best)) < (0.7 if best > 0.5 else 0.15)

    undeclared = gs.Study(inputs, gs.Approximate())
    undeclared.tell(study.X[:30], study.Y[:30])
    assert any("binary=True" in note and "random=True" in note for note in undeclared.result().notes)


def test_an_exact_pass_or_fail_is_run_along_its_edge():
    goal, outputs = gs.FailureProbability(when="broke == 1", samples=20_000), [gs.Output("broke", binary=True)]
    study = gs.Study({"a": (0, 1), "b": (0, 1)}, goal, outputs=outputs)
    for count in (22, 7, 7, 7, 7):
        study.tell(X := study.ask(count), (X**2).sum(axis=1) > 1)
    assert holds(study.result(), 1 - np.pi / 4, 0.1) and len(np.unique(study.X, axis=0)) == 50
    assert np.median(np.abs(np.linalg.norm(study.X[-14:], axis=1) - 1)) < 0.1


def test_runs_that_all_pass_bound_the_probability_about_as_counting_does():
    outputs = [gs.Output("broke", binary=True, random=True)]
    result = told({"x": (0, 1)}, gs.FailureProbability(0.5), lambda x, rng: 0 * x, 100, outputs).result()
    assert 0.01 < result.interval[1] < 0.1 and any("same side" in note for note in result.notes)


def test_a_binary_output_refuses_what_is_not_0_or_1():
    outputs = [gs.Output("broke", binary=True)]
    study = gs.Study({"x": (0, 1)}, gs.Approximate(), outputs=outputs)
    study.tell([0.1, 0.2], [True, 0.7])
    assert [run.status for run in study.runs] == ["done", "failed"] and "must be 0 or 1" in study.runs[1].message
    for goal in (gs.Quantile(0.9), gs.FailureProbability(1.0), gs.FailureProbability(0.0, "below")):
        with pytest.raises(ValueError, match='when="broke == 1"'):
            gs.Study({"x": (0, 1)}, goal, outputs=outputs)
    with pytest.raises(ValueError, match="takes no log"):
        gs.Output("broke", binary=True, log=True)


def test_the_criteria_for_exact_runs_are_refused():
    with pytest.raises(ValueError, match=r"stochastic FailureProbability.*would work: .*stochastic-sur"):
        gs.Study({"x": (0, 1)}, gs.FailureProbability(1.0), criterion="sur-j4", outputs=RANDOM)


def test_given_conditions_correlated_inputs_and_takes_categories():
    inputs = {"a": stats.norm(), "b": stats.norm(), "kind": gs.Categorical(["thin", "thick"])}
    study = gs.Study(gs.Space(inputs, correlation={("a", "b"): 0.6}), gs.FailureProbability(2.0, samples=4096))
    study.tell(X := gs.design(inputs, 30), X[:, 1] + (X[:, 2] == "thin"))
    result = study.result()
    expected = (stats.norm.sf(2, [0, 1.2], 0.8) + stats.norm.sf(1, [0, 1.2], 0.8)) / 2
    assert np.allclose(result.given("a", [0, 2]).probability, expected, rtol=0.05)
    assert np.allclose(result.given("kind").table()["probability"], stats.norm.sf([1, 2]), rtol=0.05)
    with pytest.raises(ValueError, match="Unknown input 'c'"):
        result.given("c", [0])


@pytest.mark.parametrize(("constraint", "best"), [("cost <= 1", 0.5), ("x <= 0.3", 0.3), ("cost <= -1", None)])
def test_a_statistic_takes_constraints(constraint, best):
    def simulate(x, rng):
        return np.column_stack([rng.exponential(0.1, len(x)) - x, 2 * x])

    field = gs.surrogate("slgp", order=3, scale=2.0, method="laplace", draws=60)
    study = told(
        {"x": (0, 1)}, gs.MinimizeStatistic(0.9, constraints=[constraint]), simulate, 80, ["y", "cost"], surrogate=field
    )
    result, asked = study.result(), study.ask()[0, 0]
    assert result.feasible == (best is not None) and result.x[0] <= (best or 0.01) + 1e-9
    assert best is None or (result.x[0] > best - 0.05 and asked <= best + 0.02)


@pytest.mark.parametrize(
    "goal", [gs.FailureProbability(2.0, samples=6000), gs.Quantile(0.9, 6000), gs.ReliableMinimize("-x", "y > 2", 0.2)]
)
@pytest.mark.sampled
def test_a_report_judges_the_distribution_and_raises_no_false_alarm(goal):
    study = told({"x": (0, 1)}, goal, lambda x, rng: x + rng.exponential(size=len(x)), 330)
    page = study.report()
    assert "distribution" in page and "FAILED" not in page and "could not" not in page


@pytest.mark.parametrize("runs, most_std", [(330, 0.7), (1000, 0.2)])
def test_the_price_of_halving_a_target_is_within_its_stated_error(runs, most_std):
    """The chance is exp(x - 2), so halving it moves the design by log 2."""
    goal = gs.ReliableMinimize("-x", "y > 2", 0.3)
    study = told({"x": (-1, 1.5)}, goal, lambda x, rng: x + rng.exponential(size=len(x)), runs)
    (price,) = prices(study.result(), study.step())
    assert price.tighter == "P(y > 2) <= 0.15" and abs(price.change - np.log(2)) < 2.5 * price.std < 2.5 * most_std
