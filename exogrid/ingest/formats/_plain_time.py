"""Find the time in an ordinary table: a stamp, a date and an hour, or year, month and day."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from exogrid.core.errors import InputError
from exogrid.core.tidy import VALUE_COLUMNS
from exogrid.ingest._options import ReadOptions
from exogrid.ingest.formats._publishers import Publisher, columns_of
from exogrid.ingest.parsing._dates import CLOCK_PATTERN, DATE_PATTERN
from exogrid.ingest.parsing._table import NotData, Table, cells_match
from exogrid.ingest.parsing._timeline import (
    PERIOD_PATTERN,
    Timeline,
    read_timeline,
    with_ends,
    with_periods,
)
from exogrid.ingest.parsing._words import is_time_key
from exogrid.ingest.parsing._zones import zone_in

_START = r"\b((interval)?start\w*|begin\w*|from|von|anfang|debut|hb)\b"
_END = r"\b(end|ending|(interval)?endtime|hourending|ende|to|bis|fin|he)\b"
_NOT_THE_TIME = r"publish|creat|updat|retriev|issue|modif|revis|generated|forecast|\brun\b"
_ZONE_NOTE = r"(?i)(?:time ?zone|times (?:are )?in)\b(.*)"
_OFFSET = r":\d\d ?[-+]\d[\d:]+"
_MIDNIGHT = r"^[^:]*[T ](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$"
_HAS_CLOCK = (
    r"\d:\d\d|\d[T _]\d{2}(\d\d){0,2}(Z|[-+]\d.*)?$|(?i)\d ?[ap]\.?m|\d{4} \d\d?([.h]\d\d)?$"
)
_WHOLE_DATE = (
    r"(?:^|\D)(?P<date>(?:19|20)\d\d[01]\d[0-3]\d|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
    r"|\d\d?[-. ]+[a-zA-Zà-ÿ]{3,10}[-. ]+\d{4}|[a-zA-Z]{3,10}\.? \d\d?\w*,? \d{4})"
)
_DATE_PARTS = ("year|yr|jahr", "month|mo|monat", "day|dy|tag")
_CLOCK_PARTS = ("hour|hr", "minutes?|min")
_HOUR_NUMBER = (
    r"(hour(end\w*)?|hr|he|hb|stunde|heure|hora|ora|.*period|interval|time)( .*)?|.* hour( .*)?"
)


def is_tidy(table: Table) -> bool:
    """Whether the headers are exogrid's own, which say that times are UTC and end the interval."""
    headers = {header.strip().lower() for header in table.headers}
    return "time" in headers and not headers.isdisjoint(VALUE_COLUMNS)


