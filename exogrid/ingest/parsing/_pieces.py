"""Text that is read a piece at a time, so that a long file is never in memory whole."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import IO

import pyarrow as pa

from exogrid.core.limits import check_size
from exogrid.ingest._options import ReadOptions
from exogrid.ingest.parsing._table import Table
from exogrid.ingest.parsing._text import read_delimited, to_utf8

_PIECE_BYTES = 1 << 23
# EIA's BALANCE files. Each row has its own region and UTC time, so none depends on another.
# Those words also open JSON and uncompressed archives, but after a bracket or a zero byte.
_ROWS_STAND_ALONE = re.compile(
    rb"(?i)[^\r\n\0{\[<]*balancing.authority[^\r\n]*utc.time.at.end.of.hour"
)


def can_be_cut(start: bytes) -> bool:
    """Whether text that starts so gives the same values in pieces as it does whole."""
    return _ROWS_STAND_ALONE.match(start) is not None


def tables_in_pieces(
    name: str, stream: IO[bytes], options: ReadOptions, limit: int, remedy: str
) -> Iterator[Table]:
    """The tables in a stream of at most `limit` bytes, whose first line is the header."""
    blocks = _blocks(name, stream, limit, remedy)
    header, *first = re.split(rb"\r*\n|\r", next(blocks), maxsplit=1)
    return tables_under(name, header, chain(first or [b""], blocks), options)


def _blocks(name: str, stream: IO[bytes], limit: int, remedy: str) -> Iterator[bytes]:
    """A stream in blocks of whole lines. A short last block joins the one before."""
    size, held = 0, b""
    while block := stream.read(_PIECE_BYTES):
        is_last = len(block) < _PIECE_BYTES
        block += stream.readline(limit)
        size += len(block)
        check_size(name, size, limit, remedy)
        if held and not is_last:
            yield held
        held = held + block if is_last else block
    yield held


def tables_under(
    name: str, header: bytes, blocks: Iterable[bytes], options: ReadOptions
) -> Iterator[Table]:
    """A table for each block of whole lines, all under one header line, numbered as in the file."""
    lines_before = 0
    for block in blocks:
        text, guessed = to_utf8(name, header.rstrip() + b"\n" + block, options.encoding)
        table = read_delimited(name, text)
        yield replace(table, first_line=table.first_line + lines_before, encoding_guessed=guessed)
        lines_before += block.count(b"\n")
    pa.default_memory_pool().release_unused()  # which NumPy, in the steps that follow, cannot reuse
