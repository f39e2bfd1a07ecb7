"""Any surrogate: model selection on fifteen functions, and sequential design with the UP distribution."""

from itertools import groupby
from typing import Any

import numpy as np

import gpseq as gs
from benchmarks.harness import Table, each, timed
from benchmarks.ties import standing, with_error
from gpseq.numerics.arrays import Array
from gpseq.problems import Problem, ackley, branin, camel, hartmann6, rosenbrock, selection_suite, viana

# The better of the PPS-OS and PPS-GA mean RMSEs in Ben Salem (2018, Table 3.2).
PAPER = [3.701, 3.197, 1.995, 0.011, 0.036, 0.243, 0.634, 1.139, 1.414, 0.441, 0.438, 0.052, 0.035, 2.138, 0.458]
MODELS = ("kriging", "pps-os", "pps-ga")


def data(problem: Problem, runs: int, seed: int) -> tuple[Array, Array, Array, Array]:
    """A maximin design and 5,000 test points in the unit cube, each with its outputs."""
    space, unit = gs.Space(problem.inputs), [(0, 1)] * len(problem.inputs)
    U, Z = gs.design(unit, runs, seed=seed), gs.design(unit, 5000, "sobol", seed=999)
    return U, problem(space.decode(U)), Z, problem(space.decode(Z))


def _selection_errors(case: int, seed: int) -> list[tuple[float, float]]:
    U, y, Z, truth = data(selection_suite[case], selection_suite[case].known["runs"], seed)
    gs.Kriging().fit(U, y).predict(Z[:5])  # loads compiled code
    fits = [timed(lambda name=name: gs.surrogate(name).fit(U, y)) for name in MODELS]
    return [(float(np.sqrt(np.mean((model.predict(Z) - truth) ** 2))), seconds) for seconds, model in fits]


def _selection(quick: bool) -> Table:
    cases, seeds = range(0, 15, 7 if quick else 1), range(1 if quick else 10)
    found = np.reshape(
        each(_selection_errors, [(case, seed) for case in cases for seed in seeds]), (len(cases), -1, 3, 2)
    )
    errors, seconds, paper = found[..., 0].mean(axis=1), np.median(found[..., 1], axis=(0, 1)), np.array(PAPER)[cases]
    rows: list[dict[str, Any]] = [
        {"function": selection_suite[case].name, **dict(zip(MODELS, values, strict=True)), "paper": PAPER[case]}
        for case, values in zip(cases, errors, strict=True)
    ]
    ratios, worst = np.exp(np.log(errors.T / paper).mean(axis=1)), (errors.T / errors[:, 0]).max(axis=1)
    summary = {"geometric mean of RMSE / paper": ratios, "worst RMSE / kriging": worst, "median seconds": seconds}
    rows += [{"function": name, **dict(zip(MODELS, values, strict=True))} for name, values in summary.items()]
    method = (
        f"Mean RMSE over {len(seeds)} maximin designs at the sizes of Ben Salem (2018, Table 3.2), beside its better "
        "PPS column. The standings are those of `pps-ga`."
    )
    targets = {
        "a geometric mean of at most 0.8": ratios[1:].max() <= 0.8,
        "never over 1.15 times our kriging": worst[1:].max() <= 1.15,
        "a median under 3 s for `pps-os` and 15 s for `pps-ga`": seconds[1] < 3 and seconds[2] < 15,
    }
    standings = [
        (selection_suite[case].name, rival, standing(own[:, 2, 0], theirs))
        for case, own in zip(cases, found, strict=True)
        for rival, theirs in [("our kriging", own[:, 0, 0]), ("the paper", PAPER[case])]
    ]
    return Table("Model selection", method, rows, targets, standings)


