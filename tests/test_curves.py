"""Outputs with a size: telling, storing, reading from programs, expressions, models and saved models."""

import copy
import json
import pickle
import runpy
import sys

import numpy as np
import pandas as pd
import pytest
from support import SQUARE, close

import gpseq as gs
from gpseq.expressions.parser import parse
from gpseq.running.programs.output_rules import Rule
from gpseq.surrogates.mode_scores import Scores
from gpseq.surrogates.modes import Modes, unseen_parts

OUTPUTS, TIMES = ["mass", gs.Output("curve", size=3)], np.linspace(0, 3, 40)
X2, ROWS = [[0.1, 0.2], [0.3, 0.4]], [[1.0, 2.0, 3.0, 4.0], [5.0, 6.0, 7.0, 8.0]]
WIDE = {name: [row[k] for row in ROWS] for k, name in enumerate(["mass", "curve[0]", "curve[1]", "curve[2]"])}


def small(goal=None, **options):
    return gs.Study(SQUARE, goal or gs.Approximate(), **{"outputs": OUTPUTS} | options)


def decays(X):
    X = np.asarray(X, dtype=float)
    return (1 + X[..., :1]) * np.exp(-(0.5 + X[..., 1:2]) * TIMES)


def decay_study(goal=None, runs=14, log=False, design=0, **options):
    study = gs.Study(
        SQUARE, goal or gs.Approximate(), outputs=["mass", gs.Output("curve", size=40, log=log)], **options
    )
    X = gs.design(SQUARE, runs, seed=design)
    study.tell(X, {"mass": X.sum(axis=1), "curve": decays(X)})
    return study


