"""The options of every command that reads data files."""

from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from exogrid.cli._app import option

if TYPE_CHECKING:
    import pandas as pd

    from exogrid.ingest import ReadOptions


Quiet = Annotated[bool, typer.Option("--quiet", help="Do not say how the data was read.")]


@dataclass(frozen=True, kw_only=True)
class FileFlags:
    """How a file is laid out, for the files that do not say so themselves."""

    time_column: Annotated[
        str | None, option("HEADER", "Column of stamps. Date,Hour joins two columns.")
    ] = None
    region_column: Annotated[str | None, option("HEADER", "Column of region names.")] = None
    load_column: Annotated[str | None, option("HEADER", "Column of load. A+B adds two.")] = None
    wind_column: Annotated[str | None, option("HEADER", "Column of wind generation.")] = None
    solar_column: Annotated[str | None, option("HEADER", "Column of solar generation.")] = None
    unit: Annotated[
        str | None, option("UNIT", "W to GW, energy per row such as kWh, or with a factor: 10MW.")
    ] = None
    stamp: Annotated[
        str | None, option("start|end", "Which end of its interval a stamp marks.")
    ] = None
    date_order: Annotated[
        str | None, option("dmy|mdy|ymd", "How to read a date such as 01/02/24.")
    ] = None
    decimal: Annotated[str | None, option(".|,", "The decimal mark.")] = None
    encoding: Annotated[str | None, option("NAME", "Text encoding, such as cp1250.")] = None
    sheet: Annotated[str | None, option("NAME", "The sheet of a workbook to read.")] = None
    duplicates: Annotated[
        str, option("error|first|last|mean", "What to do with repeated stamps that disagree.")
    ] = "error"
    shift_stamps: Annotated[
        str | None,
        option(
            "REGION=HOURS[@FROM..TO],...", "Move stamps: CISO=1@..2022-06-16 adds 1 h until then."
        ),
    ] = None
    publishers: Annotated[
        str | None, option("FILE", "A TOML file that describes further publishers' layouts.")
    ] = None
    quiet: Quiet = False

    def options(self, **others: Any) -> "ReadOptions":
        """These flags for `read_data`, with any of its other options."""
        from exogrid.ingest import ReadOptions

        flags = {field.name: getattr(self, field.name) for field in fields(FileFlags)}
        del flags["quiet"]  # which `command` acts on
        return ReadOptions(**flags | others)


@dataclass(frozen=True, kw_only=True)
class ReadFlags(FileFlags):
    """The options that go with `--data`, on commands where `--tz` may be the zone of a day."""

    data_tz: Annotated[str | None, option("ZONE", "Zone of stamps in --data that carry none.")] = (
        None
    )
    data_region: Annotated[
        str | None, option("NAME", "Name for --data that holds a single region.")
    ] = None

    def options(self, **others: Any) -> "ReadOptions":
        return super().options(**{"tz": self.data_tz, "region": self.data_region} | others)

    def read(self, paths: list[Path], regions: str | None, step: Any) -> "pd.DataFrame":
        """--data, for a model of these regions at this step."""
        return self.reader(paths, regions, step)()

    def reader(self, paths: list[Path], regions: str | None, step: Any) -> "partial[pd.DataFrame]":
        """`read` for later. Its imports are done, so a fork need not repeat them."""
        from exogrid.core.times import reading_step
        from exogrid.ingest import read_data

        options = self.options(default_region=regions, step=reading_step(step), forecasts=True)
        return partial(read_data, paths, options)
