"""From the filter's forecast to the states of undamped blocks.

A forecast reverts to the mean, which no neutrally stable system can do. The blocks therefore
copy it where it matters, over the next day or the next hour, and a ridge keeps them small.
States here are one series' constant, then the pair of each sinusoid.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from exogrid._typing import Array, IntArray
from exogrid.identify._components import hourly_waves
from exogrid.identify._filter import RECENT, Track

HORIZON = 72
LATER_WEIGHT = 0.01  # of each hour after the first 24
DAY_RIDGE = 0.03

AHEAD = 5  # forecast hours that shape the rate over the next one
HOUR_RIDGE = 3e-4
LEVEL_WEIGHT = 0.1
PULL = 0.2


def advance(states: Array, rates: Array, hours: float | Array | IntArray) -> Array:
    """The states so many hours later. `hours` is one number, or one a row."""
    turned = (states[..., 1::2] + 1j * states[..., 2::2]) * np.exp(
        1j * np.multiply.outer(hours, rates)
    )
    later = states.copy()
    later[..., 1::2], later[..., 2::2] = turned.real, turned.imag
    return later


def reach(states: Array, mean: float) -> Array:
    """A bound on how far the output ever gets from `mean`."""
    return np.abs(states[..., 0] - mean) + np.hypot(states[..., 1::2], states[..., 2::2]).sum(-1)


def lasting_states(track: Track, rates: Array, rows: IntArray | slice = slice(None)) -> Array:
    """The part of the filter's state that never reverts, as block states at each row's time."""
    return advance(track.lasting(rates, rows), rates, track.times[rows])


def day_ahead(forecast: Array, lasting: Array, rates: Array) -> Array:
    """argmin over c of Σ w(t) (B(t) c − forecast(t))² + λ ‖c − lasting‖², for each row."""
    waves, gain = day_gain(tuple(rates))
    return lasting + (forecast - lasting @ waves.T) @ gain.T


@lru_cache(maxsize=64)
def day_gain(rates: tuple[float, ...]) -> tuple[Array, Array]:
    """B, and the matrix that turns a change in the forecast into a change in the states."""
    t = np.arange(1, HORIZON + 1)
    waves = hourly_waves(np.array(rates), t)
    weighted = waves.T * np.where(t <= 24, 1.0, LATER_WEIGHT)
    return waves, np.linalg.solve(weighted @ waves + DAY_RIDGE * np.eye(len(weighted)), weighted)


def bounded(states: Array, lasting: Array, mean: float, limit: float) -> Array:
    """The states, drawn towards `lasting` and then towards `mean` until `reach` is in the limit."""
    for share in (1.0, 0.8, 0.6, 0.4, 0.2, 0.0):
        drawn = lasting + share * (states - lasting)
        if reach(drawn, mean) <= limit:
            return drawn
    drawn[0] -= mean
    drawn *= limit / reach(lasting, mean)
    drawn[0] += mean
    return drawn


def hour_ahead(track: Track, forecast: Array, targets: Array, first: Array, rates: Array) -> Array:
    """States that follow the forecast's rate and level over the hour after each row.

    The regulator feeds ΓS(d) forward, so the rate matters most. It is taken from the smooth
    curve whose hourly means are the recent values and the forecast. Each state is the least
    change to the previous one, flowed and drawn a little towards the day-ahead `targets`.
    """
    hourly = np.hstack([sliding_window_view(track.filtered, RECENT), forecast[:, :AHEAD]])
    from_hourly, from_state, flow = _hour_gain(tuple(rates))
    inputs = hourly @ from_hourly.T + PULL * targets @ from_state.T
    step = (1 - PULL) * from_state @ flow
    states = np.empty_like(targets)
    states[0] = inputs[0] + (1 - PULL) * from_state @ first
    for k in range(1, len(states)):
        states[k] = inputs[k] + step @ states[k - 1]
    return states


@lru_cache(maxsize=64)
def _hour_gain(rates: tuple[float, ...]) -> tuple[Array, Array, Array]:
    """The new state's dependence on hourly values and on the old state, and one hour's flow."""
    from scipy.interpolate import CubicSpline

    nodes, weights = np.polynomial.legendre.leggauss(3)
    t, root = (nodes + 1) / 2, np.sqrt(weights / 2)[:, None]
    energy = np.tri(RECENT + AHEAD + 1, RECENT + AHEAD, -1)
    spline = CubicSpline(np.arange(-RECENT, AHEAD + 1), energy, bc_type="natural")
    wanted = np.vstack([root * spline(t, 2), LEVEL_WEIGHT * root * spline(t, 1)])

    nu = np.array(rates)
    level, slope = np.ones((3, 1 + 2 * len(nu))), np.zeros((3, 1 + 2 * len(nu)))
    cos, sin = np.cos(np.outer(t, nu)), np.sin(np.outer(t, nu))
    level[:, 1::2], level[:, 2::2] = cos, -sin
    slope[:, 1::2], slope[:, 2::2] = -nu * sin, -nu * cos
    output = np.vstack([root * slope, LEVEL_WEIGHT * root * level])

    identity = np.eye(output.shape[1])
    gain = np.linalg.solve(output.T @ output + HOUR_RIDGE * identity, output.T)
    return gain @ wanted, identity - gain @ output, advance(identity, nu, 1.0).T
