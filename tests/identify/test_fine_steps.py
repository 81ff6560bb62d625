"""Fitting and observing at steps under an hour."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from exogrid.core.errors import DataWarning, InputError
from exogrid.core.signals import Signal
from exogrid.identify import (
    fit,
    load_model,
    observe,
    predict,
    predict_band,
    reanchor,
    to_arrays,
)
from exogrid.identify.intrahour import _predictor
from exogrid.identify.observer._handover import hand_on
from exogrid.ingest import ReadOptions, as_tidy, synthetic_sample
from tests.identify.conftest import REGIONS

HOUR, STEP = pd.Timedelta(hours=1), pd.Timedelta(minutes=15)
UNTIL = pd.Timestamp("2020-08-28", tz="UTC")
VALUES = ["load_mw", "wind_mw", "solar_mw"]
QUICK = {"window": "14d", "frequencies": "daily"}


def sample_at(step, days=18):
    data = synthetic_sample(days=days, step=step)
    return data[data["region"].isin(REGIONS)].reset_index(drop=True)


@pytest.fixture(scope="module")
def data():
    return sample_at(STEP)


@pytest.fixture(scope="module", params=["sinusoid", "nonlinear"])
def fine(request, data):
    return fit(data, REGIONS, until=UNTIL, step="native", wind_model=request.param, **QUICK)


def injection(model, states, fraction, mean_over=0.0):
    """Γd at that fraction of each step."""
    system, step_h = model.exosystem, model.step / HOUR
    flowed = [system.flow(fraction * step_h, state, mean_over * step_h)[0] for state in states]
    return np.array(flowed) @ system.gamma.T


def net(model, data, steps):
    """The real means of the step before the model's time and of those after it."""
    rows = data[data["time"] >= model.until].fillna(0)
    rows = rows.assign(net=rows["wind_mw"] + rows["solar_mw"] - rows["load_mw"])
    table = rows.pivot(index="time", columns="region", values="net")
    return table[list(model.regions)].to_numpy()[: steps + 1]


def rms(x):
    return np.sqrt(np.mean(np.square(x)))


@pytest.mark.parametrize("change", [1.02, 50.0, np.nan])
def test_changing_the_future_leaves_the_past(fine, data, change):
    changed = data.copy()
    changed.loc[changed["time"] > UNTIL + 13 * STEP, VALUES] *= change
    before, after = (observe(fine, table, 6) for table in (data, changed))
    np.testing.assert_array_equal(before[:14], after[:14])
    assert np.abs(before[14] - after[14]).max() > 1


def test_a_fit_sees_nothing_after_its_time(data):
    until, options = UNTIL + 3 * STEP, {"step": STEP, "wind_model": "sinusoid", **QUICK}
    changed = data.copy()
    changed.loc[changed["time"] > until, VALUES] *= 1.5
    model = fit(data, until=until + STEP / 3, **options)
    assert (model.until, model.fitted_until) == (until, UNTIL)
    assert model == fit(changed, until=until, **options)
    changed.loc[changed["time"] == until, "load_mw"] += 500
    assert np.abs(model.exosystem.d0 - fit(changed, until=until, **options).exosystem.d0).max() > 1


def test_the_modelled_injection_never_jumps(fine, data):
    gappy = data.copy()
    gappy.loc[gappy["time"].between(UNTIL + 5 * STEP, UNTIL + 17 * STEP), VALUES] = np.nan
    states = observe(fine, gappy, 6)
    assert states.shape == (25, len(fine.exosystem.d0))
    np.testing.assert_allclose(
        injection(fine, states[:-1], 1), injection(fine, states[1:], 0), atol=1e-4
    )
    error = injection(fine, states[:-1], 1, mean_over=1) - net(fine, data, 24)[1:]
    held = net(fine, data, 24)[5:18] - net(fine, data, 24)[4]
    assert rms(error[4:17]) < 0.6 * rms(held)


