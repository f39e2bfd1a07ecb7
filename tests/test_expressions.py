"""The expression language: values against Python's own, limits, and errors that point at the place."""

import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import gpseq as gs
from gpseq.core.outputs import Output
from gpseq.expressions.parser import parse
from gpseq.models.transforms.quantities import Names

NAMES = Names(
    gs.Space({"b": (1, 2), "wood": gs.Categorical(["oak", "ash"])}), tuple(map(Output, ["mass", "stress", "fc"]))
)


FORMS = [
    "{} + {}",
    "{} - {}",
    "{}*{}",
    "{} / (2 + abs({}))",
    "-{} - -{}",
    "({})**2 - {}",
    "min({}, {})",
    "cos({} - {})",
]
FORMS += ["({} + {})", "max({}, a, {})", "2**-abs({}) * {}"]
EXPRESSIONS = st.recursive(
    st.sampled_from(["a", "b", "2", "0.5", "1e-1"]),
    lambda parts: st.builds(str.format, st.sampled_from(FORMS), parts, parts),
    max_leaves=10,
)
WORDS = [*"ab12.e+-*/()<>=,` _[]'\\\n\0é", "**", "abs(", " and ", " or ", " if ", "1e999"]


@settings(max_examples=300)
@given(EXPRESSIONS, st.floats(-2, 2), st.floats(-2, 2))
def test_values_match_pythons(text, a, b):
    text, point = f"a + {text}", {"a": a, "b": b}
    assert parse(text, point)(point) == pytest.approx(eval(text, {"cos": math.cos}, point), rel=1e-12, abs=1e-14)


@settings(max_examples=1000)
@given(st.lists(st.sampled_from(WORDS), min_size=1, max_size=7).map("".join) | st.text(min_size=1))
@example("a < b")
def test_any_text_gives_an_expression_or_a_value_error(text):
    try:
        expression = parse(text, ["a", "b"])
    except ValueError as error:
        assert "expression" in str(error)
    else:
        assert np.shape(expression({"a": np.ones(2), "b": np.ones(2)})) in ((), (2,))


def test_any_name_can_be_written():
    values = {"yield": 2.0, "µ": 3.0, "cpu time": 5.0, "lift/drag": 7.0, "pi": 11.0, "min": 13.0, "e5": 17.0}
    assert parse("yield*µ * `cpu time` *`lift/drag`*pi * min(min, 99) * e5*1e0", values)(values) == 510510
    assert parse("lift/drag", values)(values) == 7 and parse("pi", ["a"])({}) == np.pi
    many = {f"x{k}": 1.0 for k in range(200)}
    assert parse(" + ".join(many), many)(many) == 200


def test_a_constraints_limits_hold_exactly_when_it_does():
    rng = np.random.default_rng(1)
    atoms = [
        "mass < 2",
        "3 >= stress",
        "1 <= fc < 4",
        "mass > b",
        "abs(fc - 2) <= 1",
        "4 > stress > 0",
        "abs(mass) >= 1",
    ]
    for _ in range(200):
        text = str(rng.choice(["{}", "{} and {}", "{} or {}", "{} and ({} or {})", "{} or {} and {}"]))
        text = text.format(*rng.choice(atoms, 3))
        columns = dict(zip(["mass", "stress", "fc", "b"], rng.integers(-1, 6, (4, 40)).astype(float), strict=True))
        _, *limited = NAMES.optimised(["mass"], np.ones(1), [text], "objective")
        met = np.all([(q.low <= q.expression(columns)) & (q.expression(columns) <= q.high) for q in limited], axis=0)
        assert met.tolist() == [eval(text, {}, {k: v[row] for k, v in columns.items()}) for row in range(40)]


