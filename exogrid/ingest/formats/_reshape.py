"""Bring a table into the shape that the rest expects: each column once, and a row for each time."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from exogrid.core.errors import InputError
from exogrid.ingest.parsing._dates import CLOCK_PATTERN, DATE_PATTERN
from exogrid.ingest.parsing._table import Table, cells_match, key_of

_NUMBERED = r"(?:he?|hr|hour|hour ending|s?p|period)? ?(\d{1,3})(?: 00)?"
_NUMBERINGS = {
    "hour": ([*range(24)], [*range(1, 25)], [*range(1, 26)]),
    "period": tuple([*range(1, count + 1)] for count in (48, 50, 96, 100)),
}


def reshaped(table: Table) -> Table:
    return _with_times_as_rows(_without_copies(table))


def _without_copies(table: Table) -> Table:
    """Columns of one name become one, if they never disagree. pandas calls the second "name.1"."""
    first: dict[str, int] = {}
    columns = dict(enumerate(table.columns))
    for column, header in enumerate(table.headers):
        key = key_of(re.sub(r"(?<=\D)\.\d+$", "", header))
        if (original := first.setdefault(key, column)) != column and re.search(r"[^\d ]", key):
            one, other = (columns[c].cast(pa.string()).fill_null("") for c in (original, column))
            blank = pc.equal(one, "")
            same = pc.equal(*(pc.replace_substring_regex(c, r"\.0*$", "") for c in (one, other)))
            if pc.all(pc.or_(pc.or_(blank, pc.equal(other, "")), same)).as_py():
                columns[original] = pc.if_else(blank, other, one)
                del columns[column]
            elif column > original + 1 and cells_match(other[:30], DATE_PATTERN).any():
                raise InputError(
                    f"{table.title} has two columns called {header!r} that differ, as if of tables "
                    "side by side. Save each table by itself."
                )
    if len(columns) == len(table.columns):
        return table
    return replace(table, headers=[table.headers[c] for c in columns], columns=[*columns.values()])


def _with_times_as_rows(table: Table) -> Table:
    """Turn a column for each time into a column of times, hours or periods, and "value"."""
    name, times = _times_across(table)
    if not times:
        return table
    others = [column for column in range(len(table.headers)) if column not in times]
    row, at = np.divmod(np.arange(len(table) * len(times)), len(times))
    values = pa.concat_arrays([table.text(column) for column in times]).take(at * len(table) + row)
    columns = [table.cells(column).take(row) for column in others]
    return replace(
        table,
        headers=[*(table.headers[column] for column in others), name, "value"],
        columns=[*columns, pa.array([*times.values()]).take(at), values],
        rows=np.flatnonzero(cells_match(values, ".")),
        rows_per_line=len(times),
    )


def _times_across(table: Table) -> tuple[str, dict[int, str]]:
    if len(table.headers) < 5:
        return "", {}
    matches = (re.fullmatch(_NUMBERED, key) for key in table.keys)
    counts = {column: found[1] for column, found in enumerate(matches) if found}
    headers = pa.array(table.headers, pa.string())
    timed = cells_match(headers, CLOCK_PATTERN) | (
        cells_match(headers, DATE_PATTERN) & cells_match(headers, r"^\d.*\d:\d\d")
    )
    numbers = sorted(map(int, counts.values()))
    name = next((name for name, ways in _NUMBERINGS.items() if numbers in ways), None)
    if name and timed.sum() <= len(counts):
        # Beside a column of stamps, the numbers are those of regions.
        rest = (table.take(np.arange(len(table)) < 30).text(c) for c in range(len(headers)))
        if not any(cells_match(text, r"\d:\d\d").any() and _varies(text) for text in rest):
            return name, counts
    if timed.sum() < 4:
        return "", {}
    return "time", {column: header for column, header in enumerate(table.headers) if timed[column]}


def _varies(stamps: pa.Array) -> bool:
    """Whether the time of day does."""
    return len(pc.unique(pc.extract_regex(stamps, r"(?P<clock>\d+:\d\d)").flatten()[0])) > 1
