"""Inputs that exist only sometimes, categories in expressions, and mixtures of at most k ingredients."""

import io
import runpy
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import gpseq as gs

INPUTS = {"width": (1, 2), "coat": gs.Categorical(["none", "zinc", "it's gold"]), "depth": (1, 5)}
COATED = gs.Space(INPUTS, active={"depth": "coat != 'none'"})


def wear(width, coat, depth):
    return (width - 1.3) ** 2 + (1.0 if coat == "none" else 0.1 * (depth - 4) ** 2 + 0.3 * (coat != "zinc"))


@pytest.fixture(scope="module")
def study():
    (study := gs.Study(COATED, gs.Minimize())).run(wear, 24, named=True)
    return study


def test_the_optimum_is_found_and_an_inactive_input_is_blank(study):
    table = study.table()
    assert study.result().fun < 0.01 and "none" in table["coat"]
    assert [depth is None for depth in table["depth"]] == [coat == "none" for coat in table["coat"]]
    again = gs.Study(COATED, gs.Minimize())
    again.tell(pd.DataFrame(table))
    assert np.array_equal(again.X, study.X) and "Not available" not in study.report()


def test_an_inactive_input_affects_no_model_and_no_export(study, tmp_path):
    study.save_model(tmp_path / "m.json"), study.save_model(tmp_path / "m.py")
    points, loaded = (
        [[1.5, "none", 1], [1.5, "none", 5], [1.5, "zinc", 1], [1.5, "zinc", 5]],
        gs.load_model(tmp_path / "m.json"),
    )
    for predict in (study.predict, loaded.predict, runpy.run_path(str(tmp_path / "m.py"))["predict"]):
        found = predict(points)[:, 0]
        assert found[0] == found[1] and found[2] > found[3] and np.allclose(found, study.predict(points)[:, 0])
    assert (
        study.predict({"width": 1.5, "coat": "none"})
        == study.predict([1.5, "none", np.nan])
        == study.predict(points[0])
    )
    assert (loaded.gradient(points)[:, 0, 2] == 0).tolist() == [True, True, False, False]
    with pytest.raises(ValueError, match=r"'depth': point 1 has no value"):
        study.predict([1.5, "zinc", None])


def test_no_run_is_repeated_for_an_inactive_input():
    inputs = {"layers": gs.Integer(0, 2), "first": gs.Categorical(["a", "b"]), "second": gs.Integer(1, 3)}
    space = gs.Space(inputs, active={"first": "layers >= 1", "second": "layers == 2 and first == 'a'"})
    with pytest.warns(UserWarning, match="only 7 of 18"):
        assert len(gs.Study(space, gs.Minimize()).ask(18)) == 7


def test_the_conditions_are_stored_and_kept_by_an_amendment(tmp_path):
    gs.Study(COATED, gs.Minimize(), path=tmp_path / "s.gpseq").amend(INPUTS | {"width": (1, 3)})
    assert gs.Study.open(tmp_path / "s.gpseq").space.active == COATED.active
    with pytest.raises(ValueError, match="conditional inputs"):
        gs.Study(INPUTS | {"width": (1, 3)}, gs.Minimize(), path=tmp_path / "s.gpseq")


def test_sensitivity_and_a_probability_over_a_conditional_input():
    space = gs.Space({"on": gs.Categorical(["no", "yes"]), "x": (0, 1)}, active={"x": "on == 'yes'"})
    study = gs.Study(space, gs.Approximate())
    result = study.run(lambda on, x: (2 * x - 1) * (on == "yes"), 12, named=True)
    assert np.allclose([*result.first_order.values(), *result.total_order.values()], [0, 0.5, 0.5, 1], atol=0.03)
    assert abs(study.result(goal=gs.FailureProbability(0.5, samples=4000)).probability - 0.125) < 0.02


