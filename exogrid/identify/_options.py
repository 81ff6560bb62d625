"""The options of a fit."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from exogrid.core import defaults
from exogrid.core.errors import InputError
from exogrid.core.options import Options
from exogrid.core.times import parse_step, step_text
from exogrid.identify.forecast._local_time import country_code, zone_name

WindModel = Literal["auto", "nonlinear", "sinusoid"]
Frequencies = Literal["auto", "daily", "free"]


def _spelt(value: Any) -> str:
    step = parse_step(value)
    return "native" if step is None else step_text(step)


def spell_by_region(given: object, check: Callable[[str], str]) -> object:
    """An option with one value for all regions, or with REGION=VALUE pairs, as checked text."""
    if isinstance(given, Mapping):
        given = ",".join(f"{region}={value}" for region, value in given.items())
    if not isinstance(given, str):
        return given
    parts = [part.rpartition("=") for part in given.split(",") if part.strip()]
    if sum(not sign for _, sign, _ in parts) > 1:
        raise InputError(f"Cannot read {given!r}. Give one value, or pairs such as A=...,B=....")
    return ",".join(f"{region.strip()}{sign}{check(text)}" for region, sign, text in parts) or None


def by_region(option: str | None, name: str, regions: Sequence[str]) -> list[str | None]:
    """The value of such an option for each region."""
    parts = [part.rpartition("=") for part in option.split(",")] if option else []
    values = {region.casefold(): value for region, _, value in parts}
    known = {"", *(region.casefold() for region in regions)}
    if unknown := [region for region, _, _ in parts if region.casefold() not in known]:
        raise InputError(
            f"`{name}` names {unknown[0]}, which is not among the regions: {', '.join(regions)}."
        )
    return [values.get(region.casefold(), values.get("")) for region in regions]


Step = Annotated[str, BeforeValidator(_spelt)]
Countries = Annotated[str | None, BeforeValidator(lambda text: spell_by_region(text, country_code))]
Zones = Annotated[str | None, BeforeValidator(lambda text: spell_by_region(text, zone_name))]


class FitOptions(Options):
    """The options of `fit`, apart from the window."""

    wind_model: WindModel = defaults.WIND_MODEL
    frequencies: Frequencies = defaults.FREQUENCIES
    max_harmonics: int = Field(default=defaults.MAX_HARMONICS, ge=1, le=11)
    screen: bool = True
    step: Step = defaults.STEP
    history: bool = True
    forecasts: bool = True
    holidays: bool = True
    country: Countries = None
    zone: Zones = None
