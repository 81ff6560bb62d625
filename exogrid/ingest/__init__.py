"""Read and screen hourly data. Downloads are in `exogrid.ingest.download`."""

from exogrid.ingest._options import ReadOptions
from exogrid.ingest._read import as_tidy, read_data
from exogrid.ingest._screen import MaskedHour, Screened, screen
from exogrid.ingest._shifts import shift_stamps, warn_known_shifts
from exogrid.ingest._store import default_store
from exogrid.ingest._synthetic import synthetic_sample

__all__ = [
    "MaskedHour",
    "ReadOptions",
    "Screened",
    "as_tidy",
    "default_store",
    "read_data",
    "screen",
    "shift_stamps",
    "synthetic_sample",
    "warn_known_shifts",
]
