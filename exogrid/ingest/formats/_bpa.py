"""Bonneville Power Administration's five-minute load and generation, on Pacific clock time.

The values are snapshots. Those from 00:00 to 00:55 make the hour that ends at 01:00.
"""

from dataclasses import replace

from exogrid.ingest._options import ReadOptions
from exogrid.ingest._tracks import Track
from exogrid.ingest.parsing._columns import Pick, read_picks
from exogrid.ingest.parsing._table import Table
from exogrid.ingest.parsing._timeline import read_timeline
from exogrid.ingest.parsing._words import meaning_of


def matches(table: Table) -> bool:
    return table.has("date time") and (
        table.has(".*bpa (control area|balancing).*") or "BPA Balancing Authority" in table.preamble
    )


def read(table: Table, options: ReadOptions) -> list[Track]:
    time = table.need("date time")
    line = read_timeline(
        table, [time], options, marks="start", zone="America/Los_Angeles", order="mdy"
    )
    picks: dict[str, Pick] = {}
    for column, header in enumerate(table.headers):
        if meaning := meaning_of(header):
            picks.setdefault(meaning.quantity, Pick(column, meaning.quantity, region="BPA"))
    tracks = read_picks(line, list(picks.values()), options)
    return [replace(track, named=False) for track in tracks]
