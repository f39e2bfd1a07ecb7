"""A stored number that changed is noticed, and a deliberate edit can be accepted."""

import errno
import fcntl
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from scipy import stats
from support import ROOT, SQUARE

import gpseq as gs
from gpseq.core.serialisation import alike


def execute(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        return db.execute(statement).fetchall()


@pytest.fixture
def store(tmp_path):
    X = np.random.default_rng(0).random((6, 2))
    study = gs.Study(SQUARE, gs.Minimize(objective="y"), outputs=["y", "z"], path=tmp_path / "s.gpseq")
    study.tell(X, X**2, noise=1e-4)
    study.ask()
    return tmp_path / "s.gpseq"


def test_no_flipped_bit_changes_the_runs_in_silence(store):
    def contents():
        study = gs.Study.open(store)
        return repr((dict(study.table()), study.goal, study.space, study.seed))

    data, expected, noticed = store.read_bytes(), contents(), 0
    rng = np.random.default_rng(0)
    for place in rng.choice(np.flatnonzero(np.frombuffer(data, np.uint8)), 600):
        flipped = bytearray(data)
        flipped[place] ^= 1 << rng.integers(8)
        store.write_bytes(flipped)
        try:
            assert contents() == expected, place
        except gs.StoreError as error:
            noticed += 1
            assert str(store) in str(error)
    assert noticed > 300


def test_an_edit_is_refused_until_it_is_accepted_as_the_error_says(store):
    execute(store, "UPDATE runs SET y = '[0.5, 0.25]' WHERE number = 3")
    with pytest.raises(gs.StoreError, match=r"s\.gpseq is damaged in run 3") as error:
        gs.Study.open(store)
    execute(store, str(error.value).split("with: ")[1])
    study = gs.Study.open(store)
    assert study.Y[2].tolist() == [0.5, 0.25]
    study.tell([0.9, 0.9], [1, 1])
    execute(store, "UPDATE runs SET y = '[0.6, 0.25]' WHERE number = 3")
    with pytest.raises(gs.StoreError, match="run 3"):
        gs.Study.open(store)


@pytest.mark.parametrize(
    "change", ["y = '[1.0]'", """y = '["1,5", 2]'""", "x = '[0.5]'", "unmeasured = '[9]'", "noise = '[1]'", "x = '[0.'"]
)
def test_a_slip_in_an_accepted_edit_names_the_file_and_the_run(change, store, cli):
    execute(store, f"UPDATE runs SET {change}, checksum = NULL WHERE number = 3")
    status, _, error = cli("export", store)
    assert status == 1 and "s.gpseq is damaged in run 3" in error


@pytest.mark.parametrize("name", ["format-1/minimize", "release-7b5a2cf/constrained", "format-3/minimize"])
def test_the_runs_of_every_format_have_checksums_after_a_write(name, tmp_path):
    path = shutil.copy(ROOT / "tests" / "data" / f"{name}.gpseq", tmp_path)
    study = gs.Study.open(path)
    before = study.Y
    study.add_pending(study.X[:1])
    assert execute(path, "SELECT count(*) FROM runs WHERE checksum IS NULL") == [(0,)]
    np.testing.assert_array_equal(gs.Study.open(path).Y, before)
    execute(path, "UPDATE runs SET x = replace(x, '.', '.1') WHERE number = 2")
    with pytest.raises(gs.StoreError, match="run 2"):
        gs.Study.open(path)


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
def test_a_file_system_without_locks_is_named_as_the_cause(number, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(number, "refused")

    monkeypatch.setattr(fcntl, "lockf", refuse)
    with pytest.raises(gs.StoreError, match="no working file locks"):
        gs.Study(SQUARE, gs.Minimize(), path=tmp_path / "s.gpseq")


def test_a_study_resumes_whatever_numpys_print_options(tmp_path):
    def study(weight):
        mixture = stats.Mixture(
            [stats.Normal(mu=0, sigma=1), stats.Normal(mu=5, sigma=1)], weights=[weight, 1 - weight]
        )
        return gs.Study({"x": mixture}, gs.Expectation(), path=tmp_path / "s.gpseq")

    study(1 / 3).tell(0.5, 1.0)
    with np.printoptions(precision=1, floatmode="fixed"):
        assert len(study(1 / 3).Y) == 1
        with pytest.raises(ValueError, match="another study"):
            study(0.34)
    assert alike({"unstored": "Mixture([0.333, 0.667])"}, {"unstored": "Mixture([0.33333333, 0.66666667])"})
    assert not alike({"unstored": "Mixture([0.3, 0.7])"}, {"unstored": "Mixture([0.33333333, 0.66666667])"})
