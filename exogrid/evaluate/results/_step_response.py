"""The contents of a load step's metrics.json, and how each is measured."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
from scipy.optimize import linear_sum_assignment

from exogrid.control import ControllerReference, Grid, GridLoop, GridRun, Saturation
from exogrid.core.aliases import Array, ComplexArray
from exogrid.core.files import Record
from exogrid.core.simulation import Outcome

SETTLING_BAND = 0.02  # of the largest deviation
ITAE_BASE_MW = 1000.0


class Mode(Record):
    """An eigenvalue of the linear loop, which stands for its conjugate too."""

    real_per_s: float
    frequency_hz: float
    damping_ratio: float


class AreaResponse(Record):
    """One area's frequency, and its last sample. Generation is the change since the start."""

    nadir_mhz: float
    nadir_at_s: float
    rocof_hz_per_s: float
    final_freq_mhz: float
    final_generation_mw: float
    final_export_mw: float


class StepResponse(Record):
    """One controller's response. Frequencies are of the centre of inertia, but those of `areas`.

    A nadir is the lowest deviation, or the highest if load is taken away. A run that failed is
    measured up to its last sample.
    """

    outcome: Outcome
    nadir_mhz: float
    nadir_at_s: float
    rocof_hz_per_s: float  # just after the step
    final_freq_mhz: float
    settled_freq_mhz: float | None  # in the long run, which may be after the end
    settling_time_s: float | None  # None if it has not settled by the end
    itae: float
    freq_rms_mhz: float  # this and the next three are over all areas
    freq_peak_mhz: float
    ace_rms_mw: float
    regulation_rms_mw: float
    areas: dict[str, AreaResponse]
    saturation: tuple[Saturation, ...]
    modes: tuple[Mode, ...] | None = None  # slowest first. None for a user's controller
    delay_margin_s: float | None = None  # of `agc` alone, and None if it is over an hour
    source: ControllerReference | None = None  # of a user's controller


class StepMetrics(Record):
    """All that the page of a load step states, as in metrics.json.

    Attributes:
        format: Marks the kind of file.
        version: The version of the file's format.
        exogrid_version: The release that made it.
        area: The area whose load steps.
        mw: The added load.
        seconds: How long it was simulated.
        load_mw: Each area's load before the step.
        controllers: Each controller's nadir, settling time and other scores.
        network: The grid as it was simulated.
    """

    format: Literal["exogrid-step"] = "exogrid-step"
    version: Literal[1] = 1
    exogrid_version: str
    area: str
    mw: float
    seconds: float
    load_mw: dict[str, float]
    controllers: dict[str, StepResponse]
    network: Grid


def centre_of_inertia(grid: Grid, run: GridRun) -> Array:
    """The areas' frequency deviations weighted by inertia, in Hz, shape (samples,)."""
    return run.freq_hz @ grid.mass / grid.mass.sum()


def over_areas(run: GridRun) -> dict[str, Any]:
    """The scores that a load step shares with a replay."""
    return {
        "freq_rms_mhz": 1000 * np.mean(run.freq_rms_hz**2) ** 0.5,
        "freq_peak_mhz": 1000 * run.peak_hz,
        "ace_rms_mw": np.mean(run.ace_rms_mw**2) ** 0.5,
        "regulation_rms_mw": np.mean(run.regulation_rms_mw**2) ** 0.5,
        "saturation": run.saturation,
        "outcome": run.outcome,
    }


def as_modes(eigenvalues: Iterable[complex]) -> tuple[Mode, ...]:
    return tuple(
        Mode(
            real_per_s=pole.real,
            frequency_hz=pole.imag / (2 * np.pi),
            damping_ratio=-pole.real / abs(pole) if pole else 0.0,
        )
        for pole in eigenvalues
        if pole.imag >= 0
    )


def without_aliases(loop: GridLoop) -> ComplexArray:
    """The modes under AGC, with each fast swing back at its own frequency.

    Sampling fixes a mode's frequency only up to multiples of the rate of ticks. AGC moves a swing
    little, so the mode that is nearest to a swing's alias takes the multiple that is nearest to it.
    """
    modes, swings, cycle = loop.modes.copy(), loop.primary_modes, loop.grid.agc.cycle_s
    swings = swings[(np.abs(swings.imag) * cycle > np.pi) & (swings.real * cycle > -10)]
    apart = np.abs(np.exp(swings * cycle)[:, None] - np.exp(modes * cycle))
    for swing, at in zip(*linear_sum_assignment(apart), strict=True):
        turns = round((swings[swing] - modes[at]).imag * cycle / (2 * np.pi))
        modes[at] += 2j * np.pi * turns / cycle
    return modes


def measure(
    grid: Grid, run: GridRun, step_mw: Array, settled_hz: float | None, **more: Any
) -> StepResponse:
    """`step_mw` is each area's added load. With no `settled_hz`, the last sample stands in."""
    common, falls = centre_of_inertia(grid, run), step_mw.sum() >= 0
    nadirs, times = (
        (run.lowest_hz, run.lowest_at_s) if falls else (run.highest_hz, run.highest_at_s)
    )
    worst = int(common.argmin() if falls else common.argmax())
    error = np.abs(run.freq_hz).sum(axis=1) + np.abs(run.export_mw).sum(axis=1) / 2 / ITAE_BASE_MW
    areas = {
        name: AreaResponse(
            nadir_mhz=1e3 * nadirs[i],
            nadir_at_s=times[i],
            rocof_hz_per_s=0.0 - step_mw[i] / grid.mass[i],
            final_freq_mhz=1e3 * run.freq_hz[-1, i],
            final_generation_mw=run.generation_mw[-1, i] - run.generation_mw[0, i],
            final_export_mw=run.export_mw[-1, i],
        )
        for i, name in enumerate(grid.names)
    }
    return StepResponse(
        nadir_mhz=1e3 * common[worst],
        nadir_at_s=run.t[worst],
        rocof_hz_per_s=0.0 - step_mw.sum() / grid.mass.sum(),
        final_freq_mhz=1e3 * common[-1],
        settled_freq_mhz=None if settled_hz is None else 1e3 * settled_hz,
        settling_time_s=_settling_time(run, settled_hz) if run.outcome.completed else None,
        itae=np.trapezoid(run.t * error, run.t),
        **over_areas(run),
        areas=areas,
        **more,
    )


def _settling_time(run: GridRun, settled_hz: float | None) -> float | None:
    """From when on every area stays in the band about the settled frequency.

    A response that is only passing through the band has not settled. So it must stay there for the
    last tenth of the run, or for the last half where the run itself has to give the settled value.
    """
    target, stays = (run.freq_hz[-1].mean(), 0.5) if settled_hz is None else (settled_hz, 0.1)
    outside = np.abs(run.freq_hz - target).max(axis=1) > SETTLING_BAND * run.peak_hz + 1e-12
    since = np.flatnonzero(outside).max(initial=-1) + 1
    return float(run.t[since]) if since < (1 - stays) * len(run.t) else None
