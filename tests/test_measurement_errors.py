"""Each kind of error of measurement, against the exact posterior of a small problem."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from test_calibration import BOX, NOISE, TIMES, decay, exact

import gpseq as gs

TRUE, AROUND = decay([1.7, 0.8]), ((1.2, 2.2), (0.5, 1.1))


@pytest.fixture(scope="module")
def study():
    study = gs.Study(BOX, gs.Calibrate(TRUE, 0.1), outputs=[gs.Output("y", size=50, log=True)])
    study.tell(
        X := np.vstack([gs.design(BOX, 12), gs.design(dict(zip(BOX, AROUND, strict=True)), 14)]), [*map(decay, X)]
    )
    return study


def curves(grid):
    return decay(grid.T[..., None])


def is_near(result, log_density):
    mean, std, *_ = exact(log_density, *AROUND)
    assert (np.abs(result.samples.mean(axis=0) - mean) < 0.4 * std).all()
    assert np.allclose(result.samples.std(axis=0), std, rtol=0.25)
    return result.fits and not result.notes


def test_an_output_on_a_log_scale_has_relative_errors_unless_told_otherwise(study):
    readings = TRUE * np.exp(0.2 * NOISE)
    result = study.result(goal=gs.Calibrate(readings))
    assert is_near(result, lambda grid: -25 * np.log((np.log(curves(grid) / readings) ** 2).sum(axis=1)))
    _, low, high = result.band()
    assert (low > 0).all() and np.allclose(high / low, np.exp(3.92 * result.noise_std["y"]), rtol=0.1)
    plain = study.result(goal=gs.Calibrate(readings, errors="normal"))
    assert (plain.band().low < 0).any() and "logarithm" in repr(result) and "logarithm" not in repr(plain)


@pytest.mark.parametrize("noise_std", [0.05, None])
def test_spikes_are_discounted_by_student_errors_and_else_named(study, noise_std):
    spiked = TRUE + 1 + 0.05 * (NOISE + 15 * (np.arange(50) == 4) - 12 * (np.arange(50) == 12))
    lifted = gs.Study(BOX, gs.Calibrate(spiked, noise_std, errors="student"))
    lifted.tell(study.X, study.Y + 1)
    assert is_near(lifted.result(), lambda grid: stats.t.logpdf(spiked, 4, curves(grid) + 1, 0.04).sum(axis=1))
    note = lifted.result(goal=gs.Calibrate(spiked, noise_std)).notes[0]
    assert set(re.findall(r"y\[\d+\]", note)) == {"y[4]", "y[12]"}


def test_correlated_errors_widen_the_intervals(study):
    errors = signal.lfilter([np.sqrt(1 - 0.7**2)], [1, -0.7], np.append(NOISE, NOISE[::-1]))[-50:]
    readings, lags = TRUE + 0.05 * errors, np.abs(np.subtract.outer(range(50), range(50)))
    readings[20] = np.nan
    seen = ~np.isnan(readings)
    density = stats.multivariate_normal(readings[seen], 0.05**2 * 0.7 ** lags[seen][:, seen])
    assert is_near(
        study.result(goal=gs.Calibrate(readings, 0.05, errors="ar1")), lambda g: density.logpdf(curves(g)[:, seen])
    )


def test_censored_readings_from_a_frame_and_from_a_study_file(study, tmp_path, cli):
    readings = TRUE + 0.1 * NOISE
    hidden = readings < 0.6
    cells = np.where(hidden, "<0.6", readings.astype(str))

    def log_density(grid):
        z = (np.where(hidden, 0.6, readings) - curves(grid)) / 0.1
        return np.where(hidden, stats.norm.logcdf(z), -(z**2) / 2).sum(axis=1)

    goal = gs.Calibrate(pd.DataFrame({"y": cells}), 0.1)
    assert is_near(study.result(goal=goal), log_density)

    pd.DataFrame({"time": TIMES, "y": cells}).to_csv(tmp_path / "test.csv", index=False)
    (path := tmp_path / "s.toml").write_text(
        '[inputs]\nsize = [0.5, 3]\nrate = [0.2, 2]\n[outputs.y]\nsize = 50\n[goal]\nname = "calibrate"\n'
        'observed = "test.csv"\nnoise_std = 0.1\nerrors = { y = "student" }\n'
    )
    assert cli("ask", path)[0] == 0 and cli("ask", path)[0] == 0
    stored = gs.Study.open(tmp_path / "s.gpseq").goal
    assert stored.observed["y"].tolist() == goal.observed["y"].tolist() and stored.errors == {"y": "student"}


def test_each_repeated_number_gets_its_own_noise():
    observed = {"small": 1 + 0.01 * NOISE[:20], "large": 2 + 0.5 * NOISE[20:40]}
    result = gs.Study({"k": (0, 2)}, gs.Calibrate(observed), outputs=[*observed]).run(lambda x: [x[0], 2 * x[0]], 6)
    assert np.allclose([*result.noise_std.values()], [np.std(one, ddof=1) for one in observed.values()], rtol=0.15)


@pytest.mark.parametrize(
    ("observed", "errors", "reason"),
    [
        ([1.0, 2.0, 3.0], "cauchy", "Unknown errors 'cauchy'"),
        ([1.0, 0.0, 3.0], "lognormal", r"y\[1\] was measured as 0"),
        ([1.0, 2.0, 3.0], {"z": "student"}, "output in errors"),
        ({"y": 1.0}, {"y": "ar1"}, "y is one number"),
        ([1.0, "<2x", 3.0], None, "real numbers"),
    ],
)
def test_errors_that_cannot_be_are_refused(observed, errors, reason):
    with pytest.raises(ValueError, match=reason):
        gs.Study(BOX, gs.Calibrate(observed, 0.1, errors=errors))
