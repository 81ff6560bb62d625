"""Breaks in the clock: days of load or solar that look like earlier ones, but some hours apart."""

from collections.abc import Iterator

import numpy as np

from exogrid.core.aliases import Array
from exogrid.ingest.screening._reference import Mask, lagged, quantile_of_known
from exogrid.ingest.screening.breaks._break import Break

LAGS = np.arange(-11, 13)
_MOVED = (np.arange(24) + LAGS[:, None]) % 24
_ZERO = 11  # its place in LAGS
_EVERY_HOURS = 6
_DOUBT_DAYS = 3  # the latest days are no evidence, since they may be shifted too
_REFERENCE_DAYS = 28
_FEWEST_HOURS = 16  # of a day
_BETTER = 0.3  # a shift must leave no more than this share of the mismatch
_BETTER_MENDED = 0.6
_MARGIN_HOURS = 3
_DULL, _GLARING = 0.45, 1.4  # of the root of the solar peak: beyond them a day tells no time


def shape(values: Array, solar: bool) -> Array:
    """What shows the clock best and the weather least: the changes of load, and solar's edges."""
    if solar:
        return np.sqrt(np.maximum(values, 0))
    y = np.log(np.where(values > 0, values, np.nan))
    steps = y - lagged(y)
    steps[abs(steps) > np.fmax(0.2, 2 * quantile_of_known(abs(steps), 0.95))] = np.nan
    return steps


def mismatch(day: Array, others: Array) -> Array:
    """1 − correlation with the second most similar of the other days, if `day` is LAGS late."""
    moved, usual = _unit(day)[_MOVED], _unit(others).T
    seen = np.isfinite(day)[_MOVED].astype(float)
    spread = seen @ usual**2 - (seen @ usual) ** 2 / seen[0].sum()  # over the hours that `day` has
    alike = np.sort(moved @ usual / np.sqrt(np.maximum(spread, 0.1)), axis=1)
    return 1.01 - alike[:, -min(2, len(others))]


def clear_lag(errors: Array, solar: bool) -> int:
    """The lag that fits far better than none, or 0. Load moves by an hour with the clocks."""
    lag = int(LAGS[errors.argmin()])
    unshifted = min(errors[_ZERO], 0.4 if solar else 1)  # so that noise, which fits no lag, fails
    if not solar and abs(lag) > 8:
        unshifted /= 2  # a cold snap moves the peak from the evening to the morning
    return lag if abs(lag) > (0 if solar else 1) and errors.min() < _BETTER * unshifted else 0


def phase_breaks(values: Array, start: int, solar: bool) -> Iterator[Break]:
    """Breaks that begin at `start` or later.

    Shifted days are moved back and join the reference, so that it follows the seasons.
    """
    shapes = shape(values, solar)
    if not (hours := np.flatnonzero(np.isfinite(shapes))).size:
        return
    mended, onset, lead, lag = shapes.copy(), 0, 0, 0
    for end in range(hours[-1] + 1, max(start, 24 * _DOUBT_DAYS + 24), -_EVERY_HOURS)[::-1]:
        day = shapes[end - 24 : end]
        if lag:
            mended[end - 24 : end] = np.roll(day, -lag)
        others = mended[end % 24 : end - 24 * _DOUBT_DAYS].reshape(-1, 24)
        others = others[_usable(others)][-_REFERENCE_DAYS:]
        if len(others) < 2 or not _usable(day):
            continue
        height = np.quantile(np.nanmax(others, axis=1), 0.8, method="lower") if solar else 0
        if solar and not _DULL * height < np.nanmax(day) < _GLARING * height:
            continue
        errors = mismatch(day, others)
        best = int(LAGS[errors.argmin()])
        if solar and not lag and not _shines_at_night(day, others):
            continue
        if not lag and (lag := clear_lag(errors, solar) or _early_lag(day, others, errors)):
            turn = _turn(shapes, others, max(end - 96, start), end, 0, lag)
            onset = max(min(turn - _MARGIN_HOURS, end - 24), start)
            lead = turn + _MARGIN_HOURS - onset
        elif lag and abs(best) <= (0 if solar or abs(lag) <= 2 else 1):
            if errors.min() < _BETTER_MENDED * errors[_ZERO + lag]:
                turn = _turn(shapes, others, max(end - 72, onset), end, lag, 0)
                stop = min(turn + _MARGIN_HOURS, end - _EVERY_HOURS)
                yield Break(onset, stop, lag=lag, lead=lead)
                mended[onset:end], shapes[onset:stop], lag, start = np.nan, np.nan, 0, stop
        elif lag and clear_lag(errors, solar) and errors.min() < 0.7 * errors[_ZERO + lag]:
            lag = best  # the first days of a break are partly sound, and may have misled
    if lag:
        yield Break(onset, None, lag=lag, lead=lead)


def _early_lag(day: Array, others: Array, whole: Array) -> int:
    """A large lag in the last hours alone, for a day of which the first part is still sound."""
    late = np.where(np.arange(24) < 24 - _FEWEST_HOURS, np.nan, day)
    if whole[_ZERO] < 0.1 or not _usable(late) or np.nanstd(late) < 0.7 * np.nanstd(day):
        return 0
    errors = mismatch(late, others)
    lag = int(LAGS[errors.argmin()])
    return lag if abs(lag) > 3 and errors.min() < _BETTER / 3 * min(errors[_ZERO], 0.7) else 0


def _shines_at_night(day: Array, others: Array) -> bool:
    """Clouds can move the peak of a solar day, but cannot light an hour that is dark."""
    usual = quantile_of_known(others.T, 0.75)
    return bool(((day > 0.25 * np.nanmax(day)) & (day > 2 * usual)).any())


def _usable(days: Array) -> Mask:
    varies = np.fmax.reduce(days, axis=-1) - np.fmin.reduce(days, axis=-1) > 1e-9
    return varies & (np.isfinite(days).sum(axis=-1) >= _FEWEST_HOURS)


def _unit(days: Array) -> Array:
    centred = np.nan_to_num(days - np.nanmean(days, axis=-1, keepdims=True))
    return centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), 1e-300)


def _turn(shapes: Array, others: Array, first: int, end: int, before: int, after: int) -> int:
    """The hour between `first` and `end` at which the lag most likely changed."""
    usual, hours = quantile_of_known(others.T, 0.5), np.arange(first, end)
    old, new = (abs(shapes[hours] - usual[(hours - end - lag) % 24]) for lag in (before, after))
    return first + int(np.append(0, np.nancumsum(old - new)).argmin())
