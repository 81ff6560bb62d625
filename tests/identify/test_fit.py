import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from exogrid.core.errors import DataWarning, InputError
from exogrid.identify import fit, observe, predict, predict_band, to_per_unit
from exogrid.identify.forecast._projection import bounded, excursion
from exogrid.ingest import read_data
from tests.identify.planted import UNTIL, WINDOW, red_noise, sinusoids, table

DAY = pd.Timedelta(days=1)
LOAD = sinusoids(WINDOW, [(24, 2000, 1), (12, 400, 0)])
LOAD += red_noise(np.random.default_rng(0), len(WINDOW), 400, 0.98)


def assert_sound(model, data):
    """Finite throughout, and within twice the window's range of its mean for 30 days."""
    month = predict(model, 720)
    for one in model.series:
        output = month.loc[month["region"] == one.region, f"{one.quantity}_mw"].to_numpy()
        limit = 2 * (one.high_mw - one.low_mw) + 1e-9 * abs(one.mean_mw)
        assert np.all(np.abs(output - one.mean_mw) <= limit)
    assert np.isfinite(predict_band(model).iloc[:, 3:].to_numpy()).all()
    assert np.isfinite(observe(model, data, 6)).all()
    assert model.stability.holds


def test_a_model_describes_its_fit(either_model, sample):
    assert either_model.regions == ("synthetic-CENT", "synthetic-CAR")
    assert either_model.synthetic
    assert [one.quantity for one in either_model.series] == [
        "load",
        "wind",
        "solar",
        "load",
        "solar",
    ]
    window = sample[sample["time"].between("2020-08-01T01:00Z", "2020-08-29T00:00Z")]
    peaks = window.groupby("region")["load_mw"].max()[list(either_model.regions)]
    assert either_model.peak_load_mw == tuple(peaks)
    assert_sound(either_model, sample)


def test_predict_is_the_exosystems_own_output(either_model):
    system, result = either_model.exosystem, predict(either_model, 30)
    means = system.flow(np.arange(1, 31), mean_over=1) @ system.gamma.T
    for area, region in enumerate(system.areas):
        rows = result[result["region"] == region]
        net = rows.fillna(0).eval("wind_mw + solar_mw - load_mw")
        np.testing.assert_allclose(net, means[:, area], rtol=1e-12)
        assert rows["time"].iloc[0] == pd.Timestamp("2020-08-29T01:00Z")
    assert result.loc[result["region"] == "synthetic-CAR", "wind_mw"].isna().all()


def test_only_the_window_counts(model, sample):
    outside = ~sample["time"].between("2020-08-01T01:00Z", "2020-08-29T00:00Z")
    changed = sample.copy()
    changed.loc[outside, ["load_mw", "wind_mw", "solar_mw"]] *= 3
    assert fit(changed, model.regions, until="2020-08-29T00:59", wind_model="sinusoid") == model


def test_a_change_of_unit_scales_the_forecast():
    small, large = (predict(fit(table(load=LOAD * k), screen=False)) for k in (1e-6, 1e3))
    np.testing.assert_allclose(small["load_mw"] * 1e9, large["load_mw"], rtol=1e-6)


def test_a_spike_is_masked_and_listed():
    spiked = np.where(WINDOW == -30, 200_000, LOAD)
    model = fit(table(load=spiked))
    assert [(hour.time, hour.value_mw) for hour in model.masked] == [(UNTIL - 1.25 * DAY, 200_000)]
    assert model.peak_load_mw[0] < 20_000
    assert fit(table(load=spiked), screen=False).peak_load_mw == (200_000,)


def test_validation_gives_a_sharper_day_more_harmonics():
    sharp = LOAD + sinusoids(WINDOW, [(24 / 7, 500, 1)], 0)
    sizes = [len(fit(table(load=y), frequencies="daily").exosystem.blocks) for y in (LOAD, sharp)]
    assert sizes[0] < 3 + 7 <= sizes[1]
    capped = fit(table(load=sharp), frequencies="daily", max_harmonics=2)
    assert len(capped.exosystem.blocks) == 3 + 2


def test_rough_data_does_not_throw_the_daily_forecast():
    terms = [(24, 1000, 1)]
    load = sinusoids(WINDOW, terms) + red_noise(np.random.default_rng(1), len(WINDOW), 400)
    output = predict(fit(table(load=load), frequencies="daily"))["load_mw"]
    assert np.sqrt(np.mean((output - sinusoids(np.arange(1, 25), terms)) ** 2)) < 250


@pytest.mark.parametrize("value", [0.0, 1234.5])
def test_a_constant_series_is_one_block(value):
    data = table(load=value, wind=value)
    model = fit(data, screen=False, wind_model="nonlinear")
    assert model.exosystem.d0.tolist() == [value, value]
    assert_sound(model, data)


@pytest.mark.parametrize("others", [{}, {"wind": 0.0}, {"wind": LOAD / 9}])
def test_a_load_that_screening_removes_is_refused_with_the_remedy(others):
    with pytest.raises(InputError, match=r"masks 672 of the window's 672 values.*`screen=False`"):
        fit(table(load=0.0, **others))


def test_values_whose_squares_underflow_give_a_sound_model():
    data = table(load=LOAD, wind=LOAD * 1e-200)
    assert_sound(fit(data), data)


def test_absurd_values_are_refused_when_screening_is_off():
    data = table(load=np.where(WINDOW == 0, 1e300, LOAD))
    with pytest.raises(InputError, match="leave screening on"):
        fit(data, screen=False)
    with pytest.raises(InputError, match="leave screening on"):
        observe(fit(data, until=UNTIL - DAY), data, 24, screen=False)


