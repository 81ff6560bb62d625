"""A table of cells under a header, whatever kind of file it came from."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, time, timedelta
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from exogrid.core.aliases import Array, IntArray
from exogrid.core.errors import InputError, warn

# For Arrow's regular expressions, where the class of all letters takes 10 ms to compile.
LETTER = r"[a-zA-Z\x{c0}-\x{feff}]"


class NotData(InputError):
    """A file or sheet that holds no hourly load, wind or solar. Among others, it is passed over."""


class OwnResult(NotData):
    """A file that exogrid wrote. Among others, it is passed over without a word."""


class Undecided(Exception):
    """A table has a question that the others of its layout may settle. Read it again after them."""


@dataclass
class Peers:
    """What one table shares with the others of its layout. Without `shared`, it stands alone."""

    shared: dict[str, list[Any]] | None = None
    asked: set[str] = field(default_factory=set)

    def pool(self, question: str, own: Any, *, wait: bool = False) -> list[Any]:
        """All the tables' evidence on a question. With `wait`, not until all have had a say."""
        if self.shared is None:
            return [own]
        if question not in self.asked:
            self.asked.add(question)
            self.shared.setdefault(question, []).append(own)
            if wait:
                raise Undecided
        return self.shared[question]


def words_of(text: str) -> list[str]:
    """The words of a header, split at punctuation and at the capitals of camelCase."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    spaced = re.sub(r"(?i)(load|demand|wind|solar|pv)([kmg]wh?)\b", r"\1 \2", spaced)
    return re.findall(r"[^\W_]+", spaced.replace("%", " percent "))


@lru_cache(maxsize=1 << 14)
def key_of(text: str) -> str:
    """A header without letter case, accents or punctuation: "Éolien [MW]" is "eolien mw"."""
    decomposed = unicodedata.normalize("NFD", " ".join(words_of(text)).casefold())
    return "".join(letter for letter in decomposed if not unicodedata.combining(letter))


@dataclass(frozen=True)
class Table:
    """Columns of text, numbers or timestamps. `rows` picks the rows that are in use.

    `first_line` is the number, in the file, of the row at position 0.
    """

    name: str
    headers: Sequence[str]
    columns: Sequence[pa.Array]
    rows: IntArray
    first_line: int = 1
    sheet: str = ""
    preamble: str = ""
    separator: str = ""
    encoding_guessed: bool = False
    rows_per_line: int = 1
    peers: Peers = field(default_factory=Peers)

    @classmethod
    def from_frame(cls, name: str, frame: pd.DataFrame) -> "Table":
        columns = [_from_series(column) for _, column in frame.items()]
        return cls(name, [str(header) for header in frame.columns], columns, np.arange(len(frame)))

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def keys(self) -> list[str]:
        return [key_of(header) for header in self.headers]

    @property
    def title(self) -> str:
        return f"{self.name} (sheet {self.sheet})" if self.sheet else self.name

    def find(self, *patterns: str) -> int | None:
        """The first column whose key matches a pattern in full, earlier patterns first."""
        return next((column for pattern in patterns for column in self.find_all(pattern)), None)

    def find_all(self, pattern: str) -> list[int]:
        return [column for column, key in enumerate(self.keys) if re.fullmatch(pattern, key)]

    def has(self, *patterns: str) -> bool:
        """Whether every pattern has a column."""
        return all(self.find_all(pattern) for pattern in patterns)

    def need(self, *patterns: str) -> int:
        """As `find`, for a column that `has` has vouched for."""
        column = self.find(*patterns)
        assert column is not None
        return column

    def named(self, given: str | None, joiner: str = "") -> list[int]:
        """The columns that an option names, several with `joiner`. Empty if one is not here."""
        if given is None:
            return []
        several = given.split(joiner) if joiner else [given]
        for names in ([given], several):
            if all(name in self.headers for name in names):
                return [list(self.headers).index(name) for name in names]
        for names in (several, [given]):
            if all(key_of(name) in self.keys for name in names):
                return [self.keys.index(key_of(name)) for name in names]
        return []

    def take(self, keep: np.ndarray) -> "Table":
        return replace(self, rows=self.rows[keep])

    def with_column(self, header: str, cells: pa.Array) -> "Table":
        """The table with one more column, from a cell for each row that is in use."""
        at = np.full(len(self.columns[0]), -1)
        at[self.rows] = np.arange(len(self))
        spread = cells.take(pa.array(at, mask=at < 0))
        return replace(self, headers=[*self.headers, header], columns=[*self.columns, spread])

    def cells(self, column: int) -> pa.Array:
        cells = self.columns[column]
        cells = cells if len(cells) == len(self.rows) else cells.take(self.rows)
        return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells

    def text(self, column: int) -> pa.Array:
        return as_text(self.cells(column))

    def groups(self, column: int) -> tuple[IntArray, list[str]]:
        """A column of labels as a code for each row, and the label of each code."""
        encoded = self.text(column).dictionary_encode()
        return encoded.indices.to_numpy().astype(np.int64), encoded.dictionary.to_pylist()

    def where(self, *rows: int) -> str:
        unit = ("line" if self.separator else "row") + ("s" if len(rows) > 1 else "")
        lines = (str(self.rows[row] // self.rows_per_line + self.first_line) for row in rows)
        return f"{self.title}, {unit} {' and '.join(lines)}"

    def warn(self, message: str) -> None:
        warn(f"{self.title}: {message}")

    def warn_once(self, message: str) -> None:
        """Warn of the layout, in the first file that has it."""
        if len(self.peers.pool(message, None)) == 1:
            self.warn(message)

    def list_headers(self) -> str:
        shown = [header[:60] for header in self.headers if header]
        return ", ".join(shown[:15]) + (", ..." if len(shown) > 15 else "")


def as_text(cells: pa.Array) -> pa.Array:
    """Cells as trimmed text, with "" for an empty one."""
    return pc.utf8_trim(cells.cast(pa.string()).fill_null(""), " \t\r\n\0\xa0")


def as_floats(cells: pa.Array) -> Array:
    """Numbers, or text that is plainly numbers, with NaN for a null."""
    return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)


def cells_match(text: pa.Array, pattern: str) -> np.ndarray:
    """Whether each cell has a match for the pattern, in which \\pL is any letter."""
    found = pc.match_substring_regex(text, pattern.replace(r"\pL", LETTER))
    return found.fill_null(False).to_numpy(zero_copy_only=False)


def cell_text(cell: Any) -> str:
    """A spreadsheet's or DataFrame's cell as the text that stands for it."""
    if isinstance(cell, str):
        return cell
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, timedelta):  # how a spreadsheet holds 24:00
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)


def from_cells(cells: Sequence[Any]) -> pa.Array:
    """Cells of any kinds as one column: numbers if they all are, and otherwise text."""
    filled = [None if isinstance(cell, str) and not cell else cell for cell in cells]
    if set(map(type, filled)) <= {float, type(None)}:
        return pa.array(filled, pa.float64(), from_pandas=True)
    return pa.array([cell_text(cell) for cell in filled], pa.string())


def _from_series(column: pd.Series) -> pa.Array:
    if column.dtype == object or column.dtype.kind in "mc":
        return from_cells(column.astype(object).where(column.notna(), None).tolist())
    if isinstance(column.dtype, pd.PeriodDtype):
        return pa.array(column.astype(str).tolist(), pa.string())
    cells = pa.array(column, from_pandas=True)
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
