"""A load step at t = 0, from rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pydantic import Field

from exogrid._version import __version__
from exogrid.control import (
    AnyNetwork,
    Grid,
    GridLoop,
    GridRun,
    OwnController,
    Prediction,
    Simulation,
    commission,
    drive,
    load_network,
    split_controllers,
    with_ticks,
)
from exogrid.core import defaults
from exogrid.core.aliases import Array, PathLike
from exogrid.core.csv import csv_text
from exogrid.core.errors import InputError
from exogrid.core.files import make_folder, write_record, write_text
from exogrid.core.options import Options
from exogrid.core.signals import Signal
from exogrid.core.summary import Summarised, Summary, number
from exogrid.evaluate._options import check_figure_format
from exogrid.evaluate.replay._replay import trajectory_table
from exogrid.evaluate.results._step_response import (
    StepMetrics,
    StepResponse,
    as_modes,
    centre_of_inertia,
    measure,
    without_aliases,
)

if TYPE_CHECKING:
    from exogrid.core.plotting import Plot

SAMPLE_S = 0.05
_BUILT_IN = ("droop", "agc")
_LONG_RUN_S = 7200.0
_MOST_ROWS = 2e7


class _Size(Options):
    mw: float = Field(ge=-1e7, le=1e7)
    seconds: float = Field(ge=0.1, le=86_400)


@dataclass(frozen=True, repr=False)
class LoadStep(Summarised):
    """What `step` gives.

    Attributes:
        metrics: All that metrics.json holds, as `StepMetrics`.
        runs: Each controller's samples, as a `GridRun`.
    """

    metrics: StepMetrics
    runs: dict[str, GridRun]

    @property
    def trajectories(self) -> pd.DataFrame:
        """The table of trajectories.csv: a row for each controller, time and area."""
        return trajectory_table(self.runs, self.metrics.network.names, lambda run: run.columns)

    def plot(self) -> "Plot":
        """Draw the frequency, and the control error of the stepped area, under each controller."""
        from exogrid.evaluate.report._step import step_plot

        return step_plot(self.metrics, self.runs)

    def _headline(self) -> tuple[str, bool]:
        own = self.metrics
        return f"Load step of {own.mw:g} MW in area {own.area} of {own.network.name}", False

    def _summary(self) -> Summary:
        rows = [["controller", "nadir, mHz", "at, s", "final, mHz", "settling time, s", "outcome"]]
        for name, own in self.metrics.controllers.items():
            sizes = own.nadir_mhz, own.nadir_at_s, round(own.final_freq_mhz, 2), own.settling_time_s
            rows.append([name, *map(number, sizes), own.outcome.status])
        note = (
            "The nadir is the furthest that the grid's common frequency moves. The final deviation "
            f"is that after {self.metrics.seconds:g} s. A dash means that it had not settled by "
            "then."
        )
        return Summary([], rows, note=note)

    def save(self, out: PathLike, figures: str | None = None) -> Path:
        """Write report.html, metrics.json and trajectories.csv into `out`.

        With `figures` as svg, pdf or png, each figure also goes into out/figures. Returns the
        report's path.
        """
        from exogrid.evaluate.report._step import step_page

        check_figure_format(figures)
        folder = make_folder(out)
        write_text(folder / "trajectories.csv", csv_text(self.trajectories))
        write_record(folder / "metrics.json", self.metrics)
        return step_page(self.metrics, self.runs).save(folder / "report.html", figures)


def step(
    network: Grid | PathLike,
    area: str | int | None = None,
    mw: float = defaults.STEP_MW,
    seconds: float = defaults.STEP_SECONDS,
    out: PathLike | None = None,
    *,
    controllers: Any = None,
    load_mw: float | Sequence[float] | None = None,
    figures: str | None = None,
) -> LoadStep:
    """Add load to one area of a physical grid at rest, and measure each controller's response.

    Args:
        network: A `Grid`, its file, or the bundled "elgerd", "saadat" or "kundur".
        area: The area's name, or else its place from 1. By default the first.
        mw: The added load. A negative step takes load away.
        seconds: How long to simulate.
        out: A folder for report.html, metrics.json and trajectories.csv.
        controllers: "droop" and "agc" by default. Your own are given as "my_file.py:MyController"
            or as objects, in a list or in a mapping from their names.
        load_mw: The load that each area covers before the step, for all or for each. It matters
            only against capacity limits. By default it is 0, or within the limits if 0 is not.
        figures: "svg", "pdf" or "png", to save each figure in out/figures too.

    Returns:
        Each controller's scores and samples.
    """
    check_figure_format(figures)
    size, grid = _Size.of(mw=mw, seconds=seconds), _grid(network)
    at, chosen = _place(grid, area), _controllers(controllers)
    if size.seconds / SAMPLE_S * len(grid.areas) * len(chosen) > _MOST_ROWS:
        raise InputError("The trajectories would have over 20 million rows. Shorten `seconds`.")
    stepped = _SteppedGrid(
        grid, _load(grid, load_mw, size.mw), size.mw * np.eye(len(grid.areas))[at]
    )
    runs = {name: stepped.run(one, size.seconds) for name, one in chosen.items()}
    metrics = StepMetrics(
        exogrid_version=__version__,
        area=grid.names[at],
        **dict(size),
        load_mw=dict(zip(grid.names, stepped.load_mw, strict=True)),
        controllers={name: stepped.response(chosen[name], run) for name, run in runs.items()},
        network=grid,
    )
    result = LoadStep(metrics, runs)
    if out is not None:
        result.save(out, figures)
    return result


@dataclass(frozen=True)
class _SteppedGrid:
    grid: Grid
    load_mw: Array
    step_mw: Array

    def run(
        self, controller: str | OwnController, seconds: float, sample_s: float = SAMPLE_S
    ) -> GridRun:
        injection = Signal.constant(-self.load_mw - self.step_mw, seconds)
        start: dict[str, Any] = {"generation": self.load_mw, "sample_s": sample_s}
        if isinstance(controller, str):
            return Simulation(self.grid, injection, feedback=controller == "agc", **start).finish()
        grid, before = with_ticks(self.grid, SAMPLE_S), Signal.constant(self.load_mw, seconds)
        prediction = Prediction(
            0.0, None, np.empty(0), np.zeros(1), -self.load_mw[None].astype(complex)
        )
        return drive(controller, Simulation(grid, injection, **start), grid, before, [prediction])

    def response(self, controller: str | OwnController, run: GridRun) -> StepResponse:
        if not isinstance(controller, str):
            return measure(self.grid, run, self.step_mw, None, source=controller.stored)
        # It settles at the mean frequency that ends a far longer run, limits and deadband included.
        long = self.run(controller, max(_LONG_RUN_S, 2 * run.t[-1]), sample_s=1.0)
        last = centre_of_inertia(self.grid, long)[-len(long.t) // 10 :]
        settled = round(float(last.mean()), 9) + 0.0 if long.outcome.completed else None
        loop, agc = GridLoop(self.grid), controller == "agc"
        modes = as_modes(without_aliases(loop) if agc else loop.primary_modes)
        margin = loop.delay_margin_s if agc else None
        return measure(self.grid, run, self.step_mw, settled, modes=modes, delay_margin_s=margin)


def _grid(network: Any) -> Grid:
    found = network if isinstance(network, AnyNetwork) else load_network(network)
    if isinstance(found, Grid):
        return commission(found) if found is network else found
    cause = (
        f"{found.name} is sized from data, and a load step has none."
        if found.kind == "grid"
        else f"{found.name!r} is of the paper's plant, and a load step needs a physical grid."
    )
    raise InputError(f'{cause} Give `network` as elgerd, saadat, kundur or a file of kind "grid".')


def _place(grid: Grid, area: str | int | None) -> int:
    """A number is a place only where it cannot be mistaken for a name."""
    wanted, names = str(area).strip().casefold(), [name.strip().casefold() for name in grid.names]
    if area is None or wanted in names:
        return 0 if area is None else names.index(wanted)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names) and not any(map(str.isdecimal, names)):
        return int(wanted) - 1
    raise InputError(f"The grid has no area {area!r}. Choose `area` from {', '.join(grid.names)}.")


def _controllers(controllers: Any) -> dict[str, str | OwnController]:
    given, own = split_controllers(_BUILT_IN if controllers is None else controllers, _BUILT_IN)
    names = [name.strip().lower() for name in given]
    unknown = [name for name in names if name not in (*_BUILT_IN, "all")]
    if unknown or not (names or own):
        raise InputError(
            f"A load step cannot run the controller {(unknown or [''])[0]!r}. Choose from droop, "
            "agc and your own, as my_file.py:MyController. The others need data and a model."
        )
    return {name: name for name in _BUILT_IN if {name, "all"} & set(names)} | own


def _load(grid: Grid, given: float | Sequence[float] | None, mw: float) -> Array:
    low, high = grid.column("min_mw"), grid.column("max_mw")
    if given is None:
        middle = np.where(np.isfinite(high - low), (high - low) / 2, 10 * abs(mw))
        return np.where(low > 0, low + middle, np.where(high < 0, high - middle, 0.0))
    load = np.asarray(pd.to_numeric(np.ravel(given), errors="coerce"), dtype=float)
    if len(load) not in (1, len(low)) or not np.isfinite(load).all():
        raise InputError(f"Give `load_mw` as one number, or as one for each of {len(low)} areas.")
    load = np.broadcast_to(load, len(low)).copy()
    if outside := np.flatnonzero((load < low) | (load > high)).tolist():
        at = outside[0]
        raise InputError(
            f"Area {grid.names[at]} cannot start at rest with {load[at]:g} MW. Give `load_mw` "
            f"within its limits, {low[at]:g} and {high[at]:g}."
        )
    return load
