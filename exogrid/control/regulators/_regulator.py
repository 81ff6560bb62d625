"""The one form that all controllers take:

    u = δ − k ω + v(d) + C η,    η' = A η + B ω
    v(d) = K d + (a Fourier series along each wind orbit) + Re Σ_k c_k z(d)^k

The paper's u(d) + Kx (x − x(d)) is this with v = u(d) − δ(d), because Kx picks out δ. Only the
controllers named `+feedback` have a k, and `yesterday` takes its v from the data in place of d.
"""

from dataclasses import dataclass
from typing import Final, Literal, Protocol, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from exogrid.control.plants.paper._linear import LinearLoop
from exogrid.control.regulators._feedforward import classical_feedforward, optimal_feedforward
from exogrid.control.regulators._tones import Tones, fundamentals
from exogrid.control.regulators._yesterday import Yesterday
from exogrid.core.aliases import Array
from exogrid.core.errors import InputError
from exogrid.core.files import Record
from exogrid.core.signals import Spectrum

ControllerName: TypeAlias = Literal[
    "consensus",
    "classical",
    "approximate",
    "linearised",
    "internal-model",
    "consensus+feedback",
    "yesterday",
    "yesterday+feedback",
    "classical+feedback",
    "approximate+feedback",
]
NAMES: tuple[ControllerName, ...] = get_args(ControllerName)
DEFAULT_CONTROLLERS: Final = ("consensus", "classical", "approximate")
CONTROLLERS: Final = (*DEFAULT_CONTROLLERS, "linearised", "internal-model")  # those of the paper
_OTHER_RIVALS: Final = ("consensus+feedback", "yesterday", "yesterday+feedback")
RIVALS = ("consensus", *_OTHER_RIVALS)  # which use no fitted model
DEFAULT_COMPARISONS: Final = (*_OTHER_RIVALS, "approximate+feedback")
Matrix: TypeAlias = tuple[tuple[float, ...], ...]
_WIND_LAWS = {"classical": classical_feedforward, "optimal": optimal_feedforward}


class Correction(Record):
    """What Algorithm 1 adds to its linear start: Re Σ_k c_k Π_f z_f^k_f.

    z_f is tone f's phasor of injections projected on its value at d0, so it is e^(iνt) on the
    design orbit. A negative power means the conjugate. Off that orbit |z| is capped at 1: the
    polynomial was fitted there, and must not be extrapolated.
    """

    powers: tuple[tuple[int, ...], ...]  # (terms, tones)
    real: Matrix  # (terms, areas)
    imag: Matrix


class Feedback(Record):
    """The internal model's A, B and C."""

    a: Matrix
    b: Matrix
    c: Matrix


class ControlLaw(Record):
    """The stored form of a controller. A part that is None is zero."""

    gain: Matrix | None = None  # K. It acts on a wind block's y − (1, 1).
    wind: Literal["classical", "optimal"] | None = None  # H(ν) for the harmonics of wind orbits
    correction: Correction | None = None
    feedback: Feedback | None = None
    frequency_gain: float | None = None  # k, in p.u. per rad/s
    yesterday: Yesterday | None = None


class Controller(Protocol):
    """A controller of the paper's plant: u = v(d) + C η + D x, with η' = A η + B x."""

    @property
    def loop(self) -> LinearLoop:
        """The plant and the operating point that it was designed for."""

    def spectrum(self, states: Array) -> Spectrum:
        """v(d(t)) as the exosystem runs on from each row of `states`."""

    def state_feedback(self) -> tuple[Array, Array, Array, Array]:
        """A, B, C and D, where x is the plant's whole state."""


