import numpy as np
import pytest
import uqtestfuns
from scipy import stats
from sklearn.base import clone
from sklearn.neighbors import KNeighborsRegressor
from sklearn.svm import SVR
from support import SQUARE, close, dice_model, reference, small_case, told, wavy

import gpseq as gs
from gpseq import problems
from gpseq.surrogates.model_selection.pps import Judge, combined, ensemble_weights

DATA, EXPECTED = reference("up")
CASES = pytest.mark.parametrize("case", DATA["cases"], ids=lambda case: case["id"])


def reference_model(case):
    return dice_model(case) if case["model"] == "kriging" else gs.surrogate("polynomial", degree=2)


@CASES
def test_the_distribution_matches_the_up_package(case):
    expected, model = EXPECTED[case["id"]], gs.UniversalPrediction(reference_model(case)).fit(DATA["X"], DATA["y"])
    values, weights = model.distribution(DATA["X_test"])
    mean, std = model.predict(DATA["X_test"], return_std=True)
    close(model.rho_, expected["rho"])
    close([values, weights], [expected["loo_predictions"], expected["paper"]["weights"]])
    close([mean, std**2], [expected["full_prediction"], expected["paper"]["variance"]])


@CASES
def test_criteria_follow_from_the_reference_distribution(case):
    expected, spread = EXPECTED[case["id"]], DATA["y"].std()
    paper, distance = {k: np.array(v) for k, v in expected["paper"].items()}, np.array(expected["min_distance"])
    w, gaps, variance = paper["weights"], np.abs(np.array(expected["loo_predictions"]) + 0.15), paper["variance"]

    def score(goal, name, **options):
        return told(goal, gs.criterion(name, **options), DATA["X"], DATA["y"], reference_model(case)).score(
            DATA["X_test"]
        )

    close(score(gs.Minimize(), "up-ei", delta=0), paper["empirical_ei"])
    close(score(gs.Minimize(), "up-ei", delta=0.01), paper["empirical_ei"] + 0.01 * spread * distance)
    close(score(gs.Approximate(), "up-smart", delta=0.01), variance + 0.01 * spread**2 * distance)
    goal, window = gs.FailureProbability(-0.15, samples=50), 3 * np.sqrt(variance)[:, None]
    close(score(goal, "up-tmse", delta=0, epsilon=0.02), variance * (w * (gaps <= 0.02)).sum(axis=1))
    close(score(goal, "up-tmse", delta=0, epsilon=0.02, smooth=True), (w * stats.norm.pdf(gaps, 0, 0.02)).sum(axis=1))
    close(score(goal, "up-bichon", delta=0, kappa=3), (w * np.maximum(window - gaps, 0)).sum(axis=1))
    close(score(goal, "up-ranjan", delta=0, kappa=3), (w * np.maximum(window**2 - gaps**2, 0)).sum(axis=1))


def test_folds_leave_out_their_own_runs():
    X, y, model = small_case(12)
    folded = gs.UniversalPrediction(model, folds=4).fit(X, y)
    values, _ = folded.distribution(X)
    close(values[:, 1], clone(model).fit(np.delete(X, [1, 5, 9], 0), np.delete(y, [1, 5, 9])).predict(X))
    assert values.shape == (12, 4) and folded.predict(X, return_std=True)[1].max() < 1e-6


@pytest.mark.parametrize(
    ("surrogate", "budget"),
    [("svr", 25), (SVR(C=100, gamma=3, epsilon=1e-4), 25), (gs.surrogate("pps-ga", size=8, generations=1), 13)],
)
def test_up_ego_optimises(surrogate, budget):
    study = gs.Study(SQUARE, gs.Minimize(), surrogate=surrogate, n_initial=10)
    assert study.criterion.name == "up-ei"
    assert study.run(lambda x: (x[0] - 0.3) ** 2 + 2 * (x[1] - 0.6) ** 2, budget).fun < 1e-3


