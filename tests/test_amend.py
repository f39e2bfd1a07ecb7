"""Other questions of the same runs, amendments, and copies."""

import copy
import pickle
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from pairings import SPACE, goals
from scipy import stats
from sklearn.svm import SVR
from support import BEAM, BEAM_OUTPUTS, SQUARE, beam, beam_study, wavy

import gpseq as gs


def lightest(limit):
    return gs.Minimize(objective="mass", constraints=[f"stress <= {limit}"])


@pytest.fixture(params=[False, True], ids=["in memory", "stored"])
def path(request, tmp_path):
    return tmp_path / "s.gpseq" if request.param else None


def reopened(study, path):
    return gs.Study.open(path) if path else study


def filled(goal, path, **options):
    study, X = beam_study(goal, path=path, **options), gs.design(BEAM, 14)
    study.tell(X, [beam(x) for x in X])
    return study


@pytest.mark.parametrize(
    "other",
    [
        lightest(150),
        gs.Pareto({"mass": "min", "fc": "max"}),
        gs.FailureProbability(250.0, samples=2000, output="stress"),
        gs.Quantile(0.9, 500, output="stress / mass"),
        gs.ProfileOptimum(["b"], output="stress"),
        gs.RobustMinimize(0.05, objective="mass", constraints=["stress <= 250"]),
        gs.Approximate(),
    ],
)
@pytest.mark.sampled
def test_another_question_has_the_answer_of_a_study_that_asked_it(other, tmp_path):
    study = filled(lightest(250), tmp_path / "s.gpseq", criterion="ehvi")
    before, own = (tmp_path / "s.gpseq").read_bytes(), repr(study.result())
    assert repr(study.result(goal=other)) == repr(filled(other, None).result())
    assert study.result(10, goal=other).runs == 10
    assert (tmp_path / "s.gpseq").read_bytes() == before and repr(study.result()) == own


def test_a_new_limit_and_wider_bounds_keep_the_runs_and_go_on(path):
    study = filled(lightest(250), path)
    X, Y = study.X, study.Y
    study.amend(space=BEAM | {"h": (1, 4)}, goal=lightest(100))
    study = reopened(study, path)
    assert np.array_equal(study.X, X) and np.array_equal(study.Y, Y)
    assert study.run(beam, 22).fun == pytest.approx(7.8 * np.sqrt(15), rel=0.01)


def test_values_follow_their_names(path):
    study = gs.Study({"a": (0, 1), "b": (0, 1), "g": (9, 9)}, gs.Minimize(objective="u"), outputs=["u", "v"], path=path)
    study.tell([[0.1, 0.2, 9], [0.3, 0.4, 9], [0.5, 0.6, 9]], [[1, 2], [3, np.nan], [5, 6]], noise=[[0.1, 0.2]] * 3)
    study.add_pending([[0.7, 0.1, 9], [0.7, 0.9, 9]]), study.discard(3)
    space = {"wood": gs.Categorical(["oak", "ash"]), "b": (0, 0.5), "a": (0, 1)}
    with pytest.warns(UserWarning, match="outside the new space are discarded: 5"):
        study.amend(space, outputs=["w", "v", "u"], fill={"wood": "ash"})
    study = reopened(study, path)
    assert study.X.tolist() == [["ash", 0.2, 0.1], ["ash", 0.4, 0.3]] and study.pending.tolist() == [["ash", 0.1, 0.7]]
    np.testing.assert_equal(study.Y, [[np.nan, 2, 1], [np.nan, np.nan, 3]])
    assert study.runs[0].noise == (0, 0.2, 0.1) and [run.unmeasured for run in study.runs] == [(0,), (0,), ()]
    assert study.ask_runs()[0].number == 6


