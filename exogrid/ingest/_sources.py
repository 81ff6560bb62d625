"""Turn the paths that a user gives into tracks: files, archives, folders and stores."""

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

from exogrid.core.errors import InputError, warn
from exogrid.ingest._naming import with_shared_names
from exogrid.ingest._options import COLUMN_OPTIONS, ReadOptions
from exogrid.ingest._store import is_store, read_store
from exogrid.ingest._tracks import FORECASTS, Track, tracks_of
from exogrid.ingest.formats import _eia_api, _eia_balance, _plain
from exogrid.ingest.formats._plain_time import is_tidy
from exogrid.ingest.formats._publishers import NOBODY, Publisher, own_publishers, recognise
from exogrid.ingest.formats._reshape import reshaped
from exogrid.ingest.parsing._open import is_clutter, open_tables
from exogrid.ingest.parsing._table import NotData, OwnResult, Peers, Table, Undecided
from exogrid.ingest.parsing._words import is_forecast, name_in

MAX_FILES = 20_000
_NAMED_AS_FORECAST = "is named as a forecast. Name the file to read it."
_EIA = {_eia_balance: "EIA BALANCE", _eia_api: "EIA API"}


@dataclass
class _Entry:
    """One table's tracks. `table` is kept only while it waits for the others of its layout."""

    table: Table | None
    eia: ModuleType | None = None
    publisher: Publisher = NOBODY
    layout: tuple[str, ...] = ()
    only_forecasts: bool = False
    tracks: list[Track] = field(default_factory=list)


