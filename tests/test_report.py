"""The sentence, the views and the page: each says what is true of a function that we know."""

import base64
import hashlib
import html
import re
import sys
from dataclasses import dataclass

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pairings import goals
from scipy import stats
from support import SQUARE, told, wavy

import gpseq as gs
from gpseq.analysis.importance import Inputs, influence, main_effect, shifts
from gpseq.report.checks import checks
from gpseq.report.history import history, tracks
from gpseq.report.inputs import importance
from gpseq.report.page import VIEWS
from gpseq.report.runs import runs_html
from gpseq.running.fingerprint import changed_parts
from gpseq.tables.digits import interval_ends, rounded

SIX = {name: stats.norm() for name in "abcdef"}


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.split("<body>")[1].split("<script")[0])).split())


def stars(ax):
    return [line.get_xydata()[0] for line in ax.lines if line.get_marker() == "*"]


@given(st.floats(-1e12, 1e12), st.floats(1e-9, 1e3))
def test_rounding_loses_under_a_fifth_of_the_error_and_never_narrows_an_interval(value, share):
    error = share * max(abs(value), 1e-3)
    assert abs(float(rounded(value, error)) - value) <= error / 5
    low, high = map(float, interval_ends(value - error, value + error))
    slack = 1e-5 * error
    assert value - 1.4 * error <= low <= value - error + slack and value + error - slack <= high <= value + 1.4 * error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(0.00445731, 3.4e-4, "0.0045"), (1234.5, 400, "1200"), (-0.004, 0.5, "0.0"), (5.61e-9, 4e-10, "5.6e-9")],
)
def test_a_number_has_only_the_digits_that_its_error_supports(value, error, text):
    assert rounded(value, error) == text


def test_influence_matches_the_ishigami_function_s_exact_indices_and_main_effect():
    inputs = Inputs(gs.Space([(0, 1)] * 3))

    def ishigami(U):
        a, b, c = (np.pi * (2 * U - 1)).T
        return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2

    found = influence(inputs, ishigami)
    np.testing.assert_allclose([found.alone, found.total], [[0.314, 0.442, 0], [0.558, 0.442, 0.244]], atol=0.03)
    edges = np.linspace(-np.pi, np.pi, 13)
    exact = 3.5 - (1 + 0.1 * np.pi**4 / 5) * np.diff(np.cos(edges)) / np.diff(edges)
    np.testing.assert_allclose(main_effect(inputs, "x1", ishigami(inputs.U))[1], exact, atol=0.25)


def test_the_shift_of_an_input_is_the_share_of_its_usual_values_that_the_event_lacks():
    inputs = Inputs(gs.Space(SQUARE))
    np.testing.assert_allclose(shifts(inputs, inputs.U[np.abs(inputs.U[:, 1] - 0.5) > 1 / 3]), [0, 2 / 3], atol=0.03)


@pytest.fixture(scope="module")
def reliability():
    """Its variance comes from b, which only lowers the output, and its failures from e and f."""
    study, X = gs.Study(SIX, gs.FailureProbability(3.0, samples=20_000), seed=5), 1.5 * gs.design(SIX, 70)
    study.tell(X, 0.05 * X[:, 0] - 0.8 * (X[:, 1] - 0.5) ** 2 + 0.8 * X[:, 4] + 0.7 * X[:, 5])
    return study


def test_the_failure_map_is_a_labelled_slice_over_the_inputs_that_matter_to_failure(reliability):
    ax = reliability.plot().axes[2]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("e", "f") and "slice" in ax.get_title() and len(stars(ax)) == 1
    text = importance(reliability._subject()).text
    assert "comes mostly from b (" in text and "differ from the usual ones in e (" in text
    slices = reliability.plot("slices")
    assert [ax.get_xlabel() for ax in slices.axes[:3]] == ["e", "f", "b"] and "Slices" in slices.get_suptitle()
    assert all(stars(ax)[0][1] >= 2.99 for ax in slices.axes)


def test_the_history_holds_the_answers_that_the_first_runs_gave(reliability):
    (track,) = tracks(reliability._subject()).values()
    assert len(track) >= 5 and max(track) == 70
    for runs in [*track][1::3]:
        then = reliability.result(runs)
        assert (track[runs].value, track[runs].low, track[runs].high) == (then.probability, *then.interval)


def test_an_answer_that_has_just_jumped_is_said_not_to_have_settled():
    rng, X = np.random.default_rng(0), np.vstack([0.5 * gs.design(SQUARE, 24), [[1.0, 0.9]] * 2])
    study = told(gs.Maximize(), None, X, X.sum(axis=1) + 0.02 * rng.normal(size=26), noise=0.02**2)
    assert "had not settled" in history(study._subject()).text


