"""Probabilities, quantiles, designs and optima of random simulators, beside plain Monte Carlo and hetGPy."""

from collections.abc import Callable
from functools import cache
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri

import gpseq as gs
from benchmarks.cheaper_problems import FIRST_SEED
from benchmarks.harness import Table, each, here, timed
from benchmarks.random_problems import FRESH, PROBLEMS, RATE, SCATTERS, Bowl, oscillator, outputs_of, queue
from benchmarks.ties import standing, with_error
from gpseq.models.quantity_model import QuantityModel
from gpseq.numerics.arrays import Array

_BATCH, _LEVEL, _PGAS = 10, 0.95, (0.2, 0.25, 0.3, 0.35)
_PLAIN, _PEER = "plain Monte Carlo", "hetGPy"


def _campaign(study: gs.Study, simulator: Callable[..., Array], runs: int) -> Any:
    """Batches of runs, each with its own seed, which is the last input."""
    while len(study.Y) < runs:
        X = study.ask(min(_BATCH, runs - len(study.Y)))
        study.tell(X, [simulator(*x[:-1, None], np.random.default_rng(int(x[-1])))[0] for x in X])
    return study.result()


def _truth(name: str, question: str) -> float:
    y = outputs_of(name)
    return float(np.quantile(y, _LEVEL) if question == "quantile" else (y > PROBLEMS[name].limit).mean())


@cache
def _true_fragility() -> Array:
    return np.array([(oscillator(np.full(40_000, pga), np.random.default_rng(0)) > 4).mean() for pga in _PGAS])


def ours(name: str, question: str, seed: int) -> dict[str, Any]:
    problem = PROBLEMS[name]
    goal = gs.Quantile(_LEVEL) if question == "quantile" else gs.FailureProbability(problem.limit)
    result = _campaign(gs.Study(problem.inputs | {"seed": gs.Seed()}, goal, seed=seed), problem.simulator, problem.runs)
    found = {"estimate": result.precision()[0], "interval": result.interval, "noted": bool(result.notes)}
    return found | ({"curve": np.array(result.given("pga", _PGAS))} if name == "earthquake" else {})


def rival(who: str, name: str, question: str, seed: int) -> float:
    """The estimate from runs that follow the inputs' distributions: by counting, or from hetGPy's normal runs."""
    problem, rng = PROBLEMS[name], np.random.default_rng(seed)
    X, y = problem.sample(problem.runs, rng)
    if who == _PLAIN:
        return float(np.quantile(y, _LEVEL) if question == "quantile" else (y > problem.limit).mean())
    from hetgpy import hetGP

    # It is given the logarithm of a positive output, as a careful user would do.
    forward, back = (np.log, np.exp) if y.min() > 0 else (np.asarray, np.asarray)
    low, span, model = X.min(axis=0), np.ptp(X, axis=0), hetGP()
    model.mle((X - low) / span, forward(y), covtype="Matern5_2", settings={"trace": -1})
    points = gs.Space(problem.inputs).from_uniform(stats.qmc.Sobol(X.shape[1], seed=0).random(2**12))
    predicted = model.predict((gs.Space(problem.inputs).decode(points) - low) / span)
    mean, std = predicted["mean"], np.sqrt(predicted["sd2"] + predicted["nugs"])
    if question == "quantile":
        return float(back(np.quantile(mean + std * ndtri(rng.random((64, len(mean)))), _LEVEL)))
    return float(ndtr((mean - forward(problem.limit)) / std).mean())


def _answers(cases: list[tuple[str, str]], seeds: range, peer_seeds: range) -> list[Table]:
    rows, standings, held, noted, ratios, medians, curves = [], [], {}, [], {}, {}, []
    for name, question in cases:
        truth, found = _truth(name, question), each(ours, [(name, question, seed) for seed in seeds])
        errors = {"gpseq": np.abs(np.array([one["estimate"] for one in found]) / truth - 1)}
        errors[_PLAIN] = np.abs(np.array([rival(_PLAIN, name, question, seed) for seed in range(400)]) / truth - 1)
        peer = each(rival, [(_PEER, name, question, seed) for seed in peer_seeds], peers=[_PEER])
        errors[_PEER] = np.abs(np.array(peer) / truth - 1)
        held[name, question] = np.array([one["interval"][0] <= truth <= one["interval"][1] for one in found])
        noted += [one["noted"] for one in found]
        ratios[name, question], medians[name] = (
            errors["gpseq"].mean() / errors[_PLAIN].mean(),
            np.median(errors["gpseq"]),
        )
        curves += [one["curve"] for one in found if "curve" in one]
        row = {"problem": name, "answer": question, "truth": truth, "runs": PROBLEMS[name].runs}
        row |= {who: with_error(100 * own) for who, own in errors.items()}
        rows.append(row | {"intervals hold": f"{held[name, question].sum()} of {len(seeds)}"})
        standings += [(f"{name}, {question}", who, standing(errors["gpseq"], errors[who])) for who in (_PLAIN, _PEER)]
    method = (
        f"The mean error in percent, over {len(seeds)} seeds, with runs in batches of {_BATCH}. The quantile is at "
        f"{_LEVEL}. Plain Monte Carlo has as many runs, and 400 seeds. hetGPy is fitted to such runs, on a log scale "
        f"if they are positive, with {len(peer_seeds)} seeds. {', '.join(FRESH).capitalize()} were written after the "
        f"defaults were chosen. {np.mean(noted):.0%} of the results have a note."
    )
    queue_ratio = max(ratio for (name, _), ratio in ratios.items() if name == "queue")
    targets = {
        "90% of intervals hold": np.mean([*held.values()]) >= 0.9,
        f"0.7 of plain Monte Carlo's error on the queue ({queue_ratio:.2f})": queue_ratio <= 0.7,
        "a median error of 15% over the earthquake hazard": medians.get("earthquake", 1) <= 0.15,
        "a median error of 25% on the rare overload": medians.get("overload", 1) <= 0.25,
    }
    return [Table("Probabilities and quantiles of a run", method, rows, targets, standings), _fragility(curves)]