def test_options_that_list_the_inputs_or_outputs_follow_them_too():
    X, samples = gs.design(SQUARE, 12), gs.design([(0, 0.1), (0.9, 1)], 50)
    study = gs.Study(
        SQUARE,
        gs.Quantile(0.5, samples, output="u"),
        surrogate=["kriging", "mls"],
        outputs=["u", "v"],
        candidates=samples,
    )
    study.tell(X, X)
    study.amend({"x2": (0, 1), "x1": (0, 0.05)}, outputs=["v", "u"])
    assert study.result().quantile == pytest.approx(0.05, abs=0.005) and study.step().surrogates[0].name == "kriging"
    assert all(x in samples[:, ::-1].tolist() and x[1] <= 0.05 for x in study.ask(3).tolist())


def test_default_names_can_be_replaced_and_outlast_their_goal(path):
    study = gs.Study(SQUARE, gs.Minimize(1), path=path)
    study.tell([[0.1, 0.2], [0.5, 0.5]], [[1, 1], [2, -1]])
    study.amend(goal=gs.Pareto())
    assert reopened(study, path).outputs == ("y", "c1")
    with pytest.warns(UserWarning, match="is now named"):
        study.amend(goal=gs.Maximize(objective="slack"), outputs=["cost", "slack"])
    assert reopened(study, path).result().outputs == {"cost": 1, "slack": 1}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"space": BEAM | {"p": (0, 2)}}, "what the new input 'p' was"),
        ({"space": BEAM | {"p": (0, 2)}, "fill": {"q": 1}}, "Choose from: p"),
        ({"space": BEAM | {"p": gs.Integer(0, 2)}, "fill": {"p": 0.5}}, "cannot be 0.5"),
        ({"space": {"b": (1, 3)}}, "differ in 'h'"),
        ({"space": BEAM | {"h": gs.Integer(1, 3)}}, "Run 1 does not fit"),
        ({"outputs": BEAM_OUTPUTS[:3]}, "'cpu time' would lose"),
        ({"goal": gs.Minimize(objective="mas")}, "Did you mean 'mass'"),
        ({"criterion": "sur-j1"}, "cannot serve"),
    ],
)
def test_a_refused_amendment_changes_nothing(changes, message, path):
    study = filled(lightest(250), path)
    table, before = study.table(), path and path.read_bytes()
    with pytest.raises(ValueError, match=message):
        study.amend(**changes)
    assert study.table() == table and study.goal == lightest(250) and before == (path and path.read_bytes())


def test_a_goal_by_position_cannot_be_turned_on_other_outputs():
    with pytest.raises(ValueError, match="in order"):
        gs.Study(SQUARE, gs.Minimize(1), outputs=["cost", "slack"]).amend(outputs=["slack", "cost"])


def test_parts_that_still_serve_are_kept(path):
    study = filled(gs.Minimize(objective="mass"), path, criterion="pi", surrogate=gs.Kriging(noise="estimate"))
    with pytest.warns(UserWarning, match="criterion that was chosen"):
        study.amend(goal=gs.Quantile(0.5, 100, output="mass"))
    assert reopened(study, path).criterion.name == "quantile-sur" and reopened(study, path).step().noisy


def test_another_handle_follows_an_amendment_or_refuses(tmp_path):
    path = tmp_path / "s.gpseq"
    first = filled(gs.Minimize(objective="mass"), path, surrogate=SVR())
    second = beam_study(first.goal, surrogate=SVR(), path=path)
    (run,) = second.ask_runs()
    first.amend(goal=lightest(100))
    assert second.finish(run.number, beam(run.x)).number == run.number and second.result().constraints[0] <= 100
    first.amend({"h": (1, 3), "b": (1, 3)})
    with pytest.raises(gs.StoreError, match=r"amended.*x = \[1.0, 2.0\]"):
        second.tell([1.0, 2.0], [1, 2, 3, 4])
    with pytest.raises(gs.StoreError, match="amended"):
        second.result(goal=lightest(200))
    with closing(sqlite3.connect(path)) as db:
        assert db.execute("SELECT runs FROM amendments").fetchall() == [(15,), (15,)] and len(first.Y) == 15


