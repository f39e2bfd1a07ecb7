"""Failure probabilities on problems that we did not choose: accuracy, the honesty of intervals, and stopping."""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import gpseq as gs
from benchmarks.harness import Table, each
from benchmarks.limit_states import BUDGETS, HARDEST, LIMIT_STATES
from benchmarks.ties import standing, with_error
from gpseq.analysis.monte_carlo import Source, scrambled
from gpseq.goals.reliability.estimator import rarer_side
from gpseq.numerics.arrays import Array
from gpseq.problems.problem import Problem

CHECKPOINTS, LEVELS = (20, 30, 50, 100), (0.5, 0.8, 0.9, 0.95, 0.99)
GOAL = gs.FailureProbability(0.0, "below")


class Verdict(NamedTuple):
    """An answer and its interval as multiples of the truth. `rank` is the share of the answer's law below the truth."""

    runs: int
    ratio: float
    interval: tuple[float, float]
    noted: bool
    rank: float

    @classmethod
    def of(cls, result: Any, truth: float) -> "Verdict":
        (low, high), rank = result.interval, float(np.mean(result._draws < truth))
        return cls(result.runs, result.probability / truth, (low / truth, high / truth), bool(result.notes), rank)

    @property
    def held(self) -> bool:
        return self.interval[0] <= 1 <= self.interval[1]

    @property
    def error(self) -> float:
        return abs(self.ratio - 1)

    @property
    def misleads(self) -> bool:
        return not (0.5 < self.ratio < 2 or self.held or self.noted)


def _surrogate_holds(study: gs.Study, problem: Problem) -> bool:
    """Whether the surrogate's error alone covers the share of the model's own sample that truly fails."""
    step = study.step()
    sample = scrambled(source := Source.of(step), rarer_side(source, GOAL.events(step), step.rng)[1], 2**14, step.rng)
    result, fails = GOAL.estimate(step, sample.U, sample.weights), problem(step.space.decode(sample.U)) < 0
    return bool(abs(result.probability - sample.weights @ fails) <= 1.96 * result.surrogate_std + 1e-9 * result.plug_in)


def follow(name: str, seed: int) -> dict[str, Any]:
    """One default study, judged at each checkpoint, where the stopping rule first fires, and at the end."""
    problem, rule = LIMIT_STATES[name], gs.StopAtPrecision(relative=0.05)
    truth, study = problem.known["below 0"], gs.Study(problem.inputs, GOAL, seed=seed)
    found: dict[str, Any] = {"name": name, "early": [], "plain": [], "alone": [], "stop": None}

    def look(_: gs.Study) -> None:
        if name in HARDEST:
            return
        if not found["stop"] and rule(study):
            found["stop"] = Verdict.of(study.result(), truth)
        if len(study.X) in CHECKPOINTS and len(study.X) not in [verdict.runs for verdict in found["early"]]:
            plain = gs.Study(problem.inputs, gs.FailureProbability(0.0, "below", 2**14), None, gs.Kriging(gs.Matern()))
            plain.tell(study.X, study.Y)
            found["early"].append(Verdict.of(study.result(), truth))
            found["plain"].append(Verdict.of(plain.result(), truth))
            found["alone"].append(_surrogate_holds(study, problem))

    last = study.run(problem, BUDGETS.get(name, 100), stop=look, progress=False)
    look(study)
    return found | {"last": Verdict.of(last, truth)}


