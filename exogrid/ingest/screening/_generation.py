"""Screening of wind and solar, for which zeros, short flat runs and steep ramps are real.

Limits are multiples of the capacity C, which is estimated as the output that the better days
nearby reach.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from exogrid.core.aliases import Array
from exogrid.ingest.screening._glitches import dropouts, glitches
from exogrid.ingest.screening._reference import Mask, Reference, lagged, prominence, repeated

_REACH_DAYS = 28
_BETTER_DAYS = 0.9  # the quantile over days that stands for a good one
_LEAST_CAPACITY = 0.002  # of the load, so that the noise of a tiny or idle fleet is left alone
_STUCK_HOURS = 12
_STUCK_VALUES = 6  # and an hour, at a finer step: even curtailed output flickers there
_STUCK_HOURS_AT_CAPACITY = 36  # output can sit at its rating or at an export limit


def generation_faults(
    output: Array, load: Array, solar: bool, per_hour: int, causal: bool
) -> Iterator[tuple[str, Mask]]:
    """Each rule's reason and the values that it masks.

    `load` is the region's, screened. It covers the same days, at a step of its own.
    """
    reference = Reference(_REACH_DAYS, causal, per_hour)
    capacity = _capacity(output, load, reference)

    # Idle plants draw a little power, and their batteries may draw much, but then on most days.
    negative = output < -np.maximum(0.2 * capacity, 3 * reference.daily_high(-output, 2, 0.75))
    yield "negative", negative
    output = np.where(negative, np.nan, output)

    run = _STUCK_HOURS if per_hour == 1 else max(_STUCK_VALUES, per_hour)
    shortest = np.where(output > 0.95 * capacity, _STUCK_HOURS_AT_CAPACITY * per_hour, run)
    stuck = repeated(output, np.where(output > 0.1 * capacity, shortest, np.inf), reference)
    yield "stuck", stuck
    output[stuck] = np.nan

    if solar:
        bright = reference.by_hour(output, 0.75)
        beside = np.fmax(lagged(bright, per_hour), _next_hour(bright, per_hour))
        dark = np.fmax(bright, beside) < 0.02 * capacity
        night = dark & (output > 0.25 * capacity)
        yield "output at night", night
        output[night] = np.nan

    spikes = _beyond_capacity(output, capacity, reference)
    output[spikes] = np.nan
    if per_hour > 1:
        zeros = dropouts(output, 0.1 * capacity, reference)
        yield "zero", zeros
        output[zeros] = np.nan
        size = np.maximum(capacity, np.nan_to_num(lagged(output)))  # a gale may lie far above C
        spikes |= glitches(output, (0.5 if causal else 0.4 / per_hour**0.25) * size, reference)
    elif not causal:
        spikes |= _lone_spikes(output, capacity, reference)
    yield "spike", spikes


def _capacity(output: Array, load: Array, reference: Reference) -> Array:
    """C, or NaN where nothing is known. A few days may all have been calm, so C is then ample."""
    capacity = np.full(len(output), np.nan)
    fewest = 2 if reference.causal else 1  # the first day may have held only a night
    for days, quantile, margin in ((14, _BETTER_DAYS, 1), (3, _BETTER_DAYS, 3), (fewest, 1.0, 5)):
        if np.isnan(capacity).any():
            estimate = margin * reference.daily_high(output, 2, quantile, fewest=days)
            capacity = np.where(np.isnan(capacity), estimate, capacity)
    of_load = replace(reference, per_hour=len(load) * reference.per_hour // len(output))
    peak = of_load.daily_high(load, 1, 0.5, fewest=1)[:: of_load.per_day]
    least = _LEAST_CAPACITY * np.nan_to_num(peak).repeat(reference.per_day)
    capacity = np.maximum(capacity, least)
    return np.where(capacity > 0, capacity, np.nan)


def _next_hour(profile: Array, per_hour: int) -> Array:
    """The next hour's entry in the same day's profile, which is known when the day begins."""
    return np.roll(profile.reshape(-1, 24 * per_hour), -per_hour, axis=1).ravel()


def _beyond_capacity(output: Array, capacity: Array, reference: Reference) -> Mask:
    """Spells far above C that begin or end with a leap of more than C. A gale climbs by steps."""
    spikes = np.zeros(len(output), dtype=bool)
    known = np.flatnonzero(np.isfinite(output))
    values, limit = output[known], capacity[known]
    # The second-best day may have been a gale, or the same fault, so it counts only up to 3 C.
    second_best = reference.daily_high(output, 2, 0.999)[known]
    high = values > np.minimum(np.fmax(1.5 * limit, 1.5 * second_best), 3 * limit)
    leap = values - lagged(values) > limit * np.ceil(np.diff(known, prepend=0) / reference.per_hour)
    begins = leap | (values > 10 * limit)
    if reference.per_hour > 1:  # after calm weeks C is far too low, but no gale doubles in a step
        begins &= ~(values < 2 * lagged(values))
    for k in np.flatnonzero(high):
        spikes[known[k]] = begins[k] or (k > 0 and spikes[known[k - 1]])
    if not reference.causal:
        hours_to_next = np.ceil(np.diff(known, append=0) / reference.per_hour)
        drop = values - lagged(values, -1) > limit * hours_to_next
        if reference.per_hour > 1:
            drop &= values > 2 * lagged(values, -1)
        for k in np.flatnonzero(high[:-1])[::-1]:
            spikes[known[k]] |= spikes[known[k + 1]] or drop[k]
    return spikes


def _lone_spikes(output: Array, capacity: Array, reference: Reference) -> Mask:
    """Single hours far above both neighbours or far below both, for a series this rough."""
    standing = abs(prominence(output))
    rough = reference.daily_high(np.where(np.isnan(output), np.nan, standing), 1, 0.75)
    height = np.maximum(0.4 * capacity, 4 * np.fmax(rough, reference.rounding(output)))
    spikes = standing > height
    for hour in np.flatnonzero(spikes):
        around = np.nanmedian(output[max(hour - 2, 0) : hour + 3])
        spikes[hour] = abs(output[hour] - around) > height[hour] / 2
    return spikes
