"""Faults that show only at a step under an hour, where a real ramp takes several values.

A glitch leaps away within one step, and leaps back soon. Hourly means cannot tell that from
weather, so these rules are not used on them.
"""

import numpy as np

from exogrid.core.aliases import Array
from exogrid.ingest.screening._reference import Mask, Reference, lagged

_GLITCH_HOURS = 1
_DROPOUT_HOURS = 3
_DOUBT_HOURS = 0.25  # after which a leap is believed, where its end cannot be seen
_DROPOUT_DOUBT_HOURS = 1
_ROUGHNESS = 2.0  # a leap is this many times a usual day's largest step, or more without hindsight
_ROUGHNESS_CAUSAL = 3.0


def glitches(values: Array, least: Array | float, reference: Reference) -> Mask:
    """The values from a leap of more than `least` until the leap back."""
    factor = _ROUGHNESS_CAUSAL if reference.causal else _ROUGHNESS
    limit = np.maximum(least, factor * reference.roughness(values, 1))
    return _away(values, limit, _GLITCH_HOURS, _DOUBT_HOURS, reference)


def dropouts(values: Array, least: Array, reference: Reference) -> Mask:
    """Zeros that are reached by a leap from more than `least`, and left by another."""
    limit = np.maximum(least, _ROUGHNESS * reference.roughness(values, 1))
    limit[values != 0] = np.inf
    return _away(values, limit, _DROPOUT_HOURS, _DROPOUT_DOUBT_HOURS, reference) & (values == 0)


def _away(values: Array, limit: Array, hours: float, doubt: float, reference: Reference) -> Mask:
    away = np.zeros(len(values), dtype=bool)
    known = np.flatnonzero(np.isfinite(values))
    if not known.size:
        return away
    longest, doubted = hours * reference.per_hour, max(doubt * reference.per_hour, 1)
    level = values[known]
    steps = level - lagged(level)
    before = lagged(steps) * np.sign(steps)
    # A step that continues a ramp is no leap, nor is one that undoes the step before it.
    sudden = ~((before > abs(steps) / 3) | (before < -abs(steps) / 2))
    leaps = sudden & (abs(steps) > limit[known] * np.diff(known, prepend=-1))
    settled = 0
    for k in np.flatnonzero(leaps):
        if k <= settled:
            continue
        soon = slice(k, np.searchsorted(known, known[k] + longest, side="right"))
        half = abs(steps[k]) / 2
        returns = np.flatnonzero(abs(level[soon] - level[k - 1]) < half)
        back = k + returns[0] if returns.size else len(known)
        if reference.causal or (not returns.size and known[-1] < known[k] + doubted):
            away[known[k : min(back, np.searchsorted(known, known[k] + doubted))]] = True
        elif returns.size and abs(steps[back]) > half:
            away[known[k:back]] = True
        if returns.size:
            settled = back
    return away
