"""Scenarios 1 and 2: the controllers against the exosystem that they were designed for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from exogrid.control import CONTROLLERS, Evidence, design
from exogrid.evaluate import Trajectory, simulate
from exogrid.identify import Exosystem
from exogrid.workflows.reproduce import _exosystems as exosystems
from exogrid.workflows.reproduce._lab import REGULATORS, Lab
from exogrid.workflows.reproduce._records import FloorPoint

PAPER_TOLERANCE = 1e-7  # ε̄
FAR_FREQUENCIES = (0.05, 0.02, 0.09, 0.11)  # rad/s
NOISE_PU = 0.01
DURATION_S = 500.0  # long enough for the internal model, the slowest to settle
_FLOOR_AMPLITUDES = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 4.0)
_WITH_LINEARISED = (*REGULATORS, "linearised")


@dataclass(frozen=True)
class Setup:
    """One experiment. It starts at the equilibrium for the mean injection, unless told."""

    title: str
    exosystem: Callable[[], Exosystem]
    controllers: Sequence[str]
    duration: float = DURATION_S
    far: bool = False
    noise_pu: float = 0.0
    tolerance: float = PAPER_TOLERANCE
    steady_for: Callable[[], Exosystem] | None = None  # start at this one's equilibrium

    def trial(self, controller: str, seed: int) -> tuple[Trajectory, Evidence | None]:
        made = design(self.exosystem(), controllers=controller, tolerance=self.tolerance)
        origin = design(self.steady_for(), controllers="consensus") if self.steady_for else made
        x0 = origin.loop.state.copy()
        if self.far:
            x0[made.loop.plant.omega] = FAR_FREQUENCIES
        run = simulate(made[controller], self.duration, x0=x0, noise_pu=self.noise_pu, seed=seed)
        return run, next(iter(made.evidence.values()), None)


SETUPS = {
    "standard": Setup("Scenario 1", exosystems.scenario_1_exosystem, CONTROLLERS),
    "far": Setup("Far start", exosystems.scenario_1_exosystem, _WITH_LINEARISED, far=True),
    "linear": Setup(
        "Linear exosystem, far start", exosystems.linear_exosystem, CONTROLLERS, far=True
    ),
    "proportional": Setup(
        "Variation ∝ Q⁻¹1", exosystems.proportional_exosystem, ("consensus", "approximate")
    ),
    "constant": Setup(
        "Constant injections",
        exosystems.constant_exosystem,
        ("approximate",),
        tolerance=0.0,
        steady_for=exosystems.scenario_1_exosystem,
    ),
    "literal-swing": Setup("A: same swing", exosystems.literal_same_swing, _WITH_LINEARISED),
    # Thousands of p.u. swing within a second, so a short run shows all that there is to see.
    "literal-orbit": Setup("B: same orbit", exosystems.literal_same_orbit, REGULATORS, 10.0),
    "literal-no-offset": Setup("C: no offset", exosystems.literal_no_offset, REGULATORS, 10.0),
    "unit-gain": Setup(
        "D: unit gain on y", lambda: exosystems.scenario_1_exosystem(1.0), _WITH_LINEARISED
    ),
    "noise": Setup("Scenario 2", exosystems.scenario_1_exosystem, REGULATORS, noise_pu=NOISE_PU),
}


def run_setup(name: str, seed: int) -> Lab:
    """Design and run each controller of one of `SETUPS`."""
    setup, lab = SETUPS[name], Lab()
    lab.run(name, setup.title, setup.duration, setup.controllers, lambda c: setup.trial(c, seed))
    return lab


def floor_by_amplitude() -> tuple[FloorPoint, ...]:
    """The least I that Algorithm 1 can reach, as the loads' variation grows."""
    points = []
    for amplitude in _FLOOR_AMPLITUDES:
        made = design(
            exosystems.linear_exosystem(amplitude), controllers="approximate", tolerance=0
        )
        points.append(FloorPoint(amplitude=amplitude, evidence=made.evidence["approximate"]))
    return tuple(points)
