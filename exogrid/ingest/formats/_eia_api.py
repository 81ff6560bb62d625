"""Replies of EIA's API v2, as JSON or saved as a table: one row for each series and hour."""

from dataclasses import replace
from typing import Any

import pandas as pd

from exogrid.ingest._options import ReadOptions
from exogrid.ingest._tracks import EIA_PARTS, Track
from exogrid.ingest.parsing._columns import Pick, read_picks, rows_by_label, with_user_columns
from exogrid.ingest.parsing._table import NotData, Table, cells_match
from exogrid.ingest.parsing._timeline import read_timeline

_SERIES = "type|fuel ?type"
_QUANTITY = {"D": "load", "DF": "load_forecast", **EIA_PARTS}


def matches(table: Table) -> bool:
    return table.has("period", "value") and (
        table.has("respondent", _SERIES) or table.has("subba", "parent")
    )


def read(table: Table, options: ReadOptions) -> list[Track]:
    period, value = table.need("period"), table.need("value")
    if not cells_match(table.text(period), r"\d[Tt ]\d|^\d{5}(\.\d+)?$").any() and len(table):
        raise NotData(f"{table.title} holds daily or longer totals. Ask for frequency=hourly.")
    line = read_timeline(table, [period], options, marks="end", zone="UTC")
    if table.has("subba"):
        picks = [Pick(value, "load")]
    else:
        picks = [
            Pick(value, _QUANTITY[code], code if code in EIA_PARTS else "", rows=rows, label=code)
            for labels, rows in rows_by_label(line.table, *table.find_all(_SERIES))
            if (code := "".join(labels).upper()) in _QUANTITY
            and (options.forecasts or code != "DF")
        ]
    picks = with_user_columns(table, picks, options)
    tracks = read_picks(line, picks, options, region_column=table.find("subba", "respondent"))
    return [replace(track, listed=True) for track in tracks]


def read_rows(rows: list[dict[str, Any]]) -> list[Track]:
    """The tracks in the rows of any number of replies, of demand and of fuels alike.

    A null is a blank, and other series are ignored. Repeated rows must agree.
    """
    if not rows:
        return []
    keys = ["period", "respondent", "type", "fueltype", "value"]
    table = Table.from_frame("EIA's reply", pd.DataFrame(rows, columns=keys, dtype=object))
    return read(table, ReadOptions(forecasts=True))