@pytest.mark.parametrize(
    ("text", "message", "marked"),
    [
        ("mass + 2 * stres <= 250", "Did you mean 'stress'", "stres"),
        ("Stress <= 250", "Did you mean 'stress'", "Stress"),
        ("sqr(mass) <= 1", "Did you mean 'sqrt'", "sqr"),
        ("mass^2 <= 1", r"write \*\*", "^"),
        ("stress ≤ 250", "write <=", "≤"),
        ("stress = 250", "write <= or >=", "="),
        ("stress <= 250 MPa", "cannot be read", "M"),
        ("stress <= 2,5", "decimals take a point", "stress <= 2,5"),
        ("(mass <= 1", "brackets", "("),
        ("`mass <= 1", "not closed", "`"),
        ("stress - 250", "a comparison is needed", "stress - 250"),
        ("(mass <= 1) + 1 <= 3", "a number is needed", "mass <= 1"),
        ("mass.real <= 1", "not allowed", "mass.real"),
        ("__import__(mass) <= 1", "Unknown function", "__import__"),
        ("mass <= 9**9**9", "at most 100", "9**9"),
        ("mass <= (10**99)**99", "no finite value", "(10**99)**99"),
        ("mass / 0 <= 1", "divides by zero", "0"),
        ("min(mass) <= 1", "two or more", "min(mass)"),
        ("1 <= 2", "only numbers", "1 <= 2"),
    ],
)
def test_a_bad_constraint_is_refused_at_its_place(text, message, marked, tmp_path):
    goal = gs.Minimize(objective="mass", constraints=[text])
    with pytest.raises(ValueError, match=message) as caught:
        gs.Study(NAMES.space, goal, outputs=NAMES.outputs, path=tmp_path / "s.gpseq")
    line, carets = str(caught.value).splitlines()[-2:]
    assert "".join(letter for letter, mark in zip(line, carets, strict=False) if mark == "^") == marked
    assert not (tmp_path / "s.gpseq").exists()


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        (gs.Minimize(objective="mass", constraints=["fc == 1000"]), "995 <= fc <= 1005"),
        (gs.Minimize(objective="mass", constraints=["fc <= 1", "fc >= 2"]), "no range"),
        (gs.Minimize(objective="mass", constraints=["cpu time <= 1"]), "backticks: `cpu time`"),
        (gs.Minimize(objective="mass", constraints=["stress <= 0"]), "logarithmic"),
        (gs.Minimize(objective="mass", constraints=["fc >= 2e6"]), "valid from"),
        (gs.Minimize(objective="mass", constraints=1), "write the constraints out"),
        (gs.Minimize(objective="(" * 500 + "mass" + ")" * 500), "objective"),
        (gs.Minimize(objective="-" * 1500 + "mass"), "nested"),
        (gs.Minimize(objective="mass" + " + 1" * 600), "limit is 2,000"),
        (gs.Minimize(objective="mass * wood"), "categories are not numbers"),
        (gs.Minimize(objective="2 * b"), "inputs alone"),
        (gs.Minimize(objective=len), "must be a text"),
        (gs.Maximize(), "objective="),
        (gs.Pareto({"mass": "min", "fcc": "max"}), "Did you mean 'fc'"),
        (gs.FailureProbability(1.0), "output="),
        (gs.FailureProbability(0.0, output="stress"), "always above 0"),
        (gs.Quantile(0.9, output="stres"), "Did you mean 'stress'"),
        (gs.ProfileOptimum(["b"], output="mas"), "Did you mean 'mass'"),
        (gs.MinimizeStatistic(output="b"), "inputs alone"),
        (gs.Approximate(output=["mass", "sag"]), "Unknown name 'sag'"),
        (gs.RobustMinimize(0.1, objective="mass", constraints="stres <= 1"), "Did you mean 'stress'"),
    ],
)
def test_a_goal_that_does_not_fit_the_outputs_is_refused(goal, message):
    outputs = ["mass", gs.Output("stress", log=True), gs.Output("fc", valid=(0, 1e6)), "cpu time"]
    with pytest.raises(ValueError, match=message):
        gs.Study(NAMES.space, goal, outputs=outputs)


def test_a_goal_implies_only_the_outputs_that_it_names_outright():
    assert gs.Study([(0, 1)], gs.Pareto({"mass": "min", "gain": "max"})).outputs == ("mass", "gain")
    assert gs.Study([(0, 1)], gs.Quantile(0.9, output="stress")).outputs == ("stress",)
    with pytest.raises(ValueError, match=r"outputs=\["):
        gs.Study([(0, 1)], gs.Minimize(objective="mass", constraints=["stress <= 1"]))
