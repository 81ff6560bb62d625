"""EIA's regions as sums of their balancing authorities.

A regional hour that lacks an active member is missing, as the sum would show a dip that never
happened. The work is in telling such a gap from a member that has nothing to report.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from exogrid.core.aliases import IntArray
from exogrid.core.tidy import QUANTITIES
from exogrid.core.times import SECONDS_PER_DAY
from exogrid.ingest._eia_fuels import (
    FUEL_CODES,
    LONG_SILENCE_HOURS,
    blank_by_night,
    is_major,
    long_silences,
)
from exogrid.ingest._eia_regions import (
    FIRST_DAY,
    GENERATION_ONLY,
    LAST_DAY,
    NATION,
    REGION_OF,
    REGIONS,
)
from exogrid.ingest._tracks import Track, to_table


def sum_regions(groups: Iterable[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    """The tidy table of the regions and US48, from each one's name and its authorities' tidy rows.

    The rows may span any number of files, and of two for one hour the later counts. The members
    are the authorities that have rows, so an excerpt gives the sum of what it holds. A member's
    blank or absent hour makes the region's blank, unless the member:

    - never reports that fuel, or has no demand because it only generates;
    - had not begun or had retired, by EIA's dates;
    - is silent for over 14 days, and is under a quarter of the region, or is not in EIA's list, or
      has yet to report that fuel for the first time;
    - leaves solar blank at night as a habit, and the sun is low.

    A forecast of load is summed as load is. Silences, shares and habits are judged on all the rows.
    So later rows can decide whether an earlier hour is blank, though never what its sum is.
    """
    tracks, rows_at, first_values, quantities = [], {}, {}, []
    for region, rows in groups:
        quantities = [name for name in (*QUANTITIES, "load_forecast") if f"{name}_mw" in rows]
        hour, times = pd.factorize(pd.DatetimeIndex(rows["time"]).as_unit("s").asi8, sort=True)
        member, names = pd.factorize(rows["region"])
        has_row = np.zeros((len(times), len(names)), dtype=bool)
        has_row[hour, member] = True
        rows_at[region] = times
        for quantity in quantities:
            cells = np.full(has_row.shape, np.nan)
            cells[hour, member] = rows[f"{quantity}_mw"]
            values = pd.DataFrame(cells, times, names)
            first_values[region, quantity] = values.first_valid_index() or np.inf
            total = _sum(values, _excused(values, has_row, region, quantity))
            tracks.append(Track(region, quantity, total, "sum"))
    for quantity in quantities:
        parts = {t.region: t.values for t in tracks if t.quantity == quantity}
        values = pd.DataFrame({name: parts[name] for name in parts if name in REGIONS}).sort_index()
        if not values.empty:
            excused = [
                _excused_region(values[name], rows_at[name], first_values[name, quantity], quantity)
                for name in values
            ]
            tracks.append(Track(NATION, quantity, _sum(values, np.column_stack(excused)), "sum"))
    return to_table(tracks, forecasts="load_forecast" in quantities)


def absent_members(
    region: str, present: set[str], first: pd.Timestamp, last: pd.Timestamp
) -> list[str]:
    """The region's members that served load from `first` to `last` and are not in `present`."""
    members = REGION_OF if region == NATION else REGIONS.get(region, ())
    return [
        member
        for member in members
        if member not in present | GENERATION_ONLY
        and not _inactive(member, np.array([first.timestamp(), last.timestamp()])).any()
    ]


def _sum(values: pd.DataFrame, excused: np.ndarray) -> pd.Series:
    cells = values.to_numpy()
    filled = ~np.isnan(cells)
    whole = (filled | excused).all(axis=1) & filled.any(axis=1)
    return pd.Series(np.where(whole, np.nansum(cells, axis=1), np.nan), values.index)


def _excused(values: pd.DataFrame, has_row: np.ndarray, region: str, quantity: str) -> np.ndarray:
    """For each hour and member, whether a blank is in order."""
    times = values.index.to_numpy()
    cells = values.to_numpy()
    excused = np.zeros(values.shape, dtype=bool)
    for at, member in enumerate(values.columns):
        filled = ~np.isnan(cells[:, at])
        if filled.all():
            continue
        serves_load = member in REGION_OF and member not in GENERATION_ONLY
        blank_ok = _inactive(member, times)
        if quantity not in FUEL_CODES and member in GENERATION_ONLY:
            blank_ok[:] = True
        elif not filled.any():
            blank_ok |= quantity in FUEL_CODES or not serves_load
        else:
            silent = long_silences(filled)
            if silent.any() and member in REGION_OF and is_major(values, member):
                silent &= (quantity in FUEL_CODES) & (np.cumsum(filled) == 0)
            blank_ok |= silent
            if quantity == "solar":
                blank_ok |= blank_by_night(values[member], has_row[:, at], region)
        excused[:, at] = blank_ok
    return excused


def _excused_region(total: pd.Series, rows_at: IntArray, first: float, quantity: str) -> np.ndarray:
    """In the nation's sum, a region may be blank at night, or before its `first` fuel value."""
    before = total.index.to_numpy() < first
    excused = (
        before & (quantity in FUEL_CODES) & (before.all() or before.sum() > LONG_SILENCE_HOURS)
    )
    if quantity == "solar":
        excused |= blank_by_night(total, total.index.isin(rows_at), str(total.name))
    return excused


def _inactive(member: str, times: np.ndarray) -> np.ndarray:
    """Hours outside a member's life. Its first and last days may be partial, on any clock."""
    first = pd.Timestamp(FIRST_DAY.get(member, "1900")).timestamp()
    last = pd.Timestamp(LAST_DAY.get(member, "2200")).timestamp()
    return (times < first + 1.5 * SECONDS_PER_DAY) | (times > last)
