"""Kernels with turned axes, and when a search chooses one."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import close

import gpseq as gs
from gpseq.models.averaging.best_fit import likeliest_model
from gpseq.models.averaging.candidates import TrainingData
from gpseq.models.transforms.rotation import TurnedMatern

TURN = stats.special_ortho_group.rvs(3, random_state=1)


def valley(U):
    return ((U - 0.4) @ TURN) ** 2 @ [1e4, 1e2, 1]


def likeliest_kernel(template, U, y):
    training = TrainingData.exact(gs.Space([(0, 1)] * U.shape[1]), U, y)
    return likeliest_model(template, replace(training, purpose="optimum"))[1].kernel


def test_a_turned_model_is_the_plain_model_of_the_turned_points():
    U, Z = np.split(np.random.default_rng(0).random((30, 3)), [25])
    turned = gs.Kriging(TurnedMatern(turn=tuple(map(tuple, TURN))), estimate="reml").fit(U, np.sin(U @ [3, 1, 2]))
    plain = gs.Kriging(gs.Matern(2.5, turned.kernel_.lengthscales, turned.kernel_.variance))
    plain.fit(U @ TURN, np.sin(U @ [3, 1, 2]))
    close(turned.predict(Z), plain.predict(Z @ TURN))
    slopes = [(turned.predict(Z + shift) - turned.predict(Z - shift)) / 2e-3 for shift in 1e-3 * np.eye(3)]
    assert turned.predict_gradient(Z)[2] == pytest.approx(np.transpose(slopes), abs=1e-3)


def test_axes_are_turned_onto_a_valley_and_categories_are_left_alone():
    U = gs.design([(0, 1)] * 3, 30)
    kernel = likeliest_kernel(gs.Kriging(), np.column_stack([U, np.arange(30) % 2]), valley(U))
    turn = np.array(kernel.turn)
    assert abs(turn[:3, 0] @ TURN[:, 0]) > 0.999 and turn[3].tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize("template", [gs.Kriging(), gs.Kriging(gs.Matern())])
def test_axes_stay_if_the_inputs_are_the_right_ones_or_the_user_chose_the_kernel(template):
    U = gs.design([(0, 1)] * 3, 30)
    y = valley(U) if template.kernel else np.sin(5 * U) @ [3, 2, 1]
    assert not isinstance(likeliest_kernel(template, U, y), TurnedMatern)


def test_a_search_descends_a_slanting_valley():
    def rippled(x):
        return valley(x) * (1 + 0.1 * np.sin(np.log(valley(x) + 1e-12)))

    found = [
        gs.minimize(rippled, [(0, 1)] * 3, 40, surrogate=model, strategy="adaptive").fun
        for model in (None, gs.Kriging(gs.Matern()))
    ]
    assert found[0] < found[1] / 5
