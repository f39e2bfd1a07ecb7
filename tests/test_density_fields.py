import numpy as np
import pytest
from scipy import stats
from support import told

import gpseq as gs
from gpseq.numerics.histograms import quantile_of
from gpseq.problems import density_fields
from gpseq.surrogates.density.basis import Basis
from gpseq.surrogates.density.centre import _rebinned
from gpseq.surrogates.density.inference import FieldPosterior, chain_diagnostics, sample

GRID = np.linspace(0, 1, 21)[:, None]


def quick(**options):
    return gs.surrogate("slgp", **{"support": (0, 1), "method": "laplace", "draws": 200} | options)


class TwoCoefficients(Basis):
    """One sine and one cosine of the output, whatever the input."""

    frequencies = np.empty((0, 1))


def test_the_sampler_matches_quadrature_where_laplace_does_not():
    basis, t = TwoCoefficients(1, 1, 8.0, 0), np.array([0.15, 0.2, 0.3])
    posterior = FieldPosterior(basis, np.zeros((3, 1)), t)
    grid = np.stack(np.meshgrid(*[np.linspace(-5, 6, 161)] * 2), axis=-1).reshape(-1, 2)

    def logits(t):
        return 4 * grid @ np.array([np.cos(2 * np.pi * t / 1.2), np.sin(2 * np.pi * t / 1.2)])

    logs = (
        logits(t).sum(axis=1)
        - 3 * np.log(np.exp(logits((np.arange(400) + 0.5) / 400)).mean(axis=1))
        - (grid**2).sum(axis=1) / 2
    )
    weights, laplace = np.exp(logs) / np.exp(logs).sum(), posterior.laplace()
    draws, diagnostics = sample(posterior, laplace, 16_000, 48_000, np.random.default_rng(0))
    np.testing.assert_allclose(laplace.mode, grid[logs.argmax()], atol=0.07)
    np.testing.assert_allclose(draws.mean(axis=0), weights @ grid, atol=0.025)
    np.testing.assert_allclose(np.cov(draws.T), np.cov(grid.T, aweights=weights, ddof=0), atol=0.025)
    assert np.abs(laplace.mode - weights @ grid).max() > 0.1 and diagnostics.r_hat < 1.02


def test_gradient_and_hessian_match_finite_differences():
    rng = np.random.default_rng(0)
    posterior = FieldPosterior(Basis(2, 1, 2.0, 1, 0.5), rng.random((15, 2)).round(1), rng.random(15))
    point, steps = rng.normal(size=18), 1e-5 * np.eye(18)
    gradient, hessian = posterior.derivatives(point)
    np.testing.assert_allclose(
        gradient, (posterior.log_density(point + steps) - posterior.log_density(point - steps)) / 2e-5, atol=1e-6
    )
    np.testing.assert_allclose(
        hessian,
        [(posterior.derivatives(point - h)[0] - posterior.derivatives(point + h)[0]) / 2e-5 for h in steps],
        atol=1e-6,
    )


def test_diagnostics_of_a_known_chain():
    draws = np.random.default_rng(0).normal(size=(3000, 8, 1))
    for k in range(1, 3000):
        draws[k] = 0.8 * draws[k - 1] + 0.6 * draws[k]
    size, r_hat = chain_diagnostics(draws)
    assert size[0] == pytest.approx(24_000 / 9, rel=0.15) and r_hat[0] < 1.01
    assert chain_diagnostics(draws + np.arange(8)[:, None])[1][0] > 2


@pytest.mark.parametrize("problem", density_fields, ids=lambda problem: problem.name)
@pytest.mark.sampled
def test_the_error_falls_as_data_grow(problem):
    rng, errors, t = np.random.default_rng(0), [], (np.arange(2000) + 0.5) / 2000
    np.testing.assert_allclose(problem.density(GRID, t).mean(axis=1), 1, atol=0.01)
    law = np.cumsum(problem.density([0.3], t)[0]) / 2000
    assert stats.kstest(problem.simulate(np.full(3000, 0.3), rng), lambda y: np.interp(y, t, law)).pvalue > 0.01
    for runs in (40, 250, 1500):
        X = rng.random((runs, 1))
        errors.append(quick(method="mode").fit(X, problem.simulate(X, rng)).hellinger(problem.density, GRID))
    assert errors[0] > errors[1] > errors[2]


