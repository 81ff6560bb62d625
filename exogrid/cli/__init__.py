"""The `exogrid` command: thin wrappers over the Python API."""

import codecs
import gc
import importlib
import io
import json
import logging
import os
import sys
import unicodedata
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from exogrid._version import __version__
from exogrid.cli._app import ACCOUNT_LOG, app
from exogrid.cli._output import say
from exogrid.core.cores import allow_forks
from exogrid.core.errors import DataWarning, ExogridError, InputError

# Importing a module registers its commands, in the order that --help lists them.
for _module in ("_run", "_data", "_model", "_control", "_grid", "_reproduce", "_update"):
    importlib.import_module(f"{__name__}.{_module}")

__all__ = ["main"]
_SYMBOLS = {"−": "-", "≤": "<=", "≥": ">=", "≈": "~", "→": "->", "×": "x", "·": "*", "±": "+-"}


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"exogrid {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """What the output's encoding lacks, in ASCII: Γ is Gamma."""
    assert isinstance(error, UnicodeEncodeError)

    def plain(letter: str) -> str:
        name = unicodedata.name(letter, "").split()
        if name[:1] == ["GREEK"] and "LETTER" in name:
            word = name[-1].replace("LAMDA", "LAMBDA")
            return word.title() if "CAPITAL" in name else word.lower()
        escaped = json.dumps(letter)[1:-1]
        if letter.isalpha():  # without its accent, a name would be another name
            return escaped
        bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
        return _SYMBOLS.get(letter) or bare or escaped

    return "".join(map(plain, error.object[error.start : error.end])), error.end


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code: 0, 2 for bad input, 1 for other failures."""
    codecs.register_error("exogrid", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="exogrid")
    shown: set[str] = set()

    def show_once(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            say(f"Warning: {message}")

    log, notes = logging.getLogger("exogrid"), logging.StreamHandler()
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", DataWarning)
            warnings.showwarning = show_once
            app(arguments, prog_name="exogrid")
    except SystemExit as done:
        return int(done.code or 0)
    except BrokenPipeError:  # the reader, such as `head`, has what it wanted
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ExogridError, OSError) as error:
        say(f"Error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        from exogrid.core.limits import memory_bytes

        say(f"Error: This needs over the limit of {memory_bytes() >> 20} MiB of memory. Give less.")
        return 2
    finally:
        ACCOUNT_LOG.disabled = False
        log.removeHandler(notes)
    return 0


def script() -> None:
    """`main` as a process of its own."""
    gc.set_threshold(1_000_000, 20, 20)  # imports make nearly that many objects, which all last
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # on small matrices, more only spin
    allow_forks()
    code = main()
    gc.freeze()
    sys.exit(code)
