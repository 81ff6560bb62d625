"""Dates and times in their many spellings, parsed a column at a time."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from exogrid.core.aliases import Array
from exogrid.core.errors import InputError
from exogrid.core.times import SECONDS_PER_DAY
from exogrid.ingest.parsing._table import LETTER, Table, as_floats, as_text, cells_match, key_of

_SPREADSHEET_EPOCH = -25_569 * SECONDS_PER_DAY
_MONTHS: dict[str, float] = {
    name: number
    for number, names in enumerate(
        (
            "jan ene gen", "feb fev", "mar mrz", "apr avr abr", "may mai mag", "jun juin giu",
            "jul juil lug", "aug aou ago", "sep set", "oct okt ott", "nov", "dec dez dic",
        ),
        start=1,
    )
    for name in names.split()
}  # fmt: skip
# Enough of a date to tell a cell from a header or a number, for Python's and Arrow's patterns.
DATE_PATTERN = (
    r"\d{1,4}[-/. 年년] ?(\d\d?|\pL{3,10})[-/. 月월]+\d{1,4}|\pL{3,10}\.? \d\d?\w*,? \d{4}"
    r"|^\d{8}[Tt _]\d|^\d\d?\pL{3}\d\d"
)
CLOCK_PATTERN = r"^\d\d?:\d\d|^\d\d? ?[apAP]\.?[mM]\b"
_REWRITES = (
    (r"\s\s+|[^\S ]", " "),
    (r"^'|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", ""),
    (r"(\d)(st|nd|rd|th)\b", r"\1"),
    (r"^(\d\d?)([a-z]{3})(\d\d)", r"\1-\2-\3"),
    (r"(\d+) ?[年년] ?(\d+) ?[月월] ?(\d+) ?[日일] ?", r"\1-\2-\3 "),
    (r"^(\d{4})(\d\d)(\d\d)(?:[t _]?(\d\d)(?::?(\d\d))?(?::?(\d\d))?)?(z|[-+ ].*)?$",
     r"\1-\2-\3 \4:\5:\6\7"),
    (r":+($|[^:\d])", r"\1"),
    (r"(z|:\d\d)/(\d{4}-)| ?[–—] ?| to ", r"\1 - \2"),
    (r"^(\S+) - (\d\d?:\d\d)", r"\1 \2"),
)  # fmt: skip
_STAMP = (
    r"^(?P<a>\d{1,4}|\pL{3,10})(?P<mark>[-/. ])[ ]?(?P<b>\d\d?|\pL{3,10})[-/., ]+(?P<c>\d{1,4})\.?"
    r"(?:(?:[t_:]|,? (?:at )?)(?P<hour>\d\d?)"
    r"(?:[:.h]?(?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:\.\d+)?)(?:,\d+)?)?)?"
    r"(?: ?(?P<half>[ap])\.? ?m\b\.?| uhr)?)?"
    r",? ?(?P<label>(?:[-+]\d|[(\[a-z*])[^,]*?)?? ?"
    r"(?: - .*?\d:(?P<end>\d\d)(?::\d\d)?(?P<suffix>.*))?$"
)


@dataclass(frozen=True)
class Dates:
    """For each row: seconds since 1970 on the file's own clock, or NaN, and what followed them.

    `label` is the zone as written, in lower case. Intervals such as "00:00 - 00:15 (CET)" give
    their start, their `length` in seconds up to an hour, and the `suffix` after the last one.
    """

    wall: Array
    label: pd.Categorical
    length: Array | None = None
    suffix: str = ""


def read_dates(table: Table, cells: pa.Array, order: str | None, usual: str | None) -> Dates:
    """Parse a column. `order` is the user's word on day and month, `usual` the publisher's."""
    if pa.types.is_temporal(cells.type) and not pa.types.is_time(cells.type):
        return _from_typed(cells)
    encoded = as_text(cells).dictionary_encode()
    codes, distinct = encoded.indices.to_numpy(), encoded.dictionary
    dates = (
        _from_iso(distinct) or _from_numbers(distinct) or _from_text(table, distinct, order, usual)
    )
    length = None if dates.length is None else dates.length[codes]
    return Dates(dates.wall[codes], dates.label[codes], length, dates.suffix)


def _labelled(wall: Array, label: str) -> Dates:
    return Dates(np.round(wall), pd.Categorical.from_codes(np.zeros(len(wall), "int8"), [label]))


def _from_typed(cells: pa.Array) -> Dates:
    zone = getattr(cells.type, "tz", None)
    millis = cells.cast(pa.timestamp("ms", zone), safe=False).cast(pa.int64())
    return _labelled(millis.to_numpy(zero_copy_only=False) / 1000, "z" if zone else "")


def _from_iso(text: pa.Array) -> Dates | None:
    filled = pc.if_else(pc.equal(text, ""), None, text)
    for zone in ("UTC", None):
        try:
            filled[:20].cast(pa.timestamp("us", zone))  # a cast that fails is slow to do so
            return _from_typed(filled.cast(pa.timestamp("us", zone)))
        except pa.ArrowInvalid:
            continue
    return None


def _from_numbers(text: pa.Array) -> Dates | None:
    """Unix time in seconds or finer, or a spreadsheet's count of days."""
    is_number = cells_match(text, r"^\d{5,19}([.,]\d+)?(e\+?\d+)?$|^\d\.\d+e\+?\d+$")
    compact = cells_match(text, r"^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d([0-5]\d){0,2})?$")
    count = is_number.sum()
    if not count or count * 2 < len(text) or compact.sum() * 2 > count:
        return None
    values = as_floats(pc.replace_substring(pc.if_else(is_number, text, None), ",", "."))
    typical = float(np.nanmedian(values))
    if 18_000 < typical < 80_000:
        return _labelled(np.round(values * 1440) * 60 + _SPREADSHEET_EPOCH, "")
    for per_second in (1, 1e3, 1e6, 1e9):
        if 3e8 < typical / per_second < 5e9:
            return _labelled(values / per_second, "z")
    return None


