"""Downloads from the Bundesnetzagentur's SMARD, in German or English: MWh for each interval."""

import re
from dataclasses import replace

from exogrid.ingest._options import ReadOptions
from exogrid.ingest._tracks import Track
from exogrid.ingest.parsing._columns import Pick, read_picks
from exogrid.ingest.parsing._table import NotData, Table
from exogrid.ingest.parsing._timeline import read_timeline, with_ends

_START = "datum von|start date"
_DATE, _CLOCK = "datum|date", "anfang|uhrzeit|start|time of day"
_UNIT = " mwh?( .*)?"
_LOAD = "((gesamt |total )?(netzlast|grid load))"
_SERIES = {
    ("load", ""): _LOAD,
    ("wind", "onshore"): "wind onshore",
    ("wind", "offshore"): "wind offshore",
    ("solar", ""): "(photovoltaik|photovoltaics)",
}
_OWN_WORDS = f"({_LOAD}|photovoltaik|photovoltaics){_UNIT}|.*(auflosungen|resolutions)"


def matches(table: Table) -> bool:
    has_time = table.has(_START) or table.has(_DATE, _CLOCK)
    return has_time and (table.has(_OWN_WORDS) or _is_old_consumption(table))


def read(table: Table, options: ReadOptions) -> list[Track]:
    # A forecast of consumption has the very headers of the actual one.
    if re.search(r"(?i)prognos|forecast|install", table.name) or table.has(
        "photovoltaik und wind.*|photovoltaics and wind.*"
    ):
        raise NotData(
            f"{table.title} holds forecasts or capacities. Download the actual consumption or "
            "generation (Realisierter Stromverbrauch, Realisierte Erzeugung)."
        )
    german = table.has("datum.*")
    times = [table.need(_START)] if table.has(_START) else [table.need(_DATE), table.need(_CLOCK)]
    order = "dmy" if german else None
    line = read_timeline(table, times, options, marks="start", zone="Europe/Berlin", order=order)
    if (end := table.find("datum bis|end date|ende|end")) is not None:
        line = with_ends(line, end)
    picks = [
        Pick(column, quantity, part, "DE")
        for (quantity, part), key in _SERIES.items()
        for column in table.find_all(key + _UNIT)
    ]
    if _is_old_consumption(table):
        picks = [Pick(table.need("(gesamt|total) mwh"), "load", region="DE")]
    tracks = read_picks(line, picks, options)
    return [replace(track, named=False) for track in tracks]


def _is_old_consumption(table: Table) -> bool:
    return table.has("uhrzeit|time of day", "(gesamt|total) mwh") and not table.has("wind .*")
