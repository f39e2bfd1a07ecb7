"""Campaigns with real processes and real kills."""

import json
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from distributed import Client, LocalCluster
from support import GPSEQ, all_ended, wait_until

import gpseq as gs

# Runs after the first few hang, with a child, for as long as the file "hang" exists.
SIMULATOR = """
import os, subprocess, sys, time
x, run, here = float(sys.argv[1]), int(sys.argv[2]), sys.argv[3]
if run > 4 and os.path.exists(f"{here}/hang"):
    child = subprocess.Popen(["sleep", "100"])
    for pid in (os.getpid(), child.pid):
        open(f"{here}/{pid}.pid", "w")
    time.sleep(100)
print(run, file=open(f"{here}/finished", "a"))
print((x - 0.3) ** 2)
"""


@pytest.fixture
def study_file(tmp_path):
    (tmp_path / "sim.py").write_text(SIMULATOR)
    (tmp_path / "s.toml").write_text(
        'goal = "minimize"\nbudget = 10\nworkers = 2\n[inputs]\nx = [0, 1]\n'
        '[simulator]\ncommand = "{python} -S sim.py {x} {run} {here}"\n'
    )
    return tmp_path / "s.toml"


@pytest.mark.parametrize(("request_", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_killed_or_interrupted_campaign_ends_its_children_and_resumes(request_, status, study_file, cli):
    folder = study_file.parent
    (folder / "hang").touch()
    with subprocess.Popen([*GPSEQ, "run", study_file], stderr=subprocess.PIPE) as process:
        wait_until(lambda: len([*folder.glob("*.pid")]) == 4)
        process.send_signal(request_)
        assert b"Traceback" not in process.communicate(timeout=60)[1] and process.returncode == status
    wait_until(lambda: all_ended(folder))
    study = gs.Study.open(folder / "s.gpseq")
    unfinished = study.pending.tolist()
    assert len(study.Y) == 4 and len(unfinished) == 2 and np.isfinite(study.Y).all()
    (folder / "hang").unlink()
    assert cli("run", study_file)[0] == 0
    assert sorted(map(int, (folder / "finished").read_text().split())) == list(range(1, 11))
    assert all(x in study.X.tolist() for x in unfinished) and not len(study.pending)


@pytest.mark.parametrize("request_", [signal.SIGINT, signal.SIGKILL])
def test_local_workers_end_with_the_study(request_, tmp_path):
    code = f"""
import os, time, gpseq as gs
def f(x):
    if x[0] > 0.5:
        open(f"{tmp_path}/{{os.getpid()}}.pid", "w")
        time.sleep(100)
    return x[0]
gs.Study([(0, 1)], gs.Minimize(), path="{tmp_path}/s.gpseq").run(f, 6, workers=2)
"""
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: len([*tmp_path.glob("*.pid")]) == 2)
        process.send_signal(request_)
        assert process.wait(timeout=60) != 0
    wait_until(lambda: all_ended(tmp_path))
    study = gs.Study.open(tmp_path / "s.gpseq")
    assert len(study.pending) == 2 and np.array_equal(study.X, study.Y)


def test_a_kill_at_any_moment_loses_no_told_run(tmp_path):
    code = f"""
import os, signal, time, gpseq as gs
gs.Study([(0, 1)], gs.Minimize(), path={str(tmp_path / "s.gpseq")!r})
for delay in range(12):
    if not (child := os.fork()):
        study = gs.Study.open({str(tmp_path / "s.gpseq")!r})
        while True:
            study.tell(0.5, value := time.monotonic())
            os.write(1, f"{{value}}\\n".encode())
    time.sleep(0.05 + 0.0071 * delay)
    os.kill(child, signal.SIGKILL)
    assert os.waitpid(child, 0)[1] == signal.SIGKILL
"""
    confirmed = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.split()
    study = gs.Study.open(tmp_path / "s.gpseq")
    study.tell(0.1, 0.0)
    assert confirmed and set(map(float, confirmed)) <= set(study.Y[:, 0])
    assert [file.name for file in tmp_path.iterdir()] == ["s.gpseq"]


def test_a_run_that_finished_but_was_not_stored_is_not_made_again(study_file, cli):
    folder = study_file.parent
    cli("ask", study_file)
    study = gs.Study.open(folder / "s.gpseq")
    command = gs.Command("{python} -S sim.py {x} {run} {here}", folder="s.runs", here=folder)
    command.start(study.space, study.outputs)
    (value,), _ = command.attempt(study.pending[0], 1)
    assert cli("run", study_file, "--budget", 1)[0] == 0
    assert study.Y.tolist() == [[value]] and (folder / "finished").read_text() == "1\n"
    (folder / "s.gpseq").unlink()  # a new study must not take the old folder's word for it
    assert cli("run", study_file, "--budget", 1)[0] == 0 and (folder / "finished").read_text() == "1\n1\n"


def test_a_hang_a_crash_and_chatter_are_failed_runs_with_logs(tmp_path):
    script = """case $2 in
        2) sleep 100 & touch "$3/$!.pid" "$3/$$.pid"; trap '' TERM; sleep 100;;
        3) echo 'mesh folded' >&2; exit 7;;
        4) echo 'Segmentation fault at step 12';;
        5) kill -9 $$;;
        *) echo "$1";;
    esac"""
    study = gs.Study({"x": (0, 1)}, gs.Minimize())
    result = study.run(gs.Command(["sh", "-c", script, "sh", "{x}", "{run}", "{here}"], timeout=2, here=tmp_path), 6)
    assert result.failed == 4 and len([*tmp_path.glob("*.pid")]) == 2
    wait_until(lambda: all_ended(tmp_path))
    for run, reason in zip(
        study.runs[1:5], ["timed out", "status 7: mesh folded", "fault at step 12", "signal 9"], strict=True
    ):
        assert reason in run.message and f"runs/0000{run.number}" in run.message
    assert (tmp_path / "runs" / "00003" / "stderr.log").read_text() == "mesh folded\n"


def test_values_reach_the_program_as_text_through_arguments_and_templates(tmp_path):
    categories = ["a; touch hacked", "$(touch hacked)", "{n} é", "=A1 'q\" <b>"]
    (tmp_path / "in.txt.template").write_bytes(b'\xe9{"other": {other}}\r\n{c}|{n}')
    code = "import sys; open('out', 'w').write('y = %d' % (open('in.txt', 'rb').read().endswith(sys.argv[1].encode())))"
    command = gs.Command(
        ["{python}", "-S", "-c", code, "\r\n{c}|{n}"], template="in.txt.template", output_file="out", here=tmp_path
    )
    study = gs.Study({"c": gs.Categorical(categories), "n": gs.Integer(3, 3)}, gs.Minimize())
    study.run(command, 4)
    requests = [json.loads(file.read_text())["command"][-1] for file in tmp_path.glob("runs/*/run.json")]
    assert sorted(requests) == sorted(f"\r\n{c}|3" for c in categories) and study.Y.tolist() == [[1]] * 4
    assert (tmp_path / "runs/00001/in.txt").read_bytes().startswith(b'\xe9{"other": {other}}') and not [
        *tmp_path.rglob("hacked")
    ]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("echo {x} {cc}", "Did you mean 'c'"),
        ("echo {x}", "'c' never reaches"),
        ("no-such-program {x} {c}", "not found"),
        ("echo {x} {c} > out", "not run by a shell"),
        (["sh", "-c", "echo {x} {c}"], "A shell would interpret"),
        (["sh", "-c", "{c}", "{x}"], "A shell would interpret"),
    ],
)
def test_a_command_that_cannot_work_spends_no_run(command, message, tmp_path):
    study = gs.Study({"x": (0, 1), "c": gs.Categorical(["a; b", "c"])}, gs.Minimize())
    with pytest.raises(ValueError, match=message):
        study.run(gs.Command(command, here=tmp_path), 5)
    assert not study.runs


