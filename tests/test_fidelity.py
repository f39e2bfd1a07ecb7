"""Coarse and fine levels: what is chosen, what it costs, and that every answer is about the finest."""

import runpy

import numpy as np
import pytest
from pairings import SPACE, goals
from scipy import stats

import gpseq as gs
from gpseq.gp.observations import known_heights

LEVELS = gs.Fidelity({"coarse": 1, "fine": 10})
PLANE, GRID = SPACE | {"mesh": LEVELS}, gs.design(SPACE, 512, "sobol")


def fine(X):
    return 0.5 + 0.4 * np.sin(7 * X[..., 0]) * np.cos(4 * X[..., 1])


def simulate(x):
    """The coarse level is far lower everywhere, so any answer that took its runs at face value would show it."""
    exact = fine(x[:2].astype(float))
    return exact if x[2] == "fine" else 0.8 * exact + 0.1 * x[0] - 5


def misleading(x):
    return simulate(x) if x[2] == "fine" else np.cos(9 * x[1] + 2 * x[0])


def test_a_minimum_is_confirmed_at_the_finest_level_for_less_than_fine_runs_alone():
    study, alone = gs.Study(PLANE, gs.Minimize()), gs.Study(SPACE, gs.Minimize())
    result = study.run(simulate, 99, stop=gs.StopAtCost(110))
    assert result.x[2] == "fine" and result.fun == simulate(result.x) and "cost of 110" in result.stopped
    assert result.fun - 0.1 < min(1e-3, alone.run(fine, 12).fun - 0.1)
    assert 110 <= study.cost == sum(LEVELS.costs[level] for level in study.X[:, 2]) < 120
    assert abs(np.median(result.fun_samples) - 0.1) < 0.05 and not any("lack" in note for note in result.notes)


