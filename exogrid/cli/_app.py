"""What every command shares: registration, groups of options, messages and progress.

Command modules import the numerical stages inside their functions, which keeps `--help` quick.
"""

import dataclasses
import functools
import inspect
import logging
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import typer

SYNTHETIC_NOTICE = "Synthetic data: these numbers describe no real grid."
_flags: set[str] = set()  # the running command's parameters

app = typer.Typer(
    help="Fit a model to load, wind and solar, build frequency controllers from it, and "
    "test them on real days.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def command(function: Callable[..., None], group: typer.Typer = app) -> Callable[..., None]:
    """Register a command. A parameter whose type is a dataclass stands for one option a field."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for parameter in inspect.signature(function).parameters.values():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            parameters += inspect.signature(groups[parameter.name]).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(function)
    def flat(**given: Any) -> None:
        _flags.clear()
        _flags.update(given)
        logging.getLogger("exogrid.ingest.account").disabled = given.get("quiet", False)
        for name, flags in groups.items():
            given[name] = flags(**{f.name: given.pop(f.name) for f in dataclasses.fields(flags)})
        function(**given)

    flat.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    )
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    group.command(function.__name__.rstrip("_"))(flat)
    return function


def is_among(out: Path, inputs: Iterable[Path]) -> bool:
    """Whether writing `out` would replace one of a command's inputs, under any name."""
    return out.exists() and any(path.exists() and out.samefile(path) for path in inputs)


def say(message: str) -> None:
    """A message for the user, on standard error."""
    print(re.sub(r"`(\w+)(?:=([^`]*))?`", _as_flag, message), file=sys.stderr)


def _as_flag(option: re.Match[str]) -> str:
    name, value = option.groups()
    name = f"data_{name}" if f"data_{name}" in _flags else name  # as `run` has --data-tz
    if name not in {*_flags, "data"}:  # `fetch` advises it for the other commands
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
