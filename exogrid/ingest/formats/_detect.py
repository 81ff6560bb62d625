"""Choose the reader for a table by its headers."""

from types import ModuleType

from exogrid.ingest._options import ReadOptions
from exogrid.ingest.formats import (
    _bpa,
    _eia_api,
    _eia_balance,
    _eia_dashboard,
    _eia_workbook,
    _entsoe,
    _ercot,
    _neso,
    _opsd,
    _plain,
    _pudl,
    _smard,
)
from exogrid.ingest.parsing._table import Table

_PUBLISHERS = (
    _eia_balance,
    _eia_api,
    _eia_dashboard,
    _eia_workbook,
    _pudl,
    _entsoe,
    _opsd,
    _smard,
    _neso,
    _ercot,
    _bpa,
)


def format_of(table: Table, options: ReadOptions) -> ModuleType:
    """The publisher's module, or the one for ordinary tables, as when the user names the time."""
    if table.named(options.time_column, ","):
        return _plain
    return next((module for module in _PUBLISHERS if module.matches(table)), _plain)
