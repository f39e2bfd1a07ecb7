"""A column or a row that was meant as data is used, or the user is told why not."""

import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
from support import GPSEQ

import gpseq as gs
from gpseq.tables import read
from gpseq.tables.read import read_table
from gpseq.tables.write import write_table

RUNS = 'goal = "minimize"\noutputs = ["cost"]\n[inputs]\ntemp = [0.0, 100.0]\ntime = [0.0, 100.0]\n'
ROWS = [["id", "temp", "time", "cost", "notes"], *([f"Batch {k}", 40 + k, 12.5 + k, 3.25 + k, ""] for k in range(6))]
nan = np.nan


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("strip", [False, True])
@pytest.mark.parametrize("separator", ["\t", ",", " ; ", " | "])
def test_labels_with_spaces_and_an_empty_last_column_shift_nothing(separator, strip, here):
    lines = [separator.join(map(str, row)) for row in ROWS]
    (here / "runs.txt").write_text("\n".join(line.rstrip(separator) if strip else line for line in lines))
    assert read_table("runs.txt", ["temp", "time", "cost"]).numbers("cost").tolist() == [3.25 + k for k in range(6)]


def test_in_aligned_text_they_are_refused(here):
    (here / "runs.txt").write_text("\n".join("".join(f"{cell!s:<10}" for cell in row) for row in ROWS))
    with pytest.raises(ValueError, match=r"row 2 has 4 values, but the header .* 5 names"):
        read_table("runs.txt", ["temp", "time", "cost"])


def test_text_that_is_aligned_by_tabs_is_still_read(here):
    (here / "runs.txt").write_text("temperature\tx\t\tcost\n1\t\t2\t3\n4\t\t5\t6\n")
    assert read_table("runs.txt", ["x", "cost"]).numbers("x").tolist() == [2, 5]


def test_an_exported_tsv_with_two_word_categories_is_told_again(here, cli):
    for name in "ab":
        (here / f"{name}.toml").write_text(RUNS + 'metal = { categories = ["mild steel", "cast iron"] }\n')
    for metal in ("mild steel", "cast iron"):
        cli("tell", "a.toml", "temp=1", "time=2", f"metal={metal}", "cost=3")
    assert cli("export", "a.toml", "-o", "own.tsv")[0] == 0
    assert cli("tell", "b.toml", "own.tsv")[2] == "Added 2 run(s), 0 of them failed.\n"
    assert gs.Study.open("b.gpseq").X.tolist() == gs.Study.open("a.gpseq").X.tolist()


def observed(route, text, sizes, here, cli):
    """The readings that a study takes from a table, by output, and all that it says."""
    (here / "test.csv").write_text(text)
    outputs = [gs.Output(name, size=size) for name, size in sizes.items()]
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        if route == "file":
            listed = "".join(
                f"[outputs.{name}]\n" + (f"size = {size}\n" if size else "") for name, size in sizes.items()
            )
            goal = 'goal = { name = "calibrate", observed = "test.csv", noise_std = 0.1 }\n'
            (here / "s.toml").write_text(f"{goal}{listed}[inputs]\nk = [0.0, 3.0]\n")
            status, _, said = cli("ask", "s.toml")
            if status:
                raise ValueError(said)
            goal = gs.Study.open("s.gpseq").goal
        else:
            table = pd.read_csv("test.csv", index_col=0 if route == "index" else None, skip_blank_lines=False)
            goal = gs.Calibrate(table.to_dict("list") if route == "dict" else table, 0.1)
            gs.Study({"k": (0, 3)}, goal, outputs=outputs)
            said = "\n".join(str(one.message) for one in warned)
    sets = gs.goals.calibration.measurements.measured_sets(goal.observed, 0.1, outputs)
    return {one.label: one.readings.ravel().tolist() for one in sets}, said


