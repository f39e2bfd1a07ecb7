"""Stores, study files and plugins of earlier releases. `data/format-1/write.py` made the stores."""

import json
import runpy
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from support import ROOT, SQUARE, wavy

import gpseq as gs
from gpseq.analysis.accuracy import predictivity
from gpseq.history.store import FORMAT

FOLDER = ROOT / "tests" / "data" / "format-1"
RELEASED, EXPECTED = runpy.run_path(str(FOLDER / "write.py")), json.loads((FOLDER / "expected.json").read_text())


def query(path, statement):
    with closing(sqlite3.connect(path)) as db:
        return db.execute(statement).fetchall()


def listed(study):
    return json.loads(json.dumps([[run.number, run.status, run.x, run.y, run.message] for run in study.runs]))


def with_the_released_model(study, name):
    """The study's runs under the one kriging model that was the default, where the default now averages several."""
    if name not in ("failure-probability", "quantile", "profile-optimum", "robust-minimize", "approximate"):
        return study
    kernels = [gs.Matern(2.5), gs.Matern(4.5)][: 1 + (name == "failure-probability")]
    other = gs.Study(study.space, study.goal, surrogate=gs.Kriging(kernels))
    other.tell(study.X, study.Y)
    return other


@pytest.mark.parametrize("name", EXPECTED)
def test_a_format_1_store_opens_whole_and_goes_on(name, tmp_path, cli):
    path, expected = shutil.copy(FOLDER / f"{name}.gpseq", tmp_path), EXPECTED[name]
    rows = query(path, "SELECT * FROM runs")
    same_script = gs.Study(**{"space": RELEASED["SPACE"]} | RELEASED["studies"]()[name], n_initial=12, path=path)
    for study in (gs.Study.open(path), same_script):
        np.testing.assert_equal(listed(study), expected["runs"])
        assert list(study.outputs) == expected["outputs"] and study.ask().tolist() == [expected["runs"][-1][2]]
    result = with_the_released_model(study, name).result()
    # The released Q² gave every run the same weight.
    answer = predictivity(*result._left_out[:2]) if name == "approximate" else RELEASED["answer"](result)
    assert answer == pytest.approx(expected["answer"], rel=1e-3, abs=2 * getattr(study.result(), "sampling_std", 0))
    assert [cli(command, path)[0] for command in ("status", "export")] == [0, 0] and study.predict(study.X[:1]).size
    assert (tmp_path / f"{name}.gpseq").read_bytes() == (FOLDER / f"{name}.gpseq").read_bytes()

    earlier = gs.Study.open(path)
    assert study.run(lambda x: RELEASED["simulate"](x, len(study.outputs)), 17).runs == 17 == len(earlier.Y)
    assert query(path, "PRAGMA user_version") == [(FORMAT,)] and len(query(path, "SELECT id FROM study")[0][0]) == 32
    assert [row[:9] for row in query(path, "SELECT * FROM runs WHERE number <= 16")] == rows[:16]
    assert [run.duration is None for run in gs.Study.open(path).runs] == [True] * 15 + [False] * 2


def test_a_format_1_store_can_be_amended(tmp_path):
    path = shutil.copy(FOLDER / "maximize.gpseq", tmp_path)
    gs.Study.open(path).amend(goal=gs.Minimize(objective="slack", constraints=["gain >= 0.5"]))
    Y = gs.Study.open(path).Y
    assert gs.Study.open(path).result().fun == Y[Y[:, 0] >= 0.5, 1].min()


KILLER = """
import os, sqlite3, sys
import gpseq as gs

def connect(*arguments, real=sqlite3.connect, **options):
    def count(statement):
        seen.append(statement)
        if "BEGIN IMMEDIATE" in seen and len(seen) - seen.index("BEGIN IMMEDIATE") == stop:
            os.kill(os.getpid(), 9)
    db = real(*arguments, **options)
    db.execute("PRAGMA cache_size = 1")  # so that changed pages reach the file before the commit
    db.set_trace_callback(count)
    return db

for stop, path in enumerate(sys.argv[1:], 1):
    study, seen = gs.Study.open(path), []
    if not os.fork():
        sqlite3.connect = connect
        study.tell([0.25, 0.5], 7.0)
        os._exit(0)
    print(os.wait()[1])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it forks")
def test_a_kill_at_any_statement_of_the_migration_loses_nothing(tmp_path):
    paths = [shutil.copy(FOLDER / "minimize.gpseq", tmp_path / f"{k}.gpseq") for k in range(70)]
    killed = [
        status != "0" for status in subprocess.check_output([sys.executable, "-c", KILLER, *paths], text=True).split()
    ]
    assert killed[:15] == [True] * 15 and not killed[-1]
    for path, was_killed in zip(paths, killed, strict=True):
        study = gs.Study.open(path)
        np.testing.assert_equal(listed(study)[:16], EXPECTED["minimize"]["runs"])
        assert (len(study.runs), query(path, "PRAGMA user_version")) == (
            (16, [(1,)]) if was_killed else (17, [(FORMAT,)])
        )
        study.tell([0.75, 0.5], 8.0)
        assert gs.Study.open(path).Y[-1] == 8


def test_runs_record_their_duration_and_their_simulator(tmp_path):
    study = gs.Study(SQUARE, gs.Minimize(), path=tmp_path / "s.gpseq")
    study.run(wavy, 1)
    for budget, pause in [(2, 0.2), (3, 0)]:
        (tmp_path / "sim.py").write_text(f"import time; time.sleep({pause}); print(1)")
        study.run(gs.Command("{python} -S sim.py {x1} {x2}", here=tmp_path), budget)
    first, slow, quick = gs.Study.open(tmp_path / "s.gpseq").runs
    assert first.simulator["function"] == "wavy" and first.duration > 0 and slow.duration >= 0.2
    assert [part for part in slow.simulator if slow.simulator[part] != quick.simulator[part]] == ["file sim.py"]


def test_a_store_replaced_under_a_study_is_noticed(tmp_path):
    study = gs.Study(SQUARE, gs.Minimize(), path=tmp_path / "s.gpseq")
    (tmp_path / "s.gpseq").unlink()
    other = gs.Study(SQUARE, gs.Maximize(), path=tmp_path / "s.gpseq")
    with pytest.raises(gs.StoreError, match=r"replaced.*y = \[3.0\]"):
        study.tell([0.5, 0.5], 3.0)
    assert not other.runs


def test_a_goal_written_for_the_released_interface_still_works():
    class Gap(gs.Minimize):
        """Minimise |high - low|, given by a run that returns both."""

        outputs, signs = ("low", "high"), np.array([1.0, -1.0])

        def view(self, step):
            gaps = np.abs(step.runs.Y.sum(axis=1, keepdims=True))
            runs = step.runs._replace(Y=gaps, noise=0 * gaps)
            return step.replace(goal=gs.Minimize(), runs=runs, outputs=("gap",), surrogates=step.surrogates[:1])

        def result(self, step):
            return gs.Minimize().result(self.view(step))

    result = gs.Study([(0, 1)], Gap(), "ei").run(lambda x: (x[0], 0.6 - x[0]), 14)
    assert result.x == pytest.approx([0.3], abs=0.01) and 0 <= result.fun < 0.02


def test_a_subclass_of_a_goal_keeps_its_own_outputs_and_signs():
    class Lower(gs.Quantile):
        outputs, signs = ("u", "v"), np.array([-1.0, 1.0])

    study = gs.Study([(0, 1)], Lower(0.9, 1000))
    assert study.run(lambda x: (x[0], 0), 7).quantile == pytest.approx(-0.1, abs=0.01)
