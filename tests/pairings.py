"""Which parts work together, read from the registry. The manual's compatibility page prints these tables."""

import gpseq as gs
from gpseq.core import registry

SPACE = {"x1": (0.0, 1.0), "x2": (0.0, 1.0)}


def goals():
    """An example of each goal, by label."""
    examples = [goal for entry in registry.entries("goal") for goal in entry.part.examples()]
    return {
        type(goal).__name__ + " with constraints" * bool(getattr(goal, "constraints", 0)): goal for goal in examples
    }


def refusal(goal, **parts):
    """Why these parts are refused, or None."""
    try:
        gs.Study(SPACE, goal, **parts)
    except ValueError as error:
        return str(error)
    return None


def working(kind, goal, **parts):
    """The registered names of one kind that work with the other parts."""
    return [name for name in gs.registered(kind) if not refusal(goal, **parts, **{kind: name})]
