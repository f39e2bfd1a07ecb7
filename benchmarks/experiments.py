"""Calibration to real records: several experiments, errors that are not normal, and random simulators."""

import warnings
from functools import cache
from typing import Any

import numpy as np
from scipy import signal

import gpseq as gs
from benchmarks.calibration_problems import CASES
from benchmarks.experiment_problems import RANDOM, TRIALS
from benchmarks.harness import Table, each
from benchmarks.ties import leads, standing, with_error
from gpseq.numerics.arrays import Array

_FIRST_SEED = 100  # the defaults were chosen on seeds below 20
_FURTHER_RUNS = 12


def _seeds(count: int, quick: bool) -> range:
    return range(_FIRST_SEED, _FIRST_SEED + (2 if quick else count))


@cache
def _case(name: str, seed: int, has_extra: bool) -> tuple[Array, dict[str, Array], Array]:
    """The truth, the table and draws from the exact posterior."""
    trial = TRIALS[name]
    tests = [*trial.tests, trial.extra] if has_extra else trial.tests
    truth, table = trial.table(seed, tests)
    return truth, table, trial.exact(truth, table, tests, 2000)


def end_error(result: Any, exact: Array) -> float:
    """The largest error of an end of a 95% interval, in exact deviations."""
    ends = np.transpose([*result.intervals.values()])
    return float((np.abs(ends - np.quantile(exact, [0.025, 0.975], axis=0)) / exact.std(axis=0)).max())


