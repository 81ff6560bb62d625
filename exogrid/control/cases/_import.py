"""A grid file from a full case."""

import json
import textwrap
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from exogrid.control.cases._andes import read_case
from exogrid.control.cases._case import Case, first_few
from exogrid.control.cases._reduce import reduce_case
from exogrid.control.plants.grid._file import VERSION, parse_grid
from exogrid.control.plants.grid._grid import Grid, GridArea
from exogrid.control.plants.grid._units import implausible_in_area
from exogrid.core.aliases import PathLike
from exogrid.core.errors import InputError
from exogrid.core.files import write_text

_AGC = {"cycle_s": 4, "delay_s": 2}
_ALWAYS = (
    "A case describes no AGC. A cycle of {cycle_s} s and a delay of {delay_s} s are assumed, and "
    "the gains are tuned on loading.".format(**_AGC),
    "Voltages, losses, and the limits of units and lines are left out. The damping of swings "
    "between areas, and so a single area's nadir, are not those of the case.",
)
_PASSIVE = (
    "The governors that fit best make the reduced grid unstable, as it lacks damper windings and "
    "stabilisers. Their phase lag is therefore held under 90°."
)


@dataclass(frozen=True)
class ImportedGrid:
    """A case reduced to one machine an area.

    Attributes:
        grid: The grid, ready for `step` or `design`.
        notes: What was left out or approximated, one sentence or two for each thing.
        text: The grid's TOML file, which begins with those notes.
    """

    grid: Grid
    notes: tuple[str, ...]
    text: str


def import_network(
    case: PathLike, dyr: PathLike | None = None, out: PathLike | None = None
) -> ImportedGrid:
    """Reduce a full power-system case to a physical grid. This needs the `andes` extra.

    Args:
        case: A PSS/E .raw file, or any other case that ANDES reads (.xlsx, .json, .m).
        dyr: A PSS/E .dyr file with the machines and governors, if the case has none of its own.
        out: Where to write the grid's TOML file.

    Returns:
        The grid, with notes on what was left out or approximated.
    """
    files = [Path(file) for file in (case, dyr) if file is not None]
    if out and Path(out).exists() and any(f.exists() and f.samefile(out) for f in files):
        raise InputError(f"`out` would replace {out}, a file of the case. Give another name.")
    imported = as_grid(read_case(*files))
    if out is not None:
        write_text(out, imported.text)
    return imported


def as_grid(case: Case) -> ImportedGrid:
    """The grid is read back from its text, so that it is exactly what the file gives."""
    try:
        return _as_grid(case, passive=False)
    except InputError:  # raised again if the governors are not at fault
        return _as_grid(case, passive=True)


def _as_grid(case: Case, passive: bool) -> ImportedGrid:
    reduced = reduce_case(case, passive)
    notes = [*reduced.notes, _PASSIVE] if passive else reduced.notes
    if slight := [area for area in reduced.areas if _has_slight_droop(area, case.frequency_hz)]:
        for area in slight:
            area["damping_mw_per_hz"] += area["droop_mw_per_hz"]
            area["droop_mw_per_hz"] = 0
        names = first_few(area["name"] for area in slight)
        notes.append(f"The droop of {names} is so slight that it is counted as damping.")
    notes += _ALWAYS
    name = f"{case.name}, one machine an area"
    head = {"version": VERSION, "kind": "grid", "name": name, "frequency_hz": case.frequency_hz}
    comment = textwrap.TextWrapper(100, initial_indent="# - ", subsequent_indent="#   ")
    comments = (comment.fill("".join(filter(str.isprintable, note))) for note in notes)
    tables = [
        "# Reduced from a full case by exogrid.\n" + "\n".join(comments),
        _keys(head),
        "[agc]\n" + _keys(_AGC),
        *("[[area]]\n" + _keys(area) for area in reduced.areas),
        *("[[line]]\n" + _keys(line) for line in reduced.lines),
    ]
    text = "\n\n".join(tables) + "\n"
    grid = parse_grid(tomllib.loads(text), f"{case.name}, once reduced", name)
    return ImportedGrid(grid, tuple(notes), text)


def _has_slight_droop(area: dict[str, Any], frequency_hz: float) -> bool:
    """So slight that, in a file, it would be taken for a value in per unit."""
    faults = implausible_in_area(GridArea.model_construct(**area), frequency_hz)
    return "droop_mw_per_hz" in dict(faults)


def _keys(table: dict[str, Any]) -> str:
    def written(value: Any) -> str:
        if isinstance(value, str | list):
            return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
        return f"{float(f'{value:.5g}'):.12g}"

    return "\n".join(f"{key} = {written(value)}" for key, value in table.items())
