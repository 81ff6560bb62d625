"""`exogrid demo` and `exogrid run`."""

from pathlib import Path
from typing import Annotated

import exogrid
from exogrid.cli import _flags as flags
from exogrid.cli._app import command, option
from exogrid.cli._output import finish, progress_bars, say
from exogrid.core import defaults
from exogrid.core.cores import background


@command
def demo(
    out: flags.OutFolder = Path("out/demo"),
    seed: Annotated[int, option("N", "Seed of the sample.", min=0)] = 0,
    figures: flags.Figures = None,
) -> None:
    """Run the whole pipeline offline, on a synthetic sample."""
    say("Fitting, designing and replaying a synthetic sample.")
    finish(exogrid.demo(out, seed=seed, figures=figures).metrics, out)
    say(f"The same day on a physical grid: {out / 'grid' / 'report.html'}")


@command
def run(
    *,
    regions: flags.Regions,
    day: Annotated[str, option("DATE", "The day to replay, as 2020-08-29.")],
    out: flags.OutFolder,
    tz: Annotated[str, option("ZONE", "The zone of that day.")] = "UTC",
    data: Annotated[
        list[Path] | None,
        option("PATH", "File, folder or store. Without it, EIA or SMARD is asked."),
    ] = None,
    hours: Annotated[int | None, option("N", "Replay this long, and not one day.")] = None,
    source: flags.Source = defaults.SOURCE,
    store: flags.Store = None,
    figures: flags.Figures = None,
    fitting: flags.FitFlags,
    designing: flags.DesignFlags,
    evaluating: flags.EvaluateFlags,
    reading: flags.ReadFlags,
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
