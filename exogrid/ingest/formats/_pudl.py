"""The EIA-930 tables of Catalyst Cooperative's PUDL: operations, generation by source, demand."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pyarrow.compute as pc

from exogrid.ingest._eia_regions import REGION_OF
from exogrid.ingest._options import ReadOptions
from exogrid.ingest._tracks import EIA_PARTS, Track
from exogrid.ingest.parsing._columns import Pick, read_picks, rows_by_label
from exogrid.ingest.parsing._table import NotData, Table
from exogrid.ingest.parsing._timeline import read_timeline

_AUTHORITY = "balancing_authority_code_eia"
_SUBREGION = "balancing_authority_subregion_code_eia"
_SOURCE = "generation_energy_source"
_DEMAND = ("demand_adjusted_mwh", "demand_reported_mwh", "demand_imputed_pudl_mwh")
_GENERATION = ("net_generation_adjusted_mwh", "net_generation_reported_mwh")
_PARTS = {
    "solar": "SUN",
    "solar_wo_integrated_battery_storage": "SUN",
    "solar_w_integrated_battery_storage": "SNB",
    "wind": "WND",
    "wind_wo_integrated_battery_storage": "WND",
    "wind_w_integrated_battery_storage": "WNB",
}


def subset(names: Sequence[str]) -> tuple[list[str], Any] | None:
    """What to load of the generation table, most of whose rows are other fuels or blank."""
    values = [name for name in _GENERATION if name in names]
    if not values or not {"datetime_utc", _AUTHORITY, _SOURCE} <= set(names):
        return None
    filled = pc.field(values[0]).is_valid() | pc.field(values[-1]).is_valid()
    return ["datetime_utc", _AUTHORITY, _SOURCE, *values], filled & pc.field(_SOURCE).isin(_PARTS)


def matches(table: Table) -> bool:
    return table.has("datetime utc") and bool(_columns(table, _AUTHORITY, "aggregation_group"))


def read(table: Table, options: ReadOptions) -> list[Track]:
    region = _columns(table, _SUBREGION, _AUTHORITY, "aggregation_group")[0]
    source = _columns(table, _SOURCE)
    values = _columns(table, *(_GENERATION if source else _DEMAND))
    if not values or not len(table):
        raise NotData(f"{table.title} holds no demand, wind or solar. Take another PUDL table.")
    line = read_timeline(table, [table.need("datetime utc")], options, marks="end", zone="UTC")
    fallback = values[1] if len(values) > 1 and "reported" in table.keys[values[1]] else None
    picks = [Pick(values[0], "load", fallback=fallback)]
    if source:
        picks = [
            Pick(values[0], EIA_PARTS[part], part, fallback=fallback, rows=rows)
            for (label,), rows in rows_by_label(line.table, *source)
            if (part := _PARTS.get(label.lower()))
        ]
    tracks = read_picks(line, picks, options, region_column=region)
    if [region] != _columns(table, _AUTHORITY):
        return tracks
    return [replace(track, member_of=REGION_OF.get(track.region, "")) for track in tracks]


def _columns(table: Table, *names: str) -> list[int]:
    return [column for name in names for column in table.find_all(name.replace("_", " "))]
