"""Mask the values that a meter or a filing got wrong, and keep the extremes that were real."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import AwareDatetime

from exogrid.core.aliases import Array
from exogrid.core.errors import InputError
from exogrid.core.files import Record
from exogrid.core.tidy import COLUMNS, QUANTITIES, VALUE_COLUMNS
from exogrid.ingest._read import as_tidy
from exogrid.ingest.screening._generation import generation_faults
from exogrid.ingest.screening._load import load_faults
from exogrid.ingest.screening._reference import Mask

_DAY = 24 * 60  # minutes
_OVERFLOW_MW = 2e6  # above the peak load of any power system


class MaskedHour(Record):
    """One value that screening removed.

    Attributes:
        time: The end of the value's interval, in UTC.
        region: Its region.
        quantity: "load", "wind" or "solar".
        value_mw: The value as it was published.
        reason: "overflow", "zero", "negative", "stuck", "out of range", "output at night" or
            "spike".
    """

    time: AwareDatetime
    region: str
    quantity: str
    value_mw: float
    reason: str


@dataclass(frozen=True)
class Screened:
    """What `screen` gives.

    Attributes:
        data: The rows that were given, with NaN in place of each faulty value.
        masked: Those values, sorted by region, time and quantity.
    """

    data: pd.DataFrame
    masked: tuple[MaskedHour, ...]


def screen(data: pd.DataFrame, *, causal: bool = False) -> Screened:
    """Mask spikes, zeros, stuck runs and overflow values. Nothing is filled in.

    Each series is screened at its own step, from a minute to an hour. A region is judged by the
    rows given and by nothing else, so first cut off what a fit must not see.
    docs/explanation/screening.md states the rules.

    Args:
        data: A tidy table. Most rules learn their limits from nearby days, so give a fortnight or
            more.
        causal: Judge each value only by itself and earlier ones, as is needed in real time.

    Returns:
        The masked table, and a list of what was masked.
    """
    has_stamps = set(COLUMNS) <= set(data.columns) and data["time"].dtype.kind == "M"
    if not has_stamps or data["time"].hasnans:
        data = as_tidy(data)
    values = np.stack([data[name].to_numpy(dtype=float) for name in VALUE_COLUMNS])
    minutes = data["time"].to_numpy(dtype="datetime64[s]").astype(np.int64) / 60
    codes, regions = pd.factorize(data["region"])
    found: list[tuple[int, int, str]] = []
    for code in range(len(regions)):
        rows = np.flatnonzero(codes == code)
        for column, reason, mask in _faults(minutes[rows], values[:, rows], causal):
            found += [(row, column, reason) for row in rows[mask]]

    found.sort()
    times = data["time"].array[[row for row, _, _ in found]].to_pydatetime()
    masked, names, finite = [], list(map(str, regions)), np.nan_to_num(values)  # JSON has no inf
    for time, (row, column, reason) in zip(times, found, strict=True):
        masked.append(
            MaskedHour(
                time=time,
                region=names[codes[row]],
                quantity=QUANTITIES[column],
                value_mw=float(finite[column, row]),
                reason=reason,
            )
        )
        values[column, row] = np.nan
    return Screened(data.assign(**dict(zip(VALUE_COLUMNS, values, strict=True))), tuple(masked))


def screened(minutes: Array, values: Array, causal: bool) -> Array:
    """`screen` for one region's (rows, quantities) values, stamped in minutes since 1970."""
    kept = values.copy()
    for column, _, mask in _faults(minutes, values.T, causal):
        kept[mask, column] = np.nan
    return kept


def _faults(minutes: Array, values: Array, causal: bool) -> Iterator[tuple[int, str, Mask]]:
    """(quantity, reason, rows) for one region's (quantities, rows) values."""
    minutes = minutes - minutes.min() // _DAY * _DAY
    days = int(minutes.max() // _DAY) + 1
    load = np.full(24 * days, np.nan)
    for column, quantity in enumerate(QUANTITIES):
        yield column, "overflow", abs(values[column]) > _OVERFLOW_MW
        sound = abs(values[column]) <= _OVERFLOW_MW
        if not sound.any():
            continue
        step = _step_minutes(minutes[~np.isnan(values[column])])
        slots, per_hour = (minutes // step).astype(np.intp), 60 // step
        series = np.full(24 * days * per_hour, np.nan)
        series[slots[sound]] = values[column, sound]
        if quantity == "load":
            load = series
            faults = list(load_faults(series, per_hour, causal))
        else:
            faults = list(generation_faults(series, load, quantity == "solar", per_hour, causal))
        for reason, mask in faults:
            series[mask] = np.nan
            yield column, reason, mask[slots] & sound


def _step_minutes(minutes: Array) -> int:
    """The longest step that divides an hour and gives each of these stamps a place of its own."""
    gaps = np.diff(np.sort(minutes))
    least = gaps[gaps > 0].min(initial=60)
    if least < 1:
        raise InputError(
            "Some stamps are less than a minute apart, which is finer than screening goes. "
            "Average them first, with `as_tidy`."
        )
    return max(step for step in range(1, int(least) + 1) if 60 % step == 0)