def test_an_hourly_model_takes_a_level_gain(either_model, sample):
    states = observe(either_model, sample, 12, level_gain=0.5)
    starts, ends = (injection(either_model, states, fraction) for fraction in (0, 1))
    np.testing.assert_allclose(ends[:-1], starts[1:], atol=1e-4)
    real = np.diff(net(either_model, sample, 13), axis=0)
    assert rms(ends - starts - real) < 0.5 * rms(real)


def test_an_hourly_series_with_no_sinusoid_is_followed_too(sample):
    data = sample[sample["region"] == REGIONS[0]].assign(wind_mw=3000.0)
    model = fit(data, until=UNTIL, **QUICK)
    assert [len(model.blocks_of(one)) for one in model.series if one.quantity == "wind"] == [1]
    windier = data.assign(wind_mw=np.where(data["time"] > UNTIL, 4000.0, 3000.0))
    calm, windy = (observe(model, d, 12, screen=False, level_gain=0.5) for d in (data, windier))
    assert injection(model, windy, 0)[-1] - injection(model, calm, 0)[-1] == pytest.approx(
        1000, rel=0.1
    )
    np.testing.assert_allclose(injection(model, windy[:-1], 1), injection(model, windy[1:], 0))


def test_the_level_gain_trades_the_rate_for_the_level(fine, data):
    real = Signal.from_means(net(fine, data, 50), 1.0, lead=1)(np.arange(49.0))
    levels, rates = [], []
    for gain in (0.05, 0.4, 1.0):
        error = injection(fine, observe(fine, data, 12, level_gain=gain), 0) - real
        levels.append(rms(error))
        rates.append(rms(np.diff(error, axis=0)))
    assert levels[0] > levels[1] > levels[2]
    assert rates[1] < rates[2] < rms(np.diff(real, axis=0))


@pytest.mark.parametrize("turns", [[0.02], [0.26, 0.52, 0.79], [0.01, np.pi / 2, np.pi]])
def test_each_step_removes_that_share_of_a_level_error(turns):
    means = np.zeros((6, 5))
    means[1:] = 100.0
    states = hand_on(means, np.zeros((6, 1 + 2 * len(turns))), np.array(turns), 0.3)
    levels = states[:, 0] + states[:, 1::2].sum(axis=1)
    np.testing.assert_allclose(100 - levels[1:], 100 * 0.7 ** np.arange(5), atol=1e-6)


def test_the_predictor_finds_planted_dynamics():
    """Changes that carry on, a neighbour that leads, and a jump at the same time each day."""
    random, steps = np.random.default_rng(0), 30 * 96
    noise = random.normal(0, [100, 20], (steps, 2))
    first = lfilter([1], [1, -0.6], noise[:, 0]) + 800 * np.diff(np.arange(steps + 1) % 96 > 24)
    second = 0.5 * np.roll(noise[:, 0], 1) + noise[:, 1]
    changes = np.column_stack([first - first.mean(), second])
    values = 50_000 + np.cumsum(changes, axis=0)
    window = values[:-192].copy()
    window[random.integers(len(window) - 96, size=8), 0] *= 3  # faults that screening missed
    window[500:600] = np.nan
    predictors = _predictor.learn_predictors(window, [("a", "wind"), ("b", "wind")], STEP)
    errors = _predictor.predict_changes(predictors, values[-192:])[:-1, :, 0] - changes[-192:]
    assert rms(errors[:, 0]) < 1.2 * rms(noise[-192:, 0]) < 0.8 * rms(changes[-192:, 0])
    assert rms(errors[:, 1]) < 0.75 * rms(changes[-192:, 1])


