"""Run a simulation a tick at a time, under a user's controller."""

import threading
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from exogrid.control.own._controller import OwnController
from exogrid.control.own._source import describe_failure
from exogrid.control.own._tick import Command, Prediction, Tick
from exogrid.control.plants.grid._grid import Grid
from exogrid.control.plants.grid._run import GridRun
from exogrid.control.plants.grid._simulation import Simulation
from exogrid.core.aliases import Array
from exogrid.core.errors import InputError
from exogrid.core.signals import Signal

_FAILURE = "controller error"
_LARGEST_MW = 1e12  # beyond which a command has diverged, and its square may overflow
_one_at_a_time = threading.RLock()  # users' code need not be safe in threads


class _BadCommand(Exception):
    pass


def with_ticks(grid: Grid, cycle_s: float) -> Grid:
    """A user's controller needs ticks, so a grid with continuous AGC gets this cycle."""
    if grid.agc.cycle_s:
        return grid
    return grid.model_copy(update={"agc": grid.agc.model_copy(update={"cycle_s": cycle_s})})


def drive(
    controller: OwnController,
    simulation: Simulation,
    known: Grid,
    dispatch: Signal,
    predictions: Iterable[Prediction],
    noise_hz: Array | None = None,
    bumpless: bool = False,
) -> GridRun:
    """Ask a fresh copy of the controller for a command at each tick, until the end or a failure.

    `known` is the grid that the controller is told of, which the simulated one may differ from.
    Each of `predictions` is shown from its own time on. `noise_hz` is the simulation's. If
    `bumpless`, AGC starts as if it had long been making up for the first base point's error.
    """
    names = known.names
    with _one_at_a_time:
        try:
            law = controller.fresh()
            _start(law, known, controller.reference)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            simulation.stop(_FAILURE, f"tick 0, in start: {describe_failure(error)}")
        for tick in _ticks(simulation, known, dispatch, predictions, noise_hz):
            planned = tick.dispatch_mw.copy()
            try:
                base_point, regulation = _parts(law(tick), planned, names)
            except _BadCommand as error:
                simulation.stop(_FAILURE, f"tick {tick.number}: {error}")
            except (Exception, SystemExit) as error:
                simulation.stop(_FAILURE, f"tick {tick.number}: {describe_failure(error)}")
            else:
                if bumpless and not tick.number:
                    simulation.take_over(base_point)
                simulation.tick(base_point, regulation)
        return simulation.finish()


def _start(law: Any, grid: Grid, reference: str) -> None:
    try:
        if hasattr(law, "start"):
            law.start(grid)
    except InputError as error:
        raise InputError(f"The controller {reference}: {error}") from None


def _ticks(
    simulation: Simulation,
    known: Grid,
    dispatch: Signal,
    predictions: Iterable[Prediction],
    noise_hz: Array | None,
) -> Iterator[Tick]:
    """Each holds copies, so that neither the plant's arrays nor later values can be reached."""
    cycle, bias, waiting = simulation.cycle_s, known.column("bias"), iter(predictions)
    times = np.arange(int(dispatch.duration / cycle) + 2) * cycle
    prediction, following = next(waiting), next(waiting, None)
    for number, (t, planned) in enumerate(zip(times.tolist(), dispatch(times), strict=True)):
        if not simulation.running:
            return
        while following and following.since_s <= t + 1e-6:
            prediction, following = following, next(waiting, None)
        f = simulation.freq_hz + (0.0 if noise_hz is None else noise_hz[number % len(noise_hz)])
        export, generation = simulation.export_mw.copy(), simulation.generation_mw.copy()
        yield Tick(number, t, f, export, generation, export + bias * f, planned.copy(), prediction)


def _parts(answer: Any, planned: Array, names: tuple[str, ...]) -> tuple[Array, Array | None]:
    """The base point and the regulation. Of a whole command, `planned` counts as the base point."""
    if not isinstance(answer, Command):
        return planned, _checked(answer, "command", names) - planned
    base, regulation = answer
    return (
        _checked(base, "base point", names),
        None if regulation is None else _checked(regulation, "regulation", names),
    )


def _checked(given: Any, what: str, names: tuple[str, ...]) -> Array:
    try:
        values = np.asarray(given).astype(float, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise _BadCommand(f"its {what} is {given!r:.60}, and not one number an area") from None
    if values.shape != (len(names),) and not values.size == len(names) == 1:
        raise _BadCommand(f"its {what} has shape {values.shape}, and not ({len(names)},)")
    if not abs(values).max() < _LARGEST_MW:
        at = int(np.argmin(abs(values) < _LARGEST_MW))
        value = f"{values.flat[at]:.3g}".replace("nan", "NaN")
        raise _BadCommand(f"its {what} for area {names[at]} is {value}")
    return values if values.ndim == 1 else values.ravel()
