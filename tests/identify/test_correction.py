"""History, neighbours and operators' forecasts, on synthetic loads with a planted cause."""

import numpy as np
import pandas as pd
import pytest

from exogrid.evaluate import MonteCarlo, backtest, evaluate
from exogrid.identify import describe, fit, load_model, observe, predict, predict_band, reanchor
from exogrid.identify.correction._carry import added, carry
from exogrid.identify.correction._history import ridge
from exogrid.identify.forecast._filter import resume
from tests.identify.planted import UNTIL, red_noise, sinusoids, table

DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)
T = np.arange(-150 * 24 + 1.0, 4 * 24 + 1)
QUICK = {"frequencies": "daily"}


@pytest.fixture(scope="module")
def data():
    """West's weather reaches East 20 hours later. West's operator foresees it, but 8% too high."""
    rng = np.random.default_rng(1)
    weather = np.convolve(red_noise(rng, len(T) + 31, 900, 0.95), np.ones(12) / 12, "valid")
    day = sinusoids(T, [(24, 2000, 1.0), (12, 600, 0.3)])
    west, east = (day + part + rng.normal(0, 15, len(T)) for part in (weather[20:], weather[:-20]))
    told = 1.08 * west + sinusoids(T, [(24, 300, 2.0)], 0) + red_noise(rng, len(T), 60, 0.9)
    tables = table(T, "East", load=east), table(T, "West", load=west, load_forecast=told)
    return pd.concat(tables, ignore_index=True)


@pytest.fixture(scope="module")
def full(data):
    return fit(data, until=UNTIL, **QUICK)


@pytest.fixture(scope="module")
def plain(data):
    return fit(data, until=UNTIL, history=False, forecasts=False, **QUICK)


def errors(model, data):
    both = predict(model).merge(data, on=["time", "region"])
    return ((both["load_mw_x"] - both["load_mw_y"]) ** 2).groupby(both["region"]).mean() ** 0.5


def test_each_region_gains_from_its_planted_cause(data, full, plain):
    east, west = (one.correction for one in full.series)
    assert (east.history.kept, east.history.neighbours, east.forecast) == (True, ("West",), None)
    assert west.forecast.weight > 0.9
    assert west.forecast.bias_mw == pytest.approx(800, rel=0.1)
    after, before = (
        sum(errors(reanchor(model, data, UNTIL + k * DAY), data) for k in range(4))
        for model in (full, plain)
    )
    assert (after / before < [0.7, 0.35]).all()


def test_a_history_that_teaches_nothing_is_not_kept():
    rng = np.random.default_rng(0)
    days = sinusoids(T, [(24, 2000, 1.0)])
    alone = [table(T, name, load=days + rng.normal(0, 200, len(T))) for name in "AB"]
    noise = pd.concat(alone, ignore_index=True)
    model = fit(noise, until=UNTIL, **QUICK)
    assert [one.correction.history.kept for one in model.series] == [False, False]
    assert model.exosystem == fit(noise, until=UNTIL, history=False, **QUICK).exosystem


def test_a_history_in_other_units_does_no_harm(data, plain):
    old = data["time"] < UNTIL - 90 * DAY
    mixed = data.assign(load_mw=data["load_mw"].mask(old, 100 * data["load_mw"]))
    model = fit(mixed, until=UNTIL, forecasts=False, **QUICK)
    assert model.series[0].correction.history.days < 90
    assert errors(model, data)["East"] < errors(plain, data)["East"]


def test_no_real_value_after_until_reaches_the_file(data, full, tmp_path):
    later = data["time"] > UNTIL
    full.save(tmp_path / "first.json")
    for value in (np.nan, 0.0, 1e9):
        changed = data.assign(load_mw=data["load_mw"].mask(later, value))
        changed.loc[data["time"] > UNTIL + DAY, "load_forecast_mw"] = value  # not made yet
        fit(changed, until=UNTIL, **QUICK).save(tmp_path / "second.json")
        assert (tmp_path / "second.json").read_bytes() == (tmp_path / "first.json").read_bytes()
    assert load_model(tmp_path / "first.json") == full


def test_turned_off_it_is_the_fit_of_the_bare_window(data, plain):
    window = data[data["time"].between(UNTIL - 671 * HOUR, UNTIL)].drop(columns="load_forecast_mw")
    bare = fit(window, **QUICK)
    assert (bare.exosystem, bare.series) == (plain.exosystem, plain.series)
    np.testing.assert_array_equal(observe(plain, data, 30), observe(bare, data, 30))


