"""Public holidays and clock changes, as the shapes that a load's filter follows.

A holiday has no coefficient of its own, since a window seldom holds one. It counts as so much of
a weekend day, and so borrows what the filter has learnt of weekends.
"""

from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import Annotated
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from pydantic import AfterValidator, AwareDatetime, Field

from exogrid.core.aliases import Array
from exogrid.core.errors import InputError
from exogrid.core.files import Record
from exogrid.core.times import parse_zone
from exogrid.ingest import REGION_OF

DAY_BEGINS_H = 2  # local time, for the change from one kind of day to the next
# Of the federal and state holidays, industry in the United States stops for these six (NERC's).
_US_MAJOR = ("New Year's Day", "Memorial", "Independence", "Labor", "Thanksgiving", "Christmas Day")
# Shares of a weekend day, chosen on EIA's loads of 2016 and 2020.
_MINOR, _OBSERVED, _BRIDGE, _ON_A_WEEKEND = 0.1, 0.7, 0.7, 0.4
_AROUND_CHRISTMAS = {1223: 0.2, 1224: 0.6, 102: 0.2} | dict.fromkeys(range(1226, 1232), 0.35)
_EVE_AS_FRIDAY, _US_AS_SUNDAY = 0.7, 0.4
# How far each local hour's load moves with the clock. The evening's follows the sun.
_FOLLOWS_CLOCK = (0, 9, 13, 18, 21, 24), (0.85, 0.8, 0.5, 0.1, 0.85, 0.85)
_EPOCH, _BLOCK_H = datetime(1970, 1, 1, tzinfo=UTC), 100 * 24
# A region that spans zones has the one in which most of its load lies. An EIA balancing authority
# has its region's, unless it is named here.
_US_ZONES = {
    "America/New_York": "CAR FLA MIDA NE NY US48 LGEE",
    "America/Chicago": "CENT MIDW SE TEN TEX ERCOT",
    "America/Denver": "BHBA EPE IPCO NWMT PACE PNM PSCO SWPW WACM WAUW",
    "America/Phoenix": "SW",
    "America/Los_Angeles": "CAL NW BPA",
}
_GERMAN = {"50HERTZ": "DE", "AMPRION": "DE-NW", "TENNET": "DE", "TRANSNETBW": "DE-BW"}
_KNOWN = {name: ("US", zone) for zone, names in _US_ZONES.items() for name in names.split()} | {
    name: (country, "Europe/Berlin")
    for name, country in (_GERMAN | dict.fromkeys(("DE", "DE-LU", "GERMANY"), "DE")).items()
}


def country_code(text: str) -> str:
    """A country of the holidays package, such as US, or one of its parts, such as DE-BW."""
    import holidays

    country, _, part = text.strip().upper().partition("-")
    try:
        listed = holidays.country_holidays(country, part or None)
    except (NotImplementedError, TypeError, AttributeError):
        raise InputError(
            f"No holidays are known for {text!r}. Give `country` as an ISO 3166 code, such as US, "
            "GB or DE-BW."
        ) from None
    country = getattr(listed, "country", country)  # the package also takes aliases, such as USA
    return f"{country}-{part}" if part else country


def zone_name(text: str) -> str:
    return parse_zone(text).key


