"""Read and screen hourly data. Downloads are in `exogrid.ingest.download`."""
