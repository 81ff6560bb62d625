"""`exogrid init`, `exogrid update`, `exogrid registry accept` and `exogrid schedule`."""

import shlex
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from exogrid.cli._app import command, option
from exogrid.cli._flags import Step
from exogrid.cli._output import progress_bars, say
from exogrid.cli._read_flags import ReadFlags
from exogrid.cli._registry import ConfigFile, Reason, subcommand

if TYPE_CHECKING:
    from exogrid.workflows.update import Status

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
