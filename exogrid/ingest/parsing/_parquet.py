"""Parquet as a table. Of PUDL's vast table of generation, only wind and solar are loaded."""

import re
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from exogrid.core.errors import InputError
from exogrid.ingest.parsing._table import Table

MAX_PARQUET_CELLS = 200_000_000
_PUDL_KEYS = ("datetime_utc", "balancing_authority_code_eia", "generation_energy_source")
_PUDL_VALUES = ("net_generation_adjusted_mwh", "net_generation_reported_mwh")
_PUDL_SOURCES = [
    f"{fuel}{kind}"
    for fuel in ("wind", "solar")
    for kind in ("", "_wo_integrated_battery_storage", "_w_integrated_battery_storage")
]


def read_parquet(name: str, stream: IO[bytes]) -> Table:
    try:
        metadata = pq.read_metadata(stream)
        names = set(metadata.schema.to_arrow_schema().names)
        if names >= {*_PUDL_KEYS} and (values := [v for v in _PUDL_VALUES if v in names]):
            filled = pc.field(values[0]).is_valid() | pc.field(values[-1]).is_valid()
            rows = filled & pc.field("generation_energy_source").isin(_PUDL_SOURCES)
            loaded = pq.read_table(stream, columns=[*_PUDL_KEYS, *values], filters=rows)
        elif metadata.num_rows * metadata.num_columns <= MAX_PARQUET_CELLS:
            loaded = pq.read_table(stream)
        else:
            raise InputError(
                f"{name} has over {MAX_PARQUET_CELLS:,} cells. Split it into several files."
            )
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is damaged or cut short ({error}). Get it again.") from None
    flat = [at for at, field in enumerate(loaded.schema) if not pa.types.is_nested(field.type)]
    headers = [re.sub(r"__index_level_\d+__", "", loaded.column_names[at]) for at in flat]
    columns = [loaded.column(at).combine_chunks() for at in flat]
    return Table(name, headers, columns, np.arange(loaded.num_rows))
