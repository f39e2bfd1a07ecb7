"""Other Pythons, no compiler, no room for a cache, and outputs at the ends of the floats."""

import os
import resource
import subprocess
import sys

import numpy as np
import pytest
from support import wavy

import gpseq as gs
from gpseq.running.fingerprint import PYTHON, SOURCE, changed_parts
from gpseq.running.workers import Simulator


def python(code, **options):
    done = subprocess.run(
        [sys.executable, "-B", "-W", "error::RuntimeWarning", "-c", code], capture_output=True, text=True, **options
    )
    assert (done.returncode, done.stderr) == (0, "")
    return np.array(done.stdout.split(), dtype=float)


def test_a_cache_of_compiled_code_that_cannot_be_saved_stops_nothing(tmp_path):
    code = "import numpy, gpseq.numerics.compiled as c; print(c.vector_exp(1.0))"
    small_files = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1024, 1024))}
    assert python(code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, **small_files) == pytest.approx(np.e)


SCORES = """
import numpy as np, gpseq as gs
X = gs.design([(0, 1)] * 2, 7)
Y = np.column_stack([np.sin(5 * X[:, 0]) + X[:, 1], np.cos(4 * X[:, 1])])
failure, model = gs.FailureProbability(0.8, samples=100), gs.Kriging(gs.Matern(2.5, 0.4, 1.0))
for goal, criterion in [
    (gs.Minimize(), "ei"), (gs.Minimize(), "akg"), (gs.Minimize(), gs.criterion("iago", paths=64, size=20)),
    (gs.Pareto(), "ehvi"), (gs.Pareto(), gs.criterion("eev", size=20)), (failure, "sur-j4"), (failure, "sur-j1"),
]:
    study = gs.Study([(0, 1)] * 2, goal, criterion, model, n_initial=7)
    study.tell(X, Y[:, : len(study.outputs)])
    print(*study.score([[0.9, 0.1], [0.3, 0.6], X[0]]))
"""


def test_the_loops_give_the_same_scores_without_the_compiler(capsys):
    exec(SCORES, {})
    compiled = np.array(capsys.readouterr().out.split(), dtype=float)
    np.testing.assert_allclose(
        python(SCORES, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}), compiled, rtol=1e-5, atol=1e-7
    )


def test_another_python_is_no_other_simulator_unless_the_source_changed():
    now = Simulator(wavy).fingerprint()
    earlier = now | {"code": "other bytecode", PYTHON: "3.1.0"}
    assert changed_parts([earlier], now) == ""
    assert changed_parts([earlier | {SOURCE: "other text"}], now) == "code"
    assert changed_parts([now | {"code": "other bytecode"}], now) == "code"


def told(goal, scale, **options):
    study, X = gs.Study([(0, 1)], goal, n_initial=9, **options), np.linspace(0, 1, 9)
    study.tell(X, scale * (1 + (X - 0.3) ** 2))
    return study


@pytest.mark.parametrize("scale", [1e300, -1e300, 9e149, 1e-160, 1e-300])
def test_outputs_beyond_what_a_model_can_square_are_kept_and_refused_by_name(scale):
    goals = gs.Minimize(), gs.Expectation(500), gs.FailureProbability(1.2 * scale, samples=500), gs.Quantile(0.9, 500)
    for goal in (*goals, gs.Approximate(), gs.Calibrate([1.2 * scale], abs(scale))):
        study = told(goal, scale)
        for call in (study.ask, study.result, lambda: study.predict([0.5])):  # noqa: B023
            with pytest.raises(ValueError, match=r"values of y are of the order of .* another unit"):
                call()
        assert len(study.Y) == 9


def test_on_a_log_scale_they_get_the_right_answer_or_that_error():
    def logged(goal, scale):
        return told(goal, scale, outputs=[gs.Output("y", log=True)])

    tiny, failure = logged(gs.Minimize(), 1e-300), gs.FailureProbability(1.25e-300, samples=2000)
    assert tiny.result().fun / 1e-300 == pytest.approx(1.0025) and 0.2 < tiny.ask()[0, 0] < 0.4
    assert tiny.predict([0.3]).item() / 1e-300 == pytest.approx(1, abs=0.01)
    assert logged(failure, 1e-300).result().probability == pytest.approx(0.2, abs=0.01)
    goals = [gs.Expectation(2000), gs.Quantile(0.8, 2000), gs.Approximate()]
    refused = [logged(goal, 1e-300).result for goal in goals]
    refused += [logged(goal, 1e300).result for goal in (*goals, gs.Minimize(), gs.FailureProbability(1.25e300))]
    for call in (*refused, lambda: logged(gs.Minimize(), 1e300).predict([0.3])):
        with pytest.raises(ValueError, match="another unit"):
            call()
