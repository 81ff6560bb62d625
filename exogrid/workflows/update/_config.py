"""The config file of the scheduled update."""

import dataclasses
import difflib
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

import pandas as pd
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PositiveFloat,
    ValidationError,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from exogrid.control import (
    BUNDLED_NETWORKS,
    AnyNetwork,
    DesignOptions,
    PlantDesign,
    design,
    network_kind,
    resolve_network,
)
from exogrid.core import defaults
from exogrid.core.aliases import PathLike
from exogrid.core.errors import InputError
from exogrid.core.files import Record, describe_invalid, read_toml
from exogrid.core.tidy import split_regions
from exogrid.core.times import parse_hours, parse_step
from exogrid.evaluate import outlook_history
from exogrid.identify import FEWEST_HOURS, FitOptions, Model
from exogrid.ingest import ReadOptions
from exogrid.workflows.update.registry._records import Pointer
from exogrid.workflows.update.registry._registry import Registry


def _beside_config(text: object, info: ValidationInfo) -> Path:
    if not isinstance(text, str) or not text.strip() or "\0" in text:
        raise ValueError("give a path, in quotes")
    try:
        return Path((info.context or {})["folder"], Path(text).expanduser())
    except RuntimeError:
        raise ValueError(f"cannot find the home folder in {text!r}") from None


def _as_written(default: object) -> Any:
    """A default that is read as if the file held it."""
    return Field(default=default, validate_default=True)


def _several(value: object) -> tuple:
    return tuple(value) if isinstance(value, list) else (value,)


def _read_option(value: Any, info: ValidationInfo) -> Any:
    return getattr(ReadOptions(**{str(info.field_name): value}), str(info.field_name))


def _split(value: object) -> tuple:
    return _several(value.split(",") if isinstance(value, str) else value)


Place: TypeAlias = Annotated[Path, BeforeValidator(_beside_config)]
Hours: TypeAlias = Annotated[int, BeforeValidator(lambda text: parse_hours(text, "the duration"))]
Names: TypeAlias = Annotated[tuple[str, ...], BeforeValidator(_split)]

_READ_KEYS: dict[str, Any] = {
    field.name: (Annotated[field.type, AfterValidator(_read_option)], field.default)
    for field in dataclasses.fields(ReadOptions)
    if field.name not in ("step", "forecasts")  # which [fit] decides
}
_READ_KEYS["publishers"] = (Place | None, None)
ReadTable: Any = create_model("ReadTable", __base__=Record, **_READ_KEYS)


class DataTable(Record):
    """[data]: files to read or, if there are none, how to download."""

    paths: Annotated[tuple[Place, ...], BeforeValidator(_several)] = ()
    source: Literal["auto", "api", "balance"] = defaults.SOURCE
    store: Place = _as_written("store")
    max_delay: Hours | None = None
    read: ReadTable = ReadTable()

    @field_validator("paths")
    @classmethod
    def _check_paths(cls, paths: tuple[Path, ...]) -> tuple[Path, ...]:
        if not paths:
            raise ValueError("name a file or a folder, or remove the key to download from EIA")
        return paths

    @field_validator("read")
    @classmethod
    def _check_read(cls, read: Record, info: ValidationInfo) -> Record:
        if read.model_fields_set - {"shift_stamps"} and info.data.get("paths") == ():
            raise ValueError("these keys describe files, and data.paths names none")
        return read


class FitTable(FitOptions):
    """[fit]: the options of `fit`."""

    window: Hours = _as_written(defaults.WINDOW)

    @field_validator("window")
    @classmethod
    def _check_window(cls, hours: int) -> int:
        if hours < FEWEST_HOURS:
            raise ValueError(f"a fit needs {FEWEST_HOURS // 24}d or more, and 28d works best")
        return hours

    def made(self, model: Model) -> bool:
        """Whether `model` was fitted with these options."""
        used = dict(model.settings) | {"window": model.window_hours}
        # A model of format version 1 lacks these, which is no change unless the config names them.
        unasked = {"history", "forecasts", "holidays"} - self.model_fields_set
        return all(value == used[name] for name, value in self if name not in unasked)


