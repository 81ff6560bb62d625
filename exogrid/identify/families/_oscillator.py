"""Fit the paper's wind oscillator (33) to data: P(t) = offset + gain · y1(t), as hourly means.

An orbit is named by its peak, the largest y1 on it. The unknowns are the peak, the fundamental
rate (whose sign is that of κ), the phase, the gain and the offset. The gain is the paper's z*, so
it is positive.
"""

import math
from dataclasses import astuple, dataclass
from functools import lru_cache

import numpy as np

from exogrid.core.aliases import Array
from exogrid.identify.exosystem._wind_orbit import Orbit, wind_energy, wind_orbit
from exogrid.identify.families._free import peaks, slowest
from exogrid.identify.families._records import Estimate, PaperForm
from exogrid.identify.families._uncertainty import estimate, sandwich

# Orbits close up to a peak of √e = 1.6487. Below the lower limit they are sinusoids to 1%.
_PEAKS = (1.02, 1.645)
_FIRST_PEAKS = (1.1, 1.35, 1.55, 1.63)


@dataclass(frozen=True)
class Oscillator:
    """y1 is at its peak when rate · t + phase is a multiple of 2π."""

    peak: float
    rate: float
    phase: float
    gain: float
    offset: float

    @property
    def kappa(self) -> float:
        """κ, per hour."""
        return self.rate * _orbit(self.peak).period / (2 * math.pi)

    @property
    def state(self) -> tuple[float, float]:
        """y at the time 0."""
        series = _orbit(self.peak).series
        y1, y2 = (np.exp(1j * self.phase * np.arange(len(series))) @ series).real
        return float(y1), float(y2)

    def output(self, t: Array) -> Array:
        """The means over the hours that end at t."""
        return self.offset + self.gain * _hourly_y1(t, self.peak, self.rate, self.phase)

    def neighbours(self) -> list["Oscillator"]:
        """This oscillator with a small step in each parameter, for derivatives."""
        steps = np.diag([1e-6, 1e-8, 1e-6, self.gain, self.gain + abs(self.offset)])
        return [Oscillator(*(astuple(self) + step)) for step in steps]

    def linearised(self, t: Array) -> tuple[Array, Array]:
        """The output, and its change from this oscillator to each of its neighbours."""
        output = self.output(t)
        return output, np.array([near.output(t) - output for near in self.neighbours()]).T

    def paper_form(self) -> PaperForm:
        """The same trajectory in the paper's variables, z = gain · y."""
        z1, z2 = (self.gain * y for y in self.state)
        return PaperForm(
            kappa_per_h=self.kappa,
            h=math.log(self.gain),
            s=0.0,
            z0_mw=self.offset,
            z1_mw=z1,
            z2_mw=z2,
        )


def fit_oscillator(t: Array, values: Array, tolerance: float = 1e-12) -> Oscillator:
    """Least squares at whole hours t, from the best of a few starts at the periodogram's peaks."""
    from scipy.optimize import least_squares

    t, y = t[~np.isnan(values)], values[~np.isnan(values)]
    middle = t.mean()  # the phase there is nearly independent of the rate
    span = np.ptp(y) or 1.0

    def linear(x: Array) -> tuple[float, float, Array]:
        """The best gain and offset for an orbit, and the residuals."""
        peak, rate, phase = x
        wave = _hourly_y1(t - middle, peak, rate, phase)
        centred = wave - wave.mean()
        # An orbit of which the data shows only a sliver must not swing far outside it later.
        series = _orbit(peak).series[:, 0]
        swing = np.ptp(np.fft.irfft(series, 64 + 2 * len(series), norm="forward")) / 2
        gain = np.clip(centred @ y / (centred @ centred + 1e-30), 1e-9 * span, 1.9 * span / swing)
        offset = y.mean() - gain * wave.mean()
        return gain, offset, (y - offset - gain * wave) / span

    def cost(x: Array) -> float:
        return float(np.sum(linear(x)[2] ** 2))

    def polish(x: Array) -> Array:
        low, high = sorted(np.sign(x[1]) * np.array([slowest(t), np.pi]))
        bounds = np.array([[_PEAKS[0], low, -np.inf], [_PEAKS[1], high, np.inf]])
        return least_squares(
            lambda x: linear(x)[2],
            np.clip(x, *bounds),
            bounds=bounds,
            x_scale=[0.1, 0.3 * slowest(t), 0.3],
            ftol=tolerance,
            xtol=1e-13,
            gtol=1e-15,
            max_nfev=50,
        ).x

    starts = []
    for rate in np.outer(peaks(t, y, 2), [1, -1]).ravel():
        seen = np.angle((y - y.mean()) @ np.exp(-1j * rate * (t - middle - 0.5)))
        for peak in _FIRST_PEAKS:
            starts.append(np.array([peak, rate, seen - np.angle(_orbit(peak).series[1, 0])]))
    starts.sort(key=cost)
    # The two signs of κ differ only in the harmonics, which a rough start does not tell apart.
    best = (next(x for x in starts if x[1] * sign > 0) for sign in (1, -1))
    peak, rate, phase = x = min(map(polish, best), key=cost)
    gain, offset, _ = linear(x)
    phase = math.remainder(phase - rate * middle, 2 * math.pi)
    return Oscillator(float(peak), float(rate), phase, float(gain), float(offset))


def oscillator_estimates(fit: Oscillator, t: Array, values: Array) -> tuple[Estimate, ...]:
    """By the delta method. Intervals are wide for a small orbit, which is nearly a sinusoid."""

    def reported(at: Oscillator) -> Array:
        period, energy = 2 * math.pi / abs(at.rate), wind_energy((at.peak, 1.0))
        return np.array([at.kappa, period, energy, at.phase, at.gain, at.offset])

    output, jacobian = fit.linearised(t)
    change = np.array([reported(near) - reported(fit) for near in fit.neighbours()]).T
    spread = np.sqrt(np.abs(np.diag(change @ sandwich(jacobian, values - output) @ change.T)))
    labels = [
        ("kappa", "1/h", -np.inf),
        ("period", "h", 0),
        ("energy", "1", 0),
        ("phase", "rad", -np.inf),
        ("gain", "MW", 0),
        ("offset", "MW", -np.inf),
    ]
    return tuple(
        estimate(name, unit, value, sd, least)
        for (name, unit, least), value, sd in zip(labels, reported(fit), spread, strict=True)
    )


@lru_cache(maxsize=64)
def _orbit(peak: float) -> Orbit:
    return wind_orbit((peak, 1.0))


def _hourly_y1(t: Array, peak: float, rate: float, phase: float) -> Array:
    series = _orbit(peak).series[:, 0]
    means = series * np.sinc(np.arange(len(series)) * rate / (2 * np.pi))
    means = means[: np.flatnonzero(np.abs(means) > 1e-10)[-1] + 1]
    return np.polynomial.polynomial.polyval(np.exp(1j * (rate * (t - 0.5) + phase)), means).real
