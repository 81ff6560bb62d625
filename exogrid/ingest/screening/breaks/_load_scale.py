"""Breaks in the scale of load: a jump within one hour, after which the level stays changed.

Weather can double a load, but takes days over it. So the height of a value says little, and a
break ends with a jump back, not when the seasons have made its level look familiar.
"""

from collections.abc import Iterator

import numpy as np

from exogrid.core.aliases import Array, IntArray
from exogrid.ingest.screening._load import jump_limit, stuck_load
from exogrid.ingest.screening._reference import Mask, Reference, lagged, lesser, quantile_of_known
from exogrid.ingest.screening.breaks._break import Break, likely_factor

_RISE = 0.7  # of the jump limit, as load is shed within an hour but never comes on so fast
_GROSS = np.log(8)  # no season hides such a factor
_RECOVERY_HOURS = 72
_WEEK = 168


def load_scale_breaks(load: Array, start: int, shifted: Mask) -> Iterator[Break]:
    """Breaks that begin at `start` or later. Where `shifted`, a moved clock explains a jump."""
    reference = Reference(14, causal=True)
    y = np.log(np.where(load > 0, load, np.nan))
    stuck = stuck_load(y, Reference(14, causal=False))  # in MW, a smaller unit would look flat
    y[stuck | np.roll(stuck, -1)] = np.nan
    usual = np.nan_to_num(reference.by_hour(y - lagged(y), 0.5)).reshape(-1, 24)
    r = y - np.cumsum(usual - usual.mean(axis=1, keepdims=True))
    hours = np.flatnonzero(np.isfinite(y))
    gap = np.minimum(np.diff(hours, prepend=0) ** 0.25, 2.5)
    limit = np.where(shifted, np.log(3), jump_limit(r, reference))[hours] * gap
    steps = r[hours] - lagged(r[hours])
    weekly, sound = (y - _on_earlier_weeks(y))[hours], y.copy()
    jumps = lesser(steps, y[hours] - lagged(y[hours]))
    # The first working morning after a holiday is steep for its week, but not for its weekday.
    unusual = weekly - lagged(weekly)
    jumps = np.where(np.isnan(unusual), jumps, lesser(jumps, unusual))
    for k in np.flatnonzero((jumps > _RISE * limit) | (jumps < -limit)).tolist():
        lasting = _change(r[hours], k, 24)
        if hours[k] < start or lasting / steps[k] < 0.5 or _change(r[hours], k, 3) / steps[k] < 0.5:
            continue
        if len(soon := steps[k + 1 : k + 13]) and np.median(abs(soon)) > limit[k] / 3:
            continue  # noise
        size = steps[k] if abs(steps[k] - lasting) < 0.3 else lasting
        if abs(size) > _GROSS:
            back = _familiar_again(y[hours], k, size)
        elif abs(np.median(weekly[k : k + 24])) < abs(np.median(weekly[max(k - 6, 0) : k])) / 2:
            continue  # a return to the familiar level, from a fault that had passed
        else:
            back = _jump_back(r[hours], k, size, limit)
            if size < 0 and _recovers(y, r, hours[max(k - 6, 0) : back], hours[k], size):
                continue
        stop = None if back is None else int(hours[back])
        yield Break(int(hours[k]), stop, likely_factor(np.exp(size), 0.04 * abs(size)))
        if stop is None:
            return
        start = stop + 1
        sound[hours[k] : stop] = np.nan
        weekly = (y - _on_earlier_weeks(sound))[hours]


def _on_earlier_weeks(y: Array) -> Array:
    """The median at this hour of the last three weeks, or NaN if fewer than two have it."""
    weeks = np.stack([lagged(y, count * _WEEK) for count in (1, 2, 3)], axis=1)
    return quantile_of_known(weeks, 0.5, fewest=2)


def _change(level: Array, k: int, count: int, since: int = 0) -> float:
    """The median of `count` values from k on, less that of as many before."""
    return float(np.median(level[k : k + count]) - np.median(level[max(k - count, since) : k]))


def _familiar_again(y: Array, onset: int, size: float) -> int | None:
    before, near = np.median(y[max(onset - 24, 0) : onset]), min(abs(size) / 2, 1.2)
    for k in onset + 1 + np.flatnonzero(abs(y[onset + 1 :] - before) < near):
        if abs(np.median(y[k : k + 6]) - before) < near:
            return int(k)
    return None


def _jump_back(r: Array, onset: int, size: float, limit: Array) -> int | None:
    """Where lasting jumps cancel the one at `onset` or, within a week, regain the old level."""
    steps, offset, before = r - lagged(r), size, np.median(r[max(onset - 3, 0) : onset])
    for k in np.flatnonzero(abs(steps) > np.minimum(0.6 * abs(size), limit)).tolist():
        if k > onset and _change(r, k, 5, onset) / steps[k] > 0.5:
            is_jump, near = abs(steps[k]) > limit[k], 0.4 * abs(size)
            regained = is_jump and k < onset + _WEEK and abs(r[k] - before) < near
            if regained or abs(offset + steps[k]) < near:
                return int(k)
            offset += steps[k] if is_jump else 0
    return None


def _recovers(y: Array, r: Array, hours: IntArray, onset: int, size: float) -> bool:
    """Whether a fall is made up by degrees within days, as after a real outage."""
    before = np.median(r[hours[hours < onset]])
    after = hours[(hours > onset) & (hours < onset + _RECOVERY_HOURS)]
    # A Monday also makes up for a fall on a Sunday, but not against the Monday before.
    lack = np.fmin(r[after] - before, (y - lagged(y, _WEEK))[after])
    return bool(np.count_nonzero(lack > size / 4) >= 3)
