"""Calibration to a long table of experiments, against the exact posterior of a decay whose rate grows with heat."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from test_calibration import exact

import gpseq as gs

INPUTS, AT = {"rate": (0.3, 1.5), "heat": (0.2, 1.2), "T": (0, 2)}, np.linspace(0, 4, 21)
OUTPUTS, TRUTH, STD = [gs.Output("c", at=AT, axis="time")], (0.8, 0.6), 0.02


def decay(rate, heat, T, times=AT):
    return np.exp(-rate * np.exp(heat * (T - 1)) * times)


def simulate(x):
    return decay(*x)


def records(*temperatures, errors=0.0):
    """Each test has times of its own. `errors` are those of the recorded temperatures."""
    parts = []
    for k, (T, error) in enumerate(np.broadcast(temperatures, errors)):
        times = np.linspace(0.1, 3.9 - 0.7 * k, 12 + k)
        readings = decay(*TRUTH, T + error, times) + np.random.default_rng(k).normal(0, STD, len(times))
        parts.append(pd.DataFrame({"T": T, "time": times, "c": readings}))
    return pd.concat(parts, ignore_index=True)


TABLE = records(0.2, 1.0)


def posterior(table):
    def log_density(grid):
        values = decay(*grid.T[..., None], table["T"].to_numpy(), table["time"].to_numpy())
        return -((values - table["c"].to_numpy()) ** 2).sum(axis=1) / 2 / STD**2

    return exact(log_density, (0.6, 1.0), (0.3, 0.9))


def is_exact(result, table):
    mean, std, *_ = posterior(table)
    is_centred = (np.abs(result.samples.mean(axis=0) - mean) < 0.3 * std).all()
    return is_centred and np.allclose(result.samples.std(axis=0), std, rtol=0.2)


def new_study(table=TABLE, conditions=("T",), inputs=INPUTS, **options):
    return gs.Study(inputs, gs.Calibrate(table, STD, conditions=conditions), outputs=OUTPUTS, **options)


@pytest.fixture(scope="module")
def study():
    (study := new_study()).run(simulate, 20)
    return study


@pytest.fixture(scope="module")
def spread():
    """Runs at every temperature."""
    study, near = new_study(), {"rate": (0.65, 0.95), "heat": (0.4, 0.8), "T": (0, 2)}
    study.tell(X := np.vstack([gs.design(INPUTS, 30), gs.design(near, 30)]), [*map(simulate, X)])
    return study


def test_each_run_is_one_experiment_and_the_posterior_is_the_exact_one(study):
    result = study.result()
    assert set(study.X[:, 2].round(9)) == {0.2, 1.0} and [*result.intervals] == ["rate", "heat"]
    assert is_exact(result, TABLE) and result.fits and not result.notes
    band = result.band("c")
    assert np.mean(TABLE["c"].between(band.low, band.high)) > 0.8 and np.max(band.high - band.low) < 5 * STD
    assert np.array_equal(pickle.loads(pickle.dumps(result)).band("c"), band)
    assert "next experiment" in str(study.report())


def test_a_further_experiment_keeps_the_runs_and_survives_a_restart(study, tmp_path):
    grown, table = new_study(path=tmp_path / "s.gpseq"), records(0.2, 1.0, 1.9)
    grown.tell(study.X, study.Y)
    grown.amend(goal=gs.Calibrate(table, STD, conditions=["T"]))
    assert "no run" in grown.result().notes[0]
    reopened = gs.Study.open(tmp_path / "s.gpseq")
    batch = reopened.ask(3)
    assert np.isclose(batch[0, 2], 1.9) and set(batch[:, 2].round(9)) <= {0.2, 1.0, 1.9}
    reopened.tell(batch, [*map(simulate, batch)])
    assert is_exact(reopened.run(simulate, 28), table)


def test_the_order_of_the_rows_does_not_matter(study):
    shuffled = TABLE.sample(frac=1, random_state=0)
    result = study.result(goal=gs.Calibrate(shuffled, STD, conditions="T"))
    assert np.allclose(result.x, study.result().x, rtol=1e-3)
    assert np.allclose(result.band().mean, study.result().band().mean[shuffled.index], atol=STD / 4)


def test_a_band_at_an_untested_condition_is_right_or_wide_with_a_warning(study, spread):
    truth = decay(*TRUTH, 1.6)
    band = spread.result().band("c", given={"T": 1.6})
    assert (np.abs(band.mean - truth) < STD).all() and np.allclose(band.high - band.low, 4 * STD, rtol=0.25)
    with pytest.warns(UserWarning, match="model's own error"):
        band = study.result().band("c", given={"T": 1.6})
    assert ((band.low < truth) & (truth < band.high)).all()
    for given, message in [({"T": 3}, "outside"), ({"rate": 1}, "rate"), ({}, "one value of T")]:
        with pytest.raises(ValueError, match=message):
            study.result().band("c", given=given)


def test_the_next_experiment_is_far_from_the_only_one(spread):
    result = spread.result(goal=gs.Calibrate(records(0.3), STD, conditions=["T"]))
    assert result.next_experiment["T"] > 1.2 and result.unidentified


def test_an_uncertain_condition_widens_the_intervals_as_it_should(spread):
    table = records(0.3, 1.0, 1.7, errors=[0.1, -0.1, 0.05])
    result = spread.result(goal=gs.Calibrate(table, STD, conditions={"T": 0.1}))

    def log_density(grid):
        total, offsets = 0.0, np.linspace(-0.4, 0.4, 61)
        for T, rows in table.groupby("T"):
            rates = np.linspace(0.1, 3, 3000)
            logs = -((np.exp(-np.outer(rates, rows["time"])) - rows["c"].to_numpy()) ** 2).sum(axis=1) / 2 / STD**2
            own = grid[:, :1] * np.exp(grid[:, 1:] * (T + offsets - 1))
            total += np.log(np.exp(np.interp(own, rates, logs)) @ stats.norm.pdf(offsets, 0, 0.1) + 1e-300)
        return total

    mean, std, *_ = exact(log_density, (0.6, 1.1), (0.25, 1.0))
    assert (np.abs(result.samples.mean(axis=0) - mean) < 0.4 * std).all()
    assert np.allclose(result.samples.std(axis=0), std, rtol=0.25) and "true conditions" in repr(result)


def test_the_posterior_feeds_a_failure_probability(spread):
    *_, grid, weights = posterior(TABLE)
    limit = decay(*TRUTH, 1.5)[5]
    draws = spread.result().draws(4000, given={"T": stats.norm(1.47, 0.04)})
    failure = spread.result(goal=gs.FailureProbability(when=f"c[5] > {limit}", samples=draws))
    hottest = 1 + np.log(-np.log(limit) / grid[:, 0]) / grid[:, 1]
    assert abs(failure.probability - weights @ stats.norm.cdf(hottest, 1.47, 0.04)) < 0.1


@pytest.mark.parametrize("option", [{"errors": "student"}, {"errors": "ar1"}, {"discrepancy": True}])
def test_every_kind_of_error_works_with_experiments(spread, option):
    result = spread.result(goal=gs.Calibrate(TABLE, conditions=["T"], **option))
    assert (np.abs(result.x - TRUTH) < np.minimum(4 * result.samples.std(axis=0), 0.1)).all()
    assert (result.band("c", given={"T": 0.6}).high > decay(*TRUTH, 0.6)).all()


def test_a_condition_may_be_a_category_and_runs_keep_to_the_region():
    inputs = gs.Space(INPUTS | {"T": gs.Categorical(["cold", "hot"])}, where=["rate + heat <= 2"])
    table = TABLE.assign(T=np.where(TABLE["T"] < 0.5, "cold", "hot"))
    study = new_study(table, inputs=inputs)
    result = study.run(lambda x: decay(x[0], x[1], {"cold": 0.2, "hot": 1.0}[x[2]]), 26)
    assert np.allclose(result.x.astype(float), TRUTH, atol=0.08) and (study.X[:, :2].sum(axis=1) <= 2 + 1e-9).all()
    assert result.next_experiment["T"] in ("cold", "hot") and result.plot().axes


def test_coarse_runs_serve_experiments_too():
    study = new_study(inputs=INPUTS | {"mesh": gs.Fidelity({"coarse": 0.1, "fine": 1})})
    result = study.run(lambda x: decay(*x[:3].astype(float)) * (1.05 if x[3] == "coarse" else 1), 32)
    assert (np.abs(result.x - TRUTH) < 4 * result.samples.std(axis=0)).all() and set(study.X[:, 3]) == {
        "coarse",
        "fine",
    }


def changed(column, value):
    table = TABLE.astype(object)
    table.loc[6, column] = value
    return table


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (changed("T", 273.0), r"Row 7 .* T = 273.* outside"),
        (changed("T", None), "Row 7 .* no T"),
        (changed("time", 5.0), "Row 7 .* time = 5"),
        (changed("time", None), "Row 7 .* no time"),
        (changed("c", "lost"), "Row 7 .* 'lost'"),
        (TABLE.assign(pressure=1.5), "'pressure'"),
        (TABLE.drop(columns="T"), "no column for the condition 'T'"),
        (TABLE.rename(columns={"time": "tme"}), "'tme'.* 'time'"),
    ],
)
def test_a_mistake_in_the_table_is_named(table, message):
    with pytest.raises(ValueError, match=message):
        new_study(table)


def test_a_curves_positions_cannot_change_under_its_runs(study):
    with pytest.raises(ValueError, match="other positions"):
        study.amend(outputs=[gs.Output("c", at=2 * AT, axis="time")])


def test_experiments_from_a_study_file_and_draws_from_the_command_line(study, tmp_path, cli):
    table = TABLE.assign(error=STD, operator="night shift").rename(columns={"T": "T (K)"})
    table.to_csv(tmp_path / "tests.csv", index=False, sep=";", decimal=",")
    (file := tmp_path / "s.toml").write_text(
        "[inputs]\nrate = [0.3, 1.5]\nheat = [0.2, 1.2]\nT = [0, 2]\n"
        f'[outputs.c]\nat = {AT.tolist()}\naxis = "time"\n'
        '[goal]\nname = "calibrate"\nobserved = "tests.csv"\nconditions = { T = 0 }\nnoise_std = "error"\n'
    )
    pd.DataFrame(study.table())[[*INPUTS, *study.columns]].to_csv(tmp_path / "runs.csv", index=False)
    assert cli("tell", file, tmp_path / "runs.csv")[0] == 0
    assert cli("export", file, "--draws", 500, "-o", tmp_path / "draws.csv")[0] == 0
    draws, (mean, std, *_) = pd.read_csv(tmp_path / "draws.csv"), posterior(TABLE)
    assert draws.shape == (500, 3) and (np.abs(draws[["rate", "heat"]].mean() - mean) < 0.4 * std).all()


def walk(x, rng):
    return np.cumsum(x[0] + rng.standard_normal(20))


@pytest.mark.parametrize("is_declared", [True, False])
def test_a_random_simulators_scatter_is_in_the_likelihood(is_declared):
    """The drift of a random walk of 20 steps is known to 1 / sqrt(20). White noise would claim a sixth of that."""
    rng, X = np.random.default_rng(0), gs.design([(-2, 2)], 80)
    study = gs.Study([(-2, 2)], gs.Calibrate(np.zeros(20), 1), outputs=[gs.Output("y", size=20, random=is_declared)])
    study.tell(X, [walk(x, rng) for x in X])
    records = [walk([0.3], rng) for _ in range(6)]
    draws = [study.result(goal=gs.Calibrate(record)).samples for record in records]
    assert 0.8 < np.median([one.std() for one in draws]) * np.sqrt(20) < 1.6
    assert np.median([abs(one.mean() - record[-1] / 20) for one, record in zip(draws, records, strict=True)]) < 0.15
