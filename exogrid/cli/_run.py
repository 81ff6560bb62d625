"""`exogrid demo` and `exogrid run`."""

from pathlib import Path
from typing import Annotated

import typer

import exogrid
from exogrid.cli._app import command, progress_bars, say
from exogrid.cli._flags import (
    DesignFlags,
    EvaluateFlags,
    Figures,
    FitFlags,
    OutFolder,
    Regions,
    Source,
    Store,
)
from exogrid.cli._read_flags import ReadFlags
from exogrid.cli._summary import finish
from exogrid.core import defaults
from exogrid.core.cores import background


@command
def demo(
    out: OutFolder = Path("out/demo"),
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Seed of the sample.")] = 0,
    figures: Figures = None,
) -> None:
    """Run the whole pipeline offline, on a synthetic sample."""
    say("Fitting, designing and replaying a synthetic sample.")

    finish(exogrid.demo(out, seed=seed, figures=figures).metrics, out)
    say(f"The same day on a physical grid: {out / 'grid' / 'report.html'}")


@command
def run(
    *,
    regions: Regions,
    day: Annotated[str, typer.Option(metavar="DATE", help="The day to replay, as 2020-08-29.")],
    out: OutFolder,
    tz: Annotated[str, typer.Option(metavar="ZONE", help="The zone of that day.")] = "UTC",
    data: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH", help="File, folder or store. Without it, EIA or SMARD is asked."
        ),
    ] = None,
    hours: Annotated[
        int | None, typer.Option(metavar="N", help="Replay this long, and not one day.")
    ] = None,
    source: Source = defaults.SOURCE,
    store: Store = None,
    figures: Figures = None,
    fitting: FitFlags,
    designing: DesignFlags,
    evaluating: EvaluateFlags,
    reading: ReadFlags,
) -> None:
    """Fit on the weeks before a day, build controllers, replay the day and report."""
    fit_options = fitting.options(designing.network)
    table = None
    if data:
        with background(reading.reader(data, regions, fit_options["step"])) as read:
            _ = exogrid.run  # the later stages load while the files are read
            table = read()
    with progress_bars() as progress:
        evaluation = exogrid.run(
            regions,
            day,
            table,
            out,
            tz=tz,
            window=fit_options.pop("window"),
            hours=hours,
            figures=figures,
            fetch_options={"source": source, "store": store},
            fit_options=fit_options,
            design_options=designing.options(),
            evaluate_options=evaluating.options() | {"screen": fit_options["screen"]},
            progress=progress,
            shift_stamps=None if data else reading.shift_stamps,
        )
    finish(evaluation.metrics, out)
