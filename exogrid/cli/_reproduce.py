"""`exogrid reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

import exogrid
from exogrid.cli._app import command, option
from exogrid.cli._flags import Figures, OutFolder, ReadFlags, Source, Store
from exogrid.cli._output import progress_bars, say
from exogrid.core import defaults


@command
def reproduce(
    *,
    out: OutFolder,
    data: Annotated[
        list[Path] | None,
        option(
            "PATH", "File, folder or store with CAL, CAR, CENT and FLA for August 2020. Repeatable."
        ),
    ] = None,
    download: Annotated[
        bool, typer.Option("--download", help="Get that data from EIA. Otherwise stay offline.")
    ] = False,
    source: Source = defaults.SOURCE,
    store: Store = None,
    seed: Annotated[int, option("N", "Seed of Scenario 2's noise.", min=0)] = 0,
    figures: Figures = None,
    reading: ReadFlags,
) -> None:
    """Run the paper's experiments, and judge each of its claims."""
    with progress_bars() as progress:
        result = exogrid.reproduce(
            out,
            reading.read(data, None, defaults.STEP) if data else None,
            download=download,
            seed=seed,
            figures=figures,
            fetch_options={"source": source, "store": store},
            progress=progress,
            shift_stamps=None if data else reading.shift_stamps,
        )
    print(f"{'scenario':<10}{'verdict':<16}claim")
    for claim in result.claims:
        statement = f"Variant: {claim.statement}" if claim.variant else claim.statement
        print(f"{claim.scenario:<10}{claim.verdict:<16}{statement}")
    print(f"\n{result.summary}", flush=True)
    if result.real_day is None:
        say("The real day was not run. Pass --data PATH, or --download to get it from EIA.")
    say(f"Report: {out / 'report.html'}")
