"""`exogrid design` and `exogrid evaluate`."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from exogrid.cli._app import command, is_among, say
from exogrid.cli._flags import Data, DesignFlags, EvaluateFlags, Figures, ModelFile, OutFolder
from exogrid.cli._read_flags import ReadFlags
from exogrid.cli._summary import finish
from exogrid.core import defaults
from exogrid.core.errors import InputError


@command
def design(
    *,
    model: ModelFile,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The regulators.json to write.")],
    designing: DesignFlags,
) -> None:
    """Design the regulators for a model, and check them."""
    from exogrid import control, identify

    if is_among(out, [model]):
        raise InputError(f"--out would replace the model {model}. Give another file name.")
    result = control.design(identify.load_model(model), **designing.options())
    result.save(out)
    print(f"Network: {result.network.name}" + " (synthetic data)" * result.synthetic)
    for check in result.checks:
        state = "holds" if check.passed else "FAILS" if check.required else "fails, not needed"
        line = f"{check.name}: {state}. {check.explanation}"
        print(textwrap.fill(line, 96, subsequent_indent="    "))
    for line in result.findings():
        print(line)
    say(f"Wrote {out}")
    if not result.passed:
        say("Error: a check fails. For a PDE residual, raise --terms or --base-mw.")
        raise typer.Exit(1)


@command
def evaluate(
    *,
    model: ModelFile,
    data: Data,
    out: OutFolder,
    hours: Annotated[
        int, typer.Option(metavar="N", help="How many hours to replay, from the model's time.")
    ] = defaults.HOURS,
    regulators: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Use this regulators.json as it is. Name your own controllers again.",
        ),
    ] = None,
    screen: Annotated[bool, typer.Option(help="Mask bad values in the replayed hours.")] = True,
    figures: Figures = None,
    designing: DesignFlags,
    evaluating: EvaluateFlags,
    reading: ReadFlags,
) -> None:
    """Replay the hours after a model's time, and report on robustness."""
    from exogrid import control, identify
    from exogrid.evaluate import check_figure_format, evaluate as replay

    check_figure_format(figures)
    own = ":" in (designing.controllers or "")  # which only the user can name
    if regulators and designing != DesignFlags(controllers=designing.controllers if own else None):
        raise InputError(
            "--regulators fixes the network, the scale and the controllers. Leave out either it "
            "or those options."
        )
    fitted = identify.load_model(model)
    evaluation = replay(
        fitted,
        reading.read(data, ",".join(fitted.regions), fitted.step),
        control.load_design(regulators, designing.controllers)
        if regulators
        else control.design(fitted, **designing.options()),
        hours=hours,
        screen=screen,
        **evaluating.options(),
    )
    evaluation.save(out, figures)
    finish(evaluation.metrics, out)
