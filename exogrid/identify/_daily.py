"""The daily family: drifting harmonics of the day, projected onto a few undamped blocks."""

import numpy as np
import pandas as pd

from exogrid._typing import Array
from exogrid.identify._exosystem import Quantity
from exogrid.identify._filter import Track, start
from exogrid.identify._priors import TUNED, daily_prior, learn_calendar
from exogrid.identify._projection import HORIZON, day_ahead, day_gain, lasting_states
from exogrid.identify._validation import HoldOut, simplest

# These blocks carry the forecast's return to normal. They are not a weekly pattern.
SLOW_PERIODS = (168.0, 56.0)
_FEWEST_HARMONICS = 3  # the observer needs these to follow the rate


def daily_rates(harmonics: int) -> Array:
    """The blocks' rates in rad/h, slowest first."""
    return 2 * np.pi / np.array([*SLOW_PERIODS, *24 / np.arange(1, harmonics + 1)])


def track_daily(values: Array, known: int, quantity: Quantity, until: pd.Timestamp) -> Track:
    """Filter the window with the shapes of its first `known` hours."""
    calendar = learn_calendar(values[:known], known - len(values), until)
    return start(daily_prior(quantity, TUNED[quantity]), calendar, values)


def choose_harmonics(
    held: HoldOut, quantity: Quantity, until: pd.Timestamp, most: int
) -> tuple[Array, Array]:
    """The fewest rates that validate within 0.3% of the best, and their errors by origin."""
    track = track_daily(held.values, held.split, quantity, until)
    forecast = track.forecast(HORIZON, held.origins)
    lasting = lasting_states(track, daily_rates(most), held.origins)
    choices = [daily_rates(count) for count in range(min(_FEWEST_HARMONICS, most), most + 1)]
    errors = []
    for rates in choices:
        states = day_ahead(forecast, lasting[:, : 1 + 2 * len(rates)], rates)
        errors.append(held.errors(states @ day_gain(tuple(rates))[0][:24].T))
    best = simplest([error.mean() for error in errors], 0.003)
    return choices[best], errors[best]
