"""One scheduled re-identification, from the config to the status."""

import errno
import logging
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

import pandas as pd

from exogrid.core.aliases import PathLike, Progress, TimeLike
from exogrid.core.errors import DataWarning, ExogridError, InputError
from exogrid.core.times import iso, parse_time
from exogrid.workflows.update._config import Config, load_config
from exogrid.workflows.update._page import status_html
from exogrid.workflows.update._status import in_service, lost_registry, warn_of_kill, write_status
from exogrid.workflows.update.decisions._decide import (
    Call,
    first_version,
    next_change,
    standstill,
    with_outlook,
)
from exogrid.workflows.update.decisions._feed import BadDataError, Feed
from exogrid.workflows.update.decisions._health import Health, check_health, describe
from exogrid.workflows.update.decisions._service import accepted_so_far, reinstate
from exogrid.workflows.update.decisions._source import read_latest
from exogrid.workflows.update.registry._records import (
    SUCCESSES,
    Alert,
    CallOutcome,
    Pointer,
    Status,
    alert,
    exit_code,
)
from exogrid.workflows.update.registry._registry import WAIT_S, BusyError, Change, Registry

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def update(
    config: PathLike,
    now: TimeLike | None = None,
    *,
    refit: bool = False,
    page: bool = True,
    wait_s: float = WAIT_S,
    detailed_exit_codes: bool = False,
    progress: Progress | None = None,
) -> Status:
    """Bring in new data, score the model in service, refit if that is due, and re-anchor.

    Args:
        config: The config file, as `init_config` writes it.
        now: Stands in for the clock. No later value is used.
        refit: Fit a candidate at once, even after a rollback. It must still beat the model in
            service.
        page: Redraw status.html with any change. That is most of the time of a call with no refit.
        wait_s: How long to wait for another process that holds the registry.
        detailed_exit_codes: Give each outcome an exit code of its own.
        progress: A function to call with (label, done, total) as the work goes on.

    Returns:
        What the call did, which also goes to the config's status file. A failure is not raised: it
        is the `outcome`, and the last good model stays in service.
    """
    work = partial(_work, refit=refit, page=page, progress=progress)
    return _call(config, now, work, wait_s, detailed_exit_codes)


def accept(
    config: PathLike,
    now: TimeLike | None = None,
    *,
    reason: str = "",
    detailed_exit_codes: bool = False,
    progress: Progress | None = None,
) -> Status:
    """Take a change of scale or clock that `update` reports as real, and fit a model to it.

    Values from before the change are brought to the new scale and clock, so no wait for more data
    is needed.

    Args:
        config: The config file, as `init_config` writes it.
        now: Stands in for the clock. No later value is used.
        reason: A note for the log.
        detailed_exit_codes: Give each outcome an exit code of its own.
        progress: A function to call with (label, done, total) as the work goes on.

    Returns:
        What the call did. A failure is its `outcome`, as for `update`.
    """
    note = f"The operator accepted a change in the data. {reason}".strip()
    work = partial(_work, refit=True, page=True, progress=progress, accepting=note)
    return _call(config, now, work, WAIT_S, detailed_exit_codes)


def call_time(now: TimeLike | None) -> pd.Timestamp:
    return (pd.Timestamp.now("UTC") if now is None else parse_time(now, "`now`")).floor("s")


def _call(
    config: PathLike,
    now: TimeLike | None,
    work: Callable[[Config, pd.Timestamp], dict[str, Any]],
    wait_s: float,
    detailed_exit_codes: bool,
) -> Status:
    """Do `work` while holding the registry, and turn whatever happens into a status."""
    time, settings, lost = call_time(None), None, None

    def status(outcome: CallOutcome, message: str, **fields: Any) -> Status:
        code = exit_code(outcome, detailed_exit_codes)
        fields |= _warned(caught) | {"lost_registry": lost}
        if settings:
            fields |= in_service(Registry(settings.registry))
        return Status(outcome=outcome, exit_code=code, message=message, time=time, **fields)

    with warnings.catch_warnings(record=True) as caught, ExitStack() as held:
        warnings.simplefilter("always", DataWarning)
        try:
            settings = load_config(config)
            if lost := lost_registry(settings):
                raise InputError(
                    f"The registry {lost} is gone, though {settings.status_file} shows that there "
                    "was one. Put it back, or set `registry` in the config to where it is. To "
                    "begin again at version 1, delete that status file."
                )
            time, registry = call_time(now), Registry(settings.registry)
            held.enter_context(registry.locked(wait_s))
            warn_of_kill(settings.status_file)
            write_status(settings.status_file, status("running", "This call has not ended."))
            result = status(**_with_promotion(registry, work(settings, time)))
        except (Exception, KeyboardInterrupt) as error:
            result = status(*_explain(error))
        if settings and result.outcome != "busy":  # the holder of the lock reports for itself
            write_status(settings.status_file, result)
        if result.outcome == "promoted":
            with suppress(OSError):  # then it is only reported twice
                registry.unreported.unlink()
        return result.model_copy(update=_warned(caught))


