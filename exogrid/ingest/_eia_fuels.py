"""EIA's solar and wind as sums of its fuel codes: SUN + SNB, and WND + WNB.

Since July 2024, plants with a battery have had the second code. An hour that lacks a code is
missing. The work is in telling such a gap from a code that has nothing to report.
"""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from exogrid.core.aliases import Array, IntArray
from exogrid.core.errors import warn
from exogrid.core.times import SECONDS_PER_DAY, iso
from exogrid.ingest._eia_regions import CENTRES, NATION, REGION_OF

FUEL_CODES = {"solar": ("SUN", "SNB"), "wind": ("WND", "WNB")}
LONG_SILENCE_HOURS = 14 * 24
CODES_DIVIDED = pd.Timestamp("2024-07-01T09:00Z")  # when that day had begun on every clock

_MAJOR_SHARE = 0.25
_LOW_SUN = np.sin(np.radians(10))
_LONGEST_NIGHT_HOURS = 18
_HABIT_HOURS = 24  # of darkness, which take more than one night


def add_fuel_codes(
    region: str,
    quantity: str,
    parts: Mapping[str, Array],
    hours: IntArray,
    listed: Collection[str] = (),
) -> Array:
    """The sum of the codes in `parts` at `hours`, in seconds, with a warning of hours it blanks."""
    codes = pd.DataFrame(parts, hours)
    lacking = lacking_hours(region, quantity, codes, listed)
    warn_of_partial_sums(region, quantity, pd.to_datetime(hours[lacking], unit="s", utc=True))
    return codes.sum(axis=1, min_count=1).mask(lacking).to_numpy()


def warn_of_partial_sums(region: str, quantity: str, stamps: pd.DatetimeIndex) -> None:
    if len(stamps):
        warn(
            f"{region} {quantity} lacks one of its parts at {len(stamps)} of its stamps, from "
            f"{iso(stamps[0])} to {iso(stamps[-1])}. Those sums were left out."
        )


def lacking_hours(
    region: str, quantity: str, codes: pd.DataFrame, listed: Collection[str] = ()
) -> np.ndarray:
    """For each row of `codes`, whether it has one code and should have the other too.

    `listed` are the codes for which a reply of the API has rows, be they null. A blank is in order
    if the code:

    - has no value at all, unless a reply of up to 14 days lists it or lacks the main code, or it
      is the main code of a whole region;
    - is the battery's, before those began;
    - is silent for over 14 days, and is yet to begin, or is under a quarter of the sum, or the
      other code began as it ended;
    - is solar that is blank at night as a habit, and the sun is low.
    """
    main, battery = FUEL_CODES[quantity]
    reported = codes.notna().any(axis=1).to_numpy()
    values = codes[reported].reindex(columns=[main, battery])
    lacking = np.zeros(len(codes), dtype=bool)
    for code, other in ((main, battery), (battery, main)):
        filled = values[code].notna().to_numpy()
        if filled.all():
            continue
        unbegun = np.cumsum(filled) == 0
        excused = unbegun & (values.index < CODES_DIVIDED.timestamp()) & (code == battery)
        if filled.any():
            silent = long_silences(filled)
            minor = not is_major(values, code)
            excused |= silent & (unbegun | minor | _handed_over(filled, values[other]))
            if quantity == "solar":
                dark = blank_by_night(values[code], np.ones_like(filled), region) & ~filled
                excused |= dark & (dark.sum() >= _HABIT_HOURS)
        elif not (code == main and region.upper() in CENTRES and values[other].any()):
            expected = code in listed or (code == main and bool(listed))
            excused |= not expected or len(values) > LONG_SILENCE_HOURS
        lacking[reported] |= ~filled & ~excused
    return lacking


def is_major(values: pd.DataFrame, column: str) -> bool:
    """Whether a column is too large a share of the sum for its silence to be passed over."""
    usual_peaks = values.abs().quantile(0.9)
    return bool(usual_peaks[column] >= _MAJOR_SHARE * usual_peaks.sum())


def long_silences(filled: np.ndarray) -> np.ndarray:
    run = np.cumsum(filled)
    return ~filled & (np.bincount(run, ~filled)[run] > LONG_SILENCE_HOURS)


def blank_by_night(solar: pd.Series, has_row: np.ndarray, region: str) -> np.ndarray:
    """The hours of low sun, if the series often leaves them blank and makes little in the rest.

    sin(elevation) = sin φ sin δ + cos φ cos δ cos h, at the middle of the hour and of the region.
    """
    centre = CENTRES.get(REGION_OF.get(region, region), CENTRES[NATION])
    latitude, longitude = np.radians(centre)
    days = (solar.index.to_numpy() - 1800) / SECONDS_PER_DAY
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (days + 10) / 365.2422)
    hour_angle = 2 * np.pi * (days % 1 - 0.5) + longitude
    height = np.sin(latitude) * np.sin(declination)
    height += np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    # The nights of an outage are no habit, so only those beside a reported day count.
    beside = solar.rolling(2 * _LONGEST_NIGHT_HOURS + 1, 0, center=True).count().to_numpy() > 0
    dark = (height < _LOW_SUN) & has_row & beside
    at_night = solar[dark]
    habit = dark.any() and at_night.isna().mean() >= 0.25
    return dark & bool(habit and at_night.fillna(0).mean() <= 0.1 * solar.max())


def _handed_over(filled: np.ndarray, other: pd.Series) -> np.ndarray:
    """The hours after a code's last value, if the other code had made nothing a day before it."""
    ended = np.cumsum(filled[::-1])[::-1] == 0
    before = other.to_numpy()[~ended][:-24]
    return ended & (len(before) > 0 and not np.nan_to_num(before).any())
