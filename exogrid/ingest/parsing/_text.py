"""Delimited text: its encoding, its separator, and rows of uneven length."""

import codecs
import csv
import io
import re
import statistics
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from exogrid.core.errors import InputError
from exogrid.ingest.parsing._header import SEARCHED_ROWS, Header, find_header
from exogrid.ingest.parsing._table import NotData, Table, cells_match
from exogrid.ingest.parsing._words import is_telling

MAX_COLUMNS = 20_000
_SEPARATORS = "\t;|,"  # a tie goes to the earlier, as commas also turn up within cells
_SAMPLE_BYTES = 1 << 20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class _Layout(NamedTuple):
    """The header under a separator, the lines before the data, and the usual width of a row."""

    separator: str
    header: Header
    skipped: int
    width: int


def to_utf8(name: str, content: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """Text as UTF-8, and whether its encoding was a guess.

    Bytes that are not UTF-8 are read as Windows-1252. Digits and separators are the same in
    every code page, so a wrong guess can harm only names.
    """
    marked = next((codec for mark, codec in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    if marked is None and re.match(rb"([^\0]\0){8}|(\0[^\0]){8}", content):
        marked = "utf-16-le" if content[0] else "utf-16-be"
    if codec := marked or encoding:
        try:
            return content.decode(codec).lstrip("\ufeff").encode(), False
        except UnicodeError as error:
            raise InputError(
                f"{name} is not valid {codec} ({error}). Set `encoding`, or save it as UTF-8."
            ) from None
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", content[:4096])) > len(content[:4096]) // 20:
        raise NotData(
            f"{name} is not text, a workbook, Parquet or a known archive. Save it as CSV."
        )
    content = content.removeprefix(codecs.BOM_UTF8)
    if content.isascii():
        return content, False
    text, strays = re.subn(
        "[\udc80-\udcff]",
        lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"),
        content.decode("utf-8", "surrogateescape"),
    )
    return text.encode(), strays > 0


def read_delimited(name: str, content: bytes, *, header_first: bool = False) -> Table:
    """UTF-8 text as a table of text cells. `header_first` spares the long search for a header."""
    content = _unwrap(content)
    header_first |= content.startswith(b"time,region,load_mw,")
    marks = [mark for mark in _SEPARATORS if mark.encode() in content[:_SAMPLE_BYTES]]
    layouts = [layout for mark in marks if (layout := _layout(content, mark, header_first))]
    best = max(layouts, key=_merit, default=None)
    if best is None:
        content = _tabs_for_spaces(content)
        best = _layout(content, "\t", header_first)
    if best is None:
        raise NotData(f"{name} holds no table. It needs a header row and two columns or more.")
    separator, header, skipped, width = best
    if width > MAX_COLUMNS:
        raise InputError(f"{name} has over {MAX_COLUMNS:,} columns. Remove those not needed.")
    start = 0
    for line_end in islice(re.finditer(rb"\r\n?|\n|\Z", content), skipped):
        start = line_end.end()
    body: bytes | memoryview = memoryview(content)[start:]
    if f'{separator} "'.encode() in content[:_SAMPLE_BYTES]:
        # Arrow sees a quoted cell only if no space comes before it. Quoted text stays as it is.
        quoted_or_spaced = rb'("[^"]*")|(%b) +(?=")' % re.escape(separator).encode()
        body = re.sub(quoted_or_spaced, rb"\1\2", bytes(body))
    table = Table(name, header.names, [], np.arange(0), skipped + 1, "", header.preamble, separator)
    return _read_body(table, body, max(width, len(header.names)))


def _merit(layout: _Layout) -> tuple[bool, int]:
    names = layout.header.names
    return any(map(is_telling, names)), min(len(names), layout.width)


def _layout(content: bytes, separator: str, header_first: bool) -> _Layout | None:
    size, count = (1 << 14, 10) if header_first else (_SAMPLE_BYTES, SEARCHED_ROWS)
    sample = io.StringIO(content[:size].decode(errors="ignore"), newline="")
    reader = csv.reader(sample, delimiter=separator, skipinitialspace=True)
    rows, line_counts = [], []
    try:
        for row in islice(reader, count):
            rows.append(row)
            line_counts.append(reader.line_num)
    except csv.Error:
        pass  # a cell of enormous length ends the sample
    header = find_header(rows)
    if header is None:
        return None
    widths = [len(row) for row in rows[header.body :] if len(row) > 1]
    if not widths and any(re.search(r"\d", "".join(row)) for row in rows[header.body :]):
        return None
    width = statistics.mode(widths) if widths else len(header.names)
    return _Layout(separator, header, line_counts[header.body - 1], width)


def _read_body(table: Table, body: bytes | memoryview, width: int) -> Table:
    """Arrow parses the rows of the usual width, and the others are put back among them."""
    if not len(body):
        return replace(table, columns=[pa.array([], pa.string())] * len(table.headers))
    uneven: dict[int, list[str]] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        lines = io.StringIO(row.text[:100_000], newline="")
        uneven[row.number - 1] = next(csv.reader(lines, delimiter=table.separator), [])
        return "skip"

    names = [str(column) for column in range(width)]
    try:
        parsed = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 23),
            pyarrow.csv.ParseOptions(
                delimiter=table.separator,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        raise InputError(
            f"{table.name} is damaged: a quotation mark is never closed. Close it."
        ) from None
    count = parsed.num_rows + len(uneven)
    table = replace(table, rows=np.arange(count))
    for row, cells in uneven.items():
        if any("\n" in cell.strip() for cell in cells[-1:]) and row == count - 1:
            raise InputError(f"{table.where(row)}: a quotation mark is never closed. Close it.")
    last = uneven.get(count - 1, [])
    short_rows_are_rare = len(uneven) <= max(count // 100, 1)
    if 0 < len(last) < width and body[-1] not in b"\r\n" and short_rows_are_rare:
        if len(last) > 1 or last[0][:1].isdigit():
            table.warn("the file stops in the middle of its last line, which was left out.")
        uneven[count - 1] = []
    columns = parsed.columns
    del parsed
    for at in range(width):  # one at a time, so that the text is never held twice
        columns[at] = columns[at].combine_chunks()
    if uneven:
        order = np.argsort(np.r_[np.delete(table.rows, list(uneven)), list(uneven)])
        padded = [cells + [""] * (width - len(cells)) for cells in uneven.values()]
        columns = [
            pa.concat_arrays([column, pa.array([cells[at] for cells in padded])]).take(order)
            for at, column in enumerate(columns)
        ]
    table = replace(table, columns=columns)
    _refuse_overflow(table, uneven)
    return replace(table, columns=columns[: len(table.headers)])


def _refuse_overflow(table: Table, uneven: dict[int, list[str]]) -> None:
    """Digits beyond the last header mean that a separator within a number has split it."""
    width = len(table.headers)
    rows = [row for row, cells in uneven.items() if "".join(cells[width:]).strip()[:1].isdigit()]
    for column in range(width, len(table.columns)):
        rows += np.flatnonzero(cells_match(table.text(column), r"^-?\d"))[:1].tolist()
    if rows:
        raise InputError(
            f"{table.where(min(rows))} has more cells than the header's {width}. Name every "
            f"column, and put quotation marks around numbers that contain {table.separator!r}."
        )


def _unwrap(content: bytes) -> bytes:
    """Undo the quotes that a spreadsheet puts around whole lines that it took for one cell."""
    lines = content[:_SAMPLE_BYTES].splitlines()[:5]
    if len(lines) < 2 or not all(re.fullmatch(rb'"([^"]|"")+"', line) for line in lines):
        return content
    return b"\n".join(line[1:-1].replace(b'""', b'"') for line in content.splitlines()) + b"\n"


def _tabs_for_spaces(content: bytes) -> bytes:
    """Columns set apart by spaces. A space before a time of day or a unit stays."""
    trimmed = re.sub(rb"(?m)^ +| +(?=\r?$)", b"", content)
    return re.sub(rb"(?i) +(?! |\d\d?:\d\d|[ap]m\b|[(\[])", b"\t", trimmed)
