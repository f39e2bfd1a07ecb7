"""What differs between machines, and sizes that none could hold."""

import threading
from pathlib import PurePosixPath, PureWindowsPath

import numpy as np
import pytest
from support import SQUARE
from threadpoolctl import threadpool_info, threadpool_limits

import gpseq as gs
from gpseq.history.store import sqlite_address
from gpseq.numerics.compiled import blas_threads_for


@pytest.mark.parametrize(
    ("path", "address"),
    [
        (PureWindowsPath(r"\\host\share\s.gpseq"), "file:////host/share/s.gpseq"),
        (PureWindowsPath(r"C:\my runs\s.gpseq"), "file:///C:/my%20runs/s.gpseq"),
        (PurePosixPath("/runs/what?.gpseq"), "file:///runs/what%3F.gpseq"),
    ],
)
def test_a_stores_address_has_no_host(path, address):
    assert sqlite_address(path) == address


def test_threads_that_overlap_leave_blas_as_they_found_it():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    entered, leave = threading.Event(), threading.Event()

    def second():
        with blas_threads_for(1):
            entered.set()
            leave.wait(60)

    with threadpool_limits(2, "blas"):
        before = threads()
        with blas_threads_for(1):
            (thread := threading.Thread(target=second)).start()
            assert entered.wait(60) and threads() == {1}
        leave.set()
        thread.join()
        assert threads() == before


@pytest.mark.parametrize(
    "call",
    [
        lambda: gs.Study(SQUARE, gs.FailureProbability(0, samples=1e8)),
        lambda: gs.Study([(0, 1)], gs.Quantile(0.9, samples=10**8)),
        lambda: gs.design(SQUARE, 10**10),
        lambda: gs.design([(0, 1)] * 100, 10**7, "sobol"),
        lambda: gs.Study(SQUARE, gs.Minimize()).ask(10**10),
        lambda: gs.Study(SQUARE, gs.Minimize(), n_initial=10**10).ask(),
        lambda: gs.Study(SQUARE, gs.Minimize()).tell(np.zeros((100_001, 2)), np.zeros(100_001)),
    ],
)
def test_a_size_past_a_limit_is_refused(call):
    with pytest.raises(ValueError, match=r"limit|at most"):
        call()