def _work(
    config: Config,
    now: pd.Timestamp,
    refit: bool,
    page: bool,
    progress: Progress | None,
    accepting: str = "",
) -> dict[str, Any]:
    """The fields of the status that tell what was done."""
    registry = Registry(config.registry)

    def commit(change: Change) -> dict[str, Any]:
        decision = change.decision
        registry.commit(change, status_html([*registry.log(), decision], config) if page else None)
        return {"outcome": decision.action, "message": decision.reason, "decision": decision}

    pointer, found = registry.pointer(), {}
    current = None if pointer is None else registry.model(pointer.current)
    if pointer and current:
        config.check_regions(current)
        if damaged := registry.damage(pointer):
            found = _repair(config, registry, pointer, damaged, now)
            pointer = registry.require_pointer()
        if now < pointer.data_until:
            raise InputError(
                f"The registry has seen data up to {iso(pointer.data_until)}, so it cannot go back "
                f"to {iso(now)}. Choose a later `now`, or name a new registry in the config."
            )
    table, past = read_latest(config, current, now, progress), accepted_so_far(registry, current)
    feed = Feed(config, table, current, now, past, trusting=bool(accepting))
    if accepting and not feed.had_break:
        raise InputError("The data shows no break, so there is nothing to accept.")
    health = check_health(feed, None if refit else current, now)
    if pointer and feed.last < pointer.anchored_at and not feed.had_break:
        raise BadDataError(
            f"The data ends at {iso(feed.last)}, and it once reached {iso(pointer.data_until)}. "
            "Restore the missing rows."
        )

    call = Call(config, registry, feed, health, now)
    inputs = feed.digest, call.settings_digest
    if accepting or not (pointer and current):
        found = commit(with_outlook(call, first_version(call, pointer, accepting)))
    elif refit or inputs != (pointer.data_digest, pointer.settings_digest):
        if health.broken:
            found = commit(standstill(call, pointer, current))
        else:
            found = commit(with_outlook(call, next_change(call, pointer, current, refit)))
        ended = [s for s in health.set_aside if not s.lasting and not feed.vetting.was_known(s)]
        for sentence in describe(ended):
            alert(sentence)
    elif not found:
        message = health.around(f"No new data since {iso(feed.last)}.")
        found = {"outcome": "unchanged", "message": message}
    return _with_health(found, health)


def _repair(
    config: Config, registry: Registry, pointer: Pointer, names: list[str], now: pd.Timestamp
) -> dict[str, Any]:
    """Rebuild the files in service before anything else can fail. That decides nothing."""
    reason = (
        f"Missing or damaged: {', '.join(f'current/{name}' for name in names)}. "
        f"The files in service were rebuilt from version {pointer.current}."
    )
    decided = {"number": pointer.decisions, "time": now, "action": "kept", "reason": reason}
    change = reinstate(config, registry, pointer, pointer.current, **decided)
    registry.commit(change, page=None, logged=False)
    alert(reason)
    return {"outcome": "kept", "message": reason}


def _with_health(found: dict[str, Any], health: Health) -> dict[str, Any]:
    found |= {"late": health.late, "set_aside": health.set_aside}
    if health.stale:
        alert(health.stale)
    if health.garbage:
        unsaid = "" if health.garbage in found["message"] else f"{health.garbage} "
        return found | {"outcome": "bad-data", "message": unsaid + found["message"]}
    if health.overdue:
        return found | {"outcome": "late-data", "message": f"{health.overdue} {found['message']}"}
    return found


def _with_promotion(registry: Registry, found: dict[str, Any]) -> dict[str, Any]:
    """A promotion stays the outcome until a call has ended with it, for scripts that deploy."""
    if found["outcome"] == "promoted" or not registry.unreported.exists():
        return found
    number = registry.require_pointer().current
    if found["outcome"] not in SUCCESSES:
        note = f"Version {number} was promoted, which the next call that succeeds will report."
        return found | {"message": f"{found['message']} {note}"}
    note = f"Version {number} was promoted by an earlier call, which did not report it."
    return found | {"outcome": "promoted", "message": f"{note} {found['message']}"}


def _explain(error: BaseException) -> tuple[CallOutcome, str]:
    from exogrid.ingest.download import ServiceError

    if isinstance(error, KeyboardInterrupt):
        return "interrupted", "The call was stopped before it ended."
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        return "disk-full", f"Cannot write: {error.strerror}. Free some space."
    if isinstance(error, ServiceError):
        return "outage", f"{error.cause} {error.remedy}"
    kinds: dict[type, CallOutcome] = {
        InputError: "bad-input",
        BadDataError: "bad-data",
        BusyError: "busy",
        ExogridError: "failed",
        OSError: "failed",
    }
    for kind, outcome in kinds.items():
        if isinstance(error, kind):
            return outcome, str(error)
    logging.getLogger(__name__).error("The update failed unexpectedly.", exc_info=error)
    return "failed", f"Unexpected {type(error).__name__}: {error}"


def _warned(caught: list[warnings.WarningMessage]) -> dict[str, tuple[str, ...]]:
    texts = {str(warning.message): warning.category is Alert for warning in caught}
    return {"warnings": tuple(texts), "alerts": tuple(filter(texts.get, texts))}
