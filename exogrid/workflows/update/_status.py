"""The status file: what the last call did, and what it shows of the calls before."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from exogrid.core.errors import InputError
from exogrid.core.files import read_record, write_record
from exogrid.core.times import iso
from exogrid.workflows.update._config import Config
from exogrid.workflows.update.registry._records import Status, alert
from exogrid.workflows.update.registry._registry import Registry


def in_service(registry: Registry) -> dict[str, Any]:
    """The fields of a status that tell of the model in service, if there is one."""
    with suppress(InputError, OSError):
        pointer, last = registry.require_pointer(), registry.last_decision()
        return {
            "outlook": last.outlook if last and last.anchored_at == pointer.anchored_at else None,
            "current": pointer.current,
            "anchored_at": pointer.anchored_at,
            "model": str(registry.root / "current" / "model.json"),
            "regulators": str(registry.root / "current" / "regulators.json"),
        }
    return {}


def lost_registry(config: Config) -> str | None:
    """The registry that the status file tells of, if none is there and it is not where it was."""
    try:
        last = read_record(config.status_file, Status, "")
    except InputError:
        return None
    if (config.registry / "current.json").exists() or not (last.model or last.lost_registry):
        return None
    was = last.lost_registry or str(Path(last.model or "").parent.parent)
    # The config may name a new registry while the old one stands. A copied site is not that case.
    renamed = Path(was).name != config.registry.name or Path(was).is_relative_to(
        config.status_file.parent
    )
    return None if renamed and Path(was, "current.json").exists() else was


def warn_of_kill(path: Path) -> None:
    with suppress(InputError):
        if (last := read_record(path, Status, "")).outcome == "running":
            alert(f"The call at {iso(last.time)} was killed before it ended.")


def write_status(path: Path, status: Status) -> None:
    """On a full disk, use the old file's space. An old status must never pass for this call's."""
    try:
        write_record(path, status)
    except (OSError, InputError):
        try:
            path.write_text(status.model_dump_json() + "\n", encoding="utf-8")
        except OSError as error:
            with suppress(OSError):
                path.unlink()
            alert(f"Cannot write the status to {path}: {error.strerror}.")
