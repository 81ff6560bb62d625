"""Read and screen load, wind and solar data. Downloads are in `exogrid.ingest.download`."""

from exogrid.ingest._eia_regions import REGION_OF as REGION_OF
from exogrid.ingest._options import ReadOptions
from exogrid.ingest._read import as_tidy, read_data
from exogrid.ingest._shifts import shift_stamps, warn_known_shifts
from exogrid.ingest._store import default_store, read_store as read_store
from exogrid.ingest._synthetic import synthetic_sample
from exogrid.ingest.screening._accepted import (
    Accepted as Accepted,
    AcceptedSeries as AcceptedSeries,
    Outline as Outline,
    SetAside as SetAside,
)
from exogrid.ingest.screening._readings import Readings as Readings
from exogrid.ingest.screening._screen import MaskedHour, Screened, screen, screened as screened
from exogrid.ingest.screening._vetting import Vetting as Vetting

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
