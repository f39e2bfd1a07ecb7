"""Default minimisation beside egobox, Optuna and BoTorch: regret on Branin, Hartmann-6 and the BBOB suite, and time."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import qmc

import gpseq as gs
from benchmarks.harness import Table, each, timed
from benchmarks.kriging_peers import botorch_model
from gpseq.numerics.arrays import Array
from gpseq.problems import branin, hartmann6

Function = Callable[[Array], float]
Bounds = list[tuple[float, float]]


def _gpseq(f: Function, bounds: Bounds, initial: int, budget: int, seed: int, **options: Any) -> float:
    return gs.minimize(f, bounds, budget, n_initial=initial, seed=seed, progress=False, **options).fun


def _egobox(f: Function, bounds: Bounds, initial: int, budget: int, seed: int) -> float:
    import egobox

    seen: list[float] = []

    def batch(X: Array) -> Array:
        seen.extend(f(x) for x in X)
        return np.array(seen[-len(X) :])[:, None]

    try:
        egobox.Egor([list(pair) for pair in bounds], n_doe=initial).minimize(
            batch, max_iters=budget - initial, seed=seed
        )
    except BaseException as error:  # a Rust panic is no Exception; it keeps the best run it had reached
        if isinstance(error, KeyboardInterrupt) or len(seen) < initial:
            raise
    return min(seen[:budget])


def _optuna(f: Function, bounds: Bounds, initial: int, budget: int, seed: int) -> float:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.GPSampler(seed=seed, n_startup_trials=initial, deterministic_objective=True)
    study = optuna.create_study(sampler=sampler)
    study.optimize(lambda trial: f(np.array([trial.suggest_float(f"x{k}", *b) for k, b in enumerate(bounds)])), budget)
    return study.best_value


def _botorch(f: Function, bounds: Bounds, initial: int, budget: int, seed: int) -> float:
    import torch
    from botorch.acquisition import LogExpectedImprovement
    from botorch.optim import optimize_acqf

    torch.manual_seed(seed)
    (low, high), cube = np.transpose(bounds), torch.tensor([[0.0, 1.0]] * len(bounds), dtype=torch.float64).T
    U = list(qmc.LatinHypercube(len(bounds), seed=seed).random(initial))
    y = [f(low + (high - low) * u) for u in U]
    while len(y) < budget:
        gain = LogExpectedImprovement(botorch_model(np.array(U), np.array(y)), min(y), maximize=False)
        U.append(optimize_acqf(gain, cube, q=1, num_restarts=10, raw_samples=512)[0].numpy()[0])
        y.append(f(low + (high - low) * U[-1]))
    return min(y)


OPTIMISERS: dict[str, Callable[..., float]] = {
    "gpseq": _gpseq,
    "gpseq, plain EI": lambda *arguments: _gpseq(*arguments, strategy="greedy"),
    "egobox": _egobox,
    "Optuna": _optuna,
    "BoTorch": _botorch,
}
_warm: set[str] = set()


def regret(optimiser: str, problem: str | tuple[int, int], seed: int) -> tuple[float, float]:
    """The regret of one run on "branin", "hartmann6" or a BBOB (function, dimension), and seconds a suggestion."""
    warnings.simplefilter("ignore")
    if optimiser not in _warm:
        OPTIMISERS[optimiser](lambda x: float(x @ x), [(-1.0, 2.0)] * 2, 10, 12, 0)
        _warm.add(optimiser)
    if isinstance(problem, str):
        known, initial, budget = (branin, 10, 40) if problem == "branin" else (hartmann6, 20, 80)
        f, bounds, least = known, list(known.inputs.values()), known.known["minimum"]
    else:
        import ioh

        f = ioh.get_problem(problem[0], instance=seed + 1, dimension=problem[1])
        bounds, least = [(-5.0, 5.0)] * problem[1], f.optimum.y
        initial, budget = (10, 40) if problem[1] == 2 else (15, 60)
    seconds, best = timed(lambda: OPTIMISERS[optimiser](lambda x: float(f(x)), bounds, initial, budget, seed))
    return max(best - least, 1e-12), seconds / (budget - initial)


def _classic(quick: bool) -> Table:
    rows = []
    for optimiser in ("gpseq", "egobox") if quick else OPTIMISERS:
        seeds = range(1 if quick else {"gpseq": 30, "egobox": 30}.get(optimiser, 10))
        found = np.array(each(regret, [(optimiser, name, seed) for name in ("branin", "hartmann6") for seed in seeds]))
        first, second = np.split(found, 2)
        rows.append(
            {
                "optimiser": optimiser,
                "seeds": len(seeds),
                "Branin regret": float(np.median(first[:, 0])),
                "H6 solved": int((second[:, 0] < 0.01).sum()),
                "seconds a suggestion": float(np.median(second[:, 1])),
            }
        )
    ours, peer = (row for row in rows if row["optimiser"] in ("gpseq", "egobox"))
    share = ours["seconds a suggestion"] / peer["seconds a suggestion"]
    method = (
        "Default settings. Median regret on Branin after 10 + 30 runs; seeds in which the regret on Hartmann-6 is "
        "under 0.01 after 20 + 60 runs, and the time a suggestion takes there. Optuna is its GPSampler, told that the "
        'objective is deterministic. BoTorch maximises LogEI from 10 starts. Plain EI is `strategy="greedy"`.'
    )
    targets = {
        "Branin regret at or under egobox's, and under 4e-7": ours["Branin regret"] <= min(peer["Branin regret"], 4e-7),
        "Hartmann-6 solved in 24 of 30 seeds": ours["H6 solved"] >= 0.8 * ours["seeds"],
        f"half egobox's time a suggestion ({share:.2f} of it)": share <= 0.5,
    }
    return Table("Minimisation", method, rows, targets)


def _suite(quick: bool) -> Table:
    optimisers, functions, seeds = (
        ["gpseq", "egobox", "Optuna"],
        range(1, 2 if quick else 25),
        range(1 if quick else 3),
    )
    cases = [(name, (f, d), seed) for f in functions for d in (2, 5) for name in optimisers for seed in seeds]
    medians = np.median(np.array(each(regret, cases))[:, 0].reshape(len(functions), 2, 3, -1), axis=-1)
    rows = [
        {"function": f, "2 inputs": low.tolist(), "5 inputs": high.tolist()}
        for f, (low, high) in zip(functions, medians, strict=True)
    ]
    method = (
        f"Median regret of gpseq / egobox / Optuna over {len(seeds)} instances of each BBOB function, after 10 + 30 "
        "runs with 2 inputs and 15 + 45 with 5. Regrets are floored at 1e-12, and a tie is no win. The defaults were "
        "chosen on other instances and seeds."
    )
    targets = {}
    for k, peer in enumerate(optimisers[1:], 1):
        wins = medians[..., 0] < medians[..., k]
        targets[f"better than {peer} on most ({wins.sum()} of {wins.size})"] = wins.mean() > 0.5
    return Table("The BBOB suite", method, rows, targets)


def run(quick: bool) -> list[Table]:
    return [_classic(quick), _suite(quick)]
