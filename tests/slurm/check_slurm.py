"""The manual's recipes on a real Slurm. `make test-slurm` starts one and runs these; `make test` does not."""

import json
import re
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from support import GPSEQ, ROOT, wait_until

import gpseq as gs

MANUAL = "".join(
    line for cell in json.loads((ROOT / "nbs/manual/campaigns.ipynb").read_text())["cells"] for line in cell["source"]
)
# While the file `slow` exists it takes long, and it takes a signal as a request to stop at its present estimate.
SOLVER = """#!/bin/sh
trap "exit 0" TERM
echo cost = -99; echo threads = ${OMP_NUM_THREADS:-0}; touch started
[ -f ../../slow ] && { sleep 600 & wait; }
echo cost = 1
"""
STUDY = """goal = { name = "minimize", objective = "cost" }
outputs = ["cost", "threads"]
budget = 2
n_initial = 2
workers = 2
[inputs]
width = [0.0, 1.0]
"""
DIRECT = '[simulator]\ncommand = ["sh", "solve.sh", "{width}"]\n'


def recipe(words):
    """The manual's block of code that has these words."""
    return next(block for block in re.findall(r"```\w+\n(.*?)```", MANUAL, re.S) if words in block)


def jobs():
    return subprocess.check_output(["squeue", "--noheader", "--format=%i"], text=True).split()


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "solve.sh").write_text(SOLVER)
    yield tmp_path
    subprocess.run(["scancel", "--me"], check=True)
    wait_until(lambda: not jobs())


def outcomes():
    return [(run.status, run.y and run.y[0]) for run in gs.Study.open("study.gpseq").runs]


def write_study(here, simulator, slow=False):
    (here / "study.toml").write_text(STUDY + simulator)
    if slow:
        (here / "slow").touch()


def wait_for_both_runs(here):
    wait_until(lambda: len([*here.glob("study.runs/*/started")]) == 2)


DONE = [("done", 1.0)] * 2


def test_a_job_for_each_run(here, cli):
    write_study(here, recipe("sbatch --wait"))
    assert cli("run", "study.toml")[0] == 0 and outcomes() == DONE


def test_sbatch_that_does_not_wait_gives_no_job_number_as_a_result(here, cli):
    write_study(here, '[simulator]\ncommand = "sbatch --parsable solve.sh {width}"', slow=True)
    status, _, error = cli("run", "study.toml")
    assert status == 1 and "give it --wait" in error
    wait_until(lambda: not jobs())


@pytest.mark.parametrize("simulator", [recipe("sbatch --wait"), '[simulator]\ncommand = "srun sh solve.sh {width}"'])
def test_a_runs_cancelled_job_is_made_again(simulator, here):
    write_study(here, simulator, slow=True)
    with subprocess.Popen([*GPSEQ, "run", "study.toml"]) as run:
        wait_for_both_runs(here)
        (here / "slow").unlink()
        subprocess.run(["scancel", *jobs()], check=True)
    assert run.returncode == 0 and outcomes() == DONE


def test_a_runs_job_that_passes_its_time_limit_fails(here, cli):
    write_study(here, re.sub(r"--time=\S+", "--time=1", recipe("sbatch --wait")), slow=True)
    status, _, error = cli("run", "study.toml")
    assert status == 1 and "time limit" in error and [status for status, _ in outcomes()] == ["failed"] * 2


def test_a_timeout_ends_the_jobs(here, cli):
    write_study(here, recipe("sbatch --wait") + "timeout = 5\n", slow=True)
    assert "timed out" in cli("run", "study.toml")[2]
    wait_until(lambda: not jobs())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_jobs_end_with_the_study(number, here):
    write_study(here, recipe("sbatch --wait"), slow=True)
    with subprocess.Popen([*GPSEQ, "run", "study.toml"]) as run:
        wait_for_both_runs(here)
        run.send_signal(number)
    wait_until(lambda: not jobs())
    assert outcomes() == [("pending", None)] * 2


def test_resuming_ends_the_jobs_that_a_crashed_machine_left(here, cli):
    write_study(here, recipe("sbatch --wait"), slow=True)
    with subprocess.Popen([*GPSEQ, "run", "study.toml"]) as run:
        wait_for_both_runs(here)
        everything = [psutil.Process(run.pid), *psutil.Process(run.pid).children(recursive=True)]
        for number in (signal.SIGSTOP, signal.SIGKILL):
            for process in everything:
                process.send_signal(number)
    assert len(jobs()) == 2
    (here / "slow").unlink()
    assert cli("run", "study.toml")[0] == 0 and outcomes() == DONE
    wait_until(lambda: not jobs())


def test_a_whole_study_in_a_job_that_is_cancelled(here, cli):
    write_study(here, DIRECT, slow=True)
    subprocess.run(["sbatch", "--wrap", "gpseq run study.toml"], check=True)
    wait_for_both_runs(here)
    subprocess.run(["scancel", *jobs()], check=True)
    wait_until(lambda: not jobs())
    (here / "slow").unlink()
    assert cli("run", "study.toml")[0] == 0 and outcomes() == DONE


@pytest.mark.parametrize("threads", [1, 2])
def test_dask_workers_get_the_stated_threads_and_are_released(threads, here):
    (here / "study.toml").write_text(recipe("release_workers") + STUDY + DIRECT)
    script = recipe("dask scheduler").replace("$(hostname)", "127.0.0.1").replace("1-16", "1-2")
    script = script.replace("dask scheduler", "dask scheduler --host 127.0.0.1")
    if threads == 1:
        script = script.replace("OMP_NUM_THREADS=4 ", "")
    subprocess.run(["bash", "-ec", script.replace("=4", "=2")], check=True, timeout=300)
    assert gs.Study.open("study.gpseq").Y.tolist() == [[1, threads]] * 2
    wait_until(lambda: not jobs())


@pytest.mark.parametrize("words", ["submitit", "dask_jobqueue"])
def test_the_recipes_in_python(words):
    study = gs.Study([(0, 1)], gs.Minimize())
    code = recipe(words).replace("200", "3").replace("16", "2")
    code = code.replace("SLURMCluster(", 'SLURMCluster(interface="lo", ')
    exec(f"import {words}, distributed\n{code}", {"study": study, "f": lambda x: x[0] ** 2})
    assert (study.Y == study.X**2).all() and len(study.Y) == 3
    wait_until(lambda: not jobs())


def test_a_submitit_job_that_is_cancelled_is_made_again(here):
    import submitit

    def cancel_once():
        wait_for_both_runs(here)
        (here / "slow").unlink()
        subprocess.run(["scancel", *jobs()], check=True)

    (here / "slow").touch()
    study = gs.Study({"width": (0, 1)}, gs.Minimize(objective="cost"), outputs=["cost"], path="study.gpseq")
    with ThreadPoolExecutor(1) as pool:
        cancelled = pool.submit(cancel_once)
        study.run(gs.Command("sh solve.sh {width}", folder="study.runs"), 2, submitit.AutoExecutor("jobs"), workers=2)
        cancelled.result()
    assert outcomes() == DONE
