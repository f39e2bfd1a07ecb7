"""From a program's text to its outputs: the right value, or a failed run."""

import json

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import gpseq as gs
from gpseq.running.programs.output_rules import Rule
from gpseq.running.programs.parse_stdout import read_outputs


def parse_outputs(text, names):
    return [reading.value for reading in read_outputs(text, names)]


@pytest.mark.parametrize(
    "text",
    [
        "1.5 -20\n",
        "go\n[1.5, -2e1]\n\n",
        '{"b": -20, "a": 1.5}',
        "A=9\nA = 1.5D0 m\nmax_b=3\nb: -20\nbye",
        "1,5;-20",
        "a=1.5,b=-20",
    ],
)
def test_forms_of_output(text):
    assert parse_outputs(text, ["a", "b"]) == [1.5, -20]


@pytest.mark.parametrize("text", ["", "1.5", "1 2 3", "step 2", "a = 1\nb = oops"])
def test_what_is_not_an_output(text):
    with pytest.raises(ValueError, match=r"expected 2|not a number"):
        parse_outputs(text, ["a", "b"])


@pytest.mark.parametrize(
    ("text", "names", "values"),
    [
        ("stress = 5\nmax stress = 9", ["stress", "max stress"], [5, 9]),
        ("mass = 5\nfuel mass = 9", ["mass"], [5]),
        ("T = 350\nt = 12.5", ["T"], [350]),
        ("mesh size x: 10 y: 20\n0.731", ["y"], [0.731]),
        ("step=9 a=1 b=2", ["a", "b"], [1, 2]),
    ],
)
def test_similar_names_are_not_confused(text, names, values):
    assert parse_outputs(text, names) == values


@pytest.mark.parametrize(
    "text",
    [
        "cost = 9.0\rcost = 5.0\rcost = 1.0\n",
        "iter 1, cost = 9.0\niter 2, cost = 5.0\nFinal cost = 1.0\n",
        "cost = 9.0\n[INFO] cost = 1.0\n",
        "cost = 9\n\x1b[32mcost = 1\x1b[0m",
        '{"cost": 1.0, "baseline": {"cost": 9.0}}\n',
        "step,cost\n1,9\n2,1\n",
        '"step","cost"\n"1","9"\n"2","1"\n',
    ],
)
def test_the_final_value_is_taken(text):
    assert parse_outputs(text, ["cost"]) == [1]


@pytest.mark.parametrize(
    "text",
    [
        "cost = 1 234.5",
        "cost = 1.5 E-03",
        "cost = 1.5 x 10^3",
        "iteration 1: cost = 9\niteration 2: cost = 5\nThe total cost was 1",
        "cost = 9\ncost = ********",
        "cost = 9\nstep,cost\n1,5\n2,1\ndone",
        "cost = 9\ncost = 5\n1",
        '{"a": {"cost": 1}, "b": {"cost": 9}}',
    ],
)
def test_text_that_reads_two_ways_is_refused(text):
    with pytest.raises(ValueError, match="cost"):
        parse_outputs(text, ["cost"])


NUMBERS = st.floats(-1e30, 1e30)
CHATTER = st.lists(st.sampled_from(["mesh: 1200 nodes", "fuel mass = 7", "max_stress=3", "", "took 3.5 s"]), max_size=3)
FORMS = [
    "mass = {0} kg\nstress = {1}",
    "[INFO] stress: {1}\n[INFO] mass: {0}",
    "step 7, stress={1}, mass={0}",
    '{{"stress": {1}, "mass": {0}}}',
    "stress,time,mass\n{1},12,{0}",
    "stress   mass\n------\n{1}   {0}",
    BARE := "{0} {1}",
]