def find_timeline(
    table: Table, options: ReadOptions, publisher: Publisher
) -> tuple[Timeline, set[int], bool]:
    """The table's timeline, the columns that tell time, and whether they say which end."""
    columns = table.named(options.time_column, ",") or columns_of(table, publisher.time)
    if not columns and is_tidy(table) and not table.has("date"):
        columns = table.find_all("time")[:1]
    if len(columns) not in (1, 2):
        table, columns = _with_date_of_parts(table), []
    kinds = {
        column: _kind(table, column)
        for column, key in enumerate(table.keys)
        if not columns or column in columns or re.search(_END, key)
    }
    if not columns and not {"stamp", "date", "number"} & {*kinds.values()}:
        table = _with_date_of_headings(table, kinds)
        kinds |= {len(kinds): "date"} if len(table.headers) > len(kinds) else {}
    columns = columns or _choose(table, kinds)
    used = {column for column, kind in kinds.items() if kind} | set(columns)
    words = " ".join(table.keys[column] for column in columns)
    said = "start" if re.search(_START, words) else "end" if re.search(_END, words) else None
    said = options.stamp or said or publisher.stamp
    zone = zone_in(" ".join(table.headers[column] for column in columns))
    if zone is None and not options.tz and (note := re.search(_ZONE_NOTE, table.preamble)):
        zone = zone_in(note[1])
    if options.tz and zone and not publisher.name and not re.search(r"utc|gmt", words):
        zone = None  # a header's "EST" or "CET" is loose, and the user may know better
    numbered = len(columns) == 2 and kinds[columns[1]] == "count"
    if len(columns) == 2:
        table = _with_every_date(table, columns[0], columns[1], numbered)
    line = read_timeline(
        table,
        columns[:1] if numbered else columns,
        options,
        marks=said or "end",
        zone=zone or publisher.zone,
        order=publisher.date_order,
        zone_column=None if zone or numbered else _zone_column(table, columns[-1]),
    )
    if (flag := table.find("dst ?flag|repeated hour flag")) is not None:
        line = replace(line, repeat=cells_match(line.table.text(flag), "^[YyTt]"))
    if numbered:
        if publisher.zone:  # the date is local, even where a program has written it as UTC
            local = pd.Categorical([publisher.zone]).repeat(len(line.table))
            line = replace(line, offset=np.full(len(local), np.nan), zone=local)
        first = {"start": 0, "end": 1, None: None}[said]
        seconds, counted = _period(line.table, columns[1]), "settlement" in table.keys[columns[1]]
        line = with_periods(line, columns[1], seconds, first=first, counted=counted)
    elif said == "start":
        timed = (column for column, kind in kinds.items() if kind in ("stamp", "clock"))
        end = next((column for column in timed if re.search(_END, table.keys[column])), None)
        if end is not None and end not in columns:
            line = with_ends(line, columns[-1], end)
    return line, used, bool(said) or line.length is not None


def _with_every_date(table: Table, date: int, hour: int, numbered: bool) -> Table:
    """A date that is written once a day holds for the rows below, and a heading has none."""
    dates, hours = table.text(date), table.text(hour)
    blank = ~cells_match(dates, ".")
    timed = cells_match(hours, r"\d|[０-９]") | ~(cells_match(hours, ".") | blank | numbered)
    if timed.all() and not blank.any():
        return table
    filled = pc.fill_null_forward(pc.if_else(blank, None, dates))
    cells = table.with_column("", pc.if_else(timed, filled, hours)).columns[-1]
    return replace(table, columns=[cells if c == date else x for c, x in enumerate(table.columns)])


def _with_date_of_headings(table: Table, kinds: dict[int, str]) -> Table:
    """Add a column of dates from the rows that head each day, or else from the title."""
    clocks = [column for column, kind in kinds.items() if kind]
    if not clocks:
        return table
    lines = pc.binary_join_element_wise(*map(table.text, kinds), "|")
    is_timed = cells_match(table.text(clocks[0]), f"{CLOCK_PATTERN}|{PERIOD_PATTERN}")
    found = pc.extract_regex(pc.if_else(is_timed, None, lines), _WHOLE_DATE).flatten()[0]
    notes = [n for n in table.preamble.splitlines() if not re.search(_NOT_THE_TIME, n.lower())]
    titles = table.headers, notes, [table.sheet], [table.name.rpartition("/")[2]]
    stated = (set(re.findall(_WHOLE_DATE, "|".join(texts))) for texts in titles)
    title = next((dates for dates in stated if dates), set())
    if len(title) != 1 and found.null_count == len(found):
        return table
    dates = pc.fill_null_forward(found).fill_null(title.pop() if len(title) == 1 else "")
    return table.with_column("date", dates).take(~cells_match(found, "."))


def _choose(table: Table, kinds: dict[int, str]) -> list[int]:
    def best(*wanted: str) -> list[int]:
        found = [
            column
            for column, kind in kinds.items()
            if kind in wanted and not re.search(_NOT_THE_TIME, table.keys[column])
        ]
        return sorted(found, key=lambda column: _rank(table, column, kinds[column]))[:1]

    if stamp := best("stamp"):
        return stamp
    date, clock = best("date"), best("clock") or best("count")
    if date and clock:
        return date + clock
    if alone := best("number") or date:
        return alone
    raise NotData(
        f"{table.title} has no column of dates and times. Set `time_column` to one of: "
        f"{table.list_headers()}."
    )


