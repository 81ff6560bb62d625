"""Block states for the hour after each new value: what the observer hands to the regulator.

A regulator feeds the rate ΓS(d) forward. A jump in Γd reaches the generators only through the
slow integral action, so it is better to arrive at the forecast by a rate than by a jump:

    Γd(t) = p(t) − catch_up · (p(0) − Γd(0⁻)) · (1 − t)²,    0 < t < 1.

p is the day-ahead model plus a spline, such that its hourly means are the latest values and the
forecast. The state is the least change to the last one that gives this rate and level.
"""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import toeplitz

from exogrid.core.aliases import Array
from exogrid.identify.forecast._components import hourly_waves, waves_at
from exogrid.identify.forecast._filter import HOURS_AHEAD, RECENT, FilterRun
from exogrid.identify.forecast._projection import advance

_RIDGE = 0.01
_LEVEL_WEIGHT = 0.5
_PULL = 0.2  # towards the day-ahead state, each hour, so that corrections do not pile up


class _Gains(NamedTuple):
    from_hourly: Array
    from_state: Array
    from_jump: Array
    start_of_curve: Array
    output: Array
    flow: Array


def next_hour(
    run: FilterRun, forecast: Array, targets: Array, first: Array, rates: Array, catch_up: float
) -> Array:
    """One state for each row of the run. `targets` are the day-ahead states, `first` is d0."""
    gains = _gains(tuple(rates))
    hourly = np.hstack([sliding_window_view(run.filtered, RECENT), forecast])
    hourly -= targets @ hourly_waves(rates, np.arange(1 - RECENT, HOURS_AHEAD + 1)).T
    corrections, starts = hourly @ gains.from_hourly.T, hourly @ gains.start_of_curve
    # Each state is linear in how far the last one, run on for an hour, is from this hour's target.
    jumped = catch_up * gains.from_jump
    kept = (1 - _PULL) * gains.from_state
    carried = kept - np.outer(jumped, gains.output)
    states = targets + corrections + np.outer(starts, jumped) - targets @ carried.T
    states[0] = targets[0] + corrections[0] + kept @ (first - targets[0])
    step = carried @ gains.flow
    for last, state in pairwise(states):
        state += step @ last
    return states


@lru_cache(maxsize=64)
def _gains(rates: tuple[float, ...]) -> _Gains:
    """A ridge regression on the rate and the level at the Gauss points of the hour."""
    nodes, weights = np.polynomial.legendre.leggauss(3)
    t, root = (nodes[:, None] + 1) / 2, np.sqrt(weights / 2)[:, None]

    def weighted(level: Array, slope: Array) -> Array:
        return np.vstack([root * slope, _LEVEL_WEIGHT * root * level])

    nu, fading = np.array(rates), weighted(-((1 - t) ** 2), 2 * (1 - t))
    basis, identity = weighted(*waves_at(nu, t)), np.eye(1 + 2 * len(nu))
    gain = np.linalg.solve(basis.T @ basis + _RIDGE * identity, basis.T)
    return _Gains(
        from_hourly=gain @ weighted(*_spline(t)),
        from_state=identity - gain @ basis,
        from_jump=(gain @ fading)[:, 0],
        start_of_curve=_spline(0.0)[0],
        output=np.append(1.0, np.tile([1.0, 0.0], len(nu))),
        flow=advance(identity, nu, 1.0).T,
    )


def _spline(t: Array | float) -> tuple[Array, Array]:
    """The level and the slope at the times t of the next hour, per unit of each hourly mean.

    The curve is the derivative of the natural cubic spline through the means' running sums.
    scipy.interpolate has that spline, but is slow to import.
    """
    means = np.eye(RECENT + HOURS_AHEAD)
    continuity = toeplitz(np.pad([4.0, 1.0], (0, len(means) - 3)))
    slopes = np.linalg.solve(continuity, 6 * np.diff(means, axis=0))  # where the hours meet
    first, last = slopes[RECENT - 1 : RECENT + 1]
    level = means[RECENT] + first * (1 / 6 - (1 - t) ** 2 / 2) + last * (t**2 / 2 - 1 / 6)
    return level, first * (1 - t) + last * t