@pytest.mark.parametrize(
    ("active", "message"),
    [
        ({"dept": "width > 1"}, "Did you mean 'depth'"),
        ({"depth": "coat != 'zink'"}, "Did you mean 'zinc'"),
        ({"depth": "depth > 2"}, "circular"),
        ({"depth": "width > 1.5", "width": "depth > 2"}, "circular: .* depends on"),
        ({"depth": "width == 'thin'"}, "only be compared with an input that has categories"),
        ({"depth": "coat + 1 > 2"}, "Compare it with one"),
    ],
)
def test_a_wrong_condition_is_refused(active, message):
    with pytest.raises(ValueError, match=message):
        gs.Space(INPUTS, active=active)


def test_a_goal_that_cannot_use_conditional_inputs_says_so():
    with pytest.raises(ValueError, match="active="):
        gs.Study(COATED, gs.RobustMinimize({"width": 0.1}))


def test_a_region_and_a_constraint_can_compare_a_category(study):
    inputs = INPUTS | {"finish": gs.Ordinal(["rough", "fair", "fine"])}
    X = gs.design(gs.Space(inputs, ['coat != "it\'s gold" or depth <= 2', "finish >= 'fair'"]), 60)
    assert X[X[:, 1] == "it's gold", 2].max() <= 2 < X[:, 2].max() and set(X[:, 3]) == {"fair", "fine"}
    assert study.result(goal=gs.Minimize(objective="y", constraints=["coat == 'none'"])).x[1] == "none"


PARTS = dict.fromkeys("abcde", (0, 1))
MIXTURE = ["a + b + c + d + e == 1", "nonzero(a, b, c, d, e) <= 2"]


def combinations(X):
    return Counter("".join(name for name, part in zip("abcde", x, strict=True) if part) for x in X)


@pytest.mark.parametrize(("inputs", "where"), [(PARTS, MIXTURE), (dict.fromkeys("abcde", (-1, 2)), MIXTURE[1:])])
def test_a_design_spreads_over_the_combinations(inputs, where):
    found = combinations(X := gs.design(gs.Space(inputs, where), 40))
    assert max(map(len, found)) == 2 and sum(len(used) == 2 for used in found) == 10 and max(found.values()) <= 8
    assert inputs is not PARTS or np.allclose(X.sum(axis=1), 1)


def test_the_best_two_ingredients_are_found():
    study = gs.Study(gs.Space(PARTS, MIXTURE), gs.Minimize())
    result = study.run(lambda x: ((x - [0.05, 0.45, 0.1, 0.35, 0.05]) ** 2).sum(), 26)
    assert max(map(len, combinations(study.X))) == 2 and np.allclose(result.x, [0, 0.55, 0, 0.45, 0], atol=0.02)
    assert set(combinations(study.ask(3, fixed={"a": 0.3}))) <= {"ab", "ac", "ad", "ae"}


def test_a_function_that_collapses_the_design_gets_a_warning():
    with pytest.warns(UserWarning, match="nonzero"):
        gs.Space(PARTS, [MIXTURE[0], lambda x: (x > 0).sum() <= 2])
    with pytest.raises(ValueError, match="a condition of its own"):
        gs.Space(PARTS, ["nonzero(a, b) <= 1 or c > 0.5"])


def test_from_the_command_line(study, tmp_path, cli):
    pd.DataFrame(study.table())[[*INPUTS, "y"]].to_csv(runs := tmp_path / "runs.csv", index=False)
    options = ["--active", "depth: coat != 'none'", "--fixed", "coat=none"]
    status, text, _ = cli("suggest", runs, "--minimize", "y", *options)
    assert status == 0 and pd.read_csv(io.StringIO(text)).depth.isna().all()
    (file := tmp_path / "s.toml").write_text(
        'goal = "minimize"\n[inputs]\nwidth = [1, 2]\ncoat = { categories = ["none", "zinc", "it\'s gold"] }\n'
        "depth = [1, 5]\n[active]\ndepth = \"coat != 'none'\"\n"
    )
    assert cli("tell", file, runs)[0] == 0 and "Added 0 run" in cli("tell", file, runs)[2]
    assert np.array_equal(gs.Study.open(tmp_path / "s.gpseq").X, study.X)
