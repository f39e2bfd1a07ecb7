"""Failure probabilities and quantiles: the experiments of Vazquez (2015), and a rare event."""

import numpy as np
from scipy import stats

import gpseq as gs
from benchmarks.harness import Table, each
from benchmarks.sample_paths import draw, look_up
from benchmarks.ties import standing, with_error
from gpseq.problems import four_branch

TOLERANCES = (0.1, 0.03, 0.01)
# Table 4 of §2.3: the criterion, its options, and the paper's mean added runs.
PAPER: list[tuple[str, dict[str, float], tuple[float, ...]]] = [
    ("sur-j1", {}, (16.1, 25.7, 36.0)),
    ("sur-j2", {}, (16.4, 25.7, 35.5)),
    ("sur-j3", {}, (18.2, 26.9, 35.9)),
    ("sur-j4", {}, (17.2, 26.5, 35.2)),
    ("sur-variance", {}, ()),
    ("timse", {}, (16.6, 26.5, 37.3)),
    ("egl", {}, (21.0, 29.2, 36.4)),
    ("bichon", {"kappa": 0.5}, (18.7, 27.5, 36.6)),
    ("bichon", {"kappa": 2.0}, (18.9, 28.3, 37.7)),
    ("ranjan", {"kappa": 0.5}, (17.6, 27.6, 37.1)),
    ("ranjan", {"kappa": 2.0}, (17.0, 27.1, 36.8)),
    ("maximin", {}, ()),
]


def added_runs(criterion: gs.Criterion, seed: int, most: int = 55) -> list[int]:
    """Runs added on the four-branch system until the error stays within each tolerance."""
    samples = np.random.default_rng(seed).standard_normal((30_000, 2))
    truth, errors = np.mean(four_branch(samples) < 0), []
    goal = gs.FailureProbability(0.0, "below", samples)
    study = gs.Study(four_branch.inputs, goal, criterion, strategy="greedy", n_initial=10, seed=seed)
    X, U = gs.design([(-6, 6)] * 2, 10, seed=seed), study.space.encode(samples)
    for _ in range(most + 1):
        study.tell(X, four_branch(X))
        chances = [e.component.weight * stats.norm.cdf(e.margin(U)).mean() for e in goal.events(study.step())]
        errors.append(abs(sum(chances) / truth - 1))
        X = study.ask()
    return [int(np.flatnonzero(np.append(True, np.array(errors) >= tolerance))[-1]) for tolerance in TOLERANCES]


def _four_branch(quick: bool) -> Table:
    totals, standings = {}, []
    rows, behind, default = [], [], gs.Study(four_branch.inputs, gs.FailureProbability(0.0)).criterion.name
    for name, options, paper in [row for row in PAPER if row[0] == default or not quick]:
        seeds = range(2 if quick else 100 if name == default else 16)
        found = np.array(each(added_runs, [(gs.criterion(name, **options), seed) for seed in seeds]))
        label = name + "".join(f", κ = {value:g}" for value in options.values())
        cells = {f"within {t:.0%}": with_error(runs) for t, runs in zip(TOLERANCES, found.T, strict=True)}
        rows.append({"criterion": label, "seeds": len(seeds), **cells, "paper": list(paper)})
        totals[name] = found.mean(axis=1)
        if paper:
            standings.append(
                (
                    f"`{name}`{label.removeprefix(name).replace(',', ' with')}",
                    "the paper",
                    standing(totals[name], np.mean(paper)),
                )
            )
            behind += [label] * (standings[-1][2] == "loses")
        if name == default:
            savings = 1 - found.mean(axis=0) / PAPER[0][2]
    method = (
        "Runs added to a 10-point design on [−6, 6]² until the relative error against a fixed sample of 30,000 stays "
        "within each tolerance: mean ± standard error, each study stopped at 55 added runs (Vazquez, 2015, §2.3). "
        "Rows are compared by the mean of the three counts. `maximin` is the control."
    )
    standings += [] if quick else [("the default", "`maximin`", standing(totals[default], totals["maximin"]))]
    fewer, lagging = ", ".join(f"{saving:.0%}" for saving in savings), ", ".join(behind) or "none"
    targets = {
        f"no row loses to the paper (behind: {lagging})": not behind,
        f"the default, `{default}`, needs 10% fewer runs than the paper's J1 ({fewer} fewer)": savings.min() >= 0.1,
    }
    return Table("Four-branch system", method, rows, targets, standings)


def rare_event(seed: int) -> tuple[float, bool]:
    """The relative error on P(f < −4) after 100 runs, and whether the interval holds the truth."""
    study = gs.Study(four_branch.inputs, gs.FailureProbability(-4.0, "below"), strategy="subset", seed=seed)
    result, truth = study.run(four_branch, 100, progress=False), four_branch.known["below -4"]
    return result.probability / truth - 1, result.interval[0] <= truth <= result.interval[1]


def quantile_error(seed: int) -> float:
    """The relative error on a sample path's 97% quantile after 20 runs."""
    points = np.random.default_rng(seed).random((500, 1))
    kernel = gs.Matern(3.0, 1 / (6 * np.sqrt(2)), 1.0)  # the paper's range of 1/3 on [−1, 1]
    values = draw(kernel, points, 1, seed)[0]
    study = gs.Study(
        [(0, 1)], gs.Quantile(0.97, points), None, gs.Kriging(kernel), n_initial=4, seed=seed, candidates=points
    )
    estimate = study.run(look_up(points, values), 20, progress=False).quantile
    return estimate / np.quantile(values, 0.97, method="inverted_cdf") - 1


def _quantile(quick: bool) -> Table:
    errors = np.array(each(quantile_error, [(seed,) for seed in range(4 if quick else 1000)]))
    low, high = np.quantile(errors, [0.005, 0.995])
    rows = [
        {"": "gpseq", "paths": len(errors), "0.5%": low, "99.5%": high, "median size": np.median(np.abs(errors))},
        {"": "paper", "paths": 2000, "0.5%": -4.5e-3, "99.5%": 7e-3},
    ]
    method = (
        "Relative error on the 97% quantile of Matérn sample paths at 500 points, after 4 + 16 runs with the "
        "covariance known (Vazquez, 2015, §2.5)."
    )
    return Table("Quantile", method, rows, {"a 99% interval as narrow as the paper's": high - low <= 1.15e-2})


def run(quick: bool) -> list[Table]:
    errors, held = np.array(each(rare_event, [(seed,) for seed in range(1 if quick else 20)])).T
    rmse = float(np.sqrt(np.mean(errors**2)))
    rare = Table(
        "A rare event",
        "The four-branch system below −4, whose probability is 5.5965e-9, by the `subset` strategy in 100 runs.",
        [{"seeds": len(errors), "relative RMSE": rmse, "mean error": errors.mean(), "interval holds": held.mean()}],
        {"relative RMSE at most 15%": rmse <= 0.15},
    )
    return [_four_branch(quick), rare, _quantile(quick)]
