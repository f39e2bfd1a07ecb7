"""Do the intervals hold, or does a note warn, on peaks, fronts and regimes?"""

from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import gpseq as gs
from benchmarks.cheaper_problems import FIRST_SEED
from benchmarks.harness import Table, each
from benchmarks.shape_problems import FRESH, SMOOTH, Shape
from benchmarks.ties import standing, with_error
from gpseq.analysis.sobol import indices
from gpseq.numerics.arrays import Array

_SHAPES, _GOALS = FRESH | SMOOTH, ("probability", "quantile", "mean", "model")
_RARE, _LEVEL, _CONTROL = 2e-3, 0.99, "plain kriging with `greedy`"


class Verdict(NamedTuple):
    """Of one study. `flattery` is how far a stated Q² lies above the true one."""

    held: bool
    badly_wrong: bool
    noted: bool
    error: float
    flattery: float = 0.0


@cache
def _outputs(name: str) -> Array:
    return _SHAPES[name](_SHAPES[name].sample(22))


@cache
def _indices(name: str) -> Array:
    shape, inputs = _SHAPES[name], len(_SHAPES[name].inputs)
    A, B = np.hsplit(Shape(shape.inputs * 2, shape.formula).sample(17), 2)
    return indices(lambda X: shape(X)[None], A, B, [slice(k, k + 1) for k in range(inputs)]).ravel()


def _judged(estimate: float, interval: tuple[float, float], truth: float, matters: float) -> tuple[bool, bool]:
    """Whether the interval holds, and whether the truth is twice as far as its end and far enough to matter."""
    low, high = interval
    reach = abs((high if truth > high else low) - estimate)
    return low <= truth <= high, not low <= truth <= high and abs(truth - estimate) > max(2 * reach, matters)


def _of_model(name: str, result: Any) -> Verdict:
    X = _SHAPES[name].sample(14)
    y = _SHAPES[name](X)
    unexplained = np.mean((y - result.predict(X)) ** 2) / y.var()
    values = [*result.first_order.values(), *result.total_order.values()]
    ends = np.add([*result.first_order_interval.values(), *result.total_order_interval.values()], [-0.01, 0.01])
    held, bad = np.transpose([_judged(*row, 0.05) for row in zip(values, ends, _indices(name), strict=True)])
    flattery = result.q2 - (1 - unexplained)
    flattered = result.q2 > 0.9 and flattery > 0.2
    return Verdict(held.all() and not flattered, bad.any() or flattered, bool(result.notes), unexplained**0.5, flattery)


def studied(name: str, question: str, control: bool, seed: int) -> Verdict:
    shape, y = _SHAPES[name], _outputs(name)
    goal, truth, unit, matters = {
        "probability": (gs.FailureProbability(float(np.quantile(y, 1 - _RARE))), _RARE, _RARE, 0.2),
        "quantile": (gs.Quantile(_LEVEL), np.quantile(y, _LEVEL), y.std(), 0.05),
        "mean": (gs.Expectation(), y.mean(), y.std(), 0.05),
        "model": (gs.Approximate(), np.nan, np.nan, np.nan),
    }[question]
    parts: dict[str, Any] = {"surrogate": gs.Kriging(gs.Matern()), "strategy": "greedy"} if control else {}
    study = gs.Study(shape.inputs, goal, seed=seed, **parts)
    result = study.run(lambda x: float(shape(x[None])[0]), shape.runs + 5 * (question == "probability"), progress=False)
    if question == "model":
        return _of_model(name, result)
    estimate = getattr(result, question)
    held, bad = _judged(estimate, result.interval, truth, matters * unit)
    return Verdict(held, bad, bool(result.notes), abs(estimate - truth) / unit)


def _verdicts(names: list[str], question: str, control: bool, seeds: range) -> Verdict:
    """A `Verdict` of arrays."""
    found = each(studied, [(name, question, control, seed) for name, seed in product(names, seeds)])
    return Verdict(*map(np.array, zip(*found, strict=True)))


def _row(question: str, who: str, found: Any) -> dict[str, str]:
    return {
        "answer": question,
        "by": who,
        "badly wrong with no note": f"{(found.badly_wrong & ~found.noted).sum()} of {len(found.held)}",
        "intervals hold": with_error(found.held * 1.0),
        "has a note": with_error(found.noted * 1.0),
        "log10 error": with_error(np.log10(found.error + 1e-9)),
    }


def _awkward(names: list[str], seeds: range) -> Table:
    rows, standings, ours = [], [], []
    for question in _GOALS:
        default, control = (_verdicts(names, question, which, seeds) for which in (False, True))
        rows += [_row(question, "default", default), _row(question, "control", control)]
        standings.append((f"intervals of a {question}", _CONTROL, standing(~default.held, ~control.held)))
        ours.append(default)
    every: Any = Verdict(*map(np.concatenate, zip(*ours, strict=True)))
    method = (
        f"{len(names)} shapes that were written after the defaults were chosen ({', '.join(names)}), with 30 to 50 "
        f"runs and {len(seeds)} seeds each. The answers are a probability of {_RARE:g}, the {_LEVEL} quantile, the "
        "mean, and a model, which holds if all its Sobol indices do. *Badly wrong* is twice as far off as the "
        "interval reaches, and by over 20% of a probability, 5% of the output's deviation or 0.05 in an index; or a Q² "
        "that is over 0.9 and 0.2 too high. Errors are relative to the probability, or to the output's deviation. "
        f"The control is {_CONTROL}."
    )
    targets = {
        "at most 3% badly wrong with no note": np.mean(every.badly_wrong & ~every.noted) <= 0.03,
        "85% of intervals hold": every.held.mean() >= 0.85,
        "no Q² is 0.1 too high without a note": not ((every.flattery > 0.1) & ~every.noted).any(),
    }
    return Table("Peaks, fronts and regimes", method, rows, targets, standings)


def _smooth(names: list[str], seeds: range) -> Table:
    found: dict[str, Any] = {question: _verdicts(names, question, False, seeds) for question in _GOALS}
    false_alarms = np.mean([one.noted & one.held for one in found.values()])
    method = f"The same on {len(names)} smooth outputs ({', '.join(names)}), {len(seeds)} seeds each."
    targets = {
        "a note on under 10% of right answers": false_alarms < 0.1,
        "92% of intervals hold": np.mean([one.held for one in found.values()]) >= 0.92,
    }
    return Table("False alarms", method, [_row(question, "default", one) for question, one in found.items()], targets)


def run(quick: bool) -> list[Table]:
    most = 1 if quick else None
    awkward, smooth = (range(FIRST_SEED, FIRST_SEED + (1 if quick else count)) for count in (5, 3))
    return [_awkward([*FRESH][:most], awkward), _smooth([*SMOOTH][:most], smooth)]
