"""`exogrid fetch` and `exogrid convert`."""

from pathlib import Path
from typing import Annotated

import typer

from exogrid.cli._app import command, is_among, option
from exogrid.cli._flags import FileFlags, Source, Store
from exogrid.cli._output import check_table_file, progress_bars, say, write_table
from exogrid.core import defaults
from exogrid.core.errors import InputError


@command
def fetch(
    regions: Annotated[
        str,
        option(
            "A,B,...",
            "EIA's regions or authorities, such as CAL,ERCO,US48, or the German areas "
            "50Hertz,Amprion,TenneT,TransnetBW.",
        ),
    ],
    start: Annotated[str, option("TIME", "The first stamp. UTC unless it names a zone.")],
    end: Annotated[
        str, option("TIME", "The last stamp. A date alone is the midnight that opens it.")
    ],
    source: Source = defaults.SOURCE,
    store: Store = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Ask again for values that are already stored.")
    ] = False,
    step: Annotated[
        str,
        option(
            "1h|15min|native",
            "The step at which to check and count the data. The store always keeps the "
            "publisher's own.",
        ),
    ] = defaults.STEP,
    forecasts: Annotated[
        bool,
        typer.Option(
            "--forecasts",
            help="Count the operators' forecasts too, and ask for any that the store lacks.",
        ),
    ] = False,
) -> None:
    """Download load, wind, solar and their forecasts from EIA or SMARD into the store."""
    from exogrid.core.tidy import step_of
    from exogrid.core.times import HOUR, iso, step_text
    from exogrid.ingest import default_store, download

    folder = store or default_store()
    with progress_bars() as progress:
        data = download.fetch(
            regions,
            start,
            end,
            source=source,
            store=folder,
            refresh=refresh,
            progress=progress,
            step=step,
            forecasts=forecasts,
        )
    for region, rows in data.groupby("region"):
        counts = ", ".join(
            f"{count} of {str(name).removesuffix('_mw').replace('_', ' ')}"
            for name, count in rows.filter(like="_mw").count().items()
        )
        length = step_of(rows)
        unit = "hours" if length == HOUR else f"steps of {step_text(length)}"
        first, last = iso(rows["time"].min()), iso(rows["time"].max())
        say(f"{region}: {len(rows)} {unit} from {first} to {last} ({counts})")
    say(f"Source: {'; '.join(data.attrs['sources'])}.")
    say(f"The store is {folder}. Other commands read it with --data.")


@command
def convert(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Data files, folders or stores.")
    ],
    reading: FileFlags,
    region: Annotated[
        str | None, option("NAME", "Regions to keep, or the name for data that has one.")
    ] = None,
    tz: Annotated[str | None, option("ZONE", "Zone of stamps that carry none.")] = None,
    out: Annotated[
        Path | None, option("FILE", "CSV or .parquet. Default: standard output.")
    ] = None,
    step: Annotated[
        str, option("15min|1h|native", "Time between the rows written. Finer data is averaged.")
    ] = defaults.STEP,
    forecasts: Annotated[
        bool, typer.Option("--forecasts", help="Add the columns of day-ahead forecasts.")
    ] = False,
) -> None:
    """Merge files of any supported format into one tidy table, unscreened."""
    from exogrid.ingest import read_data

    if out and out.is_file() and is_among(out, files):
        raise InputError(f"{out} is one of the files to read. Give --out another name.")
    check_table_file(out)
    options = reading.options(
        region=region, tz=tz, related_regions=False, step=step, forecasts=forecasts
    )
    data = read_data(files, options)
    write_table(data, out, "%.15g")
    if out:
        say(f"Wrote {len(data):,} rows to {out}.")