FORMS = {
    "flat rows": ROWS,
    "an array": np.array(ROWS),
    "pairs": [(row[0], np.array(row[1:])) for row in ROWS],
    "a dict": {"curve": np.array(ROWS)[:, 1:], "mass": [1, 5]},
    "dicts": [{"Curve": row[1:], "mass": row[0]} for row in ROWS],
    "wide columns": pd.DataFrame(WIDE).iloc[:, ::-1],
    "a column of arrays": pd.DataFrame({"mass": [1, 5], "curve": [np.array(row[1:]) for row in ROWS]}),
    "a table in a dict": {"mass": pd.Series([1, 5]), "curve": pd.DataFrame(np.array(ROWS)[:, 1:])},
    "a table without names": pd.DataFrame(ROWS),
    "a structured array": np.array([(r[0], r[1:]) for r in ROWS], dtype=[("mass", float), ("curve", float, 3)]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_curve_gives_the_same_runs(form):
    (study := small()).tell(X2, FORMS[form])
    assert study.Y.tolist() == ROWS and study.columns == tuple(WIDE) and study.outputs == ("mass", "curve")


@pytest.mark.parametrize(
    "value",
    [
        ROWS[0],
        (1, [2, 3, 4]),
        [(1, (2, 3, 4))],
        {"mass": 1, "curve": pd.Series([2, 3, 4])},
        (1, np.array([[2], [3], [4]])),
    ],
)
def test_every_form_of_one_run(value):
    study = small()
    study.tell(X2[0], value)
    assert study.finish(study.ask_runs()[0].number, value).status == "done" and study.Y.tolist() == [ROWS[0]] * 2


def test_a_field_is_read_row_by_row():
    study = gs.Study(SQUARE, gs.Approximate(), outputs=[gs.Output("field", size=6)])
    study.tell(X2[0], np.arange(6).reshape(2, 3))
    study.tell(X2, np.arange(12).reshape(2, 2, 3))
    assert study.Y[:, 4].tolist() == [4, 4, 10]


def test_labelled_rows_are_paired_by_label():
    study = small()
    study.tell(pd.DataFrame(X2, columns=["x1", "x2"], index=["a", "b"]), pd.DataFrame(WIDE, index=["a", "b"])[::-1])
    assert study.Y.tolist() == ROWS


@pytest.mark.parametrize("short", [(9.0, [0.125, 0.375]), {"mass": 9.0, "curve": np.array([0.125, 0.375])}])
def test_a_curve_of_the_wrong_length_fails_that_run_and_is_kept(short, tmp_path):
    calls = []

    def simulate(x):
        calls.append(x)
        return short if len(calls) == 2 else (x[0], [x[1], 1, 2])

    assert small(path=tmp_path / "s.gpseq").run(simulate, 6).failed == 1
    (run,) = [run for run in gs.Study.open(tmp_path / "s.gpseq").runs if run.status == "failed"]
    assert run.y[0] == 9 and "curve has 2 values, not 3" in run.message and "[0.125, 0.375]" in run.message


def test_a_told_curve_of_the_wrong_length_warns_and_a_whole_table_of_them_is_refused():
    study = small()
    with pytest.warns(UserWarning, match="Run 2: curve has 4 values, not 3"):
        study.tell(X2, {"mass": [1, 2], "curve": [[1, 2, 3], [1, 2, 3, 4]]})
    with pytest.warns(UserWarning, match=r"gave 3 values, not the 4 of mass and curve \(3 values\)"):
        study.tell(X2[0], [1, 2, 3])
    with pytest.raises(ValueError, match="In every row, curve has 2 values, not 3"):
        study.tell(X2, {"mass": [1, 2], "curve": np.ones((2, 2))})
    with pytest.raises(ValueError, match="each of 2 points, got 3"):
        study.tell(X2, {"mass": [1, 2], "curve": np.ones((3, 2))})
    with pytest.raises(ValueError, match=r"no column 'curve'\. Did you mean it by 'curv'"):
        study.tell(X2[0], {"mass": 1, "curv": [1, 2, 3]})
    with pytest.raises(ValueError, match=r"no column 'curve\[0\]'"):
        study.tell(X2[0], {"mass": 1, "curve[1]": 1, "curve[2]": 1, "curve[3]": 1})
    assert [run.status for run in study.runs] == ["done", "failed", "failed"]


def test_a_simulator_that_always_gives_another_length_stops_early_with_a_short_message():
    study = gs.Study(SQUARE, gs.Approximate(), outputs=[gs.Output("curve", size=3000)])
    with pytest.raises(RuntimeError, match="curve has 2999 values, not 3000") as error:
        study.run(lambda x: np.arange(2999.0), 50)
    assert len(study.runs) <= 10 and len(str(error.value)) < 1000 and "2998.0]" in study.runs[0].message


def test_missing_and_invalid_values_of_a_curve():
    study = small(outputs=["mass", gs.Output("curve", size=3, valid=(0, 9))])
    values = [None, (1, np.nan), (1, [1, np.inf, np.nan]), (1, [1, 2, 10]), {"mass": 1}, (1, np.ma.masked)]
    study.tell(X := gs.design(SQUARE, 6), values)
    assert [run.status for run in study.runs] == ["failed"] * 4 + ["done"] * 2
    assert study.runs[2].message == "curve[1] is inf, and 1 more are not finite"
    assert study.runs[3].message == "curve[2] is 10, outside its valid range from 0 to 9"
    study.tell(X[4], {"curve": [4, 5, 6]})
    assert len(study.runs) == 6 and study.runs[-1].y == (1, 4, 5, 6)


@pytest.mark.parametrize(
    ("noise", "first"),
    [
        (0.5, [0.5] * 4),
        ([0.5, 2], [0.5] * 4),
        ({"curve": 2}, [0, 2, 2, 2]),
        (ROWS, ROWS[0]),
        ([[1, 2], [3, 4]], [1, 2, 2, 2]),
    ],
)
def test_noise_by_run_by_output_or_by_value_survives_a_table(noise, first):
    (study := small()).tell(X2, ROWS, noise)
    (other := small()).tell(pd.DataFrame(study.table()))
    assert list(study.runs[0].noise) == first and other.table() == study.table()


def test_a_very_wide_table_is_copied():
    options = {"outputs": [gs.Output("curve", size=5000)]}
    (study := small(**options)).tell(X2, np.arange(10_000.0).reshape(2, -1))
    (other := small(**options)).tell(study.table())
    assert np.array_equal(other.Y, study.Y) and len(study._repr_html_()) < 3000


@pytest.mark.parametrize("size", [0, -1, 2.5, "3", True, 10**6])
def test_a_bad_size_is_refused(size):
    with pytest.raises(ValueError, match="Output 'curve': size"):
        gs.Output("curve", size=size)


def test_names_cannot_clash_with_a_curves_values():
    with pytest.raises(ValueError, match="both an output and a value of a curve"):
        small(outputs=["curve[1]", gs.Output("curve", size=3)])
    with pytest.raises(ValueError, match="both an input and an output"):
        gs.Study({"curve[1]": (0, 1)}, gs.Approximate(), outputs=OUTPUTS)


def test_amending_moves_curves_by_name_and_loses_nothing(tmp_path):
    (study := small(path=tmp_path / "s.gpseq")).tell(X2, ROWS, [[1, 2], [3, 4]])
    study.amend(outputs=[gs.Output("new", size=2), "curve", "mass"], goal=gs.Minimize(objective="max(curve)"))
    run = gs.Study.open(tmp_path / "s.gpseq").runs[0]
    assert (run.y[2:], run.noise[2:], run.unmeasured) == ((2, 3, 4, 1), (2, 2, 2, 1), (0, 1))
    with pytest.raises(ValueError, match=r"3 value\(s\) of 'curve', not 4"):
        study.amend(outputs=[gs.Output("curve", size=4), "mass"])
    with pytest.raises(ValueError, match=r"size=3.*not.*size=4"):
        gs.Study(
            SQUARE,
            study.goal,
            path=tmp_path / "s.gpseq",
            outputs=[gs.Output("new", size=2), gs.Output("curve", size=4), "mass"],
        )


CURVES = {"a": np.array([[1.0, 4.0], [-3.0, 5.0], [2.0, 6.0]]), "b": np.ones((2, 2)), "k": np.array([2.0, 10.0])}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("max(a)", [2, 6]),
        ("min(abs(a))", [1, 4]),
        ("sum((a - k) ** 2)", [26, 77]),
        ("mean(-a) + a[-1]", [2, 1]),
        ("sum(a[1:] * b) + max(a[:-2])", [0, 15]),
        ("sum(max(a, 0))", [3, 15]),
    ],
)
def test_expressions_of_curves(text, values):
    assert parse(text, CURVES, sizes={"a": 3, "b": 2})(CURVES).tolist() == values


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("a", r"a has 3 values, but one number is needed, such as max\(a\)"),
        ("2 * a", "has 3 values"),
        ("sum(a + b)", "curves of 2 and 3 values"),
        ("a[3]", "positions 0 to 2"),
        ("sum(a[2:1])", "positions 0 to 2"),
        ("a[k]", "whole number"),
        ("k[0]", "only a curve has parts"),
        ("sum(k)", "sum takes one curve"),
    ],
)
def test_a_mistake_with_a_curve_is_named(text, reason):
    with pytest.raises(ValueError, match=reason):
        parse(text, CURVES, sizes={"a": 3, "b": 2})


