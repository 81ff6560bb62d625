"""From the columns that a format has chosen to tracks, region by region."""

import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from exogrid.core.aliases import IntArray
from exogrid.core.csv import FORMULA_STARTS
from exogrid.core.errors import InputError
from exogrid.core.tidy import QUANTITIES
from exogrid.ingest._options import ReadOptions
from exogrid.ingest._tracks import FORECASTS, Track
from exogrid.ingest.parsing._means import Samples, to_tracks
from exogrid.ingest.parsing._numbers import read_numbers
from exogrid.ingest.parsing._table import Table
from exogrid.ingest.parsing._timeline import Timeline
from exogrid.ingest.parsing._units import is_understood, unit_of


@dataclass(frozen=True)
class Pick:
    """A column that holds a quantity, or a `part` that is to be added to others.

    `region` is for tables without a column of regions. `fallback` fills the column's blanks.
    `rows` marks the rows that hold this quantity, in a long table, and `idle` those in which a
    part adds nothing. `label` is its header or the text of its rows. `related` is as in `Track`.
    """

    column: int
    quantity: str
    part: str = ""
    region: str = ""
    unit: str | None = None
    fallback: int | None = None
    rows: np.ndarray | None = None
    idle: np.ndarray | None = None
    label: str = ""
    related: bool = False

    @property
    def is_forecast(self) -> bool:
        return self.quantity in FORECASTS


def read_picks(
    line: Timeline,
    picks: Sequence[Pick],
    options: ReadOptions,
    *,
    region_column: int | None = None,
    rename: Callable[[str], str] = str,
    published: bool = True,
) -> list[Track]:
    """Tracks of the picked columns, with the forecasts if they are asked for and can be read.

    `rename` turns a cell of the region column into a name. `published` is as in `read_numbers`.
    """
    table = line.table
    region_column = next(iter(table.named(options.region_column)), region_column)
    groups = _rows_by_region(table, region_column, rename)

    def read(chosen: Sequence[Pick]) -> list[Track]:
        return to_tracks(line, _series(table, chosen, groups, options, published), options)

    tracks = read([pick for pick in picks if not pick.is_forecast])
    if options.forecasts and (forecasts := [pick for pick in picks if pick.is_forecast]):
        try:
            tracks += read(forecasts)
        except InputError as error:
            table.warn(f"its forecasts were left out. {str(error).partition('. ')[0]}.")
    if line.zone_source == "assumed":
        table.warn_once(
            "its stamps name no zone, and were read as UTC. If they are local, set `tz`."
        )
    return tracks


def _series(
    table: Table,
    picks: Sequence[Pick],
    groups: dict[str, IntArray],
    options: ReadOptions,
    published: bool,
) -> list[Samples]:
    columns = sorted({c for pick in picks for c in (pick.column, pick.fallback) if c is not None})
    numbers = dict(
        zip(columns, read_numbers(table, columns, options.decimal, published), strict=True)
    )
    series = []
    for pick, unit in zip(picks, _units(table, picks, options), strict=True):
        values = numbers[pick.column]
        if pick.fallback is not None:
            values = np.where(np.isnan(values), numbers[pick.fallback], values)
        label = pick.label or table.headers[pick.column]
        for region, rows in groups.items():
            rows = rows if pick.rows is None else rows[pick.rows[rows]]
            if pick.idle is not None and not np.isnan(values[rows]).all():
                values[rows[pick.idle[rows]]] = 0
            if region or len(groups) == 1:
                name = pick.region or region if len(groups) == 1 else region
                about = unit, pick.part, label, pick.related
                series.append(Samples(name, pick.quantity, rows, values[rows], *about))
            elif (filled := rows[~np.isnan(values[rows])]).size:
                raise InputError(f"{table.where(filled[0])} names no region. Fill the cell in.")
    return [one for one in series if len(one.rows)]


def _units(table: Table, picks: Sequence[Pick], options: ReadOptions) -> list[str]:
    """The user's unit is for all columns or, if some are not understood, for all but the known."""
    units = [unit_of(table.headers[p.column]) or "" if p.unit is None else p.unit for p in picks]
    unknown = [at for at, unit in enumerate(units) if unit and not is_understood(unit)]
    if unknown and not options.unit:
        pick, unit = picks[unknown[0]], units[unknown[0]]
        label = pick.label or table.headers[pick.column]
        raise InputError(
            f"{table.title}: the unit {unit[1:]!r} of {label!r} is not known. Set `unit` to "
            "what it is, with a factor if need be, such as 10MW."
        )
    if not options.unit:
        return [unit or "MW" for unit in units]
    return [u if unknown and u and is_understood(u) else str(options.unit) for u in units]


def rows_by_label(table: Table, *columns: int) -> Iterator[tuple[tuple[str, ...], np.ndarray]]:
    """Each combination of labels that the columns hold, and a mask of its rows."""
    groups = [table.groups(column) for column in columns]
    combined = np.zeros(len(table), dtype=np.int64)
    for codes, labels in groups:
        combined = combined * len(labels) + codes
    for code, row in zip(*np.unique(combined, return_index=True), strict=True):
        yield tuple(labels[codes[row]] for codes, labels in groups), combined == code


def user_columns(table: Table, options: ReadOptions) -> dict[str, list[int]]:
    """The columns of this table that the user has named, by quantity."""
    named = {q: table.named(getattr(options, f"{q}_column"), "+") for q in QUANTITIES}
    return {quantity: columns for quantity, columns in named.items() if columns}


def with_user_columns(table: Table, picks: Sequence[Pick], options: ReadOptions) -> list[Pick]:
    """The user's own choice of a column replaces the format's, for that quantity."""
    named = user_columns(table, options)
    taken = {column for columns in named.values() for column in columns}
    own = {pick.column: pick for pick in picks if pick.rows is None}
    usual = next((pick.region for pick in picks if not pick.related), "")
    kept = [p for p in picks if p.quantity not in named and (p.column not in taken)]
    for quantity, columns in named.items():
        for column in columns:
            header = table.headers[column]
            pick = Pick(column, quantity, header if len(columns) > 1 else "", usual, label=header)
            if column in own and len(columns) == 1:
                pick = replace(pick, region=own[column].region, unit=own[column].unit)
            kept.append(pick)
    return kept


def _rows_by_region(
    table: Table, column: int | None, rename: Callable[[str], str]
) -> dict[str, IntArray]:
    """Spellings that differ in letter case or a last point are one region, under the commonest."""
    if column is None:
        return {"": np.arange(len(table))}
    codes, labels = table.groups(column)
    names = [rename(_unescape(table, unicodedata.normalize("NFC", label))) for label in labels]
    if table.encoding_guessed and (odd := next((n for n in names if not n.isascii()), None)):
        table.warn_once(f"it is not UTF-8. If the name {odd!r} looks wrong, set `encoding`.")
    commonest: dict[str, int] = {}
    for code in np.argsort(-np.bincount(codes), kind="stable"):
        commonest.setdefault(_folded(names[code]), int(code))
    codes = np.array([commonest[_folded(name)] for name in names])[codes]
    order = np.argsort(codes, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    return {names[codes[rows[0]]]: rows for rows in groups}


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def _unescape(table: Table, label: str) -> str:
    """Drop the apostrophe that keeps a spreadsheet from running text as a formula."""
    escaped = table.separator and label.startswith("'") and label.startswith(FORMULA_STARTS, 1)
    return label[1:] if escaped else label