@dataclass(frozen=True)
class Regulator:
    """One controller of the paper's plant, as a `Design` gives it.

    `regulator(x, d)` is the input u, in p.u., shape (areas,), for the plant's state x and the
    exosystem's state d. A controller with a state of its own takes that as a third argument.

    Attributes:
        name: Such as "classical".
        law: Its coefficients.
        loop: The linearised plant that it was designed for.
        tones: The exosystem's oscillations, of which its feedforward is a function.
    """

    name: str
    law: ControlLaw
    loop: LinearLoop
    tones: Tones

    def __call__(self, x: ArrayLike, d: ArrayLike, eta: ArrayLike | None = None) -> Array:
        """u for the plant state x, the exosystem state d and the internal model's state η."""
        plant, x = self.loop.plant, np.asarray(x, dtype=float)
        if x.shape[-1:] != (plant.size,):
            raise InputError(f"x must hold {plant.size} states (θ, ω, V, Pc, δ), not {x.shape}.")
        damping = (self.law.frequency_gain or 0.0) * x[..., plant.omega]
        u = x[..., plant.delta] - damping + self.v(d)
        if self.law.feedback is None:
            return u
        if eta is None:
            raise InputError("The internal-model controller has a state of its own. Pass eta.")
        return u + np.asarray(eta) @ np.transpose(self.law.feedback.c)

    def v(self, d: ArrayLike) -> Array:
        """The feedforward, in p.u., one an area, for one state `d` or for states in rows."""
        states, size = np.asarray(d, dtype=float), self.tones.gamma.shape[1]
        if states.shape[-1:] != (size,):
            raise InputError(f"d must hold {size} exosystem states, not {states.shape}.")
        values = self.spectrum(states.reshape(-1, size)).amplitude.sum(axis=1).real
        return values.reshape(*states.shape[:-1], -1)

    def feedback_matrices(self) -> tuple[Array, Array, Array]:
        """A, B and C of its internal model, with no rows if the controller has no state."""
        n, feedback = self.loop.plant.n, self.law.feedback
        if feedback is None:
            return np.zeros((0, 0)), np.zeros((0, n)), np.zeros((n, 0))
        return np.array(feedback.a), np.array(feedback.b), np.array(feedback.c)

    def state_feedback(self) -> tuple[Array, Array, Array, Array]:
        """A, B, C and D of its feedback from the plant's state x: η' = Aη + Bx, u = Cη + Dx + v."""
        plant, (a, b, c) = self.loop.plant, self.feedback_matrices()
        rows = np.eye(plant.size)
        omega, gain = rows[plant.omega], self.law.frequency_gain or 0.0
        return a, b @ omega, c, rows[plant.delta] - gain * omega

    def spectrum(self, states: Array) -> Spectrum:
        """The feedforward from each row of `states` on, as a sum of complex exponentials."""
        law, tones, n = self.law, self.tones, self.loop.plant.n
        if law.yesterday:
            raise InputError(
                f"The {self.name} controller follows data, and not d. Replay it with `evaluate`."
            )
        if law.gain is None:
            return Spectrum(np.zeros((len(states), 0)), np.zeros((len(states), 0, n), complex))
        gain, orbits = np.array(law.gain), tones.orbits(states)
        variation = tones.variation(states, orbits)
        parts = [tones.sinusoids(states, gain)]
        for orbit, (nu, p), (_, at) in zip(orbits, variation[1:], tones.wind, strict=True):
            if law.wind:
                v = _WIND_LAWS[law.wind](self.loop, nu.ravel(), p.reshape(-1, n, 1))
                parts.append(Spectrum(nu, v.reshape(p.shape)))
            else:
                centred = orbit.amplitude - (orbit.nu == 0)[..., None]
                parts.append(Spectrum(orbit.nu, centred @ gain[:, at].T))
        if law.correction is not None:
            parts.append(self._correction(law.correction, fundamentals(variation)))
        return Spectrum.sum(parts)

    def _correction(self, correction: Correction, now: Spectrum) -> Spectrum:
        design = fundamentals(self.tones.design_variation).amplitude[0]
        size = np.maximum(np.sum(np.abs(design) ** 2, axis=1), np.finfo(float).tiny)
        z = np.sum(now.amplitude * design.conj(), axis=2) / size
        powers = np.array(correction.powers)
        log_modulus = np.log(np.clip(np.abs(z), 1e-300, 1))
        monomials = np.exp(log_modulus @ np.abs(powers).T + 1j * np.angle(z) @ powers.T)
        c = np.array(correction.real) + 1j * np.array(correction.imag)
        return Spectrum(now.nu @ powers.T, monomials[..., None] * c)
