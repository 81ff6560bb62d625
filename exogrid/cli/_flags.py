"""Options that several commands share."""

from dataclasses import asdict, dataclass, fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from exogrid.cli._app import option
from exogrid.core import defaults
from exogrid.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from exogrid.ingest import ReadOptions

Regions = Annotated[str, option("A,B,...", "Regions, one for each area.")]
Data = Annotated[list[Path], option("PATH", "File, folder or store. Repeatable.")]
OutFolder = Annotated[Path, option("DIR", "Folder for the results.")]
ModelFile = Annotated[Path, typer.Argument(metavar="MODEL", help="A model.json from `fit`.")]
ObserverChoice = Annotated[
    str,
    option(
        "hourly|none",
        "hourly corrects the model's state from each value as it arrives, at any step. "
        "none lets the model run free.",
    ),
]
LevelGain = Annotated[
    float | None,
    option(
        "0..1",
        "The share of the model's present error that the observer removes in each step. "
        "More costs area control error and saves regulation. Default: "
        f"{defaults.LEVEL_GAIN:g} on a physical grid or at a step under an hour.",
    ),
]
OutlookLevel = Annotated[
    float,
    option(
        "P",
        "The probability with which the peaks predicted before the day should hold. 0 "
        "predicts none.",
    ),
]
Source = Annotated[
    str,
    option(
        "auto|api|balance",
        "EIA's API needs EIA_API_KEY, and the six-month BALANCE files need no key. "
        "auto takes the API if the key is set.",
    ),
]
Store = Annotated[
    Path | None,
    option(
        "DIR",
        "Where downloads are kept. By default EXOGRID_STORE, else data/store in a checkout, "
        "else your cache folder.",
    ),
]
Step = Annotated[
    str | None,
    option(
        "15min|1h|native",
        "Step of the data and the observer. Default: 1h, and native on a physical grid.",
    ),
]
BaseMw = Annotated[
    str | None,
    option(
        "MW[,MW...]",
        "On the paper's plant, the power that counts as 1 per unit (p.u.), for all areas "
        "or for each. By default each area's peak load.",
    ),
]
SecondsPerHour = Annotated[
    float | None,
    option(
        "S",
        f"Simulated seconds in an hour, by default {defaults.SECONDS_PER_HOUR:g}. True "
        "time is 3600, as on every physical grid.",
    ),
]
Figures = Annotated[str | None, option("svg|pdf|png", "Also save each figure in DIR/figures.")]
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


@dataclass(frozen=True, kw_only=True)
class FitFlags:
    """The options of every command that fits a model."""

    window: Annotated[str, option("SPAN", "How much recent data to fit on, such as 28d or 6w.")] = (
        defaults.WINDOW
    )
    step: Step = None
    wind_model: Annotated[
        str,
        option(
            "auto|nonlinear|sinusoid",
            "nonlinear is the paper's wind oscillator. auto keeps whichever predicts "
            "held-out days better.",
        ),
    ] = defaults.WIND_MODEL
    frequencies: Annotated[
        str, option("auto|daily|free", "Harmonics of the day, or frequencies from the data.")
    ] = defaults.FREQUENCIES
    max_harmonics: Annotated[
        int, option("N", "The most daily harmonics a series may have, to 11.")
    ] = defaults.MAX_HARMONICS
    screen: Annotated[bool, typer.Option(help="Mask spikes, zeros and stuck values.")] = True
    history: Annotated[
        bool,
        typer.Option(help="Learn a correction from up to two years of data before the window."),
    ] = True
    forecasts: Annotated[bool, typer.Option(help="Use operators' forecasts in the data.")] = True
    holidays: Annotated[bool, typer.Option(help="Let load follow holidays and clock changes.")] = (
        True
    )
    country: Annotated[
        str | None,
        option(
            "CODE", "Whose holidays: US, DE-BW, or A=US,B=CA. Known for EIA's and SMARD's regions."
        ),
    ] = None
    zone: Annotated[
        str | None,
        option("NAME", "Whose clock the load follows, such as Europe/Paris. Given like --country."),
    ] = None

    def options(self, network: Path | None = None) -> dict[str, Any]:
        """Keyword arguments for `exogrid.identify.fit`, with the step that suits the network."""
        if network is None:  # so that `fit` need not load the later stages
            return asdict(self) | {"step": defaults.STEP if self.step is None else self.step}
        from exogrid.evaluate import fit_options_for

        return asdict(self) | {"step": fit_options_for(network, None, self.step).step}


