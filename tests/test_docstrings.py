"""Shift-tab explains every parameter, its examples run, and the manual's reference is current."""

import dataclasses
import doctest
import json
import re

import pytest
from docstrings import SECTIONS, Docstring, members, parameters, reference, result_classes, sections
from scipy import stats
from support import ROOT

import gpseq as gs

THINGS = {name: thing for things in sections().values() for name, thing in things.items()}
THINGS |= {f"{name}.{key}": member for name, thing in THINGS.items() for key, member in members(thing).items()}
MAIN = f"Study minimize Space law design Kriging Criterion {SECTIONS['Goals']}".split()


def gaps(thing):
    """What its docstring leaves out or gets wrong."""
    doc, found = Docstring.of(thing), []
    for p in parameters(thing):
        meaning = doc.meaning(p.name)
        stated = (meaning or "").partition("Default: ")[2]
        if not meaning:
            found.append(f"{p.name} is not explained")
        elif (p.default is p.empty) == bool(stated):
            found.append(f"{p.name} {'has no default' if stated else 'does not give its default'}")
        elif isinstance(p.default, bool | int | float | str) and not _states(stated, p.default):
            found.append(f"the default of {p.name} is {p.default!r}")
    return found if doc.paragraphs else [*found, "there is no summary"]


def _states(text, value):
    if isinstance(value, bool | str):
        return str(value) in text
    number = re.match(r"-?[\d,]*\.?\d+(e-?\d+)?", text)
    return bool(number) and float(number[0].replace(",", "")) == pytest.approx(value, rel=1e-3, abs=0)


def test_every_public_name_has_a_place_in_the_reference():
    assert set(gs.__all__) - set(THINGS) == {"hookimpl"}  # pluggy's marker


def test_every_parameter_has_its_meaning_and_default():
    assert {name: found for name, thing in THINGS.items() if (found := gaps(thing))} == {}


def test_a_gap_is_noticed():
    def function(a, b=1, c=2, d=3):
        """Summary.

        b: has no default.
        c: has a stale one. Default: 20.
        d: is right. Default: 3.
        """

    assert gaps(function) == ["a is not explained", "b does not give its default", "the default of c is 2"]


@pytest.mark.parametrize("kind", result_classes(), ids=lambda kind: kind.__name__)
def test_every_field_of_a_result_is_explained(kind):
    own = [field.name for field in dataclasses.fields(kind) if field.name in vars(kind).get("__annotations__", ())]
    doc = Docstring.of(kind)
    assert [name for name in own if name[0] != "_" and not doc.meaning(name) and f"`{name}`" not in kind.__doc__] == []


@pytest.mark.parametrize("name", sorted({*MAIN, *(name for name in THINGS if Docstring.of(THINGS[name]).example)}))
def test_the_example_runs(name):
    example = doctest.DocTestParser().get_doctest(
        Docstring.of(THINGS[name]).example, {"gs": gs, "stats": stats}, name, None, 0
    )
    failed, tried = doctest.DocTestRunner(verbose=False).run(example)
    assert tried and not failed


def test_the_reference_page_is_current():
    page = json.loads((ROOT / "nbs" / "manual" / "reference.ipynb").read_text("utf-8"))
    stored = "".join(page["cells"][-1]["outputs"][0]["data"]["text/markdown"])
    assert stored.splitlines() == reference().splitlines(), "run make notebooks NB=nbs/manual/reference.ipynb"