def _fragility(curves: list[Array]) -> Table:
    (probability, low, high), truth = np.transpose(curves, (1, 2, 0)), _true_fragility()[:, None]
    errors, held = np.abs(probability - truth), (low <= truth) & (truth <= high)
    rows = [
        {
            "pga": pga,
            "truth": truth[k, 0],
            "mean error": with_error(errors[k]),
            "bands hold": f"{held[k].sum()} of {len(curves)}",
        }
        for k, pga in enumerate(_PGAS)
    ]
    targets = {
        "a mean error within 0.05 at each": errors.mean(axis=1).max() <= 0.05,
        "90% of bands hold": held.mean() >= 0.9,
    }
    return Table("A fragility curve", "`given` on the earthquake's results above, at 160 runs.", rows, targets)


def design(declared: bool, seed: int) -> tuple[float, bool]:
    """The true probability at the speed that is found, and whether its interval holds that."""
    goal, inputs = gs.ReliableMinimize("speed", "wait > 4", 0.05), {"speed": (1, 2), "rate": RATE}
    if declared:
        result = _campaign(gs.Study(inputs | {"seed": gs.Seed()}, goal, seed=seed), queue, 200)
    else:
        study, rng = (
            gs.Study(inputs, goal, surrogate=gs.Kriging(noise="estimate"), seed=seed),
            np.random.default_rng(seed),
        )
        study.tell(X := gs.design(inputs, 200, seed=seed), queue(*X.T, rng))
        result = study.result()
    rng = np.random.default_rng(0)
    truth = float((queue(result.x[0], RATE.rvs(100_000, random_state=rng), rng) > 4).mean())
    return truth, result.interval[0] <= truth <= result.interval[1]


def _designs(seeds: range) -> Table:
    found = {declared: np.array(each(design, [(declared, seed) for seed in seeds])) for declared in (True, False)}
    right = {declared: (own[:, 0] >= 0.03) & (own[:, 0] <= 0.065) for declared, own in found.items()}
    rows = [
        {
            "scatter": "declared" if declared else "taken for noise",
            "true probability": with_error(own[:, 0]),
            "from 0.03 to 0.065": f"{right[declared].sum()} of {len(seeds)}",
            "intervals hold": f"{own[:, 1].sum():.0f} of {len(seeds)}",
        }
        for declared, own in found.items()
    ]
    method = (
        "The slowest machine whose queue waits over 4 in at most 5% of shifts, at 200 runs. The control is kriging "
        "with an estimated noise on a Latin hypercube."
    )
    ranking = [("the queue", "the control", standing(*(np.abs(own[:, 0] - 0.05) for own in found.values())))]
    return Table(
        "A reliable design", method, rows, {"from 0.03 to 0.065 in 8 seeds of 10": right[True].mean() >= 0.8}, ranking
    )


def _cost(common: bool, speed: Array, rng: np.random.Generator) -> Array:
    """Waiting and the machine. Without `common`, each speed meets other parts even with the same seed."""
    rng = rng if common else np.random.default_rng([rng.integers(2**31), int(1e9 * speed[0])])
    return queue(speed, np.ones(len(speed)), rng) + 3 * speed


@cache
def _mean_costs() -> tuple[Array, Array]:
    speeds = np.linspace(1, 3, 81)
    return speeds, np.array([_cost(True, np.full(20_000, speed), np.random.default_rng(0)).mean() for speed in speeds])


def optimum(common: bool, seeded: bool, seed: int) -> tuple[float, bool]:
    """The regret, and whether the reported value is within two deviations of the mean over fresh seeds."""
    if seeded:
        study = gs.Study({"speed": (1, 3), "seed": gs.Seed()}, gs.Minimize(), seed=seed)
        result = study.run(lambda x: _cost(common, x[:1], np.random.default_rng(int(x[1])))[0], 40, progress=False)
    else:
        study, rng = (
            gs.Study({"speed": (1, 3)}, gs.Minimize(), seed=seed, outputs=[gs.Output("y", random=True)]),
            np.random.default_rng(seed),
        )
        result = study.run(lambda x: _cost(True, x, rng)[0], 40, progress=False)
    true = float(np.interp(result.x[0], *_mean_costs()))
    return true - _mean_costs()[1].min(), abs(result.fun - true) <= 2 * result.std


