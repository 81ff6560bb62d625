"""Download EIA-930 load, wind and solar into the store."""

from exogrid.ingest.download._fetch import fetch

__all__ = ["fetch"]
