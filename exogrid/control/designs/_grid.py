"""Controllers for a model on a physical grid."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from exogrid.control.agc._controllers import (
    GRID_CONTROLLERS,
    WITHOUT_MODEL,
    GridController,
    GridControllerName,
    GridRegulator,
)
from exogrid.control.agc._own import Driven
from exogrid.control.agc._regulators import GridLaw, design_approximate, design_classical
from exogrid.control.designs._base import Check, PlantDesign
from exogrid.control.designs._options import TRUE_HOUR_S, grid_controllers
from exogrid.control.own._controller import ControllerReference, OwnController, entries
from exogrid.control.plants.grid._file import commission
from exogrid.control.plants.grid._grid import Grid
from exogrid.control.plants.grid._linear import MARGINAL, GridLoop
from exogrid.control.plants.grid._tuning import TUNING_RULE
from exogrid.control.regulators._tones import Tones
from exogrid.core.errors import DataWarning, InputError
from exogrid.core.simulation import Scale
from exogrid.core.summary import Summary, listed
from exogrid.core.times import iso
from exogrid.identify import Exosystem, Model

if TYPE_CHECKING:
    from exogrid.core.plotting import Plot

_DESIGNERS = {"classical": design_classical, "approximate": design_approximate}
_RESIDUAL_LIMIT_MW = 1e-3
_USUAL_INERTIA_S, _POSSIBLE_INERTIA_S = (1, 20), (0.02, 1000)  # of peak load


class GridDesign(PlantDesign):
    """A physical grid with its controllers, and the checks on them.

    Attributes:
        kind: The kind of plant.
        names: The controllers' names.
        laws: Each regulator's base point (planned generation) and schedule (planned export), as
            functions of the exosystem's state.
        own: Where your own controllers came from. A design that was read from a file runs them only
            if they are named again, in `load_design`.
    """

    version: Literal[2] = 2
    kind: Literal["grid"] = "grid"
    synthetic: bool = False
    scale: Scale | None = None
    network: Grid
    exosystem: Exosystem
    checks: tuple[Check, ...]
    names: tuple[GridControllerName, ...]
    laws: dict[str, GridLaw]
    own: dict[str, ControllerReference] = {}  # noqa: RUF012 (pydantic copies it)
    _loaded: dict[str, OwnController] = PrivateAttr(default_factory=dict)

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        if self.network.names != self.exosystem.areas:
            raise ValueError("the grid and the exosystem name different areas")
        if commission(self.network) != self.network:
            raise ValueError("an area has no AGC gains")
        if not (self.names or self.own) or set(self.own) & set(GRID_CONTROLLERS):
            raise ValueError("names and own must hold a controller, and no name in common")
        if set(self.laws) != set(self.names) & set(_DESIGNERS):
            raise ValueError("the laws are not those of the controllers in names")
        for name, law in self.laws.items():
            if not (law.base_point.fits(self.tones) and law.schedule.fits(self.tones)):
                raise ValueError(f"the {name} law does not have the exosystem's shape")
        return self

    @cached_property
    def loop(self) -> GridLoop:
        """The grid's linearisation, with its modes and its delay margin."""
        return GridLoop(self.network)

    @property
    def controllers(self) -> dict[str, GridController]:
        """Each controller by name."""
        if not (self.names or self._loaded):
            raise InputError(f"There is no controller to run. {self._unnamed()}")
        return {
            name: WITHOUT_MODEL.get(name) or GridRegulator(self.laws[name], self.tones)
            for name in self.names
        } | {name: Driven(one, self.network, self.tones) for name, one in self._loaded.items()}

    def naming(self, controllers: Any) -> "GridDesign":
        """A stored design, ready to run those of the user's own `controllers` too."""
        names, own = grid_controllers(controllers) if entries(controllers) else ([], {})
        if lacking := [name for name in names if name not in self.names]:
            raise InputError(f"These regulators lack {lacking[0]}. Design them again, with it.")
        for name, one in own.items():
            if name in self.own and self.own[name].sha256 != one.stored.sha256:
                text = f"The controller {name} has changed since these regulators were stored."
                warnings.warn(text, DataWarning, stacklevel=3)
        named = self._with_own(own)
        if named.names and (text := named._unnamed()):
            warnings.warn(text, DataWarning, stacklevel=3)
        return named

    def _with_own(self, own: dict[str, OwnController]) -> "GridDesign":
        stored = self.own | {name: one.stored for name, one in own.items()}
        design = self.model_copy(update={"own": stored})
        design._loaded = self._loaded | own
        return design

    def _unnamed(self) -> str:
        idle = [one.reference for name, one in self.own.items() if name not in self._loaded]
        if not idle:
            return ""
        return (
            f"These regulators refer to {', '.join(idle)}, but a stored file never runs code. If "
            "you trust that code, name it in `controllers`."
        )

    def redesigned(self, model: Model) -> "GridDesign":
        return design_grid(model, self.network, [*self.names, self._loaded])

    def findings(self) -> list[str]:
        """What each regulator leaves by design, a line each."""
        return [
            f"With no mismatch, {name} leaves {law.freq_rms_mhz:.4f} mHz of frequency error and "
            f"{law.dispatch_rms_mw:,.1f} MW of dispatch error, as RMS."
            for name, law in self.laws.items()
        ]

    def plot(self) -> "Plot":
        """Draw the loop's eigenvalues, and each regulator's base points over the model's day."""
        start = self.exosystem.d0[None]
        courses = {
            f"Base points: {name}": law.base_point.spectrum(self.tones, start)
            for name, law in self.laws.items()
        }
        return self._plot_of("AGC", self.loop.modes, courses, "MW")

    def _headline(self) -> tuple[str, bool]:
        areas = listed(self.network.names)
        return f"Design for {areas} on the physical grid {self.network.name}", self.synthetic

    def _summary(self) -> Summary:
        return self._summary_of([*self.names, *self.own], self.findings())


