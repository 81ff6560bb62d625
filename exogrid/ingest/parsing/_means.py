"""From rows at any step, on any clock, to means over intervals of UTC."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from exogrid.core.aliases import Array, IntArray
from exogrid.ingest._options import ReadOptions
from exogrid.ingest._steps import HOUR_S, means, own_step, row_lengths, spell_step
from exogrid.ingest._tracks import Origin, Track, settle_duplicates, spell
from exogrid.ingest.parsing._table import NotData, Table
from exogrid.ingest.parsing._timeline import Timeline, to_utc
from exogrid.ingest.parsing._words import is_time_key, looks_like_power

_REVISION = r"version|revis|status|publish|updat|creat|issue|chang|verif|final|\brun"
_MEGAWATTS = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3, "TW": 1e6}


@dataclass(frozen=True)
class Samples:
    """The values of one quantity in one region, at the `rows` of a timeline."""

    region: str
    quantity: str
    rows: IntArray
    values: Array
    unit: str
    part: str
    label: str
    related: bool

    @property
    def subject(self) -> str:
        return f"{self.region} {self.quantity}".strip()


def to_tracks(line: Timeline, series: Sequence[Samples], options: ReadOptions) -> list[Track]:
    """Each series as means in MW at the step asked for, or at its own if that is longer."""
    table = line.table
    size = np.full(len(table), -1.0)  # of each row's largest value, and -1 for none
    for one in series:
        size[one.rows] = np.fmax(size[one.rows], abs(one.values))
    wall = _without_stray_seconds(line.wall, series)
    _refuse_coarse(table, np.sort(pd.unique(wall)))
    early, late = _instants(line, wall, size)
    zones = [zone for zone in line.zone.categories if zone != "UTC"]
    zones = zones or ["their stated offsets" if line.offset.any() else "UTC"]
    assumed = " (assumed)" if line.zone_source == "assumed" else ""
    clock = (
        f"stamps from {' and '.join(map(repr, line.headers))}, in {' and '.join(zones)}"
        f"{assumed}, at the {line.marks} of each interval"
    )
    tracks = []
    for one in series:
        times = _choose_pass(line, one, early[one.rows], late[one.rows])
        values, own = _means(line, one, times, options)
        step, origin = max(own, options.step_seconds or 0), Origin(one.label, one.unit, clock, own)
        track = Track(one.region, one.quantity, values, table.title, one.part)
        tracks.append(replace(track, related=one.related, step=step, origin=origin))
    return tracks


def _without_stray_seconds(wall: Array, series: Sequence[Samples]) -> Array:
    """A logger's or a spreadsheet's stamps go to the step's minute, unless another row is there."""
    if not (wall % 60).any():
        return wall
    rounded = np.round(wall / 60) * 60
    step = np.median(np.diff(np.unique(rounded))) if np.ptp(rounded) else HOUR_S
    stray = rounded % np.gcd(int(step), 900) == 0
    stray &= stray.mean() > 0.5
    for rows in (one.rows for one in series):
        spellings = pd.Series(wall[rows]).groupby(rounded[rows]).transform("nunique")
        stray[rows[spellings.to_numpy() > 1]] = False
    return np.where(stray, rounded, wall)


def _refuse_coarse(table: Table, distinct: Array) -> None:
    gaps = np.diff(distinct)
    dates_only = len(gaps) > 0 and not (distinct % (24 * HOUR_S)).any()
    regular = len(gaps) >= 3 and np.median(gaps) <= gaps.min() * 1.15
    if dates_only or (regular and gaps.min() > HOUR_S):
        hours = float(np.median(gaps)) / HOUR_S
        step = "daily values" if round(hours) == 24 else f"one value every {hours:g} hours"
        raise NotData(
            f"{table.title} holds {step}, which cannot show the course of a day. "
            "Export hourly or finer data."
        )


