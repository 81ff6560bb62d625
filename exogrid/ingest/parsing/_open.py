"""Open a file of any supported kind as tables. Its first bytes decide the kind, not its name."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyarrow as pa

from exogrid.core.errors import InputError
from exogrid.core.limits import check_size, read_limited
from exogrid.ingest._options import ReadOptions
from exogrid.ingest.parsing._json import read_json
from exogrid.ingest.parsing._parquet import read_parquet
from exogrid.ingest.parsing._table import NotData, OwnResult, Table
from exogrid.ingest.parsing._text import read_delimited, to_utf8
from exogrid.ingest.parsing._workbook import read_workbook

MAX_BYTES = 1 << 30
MAX_JSON_BYTES = 1 << 28
_MAX_NESTING = 3
_PEEK_BYTES = 512
_PIECE_BYTES = 1 << 23
_SPLIT = "That counts its size unpacked. Split it into several files."
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_NOT_DATA_NAME = re.compile(
    r"(\.|~\$|__macosx|__pycache__).*|(readme|licen[cs]e|changelog|makefile)(\..*)?|thumbs\.db"
    r"|.*(~|\.(md|rst|html?|pdf|docx?|png|jpe?g|svg|toml|ya?ml|ini|log|lock|bak|tmp|part|py|ipynb"
    r"|m|r|sh|mat|npz|tex|bib))"
)
# Every JSON file that exogrid writes names its format. Its CSV results are known by their headers.
_OWN_JSON = re.compile(rb'"format"\s*:\s*"exogrid-')
_OWN_CSV = re.compile(rb"controller\W+t_s\W+area|day\W+controller\W+age_days")
# EIA's BALANCE files. Each row has its own region and UTC time, so none depends on another.
# Those words also open JSON and uncompressed archives, but after a bracket or a zero byte.
_ROWS_STAND_ALONE = re.compile(
    rb"(?i)[^\r\n\0{\[<]*balancing.authority[^\r\n]*utc.time.at.end.of.hour"
)


def is_clutter(name: str) -> bool:
    """Whether a name in a folder or archive is hidden, temporary, a document or a program."""
    return _NOT_DATA_NAME.fullmatch(name.lower()) is not None


def open_tables(path: Path, options: ReadOptions) -> Iterator[Table | NotData]:
    """Each table in a file. A sheet or archive member that holds none gives the reason instead."""
    try:
        with path.open("rb") as stream:
            if stream.peek(4).startswith(b"PAR1") and stream.seekable():
                yield read_parquet(path.name, stream)
                return
            check_size(path.name, path.stat().st_size, MAX_BYTES, _SPLIT)
            yield from _tables(path.name, stream, options, 0)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _tables(name: str, stream: Any, options: ReadOptions, depth: int) -> Iterator[Table | NotData]:
    """A long file whose rows stand alone comes as several tables, so is never in memory whole."""
    if _ROWS_STAND_ALONE.match(stream.peek(_PEEK_BYTES)):
        blocks = _blocks(name, stream)
        header, *first = re.split(rb"\r*\n|\r", next(blocks), maxsplit=1)
        yield from tables_under(name, header, chain(first or [b""], blocks), options)
        return
    content = read_limited(name, stream, MAX_BYTES, _SPLIT)
    if depth > _MAX_NESTING:
        raise InputError(f"{name} is packed in too many archives. Unpack it first.")
    unpack = next((way for mark, way in _DECOMPRESSORS.items() if content.startswith(mark)), None)
    try:
        if unpack:
            yield from _tables(name, unpack(io.BytesIO(content)), options, depth + 1)
        elif content.startswith((b"PK\3\4", b"PK\5\6")):
            yield from _zip_tables(name, content, options, depth)
        elif content.startswith(b"\xd0\xcf\x11\xe0"):
            yield from read_workbook(name, content, options.sheet)
        elif content.startswith(b"PAR1"):
            yield read_parquet(name, io.BytesIO(content))
        else:
            yield _read_text(name, content, options)
    except NotData as reason:
        yield reason
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"{name} is damaged or cut short ({error}). Get it again.") from None


def _zip_tables(
    name: str, content: bytes, options: ReadOptions, depth: int
) -> Iterator[Table | NotData]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_size(name, sum(member.file_size for member in archive.infolist()), MAX_BYTES, _SPLIT)
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        yield from read_workbook(name, content, options.sheet)
        return
    if any(PurePosixPath(member).name == "store.json" for member in archive.namelist()):
        raise NotData(f"{name} holds a store. Unpack it, and give the folder.")
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        if member.is_dir() or any(map(is_clutter, PurePosixPath(member.filename).parts)):
            continue
        try:
            inner = archive.open(member)
        except (RuntimeError, NotImplementedError) as error:
            raise InputError(f"Cannot unpack {name}: {error}. Unpack it first.") from None
        with inner:
            yield from _tables(f"{name}/{member.filename}", inner, options, depth + 1)


def _read_text(name: str, content: bytes, options: ReadOptions) -> Table:
    content, guessed = to_utf8(name, content, options.encoding)
    if content.startswith(b"```"):  # copied with its code fence
        content = re.sub(rb"(?m)^```.*", b"", content)
    start = content[:4096].lstrip()
    if not start:
        raise NotData(f"{name} is empty. Export or download it again.")
    if re.match(rb"(?i)<(!doctype|html|head|body|\?xml)", start):
        raise NotData(f"{name} is a web page or XML, not a table. Download the data as CSV.")
    is_json = re.match(rb'(//.*\s*)*(\{|\[\s*[\[\]{"\d])', start)
    if _OWN_JSON.search(content) if is_json else _OWN_CSV.match(start):
        raise OwnResult(f"{name} is one of exogrid's own files, not data. Give a data file.")
    if is_json:
        check_size(name, len(content), MAX_JSON_BYTES, _SPLIT)
    table = read_json(name, content) if is_json else read_delimited(name, content)
    return replace(table, encoding_guessed=guessed)


def _blocks(name: str, stream: IO[bytes]) -> Iterator[bytes]:
    """A stream in blocks of whole lines. A short last block joins the one before."""
    size, held = 0, b""
    while block := stream.read(_PIECE_BYTES):
        is_last = len(block) < _PIECE_BYTES
        block += stream.readline(MAX_BYTES)
        size += len(block)
        check_size(name, size, MAX_BYTES, _SPLIT)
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
        table = read_delimited(name, text, header_first=True)
        yield replace(table, first_line=table.first_line + lines_before, encoding_guessed=guessed)
        lines_before += block.count(b"\n")
    pa.default_memory_pool().release_unused()  # which NumPy, in the steps that follow, cannot reuse
