"""Breaks in the scale of wind and solar: output far above its record, or cut off within an hour.

A real calm can be as low as a dead meter, but the wind takes hours to drop. Solar is judged in
its bright hours only, so that the night is a gap.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from exogrid.core.aliases import Array, IntArray
from exogrid.ingest.screening._reference import Mask, lagged, quantile_of_known
from exogrid.ingest.screening.breaks._break import DEAD, Break, known, likely_factor

_REACH_HOURS = 28 * 24
_ABOVE = 2.0  # times the record
_LEAST_SHARE = 0.02  # of the load, below which too much output does no harm
_GROSS = 20.0
_LEAP = np.log(1.8)  # within an hour, which shows where a smaller factor began or ended
_CUT = 4.0  # the factor of a fall that no weather makes within an hour
_QUIET_HOURS = 7 * 24  # within the record, after which too much wind is taken to have ended


def generation_scale_breaks(
    output: Array, start: int, solar: bool, record_mw: float, load_mw: float
) -> Iterator[Break]:
    """Breaks that begin at `start` or later. `record_mw` is the highest output ever accepted."""
    bright = _bright_hours(output, start) if solar else np.ones(len(output), dtype=bool)
    sound = np.where(bright, np.maximum(output, 0), np.nan)
    span = max(int(bright[:24].sum()), 3) if solar else 12  # values that make a spell
    while found := _next_break(sound, start, span, solar, record_mw, load_mw):
        begins, ends = found.start, found.stop
        # The unit may have changed at any time between two bright hours.
        while begins > start and not bright[begins - 1]:
            begins -= 1
        fewest = min(span, 6) if solar else span  # a calm can be short and deep
        if solar and found.factor > 1 / _GROSS:
            fewest = 5 * span // 2  # and an overcast can last for two days
        doubtful = found.factor < 1 and np.isfinite(sound[found.hours]).sum() < fewest
        yield replace(found, start=begins, lead=found.start - begins, doubtful=bool(doubtful))
        if ends is None:
            return
        sound[found.hours], start = np.nan, ends + 1


def _bright_hours(output: Array, start: int) -> Mask:
    days = output.reshape(-1, 24)
    days = days[np.isfinite(days).any(axis=1).cumsum() > 0] if start < 72 else days[: start // 24]
    days = days[np.isfinite(days).any(axis=1)][-28:]
    profile = np.nan_to_num(quantile_of_known(days.T, 0.75)) if len(days) else np.zeros(24)
    return np.resize(profile > 0.5 * profile.max(), len(output))


def _next_break(
    output: Array, start: int, span: int, solar: bool, record_mw: float, load_mw: float
) -> Break | None:
    hours = np.flatnonzero(np.isfinite(output))
    level = pd.Series(output[hours])
    day = span if solar else 24
    # What was usual a day earlier. A few days may all have been calm, or all windy.
    days = np.maximum(np.arange(len(level)) / day - 1, 0)
    record = np.fmax(level.rolling(3).median().cummax().shift(day).to_numpy(), record_mw)
    spells = level.rolling(span).max()
    lowest = spells.rolling(_REACH_HOURS // 24 * day, min_periods=3 * day).min().shift().to_numpy()
    values, before = level.to_numpy(), level.rolling(2).min().shift().to_numpy()  # past a spike
    ahead = level[::-1].rolling(span, min_periods=1).max().to_numpy()[::-1]

    margin = np.select([days < 7, days < 14, days < 28], [12.0, 4.0, 2.0], 1.0)
    if solar:  # a steady fleet shows its best within days, and a gloomy winter may not at all
        margin = np.where(lowest > 0.3 * record, np.sqrt(margin), 1.75 * margin)
    ceiling = np.maximum(_ABOVE * margin * record, _LEAST_SHARE * load_mw)
    high = values > ceiling
    with np.errstate(divide="ignore", invalid="ignore"):
        if solar:  # the steadier a fleet's days, the less of a fall can be clouds
            low = ahead < lowest**2 / record / 2.5
            low[-6:] &= ahead[-6:] < lowest[-6:] / _GROSS  # an afternoon is not a whole day
        else:
            low = (ahead < lowest / 1.5) & (ahead <= before / _GROSS) & (lowest > 0.01 * record)
            low |= (before > 0.04 * record) & (ahead < before / 100)
            low |= (before > 0.1 * record) & (ahead < before / _CUT) & (values < before / _CUT)
    low &= record > 0.001 * load_mw
    for k in np.flatnonzero((high | low) & (hours >= start) & (days >= 1)).tolist():
        if low[k]:
            return _too_low(values, hours, k, span, solar, record[k])
        soon = values[k : k + day]
        if np.count_nonzero(soon > ceiling[k]) >= min(3, len(soon)):
            first = int(np.searchsorted(hours, start))
            return _too_high(values, hours, k, max(first, 1), day, record[k], ceiling[k])
    return None


def _too_high(
    values: Array, hours: IntArray, k: int, first: int, day: int, record: float, ceiling: float
) -> Break:
    """A calm may have hidden the break for some days, so it began with the steepest rise."""
    tiny = 0.02 * max(record, ceiling / 100)
    rises = np.log((values + tiny) / (lagged(values) + tiny))
    earliest = min(max(k - 3 * day, first), k)
    onset = earliest + int(np.nanargmax(rises[earliest : k + 1]))
    factor = _ratio(values, onset, k, day, by_step=day == 24 and rises[onset] > _LEAP)
    later = np.arange(k + 1, len(values))
    highest = pd.Series(values[:k:-1]).rolling(_QUIET_HOURS // 24 * day, min_periods=1).max()
    highs = highest.to_numpy()[::-1]
    if factor > _GROSS:
        ended = values[later] > 0
    else:
        ended = (rises[later] < -max(0.55 * np.log(factor), _LEAP)) & (day == 24)
        waited = len(values) - later >= (_QUIET_HOURS if day == 24 else day)
        ended |= waited & (highs < 0.75 * ceiling)
    back = later[ended & (highs < ceiling)]
    return Break(int(hours[onset]), int(hours[back[0]]) if back.size else None, factor)


def _too_low(
    values: Array, hours: IntArray, k: int, span: int, solar: bool, record: float
) -> Break:
    dead = np.median(values[k : k + span]) == 0
    factor = 0.0 if dead else min(_ratio(values, k, k, span, by_step=not solar), 1 / _CUT)
    risen = values > (0.35 if factor > 0.02 else max(5 * factor, 0.001)) * record
    if factor and not solar:
        risen |= (values * factor**0.7 > lagged(values)) & (values > 0.3 * factor * record)
    back = k + 1 + np.flatnonzero(risen[k + 1 :])
    stop = int(hours[back[0]]) if back.size else None
    return Break(int(hours[k]), stop, factor, otherwise=DEAD if dead else "")


def _ratio(values: Array, onset: int, seen: int, count: int, by_step: bool) -> float:
    """Across the hour of the break or, failing that, of the highs after and before it."""
    usual = np.quantile(known(values[max(onset - 7 * count, 0) : onset]), 0.9)
    after = np.quantile(values[seen : seen + count], 0.9)
    if by_step and min(values[onset - 1], values[onset]) > 0:
        usual, after = values[onset - 1], values[onset]
    ratio = max(after, 1e-9) / max(usual, 1e-6 * after, 1e-9)
    return likely_factor(ratio, 0.12 if 1 / _GROSS < ratio < _GROSS else 0.5)
