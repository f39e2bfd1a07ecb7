"""How long each goal's report takes, how large it is, and how quickly the explorer redraws."""

import shutil
import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import stats

import gpseq as gs
from benchmarks.harness import Table, each, here, timed
from gpseq.numerics.arrays import Array

_BOX = dict.fromkeys("abcdefgh", (0.0, 1.0))
_LAWS = {name: stats.norm(0.5, 0.15) for name in _BOX}


def _outputs(X: Array, count: int) -> Array:
    a, b, *_, d, e = X.T
    columns = [3 * (e - 0.3) ** 2 + np.sin(3 * d) * (1 + a) + 0.1 * b, np.exp(1 - 2 * e) + a * d, a + b - e - 0.6]
    return np.column_stack(columns[:count])


STUDIES: dict[str, Callable[[], gs.Study]] = {
    "Minimize, two constraints": lambda: gs.Study(
        _BOX, gs.Minimize(["stress <= 1.5", "sag <= 0"], objective="mass"), outputs=["mass", "stress", "sag"]
    ),
    "RobustMinimize": lambda: gs.Study(_BOX, gs.RobustMinimize(0.05)),
    "Pareto": lambda: gs.Study(_BOX, gs.Pareto(2, 1)),
    "FailureProbability": lambda: gs.Study(_LAWS, gs.FailureProbability(3.0)),
    "FailureProbability, two modes": lambda: gs.Study(_LAWS, gs.FailureProbability(when="mass > 3 or stress > 2.5")),
    "ReliableMinimize": lambda: gs.Study(
        _LAWS | {"d": (0, 1), "e": (0, 1)}, gs.ReliableMinimize("d + e", "y > 1.5", 0.01)
    ),
    "Quantile": lambda: gs.Study(_LAWS, gs.Quantile(0.99)),
    "ProfileOptimum": lambda: gs.Study(_BOX, gs.ProfileOptimum(over=["g", "h"])),
    "Approximate, two outputs": lambda: gs.Study(_BOX, gs.Approximate(), outputs=["mass", "stress"]),
    "Calibrate, two outputs": lambda: gs.Study(_BOX, gs.Calibrate({"mass": 1.2, "stress": 1.1}, 0.02)),
    "MinimizeStatistic": lambda: gs.Study(dict.fromkeys("abcgh", (0.0, 1.0)), gs.MinimizeStatistic()),
}


def told(name: str, runs: int) -> gs.Study:
    """One of the `STUDIES`, with runs that fill its space."""
    study, rng = STUDIES[name](), np.random.default_rng(0)
    X = gs.design([(0, 1)] * len(study.space), runs, "sobol")
    study.tell(X, _outputs(X, len(study.outputs)) + 0.2 * rng.normal(size=(runs, 1)) * (name == "MinimizeStatistic"))
    return study


def large(runs: int = 5000) -> gs.Study:
    """Thirty inputs, of which three are categories with long names."""
    grades = [f"grade {k}, " + "annealed, quenched and tempered, " * 6 + f"batch {k}" for k in range(4)]
    inputs = {f"dimension {k}": (0.0, 1.0) for k in range(27)} | {
        f"alloy {k}": gs.Categorical(grades) for k in range(3)
    }
    study, X = gs.Study(inputs, gs.Minimize()), gs.design(inputs, runs, "sobol")
    study.tell(X, _outputs(X[:, :27].astype(float), 1)[:, 0] + 0.3 * np.array([grades.index(x) for x in X[:, 28]]))
    return study


def measure(name: str, runs: int) -> dict[str, object]:
    warnings.simplefilter("ignore")
    if name in STUDIES:
        told(name, 30).report()  # compiles the loops
    seconds, page = timed((told(name, runs) if name in STUDIES else large(runs)).report)
    assert page.count("Not available") == (name == "MinimizeStatistic")  # a density field has no explorer
    return {"study": name, "runs": runs, "seconds": seconds, "MB": len(page.encode()) / 1e6}


_DRAG = """async () => {
  const slider = document.querySelector("input[type=range]"), times = [];
  for (let k = 0; k < 40; k++) {
    await new Promise(requestAnimationFrame);
    const start = performance.now();
    slider.value = 5 * k;
    slider.dispatchEvent(new Event("input"));
    document.body.getBoundingClientRect();
    times.push(performance.now() - start);
  }
  const start = performance.now();
  while (document.getElementById("explorer").ariaBusy === "true") await new Promise(done => setTimeout(done, 10));
  return [times, performance.now() - start];
}"""


def redraws(runs: int, outputs: int) -> dict[str, object]:
    from playwright.sync_api import sync_playwright

    study = gs.Study([(0, 1)] * 10, gs.Approximate(), outputs=["mass", "stress", "sag"][:outputs])
    study.tell(X := gs.design(study.space, runs, "sobol"), _outputs(X, outputs) + np.sin(2 * X.sum(axis=1))[:, None])
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        study.save_model(path := Path(folder, "m.html"))
        quiet = ["--disable-background-networking", "--disable-component-update"]
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet).new_page()
        page.goto(path.as_uri())
        times, refining = page.evaluate(_DRAG)
        figures = {"median, ms": np.median(times), "90%, ms": np.quantile(times, 0.9), "refined, s": refining / 1e3}
        return {"runs": runs, "outputs": outputs} | figures | {"MB": path.stat().st_size / 1e6}


def _explorer() -> Table:
    rows = [here(redraws, runs, outputs) for runs, outputs in [(100, 1), (200, 1), (200, 3)]]
    method = (
        "Ten inputs, in headless Chromium. A redraw is timed from a slider's event to the new layout, over a drag of "
        "40 moves. It uses as few points as fit in its time. *Refined* is the wait after the last move for all 41."
    )
    return Table("The explorer", method, rows, {"a redraw in 50 ms": all(row["median, ms"] < 50 for row in rows)})


def run(quick: bool) -> list[Table]:
    cases = [("FailureProbability", 200)] if quick else [("30 inputs", 5000), *((name, 200) for name in STUDIES)]
    rows = each(measure, cases)
    method = (
        "`study.report()` with no model fitted yet, on eight inputs; five for `MinimizeStatistic`. The study of 30 "
        "inputs has three categories whose names have over 200 characters."
    )
    targets = {
        "under 10 s at 200 runs": all(row["seconds"] < 10 for row in rows if row["runs"] == 200),
        "4 s at the median there": bool(np.median([row["seconds"] for row in rows if row["runs"] == 200]) <= 4),
        "under 5 MB": all(row["MB"] < 5 for row in rows),
    }
    return [Table("Reports", method, rows, targets), *([] if quick else [_explorer()])]
