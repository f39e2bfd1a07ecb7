"""How the stores in this folder were made. Run it with commit b64828a installed, which writes format 1."""

import json
from pathlib import Path

import numpy as np
from scipy import stats

import gpseq as gs

HISTOGRAM = stats.rv_histogram(np.histogram(np.linspace(0.1, 0.9, 37) ** 2, 7), density=False)
SPACE = {"x1": (0.0, 1.0), "x2": stats.norm(0.5, 0.15)}
FIELD = {"order": 2, "scale": 2.0, "method": "laplace", "draws": 40}


def studies():
    """The arguments of each study, by the name of its store."""
    return {
        "minimize": {"goal": gs.Minimize()},
        "maximize": {"goal": gs.Maximize(1), "outputs": ["gain", "slack"], "seed": 3},
        "robust-minimize": {"goal": gs.RobustMinimize({"x1": 0.05}, "mean+std", kappa=2.0)},
        "pareto": {"goal": gs.Pareto(["min", "max"], 1, [1.0, -1.0])},
        "failure-probability": {"goal": gs.FailureProbability(0.55, samples=2000)},
        "quantile": {"goal": gs.Quantile(0.9, 500), "space": SPACE | {"x1": HISTOGRAM}},
        "profile-optimum": {"goal": gs.ProfileOptimum(["x2"])},
        "approximate": {"goal": gs.Approximate(), "candidates": np.random.default_rng(0).random((60, 2))},
        "minimize-statistic": {"goal": gs.MinimizeStatistic("mean"), "surrogate": gs.surrogate("slgp", **FIELD)},
    }


def simulate(x, outputs):
    return [0.5 + 0.4 * np.sin(4 * x[0]) * np.cos(3 * x[1]), x[0] - x[1], np.cos(5 * x[0])][:outputs]


def answer(result):
    """The figures that a later release must find again."""
    if hasattr(result, "optimum"):
        return float(result.optimum(0.4))
    return next(
        getattr(result, name)
        for name in ("fun", "hypervolume", "probability", "quantile", "q2")
        if hasattr(result, name)
    )


if __name__ == "__main__":
    folder, expected = Path(__file__).parent, {}
    for name, arguments in studies().items():
        study = gs.Study(**{"space": SPACE} | arguments, n_initial=12, path=folder / f"{name}.gpseq")
        count = len(study.outputs)
        study.run(lambda x, count=count: simulate(x, count), 14)
        study.tell([[0.99, 0.1], [0.5, 0.5]], [[np.nan] * count, [1e6] * count])
        study.discard(16)
        study.ask()
        runs = [[run.number, run.status, run.x, run.y, run.message] for run in study.runs]
        expected[name] = {"outputs": study.outputs, "runs": runs, "answer": answer(study.result())}
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")
