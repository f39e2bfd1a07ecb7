"""The stores, saved models and pickles of commit 7b5a2cf still open. `data/release-7b5a2cf/write.py` made them."""

import gzip
import json
import pickle
import pickletools
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest
from sklearn.svm import SVR
from support import ROOT, SQUARE, wavy

import gpseq as gs

FOLDER = ROOT / "tests" / "data" / "release-7b5a2cf"
CASES, EXPECTED = runpy.run_path(str(FOLDER / "write.py"))["CASES"], json.loads((FOLDER / "expected.json").read_text())
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def unpickled(name):
    return pickle.loads(gzip.decompress((FOLDER / f"{name}.pickle.gz").read_bytes()))


def predicts_as_it_did(model, name, tolerance):
    found, expected = model.predict(EXPECTED[name]["points"], return_std=True), np.array(EXPECTED[name]["predicted"])
    return np.allclose(found, expected, atol=tolerance * np.abs(expected).max())


def goes_on(study, name):
    assert json.loads(json.dumps(study.table())) == EXPECTED[name]["table"] and len(study.pending) == 1
    assert study.run(CASES[name][3], 16, progress=False).runs == 16
    assert study.table()["chosen by"][:14] == [None] * 14 and study.table()["chosen by"][-1]
    assert "Amend" in study.report()


@pytest.mark.parametrize("name", CASES)
def test_a_pickled_study_has_its_runs_and_goes_on(name):
    study = unpickled(name)
    # A study fits today's models to its runs, so only the predictions are compared, and not their deviations.
    mean, _ = np.array(EXPECTED[name]["predicted"])
    assert np.allclose(study.predict(EXPECTED[name]["points"]), mean, atol=0.02 * np.abs(mean).max())
    assert type(study.goal) is type(CASES[name][1])
    goes_on(study, name)


@pytest.mark.parametrize("name", ["constrained", "levels"])
def test_a_store_has_its_runs_and_goes_on(name, tmp_path):
    goes_on(gs.Study.open(shutil.copy(FOLDER / f"{name}.gpseq", tmp_path)), name)


@pytest.mark.parametrize("name", ["failure", "levels", "gradients", "calibration", "kernel"])
def test_a_saved_model_predicts_as_it_did(name):
    assert predicts_as_it_did(gs.load_model(FOLDER / f"{name}.json"), name, 1e-4)


@pytest.mark.parametrize("name", CASES)
def test_a_pickled_result_says_the_same_and_still_plots(name):
    result = unpickled(f"{name}-result")
    assert result.sentence() == EXPECTED[name]["sentence"] and result.plot().axes and result.sentence() in repr(result)


def test_pickled_models_predict_as_they_did():
    model = unpickled("kriging")
    np.testing.assert_allclose(model.predict(1 - model.posterior_.X, return_std=True), EXPECTED["kriging"], atol=1e-6)
    assert predicts_as_it_did(unpickled("loaded-model"), "failure", 1e-4)
    assert type(pickle.loads(pickle.dumps(model)).posterior_) is type(model.posterior_)


def test_an_old_pickle_loads_in_a_process_that_has_imported_nothing():
    code = "import gzip, pickle, sys; print(len(pickle.load(gzip.open(sys.argv[1])).runs))"
    command = [sys.executable, "-c", code, FOLDER / "constrained.pickle.gz"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "14\n"


def test_a_module_that_never_was_is_still_missing():
    with pytest.raises(ModuleNotFoundError):
        __import__("gpseq.core.spaces")


@pytest.mark.parametrize("name", CASES)
def test_a_study_is_now_pickled_without_our_internal_classes(name):
    study = unpickled(name)
    data = pickle.dumps(study)
    modules = {text for _, text, _ in pickletools.genops(data) if isinstance(text, str) and text.startswith("gpseq.")}
    again = pickle.loads(data)
    assert modules == {gs.Study.__module__} and again.runs == study.runs
    assert np.array_equal(again.ask(fresh=True), study.ask(fresh=True))


def test_a_pickle_keeps_code_and_the_link_to_the_store(tmp_path):
    study = gs.Study(SQUARE, gs.Minimize(), surrogate=SVR(C=7.0), path=tmp_path / "s.gpseq")
    study.run(wavy, 9)
    study.remark = "the second rig"
    again = pickle.loads(pickle.dumps(study))
    again.run(wavy, 10)
    assert len(study.runs) == 10 and again.step().model.C == 7 and again.remark == study.remark
