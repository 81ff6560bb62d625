"""The Kalman filter behind every forecast: a regression whose coefficients drift.

    y(t) = Σ_j h_j(t) x_j(t) + noise,    x_j(t + 1) = a_j x_j(t) + w_j(t)

Each regressor h_j is a shape (flat, the daily profile, the weekend) times a sine or cosine. It is
the state-space form of a Gaussian process, so the cost is linear in the number of hours.
Time t counts hours from the end of the fit window, and y(t) is the mean over (t − 1, t].
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from exogrid._files import Record
from exogrid._jit import jit
from exogrid._typing import Array, IntArray

Shape = Literal["flat", "profile", "weekend", "sunday"]
WEEK = 168
RECENT = 4
# The covariance is rebuilt from the pattern of gaps over at most this many hours.
_LONGEST_HISTORY = 12 * WEEK


class Component(Record):
    """One term of the filter: `shape`, times a sinusoid if it has a period.

    Its coefficients start with the spread `sd`. Without `memory_h` they walk at random by `drift`
    a day. With it they revert to zero over that many hours, smoothly if they have a `rise_h`.
    """

    shape: Shape = "flat"
    period_h: PositiveFloat | None = None
    sd: NonNegativeFloat
    drift: NonNegativeFloat = 0.0
    memory_h: float | None = Field(default=None, ge=0.01, le=1e6)
    rise_h: float | None = Field(default=None, ge=0.01, le=1e6)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rise_h is not None and not self.rise_h < (self.memory_h or 0):
            raise ValueError("rise_h needs a longer memory_h")
        return self

    @property
    def size(self) -> int:
        """How many states it has."""
        return (2 if self.period_h else 1) * (2 if self.rise_h else 1)


class Prior(Record):
    """What is assumed of a series. Spreads are relative: scaling them all changes no forecast."""

    components: tuple[Component, ...] = Field(min_length=1, max_length=128)
    noise: PositiveFloat


class Calendar(Record):
    """The shapes that a series' components follow."""

    profile: tuple[float, ...] = Field(
        min_length=24, max_length=24, description="The mean day from 0 to 1, from time 0 on."
    )
    weekend_start_h: int = Field(ge=0, lt=WEEK, description="When the first weekend begins.")

    def shapes(self, t: IntArray) -> dict[Shape, Array]:
        """Each shape at the hours t. Days blend into each other over a few hours of the night."""
        since = (t - self.weekend_start_h + 24) % WEEK - 24.5
        saturday, sunday = (
            np.interp(since - day, (-3, 3, 21, 27), (0, 1, 1, 0)) for day in (0, 24)
        )
        return {
            "flat": np.ones(len(t)),
            "profile": np.array(self.profile)[t % 24],
            "weekend": saturday + sunday,
            "sunday": sunday - saturday,
        }


