"""Find load, wind and solar in an ordinary table, by its headers or by a column of labels."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa

from exogrid.core.errors import InputError
from exogrid.ingest._options import ReadOptions
from exogrid.ingest.parsing._columns import Pick, rows_by_label, user_columns
from exogrid.ingest.parsing._numbers import MISSING
from exogrid.ingest.parsing._table import Table, cells_match, key_of
from exogrid.ingest.parsing._units import is_understood, split_unit, unit_of
from exogrid.ingest.parsing._words import (
    forecast_in,
    is_code,
    is_day_ahead,
    is_not_actual,
    is_place,
    is_time_key,
    meaning_of,
    name_in,
)

_VALUE = (
    r"(actual |net )?"
    r"(actuals?|values?|val|data|power|generation|output|energy|wert|valeur|quantity)"
)
_UNIT = r"[kmg]?wh?"
MOST_LABELS = 2000
_WHOLES = (
    r"site|campus|building|facility|city|island|network|area|zone|region|iso|rto|rt|(in|ex)cl.*"
)
_DESCRIBES = r"\w{3}(able|ible|tion|ment|ial|ed)\b"
_COUNTERS = ("index", "year", "month")
# Words that are also the codes of regions: Indiana, Idaho, Mississippi, Croatia, a zone H, West.
_ALSO_CODES = frozenset({"IN", "ID", "MS", "HR", "H", "W"})


def find_series(table: Table, free: list[int], actual: np.ndarray) -> tuple[list[Pick], list[int]]:
    """The series among the `free` columns, and the columns of labels that a long table uses.

    One that is not load, wind, solar or a day-ahead forecast has no quantity. Each has as its
    region the words that are left over in its label, for `choose` to judge. A label's word for
    a forecast is overruled if its rows are `actual`.
    """
    numeric = [column for column in free if is_numeric(table, column)]
    coded = _coded_regions(table, numeric)
    series = []
    for column in numeric:
        code, words = coded.get(column, ("", table.headers[column]))
        one = _understood(Pick(column, "", label=table.headers[column]), words)
        series.append(replace(one, region=code or one.region))
    series = _without_lookalikes(table, series)
    values = [c for c in numeric if re.fullmatch(f"{_VALUE}( {_UNIT})?|{_UNIT}", table.keys[c])]
    unnamed = [column for column in numeric if not is_time_key(table.keys[column])]
    if len(unnamed) == 1 and not any(one.quantity for one in series):
        values = values or [c for c in unnamed if not is_not_actual(table.headers[c])]
    worded = [column for column in free if column not in numeric] if values else []
    if labels := [column for column in worded if _names_quantities(table, column)][:1]:
        labels += table.find_all("attribute|measure|statistic")
        units = table.find_all("(value )?units?|uom")[:1]
        rowed = []
        for texts, rows in rows_by_label(table, *labels, *units):
            said, unit = texts[: len(labels)], "".join(texts[len(labels) :])
            label = " ".join([*said, f"[{unit}]"] if unit else said)
            pick = Pick(values[0], "", rows=rows, label=label)
            rowed.append(_understood(pick, label, actual[rows].any()))
        series += _without_lookalikes(table, rowed)
    if not any(one.quantity and not one.is_forecast for one in series):
        series = _by_title(table, series, coded)
    return series, labels


def _understood(pick: Pick, words: str, is_actual: bool = False) -> Pick:
    meaning, suffix = meaning_of(words), ""
    if not meaning and (is_actual or is_day_ahead(words)):
        meaning, suffix = forecast_in(words), "" if is_actual else "_forecast"
    if not meaning:
        return pick
    quantity, unit = meaning.quantity + suffix, unit_of(words)
    return replace(pick, quantity=quantity, part=meaning.part, region=meaning.rest, unit=unit)


def _without_lookalikes(table: Table, series: list[Pick]) -> list[Pick]:
    """A word inside a longer name is not enough. For load, the other words must name a region.

    They do if they are a place, if another quantity or the file's name has them too, if there are
    several loads, or if they are a code and nothing else is without one.
    """
    found = [one for one in series if one.quantity and not one.is_forecast]
    rests = {one.region for one in found}

    def judged(one: Pick) -> Pick:
        name, key = one.region, key_of(one.region)
        if not name or re.fullmatch(_WHOLES, key) or is_place(name):
            return one
        if f"({name})" in one.label and not one.unit and len(rests - {""}) == 1:
            return replace(one, region="", unit=f"?{name}")
        quantities = {other.quantity for other in found if other.region == name}
        is_region = (
            quantities != {"load"}
            or len({other.region for other in found if other.quantity == "load"}) > 1
            or key == key_of(name_in(table.name))
            or (is_code(name) and "" not in rests)
        )
        return one if is_region and not re.search(_DESCRIBES, key) else replace(one, quantity="")

    return [judged(one) for one in series]


def choose(
    table: Table, series: list[Pick], options: ReadOptions, has_regions: bool, *, is_named: bool
) -> list[Pick]:
    """Give each series its region, and keep one for each quantity, or the parts of one.

    Words left over in the labels name regions (CAL_load, TEX_load), unless they only describe
    (site load, roof solar) or the rows have several. Beside totals they name pieces. If a column
    `is_named` for one region, only words that are more specific than that count.
    """
    named = user_columns(table, options)
    found = [one for one in series if one.quantity and not one.is_forecast]
    for quantity, columns in named.items():
        found = [one for one in found if one.quantity != quantity]
        for column in columns:
            header = table.headers[column]
            rest = _understood(Pick(column, ""), header).region
            part = header if len(columns) > 1 else ""
            if part or rest not in {one.region for one in found}:
                rest = ""
            found.append(Pick(column, quantity, part, rest, unit_of(header), label=header))
    rests: dict[str, set[str]] = defaultdict(set)
    for one in found:
        rests[one.quantity].add(one.region)
    every = set().union(*rests.values())
    are_names = any(len(names) > 1 for names in rests.values()) or all(map(str.isupper, every))
    are_names |= len(every) == 1 and not is_named
    are_regions = not has_regions and "" not in every and are_names
    is_covered = all("" in names or len(names) == 1 for names in rests.values())
    pieces = set().union(*(names for names in rests.values() if "" in names)) - {""}
    groups: dict[tuple[str, str], list[Pick]] = defaultdict(list)
    for one in found:
        if are_regions or (one.region in pieces and not has_regions and not is_named):
            groups[one.region, one.quantity].append(one)
        elif not one.region or "" not in rests[one.quantity]:
            groups["", one.quantity].append(one)
    chosen = [(name, one) for (name, _), own in groups.items() for one in _one_of(table, own)]
    region_of = {one.region: region for region, one in chosen}
    forecasts = [o for o in series if o.is_forecast and (o.region in region_of or not chosen)]
    chosen += [(region_of.get(one.region, one.region), one) for one in forecasts]
    return [
        replace(one, region=name, related=is_covered and name in pieces) for name, one in chosen
    ]


def _one_of(table: Table, group: list[Pick]) -> list[Pick]:
    """The whole of a quantity, or else its parts. Beside solar heat, "PV" is a part."""
    if {one.part for one in group} - {""} and {one.part for one in group} <= {"", "csp", "thermal"}:
        group = [replace(o, part="pv") if "pv" in key_of(o.label).split() else o for o in group]
    chosen = [one for one in group if not one.part] or group
    for preferred in (r"^(load|wind|solar) mw$", r"\bactuals?\b", r"\b(total|sum|gesamt)\b"):
        better = [one for one in chosen if re.search(preferred, key_of(one.label))]
        if better and not chosen[0].part:
            chosen = better
    is_one_label = len({key_of(one.label) for one in chosen}) == 1 and chosen[0].rows is not None
    if len({one.part for one in chosen}) < len(chosen) and not is_one_label:
        quantity = chosen[0].quantity
        remedy = f"Set `{quantity}_column` to one or, if they are parts of a whole, to A+B."
        raise InputError(
            f"{table.title} has several series of {quantity}: "
            f"{', '.join(repr(one.label) for one in chosen[:8])}. "
            + (remedy if chosen[0].rows is None else "Keep the rows of one.")
        )
    return chosen


def _coded_regions(table: Table, numeric: list[int]) -> dict[int, tuple[str, str]]:
    """The code and the other words of each header like IN_load that has an OH_load beside it."""
    alike: dict[str, dict[int, str]] = defaultdict(dict)
    for column in numeric:
        header = table.headers[column]
        for code in re.finditer(r"(?<![^\W_])[A-Z]{1,4}(?![^\W_])", header):
            alike[f"{header[: code.start()]} {header[code.end() :]}"][column] = code[0]
    return {
        column: (code, rest)
        for rest, codes in alike.items()
        if any(name_in(code) and not is_not_actual(code) for code in codes.values())
        for column, code in codes.items()
        if code in _ALSO_CODES
    }


def _by_title(table: Table, series: list[Pick], coded: dict[int, tuple[str, str]]) -> list[Pick]:
    """A table such as load.csv, whose columns are regions, or a lone column of values."""
    meaning = meaning_of(table.sheet) or meaning_of(table.name.rpartition("/")[2].split(".")[0])
    if table.rows_per_line > 1:  # its first header may be a title, such as "Wind 06/01/2021"
        meaning = meaning or meaning_of(table.headers[0])
    if meaning is None:
        return series
    found, usual = [], unit_of(table.name) if is_understood(unit_of(table.name)) else None
    for one in series:
        key = key_of(one.label)
        code, words = coded.get(one.column, ("", one.label))
        is_other = is_not_actual(words) or meaning_of(words) or is_time_key(key) or key in _COUNTERS
        if one.rows is None and (code or (key and not is_other)):
            rest = code or (one.label if key.isdigit() else name_in(split_unit(one.label)[1]))
            unit = unit_of(words) or usual
            found.append(
                Pick(one.column, meaning.quantity, meaning.part, rest, unit, label=one.label)
            )
        else:
            found.append(one)
    return found


def is_numeric(table: Table, column: int) -> bool:
    """Whether a sample of a column is mostly numbers and blanks.

    Under a header that names just a quantity one number is enough, so that the words among them
    are reported and do not hide the column.
    """
    kind = table.columns[column].type
    if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind):
        return True
    text = table.take(np.arange(0, len(table), len(table) // 199 + 1)).text(column)
    numbers = cells_match(text, r"^[^a-zA-Z]*[\d０-９][^a-zA-Z]*([eE][-+]?\d+)?( ?[kMG]?Wh?)?$")
    words = cells_match(text, r"\pL") & ~cells_match(text, f"(?i){MISSING}") & ~numbers
    if numbers.sum() >= words.sum():
        return True
    meaning = meaning_of(table.headers[column])
    return bool(numbers.any() and meaning and not meaning.rest)


def _names_quantities(table: Table, column: int) -> bool:
    labels = table.groups(column)[1]
    return len(labels) <= MOST_LABELS and any(
        meaning_of(label) or forecast_in(label) for label in labels
    )
