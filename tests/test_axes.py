"""Curves with an axis: a solver's own steps, and measurements at their own positions."""

import sys

import numpy as np
import pandas as pd
import pytest

import gpseq as gs

TIMES = np.linspace(0, 2, 21)
CURVE, SPACE = gs.Output("c", at=TIMES, axis="time"), {"k": (0.5, 2)}


def solved(k, end=2.0):
    steps = np.sort(np.r_[0, end, end, np.random.default_rng(int(1e6 * k)).uniform(0, end, 150)])
    return steps, np.exp(-k * steps)


@pytest.mark.parametrize(
    ("outputs", "simulate"),
    [
        ([CURVE], solved),
        ([CURVE], lambda k: np.array(solved(k))[:, ::-1]),
        ([CURVE], lambda k: np.exp(-k * TIMES)),
        ([CURVE, "k2"], lambda k: (solved(k), k**2)),
        ([CURVE, "k2"], lambda k: {"k2": k**2, "c": solved(k)}),
    ],
)
def test_a_run_may_have_its_own_steps(outputs, simulate):
    study = gs.Study(SPACE, gs.Minimize(objective="c[3]"), outputs=outputs)
    study.run(simulate, 2, named=True)
    study.tell([1.0], simulate(1.0))
    study.tell([1.1, 1.2], [simulate(1.1), simulate(1.2)])
    assert len(study.Y) == 5 and np.allclose(study.Y[:, :21], np.exp(-study.X * TIMES), atol=1e-4)


def test_a_jump_does_not_ring():
    study = gs.Study(SPACE, gs.Approximate(), outputs=[CURVE])
    study.tell([1.0], ([0, 0.45, 0.95, 0.951, 1.55, 2], [0, 0, 0, 1, 1, 1]))
    assert np.allclose(study.Y[0], TIMES > 0.95)


def test_a_run_that_stops_short_fails_and_keeps_its_values():
    study = gs.Study(SPACE, gs.Approximate(), outputs=[CURVE])
    run = study.finish(study.ask_runs()[0].number, ([0, 0.5], [1.0, 0.625]))
    assert run.status == "failed" and "c covers time 0 to 0.5, not 0 to 2" in run.message and "0.625" in run.message


def test_measurements_lie_at_their_own_times_in_any_order():
    times = np.array([1.93, 0.07, 0.55, 0.55, 1.21, 5.0])
    table = pd.DataFrame({"Time (s)": times, "c": np.where(times < 2, np.exp(-1.3 * times), np.nan)})
    result = gs.Study(SPACE, gs.Calibrate(table, 0.01), outputs=[CURVE]).run(solved, 7, named=True)
    information = np.sum((times * np.exp(-1.3 * times))[:5] ** 2) / 0.01**2
    assert abs(result.x[0] - 1.3) < 2e-3 and np.isclose(result.samples.std(), information**-0.5, rtol=0.1)
    assert np.allclose(result.band().mean, np.exp(-1.3 * np.unique(times[:5])), atol=2e-3) and not result.notes
    ax = result.plot().axes[0]
    assert ax.get_xlabel() == "time" and ax.lines[-1].get_xdata().tolist() == [0.07, 0.55, 1.21, 1.93]
    with pytest.raises(ValueError, match=r"Row 6 of observed has Time \(s\) = 5, but c is simulated from 0 to 2"):
        gs.Study(SPACE, gs.Calibrate(table.fillna(0.1), 0.01), outputs=[CURVE])


def test_a_study_file_reads_a_solvers_steps_and_a_tests_times(tmp_path, cli):
    (tmp_path / "test.csv").write_text("time,c\n1.5,1.95\n0.25,0.325\n0.7,0.91\n1.0,<2\n")
    script = "import sys; print('t,c'); [print(t, float(sys.argv[1]) * t, sep=',') for t in (0, 0.3, 1.7, 2.5)]"
    (path := tmp_path / "s.toml").write_text(
        f'budget = 5\n[inputs]\nk = [0.5, 2]\n[goal]\nname = "calibrate"\nobserved = "test.csv"\nnoise_std = 0.01\n'
        f'[outputs.c]\nat = [0, 1, 2]\naxis = "time"\ncolumn = "c"\npositions = "t"\n'
        f'[simulator]\ncommand = [{sys.executable!r}, "-c", "{script}", "{{k}}"]\n'
    )
    assert cli("run", path)[0] == 0
    assert abs(gs.Study.open(tmp_path / "s.gpseq").result().x[0] - 1.3) < 1e-3


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"at": [0, 2, 1]}, "1 follows 2"),
        ({"at": "time"}, "list of finite numbers"),
        ({"at": [0, 1], "size": 3}, "at has 2 positions"),
        ({"size": 3, "axis": "time"}, "axis names the positions"),
    ],
)
def test_a_bad_axis_is_refused(options, reason):
    with pytest.raises(ValueError, match=reason):
        gs.Output("c", **options)
