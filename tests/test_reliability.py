import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone
from support import SQUARE, close, dice_model, joint_draws, reference, small_case, told

import gpseq as gs
from gpseq.problems import four_branch

DATA, EXPECTED = reference("excursion")
CASES = pytest.mark.parametrize("case", DATA["cases"], ids=lambda case: case["id"])
POINTS, CANDIDATES = gs.design(SQUARE, 60, "sobol"), np.array([[0.6, 0.3], [0.1, 0.9]])


def reference_study(case, name, sign=1, **options):
    side = "above" if sign > 0 else "below"
    goal = (
        gs.Approximate()
        if name == "imse"
        else gs.FailureProbability(sign * DATA["threshold"], side, DATA["integration_points"])
    )
    return told(goal, gs.criterion(name, **options), DATA["X"], sign * DATA["y"], dice_model(case))


@CASES
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("name", ["sur-j4", "sur-variance", "vorob", "imse", "timse 0", "timse 0.2"])
def test_integral_criteria_match_kriginv(case, name, sign):
    expected, w, points = EXPECTED[case["id"]], DATA["integration_weights"], DATA["integration_points"]
    p, level, epsilon = (
        np.array(expected["excursion_probability"]),
        expected["vorob_level"],
        name[6:] if "timse" in name else "0",
    )
    mean, std = dice_model(case).fit(DATA["X"], DATA["y"]).predict(points, return_std=True)
    window = stats.norm.pdf(DATA["threshold"], mean, np.hypot(std, float(epsilon)))
    now, remaining, options = {
        "sur-j4": (w @ (p * (1 - p)), expected["sur"], {}),
        "sur-variance": (expected["volume_second_moment"] - (w @ p) ** 2, expected["jn"], {}),
        "vorob": (w @ np.where(p < level, p, 1 - p), expected["vorob"], {"level": level}),
        "imse": (w @ std**2, expected["imse"], {}),
        "timse": (w @ (window * std**2), expected["timse"][f"epsilon={epsilon}"], {"epsilon": float(epsilon)}),
    }[name.split()[0]]
    study = reference_study(case, name.split()[0], sign, points=points, weights=w, **options)
    close(now - study.score(DATA["candidates"]), remaining["q1"])
    close(now - study.score(DATA["candidates"][DATA["batches_q2"]]), remaining["q2"])


@CASES
def test_pointwise_criteria_and_the_excursion_set_match_kriginv(case):
    expected = EXPECTED[case["id"]]
    for epsilon in (0, 0.2):
        close(
            reference_study(case, "tmse", epsilon=epsilon).score(DATA["candidates"]),
            expected["tmse"][f"epsilon={epsilon}"],
        )
    for name, kappa in [("bichon", 1), ("bichon", 2), ("ranjan", 1), ("ranjan", 2)]:
        close(reference_study(case, name, kappa=kappa).score(DATA["candidates"]), expected[name][f"alpha={kappa}"])
    study, p = reference_study(case, "egl"), np.array(expected["excursion_probability"])
    close(study.score(DATA["integration_points"]), np.minimum(p, 1 - p))
    result = study.result()
    close(result.excursion_probability(DATA["integration_points"]), p)
    close(
        [result.vorobev_level, result.probability, result.plug_in],
        [expected["vorob_level"], p.mean(), (p > 0.5).mean()],
    )
    assert abs(result.in_excursion_set(DATA["integration_points"]).sum() - p.sum()) <= 1


@CASES
def test_vorob_defaults_to_the_present_level(case):
    given = {"points": DATA["integration_points"], "weights": DATA["integration_weights"]}
    fixed = reference_study(case, "vorob", level=EXPECTED[case["id"]]["vorob_level"], **given)
    close(reference_study(case, "vorob", **given).score(DATA["candidates"]), fixed.score(DATA["candidates"]))