def design_grid(model: Model | Exosystem, grid: Grid, controllers: Any) -> GridDesign:
    """`grid` has been matched to the regions. A bare exosystem is in MW and seconds."""
    names, own = grid_controllers(controllers)
    if isinstance(model, Model):
        ones = (1.0,) * len(model.regions)
        scale = Scale(base_mw=ones, seconds_per_hour=TRUE_HOUR_S, model_time=iso(model.until))
        checks = [_size_check(grid, model.peak_load_mw)]
        exosystem = model.exosystem.scaled(ones, TRUE_HOUR_S)
    else:
        exosystem, scale, checks = model, None, []
    tones = Tones(exosystem)
    laws = {name: make(grid, tones) for name, make in _DESIGNERS.items() if name in names}
    checks.append(_stability_check(grid))
    if grid.column("deadband_hz").any():
        checks.append(_deadband_check(grid))
    checks += [_residual_check(name, law) for name, law in laws.items()]
    return GridDesign(
        synthetic=isinstance(model, Model) and model.synthetic,
        scale=scale,
        network=grid,
        exosystem=exosystem,
        checks=[*checks, _sampling_check(grid, tones)],
        names=names,
        laws=laws,
        own={name: one.stored for name, one in own.items()},
    )._with_own(own)


def _size_check(grid: Grid, peaks_mw: Sequence[float | None]) -> Check:
    """A grid that is far too small or large for its load was written in other units."""
    odd = []
    for area, peak in zip(grid.areas, peaks_mw, strict=True):
        if not peak or peak < 0:
            continue
        seconds, beside = area.inertia_mws / peak, f"beside its peak load of {peak:,.0f} MW"
        if not _POSSIBLE_INERTIA_S[0] < seconds < _POSSIBLE_INERTIA_S[1]:
            raise InputError(
                f"Area {area.name}: inertia_mws = {area.inertia_mws:g} is implausible {beside}. "
                f"Give H × MVA in MW·s, such as {4 * peak:.0f}, and the other powers in MW."
            )
        if area.max_mw is not None and 0 < area.max_mw < 0.01 * peak:
            raise InputError(
                f"Area {area.name}: max_mw = {area.max_mw:g} is implausible {beside}. Give the "
                "most that it can generate, in MW."
            )
        if not _USUAL_INERTIA_S[0] <= seconds <= _USUAL_INERTIA_S[1]:
            odd.append(f"{area.name} has {seconds:.2g} s")
    usual = "Real areas store {} to {} s of their peak load as inertia".format(*_USUAL_INERTIA_S)
    detail = f"{usual}, but {', '.join(odd)}." if odd else f"{usual}, and so do these."
    return Check(name="size", passed=not odd, required=False, value=len(odd), detail=detail)


def _stability_check(grid: Grid) -> Check:
    growth = GridLoop(grid).closed().growth
    detail = f"Under AGC, with its cycle and delay, the slowest real part is {growth:.3g} /s."
    if grid.tuned:
        detail += f" The gains of {', '.join(grid.tuned)} were tuned: {TUNING_RULE}."
    return Check(name="closed-loop modes", passed=growth <= MARGINAL, value=growth, detail=detail)


def _deadband_check(grid: Grid) -> Check:
    droop = np.where(grid.column("deadband_hz") > 0, 0, grid.column("droop_mw_per_hz"))
    idle = grid.with_areas(droop_mw_per_hz=droop, bias_mw_per_hz=grid.column("bias"))
    growth = GridLoop(idle).closed().growth
    hunts = growth > MARGINAL
    detail = f"With the governors idle the slowest real part is {growth:.3g} /s."
    if hunts:
        detail += " So the frequency hunts between the band's edges."
    return Check(
        name="inside the deadband", passed=not hunts, required=False, value=growth, detail=detail
    )


def _residual_check(name: str, law: GridLaw) -> Check:
    return Check(
        name=f"regulator equations, {name}",
        passed=law.ace_rms_mw < _RESIDUAL_LIMIT_MW,
        value=law.ace_rms_mw,
        detail=f"Put back into the plant's equations, the law leaves an ACE of "
        f"{law.ace_rms_mw:.1e} MW against a limit of {_RESIDUAL_LIMIT_MW:g}.",
    )


def _sampling_check(grid: Grid, tones: Tones) -> Check:
    """The plant's only zeros on the axis are the hold's, at multiples of the rate of ticks."""
    turns = tones.frequencies.max(initial=0) * grid.agc.cycle_s / (2 * np.pi)
    return Check(
        name="non-resonance",
        passed=turns < 0.5,
        value=turns,
        detail=f"The fastest sinusoid makes {turns:.2g} turns in one AGC cycle, against 0.5.",
    )