def test_validation_promises_no_more_than_bounded_blocks_deliver():
    """A linearised fit follows a trend almost exactly, and no exosystem can."""
    t = np.arange(-671.0, 25)
    load = sinusoids(t, [(24, 3000, 0)], 12_000) + 5 * t
    load += red_noise(np.random.default_rng(1), len(t), 80)
    model = fit(table(t, load=load), until=UNTIL)
    error = np.sqrt(np.mean((predict(model)["load_mw"] - load[-24:]) ** 2))
    assert error < 2 * model.series[0].validation_rmse_mw


def test_a_mostly_missing_window_gives_a_warning_and_a_sound_model():
    data = table(load=np.where(np.random.default_rng(2).random(672) < 0.85, np.nan, LOAD))
    with pytest.warns(DataWarning, match="values for only"):
        assert_sound(fit(data, until=UNTIL), data)


def test_a_series_with_few_values_is_held_constant():
    with pytest.warns(DataWarning, match="A wind has only 5 values"):
        model = fit(table(load=LOAD, wind=np.where(WINDOW > -5, 100 - WINDOW, np.nan)))
    assert model.series[1].family == "constant"


def test_a_series_that_has_stopped_is_named():
    data = table(load=LOAD, wind=np.where(WINDOW < -200, LOAD / 9, np.nan))
    with pytest.warns(DataWarning, match="A wind has no usable value"):
        assert len(fit(data, window="7d").series) == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"window": "1d"}, "too short"),
        ({"until": UNTIL - 27 * DAY}, "only 24 usable hours"),
        ({"until": UNTIL + 3 * DAY}, "no usable data in the last 48 hours"),
        ({"until": "2019-01-01"}, "Its data runs from 2021-03-01T01:00:00Z"),
        ({"regions": "B"}, "Unknown region 'B'"),
        ({"wind_model": "linear"}, "`wind_model` should be 'auto'"),
        ({"max_harmonics": 0}, "`max_harmonics`"),
    ],
)
def test_bad_requests_name_their_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        fit(table(load=LOAD), **options)


def test_per_unit_changes_only_gains_and_rates(model):
    scaled = to_per_unit(model, seconds_per_hour=10)
    in_mw = model.exosystem.flow([3.0]) @ model.exosystem.gamma.T
    np.testing.assert_allclose(scaled.flow([30.0]) @ scaled.gamma.T, in_mw / model.peak_load_mw)
    np.testing.assert_allclose(to_per_unit(model, 100).gamma, model.exosystem.gamma / 100)
    for bases in (0, [1, 2, 3], np.nan):
        with pytest.raises(InputError, match="`base_mw`"):
            to_per_unit(model, bases)


def test_a_region_without_load_needs_a_base():
    model = fit(table(wind=LOAD / 10), wind_model="sinusoid")
    with pytest.raises(InputError, match="A has no load"):
        to_per_unit(model)
    assert to_per_unit(model, 500).gamma[0, 0] == 1 / 500


def test_states_that_reach_too_far_are_drawn_in():
    wild, lasting = np.array([50.0, 400, 0, -390, 5]), np.array([10.0, 30, 40, 0, 0])
    assert excursion(bounded(wild, lasting, 10, 100), 10) <= 100
    np.testing.assert_allclose(bounded(wild, lasting, 10, 25), [10, 15, 20, 0, 0])
    np.testing.assert_array_equal(bounded(wild, lasting, 10, 1000), wild)


SHAPES = {
    "ramp": lambda t, rng: 5.0 * t,
    "step": lambda t, rng: 1000.0 * (t > -3),
    "pulse": lambda t, rng: 1000.0 * (t == -1),
    "noise": lambda t, rng: rng.normal(size=len(t)),
    "walk": lambda t, rng: rng.normal(size=len(t)).cumsum(),
    "alternating": lambda t, rng: t % 2,
    "near cancelling": lambda t, rng: sinusoids(t, [(26.6, 1e4, 0), (26.7, 1e4, np.pi)], 0),
}


@given(
    shape=st.sampled_from(sorted(SHAPES)),
    hours=st.integers(60, 300),
    options=st.sampled_from([{}, {"wind_model": "nonlinear", "frequencies": "free"}]),
    seed=st.integers(0, 99),
)
def test_awkward_series_give_sound_models(shape, hours, options, seed):
    rng, t = np.random.default_rng(seed), np.arange(1.0 - hours, 1)
    values = SHAPES[shape](t, rng)
    values[rng.integers(hours - 1, size=seed % 12)] = np.nan
    data = table(t, load=values, wind=values)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", DataWarning)
        assert_sound(fit(data, screen=False, **options), data)


@pytest.mark.filterwarnings("ignore::exogrid.core.errors.DataWarning")
def test_real_days_beat_yesterday_and_stay_bounded(real_data):
    data, errors = read_data([real_data / "regions" / f"{r}.csv" for r in ("CAL", "TEX")]), []
    for until in pd.date_range("2021-01-17", periods=12, freq="30D", tz="UTC"):
        near = data[data["time"].between(until - 28 * DAY, until + DAY)]
        model = fit(near, until=until)
        assert_sound(model, near)
        net = "wind_mw + solar_mw - load_mw"
        real = near.eval(net).to_numpy().reshape(2, -1)
        forecasts = predict(model).eval(net).to_numpy().reshape(2, 24), real[:, -48:-24]
        errors.append(np.sqrt(np.mean((np.array(forecasts) - real[:, -24:]) ** 2, axis=2)))
    own, yesterday = np.mean(errors, axis=0)
    assert np.all(own < 0.9 * yesterday)
