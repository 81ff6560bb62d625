"""Sinusoids of unknown frequency: y(t) = c + Σ A cos(νt + φ), as hourly means.

Each new frequency starts at the highest peak of the residual's periodogram. Variable projection
then refines all of them together, with the amplitudes and phases solved for at every step.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from exogrid.core.aliases import Array
from exogrid.identify.families._uncertainty import amplitude_spreads, sandwich
from exogrid.identify.forecast._components import hourly_waves
from exogrid.identify.forecast._projection import excursion
from exogrid.identify.forecast._validation import HoldOut, simplest

_FASTEST = 0.99 * np.pi  # rad/h: hourly means say nothing of a period under 2 h
_PADDING = 8
_CHANCE = 4.5  # standard errors: the highest periodogram peak of pure noise seldom reaches it
_MOST = 12
_EXACT = 1e-7  # a residual this small beside the data's range is rounding


@dataclass(frozen=True)
class Sinusoids:
    """Rates in rad/h, and the block states at the time 0."""

    rates: Array
    state: Array

    def output(self, t: Array) -> Array:
        """The means over the hours that end at t."""
        return hourly_waves(self.rates, t) @ self.state

    def linearised(self, t: Array) -> tuple[Array, Array]:
        """The output, and its Jacobian by the state and then the rates."""
        waves = hourly_waves(self.rates, t)
        return waves @ self.state, np.hstack([waves, _by_rate(t, waves, self)])


def peaks(t: Array, residuals: Array, count: int = 1) -> Array:
    """The rates of the periodogram's highest peaks, for values at whole hours t."""
    index = np.rint(t - t[0]).astype(int)
    series = np.bincount(index, residuals - residuals.mean())
    size = 1 << int(np.ceil(np.log2(_PADDING * len(series))))
    rates = 2 * np.pi * np.fft.rfftfreq(size)
    power = np.abs(np.fft.rfft(series, size)) * (rates >= slowest(t)) * (rates <= _FASTEST)
    summit = (power >= np.roll(power, 1)) & (power >= np.roll(power, -1))
    return np.maximum(rates[np.argsort(-power * summit, kind="stable")[:count]], slowest(t))


def slowest(t: Array) -> float:
    """The lowest rate of which the hours t hold half a cycle."""
    return float(np.pi / (t[-1] - t[0] + 1))


def choose_sinusoids(t: Array, held: HoldOut) -> Sinusoids:
    """Add sinusoids one by one. Keep the fewest that validate within 0.5% of the best."""
    known = np.flatnonzero(~np.isnan(held.values[: held.split]))
    y, fit = held.values[known], Sinusoids(np.zeros(0), np.array([held.values[known].mean()]))
    trials, scores, last_spread = [], [], np.inf
    while True:
        output, jacobian = fit.linearised(t)
        trials.append(fit)
        scores.append(
            held.rolling_errors(output, jacobian).sum() if is_physical(fit, y) else np.inf
        )
        residuals, best = y - output[known], simplest(scores, 0.005)
        stalled = len(scores) - best > 2 and residuals.std() > 0.85 * last_spread
        full = len(fit.rates) >= min(_MOST, len(y) // 8)
        if stalled or full or residuals.std() <= _EXACT * np.ptp(y):
            return trials[best]
        rates, last_spread = np.append(fit.rates, peaks(t[known], residuals)), residuals.std()
        fit = refine(t[known], y, rates, tolerance=1e-2)


def is_physical(fit: Sinusoids, y: Array) -> bool:
    """False if blocks nearly cancel over the window, and so would swing far outside it later."""
    return bool(not len(fit.rates) or excursion(fit.state, y.mean()) <= 2 * np.ptp(y))


def refine(t: Array, y: Array, rates: Array, tolerance: float = 1e-10) -> Sinusoids:
    """Gauss-Newton on the rates alone, with Kaufman's Jacobian, until the cost stops falling."""
    fit, residuals, step = _project(t, y, rates)
    for _ in range(40):
        cost = residuals @ residuals
        # A step of more than half a cycle over the window would leave the peak.
        step *= slowest(t) / max(np.abs(step).max(initial=0), slowest(t))
        for length in (1.0, 0.3, 0.1):
            moved = np.clip(fit.rates + length * step, slowest(t), _FASTEST)
            trial, left, next_step = _project(t, y, moved)
            if left @ left < cost:
                fit, residuals, step = trial, left, next_step
                break
        if residuals @ residuals >= (1 - tolerance) * cost:
            break
    return fit


def finish(t: Array, values: Array, rates: Array) -> tuple[Sinusoids, Array]:
    """The final fit from these rates, slowest first, and the covariance of (state, rates).

    Sinusoids that the data does not support are dropped. A rate that cannot be told from a daily
    harmonic becomes that harmonic, so that series share it.
    """
    seen = ~np.isnan(values)
    while True:
        fit = refine(t[seen], values[seen], np.sort(rates))
        output, jacobian = fit.linearised(t)
        covariance = sandwich(jacobian, values - output)
        spread, size = np.sqrt(np.abs(np.diag(covariance))), len(fit.state)
        amplitudes = np.hypot(fit.state[1::2], fit.state[2::2])
        noise = amplitude_spreads(fit.state, covariance) + _EXACT * np.ptp(values[seen])
        supported = len(rates) <= 1 or min(amplitudes / noise) > _CHANCE
        if supported and is_physical(fit, values[seen]):
            break
        rates = np.delete(fit.rates, np.argmin(amplitudes / noise))
    daily = np.maximum(np.rint(fit.rates * 12 / np.pi), 1) * np.pi / 12
    near = np.abs(fit.rates - daily) < np.minimum(3 * spread[size:] + 1e-9, slowest(t) / 10)
    snapped, _, _ = _project(t[seen], values[seen], np.where(near, daily, fit.rates))
    return snapped if is_physical(snapped, values[seen]) else fit, covariance


def _project(t: Array, y: Array, rates: Array) -> tuple[Sinusoids, Array, Array]:
    """The best fit at these rates, its residuals, and the Gauss-Newton step in the rates."""
    waves = hourly_waves(rates, t)
    ridge = 1e-12 * len(t) * np.eye(waves.shape[1])
    normal = cho_factor(waves.T @ waves + ridge, check_finite=False)
    state = cho_solve(normal, waves.T @ (y - y.mean()), check_finite=False)
    state[0] += y.mean()
    fit, residuals = Sinusoids(rates, state), y - waves @ state
    slopes = _by_rate(t, waves, fit)
    slopes -= waves @ cho_solve(normal, waves.T @ slopes, check_finite=False)
    return fit, residuals, np.linalg.lstsq(slopes.T @ slopes, slopes.T @ residuals)[0]


def _by_rate(t: Array, waves: Array, fit: Sinusoids) -> Array:
    """∂y/∂ν, apart from the slight change in the hourly mean's gain, which the states absorb."""
    quadrature = waves[:, 2::2] * fit.state[1::2] - waves[:, 1::2] * fit.state[2::2]
    return (t[:, None] - 0.5) * quadrature
