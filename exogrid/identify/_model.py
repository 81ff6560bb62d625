"""The fitted model, and its file model.json."""

import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import (
    AfterValidator,
    AwareDatetime,
    Field,
    PositiveInt,
    field_validator,
    model_validator,
)

from exogrid.core import defaults
from exogrid.core.aliases import Array, PathLike
from exogrid.core.errors import InputError
from exogrid.core.files import Record, read_record, write_text
from exogrid.core.summary import Summarised, Summary, listed
from exogrid.core.times import HOUR, MINUTE, STEP_MINUTES, iso, parse_time
from exogrid.identify._options import FitOptions
from exogrid.identify.exosystem._exosystem import LARGEST_MW, LARGEST_NUMBER, Block, Exosystem
from exogrid.identify.exosystem._stability import Stability
from exogrid.identify.families._records import SeriesFit
from exogrid.identify.intrahour._hours import is_carrier
from exogrid.identify.intrahour._predictor import Predictor, check_predictors
from exogrid.ingest import MaskedHour

if TYPE_CHECKING:
    from exogrid.core.plotting import Plot

Bases = float | Sequence[float] | Mapping[str, float] | Array | None
_LINE_WIDTH = 200
_RATES = (1e-9, 1e3)  # rad/h. A fit's are between half a cycle a window and about 100.


def _on_the_hour(value: datetime) -> pd.Timestamp:
    stamp = parse_time(value)
    if stamp != stamp.floor("h"):
        raise ValueError("the time must be on the hour")
    return stamp


Hour = Annotated[AwareDatetime, AfterValidator(_on_the_hour)]
Instant = Annotated[AwareDatetime, AfterValidator(lambda value: parse_time(value))]


class Units(Record):
    """Of the exosystem's output, and of its time and rates."""

    power: Literal["MW"] = "MW"
    time: Literal["h"] = "h"


class Model(Summarised, Record):
    """A fitted exosystem in MW and hours, with the record of its fit and its observer's state.

    Attributes:
        format: Marks the kind of file.
        version: The version of the file's format.
        exogrid_version: The release that made it.
        sources: The names of the files or stores that the data came from.
        settings: The options that it was fitted with.
        window_hours: The length of the fit window.
        units: The units of power and time.
        exosystem: Γ, S and the state d0.
        stability: Whether the exosystem keeps oscillating, and neither grows nor dies away.
        series: How each region's load, wind and solar was fitted.
        masked: The faulty values that the fit left out.
    """

    format: Literal["exogrid-model"] = "exogrid-model"
    version: Annotated[Literal[1, 2], AfterValidator(lambda _: 2)] = 2  # 2 only adds keys
    exogrid_version: str
    synthetic: bool = Field(description="Whether any region's data was generated.")
    sources: tuple[str, ...]
    settings: FitOptions
    window_hours: PositiveInt
    fitted_until: Hour = Field(description="The end of the fit window.")
    until: Instant = Field(description="The instant at which the state is d0.")
    step_minutes: int = Field(default=60, description="The step of the data.")
    units: Units = Units()
    peak_load_mw: tuple[float | None, ...] = Field(description="By area. Null if it has no load.")
    exosystem: Exosystem
    stability: Stability
    series: tuple[SeriesFit, ...] = Field(min_length=1)
    predictors: tuple[Predictor, ...] = Field(
        default=(), description="One for each series, if the step is under an hour."
    )
    masked: tuple[MaskedHour, ...]

    @field_validator("settings", mode="before")
    @classmethod
    def _as_fitted(cls, settings: Any) -> Any:
        """A file that does not name these options, as none of version 1 does, had them off."""
        off = {"history": False, "forecasts": False, "holidays": False}
        return off | settings if isinstance(settings, dict) else settings

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.peak_load_mw) != len(self.regions):
            raise ValueError("peak_load_mw must have one entry for each area")
        if self.step_minutes not in STEP_MINUTES:
            raise ValueError("step_minutes must divide an hour")
        if self.until != pd.Timestamp(self.until).floor(self.step):
            raise ValueError("until must be on the hour, or a whole number of steps after it")
        if len(self.predictors) != (len(self.series) if self.step < HOUR else 0):
            raise ValueError("each series needs a predictor at a step under an hour, and only then")
        check_predictors(self.predictors, self.step)
        blocks = self.exosystem.blocks
        if [block for one in self.series for block in self.blocks_of(one)] != list(blocks):
            raise ValueError("the blocks do not match the series, in number or in order")
        if {one.region for one in self.series} != set(self.regions):
            raise ValueError("each area must have a series, and each series an area")
        if any(abs(peak or 0) > LARGEST_NUMBER for peak in self.peak_load_mw):
            raise ValueError("peak_load_mw has a number too large for any fit")
        for one in self.series:
            own = self.blocks_of(one)
            _check_numbers(one, own)
            linear = [block for block in own if block.kind != "wind"]
            if [block.kind for block in linear] != ["constant"] + ["sinusoid"] * (len(linear) - 1):
                raise ValueError(f"{one.region} {one.quantity} needs one constant, listed first")
            if linear != sorted(linear, key=is_carrier):
                raise ValueError(f"{one.region} {one.quantity} must list its fastest blocks last")
            if any(block.gain == 0 for block in own):
                raise ValueError(f"{one.region} {one.quantity} has a block with no gain")
            if one.correction and one.family != "daily":
                raise ValueError(f"{one.region} {one.quantity} has a correction, but is not daily")
            if one.filter.time_h != (self.until - self.fitted_until) // HOUR:
                raise ValueError(f"the filter of {one.region} {one.quantity} is not at `until`")
        return self

    @property
    def regions(self) -> tuple[str, ...]:
        """The areas, in the order of Γ's rows."""
        return self.exosystem.areas

    @property
    def step(self) -> pd.Timedelta:
        """The step of the data that it was fitted to, and that its observer takes."""
        return self.step_minutes * MINUTE

    def blocks_of(self, series: SeriesFit) -> list[Block]:
        """The blocks that add up to `series`, which is one of the model's."""
        key = series.region, series.quantity
        return [block for block in self.exosystem.blocks if (block.area, block.quantity) == key]

    def plot(self, data: pd.DataFrame | None = None, hours: int = defaults.HOURS) -> "Plot":
        """Draw each region's prediction for the next `hours`, with its 90% band.

        With `data`, a tidy table, the real values are drawn too.
        """
        from exogrid.identify._display import model_plot

        return model_plot(self, data, hours)

    def _headline(self) -> tuple[str, bool]:
        return f"Model of {listed(self.regions)} at {iso(self.until)}", self.synthetic

    def _summary(self) -> Summary:
        from exogrid.identify._display import model_summary

        return model_summary(self)

    def save(self, path: PathLike) -> None:
        """Write model.json to `path`, atomically. `load_model` gives back an equal model."""
        write_text(path, _layout(self.model_dump(mode="json")) + "\n")


