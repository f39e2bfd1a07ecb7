"""Optimisation under constraints on outputs, whole fronts, and large batches."""

import numpy as np
import pytest
from support import SQUARE, joint_draws, told, wavy

import gpseq as gs
from gpseq.criteria.pareto.ehvi import window
from gpseq.strategies.front_gaps import past_an_end
from gpseq.strategies.random_moves import bowl_bottom


@pytest.mark.parametrize("strategy", ["adaptive", "greedy"])
def test_the_corner_between_two_curved_limits_is_found(strategy):
    goal = gs.Maximize(objective="y", constraints=["left <= 1", "right <= 1", "y >= -5"])
    study = gs.Study([(-2, 2), (-2, 2)], goal, strategy=strategy, outputs=["y", "left", "right"])
    result = study.run(lambda x: (x[1], (x[0] + 0.8) ** 2 + x[1] ** 2, (x[0] - 0.8) ** 2 + x[1] ** 2), 22)
    assert 0.6 - 1e-4 < result.fun <= 0.6 and result.furthest_off is None
    assert result.active == ("left <= 1", "right <= 1") and "left <= 1; right <= 1" in repr(result)


@pytest.mark.parametrize("as_ranges, seed", [(True, 0), (False, 0), (False, 5)])
def test_two_equalities_are_met(as_ranges, seed):
    def simulator(x):
        sphere, plane = x @ x - 1, x.sum() - 1
        return (
            (x[2], sphere, plane) if as_ranges else (x[2], sphere - 1e-4, -sphere - 1e-4, plane - 1e-4, -plane - 1e-4)
        )

    named = {"objective": "y", "constraints": ["abs(g) <= 1e-4", "abs(h) <= 1e-4"], "outputs": ["y", "g", "h"]}
    result = gs.minimize(simulator, [(-1, 1)] * 3, 26, seed=seed, **named if as_ranges else {"constraints": 4})
    assert result.feasible and result.fun == pytest.approx(-1 / 3, abs=5e-4)


@pytest.mark.parametrize("goal", [gs.Minimize, gs.Pareto])
def test_the_constraint_furthest_off_is_named_whatever_its_unit(goal):
    options = {"objective": "y"} if goal is gs.Minimize else {"objectives": {"y": "min", "x1": "max"}}
    study = gs.Study([(0, 1)], goal(constraints=["p <= 1e6", "sag <= 0.001"], **options), outputs=["y", "p", "sag"])
    study.tell([0.1, 0.5, 0.9], [[1, 1.01e6, 0.004], [2, 3e6, 0.005], [3, 2e6, 0.006]])
    result = study.result()
    assert "Furthest off is sag <= 0.001, with sag = 0.004" in result.notes[0] and not result.feasible
    assert goal is gs.Pareto or (result.furthest_off, result.active) == ("sag <= 0.001", ())


def test_a_noisy_answer_keeps_clear_of_its_limit():
    x, broken = np.linspace(0, 1, 60), 0
    for seed in range(12):
        Y = np.column_stack([-x, x - 0.7 + 0.1 * np.random.default_rng(seed).normal(size=60)])
        (best,) = told(gs.Minimize(1), None, x[:, None], Y, gs.Kriging(noise="estimate")).result().x
        broken += best > 0.7
        assert best > 0.55
    assert broken <= 2


@pytest.mark.parametrize(("limit", "low"), [("c <= 0.3", -np.inf), ("-0.4 <= c <= 0.3", -0.4), ("c <= -1", -np.inf)])
@pytest.mark.parametrize("objectives", [1, 2])
def test_constrained_eev_matches_simulation(objectives, limit, low):
    X, points, count = gs.design(SQUARE, 7), gs.design(SQUARE, 20, "sobol"), 100_000
    Y, high = np.column_stack([wavy(X), wavy(X[:, ::-1]), np.cos(6 * X[:, 0] * X[:, 1])]), float(limit.split()[-1])
    goal = gs.Pareto({"f": "min", "g": "min"}, [limit]) if objectives == 2 else gs.Minimize([limit], objective="f")
    model = gs.Kriging(gs.Matern(2.5, [0.3, 0.4], 1.0))
    study = told(goal, gs.criterion("eev", points=points), X, Y, model, outputs=["f", "g", "c"])
    places = np.vstack([points, [0.9, 0.7]])
    draws = np.stack([joint_draws(model.fit(X, y), places, count, k) for k, y in enumerate(Y.T)], axis=2)
    values, feasible = draws[..., :objectives], (low <= draws[..., 2]) & (draws[..., 2] <= high)
    removed = feasible[:, :-1] & feasible[:, -1:] & (values[:, -1:] <= values[:, :-1]).all(axis=2)
    for run in Y[(low <= Y[:, 2]) & (Y[:, 2] <= high), :objectives]:
        removed &= ~(run <= values[:, :-1]).all(axis=2)
    falls = removed.mean(axis=1)
    assert abs(study.score([0.9, 0.7])[0] - falls.mean()) < 4 * falls.std() / np.sqrt(count) < falls.mean() / 4


