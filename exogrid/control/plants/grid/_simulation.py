"""A grid under AGC with all its limits, run to the end or a tick at a time."""

import math

import numpy as np
from numpy.typing import ArrayLike

from exogrid.control.plants.grid import _kernel as kernel
from exogrid.control.plants.grid._grid import Grid
from exogrid.control.plants.grid._linear import LagRates
from exogrid.control.plants.grid._run import COLUMNS, GridRun, Saturation
from exogrid.control.plants.grid._steps import plan_steps
from exogrid.control.plants.grid._tuning import tuned
from exogrid.core.aliases import Array
from exogrid.core.signals import Signal
from exogrid.core.simulation import Outcome

# The share of the nominal frequency at which a run stops. A real grid sheds load long before, but
# droop alone drifts by several Hz over an ordinary day, and should stay in the comparison.
COLLAPSE = 0.2
_GENTLE_S = 20  # a Signal with segments this long holds nothing near the swings
_LIMITS = ("ramp", "maximum", "minimum")  # in the order of the kernel


class Simulation:
    """A grid that starts at rest and then meets `injection`, Pd in MW, for as long as that lasts.

    `base_point` and `schedule` are read at each tick, and by default stay at the generation and
    exports of the start. Each Signal may have segments of its own length, and one channel an area.
    At rest the exports are the schedule's and the generation is `generation`, by default that which
    balances the injection at t = 0. Give zeros to make that injection a step. AGC's integrator
    starts at `regulation`, by default the gap between that generation and the base point.

    `feedback=False` switches AGC off. `noise_hz`, shape (any, areas), is added to the frequency
    that AGC measures, a row a tick and then again. Samples are at most `sample_s` apart.

    Call `finish`, or first `tick` for as long as `running` holds. `freq_hz`, `export_mw` and
    `generation_mw` are live views, of shape (areas,), of what is measured at time `t`.
    """

    def __init__(
        self,
        grid: Grid,
        injection: Signal,
        base_point: Signal | None = None,
        schedule: Signal | None = None,
        *,
        generation: ArrayLike | None = None,
        regulation: ArrayLike | None = None,
        feedback: bool = True,
        noise_hz: Array | None = None,
        sample_s: float = 20.0,
    ) -> None:
        self.grid = grid = tuned(grid)
        n, duration = len(grid.areas), injection.duration
        self._areas = areas = _area_records(grid, feedback)

        schedule = schedule or Signal.constant(np.zeros(n), duration)
        pd, exports = injection(0.0)[0], schedule(0.0)[0]
        exports = exports - exports.mean()
        wanted = exports - pd if generation is None else generation
        start = np.clip(wanted, areas["low"], areas["high"])
        base_point = base_point or Signal.constant(start, duration)
        if regulation is None:
            regulation = start - base_point(0.0)[0] if feedback else np.zeros(n)
        areas["theta"], overloaded = _rest_angles(grid, exports)
        areas["valve"] = areas["reheat"] = areas["generation"] = areas["set_point"] = start
        areas["export"], areas["p2"], areas["integral"] = exports, pd, np.negative(regulation)
        areas["rocof"] = (start + pd - exports) / grid.mass

        gentle = _is_gentle(injection, start + pd - exports)
        steps = plan_steps(grid, min(sample_s, duration), gentle)
        self._step_s, self.cycle_s = steps.seconds, steps.seconds * steps.per_tick
        delay_steps = int(grid.agc.delay_s / steps.seconds + 1e-9)
        last = max(round(duration / steps.seconds), 1)
        clock = _records(
            kernel.CLOCK,
            1,
            last_step=last,
            per_tick=steps.per_tick,
            per_sample=steps.per_sample,
            substeps=steps.substeps,
            delay_steps=delay_steps,
            delay_part=round(grid.agc.delay_s / steps.seconds - delay_steps, 8),
            continuous=not grid.agc.cycle_s,
            status=kernel.RUNNING if overloaded is None else kernel.SLIPPED,
            where=overloaded or 0,
            step_s=steps.seconds,
            collapse_hz=COLLAPSE * grid.frequency_hz,
            injection_s=injection.segment_s,
            base_s=base_point.segment_s,
            schedule_s=schedule.segment_s,
        )
        self._clock = clock[0]
        self._minutes = np.zeros((math.ceil(duration / 60 - 1e-9), n, 3))
        self._samples = np.zeros((len(COLUMNS), last // steps.per_sample + 1, n))
        self._samples[COLUMNS.index("injection_mw"), 0] = pd
        signals = [_for_horner(signal) for signal in (injection, base_point, schedule)]
        noise = np.empty((0, n)) if noise_hz is None else np.ascontiguousarray(noise_hz, float)
        # A power of two that holds every command on its way, and the three before them.
        queue = np.tile(start, (1 << (delay_steps // steps.per_tick + 3).bit_length(), 1))
        plant = clock, areas, _line_records(grid), steps.matrix
        self._arguments = (*plant, *signals, noise, queue, self._minutes, self._samples)
        self.freq_hz, self.export_mw = areas["freq"], areas["export"]
        self.generation_mw = areas["generation"]
        self._stopped: Outcome | None = None

    @property
    def t(self) -> float:
        """Seconds from the start."""
        return int(self._clock["step"]) * self._step_s

    @property
    def running(self) -> bool:
        return self._stopped is None and int(self._clock["status"]) == kernel.RUNNING

    def tick(self, base_point: ArrayLike, regulation: ArrayLike | None = None) -> None:
        """Issue the command at `t`, and run to the next tick, `cycle_s` later.

        The command is the base point plus the regulation, in MW for each area. If no regulation is
        given, it is AGC's own. Under continuous AGC, a tick is one step of the integrator.
        """
        self._areas["base"] = base_point
        if regulation is not None:
            self._areas["regulation"] = regulation
        self._clock["base_given"], self._clock["regulation_given"] = True, regulation is not None
        if self.running:
            kernel.advance(1, *self._arguments)

    def take_over(self, base_point: Array) -> None:
        """Set AGC's integrator so that this base point, at rest, leaves generation where it is."""
        self._areas["integral"] = base_point - self.generation_mw

    def stop(self, status: str, where: str | None = None) -> None:
        """End the run here, as a failure."""
        self._stopped = Outcome(status=status, time_s=self.t, where=where)

    def finish(self) -> GridRun:
        """Run whatever remains, and give the whole run."""
        if self.running:
            self._clock["base_given"] = self._clock["regulation_given"] = False
            kernel.advance(int(self._clock["last_step"]) + 1, *self._arguments)
        step, per_sample = self._clock["step"], self._clock["per_sample"]
        outcome, areas = self._stopped or self._outcome(), self._areas
        count = max(step - (not outcome.completed), 0) // per_sample + 1
        minutes = np.nan_to_num(self._minutes[self._minutes[:, 0, kernel.COUNT] > 0])
        saturation = (
            Saturation(area=name, limit=limit, seconds=seconds, first_s=first, last_s=last)
            for name, own in zip(self.grid.names, areas["saturation"], strict=True)
            for limit, (seconds, first, last) in zip(_LIMITS, own, strict=True)
            if seconds
        )

        def rms(squares: str) -> Array:
            return np.sqrt(np.nan_to_num(areas[squares]) / (2 * max(step, 1)))

        return GridRun(
            t=np.round(np.arange(count) * (per_sample * self._step_s), 9),
            **dict(zip(COLUMNS, self._samples[:, :count], strict=True)),
            outcome=outcome,
            saturation=tuple(sorted(saturation, key=lambda one: one.first_s)),
            minute_freq_hz=minutes[..., kernel.FREQ_SUM] / minutes[..., kernel.COUNT],
            minute_ace_mw=minutes[..., kernel.ACE_SUM] / minutes[..., kernel.COUNT],
            freq_rms_hz=rms("freq_squared"),
            ace_rms_mw=rms("ace_squared"),
            regulation_rms_mw=rms("regulation_squared"),
            regulation_peak_mw=areas["regulation_peak"],
            mileage_mw=areas["mileage"],
            outside_s=areas["outside"],
            highest_hz=areas["highest"],
            highest_at_s=areas["highest_at"],
            lowest_hz=areas["lowest"],
            lowest_at_s=areas["lowest_at"],
        )

    def _outcome(self) -> Outcome:
        status, at = self._clock["status"], self._clock["where"]
        if status == kernel.COLLAPSED:
            where = f"area {self.grid.names[at]}"
            return Outcome(status="frequency collapse", time_s=self.t, where=where)
        if status == kernel.SLIPPED:
            where = f"line {self.grid.lines[at].name}"
            return Outcome(status="loss of synchronism", time_s=self.t, where=where)
        return Outcome(status="completed", time_s=self.t)


def _records(dtype: np.dtype, count: int, **fields: ArrayLike) -> np.ndarray:
    records = np.zeros(count, dtype)
    for name, values in fields.items():
        records[name] = values
    return records


def _area_records(grid: Grid, feedback: bool) -> np.ndarray:
    return _records(
        kernel.AREA,
        len(grid.areas),
        per_mass=1 / grid.mass,
        damping=grid.column("damping_mw_per_hz"),
        droop=grid.column("droop_mw_per_hz"),
        band=grid.column("deadband_hz"),
        **LagRates.of(grid)._asdict(),
        ramp=grid.column("ramp_mw_per_min") / 60,
        low=grid.column("min_mw"),
        high=grid.column("max_mw"),
        bias=grid.column("bias"),
        kp=grid.column("agc_kp") if feedback else 0,
        ki=grid.column("agc_ki_per_s") if feedback else 0,
    )


def _line_records(grid: Grid) -> np.ndarray:
    return _records(
        kernel.LINE,
        len(grid.lines),
        start=grid.incidence.argmax(axis=1),
        end=grid.incidence.argmin(axis=1),
        stiffness=[line.mw_per_rad for line in grid.lines],
        limit=[line.limit_mw or 0 for line in grid.lines],
        per_limit=[1 / (line.limit_mw or math.inf) for line in grid.lines],
    )


def _is_gentle(injection: Signal, imbalance: Array) -> bool:
    """Whether it starts in balance, and then changes slowly and without a jump."""
    terms = injection.coefficients
    jumps = (-1.0) ** np.arange(terms.shape[1]) @ terms[1:] - terms[:-1].sum(axis=1)
    largest = max(np.abs(imbalance).max(), np.abs(jumps).max(initial=0))
    return injection.segment_s >= _GENTLE_S and bool(largest <= 1e-7 * np.abs(terms[:, 0]).max())


def _for_horner(signal: Signal) -> Array:
    """Coefficients as (segments, channels, falling powers), less those too small to matter."""
    sizes = np.abs(signal.coefficients).max(axis=0).max(axis=1)
    degree = np.flatnonzero(sizes > 1e-9 * sizes.max()).max(initial=0)
    return np.array(signal.coefficients[:, degree::-1].swapaxes(1, 2), dtype=float, order="C")


def _rest_angles(grid: Grid, exports: Array) -> tuple[Array, int | None]:
    """The angles that carry these exports, and the line that is overloaded if there are none."""
    theta, incidence = np.zeros(len(exports)), grid.incidence
    stiffness = np.array([line.mw_per_rad for line in grid.lines])
    limit = np.array([line.limit_mw or 1e30 for line in grid.lines])
    for _ in range(50):
        angle = stiffness * (incidence @ theta) / limit
        error = exports - incidence.T @ (limit * np.sin(angle))
        if np.abs(error).max() <= 1e-12 * np.abs(exports).max():
            break
        if np.abs(angle).max(initial=0) > np.pi / 2:
            return np.zeros(len(exports)), int(np.abs(angle).argmax())
        jacobian = incidence.T * (stiffness * np.cos(angle)) @ incidence
        theta[1:] += np.linalg.solve(jacobian[1:, 1:], error[1:])
    return theta, None