@pytest.mark.parametrize("sign", [1, -1])
def test_the_history_of_an_optimum_says_how_much_better_the_true_one_could_be(sign):
    X = np.array([[0.0], [0.1], [0.2], [0.3], [0.8], [0.9], [1.0]])
    study = told(gs.Minimize() if sign > 0 else gs.Maximize(), None, X, sign * (X[:, 0] - 0.55) ** 2)
    assert -1 < sign * float(history(study._subject()).text.split("as good as ")[1][:-1]) <= 0.005


def test_the_hypervolume_s_history_uses_one_reference_and_only_feasible_runs():
    X = gs.design(SQUARE, 12)
    Y = np.c_[X[:, 0], 1 - X[:, 0] + X[:, 1], X[:, 0] - 0.7]
    (track,) = tracks(told(gs.Pareto(2, 1, reference=[2, 2]), None, X, Y)._subject()).values()
    grid = np.random.default_rng(0).uniform(0, 2, (100_000, 1, 2))
    for runs, volume in track[12].earlier.items():
        feasible = Y[:runs][Y[:runs, 2] <= 0, :2]
        assert volume == pytest.approx(4 * (grid >= feasible).all(axis=2).any(axis=1).mean(), abs=0.03)


def test_an_optimum_on_a_bound_says_so_and_its_plots_stay_inside_the_bounds():
    space = {"a": (2, 5), "b": gs.Real(0.01, 100, log=True), "c": gs.Integer(1, 9)}
    study = gs.Study(space, gs.Minimize())
    X = np.vstack([gs.design(space, 15), [2, 1, 4]])
    study.tell(X, X[:, 0] + np.log10(X[:, 1]) ** 2 + (X[:, 2] - 4) ** 2)
    assert study.result().sentence().endswith("is 2, at a = 2.0000, b = 1.0000 and c = 4; a is on its lower bound.")
    bounds = {"a": (2, 5), "b": (0.01, 100), "c": (1, 9)}
    for view in ("answer", "effects", "slices"):
        for ax in study.plot(view).axes[view == "answer" :]:
            (low, high), (left, right) = bounds[ax.get_xlabel()], ax.get_xlim()
            assert low - 1e-9 <= left < right <= high + 1e-9
            assert (ax.get_xscale() == "log") == (ax.get_xlabel() == "b")
            assert view == "effects" or stars(ax)[0][1] == pytest.approx(2, abs=1e-3)


def test_a_slice_through_a_mixture_stays_on_it():
    space = gs.Space(dict.fromkeys("abc", (0.1, 1)), where=["a + b + c == 1"])
    study, X = gs.Study(space, gs.Minimize()), gs.design(space, 15)
    study.tell(X, X @ [1.0, 2.0, 4.0])
    for ax in study.plot("slices").axes:
        low, high = ax.get_xlim()
        assert 0.1 - 1e-6 <= low < 0.7 < high <= 0.8 + 1e-6


def test_a_slice_along_a_law_keeps_to_its_likely_values():
    law = gs.law("lognorm", mean=70e3, std=3e3)
    study = gs.Study({"modulus": law}, gs.Approximate())
    study.tell(X := gs.design(study.space, 6), 1 / X[:, 0])
    np.testing.assert_allclose(study.plot("slices").axes[0].get_xlim(), law.ppf([1e-4, 1 - 1e-4]), rtol=1e-6)


def test_an_input_that_only_goes_along_with_another_gets_no_place_on_the_failure_map():
    table = np.random.default_rng(0).normal(size=(2000, 3))
    table[:, 1] = 0.95 * table[:, 0] + 0.3 * table[:, 1]
    study = gs.Study([(-5, 5)] * 3, gs.FailureProbability(2.0, samples=table))
    study.tell(X := gs.design(study.space, 20), X[:, 0] + 0.4 * X[:, 2])
    ax = study.plot().axes[2]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x1", "x3")


def test_a_sound_model_passes_its_checks_and_a_slip_is_named_by_its_run_s_number():
    X = gs.design(SQUARE, 40)
    assert not checks(told(gs.Minimize(), None, X, wavy(X))._subject()).warnings
    y = np.where(np.arange(40) == 2, np.nan, wavy(X) + 2.0 * (np.arange(40) == 17))
    study = told(gs.Minimize(), None, X, y, gs.Kriging(gs.Matern(2.5, [0.5, 0.5], 1.0), noise=0.0))
    study.discard(1)
    text = words(study.report())
    assert re.search(r"odd runs FAILED far from what the others predict: runs? 18\b.* Discard a run", text)
    assert text.index("The models failed a check") < text.index("The answer in full")


