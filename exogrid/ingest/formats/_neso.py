"""NESO's historic demand data for Great Britain, by half-hourly settlement period.

Load is national demand, ND. Wind and solar are the embedded generation that NESO estimates.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from exogrid.ingest._options import ReadOptions
from exogrid.ingest._tracks import Track
from exogrid.ingest.parsing._columns import Pick, read_picks
from exogrid.ingest.parsing._table import Table, cells_match
from exogrid.ingest.parsing._timeline import read_timeline, with_periods

_KEYS = {"load": "nd", "wind": "embedded wind generation", "solar": "embedded solar generation"}


def matches(table: Table) -> bool:
    return table.has("settlement date", "settlement period", "|".join(_KEYS.values()))


def read(table: Table, options: ReadOptions) -> list[Track]:
    if (indicator := table.find("forecast actual indicator")) is not None:
        table = table.take(~cells_match(table.text(indicator), "^[Ff]"))
    date = table.need("settlement date")
    line = read_timeline(table, [date], options, marks="start", zone="Europe/London", order="dmy")
    # The date is a London date, even where a program has written it as midnight UTC.
    london = pd.Categorical(["Europe/London"]).repeat(len(line.table))
    line = replace(line, offset=np.full(len(london), np.nan), zone=london)
    line = with_periods(line, table.need("settlement period"), 1800, first=1, counted=True)
    picks = [
        Pick(column, quantity, region="GB")
        for quantity, key in _KEYS.items()
        for column in table.find_all(key)
    ]
    return [replace(track, named=False) for track in read_picks(line, picks, options)]
