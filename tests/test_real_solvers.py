"""The CalculiX and ngspice examples, run by the real programs and compared with closed forms."""

import shutil

import numpy as np
import pytest
from scipy import stats
from support import ROOT

import gpseq as gs


def needs(program, package):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed (Debian: {package})")


def run_example(path, folder, cli):
    shutil.copytree(
        (ROOT / "examples" / path).parent, folder / "case", ignore=shutil.ignore_patterns("*.gpseq", "*.runs")
    )
    file = folder / "case" / path.split("/")[1]
    assert cli("check", file)[0] == cli("run", file, "--quiet")[0] == 0
    return gs.Study.open(file.with_suffix(".gpseq"))


def agrees(result, exact):
    return not result.failed and abs(result.probability - exact) < 3 * result.std < 0.3 * exact


@needs("ccx", "calculix-ccx")
def test_the_heated_rod(tmp_path, cli):
    study = run_example("calculix/rod.toml", tmp_path, cli)
    assert study.Y[:, 0] == pytest.approx(210_000 * study.X.prod(axis=1), rel=1e-5)
    exact = stats.norm(80, 8).expect(lambda t: stats.norm.sf(250 / 210_000 / t, 1.2e-5, 0.05e-5), lb=30, ub=130)
    assert agrees(study.result(), exact)


def cutoff(R1, R2, C1, C2):
    """Where |1 / (1 + b s + a s²)| is -3 dB: a quadratic in the squared frequency."""
    a, b = R1 * R2 * C1 * C2, C2 * (R1 + R2)
    middle = b**2 - 2 * a
    return np.sqrt((np.sqrt(middle**2 + 4 * a**2 * (10**0.3 - 1)) - middle) / (2 * a**2)) / (2 * np.pi)


@needs("ngspice", "ngspice")
def test_the_low_pass_filter(tmp_path, cli):
    study = run_example("ngspice/lowpass.toml", tmp_path, cli)
    assert study.Y[:, 0] == pytest.approx(cutoff(*study.X.T), rel=1e-4)
    shares = stats.qmc.Sobol(4, rng=0).random_base2(21)  # as many random points would err more than the study does
    parts = stats.norm([10e3, 10e3, 22e-9, 10e-9], [100, 100, 1.1e-9, 0.5e-9]).ppf(shares)
    assert agrees(study.result(), np.mean(cutoff(*parts.T) < 1000))


@needs("ngspice", "ngspice")
def test_the_choke_is_fitted_to_its_measured_response(tmp_path, cli):
    study = run_example("ngspice/choke.toml", tmp_path, cli)
    (winding, inductance, capacitance), s = study.X.T[..., None], 2j * np.pi * np.logspace(2, 5, 61)
    response = 1 / (1 + (50 + winding + s * inductance) * (1e-3 + s * capacitance))
    assert pytest.approx(np.hstack([20 * np.log10(np.abs(response)), np.angle(response)]), abs=2e-4) == study.Y
    result = study.result()
    assert result.notes == () and result.noise_std["phase"] == pytest.approx(0.02, rel=0.25)
    assert (np.abs(result.x - [22, 10e-3, 2.2e-6]) < 3 * result.samples.std(axis=0)).all()
    assert (result.samples.std(axis=0) < 0.2 * result.x).all()
