"""Numbers as people write them: 1,234.5, 1.234,5, 1 234,5, (25), and words for "missing"."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from exogrid.core.aliases import Array
from exogrid.core.errors import InputError
from exogrid.ingest.parsing._table import Table, as_floats, cells_match

MISSING = (
    r"^([-–—.?*x]*|n[/.]?[aevd]\.?|-?nan|nat|null|none|nil|<na>|\\n|missing|nodata|empty|suspect"
    r"|k\.a\.|#[\w/!?#]+|[-+]?inf(inity)?)$"
)
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$"
_REWRITES = (
    (r"[\s'’]", ""),
    ("−", "-"),
    (r"^\((.*\d.*)\)$", r"-\1"),
    (r"^([\d.,]*\d)-$", r"-\1"),
)


def read_numbers(
    table: Table, columns: Sequence[int], decimal: str | None, published: bool
) -> list[Array]:
    """Columns as floats, NaN where missing. They share one decimal mark.

    `decimal` is the user's word on the mark. None of the known publishers writes exactly three
    decimals, so in a table that is `published`, 1.234 and 1,234 are both thousands unless other
    numbers show otherwise.
    """
    numbers = {column: _if_plain(table, column, decimal) for column in columns}
    texts = {column: _cleaned(table.text(column)) for column in columns if numbers[column] is None}
    if texts:
        # Columns that read plainly still have a say in the mark, and must then obey it.
        texts |= {
            column: _cleaned(table.text(column))
            for column in numbers.keys() - texts.keys()
            if pa.types.is_string(table.columns[column].type) and _has_fraction(numbers[column])
        }
        mark = decimal or _decimal_mark(table, texts, published)
        numbers |= {column: _convert(table, column, text, mark) for column, text in texts.items()}
    floats = [np.asarray(numbers[column], dtype=float) for column in columns]
    return [np.where(np.isfinite(values), values, np.nan) for values in floats]


def _has_fraction(values: Array | None) -> bool:
    return values is not None and bool((values[np.isfinite(values)] % 1).any())


def _if_plain(table: Table, column: int, decimal: str | None) -> Array | None:
    """The quick way, for typed columns and for text that needs no judgement."""
    cells = table.cells(column)
    if pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type):
        point_is_decimal = decimal == "." or (decimal is None and table.separator in ("", ","))
        if not point_is_decimal and pc.any(pc.match_substring(cells, ".")).as_py():
            return None
        cells = pc.if_else(pc.equal(cells, ""), None, cells)
    try:
        as_floats(cells[:100])  # a cast that fails is slow to do so
        return as_floats(cells)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


def _cleaned(text: pa.Array) -> pa.DictionaryArray:
    """Each distinct cell with signs and spaces put right, and "" for a missing value."""
    encoded = text.dictionary_encode()
    distinct = pc.utf8_lower(pc.utf8_normalize(encoded.dictionary, "NFKC"))
    for pattern, replacement in (*_REWRITES, (MISSING, "")):
        distinct = pc.replace_substring_regex(distinct, pattern, replacement)
    return pa.DictionaryArray.from_arrays(encoded.indices, distinct)


def _grouped(mark: str) -> str:
    return rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+"


def _decimal_mark(table: Table, texts: dict[int, pa.DictionaryArray], published: bool) -> str:
    """The mark that the numbers prove. Only a table full of the likes of 1.234 leaves it open."""
    cells = pa.concat_arrays([text.dictionary for text in texts.values()])
    votes, open_cells = {}, {}
    for mark, other in (".,", ",."):
        decimals = cells_match(cells, rf"^[-+]?[\d{other}]*\{mark}\d+(e[-+]?\d+)?$")
        open_cells[mark] = decimals & cells_match(cells, f"^{_grouped(mark)}$")
        many_groups = cells_match(cells, rf"^{_grouped(other)}\{other}\d{{3}}$")
        votes[mark] = int((decimals & ~open_cells[mark]).sum() + many_groups.sum())
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    seen = max(open_cells, key=lambda mark: open_cells[mark].sum())
    if not open_cells[seen].any():
        return "."
    other = "," if seen == "." else "."
    if published:
        return other
    for text in texts.values():
        # Fixed decimals would mark every value, and trimmed ones would not all have three digits.
        marked = cells_match(text.dictionary, f"^{_grouped(seen)}$")
        untrimmed = marked.sum() >= 50 or (marked & cells_match(text.dictionary, "0$")).any()
        if untrimmed and cells_match(text.dictionary, r"^-?[1-9]\d{0,2}$").any():
            return other
    if table.separator == "," or (seen == "." and table.separator != ";"):
        return "."
    example = cells.filter(open_cells[seen])[0].as_py()
    raise InputError(
        f"{table.title}: in numbers such as {example}, {seen!r} may mark decimals or thousands. "
        f"Set `decimal='{seen}'` for decimals, or `decimal='{other}'` for thousands."
    )


def _convert(table: Table, column: int, text: pa.DictionaryArray, mark: str) -> Array:
    other = "," if mark == "." else "."
    distinct, codes = text.dictionary, text.indices.to_numpy()
    sound = ~cells_match(distinct, rf"\{other}") | cells_match(
        distinct, rf"^[-+]?[1-9]\d{{0,2}}(\{other}\d{{2,3}})*\{other}\d{{3}}(\{mark}\d*)?$"
    )
    plain = pc.replace_substring(pc.replace_substring(distinct, other, ""), mark, ".")
    sound &= cells_match(plain, _PLAIN)
    faulty = (~sound & cells_match(distinct, "."))[codes]
    if faulty.any():
        row = int(faulty.argmax())
        raise InputError(
            f"{table.where(row)}: {table.text(column)[row].as_py()[:60]!r} in column "
            f"{table.headers[column]!r} is not a number with {mark!r} as its decimal mark. "
            "Correct or empty the cell, or set `decimal`."
        )
    return as_floats(pc.if_else(sound, plain, None))[codes]
