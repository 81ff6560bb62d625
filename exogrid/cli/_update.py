"""`exogrid init`, `exogrid update` and `exogrid schedule`."""

import shlex
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from exogrid.cli._app import command, progress_bars, say
from exogrid.cli._read_flags import ReadFlags
from exogrid.cli._registry import ConfigFile

_NEXT_STEPS = {
    "cron": "Add this line with `crontab -e`. For EIA's API, set EIA_API_KEY on a line above it.",
    "systemd": "Save the two files, then run `systemctl --user enable --now exogrid-update.timer`.",
    "github": "Commit this file and the config. For EIA's API, add the secret EIA_API_KEY.",
}


@command
def init(
    *,
    config: Annotated[
        Path, typer.Argument(metavar="[CONFIG]", help="The file to write. It must not exist.")
    ] = Path("config.toml"),
    regions: Annotated[
        str | None,
        typer.Option(metavar="A,B,...", help="By default all in --data, or CAL,CAR,CENT,FLA."),
    ] = None,
    data: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="File or folder to read. Without it, EIA is asked."),
    ] = None,
    reading: ReadFlags,
) -> None:
    """Write a commented config for `update`."""
    from exogrid.workflows.update import init_config

    path = init_config(config, regions, data or (), reading.options())
    say(f"Wrote {path}. Next: exogrid update {shlex.quote(str(path))}")


@command
def update(
    config: ConfigFile,
    now: Annotated[
        str | None, typer.Option(metavar="T", help="Act as at this time, as 2021-02-15T06:00Z.")
    ] = None,
    refit: Annotated[
        bool, typer.Option("--refit", help="Try a candidate now. It must still win.")
    ] = False,
    page: Annotated[bool, typer.Option(help="Redraw status.html with any change.")] = True,
    wait: Annotated[
        float, typer.Option(min=0, metavar="S", help="Seconds to wait for another update to end.")
    ] = 600,
    quiet: Annotated[
        bool, typer.Option("--quiet", help="Print nothing unless the call fails, as cron likes.")
    ] = False,
    detailed_exit_codes: Annotated[
        bool, typer.Option("--detailed-exit-codes", help="Exit with the codes in brackets.")
    ] = False,
) -> None:
    """Score the current model on new data, refit on drift or age, and re-anchor.

    A candidate is promoted only if it is no worse on held-out hours and its regulators pass their
    checks. The model in service is REGISTRY/current/model.json, beside regulators.json. With --now,
    all later data is hidden. A JSON status goes to standard output and to the config's
    status_file. Its "outcome" sets the exit code:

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
    if status.failed or not quiet:
        for text in status.warnings:
            say(f"Warning: {text}")
        say(f"{'Error' if status.failed else status.outcome.capitalize()}: {status.message}")
        print(status.model_dump_json(indent=1), flush=True)
    raise typer.Exit(status.exit_code)


@command
def schedule(
    config: ConfigFile,
    kind: Annotated[
        str, typer.Option("--format", metavar="cron|systemd|github", help="The scheduler.")
    ] = "cron",
    every: Annotated[
        str,
        typer.Option(metavar="DURATION", help="Between calls: 1h, 2h, 3h, 4h, 6h, 8h, 12h, 1d."),
    ] = "1h",
    install: Annotated[
        str,
        typer.Option(
            metavar="SPEC",
            help="For github: what pip installs to get exogrid. By default, the repository itself.",
        ),
    ] = ".",
) -> None:
    """Print a cron line, a systemd timer or a GitHub Actions workflow that calls `update`."""
    from exogrid.workflows import update as workflow

    print(workflow.schedule(config, kind, every=every, install=install), end="", flush=True)
    say(_NEXT_STEPS[kind.strip().lower()])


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
