"""Wall-clock time on one thread and on all cores: large work should gain, and small work should not lose."""

import os
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import gpseq as gs
from benchmarks.criteria import WORKLOADS
from benchmarks.harness import Table, isolated, timed
from benchmarks.kriging import sample
from gpseq.problems import branin

SMALL = ("kriging fit, 60 runs", "minimising Branin in 30 runs")
LARGE = ("kriging fit, 1,000 runs", "300,000 predictions", "eev", "iago")


def _work(name: str) -> Callable[[], Any]:
    if name in WORKLOADS:
        study, candidates, _ = WORKLOADS[name].build()
        return lambda: study.score(candidates)
    if name == "minimising Branin in 30 runs":
        return lambda: gs.minimize(branin, branin.inputs, 30, progress=False)
    if name == "300,000 predictions":
        model, Z = gs.Kriging().fit(*sample("H6", 200, 0)[:2]), np.random.default_rng(0).random((300_000, 6))
        return lambda: model.predict(Z, return_std=True)
    U, y, *_ = sample("H6", 60 if name in SMALL else 1000, 0)
    return lambda: gs.Kriging().fit(U, y)


def _seconds(names: tuple[str, ...], repeats: int) -> list[float]:
    return [timed(_work(name), repeats, time.perf_counter)[0] for name in names]


def run(quick: bool) -> list[Table]:
    names, cores, (rounds, repeats) = SMALL + LARGE, os.cpu_count() or 1, (1, 2) if quick else (8, 3)
    # The two settings take turns, since a shared machine's speed drifts by more than a second thread gains.
    seconds = [[isolated(_seconds, names, repeats, threads=count)[0] for count in (1, cores)] for _ in range(rounds)]
    one, every = np.min(seconds, axis=0)
    gains = one / every
    rows = [
        {"work": name, "one thread": before, f"{cores} threads": after, "gain": before / after}
        for name, before, after in zip(names, one, every, strict=True)
    ]
    method = (
        f"Wall-clock seconds: the least of {rounds * repeats} calls, over {rounds} processes for each setting, run in "
        "turn. Small work keeps to one thread either way, so its gains show the noise. The criteria have the workloads "
        "above."
    )
    targets = {
        "small work is no more than a tenth slower on all cores": gains[: len(SMALL)].min() >= 1 / 1.1,
        "large work is at least a tenth faster on all cores": gains[len(SMALL) :].min() >= 1.1,
    }
    return [Table("Threads", method, rows, targets)]