@dataclass(frozen=True, kw_only=True)
class DesignFlags:
    network: Annotated[
        Path | None,
        option(
            "FILE",
            "A TOML file, or bundled: paper or meshed for the paper's plant; typical-50, "
            "typical-60, elgerd, saadat or kundur for a physical grid. By default the paper's.",
        ),
    ] = None
    controllers: Annotated[
        str | None,
        option(
            "A,B,...",
            "From consensus, classical, approximate, linearised, internal-model (all is those "
            "five) and yesterday. Add frequency feedback as in classical+feedback. By default the "
            "first three, and rivals. On a physical grid: droop, agc, dispatch, classical, "
            "approximate and perfect, by default all, and your own as my_file.py:MyController.",
        ),
    ] = None
    base_mw: BaseMw = None
    seconds_per_hour: SecondsPerHour = None
    tolerance: Annotated[
        float,
        option(
            "EPS",
            "On the paper's plant, improve the approximate regulator until its mean square "
            "error is this small.",
        ),
    ] = defaults.TOLERANCE
    terms: Annotated[int, option("N", "The most Fourier terms in that regulator's solution.")] = (
        defaults.TERMS
    )
    feedback_gain: Annotated[
        float | None,
        option(
            "K", "The gain of each +feedback controller, in p.u. per rad/s. By default it is tuned."
        ),
    ] = None
    epsilon1_mhz: Annotated[
        float | None,
        option(
            "MHZ",
            "On a physical grid, the target for RMS frequency error in NERC's standards CPS1 "
            "and BAAL. By default each region's own.",
        ),
    ] = None

    def options(self) -> dict[str, Any]:
        """Keyword arguments for `design`."""
        from exogrid.control import TRUE_HOUR_S, network_kind

        hour_s = self.seconds_per_hour
        if hour_s not in (None, TRUE_HOUR_S) and network_kind(self.network) == "grid":
            raise InputError("A physical grid runs in true time. Leave out --seconds-per-hour.")
        return asdict(self) | scale_options(self.base_mw, hour_s)


@dataclass(frozen=True, kw_only=True)
class EvaluateFlags:
    observer: ObserverChoice = defaults.OBSERVER
    level_gain: LevelGain = None
    max_freq_mhz: Annotated[
        float | None, option("MHZ", "Exit with 3 if a regulator's peak deviation is larger.")
    ] = None
    draws: Annotated[
        int | None,
        option(
            "N",
            "How many replays to repeat with random errors. By default 10 to 100, by size.",
            min=0,
            max=defaults.MAX_DRAWS,
        ),
    ] = None
    seed: Annotated[int, option("N", "Seed of the draws and the fluctuation.", min=0)] = 0
    fluctuation: Annotated[
        float,
        option(
            "PERCENT",
            "On a physical grid, also replay with synthetic fast noise of this RMS, in "
            "percent of peak load.",
            min=0,
            max=20,
        ),
    ] = 0.0
    fluctuation_s: Annotated[
        float, option("S", "Time constant of that noise, in seconds.", min=1, max=3600)
    ] = defaults.FLUCTUATION_S
    parameter_error: Annotated[
        float, option("X", "Relative spread of the plant's parameters in the draws.", min=0, max=1)
    ] = defaults.PARAMETER_ERROR
    noise_pu: Annotated[
        float, option("X", "Noise on the measured generation in the draws, in p.u.", min=0, max=1)
    ] = defaults.NOISE_PU
    outlook_level: OutlookLevel = defaults.OUTLOOK_LEVEL

    def options(self) -> dict[str, Any]:
        """Keyword arguments for `evaluate`."""
        given = asdict(self)
        draws = {name: given.pop(name) for name in ("draws", "seed", "parameter_error", "noise_pu")}
        percent, time_constant_s = given.pop("fluctuation"), given.pop("fluctuation_s")
        noise = {"percent": percent, "time_constant_s": time_constant_s, "seed": self.seed}
        return given | {"draws": draws, "fluctuation": noise if percent else None}


def scale_options(base_mw: str | None, seconds_per_hour: float | None) -> dict[str, Any]:
    """--base-mw and --seconds-per-hour as keyword arguments."""
    bases = numbers(base_mw, "--base-mw", "Write one number, or one an area: 40000,35000.")
    hour_s = defaults.SECONDS_PER_HOUR if seconds_per_hour is None else seconds_per_hour
    return {"base_mw": bases, "seconds_per_hour": hour_s}


def numbers(text: str | None, flag: str, remedy: str) -> list[float] | None:
    """The value of a flag that lists numbers."""
    try:
        return None if text is None else [float(one) for one in text.split(",")]
    except ValueError:
        raise InputError(f"Cannot read {flag} {text!r}.", remedy) from None