class DesignTable(DesignOptions, strict=True):
    """[design]: the options of `design`."""

    network: str | None = None
    controllers: Names | None = None
    base_mw: Annotated[tuple[PositiveFloat, ...], BeforeValidator(_several)] | None = None
    seconds_per_hour: PositiveFloat = defaults.SECONDS_PER_HOUR

    @field_validator("network")
    @classmethod
    def _locate(cls, name: str, info: ValidationInfo) -> str:
        return name if name in BUNDLED_NETWORKS else str(_beside_config(name, info))

    @field_validator("controllers")
    @classmethod
    def _locate_own(cls, names: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        return tuple(str(_beside_config(n.strip(), info)) if ":" in n else n for n in names)


class RefitTable(Record, strict=True):
    """[refit]: when to fit a candidate, and what it must show."""

    max_age: Hours = 14 * 24
    drift_ratio: PositiveFloat = 2.0
    drift_window: Hours = 48
    holdout: Hours = 48
    retry: Hours = 12
    max_freq_mhz: PositiveFloat | None = None
    level_gain: float | None = Field(default=None, ge=0, le=1)
    outlook_level: float = Field(default=defaults.OUTLOOK_LEVEL, ge=0, lt=1)
    draws: int = Field(default=0, ge=0, le=defaults.MAX_DRAWS)

    @field_validator("holdout", "drift_window")
    @classmethod
    def _check_length(cls, hours: int) -> int:
        if not 12 <= hours <= 28 * 24:
            raise ValueError("choose from 12h to 28d")
        return hours


class Config(Record):
    """A config file, with its paths made absolute and its durations in hours."""

    version: Literal[1] = 1
    regions: Annotated[Names, AfterValidator(lambda names: tuple(split_regions(names)))]
    registry: Place = _as_written("registry")
    status_file: Place = _as_written("status.json")
    data: DataTable = _as_written({})
    fit: FitTable = FitTable()
    design: DesignTable = DesignTable()
    refit: RefitTable = RefitTable()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (bases := self.design.base_mw) is not None and len(bases) not in (1, len(self.regions)):
            raise ValueError("design.base_mw: give one number, or one for each region")
        if self.status_file.resolve().is_relative_to(self.registry.resolve()):
            raise ValueError(
                "status_file: every call writes it, so it must lie outside the registry's folder"
            )
        return self

    def check_regions(self, model: Model) -> None:
        """Refuse to use a model of the registry with other regions, or another order."""
        if list(map(str.casefold, self.regions)) != list(map(str.casefold, model.regions)):
            raise InputError(
                f"regions: the registry {self.registry} is for {', '.join(model.regions)}. "
                "Name a new registry for other regions, or another order."
            )

    @property
    def outlook_span(self) -> pd.Timedelta:
        """How much more data than a fit window an outlook goes by."""
        return outlook_history(defaults.HOURS, self.refit.outlook_level)

    def step(self, model: Model | None) -> pd.Timedelta | None:
        """The step at which the data serves both a fit and `model`. None is the data's own."""
        step = parse_step(self.fit.step)
        if step is None or model is None:
            return step
        return step if model.step % step == pd.Timedelta(0) else None

    def network(self, regions: tuple[str, ...]) -> AnyNetwork:
        """The network for the regions as the data spells them."""
        try:
            return resolve_network(self.design.network, regions)
        except InputError as error:
            raise InputError(f"design.network: {error}") from None

    def regulators(self, model: Model) -> PlantDesign:
        options = self.design.model_dump(exclude={"network"})
        return design(model, self.network(model.regions), **options)


def load_config(path: PathLike) -> Config:
    """Read a config. Its paths are relative to its own folder. A mistake names its key."""
    content = read_toml(path)
    if isinstance(version := content.get("version"), int) and version > 1:
        raise InputError(f"{path}: version: this exogrid reads version 1 only. Upgrade exogrid.")
    try:
        config = Config.model_validate(content, context={"folder": Path(path).absolute().parent})
    except ValidationError as error:
        raise InputError(f"{path}: {describe_invalid(error)}. {_remedy(error)}") from None
    inputs = [Path(path), *config.data.paths]
    if config.status_file.is_dir() or config.status_file.resolve() in map(Path.resolve, inputs):
        raise InputError(f"{path}: status_file: {config.status_file} is in use. Name a new file.")
    return _for_its_plant(config, path)


def open_registry(path: PathLike) -> tuple[Config, Registry, Pointer]:
    """A config and its registry, which must hold a model."""
    config = load_config(path)
    registry = Registry(config.registry)
    return config, registry, registry.require_pointer()


def _for_its_plant(config: Config, path: PathLike) -> Config:
    """Check [design] against the kind of plant. A physical grid takes the data's own step."""
    try:
        kind = network_kind(config.design.network)
    except InputError:
        return config  # the commands that need the network say what is wrong with it
    for name, value in config.design:
        try:
            DesignOptions.of({name: value}).controllers_on(kind)
        except InputError as error:
            raise InputError(f"{path}: design.{name}: {str(error).replace('`', '')}") from None
    if kind != "grid" or "step" in config.fit.model_fields_set:
        return config
    return config.model_copy(update={"fit": config.fit.model_copy(update={"step": "native"})})


def _keys(table: type[Record], prefix: str = "") -> list[str]:
    keys = []
    for name, field in table.model_fields.items():
        keys.append(prefix + name)
        if isinstance(field.annotation, type) and issubclass(field.annotation, Record):
            keys += _keys(field.annotation, f"{prefix}{name}.")
    return keys


def _remedy(error: ValidationError) -> str:
    """The known key nearest to an unknown one, which may only be under the wrong table."""
    for fault in error.errors():
        if fault["type"] == "extra_forbidden":
            given = str(fault["loc"][-1]).lower()
            if "api" in given and "key" in given:
                return "The API key belongs in the environment variable EIA_API_KEY."
            by_name = {key.rpartition(".")[2]: key for key in _keys(Config)}
            if near := difflib.get_close_matches(given, by_name, n=1):
                return f"Did you mean {by_name[near[0]]}?"
    return "A config from `exogrid init` explains each key."
