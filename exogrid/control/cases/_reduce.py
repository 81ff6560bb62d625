"""Reduce a case to one machine an area."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from exogrid.control.cases._case import Case, Machine, first_few
from exogrid.control.cases._governors import Governor, Lags, fit_lags
from exogrid.control.cases._ties import area_laplacian, largest_island, ties
from exogrid.core.errors import InputError

_FITTED_AT = 1j * np.geomspace(0.005, 20, 120)  # rad/s


@dataclass(frozen=True)
class Reduction:
    """The tables of a grid file, and what they leave out."""

    areas: list[dict[str, Any]]
    lines: list[dict[str, Any]]
    notes: list[str]


@dataclass(frozen=True)
class _Area:
    """The machines of one area, with all of their governors. Powers are per unit of speed."""

    name: str
    machines: list[Machine]
    load_damping_mw: float

    @property
    def inertia_mws(self) -> float:
        return sum(one.inertia_mws for one in self.machines)

    @property
    def governors(self) -> list[Governor]:
        return [one.governor for one in self.machines if one.governor]

    @property
    def damping_mw(self) -> float:
        turbines = sum(one.damping_mw for one in self.governors)
        return sum(one.damping_mw for one in self.machines) + turbines + self.load_damping_mw

    @property
    def droop_mw(self) -> float:
        return float(self.response(0.0))

    @property
    def deadband(self) -> float:
        return sum(one.deadband * one.droop_mw / self.droop_mw for one in self.governors)

    def response(self, s: Any) -> Any:
        return sum((one.response(s) for one in self.governors), 0 * s)


def reduce_case(case: Case, passive: bool = False) -> Reduction:
    """Inertia, damping and droop add up, and each area's lags are fitted to its governors' sum.

    The fit minimises the squared error of the common frequency after a load step, to first order.
    With `passive`, it is held to lags that cannot make a swing between areas unstable.
    """
    buses, notes = largest_island(case), list(case.notes)
    areas = _areas(case, set(buses), notes)
    if not any(area.droop_mw or area.damping_mw for area in areas):
        raise InputError(
            f"{case.name} has machines, but no governor and no damping, so its frequency would "
            "never settle. Add governor models, such as TGOV1, to its dynamic data."
        )
    if idle := [area.name for area in areas if not area.droop_mw]:
        notes.append(
            f"No governor responds in {first_few(idle)}. The droop there is 0, and AGC acts "
            "through lags of 0.5 s and 8 s, which are assumed."
        )

    s = _FITTED_AT
    weight = np.abs(_common_frequency(areas, s) ** 2 / np.sqrt(s))
    lags = [
        fit_lags(s, area.response(s) / area.droop_mw, weight, passive)
        if area.droop_mw
        else Lags(0.5, 2.4, 8)
        for area in areas
    ]
    notes += _judge_lags(areas, lags)
    lines = []
    if len(areas) > 1:
        laplacian = area_laplacian(case, buses, [area.machines for area in areas])
        if negative := np.count_nonzero(np.triu(laplacian, 1) > 0):
            notes.append(f"Negative ties left out, with the others refitted: {negative}.")
        lines = [
            {"between": [areas[a].name, areas[b].name], "mw_per_rad": strength}
            for (a, b), strength in ties(laplacian).items()
        ]
    tables = [
        {
            "name": area.name,
            "inertia_mws": area.inertia_mws,
            "damping_mw_per_hz": area.damping_mw / case.frequency_hz,
            "droop_mw_per_hz": area.droop_mw / case.frequency_hz,
            **own._asdict(),
            **({"deadband_hz": area.deadband * case.frequency_hz} if area.deadband else {}),
        }
        for area, own in zip(areas, lags, strict=True)
    ]
    return Reduction(tables, lines, notes)


def _areas(case: Case, island: set[Any], notes: list[str]) -> list[_Area]:
    machines: dict[str, list[Machine]] = {name: [] for name in case.areas.values()}
    for one in case.machines:
        if one.bus in island:
            machines[case.areas[one.bus]].append(one)
    if apart := [one.bus for one in case.machines if one.bus not in island]:
        notes.append(
            f"Left out, as no AC line joins them to the rest: the machines at bus "
            f"{first_few(apart)}."
        )
    if empty := [name for name, own in machines.items() if not own]:
        notes.append(
            f"Left out, as they have no machine in service: area {first_few(empty)}. Their lines "
            "still count in the ties."
        )
    damping = dict.fromkeys(machines, 0.0)
    for load in case.loads:
        if load.bus in island:
            damping[case.areas[load.bus]] += load.damping_mw
    return [_Area(name, own, damping[name]) for name, own in machines.items() if own]


def _common_frequency(areas: list[_Area], s: Any, lags: list[Lags] | None = None) -> Any:
    """Speed per MW, with all machines in step, under their own governors or the fitted `lags`."""
    rotors = sum(2 * area.inertia_mws * s + area.damping_mw for area in areas)
    if lags is None:
        return 1 / (rotors + sum(area.response(s) for area in areas))
    return 1 / (rotors + sum(area.droop_mw * own(s) for area, own in zip(areas, lags, strict=True)))


def _judge_lags(areas: list[_Area], lags: list[Lags]) -> list[str]:
    """How far the fitted lags move the nadir, by the inverse Fourier transform of the step."""
    omega, t = np.arange(0.001, 20, 0.002), np.geomspace(0.2, 100, 150)
    kernel = np.sin(np.outer(t, omega)) / omega
    full = (kernel @ _common_frequency(areas, 1j * omega).real).max()
    reduced = (kernel @ _common_frequency(areas, 1j * omega, lags).real).max()
    if abs(error := reduced / full - 1) < 0.01:
        return []
    return [
        f"One governor an area makes the nadir {abs(error):.0%} "
        f"{'deeper' if error > 0 else 'shallower'} than the case's own governors do."
    ]
