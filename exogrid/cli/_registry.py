"""`exogrid registry`: list, log, compare, rollback and page."""

import json
import textwrap
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from exogrid.cli._app import app, command, option
from exogrid.cli._output import say
from exogrid.cli._read_flags import Quiet
from exogrid.core.errors import InputError
from exogrid.core.summary import SYNTHETIC_NOTICE

if TYPE_CHECKING:
    import pandas as pd

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="A config from `init`.")]
Reason = Annotated[str, option("TEXT", "A note for the log.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]

registry = typer.Typer(
    help="List, compare and roll back the versions that `update` keeps.", no_args_is_help=True
)
app.add_typer(registry, name="registry")
subcommand = partial(command, group=registry)


@subcommand
def list_(config: ConfigFile, as_json: AsJson = False) -> None:
    """List the versions. A star marks the one in service."""
    from exogrid.workflows.update import list_versions

    table = list_versions(config)
    if as_json:
        print(json.dumps(_rows(table), indent=1))
        return
    if table.pop("synthetic").any():
        print(SYNTHETIC_NOTICE)
    table["current"] = table["current"].map({True: "*", False: ""})
    _print(table.rename(columns={"candidate_error_pu": "error_pu", "current_error_pu": "against"}))


@subcommand
def log(
    config: ConfigFile,
    last: Annotated[int | None, option("N", "Only the last N.", min=1)] = None,
    as_json: AsJson = False,
) -> None:
    """Print each decision with its reason."""
    from exogrid.workflows.update import read_log

    table = read_log(config)
    rows = _rows(table.tail(last or len(table)))
    if as_json:
        print(json.dumps(rows, indent=1))
        return
    if table["synthetic"].any():
        print(SYNTHETIC_NOTICE)
    for row in rows:
        head = f"{row['time']}  {row['action']:<11} v{row['version']:<4}"
        print(textwrap.fill(row["reason"], 120, initial_indent=head, subsequent_indent=" " * 39))


@subcommand
def compare(
    config: ConfigFile,
    first: Annotated[
        str | None, typer.Argument(metavar="[A]", help="By default, the version that B replaced.")
    ] = None,
    second: Annotated[
        str | None, typer.Argument(metavar="[B]", help="By default, the current version.")
    ] = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Compare two versions' parameters, and their errors on hours that neither has seen."""
    from exogrid.core.times import iso
    from exogrid.workflows.update import compare_versions

    result = compare_versions(config, _number(first), _number(second))
    span = {"start": iso(result.start), "end": iso(result.end)}
    if as_json:
        print(json.dumps(vars(result) | span | {"table": _rows(result.table)}, indent=1))
        return
    if result.synthetic:
        print(SYNTHETIC_NOTICE)
    print(f"Day-ahead error of net injection from {span['start']} to {span['end']}:")
    for number, error in zip(result.versions, result.error_pu, strict=True):
        print(f"  v{number}: " + ("no data" if error is None else f"{error:.4f} p.u."))
    print()
    _print(result.table, "{:.1f}")


@subcommand
def rollback(
    config: ConfigFile,
    version: Annotated[
        str | None,
        typer.Argument(metavar="[VERSION]", help="By default, the one that the current replaced."),
    ] = None,
    hold: Annotated[str, option("DURATION", "How long `update` then tries no candidate.")] = "7d",
    reason: Reason = "",
    now: Annotated[str | None, option("T", "The time for the log.")] = None,
    quiet: Quiet = False,
) -> None:
    """Put an earlier version back in service, re-anchored."""
    from exogrid.workflows import update

    print(update.rollback(config, _number(version), hold=hold, reason=reason, now=now).reason)


@subcommand
def page(config: ConfigFile) -> None:
    """Draw status.html again, as after `update --no-page`."""
    from exogrid.workflows.update import draw_status_page

    say(f"Wrote {draw_status_page(config)}")


def _number(version: str | None) -> int | None:
    if version is None:
        return None
    if not (digits := version.lower().removeprefix("v")).isdecimal():
        raise InputError(f"Cannot read the version {version!r}. Write it as 3, v3 or v0003.")
    return int(digits)


def _rows(table: "pd.DataFrame") -> list[dict[str, Any]]:
    from exogrid.core.times import iso

    times = {name: table[name].map(iso) for name in table.select_dtypes("datetimetz")}
    return list(table.assign(**times).astype(object).where(table.notna(), None).to_dict("records"))


def _print(table: "pd.DataFrame", number: str = "{:.4f}") -> None:
    import pandas as pd

    def cell(value: object) -> str:
        if value is None:
            return "-"
        return number.format(value) if type(value) is float else str(value)

    cells = [{name: cell(value) for name, value in row.items()} for row in _rows(table)]
    print(pd.DataFrame(cells).to_string(index=False))
