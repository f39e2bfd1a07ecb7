"""Goals stated over named outputs, against closed forms."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import BEAM, BEAM_OUTPUTS, SQUARE, beam, beam_study, told

import gpseq as gs


def test_least_mass_under_a_limit_and_within_a_range():
    # fc fixes the height at 2.01 or less, and then the stress asks for a width of 1500 / (250 h²).
    study = beam_study(gs.Minimize(objective="mass", constraints=["stress <= 250", "995 <= fc <= 1005"]))
    result = study.run(beam, 30)
    assert result.feasible and 0 <= result.fun - 7.8 * 6 / 2.01 < 0.15
    assert result.constraints.tolist() == [*beam(result.x)[1:3]] and 995 <= result.constraints[1] <= 1005
    assert list(result.outputs.values()) == [*beam(result.x)] and len(study.step().models) == 3
    assert all(word in repr(result) for word in ("best mass", "stress = 2", "fc = 100", "cpu time = "))


def test_text_and_the_released_form_make_the_same_runs():
    old = gs.Study(BEAM, gs.Maximize(constraints=2))
    new = beam_study(gs.Maximize(objective="-mass", constraints=["stress <= 250", "fc >= 900"]), log=False)
    old.run(lambda x: (-beam(x)[0], beam(x)[1] - 250, 900 - beam(x)[2]), 11), new.run(beam, 11)
    assert np.array_equal(old.X, new.X) and old.result().fun == new.result().fun


def test_an_objective_of_inputs_alone_is_computed_and_never_fitted():
    fitted = []

    class Counting(gs.Kriging):
        def fit(self, X, y, noise=None):
            fitted.append(y)
            return super().fit(X, y, noise)

    goal = gs.Minimize(objective="b * h", constraints=["stress <= 250", "h <= 2 * b"])
    study = beam_study(goal, surrogate=Counting())
    assert study.run(beam, 20).fun == pytest.approx(2 * 1.5 ** (2 / 3), rel=0.01) and len(fitted) == 12
    assert study.step().model.predict(study.space.encode([[1.5, 9.0]]), return_std=True) == ([13.5], [0])
    assert (study.X[8:, 1] <= 2 * study.X[8:, 0] + 1e-9).all()


def test_the_chance_of_a_range_comes_from_its_one_model():
    X, Z, model = np.array([[0.0], [0.4], [1.0]]), np.array([[0.3], [0.5], [0.7]]), gs.Kriging(gs.Matern(2.5, 0.4, 4.0))
    cost, fc = np.array([2.0, 1.0, 3.0]), np.array([-2.0, 1.2, 3.0])
    goal = gs.Minimize(objective="cost", constraints=["1 <= fc <= 1.5"])
    scores = told(goal, None, X, np.column_stack([cost, fc]), model, outputs=["cost", "fc"]).score(Z)
    costs, fcs = (np.random.default_rng(0).normal(*model.fit(X, y).predict(Z, True), (10**6, 3)) for y in (cost, fc))
    gain, chance = np.maximum(1 - costs, 0).mean(axis=0), (abs(fcs - 1.25) <= 0.25).mean(axis=0)
    assert scores == pytest.approx(gain * chance, rel=0.02)


def test_an_expression_as_objective_and_the_rules_that_follow_it():
    result = beam_study(gs.Minimize(objective="abs(fc - 1000)")).run(beam, 40, stop=gs.StopAtTarget(1.0))
    assert result.fun == abs(beam(result.x)[2] - 1000) <= 1 and "target" in result.stopped and result.plot()


def test_a_strict_limit_excludes_itself_and_an_infeasible_answer_names_what_it_breaks():
    study = told(gs.Approximate(), None, [[0.1], [0.5], [0.9]], [[1, 0], [2, -1], [3, -2]], outputs=["cost", "n"])
    answers = [
        study.result(goal=gs.Minimize(objective="cost", constraints=[text])) for text in ("n <= 0", "n < 0", "n > 1")
    ]
    assert [(answer.fun, answer.feasible) for answer in answers] == [(1, True), (2, True), (1, False)]
    assert "breaks n > 1" in answers[2].notes[0]


def test_a_front_in_the_users_names_and_units():
    goal = gs.Pareto({"mass": "min", "fc": "max"}, ["stress <= 250"], reference={"fc": 0, "mass": 70})
    study = gs.Study(BEAM, goal, outputs=[gs.Output(name, log=name != "cpu time") for name in BEAM_OUTPUTS])
    result = study.run(beam, 18)
    table = pd.DataFrame(result.table())
    assert list(table) == ["b", "h", "mass", "fc", "stress", "cpu time"] and table.stress.max() <= 250
    assert np.array_equal(table[BEAM_OUTPUTS], [beam(x) for x in result.X]) and result.reference.tolist() == [70, 0]
    assert result.Y[:, 1].max() == 1500 and result.Y[:, 0].min() < 1.02 * 7.8 * np.sqrt(6)


LOADS = {"a": stats.norm(), "b": stats.norm()}


def skewed(x):
    return {"other": x[0], "stress": np.exp(1.5 * x[0] + 2 * x[1])}


@pytest.mark.parametrize(("strategy", "sigmas"), [("greedy", 2.0), ("subset", 4.5)])
def test_a_probability_of_a_log_output(strategy, sigmas):
    goal, outputs = (
        gs.FailureProbability(np.exp(2.5 * sigmas), output="stress"),
        ["other", gs.Output("stress", log=True)],
    )
    result = gs.Study(LOADS, goal, strategy=strategy, outputs=outputs).run(skewed, 13)
    assert result.probability == pytest.approx(
        stats.norm.sf(sigmas), rel=0.12
    ) and f"P(stress > {goal.threshold:g})" in repr(result)
    assert result.excursion_probability([[0, 0], [4, 4]]).round().tolist() == [0, 1] and result.plot()


def test_a_quantile_a_profile_and_a_model_of_a_log_output():
    study = gs.Study(LOADS, gs.Quantile(0.99, output="stress"), outputs=["other", gs.Output("stress", log=True)])
    assert study.run(skewed, 12).quantile == pytest.approx(np.exp(2.5 * stats.norm.ppf(0.99)), rel=0.02)
    profile = study.result(goal=gs.ProfileOptimum(["b"], "min", output="stress"))
    assert (
        profile.optimum(1.0) == pytest.approx(np.exp(1.5 + 2 * stats.norm.ppf(1e-5)), rel=0.02)
        and profile.bands(1.0)[0] > 0
    )
    mean, std = study.predict([[-3, -3]], return_std=True)
    assert mean[0, 1] == pytest.approx(np.exp(-10.5), rel=0.02) and std[0, 1] < 0.05 * mean[0, 1]


@pytest.mark.parametrize("criterion", ["imse", "mse", "up-smart"])
def test_approximate_serves_every_output_whatever_its_units(criterion):
    def f(x, unit=1e-6):
        return np.sin(4 * x[0]), unit * np.sin(6 * x[1])

    X, Z, scores = gs.design(SQUARE, 8), gs.design(SQUARE, 30, seed=1), []
    for unit in (0, 1, 1e-6):
        study = told(gs.Approximate(), criterion, X, [f(x, unit) for x in X], outputs=["slow", "wave"])
        scores.append(study.score(Z))
    assert scores[2] == pytest.approx(scores[1], rel=0.01) and scores[2].sum() > 1.5 * scores[0].sum()
    result = study.run(f, 14)
    assert min(result.q2.values()) > 0.95
    assert result.predict([0.3, 0.2]) == pytest.approx(np.array([f([0.3, 0.2])]), rel=0.05)
    assert (
        result["wave"].first_order["x2"] > 0.99 and result.total_order["slow"]["x1"] > 0.99 and "wave" in repr(result)
    )


def test_a_statistic_of_a_named_output():
    rng, model = np.random.default_rng(0), gs.surrogate("slgp", method="laplace", draws=50, order=2)
    X = rng.random(150)
    study = gs.Study([(0, 1)], gs.MinimizeStatistic(output="delay"), surrogate=model, outputs=["time", "delay"])
    study.tell(X, np.column_stack([X, 5 + 9 * (X - 0.7) ** 2 + 0.1 * rng.normal(size=150)]))
    assert study.result().x[0] == pytest.approx(0.7, abs=0.1) and "median of delay" in repr(study.result())
    assert study.result(goal=gs.Minimize(objective="delay")).std > 0  # the output is still known to be random


@pytest.mark.parametrize(("statistic", "margin"), [("mean", 0), ("mean+std", 1), (0.95, 1.645)])
@pytest.mark.parametrize("constraint", ["total >= 1", "1 <= total <= 1.9"])
def test_a_robust_design_keeps_its_distance_from_a_limit(statistic, margin, constraint):
    goal = gs.RobustMinimize(0.05, statistic, objective="(x1 - 0.1)**2 + x2**2", constraints=[constraint])
    result = gs.Study(SQUARE, goal, outputs=["total"]).run(np.sum, 10)
    total = 1 + margin * 0.05 * np.sqrt(2)
    cost, least = (result.x[0] - 0.1) ** 2 + result.x[1] ** 2, (total - 0.1) ** 2 / 2
    assert result.feasible and cost == pytest.approx(least, rel=0.01)
    assert result.x.sum() == pytest.approx(total, abs=0.005) and 1 <= result.constraints[0] < 1.003


def test_a_robust_design_that_cannot_be_feasible_says_so():
    goal = gs.RobustMinimize(0.2, 0.95, objective="cost", constraints=["0.45 <= gap <= 0.55"])
    result = gs.Study([(0, 1)], goal, outputs=["cost", "gap"]).run(lambda x: (x[0], x[0]), 8)
    assert (
        not result.feasible and "0.45 <= gap <= 0.55" in result.notes[0] and result.x == pytest.approx([0.5], abs=0.02)
    )


@pytest.mark.parametrize("stated", [False, True])
def test_known_noise_is_carried_through_expressions_and_logarithms(stated):
    X, Y = np.linspace(0, 1, 5)[:, None], np.column_stack([np.arange(10.0, 15), np.ones(5)])
    goal, outputs = gs.Minimize(objective="3 * a - b", constraints=["a <= 12"]), [gs.Output("a", log=True), "b"]
    study = told(
        goal, None, X, Y, gs.Kriging(noise=0.04) if stated else None, None if stated else 0.04, outputs=outputs
    )
    summed, logged = study.step().transformed.fitted
    assert summed.noise_ == pytest.approx([0.4] * 5) and logged.noise_ == pytest.approx(0.04 / Y[:, 0] ** 2)
    assert study.result().fun == pytest.approx(29, abs=0.5) and study.result().constraints == pytest.approx(
        [10], abs=0.2
    )


def test_a_known_mean_stays_in_the_outputs_units():
    model, goal = gs.Kriging(gs.Matern(2.5, 0.01), trend=200.0), gs.Minimize(objective="x1", constraints=["y >= 150"])
    assert told(goal, None, [[0.0], [0.1]], [190, 220], model, outputs="y").step().models[1].predict(
        [[1.0]]
    ) == pytest.approx(-50)


@dataclass(frozen=True)
class Spy(gs.Criterion):
    """A criterion as the released interface describes it."""

    name = "spy"
    handles_constraints = True
    seen: ClassVar[list] = []

    def prepare(self, step):
        self.seen.append(step)
        return lambda U: step.model.predict(U, return_std=True)[1]


@pytest.mark.parametrize("needs", [("std",), ("gaussian",)])
def test_a_plugin_sees_the_users_units_and_constraints_met_at_zero(needs):
    spy = type("Needy", (Spy,), {"needs": needs, "seen": []})()
    study = beam_study(gs.Maximize(objective="stress", constraints=["mass >= 20", "900 <= fc <= 1100"]), criterion=spy)
    study.run(beam, 8), study.ask(2)
    step, (mass, stress, fc, _) = spy.seen[-1], study.Y.T
    assert np.array_equal(step.Y[:8], np.column_stack([-stress, 20 - mass, np.maximum(fc - 1100, 900 - fc)]))
    assert step.goal.constraints == 2 and len(step.U) == 9
    for model, y in zip(step.models, step.Y.T, strict=True):
        mean, covariance = model.predict(step.U, return_cov=True)
        assert mean == pytest.approx(y, abs=1e-3 * np.ptp(y)) and covariance.max() < 1e-4 * y.var()
        assert needs == ("std",) or model.posterior_.y[:8].tolist() == y[:8].tolist()


def test_a_warp_reaches_only_a_criterion_that_says_that_it_can_take_it():
    class Overriding(type(gs.criterion("ei"))):
        prepare, seen = Spy.prepare, []

    class Mixin:
        prepare, seen = Spy.prepare, []

    able = type("Able", (Spy,), {"handles_transforms": True, "seen": []})
    for criterion, plain in [
        (Overriding(), True),
        (type("Mixed", (Mixin, type(gs.criterion("ei"))), {})(), True),
        (able(), False),
    ]:
        study = gs.Study(SQUARE, gs.Minimize(), criterion, strategy="adaptive", n_initial=20)
        study.run(lambda x: np.exp(9 * x[0] * x[1]), 21)
        assert np.isin(criterion.seen[0].y, study.Y).all() == plain


def test_any_goal_can_have_its_models_tuned():
    strategy = type(
        "Tuning", (gs.Strategy,), {"name": "tuning", "tuned_models": True, "propose": staticmethod(gs.best_batch)}
    )
    spy = type("Able", (Spy,), {"handles_transforms": True, "seen": []})()
    gs.Study(SQUARE, gs.Approximate(), spy, strategy=strategy, n_initial=15).run(lambda x: np.sin(3 * x.sum()), 16)
    assert spy.seen[0].model.kernel_.nu == np.inf


def test_the_view_of_a_log_model_matches_simulation():
    X, Z, model = np.array([[0.0], [0.5], [1.0]]), np.array([[0.2], [0.3]]), gs.Kriging(gs.Matern(2.5, 0.5, 1.0))
    view = told(gs.Minimize(), None, X, [1, 5, 2], model, outputs=[gs.Output("y", log=True)]).step().model
    draws = np.exp(model.fit(X, np.log([1, 5, 2])).sample(Z, 200_000))
    median, std = view.predict(Z, return_std=True)
    assert median == pytest.approx(np.median(draws, axis=0), rel=0.01)
    assert std == pytest.approx(np.sqrt(((draws - median) ** 2).mean(axis=0)), rel=0.01)
    assert view.condition(Z[:1], [7.0]).predict(Z[:1]) == pytest.approx(7)


def test_named_inputs_keep_their_types():
    space = {
        "ribs": gs.Integer(1, 5),
        "side length": (0, 1),
        "gauge": gs.Categorical([2, 4.5]),
        "jobs": stats.poisson(3),
    }
    seen = []
    result = gs.maximize(lambda **x: seen.append(x) or x["ribs"], space, 6, named=True)
    assert result.fun == max(x["ribs"] for x in seen) and list(seen[0]) == list(space)
    assert {(type(x["ribs"]), type(x["side length"]), type(x["jobs"])) for x in seen} == {(int, float, int)}
    assert {repr(x["gauge"]) for x in seen} == {"2", "4.5"}
    study = gs.Study({"width": (0, 1)}, gs.Minimize())
    with pytest.raises(TypeError, match="inputs width by name"):
        study.run(lambda widht: widht, 5, named=True)
    assert not study.runs


def test_a_fixed_variance_is_not_lent_to_an_expression():
    X, model = gs.design(SQUARE, 12), gs.Kriging(gs.Matern(2.5, 0.3, 1.0))
    study = told(gs.Minimize(), None, X, np.sin(3 * X.sum(axis=1)), model)
    small, large = (study.result(goal=gs.Quantile(0.9, 500, output=f"y * {unit}")) for unit in (1e-3, 1e6))
    assert large.surrogate_std == pytest.approx(1e9 * small.surrogate_std, rel=0.01) and small.surrogate_std > 0


def test_a_robust_limit_on_an_absolute_value_holds_as_written():
    answers = [
        gs.Study(
            [(0, 1)], gs.RobustMinimize(0.05, 0.9, objective="x1", constraints=[f"abs(y) <= {limit}"]), outputs="y"
        ).run(lambda x: x[0] - 0.6, 8)
        for limit in (0.07, 0.085)  # the 0.9 quantile of |y| is 0.082 at best
    ]
    assert [answer.feasible for answer in answers] == [False, True]