def test_a_free_worker_starts_at_once():
    calls, released = [], threading.Event()

    def f(x):
        calls.append(x)
        if len(calls) == 1:  # the first run ends only after the other worker has made all the rest
            assert released.wait(60)
        elif len(calls) == 9:
            released.set()
        return x[0] ** 2

    with ThreadPoolExecutor(2) as pool:
        result = gs.Study([(0, 1)], gs.Minimize()).run(f, 9, pool, workers=2)
    assert (result.runs, result.failed, len(np.unique(calls))) == (9, 0, 9)


def test_local_workers_take_closures_and_survive_deaths(tmp_path):
    def f(x):
        if x[0] > 0.75 or (x[0] < 0.25 and not (tmp_path / "died").exists() and not (tmp_path / "died").touch()):
            os.kill(os.getpid(), signal.SIGKILL)
        return os.getpid()

    study = gs.Study([(0, 1)], gs.Minimize(), n_initial=4)
    result = study.run(f, 4, workers=2)
    assert (result.runs, result.failed) == (4, 1) and (tmp_path / "died").exists() and os.getpid() not in study.Y
    (message,) = [run.message for run in study.runs if run.x[0] > 0.75]
    assert message.startswith("its worker died 3 times (") and "terminated" in message


class DiesOnce:
    def __init__(self, marker):
        self.marker = marker

    def __call__(self, x):
        if not self.marker.exists():
            self.marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return x[0]


def test_a_broken_process_pool_is_replaced(tmp_path):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool, pytest.warns(UserWarning, match="worker died"):
        result = gs.Study([(0, 1)], gs.Minimize()).run(DiesOnce(tmp_path / "died"), 6, pool, workers=2)
    assert (result.runs, result.failed) == (6, 0)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_dask_with_a_worker_killed_mid_run(study_file, cli):
    folder = study_file.parent
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": folder,
    }
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard": False}, silence_logs=50) as cluster,
        Client(cluster) as client,
    ):
        result = gs.Study([(0, 1)], gs.Minimize()).run(DiesOnce(folder / "died"), 8, client.get_executor(), workers=2)
        assert (result.runs, result.failed) == (8, 0) and (folder / "died").exists()
        study_file.write_text(f'scheduler = "{cluster.scheduler_address}"\n' + study_file.read_text())
        tasks = len(cluster.scheduler.transition_log)
        assert cli("run", study_file)[0] == 0 and len(cluster.scheduler.transition_log) >= tasks + 10
    assert np.isfinite(gs.Study.open(folder / "s.gpseq").Y).sum() == 10
