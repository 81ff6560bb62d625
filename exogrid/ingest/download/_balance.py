"""EIA's six-month BALANCE files, which need no key and list balancing authorities only."""

import csv
import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import pandas as pd
import requests

from exogrid.core.aliases import Progress
from exogrid.core.errors import InputError, warn
from exogrid.core.files import make_folder
from exogrid.core.times import HOUR, iso
from exogrid.ingest._eia_regions import NATION, REGIONS
from exogrid.ingest._eia_sums import absent_members
from exogrid.ingest._options import ReadOptions
from exogrid.ingest._tracks import Track
from exogrid.ingest.download._balance_cache import Edition, edition_of, lines_of, write_copy
from exogrid.ingest.download._eia_series import series_of, sum_of_members
from exogrid.ingest.download._http import (
    Client,
    ServiceError,
    TransientError,
    mirror,
    not_data,
    without_remedy,
)
from exogrid.ingest.download._records import Answer, Due
from exogrid.ingest.formats import _eia_balance
from exogrid.ingest.parsing._open import tables_under

FILES_VARIABLE = "EXOGRID_EIA_FILES_URL"
FIRST_FILE_DAY = pd.Timestamp("2015-07-01T00:00Z")

_FOLDER_URL = "https://www.eia.gov/electricity/gridmonitor/sixMonthFiles/"
_SPACING_S = 0.21
_LARGEST_BYTES = 1 << 30  # twenty times the largest that EIA has published
_CHUNK_BYTES = 1 << 18
_NEEDED_HEADERS = ("utc time at end of hour", "demand (mw)")
_REMEDY = f"Check {FILES_VARIABLE} if you set it, or set EIA_API_KEY to use the API."


@dataclass(frozen=True)
class _Half:
    """A half-year's file as far as it could be had.

    current_at: when the copy was last known to be EIA's edition. None if there is no copy.
    withheld: the server answers, but not with this file, as it may before the file is published.
    """

    copy: Path
    current_at: pd.Timestamp | None
    failure: ServiceError | None = None
    withheld: bool = False


def download_balance(
    due: Due, store: Path, now: pd.Timestamp, progress: Progress
) -> Iterator[Answer]:
    """Each region's answer, from files that are downloaded only if the stored copies are stale.

    A file that cannot be had costs its own hours alone, and a faulty row its own region alone.
    Either is reported once the rest has been given.
    """
    needed = _files_for(pd.DatetimeIndex([], tz="UTC").append(list(due.values())), now)
    with closing(Client("EIA", mirror(FILES_VARIABLE) or _FOLDER_URL, _SPACING_S, progress)) as web:
        halves = {
            name: _half(web, store / "balance" / name, min(hours.max(), now), now)
            for name, hours in needed.items()
        }
    failures = []
    for region, hours in due.items():
        try:
            yield _answer(region, hours, halves, now)
        except ServiceError as error:
            failures.append(error)
    some_came = any(half.failure is None for half in halves.values())
    for half in halves.values():
        if half.failure and half.withheld and some_came:
            warn(f"{half.failure.cause} Its hours are missing.")
        elif half.failure:
            failures.append(half.failure)
    if failures:
        raise failures[0]


def _files_for(hours: pd.DatetimeIndex, now: pd.Timestamp) -> dict[str, pd.DatetimeIndex]:
    """The files that may hold these stamps, each with its share of them.

    Files split at local midnight, which is 04:00 to 08:00 UTC, and the stamp ends the hour.
    """
    files: dict[str, pd.DatetimeIndex] = {}
    for lag in (9 * HOUR, 4 * HOUR):
        local = hours.where(hours < now, now) - lag
        local = local.where(local > FIRST_FILE_DAY, FIRST_FILE_DAY)
        for half, share in hours.groupby(2 * local.year + (local.month > 6)).items():
            name = f"EIA930_BALANCE_{half // 2}_{'Jul_Dec' if half % 2 else 'Jan_Jun'}.csv"
            files[name] = files.get(name, share).union(share)
    return dict(sorted(files.items()))


def _answer(
    region: str, hours: pd.DatetimeIndex, halves: dict[str, _Half], now: pd.Timestamp
) -> Answer:
    """An authority's own values, or a region's sums. An hour can be split between two files."""
    tracks, retrieved = [], pd.Series(now, hours)
    for name, share in _files_for(hours, now).items():
        half = halves[name]
        if half.current_at is not None:
            tracks += _tracks(half, name, region)
            retrieved[share] = retrieved[share].clip(upper=half.current_at)
        if half.failure:
            retrieved[share[share > (half.current_at or share[0] - HOUR)]] = pd.NaT
    if not tracks or (region != NATION and region not in REGIONS):
        return Answer(region, "balance", series_of(tracks), retrieved)
    if absent := absent_members(region, {track.region for track in tracks}, hours[0], hours[-1]):
        warn(
            f"EIA's files have no rows for {', '.join(absent)}, so {region} is summed without them."
        )
    return Answer(region, "balance", sum_of_members(region, tracks), retrieved)


