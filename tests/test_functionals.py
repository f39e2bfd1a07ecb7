"""Kriging of slopes, integrals and levels, against finite differences, quadrature and dense algebra."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.integrate import dblquad, quad
from sklearn.base import clone

import gpseq as gs
from gpseq.gp.cokriging import trend_for
from gpseq.gp.estimation import Objective
from gpseq.gp.kernels.derivatives import Functionals, between, gram
from gpseq.gp.kernels.multifidelity import Levels
from gpseq.gp.kernels.trends import Monomials
from gpseq.gp.observations import Observations
from gpseq.gp.posterior import KrigingPosterior
from gpseq.models.transforms.rotation import TurnedMatern


@dataclass(frozen=True)
class Cauchy(gs.Kernel):
    """A plugin's kernel, which gives only its profile."""

    lengthscales: tuple = (0.4, 0.7, 1.1)
    variance: float = 1.0

    def profile(self, h2):
        return 1 / (1 + h2), -1 / (1 + h2) ** 2


SCALES, TURN = (0.4, 0.7, 1.1), np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
KERNELS = [
    *(gs.Matern(nu, SCALES, 1.0) for nu in (1.5, 2.5, 3.0, 4.5, np.inf)),
    TurnedMatern(2.5, SCALES, 1.0, turn=tuple(map(tuple, TURN))),
    Cauchy(),
]


def wave(X):
    return np.sin(3 * X[:, 0]) * np.exp(X[:, 1]) + X[:, 1] ** 2


def slopes(X):
    grown = np.exp(X[:, 1])
    return np.column_stack([3 * np.cos(3 * X[:, 0]) * grown, np.sin(3 * X[:, 0]) * grown + 2 * X[:, 1]])


def mixed(rng, count):
    """Values and slopes in any direction, with two rows at each point."""
    points = np.repeat(rng.random((count, 3)), 2, axis=0)
    return Functionals(points, rng.normal(size=points.shape) * (rng.random((len(points), 1)) < 0.6))


def as_differences(rows, step):
    """Points, and the matrix that takes the values there to the functionals."""
    points = np.vstack([rows.points + step * rows.directions, rows.points - step * rows.directions])
    up, down = np.where(rows.is_value, 0.5, [[0.5 / step], [-0.5 / step]])
    return points, np.hstack([np.diag(up), np.diag(down)])


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_covariances_match_finite_differences_of_the_kernel(kernel):
    rows = mixed(np.random.default_rng(1), 5)
    points, weights = as_differences(rows, 1e-5)
    expected = weights @ kernel.correlation(points, points) @ weights.T
    assert np.allclose(between(kernel, rows, rows), expected, rtol=1e-3, atol=1e-4)
    assert np.allclose(gram(kernel, rows)[0], between(kernel, rows, rows), rtol=1e-9, atol=1e-12)
    assert np.allclose(
        between(kernel, rows, Functionals(points)), weights @ kernel.correlation(points, points), atol=1e-6
    )


