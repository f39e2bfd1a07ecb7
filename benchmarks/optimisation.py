"""Optimisation beyond EI: IAGO, EI², fully Bayesian EI, profile optima and Split-and-Doubt, as in their papers."""

from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import minimize

import gpseq as gs
from benchmarks.harness import Table, each
from benchmarks.sample_paths import draw, look_up, mean_and_error
from gpseq.numerics.arrays import Array
from gpseq.problems import Problem, ackley, borehole, branin, hartmann6, rosenbrock
from gpseq.problems.problem import cube


def minimiser_distances(criterion: str, seed: int) -> list[float]:
    """From each of Branin's minimisers to the local minimum of the final model that a descent from it reaches."""
    study = gs.Study(branin.inputs, gs.Minimize(), criterion, n_initial=16, seed=seed)
    study.run(branin, 16 + 35, progress=False)
    model, space = study.step().model, study.space
    starts = space.encode(branin.known["minimizers"])
    ends = [
        minimize(lambda u: model.predict(u[None])[0], start, method="Nelder-Mead", bounds=[(0, 1)] * 2).x
        for start in starts
    ]
    return np.linalg.norm(space.decode(np.array(ends)) - branin.known["minimizers"], axis=1).tolist()


def _iago(quick: bool) -> Table:
    seeds = range(1 if quick else 5)
    found = {
        name: np.median(each(minimiser_distances, [(name, seed) for seed in seeds]), axis=0) for name in ("iago", "ei")
    }
    rows = [{"criterion": name, "distances": medians.tolist()} for name, medians in found.items()]
    method = (
        "Distance from each of Branin's three minimisers to the nearby minimum of the final model, after 16 + 35 runs: "
        f"median of {len(seeds)} seeds. The paper fixes the covariance after the first runs (Vazquez, 2015, §3.4); we "
        "estimate it at each step."
    )
    rows.append({"criterion": "the paper's IAGO", "distances": [0.23, 0.18, 0.23]})
    return Table("IAGO on Branin", method, rows, {"IAGO within 0.23 of all three": found["iago"].max() <= 0.23})


def _path_errors(batch: int, paths: int) -> Array:
    points = np.vstack([np.full(3, 0.5), gs.design([(0, 1)] * 3, 999, "sobol")])
    kernel, errors = gs.Matern(6.5, 0.2 / np.sqrt(2), 1.0), []
    for seed, values in enumerate(draw(kernel, points, paths, batch)):
        for criterion in ("ei", gs.criterion("ei2", size=100)):
            study = gs.Study(
                [(0, 1)] * 3, gs.Maximize(), criterion, gs.Kriging(kernel, 0.0), None, 1, seed, candidates=points
            )
            study.tell(points[0], values[0])
            results = [study.run(look_up(points, values), runs, progress=False) for runs in (15, 30)]
            errors.append([(values.max() - r.fun, np.linalg.norm(r.x - points[values.argmax()])) for r in results])
    return np.reshape(errors, (paths, 2, 4))


def _ei2(quick: bool) -> Table:
    errors = np.concatenate(each(_path_errors, [(batch, 1 if quick else 20) for batch in range(2)]))
    columns = [f"{what} after {runs}" for runs in (15, 30) for what in ("regret", "distance")]
    series = {"ei": errors[:, 0], "ei2": errors[:, 1], "ei2 − ei": errors[:, 1] - errors[:, 0]}
    rows = [
        {"criterion": name, **dict(zip(columns, map(mean_and_error, values.T), strict=True))}
        for name, values in series.items()
    ]
    method = (
        f"Regret, and distance to the maximiser, on {len(errors)} Matérn sample paths (ν = 6.5) at 1,000 points in "
        "three inputs, from one run at the centre, with the covariance known: mean ± standard error (Vazquez, 2015, "
        "§3.2)."
    )
    return Table("EI² against EI", method, rows)


def _deceptive(x: Array) -> Array:
    return -x * (np.sin(10 * x + 1) + 0.1 * np.sin(15 * x))


def runs_to_recover(criterion: str, surrogate: Any, seed: int) -> int:
    """Runs added to the deceptive design until the regret is under 0.01, at most 30."""
    study, first = (
        gs.Study([(-1, 1)], gs.Minimize(), criterion, surrogate, None, 4, seed),
        np.array([-0.43, -0.11, 0.515, 0.85]),
    )
    study.tell(first, _deceptive(first))
    target = _deceptive(np.linspace(-1, 1, 10_001)).min() + 0.01
    return study.run(_deceptive, 34, stop=gs.StopAtTarget(target), progress=False).runs - 4


def _bayesian(quick: bool) -> Table:
    parts = {
        "`ei`, maximum likelihood": ("ei", gs.Kriging(estimate="ml")),
        "`ei`, default kriging": ("ei", gs.Kriging()),
        "`student-ei`": ("student-ei", None),
    }
    seeds = range(1 if quick else 5)
    rows = [
        {"method": name, "added runs": np.median(each(runs_to_recover, [(*p, s) for s in seeds]))}
        for name, p in parts.items()
    ]
    method = (
        f"Runs added to four that give nearly one value, until the regret is under 0.01: median of {len(seeds)} seeds "
        "(Benassi et al., 2011)."
    )
    return Table("A deceptive design", method, rows)


