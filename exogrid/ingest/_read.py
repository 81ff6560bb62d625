"""Read files, folders, stores and DataFrames into one tidy table."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from exogrid.core.aliases import PathLike
from exogrid.core.errors import InputError, warn
from exogrid.core.tidy import COLUMNS, FORECAST_COLUMNS, VALUE_COLUMNS, match_regions
from exogrid.ingest._account import give_account
from exogrid.ingest._eia_regions import NATION, REGIONS
from exogrid.ingest._eia_sums import absent_members, sum_regions
from exogrid.ingest._naming import name_tracks, with_default_name
from exogrid.ingest._options import ReadOptions
from exogrid.ingest._shifts import apply_moves, parse_moves
from exogrid.ingest._sources import Reading
from exogrid.ingest._steps import HOUR_S, row_lengths
from exogrid.ingest._tracks import Track, to_table, tracks_of
from exogrid.ingest.parsing._table import Table
from exogrid.ingest.parsing._timeline import FIRST_YEAR, LAST_YEAR


def read_data(
    paths: PathLike | Sequence[PathLike], options: ReadOptions | None = None
) -> pd.DataFrame:
    """Read files, folders and stores into one tidy table, without screening it.

    The format of each file is found from its content. Finer data is averaged to the step, and time
    stamps are moved to UTC and to the interval's end.

    Args:
        paths: One path or several.
        options: What the files do not say of themselves, and the step of the result.

    Returns:
        A tidy table. Its `attrs["sources"]` names what was read, and `attrs["account"]` says how,
        in one sentence for each layout of file.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    reading = Reading(options or ReadOptions())
    for path in given:
        reading.add_path(Path(path))
    if not reading.sources:
        raise InputError("No data was named. Give a data file, a folder or the store.")
    return _finish(reading)


def as_tidy(frame: pd.DataFrame, options: ReadOptions | None = None) -> pd.DataFrame:
    """Turn a DataFrame of any layout that `read_data` knows into a tidy table.

    A table that is tidy already is only checked.

    Args:
        frame: The data, with time as a column or as the index. It is never changed.
        options: What the table does not say of itself, such as its zone or unit.

    Returns:
        A tidy table, with the `attrs` of `frame`.
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"The data must be a DataFrame, not a {type(frame).__name__}. Files are read by "
            "read_data."
        )
    options = options or ReadOptions()
    is_plain = options == ReadOptions(step=options.step, forecasts=options.forecasts)
    if is_plain and (steps := _tidy_steps(frame)):
        columns = [*COLUMNS, *FORECAST_COLUMNS] if options.forecasts else [*COLUMNS]
        data = frame.reindex(columns=columns).reset_index(drop=True)
        if options.step_seconds and steps != {options.step_seconds}:
            tracks = tracks_of(data, "the table")
            data = to_table(tracks, step=options.step_seconds, forecasts=options.forecasts)
        data.attrs = dict(frame.attrs)
        return data
    flat = frame.set_axis(
        [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns],
        axis=1,
    )
    is_counter = frame.index.name is None and frame.index.dtype.kind in "iu"
    if not is_counter and not set(frame.index.names) & set(flat.columns):
        flat = flat.reset_index(
            names=[name or "" for name in frame.index.names], allow_duplicates=True
        )
    reading = Reading(options)
    reading.add_table(Table.from_frame("The table", flat))
    data = _finish(reading)
    shifts = data.attrs.get("shift_stamps")
    data.attrs = {"account": data.attrs["account"]} | frame.attrs
    if shifts:
        data.attrs["shift_stamps"] = [*frame.attrs.get("shift_stamps", ()), *shifts]
    return data


def _tidy_steps(frame: pd.DataFrame) -> set[int]:
    """The regions' steps in seconds, if the table is tidy. Otherwise none."""
    extra = set(frame.columns[len(COLUMNS) :])
    if tuple(frame.columns[: len(COLUMNS)]) != COLUMNS or not extra <= {*FORECAST_COLUMNS}:
        return set()
    time, values = frame["time"], frame.iloc[:, 2:]
    if str(getattr(time.dtype, "tz", "")) != "UTC" or (values.dtypes != np.float64).any():
        return set()
    codes, names = pd.factorize(frame["region"], sort=False)
    if isinstance(names.dtype, pd.CategoricalDtype) or not all(isinstance(n, str) for n in names):
        return set()
    stamps = time.dt.tz_localize(None).to_numpy()
    if not (
        len(frame)
        and frame.columns.is_unique
        and codes.min() == 0
        and list(names) == sorted(names)
        and (np.diff(codes) >= 0).all()
        and (stamps == stamps.astype("M8[m]")).all()
        and (stamps[1:] > stamps[:-1])[np.diff(codes) == 0].all()
        and FIRST_YEAR <= time.min().year <= time.max().year <= LAST_YEAR
        and not np.isinf(values).any(axis=None)
    ):
        return set()
    steps, starts = set(), np.flatnonzero(np.diff(codes)) + 1
    seconds = np.split(stamps.astype("M8[s]").astype(np.int64), starts)
    filled = np.split(frame[list(VALUE_COLUMNS)].notna().to_numpy(), starts)
    for times, columns in zip(seconds, filled, strict=True):
        steps.add(step := int(np.gcd.reduce(times, initial=HOUR_S)))
        if step < HOUR_S and any((row_lengths(times, c, "end") != step).any() for c in columns.T):
            return set()
    return steps


