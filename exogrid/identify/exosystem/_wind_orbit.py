"""Closed orbits of the wind oscillator, the paper's equation (33), in the coordinates y = z/z*:

    y1' = κ y2 ln y2,    y2' = −κ y1 ln y1.

Everything here is for κ = 1. Another κ only rescales time, and reverses it if negative.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from exogrid.core.aliases import Array, ComplexArray
from exogrid.core.errors import InputError
from exogrid.core.jit import jit

ENERGY_LIMIT = 0.25
_MOST_SAMPLES = 1 << 14


class Orbit(NamedTuple):
    """y(t) = Re Σ series[m] exp(2πi m t/period)."""

    period: float
    series: ComplexArray  # (harmonics + 1, 2)


def wind_energy(state: ArrayLike) -> float:
    """The conserved g(y1) + g(y2), g(y) = y²(2 ln y − 1)/4 + 1/4. Orbits close below 1/4."""
    y = np.asarray(state, dtype=float)
    if not np.all(y > 0):
        return math.inf
    return float(np.sum(y**2 * (2 * np.log(y) - 1) / 4 + 0.25))


def wind_orbit(state: ArrayLike) -> Orbit:
    """The orbit with y(0) = state, to about 1e-11."""
    y1, y2 = (float(y) for y in np.asarray(state))
    if not wind_energy((y1, y2)) < ENERGY_LIMIT:
        raise InputError(
            f"The wind oscillator has no closed orbit through y = ({y1:g}, {y2:g}). Choose "
            "positive states with an energy under 1/4, such as y1 between 0 and 1.648 with y2 = 1."
        )
    if math.hypot(y1 - 1, y2 - 1) < 1e-6:  # the linearisation is exact to rounding
        first = complex(y1 - 1, 1 - y2)
        return Orbit(2 * math.pi, np.array([[1, 1], [first, 1j * first]]))
    count = 64
    while True:
        period, samples = _sample_orbit(y1, y2, count, max(2048 // count, 8))
        series = np.fft.rfft(samples, axis=0)[:-1] * (2 / count)
        series[0] /= 2
        kept = np.flatnonzero(np.abs(series).max(axis=1) > 1e-12)[-1] + 1
        if kept < 0.4 * count or count == _MOST_SAMPLES:
            return Orbit(period, series[: max(kept, 2)])
        count *= 2


@jit
def _step(y1: float, y2: float, h: float) -> tuple[float, float]:
    """One classical Runge-Kutta step."""
    p, q, sum1, sum2 = y1, y2, 0.0, 0.0
    for weight, ahead in ((1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)):
        k1, k2 = q * math.log(abs(q)), -p * math.log(abs(p))
        sum1 += weight * k1
        sum2 += weight * k2
        p, q = y1 + ahead * h * k1, y2 + ahead * h * k2
    return y1 + h * sum1 / 6, y2 + h * sum2 / 6


@jit
def _sample_orbit(y1: float, y2: float, count: int, substeps: int) -> tuple[float, Array]:
    """The period, and `count` evenly spaced states over it."""
    # A coarse lap, which ends once the angle about (1, 1) has turned fully, gives a first guess.
    p, q, turned, period = y1, y2, 0.0, 0.0
    while turned < 2 * math.pi:
        r, s = _step(p, q, 0.02)
        turn = math.atan2(
            (q - 1) * (r - 1) - (p - 1) * (s - 1), (p - 1) * (r - 1) + (q - 1) * (s - 1)
        )
        period += 0.02 * min(1.0, (2 * math.pi - turned) / turn)
        p, q, turned = r, s, turned + turn
    samples = np.empty((count, 2))
    v1, v2 = y2 * math.log(y2), -y1 * math.log(y1)
    for _ in range(8):  # Newton's method on the distance by which a lap misses its start
        p, q = y1, y2
        for i in range(count):
            samples[i, 0], samples[i, 1] = p, q
            for _ in range(substeps):
                p, q = _step(p, q, period / (count * substeps))
        late = ((p - y1) * v1 + (q - y2) * v2) / (v1 * v1 + v2 * v2)
        period -= late
        if abs(late) < 1e-12:
            break
    return period, samples
