"""The rows of a table that have a time, and the UTC instant of each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from exogrid.core.aliases import Array
from exogrid.core.errors import InputError
from exogrid.core.times import SECONDS_PER_DAY
from exogrid.ingest._options import ReadOptions
from exogrid.ingest.parsing._dates import Dates, read_dates
from exogrid.ingest.parsing._table import NotData, Table, as_floats, cells_match
from exogrid.ingest.parsing._zones import read_label, zone_in

FIRST_YEAR, LAST_YEAR = 1950, 2100
PERIOD_PATTERN = (
    r"^(?i:he?)? ?(?P<number>\d{1,3}(?:\.\d+)?(?:[eE]\+?\d+)?) ?(?P<again>(?i:[*xb]|dst)?)[aA]?$"
)
_SUMMARY = r"(?i)^(grand |sub)?(totals?|sum|summe|gesamt|average|avg|mean|max|min)(imum)?\b"
_REPEAT_LABELS = ("dst", "*")  # ERCOT and others mark the second of two equal hours so


@dataclass(frozen=True)
class Timeline:
    """`table` holds only the rows that have a time, and each array has an entry for each.

    wall: seconds since 1970 on the file's own clock.
    offset: seconds ahead of UTC, or NaN where the row's `zone` must tell.
    marks: "start" or "end" of the interval. length: of the interval in seconds, where stated.
    repeat: rows that say they are the second pass through an hour, when clocks go back.
    zone_source: "file", "user" or "assumed". headers: of the columns that gave the time.
    """

    table: Table
    wall: Array
    offset: Array
    zone: pd.Categorical
    marks: str
    length: Array | None
    repeat: np.ndarray
    zone_source: str
    headers: tuple[str, ...]


def read_timeline(
    table: Table,
    columns: Sequence[int],
    options: ReadOptions,
    *,
    marks: str,
    zone: str | None = None,
    order: str | None = None,
    zone_column: int | None = None,
) -> Timeline:
    """Read stamps from one column, or from several that are joined, such as date and time.

    `marks`, `zone` and `order` are the format's customs. Rows of totals, notes and repeated
    headers are left out.
    """
    if not len(table):
        raise NotData(f"{table.title} has a header but no rows. Export it again.")
    joined = [*columns] if zone_column is None else [*columns, zone_column]
    cells = table.cells(joined[0]) if len(joined) == 1 else _join(table, joined)
    dates = read_dates(table, cells, options.date_order, order)
    keep = _rows_with_time(table, cells, dates, columns)
    table, wall, label = table.take(keep), dates.wall[keep], dates.label[keep]
    _check_years(table, cells.filter(keep), wall)

    zone = zone_in(dates.suffix) or zone
    source = "file" if zone else "user" if options.tz else "assumed"
    label = label.remove_unused_categories()
    offsets, zones = [], []
    for code, text in enumerate(label.categories):
        meaning: int | str | None = zone or options.tz or "UTC"
        if text and text not in _REPEAT_LABELS:
            meaning = read_label(text, set(label.categories), options.tz)
        if meaning is None:
            raise InputError(
                f"{table.where(int((label.codes == code).argmax()))}: {text.upper()[:40]!r} is not "
                "a known time zone. Set `tz` to a zone that uses this name, or write an offset."
            )
        meaning = 0 if meaning == "UTC" else meaning
        offsets.append(np.nan if isinstance(meaning, str) else meaning)
        zones.append(meaning if isinstance(meaning, str) else "UTC")
    if not set(label.categories) & {"", *_REPEAT_LABELS}:
        source = "file"
    elif zone and options.tz and _disagree(wall, zone, options.tz):
        table.warn_once(
            f"its stamps are in {zone}, so the zone {options.tz} was not applied to it."
        )
    return Timeline(
        table,
        _with_closing_midnights(wall),
        np.array(offsets, dtype=float)[label.codes],
        pd.Categorical(zones)[label.codes],
        "start" if dates.length is not None else options.stamp or marks,
        None if dates.length is None else dates.length[keep],
        np.asarray(label.isin(_REPEAT_LABELS)),
        source,
        tuple(table.headers[column] for column in joined),
    )


def _with_closing_midnights(wall: Array) -> Array:
    """A 00:00 that follows 23:00 under the same date is 24:00, unless that day starts over."""
    new = np.diff(wall, prepend=np.nan) != 0
    runs = wall[new]
    back = -np.diff(runs, prepend=np.nan)
    midnight = runs % SECONDS_PER_DAY == 0
    closing = midnight & (back >= SECONDS_PER_DAY - 3600) & (back < SECONDS_PER_DAY)
    if not closing.any():
        return wall
    if (midnight != closing).any():
        following = np.r_[runs[1:], np.inf] - runs
        closing &= (following <= 0) | (following >= SECONDS_PER_DAY)
    return wall + SECONDS_PER_DAY * closing[np.cumsum(new) - 1]


def with_periods(
    line: Timeline, column: int, seconds: int, *, first: int | None, counted: bool
) -> Timeline:
    """Add to each date the number of its period, which lasts `seconds`.

    A day's periods are numbered from `first`. None is 1, or 0 if a period is. If `counted`,
    they count the time since local midnight. Otherwise they follow the clock, except on a day of
    23 or 25 hours that is numbered straight through.
    """
    table = line.table
    text = pc.utf8_normalize(table.text(column), "NFKC")
    digits, again = pc.extract_regex(text, PERIOD_PATTERN).flatten()
    number = as_floats(digits)
    usual = pd.Series(number).mask(number == 25)  # some put hour 25 right after the one it repeats
    inserted = (number == 25) & (seconds == 3600) & (usual.bfill() - usual.ffill() == 1).to_numpy()
    number = np.where(inserted, usual.ffill(), number)
    first = int(not (number == 0).any()) if first is None else first
    start = (number - first) * seconds
    midnight = np.floor(line.wall / SECONDS_PER_DAY) * SECONDS_PER_DAY
    before, after = (_offsets(line, midnight + days * SECONDS_PER_DAY) for days in (0, 1))
    day_length = SECONDS_PER_DAY + before - after
    earliest = 0 if counted else -seconds
    faulty = ~((start >= earliest) & (start < np.maximum(day_length, SECONDS_PER_DAY)))
    faulty |= number != np.floor(number)
    if faulty.any():
        row = int(faulty.argmax())
        raise InputError(
            f"{table.where(row)}: {table.text(column)[row].as_py()[:40]!r} is not a period of "
            "that day. Correct it or, if clocks went back that day, set `tz` to the file's zone."
        )
    straight = np.full(len(table), counted)
    for day in np.unique(midnight[before != after]):
        rows = midnight == day
        straight[rows] |= np.array_equal(
            np.unique(start[rows]), np.arange(0, day_length[rows][0], seconds)
        )
    offset = np.where(straight & np.isnan(line.offset), before, line.offset)
    return replace(
        line,
        wall=midnight + start + first * seconds,
        offset=offset,
        marks="end" if first else "start",
        length=np.full(len(table), float(seconds)),
        repeat=line.repeat | inserted | cells_match(again, "."),
        headers=(*line.headers, table.headers[column]),
    )


def with_ends(line: Timeline, starts: int, ends: int) -> Timeline:
    """Take the length of each interval from the minutes of its start and its end."""
    first, last = (
        as_floats(pc.extract_regex(line.table.text(column), r"\d:(?P<minute>\d\d)").flatten()[0])
        for column in (starts, ends)
    )
    last = last + (np.isin(last, (14, 29, 44, 59)) & (last - first != 1))  # an end written as 00:59
    if np.isnan(last).any() or line.marks != "start":
        return line
    return replace(line, length=60 * ((last - np.nan_to_num(first) - 1) % 60 + 1))


def to_utc(line: Timeline, wall: Array) -> tuple[Array, Array]:
    """The earlier and later UTC instants at which each row's clock shows `wall`.

    They differ in the hour that repeats in autumn, and are NaN in the one skipped in spring.
    """
    early = wall - line.offset
    late = early.copy()
    for code, zone in enumerate(line.zone.categories):
        rows = np.isnan(line.offset) & (line.zone.codes == code)
        if rows.any():
            one, other = (_localise(wall[rows], zone, summer) for summer in (True, False))
            early[rows], late[rows] = np.minimum(one, other), np.maximum(one, other)
    return early, late


def _offsets(line: Timeline, wall: Array) -> Array:
    """The UTC offset in force just before each wall time."""
    return wall - 1 - to_utc(line, wall - 1)[0]


def _localise(wall: Array, zone: str, summer: bool) -> Array:
    """`zone` is an IANA name, or an offset such as +05:30."""
    codes, distinct = pd.factorize(wall)
    stamps = pd.DatetimeIndex(distinct.astype("int64").astype("M8[s]"))
    local = stamps.tz_localize(zone, ambiguous=np.full(len(stamps), summer), nonexistent="NaT")
    return np.where(local.isna(), np.nan, local.as_unit("s").asi8)[codes]


def _disagree(wall: Array, zone: str, other: str) -> bool:
    sample = wall[:: max(len(wall) // 50, 1)]
    return not np.array_equal(
        _localise(sample, zone, True), _localise(sample, other, True), equal_nan=True
    )


def _join(table: Table, columns: Sequence[int]) -> pa.Array:
    date, *rest = (table.text(column) for column in columns)
    if cells_match(rest[0], r"^\d").any():  # the time of day is in its own column
        date = pc.replace_substring_regex(date, r"[T ]0?0:00(:00(\.0+)?)?$| 12:00(:00)? AM$", "")
        rest[0] = pc.replace_substring_regex(rest[0], r"^(\d+:\d\d) ?- ?(\d+:\d\d)$", r"\1 - \2")
        rest[0] = pc.replace_substring_regex(rest[0], r"^(1899-12-3\d|1900-01-01)[T ]", "")
    return pc.binary_join_element_wise(date, *rest, " ")


def _rows_with_time(
    table: Table, cells: pa.Array, dates: Dates, columns: Sequence[int]
) -> np.ndarray:
    """A row without a readable time may go only if that loses no measurement."""
    keep = ~np.isnan(dates.wall)
    if keep.all():
        return keep
    others = table.take(~keep)
    stamps = pc.utf8_trim_whitespace(cells.filter(~keep).cast(pa.string()).fill_null(""))
    has_number, is_summary = np.zeros((2, len(others)), dtype=bool)
    for column in range(len(table.headers)):
        text = others.text(column)
        is_summary |= cells_match(text, _SUMMARY)
        if column not in columns:
            has_number |= cells_match(text, r"^[-+(]?\d[\d.,\s]*\)?$")
    last_stamped = len(keep) - 1 - keep[::-1].argmax()
    is_footer = (np.flatnonzero(~keep) > last_stamped) & ~cells_match(stamps, r"\d")
    is_measured = has_number & ~is_summary
    faulty = is_measured & ~is_footer
    if faulty.any() or not keep.any():
        row = int(faulty.argmax())
        stamp = stamps[row].as_py()[:60]
        raise (InputError if keep.any() or stamp else NotData)(
            f"{others.where(row)}: cannot read the time {stamp!r} in column "
            f"{table.headers[columns[0]]!r}. Write it as 2020-08-29T01:00Z, or set `time_column` "
            "or `date_order`."
        )
    if (count := is_measured.sum()) > 1:  # a single one is a row of sums
        table.warn(f"{count} rows at its end have numbers but no time, and were left out.")
    return keep


def _check_years(table: Table, cells: pa.Array, wall: Array) -> None:
    first, last = (np.datetime64(str(y), "s").astype("int64") for y in (FIRST_YEAR, LAST_YEAR + 1))
    outside = (wall < first) | (wall >= last)
    if outside.any():
        row = int(outside.argmax())
        raise InputError(
            f"{table.where(row)}: the time {cells.slice(row, 1).cast(pa.string())[0]} is outside "
            f"the years {FIRST_YEAR} to {LAST_YEAR}. Correct or remove the row."
        )
