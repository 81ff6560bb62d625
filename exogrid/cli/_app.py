"""How commands and their options are declared.

Command modules import the numerical stages inside their functions, which keeps `--help` quick.
"""

import dataclasses
import functools
import inspect
import logging
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import typer

ACCOUNT_LOG = logging.getLogger("exogrid.ingest.account")  # which --quiet turns off
running_flags: set[str] = set()  # the running command's parameters

app = typer.Typer(
    help="Fit a model to load, wind and solar, build frequency controllers from it, and "
    "test them on real days.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def option(metavar: str, text: str, *names: str, **limits: Any) -> Any:
    """An option that takes a value. Unless given `names`, it is named after its parameter."""
    return typer.Option(*names, metavar=metavar, help=text, **limits)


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
        running_flags.clear()
        running_flags.update(given)
        ACCOUNT_LOG.disabled = given.get("quiet", False)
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
