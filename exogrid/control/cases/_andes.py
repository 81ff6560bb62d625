"""Read a case with ANDES, which is GPL, optional, and imported only here.

Only its parsers run. Setting a system up would first generate code for all of its models, which
takes a minute, so values are converted from each device's own base here.
"""

import codecs
import importlib
import io
import logging
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from exogrid.control.cases._case import Branch, Case, Load, Machine, first_few
from exogrid.control.cases._dyr import frequency_records, unit_key
from exogrid.control.cases._governors import MODELS, Governor, linearise
from exogrid.core.errors import ExogridError, InputError

_FORMATS = {".raw": "psse", ".xlsx": "xlsx", ".json": "json", ".m": "matpower"}
_LEAST_REACTANCE = 1e-6  # p.u., which stands for a closed switch
_READ = {"Bus", "Area", "Line", "Jumper", "PQ", "PV", "Slack", "FLoad", "GENCLS", "GENROU", *MODELS}
_INERT_GROUPS = {"Calculation", "Collection", "FreqMeasurement", "StaticShunt", "TimedEvent"}


def read_case(path: Path, dyr: Path | None = None) -> Case:
    """A case in any format of ANDES, with the dynamic data of `dyr` added."""
    system, notes = _parse(path, dyr)
    buses = {bus["idx"]: bus for bus in _rows(system.Bus)}
    unread = [
        f"{name} ({model.n})"
        for name, model in system.models.items()
        if model.n and name not in _READ and model.group not in _INERT_GROUPS
    ]
    if unread:
        notes.append(f"Models that are left out: {first_few(unread, 30)}.")
    machines, rated_hz = _machines(system, buses, notes)
    if not machines:
        remedy = (
            f"Give its dyr file with `dyr`{_beside(path)}."
            if dyr is None
            else f"Check that {dyr} belongs to this case, and has GENCLS, GENROU or GENSAL records."
        )
        raise InputError(
            f"{path} has no dynamic data for any unit in service: the machines' inertia and "
            f"transient reactance, and their governors, are missing. {remedy}"
        )
    stated_hz = float(system.config.freq)
    return Case(
        name=path.name,
        frequency_hz=rated_hz if stated_hz == 60 else stated_hz,  # 60 is ANDES's default for both
        areas=_area_names(system, buses),
        branches=_branches(system, buses, path.suffix.lower() in (".raw", ".m")),
        machines=machines,
        loads=_loads(system),
        notes=notes,
    )


def _parse(path: Path, dyr: Path | None) -> tuple[Any, list[str]]:
    for file in filter(None, (path, dyr)):
        if not file.is_file():
            raise InputError(f"Cannot read {file}: there is no such file. Check the path.")
    if path.suffix.lower() not in _FORMATS:
        raise InputError(
            f"Cannot import {path}. Give a PSS/E .raw file with its .dyr file as `dyr`, or a case "
            "of ANDES as .xlsx or .json."
        )
    try:
        import andes
        import andes.io.psse
    except ImportError:
        raise InputError(
            "Importing a case needs ANDES, which is under the GPL and so is not installed with "
            "exogrid. Install it with: pip install 'exogrid[andes]'"
        ) from None
    notes: list[str] = []
    with _reading(path):
        system = andes.System(
            str(path.resolve()), no_undill=True, default_config=True, no_output=True
        )
        _add(system, path)
    if dyr is not None and dyr.suffix.lower() in (".xlsx", ".json"):
        with _reading(dyr):
            _add(system, dyr)
    elif dyr is not None:
        with _reading(dyr):
            units = {
                unit_key(unit["bus"], unit["subidx"]) for unit in _rows(system.PV, system.Slack)
            }
            records, notes = frequency_records(_text(dyr), units)
            if records and not andes.io.psse.read_add(system, io.StringIO(records)):
                raise ValueError("a record names a unit that the case lacks")
    return system, notes


def _add(system: Any, path: Path) -> None:
    kind = _FORMATS[path.suffix.lower()]
    source = str(path) if kind == "xlsx" else io.StringIO(_text(path))
    if not importlib.import_module(f"andes.io.{kind}").read(system, source) or not system.Bus.n:
        raise ValueError("it has no buses")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Whatever a parser raises is bad input. ANDES's logs and numpy settings are kept in."""
    log = logging.getLogger("andes")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with np.errstate(), warnings.catch_warnings(action="ignore"):
            yield
    except (ExogridError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"ANDES cannot read {path} ({type(error).__name__}: {error}). Check that the file is "
            "whole. PSS/E files must be of version 32 to 34, with every field of a record given."
        ) from error
    finally:
        log.setLevel(level)


def _text(path: Path) -> str:
    """Without the blank lines, and in the encodings, that editors leave. Titles may be blank."""
    raw = path.read_bytes()
    try:
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    lines = [line for line in text.splitlines() if not line.startswith("@!")]
    return "\n".join(lines[:3] + [line for line in lines[3:] if line.strip()]) + "\n"


def _beside(path: Path) -> str:
    found = sorted(file.name for file in path.parent.iterdir() if file.suffix.lower() == ".dyr")
    return f" (beside it: {first_few(found)})" if found else ""


