"""From EIA's series, by either route, to the values of an answer and their counts of parts."""

from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from exogrid.core.tidy import VALUE_COLUMNS
from exogrid.ingest._eia_fuels import FUEL_CODES, lacking_hours
from exogrid.ingest._eia_sums import sum_regions
from exogrid.ingest._store import PART_COLUMNS
from exogrid.ingest._tracks import Track
from exogrid.ingest.download._records import SERIES_COLUMNS


def series_of(tracks: Sequence[Track]) -> pd.DataFrame:
    """One respondent's tracks as `SERIES_COLUMNS` by stamp. Of two values, the later counts."""
    pieces = defaultdict(list)
    for track in tracks:
        pieces[track.part or track.quantity].append(track.values)
    given = pd.DataFrame(
        {name: pd.concat(values).groupby(level=0).last() for name, values in pieces.items()}
    ).sort_index()
    load = given.reindex(columns=["load", "load_forecast"])
    series = load.add_suffix("_mw").assign(load_parts=load["load"].notna())
    listed = {track.part for track in tracks if track.listed}
    for quantity, names in FUEL_CODES.items():
        if (codes := given.filter(names)).size:
            lacking = lacking_hours(tracks[0].region, quantity, codes, listed & set(names))
            series[f"{quantity}_mw"] = codes.sum(axis=1, min_count=1).mask(lacking)
            series[f"{quantity}_parts"] = codes.count(axis=1).mask(lacking, len(names))
    stamps = pd.to_datetime(given.index.astype("int64"), unit="s", utc=True).as_unit("us")
    return series.reindex(columns=SERIES_COLUMNS).astype(float).set_axis(stamps)


def sum_of_members(region: str, tracks: Sequence[Track]) -> pd.DataFrame:
    """A region's `SERIES_COLUMNS` by stamp, from the tracks of its authorities."""
    by_region: dict[str, dict[str, list[Track]]] = defaultdict(lambda: defaultdict(list))
    for track in tracks:
        by_region[track.member_of][track.region].append(track)
    added = expected = pd.DataFrame(columns=list(PART_COLUMNS), dtype=float)

    def members(name: str) -> pd.DataFrame:
        nonlocal added, expected
        rows = pd.concat(
            {member: series_of(own) for member, own in by_region[name].items()},
            names=["region", "time"],
        )
        parts = rows[list(PART_COLUMNS)]
        whole = parts.where(rows[list(VALUE_COLUMNS)].notna().to_numpy())
        added = whole.groupby("time").sum().add(added, fill_value=0)
        expected = parts.groupby("time").sum().add(expected, fill_value=0)
        return rows.reset_index()

    sums = sum_regions((name, members(name)) for name in by_region if name)  # one in memory at once
    series = sums[sums["region"] == region].set_index("time").reindex(columns=SERIES_COLUMNS)
    for value, count in zip(VALUE_COLUMNS, PART_COLUMNS, strict=True):
        awaited = expected[count].where(expected[count] > added[count])
        series[count] = added[count].where(series[value].notna(), awaited)
    return series