@pytest.mark.parametrize(
    ("goal", "truth"),
    [
        (gs.FailureProbability(0.75), lambda y: (y > 0.75).mean()),
        (gs.Quantile(0.9), lambda y: np.quantile(y, 0.9)),
        (gs.Expectation(), np.mean),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
@pytest.mark.sampled
def test_an_estimate_is_of_the_finest_level_and_surer_than_fine_runs_alone_at_the_same_cost(goal, truth):
    study, expected = gs.Study(PLANE, goal), truth(fine(gs.design(SPACE, 2**16, "sobol")))
    result, alone = study.run(simulate, 99, stop=gs.StopAtCost(100)), gs.Study(SPACE, goal).run(fine, 11)
    assert result.interval[0] <= expected <= result.interval[1] and result.std < alone.std / 3
    assert (study.X[study.n_initial :, 2] == "coarse").any()


def test_a_coarse_level_that_does_not_help_is_no_longer_paid_for():
    study = gs.Study(PLANE, gs.Approximate())
    result, levels = study.run(misleading, 99, stop=gs.StopAtCost(200)), study.X[:, 2]
    assert (levels == "coarse").sum() <= 8 and set(levels[-10:]) == {"fine"}
    assert any("'coarse' are not shown to help" in note for note in result.notes)
    alone = gs.Study(SPACE, gs.Approximate())
    alone.tell(study.X[levels == "fine", :2].astype(float), study.Y[levels == "fine"])
    errors = [np.std(one.predict(GRID)[:, 0] - fine(GRID)) for one in (study, alone)]
    assert errors[0] < 1.3 * errors[1]
    with pytest.warns(UserWarning, match="has not learnt from level 'coarse'"):
        assert np.isnan(study.predict([0.5, 0.5, "coarse"])).all()


def told(space=PLANE, f=simulate, goal=None, **options):
    """A study of runs that share no point between the levels."""
    study = gs.Study(space, goal or gs.Approximate(), **options)
    counts = zip(space["mesh"].labels[::-1], (7, 30, 35), strict=False)
    X = np.array([[*x, level] for level, count in counts for x in gs.design(SPACE, count, seed=count)], dtype=object)
    study.tell(X, [*map(f, X)])
    return study


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("surrogate", [None, gs.Kriging(gs.Matern(4.5), "linear")])
def test_designs_need_not_be_nested_and_saved_models_agree(surrogate, tmp_path):
    study, rows = told(surrogate=surrogate), [[*x, level] for x in GRID[:40] for level in LEVELS.labels]
    mean, std = (part[:, 0] for part in study.predict(GRID, return_std=True))
    assert np.std(mean - fine(GRID)) < 0.1 * fine(GRID).std() and (np.abs(mean - fine(GRID)) < 1.96 * std).mean() > 0.88
    assert np.allclose(study.predict(rows)[:, 0], [*map(simulate, np.array(rows, dtype=object))], atol=0.1)
    study.save_model(tmp_path / "m.json"), study.save_model(tmp_path / "m.py")
    assert np.allclose(gs.load_model(tmp_path / "m.json").predict(rows, True), study.predict(rows, True), atol=1e-7)
    assert np.allclose(runpy.run_path(tmp_path / "m.py")["predict"](rows[1::2]), study.predict(rows[1::2]), atol=1e-7)


def test_three_numbered_levels_of_which_the_middle_one_misleads():
    def solve(x):
        return (
            misleading(np.array([*x[:2], "coarse"], dtype=object))
            if x[2] == 20
            else simulate(np.array([*x[:2], "fine" if x[2] == 40 else "coarse"], dtype=object))
        )

    study = told(SPACE | {"mesh": gs.Fidelity({10: 1, 20: 4, 40: 16})}, solve)
    assert known_heights(study.step().columns[0].extra).tolist() == [0, 1] and study.cost == 35 + 4 * 30 + 16 * 7
    assert 20 not in study.ask(6)[:, 2] and np.std(study.predict(GRID)[:, 0] - fine(GRID)) < 0.1 * fine(GRID).std()


def test_a_noisy_coarse_level_is_smoothed_and_the_fine_one_stays_exact():
    rng = np.random.default_rng(0)
    study = told(f=lambda x: simulate(x) + 0.02 * rng.normal() * (x[2] == "coarse"))
    study.tell(X := study.X[7:17], [simulate(x) + 0.02 * rng.normal() for x in X])
    coarse, exact = np.sqrt(study.step().noise_at(np.array([[0.5, 0.5, 0.0], [0.5, 0.5, 1.0]])))
    assert 0.01 < coarse < 0.04 and exact == 0 and not study.step().noisy


def test_levels_and_gradients_together():
    def slopes(x):
        return [(simulate(x + np.array([*h, ""], dtype=object)) - simulate(x)) / 1e-7 for h in 1e-7 * np.eye(2)]

    plain, helped = told(), gs.Study(PLANE, gs.Approximate())
    helped.tell(plain.X, plain.Y, gradient=[*map(slopes, plain.X)])
    errors = [np.std(study.predict(GRID)[:, 0] - fine(GRID)) for study in (helped, plain)]
    assert errors[0] < errors[1] / 3


def test_a_fine_run_falls_due_however_cheap_the_coarse_ones_are():
    study = told(SPACE | {"mesh": gs.Fidelity({"coarse": 1e-6, "fine": 1})}, criterion="mse")
    assert study.ask(2)[:, 2].tolist() == ["fine", "coarse"]


def test_a_coarse_level_that_always_crashes_stops_nothing():
    study = gs.Study(PLANE, gs.Minimize())
    result = study.run(lambda x: simulate(x) if x[2] == "fine" else np.nan, 22)
    assert result.failed <= 8 and study.X[-1, 2] == "fine" and study.cost == 220 - 9 * result.failed


def test_conditions_and_other_kinds_of_input_hold_at_every_level():
    inputs = {"mesh": LEVELS, "a": (0, 1), "b": (0, 1), "n": gs.Integer(1, 4), "k": gs.Categorical(["p", "q"])}
    study = gs.Study(
        gs.Space(inputs, where="a + b == 1"), gs.Minimize(objective="y", constraints="g <= 0"), outputs=["y", "g"]
    )
    result = study.run(
        lambda mesh, a, b, n, k: (np.sin(6 * a) + n + (k == "q") - (mesh == "coarse"), 0.3 - b), 32, named=True
    )
    assert np.allclose(study.X[:, 1:3].astype(float).sum(axis=1), 1) and set(study.X[:, 0]) == {"coarse", "fine"}
    assert result.x[0] == "fine" and result.feasible and result.fun >= 1 + np.sin(4.2) - 1e-9


def test_a_sample_table_needs_no_level_but_a_told_run_does():
    study = told(goal=gs.Expectation(samples=GRID))
    assert study.result().mean == pytest.approx(fine(GRID).mean(), abs=2e-3) and len(study.ask(2)) == 2
    for points in (GRID[:4], {"x1": [0.1] * 4, "x2": [0.2] * 4}):
        with pytest.raises(ValueError, match="mesh"):
            study.tell(points, np.zeros(4))


def test_a_level_can_be_added_to_a_study_and_pending_coarse_runs_survive_an_amendment(tmp_path):
    study = gs.Study(SPACE, gs.Minimize(), path=tmp_path / "s.gpseq")
    study.run(fine, 8)
    study.amend(PLANE, fill={"mesh": "fine"})
    assert study.cost == 80 and study.ask(3).tolist() == [[*x[:2], "coarse"] for x in study.X[:3].tolist()]
    study.amend(goal=gs.Maximize())
    assert gs.Study.open(tmp_path / "s.gpseq").pending[:, 2].tolist() == ["coarse"] * 3
    assert gs.StopAtCost(83)(study) and not gs.StopAtCost(84)(study)


def test_a_resumed_study_chooses_the_same_runs(tmp_path):
    whole = gs.Study(PLANE, gs.Expectation())
    whole.run(simulate, 21)
    for budget in (7, 17, 21):
        gs.Study(PLANE, gs.Expectation(), path=tmp_path / "s.gpseq").run(simulate, budget)
    assert gs.Study.open(tmp_path / "s.gpseq").X.tolist() == whole.X.tolist()


def test_coarse_runs_alone_give_no_answer():
    study = gs.Study(PLANE, gs.Minimize())
    study.tell([[*x, "coarse"] for x in GRID[:12]], fine(GRID[:12]))
    with pytest.raises(ValueError, match="No run at level 'fine'"):
        study.result()
    assert all(x[2] == "fine" and x[:2] in GRID[:12].tolist() for x in study.ask(3).tolist())


def test_the_goals_that_take_levels_are_the_documented_ones():
    refusing = {type(goal).__name__ for goal in goals().values() if not goal.handles_fidelity}
    assert refusing == {"Feasible", "MinimizeStatistic"}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: gs.Space([gs.Fidelity({"fine": 10, "coarse": 1})]), "'fine' costs more than 'coarse'"),
        (lambda: gs.Space([gs.Fidelity({"only": 1})]), "number of levels"),
        (lambda: gs.Space([gs.Fidelity({"a": 0, "b": 1})]), "cost of 'a'"),
        (lambda: gs.Fidelity(["coarse", "fine"]), "with their costs"),
        (lambda: gs.Space([LEVELS, LEVELS]), "one Fidelity"),
        (lambda: gs.Space(PLANE, where="x1 < mesh"), "computes with 'mesh'"),
        (lambda: gs.Study({"mesh": LEVELS}, gs.Minimize()), "other inputs"),
        (lambda: gs.Study(PLANE, gs.Minimize(), surrogate="svr"), "cannot learn from several levels"),
        (lambda: gs.Study(PLANE, gs.Minimize(), candidates=[[0, 0, "fine"]]), "candidates"),
        (lambda: gs.Study(PLANE, gs.Approximate(), outputs=[gs.Output("c", size=3)]), r"max\(c\)"),
        (lambda: gs.Study(PLANE, gs.Minimize()).tell([0, 0, "medium"], 1), "medium"),
    ],
)
def test_what_cannot_work_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_study_file_has_levels_a_cost_to_stop_at_and_a_report(tmp_path, cli):
    (file := tmp_path / "s.toml").write_text(
        "budget = 99\ngoal = { name = 'failure-probability', threshold = 1.5 }\nstop = { at_cost = 70 }\n"
        "[inputs]\nload = { law = 'norm' }\nmesh = { fidelity = { 8 = 1, 32 = 10 } }\n"
        "[simulator]\ncommand = ['awk', 'BEGIN { print ARGV[1] + sin(ARGV[1]) / ARGV[2] }', '{load}', '{mesh}']"
    )
    status, out, _ = cli("run", file)
    assert status == 0 and "the cost of 70 is reached" in out and "at level '32'" in out
    low, high = gs.Study.open(tmp_path / "s.gpseq").result().interval
    assert low < stats.norm.sf(1.46891) < high
    assert cli("predict", file, "load=0")[1].splitlines()[1].startswith("0.0,32,")
    assert cli("report", file)[0] == 0 and "Not available" not in (page := (tmp_path / "s.html").read_text())
    assert "“8” at a cost of 1" in page