def test_answers_from_a_model_without_uncertainty_are_right_and_have_error_bars():
    sample = gs.design(SQUARE, 2048, "sobol")
    failure, quantile = (
        gs.Study(SQUARE, goal, surrogate="svr", n_initial=20).run(wavy, 26)
        for goal in (gs.FailureProbability(0.5, samples=sample), gs.Quantile(0.8, sample))
    )
    assert abs(failure.probability - (wavy(sample) > 0.5).mean()) < 3 * failure.surrogate_std < 0.15
    assert abs(quantile.quantile - np.quantile(wavy(sample), 0.8)) < 3 * quantile.surrogate_std < 0.15


def test_the_scores_terms_match_their_definitions():
    X = gs.design(SQUARE, 10)  # ten folds of ten runs are leave-one-out
    y, model = wavy(X), gs.surrogate("polynomial", degree=1)
    terms = Judge(X, y, "bending", np.random.default_rng(0)).terms(model.fit(X, y))
    left_out = [clone(model).fit(np.delete(X, k, 0), np.delete(y, k)).predict(X[[k]])[0] for k in range(10)]
    assert terms.score == pytest.approx(np.mean((model.predict(X) - y) ** 2) + 0.5 * np.mean((left_out - y) ** 2))
    U = (X - X.min(axis=0)) / np.ptp(X, axis=0)
    y = U[:, 0] ** 2 + 3 * U[:, 0] * U[:, 1]  # its Hessian has squared norm 4 + 9 + 9
    curved, rng = gs.surrogate("polynomial").fit(U, y), np.random.default_rng(0)
    literal, scaled = (
        np.mean([(Judge(U, y, r, rng).terms(curved).roughness ** 2).sum() for _ in range(8)])
        for r in ("literal", "bending")
    )
    assert literal == pytest.approx(22, rel=0.1) and scaled == pytest.approx(22 * 10**-2 / 1024, rel=0.1)
    plane = Judge(U, U.sum(axis=1), "linear", rng).terms(gs.surrogate("polynomial", degree=1).fit(U, U.sum(axis=1)))
    assert np.abs(plane.roughness).max() < 1e-9 < np.abs(Judge(U, y, "linear", rng).terms(curved).roughness).max()


def test_a_member_whose_sub_models_stray_is_not_trusted():
    class Lucky(gs.Surrogate):
        """Right at every run, seen or not, and between them off by an amount that every run changes."""

        def fit(self, X, y):
            self.swing_ = X.sum()
            return self

        def predict(self, Z):
            return 1e-3 + self.swing_ * np.sin(9 * np.pi * Z[:, 0])

    X, y = np.linspace(0, 1, 10)[:, None], np.zeros(10)
    literal, guarded = (
        np.sum(Judge(X, y, form, np.random.default_rng(0)).terms(Lucky().fit(X, y)).cross_validation ** 2)
        for form in ("literal", "bending")
    )
    assert literal == pytest.approx(1e-6) and guarded == pytest.approx(3 * np.mean(X**2) / 2, rel=0.2)


def test_weights_follow_their_formulas_and_survive_duplicates():
    X, y, _ = small_case(20)
    judge = Judge(X, y, "bending", np.random.default_rng(0))
    members = [judge.terms(gs.surrogate(name).fit(X, y)) for name in ("kriging", "polynomial", "svr")]
    for weighting, vectors in [
        ("pps-free", [m.vector for m in members]),
        ("ows", [m.cross_validation for m in members]),
    ]:
        optimal = np.linalg.solve(np.inner(vectors, vectors), np.ones(3))
        np.testing.assert_allclose(ensemble_weights(members, weighting), optimal / optimal.sum(), atol=0.01)
    errors = np.linalg.norm([m.cross_validation for m in members], axis=1)
    close(
        ensemble_weights(members, "pws") * (errors + 0.05 * errors.mean()),
        1 / (1 / (errors + 0.05 * errors.mean())).sum(),
    )
    assert combined(members, ensemble_weights(members, "pps-free")).score <= min(m.score for m in members)
    twin = members[0]._replace(cross_validation=members[0].cross_validation * (1 + 1e-9))
    for weighting in ("pps", "pps-free", "ows", "pws"):
        weights = ensemble_weights([*members, twin], weighting)
        assert (
            np.abs(weights).max() < 1.5
            and weights.sum() == pytest.approx(1)
            and weights[0] == pytest.approx(weights[3], abs=1e-4)
        )