@pytest.mark.parametrize(
    "goal",
    [gs.Minimize(objective="curve"), gs.Minimize(["curve <= 1"], objective="mass"), gs.Quantile(0.9, output="curve")],
)
def test_a_goal_about_one_number_refuses_a_whole_curve(goal):
    with pytest.raises(ValueError, match="one number is needed"):
        small(goal)


def test_other_goals_use_numbers_from_a_curve_and_record_it():
    study = decay_study(gs.Minimize(["max(curve) >= 1.5"], objective="mean(curve)"))
    result = study.run(lambda x: (x.sum(), decays(x)), 20)
    close(result.x, [0.5, 1], 1e-2)
    close(result.outputs["curve"], decays(result.x))
    assert study.result(goal=gs.FailureProbability(1.75, output="curve[0]")).probability == pytest.approx(
        0.25, abs=0.01
    )
    assert "curve" not in study.result(goal=gs.Pareto({"mass": "min", "curve[9]": "max"})).table()


def test_noise_of_a_curves_values_averages_out():
    study = gs.Study(SQUARE, gs.Minimize(objective="mean(curve)"), outputs=[gs.Output("curve", size=40)])
    study.tell(X2, decays(X2), 0.04)
    assert 0.5 < study.step().runs.noise[0, 0] / (0.04 / 40) < 2


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.sampled
def test_approximate_predicts_a_curve_with_a_band(log):
    study, X = decay_study(log=log), np.random.default_rng(0).random((200, 2))
    result = study.result()
    mean, std = result["curve"].predict(X, return_std=True)
    assert np.abs(mean - decays(X)).max() < 0.08
    assert result.q2["curve"] > 0.99 and std.max() < 0.1
    close(result.predict(X, return_std=True), study.predict(X, return_std=True))
    page = study.report()
    assert page.count("data:image/png") >= 6 and "Not available" not in page and "curve[20]" in page


def test_a_curves_band_covers_over_several_designs():
    X = np.random.default_rng(0).random((200, 2))
    mean, std = np.stack(
        [decay_study(design=k).result()["curve"].predict(X, return_std=True) for k in range(6)], axis=1
    )
    assert 0.92 < (np.abs(mean - decays(X)) <= 1.96 * std).mean() < 0.995


