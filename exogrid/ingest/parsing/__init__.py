"""What the readers of all formats share: from bytes to cells, and from cells to hourly series."""
