"""A user's Python file, held as text so that it can run on a worker that lacks it."""

import hashlib
import importlib
import itertools
import sys
import tempfile
import traceback
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Self

from exogrid.core.errors import InputError

_PACKAGE = Path(__file__).parents[2]
_serial = itertools.count()


@dataclass(frozen=True)
class Source:
    """A file, first, and the modules from its own folder that it imports, by relative path."""

    folder: Path
    files: tuple[tuple[str, bytes], ...]

    @classmethod
    def read(cls, name: str) -> tuple[Self, ModuleType]:
        """Run the file once, which shows what it imports."""
        path = _find(Path(name).expanduser())
        try:
            code = path.read_bytes()
        except OSError as error:
            raise InputError(
                f"Cannot read the controller's file {name}: {error.strerror}. Check the path."
            ) from None
        module, beside = _run(path, code)
        files = [(path.name, code)] + [(one, (path.parent / one).read_bytes()) for one in beside]
        return cls(path.parent, tuple(files)), module

    @property
    def sha256(self) -> str:
        """Of the file, followed by the modules beside it."""
        return hashlib.sha256(b"".join(code for _, code in self.files)).hexdigest()

    def run(self) -> ModuleType:
        """Run it anew: in its own folder if that still holds these files, or else in a copy."""
        intact = all(
            (self.folder / name).is_file() and (self.folder / name).read_bytes() == code
            for name, code in self.files
        )
        name, code = self.files[0]
        return _run((self.folder if intact else Path(_copy(self).name)) / name, code)[0]


def describe_failure(error: BaseException) -> str:
    """An exception on one line, with the place in the user's code that it came through."""
    ours = (str(_PACKAGE / "control"), str(_PACKAGE / "evaluate"), "<")
    frames = [
        f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(ours)
    ]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    text = " ".join(str(error).split())[:300].rstrip(".")
    return f"{type(error).__name__}{': ' if text else ''}{text}{place}"


def _find(path: Path) -> Path:
    """The examples lie in the package in a wheel, and beside it in a checkout."""
    bundled = [
        root / path for root in (_PACKAGE, _PACKAGE.parent) if path.parent == Path("examples")
    ]
    return next((one for one in (path, *bundled) if one.is_file()), path).absolute()


@cache
def _copy(source: Source) -> tempfile.TemporaryDirectory[str]:
    folder = tempfile.TemporaryDirectory(prefix="exogrid-controller-")
    for name, code in source.files:
        (Path(folder.name) / name).parent.mkdir(parents=True, exist_ok=True)
        (Path(folder.name) / name).write_bytes(code)
    return folder


def _run(path: Path, code: bytes) -> tuple[ModuleType, list[str]]:
    """The module, and the files beside it that it imported.

    Those are then forgotten, so that the next file gets its own neighbours and their latest text.
    """
    module = ModuleType(f"exogrid_controller_{next(_serial)}")
    module.__file__, folder = str(path), str(path.parent)
    sys.modules[module.__name__] = module  # dataclasses and pickle look classes up there
    known, beside, bytecode = set(sys.modules), [], sys.dont_write_bytecode
    sys.path.insert(0, folder)
    sys.dont_write_bytecode = True  # cached bytecode can miss an edit made within a second
    importlib.invalidate_caches()
    try:
        exec(compile(code, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"Cannot load {path}: {describe_failure(error)}. Correct the file."
        ) from error
    finally:
        sys.dont_write_bytecode = bytecode
        sys.path.remove(folder)
        if folder not in sys.path:  # for imports inside functions
            sys.path.append(folder)
        for name in sorted(sys.modules.keys() - known):
            file, stem = getattr(sys.modules[name], "__file__", None), name.replace(".", "/")
            for relative in (f"{stem}.py", f"{stem}/__init__.py"):
                if file == str(path.parent / relative) and not name.startswith("exogrid."):
                    beside.append(relative)
                    del sys.modules[name]
    return module, beside
