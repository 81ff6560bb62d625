"""Read and screen hourly data. Downloads are in `exogrid.ingest.download`."""

from exogrid.ingest._options import ReadOptions
from exogrid.ingest._read import as_tidy, read_data

__all__ = ["ReadOptions", "as_tidy", "read_data"]
