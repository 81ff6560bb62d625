"""The model registry on disk.

    current.json       the pointer: which version is in service
    current/           a link to the newest of anchored/
    anchored/000012/   model.json re-anchored at that decision, and regulators.json for it
    versions/v0003/    a promoted model with its regulators and report, never changed
    accepted.json      the latest sound days of the data, against which new data is judged
    unreported         is there from a promotion until a call has reported it
    log.jsonl          one decision a line
    status.html        the status page

Writers hold the lock and change these in one transaction. Readers need no lock.
"""

import errno
import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import filelock
from pydantic import ValidationError

from exogrid.control import PlantDesign, load_design
from exogrid.core.errors import ExogridError, InputError
from exogrid.core.files import describe_invalid, make_folder, read_record, write_record, write_text
from exogrid.evaluate import Evaluation
from exogrid.identify import Model, load_model
from exogrid.ingest import Accepted
from exogrid.workflows.update.registry._records import Decision, Pointer, Version
from exogrid.workflows.update.registry._transaction import recover, transaction

WAIT_S = 600.0  # for the lock
# Nothing is pointed to before it is in place.
_ORDER = (
    *("versions/*", "anchored/*", "accepted.json", "unreported"),
    *("current.json", "current", "log.jsonl", "status.html"),
)
_SERVED = ("model.json", "regulators.json")
_ANCHORS_KEPT = 3  # so that a reader who has just followed the link can finish
_RESTORE = "Restore it from a backup, or name a new registry in the config."


class BusyError(ExogridError):
    """Another process holds the registry."""


@dataclass(frozen=True)
class Change:
    """One decision and all that it writes. `evaluation` is that of a promoted candidate."""

    decision: Decision
    pointer: Pointer
    model: Model
    regulators: PlantDesign
    evaluation: Evaluation | None = None
    accepted: Accepted | None = None


