"""What commands print: results on standard output, and messages and progress on standard error."""

import functools
import re
import sys
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from exogrid.cli._app import running_flags
from exogrid.core.errors import InputError
from exogrid.core.summary import SYNTHETIC_NOTICE, number

if TYPE_CHECKING:
    import pandas as pd

    from exogrid.evaluate import ReplayMetrics

WIDTH = 96  # of a paragraph
OVER_LIMIT = 3


def say(message: str) -> None:
    """A message for the user, on standard error."""
    print(re.sub(r"`(\w+)(?:=([^`]*))?`", _as_flag, message), file=sys.stderr)


def _as_flag(option: re.Match[str]) -> str:
    name, value = option.groups()
    name = f"data_{name}" if f"data_{name}" in running_flags else name  # as `run` has --data-tz
    if name not in {*running_flags, "data"}:  # `fetch` advises it for the other commands
        return option[0]
    flag = name.replace("_", "-")
    return f"--no-{flag}" if value == "False" else f"--{flag} {value or ''}".rstrip()


@contextmanager
def progress_bars() -> Iterator[Callable[[str, float, float | None], None]]:
    """Yield a callback (label, done, total) that shows one bar a label on standard error."""
    tasks: dict[str, Any] = {}

    @functools.cache
    def bars() -> Any:
        from rich.console import Console
        from rich.progress import Progress

        return stack.enter_context(Progress(console=Console(stderr=True), redirect_stdout=False))

    def update(label: str, done: float, total: float | None) -> None:
        from rich.markup import escape

        if label not in tasks:
            tasks[label] = bars().add_task(escape(label))
        bars().update(tasks[label], completed=done, total=total)

    with ExitStack() as stack:
        yield update


def check_table_file(out: Path | None) -> None:
    if out and out.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"Cannot write a workbook. Give --out {out.with_suffix('.csv')}.")


def write_table(table: "pd.DataFrame", out: Path | None, float_format: str = "%.10g") -> None:
    """As Parquet if `out` is named so, and otherwise as CSV: UTF-8 and LF in any locale."""
    from exogrid.core.csv import csv_blocks
    from exogrid.core.files import atomic_path

    blocks = csv_blocks(table, float_format)
    if out is None:
        if hasattr(sys.stdout, "buffer"):
            sys.stdout.buffer.writelines(map(str.encode, blocks))
        else:  # a notebook's stream takes only text
            sys.stdout.writelines(blocks)
        sys.stdout.flush()
        return
    with atomic_path(out) as partial, partial.open("wb") as file:
        if out.suffix.lower() == ".parquet":
            table.to_parquet(file, index=False)
        else:
            file.writelines(map(str.encode, blocks))


def columns(rows: Sequence[Sequence[str]], width: int) -> list[str]:
    """A table as lines: a name on the left, then cells of this width."""
    left = max(len(name) for name, *_ in rows)
    return [
        name.ljust(left) + "".join(cell.rjust(width) for cell in cells) for name, *cells in rows
    ]


def finish(metrics: "ReplayMetrics", out: Path) -> None:
    """Print the table of controllers and the verdict, and exit with 3 if the gate failed."""
    from exogrid.evaluate import verdict

    if metrics.synthetic:
        print(SYNTHETIC_NOTICE)
    measures = metrics.scoring.summarised
    rows = {metrics.scoring.label(name): own for name, own in metrics.controllers.items()}
    width = max(map(len, ["controller", *rows])) + 1
    print(" " * width + "".join(f"{measure.title:>17}" for measure in measures))
    print("controller".ljust(width) + "".join(f"{m.unit:>17}" for m in measures) + "  outcome")
    for name, own in rows.items():
        cells = "".join(f"{number(measure.shown(own)):>17}" for measure in measures)
        print(f"{name:<{width}}{cells}  {own.outcome.status}")
    print("\n" + textwrap.fill(" ".join(verdict(metrics)), WIDTH), flush=True)
    say(f"Report: {out / 'report.html'}")
    if metrics.gate and not metrics.gate.passed:
        raise typer.Exit(OVER_LIMIT)
