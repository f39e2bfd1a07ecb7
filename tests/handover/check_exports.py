"""The C file in a compiler, the workbook in LibreOffice and the FMU in FMPy, each against `study.predict`."""

import ctypes
import subprocess
import zipfile

import fmpy
import numpy as np
import openpyxl
import pytest
from export_cases import CASES, WOOD, WOODS, agrees, case, points_of
from fmpy.validation import validate_fmu


def compiled(study, folder):
    study.save_model(folder / "my beam.c")
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-O2", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, "my beam.c", "-o", "beam.so", "-lm"], cwd=folder, check=True)
    library = ctypes.CDLL(str(folder / "beam.so"))

    def call(function, x):
        x, y = np.array(x, dtype=float), np.empty(len(study.columns))
        return getattr(library, f"my_beam_{function}")(x.ctypes, y.ctypes), y

    return library, call


@pytest.mark.parametrize("name", CASES)
def test_the_c_file_predicts_as_the_study_does(name, tmp_path):
    (_, call), (_, X, expected) = compiled(case(name), tmp_path), points_of(case(name), 200)
    assert agrees([call("predict", x)[1] for x in X], expected, case(name))
    assert not any(call("evaluate", x)[0] for x in X)


def test_the_c_file_keeps_names_as_text_and_refuses_what_an_input_cannot_take(tmp_path):
    library, call = compiled(case("mixed"), tmp_path)
    assert (ctypes.c_char_p * 7).in_dll(library, "my_beam_input_names")[2].decode() == WOOD
    x = points_of(case("mixed"), 1)[1][0]
    for place, value in [(0, -1), (2, 5), (2, 0.5), (4, np.nan)]:
        assert np.isnan(call("predict", np.where(np.arange(7) == place, value, x))[1]).all()
    assert call("evaluate", np.where(np.arange(7) == 0, 11, x))[0] == 1


def recalculated(path, settings):
    """The first sheet's rows by their first cells, once LibreOffice has worked out each setting of the inputs."""
    copies = [path.with_name(f"{k}.xlsx") for k in range(len(settings))]
    for copy, setting in zip(copies, settings, strict=True):
        book = openpyxl.load_workbook(path)  # which drops the stored values
        for name, cell, *_ in book["Model"].iter_rows():
            if name.value in setting:
                cell.value = setting[name.value]
                cell.data_type = "s" if isinstance(cell.value, str) else "n"
        book.save(copy)
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    options = ["--headless", "--convert-to", "xlsx", "--outdir", path.parent / "done"]
    subprocess.run(["soffice", profile, *options, *copies], check=True, capture_output=True)
    sheets = [openpyxl.load_workbook(path.parent / "done" / copy.name, data_only=True)["Model"] for copy in copies]
    return [{row[0]: row[1] for row in sheet.values} for sheet in sheets]


@pytest.mark.parametrize("name", CASES)
def test_the_workbook_predicts_as_the_study_does(name, tmp_path):
    study, (table, _, expected) = case(name), points_of(case(name), 3)
    study.save_model(tmp_path / "m.xlsx")
    found = recalculated(tmp_path / "m.xlsx", [{key: column[k] for key, column in table.items()} for k in range(3)])
    assert agrees([[rows[column] for column in study.columns] for rows in found], expected, study)


def test_the_workbook_warns_outside_the_region_and_shows_an_error_for_a_slip(tmp_path):
    case("mixed").save_model(tmp_path / "m.xlsx")
    settings = [{WOOD: "=1+1"}, {"rate": 20}, {WOOD: "Oak"}, {"rate": "fast"}]
    inside, outside, *slips = recalculated(tmp_path / "m.xlsx", settings)
    assert ["extrapolates" in str([*rows]) for rows in (inside, outside)] == [False, True] and inside[WOOD] == "=1+1"
    assert [rows["@gain"] for rows in slips] == ["#N/A"] * 2


def simulated(path, study, x):
    kinds = {name: kind for name, kind in study.space.inputs.items() if name != study.space.level_name}
    start = {name: int(v) + 1 if kind.labels else v for (name, kind), v in zip(kinds.items(), x, strict=True)}
    return [*fmpy.simulate_fmu(str(path), start_values=start, output_interval=1.0)[-1]][1:]


@pytest.mark.parametrize("name", CASES)
def test_the_fmu_is_valid_and_predicts_as_the_study_does(name, tmp_path):
    study, (_, X, expected) = case(name), points_of(case(name), 4)
    study.save_model(path := tmp_path / "1 beam.fmu")
    assert validate_fmu(str(path)) == []
    assert agrees([simulated(path, study, x) for x in X], expected, study)


def test_the_fmu_follows_a_signal_and_keeps_names_as_text(tmp_path):
    case("valley").save_model(path := str(tmp_path / "m.fmu"))
    signal = np.array([(0, -1), (1, 1)], dtype=[("time", float), ("x1", float)])
    found = fmpy.simulate_fmu(path, input=signal, output=["x1", "y"], output_interval=0.25)
    assert np.ptp(found["x1"]) > 1 and np.allclose(
        found["y"], 100 * found["x1"] ** 4 + (1 - found["x1"]) ** 2, atol=0.1
    )
    case("mixed").save_model(path)
    rate, _, wood, *_ = fmpy.read_model_description(path).modelVariables
    assert (rate.unit, wood.name, [item.name for item in wood.declaredType.items]) == ("1/s", WOOD, WOODS)


def test_an_fmu_without_a_binary_compiles_from_its_source_with_a_prefix(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="only its source"):
        patch.setenv("PATH", "")
        patch.delenv("CC", raising=False)
        case("valley").save_model(tmp_path / "m.fmu")
    with zipfile.ZipFile(tmp_path / "m.fmu") as unit:
        assert unit.namelist() == ["modelDescription.xml", "sources/m.c"]
        unit.extractall(tmp_path)
    flags = ["-std=c99", "-pedantic", "-Wall", "-Werror", "-DFMI2_FUNCTION_PREFIX=m_", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, "sources/m.c", "-o", "m.so", "-lm"], cwd=tmp_path, check=True)
    assert ctypes.CFUNCTYPE(ctypes.c_char_p)(("m_fmi2GetVersion", ctypes.CDLL(str(tmp_path / "m.so"))))() == b"2.0"
