"""Gradients in a study: how they come in, where they are kept, and what they do for each goal."""

import runpy
import sys

import numpy as np
import pandas as pd
import pytest
from pairings import SPACE, goals
from scipy import stats

import gpseq as gs

X = np.array([[0.1, 0.2], [0.8, 0.5], [0.4, 0.9]])
Y, G = X[:, 0] * X[:, 1], X[:, ::-1]
BY_NAME = {"d y/d x1": G[:, 0], "dy/dx2": G[:, 1]}
INPUTS = dict(zip(SPACE, X.T, strict=True))


def stored(study):
    return [{(one.output, one.input): one.value for one in run.gradient} for run in study.runs]


def wave(x):
    a, b = 4 * x[0], 3 * x[1]
    return 0.5 + 0.4 * np.sin(a) * np.cos(b), [1.6 * np.cos(a) * np.cos(b), -1.2 * np.sin(a) * np.sin(b)]


EXPECTED = [{("y", "x1"): b, ("y", "x2"): a} for a, b in X]


@pytest.mark.parametrize(
    ("arguments", "gradient"),
    [
        ((X, Y), G),
        ((X, Y), G[:, None]),
        ((X, Y), {"x2": G[:, 1], "x1": G[:, 0]}),
        ((X, Y), {"y": G}),
        ((X, Y), [{"x1": b, "x2": a} for a, b in X]),
        ((pd.DataFrame(INPUTS, index=[*"abc"]), Y), pd.DataFrame(BY_NAME, index=[*"abc"]).iloc[::-1]),
        ((X, {"y": Y} | BY_NAME), None),
        ((pd.DataFrame(INPUTS | {"y": Y} | BY_NAME),), None),
        ((pd.DataFrame(INPUTS | {"y": Y} | BY_NAME).to_dict("records"),), None),
    ],
)
def test_every_form_of_gradient_is_told_stored_and_exported_alike(arguments, gradient, tmp_path):
    gs.Study(SPACE, gs.Minimize(), path=tmp_path / "s.gpseq").tell(*arguments, gradient=gradient)
    study, again = gs.Study.open(tmp_path / "s.gpseq"), gs.Study(SPACE, gs.Minimize())
    again.tell(study.table())
    assert stored(study) == stored(again) == EXPECTED and study.Y.tolist() == Y[:, None].tolist()


@pytest.mark.parametrize("noise", [[0.1, 0.2], {"x2": 0.2, "x1": 0.1}, np.tile([0.1, 0.2], (3, 1))])
def test_a_gradients_noise_is_kept_and_goes_through_a_table(noise):
    study, again = gs.Study(SPACE, gs.Minimize()), gs.Study(SPACE, gs.Minimize())
    study.tell(X, Y, gradient=G, gradient_noise=noise)
    again.tell(pd.DataFrame(study.table()))
    assert [[one.noise for one in run.gradient] for run in again.runs] == [[0.1, 0.2]] * 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gradient": G.T}, r"2 value\(s\) \(x1, x2\) at 3 point\(s\), got shape \(2, 3\)"),
        ({"gradient": {"x3": G[:, 0]}}, "x3"),
        ({"gradient": {"x1": [1.0]}}, "for 3 point"),
        ({"gradient": [["a", "b"]] * 3}, "real numbers"),
        ({"gradient": G, "gradient_noise": -1}, "0 or more"),
        ({"gradient_noise": 1}, "no gradient"),
        ({"Y": {"y": Y, "d y/d x9": Y}}, "x9"),
    ],
)
def test_a_bad_gradient_is_refused_and_nothing_is_told(options, message):
    study = gs.Study(SPACE, gs.Minimize())
    with pytest.raises(ValueError, match=message):
        study.tell(**{"X": X, "Y": Y} | options)
    assert not study.runs


def test_too_many_derivatives_are_refused_at_once():
    study, points = gs.Study([(0, 1)] * 20, gs.Minimize()), np.random.default_rng(0).random((500, 20))
    with pytest.raises(ValueError, match="10,000 values and derivatives"):
        study.tell(points, points[:, 0], gradient=points)


@pytest.mark.parametrize(
    "pack",
    [
        lambda y, g: (y, g),
        lambda y, g: ([y], {"x1": g[0], "x2": g[1]}),
        lambda y, g: {"y": y, "gradient": np.array(g)},
        lambda y, g: {"y": y, "d y/d x1": g[0], "d y/d x2": g[1]},
    ],
)
def test_a_simulator_may_return_its_gradient(pack):
    study = gs.Study(SPACE, gs.Minimize())
    study.run(lambda x: pack(*wave(x)), 3)
    assert [[*found.values()] for found in stored(study)] == [wave(x)[1] for x in study.X]


