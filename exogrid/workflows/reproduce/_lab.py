"""Collect experiments: the trajectories for the figures, and the numbers for the verdicts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from exogrid.control import Evidence
from exogrid.core.aliases import Array
from exogrid.core.errors import InputError
from exogrid.evaluate import Trajectory, rms, time_weights
from exogrid.workflows.reproduce._records import Experiment, Measures, Run

REGULATORS = ("classical", "approximate")  # the two that the paper proposes
WINDOWS = 5  # the final window is the last of this many equal parts of a run

Attempt = Callable[[str], tuple[Trajectory, Evidence | None]]


@dataclass
class Lab:
    """Experiments by name, and their trajectories by name and controller."""

    experiments: dict[str, Experiment] = field(default_factory=dict)
    trajectories: dict[str, dict[str, Trajectory]] = field(default_factory=dict)

    def run(
        self, name: str, title: str, duration: float, controllers: Sequence[str], attempt: Attempt
    ) -> None:
        """Call `attempt` for each controller. A refused design is a result like any other."""
        runs, self.trajectories[name] = {}, {}
        for controller in controllers:
            try:
                trajectory, evidence = attempt(controller)
            except InputError as error:
                runs[controller] = Run(refused=error.cause)  # its remedy is for other commands
                continue
            self.trajectories[name][controller] = trajectory
            runs[controller] = Run(
                evidence=evidence, outcome=trajectory.outcome, measures=measure(trajectory)
            )
        self.experiments[name] = Experiment(
            title=title, duration_s=duration, window_s=duration / WINDOWS, runs=runs
        )

    def __or__(self, other: "Lab") -> "Lab":
        return Lab(self.experiments | other.experiments, self.trajectories | other.trajectories)


def error_norm(run: Trajectory) -> Array:
    """‖e‖ = ‖(ω, Pc − Pc_opt)‖, the paper's equation (27), at each sample."""
    return np.linalg.norm(np.hstack([run.omega, run.dispatch_error]), axis=1)


def measure(run: Trajectory) -> Measures:
    """A run that stopped early has no final values."""
    t, freq, dispatch = run.t, np.abs(run.omega), np.abs(run.dispatch_error)
    whole = Measures(
        freq_peak_rad_s=freq.max(),
        freq_rms_rad_s=rms(time_weights(t), freq),
        dispatch_rms_pu=rms(time_weights(t), dispatch),
        voltage_min_pu=run.voltage.min(),
        voltage_max_pu=run.voltage.max(),
    )
    if not run.outcome.completed:
        return whole
    error, window = error_norm(run), t[-1] / WINDOWS
    final = t >= t[-1] - window
    before = (t >= t[-1] - 2 * window) & ~final

    def growth(values: Array) -> float | None:
        return values[final].max() / values[before].max() if values[before].any() else None

    def error_from(start: float) -> float | None:
        return error[t >= start].max() if t[-1] >= start else None

    return Measures(
        **whole.model_dump(exclude_none=True),
        voltage_change=np.abs(run.voltage / run.voltage[0] - 1).max(),
        freq_final_rad_s=freq[final].max(),
        freq_ripple_rad_s=np.ptp(run.omega[final], axis=0).max() / 2,
        freq_growth=growth(freq),
        dispatch_final_pu=dispatch[final].max(),
        dispatch_growth=growth(dispatch),
        error_final=error[final].max(),
        error_final_rms=rms(time_weights(t[final]), error[final, None]),
        error_from_16_s=error_from(16),
        error_from_100_s=error_from(100),
    )