@pytest.mark.parametrize("kernel", KERNELS[:-1], ids=repr)
@pytest.mark.parametrize("method", ["penalised", "ml", "loo"])
def test_the_loss_has_the_right_gradient_with_slopes_patterns_and_a_shared_part(kernel, method):
    rng = np.random.default_rng(2)
    rows, free = mixed(rng, 7), kernel.updated(lengthscales=None, variance=None)
    data, root = np.column_stack([rows.is_value, rng.normal(size=14)]), rng.normal(size=(14, 2))
    objective = Objective(free, method, rows.points, data, 0.01 * rng.random(14), True, np.ones(3), 1.3)
    objective = replace(objective, directions=rows.directions, patterns=rng.random((14, 2)), shared=root @ root.T)
    theta = np.log([0.4, 0.6, 0.9, 1.2, 0.05, 0.1, 0.03])
    expected = [(objective(theta + h)[0] - objective(theta - h)[0]) / 2e-5 for h in 1e-5 * np.eye(7)]
    assert np.allclose(objective(theta)[1], expected, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("trend", [0.3, "constant", "linear", "quadratic"])
def test_a_gradient_teaches_what_close_pairs_of_runs_do(trend):
    rng, kernel = np.random.default_rng(3), gs.Matern(2.5, (0.5, 0.8), 2.0)
    X, Z, step = rng.random((8, 2)), rng.random((20, 2)), 1e-3
    model = gs.Kriging(kernel, trend).fit(X, wave(X), gradient=slopes(X))
    close = np.vstack([X, *(X + step * np.eye(2)[:, None])])
    mean, std = gs.Kriging(kernel, trend).fit(close, wave(close)).predict(Z, return_std=True)
    assert np.allclose(model.predict(Z, return_std=True), [mean, std], atol=3e-3)
    found, spread = model.predict_derivative(X, return_std=True)
    assert np.allclose(found, slopes(X), atol=1e-7) and spread.max() < 1e-4
    shifted = [(np.subtract(*(model.predict(Z + s * h, True) for s in (1, -1)))) / 2e-6 for h in 1e-6 * np.eye(2)]
    assert np.allclose(np.transpose(model.predict_gradient(Z)[2:], (2, 0, 1)), shifted, atol=1e-4)


@pytest.mark.parametrize("model", [gs.Kriging(trend="linear"), gs.surrogate("bayesian-kriging", particles=8)], ids=repr)
def test_predicted_derivatives_and_integrals_match_the_covariance_of_values(model):
    X, z = np.random.default_rng(4).random((12, 2)), np.array([[0.3, 0.6]])
    model = clone(model).fit(X, wave(X))
    points, weights = as_differences(Functionals.gradients(z), 1e-3)
    mean, covariance = model.predict(points, return_cov=True)
    expected = [[weights @ mean], [np.sqrt(np.diag(weights @ covariance @ weights.T))]]
    assert np.allclose(model.predict_derivative(z, return_std=True), expected, rtol=5e-3)
    rule = np.array([0.2, -1.0, 0.5, 2.0])
    assert np.allclose(
        model.predict_integral(points, rule, True), [rule @ mean, np.sqrt(rule @ covariance @ rule)], rtol=1e-5
    )


def test_an_integral_matches_adaptive_quadrature():
    x = np.array([[0.1], [0.45], [0.8]])
    model = gs.Kriging(gs.Matern(np.inf, 0.15, 1.0)).fit(x, np.sin(5 * x[:, 0]), gradient=5 * np.cos(5 * x))
    nodes, weights = np.polynomial.legendre.leggauss(40)
    mean, std = model.predict_integral((nodes[:, None] + 1) / 2, weights / 2, return_std=True)
    assert mean == pytest.approx(quad(lambda a: model.predict([[a]])[0], 0, 1)[0], abs=1e-9)
    variance = dblquad(lambda a, b: model.predict([[a], [b]], return_cov=True)[1][0, 1], 0, 1, 0, 1, epsabs=1e-7)[0]
    assert std**2 == pytest.approx(variance, rel=1e-5)


def two_levels(rng):
    X = np.column_stack([rng.random((14, 2)), np.arange(14) >= 8])
    X[8:11, :2] = X[:3, :2]
    y, G = wave(X) * (0.7 + 0.3 * X[:, 2]), np.column_stack([slopes(X) * (0.7 + 0.3 * X[:, 2:]), np.full(14, np.nan)])
    extra = Observations.of(
        X, y, 0 * y, np.where(rng.random(G.shape) < 0.5, G, np.nan), np.full(G.shape, 1e-3), column=2
    )
    terms = [gs.Matern(2.5, (0.5, 0.6, 1.0), 2.0), gs.Matern(np.inf, (1.0, 0.9, 1.0), 0.3)]
    kernel, basis = Levels.of(terms, np.array([[1, 1.4], [0, 1]]), [0.0, 1.0], 2), Monomials.every(X, 0)
    return KrigingPosterior.given(kernel, trend_for(basis, X[8:], extra), 0.4, X[8:], y[8:], np.zeros(6), extra), terms


def test_the_levels_kernel_is_that_of_the_autoregressive_model():
    posterior, (coarse, correction) = two_levels(rng := np.random.default_rng(5))
    places, fine = np.column_stack([rng.random((6, 2)), np.zeros(6)]), np.arange(6) % 2
    factors, points = np.where(fine, 1.4, 1.0), places + np.outer(fine, [0, 0, 1])
    expected = 2.0 * np.outer(factors, factors) * coarse.correlation(places, places)
    expected += 0.3 * np.outer(fine, fine) * correction.correlation(places, places)
    assert np.allclose(posterior.prior_covariance(points, points), expected)
    rows = Functionals(points, rng.normal(size=(6, 3)) * [1, 1, 0])
    close, weights = as_differences(rows, 1e-4)
    here = posterior.at(close)
    assert np.allclose(posterior.of(rows)[1], weights @ posterior.covariance(here, here) @ weights.T, atol=1e-3)


def test_leaving_a_run_out_drops_all_that_is_known_at_its_place():
    posterior, _ = two_levels(np.random.default_rng(6))
    expected = [np.ravel(posterior.without([k]).predict(posterior.X[[k]])) for k in range(6)]
    assert np.allclose(np.transpose(posterior.loo()), expected, atol=1e-7)
    assert (posterior.loo(whole=False)[1] < posterior.loo()[1] - 1e-3)[:3].all()


def test_conditioning_keeps_the_aids():
    posterior, _ = two_levels(rng := np.random.default_rng(7))
    new, Z = np.array([[0.2, 0.9, 0.0], [0.7, 0.1, 1.0]]), np.column_stack([rng.random((5, 2)), np.ones(5)])
    X, y = np.vstack([posterior.X, new]), np.append(posterior.y, [1.0, 2.0])
    assert np.allclose(
        posterior.condition(new, y[6:], np.zeros(2)).predict(Z), posterior.with_runs(X, y, 0 * y).predict(Z)
    )


def test_partial_and_noisy_gradients_each_help_as_much_as_they_can():
    rng = np.random.default_rng(8)
    X, Z = gs.design([(0, 1)] * 2, 8), rng.random((300, 2))
    G, noisy = slopes(X), slopes(X) + 0.3 * rng.normal(size=X.shape)
    fits = [{"gradient": G}, {"gradient": G * [1, np.nan]}, {}, {"gradient": noisy, "gradient_noise": 0.09}]
    whole, partial, none, declared = (np.std(gs.Kriging().fit(X, wave(X), **fit).predict(Z) - wave(Z)) for fit in fits)
    assert whole < partial < none / 2 and whole < declared < none


@pytest.mark.parametrize("factors", [[-1, -1], [-1, 1], [1, 100], [0.01, 1]])
def test_gradients_that_contradict_the_values_are_named_and_set_aside(factors):
    X, Z = gs.design([(0, 1)] * 2, 20), np.random.default_rng(9).random((300, 2))
    wrong = " and ".join(f"column {k}" for k in np.flatnonzero(np.not_equal(factors, 1)))
    with pytest.warns(UserWarning, match=f"respect to {wrong} contradict"):
        model = gs.Kriging().fit(X, wave(X), gradient=slopes(X) * factors)
    assert np.std(model.predict(Z) - wave(Z)) <= 1.01 * np.std(gs.Kriging().fit(X, wave(X)).predict(Z) - wave(Z))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(3))
