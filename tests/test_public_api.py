"""Every released name, argument and field of a result stays. `public-api.txt` lists them, and only grows."""

import dataclasses
import inspect

from docstrings import result_classes
from support import ROOT

import gpseq as gs
from gpseq.core import registry

LISTED = (ROOT / "tests" / "data" / "public-api.txt").read_text().splitlines()


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return ", ".join(
        f"{'*' * (p.kind is p.KEYWORD_ONLY)}{p.name}" for p in parameters if p.name != "self" and p.name[0] != "_"
    )


def members(label, found):
    return [
        f"{label}.{key}" + (f"({arguments(value)})" if inspect.isfunction(value) else "")
        for key, value in found.items()
        if key[0] != "_" and not key.startswith("set_")
    ]


def public_api():
    """A line for each public name with its arguments; a star marks those that must be given by name."""
    lines = [f"problems.{name}" for name in gs.problems.__all__]
    for module in ("surrogates", "testing"):
        found = vars(getattr(gs, module))
        lines += [f"{module}.{name}({arguments(found[name])})" for name in found["__all__"]]
    parts = {
        f"{kind} {entry.name}": entry.part
        for kind in ("goal", "criterion", "surrogate", "kernel", "strategy")
        for entry in registry.entries(kind)
    }
    for name, value in ({name: getattr(gs, name) for name in gs.__all__} | parts).items():
        is_error = isinstance(value, type) and issubclass(value, Exception)
        lines.append(name if is_error or name in ("hookimpl", "Model", "Posterior") else f"{name}({arguments(value)})")
    for name in ("Study", "Kriging", "Step", "Goal", "Criterion", "Strategy"):
        lines += members(name, vars(getattr(gs, name)))
    for kind in result_classes():
        inherited = {key: value for base in reversed(kind.__mro__) for key, value in vars(base).items()}
        lines += members(f"result {kind.__name__}", inherited | {f.name: None for f in dataclasses.fields(kind)})
    return sorted(lines)


def serves(line, released):
    """Whether every call that fits the released line fits this one. Options by name may be added anywhere."""
    (name, _, new), (old_name, _, old) = (text.removesuffix(")").partition("(") for text in (line, released))
    new, old = ([word for word in text.split(", ") if word] for text in (new, old))
    ordered, old_ordered = ([word for word in words if word[0] != "*"] for words in (new, old))
    return name == old_name and ordered[: len(old_ordered)] == old_ordered and set(old) <= set(new)


def test_every_released_line_still_holds():
    lines = public_api()
    assert [released for released in LISTED if not any(serves(line, released) for line in lines)] == []


def test_every_public_name_is_listed():
    assert sorted(set(public_api()) - set(LISTED)) == []


def test_the_guard_notices_a_break():
    assert serves("f(a, b, *c, *d)", "f(a, *d)") and serves("r.x", "r.x")
    assert not any(serves(line, "f(a, b, *c)") for line in ("f(b, a, *c)", "f(a, *b, *c)", "f(a, b)", "g(a, b, *c)"))