class Filter(Record):
    """A filter at one instant. The covariance does not depend on the values, so it is not stored."""

    prior: Prior
    calendar: Calendar
    time_h: int = Field(default=0, ge=0, description="Hours since the end of the fit window.")
    history_h: int = Field(default=0, ge=0, le=_LONGEST_HISTORY)
    gaps: tuple[tuple[NonNegativeInt, NonNegativeInt], ...] = Field(
        default=(), description="Runs of missing hours [start, stop) within the history."
    )
    state_mw: tuple[float, ...]
    recent_mw: tuple[float, ...] = Field(
        min_length=RECENT, max_length=RECENT, description="The last filtered hourly means."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        size = sum(component.size for component in self.prior.components)
        if len(self.state_mw) != size:
            raise ValueError(f"the filter has {size} states, not {len(self.state_mw)}")
        return self

    def history(self) -> Array:
        """Zero for each hour of the history that had a value, and NaN for the others."""
        pattern = np.zeros(self.history_h)
        for start, stop in self.gaps:
            pattern[start:stop] = np.nan
        return pattern


@dataclass(frozen=True)
class Track:
    """A run of the filter. Row 0 is its starting point, and row k follows k more hours."""

    prior: Prior
    calendar: Calendar
    first: int  # the time of row 0
    history: Array  # NaN for each hour before row 0 that was missing
    values: Array
    states: Array
    filtered: Array  # the filter's estimate of each hourly mean, from RECENT hours before row 1
    errors: Array  # one step ahead
    variances: Array  # of those errors, relative
    covariance: Array  # of the last row's state, relative

    def forecast(self, hours: int, rows: IntArray | slice = slice(None)) -> Array:
        """The expected means of the `hours` after each of the rows, shape (rows, hours)."""
        chosen = np.arange(len(self.states))[rows]
        t = self.first + np.arange(chosen[0] + 1, chosen[-1] + hours + 1)
        ahead = sliding_window_view(regressors(self.prior, self.calendar, t), hours, axis=0)
        decay = _dynamics(self.prior)[0][:, None] ** np.arange(1, hours + 1)
        ahead = ahead if len(ahead) == len(chosen) else ahead[chosen - chosen[0]]
        return np.einsum("kj,kjh,jh->kh", self.states[chosen], ahead, decay)

    def variance(self, hours: int) -> Array:
        """The relative variance of the forecast from the last row, for each hour ahead."""
        t = self.first + len(self.states) + np.arange(hours)
        blind, start = np.full(hours, np.nan), np.zeros(len(self.covariance))
        rows = regressors(self.prior, self.calendar, t)
        dynamics = _dynamics(self.prior)[:3]
        return _kalman(blind, rows, *dynamics, self.prior.noise, start, self.covariance.copy())[2]

    def surprise(self) -> float:
        """Twice the negative log likelihood an hour at the best overall scale, less a constant."""
        variances = self.variances[~np.isnan(self.errors)]
        scale = np.nanmean(self.errors**2 / self.variances)
        return float(np.log(scale + 1e-300) + np.log(variances).mean())

    def lasting(self, rates: Array) -> Array:
        """The part that never reverts, as a constant and the (cos, sin) pair of each rate."""
        return self.states @ lasting_map(self.prior, self.calendar, rates)

    def stop(self) -> Filter:
        """The filter at the last row."""
        missing = np.isnan(np.append(self.history, self.values)[-_LONGEST_HISTORY:])
        edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).tolist()
        return Filter(
            prior=self.prior,
            calendar=self.calendar,
            time_h=self.first + len(self.states) - 1,
            history_h=len(missing),
            gaps=tuple(zip(edges[::2], edges[1::2], strict=True)),
            state_mw=tuple(self.states[-1].tolist()),
            recent_mw=tuple(self.filtered[-RECENT:].tolist()),
        )


def start(prior: Prior, calendar: Calendar, values: Array, level: float | None = None) -> Track:
    """Filter a window. The first state is the level, which starts at the first value by default."""
    state = np.zeros(len(_dynamics(prior)[0]))
    state[0] = values[~np.isnan(values)][0] if level is None else level
    recent = np.full(RECENT, state[0])
    return _run(prior, calendar, -len(values), np.zeros(0), state, recent, values)


def resume(stored: Filter, values: Array) -> Track:
    """Filter the hourly values that follow a stored filter."""
    state, recent = np.array(stored.state_mw), np.array(stored.recent_mw)
    return _run(
        stored.prior, stored.calendar, stored.time_h, stored.history(), state, recent, values
    )


def regressors(prior: Prior, calendar: Calendar, t: IntArray) -> Array:
    """h(t), shape (hours, states)."""
    shapes = calendar.shapes(t)
    columns, waves = [], {}
    for part in prior.components:
        if part.period_h and part.period_h not in waves:
            waves[part.period_h] = hourly_waves(np.array([2 * np.pi / part.period_h]), t).T[1:]
        factors = waves[part.period_h] if part.period_h else (1.0,)
        for factor in factors:
            columns += [shapes[part.shape] * factor] * (2 if part.rise_h else 1)
    return np.ascontiguousarray(np.array(columns).T)


def hourly_waves(rates: Array, t: Array | IntArray) -> Array:
    """The means of 1, cos(νt), −sin(νt), ... over the hours that end at t, for each rate ν.

    These are the outputs of a constant block and of sinusoid blocks, per unit of state at t = 0.
    """
    angle, gain = np.outer(t - 0.5, rates), np.sinc(rates / (2 * np.pi))
    waves = np.ones((len(t), 1 + 2 * len(rates)))
    waves[:, 1::2], waves[:, 2::2] = gain * np.cos(angle), -gain * np.sin(angle)
    return waves


