"""The options of `design`, and the plant that each belongs to."""

from collections.abc import Sequence
from typing import Any, Self, TypeVar

from pydantic import Field, SkipValidation

from exogrid.control._networks import AnyNetwork, network_kind
from exogrid.control.agc._controllers import GRID_CONTROLLERS, GridControllerName
from exogrid.control.own._controller import OwnController, entries, is_own, split_controllers
from exogrid.control.plants.grid._grid import Grid
from exogrid.control.regulators._regulator import (
    CONTROLLERS,
    DEFAULT_CONTROLLERS,
    NAMES,
    ControllerName,
)
from exogrid.core import defaults
from exogrid.core.aliases import PathLike
from exogrid.core.errors import InputError
from exogrid.core.options import Options

Name = TypeVar("Name", bound=str)
TRUE_HOUR_S = 3600.0
_PAPER_OPTIONS = ("base_mw", "seconds_per_hour", "tolerance", "terms", "feedback_gain")
_NEEDS_GRID = (
    "A controller of your own runs on a physical grid, and not on the paper's plant, which has no "
    "ticks and no MW. Choose one, such as `network=typical-60`."
)


class DesignOptions(Options):
    """The options of `design`."""

    network: SkipValidation[AnyNetwork | PathLike | None] = None
    controllers: Any = None
    base_mw: SkipValidation[float | Sequence[float] | None] = None
    seconds_per_hour: float = defaults.SECONDS_PER_HOUR
    tolerance: float = Field(default=defaults.TOLERANCE, ge=0)
    terms: int = Field(default=defaults.TERMS, ge=1, le=2000)
    feedback_gain: float | None = Field(default=None, ge=0, le=1000)
    epsilon1_mhz: float | None = Field(default=None, ge=1, le=1000)

    def controllers_on(self, kind: str) -> list[str]:
        """The controllers' names on a `kind` of plant, whose options alone may be set."""
        if kind != Grid.kind:
            if self.epsilon1_mhz is not None:
                raise InputError(
                    "`epsilon1_mhz` belongs to a physical grid. Leave it out, or give one as "
                    "`network`."
                )
            return list(paper_controllers(self.controllers))
        for name in _PAPER_OPTIONS:
            value, default = getattr(self, name), DesignOptions.model_fields[name].default
            if name == "seconds_per_hour" and value == TRUE_HOUR_S:
                continue
            if value is not None and (default is None or value != default):
                raise InputError(
                    f"`{name}` belongs to the paper's plant. A physical grid runs in MW and true "
                    "time, with the AGC of its file and regulators in closed form. Leave it out."
                )
        names, own = grid_controllers(self.controllers)
        return [*names, *own]

    def loaded(self) -> Self:
        """These options with the user's own controllers read, once and for all that follows."""
        if not any(is_own(item) for _, item in entries(self.controllers)):
            return self
        if network_kind(self.network) != Grid.kind:
            raise InputError(_NEEDS_GRID)
        names, own = grid_controllers(self.controllers)
        return self.model_copy(update={"controllers": [*names, own]})


def paper_controllers(controllers: Any) -> list[ControllerName]:
    """Names in their usual order. "all" stands for the paper's five."""
    given = [one for _, one in entries(DEFAULT_CONTROLLERS if controllers is None else controllers)]
    if any(map(is_own, given)):
        raise InputError(_NEEDS_GRID)
    spelt = [name.lower().replace("_", "-").replace("linearized", "linearised") for name in given]
    return _chosen(spelt, NAMES, CONTROLLERS, "", "all for the first five")


def grid_controllers(controllers: Any) -> tuple[list[GridControllerName], dict[str, OwnController]]:
    """The built-in controllers in their usual order, and the user's own, which this loads."""
    given, own = split_controllers("all" if controllers is None else controllers, GRID_CONTROLLERS)
    if own and not given:
        return [], own
    return _chosen(given, GRID_CONTROLLERS, GRID_CONTROLLERS, " on a physical grid", "all"), own


def _chosen(
    given: Sequence[str], known: Sequence[Name], meant_by_all: Sequence[Name], where: str, hint: str
) -> list[Name]:
    names = {name.strip().lower() for name in given}
    unknown = ", ".join(map(repr, sorted(names - {"all", *known})))
    if unknown or not names:
        cause = f"Unknown controller {unknown}{where}." if unknown else "No controller is named."
        raise InputError(cause, f"Choose from {', '.join(known)}, or {hint}.")
    return [name for name in known if name in names or ("all" in names and name in meant_by_all)]
