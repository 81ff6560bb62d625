"""Exports of the ENTSO-E Transparency Platform: total load, and generation per production type.

The older exports have a column for each type and the newer ones a row. Each stamp is an interval,
in the zone that the header or the stamp names.
"""

import re
from dataclasses import replace

import numpy as np

from exogrid.ingest._options import ReadOptions
from exogrid.ingest._tracks import Track
from exogrid.ingest.parsing._columns import Pick, read_picks, rows_by_label
from exogrid.ingest.parsing._table import Table, cells_match, key_of
from exogrid.ingest.parsing._timeline import read_timeline
from exogrid.ingest.parsing._zones import zone_in

_TIME = "(mtu|time)( .*)?"
_LOAD = "actual total load( .*)?"
_TYPES = {
    "solar": ("solar", ""),
    "wind onshore": ("wind", "onshore"),
    "wind offshore": ("wind", "offshore"),
}


def matches(table: Table) -> bool:
    return table.has(_TIME, f"{_LOAD}|.* actual aggregated( mw)?") or table.has(
        "mtu( .*)?", "production type", "generation( mw)?"
    )


def read(table: Table, options: ReadOptions) -> list[Track]:
    time = table.need(_TIME)
    zone = zone_in(table.headers[time])
    line = read_timeline(table, [time], options, marks="start", zone=zone, order="dmy")
    table = line.table
    picks = [
        Pick(column, "load", region=_area(table.headers[column].partition(" - ")[2]), unit="MW")
        for column in table.find_all(_LOAD)
    ]
    for name, (quantity, part) in _TYPES.items():
        columns = table.find_all(f"{name} actual aggregated( mw)?")
        picks += [Pick(column, quantity, part) for column in columns]
    if table.has("production type", "generation( mw)?"):
        picks += [
            Pick(table.need("generation( mw)?"), *_TYPES[key_of(label)], rows=rows)
            for (label,), rows in rows_by_label(table, table.need("production type"))
            if key_of(label) in _TYPES
        ]
    picks = _with_unbuilt_offshore(table, picks)
    return read_picks(line, picks, options, region_column=table.find("area"), rename=_area)


def _with_unbuilt_offshore(table: Table, picks: list[Pick]) -> list[Pick]:
    """Beside onshore wind, an offshore "n/e", for "not expected", is none rather than a gap."""

    def holds(pick: Pick, pattern: str) -> np.ndarray:
        return cells_match(table.text(pick.column), pattern) & (pick.rows is None or pick.rows)

    if not any(holds(pick, r"\d").any() for pick in picks if pick.part == "onshore"):
        return picks
    return [replace(p, idle=holds(p, "(?i)n/e")) if p.part == "offshore" else p for p in picks]


def _area(label: str) -> str:
    """FI, from "BZN|FI" or "Finland (FI)"."""
    if "|" in label:
        return label.partition("|")[2].strip()
    code = re.fullmatch(r".+ \(([A-Z]{2})\)", label)
    return code[1] if code else label
