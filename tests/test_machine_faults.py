"""The machine's fault is not the point's: finished work is kept, and the rest stays pending."""

import errno
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import pytest
from support import SQUARE, all_ended, wait_until

import gpseq as gs
from gpseq.history.store import Store


def statuses(study):
    return study.table()["status"]


def test_ctrl_c_that_also_reaches_a_functions_program_fails_no_run(tmp_path):
    code = """
import subprocess, concurrent.futures, gpseq as gs
f = lambda x: subprocess.run(["sh", "-c", "touch $$.pid; exec sleep 60"], check=True)
with concurrent.futures.ThreadPoolExecutor(3) as pool:
    gs.Study([(0, 1)], gs.Minimize(), path="s.gpseq").run(f, 6, pool, 3)
"""
    options = {"cwd": tmp_path, "start_new_session": True, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", code], **options) as process:
        wait_until(lambda: len([*tmp_path.glob("*.pid")]) == 3)
        os.killpg(process.pid, signal.SIGINT)
    assert statuses(gs.Study.open(tmp_path / "s.gpseq")) == ["pending"] * 3


def test_every_value_that_a_full_disk_refuses_is_in_the_error(tmp_path, monkeypatch):
    def full(*_):
        raise gs.StoreError("The disk is full")

    gate, values = threading.Barrier(4, lambda: monkeypatch.setattr(Store, "write", full), timeout=60), []

    def f(x):
        gate.wait()
        values.append(value := float(1000 + x[0]))
        return value

    with ThreadPoolExecutor(4) as pool, pytest.raises(gs.StoreError) as error:
        gs.Study([(0, 1)], gs.Minimize(), path=tmp_path / "s.gpseq").run(f, 4, pool, 4)
    assert [repr(value) in str(error.value) for value in values] == [True] * 4


@pytest.mark.parametrize("program", [False, True])
def test_a_simulator_that_meets_a_full_disk_leaves_its_run_pending(program, tmp_path):
    def f(x):
        raise OSError(errno.ENOSPC, "No space left on device")

    command = gs.Command(["sh", "-c", "echo No space left on device >&2; exit 1", "{x1}"], here=tmp_path)
    with pytest.raises(OSError, match=r"disk is full|No space"):
        (study := gs.Study([(0, 1)], gs.Minimize())).run(command if program else f, 5)
    assert statuses(study) == ["pending"]


def test_an_outage_stops_the_campaign_and_its_runs_are_made_later():
    study, calls, licensed = gs.Study(SQUARE, gs.Minimize(), n_initial=6), [], [6]

    def f(x):
        calls.append(x)
        if len(calls) > licensed[0]:
            raise RuntimeError("no licence")
        return ((x - 0.3) ** 2).sum()

    with pytest.raises(RuntimeError, match=r"8 runs in a row failed.*no licence"):
        study.run(f, 36)
    assert statuses(study) == ["done"] * 6 + ["pending"] * 8 and len(calls) == 15
    licensed[0] = 99
    assert study.run(f, 14).failed == 0 and len(calls) == 23


def test_failures_that_are_the_points_own_are_kept():
    study = gs.Study([(0, 1)], gs.Minimize())
    study.tell(0.1, 0.1)
    study.add_pending([0.6 + k / 30 for k in range(10)])
    assert study.run(lambda x: x[0] if x[0] < 0.5 else 1 / 0, 11).failed == 10
    study.retry([2, 3])
    assert statuses(study) == ["done", "pending", "pending", *["failed"] * 8]
    with pytest.raises(ValueError, match="no failed run 1"):
        study.retry(1)


def test_an_error_in_the_loop_lets_the_runs_in_flight_finish(tmp_path):
    def rule(study):
        if len(study.Y):
            (tmp_path / "go").touch()
            raise ZeroDivisionError

    script = "until [ -e ../00004 ]; do sleep 0.05; done; until [ $2 = 1 -o -e ../../go ]; do sleep 0.05; done"
    command = gs.Command(["sh", "-c", f"{script}; echo y = $1", "sh", "{x1}", "{run}"], here=tmp_path, timeout=60)
    with pytest.raises(ZeroDivisionError):
        (study := gs.Study([(0, 1)], gs.Minimize(), n_initial=8)).run(command, 8, workers=4, stop=rule)
    assert statuses(study) == ["done"] * 4


@pytest.mark.parametrize("ending", ["sleep 60", "echo y = 1"])
def test_a_program_in_its_own_process_group_does_not_outlive_its_run(ending, tmp_path):
    script = f"setsid sh -c 'touch ../../$$.pid began; exec sleep 60' & until [ -e began ]; do :; done; {ending}"
    study = gs.Study([(0, 1)], gs.Minimize())
    study.tell(0.5, 1.0)
    study.run(gs.Command(["sh", "-c", script, "{x1}"], timeout=2, here=tmp_path), 2)
    time.sleep(0.5)
    assert [*tmp_path.glob("*.pid")] and all_ended(tmp_path)


def test_a_functions_program_ends_with_a_killed_study(tmp_path):
    code = """
import subprocess, gpseq as gs
gs.minimize(lambda x: subprocess.run(["sh", "-c", "touch $$.pid; exec sleep 200"]), [(0, 1)], 2, workers=2)
"""
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: len([*tmp_path.glob("*.pid")]) == 2)
        assert not all_ended(tmp_path)
        process.kill()
    wait_until(lambda: all_ended(tmp_path))


class Cancelling(Executor):
    def submit(self, *_):
        (future := Future()).cancel()
        future.set_running_or_notify_cancel()
        return future


def test_cancelled_runs_stay_pending_and_another_machines_program_is_not_sought_here(tmp_path):
    with pytest.raises(RuntimeError, match="cancelled 3 times"):
        (study := gs.Study([(0, 1)], gs.Minimize())).run(
            gs.Command("on-nodes-only {x1}", here=tmp_path), 3, Cancelling()
        )
    assert statuses(study) == ["pending"]


CLUSTER = """
import asyncio, distributed
async def main():
    local = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with distributed.Scheduler(**local) as s, distributed.Worker(s.address, nthreads=1, **local):
        print(s.address, flush=True)
        await asyncio.sleep(200)
asyncio.run(main())
"""


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_dask_calls_a_function_outside_the_worker_and_its_loss_leaves_runs_pending(tmp_path):
    import dask
    import distributed

    options = {"cwd": tmp_path, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen([sys.executable, "-c", CLUSTER], **options) as cluster:
        study, worker = gs.Study([(0, 1)], gs.Minimize()), cluster.pid

        def f(x):
            if (tmp_path / "worked").exists():
                os.kill(worker, signal.SIGKILL)
                time.sleep(60)
            (tmp_path / "worked").touch()
            return os.getpid()

        try:
            with (
                dask.config.set({"distributed.comm.timeouts.connect": "4s"}),
                distributed.Client(cluster.stdout.readline().strip()) as client,
                pytest.raises(RuntimeError, match="scheduler"),
            ):
                study.run(f, 3, client.get_executor(pure=False))
        finally:
            cluster.kill()
    # In its own process, a function that holds the global lock cannot silence the worker.
    assert statuses(study) == ["done", "pending"] and study.Y[0, 0] not in (worker, os.getpid())
