"""What the filter assumes of a series: a regression whose coefficients drift.

    y(t) = Σ_j h_j(t) x_j(t) + noise,    x_j(t + 1) = a_j x_j(t) + w_j(t)

Each regressor h_j is a shape (flat, the daily profile, the weekend) times a sine or cosine.
Time t counts hours from the end of the fit window, and y(t) is the mean over (t − 1, t].
"""

import math
from functools import lru_cache
from typing import Literal, NamedTuple, Self, get_args

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from exogrid.core.aliases import Array, IntArray
from exogrid.core.files import Record
from exogrid.identify.forecast._local_time import LocalTime, Place, local_hours

Shape = Literal["flat", "profile", "spread", "weekend", "sunday", "friday", "monday"]
WEEK = 168


class Component(Record):
    """One term of the filter: `shape`, times a sinusoid if it has a period.

    Its coefficients start with the spread `sd`. Without `memory_h` they walk at random by `drift`
    a day. With it they revert to zero over that many hours, smoothly if they have a `rise_h`.
    """

    shape: Shape = "flat"
    period_h: float | None = Field(default=None, ge=2)
    sd: float = Field(ge=0, le=1e4)
    drift: float = Field(default=0.0, ge=0, le=1e4)
    memory_h: float | None = Field(default=None, ge=0.01, le=1e6)
    rise_h: float | None = Field(default=None, ge=0.01, le=1e6)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rise_h is not None and not self.rise_h < 0.99 * (self.memory_h or 0):
            raise ValueError("rise_h needs a longer memory_h")
        return self


class Prior(Record):
    """The terms and the white noise. Spreads are relative: scaling them all changes no forecast."""

    components: tuple[Component, ...] = Field(min_length=1, max_length=128)
    noise: PositiveFloat

    @property
    def size(self) -> int:
        """How many states it has."""
        return sum((2 if one.period_h else 1) * (2 if one.rise_h else 1) for one in self.components)


class Calendar(Record):
    """The shapes that a series' components follow. Days are listed from the time 0 on."""

    profile: tuple[float, ...] = Field(
        min_length=24, max_length=24, description="The mean day, scaled from 0 to 1."
    )
    spread: tuple[float, ...] = Field(
        min_length=24, max_length=24, description="How much each hour changes from day to day."
    )
    weekend_start_h: int = Field(ge=0, lt=WEEK, description="When the first weekend begins.")
    local: LocalTime | None = Field(
        default=None, description="For holidays and clock changes. Without it, all weeks are alike."
    )

    @property
    def place(self) -> Place | None:
        return self.local and Place.model_construct(
            country=self.local.country, zone=self.local.zone
        )


class Dynamics(NamedTuple):
    """A is diagonal, and the process covariance has one diagonal beside its main one."""

    decay: Array
    variance: Array
    link: Array
    first_covariance: Array
    shape: IntArray  # each state's column in `_shapes`
    wave: IntArray  # and in `hourly_waves` of these rates
    rates: tuple[float, ...]


def hourly_waves(rates: Array, t: Array | IntArray) -> Array:
    """The means of 1, cos(νt), −sin(νt), ... over the hours that end at t, for each rate ν.

    These are the outputs of a constant block and of sinusoid blocks, per unit of state at t = 0.
    """
    angle, gain = np.outer(t - 0.5, rates), np.sinc(rates / (2 * np.pi))
    waves = np.ones((len(t), 1 + 2 * len(rates)))
    waves[:, 1::2], waves[:, 2::2] = gain * np.cos(angle), -gain * np.sin(angle)
    return waves


@lru_cache(maxsize=64)
def waves_from(rates: tuple[float, ...], first: int, count: int) -> Array:
    """`hourly_waves` for `count` hours from `first` on. Most series ask for the same few."""
    return hourly_waves(np.array(rates), np.arange(first, first + count))


def waves_at(rates: Array, t: Array) -> tuple[Array, Array]:
    """The values of 1, cos(νt), −sin(νt), ... at the instants t, and their slopes."""
    cos, sin = np.cos(np.outer(t, rates)), np.sin(np.outer(t, rates))
    level, slope = np.zeros((2, len(t), 1 + 2 * len(rates)))
    level[:, 0], level[:, 1::2], level[:, 2::2] = 1.0, cos, -sin
    slope[:, 1::2], slope[:, 2::2] = -rates * sin, -rates * cos
    return level, slope


