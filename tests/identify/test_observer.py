import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter

from exogrid.core.errors import InputError
from exogrid.identify import fit, load_model, observe, predict, reanchor
from exogrid.identify.observer._next_hour import _spline
from tests.identify.planted import UNTIL, red_noise, sinusoids, table

HOUR = pd.Timedelta(hours=1)
VALUES = ["load_mw", "wind_mw", "solar_mw"]


def within_hours(model, states, t):
    """Γd and ΓS(d) at the fraction t of each hour."""
    system = model.exosystem
    flowed = np.array([system.flow(t, state)[0] for state in states])
    return flowed @ system.gamma.T, system.vector_field(flowed) @ system.gamma.T


@pytest.mark.parametrize("change", [1.2, 50.0, np.nan])
def test_changing_the_future_leaves_the_past(either_model, sample, change):
    changed = sample.copy()
    changed.loc[changed["time"] > either_model.until + 10 * HOUR, VALUES] *= change
    before, after = (observe(either_model, data, 24) for data in (sample, changed))
    np.testing.assert_array_equal(before[:11], after[:11])
    assert np.abs(before[11] - after[11]).max() > 1
    np.testing.assert_allclose(observe(either_model, sample, 10), before[:11], atol=1e-7)


@pytest.mark.parametrize("wind_model", ["sinusoid", "nonlinear"])
def test_it_follows_level_and_rate_better_than_the_day_ahead_model(wind_model):
    t, hours = np.arange(-671.0, 101), np.arange(96)
    weather = lfilter([0.2], [1, -0.8], red_noise(np.random.default_rng(0), len(t), 500, 0.95))
    wind = sinusoids(t, [(24, 300, 1)], 3000) + weather
    model = fit(table(t, wind=wind), until=UNTIL, wind_model=wind_model)
    real = CubicSpline(t, np.cumsum(wind)[:, None])
    observed = observe(model, table(t, wind=wind), 95, seconds_per_hour=3600)
    for order, share in ((1, 0.15), (2, 0.85)):
        errors = [
            within_hours(model, states, 0.5)[order - 1] - real(hours + 0.5, order)
            for states in (observed, model.exosystem.flow(hours))
        ]
        assert np.linalg.norm(errors[0]) < share * np.linalg.norm(errors[1])


def test_the_next_hours_curve_agrees_with_scipys_natural_spline():
    means, t = np.random.default_rng(0).normal(size=9), np.linspace(0, 1, 5)
    theirs = CubicSpline(np.arange(-4, 6), np.append(0, means.cumsum()), bc_type="natural")
    ours = np.array(_spline(t[:, None])) @ means
    np.testing.assert_allclose(ours, [theirs(t, 1), theirs(t, 2)], atol=1e-12)


def test_in_fast_time_most_of_each_jump_becomes_a_rate(model, sample):
    jumps = []
    for seconds in (4, 3600):
        states = observe(model, sample, 48, seconds_per_hour=seconds)
        ends, starts = within_hours(model, states[:-1], 1)[0], within_hours(model, states[1:], 0)[0]
        jumps.append(np.linalg.norm(starts - ends))
    assert jumps[0] < 0.35 * jumps[1]


def test_states_stay_physical_for_ten_days(either_model, sample):
    states = observe(either_model, sample, 240)
    spans = {(s.region, s.quantity): s.high_mw - s.low_mw for s in either_model.series}
    for block, at in either_model.exosystem.slices():
        if block.kind == "sinusoid":
            assert np.hypot(*states[:, at].T).max() < spans[block.area, block.quantity]
        elif block.kind == "wind":
            flowed = either_model.exosystem.flow(np.arange(241))
            np.testing.assert_allclose(states[:, at], flowed[:, at])


def test_a_missing_row_a_blank_and_a_spike_are_all_skipped(model, sample):
    hour = sample["time"] == model.until + 5 * HOUR
    blank, spiked = sample.copy(), sample.copy()
    blank.loc[hour, VALUES] = np.nan
    spiked.loc[hour, VALUES] += 3e6
    wanted = observe(model, sample[~hour], 12)
    np.testing.assert_array_equal(observe(model, blank, 12), wanted)
    np.testing.assert_array_equal(observe(model, spiked, 12), wanted)


def test_it_needs_only_the_file_and_the_new_hours(either_model, sample, tmp_path):
    either_model.save(tmp_path / "model.json")
    new = sample[sample["time"] > either_model.until]
    np.testing.assert_array_equal(
        observe(load_model(tmp_path / "model.json"), new, 24, screen=False),
        observe(either_model, sample, 24, screen=False),
    )


def test_an_exact_model_is_left_alone():
    t = np.arange(-671.0, 49)
    data = table(t, load=sinusoids(t, [(31, 1000, 1), (13, 300, 2)]))
    model = fit(data, until=UNTIL)
    np.testing.assert_allclose(observe(model, data, 48), model.exosystem.flow(range(49)), atol=1e-4)
    moved = reanchor(model, data, UNTIL + 48 * HOUR)
    np.testing.assert_allclose(moved.exosystem.d0, model.exosystem.flow(48)[0], atol=1e-4)


def test_reanchoring_in_steps_equals_one_step(either_model, sample, tmp_path):
    until = either_model.until + 77 * HOUR
    reanchor(either_model, sample, until - 40 * HOUR).save(tmp_path / "model.json")
    stepped = reanchor(load_model(tmp_path / "model.json"), sample, until)
    direct = reanchor(either_model, sample, until)
    np.testing.assert_allclose(stepped.exosystem.d0, direct.exosystem.d0, atol=1e-5)
    assert (direct.until, direct.fitted_until) == (until, either_model.until)
    np.testing.assert_array_equal(direct.exosystem.matrix, either_model.exosystem.matrix)
    np.testing.assert_array_equal(direct.exosystem.gamma, either_model.exosystem.gamma)


def test_a_reanchored_model_forecasts_like_a_new_fit(model, sample):
    until = model.until + 100 * HOUR
    fresh = predict(fit(sample, model.regions, until=until, wind_model="sinusoid"))[VALUES]
    moved = predict(reanchor(model, sample, until))[VALUES]
    stale = predict(model, 124).groupby("region").tail(24)[VALUES].reset_index(drop=True)
    assert np.all((moved - fresh).abs().mean() < 0.35 * (stale - fresh).abs().mean())


def test_reanchoring_cannot_go_back(model, sample):
    assert reanchor(model, sample, model.until) == model
    with pytest.raises(InputError, match="cannot go back"):
        reanchor(model, sample, model.until - HOUR)