def _instants(line: Timeline, wall: Array, size: Array) -> tuple[Array, Array]:
    """UTC instants, the earlier and the later.

    At a clock change, the end of an interval is written either on the new clock (01:00, 03:00 in
    an American spring) or on the clock at its start (02:00, 04:00). Each night's rows show which.
    A row in the skipped hour is a filler, and a blank or a zero is likelier to be the one.
    """
    early, late = to_utc(line, wall)
    if line.marks == "end" and np.isnan(line.offset).any():
        other_early, other_late = (instants + 1 for instants in to_utc(line, wall - 1))

        def faults(early: Array, late: Array) -> Array:
            return 1.0 * (np.isnan(early) & (size > 0)) - (late > early)

        night = pd.factorize((wall + 12 * HOUR_S) // (24 * HOUR_S))[0]
        gain = np.bincount(night, faults(early, late) - faults(other_early, other_late))[night]
        in_autumn = np.bincount(night, late > early)[night] > 0
        better = (gain > 0) | ((gain == 0) & in_autumn & (line.length is not None))
        early, late = np.where(better, [other_early, other_late], [early, late])
    if (skipped := np.isnan(early) & (size >= 0)).any():
        row = int(skipped.argmax())
        doubt = " If the file does not follow that zone's clock changes, check `tz`."
        doubt = doubt if line.zone_source == "user" else ""
        line.table.warn(
            f"{spell(wall[row])[:-1]} does not exist in {line.zone[row]}, as clocks went forward. "
            f"Such rows were left out ({skipped.sum()}).{doubt}"
        )
    return early, late


def _choose_pass(line: Timeline, series: Samples, early: Array, late: Array) -> Array:
    """Place the rows of a repeated hour by their order: the first pass, and then the second."""
    doubtful = np.flatnonzero(late > early)
    if not len(doubtful):
        return early
    times = early.copy()
    steps = np.diff(line.wall[series.rows])
    if (steps < 0).sum() > (steps > 0).sum():
        doubtful = doubtful[::-1]
    nights = np.round((early[doubtful] - early[doubtful[0]]) / (30 * 24 * HOUR_S))
    for night in np.unique(nights):
        rows = doubtful[nights == night]
        second = line.repeat[series.rows[rows]]
        if not second.any():
            second = _second_pass(early[rows], series.values[rows])
        times[rows[second]] = late[rows[second]]
        if len(rows) == 1 and series.quantity == "load" and 0 < rows[0] < len(times) - 1:
            before, value, after = series.values[rows[0] - 1 : rows[0] + 2]
            if 0.85 < value / max(before + after, 1e-9) < 1.15:
                line.table.warn("the hour that repeats in autumn holds a sum, and was left out.")
                times[rows] = np.nan
    return times


def _second_pass(times: Array, values: Array) -> np.ndarray:
    second = np.zeros(len(times), dtype=bool)
    went_back = np.cumsum(np.diff(times, prepend=times[0]) < 0) > 0
    for time in np.unique(times):
        rows = np.flatnonzero(times == time)
        if len(rows) == 1:
            second[rows] = went_back[rows]
        else:  # a plain copy of the first row is not the second pass, unless nothing else is
            second[rows] = ~np.isclose(values[rows], values[rows[0]], equal_nan=True)
            second[rows[-1]] |= not second[rows].any()
    return second


def _means(
    line: Timeline, series: Samples, utc: Array, options: ReadOptions
) -> tuple[pd.Series, int]:
    """Means in MW by the interval's end, and the rows' own step, both in seconds."""
    order = np.argsort(utc, kind="stable")[: np.count_nonzero(~np.isnan(utc))]
    rows, times = series.rows[order], utc[order].astype(np.int64)

    def describe(one: int, other: int, facts: str) -> str:
        lines = line.table.where(rows[one], rows[other])
        advice = _advice(line, rows, times, series.values[order], one, other)
        return f"{lines} disagree on {series.subject} {facts}. {advice}"

    kept, values = settle_duplicates(times, series.values[order], options.duplicates, describe)
    rows, times = rows[kept], times[kept]
    factor, _, unit = series.unit.rpartition(" ")
    values = values * (float(factor or 1) * _MEGAWATTS[unit.removesuffix("h")])
    stated = None if line.length is None else np.nan_to_num(line.length[rows], nan=HOUR_S)
    if not (times % HOUR_S).any() and (stated is None or (stated == HOUR_S).all()):
        return pd.Series(values, times + HOUR_S * (line.marks == "start")), HOUR_S

    filled = ~np.isnan(values)
    length = row_lengths(times, filled, line.marks) if stated is None else stated
    power = values * HOUR_S / length if unit.endswith("h") else values
    start = times - length * (line.marks == "end")
    own = own_step(length[filled] if filled.any() else length)
    step = max(own, options.step_seconds or 0)
    if (coarse := filled & (length > step)).any():
        line.table.warn(
            f"{coarse.sum()} values of {series.subject} stand for more than {spell_step(step)} "
            "each, and were left out."
        )
        power = np.where(coarse, np.nan, power)
    is_varied = (length[filled] < step).sum() > 0.1 * filled.sum() and np.ptp(length[filled]) > 0
    if is_varied and not options.step_seconds:
        line.table.warn_once(
            f"the step of {series.subject} varies, and it was averaged to {spell_step(step)}."
        )
    if ((length == step) & (start % step > step / 60)).any():
        kind = "hours" if step == HOUR_S else "intervals"
        line.table.warn_once(
            f"its {kind} are not those of UTC, so each is shared between two of them."
        )
    return means(start, length, power, step), own


def _advice(
    line: Timeline, rows: IntArray, times: IntArray, values: Array, first: int, second: int
) -> str:
    """What to do about rows for one time. `duplicates` is named only if they are one series."""
    table, repeated = line.table, pd.Index(times).duplicated(keep=False)
    for column, key in enumerate(table.keys):
        if looks_like_power(key) or is_time_key(key) or re.search(_REVISION, key):
            continue
        codes, labels = table.groups(column)
        one, other = (labels[code] for code in codes[rows[[first, second]]])
        count = len(np.unique(codes[rows]))
        is_label = count <= len(rows) / 2 or not re.fullmatch(r"[-+\d.,e]*", one + other)
        is_value = len(pd.unique(values)) == count and re.fullmatch(r"[-+\d.,e]+", one)
        if one != other and is_label and not is_value and repeated.mean() > 0.25:
            return (
                f"The column {table.headers[column]!r} tells them apart, as {one!r} and {other!r}. "
                "If those are regions, set `region_column` to it. If not, keep the rows of one."
            )
    wall = pd.to_datetime(line.wall[rows[repeated]] + 2 * HOUR_S, unit="s")
    may_change = (wall.day_of_week == 6) & (wall.hour <= 6) & wall.month.isin([2, 3, 4, 9, 10, 11])
    if line.zone_source != "file" and may_change.all():
        return "Clocks may have gone back then. Set `tz` to the zone, such as America/New_York."
    is_close = np.isclose(values[first], values[second], 0.02)
    is_revision = is_close and (times == times[first]).sum() == 2
    if repeated.sum() > max(len(rows) / 2, 3) and not is_revision:
        return "Most times have several rows, as if of several regions. Add a column to name them."
    return "If one corrects the other, set `duplicates` to first, last or mean."