def test_inexact_gradients_get_a_noise_and_right_ones_no_warning(seed):
    rng = np.random.default_rng(seed)
    X, Z = rng.random((25, 2)), rng.random((300, 2))
    model = gs.Kriging().fit(X, wave(X), gradient=slopes(X) + 0.1 * rng.normal(size=X.shape))
    assert 0.05 < np.sqrt(model.posterior_.extra.noise.mean()) < 0.2
    mean, std = model.predict(Z, return_std=True)
    assert (np.abs(mean - wave(Z)) < 1.96 * std).mean() > 0.85
    for count in (3, 5, 25):
        assert not gs.Kriging().fit(X[:count], wave(X[:count]), gradient=slopes(X[:count])).posterior_.extra.noise.any()


def test_the_fit_does_not_depend_on_units_and_survives_repeats():
    X, Z, units = gs.design([(0, 1)] * 2, 7), np.random.default_rng(0).random((9, 2)), np.array([1e-5, 1e6])
    usual = gs.Kriging().fit(X, wave(X), gradient=slopes(X)).predict(Z)
    scaled = gs.Kriging().fit(X * units, 1e8 * wave(X), gradient=1e8 * slopes(X) / units).predict(Z * units)
    twice = gs.Kriging().fit(X := X[[*range(7), 0, 3]], wave(X), gradient=slopes(X)).predict(Z)
    assert np.allclose(scaled / 1e8, usual, atol=1e-4) and np.allclose(twice, usual, atol=1e-3)


@pytest.mark.parametrize(
    ("model", "size", "options", "message"),
    [
        (gs.Kriging(), (500, 20), {}, "at most 10,000 values and derivatives"),
        (gs.Kriging(gs.Matern(0.5)), (5, 2), {}, "no corner"),
        (gs.Kriging(gs.Matern(1.0)), (5, 2), {}, "no corner"),
        (gs.Kriging(gs.PowerExponential(1.9, form="radial")), (5, 2), {}, "no corner"),
        (gs.Kriging(gs.Matern(form="product")), (5, 2), {}, "radial"),
        (gs.Kriging(), (5, 2), {"gradient": np.zeros((2, 5))}, "shape of X"),
        (gs.Kriging(), (5, 2), {"gradient": np.full((5, 2), np.inf)}, "Row 0"),
        (gs.Kriging(), (5, 2), {"gradient_noise": -1}, "gradient_noise"),
    ],
)
def test_what_cannot_work_is_refused(model, size, options, message):
    X = np.random.default_rng(0).random(size)
    with pytest.raises(ValueError, match=message):
        model.fit(X, X[:, 0], **{"gradient": X} | options)