def test_a_curves_sobol_indices_match_brute_force():
    result, grid = decay_study(runs=20).result()["curve"], (np.arange(60) + 0.5) / 60
    values = decays(np.stack(np.meshgrid(grid, grid, indexing="ij"), axis=-1))
    exact = [values.mean(axis=1 - k).var(axis=0).sum() / values.var(axis=(0, 1)).sum() for k in range(2)]
    for share, (low, high) in zip(exact, result.first_order_interval.values(), strict=True):
        assert low <= share <= high < low + 0.1


def test_runs_are_chosen_for_the_whole_curve():
    """The curve's mean is conserved, and only the second input moves it."""
    study = gs.Study(SQUARE, gs.Approximate(), outputs=[gs.Output("curve", size=40)])
    X = gs.design([(0, 1), (0, 0.5)], 10)
    study.tell(X, np.sin(4 * X[:, 1:]) * np.linspace(-1, 1, 40))
    assert study.ask()[0, 1] > 0.7 and not study.result().notes


@pytest.mark.parametrize(
    ("criterion", "surrogate"),
    [
        ("imse", gs.surrogate("modes", most=2)),
        ("imse", gs.Kriging(noise=1e-4)),
        ("mse", "kriging"),
        ("mse", "bayesian-kriging"),
        ("up-smart", "polynomial"),
        ("maximin", None),
    ],
    ids=str,
)
def test_parts_that_serve_approximate_serve_curves(criterion, surrogate):
    study = decay_study(criterion=criterion, surrogate=surrogate, log=criterion == "mse")
    study.tell([0.5, 0.5], np.nan)
    assert len(np.unique(study.ask(2), axis=0)) == 2
    close(study.predict([0.4, 0.6])[0, 1:], decays([0.4, 0.6]), 0.3)


def test_what_truncation_leaves_out_is_measured_on_new_curves():
    rng = np.random.default_rng(0)
    X, new = rng.random((30, 1)), rng.random((400, 1))

    def curves(X):
        return X * np.linspace(0, 5, 100) + 0.1 * rng.standard_normal((len(X), 100))

    assert unseen_parts(curves(X), 1).std() == pytest.approx(0.1, rel=0.1)
    mean, std = Modes(most=1).fit(X, curves(X)).predict(new, return_std=True)
    assert (np.abs(mean - curves(new)) < 1.96 * std).mean() > 0.9


def test_scores_that_share_a_correlation_agree_with_their_own_models():
    U, new = gs.design(SQUARE, 12), gs.design(SQUARE, 5, seed=1)
    scores = Scores.fit(
        gs.Kriging(), U, np.sin(3 * U.sum(axis=1, keepdims=True) + np.arange(4)) * [1, 3, 0.1, 1e-3], own=2
    )
    believed = scores.believing(new[:1])
    close(
        believed.predict(new),
        np.stack([model.predict(new, return_std=True) for model in believed.models], axis=2),
        1e-5,
    )
    close(believed.mean(new), scores.mean(new), 1e-5)
    falls = np.column_stack([fall[0] for fall in scores.ahead(new[1:])(new[:1])])
    close(falls, scores.predict(new[1:])[1] ** 2 - believed.predict(new[1:])[1] ** 2, 1e-4)


@pytest.mark.parametrize("log", [False, True])
def test_saved_models_hold_curves(log, tmp_path, cli):
    study, X = decay_study(gs.Minimize(objective="mass"), log=log), gs.design(SQUARE, 5, seed=3)
    study.save_model(tmp_path / "m.json")
    study.save_model(tmp_path / "m.py")
    close(gs.load_model(tmp_path / "m.json").predict(X, return_std=True), study.predict(X, return_std=True), 1e-5)
    close(runpy.run_path(tmp_path / "m.py")["predict"](X), study.predict(X))
    header, row = cli("predict", tmp_path / "m.json", "x1=0.5", "x2=0.5")[1].splitlines()
    assert float(row.split(",")[header.split(",").index("curve[39]")]) == pytest.approx(
        decays([0.5, 0.5])[-1], abs=2e-3
    )
    content = json.loads((tmp_path / "m.json").read_text())
    content["outputs"][1]["scores"].pop()
    (tmp_path / "m.json").write_text(json.dumps(content))
    with pytest.raises(ValueError, match="modes of 'curve' are damaged"):
        gs.load_model(tmp_path / "m.json")