def _tracks(half: _Half, name: str, region: str) -> list[Track]:
    edition = edition_of(half.copy)
    assert edition is not None
    lines = lines_of(half.copy, None if region == NATION else (region, *REGIONS.get(region, ())))
    options = ReadOptions(duplicates="last", forecasts=True)
    try:
        tracks = [
            track
            for table in tables_under(name, edition.header.encode(), lines, options)
            for track in _eia_balance.read(table, options)
            if region in (NATION, track.region, track.member_of)
        ]
    except InputError as error:
        cause = re.sub(rf"^{name}(, lines? \d+( and \d+)?)?:? ", "", without_remedy(error))
        raise ServiceError(f"EIA's {name} cannot be read for {region}: {cause}.", _REMEDY) from None
    if half.failure:  # a copy does not speak for the hours after it was made
        until = edition.retrieved.timestamp()
        return [replace(t, values=t.values[t.values.index <= until]) for t in tracks]
    return tracks


def _half(client: Client, file: Path, last_hour: pd.Timestamp, now: pd.Timestamp) -> _Half:
    """Bring the copy of one file up to date. The old copy stands in during an outage."""
    copy = file.with_suffix(".parquet")
    edition, withheld = edition_of(copy), False
    headers = {}
    if edition and edition.etag:
        headers["If-None-Match"] = edition.etag
    if edition and edition.last_modified:
        headers["If-Modified-Since"] = edition.last_modified

    def attempt() -> None:
        nonlocal withheld
        withheld = False
        with client.get(file.name, headers=headers) as reply:
            status = reply.status_code
            if status == 304 and edition:
                return
            withheld = True
            if status == 404:
                raise ServiceError(
                    f"{client.host} has no {file.name} (HTTP 404).",
                    f"A new half-year's file can appear late. {_REMEDY}",
                )
            if status != 200:
                raise ServiceError(
                    f"{client.host} refused to send {file.name} (HTTP {status}).", _REMEDY
                )
            chunks = reply.iter_content(_CHUNK_BYTES)
            head = b""
            while b"\n" not in head and len(head) < _CHUNK_BYTES and (chunk := next(chunks, b"")):
                head += chunk
            if not re.match(rb"(?i)\W*balancing authority", head):
                raise not_data(head, file.name)
            withheld = False
            _receive(reply, head, chunks, file, now, client.progress)

    try:
        client.persist(attempt)
    except ServiceError as error:
        then = pd.Timestamp(edition.retrieved) if edition else None
        if then is None or then < last_hour:
            return _Half(copy, then, error, withheld)
        warn(f"{error.cause} Using the copy of {file.name} from {iso(then)}.")
        return _Half(copy, then)
    return _Half(copy, now)


def _receive(
    reply: requests.Response,
    head: bytes,
    rest: Iterator[bytes],
    file: Path,
    now: pd.Timestamp,
    progress: Progress,
) -> None:
    """Stream a file to disk, and keep a copy once it is known to be a whole BALANCE file."""
    header = head.partition(b"\n")[0].decode("utf-8-sig", "replace").strip()
    length = reply.headers.get("Content-Length", "")
    total = int(length) if length.isdecimal() else None
    partial = make_folder(file.parent) / f".partial-{file.name}"
    tail = b""
    try:
        with partial.open("wb") as written:
            for chunk in chain([head], rest):
                written.write(chunk)
                tail = (tail + chunk)[-8192:]
                progress(file.name, reply.raw.tell() if total else written.tell(), total)
                if written.tell() > _LARGEST_BYTES:
                    raise ServiceError(f"{file.name} runs past 1 GiB, which is not EIA's file.")
        if reply.raw.tell() < (total or 0) or _ends_mid_row(header, tail):
            raise TransientError(f"cut off {file.name}")
        if not all(name in header.lower() for name in _NEEDED_HEADERS):
            raise ServiceError(
                f"EIA's {file.name} cannot be read: it lacks the time or the demand."
            )
        etag, modified = reply.headers.get("ETag"), reply.headers.get("Last-Modified")
        edition = Edition(retrieved=now, etag=etag, last_modified=modified, header=header)
        write_copy(file.with_suffix(".parquet"), partial, edition)
    finally:
        partial.unlink(missing_ok=True)


def _ends_mid_row(header: str, tail: bytes) -> bool:
    """The only sign of a cut-off file when the server states no length."""
    last = tail.rpartition(b"\n")[2].decode(errors="replace").strip()
    names, cells = (next(csv.reader(line.splitlines()), []) for line in (header, last))
    return 0 < len(cells) < len(names)