def several_experiments(name: str, seed: int) -> dict[str, float]:
    trial, (truth, table, exact) = TRIALS[name], _case(name, seed, False)
    study = trial.study(table, seed)
    result = study.run(trial.run, trial.budget)
    found = {"own runs": end_error(result, exact), "notes": float(bool(result.notes))}
    found["hypercube"] = end_error(trial.study(table, seed, n_initial=trial.budget).run(trial.run, trial.budget), exact)
    if not trial.deviations and (runs := trial.budget // len(trial.tests)) > 2 * len(truth) + 2:
        whole = gs.Study(trial.unknowns, gs.Calibrate(table["y"], table["std"]), seed=seed)
        result_of_whole = whole.run(lambda x: np.hstack([trial.simulator(x, *test) for test in trial.tests]), runs)
        found["every test in each run"] = end_error(result_of_whole, exact)

    rng, (low, high) = np.random.default_rng(seed), np.transpose([*trial.conditions.values()])
    factors = [trial.narrowing(exact, setting) for setting in rng.uniform(low, high, (40, len(low)))]
    found["advised"] = trial.narrowing(exact, np.array([*result.next_experiment.values()]))
    found["at random"], found["best"] = float(np.mean(factors)), min(*factors, found["advised"])

    setting, _ = trial.extra
    clean = trial.simulator(truth, setting + trial.spreads * rng.standard_normal(len(setting)), trial.at)
    new = clean + trial.noise * np.abs(clean).max() * rng.standard_normal((20, len(clean)))
    with warnings.catch_warnings(action="ignore"):
        band = result.band("y", given=dict(zip(trial.conditions, setting, strict=True)))
    found["band holds"] = float(np.mean((band.low <= new) & (new <= band.high)))

    _, table, exact = _case(name, seed, True)
    study.amend(goal=trial.goal(table))
    return found | {"one more test": end_error(study.run(trial.run, trial.budget + _FURTHER_RUNS), exact)}


def _experiments(quick: bool) -> list[Table]:
    seeds, names = _seeds(10, quick), ["reactions in series"] if quick else [*TRIALS]
    figures = {}
    for name in names:
        cases = each(several_experiments, [(name, seed) for seed in seeds])
        figures[name] = {key: np.array([case[key] for case in cases]) for key in cases[0]}

    def rows(*keys: str) -> list[dict[str, Any]]:
        return [
            {"problem": name, "solves": TRIALS[name].budget} | {key: with_error(own[key]) for key in keys if key in own}
            for name, own in figures.items()
        ]

    controls = ("hypercube", "every test in each run")
    posterior = Table(
        "Several experiments",
        "The largest error of an end of a 95% interval, in deviations of the exact posterior: mean ± standard error "
        f"over {len(seeds)} seeds, each with its own truth. The two samples alone differ by about 0.15. The controls "
        "have as many solves: one hypercube shared among the tests, and runs that each solve every test. Then one "
        f"more test is added, with {_FURTHER_RUNS} more solves. *Notes* is the fraction of results that have one.",
        rows("own runs", *controls, "one more test", "notes"),
        {
            f"shock tube, {key}: ends within 0.3 deviations": bool(figures["shock tube"][key].mean() < 0.3)
            for key in ("own runs", "one more test")
            if "shock tube" in figures
        },
        [
            (name, control, standing(np.log(own["own runs"]), np.log(own[control])))
            for name, own in figures.items()
            for control in controls
            if control in own
        ],
    )
    advice = Table(
        "The next experiment",
        "The factor by which one more test narrows the intervals, by the true simulator: at the conditions advised, "
        "at 40 random ones, and at the best of all those. *Band holds* is the fraction of new readings, at conditions "
        "that were not tested, inside the 95% band. The studies are those of the table above.",
        rows("advised", "at random", "best", "band holds"),
        {"the bands hold 90% of new readings": bool(min(own["band holds"].mean() for own in figures.values()) > 0.9)},
        [(name, "random conditions", standing(own["advised"], own["at random"])) for name, own in figures.items()],
    )
    return [posterior, advice]


_DECAY_TIMES = np.linspace(0, 6, 40)


def _decay(x: Array) -> Array:
    return x[0] * np.exp(-x[1] * _DECAY_TIMES)


def _spiked(seed: int) -> list[float]:
    """How far two spikes move the fit, in deviations, with Student's errors and with normal ones."""
    case, rng = CASES["swing"], np.random.default_rng([seed, 6])
    _, clean = case.test(seed)
    spiked = clean.copy()
    spiked[rng.choice(len(clean), 2, replace=False)] += 25 * case.noise_std
    plain, *others = (
        gs.Study(case.inputs, goal, seed=seed).run(case.simulator, 32)
        for goal in (gs.Calibrate(clean), gs.Calibrate(spiked, errors="student"), gs.Calibrate(spiked))
    )
    return [float(np.sqrt(np.mean(((one.x - plain.x) / plain.samples.std(axis=0)) ** 2))) for one in others]


def _scattered(seed: int) -> list[float]:
    """The error of a decay's rate under 25% of scatter, with lognormal errors and with normal ones."""
    readings = _decay([2, 0.8]) * np.random.default_rng([seed, 7]).lognormal(0, 0.25, len(_DECAY_TIMES))
    goals = [gs.Calibrate(readings, errors=kind) for kind in ("lognormal", "normal")]
    return [abs(gs.Study([(0.5, 5), (0.2, 2)], goal, seed=seed).run(_decay, 16).x[1] - 0.8) for goal in goals]


def _misses(result: Any, truth: Array) -> float:
    low, high = np.transpose([*result.intervals.values()])
    return float(np.mean((truth < low) | (truth > high)))


def _drifting(seed: int) -> list[float]:
    """The fraction of intervals that miss under a correlation of 0.7, with "ar1" errors and with normal ones."""
    case, rng = CASES["resonance"], np.random.default_rng([seed, 8])
    truth, clean = case.test(seed, noisy=False)
    errors = signal.lfilter([np.sqrt(1 - 0.7**2)], [1, -0.7], rng.normal(0, case.noise_std, 200))[-len(clean) :]
    goals = [gs.Calibrate(clean + errors, errors=kind) for kind in ("ar1", "normal")]
    return [_misses(gs.Study(case.inputs, goal, seed=seed).run(case.simulator, 22), truth) for goal in goals]


def _errors(quick: bool) -> list[Table]:
    seeds, rows, targets, standings = _seeds(20, quick), [], {}, []
    for function, kind, measure, limit in [
        (_spiked, "student", "two spikes in 80 readings: shift from the clean fit, in deviations", 0.5),
        (_scattered, "lognormal", "25% scatter on a decay: error of the rate", 0.015),
        (_drifting, "ar1", "lag-one correlation of 0.7: fraction of 95% intervals that miss", 0.12),
    ]:
        own, normal = np.transpose(each(function, zip(seeds)))
        rows.append({"case": measure, "errors=": kind, "with those": with_error(own), "normal": with_error(normal)})
        targets[f"{measure} under {limit}"] = bool(own.mean() < limit)
        standings.append((kind, "normal errors", standing(own, normal)))
    method = f"Mean ± standard error over {len(seeds)} seeds. Each study chooses its runs and estimates the noise."
    return [Table("Errors of measurement", method, rows, targets, standings)]


def random_record(name: str, route: str, seed: int, runs: int = 60) -> tuple[float, float, bool]:
    """The fraction of intervals that miss, their mean width over the prior's, and whether there is a note."""
    (inputs, sizes, simulate), rng = RANDOM[name], np.random.default_rng([seed, 9])
    low, high = np.transpose([*inputs.values()])
    truth = low + rng.uniform(0.15, 0.85, len(low)) * (high - low)
    observed, is_random = dict(zip(sizes, simulate(truth, rng), strict=True)), route != "scatter left out"
    outputs = [gs.Output(name, size=size, random=is_random) for name, size in sizes.items()]
    options = {"n_initial": runs} if route == "hypercube" else {}
    if is_random:
        study = gs.Study(inputs, gs.Calibrate(observed), outputs=outputs, seed=seed, **options)
        result = study.run(lambda x: dict(zip(sizes, simulate(x, rng), strict=True)), runs)
    else:  # one fixed stream makes the simulator deterministic
        study = gs.Study(inputs, gs.Calibrate(observed), surrogate=gs.Kriging(noise=0), outputs=outputs, seed=seed)
        result = study.run(lambda x: dict(zip(sizes, simulate(x, np.random.default_rng(seed)), strict=True)), 25)
    widths = np.ptp([*result.intervals.values()], axis=1) / (high - low)
    return _misses(result, truth), float(widths.mean()), bool(result.notes)


def _random(quick: bool) -> list[Table]:
    seeds, rows, misses = _seeds(10, quick), [], {}
    for name, (_, sizes, _) in [*RANDOM.items()][: 1 if quick else None]:
        for route in ("own runs", "hypercube", "scatter left out")[: 3 if all(sizes.values()) else 2]:
            missed, widths, notes = np.transpose(each(random_record, [(name, route, seed) for seed in seeds]))
            misses.setdefault(route, []).extend(missed)
            rows.append({"simulator": name, "route": route, "cover": with_error(1 - missed)})
            rows[-1] |= {"width": with_error(widths), "notes": notes.mean()}
    method = (
        f"The record is one run at a truth that each of {len(seeds)} seeds draws. *Cover* is the fraction of 95% "
        "intervals that hold it, and *width* is theirs over the prior's; ± is a standard error. The studies have "
        "`random=True` and 60 runs. The control fixes the simulator's seed and fits that one path in 25 runs."
    )
    targets = {
        "95% intervals hold the truth 88% of the time": bool(np.mean(misses["own runs"]) <= 0.12),
        "they miss less often than the control's": leads(misses["own runs"], misses["scatter left out"]),
    }
    return [Table("Calibrating a random simulator", method, rows, targets)]


def run(quick: bool) -> list[Table]:
    return [*_experiments(quick), *_errors(quick), *_random(quick)]
