"""Each library's default kriging behind one call: runs in the unit cube go in, and a predictor comes out."""

from collections.abc import Callable
from typing import Any

import numpy as np

import gpseq as gs
from gpseq.numerics.arrays import Array

Predictor = Callable[[Array], tuple[Array, Array]]


def _in_blocks(moments: Predictor) -> Predictor:
    """Means and deviations from means and variances, for a library whose memory grows fast with the points."""

    def predict(Z: Array) -> tuple[Array, Array]:
        parts = [[np.ravel(values) for values in moments(Z[k : k + 2000])] for k in range(0, len(Z), 2000)]
        mean, variance = np.concatenate(parts, axis=1)
        return mean, np.sqrt(np.maximum(variance, 0))

    return predict


def _gpseq(U: Array, y: Array) -> Predictor:
    model = gs.Kriging().fit(U, y)
    return lambda Z: model.predict(Z, return_std=True)


def _pylibkriging(U: Array, y: Array) -> Predictor:
    import pylibkriging

    model = pylibkriging.Kriging(y, np.asfortranarray(U), "matern5_2")

    def moments(Z: Array) -> tuple[Array, Array]:
        mean, std = model.predict(np.asfortranarray(Z), True, False, False)[:2]
        return mean, std**2

    return _in_blocks(moments)


def _egobox(U: Array, y: Array) -> Predictor:
    import egobox

    model = egobox.Gpx.builder(seed=0).fit(U, y)
    return _in_blocks(lambda Z: (model.predict(Z), model.predict_var(Z)))


def _scikit_learn(U: Array, y: Array, start: float = 1.0) -> Predictor:
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    kernel = kernels.ConstantKernel() * kernels.Matern(np.full(U.shape[1], start), nu=2.5)
    model = GaussianProcessRegressor(kernel, normalize_y=True).fit(U, y)
    return lambda Z: model.predict(Z, return_std=True)


def _gpmp(U: Array, y: Array) -> Predictor:
    import gpmp

    model = gpmp.core.Model(
        lambda X, _: gpmp.num.ones((len(X), 1)),
        lambda X, Z, parameters, pairwise=False: gpmp.kernel.maternp_covariance(X, Z, 2, parameters, pairwise),
    )
    model, _ = gpmp.kernel.select_parameters_sigma2_rho_with_reml(model, U, y, info=True)
    return _in_blocks(lambda Z: model.predict(U, y, Z))


def _botorch(U: Array, y: Array) -> Predictor:
    import torch

    model = botorch_model(U, y)

    def moments(Z: Array) -> tuple[Array, Array]:
        with torch.no_grad():
            posterior = model.posterior(torch.tensor(Z))
            return posterior.mean.numpy(), posterior.variance.numpy()

    return _in_blocks(moments)


def botorch_model(U: Array, y: Array, last: Any = None) -> Any:
    """BoTorch's default model, fitted. Its search starts from the `last` model's, except at every tenth run."""
    import torch
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from gpytorch.mlls import ExactMarginalLogLikelihood

    model = SingleTaskGP(torch.tensor(U), torch.tensor(y)[:, None])
    if last is not None and len(y) % 10:
        model.load_state_dict({name: value.detach() for name, value in last.named_parameters()}, strict=False)
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    return model


def _smt(U: Array, y: Array) -> Predictor:
    from smt.surrogate_models import KRG

    model = KRG(print_global=False)
    model.set_training_values(U, y)
    model.train()
    return _in_blocks(lambda Z: (model.predict_values(Z), model.predict_variances(Z)))


FITTERS: dict[str, Callable[[Array, Array], Predictor]] = {
    "gpseq": _gpseq,
    "pylibkriging": _pylibkriging,
    "egobox": _egobox,
    "scikit-learn": _scikit_learn,
    "scikit-learn, started at 0.3": lambda U, y: _scikit_learn(U, y, 0.3),
    "gpmp": _gpmp,
    "BoTorch": _botorch,
    "SMT": _smt,
}
