"""The Kalman filter behind every forecast, for the model in `_components`.

It is the state-space form of a Gaussian process, so the cost is linear in the number of hours.
statsmodels has a general filter. This one uses the diagonal A, and costs n² a step, not n³.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from pydantic import Field, NonNegativeInt, model_validator

from exogrid.core.aliases import Array, IntArray
from exogrid.core.files import Record
from exogrid.core.jit import jit
from exogrid.identify.forecast._components import (
    WEEK,
    Calendar,
    Dynamics,
    Prior,
    dynamics,
    regressors,
)

RECENT, HOURS_AHEAD = 4, 5  # the filtered and the forecast hours that the observer uses
_LONGEST_HISTORY = 12 * WEEK


class Filter(Record):
    """A filter at one instant.

    Its covariance depends on which hours were missing and not on the values, so it is rebuilt
    from `gaps` over the last `history_h` hours, which is 12 weeks at most.
    """

    prior: Prior
    calendar: Calendar
    time_h: NonNegativeInt = Field(description="Hours since the end of the fit window.")
    history_h: int = Field(ge=0, le=_LONGEST_HISTORY)
    gaps: tuple[tuple[NonNegativeInt, NonNegativeInt], ...] = Field(
        description="Runs of missing hours [start, stop) within the history."
    )
    state_mw: tuple[float, ...]
    recent_mw: tuple[float, ...] = Field(
        min_length=RECENT, max_length=RECENT, description="The last filtered hourly means."
    )
    last_error_mw: float = Field(description="The latest one-step error, or 0 after a gap.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.state_mw) != self.prior.size:
            raise ValueError(f"the filter has {self.prior.size} states, not {len(self.state_mw)}")
        return self


@dataclass(frozen=True)
class FilterRun:
    """A run of the filter. Row 0 is its starting point, and row k follows k more hours."""

    origin: Filter
    system: Dynamics
    values: Array
    states: Array
    filtered: Array  # the estimate of each hourly mean, with the RECENT hours up to row 0 first
    errors: Array  # one step ahead, NaN where the value is missing
    variances: Array  # of those errors, relative
    covariance: Array  # of the last row's state, relative

    @property
    def times(self) -> IntArray:
        """The time of each row."""
        return self.origin.time_h + np.arange(len(self.states))

    @property
    def last_errors(self) -> Array:
        """The one-step error that led to each row, or 0."""
        return np.append(self.origin.last_error_mw, np.nan_to_num(self.errors))

    def forecast(self, hours: int, rows: IntArray | slice = slice(None)) -> Array:
        """The expected means of the `hours` after each of the rows, shape (rows, hours)."""
        t = self.times[rows]
        h = regressors(self.system, self.origin.calendar, t[0] + 1, t[-1] - t[0] + hours)
        ahead = sliding_window_view(h, hours, axis=0).transpose(0, 2, 1)
        ahead = ahead if len(ahead) == len(t) else ahead[t - t[0]]
        decay = self.system.decay ** np.arange(1, hours + 1)[:, None]
        return np.einsum("kj,khj,hj->kh", self.states[rows], ahead, decay)

    def misses(self, hours: int, rows: IntArray) -> Array:
        """The values less `forecast`, for rows that have so many hours after them."""
        return sliding_window_view(self.values, hours)[rows] - self.forecast(hours, rows)

    def variance(self, hours: int) -> Array:
        """The relative variance of the forecast from the last row, for each hour ahead."""
        return self.response(np.full(hours, np.nan)).variances

    def response(self, values: Array) -> "FilterRun":
        """What these values, added to those after the last row, would add to the run."""
        origin = _at_rest(self.origin.prior, self.origin.calendar, int(self.times[-1]))
        return _run(origin, self.system, values, self.covariance)

    def whitening(self, hours: int) -> Array:
        """The matrix that turns a row of forecast errors from the last row into one-step errors."""
        system, noise, at_rest = (
            self.system,
            self.origin.prior.noise,
            np.zeros(len(self.covariance)),
        )
        h = regressors(system, self.origin.calendar, self.times[-1] + 1, hours)
        model = h, system.decay, system.variance, system.link, noise, at_rest
        runs = (_kalman(y, *model, self.covariance.copy()) for y in np.eye(hours))
        return np.array([errors for _, errors, _ in runs])

    def filled(self) -> Array:
        """The values, with the filter's forecast for each that is missing."""
        return np.where(np.isnan(self.values), self.filtered[RECENT:], self.values)

    def surprise(self, hours: slice = slice(None)) -> float:
        """Twice the negative log likelihood an hour, at the best scale and less a constant.

        The errors are taken as Laplace, not normal, so that a few bad values do not decide it.
        """
        seen = ~np.isnan(self.errors[hours])
        errors, variances = self.errors[hours][seen], self.variances[hours][seen]
        scale = np.mean(np.abs(errors) / np.sqrt(variances)) ** 2
        return float(np.log(scale + 1e-300) + np.log(variances).mean())

    def stop(self) -> Filter:
        """The filter at the last row."""
        missing = np.isnan(np.append(_history(self.origin), self.values)[-_LONGEST_HISTORY:])
        edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).tolist()
        return Filter(
            prior=self.origin.prior,
            calendar=self.origin.calendar,
            time_h=int(self.times[-1]),
            history_h=len(missing),
            gaps=tuple(zip(edges[::2], edges[1::2], strict=True)),
            state_mw=tuple(self.states[-1].tolist()),
            recent_mw=tuple(self.filtered[-RECENT:].tolist()),
            last_error_mw=self.last_errors[-1],
        )


