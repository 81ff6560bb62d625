"""From the filter's forecast to the states of undamped blocks.

A forecast reverts to the mean, which no neutrally stable system can do. The blocks therefore
copy it where it matters, over the next day, and a ridge keeps them small.
States here are one series' constant, then the pair of each sinusoid.
"""

from functools import lru_cache

import numpy as np

from exogrid.core.aliases import Array, IntArray
from exogrid.identify.forecast._components import lasting_map, waves_from
from exogrid.identify.forecast._filter import FilterRun

HORIZON = 72
_LATER_WEIGHT = 0.01  # of each hour after the first 24
_RIDGE = 0.1


def advance(states: Array, rates: Array, hours: float | Array | IntArray) -> Array:
    """The states so many hours later. `hours` is one number, or one a row."""
    turns = np.exp(1j * np.multiply.outer(hours, rates))
    turned = (states[..., 1::2] + 1j * states[..., 2::2]) * turns
    later = states.copy()
    later[..., 1::2], later[..., 2::2] = turned.real, turned.imag
    return later


def excursion(states: Array, mean: float) -> Array:
    """A bound on how far the output ever gets from `mean`."""
    return np.abs(states[..., 0] - mean) + np.hypot(states[..., 1::2], states[..., 2::2]).sum(-1)


def lasting_states(run: FilterRun, rates: Array, rows: IntArray | slice = slice(None)) -> Array:
    """The part of the filter's state that never reverts, as block states at each row's time."""
    at_time_0 = run.states[rows] @ lasting_map(run.system, run.origin.calendar, rates)
    return advance(at_time_0, rates, run.times[rows])


def day_ahead(forecast: Array, lasting: Array, rates: Array) -> Array:
    """argmin over c of Σ w(t) (B(t) c − forecast(t))² + λ ‖c − lasting‖², for each row."""
    waves = waves_from(tuple(rates), 1, HORIZON)
    return lasting + (forecast - lasting @ waves.T) @ day_gain(tuple(rates)).T


@lru_cache(maxsize=64)
def day_gain(rates: tuple[float, ...]) -> Array:
    """The matrix that turns a change in the forecast into a change in the states."""
    waves = waves_from(rates, 1, HORIZON)
    weighted = waves.T * np.where(np.arange(HORIZON) < 24, 1.0, _LATER_WEIGHT)
    return np.linalg.inv(weighted @ waves + _RIDGE * np.eye(len(weighted))) @ weighted


def bounded(states: Array, lasting: Array, mean: float, limit: float) -> Array:
    """The states, drawn towards `lasting` and then towards `mean`, to a limit on `excursion`."""
    for share in (1.0, 0.8, 0.6, 0.4, 0.2, 0.0):
        drawn = lasting + share * (states - lasting)
        if excursion(drawn, mean) <= limit:
            return drawn
    drawn[0] -= mean
    drawn *= limit / excursion(lasting, mean)
    drawn[0] += mean
    return drawn
