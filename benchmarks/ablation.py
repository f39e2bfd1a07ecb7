"""Does each rule of the default strategies and of the model search pay, on problems that it was not made for?"""

import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from importlib import import_module
from itertools import product
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from benchmarks import held_out
from benchmarks.harness import Table, each
from benchmarks.ties import standing, with_error

Switch = Callable[[], AbstractContextManager[Any]]


def _changed(module: str, name: str, change: Callable[[Any], Any]) -> Switch:
    def switch() -> AbstractContextManager[Any]:
        found = import_module(f"gpseq.{module}")
        return patch.object(found, name, change(getattr(found, name)))

    return switch


def _set(module: str, name: str, value: Any) -> Switch:
    return _changed(module, name, lambda _: value)


def _never(module: str, function: str) -> Switch:
    return _set(module, function, lambda *_: None)


def _tuned(module: str, **settings: Any) -> Switch:
    return _changed(f"strategies.{module}", "_TUNED", lambda old: replace(old, **settings))


def _without(setting: str, module: str, entry: str, instead: str) -> Switch:
    """A schedule of moves, with another in the place of this one."""

    def swapped(schedule: Any) -> Any:
        return (
            tuple(map(swapped, schedule)) if isinstance(schedule, tuple) else instead if schedule == entry else schedule
        )

    return _changed(
        f"strategies.{module}", "_TUNED", lambda old: replace(old, **{setting: swapped(getattr(old, setting))})
    )


def _no_stage(module: str, stages: str, name: str) -> Switch:
    return _changed(f"models.averaging.{module}", stages, lambda old: [one for one in old if one.__name__ != name])


def _for_optima(name: str) -> Switch:
    return _no_stage("best_fit", "FOR_OPTIMISATION", name)


def _for_answers(name: str) -> Switch:
    return _no_stage("average", "FOR_ANSWERS", name)


class Rule(NamedTuple):
    """The families of `held_out` on which it could matter, separated by spaces, and how to switch it off."""

    families: str
    off: Switch