FAULTS = {
    "missing": lambda told: told * np.nan,
    "zero": lambda told: told * 0,
    "huge": lambda told: told * 1e300,
    "negative": lambda told: -told,
    "a third low": lambda told: told * 0.67,
    "stuck": lambda told: told * 0 + 10_800,
    "noise": lambda told: told * np.random.default_rng(0).uniform(0.5, 1.5, len(told)),
    "five hours late": lambda told: told.shift(5),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("days", [0, 3, 100])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_forecast_does_no_harm(data, plain, fault, days):
    west = data[(data["region"] == "West") & (data["time"] > UNTIL - 30 * DAY)]
    told = west["load_forecast_mw"]
    spoilt = told.mask(west["time"] > UNTIL - days * DAY, FAULTS[fault](told))
    model = fit(west.assign(load_forecast_mw=spoilt), until=UNTIL, **QUICK)
    assert errors(model, data)["West"] < 1.1 * errors(plain, data)["West"]


def test_a_forecast_that_ends_early_is_used_as_far_as_it_goes(data, plain):
    west = data[(data["region"] == "West") & (data["time"] <= UNTIL + 10 * HOUR)]
    model = fit(west, until=UNTIL, history=False, **QUICK)
    assert model.series[0].correction.forecast.hours == 10
    assert errors(model, data)["West"] < errors(plain, data)["West"]


def test_a_day_that_goes_as_corrected_keeps_its_forecast(full):
    one = full.series[1]
    now = resume(one.filter, np.zeros(0))
    expected = now.forecast(40)[0] + added(now, one.correction, 40)
    values = np.where(np.arange(24) == 7, np.nan, expected[:24])
    rows = resume(one.filter, values).forecast(16) + carry(now, one.correction, values)[0][:, :16]
    np.testing.assert_allclose(rows, np.lib.stride_tricks.sliding_window_view(expected, 16))


def test_the_observer_keeps_the_correction_renews_it_and_sees_no_future(data, full, plain):
    real = -data.pivot(index="time", columns="region")["load_mw"][UNTIL + HOUR :].to_numpy()
    states = observe(full, data, 96)

    def misses(model, states, lead):
        ahead = np.array([model.exosystem.flow(np.array([lead - 0.5]), d)[0] for d in states])
        return np.abs(ahead[: 97 - lead] @ model.exosystem.gamma.T - real[lead - 1 :])[:, 1]

    others = observe(plain, data, 96)
    for rows in (slice(12), slice(25, None)):
        assert misses(full, states, 12)[rows].mean() < 0.7 * misses(plain, others, 12)[rows].mean()
    assert misses(full, states, 1).mean() < misses(plain, others, 1).mean()
    cut = data.assign(load_mw=data["load_mw"].mask(data["time"] > UNTIL + 30 * HOUR, 5e3))
    np.testing.assert_array_equal(observe(full, cut, 50)[:31], states[:31])


def test_reanchoring_on_a_short_table_carries_on_what_is_left(data, full, plain):
    new = data[data["time"] > UNTIL].drop(columns="load_forecast_mw")
    moved = reanchor(full, new, UNTIL + 4 * HOUR)
    assert len(moved.series[1].correction.path_mw) == 20
    without = reanchor(plain, new, UNTIL + 4 * HOUR)
    assert errors(moved, data)["West"] < 0.8 * errors(without, data)["West"]
    late = reanchor(full, new, UNTIL + 2 * DAY)
    np.testing.assert_allclose(
        predict(late)["load_mw"], predict(reanchor(plain, new, late.until))["load_mw"]
    )
    assert "(expired)" in describe(late)


def test_a_finer_step_gets_the_same_correction(data, full):
    quarters = [data.assign(time=data["time"] - k * HOUR / 4) for k in range(4)]
    fine = pd.concat(quarters).sort_values(["region", "time"], ignore_index=True)
    model = fit(fine, until=UNTIL, step="15min", screen=False, **QUICK)
    for own, hourly in zip(model.series, full.series, strict=True):
        np.testing.assert_allclose(own.correction.path_mw, hourly.correction.path_mw, atol=1e-3)
    moved = reanchor(model, fine, UNTIL + HOUR / 2, screen=False)
    assert moved.series == model.series
    assert np.isfinite(observe(moved, fine, 26, screen=False)).all()


def test_the_band_narrows_for_the_day_that_is_corrected(full, plain):
    ours, theirs = (
        predict_band(model, 24).query("region == 'West' and quantity == 'load'")
        for model in (full, plain)
    )
    ratio = (ours["upper_mw"] - ours["lower_mw"]) / (theirs["upper_mw"] - theirs["lower_mw"])
    assert ratio.iloc[6:20].max() < 0.5


def test_the_commands_use_it_and_say_so(data, cli, tmp_path):
    data.to_csv(tmp_path / "data.csv", index=False)
    options = "--data", tmp_path / "data.csv", "--until", UNTIL.isoformat(), "--out", tmp_path / "m"
    assert cli("fit", *options, "--country", "West=us").code == 0
    said = cli("show", tmp_path / "m").out
    assert "days of history for" in said
    assert "operators' forecasts for 1 of 1 series; holidays of US\n" in said
    assert cli("fit", *options, "--no-history", "--no-forecasts", "--no-holidays").code == 0
    assert "no history, operators' forecasts or holidays" in cli("show", tmp_path / "m").out


def test_a_backtested_day_equals_its_own_evaluation(data, full):
    days = backtest(data, "East,West", UNTIL, UNTIL, jobs=1, fit_options=QUICK, outlook_level=None)
    own = evaluate(full, data, draws=MonteCarlo(draws=0), outlook_level=None).metrics.controllers
    found = days.days.set_index("controller")["freq_rms_rad_s"]
    assert found["approximate"] == pytest.approx(own["approximate"].freq_rms_rad_s, rel=1e-9)


@pytest.mark.parametrize("shape", [(200, 30), (20, 120)])
def test_the_ridge_agrees_with_scikit_learn(shape):
    from sklearn.linear_model import Ridge

    random = np.random.default_rng(0)
    inputs, targets = random.normal(size=shape), random.normal(size=(shape[0], 24))
    theirs = Ridge(80.0, fit_intercept=False, solver="svd").fit(inputs, targets).coef_
    np.testing.assert_allclose(ridge(inputs, targets, 80.0), theirs.T, atol=1e-12)
