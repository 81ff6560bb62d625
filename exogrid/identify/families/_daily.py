"""The daily family: drifting harmonics of the day, projected onto a few undamped blocks."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from exogrid.core.aliases import Array
from exogrid.identify.exosystem._exosystem import Key, Quantity
from exogrid.identify.forecast._components import Calendar, waves_from
from exogrid.identify.forecast._filter import FilterRun, start
from exogrid.identify.forecast._local_time import Place
from exogrid.identify.forecast._priors import TUNED, daily_prior, learn_calendar
from exogrid.identify.forecast._projection import HORIZON, day_ahead, lasting_states
from exogrid.identify.forecast._validation import HoldOut, simplest

# These blocks carry the forecast's return to normal. They are not a weekly pattern.
SLOW_PERIODS = (168.0, 84.0)
_FEWEST_HARMONICS = 4  # the observer needs these to follow the rate
_NOISES = (0.04, 0.12, 0.4, 1.2, 4.0, 12.0)
_LIKELIER = 0.03


class Series(NamedTuple):
    """One series over the window."""

    region: str
    quantity: Quantity
    values: Array  # hourly, NaN where missing
    until: pd.Timestamp  # the stamp of the last
    place: Place | None = None

    @property
    def key(self) -> Key:
        return self.region, self.quantity

    def calendar(self, known: int) -> Calendar:
        """The shapes of its first `known` hours."""
        return learn_calendar(self.values[:known], known - len(self.values), self.until, self.place)


def daily_rates(harmonics: int) -> Array:
    """The blocks' rates in rad/h, slowest first."""
    return 2 * np.pi / np.array([*SLOW_PERIODS, *24 / np.arange(1, harmonics + 1)])


def filter_daily(series: Series, calendar: Calendar, noise: float) -> FilterRun:
    """Filter the window with its quantity's tuned prior, at this level of white noise."""
    prior = daily_prior(series.quantity, TUNED[series.quantity]._replace(noise=noise))
    return start(prior, calendar, series.values)


def validate_daily(series: Series, held: HoldOut, most: int) -> tuple[Array, float, Array]:
    """The fewest rates that validate within 0.1% of the best, the noise, and errors by origin.

    The priors expect the smooth data of a large region. For rougher data the white noise is
    raised for as long as that makes the hours before the first origin clearly likelier.
    """
    tuned, before = TUNED[series.quantity].noise, slice(held.split)
    noise, calendar = tuned, series.calendar(held.split)
    run = filter_daily(series, calendar, noise)
    for louder in (value for value in _NOISES if value > 2 * tuned):
        other = filter_daily(series, calendar, louder)
        if other.surprise(before) > run.surprise(before) - _LIKELIER:
            break
        noise, run = louder, other
    forecast = run.forecast(HORIZON, held.origins)
    lasting = lasting_states(run, daily_rates(most), held.origins)
    choices = [daily_rates(count) for count in range(min(_FEWEST_HARMONICS, most), most + 1)]
    errors = []
    for rates in choices:
        states = day_ahead(forecast, lasting[:, : 1 + 2 * len(rates)], rates)
        errors.append(held.errors(states @ waves_from(tuple(rates), 1, HORIZON)[:24].T))
    best = simplest([error.mean() for error in errors], 0.001)
    return choices[best], noise, errors[best]
