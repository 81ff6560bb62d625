"""What is usual for a series, learnt from the days around each value, and runs of repeated values.

Every series here is evenly spaced, covers whole UTC days, and is NaN where it has no value.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from exogrid.core.aliases import Array

Mask: TypeAlias = NDArray[np.bool_]

_FEWEST_DAYS = 3
_FEWEST_HOURS = 6  # for a day to count
_DAYS_AT_ONCE = 64  # bounds the memory that sorting takes
_NO_STEP = 1e9  # larger than any change
_CHANCE = 1e-5  # a run of equal values that is less likely than this did not come by rounding


@dataclass(frozen=True)
class Reference:
    """The `reach` days before each day and, unless `causal`, the day and as many after it.

    A series has `per_hour` values an hour. So have the results, which are NaN where these days
    hold too little.
    """

    reach: int
    causal: bool
    per_hour: int = 1

    @property
    def per_day(self) -> int:
        return 24 * self.per_hour

    def by_hour(self, values: Array, quantile: float) -> Array:
        """A quantile of the values at the same time of day."""
        return self._across_days(values.reshape(-1, self.per_day), quantile, _FEWEST_DAYS).ravel()

    def daily_high(self, values: Array, rank: int, quantile: float, fewest: int = 0) -> Array:
        """A quantile of each day's `rank`-th highest hour. Rank 2 looks past an hour of spikes.

        It takes `fewest` days. By default that is three, or with hindsight the day itself.
        """
        fewest = fewest or (_FEWEST_DAYS if self.causal else 1)
        ordered = -np.sort(-values.reshape(-1, self.per_day), axis=1)[:, :: self.per_hour]
        high = np.where(np.isnan(ordered[:, _FEWEST_HOURS - 1]), np.nan, ordered[:, rank - 1])
        return self._across_days(high, quantile, fewest).repeat(self.per_day)

    def roughness(self, values: Array, rank: int) -> Array:
        """A usual day's `rank`-th largest change between neighbours."""
        return self.daily_high(abs(values - lagged(values)), rank, 0.5)

    def rounding(self, values: Array) -> Array:
        """The smallest change between neighbours, which is the step to which values are rounded."""
        step = abs(values - lagged(values))
        return -self.daily_high(-np.where(step == 0, _NO_STEP, step), 1, 1.0)

    def _across_days(self, daily: Array, quantile: float, fewest: int) -> Array:
        blank = np.full((self.reach, *daily.shape[1:]), np.nan)
        width = self.reach if self.causal else 2 * self.reach + 1
        nearby = sliding_window_view(np.concatenate([blank, daily, blank]), width, axis=0)
        days = _DAYS_AT_ONCE if daily.ndim > 1 else len(daily)
        parts = np.split(nearby[: len(daily)], range(days, len(daily), days))
        return np.concatenate([quantile_of_known(part, quantile, fewest) for part in parts])


def quantile_of_known(values: Array, quantile: float, fewest: int = 1) -> Array:
    """Along the last axis, without NaN and rounded down to a value. NaN if `fewest` are lacking."""
    ordered = np.sort(values, axis=-1)  # NaN sorts last
    count = np.isfinite(ordered).sum(axis=-1)
    place = (quantile * np.maximum(count - 1, 0)).astype(int)
    picked = np.take_along_axis(ordered, place[..., None], axis=-1)[..., 0]
    return np.where(count >= fewest, picked, np.nan)


def lagged(values: Array, steps: int = 1) -> Array:
    """The value `steps` earlier, or later if negative."""
    blank = np.full(abs(steps), np.nan)
    if steps > 0:
        return np.concatenate([blank, values])[: len(values)]
    return np.concatenate([values, blank])[-steps:]


def prominence(values: Array) -> Array:
    """How far each value stands above both neighbours (+) or below both (-); otherwise 0."""
    return lesser(values - lagged(values), values - lagged(values, -1))


def lesser(first: Array, second: Array) -> Array:
    """The one nearer to zero where the two agree in sign; otherwise 0."""
    return np.where(first * second > 0, np.sign(first) * np.minimum(abs(first), abs(second)), 0.0)


def repeated(values: Array, shortest: Array | float, reference: Reference) -> Mask:
    """The repeats in runs of `shortest` equal values or more that are not due to rounding.

    A series that is rounded to δ and typically moves by s in a step repeats itself with a chance
    of up to 2δ/s, so n equal values count only if (2δ/s)^(n-1) is negligible. A series that never
    moves is constant, not stuck. Without hindsight a run is masked from the value that proves it.
    """
    step = abs(values - lagged(values))
    place = np.arange(len(values))
    first = np.maximum.accumulate(np.where(step == 0, 0, place))
    length = place - first + 1 if reference.causal else np.bincount(first)[first]
    long_enough = (length >= shortest) & (step == 0)
    if not long_enough.any():
        return long_enough
    typical = reference.daily_high(np.where(step > 0, step, np.nan), _FEWEST_HOURS, 0.5)
    if reference.per_hour > 1:
        # Some feeds hold each reading for several steps, so a run must also be a long one for them.
        peak = np.fmax.reduce(values.reshape(-1, reference.per_day), axis=1)
        runs = np.where(values > peak.repeat(reference.per_day) / 2, place - first + 1, 1)
        usual = reference.daily_high(np.where(np.isnan(values), np.nan, runs), 1, 0.5)
        long_enough &= length > 2 * np.fmin(usual, usual[first])
        hourly = abs(values - lagged(values, reference.per_hour)) / np.sqrt(reference.per_hour)
        hourly[hourly == 0] = np.nan
        typical = np.fmin(typical, reference.daily_high(hourly, _FEWEST_HOURS, 0.5))
    chance = np.minimum(2 * reference.rounding(values) / typical, 0.9)
    # A run that outlasts the reference days is judged by what was known when it began.
    return long_enough & (np.fmin(chance, chance[first]) ** (length - 1) < _CHANCE)