def lasting_map(prior: Prior, calendar: Calendar, rates: Array) -> Array:
    """The matrix from filter states to the block states, at time 0, of the part that lasts."""
    matrix = np.zeros((len(_dynamics(prior)[0]), 1 + 2 * len(rates)))
    at = 0
    for part in prior.components:
        if part.memory_h is None and part.period_h is None:
            week = np.arange(WEEK)
            shape, waves = calendar.shapes(week)[part.shape], hourly_waves(rates, week)
            daily = np.isclose(np.sin(12 * np.repeat(rates, 2)), 0) & (part.shape == "profile")
            kept = np.append(True, daily)
            matrix[at, kept] = shape @ waves[:, kept] / np.sum(waves[:, kept] ** 2, axis=0)
        elif part.memory_h is None and part.period_h and part.shape == "flat":
            for k in np.flatnonzero(np.abs(rates * part.period_h - 2 * np.pi) < 1e-9):
                matrix[at, 1 + 2 * k] = matrix[at + 1, 2 + 2 * k] = 1.0
        at += part.size
    return matrix


@lru_cache(maxsize=64)
def _dynamics(prior: Prior) -> tuple[Array, Array, Array, Array]:
    """The diagonal of A, the two diagonals of the process covariance, and the first covariance."""
    rows: list[tuple[float, ...]] = []
    for part in prior.components:
        variance = part.sd**2
        if part.memory_h is None:
            states = [(1.0, part.drift**2 / 24, 0.0, variance, 0.0)]
        elif part.rise_h is None:
            a = math.exp(-1 / part.memory_h)
            states = [(a, variance * (1 - a * a), 0.0, variance, 0.0)]
        else:  # an AR(2) process, as the sum of two AR(1) states that share one noise
            a, b = math.exp(-1 / part.memory_h), math.exp(-1 / part.rise_h)
            slow, fast, both = a * a / (1 - a * a), b * b / (1 - b * b), -a * b / (1 - a * b)
            q = variance / (slow + fast + 2 * both)
            states = [
                (a, q * a * a, -q * a * b, q * slow, q * both),
                (b, q * b * b, 0.0, q * fast, 0.0),
            ]
        rows += states * (2 if part.period_h else 1)
    decay, noise, link, first, first_link = np.array(rows).T.copy()
    beside = np.diag(first_link[:-1], 1)
    return decay, noise, link, np.diag(first) + beside + beside.T


def _run(
    prior: Prior,
    calendar: Calendar,
    first: int,
    history: Array,
    state: Array,
    recent: Array,
    values: Array,
) -> Track:
    *dynamics, initial = _dynamics(prior)
    covariance, known = initial.copy(), len(history)
    rows = regressors(prior, calendar, first + np.arange(1 - known, len(values) + 1))
    _kalman(history, rows[:known], *dynamics, prior.noise, np.zeros(len(state)), covariance)
    values = np.ascontiguousarray(values, dtype=float)
    states, errors, variances = _kalman(
        values, rows[known:], *dynamics, prior.noise, state, covariance
    )
    return Track(
        prior=prior,
        calendar=calendar,
        first=first,
        history=history,
        values=values,
        states=states,
        filtered=np.concatenate([recent, np.einsum("kj,kj->k", rows[known:], states[1:])]),
        errors=errors,
        variances=variances,
        covariance=covariance,
    )


@jit
def _kalman(
    y: Array, h: Array, a: Array, q: Array, link: Array, noise: float, x0: Array, p: Array
) -> tuple[Array, Array, Array]:
    """States from x0 on, one-step errors and their variances. Updates the covariance p in place."""
    n = len(a)
    states, errors, variances = np.empty((len(y) + 1, n)), y.copy(), np.empty(len(y))
    states[0] = x0
    gain, scaled = np.zeros(n), np.zeros(n)
    for t in range(len(y)):
        # The last hour's update of p is applied here, which saves one pass over the matrix.
        gain[:] = 0.0
        for i in range(n):
            row, a_i, scaled_i, h_i = p[i], a[i], a[i] * scaled[i], h[t, i]
            for j in range(n):
                row[j] = a[j] * (a_i * row[j] - scaled_i * scaled[j])
            row[i] += q[i]
            if i + 1 < n:
                row[i + 1] += link[i]
            if i > 0:
                row[i - 1] += link[i - 1]
            for j in range(n):
                gain[j] += h_i * row[j]
        variances[t] = noise * noise
        for j in range(n):
            states[t + 1, j] = a[j] * states[t, j]
            variances[t] += h[t, j] * gain[j]
            errors[t] -= h[t, j] * states[t + 1, j]
        scaled[:] = 0.0
        if not np.isnan(y[t]):
            root = math.sqrt(variances[t])
            for j in range(n):
                scaled[j] = gain[j] / root
                states[t + 1, j] += scaled[j] * errors[t] / root
    for i in range(n):
        for j in range(n):
            p[i, j] -= scaled[i] * scaled[j]
    return states, errors, variances
