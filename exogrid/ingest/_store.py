"""The store: the folder in which downloads are kept, as published and unscreened.

    store.json            the format's name and version
    regions/CAL.parquet   time, values, forecasts, their counts of parts, source, retrieved
    balance/              a copy of each of EIA's six-month files, with its HTTP validators

A region's file has a row for every stamp that was asked for, at the publisher's own step, even if
the answer was blank. Files of version 1 lack the forecasts and the counts, which read as null.
Every file is replaced whole and atomically, so readers need no lock. Writers hold `locked`.
"""

import os
import sys
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from exogrid.core.aliases import PathLike
from exogrid.core.errors import ExogridError, InputError
from exogrid.core.files import Record, atomic_path, make_folder, read_record, write_record
from exogrid.core.tidy import FORECAST_COLUMNS, QUANTITIES, VALUE_COLUMNS, without_blank_ends

PART_COLUMNS = tuple(f"{quantity}_parts" for quantity in QUANTITIES)

_CREDITS = {"smard": "Bundesnetzagentur | SMARD.de (CC BY 4.0)"}
_MARKER = "store.json"
_DATA_SUFFIXES = (".csv", ".tsv", ".parquet", ".xls", ".xlsx")
_LOCK_WAIT_S = 1800.0
_UTC = pa.timestamp("us", tz="UTC")
_SCHEMA = pa.schema(
    [
        ("time", _UTC),
        *((name, pa.float64()) for name in (*VALUE_COLUMNS, *FORECAST_COLUMNS)),
        *((name, pa.int16()) for name in PART_COLUMNS),
        ("source", pa.string()),
        ("retrieved", _UTC),
    ]
)


class _Marker(Record):
    format: str = "exogrid-store"
    version: int = 2


def default_store() -> Path:
    """Find the store: the folder that keeps downloads.

    Returns:
        EXOGRID_STORE if it is set, else data/store in an exogrid checkout, else a folder in the
        user's cache.
    """
    if chosen := os.environ.get("EXOGRID_STORE"):
        return Path(chosen).expanduser()
    if _is_checkout(Path.cwd()):
        return Path.cwd() / "data" / "store"
    if sys.platform == "win32":
        cache = os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local"
    elif sys.platform == "darwin":
        cache = Path.home() / "Library" / "Caches"
    else:
        cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(cache) / "exogrid" / "store"


def _is_checkout(folder: Path) -> bool:
    try:
        project = tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))
        return bool(project["project"]["name"] == "exogrid")
    except (OSError, ValueError, KeyError, TypeError):
        return False


def is_store(path: PathLike) -> bool:
    """Whether `path` is a folder that `fetch` has written to."""
    return (Path(path) / _MARKER).is_file()


def read_store(path: PathLike, forecasts: bool = False) -> pd.DataFrame:
    """Everything in a store as a tidy table, unscreened, with each region at its own step."""
    store = Path(path)
    _read_marker(store)
    names = sorted(file.stem for file in (store / "regions").glob("[!.]*.parquet"))
    data = records_to_tidy({name: read_records(store, name) for name in names}, forecasts)
    if data.empty:
        raise InputError(f"The store {store} holds no data yet. Fill it with `exogrid fetch`.")
    return data


def records_to_tidy(records: dict[str, pd.DataFrame], forecasts: bool = False) -> pd.DataFrame:
    """The tidy table of some regions' records, less the blank rows at each region's two ends."""
    parts = sorted(records.items()) or [("", no_records())]
    rows = pd.concat([own.reset_index().assign(region=r) for r, own in parts], ignore_index=True)
    columns = [*VALUE_COLUMNS, *(FORECAST_COLUMNS if forecasts else ())]
    sources = rows.dropna(how="all", subset=columns)["source"].unique()
    data = without_blank_ends(rows[["time", "region", *columns]]).reset_index(drop=True)
    data.attrs["sources"] = [_CREDITS.get(name, f"EIA-930 ({name})") for name in sorted(sources)]
    return data


def no_records() -> pd.DataFrame:
    """The records of a region that was never fetched."""
    return _SCHEMA.empty_table().to_pandas().set_index("time")


def read_records(store: Path, region: str) -> pd.DataFrame:
    """One region's values, with their `source` and `retrieved` time, indexed by stamp."""
    file = store / "regions" / f"{region}.parquet"
    if not file.exists():
        return no_records()
    _read_marker(store)
    try:
        with file.open("rb") as opened:
            table = pq.ParquetFile(opened).read()
        for name in {*FORECAST_COLUMNS, *PART_COLUMNS} - set(table.column_names):
            table = table.append_column(name, pa.nulls(len(table)))
        table = table.select(_SCHEMA.names).cast(_SCHEMA)
    except (pa.ArrowException, OSError, KeyError) as error:
        raise InputError(
            f"Cannot read {file}, which may be damaged ({error}). "
            f"Delete it and fetch {region} again."
        ) from None
    return table.to_pandas().set_index("time")


def write_records(store: Path, region: str, records: pd.DataFrame) -> None:
    """Replace one region's records atomically. The caller holds the lock."""
    rows = records.sort_index().rename_axis("time").reset_index()
    rows = rows.reindex(columns=_SCHEMA.names)
    table = pa.Table.from_pandas(rows, _SCHEMA, preserve_index=False).replace_schema_metadata()
    if _read_marker(store) != _Marker():  # an earlier release would drop the columns that it lacks
        write_record(store / _MARKER, _Marker())
    with atomic_path(store / "regions" / f"{region}.parquet") as partial:
        pq.write_table(table, partial, compression="zstd")


@contextmanager
def locked(path: PathLike, on_wait: Callable[[], None] = lambda: None) -> Iterator[Path]:
    """Hold a store for writing, creating it if need be. The lock ends with its process."""
    store = make_folder(path)
    _refuse_other_files(store)
    with _acquire(store, on_wait):
        if not is_store(store):
            write_record(store / _MARKER, _Marker())
        _read_marker(store)
        for folder in ("regions", "balance"):
            for abandoned in (store / folder).glob(".partial-*"):  # by a writer that was killed
                abandoned.unlink()
        yield store


def _acquire(store: Path, on_wait: Callable[[], None]) -> filelock.AcquireReturnProxy:
    lock = filelock.FileLock(store / ".lock")
    try:
        with suppress(filelock.Timeout):
            return lock.acquire(timeout=0.5)
        on_wait()
        return lock.acquire(timeout=_LOCK_WAIT_S)
    except filelock.Timeout:
        raise ExogridError(
            f"Another exogrid has been writing to {store} for {_LOCK_WAIT_S / 60:.0f} minutes. "
            "Wait for it, stop it, or choose another store."
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot write to the store {store}: {error.strerror}. Choose another with `store` "
            "or EXOGRID_STORE."
        ) from None


def _refuse_other_files(folder: Path) -> None:
    """A store is read through its own layout alone, which would hide a user's files beside it."""
    occupied = any(file.suffix.lower() in _DATA_SUFFIXES for file in folder.glob("[!.]*"))
    if occupied and not is_store(folder):
        raise InputError(
            f"{folder} holds data files and is not a store. "
            f"Choose a new or empty folder, such as {folder / 'store'}."
        )


def _read_marker(store: Path) -> _Marker:
    return read_record(
        store / _MARKER, _Marker, "Fetch into a new store with `exogrid fetch --store`."
    )