def _paper_branin(X: Array) -> Array:
    x1, x2 = np.moveaxis(X, -1, 0)
    return (x2 - 5 / (4 * np.pi**2) * x1**2 + 5 / np.pi * x1 - 6) ** 2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x1) + 10


def profile_errors(seed: int) -> list[float]:
    """The profile minimum's L² and L∞ bias after 20 + 40 runs, and the share of decisions inside the 95% band."""
    study = gs.Study(branin.inputs, gs.ProfileOptimum(["x2"], "min"), n_initial=20, seed=seed)
    result, alpha = study.run(_paper_branin, 60, progress=False), np.linspace(-5, 10, 50)
    best = np.clip(5 / (4 * np.pi**2) * alpha**2 - 5 / np.pi * alpha + 6, 0, 15)
    truth, (low, high) = _paper_branin(np.column_stack([alpha, best])), result.bands(alpha)
    return [*result.indicators(_paper_branin)["optimum bias"], np.mean((low - 1e-9 <= truth) & (truth <= high + 1e-9))]


def _profile(quick: bool) -> Table:
    found = np.array(each(profile_errors, [(seed,) for seed in range(1 if quick else 10)]))
    (l2, largest, _), coverage = np.median(found, axis=0), found[:, 2].mean()
    rows = [
        {"": "gpseq", "L²": l2, "L∞": largest, "inside the 95% band": coverage},
        {"": "paper", "L²": 0.09, "L∞": 0.36},
    ]
    method = (
        f"Bias of Branin's profile minimum after 20 + 40 runs: median of {len(found)} seeds (Ginsbourger et al., 2014, "
        "Table 3)."
    )
    targets = {"at most half the paper's bias": l2 <= 0.045 and largest <= 0.18, "bands cover 85%": coverage >= 0.85}
    return Table("Profile optimum", method, rows, targets)


# The problem, the inputs it is embedded in, its initial and added runs (Ben Salem, 2018, Table 5.1), and its minimum.
EMBEDDED = [
    (hartmann6, 15, 30, 30, hartmann6.known["minimum"]),
    (Problem("Rosenbrock", cube(5, -2.048, 2.048), rosenbrock.formula), 20, 40, 60, 0.0),
    (Problem("Ackley", cube(6, -32.768, 32.768), ackley.formula), 20, 45, 40, 0.0),
    (borehole, 25, 30, 25, borehole(np.array([*product(*borehole.inputs.values())])).min()),  # at a corner
    (branin, 25, 30, 50, branin.known["minimum"]),
]
STRATEGIES = ("greedy", "split-without-doubt", "split-and-doubt")


def embedded(case: int, strategy: str, seed: int) -> list[float]:
    """The regret, the share of active inputs called minor, and the share of inactive ones called major."""
    problem, width, initial, added, least = EMBEDDED[case]
    active = len(problem.inputs)
    study = gs.Study(
        [*problem.inputs.values()] + [(0, 1)] * (width - active), gs.Minimize(), "ei", None, strategy, initial, seed
    )
    result = study.run(lambda x: problem(x[:active]), initial + added, progress=False)
    major = np.isin(study.space.names, result.major_inputs)
    return [max(result.fun - least, 1e-12), 1 - major[:active].mean(), major[active:].mean()]


def _split(quick: bool) -> Table:
    rows, ahead, seeds = [], 0, range(1 if quick else 6)
    for case, (problem, width, *_) in enumerate(EMBEDDED[: 1 if quick else None]):
        found = np.reshape(each(embedded, [(case, name, seed) for name in STRATEGIES for seed in seeds]), (3, -1, 3))
        best, wrong = np.median(found[..., 0], axis=1), found[1:, :, 1:].mean(axis=1)
        ahead += best[2] < 0.9 * best[0] and best[0] > 1e-5
        values = dict(zip(["EGO", "without doubt", "with doubt"], best.tolist(), strict=True))
        rows.append(
            {
                "problem": f"{problem.name} in {width}",
                **values,
                "missed": wrong[:, 0].tolist(),
                "wrongly kept": wrong[:, 1].tolist(),
            }
        )
    method = (
        f"Median regret of {len(seeds)} seeds at the sizes of Ben Salem (2018, Table 5.1). Regrets within a tenth "
        "of each other, or both under 1e-5, are a tie, which is no win. The last columns are the final shares of "
        "active inputs called minor and of inactive ones called major, without / with doubt. All eight of the "
        "borehole's inputs count as active, though three hardly matter."
    )
    return Table("Split-and-Doubt", method, rows, {f"ahead of EGO on 3 of 5 ({ahead})": ahead >= 3})


def run(quick: bool) -> list[Table]:
    return [experiment(quick) for experiment in (_iago, _ei2, _bayesian, _profile, _split)]
