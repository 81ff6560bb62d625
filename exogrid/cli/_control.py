"""`exogrid design`, `evaluate` and `backtest`."""

import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

import exogrid
from exogrid.cli import _flags as flags
from exogrid.cli._app import command, is_among, option
from exogrid.cli._output import WIDTH, finish, progress_bars, say
from exogrid.core import defaults
from exogrid.core.errors import InputError


@command
def design(
    *,
    model: flags.ModelFile,
    out: Annotated[Path, option("FILE", "The regulators.json to write.")],
    designing: flags.DesignFlags,
) -> None:
    """Design the regulators for a model, and check them."""
    for name, path in {"model": model, "network": designing.network}.items():
        if path and is_among(out, [path]):
            raise InputError(f"--out would replace the {name} {path}. Give another file name.")
    result = exogrid.design(exogrid.load_model(model), **designing.options())
    result.save(out)
    print(f"Network: {result.network.name}" + (" (synthetic data)" if result.synthetic else ""))
    for check in result.checks:
        state = "holds" if check.passed else "FAILS" if check.required else "fails, not needed"
        line = f"{check.name}: {state}. {check.explanation}"
        print(textwrap.fill(line, WIDTH, subsequent_indent="    "))
    for line in result.findings():
        print(line)
    say(f"Wrote {out}")
    if not result.passed:
        say("Error: a check fails. For a PDE residual, raise --terms or --base-mw.")
        raise typer.Exit(1)


@command
def evaluate(
    *,
    model: flags.ModelFile,
    data: flags.Data,
    out: flags.OutFolder,
    hours: Annotated[
        int, option("N", "How many hours to replay, from the model's time.")
    ] = defaults.HOURS,
    regulators: Annotated[
        Path | None,
        option("FILE", "Use this regulators.json as it is. Name your own controllers again."),
    ] = None,
    screen: Annotated[bool, typer.Option(help="Mask bad values in the replayed hours.")] = True,
    figures: flags.Figures = None,
    designing: flags.DesignFlags,
    evaluating: flags.EvaluateFlags,
    reading: flags.ReadFlags,
) -> None:
    """Replay the hours after a model's time, and report on robustness."""
    from exogrid.evaluate import check_figure_format, evaluate as replay

    check_figure_format(figures)
    own = ":" in (designing.controllers or "")  # which only the user can name
    unset = flags.DesignFlags(controllers=designing.controllers if own else None)
    if regulators and designing != unset:
        raise InputError(
            "--regulators fixes the network, the scale and the controllers. Leave out either it "
            "or those options."
        )
    fitted = exogrid.load_model(model)
    table = reading.read(data, ",".join(fitted.regions), fitted.step)
    if regulators:
        made = exogrid.load_design(regulators, designing.controllers)
    else:
        made = exogrid.design(fitted, **designing.options())
    evaluation = replay(fitted, table, made, hours=hours, screen=screen, **evaluating.options())
    evaluation.save(out, figures)
    finish(evaluation.metrics, out)


@command
def backtest(
    *,
    data: flags.Data,
    regions: flags.Regions,
    start: Annotated[str, option("DATE", "The first day to replay.")],
    end: Annotated[str, option("DATE", "The last day to replay.")],
    out: flags.OutFolder,
    every: Annotated[str, option("DAYS", "How often to refit.")] = defaults.REFIT_EVERY,
    observer: flags.ObserverChoice = defaults.OBSERVER,
    level_gain: flags.LevelGain = None,
    outlook_level: flags.OutlookLevel = defaults.OUTLOOK_LEVEL,
    jobs: Annotated[int, option("N", "Processes; -1 for all cores.")] = -1,
    scheduler: Annotated[
        str | None, option("ADDRESS", "Run on this dask.distributed cluster.")
    ] = None,
    figures: flags.Figures = None,
    fitting: flags.FitFlags,
    designing: flags.DesignFlags,
    reading: flags.ReadFlags,
) -> None:
    """Refit and replay day by day. Resumes if it was stopped."""
    fit_options = fitting.options(designing.network)
    choices: dict[str, Any] = {"observer": observer, "window": fit_options.pop("window")}
    with progress_bars() as progress:
        result = exogrid.backtest(
            reading.read(data, regions, fit_options["step"]),
            regions,
            start,
            end,
            out,
            every=every,
            level_gain=level_gain,
            outlook_level=outlook_level,
            jobs=jobs,
            scheduler=scheduler,
            figures=figures,
            fit_options=fit_options,
            design_options=designing.options(),
            progress=progress,
            **choices,
        )
    label = ["Synthetic data."] if result.summary.setup.synthetic else []
    print(textwrap.fill(" ".join([*label, *result.verdict]), WIDTH))
    say(f"Report: {out / 'report.html'}")