def test_the_advice_on_another_question_works(tmp_path):
    path, swapped = tmp_path / "s.gpseq", {"b": (0, 1), "a": (0, 1)}
    gs.Study({"a": (0, 1), "b": (0, 1)}, gs.Minimize(), path=path).tell({"a": 0.2, "b": 0.8}, 0.0)
    with pytest.raises(ValueError, match=r"gs.Study.open\(path\).amend.*new.tell\(old.table\(\)\)"):
        gs.Study(swapped, gs.Minimize(), path=path)
    gs.Study.open(path).amend(swapped)
    assert gs.Study(swapped, gs.Minimize(), path=path).table()["a"] == [0.2]
    with pytest.raises(ValueError, match="its output 'y' is"):
        gs.Study(swapped, gs.Minimize(), path=path, outputs=[gs.Output("y", log=True)])


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_copy_is_a_study_of_its_own(duplicate, path):
    study = gs.Study(SQUARE, gs.Minimize(), path=path)
    study.run(wavy, 10)
    what_if = duplicate(study)
    assert np.array_equal(what_if.ask(), duplicate(study).ask())
    what_if.tell([0.9, 0.9], -100), what_if.discard(1), what_if.amend(goal=gs.Maximize())
    assert (
        len(reopened(study, path).runs) == 10
        and reopened(study, path).goal == gs.Minimize()
        and what_if.Y.min() == -100
    )


def test_a_stored_study_sent_to_another_process_keeps_its_file(tmp_path):
    study = gs.Study(SQUARE, gs.Minimize(), path=tmp_path / "s.gpseq")
    code = "import pickle, sys; pickle.load(sys.stdin.buffer).tell([0.5, 0.5], 3.0)"
    subprocess.run([sys.executable, "-c", code], input=pickle.dumps(study), check=True)
    assert study.Y.tolist() == [[3]]


@pytest.mark.parametrize("label", goals())
@pytest.mark.sampled
def test_every_result_can_be_pickled_and_copied(label):
    goal = goals()[label]
    model = gs.surrogate("slgp", method="laplace", draws=20, order=2) if "density" in goal.needs else None
    outputs = [gs.Output(name, log=not k) for k, name in enumerate(goal.outputs)]
    study, X = gs.Study(SPACE | {"x2": stats.beta(2, 2)}, goal, surrogate=model, outputs=outputs), gs.design(SQUARE, 12)
    Y = np.column_stack([0.6 + 0.25 * wavy(X), X - 0.5])[:, : len(outputs)]
    study.tell(X, np.where(X[:, :1] > 0.9, np.nan, Y))
    result = study.result()
    for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert repr(twin) == repr(result)
    assert twin.plot()


def test_a_bare_name_keeps_an_outputs_declaration():
    study = gs.Study([(0, 1)], gs.Minimize(objective="m"), outputs=[gs.Output("m", valid=(0, 100))])
    study.tell([0.1, 0.5, 0.9], [3, 2, -9999])
    study.amend(outputs=[*study.outputs, "cpu"])
    assert study.result().fun == 2


def test_an_input_that_no_run_varies_is_said_to_be_unknown():
    study = gs.Study({"a": (0, 1)}, gs.Approximate())
    study.run(lambda x: (x[0] - 0.3) ** 2, 10), study.amend({"a": (0, 1), "b": (0, 1)}, fill={"b": 0.6})
    result = study.result()
    assert result.first_order["a"] > 0.99 and np.isnan(result.total_order["b"]) and "No run varies b" in result.notes[0]
    with pytest.warns(UserWarning, match="No run varies b"):
        study.predict([0.3, 0.0])


def test_lengthscales_in_the_old_order_are_refused():
    study = gs.Study(SPACE, gs.Minimize(), surrogate=gs.Kriging(gs.Matern(2.5, [0.2, 20])))
    with pytest.raises(ValueError, match="old order"):
        study.amend({"x2": (0, 1), "x1": (0, 1)})