def _from_text(table: Table, text: pa.Array, order: str | None, usual: str | None) -> Dates:
    text = pc.utf8_lower(pc.utf8_normalize(text, "NFKC"))
    if cells_match(text, "|".join(pattern for pattern, _ in _REWRITES)).any():  # far quicker
        for pattern, replacement in _REWRITES:
            text = pc.replace_substring_regex(text, pattern, replacement)
    found = pc.extract_regex(text, _STAMP.replace(r"\pL", LETTER))
    fields = dict(zip((field.name for field in found.type), found.flatten(), strict=True))
    parts = {
        name: pd.Categorical(cells.fill_null("").to_pandas()) for name, cells in fields.items()
    }

    hour, minute, second = (
        np.nan_to_num(_numbers(parts[name])) for name in ("hour", "minute", "second")
    )
    half = np.asarray(parts["half"])
    sound = (minute < 60) & (second < 61) & np.where(half == "", hour <= 24, hour <= 12)
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "p"))
    clock = np.round(3600 * hour + 60 * minute + second)
    clock[~sound | (clock > SECONDS_PER_DAY)] = np.nan
    wall = _days(table, parts, order, usual) * SECONDS_PER_DAY + clock

    end = _numbers(parts["end"])
    if np.isnan(end).all():
        return Dates(wall, parts["label"])
    # Whole hours are left out of the length, as the two ends may straddle a clock change.
    length = 60 * ((end - minute - 1) % 60 + 1)
    return Dates(wall, parts["label"], length, str(max(parts["suffix"].categories, key=len)))


def _numbers(part: pd.Categorical) -> Array:
    """Digits as their number, and the name of a month as its number."""

    def number(text: str) -> float:
        key = key_of(text)
        month = _MONTHS.get(key[:4]) or _MONTHS.get(key[:3], np.nan)
        return float(text) if text.isascii() and text[:1].isdigit() else month

    return np.array([number(text) for text in part.categories], dtype=float)[part.codes]