class Reading:
    """What has been read so far.

    `unused` are the column options that no table has matched, and `headers` are the first table's,
    to suggest in their place.
    """

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.sources: list[str] = []
        self.all_tidy = True
        self.headers = ""
        given = {name: getattr(options, name) for name in COLUMN_OPTIONS}
        self.unused = {name: header for name, header in given.items() if header is not None}
        self._publishers = own_publishers(options)
        self._entries: list[_Entry] = []
        self._evidence: dict[tuple[str, ...], dict[str, list[Any]]] = {}
        self._packs: list[list[_Entry]] = []  # of each folder and archive

    def add_path(self, path: Path) -> None:
        """A file that is named must hold data. In a folder, one that does not is passed over."""
        if not os.path.exists(path):  # noqa: PTH110, as Path.exists raises on a name too long
            raise InputError(f"{path} does not exist. Give a data file, a folder or the store.")
        before, first = len(self.sources), len(self._entries)
        passed: list[NotData] = []
        for found in _walk(path) if path.is_dir() else [path]:
            if found.is_dir():
                data = read_store(found, self.options.forecasts)
                self._entries.append(_Entry(None, tracks=tracks_of(data, f"the store {found}")))
                self.sources += data.attrs["sources"]
            else:
                passed += self._add_file(found, was_named=found == path)
        if len(self.sources) > before:
            if len(set(self.sources[before:])) > 1:
                self._packs.append(self._entries[first:])
            for reason in passed:
                warn(f"Passed over: {reason}")
            return
        if passed and self.headers:
            self.check_columns()
        if passed and not path.is_dir():
            raise passed[0]
        why = f" {passed[0]}" if passed else " Give a data file, or a folder that has some."
        raise InputError(f"{path} holds no data files.{why}")

    def add_table(self, table: Table, *, only_forecasts: bool = False) -> None:
        table = reshaped(table)
        self.headers = self.headers or f"{table.list_headers()}.{_encoding_advice(table)}"
        for name, header in list(self.unused.items()):
            if table.named(header, COLUMN_OPTIONS[name]):
                del self.unused[name]
        is_own = is_tidy(table) or table.named(self.options.time_column, ",")
        eia = (
            None if self.options.time_column else next((m for m in _EIA if m.matches(table)), None)
        )
        layout = tuple(re.sub(r"\d{2,}", "", key) for key in table.keys)
        entry = _Entry(
            replace(table, peers=Peers(self._evidence.setdefault(layout, {}))),
            eia,
            NOBODY if is_own or eia else recognise(table, self._publishers),
            layout,
            only_forecasts,
        )
        self._read(entry)
        self._entries.append(entry)
        self.sources.append(table.name)
        self.all_tidy &= is_tidy(table)

    def finish(self) -> list[Track]:
        """Hand over all the tracks, once the tables that waited for others have been read."""
        while waiting := [entry for entry in self._entries if entry.table is not None]:
            for entry in waiting:
                try:
                    self._read(entry)
                except NotData as reason:
                    self._entries = [other for other in self._entries if other is not entry]
                    if not self._entries:
                        raise
                    warn(f"Passed over: {reason}")
        self.check_columns()
        for pack in self._packs:
            shared = iter(with_shared_names([track for entry in pack for track in entry.tracks]))
            for entry in pack:
                entry.tracks = [next(shared) for _ in entry.tracks]
        entries, self._entries, self._packs = self._entries, [], []
        return [track for entry in entries for track in entry.tracks]

    def _read(self, entry: _Entry) -> None:
        table, eia, options = entry.table, entry.eia, self.options
        assert table is not None
        try:
            tracks = (
                eia.read(table, options) if eia else _plain.read(table, options, entry.publisher)
            )
        except Undecided:
            return
        except InputError as error:
            raise type(error)(f"{error}{_encoding_advice(table)}") from None
        if advice := _encoding_advice(table, garbled=True):
            table.warn_once(advice.strip())
        if entry.only_forecasts and not (tracks := [t for t in tracks if t.quantity in FORECASTS]):
            raise NotData(f"{table.title} {_NAMED_AS_FORECAST}")
        if not any(track.values.notna().any() for track in tracks):
            raise NotData(
                f"{table.title} holds no load, wind or solar values: it has other series, or "
                "only blanks. Take a file for an area that reports them."
            )
        name = name_in(table.sheet) or name_in(PurePosixPath(table.name).name.split(".")[0])
        publisher = _EIA[eia] if eia else entry.publisher.name
        for track in tracks:
            origin = replace(track.origin, layout=entry.layout, publisher=publisher)
            named = track.named and bool(track.region)
            entry.tracks.append(
                replace(track, region=track.region or name, named=named, origin=origin)
            )
        entry.table = None

    def check_columns(self) -> None:
        if self.unused:
            name, header = next(iter(self.unused.items()))
            raise InputError(
                f"No column is called {header!r}. Set `{name}` to one of: {self.headers}"
            )

    def _add_file(self, path: Path, *, was_named: bool) -> list[NotData]:
        """Read a file's tables, and return the reasons for those that hold no data."""
        reasons: dict[str, NotData] = {}
        empty, read = [], set()
        for table in open_tables(path, self.options):
            if isinstance(table, NotData):
                if was_named or not isinstance(table, OwnResult):
                    empty.append(table)
                continue
            try:
                if not self.options.sheet and _is_named_as_forecast(table.sheet):
                    raise NotData(f"{table.title} is named as a forecast. Set `sheet` to read it.")
                doubted = not was_named and _is_named_as_forecast(table.name)
                if doubted and not self.options.forecasts:
                    raise NotData(f"{table.title} {_NAMED_AS_FORECAST}")
                self.add_table(table, only_forecasts=doubted)
                read.add(table.title)
            except NotData as reason:
                reasons[table.title] = reason
            if table.sheet and table.name == path.name and recognise(table, ()).last_sheet:
                break
        # A long file comes in pieces of one title, of which some may be blank.
        passed = [reason for title, reason in reasons.items() if title not in read]
        return passed if read else passed + empty


def _encoding_advice(table: Table, *, garbled: bool = False) -> str:
    """If headers were decoded by a guess. Odd letters in a row show that it was a wrong one."""
    odd = r"[^\0-\x7f]{3}" if garbled else r"[^\0-\x7f]"
    if not table.encoding_guessed or not any(re.search(odd, header) for header in table.headers):
        return ""
    return " It is not UTF-8. If its headers look garbled, set `encoding`, such as shift_jis."


def _is_named_as_forecast(name: str) -> bool:
    return is_forecast(name) and "actual" not in name.lower()


def _walk(folder: Path) -> list[Path]:
    """The files and stores in a folder and under it, less clutter and folders of results."""
    found: list[Path] = []
    for root, folders, files in os.walk(folder):
        here = Path(root)
        if is_store(here):
            found.append(here)
            folders.clear()
        elif here != folder and {"metrics.json", "pyvenv.cfg"} & set(files):
            folders.clear()
        else:
            folders[:] = sorted(name for name in folders if not is_clutter(name))
            kept = (here / name for name in sorted(files) if not is_clutter(name))
            found += [file for file in kept if file.is_file()]
        if len(found) > MAX_FILES:
            raise InputError(
                f"{folder} holds over {MAX_FILES:,} files. Give the data's own folder."
            )
    return found