def _accuracy(studies: list[dict[str, Any]]) -> Table:
    last = {name: [one["last"] for one in studies if one["name"] == name] for name in LIMIT_STATES}
    errors = {name: np.array([verdict.error for verdict in verdicts]) for name, verdicts in last.items() if verdicts}
    rows = [
        {
            "problem": name,
            "inputs": len(LIMIT_STATES[name].inputs),
            "probability": f"{LIMIT_STATES[name].known['below 0']:.1e}",
            "runs": last[name][0].runs,
            "median error": f"{np.median(own):.1%}",
            "worst": f"{own.max():.1%}",
            "interval holds": f"{sum(verdict.held for verdict in last[name])} of {len(own)}",
        }
        for name, own in errors.items()
    ]
    close = np.mean(np.concatenate([own for name, own in errors.items() if name not in HARDEST]) <= 0.1)
    targets = {f"95% of studies within 10%, the three hardest apart ({close:.1%})": close >= 0.95}
    for name, most in {**dict.fromkeys([*HARDEST, "RP77"], 0.3), "two-mass-a": 0.15}.items():
        if name in errors:
            targets[f"{name}: a median error within {most:.0%}"] = np.median(errors[name]) <= most
    targets["RP110: nine in ten within 20%"] = np.mean(errors["RP110"] <= 0.2) >= 0.9
    method = (
        "The relative error of a study with no option but its budget. The defaults were chosen on these problems with "
        "other seeds. PySTRA 2.0, with one seed, was off by 38% on RP110, 21% on RP77, 10% on two-mass-a and 71% on "
        "two-mass-b; those figures are quoted."
    )
    return Table("Published problems", method, rows, targets)


def _honesty(studies: list[dict[str, Any]]) -> list[Table]:
    early, plain, alone = ([item for one in studies for item in one[key]] for key in ("early", "plain", "alone"))
    runs, rows, curves = np.array([verdict.runs for verdict in early]), [], []
    held, plain_held = (np.array([verdict.held for verdict in verdicts]) for verdicts in (early, plain))
    for count in CHECKPOINTS:
        at = runs == count
        shares = {"interval holds": held, "surrogate's part alone": np.array(alone), "one plain kriging": plain_held}
        rows.append({"runs": count, "studies": at.sum()} | {k: with_error(v[at]) for k, v in shares.items()})
        for model, verdicts in {"default": early, "one plain kriging": plain}.items():
            gaps = np.abs([verdict.rank - 0.5 for verdict in verdicts])[at]
            curves.append({"model": model, "runs": count} | {f"{p:.0%}": np.mean(gaps <= p / 2) for p in LEVELS})
    every = early + [one["last"] for one in studies if one["last"].runs not in CHECKPOINTS]
    noted, misled = np.mean([v.noted for v in every if v.error <= 0.1]), sum(v.misleads for v in every)
    targets = {
        "the interval holds the truth 90% of the time at each count": min(held[runs == n].mean() for n in CHECKPOINTS)
        >= 0.9,
        "the surrogate's part alone holds 88% of the time at each count": all(
            np.array(alone)[runs == n].mean() >= 0.88 for n in CHECKPOINTS
        ),
        f"never off twofold, outside the interval, with no note ({misled} of {len(every)} answers)": not misled,
        f"under 10% of accurate answers carry a note ({noted:.1%})": noted < 0.1,
    }
    method = (
        "The same studies, the three hardest apart, on their way: the share of 95% intervals that hold the truth. The "
        "surrogate's part is ±1.96 `surrogate_std`, against the true share of the model's own sample. The control is "
        "`Kriging(Matern())` on the same runs."
    )
    standings = [
        (f"cover at {count} runs", "one plain kriging", standing(~held[runs == count], ~plain_held[runs == count]))
        for count in CHECKPOINTS
    ]
    return [
        Table("Honest intervals", method, rows, targets, standings),
        Table("Stated and actual coverage", "The share of central intervals that hold the truth.", curves),
    ]


def _stopping(studies: list[dict[str, Any]]) -> Table:
    usual = [one for one in studies if one["name"] not in HARDEST]
    stops = [one["stop"] for one in usual if one["stop"]]
    held, far = np.array([stop.held for stop in stops]), np.array([stop.error > 0.1 for stop in stops])
    median = np.median([one["stop"].runs if one["stop"] else np.inf for one in usual])
    rarest = min(LIMIT_STATES[one["name"]].known["below 0"] for one in usual if one["stop"])
    row = {"studies": len(usual), "stopped": len(stops), "interval holds": with_error(held)}
    row |= {"over 10% off": with_error(far), "median runs": float(median), "rarest": f"{rarest:.1e}"}
    targets = {
        "93% of intervals hold": held.mean() >= 0.93,
        "at most 2% are over 10% off": far.mean() <= 0.02,
        "a median of 35 runs": median <= 35,
        "it fires below a probability of 1e-6": rarest < 1e-6,
    }
    method = "Where `StopAtPrecision(relative=0.05)` first fires in those studies, if it does within the budget."
    return Table("Stopping", method, [row], targets)