class Place(Record):
    """Whose holidays and whose clock a load follows."""

    country: Annotated[str, AfterValidator(country_code)] | None = None
    zone: Annotated[str, AfterValidator(zone_name)] | None = None

    def offsets(self, origin: pd.Timestamp, t: Array) -> Array:
        """The hours by which its clock is ahead of UTC, t hours after `origin`, or 0."""
        if self.zone is None:
            return np.zeros(len(t))
        hours = origin.timestamp() / 3600 + t
        blocks = range(int(hours.min() // _BLOCK_H), int(hours.max() // _BLOCK_H) + 1)
        table = np.concatenate([_offsets(self.zone, block) for block in blocks])
        return table[(hours - blocks[0] * _BLOCK_H).astype(int)]


@lru_cache(maxsize=256)
def _offsets(zone: str, block: int) -> Array:
    """For each hour of a block of hours since 1970. Only a day with a change is looked into."""

    def ahead(hour: int) -> float:
        instant = (_EPOCH + timedelta(hours=block * _BLOCK_H + hour)).astimezone(ZoneInfo(zone))
        return (instant.utcoffset() or timedelta()) / timedelta(hours=1)

    daily = np.array([ahead(hour) for hour in range(0, _BLOCK_H + 1, 24)])
    hourly = daily[:-1].repeat(24)
    for day in np.flatnonzero(np.diff(daily)).tolist():
        hourly[24 * day : 24 * day + 24] = [ahead(24 * day + hour) for hour in range(24)]
    return hourly


def place_of(
    region: str, country: str | None, zone: str | None, load: Array, until: pd.Timestamp
) -> Place | None:
    """The place of a region whose hourly load ends at `until`. What is given comes first."""
    name = region.upper()
    if known := _KNOWN.get(name) or _KNOWN.get(REGION_OF.get(name, "")):
        known_country, known_zone = known
        same_country = country is None or country[:2] == known_country[:2]
        if same_country and _sleeps_at_night(load, Place(zone=known_zone), until):
            country, zone = country or known_country, zone or known_zone
    return Place(country=country, zone=zone) if country or zone else None


def _sleeps_at_night(load: Array, place: Place, until: pd.Timestamp) -> bool:
    """Whether the load fits the zone. A name can mislead: SE is also Sweden."""
    t = np.arange(1.0 - len(load), 1.0)
    hour, seen = (until.hour + t + place.offsets(until, t)) % 24, ~np.isnan(load)
    night = load[seen & (hour >= 2) & (hour <= 5)]
    return len(night) > 0 and bool(night.mean() < load[seen].mean())


class LocalTime(Place):
    """A place, and the date of the filter's time 0."""

    origin: AwareDatetime = Field(description="The instant of the time 0.")


@lru_cache(maxsize=256)
def local_hours(
    local: LocalTime, weekend_start_h: int, first: int, count: int
) -> tuple[Array, Array]:
    """How many hours the daily cycle has moved since the time 0, and the shapes of `_kinds_of_day`.

    Both have a row for each of the `count` hours that end at the times from `first` on.
    """
    origin, t = pd.Timestamp(local.origin).tz_convert("UTC"), np.arange(first, first + count) - 0.5
    offsets = local.offsets(origin, np.append(-0.5, t))
    moved = offsets[1:] - offsets[0]
    # The weekend's start tells the local time at the time 0, even where the zone is not known.
    ahead = 5 * 24 + DAY_BEGINS_H - weekend_start_h - 24 * origin.day_of_week - origin.hour
    clock = origin.hour + (ahead + 84) % 168 - 84 + t + moved
    clock += 24 * (origin.date() - _EPOCH.date()).days
    first_block, last_block = (int(x // _BLOCK_H) for x in (clock.min() - 24, clock.max() + 24))
    blocks = range(first_block, last_block + 1)
    kinds = np.hstack([_kinds_of_day(local.country, block) for block in blocks])
    starts = first_block * _BLOCK_H + 24 * np.arange(kinds.shape[1]) + DAY_BEGINS_H
    knots = np.add.outer(starts, (3, 21)).ravel()
    days = np.column_stack([np.interp(clock, knots, kind.repeat(2)) for kind in kinds])
    return moved * np.interp(clock % 24, *_FOLLOWS_CLOCK), days


@lru_cache(maxsize=256)
def _kinds_of_day(country: str | None, block: int) -> Array:
    """The weekend, Sunday, Friday and Monday shapes, by date in a block of hours since 1970."""
    numbers = block * _BLOCK_H // 24 + np.arange(-1, _BLOCK_H // 24 + 1)
    index = pd.DatetimeIndex(numbers.astype("M8[D]"))
    years = range(index[0].year, index[-1].year + 1) if country else ()
    listed = {day: share for year in years for day, share in _holidays(country, year).items()}
    weekday, off = index.day_of_week.to_numpy(), np.array([listed.get(d, 0.0) for d in index.date])
    major = off >= _OBSERVED
    before, after, weekend = np.roll(major, -1), np.roll(major, 1), weekday >= 5
    off = np.maximum(off, _BRIDGE * ((after & (weekday == 4)) | (before & (weekday == 0))))
    if date(index[0].year, 12, 25) in listed:
        season = [_AROUND_CHRISTMAS.get(day, 0.0) for day in 100 * index.month + index.day]
        off = np.maximum(off, season)
    sunday = 1.0 * (weekday == 6) - (weekday == 5)
    sunday += off * major * ((_US_AS_SUNDAY if country and country[:2] == "US" else 1.0) - sunday)
    friday = np.where(weekday == 4, 1.0, _EVE_AS_FRIDAY * before * ~weekend) * (1 - off)
    monday = ((weekday == 0) | (after & ~weekend)) * (1 - off)
    rest = weekend + off * np.where(weekend, _ON_A_WEEKEND, 1.0)
    return np.array([rest, sunday, friday, monday])[:, 1:-1]


@lru_cache(maxsize=256)
def _holidays(code: str, year: int) -> dict[date, float]:
    """The share of a weekend day for each holiday."""
    import holidays

    country, _, part = code.partition("-")
    listed, actual = (
        holidays.country_holidays(country, part or None, year, observed=observed, language="en_US")
        for observed in (True, False)
    )
    shares = {}
    for day in list(listed):
        minor = country == "US" and not any(n.startswith(_US_MAJOR) for n in listed.get_list(day))
        shares[day] = _MINOR if minor else 1.0 if day in actual else _OBSERVED
    return shares