@pytest.mark.filterwarnings("ignore:The simulator has changed")
def test_two_outputs_are_not_taken_for_a_gradient_and_a_wrong_gradient_loses_no_value():
    study = gs.Study({"x": (0, 1)}, gs.Minimize(constraints=1))
    study.run(lambda x: (x[0], -1.0), 2)
    study.run(lambda x: ((x[0], -1.0), [[1.0], [np.nan]]), 3)
    assert stored(study) == [{}, {}, {("y", "x"): 1.0}]
    with pytest.raises(ValueError, match=r"Expected a gradient.*kept as a done run"):
        study.run(lambda x: ((x[0], -1.0), [7.5, 8.5, 9.5]), 4)
    assert study.Y[3, 1] == -1 and "7.5, 8.5, 9.5" in study.runs[3].message


KINDS = {
    "a": gs.Real(0.1, 100, log=True),
    "b": stats.lognorm(1.5),
    "c": stats.norm(5, 2),
    "n": gs.Integer(1, 9),
    "k": gs.Categorical(["p", "q"]),
    "fixed": (2, 2),
}


def physics(a, b, c, n, k, fixed):
    return {"u": a**0.3 * b**0.1 * np.exp(0.1 * c) + n + (k == "q"), "v": c * n / fixed}


@pytest.mark.parametrize(
    "goal",
    [
        gs.Maximize(objective="u"),
        gs.Minimize(objective="u * v + sqrt(a)", constraints=["v >= 3", "4 <= u <= 9"]),
        gs.FailureProbability(when="u > 9 or v - c < 0"),
    ],
    ids=repr,
)
def test_slopes_follow_the_chain_rule_through_every_encoding_scale_and_expression(goal):
    def study_at(U):
        study = gs.Study(KINDS, goal, outputs=[gs.Output("u", log=True), "v"])
        table = study.space.values(U) | {"n": np.round(1 + 8 * U[:, 3], 0) if U is START else 1 + 8 * U[:, 3]}
        return study, table, physics(**table)

    space = gs.Space(KINDS)
    START = space.encode(gs.design(space, 2, seed=4))
    study, table, values = study_at(START)
    moved = {name: physics(**table | {name: table[name] + 1e-30j}) for name in "abcn"}
    study.tell(table, values, gradient={y: {x: moved[x][y].imag / 1e-30 for x in "abcn"} for y in "uv"})
    for shown in study.step().columns:
        for column in (shown, shown.declared):
            scale = column.scale
            ends = [study_at(START + side * 1e-6 * h)[1:] for h in np.eye(7)[:4] for side in (1, -1)]
            columns = np.array([scale(scale.quantity.expression(inputs | outputs)) for inputs, outputs in ends])
            assert np.allclose(column.extra.y, ((columns[::2] - columns[1::2]) / 2e-6).T.ravel(), rtol=1e-4, atol=1e-6)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("label", ["Minimize with constraints", "FailureProbability", "Approximate"])
def test_gradients_survive_gaps_and_failed_runs(label):
    study = gs.Study(SPACE, goals()[label], n_initial=8)
    points, count = study.ask(8), len(study.outputs)
    pairs = [wave(x) for x in points]
    values = np.outer([y for y, _ in pairs], [1, -1, -2][:count])
    slopes = np.array([g for _, g in pairs])[:, None] * np.array([1, -1, -2])[:count, None]
    values[2], slopes[4, :, 0] = np.nan, np.nan
    study.tell(points, values, gradient=slopes)
    assert len(study.ask(2)) == 2 and "nan" not in repr(study.result())
    assert len(study.step().columns[len(study.step().outputs) - 1].extra) == 13


def test_gradients_find_an_optimum_and_a_model_in_fewer_runs():
    def branin(x):
        return gs.problems.branin(x), gs.problems.branin.formula(*(x[:, None] + 1e-30j * np.eye(2))).imag / 1e-30

    studies = [gs.Study(gs.problems.branin.inputs, gs.Minimize()) for _ in range(2)]
    helped, plain = (
        study.run(f, 16).fun - 0.397887 for study, f in zip(studies, (branin, gs.problems.branin), strict=True)
    )
    points = gs.design(gs.problems.branin.inputs, 200)
    errors = [np.std(study.predict(points)[:, 0] - gs.problems.branin(points)) for study in studies]
    assert helped < min(0.01, plain / 10) and errors[0] < errors[1] / 3


def told(count=14, factors=1.0, **options):
    study, points = gs.Study(SPACE, gs.Approximate(), **options), gs.design(SPACE, count)
    study.tell(points, [wave(x)[0] for x in points], gradient=np.multiply([wave(x)[1] for x in points], factors))
    return study


def test_a_contradiction_is_a_warning_and_a_note_and_does_not_spoil_the_answer():
    with pytest.warns(UserWarning, match="of y with respect to x2 contradict its values"):
        result = (study := told(factors=[1, -1])).result()
    assert any("x2 contradict" in note for note in result.notes) and result.q2 > 0.95
    assert not study.step().columns[0].extra.directions[:, 1].any()