@dataclass(frozen=True)
class Registry:
    """The registry in the folder `root`, which need not exist yet."""

    root: Path

    def pointer(self) -> Pointer | None:
        """None before the first promotion."""
        path = self.root / "current.json"
        return read_record(path, Pointer, _RESTORE) if path.exists() else None

    def require_pointer(self) -> Pointer:
        if (pointer := self.pointer()) is None:
            raise InputError(f"{self.root} holds no model yet. Run `exogrid update` first.")
        return pointer

    def numbers(self) -> list[int]:
        names = (path.name[1:] for path in self.root.glob("versions/v*"))
        return sorted(int(name) for name in names if name.isdecimal())

    def version(self, number: int) -> Version:
        if number not in (known := self.numbers()):
            raise InputError(
                f"{self.root} has no version {number}. `exogrid registry list` shows its "
                f"{len(known)}."
            )
        return read_record(self.root / version_folder(number) / "version.json", Version, _RESTORE)

    def model(self, number: int) -> Model:
        return load_model(self._intact(number, "model.json"))

    def served_model(self) -> Model:
        return load_model(self.root / "current" / "model.json")

    def damage(self, pointer: Pointer) -> list[str]:
        """The names of the files in service that are missing, or are not the ones put there."""
        folder = self.root / "current"
        if not pointer.sha256:  # format version 1 kept no digests
            return [name for name in _SERVED if not self._looks_served(folder / name, pointer)]
        return [
            name
            for name, digest in zip(_SERVED, pointer.sha256, strict=True)
            if not (folder / name).is_file() or _sha256(folder / name) != digest
        ]

    def _looks_served(self, path: Path, pointer: Pointer) -> bool:
        try:
            if path.name != "model.json":
                return bool(load_design(path).checks)
            served, version = load_model(path), self.version(pointer.current)
        except InputError:
            return False
        return (served.until, served.fitted_until) == (pointer.anchored_at, version.fitted_until)

    def accepted(self) -> Accepted | None:
        """None if the registry has not kept its data, as those of format version 1 have not."""
        path, remedy = self.root / "accepted.json", "It is made again from the model and the data."
        return read_record(path, Accepted, remedy) if path.exists() else None

    @property
    def unreported(self) -> Path:
        """The file that marks a promotion which no finished call has reported."""
        return self.root / "unreported"

    def regulators(self, number: int) -> PlantDesign:
        return load_design(self._intact(number, "regulators.json"))

    def _intact(self, number: int, name: str) -> Path:
        path, expected = self.root / version_folder(number) / name, self.version(number).sha256
        if not path.is_file() or _sha256(path) != expected.get(name):
            raise InputError(
                f"{path} is damaged: it is not the file that was promoted. Restore it from a "
                "backup, or choose another version with `exogrid registry rollback`."
            )
        return path

    def log(self) -> list[Decision]:
        path, decisions = self.root / "log.jsonl", []
        for number, line in enumerate(self._log_bytes().splitlines(), 1):
            try:
                if line.strip():
                    decisions.append(Decision.model_validate_json(line))
            except ValidationError as error:
                raise InputError(
                    f"Line {number} of {path} is damaged, or from a newer exogrid: "
                    f"{describe_invalid(error)}. Delete that line, or upgrade."
                ) from None
        return decisions

    def last_decision(self) -> Decision | None:
        """None if the log is missing, or its last line cannot be read."""
        try:
            return Decision.model_validate_json(self._log_bytes().rstrip().rpartition(b"\n")[2])
        except ValidationError:
            return None

    def _log_bytes(self) -> bytes:
        path = self.root / "log.jsonl"
        text = path.read_bytes().rstrip() if path.exists() else b""
        return text + b"\n" if text else text

    @contextmanager
    def locked(self, wait_s: float = WAIT_S) -> Iterator[None]:
        """Hold the registry, and tidy up after a killed writer. The lock ends with its process."""
        lock = filelock.FileLock(make_folder(self.root) / ".lock")
        try:
            lock.acquire(timeout=wait_s)
        except filelock.Timeout:
            raise BusyError(
                f"Another exogrid still holds {self.root} after {wait_s:g} s. Try again later."
            ) from None
        try:
            recover(self.root, _ORDER)
            ours = [self.root / pattern.removesuffix("/*") for pattern in _ORDER]
            if self.pointer() is None and (found := next(filter(os.path.lexists, ours), None)):
                raise InputError(
                    f"{self.root} holds {found.name} but no current.json, so it is damaged or is "
                    f"not a registry. {_RESTORE}"
                )
            yield
        finally:
            lock.release()

    def commit(self, change: Change, page: str | None, logged: bool = True) -> None:
        """Write all of a change, or none of it. One that is not `logged` only restores files."""
        decision = change.decision
        anchor = Path("anchored", f"{decision.number:06d}")
        with transaction(self.root, _ORDER) as stage:
            if change.evaluation is not None:
                _save_version(stage / version_folder(decision.current), decision, change.evaluation)
            change.model.save(stage / anchor / "model.json")
            change.regulators.save(stage / anchor / "regulators.json")
            digests = tuple(_sha256(stage / anchor / name) for name in _SERVED)
            pointer = change.pointer.model_copy(update={"sha256": digests})
            write_record(stage / "current.json", pointer)
            if change.accepted is not None:
                (stage / "accepted.json").write_bytes(change.accepted.model_dump_json().encode())
            if decision.action == "promoted":
                (stage / self.unreported.name).write_text(f"{decision.current}\n")
            _link(stage / "current", anchor)
            line = decision.model_dump_json().encode() + b"\n" if logged else b""
            (stage / "log.jsonl").write_bytes(self._log_bytes() + line)
            if page is not None:
                write_text(stage / "status.html", page)
        for old in sorted(self.root.glob("anchored/[0-9]*"))[:-_ANCHORS_KEPT]:
            shutil.rmtree(old, ignore_errors=True)


def version_folder(number: int) -> Path:
    return Path("versions", f"v{number:04d}")


def _save_version(folder: Path, decision: Decision, evaluation: Evaluation) -> None:
    evaluation.save(folder)
    evaluation.model.save(folder / "model.json")
    version = Version(
        number=decision.current,
        time=decision.time,
        synthetic=decision.synthetic,
        fitted_until=evaluation.model.fitted_until,
        replaced=decision.previous,
        triggers=decision.triggers,
        reason=decision.reason,
        trial=decision.trial,
        sha256={path.name: _sha256(path) for path in sorted(folder.iterdir())},
    )
    write_record(folder / "version.json", version)


def _link(link: Path, target: Path) -> None:
    """A relative link or, where the system allows none, a copy."""
    try:
        link.symlink_to(target, target_is_directory=True)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        shutil.copytree(link.parent / target, link)


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