RULES = {
    "local steps": Rule(
        "some_inputs many_inputs constrained rugged_objectives",
        _tuned("adaptive", usual_moves=("global",), settled_moves=("other", "other", "global")),
    ),
    "a logarithm of the objective": Rule("few_inputs steep_objectives", _for_optima("try_warp")),
    "the Gaussian kernel for an objective": Rule("few_inputs constrained", _for_optima("try_gaussian_kernel")),
    "a rotation for an objective": Rule("few_inputs", _for_optima("try_rotation")),
    "moving to another basin": Rule("several_basins narrow_basins", _never("strategies.adaptive", "_other_basin")),
    "a quadratic bowl while runs are few": Rule("many_inputs", _tuned("adaptive", scatter_when_sparse=(False,))),
    "scattered runs late in a batch": Rule("batches", _tuned("adaptive", scatter_in_a_batch=(False,))),
    "logarithms of the inputs": Rule("constrained", _for_optima("try_log_inputs")),
    "a search along the limits": Rule(
        "constrained", _set("criteria.pareto.ehvi", "_peaks", lambda step, *_: step.U[:0])
    ),
    "logarithms of the inputs for a front": Rule(
        "sizing_fronts", _set("strategies.exploration", "with_tuned_models", lambda step: step)
    ),
    "exploring a front's gaps": Rule(
        "fronts_in_pieces fronts_at_the_bounds", _never("strategies.exploration", "into_a_gap")
    ),
    "extending a front's ends": Rule("fronts_in_pieces", _never("strategies.exploration", "past_an_end")),
    "exploring outwards": Rule(
        "cliffs_across cliffs_behind", _without("schedules", "exploration", "outwards", "criterion")
    ),
    "filling gaps among the likely inputs": Rule(
        "hidden_pockets", _without("schedules", "exploration", "gap", "criterion")
    ),
    "checking a predicted failure": Rule("saturating_outputs", _tuned("exploration", sure=0.0)),
    "climbing a peak": Rule("failing_peaks", _never("strategies.exploration", "touched_peak")),
    "following up a sharp feature": Rule("sharp_models", _never("strategies.exploration", "sharpest_column")),
    "running a predicted extreme": Rule("long_tailed_models", _never("strategies.exploration", "extreme_point")),
    "normal scores, trends and transformations": Rule("fits", _for_answers("try_coordinates_and_trends")),
    "polynomial trends": Rule(
        "smooth_probabilities rare_events curved_margins",
        _set("models.averaging.candidate_search", "_trends", lambda _: ()),
    ),
    "a rotation for answers": Rule("fits", _for_answers("try_held_out_rotation")),
    "other kernels": Rule("smooth_probabilities smooth_fits", _for_answers("try_kernels")),
    "additive kernels": Rule("fits", _for_answers("try_additive_kernels")),
    "non-stationary kernels": Rule("fits", _for_answers("try_fronts")),
    "a penalty for straying from plain kriging": Rule(
        "fits", _set("models.averaging.scores", "_FREE_DISTANCE", np.inf)
    ),
    "a price for an output transformation": Rule("fits", _set("models.averaging.scores", "_WARP_PRICE", 0.0)),
    "a weight reserved for a rough model": Rule("fits", _set("models.averaging.average", "_SET_ASIDE", 0.0)),
}
PROBLEMS = {"few_inputs": 144, "some_inputs": 64, "several_basins": 120, "many_inputs": 32, "batches": 64}
PROBLEMS |= {"constrained": 24, "sizing_fronts": 20, "fronts_in_pieces": 42, "fits": 96}
PROBLEMS |= {
    "cliffs_across": 30,
    "cliffs_behind": 24,
    "failing_peaks": 36,
    "saturating_outputs": 30,
    "smooth_probabilities": 36,
}
PROBLEMS |= {"steep_objectives": 72, "rare_events": 18, "smooth_fits": 48, "curved_margins": 12}
PROBLEMS |= {"narrow_basins": 48, "rugged_objectives": 30}
PROBLEMS |= {"fronts_at_the_bounds": 32, "hidden_pockets": 30, "sharp_models": 36, "long_tailed_models": 36}


def studied(family: str, rule: str | None, seed: int) -> held_out.Verdict:
    warnings.simplefilter("ignore")
    with RULES[rule].off() if rule else nullcontext():
        return getattr(held_out, family)(seed)


def effect(rule: str, family: str, problems: int) -> tuple[dict[str, Any], str]:
    """A rule's row of the table, and the standing of the defaults against their like without it."""
    seeds = range(8000, 8000 + problems)
    on, off = (np.array(each(studied, product([family], [which], seeds)), dtype=float).T for which in (None, rule))
    row = {"rule": rule, "problems": f"{problems} {family.replace('_', ' ')}"}
    row |= {"changed": int((on[0] != off[0]).sum()), "error without it": with_error(off[0] - on[0])}
    words = [standing(on[0], off[0])]
    if not np.isnan(on[1]).any():
        row["coverage without it"] = with_error(off[1] - on[1])
        words.append(standing(-on[1], -off[1]))
    return row, "leads" if "leads" in words else "loses" if "loses" in words else "ties"


def run(quick: bool) -> list[Table]:
    trials = [(name, family) for name, rule in RULES.items() for family in rule.families.split()]
    found = [effect(rule, family, 2 if quick else PROBLEMS[family]) for rule, family in trials[: 1 if quick else None]]
    method = (
        "Each rule is switched off in turn, on generated problems that no default was chosen on. The columns give how "
        "many studies then end differently, and the change in log10 of the error and in the coverage of 95% intervals: "
        "mean ± standard error over the problems. A rule leads if it improves either."
    )
    standings = [(f"{row['rule']} ({row['problems']})", "the defaults without the rule", word) for row, word in found]
    return [Table("Each rule switched off", method, [row for row, _ in found], {}, standings)]
