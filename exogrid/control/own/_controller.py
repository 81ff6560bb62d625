"""A user's controller, from a reference such as my_file.py:MyController or from an object."""

import copy
import inspect
import secrets
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from exogrid.control.own._python_control import SystemController, is_system
from exogrid.control.own._source import Source, describe_failure
from exogrid.control.own._tick import Tick
from exogrid.core.cores import allow_forks
from exogrid.core.errors import InputError
from exogrid.core.files import Record


class ControllerReference(Record):
    """How a stored file speaks of a user's controller. Reading one runs nothing."""

    reference: str  # FILE:NAME, or the type of an object
    sha256: str | None = None  # of the file, followed by the modules that it imports from beside it


@dataclass(frozen=True)
class OwnController:
    """A controller that the user has named in this process, and that can be sent to a worker.

    Its repr changes whenever its behaviour may have, which is how a backtest notices. An object's
    code cannot be compared with an earlier one's, so each gets a random `digest`.
    """

    reference: str
    digest: str
    source: Source | None = field(default=None, repr=False, compare=False)
    target: Any = field(default=None, repr=False, compare=False)

    @property
    def stored(self) -> ControllerReference:
        return ControllerReference(reference=self.reference, sha256=self.source and self.digest)

    def fresh(self) -> Callable[[Tick], Any]:
        """A controller in the state in which it was given, for one run."""
        target = self.target
        if self.source:
            name = self.reference.rpartition(":")[2]
            target = getattr(_module(self.source), name)
            if inspect.isfunction(target):  # whose state can only be in its module
                return getattr(self.source.run(), name)
        elif inspect.isfunction(target):
            import cloudpickle  # copies what a closure holds, which deepcopy shares

            function = cloudpickle.loads(cloudpickle.dumps(target))
            function.__code__ = target.__code__  # which knows its file, for messages
            return function
        made: Any = target() if inspect.isclass(target) else copy.deepcopy(target)
        return SystemController(made) if is_system(made) else made


_loaded: dict[Source, ModuleType] = {}


def _module(source: Source) -> ModuleType:
    if source not in _loaded:
        _loaded[source] = source.run()
    return _loaded[source]


def is_own(item: object) -> bool:
    """Whether an entry of `controllers` is the user's, and no built-in name. It runs nothing."""
    return not isinstance(item, str) or ":" in item or item.strip().lower().endswith(".py")


def split_controllers(
    controllers: Any, reserved: Collection[str] = ()
) -> tuple[list[str], dict[str, OwnController]]:
    """The built-in names among `controllers`, and the user's own, loaded and by name.

    `controllers` is comma-separated text, an object, a mapping from names to either, or a list of
    all these. An own controller never takes one of the `reserved` names.
    """
    names, own = list[str](), dict[str, OwnController]()
    taken = {name.casefold() for name in reserved}
    for label, item in entries(controllers):
        if not is_own(item):
            names.append(item)
            continue
        controller = _load(item)
        if label is None and controller.source and controller in own.values():
            continue
        if label is not None and (not label or label.casefold() in taken):
            raise InputError(f"A controller cannot be named {label!r}. Choose an unused name.")
        short = controller.reference.rpartition(":")[2]
        choices = (label, short, controller.reference, f"{short} {len(own) + 1}")
        name = next(one for one in choices if one and one.casefold() not in taken)
        own[name] = controller
        taken.add(name.casefold())
    return names, own


def entries(controllers: Any) -> list[tuple[str | None, Any]]:
    """Each entry of `controllers`, after the name that the user gave it, if any."""
    if isinstance(controllers, str):
        return [(None, part.strip()) for part in controllers.split(",") if part.strip()]
    if isinstance(controllers, Mapping):
        return [(str(name), item) for name, item in controllers.items()]
    if isinstance(controllers, Collection) and not callable(controllers):
        return [
            entry
            for item in controllers
            for entry in ([(None, item)] if isinstance(item, str) else entries(item))
        ]
    return [] if controllers is None else [(None, controllers)]


def _load(item: Any) -> OwnController:
    if isinstance(item, OwnController):
        return item
    allow_forks(False)  # a user's solver may hold threads or devices that do not survive one
    if isinstance(item, str):
        controller = _from_file(item.strip())
    else:
        name = getattr(item, "__name__", type(item).__name__).strip("<>")
        controller = OwnController(name, secrets.token_hex(16), target=item)
    try:
        made = controller.fresh()
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(
            f"Cannot make a fresh {controller.reference}: {describe_failure(error)}. A class must "
            "need no arguments, and an object must be one that can be copied."
        ) from error
    if not _takes_one_argument(made):
        raise InputError(
            f"{controller.reference} is no controller: it cannot be called with a tick. Give it a "
            "method __call__(self, tick) that returns each area's command in MW."
        )
    return controller


def _from_file(reference: str) -> OwnController:
    file, _, name = reference.rpartition(":")
    if not file or not name.isidentifier():
        raise InputError(
            f"Cannot read the controller {reference!r}. Write a file and a name in it, as "
            "my_file.py:MyController."
        )
    source, module = Source.read(file)
    _loaded[source] = module
    if not hasattr(module, name):
        defined = [
            key
            for key, one in vars(module).items()
            if getattr(one, "__module__", None) == module.__name__ or is_system(one)
        ]
        remedy = f"Choose from {', '.join(defined)}." if defined else "Add the class to it."
        raise InputError(f"{file} defines no {name}. {remedy}")
    return OwnController(reference, source.sha256, source)


def _takes_one_argument(made: Any) -> bool:
    try:
        inspect.signature(made).bind(None)
    except TypeError:
        return False
    except ValueError:  # compiled code may have no signature
        pass
    return True