MEASURES = {
    "sur-j1": lambda p: np.sqrt(np.minimum(p, 1 - p)).mean() ** 2,
    "sur-j2": lambda p: np.sqrt(p * (1 - p)).mean() ** 2,
    "sur-j3": lambda p: np.minimum(p, 1 - p).mean(),
    "sur-j4": lambda p: (p * (1 - p)).mean(),
}


@pytest.mark.parametrize("name", MEASURES)
@pytest.mark.parametrize("noise", [None, 0.05])
def test_sur_criteria_match_refitting(name, noise):
    X, y, template = small_case()
    model = clone(template).fit(X, y, noise)

    def measure(model):
        return MEASURES[name](stats.norm.sf(0.3, *model.predict(POINTS, return_std=True)))

    scores = told(gs.FailureProbability(0.3), gs.criterion(name, points=POINTS), X, y, template, noise).score(
        CANDIDATES
    )
    for point, score in zip(CANDIDATES[:, None], scores, strict=True):
        mean, std = model.predict(point, return_std=True)
        outcomes = stats.norm.ppf((np.arange(200) + 0.5) / 200, mean, np.sqrt(std**2 + (noise or 0)))
        assert score == pytest.approx(
            measure(model) - np.mean([measure(model.condition(point, [v])) for v in outcomes]), rel=0.04
        )


@pytest.mark.parametrize("name", ["sur-j1", "sur-j4", "timse"])
def test_pruning_keeps_the_integral(name):
    X, y, model = small_case(14)
    sample = gs.design(SQUARE, 4096, "sobol")
    whole, pruned = (
        told(gs.FailureProbability(0.3, samples=sample), gs.criterion(name, points=p), X, y, model)
        for p in (sample, None)
    )
    np.testing.assert_allclose(pruned.score(POINTS), whole.score(POINTS), atol=0.25 * whole.score(POINTS).max())


@pytest.mark.parametrize("count", [60, 1024])
def test_the_surrogates_error_matches_simulation(count):
    X, y, model = small_case()
    sample = gs.design(SQUARE, count, "sobol")
    study = told(gs.FailureProbability(0.3, samples=sample), None, X, y, model)
    result, volumes = study.result(), (joint_draws(study.step().model, sample, 5000) > 0.3).mean(axis=1)
    assert result.surrogate_std == pytest.approx(volumes.std(), rel=0.07)
    assert result.sampling_std == pytest.approx(np.sqrt(volumes.mean() * (1 - volumes.mean()) / count), rel=0.01)
    assert result.std == pytest.approx(np.hypot(result.surrogate_std, result.sampling_std))


def test_the_four_branch_system_with_a_stopping_rule():
    study = gs.Study(four_branch.inputs, gs.FailureProbability(0.0, "below", 2**15))
    result = study.run(four_branch, 80, stop=gs.StopAtPrecision(relative=0.09))
    assert "precision" in result.stopped and result.runs < 60 and result.std <= 0.09 * result.probability
    assert result.interval[0] < four_branch.known["below 0"] < result.interval[1]


def test_correlated_data_serve_as_the_sample():
    sample = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 5000)
    result = gs.Study([(-4, 4)] * 2, gs.FailureProbability(3.0, samples=sample)).run(np.sum, 15)
    assert result.probability == pytest.approx((sample.sum(axis=1) > 3).mean(), abs=1e-3)


@pytest.mark.parametrize("criterion", ["sur-j1", "sur-j3", "sur-j4", "sur-variance", "vorob", "timse", "egl", "ranjan"])
def test_an_unreached_threshold_keeps_exploring_and_is_no_certain_zero(criterion):
    study = gs.Study(SQUARE, gs.FailureProbability(1e3, samples=2000), criterion, n_initial=6)
    result = study.run(np.sum, 12)
    assert len(np.unique(study.X, axis=0)) == 12 and np.ptp(study.X[6:], axis=0).min() > 0.5
    assert result.std > 0 and result.interval[1] > 0 and "rests on extrapolation" in repr(result)


