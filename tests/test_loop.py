"""The study loop on ordinary and on hard inputs."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import pdist
from sklearn.ensemble import RandomForestRegressor
from support import SQUARE, small_case, told, wavy

import gpseq as gs
from gpseq.problems import ackley, branin


def bowl(x):
    return (x[0] - 0.3) ** 2 + 2 * (x[1] - 0.6) ** 2


def test_minimize_finds_branins_minimum():
    result = gs.minimize(branin, [(-5, 10), (0, 15)], budget=40, seed=0)
    assert result.fun - branin.known["minimum"] < 1e-4 and branin(result.x) == result.fun
    assert result.stopped == "the budget of 40 runs is spent"


@pytest.mark.parametrize("criterion", ["ei", "pi"])
def test_the_search_beats_a_fine_grid(criterion):
    X, y, model = small_case()
    study = told(gs.Minimize(), criterion, X, y, model)
    assert study.score(copy.deepcopy(study).ask())[0] >= study.score(gs.design(SQUARE, 150, "factorial")).max() * (
        1 - 1e-6
    )


@pytest.mark.parametrize(("f", "space", "regret"), [(ackley, ackley.inputs, 1.0), (lambda x: x[0], [(0, 1)], 0.0)])
def test_a_hundred_steps_never_break_or_repeat(f, space, regret):
    study = gs.Study(space, gs.Minimize())
    assert study.run(f, 108).fun <= regret
    U = study.space.encode(study.X)
    assert len(np.unique(study.X, axis=0)) == 108 and U.min() >= 0 and U.max() <= 1
    assert study.step().model.jitter_ < 1e-8


def test_an_equal_repeat_is_accepted_and_a_different_one_is_noise():
    X, y, _ = small_case()
    study = told(gs.Minimize(), None, X, y)
    study.tell(X[0], y[0])
    assert not study.step().noisy and not study.step().model.noise_.any()
    study.tell([[0.5, 0.5], [0.5, 0.5]], [1.0, 1.2])
    assert study.step().noisy and study.criterion.name == "akg" and study.ask().shape == (1, 2)
    assert 1.0 < study.step().model.predict([[0.5, 0.5]])[0] + 0.1 < 1.3


def test_a_model_declared_exact_says_how_to_allow_noise():
    study = told(gs.Minimize(), None, [[0.1], [0.5], [0.5], [0.9]], [0.0, 1.0, 1.2, 0.3], gs.Kriging(noise=0))
    with pytest.raises(ValueError, match='noise="estimate"'):
        study.ask()
    assert len(study.Y) == 4


@pytest.mark.parametrize(
    "goal", [gs.Minimize(), gs.FailureProbability(1.0, samples=500), gs.Quantile(0.9, 500), gs.Approximate()]
)
def test_a_constant_output_or_one_run_keeps_exploring(goal):
    study = gs.Study(SQUARE, goal, n_initial=1)
    assert study.run(lambda x: 3.0, 1).runs == 1
    assert "runs" in repr(study.run(lambda x: 3.0, 12))
    assert pdist(study.X).min() > 0.15


@pytest.mark.parametrize(
    ("scale", "shift", "gain", "level"), [(1e-9, 0, 1, 0), (1, 1e9, 1, 0), (1, 0, 1e-6, 1), (1, 0, 1e12, 0)]
)
def test_units_do_not_spoil_the_answer(scale, shift, gain, level):
    result = gs.minimize(lambda x: level + gain * bowl((x - shift) / scale), [(shift, shift + scale)] * 2, 20)
    assert bowl((result.x - shift) / scale) < 1e-5


def test_equal_bounds_fix_an_input_and_names_keep_their_order():
    study = gs.Study({"z": (10, 11), "fixed": (4, 4), "a": (0, 1)}, gs.Minimize())
    result = study.run(lambda x: bowl([x[0] - 10, x[2]]), 22)
    assert set(study.X[:, 1]) == {4} and result.x == pytest.approx([10.3, 4, 0.6], abs=0.01)
    assert list(study.table())[1:4] == ["z", "fixed", "a"] and repr(result).index("z =") < repr(result).index("a =")


def test_a_run_outside_the_bounds_is_learnt_from():
    study = told(gs.Minimize(), None, [[0.0], [0.3], [0.6], [1.5]], [0.0, -0.3, -0.6, -1.5])
    assert study.step().model.predict([[1.5]])[0] == pytest.approx(-1.5)
    points = study.ask(4)
    assert points[0, 0] == 1 and points.min() >= 0 and points.max() <= 1 and study.result().x == [0.6]
    assert told(gs.Pareto(), None, [[0.1], [0.5], [1.5]], [[1, 2], [2, 1], [0, 0]]).result().Y.tolist() == [
        [1, 2],
        [2, 1],
    ]


def test_maximize_makes_the_same_runs_and_keeps_the_users_sign():
    up, down = gs.Study(SQUARE, gs.Maximize()), gs.Study(SQUARE, gs.Minimize())
    high, low = up.run(wavy, 14), down.run(lambda x: -wavy(x), 14)
    assert np.array_equal(up.X, down.X) and high.fun == -low.fun == up.Y.max()
    assert np.array_equal(high.plot().axes[0].lines[0].get_ydata(), up.Y[:, 0])
    assert np.array_equal(high.fun_samples, -low.fun_samples) and high.fun_samples.min() >= high.fun - 1e-6


@pytest.mark.parametrize("failure", [np.nan, np.inf, None, ZeroDivisionError("the mesh folded")])
def test_a_failing_region_is_learnt_and_avoided(failure):
    def f(x):
        if x[0] < 0.6:
            return (x[0] - 0.5) ** 2 + (x[1] - 0.6) ** 2
        if isinstance(failure, Exception):
            raise failure
        return failure

    study = gs.Study(SQUARE, gs.Minimize(), n_initial=10)
    result = study.run(f, 26)
    assert result.fun < 1e-4 and result.failed == np.isnan(study.Y).sum() >= 4 and np.isnan(study.Y[10:]).sum() <= 4
    reason = next(run.message for run in study.runs if run.status == "failed")
    assert ("the mesh folded" if isinstance(failure, Exception) else str(failure)) in reason


def test_a_slope_into_a_failing_region_is_followed_to_its_edge():
    study = gs.Study([(0, 1)] * 3, gs.Minimize(), n_initial=12)
    assert study.run(lambda x: -x[0] + (x[1] - 0.5) ** 2 if x[0] < 0.6 else np.nan, 40).fun < -0.55
    assert np.isnan(study.Y[12:]).mean() < 0.5


def test_a_simulator_that_always_fails_stops_early_with_its_error():
    study = gs.Study(SQUARE, gs.Minimize())
    with pytest.raises(RuntimeError, match="KeyError: 'licence'"):
        study.run(lambda x: {}["licence"], 100)
    assert len(study.Y) == 8 and study.run(bowl, 25).fun < 0.05


def test_asks_without_tells_are_distinct_and_useful():
    X, y, _ = small_case(10)
    one_by_one, together = (told(gs.Minimize(), None, X, y) for _ in range(2))
    before = copy.deepcopy(together)
    points = np.vstack([one_by_one.ask() for _ in range(4)])
    assert np.array_equal(points, together.ask(4)) and pdist(points).min() > 1e-3
    assert before.score(points).min() > np.median(before.score(gs.design(SQUARE, 200)))
    together.tell(points[2].round(3), 0.0)
    assert np.array_equal(together.pending, points[[0, 1, 3]])


@pytest.mark.parametrize("n_initial", [2, 10])
def test_a_finite_space_is_exhausted(n_initial):
    study = gs.Study([gs.Integer(0, 3)], gs.Minimize(), n_initial=n_initial)
    for _ in range(4):
        x = study.ask()
        study.tell(x, (x - 1.2) ** 2)
    assert sorted(study.X[:, 0]) == [0, 1, 2, 3]
    with pytest.raises(gs.Exhausted, match="exhausted"):
        study.ask()
    assert "exhausted" in study.run(lambda x: 0, 9).stopped


def test_candidates_are_returned_exactly_and_once():
    table = np.random.default_rng(0).random((15, 2)) * [1, 1e3] + [0, 1e-3]
    study = gs.Study([(0, 1), (0, 1001)], gs.Minimize(), n_initial=5, candidates=table)
    assert "exhausted" in study.run(lambda x: x[0], 20).stopped
    assert sorted(study.X.tolist()) == sorted(table.tolist())


def test_mixed_inputs():
    space = {"rate": gs.Real(1e-4, 1, log=True), "layers": gs.Integer(1, 30), "kind": gs.Categorical(["a", "b", "c"])}
    result = gs.minimize(
        lambda x: (np.log10(x[0]) + 2) ** 2 + (x[1] - 11) ** 2 / 50 + {"a": 1, "b": 0, "c": 2}[x[2]], space, 35
    )
    assert result.x[1:].tolist() == [11, "b"] and result.x[0] == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize("surrogate", [None, RandomForestRegressor(3)])
def test_the_next_point_depends_only_on_the_seed_and_the_runs(surrogate):
    first, second, other = (gs.Study(SQUARE, gs.Minimize(), surrogate=surrogate, seed=seed) for seed in (1, 1, 2))
    first.run(wavy, 17 if surrogate is None else 9)
    assert not np.array_equal(first.X[:3], other.ask(3))
    second.tell(first.X, first.Y)
    second.score([0.5, 0.5]), second.result().plot()
    points = pickle.loads(pickle.dumps(first)).ask(3)
    assert np.array_equal(points, second.ask(3))


def test_told_runs_count_toward_the_initial_design():
    X, y, model = small_case(6)
    study = gs.Study(SQUARE, gs.Minimize(), "ei", model, n_initial=7)
    study.tell(X, y)
    design = gs.Study(SQUARE, gs.Minimize(), n_initial=7).ask(7).tolist()
    assert [point in design for point in study.ask(2).tolist()] == [True, False]


def test_tell_takes_frames_and_dicts():
    study = gs.Study({"a": (0, 1), "b": (0, 1)}, gs.Minimize(1), outputs=["cost", "slack"])
    study.tell(pd.DataFrame({"slack": [-1.0], "b": [0.2], "a": [0.1], "cost": [5.0]}))
    study.tell({"b": 0.4, "a": 0.3}, {"slack": -2, "cost": 6})
    study.tell([{"a": 0.5, "b": 0.6}], np.nan)
    np.testing.assert_equal(
        np.hstack([study.X, study.Y]), [[0.1, 0.2, 5, -1], [0.3, 0.4, 6, -2], [0.5, 0.6, np.nan, np.nan]]
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[0.1, 0.2]] * 3, [1, 2]), "each of 3 point"),
        (([[0.1, 0.2, 0.3]], [1]), "2 inputs"),
        (([[0.1, 0.2]], ["high"]), "real numbers"),
        (([[0.1, 0.2]] * 3, [1, 2, 3], [0.1, -0.1, 0.1]), "row 1"),
    ],
)
def test_a_bad_tell_stores_nothing(arguments, message):
    study = gs.Study(SQUARE, gs.Minimize())
    with pytest.raises(ValueError, match=message):
        study.tell(*arguments)
    assert not study.runs


def test_told_noise_reaches_the_model_row_by_row():
    noise = [1e-8, 0.08, 1e-8, 0.08]
    assert told(gs.Minimize(), None, *small_case(4)[:2], noise=noise).step().model.noise_.tolist() == noise


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        (gs.StopAtTarget(1e-3), "target 0.001"),
        (gs.StopOnStall(3, 1e-3), "last 3 runs"),
        (gs.StopWhenUnlikely(1e-3), "further gain"),
        (lambda study: len(study.Y) >= 14 and "lunch", "lunch"),
    ],
)
def test_stopping_rules_say_why(rule, reason):
    result = gs.minimize(bowl, SQUARE, 60, stop=rule)
    assert reason in result.stopped and result.runs < 30 and result.fun < 5e-3


def test_a_time_limit_starts_no_more_runs():
    assert told(gs.Minimize(), None, *small_case()[:2]).run(bowl, 60, stop=gs.StopAfter(0)).runs == 8


def test_a_rule_that_does_not_fit_the_goal_spends_no_run():
    study = gs.Study(SQUARE, gs.Approximate())
    for rule in (gs.StopAtTarget(0), gs.StopAtPrecision(0.1), gs.StopWhenUnlikely(0.1)):
        with pytest.raises(ValueError, match="Approximate"):
            study.run(bowl, 10, stop=rule)
    assert not study.runs


def test_limits_are_refused_at_once():
    with pytest.raises(ValueError, match="1 to 200 inputs"):
        gs.Study([(0, 1)] * 201, gs.Minimize())
    with pytest.raises(ValueError, match="at most 10,000 runs"):
        gs.minimize(bowl, SQUARE, 10_001, surrogate=gs.Kriging(gs.Matern()))
    with pytest.raises(ValueError, match="at most 100,000 runs"):
        gs.Study([(0, 1)], gs.Minimize()).tell(np.zeros(100_001), np.zeros(100_001))


def test_a_listed_law_is_only_run_at_its_values(tmp_path):
    law = stats.rv_discrete(values=([0.5, 2.0, 50.0], [0.2, 0.5, 0.3]))
    gs.Study([law, (0, 1)], gs.Approximate(), path=tmp_path / "s.gpseq").run(np.sum, 10)
    assert set(gs.Study.open(tmp_path / "s.gpseq").X[:, 0]) == {0.5, 2, 50}
    assert sorted(gs.Study([law], gs.Minimize()).ask(3)[:, 0]) == [0.5, 2, 50]


@pytest.mark.parametrize("parts", [{"criterion": "up-ei"}, {"strategy": "split-and-doubt"}])
def test_the_first_few_runs_never_wedge_a_study(parts):
    study = gs.Study(SQUARE, gs.Minimize(), n_initial=1, **parts)
    assert [study.run(bowl, budget).runs for budget in range(1, 6)] == [1, 2, 3, 4, 5]


def test_a_models_answer_keeps_out_of_a_failing_region_and_says_so():
    study = gs.Study(SQUARE, gs.RobustMinimize(0.02), n_initial=10)
    result = study.run(lambda x: np.nan if x[0] < 0.4 else x[0] + (x[1] - 0.5) ** 2, 18)
    assert 0.35 < result.x[0] < 0.5 and "extrapolates" in repr(result)


def test_constant_outputs_keep_their_scale():
    result = told(gs.Quantile(0.9, 500), None, gs.design(SQUARE, 20), np.full(20, 2e-9)).result()
    assert result.quantile == pytest.approx(2e-9, rel=0.1) and "same output" in repr(result)


def test_a_near_integer_is_another_run():
    study = gs.Study([gs.Integer(0, 5000)], gs.Minimize())
    study.tell(study.ask() + 1, 0.0)
    assert len(study.pending) == 1
