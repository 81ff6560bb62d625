import numpy as np
import pytest
from statsmodels.tsa.arima_process import arma_acf

from exogrid.identify.forecast._components import Calendar, Component, Prior
from exogrid.identify.forecast._filter import resume, start
from exogrid.identify.forecast._priors import learn_calendar
from tests.identify.planted import UNTIL, WINDOW, sinusoids

PROFILE = np.sin(np.arange(24) * np.pi / 24) ** 2
CALENDAR = Calendar(profile=PROFILE.tolist(), spread=[1] * 24, weekend_start_h=0)
PRIOR = Prior(
    components=(
        Component(sd=3, drift=0.5),
        Component(shape="profile", sd=1, memory_h=20, rise_h=4),
        Component(period_h=12, sd=0.7, memory_h=30),
    ),
    noise=0.2,
)


@pytest.fixture
def values():
    rng = np.random.default_rng(0)
    return np.where(rng.random(120) < 0.2, np.nan, rng.normal(size=120).cumsum())


def test_forecast_and_variance_equal_the_gaussian_process_posterior(values):
    t = np.arange(-119, 25)
    lag = np.abs(np.subtract.outer(t, t))
    smooth = arma_acf(np.poly(np.exp([-1 / 20, -1 / 4])), [1], len(t))
    kernel = (
        9
        + 0.25 * (np.minimum.outer(t, t) + 120) / 24
        + np.outer(PROFILE[t % 24], PROFILE[t % 24]) * smooth[lag]
        + (0.7 * np.sinc(1 / 12)) ** 2 * np.exp(-lag / 30) * np.cos(2 * np.pi * lag / 12)
        + 0.04 * (lag == 0)
    )
    seen = np.flatnonzero(~np.isnan(values))
    weights = np.linalg.solve(kernel[np.ix_(seen, seen)], kernel[seen, 120:]).T

    run = start(PRIOR, CALENDAR, values, level=0.0)
    np.testing.assert_allclose(run.forecast(24)[-1], weights @ values[seen], atol=1e-9)
    posterior = kernel[120:, 120:] - weights @ kernel[seen, 120:]
    np.testing.assert_allclose(run.variance(24), np.diag(posterior), atol=1e-9)


def test_a_stored_filter_goes_on_as_if_it_had_never_stopped(values):
    stored = start(PRIOR, CALENDAR, values[:70]).stop()
    stepped = resume(resume(stored, values[70:90]).stop(), values[90:])
    whole = resume(stored, values[70:])
    np.testing.assert_allclose(stepped.states[-1], whole.states[-1], atol=1e-9)
    np.testing.assert_allclose(whole.covariance, start_covariance(values), atol=1e-9)


def start_covariance(values):
    """The covariance of one unbroken run whose time 0 follows its 70th value."""
    origin = start(PRIOR, CALENDAR, values[:70]).origin
    return resume(origin, values).covariance


@pytest.mark.parametrize("utc_offset", [-8, -5, 0, 2, 9])
def test_the_weekend_is_placed_by_the_nightly_trough(utc_offset):
    trough = 4 - utc_offset - 0.5  # the middle of the hour that ends at 04:00 local time
    load = sinusoids(WINDOW, [(24, 1000, np.pi - 2 * np.pi * trough / 24)])
    assert UNTIL.day_name() == "Monday"
    assert learn_calendar(load, 0, UNTIL).weekend_start_h == 5 * 24 + 2 - utc_offset