@given(st.lists(st.tuples(NUMBERS, NUMBERS, st.sampled_from(FORMS), CHATTER), min_size=1, max_size=4), CHATTER)
def test_any_log_gives_its_last_values_or_an_error(iterates, farewell):
    forms = [form for *_, form, _ in iterates]
    # Bare numbers yield to a value that is named just once, and continue a table that stands above them.
    assume(forms[-1] != BARE or (sum(form in FORMS[:4] for form in forms) != 1 and FORMS[5] not in forms))
    text = "\n".join(line for *values, form, chatter in iterates for line in [*chatter, form.format(*values)])
    try:
        values = parse_outputs("\n".join([text, *farewell]), ["mass", "stress"])
    except ValueError as error:
        assert (iterates[1:] or farewell) and ("mass" in str(error) or "stress" in str(error))
    else:
        assert values == list(iterates[-1][:2])


@given(st.lists(st.sampled_from([*'ab 019.,;:=+-eD[]{}()"\n\r\t\0é', "nan", "final ", "a = "]), max_size=25))
def test_any_text_gives_numbers_or_a_value_error(pieces):
    try:
        values = parse_outputs("".join(pieces), ["a"])
    except ValueError as error:
        assert str(error)
    else:
        assert [type(value) for value in values] == [float]


REDUCED = {None: 2, "first": 3, "min": -8, "max": 3, "absmax": 8, "mean": -1, "sum": -3}


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("u = 3.0\nv = 9\nu = -8.0D0\nu = 2\n", {"pattern": r"^u = (\S+)"}),
        ("".join(json.dumps({"r": {"u": u}}) + "\nchatter\n" for u in (3, -8, 2)), {"key": "r.u"}),
        ("t;U;v\n0;3,0;9\n1;-8,0;9\n2;2,0;9\n", {"column": "u"}),
        (" results at time 1\n\n 1 3.0 9\n 2 -8.0 9\n 3 2.0 9\n done\n", {"column": 2}),
    ],
)
def test_each_rule_with_each_reduction(text, rule, tmp_path):
    (path := tmp_path / "out").write_text(text)
    assert {reduce: Rule(**rule, reduce=reduce).read(path).value for reduce in REDUCED} == REDUCED


@pytest.mark.parametrize(
    ("text", "rule", "message"),
    [
        ("u = 1.5E-03", {"pattern": r"u = ([\d.]+)"}, "only 1.5 of a number"),
        ("u = -1.5", {"pattern": r"u =.*?([\d.]+)"}, "only 1.5 of a number"),
        ("u = 1.5\nu = *****", {"pattern": r"u = ([\d.]+)"}, r"\*\*\*"),
        ("v = 1.5", {"pattern": r"u = (\S+)"}, "nothing matches"),
        ('{"u": [1, 2]}', {"key": "u"}, "is a list"),
        ("1,9\n2,oops", {"column": 2}, "oops"),
        ("1,9,0\n2,,0\n3,1,0", {"column": 2, "reduce": "min"}, "missing"),
        ("1 2 3\n200 iterations 4", {"column": 3}, "iterations"),
        ("1 2 3\n4 5", {"column": 3}, "differ in length"),
    ],
)
def test_a_rule_never_takes_part_of_a_number_or_an_earlier_one(text, rule, message, tmp_path):
    (path := tmp_path / "out").write_text(text)
    with pytest.raises(ValueError, match=message):
        Rule(**rule).read(path)


def test_an_unnamed_last_line_is_remarked_on_once(tmp_path):
    with pytest.warns(UserWarning, match="unnamed last line") as said:
        gs.minimize(gs.Command("echo {x1}", here=tmp_path), [(0, 1)], 4)
    assert len(said) == 1


def test_an_output_that_cannot_be_read_does_not_lose_the_others(tmp_path):
    study = gs.Study([(0, 1)], gs.Minimize(objective="a"), outputs=["a", "b"])
    study.run(gs.Command("echo a = {x1}", outputs={"b": {"file": "b.json", "key": "b"}}, here=tmp_path), 2)
    assert study.Y[:, 0].tolist() == study.X[:, 0].tolist() and np.isnan(study.Y[:, 1]).all()
    assert "wrote no b.json" in study.runs[0].message
