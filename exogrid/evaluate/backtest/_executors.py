"""Two ways to run the same tasks: processes on this machine, or a dask cluster."""

import gc
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from itertools import islice
from typing import TypeVar

from exogrid.core.cores import end_with
from exogrid.core.errors import ExogridError, InputError

Item = TypeVar("Item")
Result = TypeVar("Result")
_RESUME = "Finished days are kept: run the same command again to resume."


def on_this_machine(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int
) -> Iterator[Result]:
    """Results as they finish. A negative `jobs` counts back from the number of cores."""
    import joblib  # slow to load, and only a backtest needs it

    jobs = max(min(joblib.effective_n_jobs(jobs), len(items)), 1)
    parallel = joblib.Parallel(
        jobs,
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=_start_worker,
        initargs=(os.getpid(),),
    )
    try:
        yield from parallel(joblib.delayed(function)(item) for item in items)
    except BrokenExecutor:
        raise ExogridError(f"A worker was killed, perhaps for lack of memory. {_RESUME}") from None


def _start_worker(parent: int) -> None:
    """Collect garbage seldom, and never among what the imports made."""
    gc.freeze()
    gc.set_threshold(200_000, 20, 20)
    end_with(parent)


def on_dask(
    function: Callable[[Item], Result], items: Sequence[Item], address: str
) -> Iterator[Result]:
    """Results as they finish. Workers need exogrid installed, and no access to the data."""
    try:
        import distributed
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise InputError("`scheduler` needs dask. Install exogrid's `dask` extra.") from None
    try:
        # A client that fails on a malformed address also hangs when it is collected.
        get_address_host_port(address)
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except ValueError as error:
        raise InputError(
            f"Cannot read `scheduler` {address!r}: {error}. Write it as tcp://HOST:PORT."
        ) from None
    except OSError:
        raise ExogridError(
            f"No dask scheduler answers at {address}. Start one, or leave `scheduler` out."
        ) from None
    with client:
        # A task carries years of data, so only a few for each worker are sent ahead.
        futures = (client.submit(function, item, pure=False) for item in items)
        running = distributed.as_completed(loop=client.loop)

        def top_up() -> None:
            room = 4 * max(sum(client.nthreads().values()), 4) - running.count()
            running.update(list(islice(futures, max(room, 0))))

        try:
            top_up()
            for future in running:
                top_up()
                yield future.result()
        except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
            raise ExogridError(f"The dask cluster failed: {error}. {_RESUME}") from None
