"""gpseq, its peers and a control on one problem with bounds alone."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import qmc

import gpseq as gs
from benchmarks.harness import timed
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
    y, model = [f(low + (high - low) * u) for u in U], None
    while len(y) < budget:
        model = botorch_model(np.array(U), np.array(y), model)
        gain = LogExpectedImprovement(model, min(y), maximize=False)
        U.append(optimize_acqf(gain, cube, q=1, num_restarts=10, raw_samples=512)[0].numpy()[0])
        y.append(f(low + (high - low) * U[-1]))
    return min(y)


def _turbo(f: Function, bounds: Bounds, initial: int, budget: int, seed: int) -> float:
    """One trust region with Thompson sampling and the constants of Eriksson et al. (2019), on BoTorch's model."""
    import torch

    torch.manual_seed(seed)
    (low, high), rng, d, best = np.transpose(bounds), np.random.default_rng(seed), len(bounds), np.inf
    while budget:
        U = list(qmc.LatinHypercube(d, seed=rng).random(min(initial, budget)))
        y, side, streak, model = [f(low + (high - low) * u) for u in U], 0.8, 0, None
        while len(y) < budget and side >= 2**-7:
            model, centre = botorch_model(np.array(U), np.array(y), model), U[np.argmin(y)]
            scales = model.covar_module.lengthscale.detach().numpy().ravel()
            reach = side / 2 * scales / np.exp(np.log(scales).mean())
            box = np.clip([centre - reach, centre + reach], 0, 1)
            points = rng.uniform(*box, (min(100 * d, 2000), d))
            points = np.where(rng.random(points.shape) < 20 / d, points, centre)
            with torch.no_grad():
                U.append(points[int(model.posterior(torch.tensor(points)).rsample().argmin())])
            y.append(f(low + (high - low) * U[-1]))
            streak = max(streak, 0) + 1 if y[-1] < min(y[:-1]) - 1e-3 * abs(min(y[:-1])) else min(streak, 0) - 1
            if streak in (3, -max(d, 4)):
                side, streak = min(2 * side, 1.6) if streak > 0 else side / 2, 0
        best, budget = min(best, *y), budget - len(y)
    return best


def _hypercube(f: Function, bounds: Bounds, initial: int, budget: int, seed: int) -> float:
    return min(map(f, qmc.scale(qmc.LatinHypercube(len(bounds), seed=seed).random(budget), *np.transpose(bounds))))


OPTIMISERS: dict[str, Callable[..., float]] = {
    "gpseq": _gpseq,
    "gpseq's plain EI": lambda *arguments: _gpseq(*arguments, strategy="greedy"),
    "egobox": _egobox,
    "Optuna": _optuna,
    "BoTorch": _botorch,
    "TuRBO": _turbo,
    "a hypercube": _hypercube,
}
PEERS = [name for name in OPTIMISERS if "gpseq" not in name]
_warm: set[str] = set()


def _posed(problem: str | int, inputs: int, seed: int) -> tuple[Function, Bounds, float]:
    if isinstance(problem, int):
        import ioh

        f = ioh.get_problem(problem, instance=seed + 1, dimension=inputs)
        return f, [(-5.0, 5.0)] * inputs, f.optimum.y
    known = {"Branin": branin, "Hartmann-6": hartmann6}[problem]
    bounds = [*known.inputs.values()]
    return lambda x: known(x[: len(bounds)]), bounds + [(0, 1)] * (inputs - len(bounds)), known.known["minimum"]


def regret(
    optimiser: str, problem: str | int, inputs: int, initial: int, budget: int, seed: int
) -> tuple[float, float]:
    """The regret of one study, and the seconds of a suggestion.

    problem: a BBOB function's number, or "Branin" or "Hartmann-6" with idle inputs after their own.
    """
    warnings.simplefilter("ignore")
    if optimiser not in _warm:
        OPTIMISERS[optimiser](lambda x: float(x @ x), [(-1.0, 2.0)] * 2, 10, 12, 0)
        _warm.add(optimiser)
    f, bounds, least = _posed(problem, inputs, seed)
    seconds, best = timed(lambda: OPTIMISERS[optimiser](lambda x: float(f(x)), bounds, initial, budget, seed))
    return max(best - least, 1e-12), seconds / (budget - initial)