def two_levels(goal, **options):
    """A study whose coarse level is the fine one plus 1."""
    study, X = gs.Study(PLANE, goal, **options), gs.design(SPACE, 14)
    study.tell([[*x, "coarse"] for x in X], X.sum(axis=1) + 1)
    study.tell([[*x, "fine"] for x in X[:6]], X[:6].sum(axis=1))
    return study


@pytest.mark.parametrize("stored", [False, True])
def test_runs_can_be_discarded_and_then_the_levels_dropped(stored, tmp_path):
    study = two_levels(gs.Minimize(), path=tmp_path / "s.gpseq" if stored else None)
    with pytest.raises(ValueError, match="discard the runs at its other values"):
        study.amend(SPACE)
    study.discard(range(1, 15))
    study.amend(SPACE)
    assert study.X.shape == (6, 2) and study.result().fun == study.Y.min()


def test_a_table_of_samples_at_a_coarse_level_is_still_about_the_finest():
    result = two_levels(gs.Expectation([[*x, "coarse"] for x in GRID])).result()
    assert result.mean == pytest.approx(1, abs=0.02)


def test_a_saved_module_takes_points_without_a_level(tmp_path):
    study = two_levels(gs.Approximate())
    study.save_model(tmp_path / "m.py")
    predict, expected = runpy.run_path(str(tmp_path / "m.py"))["predict"], study.predict(GRID[:3])
    for points in (GRID[:3], {"x1": GRID[:3, 0], "x2": GRID[:3, 1]}, [[*x, "fine"] for x in GRID[:3]]):
        np.testing.assert_allclose(predict(points), expected, atol=1e-5)


