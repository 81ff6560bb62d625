"""Self-contained HTML pages. This is the only part of the stages that imports matplotlib."""