def _days(
    table: Table, parts: dict[str, pd.Categorical], order: str | None, usual: str | None
) -> Array:
    """Days since 1970. A four-digit year or a month's name settles the order of its own row."""
    a, b, c = (_numbers(parts[name]) for name in "abc")
    a_named, b_named = (
        np.array([text.isalpha() for text in parts[name].categories])[parts[name].codes]
        for name in "ab"
    )
    readings = {"ymd": _civil(a, b, c), "mdy": _civil(c, a, b), "dmy": _civil(c, b, a)}
    if order is None and not (a > 31).any() and _is_year_first(readings):
        order = "ymd"
        _warn_of_order(table, _example(parts, ~np.isnan(a)), order)
    year_first = (a > 31) | ((order == "ymd") & ~a_named & (c <= 31))
    days = np.select([year_first, a_named], [readings["ymd"], readings["mdy"]], readings["dmy"])
    unsettled = ~(year_first | a_named | b_named) & ~np.isnan(a)
    if not unsettled.any():
        return days
    if order not in ("dmy", "mdy"):
        example = _example(parts, unsettled & (a != b))
        dmy, mdy = readings["dmy"][unsettled], readings["mdy"][unsettled]
        order = _day_order(table, dmy, mdy, "dmy" if "." in example else usual, example)
    days[unsettled] = readings[order][unsettled]

    # A spreadsheet set to the other order swaps day and month where it can, and keeps the rest
    # as text.
    swapped = np.where(year_first, _civil(a, c, b), days)
    if (c[year_first] <= 12).all() and _next_days(swapped) > _next_days(days):
        table.warn(
            "a spreadsheet has swapped day and month in dates such as "
            f"{_example(parts, year_first & (b != c))}. They were swapped back."
        )
        return swapped
    return days


def _example(parts: dict[str, pd.Categorical], among: np.ndarray) -> str:
    row = int(among.argmax())
    return str(parts["mark"][row].join(parts[name][row] for name in "abc"))


def _next_days(days: Array) -> int:
    """How often the date moves by one day from a row to the next."""
    return int((abs(np.diff(days)) == 1).sum())


def _is_year_first(readings: dict[str, Array]) -> bool:
    """Whether 21/03/01, 21/03/02, ... are days in a row, and not one day of year after year."""
    ymd = readings["ymd"]
    return all(
        _next_days(ymd) > _next_days(other)
        and _next_days(np.unique(ymd)) > _next_days(np.unique(other))
        for other in (readings["dmy"], readings["mdy"])
    )


def _warn_of_order(table: Table, example: str, order: str) -> None:
    if len(table.peers.pool(order, None)) == 1:
        table.warn(
            f"dates such as {example} were read as {order}, which makes the days follow each "
            "other. Set `date_order` to confirm or change this."
        )


def _civil(year: Array, month: Array, day: Array) -> Array:
    """Days since 1970, or NaN where there is no such date."""
    year = np.where(year < 70, year + 2000, np.where(year < 100, year + 1900, year))
    sound = (month >= 1) & (month <= 12) & (day >= 1) & ~np.isnan(year)
    months = np.where(sound, 12 * (year - 1970) + month - 1, 0).astype("int64").astype("M8[M]")
    first = months.astype("M8[D]").astype("int64")
    following = (months + np.timedelta64(1, "M")).astype("M8[D]").astype("int64")
    return np.where(sound & (first + day <= following), first + day - 1, np.nan)


def _day_order(table: Table, dmy: Array, mdy: Array, usual: str | None, example: str) -> str:
    """The order that makes more dates valid, here or in the layout's other files.

    Failing that, the one that gives the date in the file's name, or days that follow each other.
    """
    readings = {"dmy": dmy, "mdy": mdy}
    invalid = {order: int(np.isnan(days).sum()) for order, days in readings.items()}
    proven = min(invalid, key=lambda o: invalid[o]) if invalid["dmy"] != invalid["mdy"] else None
    if not proven and np.array_equal(dmy, mdy, equal_nan=True):
        return "dmy"
    own = {order: np.unique(days[~np.isnan(days)]) for order, days in readings.items()}
    pooled = table.peers.pool("dates", (proven, own), wait=not proven)
    if len(proofs := {proven} if proven else {order for order, _ in pooled if order}) == 1:
        return proofs.pop()
    if named := re.search(r"((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)", table.name):
        day = _civil(*(np.array([float(part)]) for part in named.groups()))[0]
        if len(fits := [order for order in own if day in own[order]]) == 1:
            return fits[0]
    for evidence in ([own], [] if proofs else [days for _, days in pooled]):
        for order in readings:
            steps = np.diff(np.unique([day for days in evidence for day in days[order]]))
            if len(steps) >= (2 if usual else 1) and (steps == 1).all():
                if order != usual:
                    _warn_of_order(table, example, order)
                return order
    if usual:
        return usual
    raise InputError(
        f"{table.title}: in dates such as {example}, either the day or the month may come first. "
        "Set `date_order=dmy` or `date_order=mdy`."
    )
