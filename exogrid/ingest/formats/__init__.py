"""From a table to tracks: EIA's two layouts, and one path for all others and their publishers."""
