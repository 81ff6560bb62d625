"""Open Power System Data's time series, with columns such as GR_load_actual_entsoe_transparency."""

import re
from dataclasses import replace

from exogrid.ingest._options import ReadOptions
from exogrid.ingest._tracks import Track
from exogrid.ingest.parsing._columns import Pick, read_picks, rows_by_label
from exogrid.ingest.parsing._table import Table
from exogrid.ingest.parsing._timeline import read_timeline

_UTC, _LOCAL = "(.* )?utc timestamp", "(.* )?cet cest timestamp"
_COLUMN = re.compile(
    r"(.+?)[_ ](load|solar|wind)(?:[_ ](onshore|offshore))?[_ ](.+)", re.IGNORECASE
)
# The attributes that are measurements, best first. Older releases lack the word "actual".
_ACTUAL = (
    "actual entsoe transparency",
    "entsoe transparency",
    "actual entsoe power statistics",
    "entsoe power statistics",
    "generation actual",
    "generation",
    "generation actual entsoe transparency",
    "actual tso",
    "actual net consumption tso",
)
_STACKED = ("region", "variable", "attribute")


def matches(table: Table) -> bool:
    has_columns = table.has(r".+ (load|solar|wind).* (entsoe .*|generation actual|actual tso)")
    return table.has(f"{_UTC}|{_LOCAL}") and (has_columns or table.has(*_STACKED, "data"))


def read(table: Table, options: ReadOptions) -> list[Track]:
    zone = "UTC" if table.has(_UTC) else "Europe/Brussels"
    line = read_timeline(table, [table.need(_UTC, _LOCAL)], options, marks="start", zone=zone)
    series = [(header, Pick(column, "")) for column, header in enumerate(table.headers)]
    if table.has(*_STACKED, "data"):
        series = [
            ("_".join(labels), Pick(table.need("data"), "", rows=rows))
            for labels, rows in rows_by_label(line.table, *map(table.need, _STACKED))
        ]
    ranked = []
    for name, pick in series:
        if found := _COLUMN.fullmatch(name):
            quantity, part = found[2].lower(), (found[3] or "").lower()
            attribute = re.sub(r"[_ ]+", " ", re.sub(r" (MW|https?:|own ).*", "", found[4])).lower()
            if attribute in _ACTUAL:
                pick = replace(pick, quantity=quantity, part=part, region=found[1], unit="MW")
                ranked.append((_ACTUAL.index(attribute), pick))
    best: dict[tuple[str, str, str], Pick] = {}
    for _, pick in sorted(ranked, key=lambda entry: entry[0]):
        best.setdefault((pick.region, pick.quantity, pick.part), pick)
    picks = [p for p in best.values() if not p.part or (p.region, p.quantity, "") not in best]
    return read_picks(line, picks, options)
