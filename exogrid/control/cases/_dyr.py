"""Choose the records of a PSS/E dyr file that bear on frequency.

ANDES gives up on a whole file if one record names a unit or a model that it lacks. Real files
have many such records, so it is handed only machines and governors that it can place.
"""

import re
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from exogrid.control.cases._case import first_few

# Models whose first parameters, with H, D and X'd among them, are those of one that ANDES reads.
_MACHINES = {
    "GENCLS": ("GENCLS", 2),
    **dict.fromkeys(("GENROU", "GENROE", "GENTPJ", "GENTPJ1"), ("GENROU", 14)),
    **dict.fromkeys(("GENSAL", "GENSAE"), ("GENSAL", 12)),
}
_GOVERNORS = ("TGOV1", "IEEEG1", "IEESGO", "GAST", "HYGOV", "GGOV1")


class _Record(NamedTuple):
    bus: str
    model: str
    unit: str
    values: list[str]


def unit_key(bus: object, unit: object) -> tuple[str, str]:
    return str(bus).strip(), str(unit).strip()


def frequency_records(text: str, units: Collection[tuple[str, str]]) -> tuple[str, list[str]]:
    """The machines and governors of these `units`, as a dyr file, and notes on the rest."""
    machines_first = sorted(_records(text), key=lambda one: one.model not in _MACHINES)
    kept: dict[tuple[str, str, str], str] = {}  # a later record replaces an earlier one
    unread, unplaced = Counter[str](), []
    for bus, model, unit, values in machines_first:
        key = unit_key(bus, unit)
        if model not in _MACHINES and model not in _GOVERNORS:
            unread[values[0] if model == "USRMDL" and values else model] += 1
        elif key not in units or (model in _GOVERNORS and (*key, "machine") not in kept):
            unplaced.append(f"{model} at bus {bus}")
        else:
            role = "machine" if model in _MACHINES else "governor"
            model, count = _MACHINES.get(model, (model, len(values)))
            kept[*key, role] = f"{bus} '{model}' {unit} {' '.join(values[:count])} /"
    notes = []
    if unread:
        names = first_few((f"{name} ({count})" for name, count in unread.most_common()), 30)
        notes.append(f"Models that are left out: {names}.")
    if unplaced:
        notes.append(
            f"Left out, as their unit or its machine model is absent: {first_few(unplaced)}."
        )
    if count := sum("'GGOV1'" in line for line in kept.values()):
        notes.append(
            f"GGOV1 governors ({count}) keep only their droop, with the default lags of ANDES's "
            "TGOV1."
        )
    return "\n".join(kept.values()), notes


def _records(text: str) -> list[_Record]:
    """A record ends at a slash, before any comment."""
    records, words = [], []
    for line in text.splitlines():
        if line.lstrip().startswith("@!"):
            continue
        content, slash, _ = line.partition("/")
        found = re.findall(r"""'[^']*'|"[^"]*"|[^\s,'"]+""", content)
        words += [word.strip("'\" ") for word in found]
        if slash:
            if len(words) >= 3:
                bus, model, unit, *values = words
                records.append(_Record(bus, model.upper(), unit, values))
            words = []
    return records
