"""Read files, folders and stores into one tidy table."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from exogrid._errors import InputError
from exogrid._typing import PathLike
from exogrid.ingest._options import ReadOptions
from exogrid.ingest._tidy import COLUMNS, VALUE_COLUMNS, match_regions


def read_data(
    paths: PathLike | Sequence[PathLike], options: ReadOptions | None = None
) -> pd.DataFrame:
    """Files and folders as one tidy table."""
    options = options or ReadOptions()
    given = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]
    frames, sources = [], []
    for path in given:
        if not path.exists():
            raise InputError(f"{path} does not exist. Give a data file, a folder or the store.")
        if path.is_dir() and not any(path.glob("*.csv")):
            from exogrid.ingest._store import read_store

            frames.append(read_store(path))
            sources.append(path.name)
            continue
        for file in sorted(path.glob("*.csv")) if path.is_dir() else [path]:
            frames.append(pd.read_csv(file, engine="pyarrow"))
            sources.append(file.name)
    data = as_tidy(pd.concat(frames))
    if options.region:
        data = data[data["region"].isin(match_regions(data, options.region))]
    data = data.reset_index(drop=True)
    data.attrs["sources"] = sources
    return data


def as_tidy(frame: pd.DataFrame, options: ReadOptions | None = None) -> pd.DataFrame:
    """A user's own DataFrame as a tidy table."""
    if not {"time", "region"} <= set(frame.columns):
        raise InputError("The table needs time and region columns.")
    data = frame.reindex(columns=list(COLUMNS)).astype(dict.fromkeys(VALUE_COLUMNS, float))
    data["time"] = pd.to_datetime(data["time"], utc=True).dt.as_unit("us")
    data = data.sort_values(["region", "time"], ignore_index=True)
    data.attrs = dict(frame.attrs)
    return data
