"""Block states under which Γd follows a forecast without ever jumping.

On a physical grid the area control error follows the error in the rate of Γd, and regulation
follows the error in its level. During each step, 0 < t < 1,

    Γd(t) = p(t) − (p(0) − Γd(0⁻)) · (1 − level_gain · s(t)),    s(t) = (1 − e⁻ᵗ)/(1 − e⁻¹).

p is the expected injection: the curve of `Signal.from_means` through the last two values and
the next three forecasts. That curve is linear in the values, so this is the best guess of the
real one. s is steepest at first, which costs less regulation than a straight line does for the
same control error. The state is the day-ahead state plus the least change that gives this rate.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from exogrid.core.aliases import Array
from exogrid.core.signals import Signal
from exogrid.identify.forecast._components import hourly_waves, waves_at

STENCIL = np.arange(-1, 4)  # the ends of the steps whose means give p, in steps from now
_RIDGE = 3e-4


class _Gains(NamedTuple):
    """The first two are changes of state that leave the output at t = 0 as it is."""

    from_means: Array
    from_error: Array
    start_of_curve: Array
    means: Array  # of the output over the stencil's steps, from the state
    start: Array
    end: Array


def hand_on(means: Array, base: Array, turns: Array, level_gain: float) -> Array:
    """One series' constant and sinusoid states at the start of each step, shaped like `base`.

    `means` are its values and forecasts on the stencil, `base` its day-ahead states, and `turns`
    the sinusoids' rates in radians a step. The output starts at p(0).
    """
    gains = _gains(tuple(turns))
    departure = means - base @ gains.means.T
    states = base + departure @ gains.from_means.T
    expected = base @ gains.start + departure @ gains.start_of_curve
    rises = states @ (gains.end - gains.start)
    share = level_gain * gains.from_error @ gains.end
    levels = expected.copy()
    for k in range(len(levels) - 1):
        levels[k + 1] = levels[k] + rises[k] + share * (expected[k] - levels[k])
    states += level_gain * np.outer(expected - levels, gains.from_error)
    states[:, 0] += levels - states @ gains.start
    return states


@lru_cache(maxsize=64)
def _gains(turns: tuple[float, ...]) -> _Gains:
    """A ridge regression on the rate at the Gauss points of the step."""
    nodes, weights = np.polynomial.legendre.leggauss(5)
    t, root, nu = (nodes + 1) / 2, np.sqrt(weights / 2)[:, None], np.array(turns)
    curve = Signal.from_means(np.eye(len(STENCIL)), 1.0, lead=2)
    _, slope = waves_at(nu, t)
    (start, end), _ = waves_at(nu, np.array([0.0, 1.0]))
    basis = root * slope
    gain = np.linalg.solve(basis.T @ basis + _RIDGE * np.eye(len(start)), (root * basis).T)
    rise = end - start  # which the ridge must not shrink, however slow the sinusoids are
    gain += np.outer(rise, weights / 2 - rise @ gain) / (rise @ rise + 1e-300)
    gain[0] -= start @ gain
    return _Gains(
        from_means=gain @ curve.rate()(t),
        from_error=gain @ np.exp(-t) / (1 - np.exp(-1)),
        start_of_curve=curve(0.0)[0],
        means=hourly_waves(nu, STENCIL),
        start=start,
        end=end,
    )
