"""Times, zones and durations as users write them."""

import re
from datetime import timedelta
from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo

import pandas as pd

from exogrid.core.aliases import DurationLike, TimeLike
from exogrid.core.errors import InputError

MINUTE = pd.Timedelta(minutes=1)
HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)
SECONDS_PER_DAY = 86_400
_UNIT_HOURS = {"h": 1, "hour": 1, "d": 24, "day": 24, "w": 168, "week": 168}
_UNIT_SECONDS = {"s": 1, "sec": 1, "m": 60, "min": 60, "minute": 60, "h": 3600, "hour": 3600}
STEP_MINUTES = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60)
_LONGEST_HOURS = 100 * 8766


def parse_zone(name: str) -> ZoneInfo:
    """An IANA time zone, in any letter case."""
    if name.strip().upper() == "UTC":
        return ZoneInfo("UTC")
    known = _zones()
    if name.strip().lower() not in known:
        raise InputError(
            f"Unknown time zone {name!r}. Use an IANA name such as UTC or America/Los_Angeles."
        )
    return ZoneInfo(known[name.strip().lower()])


@cache
def _zones() -> dict[str, str]:
    return {name.lower(): name for name in (files("tzdata") / "zones").read_text("utf-8").split()}


def parse_time(value: TimeLike, name: str = "time", tz: str = "UTC") -> pd.Timestamp:
    """An ISO 8601 date or time, as UTC. One without a zone is read in `tz`."""
    zone = parse_zone(tz)
    try:
        if isinstance(value, str) and not re.match(r"\s*\d{4}-?\d\d-?\d\d", value):
            raise ValueError(value)
        stamp = pd.Timestamp(value)
        if not 1900 <= stamp.year <= 2200:
            raise ValueError(value)
    except (ValueError, TypeError):
        raise InputError(
            f"Cannot read {name} {value!r}. Write a date between 1900 and 2200 as 2020-08-29, "
            "or a time as 2020-08-29T06:00Z."
        ) from None
    if stamp.tzinfo is None:
        stamp = stamp.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return stamp.tz_convert("UTC")


def parse_hours(value: DurationLike, name: str = "duration") -> int:
    """A positive whole number of hours, from a timedelta or from text such as 36h, 28d or 4w."""
    hours = 0.0
    if isinstance(value, timedelta):
        hours = value / HOUR
    elif match := re.fullmatch(r"\s*(\d+\.?\d*)\s*([a-z]+?)s?\s*", str(value).lower()):
        hours = float(match[1]) * _UNIT_HOURS.get(match[2], 0)
    if not 0 < hours <= _LONGEST_HOURS or hours != int(hours):
        raise InputError(
            f"Cannot read {name} {value!r}. Write whole hours with a unit, such as 36h, 28d or 4w, "
            "up to 100 years."
        )
    return int(hours)


def parse_step(value: DurationLike) -> pd.Timedelta | None:
    """A step of whole minutes that divides an hour, such as 15min or 1h. None for "native"."""
    minutes = 0.0
    text = str(value).strip().lower()
    if text == "native":
        return None
    if isinstance(value, timedelta):
        minutes = value / MINUTE
    elif match := re.fullmatch(r"(\d{1,9}\.?\d*) ?([a-z]+?)s?", text):
        minutes = float(match[1]) * _UNIT_SECONDS.get(match[2], 0) / 60
    if minutes not in STEP_MINUTES:
        raise InputError(
            f"Cannot use the step {value!r}. Set `step` to whole minutes that divide an hour, such "
            "as 5min, 15min or 1h, or to native for the data's own."
        )
    return int(minutes) * MINUTE


def step_text(step: timedelta) -> str:
    """The spelling of a step in every file and message: 15min or 1h."""
    return "1h" if step == HOUR else f"{step / MINUTE:g}min"


def iso(stamp: pd.Timestamp) -> str:
    """The spelling of a UTC time in every file and message: 2020-08-29T01:00:00Z."""
    return pd.Timestamp(stamp).tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%SZ")


def reading_step(step: DurationLike) -> str:
    """The step at which to read files for a model at `step`. They may hold coarser regions too."""
    return "1h" if parse_step(step) == HOUR else "native"