def test_a_surrogate_that_cannot_use_gradients_says_so():
    assert any("cannot take gradients" in note for note in told(surrogate="polynomial").result().notes)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("surrogate", [None, gs.Kriging(gs.Matern(1.5), "linear"), gs.Kriging(gs.Matern(np.inf), 0.5)])
def test_saved_models_keep_what_the_gradients_taught(surrogate, tmp_path):
    study, points = told(9, surrogate=surrogate), gs.design(SPACE, 30, seed=1)
    study.save_model(tmp_path / "m.json"), study.save_model(tmp_path / "m.py")
    assert np.allclose(gs.load_model(tmp_path / "m.json").predict(points, True), study.predict(points, True), atol=1e-8)
    assert np.allclose(runpy.run_path(tmp_path / "m.py")["predict"](points), study.predict(points), atol=1e-8)


def test_an_amendment_keeps_each_derivative_with_its_names():
    study = gs.Study(SPACE, gs.Minimize())
    study.tell(X, Y, gradient=G)
    study.amend({"x2": (0, 2), "z": (0, 1), "x1": (0, 1)}, fill={"z": 0.5}, outputs=["mass"])
    assert stored(study)[0] == {("mass", "x1"): 0.2, ("mass", "x2"): 0.1}
    assert np.allclose(study.step().columns[0].offered.y[:2], [0.1 * 2, 0.2])


PROGRAM = """import json, sys
a, b = map(float, sys.argv[1:])
print(f"y = {a * b}\\nd y/d x1 = {b}\\ndy/dx2: {a}\\nsensitivity one {b}")
json.dump({"jacobian": [b, a], "short": [b]}, open("adjoint.json", "w"))
"""


@pytest.mark.parametrize(
    ("rule", "inputs"),
    [
        ("true", ["x1", "x2"]),
        ("{ file = 'adjoint.json', key = 'jacobian' }", ["x1", "x2"]),
        ("{ x1 = { pattern = 'one (\\S+)' } }", ["x1"]),
        ("{ file = 'adjoint.json', key = 'short' }", []),
    ],
)
def test_a_programs_gradient_is_read_by_rule_and_a_gap_fails_no_run(rule, inputs, tmp_path, cli):
    (tmp_path / "solve.py").write_text(PROGRAM)
    (file := tmp_path / "s.toml").write_text(
        f"goal = 'minimize'\nbudget = 2\n[inputs]\nx1 = [0, 1]\nx2 = [0, 1]\n[outputs.y]\ngradient = {rule}\n"
        f"[simulator]\ncommand = ['{sys.executable}', '-S', 'solve.py', '{{x1}}', '{{x2}}']"
    )
    assert ("d y/d x1 = " if inputs else "1 values, for 2 inputs") in cli("check", file)[1]
    status, _, said = cli("run", file)
    study = gs.Study.open(tmp_path / "s.gpseq")
    assert (
        status == 0 and ("has no d y/d x1" in said) == (not inputs) and np.allclose(study.Y[:, 0], study.X.prod(axis=1))
    )
    assert stored(study) == [{("y", name): x[int(name == "x1")] for name in inputs} for x in study.X]


def test_tables_bring_gradients_to_tell_and_suggest(tmp_path, cli):
    pd.DataFrame(INPUTS | {"y": Y} | BY_NAME).to_csv(table := tmp_path / "runs.csv", index=False)
    (file := tmp_path / "s.toml").write_text("goal = 'minimize'\n[inputs]\nx1 = [0, 1]\nx2 = [0, 1]")
    assert "3 came with derivatives" in cli("tell", file, table)[2]
    assert cli("tell", file, "x1=0.5", "x2=0.5", "y=0.25", "d y/d x2=0.5")[0] == 0
    assert stored(gs.Study.open(tmp_path / "s.gpseq")) == [*EXPECTED, {("y", "x2"): 0.5}]
    status, out, said = cli("suggest", table, "--minimize", "y")
    assert status == 0 and out.splitlines()[0] == "x1,x2" and "dy/dx2: a derivative of y" in said


@pytest.mark.filterwarnings("error")
def test_exact_gradients_are_not_blamed_for_noise_in_the_values():
    rng, study = np.random.default_rng(0), gs.Study([(-1, 1)] * 2, gs.Minimize())
    result = study.run(lambda x: (((x - 0.2) ** 2).sum() + 0.05 * rng.normal(), 2 * (x - 0.2)), 26)
    assert study.step().noisy and np.abs(result.x - 0.2).max() < 0.1


def test_one_wild_derivative_is_dropped_with_a_warning():
    factors, points = np.ones((14, 2)), gs.design(SPACE, 100, seed=1)
    factors[5, 0] = 1e30
    with pytest.warns(UserWarning, match=r"1 derivative.s. of y are over a hundred times"):
        study = told(factors=factors)
    assert np.allclose(study.predict(points)[:, 0], [wave(x)[0] for x in points], atol=0.01)