def regressors(system: Dynamics, calendar: Calendar, first: int, count: int) -> Array:
    """h(t) for `count` hours from `first` on, shape (count, states)."""
    t, waves = np.arange(first, first + count), waves_from(system.rates, first, count)
    shapes = _shapes(calendar).take(t % WEEK, axis=0)
    if calendar.local is not None and count:
        shift, shapes[:, 3:] = local_hours(calendar.local, calendar.weekend_start_h, first, count)
        if (moved := shift != 0).any():
            waves, at = waves.copy(), (t + shift)[moved]
            waves[moved] = hourly_waves(np.array(system.rates), at)
            for column, day in ((1, calendar.profile), (2, calendar.spread)):
                shapes[moved, column] = np.interp(at, np.arange(24), day, period=24)
    rows = shapes.take(system.shape, axis=1)
    rows *= waves.take(system.wave, axis=1)
    return rows


def lasting_map(system: Dynamics, calendar: Calendar, rates: Array) -> Array:
    """The matrix from filter states to the block states, at time 0, of the part that never reverts.

    A flat component is a block already. Of the others, blocks hold the mean day over a week.
    """
    is_flat, harmonics = system.shape == 0, rates * 12 / np.pi
    daily = np.append(True, np.repeat(np.abs(harmonics - harmonics.round()) < 1e-9, 2))
    waves = waves_from(tuple(rates), 0, WEEK) * daily
    plain = regressors(system, calendar.model_copy(update={"local": None}), 0, WEEK)
    matrix = plain.T @ waves / (np.sum(waves**2, axis=0) + ~daily)
    same = np.zeros((1 + 2 * len(system.rates), 1 + 2 * len(rates)))
    same[0, 0] = 1
    same[1::2, 1::2] = same[2::2, 2::2] = np.abs(np.subtract.outer(system.rates, rates)) < 1e-12
    matrix[is_flat] = same[system.wave[is_flat]]
    return matrix * (system.decay == 1)[:, None]


@lru_cache(maxsize=64)
def dynamics(prior: Prior) -> Dynamics:
    """The prior as arrays with one entry a state."""
    periods = list(dict.fromkeys(part.period_h for part in prior.components if part.period_h))
    rows: list[tuple[float, ...]] = []
    for part in prior.components:
        cosine = 1 + 2 * periods.index(part.period_h) if part.period_h else 0
        for wave in (cosine, cosine + 1) if part.period_h else (0,):
            rows += [(*state, get_args(Shape).index(part.shape), wave) for state in _process(part)]
    decay, variance, link, first, first_link, shapes, waves = np.array(rows).T.copy()
    beside = np.diag(first_link[:-1], 1)
    covariance, rates = np.diag(first) + beside + beside.T, tuple(2 * np.pi / p for p in periods)
    return Dynamics(decay, variance, link, covariance, shapes.astype(int), waves.astype(int), rates)


def _process(part: Component) -> list[tuple[float, ...]]:
    """For each state: a, its noise's variance and link to the next, and the same two at first."""
    variance = part.sd**2
    if part.memory_h is None:
        return [(1.0, part.drift**2 / 24, 0.0, variance, 0.0)]
    a = math.exp(-1 / part.memory_h)
    if part.rise_h is None:
        return [(a, variance * (1 - a * a), 0.0, variance, 0.0)]
    # An AR(2) process, as the sum of two AR(1) states that share one noise.
    b = math.exp(-1 / part.rise_h)
    slow, fast, both = a * a / (1 - a * a), b * b / (1 - b * b), -a * b / (1 - a * b)
    q = variance / (slow + fast + 2 * both)
    return [(a, q * a * a, -q * a * b, q * slow, q * both), (b, q * b * b, 0.0, q * fast, 0.0)]


@lru_cache(maxsize=64)
def _shapes(calendar: Calendar) -> Array:
    """One column a shape, over a week. Days blend into each other over a few hours of the night."""
    t = np.arange(WEEK)
    since = (t - calendar.weekend_start_h + 48) % WEEK - 48.5
    friday, saturday, sunday, monday = (
        np.interp(since - day, (-3, 3, 21, 27), (0, 1, 1, 0)) for day in (-24, 0, 24, 48)
    )
    days = np.array([calendar.profile, calendar.spread])[:, t % 24]
    return np.column_stack(
        [np.ones(WEEK), *days, saturday + sunday, sunday - saturday, friday, monday]
    )
