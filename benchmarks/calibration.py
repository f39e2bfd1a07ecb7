"""Calibration and curves: the best fit, the posterior and its coverage, a field's model, and long curves."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import qmc

import gpseq as gs
from benchmarks.calibration_peers import SOLVERS, sums_of_squares, surmise_posterior, surmise_prediction
from benchmarks.calibration_problems import CASES, Case, errors
from benchmarks.harness import Table, each, isolated
from benchmarks.ties import leads, standing, with_error
from gpseq.numerics.arrays import Array
from gpseq.problems import spill_field

_FIRST_SEED = 200  # the defaults were chosen on seeds below 140
_SUM = "Minimize on the sum"


def best_sum(name: str, route: str, runs: int, seed: int) -> float:
    """The log10 of the lowest sum of squares among the runs, for exact measurements."""
    case = CASES[name]
    _, observed = case.test(seed, noisy=False)
    study = gs.Study(case.inputs, gs.Calibrate(observed, case.noise_std), seed=seed)
    first = study.ask(study.n_initial)
    if route in SOLVERS:
        return float(np.log10(sums_of_squares(route, case, observed, first, runs).min() + 1e-30))

    def squares(X: Array) -> Array:
        return ((case.simulator(X) - observed) ** 2).sum(axis=-1)

    simulator = squares if route == _SUM else case.simulator
    study = gs.Study(case.inputs, gs.Minimize(), seed=seed, n_initial=len(first)) if route == _SUM else study
    study.tell(first, simulator(first))
    while len(study.X) < runs:
        study.tell(X := study.ask(), simulator(X))
    return float(np.log10(squares(study.X).min() + 1e-30))


def _best_fit(quick: bool) -> Table:
    seeds, rows, logs = range(_FIRST_SEED, _FIRST_SEED + (2 if quick else 12)), [], {}
    budgets = [("two spills", 20), ("two spills", 30), ("swing", 20), ("resonance", 15), ("two peaks", 30)]
    for name, runs in budgets[: 1 if quick else None]:
        routes = ("Calibrate", *SOLVERS, _SUM)
        logs[name, runs] = {route: each(best_sum, [(name, route, runs, s) for s in seeds]) for route in routes}
        rows.append({"problem": name, "runs": runs} | {key: with_error(v) for key, v in logs[name, runs].items()})
    method = (
        f"log10 of the lowest sum of squares among the runs: mean ± standard error over {len(seeds)} seeds. The "
        "measurements are exact, and each seed draws its truth from the prior. All routes share 2 first runs an input "
        "and 2 more; DFO-LS and SciPy's `least_squares` start from the best of them. `Calibrate` stops polishing at "
        "about 1e-5 of the noise's variance, and turns to the posterior."
    )
    own = logs["two spills", 20]
    targets = {"two spills at 20 runs: ahead of DFO-LS": leads(own["Calibrate"], own["DFO-LS"])}
    standings = [
        (f"{name} at {runs}", rival, standing(found["Calibrate"], found[rival]))
        for (name, runs), found in logs.items()
        for rival in [*found][1:]
    ]
    return Table("The best fit", method, rows, targets, standings)


def _calibrated(case: Case, goal: gs.Calibrate, seed: int, runs: int, **options: Any) -> Any:
    return gs.Study(case.inputs, goal, seed=seed, **options).run(case.simulator, runs)


def _covered(result: Any, truth: Array) -> list[bool]:
    return [low <= value <= high for value, (low, high) in zip(truth, result.intervals.values(), strict=True)]


def posterior_errors(name: str, route: str, seed: int) -> tuple[float, float, list[bool]]:
    """The errors of the means and deviations, and which intervals hold the truth."""
    case = CASES[name]
    truth, observed = case.test(seed)
    if route == "surmise":
        U = qmc.LatinHypercube(len(case.inputs), seed=seed).random(case.budget)
        return *errors(surmise_posterior(case, U, observed, seed), *case.exact(observed)), []
    first = case.budget if route == "hypercube" else None
    result = _calibrated(case, gs.Calibrate(observed, case.noise_std), seed, case.budget, n_initial=first)
    return *errors(result.samples, *case.exact(observed)), _covered(result, truth)


def _posterior(quick: bool) -> Table:
    seeds, rows, ours = range(_FIRST_SEED, _FIRST_SEED + (2 if quick else 16)), [], {}
    standings = []
    for name in [*CASES][: 1 if quick else None]:
        logs = {}
        for route in ("Calibrate", "hypercube", "surmise")[: 2 if name == "banana" else 3]:
            chosen = seeds[:4] if route == "surmise" else seeds
            means, stds, inside = zip(*each(posterior_errors, [(name, route, seed) for seed in chosen]), strict=True)
            logs[route] = np.log10(np.maximum(means, stds))
            ours |= {name: (max(means), max(stds), np.ravel(inside))} if route == "Calibrate" else {}
            rows.append(
                {"problem": name, "runs": CASES[name].budget, "route": route}
                | {"mean": with_error(means), "worst mean": max(means)}
                | {"deviation": with_error(stds), "worst deviation": max(stds)}
                | {"cover": np.mean(inside) if np.size(inside) else np.nan}
            )
        standings += [(name, rival, standing(logs["Calibrate"], logs[rival])) for rival in [*logs][1:]]
    method = (
        f"Against importance sampling on the simulator itself, over {len(seeds)} seeds that each draw a truth from the "
        "prior, and a noise. *Mean* is the largest error of an input's mean, in exact deviations, and *deviation* the "
        "largest relative error of a deviation; ± is a standard error. *Cover* is the share of 95% intervals that hold "
        "the truth. The banana is curved, and two decays has two modes. The control is our own posterior from a "
        "hypercube of as many runs. surmise (PCGP, 4 seeds) has such a hypercube, and its chain is started in the "
        "exact posterior. It refuses the banana's two measurements. Routes are compared by the logarithm of the larger "
        "of the two errors."
    )
    targets = {
        f"{name}: means within 0.2 deviations and deviations within 15%, on every seed": mean < 0.2 and std < 0.15
        for name, (mean, std, _) in ours.items()
    }
    cover = np.concatenate([inside for *_, inside in ours.values()]).mean()
    targets["95% intervals hold the truth 88% of the time"] = cover >= 0.88
    return Table("The posterior", method, rows, targets, standings)


def hardship(name: str, kind: str, seed: int) -> tuple[list[bool], bool]:
    """Which intervals hold the truth, and whether the result says that it does not fit."""
    case, rng = CASES[name], np.random.default_rng([seed, 5])
    truth, observed = case.test(seed)
    if "wrong simulator" in kind:  # a Gaussian kernel, which is not the one that the discrepancy assumes
        waves = np.outer(np.linspace(0, 1, len(observed)), rng.normal(0, 5, 200)) + rng.uniform(0, 2 * np.pi, 200)
        observed = observed + 3 * case.noise_std * np.cos(waves).sum(axis=1) / 10
    goal = gs.Calibrate(observed, None if "estimated" in kind else case.noise_std, discrepancy="discrepancy" in kind)
    result = _calibrated(case, goal, seed, 3 * len(truth) + 3 if kind == "few runs" else case.budget * 4 // 5)
    return _covered(result, truth), not result.fits


def _hardships(quick: bool) -> Table:
    kinds = ("few runs", "estimated noise", "wrong simulator", "wrong simulator, with discrepancy")
    seeds, rows = range(_FIRST_SEED, _FIRST_SEED + (1 if quick else 12)), []
    names = ["resonance"] if quick else ["two decays", "swing", "resonance"]
    for kind in kinds:
        cases = [(name, kind, seed) for name in names for seed in seeds]
        inside, warned = zip(*each(hardship, cases), strict=True)
        shares = [np.mean(one) for one in inside]
        rows.append({"case": kind, "cover": np.mean(shares), "±": np.std(shares) / len(shares) ** 0.5})
        rows[-1]["says that it does not fit"] = np.mean(warned)
    method = (
        f"Two decays, swing and resonance, {len(seeds)} seeds each; ± is a standard error. Few runs are 3 an input "
        "and 3 more; the other rows have 8 an input or more. The wrong simulator lacks a smooth random function three "
        "times the size of the noise; where the inputs can mimic that, nothing shows it."
    )
    targets = {f"{row['case']}: cover of 88%": row["cover"] >= 0.88 for row in rows if row["case"] != kinds[2]}
    return Table("Intervals in harder cases", method, rows, targets)


def field_errors(route: str, seed: int) -> tuple[float, float]:
    """The NRMSE and the cover of a model of the field from 40 runs."""
    case, points = Case(dict(spill_field.inputs), spill_field, None, 40), qmc.Sobol(4, seed=0).random(256)
    U, truth = qmc.LatinHypercube(4, seed=seed).random(40), spill_field(case.placed(points))
    if route == "surmise, hypercube":
        mean, std = surmise_prediction(U, spill_field(case.placed(U)), points, seed)
    else:
        study = gs.Study(case.inputs, gs.Approximate(), seed=seed, outputs=[gs.Output("c", size=1000)])
        if "hypercube" in route:
            study.tell(case.placed(U), spill_field(case.placed(U)))
        mean, std = study.run(spill_field, 40).predict(case.placed(points), return_std=True)
    error = np.sqrt(np.mean((mean - truth) ** 2) / truth.var(axis=0).mean())
    return float(error), float(np.mean(np.abs(mean - truth) <= 1.96 * std))


def _field(quick: bool) -> Table:
    seeds, found = range(_FIRST_SEED, _FIRST_SEED + (2 if quick else 12)), {}
    for route in ("Approximate, hypercube", "Approximate, its own runs", "surmise, hypercube"):
        found[route] = np.array(each(field_errors, [(route, seed) for seed in seeds])).T
    rows = [{"route": key, "NRMSE": with_error(e), "cover": with_error(c)} for key, (e, c) in found.items()]
    method = (
        f"The spill field of 1,000 values from 40 runs, at 256 Sobol points: mean ± standard error over {len(seeds)} "
        "seeds. NRMSE is the error over the spread about the mean field. Most of it is at a front that moves."
    )
    (error, cover), own, peer = found.values()
    targets = {
        "NRMSE of 0.45, to two digits, with 90% cover": min(error.mean(), own[0].mean()) < 0.455
        and min(cover.mean(), own[1].mean()) >= 0.9,
        "ahead of surmise on the same runs": leads(error, peer[0]),
    }
    return Table("A field", method, rows, targets, [("the spill", "surmise", standing(error, peer[0]))])


def long_curves(goal: str) -> dict[str, Any]:
    """The seconds of a step and of a result, with 200 stored runs of 10,000 values."""
    case, times, rng = CASES["two peaks"], np.linspace(0, 6, 10_000), np.random.default_rng(0)

    def simulator(x: Array) -> Array:
        return sum(height * np.exp(-(((times - place) / width) ** 2)) for height, place, width in x.reshape(2, 3))

    truth, _ = case.test(_FIRST_SEED)
    goals = {"Calibrate": gs.Calibrate(simulator(truth) + rng.normal(0, 0.05, 10_000), 0.05)}
    goals |= {"Approximate": gs.Approximate(), "Minimize the peak": gs.Minimize(objective="max(y)")}
    with tempfile.TemporaryDirectory() as folder:
        study = gs.Study(case.inputs, goals[goal], path=Path(folder) / "s.gpseq", outputs=[gs.Output("y", size=10_000)])
        for x in [*gs.design(case.inputs, 100), *(truth + rng.normal(0, 0.003, (96, 6)))]:
            study.tell(x, simulator(x))
        marks = [time.process_time()]
        for _ in range(4):
            study.tell(x := study.ask()[0], simulator(x))
            marks.append(time.process_time())
        repr(study.result())
    return {"goal": goal, "slowest step, s": np.diff(marks).max(), "result, s": time.process_time() - marks[-1]}


def _scale(quick: bool) -> Table:
    goals = ["Calibrate", "Approximate", "Minimize the peak"][: 1 if quick else None]
    rows = [row | {"MB": peak} for row, peak in (isolated(long_curves, goal) for goal in goals)]
    met = all(row["slowest step, s"] < 5 and row["MB"] < 1000 for row in rows)
    method = "200 stored runs of 10,000 values, with six inputs. Memory is the whole process's peak."
    return Table("Long curves", method, rows, {"a step takes under 5 s and 1 GB": met})


def run(quick: bool) -> list[Table]:
    return [part(quick) for part in (_best_fit, _posterior, _hardships, _field, _scale)[: 3 if quick else None]]