class Sine(gs.Surrogate):
    name = "sine"
    settings = {"frequency": [1, 13, 40]}  # noqa: RUF012

    def __init__(self, frequency=1):
        self.frequency = frequency

    def fit(self, X, y):
        if self.frequency == 40:
            raise ArithmeticError("too fast")
        self.amplitude_ = np.linalg.lstsq(np.sin(self.frequency * X), y, rcond=None)[0]
        return self

    def predict(self, X):
        return np.sin(self.frequency * X) @ self.amplitude_


@pytest.mark.parametrize("name", ["pps-os", "pps-ga"])
def test_a_registered_surrogate_joins_the_pool_and_a_failing_member_is_reported(name):
    gs.register(Sine)
    X, Z = np.random.default_rng(0).random((2, 12, 2))
    model = gs.surrogate(name).fit(X, np.sin(13 * X).sum(axis=1))
    table = model.table()
    assert table["member"][0] == "sine(frequency=13)" and table["weight"].sum() == pytest.approx(1)
    assert model.dropped_["sine(frequency=40)"] == "ArithmeticError: too fast" and "too fast" in str(model)
    np.testing.assert_allclose(model.predict(Z), np.sin(13 * Z).sum(axis=1), atol=1e-6)


def test_the_pool_has_about_32_members_and_breeding_finds_a_better_one():
    X, y, _ = small_case(15)
    once, bred = (gs.surrogate(name).fit(X, np.exp(y)) for name in ("pps-os", "pps-ga"))
    assert (
        len(once.table()["member"]) == 32 < len(bred.table()["member"])
        and bred.table()["score"].min() < once.table()["score"].min()
    )
    assert any("of log y" in member for member in once.table()["member"])


def test_a_given_pool_and_too_few_runs():
    X, y, _ = small_case(12)
    model = gs.surrogate("pps-os", pool=[KNeighborsRegressor(2), "polynomial"]).fit(X, y)
    assert {member.split("(")[0] for member in model.table()["member"]} == {"KNeighborsRegressor", "polynomial"}
    with pytest.raises(ValueError, match="at least 5 runs"):
        gs.surrogate("pps-ga").fit(X[:4], y[:4])


SUITE = {problem.name: problem for problem in problems.selection_suite}
PEERS = {
    "Wing weight": "WingWeight",
    "Borehole": "Borehole",
    "Dette-Pepelyshev 8": "Dette8D",
    "Piston": "Piston",
    "OTL circuit": "OTLCircuit",
    "Friedman": "Friedman6D",
    "Dette-Pepelyshev exponential": "DetteExp",
    "Dette-Pepelyshev curved": "DetteCurved",
    "Lim": "LimNonPoly",
    "Franke": "Franke1",
}


@pytest.mark.parametrize("name", PEERS)
def test_problems_match_uqtestfuns(name):
    peer, X = getattr(uqtestfuns, PEERS[name])(), gs.design(SUITE[name].inputs, 20)
    X = (X + X.mean(axis=0)) / 2  # some of the peer's ranges are narrower
    expected = peer(np.pad(X, [(0, 0), (0, peer.input_dimension - X.shape[1])]))
    # Three formulas differ between the sources; ours are as Ben Salem prints them.
    if PEERS[name] in ("Dette8D", "DetteCurved"):  # the peer leaves the first term unsquared
        first = X[:, 0] - 2 + 8 * X[:, 1] - 8 * X[:, 1] ** 2
        expected += 4 * (first**2 - first)
    if PEERS[name] == "Dette8D":  # the peer's inner sums stop one input short
        expected += sum(
            i * np.log((1 + X[:, 2:i].sum(axis=1)) / (1 + X[:, 2 : i - 1].sum(axis=1))) for i in range(4, 9)
        )
    if name == "Franke":  # the peer squares the second term's 9 x2 + 1
        a, b = 9 * X.T + 1
        expected += 0.75 * np.exp(-(a**2) / 49) * (np.exp(-b / 10) - np.exp(-(b**2) / 10))
    close(SUITE[name](X), expected)
