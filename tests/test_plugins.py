import os
import re
import shutil
import subprocess
import sys
import textwrap
from dataclasses import dataclass

import numpy as np
import pytest
from sklearn.svm import SVR
from support import ROOT, SQUARE, small_case, told

import gpseq as gs
from gpseq.testing import check_criterion


def criterion_that(score, **attributes):
    members = {"name": "mine", "goals": (gs.Minimize,), "prepare": lambda self, step: lambda U: score(step, U)}
    return type("Mine", (gs.Criterion,), members | attributes)


def python(code, site, cwd):
    command, environment = [sys.executable, "-c", textwrap.dedent(code)], os.environ | {"PYTHONPATH": str(site)}
    done = subprocess.run(command, env=environment, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("name", [name for name in gs.registered("criterion") if name != "stochastic-sur"])
@pytest.mark.sampled
def test_every_built_in_criterion_conforms(name):
    goal = gs.MinimizeStatistic() if name == "slgp-eqi" else gs.Pareto(2, 1) if name == "maximin" else None
    surrogate = gs.surrogate("slgp", method="laplace", draws=100) if name == "slgp-eqi" else None
    check_criterion(name, goal, surrogate, strict=True)


@pytest.mark.parametrize("goal", [*gs.FailureProbability.examples(), *gs.Quantile.examples()])
def test_the_criterion_for_random_runs_conforms_but_for_the_outputs_zero(goal):
    """Its model leans towards the logarithm of a positive output. Units are tried first, and must not matter."""
    with pytest.warns(UserWarning, match=r"becomes 1 y \+ 300"):
        check_criterion("stochastic-sur", goal)


def test_the_smooth_form_of_up_tmse_conforms():
    check_criterion(gs.criterion("up-tmse", smooth=True), strict=True)


@pytest.mark.parametrize(
    ("score", "change"),
    [
        (lambda step, U: U[:, 0] - step.model.predict(U), r"e\+06 y \+ 0"),
        (lambda step, U: step.model.predict(U, return_std=True)[1] / step.model.predict(U), r"1 y \+ 300"),
    ],
)
def test_a_criterion_that_depends_on_the_outputs_unit_or_offset_is_caught(score, change):
    with pytest.warns(UserWarning, match=change):
        check_criterion(criterion_that(score), gs.Minimize())
    with pytest.raises(AssertionError, match=change):
        check_criterion(criterion_that(score), gs.Minimize(), strict=True)


@pytest.mark.parametrize(
    ("score", "complaint"),
    [
        (lambda step, U: step.rng.random(len(U)), "two calls"),
        (lambda step, U: U[:, 0] - U[:, 0].mean(), "depends on the other points"),
        (lambda step, U: np.negative(U, out=U)[:, 0], "changed the points"),
        (lambda step, U: U, "shape"),
    ],
)
def test_the_conformance_check_catches_faults(score, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check_criterion(criterion_that(score))


@pytest.mark.parametrize(
    "score", [lambda step, U: np.full(len(U), np.nan), lambda step, U: U[:, :1], lambda step, U: None]
)
def test_a_faulty_criterion_is_named(score):
    study = told(gs.Minimize(), criterion_that(score), *small_case()[:2])
    with pytest.raises(ValueError, match="Criterion 'mine'"):
        study.ask()
    assert not len(study.pending)


def test_a_faulty_strategy_or_surrogate_is_named():
    strategy = type("Lost", (gs.Strategy,), {"name": "lost", "propose": lambda self, step, criterion: [np.nan, 0]})
    with pytest.raises(ValueError, match="Strategy 'lost'"):
        told(gs.Minimize(), None, *small_case()[:2], strategy=strategy).ask()
    model = type(
        "Blank", (gs.Surrogate,), {"fit": lambda self, X, y: self, "predict": lambda self, X: np.full(len(X), np.nan)}
    )
    with pytest.raises(ValueError, match="Surrogate Blank"):
        told(gs.Minimize(), None, *small_case()[:2], model).ask()


def test_the_loop_replaces_a_strategys_repeats():
    strategy = type("Stuck", (gs.Strategy,), {"name": "stuck", "propose": lambda self, step, criterion: step.U[0]})
    study = told(gs.Minimize(), None, *small_case()[:2], strategy=strategy)
    assert len(np.unique(np.vstack([study.X, study.ask(3)]), axis=0)) == 11


def test_the_step_is_read_only():
    step = told(gs.Maximize(), None, *small_case()[:2]).step()
    assert np.array_equal(step.y, -small_case()[1])
    for values in (step.U, step.Y, step.X, step.runs.Y):
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 0
    with pytest.raises(AttributeError):
        step.count = 2


def test_registering_again_replaces_and_options_reach_the_part():
    for default in (1.0, 3.0):

        @gs.register
        @dataclass(frozen=True)
        class Mine(gs.Criterion):
            name = "mine"
            beta: float = default

    assert gs.criterion("mine").beta == 3 and gs.criterion("mine", beta=5).beta == 5
    with pytest.raises(ValueError, match="Did you mean 'beta'"):
        gs.criterion("mine", bta=5)
    with pytest.raises(ValueError, match="Did you mean 'sur-j1'"):
        gs.criterion("surj1")


def test_a_clash_is_an_error_only_when_the_name_is_used():
    gs.register(criterion_that(lambda step, U: U[:, 0], name="pi"))
    assert gs.criterion("ei").name == "ei"
    with pytest.raises(ValueError, match=r"claimed by gs\.register in \w+ and gpseq"):
        gs.criterion("pi")


def test_a_mismatch_is_refused_with_what_would_work():
    with pytest.raises(ValueError, match=r"provides 'std'.*up-ei.*kriging"):
        gs.Study(SQUARE, gs.Minimize(), "ei", SVR())
    with pytest.raises(ValueError, match=r"serves FailureProbability.*ei"):
        gs.Study(SQUARE, gs.Minimize(), "sur-j1")
    with pytest.raises(ValueError, match=r"ignores constraints.*ehvi"):
        gs.Study(SQUARE, gs.Minimize(constraints=1), "ei")
    with pytest.raises(ValueError, match="one surrogate or 2"):
        gs.Study(SQUARE, gs.Pareto(), surrogate=["kriging"] * 3)


def test_the_example_plugin_installs_and_works_everywhere(tmp_path):
    source, site = shutil.copytree(ROOT / "examples" / "gpseq-lcb", tmp_path / "source"), tmp_path / "site"
    options = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--target", site]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, source], check=True)
    (tmp_path / "s.toml").write_text(
        'goal = "minimize"\ncriterion = { name = "lcb", beta = 1 }\nstrategy = "zoom"\n[inputs]\nx = [0, 1]\n'
    )
    (tmp_path / "tail.toml").write_text(
        'goal = "tail-mean"\nsurrogate = { name = "kriging", kernel = "periodic + matern" }\n[inputs]\nx = [0, 1]\n'
    )
    code = """
        import numpy as np, gpseq as gs
        from gpseq.cli.main import main

        gs.testing.check_criterion("lcb")
        f = lambda x: (x[0] - 0.3) ** 2
        assert gs.minimize(f, [(0, 1)], 12, surrogate="rbf").fun < 1e-3
        assert "rbf()" in gs.surrogate("pps-os").fit(np.arange(8.0)[:, None], np.arange(8)).table()["member"]
        whole = gs.Study([(0, 1)], gs.Minimize(), gs.criterion("lcb", beta=1), strategy="zoom")
        assert whole.run(f, 12).fun < 1e-4
        assert main(["ask", "s.toml"]) == main(["list"]) == 0
        gs.Study.open("s.gpseq").run(f, 9)
        resumed = gs.Study.open("s.gpseq")
        resumed.run(f, 12)
        zooms = sum(run.memory is not None for run in whole.runs)  # the study may spend one run on a check for noise
        assert np.array_equal(resumed.X, whole.X) and zooms >= 5
        assert np.isclose(resumed.step().memory["radius"], 0.9**zooms)

        gs.testing.check_goal("tail-mean"), gs.testing.check_kernel("periodic")
        assert main(["ask", "tail.toml"]) == 0
        study = gs.Study.open("tail.gpseq")
        result = study.run(lambda x: np.sin(8 * np.pi * x[0]), 20)
        assert abs(result.tail_mean - np.sinc(0.1)) < 0.01
        assert main(["status", "tail.toml"]) == main(["export", "tail.toml", "--model", "tail.json"]) == 0
        assert abs(gs.load_model("tail.json").predict([[1 / 16]]).item() - 1) < 0.01
    """
    printed = python(code, site, tmp_path).stdout
    assert printed.count("[from lcb (gpseq-lcb)]") == 5 and re.search(r"tail mean +0\.98", printed)
    without = gs.Study.open(tmp_path / "s.gpseq")
    assert len(without.Y) == 12
    with pytest.raises(ValueError, match="LowerBound"):
        without.ask()


def test_broken_and_clashing_plugins(tmp_path):
    twin = "import gpseq as gs\nclass C(gs.Criterion): name = 'twin'\n@gs.hookimpl\ndef gpseq_criteria(): return [C]\n"
    modules = {
        "one": twin,
        "two": twin,
        "broken": "import no_such_package",
        "typo": twin.replace("criteria", "criterias"),
        "unmarked": twin.replace("@gs.hookimpl", ""),
    }
    for name, code in modules.items():
        (tmp_path / f"{name}.py").write_text(code)
        (info := tmp_path / f"{name}-1.dist-info").mkdir()
        (info / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[gpseq]\n{name} = {name}\n")
    code = """
        import gpseq as gs
        gs.criterion("ei")
        try:
            gs.criterion("twin")
        except ValueError as error:
            print(error)
    """
    done = python(code, tmp_path, tmp_path)
    assert "one (one)" in done.stdout and "two (two)" in done.stdout
    assert "broken (broken) was skipped" in done.stderr and "gpseq_criterias" in done.stderr
    assert "unmarked) was skipped: TypeError: gpseq_criteria must be marked" in done.stderr


@pytest.mark.parametrize("first", ["", "import mine", "import mine.plugin"])
@pytest.mark.sampled
def test_a_plugin_that_uses_the_registry_is_found_whichever_is_imported_first(first, tmp_path):
    (package := tmp_path / "mine").mkdir(), (info := tmp_path / "mine-1.dist-info").mkdir()
    (package / "__init__.py").write_text("import gpseq as gs\nEI = gs.criterion('ei')\n")
    (package / "plugin.py").write_text(
        "import gpseq as gs\nfrom mine import EI\nPI = gs.criterion('pi')\nclass C(gs.Criterion): name = 'mine'\n"
        "@gs.hookimpl\ndef gpseq_criteria(): return [C]\n"
    )
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[gpseq]\nmine = mine.plugin\n")
    done = python(f"{first}\nimport gpseq\nprint(gpseq.criterion('mine').name)", tmp_path, tmp_path)
    assert (done.stdout, done.stderr) == ("mine\n", "")


class Spread(gs.Criterion):
    name = "spread"

    def prepare(self, step):
        return lambda U: step.model.predict(U, return_std=True)[1]


def test_the_check_skips_goals_that_no_surrogate_lets_a_criterion_serve():
    class Either(Spread):
        goals = (gs.MinimizeStatistic, gs.Approximate)

    check_criterion(Either())
    Either.goals = (gs.MinimizeStatistic,)
    with pytest.raises(AssertionError, match="provides 'std'"):
        check_criterion(Either())


def test_a_criterion_for_a_goal_that_shows_another_is_told_which():
    class ForDesigns(Spread):
        goals = (gs.ReliableMinimize,)

    with pytest.raises(ValueError, match="criteria see it as a FailureProbability"):
        gs.Study(SQUARE, gs.ReliableMinimize.examples()[0], ForDesigns())


def test_a_formula_is_not_blamed_on_the_surrogate_and_has_sub_models():
    goal = gs.Minimize(objective="x1 + x2", constraints=["y >= 0"])
    with pytest.raises(ValueError, match="inputs alone") as refusal:
        gs.Study(SQUARE, goal, strategy="split-and-doubt")
    assert "As the surrogate" not in str(refusal.value)
    step = told(goal, None, *small_case()[:2]).step()
    values, _ = gs.UniversalPrediction.around(step.model, step.U, step.y).distribution([[0.2, 0.3]])
    assert np.allclose(values, 0.5)


def test_some_of_a_steps_runs_keep_their_declared_scale():
    X, y, _ = small_case(12)
    step = told(gs.Minimize(), None, X, np.exp(4 * y), outputs=[gs.Output("y", log=True)]).step()
    rows = np.array([7, 1, 3, 4, 9, 10])
    fewer = step.replace(runs=step.runs.only(rows), X=step.X[rows])
    np.testing.assert_allclose(fewer.transformed.y, 4 * y[rows])
    np.testing.assert_allclose(fewer.model.predict(X[rows]), np.exp(4 * y[rows]), rtol=1e-4)


def test_one_columns_model_is_fitted_without_the_others():
    class Unfit(gs.Kriging):
        def fit(self, X, y):
            raise AssertionError("fitted")

    X, y, _ = small_case()
    step = told(gs.Minimize(1), None, X, np.column_stack([y, y]), [gs.Kriging(), Unfit()]).step()
    np.testing.assert_allclose(step.model.predict(X), y, atol=1e-4)
