"""Authorities that are known to have filed their hours under the wrong stamps.

An error of one hour turns the daily harmonic by 15 degrees. The table is that of the Open Grid
Emissions project. Its dates are approximate and other sources dispute some, so exogrid warns
and moves nothing unless asked.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import pandas as pd

from exogrid.core.aliases import TimeLike
from exogrid.core.errors import InputError, warn
from exogrid.core.tidy import match_regions, split_regions
from exogrid.core.times import HOUR, iso, parse_time


@dataclass(frozen=True)
class _Shift:
    authority: str
    region: str | None  # named where the authority is most of the region's load
    hours: tuple[int, ...]  # that mend it, by season
    fault: str
    since: str = ""
    until: str = ""


_KNOWN = (
    _Shift("PJM", "MIDA", (1,), "1 h early"),
    _Shift("CISO", "CAL", (1,), "1 h early", until="2022-06-16"),
    _Shift("CISO", "CAL", (-1,), "1 h late", since="2023-11-01", until="2025-12-02"),
    _Shift("TEPC", None, (1,), "1 h early", until="2021-11-01"),
    _Shift("SC", None, (-4, -5), "4 h late (5 h in winter)", until="2020-12-31"),
    _Shift("AVA", None, (1,), "1 h early", since="2024-03-11", until="2024-11-03"),
    _Shift("BANC", None, (1,), "1 h early", since="2024-03-10", until="2024-04-01"),
)


@dataclass(frozen=True)
class Move:
    """Hours to add to a region's stamps after `since` and up to `until`."""

    region: str
    hours: int
    since: pd.Timestamp
    until: pd.Timestamp

    def __str__(self) -> str:
        return f"{self.region}={self.hours}@{iso(self.since)}..{iso(self.until)}"


def warn_known_shifts(
    regions: str | Sequence[str], first: TimeLike, last: TimeLike, data: pd.DataFrame | None = None
) -> list[str]:
    """Give a `DataWarning` for each period in which EIA's time stamps are known to be shifted.

    A region counts only if the authority at fault has most of its load.

    Args:
        regions: EIA's codes, as a list or comma-separated.
        first: The start of the time of interest.
        last: Its end.
        data: The table in use. There is no warning of a shift that `shift_stamps` has mended in it.

    Returns:
        The warnings' texts.
    """
    start, end = parse_time(first, "first"), parse_time(last, "last")
    noted = () if data is None else data.attrs.get("shift_stamps", ())
    made = [_parse_move(text) for text in noted]
    texts = []
    for name, shift in product(split_regions(regions), _KNOWN):
        since, until = _period(shift.since, shift.until)
        if name.upper() in (shift.authority, shift.region) and start < until and since <= end:
            moved = sum(
                move.hours
                for move in made
                if move.region.upper() in (name.upper(), f"{shift.authority} IN {name.upper()}")
                and move.since <= max(start, since)
                and min(end, until) <= move.until
            )
            if moved not in shift.hours:
                texts.append(_describe(shift, name))
    for text in texts:
        warn(text)
    return texts


def _describe(shift: _Shift, name: str) -> str:
    is_member = name.upper() != shift.authority
    who = f"{shift.authority} (in {name})" if is_member else name
    text = (
        f"{who} is reported to have stamped its EIA-930 data {shift.fault} in this period, which "
        "biases the phase of its daily cycle."
    )
    if len(shift.hours) > 1:
        return text
    dates = f"@{shift.since}..{shift.until}" if shift.since or shift.until else ""
    text += f" Stamps move only on request: `shift_stamps={name}={shift.hours[0]}{dates}`"
    return text + (f", which moves the rest of {name} too." if is_member else ".")


def parse_moves(shifts: Mapping[str, int | str] | str) -> list[Move]:
    """Text such as "CISO=1@..2022-06-16,PJM=1", or a mapping such as {"PJM": 1}."""
    if isinstance(shifts, str):
        items = shifts.split(",")
    else:
        items = [f"{name}={one}" for name, given in shifts.items() for one in str(given).split(",")]
    moves: list[Move] = []
    for item in items:
        move = _parse_move(item)
        same = [other for other in moves if other.region.casefold() == move.region.casefold()]
        overlaps = any(other.since < move.until and move.since < other.until for other in same)
        if move.since >= move.until or overlaps:
            raise InputError(
                f"The dates of {item!r} are reversed, or overlap others. Correct them."
            )
        moves.append(move)
    return moves


def _parse_move(text: str) -> Move:
    found = re.fullmatch(r"(.+)= *([-+]?\d\d?)(?:\.0)? *(?:@(.*)\.\.(.*))?", text.strip())
    if not found or abs(int(found[2])) > 24:
        raise InputError(
            f"Cannot read the shift {text!r}. Set `shift_stamps` to whole hours from -24 to 24 "
            "by region, with dates if need be: PJM=1,CISO=1@2020-01-01..2022-06-16."
        )
    region, hours, since, until = (part.strip() for part in found.groups(""))
    return Move(region, int(hours), *_period(since, until))


def _period(since: str, until: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    name = "the date of a shift"
    return parse_time(since or "1900-01-01", name), parse_time(until or "2200-01-01", name)


def shift_stamps(data: pd.DataFrame, hours: Mapping[str, int | str] | str) -> pd.DataFrame:
    """Move some regions in time, to mend time stamps that were published wrong.

    Args:
        data: A tidy table.
        hours: The hours to add, by region. `{"CAL": 1}` mends stamps that are 1 h early.
            "CAL=1@2020-01-01..2022-06-16" moves only the intervals between those UTC times, either
            of which may be left out.

    Returns:
        A tidy table, whose `attrs["shift_stamps"]` lists the moves made. A row that would land on
        one that did not move is dropped.
    """
    return apply_moves(data, parse_moves(hours))


def apply_moves(data: pd.DataFrame, moves: Sequence[Move]) -> pd.DataFrame:
    if not moves:
        return data
    if not {"time", "region"} <= set(data) or not isinstance(
        data["time"].dtype, pd.DatetimeTZDtype
    ):
        raise InputError("Only a tidy table can be shifted. Make one with `as_tidy`.")
    hours = pd.Series(0, data.index)
    for move in moves:
        rows = data["region"].isin(match_regions(data, [move.region]))
        hours[rows & data["time"].between(move.since, move.until, "right")] = move.hours
    moved = data.assign(time=data["time"] + hours * HOUR).iloc[hours.abs().argsort(kind="stable")]
    moved.attrs["shift_stamps"] = [*data.attrs.get("shift_stamps", ()), *map(str, moves)]
    key = ["region", "time"]
    return moved.drop_duplicates(key).sort_values(key, ignore_index=True)
