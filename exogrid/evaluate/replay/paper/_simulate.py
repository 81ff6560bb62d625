"""Run the nonlinear closed loop."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from exogrid.control import Controller, LinearLoop, Plant, Regulator, equilibrium
from exogrid.core.aliases import Array
from exogrid.core.errors import ExogridError, InputError
from exogrid.core.signals import Signal, pieces_needed
from exogrid.core.simulation import Outcome
from exogrid.evaluate.replay.paper import _kernel

_AS_THEY_ARE = ("psi", "e_f", "chi", "consensus", "consensus_offset", "line_from", "line_to")
_TOLERANCE = 1e-8
_STIFF_SPAN = 40.0  # in units of the fastest mode: about where the two methods cost the same


@dataclass(frozen=True)
class Trajectory:
    """The samples of one run on the paper's plant.

    Attributes:
        plant: The plant's equations.
        t: The times, in simulated seconds, shape (samples,).
        x: The plant's states and then any of the controller, shape (samples, states).
        outcome: How the run ended.
        steps: How many steps the integrator took.
    """

    plant: Plant
    t: Array
    x: Array
    outcome: Outcome
    steps: int
    _injection: Signal
    _feedforward: Signal
    _feedback_gain: Array

    @property
    def omega(self) -> Array:
        """The frequency deviation, in rad/s, shape (samples, areas)."""
        return self.x[:, self.plant.omega]

    @property
    def voltage(self) -> Array:
        """The voltage, in p.u., shape (samples, areas)."""
        return self.x[:, self.plant.voltage]

    @property
    def generation(self) -> Array:
        """The controlled generation, in p.u., shape (samples, areas)."""
        return self.x[:, self.plant.generation]

    @cached_property
    def injection(self) -> Array:
        """The net injection that really acts, in p.u., shape (samples, areas)."""
        return self._injection(self.t)

    @property
    def dispatch_error(self) -> Array:
        """Generation less the cheapest dispatch, in p.u., shape (samples, areas)."""
        return self.generation - self.plant.optimal_dispatch(self.injection)

    @property
    def control(self) -> Array:
        """The controller's output u, in p.u., shape (samples, areas)."""
        return self._feedforward(self.t) + self.x @ self._feedback_gain.T


def simulate(
    regulator: Regulator,
    duration: float,
    *,
    x0: ArrayLike | None = None,
    sample_s: float = 0.05,
    noise_pu: float = 0.0,
    seed: int = 0,
    tolerance: float = 1e-10,
) -> Trajectory:
    """Run a controller of the paper's plant against its own exosystem, so that the model is exact.

    Args:
        regulator: Such as `design["classical"]`.
        duration: How long to run, in simulated seconds.
        x0: The plant's first state, in the order of `Plant.state_names`. By default the operating
            point.
        sample_s: The time between samples.
        noise_pu: The standard deviation of white noise on the measured generation, drawn at each
            sample.
        seed: The same seed gives the same noise.
        tolerance: The error that the integrator allows itself in a step.

    Returns:
        The samples, and how the run ended.
    """
    plant, d0 = regulator.loop.plant, regulator.tones.exosystem.d0[None]
    start = regulator.loop.state if x0 is None else np.asarray(x0, dtype=float)
    if start.shape != (plant.size,) or not np.isfinite(start).all():
        raise InputError(f"x0 must hold {plant.size} finite states (θ, ω, V, Pc, δ).")
    if not (0 < sample_s <= duration < 1e7 * sample_s and tolerance > 0 and noise_pu >= 0):
        raise InputError(
            "The duration must be from 1 to 10 million times sample_s, which must be positive, as "
            "must the tolerance. noise_pu must not be negative."
        )
    spectra = [regulator.tones.injection(d0), regulator.spectrum(d0)]
    pieces = pieces_needed(spectra, duration)
    injection, v = (Signal.from_spectrum(spectrum, duration, pieces) for spectrum in spectra)
    t = np.linspace(0, duration, round(duration / sample_s) + 1)
    noise = np.random.default_rng(seed).normal(0, noise_pu, (len(t), plant.n))
    return run_loop(regulator, injection, v, t, start=start, noise=noise, tolerance=tolerance)


def run_loop(
    regulator: Controller,
    injection: Signal,
    v: Signal,
    t: Array,
    *,
    plant: Plant | None = None,
    start: Array | None = None,
    noise: Array | None = None,
    tolerance: float = _TOLERANCE,
) -> Trajectory:
    """Integrate from `start`, by default the equilibrium for the injection at t = 0.

    `plant` replaces the one that the regulator was designed for.
    """
    plant = plant or regulator.loop.plant
    a, b, c, d = regulator.state_feedback()
    if start is None:
        start = equilibrium(plant, injection(0.0)[0])
    feedback = np.hstack([d, c])
    system = _kernel.System(
        command=_kernel.Sparse.of(feedback),
        eta_rate=_kernel.Sparse.of(np.hstack([b, a])),
        per_tau_p=1 / plant.tau_p,
        per_tau_v=1 / plant.tau_v,
        voltage_decay=1 - plant.chi * plant.b_self,
        per_tau_c=1 / plant.tau_c,
        per_xi=1 / plant.xi,
        per_tau_delta=1 / plant.tau_delta,
        susceptance=plant.b,
        **{name: getattr(plant, name) for name in _AS_THEY_ARE},
    )
    noise = np.zeros((len(t), plant.n)) if noise is None else noise
    start = np.concatenate([start, np.zeros(len(a))])
    x, reached, code, place, steps = _integrate(
        regulator.loop, system, injection, v, noise, t, start, tolerance
    )
    status, where = "completed", None
    if code == _kernel.LOST_SYNCHRONISM:
        status, where = "loss of synchronism", f"line {plant.network.lines[place].name}"
    elif code == _kernel.VOLTAGE_COLLAPSE:
        status, where = "voltage collapse", f"area {plant.network.names[place]}"
    outcome = Outcome(status=status, time_s=reached, where=where)
    return Trajectory(plant, t[: len(x)], x, outcome, steps, injection, v, feedback)


def run_linear(loop: LinearLoop, injection: Signal, v: Signal, t: Array, start: Array) -> Array:
    """The states of the linearised loop under u = δ + v. All values are deviations."""
    none = np.zeros((0, 0))
    rates = _kernel.Sparse.of(np.hstack([loop.a, loop.b_p, loop.b_v]))
    system = _kernel.System(_kernel.Sparse.of(none), rates)
    states, *_ = _integrate(loop, system, injection, v, none, t, start, _TOLERANCE)
    return states


def _integrate(
    loop: LinearLoop,
    system: _kernel.System,
    injection: Signal,
    v: Signal,
    noise: Array,
    t: Array,
    start: Array,
    tolerance: float,
) -> tuple[Array, float, int, int, int]:
    stiff_above = _STIFF_SPAN / np.abs(loop.poles).max()
    inputs = np.concatenate([injection.coefficients, v.coefficients], axis=2)
    result = _kernel.integrate(system, inputs, v.segment_s, noise, t, start, tolerance, stiff_above)
    _, reached, code, *_ = result
    if code == _kernel.STALLED:
        raise ExogridError(
            f"The integrator stalled at t = {reached:.6g} s. Loosen the tolerance, or check the "
            "network's time constants."
        )
    return result
