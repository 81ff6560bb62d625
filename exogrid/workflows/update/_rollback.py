"""Put an earlier version back in service."""

from exogrid.core.aliases import DurationLike, PathLike, TimeLike
from exogrid.core.errors import InputError
from exogrid.core.times import HOUR, iso, parse_hours
from exogrid.workflows.update._config import open_registry
from exogrid.workflows.update._page import status_html
from exogrid.workflows.update._update import call_time
from exogrid.workflows.update.decisions._service import reinstate
from exogrid.workflows.update.registry._records import Decision


def rollback(
    config: PathLike,
    to: int | None = None,
    *,
    hold: DurationLike = "7d",
    reason: str = "",
    now: TimeLike | None = None,
) -> Decision:
    """Put an earlier version back in service.

    It is re-anchored from the files or the store, with no download. Rolling back to the version in
    service only sets the hold.

    Args:
        config: The config file, as `init_config` writes it.
        to: The version's number. By default, the one that the version in service replaced.
        hold: For how long `update` then fits no candidate unless asked to, counted in hours of
            data.
        reason: A note for the log.
        now: Stands in for the clock in the log.

    Returns:
        The line that was added to the log.
    """
    hours, time = parse_hours(hold, "`hold`"), call_time(now)
    settings, registry, _ = open_registry(config)
    with registry.locked():
        pointer = registry.require_pointer()
        if to is None and (to := registry.version(pointer.current).replaced) is None:
            raise InputError(
                f"Version {pointer.current} is the first, so there is none to go back to. "
                "`exogrid registry list` shows the versions."
            )
        if to < pointer.oldest_usable and to in registry.numbers():
            raise InputError(
                f"Version {to} was fitted before a change in the data's scale or clock was "
                f"accepted, so it does not suit the data. Choose version {pointer.oldest_usable} "
                "or a later one."
            )
        held_until = pointer.data_until + hours * HOUR
        change = reinstate(
            settings,
            registry,
            pointer.model_copy(update={"held_until": held_until}),
            to,
            number=pointer.decisions + 1,
            time=time,
            action="rolled-back",
            reason=f"Rolled back from version {pointer.current} to {to}, with no refit until "
            f"{iso(held_until)}. {reason}".strip(),
        )
        registry.commit(change, status_html([*registry.log(), change.decision], settings))
        if to != pointer.current:
            registry.unreported.unlink(missing_ok=True)
    return change.decision
