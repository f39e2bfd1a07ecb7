"""Campaigns: how busy parallel workers are kept, what the store costs, and how fast the package starts."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import gpseq as gs
from benchmarks.harness import Table, here

# Logs when it works, and sleeps for a time that depends erratically on its input.
SIMULATOR = """
import sys, time
x, y, shortest = map(float, sys.argv[1:4])
start = time.time()
time.sleep(shortest * (1 + 2 * (1e5 * (x + y) % 1)))
print(start, time.time(), file=open("times", "w"))
print("misfit =", (x - 0.3) ** 2 + abs(y - 0.6))
"""


def _workers(quick: bool) -> Table:
    budget, workers = 16 if quick else 120, 8
    gs.minimize(lambda x: x[0] ** 2, [(-1, 1)], 12, progress=False)  # loads compiled code
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "sleep.py").write_text(SIMULATOR)
        command = gs.Command(["{python}", "-S", "sleep.py", "{x}", "{y}", "5"], here=folder)
        study = gs.Study({"x": (0, 1), "y": (0, 1)}, gs.Minimize(), path=Path(folder) / "s.gpseq", outputs=["misfit"])
        start = time.time()
        study.run(command, budget, workers=workers, progress=False)
        end, times = time.time(), np.array([np.loadtxt(file) for file in Path(folder).glob("runs/*/times")])
    last = times[:, 0].max()
    whole, steady = ((np.minimum(times[:, 1], t) - times[:, 0]).sum() / (workers * (t - start)) for t in (end, last))
    method = (
        f"The share of wall-clock time that {workers} workers spend inside a program that sleeps 5 to 15 s. Over the "
        "whole campaign it includes the end, when the budget leaves nothing to start."
    )
    rows = [{"runs": budget, "whole campaign": whole, "until the last run starts": steady}]
    return Table("Parallel workers", method, rows, {"at least 90% busy": whole >= 0.9})


def _store_cost(runs: int) -> dict[str, float]:
    X = np.random.default_rng(0).random((runs, 10))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "s.gpseq"
        study, start = gs.Study([(0, 1)] * 10, gs.Minimize(), path=path), time.perf_counter()
        for x in X:
            study.tell(x, x.sum())
        told = time.perf_counter()
        assert len(gs.Study.open(path).Y) == runs
        return {
            "runs": runs,
            "telling, s": told - start,
            "reopening, s": time.perf_counter() - told,
            "kB": path.stat().st_size / 1e3,
        }


def _start_up() -> Table:
    def seconds(code: str) -> float:
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
        return time.perf_counter() - start

    commands = {
        "`import gpseq`": "import gpseq",
        "`gpseq --help`": "from gpseq.cli.main import main; main(['--help'])",
        "a first study of 10 runs": "import gpseq; gpseq.minimize(sum, [(0, 1)], 10)",
    }
    rows = [{"": name, "seconds": min(seconds(code) for _ in range(3))} for name, code in commands.items()]
    with tempfile.TemporaryDirectory() as cache:
        cold = seconds(f"import os; os.environ['NUMBA_CACHE_DIR'] = {cache!r}; {commands['a first study of 10 runs']}")
    target = {"importing and help under 0.3 s": all(row["seconds"] < 0.3 for row in rows[:2])}
    rows.append({"": "the same, compiling for the first time", "seconds": cold})
    return Table("Start-up", "Wall-clock seconds in a new process.", rows, target)


def run(quick: bool) -> list[Table]:
    _store_cost(5)
    small, large = (here(_store_cost, runs) for runs in ((50, 500) if quick else (500, 5000)))
    growth = large["telling, s"] / small["telling, s"]
    method = "Wall-clock cost of telling runs of 10 inputs one at a time, each committed to disk."
    store = Table(
        "The store",
        method,
        [small, large],
        {f"linear growth ({growth:.1f} times the cost for 10 times the runs)": growth < 15},
    )
    return [here(_workers, quick), store, here(_start_up)]
