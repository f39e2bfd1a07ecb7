import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import pdist
from scipy.stats import qmc

import gpseq as gs

MIXED = {
    "z": (-2, 3),
    "a": gs.Real(1e-3, 10, log=True),
    "n": gs.Integer(-1, 6),
    "c": gs.Categorical(["x", 2, True, None]),
    "normal": stats.norm(3, 0.2),
    "heavy": stats.lognorm(2.5),
    "count": stats.poisson(4),
    "fixed": (7, 7),
}


def test_points_survive_the_unit_cube():
    space, X = gs.Space(MIXED), gs.design(MIXED, 50)
    back = space.decode(space.encode(X))
    assert back[:, 3].tolist() == X[:, 3].tolist()
    np.testing.assert_allclose(np.delete(back, 3, 1).astype(float), np.delete(X, 3, 1).astype(float), rtol=1e-9)
    assert set(X[:, 2]) == set(range(-1, 7)) and set(X[:, 7]) == {7}


@pytest.mark.parametrize("law", [stats.gumbel_r(10, 3), stats.lognorm(2.5), stats.beta(2, 3), stats.cauchy()])
def test_laws_are_followed_into_their_tails(law):
    space, z = gs.Space([law]), np.array([[-6.0], [-1.0], [0.5], [6.0]])
    x = space.decode(space.from_normal(z))[:, 0]
    np.testing.assert_allclose(np.where(z[:, 0] < 0, law.cdf(x), law.sf(x)), stats.norm.cdf(-abs(z[:, 0])), rtol=1e-5)


def test_latin_hypercube_is_latin_and_better_spread_than_random_ones():
    X = gs.design([(0, 1)] * 3, 20)
    assert (np.arange(20) == np.sort((X * 20).astype(int), axis=0).T).all()
    assert pdist(X).min() > max(pdist(qmc.LatinHypercube(3, rng=seed).random(20)).min() for seed in range(200))


def test_random_sobol_and_factorial_designs():
    assert stats.kstest(gs.design([(0, 1)], 500, "random")[:, 0], "uniform").pvalue > 0.01
    assert qmc.discrepancy(gs.design([(0, 1)] * 2, 64, "sobol")) < 3e-4
    X = gs.design({"a": (0, 2), "n": gs.Integer(1, 2), "c": gs.Categorical(["u", "v"])}, 3, "factorial")
    assert {tuple(x) for x in X} == {(a, n, c) for a in (0, 1, 2) for n in (1, 2) for c in "uv"}


@pytest.mark.parametrize(
    ("declared", "cause"),
    [
        ((3, 1), "reversed"),
        ((0, np.inf), "finite"),
        (gs.Real(0, 1, log=True), "above 0"),
        (gs.Integer(0.5, 3), "whole"),
        (gs.Categorical(["a", "a"]), "twice"),
        (gs.Categorical([]), "at least 1"),
        (stats.norm(0, -1), "invalid parameters"),
        (stats.gamma, "needs parameters"),
        ("wide", "expected a"),
    ],
)
def test_a_bad_input_is_refused_by_name(declared, cause):
    with pytest.raises(ValueError, match=f"'depth'.*{cause}"):
        gs.Space({"fine": (0, 1), "depth": declared})


def test_tables_are_read_by_name_in_the_declared_order():
    space = gs.Space({"z": (0, 1), "a": (0, 10)})
    for table in ({"a": [5], "z": [0.1]}, [{"a": 5, "z": 0.1}], pd.DataFrame({"A ": [5], "z": [0.1], "other": [1]})):
        assert space.points(table).tolist() == [[0.1, 5]]
    with pytest.raises(ValueError, match="no column 'a'"):
        space.points({"z": 1})
    with pytest.raises(ValueError, match=r"'a'.*row 1"):
        space.points([[0, 1], [0, np.nan]])
