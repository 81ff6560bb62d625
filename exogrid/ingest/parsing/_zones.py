"""Time zones as files name them: offsets, abbreviations and the words in a header."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

from exogrid.core.errors import InputError
from exogrid.core.times import parse_zone

# The civil zone, then the names and UTC offsets in hours of its standard and summer times.
_CLOCKS = (
    ("America/New_York", "est", "edt", -5),
    ("America/Chicago", "cst", "cdt", -6),
    ("America/Denver", "mst", "mdt", -7),
    ("America/Los_Angeles", "pst", "pdt", -8),
    ("America/Anchorage", "akst", "akdt", -9),
    ("Europe/London", "gmt", "bst", 0),
    ("Europe/Lisbon", "wet", "west", 0),
    ("Europe/Brussels", "cet", "cest", 1),
    ("Europe/Berlin", "mez", "mesz", 1),
    ("Europe/Athens", "eet", "eest", 2),
    ("Australia/Sydney", "aest", "aedt", 10),
    ("Pacific/Auckland", "nzst", "nzdt", 12),
)
_OFFSET_HOURS = (
    {"z": 0, "utc": 0, "hst": -10, "jst": 9, "kst": 9, "arizona": -7}
    | {standard: hours for _, standard, _, hours in _CLOCKS}
    | {summer: hours + 1 for _, _, summer, hours in _CLOCKS}
)
_CIVIL = {f"{standard}/{summer}": zone for zone, standard, summer, _ in _CLOCKS} | {
    name: zone
    for zone, names in (
        ("America/New_York", "eastern ept et"),
        ("America/Chicago", "central cpt ct"),
        ("America/Denver", "mountain mpt mt"),
        ("America/Los_Angeles", "pacific ppt pt"),
    )
    for name in names.split()
}
# In Europe the winter name is commonly used all year, for the clock on the wall.
_LOOSE = {clock[1]: clock for clock in _CLOCKS if clock[1] in ("wet", "cet", "mez", "eet")}
_CONTINENTS = "africa|america|asia|australia|europe|pacific|us"
# Names in full as their abbreviations, and "" for words that only look like a zone of the US.
_SPELT_OUT = (
    (r"\b([cew])(?:entral|astern|estern) european?", r"\1et"),
    (r"\baustralian eastern ([sd])(?:tandard|aylight)", r"ae\1t"),
    (r"\baustralian? \w+|(?:eastern|central) (?:africa|america|asia|australia)", ""),
    (r"\b(?=eastern|central|mountain|pacific)(\w)\w+ ([sd])(?:tandard|aylight)", r"\1\2t"),
    (r"\bet (?=heure)", ""),  # French for "and"
)


def read_label(label: str, others: set[str], tz: str | None) -> int | str | None:
    """A stamp's lower-case label as seconds ahead of UTC or as an IANA zone. None if unknown.

    `others` are the labels of the other stamps. `tz`, the user's zone, decides between the
    meanings of an abbreviation such as CST or IST.
    """
    label = re.sub(r" (prevailing )?time$", "", label.strip("()[] "))
    if offset := re.fullmatch(r"(?:utc|gmt)? ?([-+])(\d\d?):?(\d\d)?(?: ?[\[(a-z].*)?", label):
        seconds = 3600 * int(offset[2]) + 60 * int(offset[3] or 0)
        return None if seconds > 14 * 3600 else -seconds if offset[1] == "-" else seconds
    if label in _LOOSE and not any(_LOOSE[label][2] in other for other in others):
        return _LOOSE[label][0]
    for month in (1, 7) if tz else ():
        moment = datetime(2020, month, 15, tzinfo=ZoneInfo(tz or "UTC"))
        if moment.strftime("%Z").lower() == label and (ahead := moment.utcoffset()) is not None:
            return int(ahead.total_seconds())
    if label in _OFFSET_HOURS:
        return 3600 * _OFFSET_HOURS[label]
    try:
        return _CIVIL.get(label) or parse_zone(label).key
    except InputError:
        return None


def zone_in(header: str) -> str | None:
    """The zone that a header or an interval's suffix names, as in "Time (CET/CEST)"."""
    text = header.lower()
    if offset := re.search(r"(?:utc|gmt) ?([-+])(\d\d??)(?:(\.50?)|[:.]?([0-5]\d))?(?!\d)", text):
        sign, hours, half, minutes = offset.groups()
        if int(hours) > 14:
            raise InputError(f"No clock has the offset in {header.strip()[:60]!r}. Correct it.")
        return f"{sign}{int(hours):02}:{'30' if half else minutes or '00'}"
    if named := re.search(rf"(?:{_CONTINENTS})(?:/[a-z_]+)+", text):
        zone = read_label(named[0], set(), None)
        return zone if isinstance(zone, str) else None
    plain = re.sub(r"(?<=[a-z]{2})(?=UTC)|[^a-zA-Z]+", " ", header).lower()
    for pattern, abbreviation in _SPELT_OUT:
        plain = re.sub(pattern, abbreviation, plain)
    words = plain.split()
    for zone, standard, summer, _ in _CLOCKS:
        if summer in words and (standard in words or summer != "west"):
            return zone
    for word in words:
        if word in _LOOSE:
            return _LOOSE[word][0]
        if word in _OFFSET_HOURS and word not in ("z", "west"):
            return f"{_OFFSET_HOURS[word]:+03}:00" if _OFFSET_HOURS[word] else "UTC"
        if word in _CIVIL:
            return _CIVIL[word]
    return None
