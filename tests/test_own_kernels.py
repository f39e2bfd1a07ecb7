"""Kernels that users write, add and multiply."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from support import SQUARE, small_case, told

import gpseq as gs
from gpseq.testing import check_kernel


@dataclass(frozen=True)
class Periodic(gs.Kernel):
    name = "waves"
    shapes: ClassVar = {"period": (0.1, 0.5, 1.0)}
    period: float | None = None

    def correlation(self, A, B):
        return np.exp(-2 * (self.scaled(np.sin(np.pi * (A[:, None] - B) / self.period)) ** 2).sum(axis=2))


@dataclass(frozen=True)
class Cauchy(gs.Kernel):
    def profile(self, h2):
        return 1 / (1 + h2), -1 / (1 + h2) ** 2


@dataclass(frozen=True)
class Mirrored(gs.Matern):
    """The output is the same at x and 1 - x."""

    def correlation(self, A, B):
        return super().correlation(np.abs(A - 0.5), np.abs(B - 0.5))


@pytest.mark.parametrize(
    "kernel",
    [*gs.registered("kernel"), Periodic, Cauchy, Periodic() + Cauchy(), Periodic(0.4) * gs.Matern() + gs.Matern(1.5)],
    ids=str,
)
def test_sound_kernels_pass_the_check(kernel):
    check_kernel(kernel)


@pytest.mark.parametrize(
    ("members", "complaint"),
    [
        ({"profile": lambda self, h2: (1 / (1 + h2), -2 / (1 + h2) ** 2)}, "derivative that profile returns"),
        ({"profile": lambda self, h2: (np.cos(h2), -np.sin(h2))}, "not positive definite"),
        ({"correlation": lambda self, A, B: np.exp(A[:, :1] - B[:, 0])}, "not symmetric"),
        ({}, "must define correlation"),
    ],
)
def test_the_check_names_a_kernels_fault(members, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check_kernel(dataclass(frozen=True)(type("Faulty", (gs.Kernel,), members)))


def test_sums_and_products_predict_as_scikit_learns_do():
    X, points = np.random.default_rng(0).random((2, 9, 1))
    y = np.sin(9 * X[:, 0])
    ours = Periodic(0.4, lengthscales=1.2, variance=2.0) * gs.Matern(1.5, 0.7, 1.0) + Cauchy(
        lengthscales=0.3, variance=0.5
    )
    theirs = 2.0 * kernels.ExpSineSquared(1.2, 0.4) * kernels.Matern(0.7, nu=1.5)
    theirs += 0.5 * kernels.RationalQuadratic(0.3 / np.sqrt(2), 1.0)
    expected = GaussianProcessRegressor(theirs, optimizer=None).fit(X, y).predict(points, return_std=True)
    np.testing.assert_allclose(
        gs.Kriging(ours, trend=0.0).fit(X, y).predict(points, return_std=True), expected, atol=1e-4
    )


def test_an_overridden_correlation_is_the_one_that_is_fitted():
    X = np.linspace(0, 0.5, 10)[:, None]
    model = gs.Kriging(Mirrored()).fit(X, np.cos(9 * (X[:, 0] - 0.5)))
    np.testing.assert_allclose(model.predict(1 - X), model.predict(X), atol=1e-6)
    folded = gs.Kriging(gs.Matern()).fit(0.5 - X, np.cos(9 * (X[:, 0] - 0.5)))
    np.testing.assert_allclose(model.kernel_.lengthscales, folded.kernel_.lengthscales, rtol=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_a_sum_finds_the_period_and_extrapolates(seed):
    def wave(X):
        return np.sin(2 * np.pi * X[:, 0] / 0.23) + X[:, 0]

    X, beyond = np.random.default_rng(seed).uniform(0, 0.75, (30, 1)), np.linspace(0.8, 1, 20)[:, None]
    errors = [
        np.abs(gs.Kriging(kernel).fit(X, wave(X)).predict(beyond) - wave(beyond)).max()
        for kernel in (Periodic() + gs.Matern(), gs.Matern())
    ]
    assert errors[0] < 0.05 and errors[1] > 0.3


def test_a_study_with_such_a_kernel_is_stored_and_its_model_saved(tmp_path):
    gs.register(Periodic)
    X, y, _ = small_case(14)
    study = told(gs.Minimize(), None, X, y, gs.Kriging(Periodic() * Cauchy() + gs.Matern()), path=tmp_path / "s.gpseq")
    study.save_model(tmp_path / "m.json")
    points = gs.design(SQUARE, 5, seed=3)
    for again in (gs.Study.open(tmp_path / "s.gpseq"), gs.load_model(tmp_path / "m.json")):
        np.testing.assert_allclose(again.predict(points), study.predict(points), atol=1e-6)


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ('"waves + matern"', Periodic() + gs.Matern()),
        ('{ product = [{ name = "waves", period = 0.25 }, "matern"] }', Periodic(0.25) * gs.Matern()),
    ],
)
def test_a_study_file_names_kernels(written, expected, tmp_path, cli):
    gs.register(Periodic)
    file = tmp_path / "s.toml"
    file.write_text(
        f'goal = "minimize"\nsurrogate = {{ name = "kriging", kernel = {written} }}\n[inputs]\nx = [0, 1]\n'
    )
    assert cli("ask", file)[0] == 0
    assert gs.Study.open(tmp_path / "s.gpseq").step().surrogates[0].kernel == expected
    file.write_text(file.read_text().replace("waves", "wave"))
    status, _, error = cli("ask", file)
    assert status == 1 and "Did you mean 'waves'" in error