def test_the_report_says_what_was_asked_and_how(reliability):
    text = words(reliability.report())
    assert text.startswith("Study " + reliability.result().sentence())
    for fact in ("norm(", "deviation 1", "threshold=3.0", "seed 5", "criterion sur-j4", "Kriging(", "70 done"):
        assert fact in text
    assert f"gpseq {gs.__version__}" in text


@pytest.mark.parametrize("stored", [False, True])
def test_the_report_gives_the_command_its_failures_its_durations_and_the_amendments(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = gs.Study({"a": (0, 1)}, gs.Minimize(), path="s.gpseq" if stored else None, outputs=["cost"])
    script = "import sys; a = float(sys.argv[1]); sys.exit('no mesh') if a > 0.8 else print('cost =', a)"
    study.run(gs.Command([sys.executable, "-S", "-c", script, "{a}"]), 6)
    study.amend(space={"a": (0, 2), "b": (0, 1)}, fill={"b": 0.25})
    text = words((gs.Study.open("s.gpseq") if stored else study).report())
    assert f"-c {script} {{a}}" in text and "no mesh" in text and re.search(r"durations usually [\d.]+ s", text)
    assert "after 6 runs" in text and "a was 0 to 1, and became 0 to 2" in text and "b was 0.25 in the runs" in text


def test_a_new_version_of_gpseq_is_no_new_simulator():
    assert not changed_parts([{"command": "1"}], {"command": "1", "about: gpseq": "9"})
    assert changed_parts([{"command": "1", "about: gpseq": "8"}], {"command": "2", "about: gpseq": "9"}) == "command"


@pytest.mark.parametrize("label", [label for label in goals() if f"{label} with constraints" not in goals()])
@pytest.mark.sampled
def test_every_goal_has_a_sentence_even_from_flat_or_few_runs(label):
    surrogate = gs.surrogate("slgp", method="laplace", draws=100) if "density" in goals()[label].needs else None
    study, X = gs.Study(SQUARE, goals()[label], None, surrogate), gs.design(SQUARE, 3)
    assert "There is no answer yet" in study.report()
    study.tell(X, np.ones((3, len(study.outputs))))
    assert not re.search(r"\b(nan|inf)\b", study.result().sentence())
    assert study.result().sentence() in words(study.report())


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Level(gs.Result):
    level: float

    def summary(self):
        return {"level": self.level}

    def precision(self):
        return self.level, 1 / self.runs


@dataclass(frozen=True)
class MeanLevel(gs.Goal):
    name = "mean-level"

    def default_criteria(self, noisy):
        return ["maximin"]

    def result(self, step):
        return Level(level=step.y.mean())


def test_a_goal_that_knows_nothing_of_views_gets_them_all():
    study = told(MeanLevel(), None, X := np.c_[np.sin(np.arange(20)) ** 2, np.linspace(0, 1, 20)], 3 * X[:, 1])
    assert study.result().sentence() == "The answer is 1.50 (95% interval 1.40 to 1.60)."
    page = study.report()
    assert len({*re.findall(r'<img alt="(.*?)"', page)}) == len(VIEWS) - 1 and "comes mostly from x2 (100%)" in words(
        page
    )


def test_the_page_loads_nothing_and_lets_only_its_own_script_run(reliability, tmp_path):
    reliability.report(tmp_path / "r.html", title="</title><script>")
    page = (tmp_path / "r.html").read_text("utf-8")
    (script,) = re.findall(r"<script>(.*?)</script>", page, re.S)
    assert f"script-src 'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'" in page
    assert "default-src 'none'" in page and "://" not in page and not plt.get_fignums()


def test_a_report_never_replaces_a_file_of_another_kind(reliability, tmp_path):
    with pytest.raises(ValueError, match=r"\.html"):
        reliability.report(tmp_path / "study.gpseq")
    with pytest.raises(ValueError, match="Did you mean 'slices'"):
        reliability.plot("slice")


def test_a_large_table_cuts_its_texts_before_its_runs_and_says_when_it_cuts_runs():
    columns = {"run": range(500), "alloy": [f"{'é' * 300}{k % 2}{'é' * 300}" for k in range(500)]}
    whole, cut = runs_html(columns, 25_000), runs_html(columns, 5_000)
    assert whole.count("<tr><td>") == 500 and len(whole.encode()) < 25_500 and "#2" in whole
    assert f"the last {cut.count('<tr><td>')} of 500 runs" in cut and len(cut.encode()) < 5_500
