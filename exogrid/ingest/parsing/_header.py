"""Find the header among title rows, notes, group names and rows of units."""

import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from exogrid.ingest.parsing._dates import DATE_PATTERN
from exogrid.ingest.parsing._words import is_not_actual, is_telling, meaning_of, unit_of

SEARCHED_ROWS = 200
_NUMBER = r"[-+−(]?[\d.,\s]*\d([eE][-+]?\d+)?\)?$"
_DATUM = re.compile(rf"{_NUMBER}|(\w+\.?,? )?({DATE_PATTERN})".replace(r"\pL", r"[^\W\d]"))


@dataclass(frozen=True)
class Header:
    """`body` is the position of the first row after the header."""

    names: list[str]
    body: int
    preamble: str


def find_header(rows: Sequence[Sequence[str]]) -> Header | None:
    """The row of words that reads most like column names and has data after it."""
    rows = [[" ".join(cell[:300].split()) for cell in row] for row in rows[:SEARCHED_ROWS]]
    has_data = [any(_DATUM.match(cell) for cell in row) for row in rows]
    last_data = max((at for at, found in enumerate(has_data) if found), default=len(rows))
    wide = [at for at in range(last_data) if len(rows[at]) > 1 and any(rows[at][1:])]
    if not wide:
        return None

    widths = [len(row) for row, found in zip(rows, has_data, strict=True) if found]
    width = statistics.mode(reversed(widths)) if widths else 0

    def merit(at: int) -> tuple[bool, int, int]:
        """A sentence that commas have split has telling words too, but seldom the data's width."""
        row = rows[at]
        filled = [column for column, cell in enumerate(row) if cell]
        telling = sum(map(is_telling, row))
        fits = filled[-1] < width <= len(row) + 1 and not row[0].startswith("#")
        return fits and telling > 0, telling + len(filled), telling

    worded = [at for at in wide if not has_data[at]]
    numbered = [at for at in wide if is_telling(rows[at][0])]  # such as: time,1,2,3
    at = max(worded, key=merit) if worded else (numbered or wide)[0]
    top, body = at, at + 1
    while top - 1 in worded and len(rows[top - 1]) >= len(rows[at]) - 1:
        top -= 1
    while body < last_data and not has_data[body]:
        body += 1
    preamble = "\n".join(" ".join(row) for row in rows[:at])
    return Header(_names(rows[at], rows[top:at], rows[at + 1 : body]), body, preamble)


def _names(
    row: Sequence[str], above: Sequence[Sequence[str]], below: Sequence[Sequence[str]]
) -> list[str]:
    """Names with what the rows around them add.

    Units and words such as "forecast" always count. Group names count where the names need
    them to be told apart, or say nothing alone.
    """
    filled = [name for name in row if name]
    layers = [*map(_spread, above), row, *below]
    named_nearby = any(meaning_of(cell) for layer in (*above, *below) for cell in layer[1:])
    joined = len(set(filled)) < len(filled) or (named_nearby and not any(map(is_telling, row[1:])))
    names = []
    for column, name in enumerate(row):
        stack = [layer[column] for layer in layers if column < len(layer) and layer[column]]
        if name and not joined:
            under = [layer[column] for layer in below if column < len(layer)]
            over = [cell for cell in stack[: stack.index(name)] if len(cell.split()) < 4]
            notes = [cell for cell in over + under if unit_of(cell) or is_not_actual(cell)]
            stack = [name, *notes, *(cell for cell in under if cell.upper().strip("[()]") == "UTC")]
        names.append(" ".join(stack))
    return names


def _spread(row: Sequence[str]) -> list[str]:
    """A row of group names, with each name repeated over the empty cells to its right."""
    spread = list(row)
    for column in range(2, len(spread)):
        spread[column] = spread[column] or spread[column - 1]
    return spread