def test_levels_that_look_like_numbers_come_back_through_pandas(tmp_path):
    import pandas as pd

    space = SPACE | {"mesh": gs.Fidelity({"2.0": 1, "0.5": 10})}
    first, second = gs.Study(space, gs.Minimize()), gs.Study(space, gs.Minimize())
    first.tell([[0.25, 0.5, "2.0"], [0.5, 0.75, "0.5"]], [1.0, 2.0])
    pd.DataFrame(first.table()).to_csv(tmp_path / "runs.csv")
    second.tell(pd.read_csv(tmp_path / "runs.csv"))
    assert second.X.tolist() == first.X.tolist()


def test_suggest_takes_a_column_of_levels(tmp_path, cli):
    study = two_levels(gs.Minimize())
    rows = [f"{a},{b},{level},{y}" for (a, b, level), (y,) in zip(study.X, study.Y, strict=True)]
    (table := tmp_path / "runs.csv").write_text("\n".join(["a,b,mesh,y", *rows]))
    status, output, said = cli("suggest", table, "--minimize", "y", "--fidelity", "mesh=coarse:1,fine:10")
    a, b, level = output.splitlines()[1].split(",")
    assert status == 0 and "the goal is about the last" in said and level in LEVELS.costs
    assert float(a) + float(b) < study.Y.min()
    assert "NAME=LEVEL:COST" in cli("suggest", table, "--minimize", "y", "--fidelity", "mesh=coarse,fine")[2]


def test_a_fine_level_that_always_fails_is_named():
    with pytest.raises(RuntimeError, match="runs at level 'fine' failed"):
        gs.Study(PLANE, gs.Minimize()).run(lambda x: x[0] if x[2] == "coarse" else np.nan, 40)