def test_the_search_crosses_the_gaps_in_a_front():
    def pieces(x):
        g = 1 + 9 * np.mean(x[1:])
        return x[0], g - np.sqrt(x[0] * g) - x[0] * np.sin(10 * np.pi * x[0])

    def finds_all(seed):
        first = gs.Study([(0, 1)] * 4, gs.Pareto(), seed=seed).run(pieces, 60).Y[:, 0]
        return np.histogram(first, [0, 0.13, 0.33, 0.53, 0.73, 1])[0].all()

    assert any(map(finds_all, range(3)))  # about five studies in six do


@pytest.mark.parametrize(("limit", "end"), [(2.0, 1.0), (0.8, 0.8), (0.6, None)])
def test_an_exploration_run_extends_a_front_as_far_as_it_is_feasible(limit, end):
    x = np.linspace(0, 0.6, 9)
    study = told(gs.Pareto(2, 1), None, x[:, None], np.column_stack([x, (1.2 - x) ** 2, x - limit]))
    point = past_an_end(study.step(), study.goal)
    assert point is None if end is None else point[0] == pytest.approx(end, abs=0.02)


def test_a_front_that_still_moves_says_so():
    x = np.linspace(0, 1, 24)
    Y = np.column_stack([x, 1 - x])
    assert "still moving" in repr(told(gs.Pareto(), None, x[:, None], Y - (x[:, None] > 0.95) / 2).result())
    order = np.random.default_rng(0).permutation(24)
    assert told(gs.Pareto(), None, x[order, None], Y[order]).result().notes == ()


def test_only_a_tie_at_the_lowest_value_is_a_floor():
    smooth = np.linspace(1, 2, 11)
    values = np.column_stack([smooth, np.maximum(1.8 - smooth, 0), np.round(2 * smooth)])
    assert window(gs.Pareto(3), values, 1)[0].tolist() == [-np.inf, 0, -np.inf]
    assert np.isinf(window(gs.Pareto(3), values, 8)[0]).all()
    assert np.isinf(window(gs.Pareto(3, reference=[9, 9, 9]), values, 1)[0]).all()


def test_a_bowl_is_fitted_only_where_there_is_one():
    U = gs.design([(0, 1)] * 4, 40)
    distances = ((U - [0.2, 0.5, 0.7, 1.3]) ** 2).sum(axis=1)
    assert bowl_bottom(U, 3 + 2 * distances) == pytest.approx([0.2, 0.5, 0.7, 1])
    assert bowl_bottom(U, -distances) is None and bowl_bottom(U, np.sin(1e3 * distances)) is None


def test_large_batches_descend_through_ripples():
    def rippled(X):
        return ((X - 0.37) ** 2 - 0.02 * np.cos(40 * (X - 0.37)) + 0.02).sum(axis=1)

    def best(strategy, seed):
        study = gs.Study([(0, 1)] * 5, gs.Minimize(), strategy=strategy, seed=seed)
        for count in (16, 24, 24):
            X = study.ask(count)
            study.tell(X, rippled(X))
        return study.Y.min()

    assert np.mean([np.log(best("adaptive", seed) / best("greedy", seed)) for seed in range(4)]) < 0


def test_the_best_allowed_level_of_many_is_found():
    offsets = np.random.default_rng(0).permutation(np.linspace(0, 0.3, 16))
    space = gs.Space([(0, 1), (0, 1), gs.Categorical(range(16))], where=[lambda x: x[2] != np.argmin(offsets)])
    result = gs.minimize(lambda x: 4 * ((x[:2] - 0.3) ** 2).sum() + offsets[int(x[2])], space, 45)
    assert result.fun == pytest.approx(0.02, abs=0.005)
