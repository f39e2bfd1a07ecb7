"""Values that were not measured, are not valid or are not needed, and runs outside the bounds."""

import numpy as np
import pandas as pd
import pytest
from support import SQUARE, told

import gpseq as gs

NAMES = ["mass", "stress"]
LIGHT = gs.Minimize(objective="mass", constraints=["stress <= 5"])


@pytest.mark.parametrize(
    "Y",
    [
        np.ma.masked_array([[1.0, 99.0], [2.0, 3.0]], [[0, 1], [0, 0]]),
        [[1.0, np.ma.masked], [2.0, 3.0]],
        [{"mass": 1.0}, {"stress": 3.0, "mass": 2.0}],
        {"mass": [1, 2], "stress": np.ma.masked_greater([99, 3], 50)},
    ],
)
def test_a_value_that_was_not_measured_is_no_crash(Y, tmp_path):
    gs.Study([(0, 1)], LIGHT, outputs=NAMES, path=tmp_path / "s.gpseq").tell([0.2, 0.8], Y)
    study = gs.Study.open(tmp_path / "s.gpseq")
    step, result = study.step(), study.result()
    assert [run.status for run in study.runs] == ["done"] * 2 and step.success is None and not len(step.failed)
    assert (result.fun, result.failed) == (2, 0) and [len(model.noise_) for model in step.fitted] == [2, 1]
    assert study.table()["stress"] == [None, 3] and study.result(goal=gs.Minimize(objective="mass")).fun == 1
    study.tell(0.2, {"stress": 4.0})
    assert study.Y.tolist() == [[2, 3], [1, 4]] and study.result().fun == 1 and study.table()["run"] == [1, 2]


def test_a_value_that_disagrees_is_another_run_and_a_slip_is_refused():
    study = gs.Study([(0, 1)], LIGHT, outputs=NAMES)
    study.tell([0.2, 0.2], [{"mass": 1.0}, {"mass": 1.5, "stress": 2.0}])
    assert len(study.Y) == 2 and study.step().noisy
    with pytest.raises(ValueError, match=r"no column 'stress'.*'stres'"):
        study.tell(0.5, {"mass": 1.0, "stres": 2.0})
    assert len(study.runs) == 2


@pytest.mark.parametrize("marker", [np.ma.masked, np.nan])
def test_half_measured_runs_do_no_harm(marker):
    def f(x):
        return [(x[0] - 0.2) ** 2 + (x[1] - 0.5) ** 2, (x[0] - 0.8) ** 2 + (x[1] - 0.5) ** 2]

    X, half, volumes = gs.design(SQUARE, 20, seed=3), np.random.default_rng(3).permutation(20) < 10, []
    for rows in (np.arange(20), np.flatnonzero(~half)):
        study = gs.Study(SQUARE, gs.Pareto(reference=[0.4, 0.4]))
        study.tell(X[rows], [[f(X[k])[0], marker] if half[k] else f(X[k]) for k in rows])
        volumes.append(study.run(f, len(rows) + 6).hypervolume)
    assert volumes[0] > 0.98 * volumes[1]


def test_a_region_of_partial_crashes_is_still_avoided():
    X = gs.design(SQUARE, 24)
    study = told(LIGHT, None, X, np.column_stack([-X[:, 0], np.where(X[:, 0] > 0.6, np.nan, X[:, 1])]), outputs=NAMES)
    assert study.ask(3)[:, 0].max() < 0.65


def test_a_finite_space_measures_a_missing_value_once_more():
    study = gs.Study([gs.Integer(0, 2)], LIGHT, outputs=NAMES)
    study.tell([0, 1, 2], [{"mass": 1}, {"mass": 2, "stress": 1}, {"mass": 3, "stress": 1}])
    assert study.run(lambda x: {"mass": 1}, 9).runs == 4


def test_a_simulator_that_never_gives_a_needed_output_stops_early():
    study = gs.Study(SQUARE, LIGHT, outputs=NAMES)
    with pytest.raises(RuntimeError, match="gave no stress"):
        study.run(lambda x: {"mass": x[0]}, 50)
    assert np.array_equal(study.Y[:, 0], study.X[:, 0]) and len(study.Y) == 8


def test_an_output_that_no_goal_uses_is_recorded_and_may_be_nan():
    study = gs.Study([(0, 1)], gs.Minimize(objective="mass"), outputs=["time", "mass"])
    result = study.run(lambda x: (np.nan if x[0] < 0.6 else 7.0, (x[0] - 0.3) ** 2), 12)
    assert result.fun < 1e-4 and not result.failed and np.nanmax(study.Y[:, 0]) == 7
    assert study.result(goal=gs.Minimize(objective="time")).failed == (study.X < 0.6).sum()