@pytest.mark.parametrize("route", ["file", "frame", "dict"])
@pytest.mark.parametrize(
    ("text", "sizes", "expected", "remark"),
    [
        ("t,T (degC)\n0,80\n1,60\n", {"T": 2}, {"T": [80, 60]}, "'T (degC)' is taken for the output 'T'"),
        ("t,T\n0,80\n1,60\n", {"T": 2}, {"T": [80, 60]}, None),
        ("c (J/(kg K)),t (s)\n80,1\n60,2\n", {"c": 2}, {"c": [80, 60]}, "'c (J/(kg K))' is taken for"),
        ("T [K],time [s]\n80,1\n60,2\n", {"T": 2}, {"T": [80, 60]}, "'T [K]' is taken for"),
        ("time [s],Force\n0,80\n1,60\n", {"force": 2}, {"force": [80, 60]}, "'Force' is taken for"),
        ("time,force_measured,T\n0,1,80\n1,2,60\n", {"force": 2, "T": 2}, {"T": [80, 60]}, "no measurement of force"),
        ("force,repeat_2\n1,1.1\n2,2.1\n", {"force": 2}, {"force": [1, 2]}, "'repeat_2' have no output's name"),
        ("test,force\n1,1.5\n2,1.7\nmean,1.6\nstd,0.1\n", {"force": None}, {"force": [1.5, 1.7]}, "summary"),
        ("force,T\n1.5,20\n,\n3.5,22\n", {"force": 3, "T": 3}, {"force": [1.5, nan, 3.5], "T": [20, nan, 22]}, ""),
        ('force\n1.5\n""\n3.5\n', {"force": 3}, {"force": [1.5, nan, 3.5]}, ""),
        ('force\n1.5\n3.5\n""\n', {"force": 3}, {"force": [1.5, 3.5, nan]}, ""),
        ("force\nNaN\n2.5\n3.5\n", {"force": 3}, {"force": [nan, 2.5, 3.5]}, ""),
        ("force,room\n1.5,20\n,\n3.5,22\n,24\n", {"force": 3}, {"force": [1.5, nan, 3.5]}, "'room'"),
    ],
)
def test_measurements_are_matched_alike_on_every_route(route, text, sizes, expected, remark, here, cli):
    found, said = observed(route, text, sizes, here, cli)
    np.testing.assert_equal(found, expected)
    assert said == "" if remark is None else remark in said


@pytest.mark.parametrize("route", ["file", "frame"])
@pytest.mark.parametrize(
    ("text", "complaint"),
    [("t,temperature\n0,80\n1,60\n", "'t' may be the time"), ("T (K),T (degC)\n353,80\n333,60\n", "could both be 'T'")],
)
def test_a_doubtful_column_is_refused(route, text, complaint, here, cli):
    with pytest.raises(ValueError, match=complaint):
        observed(route, text, {"T": 2}, here, cli)


def test_a_frames_index_texts_and_twin_columns(here, cli):
    found, said = observed("index", "test,force\n1,1.5\n2,1.7\nMean,1.6\n", {"force": None}, here, cli)
    assert found == {"force": [1.5, 1.7]} and "'Mean'" in said
    with pytest.raises(ValueError, match="'force'] must be real numbers, and holds '1,5'"):
        observed("frame", 'force,T\n"1,5",20\n"2,5",21\n', {"force": 2, "T": 2}, here, cli)
    with pytest.raises(ValueError, match="two columns named 'force'"):
        gs.Calibrate(pd.DataFrame([[1, 2]], columns=["force", "force"]))


def test_blank_lines_that_cannot_be_gaps_are_passed_over(here, cli):
    found, said = observed("file", "force\n\n1.5\n\n2.5\n\n3.5\n\n", {"force": 3}, here, cli)
    assert found == {"force": [1.5, 2.5, 3.5]} and "passed over" in said


def test_remarks_on_a_study_files_table_are_shown_and_their_advice_can_be_followed(here, cli):
    def ask(candidates):
        (here / "s.toml").write_text(f'goal = "minimize"\ncandidates = {candidates}\n[inputs]\na = [0.0, 2.0]\n')
        return cli("ask", "s.toml")

    (here / "pool.csv").write_bytes("id\ta\tgröße\n#1\t1,100\tx\n2\t1,512\ty\n3\t1,534\tz\n".encode("cp1252"))
    status, _, said = ask('"pool.csv"')
    assert status == 1 and "--" not in said
    assert all(words in said for words in ("pool.csv: 1 row(s) start with #", "Windows-1252", "'größe'"))
    assert float(ask(said.split(" or ")[-1])[1].split()[1]) in (1.512, 1.534)
    assert "--decimal" not in cli("amend", "s.toml", "--fill", "a=1,512")[2]