@pytest.mark.parametrize("centred", [False, True])
def test_every_view_of_the_field_agrees_with_the_others_and_the_truth(centred):
    rng = np.random.default_rng(0)
    X, Z = 50 + 10 * rng.random((1500, 1)), np.array([[52.0], [58.0]])
    model, law = (
        quick(support=(0, 12), method="pcn", centred=centred).fit(X, rng.gamma(4, 0.3 + (X[:, 0] - 50) / 30)),
        stats.gamma(4, scale=0.3 + (Z[:, 0] - 50) / 30),
    )
    for (found, std), truth in [
        (model.predict(Z, return_std=True), law.mean()),
        (model.quantile(Z, 0.9, return_std=True), law.ppf(0.9)),
        (model.moment(Z, 2, return_std=True), law.var() + law.mean() ** 2),
        (model.cdf(Z, [2.0], return_std=True), law.cdf(2.0)[:, None]),
        (model.density(Z, [1.5], return_std=True), law.pdf(1.5)[:, None]),
    ]:
        assert (np.abs(found - truth) < 3.5 * std).all() and (std < 0.15 * truth).all()
    np.testing.assert_allclose(model.density(Z).mean(axis=1) * 12, 1)
    np.testing.assert_allclose(model.simulate(Z, 4000).mean(axis=0), model.predict(Z), rtol=0.03)
    assert not model.density(Z, [-1, 13]).any() and model.cdf(Z, [-1, 13]) == pytest.approx(np.array([[0, 1], [0, 1]]))


def test_a_sliding_density_is_centred_and_gains_by_it():
    problem, rng = density_fields[1], np.random.default_rng(0)
    X = rng.random((600, 1))
    y = problem.simulate(X, rng)
    chosen, plain = (quick(method="pcn", centred=centred).fit(X, y) for centred in (None, False))
    assert chosen.centred_ and chosen.diagnostics_.effective_size >= 100
    assert chosen.hellinger(problem.density, GRID) < 0.6 * plain.hellinger(problem.density, GRID)


def test_mass_that_falls_beyond_the_support_is_mirrored_and_leaves_the_median_alone():
    law, edges = stats.norm(0.5, 0.1), np.linspace(0, 1, 201)
    for start, mean in [(0.4, 0.1), (-0.4, 0.9)]:
        masses = _rebinned(np.diff(law.cdf(edges))[None], np.array([200 * start]), 1.0)[0]
        images = sum(np.diff(stats.norm(centre, 0.1).cdf(edges)) for centre in (mean, -mean, 2 - mean))
        np.testing.assert_allclose(masses, images, atol=1e-6)
        assert quantile_of(masses, (0, 1), 0.5) == pytest.approx(mean, abs=0.006)  # cut off, it would move by 0.02


@pytest.mark.parametrize("seed", range(3))
def test_the_median_of_noise_with_modes_is_found_better_than_by_krigings_mean(seed):
    rng = np.random.default_rng(seed)
    X = rng.random((300, 1))
    y = 0.5 + 0.2 * np.sin(7 * X[:, 0]) + rng.normal(rng.choice([-0.15, 0, 0, 0.15], 300), 0.02)
    medians = [quick(method="mode").fit(X, y).quantile(GRID), gs.Kriging(noise="estimate").fit(X, y).predict(GRID)]
    field, kriging = np.abs(np.array(medians) - 0.5 - 0.2 * np.sin(7 * GRID[:, 0])).mean(axis=1)
    assert field < 0.6 * kriging


def test_modes_that_stay_in_place_are_not_centred():
    rng = np.random.default_rng(0)
    X = rng.random((400, 1))
    model = quick().fit(X, np.where(rng.random(400) < X[:, 0], 0.8, 0.2) + 0.04 * rng.normal(size=400))
    assert not model.centred_


def test_a_centred_fields_error_bars_hold_the_median_and_widen_where_there_are_no_runs():
    problem, held, ratios = density_fields[0], [], []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        X = (rng.random((80, 1)) * 0.75 + 0.55) % 1  # none between 0.3 and 0.55
        median, std = quick(centred=True).fit(X, problem.simulate(X, rng)).quantile(GRID, return_std=True)
        held.append(np.abs(median - problem.median(GRID[:, 0])) < 1.96 * std)
        ratios.append(std[8] / std[15])
    assert np.mean(held) > 0.85 and np.median(ratios) > 2


