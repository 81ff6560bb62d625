"""EIA's six-month BALANCE files: one row for each balancing authority and hour.

Values are the Adjusted ones, which the API serves too, and the reported ones where those are blank.
"""

from dataclasses import replace

import numpy as np

from exogrid.ingest._eia_regions import REGION_OF
from exogrid.ingest._options import ReadOptions
from exogrid.ingest._tracks import EIA_PARTS, Track
from exogrid.ingest.parsing._columns import Pick, read_picks, with_user_columns
from exogrid.ingest.parsing._table import Table
from exogrid.ingest.parsing._timeline import read_timeline

_TIME = "utc time at end of hour"
_FROM = "net generation mw from"
_STORAGE = "integrated battery storage"
_KEYS = {
    "": "demand mw",
    "SUN": f"{_FROM} solar( without {_STORAGE})?",
    "SNB": f"{_FROM} solar witho? {_STORAGE}",  # "witho" is EIA's misspelling of "with"
    "WND": f"{_FROM} wind( without {_STORAGE})?",
    "WNB": f"{_FROM} wind witho? {_STORAGE}",
}


def matches(table: Table) -> bool:
    return table.has(_TIME)


def read(table: Table, options: ReadOptions) -> list[Track]:
    line = read_timeline(table, [table.need(_TIME)], options, marks="end", zone="UTC", order="mdy")
    picks = []
    for part, key in _KEYS.items():
        # Files of both layouts that were joined have the old column beside the new.
        for column in table.find_all(f"{key} adjusted") or table.find_all(key):
            plain = table.keys[column].removesuffix(" adjusted").replace("witho ", "with ")
            quantity = EIA_PARTS.get(part, "load")
            picks.append(Pick(column, quantity, part, fallback=table.find(plain)))
    if options.forecasts:
        picks += [Pick(column, "load_forecast") for column in table.find_all("demand forecast mw")]
    authority = table.find("balancing authority")
    picks = with_user_columns(table, picks, options)
    tracks = read_picks(line, picks, options, region_column=authority, rename=str.upper)
    region_of = REGION_OF | _regions_in(line.table, authority)
    stamps = {track.region: track.values.index for track in tracks if track.quantity == "load"}
    for track in tracks:  # one copy of an authority's stamps serves all its series
        if track.values.index.equals(stamps.get(track.region)):
            track.values.index = stamps[track.region]
    return [
        replace(track, member_of=region_of.get(track.region, ""))
        for track in tracks
        if not track.part or track.values.notna().any()  # most authorities leave most fuels blank
    ]


def _regions_in(table: Table, authority: int | None) -> dict[str, str]:
    region = table.find("region")
    if authority is None or region is None:
        return {}
    (members, member_names), (regions, region_names) = table.groups(authority), table.groups(region)
    pairs = np.unique(members * len(region_names) + regions)
    return {
        member_names[member].upper(): region_names[at].upper()
        for member, at in zip(*np.divmod(pairs, len(region_names)), strict=True)
        if region_names[at]
    }
