"""How a result shows itself: a line as its repr, and a table when printed or in a notebook."""

import math
import textwrap
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

SYNTHETIC_NOTICE = "Synthetic data: these numbers describe no real grid."


class Summary(NamedTuple):
    """Sentences, then a table whose first row is its header. All of it is plain text."""

    sentences: Sequence[str]
    table: Sequence[Sequence[str]]
    text_columns: int = 1  # the first ones, which are aligned left
    note: str = ""


class Summarised:
    """A result that is too large to show whole. Not for options, whose reprs a backtest hashes."""

    def _headline(self) -> tuple[str, bool]:
        """What this is, in a line, and whether it rests on synthetic data."""
        raise NotImplementedError

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        title, synthetic = self._headline()
        return f"<{title}{' (synthetic data)' * synthetic}>"

    def __str__(self) -> str:
        (title, synthetic), own = self._headline(), self._summary()
        prose = [textwrap.fill(text, 96) for text in own.sentences]
        table, note = aligned(own.table, own.text_columns), textwrap.fill(own.note, 96)
        return "\n".join(
            [title, *[SYNTHETIC_NOTICE] * synthetic, *prose, "", *table, "", note]
        ).rstrip()

    def _repr_html_(self) -> str:
        """With no colours of its own, to suit any theme. Its classes keep MathJax off any $."""
        (title, synthetic), own = self._headline(), self._summary()

        def row(cells: Sequence[str], tag: str) -> str:
            sides = ["left"] * own.text_columns + ["right"] * len(cells)
            tagged = (
                f'<{tag} style="text-align: {side}">{escape(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=False)
            )
            return f"<tr>{''.join(tagged)}</tr>"

        return "".join(
            [
                '<div class="tex2jax_ignore mathjax_ignore" style="max-width: 56em">',
                f"<p><strong>{escape(title)}</strong></p>",
                f"<p><mark>{SYNTHETIC_NOTICE}</mark></p>" * synthetic,
                *(f"<p>{escape(text)}</p>" for text in own.sentences),
                f"<table><thead>{row(own.table[0], 'th')}</thead><tbody>",
                *(row(cells, "td") for cells in own.table[1:]),
                "</tbody></table>",
                f"<p><small>{escape(own.note)}</small></p>" * bool(own.note),
                "</div>",
            ]
        )


def aligned(rows: Sequence[Sequence[str]], text_columns: int) -> list[str]:
    """A table as lines, with its first columns aligned left and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if k < text_columns else cell.rjust(width)
            for k, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def listed(names: Sequence[str]) -> str:
    """Names for a headline, cut short if they are many."""
    more = f" and {len(names) - 4} more"
    return ", ".join(names) if len(names) <= 5 else ", ".join(names[:4]) + more


def number(value: float | None, digits: int = 3) -> str:
    """To `digits` significant digits, with no exponent in the everyday range."""
    if value is None or not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{min(digits - 1, 1)}e}".replace("-", "−")
    places = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    return f"{value:,.{places}f}".replace("-", "−")
