"""Data as people hold it: NumPy and pandas containers, retyped points, sheets and workbooks."""

import csv
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter

import gpseq as gs

FRAME = pd.DataFrame({"a": [0.1, 0.9], "b": [0.3, 0.7], "y": [1.5, np.nan]}, index=["A1", "B1"])
INPUTS = FRAME[["a", "b"]]


def new_study():
    return gs.Study({"a": (0.1, 0.9), "b": (0, 1)}, gs.Minimize())


@pytest.mark.parametrize(
    "arguments",
    [
        [FRAME.convert_dtypes()],
        [FRAME.astype("float32")],
        [FRAME.astype("Float32")],
        [FRAME.to_records(index=False)],
        [FRAME.convert_dtypes().to_dict("records")],
        [[row for _, row in FRAME[["y", "b", "a"]].iterrows()]],
        [{"a": FRAME.a, "b": FRAME.b[::-1], "y": FRAME.y[::-1]}],
        [INPUTS, FRAME.y],
        [INPUTS, FRAME.y[::-1]],
        [INPUTS, FRAME[["y"]][::-1]],
        [INPUTS.to_numpy("float32"), [1.5, pd.NA]],
    ],
)
def test_every_container_gives_the_same_runs(arguments):
    (study := new_study()).tell(*arguments)
    assert [(run.x, run.status) for run in study.runs] == [((0.1, 0.3), "done"), ((0.9, 0.7), "failed")]
    assert study.Y[0, 0] == 1.5


def test_what_lies_under_a_mask_is_never_used():
    with pytest.raises(ValueError, match="row 1 is missing"):
        (study := new_study()).tell(np.ma.masked_greater(INPUTS.to_numpy(), 0.8), [1, 2])
    study.tell(INPUTS, np.ma.masked_equal([1.5, -999], -999))
    assert study.result().fun == 1.5


def test_row_labels_that_disagree_are_refused():
    with pytest.raises(ValueError, match="row labels disagree"):
        new_study().tell(INPUTS, pd.Series([1.0, 2.0], ["B1", "C1"]))


def test_noise_follows_row_labels_and_a_studys_own_table():
    (old := new_study()).tell(INPUTS, [1, 2], noise=pd.Series([0.5, 0.25], ["B1", "A1"]))
    (new := new_study()).tell(pd.DataFrame(old.table()))
    assert [run.noise for run in new.runs] == [(0.25,), (0.5,)]


def test_the_nearest_row_settles_a_pending_run():
    ((x,),) = (study := gs.Study([(0, 1000)], gs.Minimize())).ask()
    study.tell([x + 9, x], [1.0, 2.0])
    assert study.table()["x1"] == [x, x + 9]


def test_a_retyped_candidate_is_not_asked_for_again():
    candidates = np.random.default_rng(0).random((6, 2))
    study = gs.Study([(0, 1)] * 2, gs.Minimize(), candidates=candidates, n_initial=3)
    for _ in candidates:
        study.tell((X := study.ask()).round(4), X.sum())
    assert sorted(study.X.tolist()) == sorted(candidates.tolist())


def test_a_point_rounded_at_the_bench_settles_its_run_and_one_merely_near_is_remarked_on():
    study = gs.Study({"pH": (6, 8), "T": (20, 40)}, gs.Minimize(), n_initial=9)
    study.tell([(round(pH, 1), round(T)) for pH, T in study.ask(8)], range(8))
    assert not len(study.pending)
    with pytest.warns(UserWarning, match="Run 9 stays pending"):
        study.tell(np.add(study.ask(), [0.0731, 0]), 1.0)


@pytest.fixture
def study_file(tmp_path):
    (tmp_path / "s.toml").write_text('goal = "minimize"\noutputs = ["cost"]\n[inputs]\nx = [0, 1]\n')
    return tmp_path / "s.toml"


def table_of(study_file):
    return gs.Study.open(study_file.with_suffix(".gpseq")).table()