def _rows(*models: Any) -> list[dict[str, Any]]:
    """The devices' parameters as they were given, each on its own base."""
    rows = []
    for model in models:
        given = {name: one.v for name, one in model.params.items() if len(one.v) == model.n}
        rows += [{name: values[i] for name, values in given.items()} for i in range(model.n)]
    return rows


def _area_names(system: Any, buses: dict[Any, Any]) -> dict[Any, str]:
    """An area keeps its name if that tells it apart. Otherwise it has its number."""

    def label(value: Any) -> str:
        whole = isinstance(value, float) and value.is_integer()
        return " ".join(str(int(value) if whole else value).split())

    numbers = {
        idx: "1" if bus["area"] is None else label(bus["area"]) for idx, bus in buses.items()
    }
    named = {label(area["idx"]): label(area["name"] or "") for area in _rows(system.Area)}
    uses = Counter(text.casefold() for text in (*named.values(), *set(numbers.values())))
    names = {n: text for n, text in named.items() if text and uses[text.casefold()] == 1}
    order = sorted(numbers, key=lambda idx: (len(numbers[idx]), numbers[idx]))
    return {idx: names.get(numbers[idx], numbers[idx]) for idx in order if buses[idx]["u"]}


def _branches(system: Any, buses: dict[Any, Any], on_system_base: bool) -> list[Branch]:
    """Some formats give lines `on_system_base`, which ANDES takes to be 100 MVA in any case."""
    base, branches = system.config.mva, []
    for line in _rows(system.Line):
        if line["u"] and line["bus1"] in buses:
            rating = base if on_system_base and not line["trans"] else line["Sn"]
            x = line["x"] * (line["Vn1"] / buses[line["bus1"]]["Vn"]) ** 2
            x = x if abs(x) > _LEAST_REACTANCE else _LEAST_REACTANCE
            branches.append(Branch(line["bus1"], line["bus2"], rating / x))
    closed = [one for one in _rows(system.Jumper) if one["u"]]
    return branches + [Branch(one["bus1"], one["bus2"], base / _LEAST_REACTANCE) for one in closed]


def _loads(system: Any) -> list[Load]:
    exponents = {one["pq"]: one["bp"] * one["kp"] / 100 for one in _rows(system.FLoad) if one["u"]}
    powers = [(one, one["p0"] * system.config.mva) for one in _rows(system.PQ) if one["u"]]
    return [Load(one["bus"], mw, mw * exponents.get(one["idx"], 0)) for one, mw in powers]


def _machines(system: Any, buses: dict[Any, Any], notes: list[str]) -> tuple[list[Machine], float]:
    """Those in service, and the frequency that most are rated for."""
    units = {unit["idx"]: unit for unit in _rows(system.PV, system.Slack)}
    running = {
        idx: unit["p0"] * system.config.mva
        for idx, unit in units.items()
        if unit["u"] and buses.get(unit["bus"], {}).get("u")
    }
    modelled = _rows(system.GENCLS, system.GENROU)
    rows = {
        row["idx"]: row | {"mw": running[row["gen"]] * row["gammap"]}
        for row in modelled
        if row["u"] and row["gen"] in running
    }
    if off := [row["bus"] for row in modelled if row["idx"] not in rows]:
        notes.append(f"Left out, as they are not in service: the machines at bus {first_few(off)}.")
    if static := sorted(running.keys() - {row["gen"] for row in modelled}, key=str):
        notes.append(
            f"Units with no synchronous machine model hold their power: "
            f"{sum(running[idx] for idx in static):,.0f} MW at bus "
            f"{first_few(units[idx]['bus'] for idx in static)}."
        )
    governors = _governors(system, rows, notes)
    if rows and (bare := len(rows) - len(governors)):
        notes.append(f"Machines with no governor hold their power: {bare} of {len(rows)}.")
    machines = [
        Machine(
            row["bus"],
            inertia_mws=row["M"] / 2 * row["Sn"],
            damping_mw=row["D"] * row["Sn"],
            rad_per_mw=row["xd1"] * (row["Vn"] / buses[row["bus"]]["Vn"]) ** 2 / row["Sn"],
            governor=governors.get(idx),
        )
        for idx, row in rows.items()
    ]
    ratings = Counter(float(row["fn"]) for row in rows.values())
    return machines, max(ratings, key=ratings.__getitem__, default=60.0)


def _governors(system: Any, machines: dict[Any, Any], notes: list[str]) -> dict[Any, Governor]:
    governors, dead = {}, []
    for name in (name for name in MODELS if name in system.models):
        for row in _rows(system.models[name]):
            if not row["u"] or row["syn"] not in machines:
                continue
            driven = [machines[idx] for idx in (row["syn"], row.get("syn2")) if idx in machines]
            rating = row["Tn"] or sum(one["Sn"] for one in driven)
            if governor := linearise(name, row, rating, sum(one["mw"] for one in driven)):
                governors[row["syn"]] = governor
            else:
                dead.append(f"{name} at bus {driven[0]['bus']}")
    if dead:
        notes.append(f"Left out, as their droop is zero or infinite: {first_few(dead)}.")
    return governors
