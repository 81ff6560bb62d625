"""The sheet "Published Hourly Data" of EIA's workbook for one authority or region."""

from exogrid.ingest._options import ReadOptions
from exogrid.ingest._tracks import EIA_PARTS, Track
from exogrid.ingest.parsing._columns import Pick, read_picks
from exogrid.ingest.parsing._table import Table
from exogrid.ingest.parsing._timeline import read_timeline

_DEMAND = "(d|demand)"  # the headers were abbreviated until late 2024


def matches(table: Table) -> bool:
    return table.has("utc time", "ba|region", _DEMAND, r"local (date|hour)|df|ng \w+|adjusted .*")


def read(table: Table, options: ReadOptions) -> list[Track]:
    time = table.need("utc time")
    line = read_timeline(table, [time], options, marks="end", zone="UTC", order="mdy")
    keys = {"": (f"adjusted {_DEMAND}", _DEMAND)} | {
        code: (f"adjusted {code.lower()} gen", f"ng {code.lower()}") for code in EIA_PARTS
    }
    picks = [
        Pick(column, EIA_PARTS.get(part, "load"), part, fallback=table.find(reported))
        for part, (adjusted, reported) in keys.items()
        if (column := table.find(adjusted, reported)) is not None
    ]
    return read_picks(line, picks, options, region_column=table.find("ba", "region"))