def _rank(table: Table, column: int, kind: str) -> tuple[bool, ...]:
    """Smaller is better: a tidy table's time, stamps that say their zone, then starts and ends."""
    key = table.keys[column]
    has_zone = "utc" in key or cells_match(_sample(table, column), f"(Z|{_OFFSET})$").any()
    says_which = re.search(f"{_START}|{_END}", key)
    return (
        kind == "clock" and not is_time_key(key),
        not (key == "time" and is_tidy(table)),
        not has_zone,
        not re.search(_START, key),
        not says_which,
        key != "time",
        not is_time_key(key),
    )


def _sample(table: Table, column: int) -> pa.Array:
    rows = np.unique(np.r_[: min(len(table), 30), np.linspace(0, len(table) - 1, 30).astype(int)])
    text = table.take(rows).text(column)
    return text.filter(pc.not_equal(text, ""))


def _kind(table: Table, column: int) -> str:
    """A "stamp", "date", "clock", "count" of hours or periods, large "number", or "" for none."""
    key, kind = table.keys[column], table.columns[column].type
    is_numeric = pa.types.is_floating(kind) or pa.types.is_integer(kind)
    if is_numeric and key and not is_time_key(key):
        return ""
    text = _sample(table, column)

    def mostly(pattern: str) -> bool:
        return len(text) > 0 and cells_match(text, pattern).mean() >= 0.5

    if re.fullmatch(_HOUR_NUMBER, key) and mostly(PERIOD_PATTERN):
        return "count"
    if mostly(r"^[-+]?\d{1,4}(\.\d*)?$"):
        return ""
    if mostly(DATE_PATTERN):
        timed = cells_match(text, _HAS_CLOCK) & ~cells_match(text, _MIDNIGHT)
        return "stamp" if timed.any() else "date"
    if mostly(CLOCK_PATTERN):
        return "clock"
    if (is_time_key(key) or not key) and mostly(r"^\d{5}|^\d\.\d+[eE]\+?\d"):
        whole_days = cells_match(text, r"^(\d{5}|\d{8})$").mean() > 0.75
        return "date" if whole_days and key else "number"
    return ""


def _zone_column(table: Table, time: int) -> int | None:
    """A column such as "Time Zone" with EST or EDT in it, for stamps that carry no zone."""
    has_own = cells_match(_sample(table, time), rf"(?i)\d ?(z|[a-z]{{3,4}}|{_OFFSET})$").any()
    return None if has_own else table.find("time ?zone|tz")


def _period(table: Table, column: int) -> int:
    """The seconds in one period, from how many a day has."""
    if not re.search("period|interval", table.keys[column]):
        return 3600
    count = max((int(n) for n in re.findall(r"\d+", " ".join(table.groups(column)[1]))), default=0)
    if "settlement" in table.keys[column] and count <= 50:
        return 1800
    for seconds in (3600, 1800, 900, 300):
        if 23 * 3600 <= count * seconds <= 25 * 3600:
            return seconds
    raise InputError(
        f"{table.title}: cannot tell how long a {table.headers[column]!r} is, as the highest is "
        f"{count}. Give whole days, or a column of times."
    )


def _with_date_of_parts(table: Table) -> Table:
    """Add one column of dates, or of stamps, for columns of year, month, day, hour and minute."""
    if not table.has(*_DATE_PARTS):
        return table
    date = pc.binary_join_element_wise(*(table.text(table.need(key)) for key in _DATE_PARTS), "-")
    if table.has(*_CLOCK_PARTS):
        hour, minute = (table.text(table.need(key)) for key in _CLOCK_PARTS)
        clock = pc.binary_join_element_wise(hour, pc.utf8_lpad(minute, 2, "0"), ":")
        date = pc.binary_join_element_wise(date, clock, " ")
    return table.with_column("date", date)
