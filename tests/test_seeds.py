"""A `Seed` is picked, stored and passed on, and is never a coordinate."""

import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from pairings import goals

import gpseq as gs

INPUTS = {"a": (0, 1), "seed": gs.Seed(), "b": (0, 1)}


def simulate(X):
    X = np.asarray(X, dtype=float)
    return X[:, 0] + X[:, 2] + [0.1 * np.random.default_rng(int(seed)).normal() for seed in X[:, 1]]


def seeds_of(study):
    return study.table()["seed"]


def test_a_level_gets_a_fresh_seed_for_each_run_and_a_resumed_study_picks_the_same(tmp_path):
    whole, parted = gs.Study(INPUTS, gs.Expectation()), gs.Study(INPUTS, gs.Expectation(), path=tmp_path / "s.gpseq")
    for study in (whole, parted):
        study.tell(X := study.ask(4), simulate(X))
    assert np.array_equal(whole.ask(3), gs.Study.open(tmp_path / "s.gpseq").ask(3))
    seeds = seeds_of(whole)
    assert len(set(seeds)) == 7 and all(type(seed) is int and 0 < seed < 2**31 for seed in seeds)
    assert seeds_of(pickle.loads(pickle.dumps(whole))) == seeds and whole.step().U.shape[1] == 2


def test_a_discarded_runs_seed_is_not_picked_again():
    study = gs.Study(INPUTS, gs.Expectation())
    first = study.ask()
    study.discard(1)
    assert study.ask()[0, 1] != first[0, 1]


@pytest.mark.parametrize("label", goals())
def test_every_goal_takes_a_seed(label):
    goal = goals()[label]
    surrogate = (
        gs.surrogate("slgp", order=2, scale=2.0, method="laplace", draws=40) if "density" in goal.needs else None
    )
    study = gs.Study({"x1": (0, 1), "seed": gs.Seed(), "x2": (0, 1)}, goal, surrogate=surrogate, n_initial=12)
    X = study.ask(12)
    study.tell(X, simulate(X)[:, None] * [0.5, -0.2, 0.3][: len(study.outputs)])
    assert study.ask().shape == (1, 3) and "nan" not in repr(study.result())


def test_points_may_have_a_seed_or_not():
    study = gs.Study(INPUTS, gs.Approximate())
    study.tell(X := gs.design(INPUTS, 12), simulate(X))
    expected = study.predict(X)
    for points in (X[:, [0, 2]], {"a": X[:, 0], "b": X[:, 2]}, pd.DataFrame(study.table())):
        assert np.array_equal(study.predict(points), expected)
    assert np.allclose(study.predict(X[0]), expected[0]) and np.allclose(study.predict(X[0, [0, 2]]), expected[0])
    assert study.result().predict(X).shape == (12,) and set(study.result().first_order) == {"a", "b"}


@pytest.mark.parametrize("seed", [-1, 0.5, 2.0**53, np.inf])
def test_a_seed_out_of_range_is_refused_by_name(seed):
    study = gs.Study(INPUTS, gs.Minimize())
    with pytest.raises(ValueError, match="Input 'seed': a seed is a whole number from 0 to"):
        study.tell([[0.1, 7, 0.1], [0.2, seed, 0.2]], [1.0, 2.0])
    assert not study.runs


@pytest.mark.parametrize(
    "table",
    [
        [[0.1, 0.2]],
        [[0.1, np.nan, 0.2]],
        {"a": [0.1], "b": [0.2]},
        {"a": [0.1], "b": [0.2], "Seed": [None]},
        pd.DataFrame({"a": [0.1], "b": [0.2], "seed": pd.array([None], dtype="Int64")}),
    ],
)
def test_a_run_without_a_seed_is_kept_and_stored(table, tmp_path):
    study = gs.Study(INPUTS, gs.Minimize(), path=tmp_path / "s.gpseq")
    with pytest.warns(UserWarning, match=r"1 run\(s\) have no seed"):
        study.tell(table, [1.0])
    assert [run.x for run in gs.Study.open(tmp_path / "s.gpseq").runs] == [(0.1, None, 0.2)]
    with pytest.raises(ValueError, match="needs a value of 'seed'"):
        study.add_pending([[0.5, 0.5]])


def test_replicates_are_settled_by_their_seeds():
    study = gs.Study(INPUTS, gs.Expectation())
    study.add_pending([[0.5, seed, 0.5] for seed in (11, 12, 2**53 - 1)])
    study.tell([[0.5, 2**53 - 1, 0.5]], [3.0])
    study.tell([[0.5, 0.5]], [1.0])
    assert seeds_of(study) == [11, 12, 2**53 - 1] and study.table()["y"] == [1.0, None, 3.0]


def test_values_from_two_seeds_do_not_make_one_run():
    study = gs.Study(INPUTS, gs.Approximate(), outputs=["p", "q"])
    for seed, outputs in [(1, {"p": 1.0}), (2, {"q": 2.0}), (1, {"q": 3.0})]:
        study.tell([0.5, seed, 0.5], outputs)
    assert study.table()["q"] == [3.0, 2.0]


def test_a_seed_can_be_added_to_a_study_that_has_runs():
    study = gs.Study({"a": (0, 1), "b": (0, 1)}, gs.Minimize())
    study.tell([[0.1, 0.2]], [1.0])
    study.amend(INPUTS)
    study.amend(goal=gs.Approximate())
    assert study.space.names == ("a", "seed", "b") and study.runs[0].x == (0.1, None, 0.2)


