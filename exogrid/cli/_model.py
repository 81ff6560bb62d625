"""`exogrid fit`, `predict`, `show` and `export`."""

from pathlib import Path
from typing import Annotated

import typer

from exogrid.cli._app import command, is_among, option
from exogrid.cli._flags import (
    BaseMw,
    Data,
    FitFlags,
    ModelFile,
    ReadFlags,
    SecondsPerHour,
    scale_options,
)
from exogrid.cli._output import check_table_file, say, write_table
from exogrid.core import defaults
from exogrid.core.errors import InputError


@command
def fit(
    *,
    data: Data,
    regions: Annotated[str | None, option("A,B", "Regions, in order. By default, all.")] = None,
    until: Annotated[
        str | None,
        option("TIME", "The last stamp to use. By default, the last that all regions have."),
    ] = None,
    out: Annotated[Path, option("FILE", "Where to write.")] = Path("model.json"),
    flags: FitFlags,
    reading: ReadFlags,
) -> None:
    """Fit an exosystem to load, wind and solar, and write model.json."""
    from exogrid import identify
    from exogrid.core.times import iso

    _keep_inputs(out, data)
    options = flags.options()
    table = reading.read(data, regions, options["step"])
    model = identify.fit(table, regions, until=until, **options)
    model.save(out)
    say(identify.summarise(model))
    label = " (synthetic data)" if model.synthetic else ""
    states, masked = len(model.exosystem.d0), len(model.masked)
    say(f"Wrote {out}{label}: {states} states at {iso(model.until)}, {masked} values masked.")


@command
def predict(
    model: ModelFile,
    hours: Annotated[int, option("N", "How many hours to give.")] = defaults.HOURS,
    band: Annotated[
        float | None,
        option(
            "LEVEL",
            "Add a band that holds with this probability, such as 0.9, in a row for each "
            "series and time.",
        ),
    ] = None,
    out: Annotated[
        Path | None, option("FILE", "CSV or .parquet. Default: standard output.")
    ] = None,
) -> None:
    """Print a model's prediction for the hours after its fit, as tidy CSV."""
    from exogrid import identify

    check_table_file(out)
    loaded = identify.load_model(model)
    if band is None:
        table = identify.predict(loaded, hours)
    else:
        table = identify.predict_band(loaded, hours, band)
    if out:
        _keep_inputs(out, [model])
    write_table(table, out)


@command
def show(
    model: ModelFile,
    full: Annotated[
        bool, typer.Option("--full", help="Add every state, interval and masked hour.")
    ] = False,
) -> None:
    """Print a model's equations, Γ, S and the quality of its fit."""
    from exogrid import identify

    print(identify.describe(identify.load_model(model), full=full))


@command
def export(
    model: ModelFile,
    out: Annotated[Path, option("FILE", "A .mat or .npz file to write.")],
    per_unit: Annotated[
        bool, typer.Option("--per-unit", help="Use p.u. and seconds, not MW and hours.")
    ] = False,
    base_mw: BaseMw = None,
    seconds_per_hour: SecondsPerHour = None,
) -> None:
    """Write S, Γ, d0, state names and units for MATLAB or NumPy."""
    from exogrid import identify

    scale = scale_options(base_mw, seconds_per_hour)
    per_unit = per_unit or base_mw is not None or seconds_per_hour is not None
    loaded = identify.load_model(model)
    identify.export(loaded, out, per_unit=per_unit, **scale)
    say(f"Wrote {out}, in {'p.u. and seconds' if per_unit else 'MW and hours'}.")
    if not loaded.exosystem.is_linear:
        say("The model has a wind oscillator, so d' = S f(d): see `equations` in the file.")


def _keep_inputs(out: Path, inputs: list[Path]) -> None:
    if is_among(out, inputs):
        raise InputError(f"--out {out} would overwrite the input. Choose another file.")