def test_a_stored_model_carries_on_from_new_values_alone(fine, data, tmp_path):
    model = fine
    for steps in (1, 6, 107):
        new = data[data["time"] > model.until]
        reanchor(model, new, UNTIL + steps * STEP, screen=False).save(tmp_path / "model.json")
        model = load_model(tmp_path / "model.json")
    direct = reanchor(fine, data, model.until, screen=False)
    np.testing.assert_allclose(model.exosystem.d0, direct.exosystem.d0, atol=1e-4)
    np.testing.assert_array_equal(model.exosystem.gamma, fine.exosystem.gamma)
    np.testing.assert_array_equal(model.exosystem.matrix, fine.exosystem.matrix)
    # With all of the level error handed on, each step's end depends on its forecast alone.
    resumed = observe(model, data, 2, screen=False, level_gain=1)
    whole = observe(fine, data, 29, screen=False, level_gain=1)[107:116]
    np.testing.assert_allclose(injection(model, resumed, 1), injection(fine, whole, 1), atol=0.5)


def test_predictions_are_at_the_step_and_average_to_the_hourly_model(data):
    options = {"until": UNTIL, "wind_model": "sinusoid", "screen": False, **QUICK}
    model, hourly = fit(data, step=STEP, **options), fit(data, **options)
    assert (model.step, hourly.step) == (STEP, HOUR)
    table = predict(model, 6)
    assert table["time"].iloc[0] == UNTIL + STEP
    assert len(table) == 2 * 24
    np.testing.assert_allclose(as_tidy(table)[VALUES], predict(hourly, 6)[VALUES], atol=1e-3)
    assert set(predict_band(model, 6)["time"]) == set(table["time"])
    assert to_arrays(model)["S"].shape == (len(model.exosystem.d0),) * 2


@pytest.mark.parametrize("step", ["1min", "5min", "20min", "30min"])
def test_any_step_beats_holding_the_last_value(step):
    data = sample_at(step, days=5).query("region == 'synthetic-CAR'")
    model = fit(data, until="2020-08-30T10:00", step="native", window="4d", frequencies="daily")
    states = observe(model, data, 8, level_gain=0.7)[:-1]
    real = net(model, data, len(states))
    error = injection(model, states, 1, mean_over=1) - real[1:]
    assert model.step == pd.Timedelta(step)
    assert rms(error) < 0.8 * rms(np.diff(real, axis=0))


def test_steps_that_the_data_cannot_give_are_refused(data, fine):
    with pytest.raises(InputError, match="too coarse for 5min"):
        fit(data, step="5min")
    with pytest.raises(InputError, match="divide an hour"):
        fit(data, step="7min")
    with pytest.raises(InputError, match="too coarse for 15min"):
        observe(fine, as_tidy(data), 2)
    with pytest.raises(InputError, match="`level_gain`"):
        observe(fine, data, 2, level_gain=1.5)


def test_regions_of_different_steps_share_the_coarser_and_say_so(data):
    first, second = (data[data["region"] == name] for name in sorted(REGIONS))
    mixed = pd.concat([first, as_tidy(second, ReadOptions(step="30min"))], ignore_index=True)
    options = {"step": "native", "window": "3d", "frequencies": "daily", "wind_model": "sinusoid"}
    with pytest.warns(DataWarning, match="synthetic-CAR: averaged to 30min"):
        assert fit(mixed, **options).step == 2 * STEP
    assert fit(mixed, "synthetic-CAR", **options).step == STEP


DAMAGE = {
    "needs a predictor": lambda m: m["predictors"].pop(),
    "do not match the step": lambda m: m.update(step_minutes=5),
    "rows of": lambda m: m["predictors"][0]["weights"][0].pop(),
    "do not fit one step": lambda m: m["predictors"][0]["history"]["recent_mw"].pop(),
    "that the model lacks": lambda m: m["predictors"][0]["partners"].__setitem__(0, 99),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_damaged_predictor_is_named(fine, tmp_path, cause):
    content = fine.model_dump(mode="json")
    DAMAGE[cause](content)
    (tmp_path / "model.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=cause):
        load_model(tmp_path / "model.json")
