"""Screening of load, which is positive, smooth and never still.

A real extreme builds up over hours, whereas a fault arrives within one. So the rules look at how
a value was reached, and hardly at how high it is. They work on y = ln(load) and on its anomaly
r = y - (the median of y at that time on nearby days).
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from exogrid.core.aliases import Array
from exogrid.ingest.screening._glitches import glitches
from exogrid.ingest.screening._reference import (
    Mask,
    Reference,
    lagged,
    lesser,
    prominence,
    repeated,
)

_REACH_DAYS = 14
_STUCK_VALUES = 4
_STUCK_HOURS = 1 / 3
_FLAT_HOURS = 10
_FLAT_BAND = 0.1  # of a brisk hourly step
_RANGE = np.log(3)
_JUMP = 0.22  # Texas shed load by 0.16 in one hour of February 2021, and that was real
_JUMP_ROUGHNESS = 7  # a rough series must jump by this many of its own large steps
_JUMP_UNKNOWN = 0.5  # for a series whose roughness is not known yet
_LONGEST_HOURS = 168  # of a fault whose end is seen
_DOUBT_HOURS = 12  # after which a new level is believed; four times as long for a double jump


def load_faults(load: Array, per_hour: int, causal: bool) -> Iterator[tuple[str, Mask]]:
    """Each rule's reason and the values that it masks. Later rules do not see those values."""
    reference = Reference(_REACH_DAYS, causal, per_hour)
    yield "zero", load == 0
    yield "negative", load < 0
    load = np.where(load > 0, load, np.nan)

    stuck = stuck_load(load, reference)
    yield "stuck", stuck
    y = np.log(np.where(stuck, np.nan, load))

    r = y - _usual(y, reference)
    far = abs(r) > np.fmax(_RANGE, 3 * reference.daily_high(abs(r), 2, 0.5))
    yield "out of range", far
    y[far] = r[far] = np.nan

    jump = jump_limit(r, reference)
    away = _excursions(y, r, jump, reference)
    if not causal:
        y[away] = r[away] = np.nan
        # Seen backwards, a fault that was under way when the data began also starts with a jump.
        away |= _excursions(y[::-1], r[::-1], jump[::-1], reference)[::-1]
        y[away] = r[away] = np.nan
        away |= _lone_spikes(y, r, jump / 2)
    if per_hour > 1:
        least = (_JUMP if causal else _JUMP / 2) / per_hour**0.25
        away |= glitches(np.where(away, np.nan, y), least, reference)
    yield "spike", away


def stuck_load(load: Array, reference: Reference) -> Mask:
    """The values that repeat an earlier one, exactly or all but."""
    shortest = max(_STUCK_VALUES, _STUCK_HOURS * reference.per_hour)
    return repeated(load, shortest, reference) | _flat(load, reference)


def jump_limit(r: Array, reference: Reference) -> Array:
    """The largest step of the anomaly that can be real."""
    roughness = reference.roughness(r, 3)
    return np.where(roughness >= 0, np.maximum(_JUMP, _JUMP_ROUGHNESS * roughness), _JUMP_UNKNOWN)


def _usual(y: Array, reference: Reference) -> Array:
    """The median at this time of day or, where days are too few, of all hours nearby."""
    usual = reference.by_hour(y, 0.5)
    if np.isnan(usual[np.isfinite(y)]).any():
        nearby = pd.Series(y).rolling(
            4 * reference.per_day, min_periods=1, center=not reference.causal
        )
        usual = np.where(np.isnan(usual), nearby.median(), usual)
    return usual


def _flat(load: Array, reference: Reference) -> Mask:
    """Hours that barely move, as in a regional sum whose largest member is stuck."""
    step = abs(load - lagged(load, reference.per_hour))
    repeats = (_FLAT_HOURS - 1) * reference.per_hour
    recent = pd.Series(load).rolling(repeats + 1)
    band = _FLAT_BAND * reference.daily_high(step, 6, 0.75)
    spread = (recent.max() - recent.min()).to_numpy()
    ends = (spread > 0) & (spread < band)
    if reference.causal:
        return ends
    return pd.Series(ends[::-1]).rolling(repeats, min_periods=1).max().to_numpy()[::-1] > 0


def _excursions(y: Array, r: Array, jump: Array, reference: Reference) -> Mask:
    """Values from a jump away from the familiar level until the load is back."""
    hour, day = reference.per_hour, reference.per_day
    away = np.zeros(len(y), dtype=bool)
    known = np.flatnonzero(np.isfinite(y))
    # The load may drift further over a gap, and a step that is usual at this hour is no jump.
    allowed = jump[known[1:]] * np.clip(np.sqrt(np.diff(known) / hour), 1, 2.5)
    jumps = abs(lesser(np.diff(y[known]), np.diff(r[known]))) > allowed

    def strangeness(at: int) -> float:
        sound = at >= day and not away[at - day]
        return float(np.fmin(abs(r[at]), abs(r[at] - r[at - day]) if sound else np.nan))

    for k in np.flatnonzero(jumps):
        before, first = known[k], known[k + 1]
        if away[before] or away[first] or strangeness(first) <= strangeness(before):
            continue
        recent = known[max(k - 4, 0) : k + 1]
        if abs(r[first] - np.median(r[recent[~away[recent]]])) < 0.75 * jump[first]:
            continue  # the odd value was the one before
        span = known[k : np.searchsorted(known, first + _LONGEST_HOURS * hour)]
        back, abruptly = _way_back(y[span], r[span], jump[first])
        end = span[back] if back else len(y)
        doubt = _DOUBT_HOURS * hour * (4 if abs(r[first] - r[before]) > 2 * jump[first] else 1)
        if reference.causal or (not back and known[-1] < first + doubt):
            away[first : min(end, first + doubt)] = True
        elif abruptly:  # a slow recovery is that of a real outage
            away[first:end] = True
    return away & np.isfinite(y)


def _way_back(y: Array, r: Array, jump: float) -> tuple[int, bool]:
    """Where the jump from the first value to the second is undone (0 if never), and if abruptly."""
    offset = r - r[0]
    size = abs(offset[1])
    steps = np.diff(offset, prepend=0.0)
    abrupt = abs(lesser(steps, np.diff(y, prepend=y[0]))) > min(size / 2, jump)
    cancelled = abs(np.cumsum(steps * abrupt)) < min(size / 2, 1.5 * jump)
    faded = abs(offset) < min(size / 4, jump)
    back = np.flatnonzero((cancelled | faded)[2:]) + 2
    return (int(back[0]), bool(abrupt[back[0]])) if len(back) else (0, False)


def _lone_spikes(y: Array, r: Array, height: Array) -> Mask:
    """Single values that stand out from both neighbours, and from the five around them."""
    spikes = abs(lesser(prominence(y), prominence(r))) > height
    for at in np.flatnonzero(spikes):
        spikes[at] = abs(r[at] - np.nanmedian(r[max(at - 2, 0) : at + 3])) > height[at]
    return spikes
