"""Share work among this machine's cores.

Threads serve the compiled integrators, which release the interpreter's lock. Python code needs
another process, and only a fork starts quickly enough to help a command of a few seconds. A library
must not fork its caller, so that happens only after `allow_forks`. The results are the same.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_MOST_CORES = 4
_forks_allowed = False


def allow_forks(allowed: bool = True) -> None:
    """For a program that owns its process."""
    global _forks_allowed
    _forks_allowed = allowed and sys.platform == "linux"  # macOS's own libraries break in a fork


def run_pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_cores())


@contextmanager
def background(job: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Start `job` in a fork, and yield a function that gives its warnings and result, or its error.

    Without a fork, that function does the job. So a job must change nothing that is read later.
    """
    if not _can_fork():
        yield job
        return
    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(
        target=_serve, args=(job, sender, os.getpid())
    )
    with sender, warnings.catch_warnings(), suppress(OSError):
        # Python warns of any other thread. These are Arrow's, which it starts afresh in a fork.
        warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
        child.start()

    def result() -> Result:
        try:
            value, error, caught = receiver.recv()
        except Exception:  # the fork did not start, was killed, or could not pickle its answer
            return job()
        for one in caught:
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
        if error is not None:
            raise error
        return value

    try:
        yield result
    finally:
        if child.pid:
            child.kill()
        receiver.close()


def shared(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`function` of each item, with the items dealt out to this process and its forks."""
    count = max(min(_cores() if _can_fork() else 1, len(items)), 1)

    def hand(k: int) -> list[Result]:
        return [function(item) for item in items[k::count]]

    with ExitStack() as stack:
        others = [stack.enter_context(background(partial(hand, k))) for k in range(1, count)]
        dealt = [hand(0), *(result() for result in others)]
    return [dealt[k % count][k // count] for k in range(len(items))]


def end_with(parent: int) -> None:
    """Stop this worker if its parent is killed. It would otherwise hold its memory for minutes."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    if os.name == "posix":  # on Windows a launcher may stand between the two
        threading.Thread(target=watch, daemon=True).start()


def _cores() -> int:
    usable = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    return min(usable or 1, _MOST_CORES)


def _can_fork() -> bool:
    return _forks_allowed and _cores() > 1 and threading.active_count() == 1


def _serve(job: Callable[[], Any], sender: Any, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers it, and ends this process
    end_with(parent)
    value = error = None
    with warnings.catch_warnings(record=True) as caught:
        try:
            value = job()
        except Exception as failure:
            failure.add_note(traceback.format_exc())
            error = failure
    with suppress(Exception):
        sender.send((value, error, caught))