def test_a_sheets_run_numbers_settle_runs_however_they_were_rounded(study_file, cli):
    sheet = study_file.with_name("runs.xlsx")
    assert cli("ask", study_file, "-n", 4, "-o", sheet)[0] == 0
    frame = pd.read_excel(sheet)
    assert list(frame) == ["run", "x", "cost"] and frame.run.tolist() == [1, 2, 3, 4] and frame.cost.isna().all()
    frame = frame.assign(x=(frame.x * 2).round() / 2, cost=[10, 20, 30, None])
    frame[::-1].to_excel(sheet, index=False, engine="openpyxl")
    assert cli("tell", study_file, sheet)[0] == 0
    assert table_of(study_file)["cost"] == [10, 20, 30, None] and table_of(study_file)["x"][:3] == [*frame.x[:3]]
    cli("discard", study_file, 2, 4)
    frame.fillna(40).to_excel(sheet, index=False, engine="openpyxl")
    assert "Skipped 2 that were discarded" in cli("tell", study_file, sheet)[2]
    assert table_of(study_file)["cost"] == [10, 30]


def test_a_table_without_a_header_can_be_named(study_file, cli):
    (path := study_file.with_name("runs.dat")).write_text("3 0.25\n4 0.5\n")
    assert "--columns" in cli("tell", study_file, path)[2]
    assert cli("tell", study_file, path, "--columns", "cost,x")[0] == 0
    assert (table_of(study_file)["x"], table_of(study_file)["cost"]) == ([0.25, 0.5], [3, 4])


def test_a_formula_that_saved_no_value_is_refused_and_an_empty_one_waits(study_file, cli):
    path, rows = study_file.with_name("runs.xlsx"), [["x", "cost"], [0.1, "=A2*2"], [0.5, "=A3*2"]]
    with xlsxwriter.Workbook(path) as book:  # it saves 0 for every formula
        sheet = book.add_worksheet()
        for k, row in enumerate(rows):
            sheet.write_row(k, 0, row)
    status, _, err = cli("tell", study_file, path)
    assert status == 1 and "formula" in err
    book, draft = openpyxl.Workbook(), io.BytesIO()
    for row in [rows[0], [0.1, 0], [0.5, '=IF(TRUE,"",1)']]:
        book.active.append(row)
    book.save(draft)
    with zipfile.ZipFile(draft) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():  # as a spreadsheet saves an empty text
            new.writestr(name, re.sub(rb'<c r="B3">', b'<c r="B3" t="str">', old.read(name)))
    assert cli("tell", study_file, path)[0] == 0 and table_of(study_file)["cost"] == [0]


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_an_export_is_told_back_whatever_its_messages(suffix, study_file, cli):
    def f(x):
        if x[0] > 0.5:
            raise RuntimeError("no convergence; residuals:\n0.9,0.7,0.8,1.4,6.0\n1\t2\t3")
        return x[0]

    store, path = study_file.with_name("old.gpseq"), study_file.with_suffix(suffix)
    (old := gs.Study({"x": (0, 1)}, gs.Minimize(), outputs=["cost"], path=store, n_initial=4)).run(f, 4)
    assert cli("export", store, "-o", path)[0] == cli("tell", study_file, path)[0] == 0
    for column in ("x", "cost"):
        np.testing.assert_allclose(table_of(study_file)[column], old.table()[column], rtol=1e-15)


@pytest.mark.parametrize(("name", "header"), [("entry", ["T"]), ("layers", ["layers", "T"])])
def test_a_row_counter_is_no_input_or_is_pointed_out(name, header, tmp_path, cli):
    rows = [f"{k},{(T := 90 + k * 7 % 30)},{80 - (T - 104) ** 2 / 5}" for k in range(12)]
    (path := tmp_path / "runs.csv").write_text("\n".join([f"{name},T,yield", *rows]))
    _, out, err = cli("suggest", path, "--maximize", "yield")
    assert next(csv.reader(io.StringIO(out))) == header and ("--ignore" in err) == (name in header)
