"""Inputs that are given for one batch, shared by it, or fixed for good."""

import io

import numpy as np
import pandas as pd
import pytest
from pairings import goals
from support import SQUARE, told

import gpseq as gs

OVEN = {"oven": (150, 250), "minutes": (10, 60), "humidity": (0, 1)}


def defects(X):
    """The best time is 20 minutes more at full humidity, and dry days are best."""
    oven, minutes, humidity = np.transpose(X)
    return ((oven - 190) / 50) ** 2 + ((minutes - 25 - 20 * humidity) / 20) ** 2 + humidity


@pytest.fixture
def study():
    study = gs.Study(OVEN, gs.Minimize())
    study.tell(X := gs.design(OVEN, 25), defects(X))
    return study


def test_a_fixed_input_is_kept_and_the_rest_are_the_best_for_it(study):
    for _ in range(4):
        study.tell(X := study.ask(fixed={"humidity": 0.7}), defects(X))
    assert (study.X[25:, 2] == 0.7).all() and study.Y[25:].min() < 0.7 + 0.005
    assert study.ask()[0, 2] != 0.7


def test_a_shared_input_has_one_good_value_in_a_batch(study):
    for _ in range(2):
        X = study.ask(4, shared=["oven"], fixed={"humidity": 0.1})
        study.tell(X, defects(X))
        assert len(set(X[:, 0])) == 1 and len(set(X[:, 1])) == 4 and set(X[:, 2]) == {0.1}
    assert np.abs(study.X[25:, 0] - 190).min() < 5


def test_the_initial_design_spreads_a_shared_input():
    study = gs.Study(OVEN, gs.Minimize())
    ovens = np.sort([set(study.ask(3, shared="oven")[:, 0]).pop() for _ in range(3)])
    assert np.diff(ovens).min() > 20 and len(np.unique(study.pending, axis=0)) == 9


def test_pending_runs_are_kept(tmp_path):
    first = gs.Study(OVEN, gs.Minimize(), path=tmp_path / "s.gpseq").ask(2)
    study = gs.Study.open(tmp_path / "s.gpseq")
    assert study.ask(fixed={"humidity": 0.4})[0, 2] == 0.4 and len(study.pending) == 3
    assert np.array_equal(study.ask(2), first)


@pytest.mark.parametrize("label", goals())
def test_every_goal_keeps_to_a_fixed_and_a_shared_input(label):
    goal, X = goals()[label], gs.design(SQUARE, 14)
    surrogate = gs.surrogate("slgp", method="laplace", draws=50) if "density" in goal.needs else None
    count = len(gs.Study(SQUARE, goal).outputs)
    study = told(
        goal, None, X, np.c_[np.sin(2 * X[:, 0]) * X[:, 1], X[:, 0] - 0.6, X[:, 1] - 0.7][:, :count], surrogate
    )
    assert set(study.ask(2, fixed={"x1": 0.3})[:, 0]) == {0.3}
    assert len(set(study.ask(2, shared=["x2"])[:, 1])) == 1


def test_a_fixed_input_works_with_a_region_categories_and_candidates():
    space = gs.Space(dict.fromkeys("abc", (0, 1)) | {"gas": gs.Categorical(["air", "argon"])}, where=["a + b + c == 1"])
    study = gs.Study(space, gs.Minimize())
    study.tell(X := gs.design(space, 14), (X[:, 0] - 0.2) ** 2 + X[:, 1])
    batch = study.ask(3, fixed={"a": 0.25, "gas": "argon"})
    assert np.allclose(batch[:, 1:3].astype(float).sum(axis=1), 0.75) and set(batch[:, 3]) == {"argon"}
    with pytest.raises(ValueError, match=r"No run can have a = 0\.7, b = 0\.7"):
        study.ask(fixed={"a": 0.7, "b": 0.7})
    pool = gs.Study(SQUARE, gs.Minimize(), candidates=gs.design(SQUARE, 3, "factorial"))
    with pytest.warns(UserWarning, match="only 3 of 4"):
        assert sorted(map(tuple, pool.ask(4, fixed={"x1": 0.5}))) == [(0.5, 0), (0.5, 0.5), (0.5, 1)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {"humidty": 0.4}}, "Did you mean 'humidity'"),
        ({"fixed": {"humidity": 40}}, "humidity = 40 is outside"),
        ({"fixed": {"humidity": [0.1, 0.2]}}, "one value"),
        ({"fixed": 0.4}, "by name"),
        ({"shared": ["kiln"]}, "kiln"),
        ({"shared": ["oven"], "fixed": {"oven": 200}}, "cannot be shared"),
    ],
)
def test_a_mistake_is_named_and_nothing_becomes_pending(study, options, message):
    with pytest.raises(ValueError, match=message):
        study.ask(2, **options)
    assert not len(study.pending)


def test_fixing_a_minor_input_keeps_the_earlier_runs_useful():
    def simulate(x):
        return (x[0] - 0.3) ** 2 + (x[1] - 0.6) ** 2 + 0.01 * x[2], x[0] + x[1]

    goal = gs.Minimize(objective="cost", constraints=["load <= 0.8"])
    study = gs.Study(dict.fromkeys("abc", (0, 1)), goal, outputs=["cost", "load"])
    study.tell(X := gs.design(study.space, 25), [*map(simulate, X)])
    study.amend({"a": (0, 1), "b": (0, 1), "c": (0.5, 0.5)})
    result = study.result()
    assert result.feasible and result.x[2] == 0.5 and abs(result.fun - simulate(result.x)[0]) < 0.002
    assert len(result.notes) == 1 and "other values of c" in result.notes[0] and result.plot().axes
    result = study.run(simulate, 29)
    assert result.fun < 0.0105 and (study.X[25:, 2] == 0.5).all()


def test_from_the_command_line(tmp_path, cli):
    X = gs.design(OVEN, 12)
    pd.DataFrame(X, columns=[*OVEN]).assign(defects=defects(X)).to_csv(tmp_path / "runs.csv", index=False)
    (tmp_path / "s.toml").write_text(
        'goal = "minimize"\n[inputs]\n' + "".join(f"{k} = {[*v]}\n" for k, v in OVEN.items())
    )
    for command in (["suggest", tmp_path / "runs.csv", "--minimize", "defects"], ["ask", tmp_path / "s.toml"]):
        status, text, _ = cli(*command, "-n", 3, "--fixed", "humidity=0.4", "--shared", "oven")
        batch = pd.read_csv(io.StringIO(text))
        assert status == 0 and set(batch.humidity) == {0.4} and batch.oven.nunique() == 1 and len(batch) == 3
