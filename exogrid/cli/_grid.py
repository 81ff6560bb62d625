"""`exogrid step` and `exogrid network import`."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

import exogrid
from exogrid.cli._app import app, command, option
from exogrid.cli._flags import Figures, OutFolder, numbers
from exogrid.cli._output import WIDTH, columns, say
from exogrid.core import defaults
from exogrid.core.summary import number


@command
def step(
    *,
    network: Annotated[Path, option("FILE", "A grid in TOML, or elgerd, saadat or kundur.")],
    out: OutFolder,
    area: Annotated[
        str | None, option("NAME", "Where the load is added. By default the first.")
    ] = None,
    mw: Annotated[
        float, option("MW", "The added load. Negative takes load away.", "--mw")
    ] = defaults.STEP_MW,
    seconds: Annotated[float, option("S", "How long to simulate.")] = defaults.STEP_SECONDS,
    controllers: Annotated[
        str, option("A,B,...", "From droop, agc and my_file.py:MyController.")
    ] = "droop,agc",
    load_mw: Annotated[
        str | None,
        option(
            "MW[,MW...]",
            "Load before the step, for all areas or for each. It matters against min_mw and "
            "max_mw.",
        ),
    ] = None,
    figures: Figures = None,
) -> None:
    """Add load to a physical grid at rest, and report the response."""
    from exogrid.evaluate.report import step_summary

    loads = numbers(load_mw, "--load-mw", "Write it as 700,1100.")
    metrics = exogrid.step(
        network, area, mw, seconds, out, controllers=controllers, load_mw=loads, figures=figures
    ).metrics
    print(f"{metrics.network.name}: {mw:g} MW in area {metrics.area}")
    rows = [["controller", "nadir, mHz", "at, s", "RoCoF, mHz/s", "settling, s", "ITAE"]]
    for name, own in metrics.controllers.items():
        times = own.nadir_at_s, 1e3 * own.rocof_hz_per_s, own.settling_time_s
        rows.append([name, number(own.nadir_mhz, 4), *map(number, times), number(own.itae, 5)])
    paragraphs = [textwrap.fill(text, WIDTH) for text in step_summary(metrics)]
    print(*columns(rows, 14), "", *paragraphs, sep="\n", flush=True)
    say(f"Report: {out / 'report.html'}")


networks = typer.Typer(help="Make a physical grid from a full case.", no_args_is_help=True)
app.add_typer(networks, name="network")


def import_(
    *,
    case: Annotated[
        Path, typer.Argument(metavar="CASE", help="A PSS/E .raw file, or a case that ANDES reads.")
    ],
    out: Annotated[Path, option("FILE", "The grid.toml to write.")],
    dyr: Annotated[Path | None, option("FILE", "The PSS/E dynamic data of the case.")] = None,
) -> None:
    """Reduce a case to one machine an area. Needs the andes extra."""
    imported = exogrid.import_network(case, dyr, out)
    rows = [["area", "inertia, MW s", "damping, MW/Hz", "droop, MW/Hz"]]
    for area in imported.grid.areas:
        values = area.inertia_mws, area.damping_mw_per_hz, area.droop_mw_per_hz
        rows.append([area.name, *(f"{value:,.0f}" for value in values)])
    print(*columns(rows, 16), sep="\n", flush=True)
    for note in imported.notes:
        say(textwrap.fill(note, WIDTH, initial_indent="- ", subsequent_indent="  "))
    say(f"Wrote {out}")


command(import_, networks)