def test_a_study_file_that_is_not_utf_8_gets_a_remark(here, cli):
    (here / "s.toml").write_bytes((RUNS + '"größe" = [0, 1]\n').encode("cp1252"))
    assert "Windows-1252" in cli("ask", "s.toml")[2]


@pytest.mark.parametrize("counter", ["%eval_id", "Run No.", "iteration", "trial_index"])
def test_a_counter_is_not_optimised(counter, here, cli):
    X = np.random.default_rng(0).uniform(-2, 2, 8)
    rows = "".join(f"{k + 1},NO_ID,{x},{x * x}\n" for k, x in enumerate(X))
    (here / "runs.csv").write_text(f"{counter},interface,x,cost\n{rows}")
    assert cli("suggest", "runs.csv", "--minimize", "cost")[1].splitlines()[0] == "x"


def test_tell_names_what_it_leaves_out(here, cli):
    (here / "s.toml").write_text(RUNS)
    (here / "runs.csv").write_text("id,temp,time,mesh,cost\n1,10,1,coarse,3\n2,20,3,fine,5\naverage,15,2,,4\n")
    said = cli("tell", "s.toml", "runs.csv")[2]
    assert "'mesh'" in said and "Fidelity" in said and "'id'" not in said and "Row(s) 4 are labelled" in said
    study = gs.Study.open("s.gpseq")
    assert study.Y.ravel().tolist() == [3, 5]
    with pytest.warns(UserWarning) as warned:
        study.tell(pd.read_csv("runs.csv", index_col=0))
    assert "Fidelity" in str(warned[0].message) and "summary" in str(warned[1].message)


def test_simultaneous_tells_store_a_sheet_once(here, cli):
    (here / "s.toml").write_text(RUNS)
    (here / "runs.csv").write_text("\n".join(",".join(map(str, row)) for row in ROWS))
    cli("ask", "s.toml")
    # Each waits, after choosing its new rows, until the other has done so too, or is plainly being kept out.
    code = """
import os, sys, time, glob
from gpseq.cli.main import main
from gpseq import Study
tell = Study.tell
def wait_for(name, seconds):
    open(f"{name}-{os.getpid()}", "w").close()
    end = time.monotonic() + seconds
    while len(glob.glob(f"{name}-*")) < 2 and time.monotonic() < end:
        time.sleep(0.01)
Study.tell = lambda *arguments: (wait_for("chosen", 1.5), tell(*arguments))
wait_for("ready", 90)
sys.exit(main())
"""
    both = [subprocess.Popen([GPSEQ[0], "-c", code, "tell", "s.toml", "runs.csv"]) for _ in range(2)]
    assert [process.wait() for process in both] == [0, 0] and len(gs.Study.open("s.gpseq").Y) == 6


def test_a_workbook_wider_than_excels_is_refused_before_any_run_is_pending(here, cli):
    with pytest.raises(ValueError, match="16,384 columns"):
        write_table("wide.xlsx", {f"c{k}": [1] for k in range(16_385)})
    (here / "s.toml").write_text(
        RUNS.replace('["cost"]', '["cost", { name = "c", size = 17000 }]').replace(
            '"minimize"', '{ name = "minimize", objective = "cost" }'
        )
    )
    status, _, said = cli("ask", "s.toml", "-o", "wide.xlsx")
    assert status == 1 and ".csv" in said and not gs.Study.open("s.gpseq").runs and not (here / "wide.xlsx").exists()


def test_a_table_past_the_limit_is_not_read_to_its_end(here, monkeypatch):
    seen = []
    monkeypatch.setattr(read, "trimmed", lambda cells: seen.append(cells) or cells)
    (here / "runs.csv").write_text("x,y\n" + "1,2\n" * 5000)
    with pytest.raises(ValueError, match="more than 100 rows"):
        read_table("runs.csv", ["x", "y"], most=100)
    assert len(seen) == 102 and len(read_table("runs.csv", ["x", "y"], most=5000).lines) == 5000