@pytest.mark.parametrize("centred", [None, True])
@pytest.mark.parametrize(
    ("X", "y"),
    [
        ([0.5], [0.4]),
        ([0.5] * 9, np.linspace(0.3, 0.5, 9)),
        (GRID, np.full(21, 0.4)),
        (np.linspace(0, 1, 60), [0.4, 0.4, 0.45] * 20),
        (GRID, 0.8 * GRID),
        (np.repeat([0, 0.5, 1], 10), np.repeat([0, 0.4, 1], 10)),
    ],
    ids=["one run", "one input", "one output", "two outputs", "no noise", "outputs on the edges"],
)
def test_degenerate_runs_give_proper_densities(X, y, centred):
    model = quick(centred=centred, draws=50).fit(np.reshape(X, (-1, 1)), np.ravel(y))
    np.testing.assert_allclose(model.density(GRID).mean(axis=1), 1)
    assert model.quantile([[0.5]])[0] == pytest.approx(0.4, abs=0.1)


def test_opposite_edges_are_not_tied():
    rng = np.random.default_rng(0)
    X = rng.random((400, 1))
    low, high = (
        quick().fit(X, 0.15 + 0.7 * X[:, 0] + 0.05 * rng.normal(size=400).clip(-2.9, 2.9)).quantile([[0.0], [1.0]])
    )
    assert low < 0.25 and high > 0.75


@pytest.mark.parametrize("inputs", [2, 5])
def test_several_inputs(inputs):
    rng = np.random.default_rng(0)
    X, Z = rng.random((800, inputs)), rng.random((50, inputs))
    model = quick(support=None, order=3).fit(X, X[:, 0] - X[:, -1] + 0.1 * rng.normal(size=800))
    assert np.std(model.predict(Z) - Z[:, 0] + Z[:, -1]) < 0.1


def test_more_than_five_inputs_are_refused_before_any_run():
    with pytest.raises(ValueError, match="at most 5 inputs"):
        gs.Study([(0, 1)] * 6, gs.MinimizeStatistic())


def test_eqi_by_reweighting_matches_refitting():
    # Little is known at the middle, so runs there gain far more than the Monte Carlo error of a quantile.
    candidates, X, y = np.array([[0.0], [0.5], [1.0]]), np.array([[0.0], [0.5], [1.0]]), np.array([0.8, 0.35, 0.75])
    criterion = gs.criterion("slgp-eqi", simulations=3000, replicates=2)
    prior = {"order": 1, "scale": 4.0, "centred": False, "method": "pcn"}  # a refit must not choose another
    surrogate = quick(**prior, draws=8000, steps=80_000)
    study = told(gs.MinimizeStatistic("mean"), criterion, X, y, surrogate, candidates=candidates)
    model = study.step().model

    def best(model):
        return np.quantile(model.statistic_draws(candidates, "mean"), 0.9, axis=0).min()

    # Two runs from one field, over a stratified grid of outcomes, weighted by their joint predictive probability.
    masses = model.masses(candidates[[1]])[:, 0].reshape(8000, 8, 16).sum(axis=2)
    chances, centres, now, expected = masses.T @ masses / 8000, (np.arange(8) + 0.5) / 8, best(model), 0.0
    for i, j in zip(*np.triu_indices(8), strict=True):
        refitted = quick(**prior, draws=1500, steps=3000).fit(np.vstack([X, [[0.5]] * 2]), [*y, centres[i], centres[j]])
        expected += (1 + (i != j)) * chances[i, j] * max(now - best(refitted), 0)
    assert study.score([[0.5]])[0] == pytest.approx(expected, rel=0.15)


def test_a_study_finds_the_best_median_and_plans_replicates():
    problem, rng = density_fields[2], np.random.default_rng(0)
    study = gs.Study(problem.inputs, gs.MinimizeStatistic(support=(0, 1)), surrogate=quick(support=None), n_initial=60)
    result = study.run(lambda x: problem.simulate(x, rng)[0], 100)
    assert problem.median(result.x[0]) - problem.median(problem.minimizer) < 0.02 and result.grid[-1] < 1
    assert len(np.unique(study.X[60:])) <= 4 and len(np.unique(study.ask(7))) == 1 and len(study.pending) == 7


@pytest.mark.filterwarnings("ignore:1 output")
def test_an_output_outside_the_support_is_kept_with_advice():
    study = told(gs.MinimizeStatistic(support=(0, 1)), None, GRID, 0.3 + 0.1 * np.sin(40 * GRID), quick(support=None))
    with pytest.warns(UserWarning, match=r"support=\(0, 1.7\)"):
        study.tell([0.5], 1.7)
    assert study.Y[-1, 0] == 1.7 and "Widen" in repr(study.result())