@pytest.mark.parametrize("side", ["above", "below"])
def test_subset_reaches_one_in_a_billion(side):
    sign, radius = 1 if side == "above" else -1, stats.norm.isf(1e-9)
    study = gs.Study([stats.norm(), stats.lognorm(0.2)], gs.FailureProbability(sign * radius, side), strategy="subset")
    result = study.run(lambda x: sign * (0.8 * x[0] + 0.6 * np.log(x[1]) / 0.2), 22)
    assert result.probability == pytest.approx(1e-9, rel=0.2) and result.std < 0.2e-9
    assert abs(result.probability - 1e-9) < 3 * result.std


def test_subset_ends_when_no_failure_exists():
    result = gs.Study(SQUARE, gs.FailureProbability(50.0), strategy=gs.strategy("subset", particles=100)).run(
        np.sum, 12
    )
    assert result.probability < 1e-16 <= result.std and "no failure" in repr(result)


def test_quantile_sur_and_the_estimate_match_simulation():
    X, y, template = small_case()
    model, study = (
        clone(template).fit(X, y),
        told(gs.Quantile(0.8, POINTS), gs.criterion("quantile-sur", paths=4000), X, y, template),
    )

    def quantiles(model):
        return np.quantile(joint_draws(model, POINTS, 4000), 0.8, axis=1, method="inverted_cdf")

    now, result, point = quantiles(model), study.result(), np.array([[0.3, 0.1]])
    assert result.quantile == pytest.approx(now.mean(), abs=0.01) and result.surrogate_std == pytest.approx(
        now.std(), rel=0.08
    )
    outcomes = stats.norm.ppf((np.arange(60) + 0.5) / 60, *model.predict(point, return_std=True))
    assert study.score(point)[0] == pytest.approx(
        np.var([quantiles(model.condition(point, [v])).mean() for v in outcomes]), rel=0.12
    )


def test_a_quantile_of_a_known_law():
    result = gs.Study([stats.norm(), stats.norm()], gs.Quantile(0.99)).run(lambda x: np.exp(x.sum() / 3), 20)
    truth = np.exp(stats.norm.ppf(0.99) * np.sqrt(2) / 3)
    assert result.interval[0] < truth < result.interval[1] and result.std < 0.02 * truth


def test_approximation_gives_ishigamis_indices():
    def ishigami(X):
        return np.sin(X[..., 0]) * (1 + 0.1 * X[..., 2] ** 4) + 7 * np.sin(X[..., 1]) ** 2

    result = gs.Study([(-np.pi, np.pi)] * 3, gs.Approximate(), n_initial=300).run(ishigami, 301)
    np.testing.assert_allclose([*result.first_order.values()], [0.314, 0.442, 0], atol=0.03)
    np.testing.assert_allclose([*result.total_order.values()], [0.558, 0.442, 0.244], atol=0.03)
    Z = gs.design([(-np.pi, np.pi)] * 3, 500, "sobol")
    assert result.q2 == pytest.approx(1 - np.mean((result.predict(Z) - ishigami(Z)) ** 2) / ishigami(Z).var(), abs=0.03)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: gs.FailureProbability(np.nan), "threshold"),
        (lambda: gs.FailureProbability(0, "under"), "above, below"),
        (lambda: gs.FailureProbability(0, samples=0), "samples"),
        (lambda: gs.FailureProbability(0, samples=np.ones((5, 3))), "2 inputs"),
        (lambda: gs.FailureProbability(0, samples=10**9), "exceed the limit"),
        (lambda: gs.Quantile(95), "level"),
        (lambda: gs.Quantile(0.9999, samples=100), "at least 10,000 samples"),
    ],
)
def test_a_senseless_question_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        gs.Study(SQUARE, build())


def test_subset_climbs_the_far_tail_of_a_count():
    counts = np.arange(200)
    exact = stats.poisson(3).pmf(counts) @ stats.norm.sf(23.5 - counts)
    result = gs.Study([stats.poisson(3), stats.norm()], gs.FailureProbability(23.5), strategy="subset").run(sum, 14)
    assert result.probability == pytest.approx(exact, rel=0.25, abs=0) and exact < 1e-12
