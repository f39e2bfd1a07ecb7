import numpy as np
import pytest
from scipy import integrate, special, stats

from gpseq.numerics.bivariate import bivariate_cdf, bivariate_given_margins, margins
from gpseq.numerics.box_decomposition import hypervolume, undominated_boxes
from gpseq.numerics.correlation import matern_profile
from gpseq.numerics.histograms import statistic_of
from gpseq.numerics.linalg import times_lower
from gpseq.numerics.loops.sur import variance_fall
from gpseq.numerics.normal import log_excess
from gpseq.numerics.sampling.particles import thin


def owen_cdf(h, k, rho):
    rest = np.sqrt((1 - rho) * (1 + rho))
    halves = (special.ndtr(h) + special.ndtr(k) - (h * k < 0)) / 2
    return halves - special.owens_t(h, (k - rho * h) / (h * rest)) - special.owens_t(k, (h - rho * k) / (k * rest))


def test_bivariate_cdf_matches_owens_formula():
    rng = np.random.default_rng(0)
    h, k = rng.normal(size=(2, 300_000)) * rng.choice([0.3, 1.5, 4], 300_000)
    rho = rng.uniform(-1, 1, len(h))
    rho[::3] = np.sign(rho[::3]) * (1 - 10 ** rng.uniform(-7, -1, len(h) // 3))
    k[::6] = np.sign(rho[::6]) * h[::6] + rng.normal(size=len(h) // 6) * 10 ** rng.uniform(-4, 0, len(h) // 6)
    assert np.abs(bivariate_cdf(h, k, rho) - owen_cdf(h, k, rho)).max() < 1e-12


@pytest.mark.parametrize("gap", [0.0, 1e-15, 1e-12])
def test_bivariate_cdf_at_the_ends_of_the_correlation(gap):
    h, k = np.array([-1.0, 0.3, 2.0]), np.array([0.5, 0.2, -0.4])
    np.testing.assert_allclose(bivariate_cdf(h, k, 1 - gap), special.ndtr(np.minimum(h, k)), atol=1e-13)
    np.testing.assert_allclose(
        bivariate_cdf(h, k, gap - 1), np.maximum(special.ndtr(h) - special.ndtr(-k), 0), atol=1e-13
    )
    assert bivariate_cdf(0, 0, 1 - gap) == pytest.approx(0.5 - np.arccos(1 - gap) / (2 * np.pi), abs=1e-13)


@pytest.mark.parametrize("rho", [-1, -0.95, 0, 0.5, 1])
def test_bivariate_cdf_at_infinite_limits(rho):
    found = bivariate_cdf(np.array([np.inf, -np.inf, np.inf, np.inf]), np.array([0.7, 0.7, np.inf, -np.inf]), rho)
    np.testing.assert_allclose(found, [special.ndtr(0.7), 0, 1, 0], atol=1e-14)


def test_levels_that_share_their_nodes_match_owens_formula():
    rng = np.random.default_rng(0)
    h, k, rho = rng.normal(0, 4, (5, 4000)), rng.normal(0, 3, 4000), np.sin(rng.uniform(-1.56, 1.56, 4000))
    found = bivariate_given_margins(h, k, rho, special.ndtr(h), special.ndtr(k))
    assert np.abs(found - owen_cdf(h, k, rho)).max() < 1e-12


def test_compiled_normal_cdf():
    z = np.linspace(-37, 9, 20_001)
    np.testing.assert_allclose(margins(z), special.ndtr(z), rtol=1e-12)


@pytest.mark.parametrize("z", [3.0, -0.5, -1.5, -30.0, -299.0, -301.0, -1e5])
def test_log_excess_against_quadrature(z):
    scale = max(-z, 1)
    area = integrate.quad(lambda t: t * np.exp(z * t / scale - (t / scale) ** 2 / 2), 0, np.inf)[0] / scale**2
    log, slope = log_excess(np.array([z]))
    assert log[0] - stats.norm.logpdf(z) == pytest.approx(np.log(area), abs=1e-5)
    assert slope[0] == pytest.approx(np.diff(log_excess(z + np.array([-1e-4, 1e-4]))[0])[0] / 2e-4, rel=1e-5)


@pytest.mark.parametrize("nu", [0.3, 0.5, 1.0, 1.5, 1.7, 2.0, 2.5, 3.0, 3.7, 4.5, 6.5, 30.0])
def test_matern_profile_and_slope(nu):
    h2 = np.geomspace(1e-3, 30, 40)
    t = np.sqrt(2 * nu * h2)
    value, slope = matern_profile(h2, nu)
    np.testing.assert_allclose(value, 2 ** (1 - nu) / special.gamma(nu) * t**nu * special.kv(nu, t), rtol=1e-11)
    up, down = (matern_profile(h2 * factor, nu)[0] for factor in (1 + 1e-5, 1 - 1e-5))
    np.testing.assert_allclose(slope, (up - down) / (2e-5 * h2), rtol=1e-5)
    assert matern_profile(np.array([0.0, 1e-40, 1e12]), nu)[0] == pytest.approx([1, 1, 0])


def test_variance_fall_matches_owens_t():
    t, share = np.meshgrid(np.linspace(-8, 8, 33), np.linspace(0, 1, 101))
    found = [
        variance_fall(np.array([a]), np.array([[b]]), np.ones(1))[0] for a, b in zip(t.flat, share.flat, strict=True)
    ]
    expected = 2 * (special.owens_t(t, 1) - special.owens_t(t, np.sqrt((1 - share) / (1 + share))))
    np.testing.assert_allclose(found, expected.ravel(), atol=1e-13)


@pytest.mark.parametrize("objectives", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("digits", [1, 9])
def test_boxes_cover_the_undominated_region_once(objectives, digits):
    rng = np.random.default_rng(objectives)
    Y, probes = rng.random((30, objectives)).round(digits), rng.uniform(-0.1, 1, (2000, objectives))
    boxes = undominated_boxes(Y, np.ones(objectives))
    count = boxes.sum((probes.T[:, None] < boxes.levels[..., None]).astype(float))
    assert np.array_equal(count, ~(probes[:, None] >= Y).all(axis=2).any(axis=1))
    assert boxes.sum(np.maximum(boxes.levels, 0)[..., None])[0] == pytest.approx(
        1 - hypervolume(Y, np.ones(objectives))
    )
    assert objectives > 3 or len(boxes.lower) <= 61


def test_thinning_is_unbiased_for_another_sum():
    rng = np.random.default_rng(0)
    importance, values = rng.exponential(size=500) ** 2 + 0.1, rng.random(500)
    sums = [values[kept] @ factors for kept, factors in (thin(importance, 60, rng) for _ in range(2000))]
    assert abs(np.mean(sums) - values.sum()) < 4 * np.std(sums) / np.sqrt(len(sums))


def test_density_statistics_against_a_known_law():
    law, edges = stats.gamma(3), np.linspace(0, 25, 2001)
    masses = np.diff(law.cdf(edges))
    expected = {"median": law.median(), 0.9: law.ppf(0.9), "mean": 3, "std": 3**0.5}
    expected["cvar"] = law.expect(lb=law.ppf(0.9), conditional=True)
    for statistic, value in expected.items():
        assert statistic_of(masses, (0, 25), statistic) == pytest.approx(value, rel=1e-4)
    assert statistic_of(masses, (0, 25), lambda t, density: t[density.argmax()]) == pytest.approx(2, abs=0.02)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("columns", [0, 3, 700])
def test_a_triangular_product_is_the_full_one_and_leaves_its_arguments_alone(columns, order, transposed):
    rng = np.random.default_rng(0)
    lower, right = (np.array(a, order=order) for a in (np.tril(rng.random((40, 40))), rng.random((40, columns))))
    product = times_lower(lower, right, transposed)
    assert np.allclose(product, (lower.T if transposed else lower) @ right, rtol=1e-13)
