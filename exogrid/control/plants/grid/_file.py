"""Grids from TOML files, and the typical grids that are sized from peak loads."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar

from pydantic import ValidationError

from exogrid.control.plants._tables import labelled_tables, refuse_booleans, single_table
from exogrid.control.plants.grid._grid import NO_LIMIT, Agc, Grid, GridArea, Tie
from exogrid.control.plants.grid._tuning import require_stable, tuned
from exogrid.control.plants.grid._units import implausible
from exogrid.core.errors import InputError
from exogrid.core.files import Record, describe_invalid

VERSION = 2
_HEAD = ("name", "frequency_hz", "epsilon1_mhz")
_TOP = ("version", "kind", *_HEAD, "agc", "defaults", "area", "line")


def commission(grid: Grid, source: str | None = None) -> Grid:
    """The grid with any missing AGC gain tuned. Implausible units and instability are refused."""
    try:
        if fault := next(implausible(grid), None):
            raise InputError(fault)
        grid = tuned(grid)
        require_stable(grid)
    except InputError as error:
        raise InputError(f"{source or f'The grid {grid.name!r}'}: {error}") from None
    return grid


def parse_grid(content: Mapping[str, Any], source: str, name: str) -> Grid:
    """The contents of a grid file. `name` serves if it gives none."""
    _check_keys(source, "the file", content, _TOP)
    agc, defaults = (single_table(content, key, source) for key in ("agc", "defaults"))
    _check_keys(source, "[agc]", agc, Agc.model_fields)
    _check_keys(source, "[defaults]", defaults, GridArea.model_fields)
    areas = [_record(source, *area, GridArea) for area in labelled_tables(content, "area", source)]
    if "frequency_hz" not in content:
        raise InputError(f"{source} lacks frequency_hz. Put it, as 50 or 60, above the tables.")
    head = {"name": name} | {key: content[key] for key in _HEAD if key in content}
    lines = [_record(source, *line, Tie) for line in labelled_tables(content, "line", source)]
    try:
        grid = Grid(**head, agc=agc, areas=areas, lines=lines)
    except ValidationError as error:
        raise InputError(f"{source}: {describe_invalid(error)}.") from None
    return commission(grid, source)


def _record(source: str, label: str, table: dict[str, Any], schema: type[Record]) -> Record:
    _check_keys(source, label, table, schema.model_fields)
    for key, field in schema.model_fields.items():
        if field.is_required() and key not in table:
            raise InputError(f"{source}: {label} lacks {key}. Add it.")
    try:
        return schema(**{key: value for key, value in table.items() if value != NO_LIMIT.get(key)})
    except ValidationError as error:
        raise InputError(f"{source}: {label}, {describe_invalid(error)}.") from None


def _check_keys(source: str, place: str, given: Mapping[str, Any], known: Collection[str]) -> None:
    homes = {"[[area]] or [defaults]": GridArea.model_fields, "[agc]": Agc.model_fields}
    for key in (key for key in given if key not in known):
        home = next((home for home, fields in homes.items() if key in fields), None)
        close = [k for k in known if k.startswith(f"{key.lower()}_")]
        close += difflib.get_close_matches(key.lower(), known, 1)
        remedy = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(known)}."
        if home or key in _TOP:
            remedy = f"Move it to {home or 'the top of the file, above the tables'}."
        raise InputError(f"{source}: {place} has the unknown key {key!r}. {remedy}")
    refuse_booleans(source, place, given, known)


class TypicalGrid(Record):
    """Rules of thumb for a grid at `frequency_hz`, which `sized` turns into one."""

    kind: ClassVar[str] = "grid"
    generated: ClassVar[bool] = True
    frequency_hz: float

    @property
    def name(self) -> str:
        return f"typical-{self.frequency_hz:g}"

    def sized(self, regions: Sequence[str], peaks_mw: Sequence[float | None]) -> Grid:
        """One area for each region's peak load, joined in a ring in that order."""
        peaks = {region: peak or 0.0 for region, peak in zip(regions, peaks_mw, strict=True)}
        if empty := [region for region, peak in peaks.items() if peak <= 0]:
            raise InputError(
                f"{empty[0]} has no load in the fit window, so {self.name} cannot size its area. "
                "Describe the grid in a file, and give that as `network`."
            )
        areas = [
            GridArea(
                name=region,
                inertia_mws=4 * peak,
                damping_mw_per_hz=peak / self.frequency_hz,
                droop_mw_per_hz=6 * peak / self.frequency_hz,
                governor_s=0.5,
                lead_s=2.4,
                turbine_s=8,
                ramp_mw_per_min=0.02 * peak,
                agc_kp=0.1,
                agc_ki_per_s=0.01,
            )
            for region, peak in peaks.items()
        ]
        n = len(regions)
        ring = [(regions[i], regions[(i + 1) % n]) for i in range(n if n > 2 else n - 1)]
        return Grid(
            name=self.name,
            generated=True,
            frequency_hz=self.frequency_hz,
            agc=Agc(cycle_s=4, delay_s=4),
            areas=areas,
            lines=[Tie(between=(a, b), mw_per_rad=min(peaks[a], peaks[b]) / 10) for a, b in ring],
        )