def test_a_curves_result_can_be_pickled():
    result = decay_study().result()
    close(pickle.loads(pickle.dumps(result)).predict(X2), copy.deepcopy(result).predict(X2))


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ('step 1\n{"curve": [1, 2.5, -3]}', {}),
        ("curve = 0 0\nmass = 3\ncurve = 1 2.5 -3", {}),
        ("curve: [1, 2.5,\n -3]", {}),
        ("curve = 1,2.5,-3", {}),
        ("curve = 1,0; 2,5; -3,0", {}),
        ("curve = 1\ncurve = 2.5\ncurve = -3", {}),
        ("t,curve\n0,1\n1,2.5\n2,-3", {}),
        ('{"out": {"v": [1, 2.5, -3]}}', {"key": "out.v"}),
        ("t;v\n0;1\n1;2,5\n2;-3", {"column": "v"}),
        ("Index t v\n0 0 1\n1 1 2.5\n\f\nIndex t v\n2 2 -3D0", {"column": 3}),
        ("v 1\nw 7\nv 2.5\nv -3", {"pattern": r"^v (\S+)"}),
    ],
)
def test_a_rule_reads_a_whole_curve(text, rule, tmp_path):
    (tmp_path / "out").write_text(text)
    assert Rule(**rule).read_curve(tmp_path / "out", "curve").value == [1, 2.5, -3]


def test_a_program_that_stops_early_fails_that_run(tmp_path):
    code = "import sys; x = float(sys.argv[1]); print('mass =', x); print('curve =', *[x, 2 * x, 3][: 2 + (x < 0.8)])"
    study = small()
    study.run(gs.Command([sys.executable, "-c", code, "{x1}", "{x2}"], here=tmp_path), 8)
    assert [run.status == "failed" for run in study.runs] == [run.x[0] >= 0.8 for run in study.runs] != [False] * 8
    assert all("curve has 2 values, not 3" in run.message for run in study.runs if run.status == "failed")
    close(study.Y[study.X[:, 0] < 0.8, 2], 2 * study.X[study.X[:, 0] < 0.8, 0])
    with pytest.raises(ValueError, match="Leave out reduce"):
        study.run(gs.Command("true", outputs={"curve": {"column": 1, "reduce": "max"}}, here=tmp_path), 9)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_command_line_takes_and_gives_wide_tables(suffix, tmp_path, cli):
    text = "goal = 'approximate'\n[inputs]\nx1 = [0, 1]\nx2 = [0, 1]\n[outputs.mass]\n[outputs.curve]\nsize = 3"
    for name in "ab":
        (tmp_path / f"{name}.toml").write_text(text)
    table = pd.DataFrame({"x1": [0.1, 0.3], "x2": [0.2, 0.4]} | WIDE)
    table.assign(**{"curve[3]": 0}).to_csv(tmp_path / "long.csv", index=False)
    assert "curve has 3 values" in cli("tell", tmp_path / "a.toml", tmp_path / "long.csv")[2]
    table.to_csv(tmp_path / "runs.csv", index=False)
    assert cli("tell", tmp_path / "a.toml", tmp_path / "runs.csv")[0] == 0
    assert cli("export", tmp_path / "a.toml", "-o", tmp_path / f"out.{suffix}")[0] == 0
    assert cli("tell", tmp_path / "b.toml", tmp_path / f"out.{suffix}")[0] == 0
    assert gs.Study.open(tmp_path / "b.gpseq").Y.tolist() == ROWS
    assert cli("ask", tmp_path / "b.toml", "--numbered")[1].startswith("run,x1,x2,mass,curve[0],curve[1],curve[2]")


def test_a_curve_that_is_always_too_long_stops_the_study_after_two_runs():
    study = gs.Study([(0, 1)] * 3, gs.Calibrate(np.ones(5), 0.02))
    with pytest.raises(RuntimeError, match="has 6 values, not 5"):
        study.run(lambda x: np.full(6, x[0]), 20)
    assert len(study.runs) == 2


def test_suggest_takes_numbered_columns_for_a_curve(tmp_path, cli):
    rows = [",".join(map(str, [a, *((a - centre) ** 2 for centre in (0.2, 0.5, 1.0))])) for a in np.linspace(0, 1, 8)]
    (table := tmp_path / "runs.csv").write_text("\n".join(["a,c[0],c[1],c[2]", *rows]))
    for objective, best in [("max(c)", 0.6), ("(c[0])", 0.2)]:
        header, value = cli("suggest", table, "--minimize", objective)[1].split()
        assert header == "a" and float(value) == pytest.approx(best, abs=0.05)
