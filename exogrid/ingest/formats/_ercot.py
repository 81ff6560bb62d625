"""ERCOT's hourly load by weather zone: the yearly Native_Load workbooks and the daily reports.

Stamps end the hour on Central time and run to 24:00. The zones add up to the ERCOT column, so
they are regions of their own, given on request.
"""

from dataclasses import replace

from exogrid.ingest._options import ReadOptions
from exogrid.ingest._tracks import Track
from exogrid.ingest.parsing._columns import Pick, read_picks
from exogrid.ingest.parsing._table import Table, cells_match
from exogrid.ingest.parsing._timeline import read_timeline

_HOUR = "hour ?end(ing)?"
_AREAS = {
    "ERCOT": "ercot|total",
    "COAST": "coast",
    "EAST": "east",
    "FWEST": "fwest|far west",
    "NORTH": "north",
    "NCENT": "ncent|north c",
    "SOUTH": "south|southern",
    "SCENT": "scent|south c",
    "WEST": "west",
}


def matches(table: Table) -> bool:
    return table.has(_HOUR, "ercot") or table.has(_HOUR, "coast", _AREAS["FWEST"], "total")


def read(table: Table, options: ReadOptions) -> list[Track]:
    times = [*table.find_all("oper ?day|date")[:1], table.need(_HOUR)]
    line = read_timeline(table, times, options, marks="end", zone="America/Chicago", order="mdy")
    if (flag := table.find("dst ?flag")) is not None:
        line = replace(line, repeat=cells_match(line.table.text(flag), "^[Yy]"))
    picks = [
        Pick(column, "load", region=area)
        for area, key in _AREAS.items()
        if (column := table.find(*key.split("|"))) is not None
    ]
    tracks = read_picks(line, picks, options)
    total = "ERCOT" if any(track.region == "ERCOT" for track in tracks) else tracks[0].region
    return [replace(track, named=False, related=track.region != total) for track in tracks]