def sampling_ratio(name: str, repeats: int) -> float:
    """The stated sampling error over the true one, which is the spread of one model's answers over fresh samples."""
    problem, goal = LIMIT_STATES[name], gs.FailureProbability(0.0, "below", 2**14)
    study = gs.Study(problem.inputs, goal)
    study.run(problem, 60, progress=False)
    results = [goal.result(study.step().replace(seed=seed)) for seed in range(repeats)]
    stated = np.sqrt(np.mean([result.sampling_std**2 for result in results]))
    return float(stated / np.std([result.probability for result in results], ddof=1))


def _sampling(quick: bool) -> Table:
    names = ["R-S"] if quick else ["R-S", "RP22", "RP28", "RP38", "RP54", "RP107"]
    ratios = each(sampling_ratio, [(name, 10 if quick else 100) for name in names])
    method = "The stated sampling error over the spread of 100 answers from one model, each with a fresh sample."
    targets = {"from 0.8 to 1.5": all(0.8 <= ratio <= 1.5 for ratio in ratios)}
    return Table("Sampling error", method, [dict(zip(names, ratios, strict=True))], targets)


# What a simulator may return in place of a margin g of size about 1. Each keeps the set where g is below 0.
DISGUISES = {
    "as it is": lambda g, rng: g,
    "clipped at the threshold": lambda g, rng: min(g, 0.0),
    "pass or fail": lambda g, rng: -float(g < 0),
    "whole numbers": lambda g, rng: np.floor(2 * g),
    "a penalty of 1e30": lambda g, rng: -1e30 if g < -0.5 else g,
    "skewed": lambda g, rng: -np.expm1(-2 * g),
    "undeclared noise": lambda g, rng: g + 0.1 * rng.normal(),
}


def disguised(disguise: str, name: str, seed: int) -> Verdict:
    """A problem in standard normal inputs, rotated at random, with its output disguised, rescaled and shifted."""
    problem, rng = LIMIT_STATES[name], np.random.default_rng(seed)
    turn = stats.ortho_group.rvs(len(problem.inputs), random_state=rng)

    def simulator(x: Array) -> float:
        return 250 - 64 * DISGUISES[disguise](float(problem(turn @ x)), rng)

    result = gs.Study(problem.inputs, gs.FailureProbability(250.0), seed=seed).run(simulator, 70, progress=False)
    return Verdict.of(result, problem.known["below 0"])


def _disguises(quick: bool) -> Table:
    cases = [("RP22", 0)] if quick else [(name, seed) for name in ("RP22", "RP33", "RP35", "RP75") for seed in range(3)]
    disguises = [*DISGUISES][::2] if quick else [*DISGUISES]
    found = each(disguised, [(disguise, *case) for disguise in disguises for case in cases])
    rows = []
    for k, disguise in enumerate(disguises):
        own = found[k * len(cases) : (k + 1) * len(cases)]
        errors, held = [verdict.error for verdict in own], sum(verdict.held for verdict in own)
        cells = {"median error": f"{np.median(errors):.1%}", "worst": f"{max(errors):.1%}"}
        rows.append({"output": disguise, **cells, "interval holds": f"{held} of {len(own)}"})
    method = "RP22, RP33, RP35 and RP75, each rotated at random three times, with the output rescaled; 70 runs."
    targets = {
        "88% of intervals hold": np.mean([verdict.held for verdict in found]) >= 0.88,
        "never off twofold, outside the interval, with no note": not any(verdict.misleads for verdict in found),
    }
    return Table("Awkward outputs", method, rows, targets)


def run(quick: bool) -> list[Table]:
    names = ["RP22", "RP110"] if quick else [*LIMIT_STATES]
    cases = [(name, seed) for name in names for seed in range(1 if quick else 10)]
    studies = each(follow, sorted(cases, key=lambda case: case[0] not in HARDEST))
    return [_accuracy(studies), *_honesty(studies), _stopping(studies), _sampling(quick), _disguises(quick)]
