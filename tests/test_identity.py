"""A result belongs to one study and one simulator, and one campaign runs a study at a time."""

import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import GPSEQ, SQUARE, wait_until

import gpseq as gs
from gpseq.running import supervisor


def study_in(folder):
    return gs.Study({"x": (0, 1)}, gs.Minimize(), path=folder / "s.gpseq")


def template_command(folder, text):
    (folder / "in.template").write_text(f"# {{x}}\n{text}\n")
    return gs.Command(["sh", "-c", "cat ./in; echo >> ../../calls"], template="in.template", here=folder)


def calls(folder):
    return (folder / "calls").read_text().count("\n")


def finish_without_storing(study, command):
    def full(*_, **__):
        raise gs.StoreError("full")

    study.finish = full
    with pytest.raises(gs.StoreError):
        study.run(command, 1)


@pytest.mark.parametrize("change", [None, "store", "template", "status"])
def test_a_folder_is_believed_only_for_the_same_study_and_simulator(change, tmp_path):
    finish_without_storing(study_in(tmp_path), template_command(tmp_path, "y = 1"))
    if change == "store":
        (tmp_path / "s.gpseq").unlink()
        study_in(tmp_path).ask()
    if change == "status":
        (tmp_path / "runs" / "00001" / supervisor.STATUS).write_text("")
    value = 2 if change == "template" else 1
    assert study_in(tmp_path).run(template_command(tmp_path, f"y = {value}"), 1).fun == value
    assert calls(tmp_path) == (2 if change else 1)


def test_a_changed_simulator_is_named_in_a_warning_and_in_the_result(tmp_path):
    assert not study_in(tmp_path).run(template_command(tmp_path, "y = {x}"), 3).notes
    with pytest.warns(UserWarning, match="changed since earlier runs: template in"):
        result = study_in(tmp_path).run(template_command(tmp_path, "y = 1{x}"), 4)
    assert any("template in" in note for note in result.notes)


def test_a_changed_function_is_noticed_and_the_same_one_is_not(tmp_path, recwarn):
    study_in(tmp_path).run(lambda x: x[0] + 1, 2)
    study_in(tmp_path).run(lambda x: x[0] + 1, 3)
    assert not recwarn
    with pytest.warns(UserWarning, match="changed since earlier runs: code"):
        study_in(tmp_path).run(lambda x: x[0] + 2, 4)


def test_the_filled_file_wins_over_one_beside_the_study_and_status_json_is_the_programs(tmp_path):
    (tmp_path / "case.template").write_text('{"y": {x}}')
    (tmp_path / "case").write_text('{"y": 7}')
    command = gs.Command("cp ./case status.json", template="case.template", output_file="status.json", here=tmp_path)
    (study := study_in(tmp_path)).run(command, 2)
    assert study.Y.tolist() == study.X.tolist()


def test_a_store_replaced_under_a_live_study_gets_none_of_its_runs(tmp_path):
    (old := study_in(tmp_path)).tell(0.1, 1.0)
    (tmp_path / "s.gpseq").unlink()
    (new := study_in(tmp_path)).tell(0.2, 2.0)
    with pytest.raises(gs.StoreError, match=r"y = \[3.5\]"):
        old.tell(0.3, 3.5)
    assert new.Y.tolist() == [[2]]


def test_a_run_discarded_while_it_waits_or_flies_stays_out():
    study, made = gs.Study([(0, 1)], gs.Minimize()), []
    flying, _, kept = study.ask(3)[:, 0]

    def f(x):
        made.append(x[0])
        if len(made) == 1:
            study.discard([1, 2])
        return x[0]

    study.run(f, 2)
    assert made[:2] == [flying, kept] and len(made) == 3
    assert [run.number for run in study.runs] == [3, 4]


@pytest.mark.parametrize("shared", [True, False])
def test_threads_that_ask_and_tell_repeat_no_point(shared, tmp_path):
    def reopened():
        return gs.Study(SQUARE, gs.Minimize(), n_initial=10, path=tmp_path / "s.gpseq")

    def work(study):
        for _ in range(4):
            X = study.ask(fresh=True)
            study.tell(X, ((X - 0.3) ** 2).sum())

    study = reopened()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, [study if shared else reopened() for _ in range(4)]))
    assert len(np.unique(study.X, axis=0)) == len(study.runs) == 16


def test_a_second_thread_cannot_run_the_study():
    study, started, release = gs.Study([(0, 1)], gs.Minimize()), threading.Event(), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(study.run, lambda x: (started.set(), release.wait(60), x[0])[2], 3)
        assert started.wait(60)
        with pytest.raises(RuntimeError, match="already being run"):
            study.run(sum, 3)
        release.set()
    assert first.result().runs == 3


def test_a_second_gpseq_run_is_refused(tmp_path, cli):
    (tmp_path / "sim.sh").write_text("echo >> ../../calls; until [ -e ../../go ]; do sleep 0.05; done; echo y = $1")
    (file := tmp_path / "s.toml").write_text(
        'goal = "minimize"\nbudget = 3\n[inputs]\nx = [0, 1]\n[simulator]\ncommand = "sh sim.sh {x}"\ntimeout = 90'
    )
    with subprocess.Popen([*GPSEQ, "run", file, "--quiet"], stdout=subprocess.DEVNULL) as first:
        wait_until((tmp_path / "calls").exists)
        status, _, err = cli("run", file)
        (tmp_path / "go").touch()
    assert (status, first.returncode, calls(tmp_path)) == (1, 0, 3) and "already being run" in err