def start(prior: Prior, calendar: Calendar, values: Array, level: float | None = None) -> FilterRun:
    """Filter a window. The first state is the level, which starts at the first value by default."""
    first = float(values[~np.isnan(values)][0]) if level is None else level
    return resume(_at_rest(prior, calendar, -len(values), first), values)


def resume(origin: Filter, values: ArrayLike = ()) -> FilterRun:
    """Filter the hourly values, NaN where missing, that follow a stored filter."""
    system = dynamics(origin.prior)
    covariance = _covariance(origin) if origin.history_h else system.first_covariance
    return _run(origin, system, values, covariance)


def _at_rest(prior: Prior, calendar: Calendar, time_h: int, level: float = 0.0) -> Filter:
    """A filter that has seen nothing. Its time may be negative, which no stored filter's is."""
    return Filter.model_construct(
        prior=prior,
        calendar=calendar,
        time_h=time_h,
        history_h=0,
        gaps=(),
        state_mw=(level,) + (0.0,) * (prior.size - 1),
        recent_mw=(level,) * RECENT,
        last_error_mw=0.0,
    )


@lru_cache(maxsize=64)
def _covariance(stored: Filter) -> Array:
    """Kept, since the corrections, the observer and the bands all resume the same filter."""
    origin = _at_rest(stored.prior, stored.calendar, stored.time_h - stored.history_h)
    return resume(origin, _history(stored)).covariance


def _run(origin: Filter, system: Dynamics, values: ArrayLike, covariance: Array) -> FilterRun:
    y, covariance = np.array(values, dtype=float), covariance.copy()
    h = regressors(system, origin.calendar, origin.time_h + 1, len(y))
    model = h, system.decay, system.variance, system.link, origin.prior.noise
    states, errors, variances = _kalman(y, *model, np.array(origin.state_mw), covariance)
    filtered = np.append(origin.recent_mw, np.einsum("kj,kj->k", h, states[1:]))
    return FilterRun(origin, system, y, states, filtered, errors, variances, covariance)


def _history(stored: Filter) -> Array:
    """Zero for each hour of the history that had a value, and NaN for the others."""
    pattern = np.zeros(stored.history_h)
    for begin, end in stored.gaps:
        pattern[begin:end] = np.nan
    return pattern


@jit
def _kalman(
    y: Array, h: Array, a: Array, q: Array, link: Array, noise: float, x0: Array, p: Array
) -> tuple[Array, Array, Array]:
    """States from x0 on, one-step errors and their variances. Updates the covariance p in place."""
    n = len(a)
    states, errors, variances = np.empty((len(y) + 1, n)), y.copy(), np.empty(len(y))
    for j in range(n):  # assigning the whole row would add seconds of compiling
        states[0, j] = x0[j]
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