def test_an_invalid_value_fails_the_whole_run_and_is_kept(tmp_path):
    outputs, path = ["mass", gs.Output("residual", valid=(0, 1e-6))], tmp_path / "s.gpseq"
    study = gs.Study([(0, 1)], gs.Minimize(objective="mass"), outputs=outputs, path=path)
    result = study.run(lambda x: (x[0], 1e-6) if x[0] > 0.4 else (-1e9, 0.25), 14)
    failed = next(run for run in study.runs if run.status == "failed")
    assert 0.4 < result.fun < 0.47 and "residual is 0.25, outside its valid range" in failed.message
    assert study.step().model.posterior_.y.min() > 0 and np.isnan(study.Y[:, 1]).sum() == result.failed
    study.amend(outputs=["mass", gs.Output("residual", valid=(0, 1))])
    assert gs.Study.open(path).result().fun == -1e9


@pytest.mark.parametrize(
    ("objective", "output", "message"),
    [("y", gs.Output("y", log=True), "y is -1, but its logarithmic"), ("sqrt(y)", "y", "sqrt(y) has no finite value")],
)
def test_a_quantity_with_no_value_fails_its_run(objective, output, message):
    study = told(gs.Minimize(objective=objective), None, [[0.1], [0.5], [0.9]], [-1, 1, 4], outputs=[output])
    assert study.runs[0].message.startswith(message) and (study.result().fun, study.result().failed) == (1, 1)


@pytest.mark.parametrize("container", [dict, pd.DataFrame])
def test_a_studys_table_tells_another_the_same_runs_by_name(container):
    old = gs.Study({"a": (0, 1), "status": (0, 1)}, LIGHT, outputs=NAMES)
    old.tell([[0.1, 0.9], [0.2, 0.8], [0.3, 0.7]], [[1, 2], [3, np.ma.masked], [np.nan, 4]], noise=[0.5, 0, 0])
    old.ask()
    new = gs.Study({"status": (0, 1), "a": (0, 1)}, LIGHT, outputs=NAMES[::-1])
    new.tell(container(old.table()))
    np.testing.assert_equal((new.X, new.Y), (old.X[:, ::-1], old.Y[:, ::-1]))
    assert [run.status for run in new.runs] == ["done", "done", "failed"] and new.runs[0].noise == (0.5, 0.5)


@pytest.mark.parametrize(
    "goal", [gs.Minimize(), gs.Maximize(1), gs.Pareto(), gs.RobustMinimize({"B": 0.1}), gs.Approximate()]
)
def test_runs_outside_the_bounds_are_never_a_feasible_answer(goal):
    study, X = gs.Study({"A": (1.25, 1.25), "B": (0, 2)}, goal), gs.design([(1.3, 2), (0, 2)], 12)
    study.tell(X, -X[:, : len(study.outputs)])
    result = study.result()
    assert "No run lies within the bounds" in repr(result)
    assert goal.extrapolates or not result.feasible
    assert not isinstance(goal, gs.Minimize) or set(result.x_samples[:, 0]) == {1.25}


def test_a_run_outside_the_bounds_reaches_no_target():
    study = told(gs.Minimize(), None, [[0.2], [1.5]], [0.0, -9.0])
    assert study.run(lambda x: x[0], 4, stop=gs.StopAtTarget(-5)).runs == 4


def test_a_region_where_a_needed_output_is_left_out_is_given_up():
    study = gs.Study(SQUARE, gs.Minimize(objective="mass", constraints=["stress <= 0"]), outputs=NAMES)
    result = study.run(lambda x: {"mass": x.sum()} | ({"stress": 1 - x[0] - 2 * x[1]} if x[0] >= 0.25 else {}), 30)
    assert result.fun < 0.67 and not result.failed and "lack a value" in result.notes[0]


def test_a_late_value_completes_its_own_run():
    study = gs.Study([(0, 1)], LIGHT, outputs=NAMES)
    study.tell([0.5, 0.5], {"mass": [1, 2]}), study.add_pending(0.505)
    study.tell([0.5, 0.5], [[1, 3], [2, 4]])
    assert study.Y.tolist() == [[1, 3], [2, 4]] and len(study.pending) == 1


def test_an_input_never_stands_for_an_output_in_another_case(tmp_path, cli):
    study = gs.Study({"t": (0, 1)}, gs.Minimize(objective="m"), outputs=["m", "T"], path=tmp_path / "s.gpseq")
    (tmp_path / "t.csv").write_text("t,m\n0.6,2\n")
    study.tell({"t": 0.3, "m": 1.0}), cli("tell", tmp_path / "s.gpseq", tmp_path / "t.csv")
    assert study.table()["T"] == [None, None]
    with pytest.raises(ValueError, match="no column 't'"):
        study.tell({"T": 0.3, "m": 1.0})


def test_each_output_is_approximated_from_the_runs_that_have_it():
    X, study = np.linspace(0, 1, 12), gs.Study([(0, 1)], gs.Approximate(), outputs=NAMES)
    study.tell(X[::2], {"mass": X[::2] ** 2}), study.tell(X[1::2], {"stress": -X[1::2]})
    assert study.result().predict(0.5) == pytest.approx(np.array([[0.25, -0.5]]), abs=0.01)