def _finish(reading: Reading) -> pd.DataFrame:
    """Name, merge, shift, sum and select."""
    options = reading.options
    tracks, wanted = name_tracks(
        with_default_name(reading.finish(), options.default_region), options.region
    )
    with_related = options.related_regions or bool(wanted)
    region_of = {track.region: track.member_of for track in tracks if track.member_of}
    known = {track.region for track in tracks}
    tracks = _needed(tracks, wanted, with_related)
    left_out = {name.casefold() for name in (*known, *region_of.values())}
    left_out -= {name.casefold() for name in (*wanted, *(track.region for track in tracks))}
    if with_related and not wanted:  # every sum is made
        left_out -= {name.casefold() for name in region_of.values()}
    step = options.step_seconds
    data = to_table(tracks, options.duplicates, step=step, forecasts=options.forecasts)
    account, part_ends = give_account(tracks, step), _ends_of_parts(tracks)
    del tracks  # they are as large as the table

    moves = parse_moves(options.shift_stamps or {})
    moves = [move for move in moves if move.region.casefold() not in left_out]
    early = [move for move in moves if move.region.upper() in region_of]
    data = apply_moves(data, early)  # authorities move before they are summed, and regions after
    if region_of and with_related:
        data = _with_sums(data, region_of, {name.upper() for name in wanted})
    data = apply_moves(data, [move for move in moves if move not in early])
    shifts = [str(move) for move in moves]
    for move in early:  # which a sum takes over, unlike a region's own values
        if (region := region_of[move.region.upper()]) not in known:
            shifts.append(str(replace(move, region=f"{move.region} in {region}")))

    known.update(data["region"].unique())
    if not reading.all_tidy:
        data = _taken([data], _is_reported(data, part_ends))
    elif (blank := data.iloc[:, 2:].isna().all(axis=1)).any():
        data = data[data["region"].isin(data["region"][~blank].unique())]
    if wanted:
        data = _select(data, wanted, sorted(known), sums={NATION, *region_of.values()})
    data = data.reset_index(drop=True)
    data.attrs["sources"] = list(dict.fromkeys(reading.sources))
    data.attrs["account"] = account
    if shifts:
        data.attrs["shift_stamps"] = shifts
    return data


def _ends_of_parts(tracks: Sequence[Track]) -> dict[str, list[int]]:
    """By region, the first and last stamps at which each part of a sum has a value."""
    ends: dict[str, list[int]] = defaultdict(list)
    for track in tracks:
        if track.part and len(filled := track.values.dropna().index):
            ends[track.region] += [filled[0], filled[-1]]
    return ends


def _is_reported(data: pd.DataFrame, part_ends: dict[str, list[int]]) -> np.ndarray:
    """Each region's rows from its first value to its last, if only of one part of a sum."""
    kept = data.iloc[:, 2:].notna().any(axis=1).to_numpy(copy=True)
    for region, rows in data.groupby("region").indices.items():
        seconds = data["time"].iloc[rows].to_numpy("M8[s]").astype(np.int64)
        own = kept[rows] | np.isin(seconds, part_ends.get(region, []))
        kept[rows] = np.maximum.accumulate(own) & np.maximum.accumulate(own[::-1])[::-1]
    return kept


def _select(
    data: pd.DataFrame, wanted: Sequence[str], known: Sequence[str], sums: set[str]
) -> pd.DataFrame:
    """The wanted regions' rows. `known` has the regions without values too."""
    names = match_regions(pd.DataFrame({"region": known}), wanted)
    if blank := sorted(set(names) - set(data["region"].unique())):
        why = " No hour has all of its members." if blank[0] in sums else ""
        raise InputError(
            f"The data has no load, wind or solar for {blank[0]}.{why} Choose another."
        )
    return data[data["region"].isin(names)]


def _needed(tracks: Sequence[Track], wanted: Sequence[str], with_related: bool) -> list[Track]:
    """A fault in a region that was not asked for should not stop the others."""
    names = {name.casefold() for name in wanted}
    if not names or NATION.casefold() in names:
        return [track for track in tracks if with_related or not track.related]
    return [t for t in tracks if {t.region.casefold(), t.member_of.casefold()} & names]


def _with_sums(data: pd.DataFrame, region_of: dict[str, str], wanted: set[str]) -> pd.DataFrame:
    """Add EIA's regions. Where a file gives a region's own value, that one stands."""
    regions = {*region_of.values(), NATION}
    if wanted:
        regions &= wanted
    elif not regions >= REGIONS.keys():
        regions.remove(NATION)
    if not regions:
        return data
    codes, present = pd.factorize(data["region"])
    member_of = np.array([region_of.get(name, "") for name in present])
    summed = sorted(set(member_of.tolist()) - {""})
    sums = sum_regions((region, data[(member_of == region)[codes]]) for region in summed)
    span = sums["time"].min(), sums["time"].max()
    lacking = [
        f"{region} lacks {', '.join(absent[:8])}{', ...' if len(absent) > 8 else ''}"
        for region in sorted(regions)
        if (absent := absent_members(region, set(present), *span))
    ]
    if lacking:
        warn(f"Regions are the sums of the authorities in the data: {'; '.join(lacking)}.")
    sums = sums[sums["region"].isin(regions)]
    if regions & {name.upper() for name in present}:
        tracks = tracks_of(data, "files") + tracks_of(sums, "sums")
        return to_table(tracks, "first", forecasts=FORECAST_COLUMNS[0] in data)
    codes = pd.factorize(pd.concat([data["region"], sums["region"]]), sort=True)[0]
    return _taken([data, sums], np.argsort(codes, kind="stable"))


def _taken(tables: Sequence[pd.DataFrame], rows: np.ndarray) -> pd.DataFrame:
    """Some rows of the joined tables, which are emptied as it goes so as not to be held twice."""
    columns = {
        name: pd.concat([table.pop(name) for table in tables]).array[rows]
        for name in list(tables[0])
    }
    return pd.DataFrame(columns, copy=False)
