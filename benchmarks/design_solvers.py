"""gpseq, its peers and a control on one design problem, each judged by the runs that it made."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

import gpseq as gs
from benchmarks.design_problems import TASKS, Task
from gpseq.numerics.arrays import Array
from gpseq.numerics.box_decomposition import hypervolume

TOLERANCE = 1e-4
FIRST_BATCH = 16
PEER_SECONDS = 180


@dataclass
class Simulator:
    """A task's formula, which records each distinct run."""

    task: Task
    runs: dict[tuple[float, ...], Array] = field(default_factory=dict)

    def raw(self, x: Any) -> Array:
        return self.runs.setdefault(tuple(x), np.array(self.task.formula(*x)))

    def __call__(self, x: Any) -> Array:
        """The outputs, with each equality as two limits."""
        values, equalities = np.split(self.raw(x), [self.task.objectives + self.task.limits])
        return np.concatenate([values, equalities - TOLERANCE, -equalities - TOLERANCE])


def _space(task: Task) -> gs.Space:
    inputs = [*task.bounds, gs.Categorical(range(task.levels))] if task.levels else task.bounds
    total = " + ".join(f"x{k + 1}" for k in range(len(inputs)))
    return gs.Space(inputs, where=[f"{total} <= {task.most_total}"] if task.most_total else ())


def _batches(task: Task) -> list[int]:
    return [FIRST_BATCH] + [task.batch] * ((task.budget - FIRST_BATCH) // task.batch)


def _gpseq(f: Simulator, task: Task, seed: int) -> None:
    goal = gs.Pareto(task.objectives) if task.reference else gs.Minimize(task.limits + 2 * task.equalities)
    study = gs.Study(_space(task), goal, seed=seed)
    if task.batch == 1:
        study.run(f, task.budget, progress=False)
        return
    for size in _batches(task):
        X = study.ask(size)
        study.tell(X, [f(x) for x in X])


def _design(f: Simulator, task: Task, seed: int) -> None:
    for x in gs.design(_space(task), task.budget, seed=seed):
        f(x)


def _egobox(f: Simulator, task: Task, seed: int) -> None:
    import egobox

    inputs = [egobox.XSpec(egobox.XType.FLOAT, list(pair)) for pair in task.bounds]
    inputs += [egobox.XSpec(egobox.XType.ENUM, [task.levels]) for _ in range(bool(task.levels))]
    initial = FIRST_BATCH if task.batch > 1 else 2 * len(inputs) + 4
    options: dict[str, Any] = {"n_doe": initial, "seed": seed}
    if task.reference:
        solver = egobox.Belfegor(inputs, task.objectives, **options)
    else:
        limits = [egobox.CstrSpec.leq(0.0)] * task.limits + [egobox.CstrSpec.eq(0.0)] * task.equalities
        solver = egobox.Egor(inputs, cstr_specs=limits or None, qei_config=egobox.QEiConfig(task.batch), **options)
    known = [(lambda x: x.sum() - task.most_total, np.ones_like)] if task.most_total else None
    steps = (task.budget - initial) // task.batch
    try:
        solver.minimize(lambda X: np.array([f.raw(x) for x in X]), known, max_iters=steps, timeout=PEER_SECONDS)
    except BaseException as error:  # a Rust panic is no Exception; it keeps the runs it had made
        if isinstance(error, KeyboardInterrupt) or len(f.runs) < initial:
            raise


def _cobyqa(f: Simulator, task: Task, seed: int) -> None:
    rng, (low, high) = np.random.default_rng(seed), np.transpose(task.bounds)

    def outputs(u: Array) -> Array:
        return f.raw(low + (high - low) * u)

    least = [-np.inf] * task.limits + [0.0] * task.equalities
    constraints: list[Any] = [optimize.NonlinearConstraint(lambda u: outputs(u)[1:], least, 0)] if least else []
    if task.most_total:
        constraints.append(optimize.LinearConstraint(high - low, ub=task.most_total - low.sum()))
    while len(f.runs) < task.budget:
        options = {"maxfev": task.budget - len(f.runs), "initial_tr_radius": 0.25, "final_tr_radius": 1e-9}
        problem = {"bounds": [(0, 1)] * len(low), "constraints": constraints, "options": options}
        optimize.minimize(lambda u: outputs(u)[0], rng.random(len(low)), method="COBYQA", **problem)


def _optuna(f: Simulator, task: Task, seed: int) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    limited = bool(task.limits or task.equalities or task.most_total)
    limits = (lambda trial: trial.user_attrs["limits"]) if limited else None
    sampler = optuna.samplers.GPSampler(seed=seed, deterministic_objective=True, constraints_func=limits)
    study = optuna.create_study(sampler=sampler, directions=["minimize"] * task.objectives)
    inputs: dict[str, Any] = {f"x{k}": optuna.distributions.FloatDistribution(*b) for k, b in enumerate(task.bounds)}
    if task.levels:
        inputs["level"] = optuna.distributions.CategoricalDistribution(range(task.levels))
    deadline = time.process_time() + PEER_SECONDS
    for size in _batches(task) if task.batch > 1 else [1] * task.budget:
        for trial in [study.ask(inputs) for _ in range(size)]:
            y = f(x := [trial.params[name] for name in inputs]).tolist()
            trial.set_user_attr("limits", [sum(x) - task.most_total] if task.most_total else y[task.objectives :])
            study.tell(trial, y[: task.objectives])
        if time.process_time() > deadline:
            break


SOLVERS: dict[str, Callable[[Simulator, Task, int], None]] = {
    "gpseq": _gpseq,
    "egobox": _egobox,
    "COBYQA": _cobyqa,
    "Optuna": _optuna,
    "design": _design,
}


def serves(solver: str, task: Task) -> bool:
    """COBYQA makes one run at a time, of continuous inputs, for one objective."""
    return solver != "COBYQA" or not (task.reference or task.levels or task.batch > 1)


class Outcome(NamedTuple):
    """score: the regret, infinite if no run was feasible; or the share of the true hypervolume."""

    score: float
    runs: int
    forbidden: int
    seconds: float


def solve(solver: str, name: str, seed: int) -> Outcome:
    """One study. Only the peers may pass a limit, by the tolerance that they are built for."""
    warnings.simplefilter("ignore")
    task, start = TASKS[name], time.process_time()
    SOLVERS[solver](f := Simulator(task), task, seed)
    seconds = time.process_time() - start
    X, Y = np.array([*f.runs][: task.budget]), np.array([*f.runs.values()][: task.budget])
    if task.reference:
        return Outcome(hypervolume(Y, np.array(task.reference)) / task.best, len(X), 0, seconds)
    slack = TOLERANCE * (solver not in ("gpseq", "design"))
    forbidden = X.sum(axis=1) > (task.most_total or np.inf) + max(slack, 1e-12)
    cost, limits, equalities = np.split(Y, [1, 1 + task.limits], axis=1)
    feasible = ~forbidden & (limits <= slack).all(axis=1) & (np.abs(equalities) <= TOLERANCE).all(axis=1)
    return Outcome(max(cost[feasible].min(initial=np.inf) - task.best, 0.0), len(X), int(forbidden.sum()), seconds)
