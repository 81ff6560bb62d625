"""Bring the store up to date for some regions and stamps, and return them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from pydantic import SkipValidation

from exogrid.core import defaults
from exogrid.core.aliases import DurationLike, PathLike, Progress, TimeLike
from exogrid.core.errors import InputError, warn
from exogrid.core.options import Options
from exogrid.core.tidy import VALUE_COLUMNS, without_blank_ends
from exogrid.core.times import DAY, HOUR, iso, parse_step, parse_time, step_text
from exogrid.ingest._options import ReadOptions
from exogrid.ingest._read import as_tidy
from exogrid.ingest._store import (
    default_store,
    locked,
    read_records,
    records_to_tidy,
    write_records,
)
from exogrid.ingest.download._balance import FIRST_FILE_DAY
from exogrid.ingest.download._eia import api_key, download_eia
from exogrid.ingest.download._http import ServiceError
from exogrid.ingest.download._names import GERMAN_AREAS, region_codes
from exogrid.ingest.download._records import Answer, Due, due_stamps, has_value, merged
from exogrid.ingest.download._smard import FIRST_SMARD_DAY, SMARD_STEP, download_smard

_FORECAST_REACH = 2 * DAY  # beyond the end of tomorrow, from any time today


@dataclass(frozen=True)
class _Publisher:
    name: str
    step: pd.Timedelta
    begins: pd.Timestamp


_EIA = _Publisher("EIA", HOUR, FIRST_FILE_DAY)
_SMARD = _Publisher("SMARD", SMARD_STEP, FIRST_SMARD_DAY)


class FetchOptions(Options):
    """The options of `fetch`."""

    source: str = defaults.SOURCE
    store: SkipValidation[PathLike | None] = None
    refresh: bool = False
    now: SkipValidation[TimeLike | None] = None


def fetch(
    regions: str | Sequence[str],
    start: TimeLike,
    end: TimeLike,
    *,
    source: str = defaults.SOURCE,
    store: PathLike | None = None,
    refresh: bool = False,
    now: TimeLike | None = None,
    progress: Progress | None = None,
    step: DurationLike = defaults.STEP,
    forecasts: bool = False,
) -> pd.DataFrame:
    """Download load, wind and solar from EIA or SMARD, as far as the store lacks them.

    If a publisher cannot be reached but every time stamp has been fetched before, the stored rows
    are returned with a `DataWarning`.

    Args:
        regions: EIA's codes for regions, US48 or balancing authorities, or the German control areas
            50Hertz, Amprion, TenneT and TransnetBW, which come from SMARD. In any letter case.
        start: The first time stamp.
        end: The last time stamp, which is included.
        source: For EIA, "api" (needs EIA_API_KEY), "balance" (the key-free six-month files) or
            "auto", which takes the API if there is a key and the files for whatever the API cannot
            give.
        store: The folder that keeps downloads, by default `default_store()`.
        refresh: Ask again for values that are stored and settled.
        now: Stands in for the clock. No later value is fetched or returned.
        progress: A function to call with (label, done, total) as the work goes on.
        step: The time between the rows returned, such as "15min", or "native" for each region's
            own. The store always keeps the publisher's: an hour for EIA and 15 minutes for SMARD.
        forecasts: Also return the operators' day-ahead forecasts, as three more columns, and the
            rows up to two days after `now` that have a forecast alone. They are stored in any case.

    Returns:
        A tidy table of the values as published. `screen` masks the faulty ones.
    """
    publishers = {c: _SMARD if c in GERMAN_AREAS else _EIA for c in region_codes(regions)}
    clock = pd.Timestamp.now("UTC").floor("s")
    present = clock if now is None else min(parse_time(now, "now").floor("s"), clock)
    first, last, wanted = parse_time(start, "start"), parse_time(end, "end"), parse_step(step)
    if first > (present + _FORECAST_REACH if forecasts else present):
        raise InputError(f"Start {iso(first)} is in the future. Choose an earlier date.")
    reach = present + _FORECAST_REACH if forecasts or now is None else present
    stamps = {p: _stamps(p, first, last, reach, wanted) for p in dict.fromkeys(publishers.values())}
    source = source.strip().lower()
    if source not in ("auto", "api", "balance"):
        raise InputError(f"Unknown source {source!r}. Use auto, api or balance.")
    key = api_key(source, stamps[_EIA][0]) if _EIA in stamps else ""
    folder = default_store() if store is None else Path(store).expanduser()
    report = progress or (lambda label, done, total: None)

    def due(publisher: _Publisher) -> Due:
        asked = stamps[publisher]
        lacking = {
            code: asked
            if refresh
            else due_stamps(read_records(folder, code), asked, publisher.step, forecasts)
            for code in publishers
            if publishers[code] == publisher
        }
        return {code: own for code, own in lacking.items() if len(own)}

    def answers(publisher: _Publisher, lacking: Due) -> Iterator[Answer]:
        if publisher == _SMARD:
            return download_smard(lacking, present, report)
        return download_eia(lacking, source, key, folder, present, report)

    for publisher in filter(due, stamps):
        with locked(folder, lambda: report(f"Waiting for another fetch into {folder}", 1, 1)):
            lacking = due(publisher)  # less what a fetch that held the lock has brought
            try:
                for answer in answers(publisher, lacking) if lacking else ():
                    _keep(folder, answer, present)
            except ServiceError as error:
                if refresh or not all(_holds(folder, c, s, present) for c, s in lacking.items()):
                    raise
                warn(f"{error.cause} Using the stored data, which may lack recent revisions.")

    records = {}
    for code, publisher in publishers.items():
        rows = read_records(folder, code)[stamps[publisher][0] : stamps[publisher][-1]].copy()
        ended = present.floor(wanted or publisher.step)
        rows.loc[rows.index > ended, list(VALUE_COLUMNS)] = float("nan")
        records[code] = rows
    data = records_to_tidy(records, forecasts)
    if wanted and len(data) and any(publisher.step != wanted for publisher in stamps):
        data = as_tidy(data, ReadOptions(step=step, forecasts=forecasts))
        data = without_blank_ends(data[data["time"].between(first, last)]).reset_index(drop=True)
    if empty := [code for code in publishers if not (data["region"] == code).any()]:
        raise InputError(
            f"{publishers[empty[0]].name} has no data for {', '.join(empty)} from {iso(first)} to "
            f"{iso(min(last, present))}. Choose other dates or regions."
        )
    return data


def _stamps(
    publisher: _Publisher,
    start: pd.Timestamp,
    end: pd.Timestamp,
    reach: pd.Timestamp,
    step: pd.Timedelta | None,
) -> pd.DatetimeIndex:
    """The publisher's stamps that make up the rows asked for, less those that cannot exist."""
    own, step = publisher.step, step or publisher.step
    if step < own:
        raise InputError(
            f"{publisher.name} publishes at a step of {step_text(own)}, which is too coarse for "
            f"{step_text(step)}. Set `step={step_text(own)}`, or pass finer files with `data`."
        )
    if start.ceil(step) > end:
        raise InputError(
            f"No {step_text(step)} interval ends between start {iso(start)} and end {iso(end)}. "
            "Give a later end."
        )
    if start.ceil(step) > reach:
        raise InputError(f"Start {iso(start)} is in the future. Choose an earlier date.")
    begins = f"{publisher.name}'s data begins on {publisher.begins:%Y-%m-%d}"
    if min(end, reach) < publisher.begins:
        raise InputError(f"{begins}. Choose later dates.")
    if start < publisher.begins:
        warn(f"{begins}, so the rows start there.")
    first = max(start, publisher.begins.tz_convert("UTC")).ceil(step)
    last = min(end, reach).floor(step)
    return pd.date_range((first - step).floor(own) + own, last.ceil(own), freq=own).as_unit("us")


def _keep(store: Path, answer: Answer, now: pd.Timestamp) -> None:
    records = merged(read_records(store, answer.region), answer, now)
    if len(records):
        write_records(store, answer.region, records)


def _holds(store: Path, code: str, stamps: pd.DatetimeIndex, now: pd.Timestamp) -> bool:
    """Whether each of these stamps that has passed has been answered before."""
    records = read_records(store, code).reindex(stamps[stamps <= now])
    return bool(len(records) and (records["retrieved"].notna() | has_value(records)).all())