def test_a_seed_goes_with_conditions_candidates_categories_and_levels():
    where = ["a + b <= 1", lambda x: x[2] >= 0.2]
    X = gs.Study(gs.Space(INPUTS, where), gs.Minimize()).ask(5)
    assert (X[:, 0] + X[:, 2] <= 1 + 1e-9).all() and (X[:, 2] >= 0.2).all()
    listed = gs.Study(INPUTS, gs.Minimize(), candidates=[[0.1, 0.2], [0.3, 0.4]]).ask(2)
    assert sorted(listed[:, 0]) == [0.1, 0.3] and (listed[:, 1] > 0).all()
    mixed = INPUTS | {"kind": gs.Categorical(["x", "y"]), "mesh": gs.Fidelity({"coarse": 1, "fine": 5})}
    study = gs.Study(mixed, gs.Minimize(), n_initial=12)
    study.run(lambda x: simulate([x[:3]])[0], 14)
    assert type(study.X[0, 1]) is int and study.predict([0.5, 0.5, "x"]).shape == (1, 1)


@pytest.mark.parametrize(
    ("inputs", "goal", "message"),
    [
        ({"seed": gs.Seed()}, gs.Minimize(), "another input beside its Seed"),
        (INPUTS | {"more": gs.Seed()}, gs.Minimize(), "one Seed"),
        (INPUTS, gs.Minimize(objective="y + seed"), "'seed'"),
        (INPUTS | {"mesh": gs.Fidelity({1: 1, 2: 2})}, gs.Quantile(0.9), "stochastic Quantile cannot use a Fidelity"),
    ],
)
def test_what_a_seed_cannot_do_is_refused(inputs, goal, message):
    with pytest.raises(ValueError, match=message):
        gs.Study(inputs, goal, outputs=["y"])


STUDY = """budget = 6
[inputs]
a = [0, 1]
seed = {{ seed = true }}
[goal]
name = "failure-probability"
threshold = 0.9
[simulator]
command = [{python!r}, "-c", "import sys; print(float(sys.argv[1]) + int(sys.argv[-1]) % 100 / 100)", {arguments}]
"""


def test_the_commands_pass_the_seed_and_give_quantiles(tmp_path, cli):
    path = tmp_path / "s.toml"
    for arguments, message in [('"{a}"', "'seed' never reaches the program"), ('"{a}", "{seed:.3g}"', "would round")]:
        path.write_text(STUDY.format(python=sys.executable, arguments=arguments))
        assert message in cli("check", path)[2]
    path.write_text(STUDY.format(python=sys.executable, arguments='"{a}", "{seed}"'))
    assert "The run worked" in cli("check", path)[1] and cli("run", path)[0] == 0
    study = gs.Study.open(tmp_path / "s.gpseq")
    assert np.allclose(study.Y[:, 0], study.X[:, 0] + study.X[:, 1] % 100 / 100)
    assert "y quantile 0.9" in cli("predict", path, "a=0.5", "--quantile", 0.9)[1]

    (table := tmp_path / "runs.csv").write_text("a,seed,y\n0.1,,0.4\n0.2,1234567890123451,0.5\n")
    assert "have no seed" in cli("tell", path, table)[2] and "Skipped 2" in cli("tell", path, table)[2]
    table.write_text("a,seed,y\n0.1,-4,0.4\n")
    assert "a seed is a whole number" in cli("tell", path, table)[2]
    assert cli("tell", path, "a=0.3", "y=1")[0] == 0 and ",1234567890123451," in cli("export", path)[1]


def lucky(x, seed, shared=True):
    """A shallow bowl with its lowest mean, 0, at 0.6. A seed's luck is ten times as large as its depth."""
    rng = np.random.default_rng(seed if shared else [seed, int(1e9 * x)])
    return (x - 0.6) ** 2 + 2 * rng.normal()


@pytest.mark.parametrize("shared", [True, False])
def test_an_optimum_shares_seeds_only_while_that_helps(shared, tmp_path):
    study = gs.Study({"x": (0, 1), "seed": gs.Seed()}, gs.Minimize(), n_initial=36)
    for count in (28, 8):
        study.tell(X := study.ask(count), [lucky(x, int(seed), shared) for x, seed in X])
    result = study.result()
    assert (len(set(seeds_of(study)[28:])) < 8) == shared
    # The value is the mean over all seeds, which these few leave in doubt.
    assert abs(result.fun) < 4 * result.std and result.std > 0.2
    assert not shared or abs(result.x[0] - 0.6) < 0.1
    study.save_model(tmp_path / "m.json")
    assert np.allclose(gs.load_model(tmp_path / "m.json").predict([0.3], True), study.predict([0.3], True), atol=1e-6)


@pytest.mark.parametrize("goal", [gs.FailureProbability(1.0), gs.Quantile(0.9), gs.Minimize()])
def test_one_fixed_seed_bounds_nothing(goal):
    study, x = gs.Study({"x": (0, 1), "seed": gs.Seed()}, goal), np.linspace(0, 1, 25)
    study.tell({"x": x, "seed": [42] * 25}, [lucky(one, 42) for one in x])
    result = study.result()
    assert any("only 1 seed" in note for note in result.notes)
    assert isinstance(goal, gs.Minimize) or np.ptp(result.interval) >= 1
