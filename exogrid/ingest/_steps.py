"""Means over the intervals of a step, from rows of any length.

    mean over interval i = Σ overlap(row, i) · power(row) / Σ overlap(row, i)

The sums run over rows that have a value. An interval that they cover less than half of is missing.
Times and lengths are in seconds.
"""

import numpy as np
import pandas as pd

from exogrid.core.aliases import Array, IntArray
from exogrid.core.times import MINUTE, STEP_MINUTES, step_text

HOUR_S = 3600
_STEADY_RUN = 4  # so many equal gaps in a row are a step, and fewer are missing rows
_RARE = 0.01  # the share of a series that may be coarser than the rest without setting its step


def spell_step(seconds: float) -> str:
    return step_text(seconds / 60 * MINUTE)


def means(start: Array, length: Array, power: Array, step: int) -> pd.Series:
    """The means by the end of their interval. Every interval that has a row has an entry."""
    first = start // step
    count = (np.ceil((start + length) / step) - first).astype(np.int64)
    row = np.repeat(np.arange(len(start)), count)
    end = (first[row] + np.arange(len(row)) - (np.cumsum(count) - count)[row] + 1) * step
    weight = np.minimum((start + length)[row], end) - np.maximum(start[row], end - step)
    weight *= ~np.isnan(power[row])
    codes, ends = pd.factorize(end.astype(np.int64), sort=True)
    covered = np.bincount(codes, weight)
    mean = np.bincount(codes, weight * np.nan_to_num(power[row])) / np.maximum(covered, 1)
    return pd.Series(np.where(covered >= step / 2, mean, np.nan), ends)


def restep(values: pd.Series, own: int, step: int) -> pd.Series:
    """Means at the step `own` as means at `step`. For a finer step, each value is repeated."""
    if own == step:
        return values
    ends = values.index.to_numpy(float)
    return means(ends - own, np.full(len(ends), float(own)), values.to_numpy(float), step)


def own_step(lengths: Array) -> int:
    """The finest step that rows of these lengths can fill, apart from a rare longer one."""
    if not len(lengths):
        return 60
    distinct, counts = np.unique(lengths, return_counts=True)
    share = np.cumsum(distinct * counts) / lengths.sum()
    longest = distinct[np.searchsorted(share, 1 - _RARE)]
    return next((60 * minutes for minutes in STEP_MINUTES if 60 * minutes >= longest), HOUR_S)


def row_lengths(times: IntArray, filled: np.ndarray, marks: str) -> Array:
    """The length of each row's interval, from the spacing of stamps, which may change.

    A column that is filled at a longer step than its table's, up to an hour, has that step.
    """
    length = _spacing(times, marks)
    if 1 < filled.sum() < len(times):
        length[filled] = np.maximum(length[filled], _spacing(times[filled], marks, length[filled]))
    return length


def _spacing(times: IntArray, marks: str, fallback: Array | None = None) -> Array:
    if len(times) < 2:
        return np.full(len(times), float(HOUR_S))
    gaps = np.diff(times).astype(float)
    run = np.cumsum(np.diff(gaps, prepend=gaps[0]) != 0)
    steady = (np.bincount(run)[run] >= _STEADY_RUN) & (gaps <= HOUR_S)
    if fallback is not None and steady.mean() < 0.9:
        return fallback
    step = gaps
    if not steady.all():
        typical = min(float(np.quantile(gaps, 0.5, method="lower")), HOUR_S)
        step = pd.Series(np.where(steady, gaps, np.nan)).ffill().bfill().fillna(typical).to_numpy()
        if steady.mean() < 0.5 and (gaps % typical > 0).mean() > 0.25:  # stamps follow no step
            step = np.where(gaps <= min(_STEADY_RUN * typical, HOUR_S), gaps, typical)
    length = np.minimum(step, gaps)
    return np.r_[length, step[-1]] if marks == "start" else np.r_[step[0], length]
