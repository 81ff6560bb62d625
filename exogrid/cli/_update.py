"""`exogrid init`, `update`, `schedule` and `registry`."""

import json
import shlex
import signal
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from exogrid.cli._app import app, command, option
from exogrid.cli._flags import Quiet, ReadFlags, Step
from exogrid.cli._output import progress_bars, say
from exogrid.core.errors import InputError
from exogrid.core.summary import SYNTHETIC_NOTICE

if TYPE_CHECKING:
    import pandas as pd

    from exogrid.workflows.update import Status

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="A config from `init`.")]
Reason = Annotated[str, option("TEXT", "A note for the log.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Now = Annotated[str | None, option("T", "Act as at this time, as 2021-02-15T06:00Z.")]
Detailed = Annotated[
    bool, typer.Option("--detailed-exit-codes", help="Give each outcome an exit code of its own.")
]

_NEXT_STEPS = {
    "cron": "Add this line with `crontab -e`. For EIA's API, set EIA_API_KEY on a line above it.",
    "systemd": "Save the two files, then run `systemctl --user enable --now exogrid-update.timer`. "
    "A user timer needs lingering, or it stops when you log out: run `loginctl enable-linger`.",
    "github": "Commit this file and the config, and start the first run by hand. For EIA's API, "
    "add the secret EIA_API_KEY. GitHub disables the schedule of a public repository after 60 days "
    "with no activity in it.",
}


@command
def init(
    *,
    config: Annotated[
        Path, typer.Argument(metavar="[CONFIG]", help="The file to write. It must not exist.")
    ] = Path("config.toml"),
    regions: Annotated[
        str | None, option("A,B,...", "By default all in --data, or CAL,CAR,CENT,FLA.")
    ] = None,
    data: Annotated[
        list[Path] | None,
        option("PATH", "File or folder to read. Without it, the config downloads."),
    ] = None,
    network: Annotated[
        str | None, option("FILE|NAME", "The plant, as typical-50. By default the paper's.")
    ] = None,
    step: Step = None,
    reading: ReadFlags,
) -> None:
    """Write a commented config for `update`."""
    from exogrid.workflows.update import init_config

    path = init_config(config, regions, data or (), reading.options(), network=network, step=step)
    say(f"Wrote {path}. Next: exogrid update {shlex.quote(str(path))}")


@command
def update(
    config: ConfigFile,
    now: Now = None,
    refit: Annotated[
        bool,
        typer.Option("--refit", help="Fit a model now. It must still beat the one in service."),
    ] = False,
    page: Annotated[bool, typer.Option(help="Redraw status.html with any change.")] = True,
    wait: Annotated[float, option("S", "Seconds to wait for another update to end.", min=0)] = 600,
    quiet: Annotated[
        bool, typer.Option("--quiet", help="Print only failures and faults, as cron likes.")
    ] = False,
    detailed_exit_codes: Detailed = False,
) -> None:
    """Score the current model on new data, refit on drift or age, and re-anchor.

    A candidate is promoted only if it is no worse on held-out hours and its regulators pass their
    checks. The model in service is REGISTRY/current/model.json, beside regulators.json. With --now,
    all later data is hidden. A JSON status goes to standard output and to the config's
    status_file. Its "outcome" sets the exit code, or with --detailed-exit-codes the one in
    brackets:

    \b
      0  unchanged (0), kept (10), promoted (11), rejected (12)
      1  bad-data (20), late-data (21), outage (22), disk-full (23),
         busy (24), interrupted (25), failed (1)
      2  bad-input (2)
    """
    from exogrid.workflows import update as workflow

    with _stopping_cleanly(), progress_bars() as progress:
        status = workflow.update(
            config,
            now,
            refit=refit,
            page=page,
            wait_s=wait,
            detailed_exit_codes=detailed_exit_codes,
            progress=None if quiet else progress,
        )
    _finish(status, quiet)


@command
def schedule(
    config: ConfigFile,
    kind: Annotated[str, option("cron|systemd|github", "The scheduler.", "--format")] = "cron",
    every: Annotated[
        str, option("DURATION", "Between calls: 1h, 2h, 3h, 4h, 6h, 8h, 12h, 1d.")
    ] = "1h",
    install: Annotated[
        str,
        option(
            "SPEC", "For github: what pip installs to get exogrid. A dot is the repository itself."
        ),
    ] = ".",
) -> None:
    """Print a cron line, a systemd timer or a GitHub Actions workflow that calls `update`."""
    from exogrid.workflows import update as workflow

    print(workflow.schedule(config, kind, every=every, install=install), end="", flush=True)
    say(_NEXT_STEPS[kind.strip().lower()])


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


@subcommand
def accept(
    config: ConfigFile, now: Now = None, reason: Reason = "", detailed_exit_codes: Detailed = False
) -> None:
    """Take a change of scale or clock that `update` reports as real, and fit a model to it."""
    from exogrid.workflows import update as workflow

    with _stopping_cleanly(), progress_bars() as progress:
        status = workflow.accept(
            config, now, reason=reason, detailed_exit_codes=detailed_exit_codes, progress=progress
        )
    _finish(status, quiet=False)


def _finish(status: "Status", quiet: bool) -> None:
    speaks = status.failed or not quiet
    for text in status.warnings if speaks else status.alerts:
        say(f"Warning: {text}")
    if speaks:
        say(f"{'Error' if status.failed else status.outcome.capitalize()}: {status.message}")
        print(status.model_dump_json(indent=1), flush=True)
    raise typer.Exit(status.exit_code)


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Take a scheduler's SIGTERM as Ctrl-C, so that a status is written."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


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
