"""EIA's two routes, and when the files stand in for the API."""

import os
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from exogrid.core.aliases import Progress
from exogrid.core.errors import InputError, warn
from exogrid.ingest._eia_regions import GENERATION_ONLY
from exogrid.ingest.download._api import API_VARIABLE, FIRST_API_HOUR, GET_A_KEY, download_api
from exogrid.ingest.download._balance import FILES_VARIABLE, download_balance
from exogrid.ingest.download._http import ServiceError
from exogrid.ingest.download._records import Answer, Due, has_value

_DAY_HOURS = 24


def api_key(source: str, first: pd.Timestamp) -> str:
    """The API key, or "" if the API is not to be used."""
    key = os.environ.get("EIA_API_KEY", "").strip()
    if source == "api" and not key:
        raise InputError(
            f"The API needs a key in the environment variable EIA_API_KEY. {GET_A_KEY}, or use "
            "`source=balance`, which needs none."
        )
    if source == "api" and first < FIRST_API_HOUR:
        raise InputError("The API begins on 2019-01-01. Use `source=auto` or balance before that.")
    return "" if source == "balance" else key


def download_eia(
    due: Due, source: str, key: str, store: Path, now: pd.Timestamp, progress: Progress
) -> Iterator[Answer]:
    """Answers as they arrive. The files supply whatever the API does not."""
    # Whoever names a mirror for the API alone has not asked for EIA's own file server.
    lone_mirror = os.environ.get(API_VARIABLE) and not os.environ.get(FILES_VARIABLE)
    api_only = source == "api" or bool(lone_mirror)
    recent = {c: h[h >= FIRST_API_HOUR] for c, h in due.items() if key and h[-1] >= FIRST_API_HOUR}
    left, failure = dict(due), None
    empty: list[Answer] = []
    answered = set()
    try:
        for answer in download_api(recent, key, now, progress) if recent else ():
            yield answer
            left[answer.region] = left[answer.region].difference(answer.retrieved.index)
            if _is_empty(answer, now) and not api_only:
                empty.append(answer)
            else:
                answered.add(answer.region)
    except ServiceError as error:
        if api_only:
            raise
        failure = error
    # A few blank hours in a region that the API does answer for are a gap, not worth a file.
    empty = [a for a in empty if a.region not in answered or len(a.retrieved) >= _DAY_HOURS]
    for answer in empty:
        left[answer.region] = left[answer.region].union(answer.retrieved.index)

    left = {code: hours for code, hours in left.items() if len(hours)}
    lacking = {answer.region for answer in empty}
    filled = set()
    try:
        for answer in download_balance(left, store, now, progress) if left else ():
            yield answer
            if has_value(answer.values.reindex(answer.retrieved.index)).any():
                filled.add(answer.region)
    except (ServiceError, InputError) as error:
        if failure or any(not key or hours[0] < FIRST_API_HOUR for hours in left.values()):
            raise failure or error from None
        warn(f"EIA's API has no data for some hours of {', '.join(sorted(lacking))}. {error.cause}")
    if failure:
        warn(f"{failure.cause} Used the six-month files instead.")
    elif mended := ", ".join(sorted(lacking & filled)):
        warn(f"EIA's API has no data for some hours of {mended}. Used the six-month files instead.")


def _is_empty(answer: Answer, now: pd.Timestamp) -> bool:
    """Whether no value came, or no load for a day or more: load is the first to be published."""
    past = answer.values.reindex(answer.retrieved[:now].index)
    if len(past) >= _DAY_HOURS and answer.region not in GENERATION_ONLY:
        return bool(past["load_mw"].isna().all())
    return len(past) > 0 and not has_value(past).any()