def _optima(seeds: range) -> Table:
    cases = {"fresh seeds only": (True, False), "a Seed": (True, True), "a Seed that does not help": (False, True)}
    found = {label: np.array(each(optimum, [(*case, seed) for seed in seeds])) for label, case in cases.items()}
    logs = {label: np.log10(own[:, 0] + 1e-3) for label, own in found.items()}
    rows = [
        {
            "study": label,
            "log10 regret": with_error(logs[label]),
            "value holds": f"{own[:, 1].sum():.0f} of {len(seeds)}",
        }
        for label, own in found.items()
    ]
    standings = [(label, "fresh seeds only", standing(logs[label], logs["fresh seeds only"])) for label in [*cases][1:]]
    method = (
        "The speed with the lowest mean wait plus 3 times the speed, at 40 runs. Regrets have 0.001 added. "
        "A value holds if it is within two of its deviations of the mean over fresh seeds."
    )
    held = np.mean([own[:, 1] for own in found.values()])
    return Table("Common seeds", method, rows, {"90% of values hold": held >= 0.9}, standings)


def value_errors(scatter: str, seed: int) -> tuple[float, float, float]:
    """The error of an optimum's value, its stated deviation, and what that would be without the rival kriging."""
    bowl, rng, outputs = Bowl(scatter, seed), np.random.default_rng(seed), [gs.Output("y", random=True)]
    study, control = (gs.Study([(0, 1)] * bowl.inputs, gs.Minimize(), outputs=outputs, seed=seed) for _ in range(2))
    result = study.run(lambda x: bowl.run(x, rng), 30 + 10 * bowl.inputs, progress=False)
    with patch.object(QuantityModel, "_has_rival", False):
        control.tell(study.X, study.Y)
        return abs(result.fun - bowl.mean(result.x)), result.std, control.result().std


def _values(seeds: range) -> Table:
    found = np.reshape(each(value_errors, product(SCATTERS, seeds)), (len(SCATTERS), -1, 3))
    rows, stds = [], found[..., 1:]
    ratios = found[..., :1] / stds
    for scatter, own, sizes in zip(
        [*SCATTERS, "all"], [*ratios, np.vstack(ratios)], [*stds, np.vstack(stds)], strict=True
    ):
        row = {"scatter": scatter, "value holds": [with_error(one <= 2) for one in own.T]}
        rows.append(row | {"over 4 deviations off": (own > 4).sum(axis=0).tolist()})
        rows[-1]["median deviation"] = np.median(sizes, axis=0).tolist()
    method = (
        f"{len(seeds)} generated problems of each kind, with one to three inputs and 40 to 60 runs. A growing scatter "
        "changes 20-fold to 1,000-fold across the box. A value holds if it is within two of its deviations of the true "
        "mean at the answer. Each cell gives the default / the same runs without the rival kriging."
    )
    missed = np.vstack(ratios).T > 2
    standings = [("an optimum's value", "kriging without its rival", standing(*missed.astype(float)))]
    return Table(
        "The value of a random optimum", method, rows, {"90% of values hold": missed[0].mean() <= 0.1}, standings
    )


def suggestion(name: str) -> float:
    problem = PROBLEMS[name]
    study = gs.Study(problem.inputs, gs.FailureProbability(problem.limit), outputs=[gs.Output("y", random=True)])
    X, y = problem.sample(problem.runs + 5, np.random.default_rng(0))
    study.tell(X[:-5], y[:-5])
    seconds = []
    for row in range(-5, 0):
        study.tell(X[[row]], y[[row]])
        seconds.append(timed(study.ask)[0])
        study.discard([run.number for run in study.runs if run.y is None])
    return float(np.median(seconds))


def run(quick: bool) -> list[Table]:
    seeds, peer_seeds = (range(FIRST_SEED, FIRST_SEED + (1 if quick else count)) for count in (12, 10))
    cases = [("queue", "quantile"), ("outbreak", "quantile"), *((name, "probability") for name in PROBLEMS)]
    tables = [*_answers(cases[2:4] if quick else cases, seeds, peer_seeds), _designs(seeds), _optima(seeds)]
    tables.append(_values(range(FIRST_SEED, FIRST_SEED + (2 if quick else 30))))
    seconds = {name: here(suggestion, name) for name in ("queue", "overload", "roof")}
    rows = [{"problem": name, "runs": PROBLEMS[name].runs, "seconds": own} for name, own in seconds.items()]
    target = {"at most 0.5 s": max(seconds.values()) <= 0.5}
    return [*tables, Table("The time of a suggestion", "The median CPU time of five, with the fit.", rows, target)]