REFINEMENT = [(viana, 5, 7), (branin, 10, 10), (camel, 20, 10), (rosenbrock, 60, 100), (hartmann6, 100, 100)]
OPTIMISATION = [(branin, 5, 40), (ackley, 10, 30), (camel, 10, 30), (hartmann6, 20, 40)]
# A small ensemble, since selection is repeated at every run. Each surrogate has its count of seeds.
SURROGATES: dict[str, tuple[Any, int]] = {
    "kriging": ("kriging", 10),
    "SVR": ("svr", 3),
    "ensemble": (gs.surrogate("pps-ga", size=8, generations=1), 3),
}


def outcome(refine: bool, case: int, criterion: str, surrogate: str, strategy: str, seed: int) -> float:
    """1 − Q² on test points after a refinement, or the regret after an optimisation."""
    problem, initial, added = (REFINEMENT if refine else OPTIMISATION)[case]
    goal = gs.Approximate() if refine else gs.Minimize()
    study = gs.Study(problem.inputs, goal, criterion, SURROGATES[surrogate][0], strategy, initial, seed)
    result = study.run(problem, initial + added, progress=False)
    if not refine:
        return result.fun - problem.known["minimum"]
    _, _, Z, truth = data(problem, 2, 0)
    return float(np.mean((result.predict(study.space.decode(Z)) - truth) ** 2) / truth.var())


def _universal(refine: bool, quick: bool) -> Table:
    usual, universal = ("mse", "up-smart") if refine else ("ei", "up-ei")
    methods = [(usual, "kriging", "greedy"), *((universal, name, "greedy") for name in SURROGATES)]
    methods += [] if refine else [(universal, name, "adaptive") for name in ("kriging", "SVR")]
    methods.insert(2, ("maximin", "kriging", "greedy"))
    rows, standings, level = [], [], 0
    for case, (problem, initial, added) in enumerate((REFINEMENT if refine else OPTIMISATION)[: 1 if quick else None]):
        row: dict[str, Any] = {"problem": f"{problem.name}, {initial} + {added}"}
        cases = [
            (criterion, name, strategy, seed)
            for criterion, name, strategy in methods[: 3 if added == 100 or quick else None]
            for seed in range(1 if quick else 5 if added == 100 else SURROGATES[name][1])
        ]
        errors, logs = {}, {}
        found = zip(cases, each(outcome, [(refine, case, *rest) for rest in cases]), strict=True)
        for (criterion, name, strategy), group in groupby(found, lambda pair: pair[0][:3]):
            label = f"{criterion}, {name}" + ", adaptive" * (strategy == "adaptive")
            errors[label] = [value for _, value in group]
            logs[label] = np.log10(np.maximum(errors[label], 1e-3))
            row[label] = with_error(logs[label])
        rows.append(row)
        for rival in (usual, "maximin"):
            standings.append(
                (problem.name, f"`{rival}`", standing(*(logs[f"{k}, kriging"] for k in (universal, rival))))
            )
        # A bound on the size of the gap, since with so few seeds even a fivefold one can be a tie.
        ours, theirs = (np.median(errors[f"{criterion}, kriging"]) for criterion in (universal, usual))
        level += int(ours <= max(2 * theirs, 1e-3))
    what, source = ("1 − Q² on 5,000 test points", "4.1") if refine else ("the regret", "4.2")
    method = (
        f"log10 of {what}, down to 0.001, at the sizes of Ben Salem (2018, Table {source}), by the `greedy` strategy "
        "unless a column says otherwise. Mean ± standard error over 10 seeds on kriging, 5 for 100 added runs, and 3 "
        "on the others. The ensemble is `pps-ga` with 8 members and one generation. The standings are "
        f"`{universal}`'s on kriging, and `maximin` is the control."
    )
    target = f"on kriging, a median within twice `{usual}`'s or under 0.001 on every problem ({level} of {len(rows)})"
    return Table("UP-SMART" if refine else "UP-EGO", method, rows, {target: level == len(rows)}, standings)


def run(quick: bool) -> list[Table]:
    return [_selection(quick), _universal(True, quick), _universal(False, quick)]