def _check_numbers(series: SeriesFit, blocks: Sequence[Block]) -> None:
    """Refuse finite numbers that no fit gives, and that would overflow once they are used."""
    name, kept = f"{series.region} {series.quantity}", series.filter
    numbers = np.hstack(
        [
            *((block.gain, *block.state) for block in blocks),
            (series.mean_mw, series.low_mw, series.high_mw, series.error_scale_mw),
            (*series.momentum, *kept.state_mw, *kept.recent_mw, kept.last_error_mw),
            (*kept.calendar.profile, *kept.calendar.spread, kept.prior.noise),
        ]
    )
    if (largest := np.abs(numbers).max()) > LARGEST_NUMBER:
        raise ValueError(f"{name} has a number too large for any fit, {largest:g}")
    for rate in (block.rate for block in blocks if block.kind != "constant"):
        if not _RATES[0] <= abs(rate) <= _RATES[1]:
            raise ValueError(f"{name} has a rate that no data can show, {rate:g} rad/h")


def check_magnitude(values: Array, region: str) -> None:
    """Refuse data that would give a model with such numbers."""
    if np.any(np.abs(values) > LARGEST_MW):
        raise InputError(
            f"{region} has a value over {LARGEST_MW:g} MW. Remove it, or leave screening on."
        )


def load_model(path: PathLike) -> Model:
    """Read a model. A damaged file raises `InputError`.

    Args:
        path: A model.json.

    Returns:
        The model as it was saved.
    """
    return read_record(path, Model, "Make a new one with `exogrid fit`.")


def model_schema() -> dict[str, Any]:
    """Describe the format of model.json.

    Returns:
        Its JSON Schema.
    """
    schema = Model.model_json_schema()
    schema["required"] = ["format", "version", *schema["required"]]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def power_bases(model: Model, base_mw: Bases = None) -> Array:
    """Find the power that counts as 1 per unit (p.u.) in each region.

    Args:
        model: A fitted model.
        base_mw: The power that counts as 1 p.u., for all areas or for each. By default each area's
            peak load.

    Returns:
        The bases in MW, shape (areas,).
    """
    if base_mw is None:
        for region, peak in zip(model.regions, model.peak_load_mw, strict=True):
            if peak is None or peak <= 0:
                raise InputError(
                    f"{region} has no load in the fit window, so its peak load cannot serve as "
                    "1 p.u. Give the base with `base_mw`."
                )
        return np.array(model.peak_load_mw, dtype=float)
    if isinstance(base_mw, Mapping):
        base_mw = [base_mw.get(region, np.nan) for region in model.regions]
    bases = np.asarray(base_mw, dtype=float).ravel()
    if len(bases) not in (1, len(model.regions)) or not np.all((bases > 0) & (bases < np.inf)):
        raise InputError(
            "`base_mw` takes one positive number, or one for each of "
            f"{', '.join(model.regions)}, not {bases.tolist()}."
        )
    return np.broadcast_to(bases, len(model.regions)).copy()


def to_per_unit(
    model: Model,
    base_mw: Bases = None,
    seconds_per_hour: float = defaults.SECONDS_PER_HOUR,
) -> Exosystem:
    """Scale a model for the paper's plant. Only Γ and the rates change, not the state d.

    Args:
        model: A fitted model.
        base_mw: The power that counts as 1 p.u., for all areas or for each. By default each area's
            peak load.
        seconds_per_hour: How many simulated seconds an hour of data lasts. True time is 3600.

    Returns:
        The exosystem in p.u. and simulated seconds.
    """
    check_seconds_per_hour(seconds_per_hour)
    return model.exosystem.scaled(power_bases(model, base_mw), seconds_per_hour)


def check_seconds_per_hour(seconds: float) -> None:
    if not 0 < seconds < np.inf:
        raise InputError(
            f"`seconds_per_hour` must be positive, not {seconds:g}. True time is 3600."
        )


def _layout(value: Any, indent: str = "") -> str:
    """JSON with each small record, and each list of numbers, on one line."""
    line = json.dumps(value, ensure_ascii=False)
    if len(line) <= _LINE_WIDTH or not isinstance(value, dict | list):
        return line
    inner = indent + " "
    if isinstance(value, dict):
        items = [f"{_layout(key)}: {_layout(item, inner)}" for key, item in value.items()]
    elif isinstance(value[0], dict | str):
        items = [_layout(item, inner) for item in value]
    else:
        return line
    return f"{line[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{line[-1]}"
