"""Goals that users write."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats
from sklearn.svm import SVR
from support import SQUARE, small_case, told

import gpseq as gs
from gpseq.testing import check_goal


@dataclass(frozen=True, kw_only=True)
class SpreadResult(gs.Result):
    spread: float
    std: float

    def precision(self):
        return self.spread, self.std


@dataclass(frozen=True)
class Spread(gs.Goal):
    """The output's standard deviation."""

    name = "spread"
    has_precision = True
    handles_fidelity = True
    paths: int = 50

    def result(self, step):
        spreads = step.columns[0].sample(step.sample_inputs(512), self.paths, step.rng).std(axis=1)
        return SpreadResult(spread=float(spreads.mean()), std=float(spreads.std()))


@pytest.mark.parametrize("goal", [Spread, "minimize", "pareto", "expectation", "profile-optimum"])
@pytest.mark.sampled
def test_sound_goals_pass_the_check(goal):
    check_goal(goal)


@pytest.mark.parametrize(
    ("result", "complaint"),
    [
        (lambda self, step: 1.0, "Result"),
        (lambda self, step: gs.Result(), "no figures"),
        (lambda self, step: SpreadResult(spread=np.random.default_rng().random(), std=0.1), "use only step.rng"),
        (lambda self, step: SpreadResult(spread=np.nan, std=0.1), "precision"),
        (gs.Goal.result, "must define result"),
    ],
)
def test_the_check_names_a_goals_fault(result, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check_goal(dataclass(frozen=True)(type("Faulty", (gs.Goal,), {"name": "faulty", "result": result})))


def test_a_new_goal_gets_the_general_criteria_and_the_right_answer():
    study = gs.Study({"a": stats.norm(0, 2), "b": (0, 6)}, Spread(), outputs=[gs.Output("y", log=True)])
    result = study.run(lambda x: np.exp(0.1 * x[0] + 0.1 * x[1]), 16)
    moments = [np.exp(0.02 * k**2) * np.expm1(0.6 * k) / (0.6 * k) for k in (1, 2)]
    assert study.criterion.name == "imse"
    assert result.spread == pytest.approx(np.sqrt(moments[1] - moments[0] ** 2), rel=0.02)
    assert gs.Study(SQUARE, Spread(), surrogate=SVR()).criterion.name == "up-smart"
    assert len(told(Spread(), "mse", *small_case()[:2]).ask(2)) == 2


def test_sampled_inputs_follow_their_distributions_and_correlation():
    inputs = {"a": stats.lognorm(0.5), "b": stats.norm(3, 2), "c": (2, 4), "mesh": gs.Fidelity({"low": 1, "high": 4})}
    study = gs.Study(gs.Space(inputs, correlation={("a", "b"): 0.6}), Spread())
    X = study.space.decode(study.step().sample_inputs(4096))
    a, b, c = X[:, :3].astype(float).T
    for values, distribution in [(a, inputs["a"]), (b, inputs["b"]), (c, stats.uniform(2, 2))]:
        assert stats.kstest(values, distribution.cdf).statistic < 0.01
    assert np.corrcoef(a, b)[0, 1] == pytest.approx(0.6, abs=0.05) and set(X[:, 3]) == {"high"}


def test_the_command_line_shows_a_new_goals_answer(tmp_path, cli):
    gs.register(Spread)
    file, runs = tmp_path / "s.toml", tmp_path / "runs.csv"
    file.write_text('goal = { name = "spread", paths = 20 }\n[inputs]\nx = [0, 1]\n')
    runs.write_text("x,y\n" + "".join(f"{k / 7},{k * 12**0.5 / 7}\n" for k in range(8)))
    assert cli("tell", file, runs)[0] == cli("report", file)[0] == 0
    printed = cli("status", file)[1]
    assert "The answer is " in printed and float(printed.split("\nspread")[1].split()[0]) == pytest.approx(1, abs=0.01)
    assert "spread" in cli("list")[1]


def test_paths_at_many_points_have_the_posteriors_moments():
    step = told(Spread(), None, *small_case()).step()
    U = step.sample_inputs(4096)
    paths, rows = step.columns[0].sample(U, 2000, step.rng), np.arange(0, 4096, 128)
    mean, covariance = step.model.predict(U[rows], return_cov=True)
    np.testing.assert_allclose(paths[:, rows].mean(axis=0), mean, atol=0.08)
    np.testing.assert_allclose(np.cov(paths[:, rows].T), covariance, atol=0.12 * covariance.max())
    assert paths.mean(axis=1).std() == pytest.approx(
        step.model.posterior_.integral(U, np.full(4096, 1 / 4096))[1], rel=0.08
    )
