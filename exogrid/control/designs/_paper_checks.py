"""The paper's assumptions and solvability conditions, measured on a network and an exosystem."""

import numpy as np

from exogrid.control.designs._base import Check
from exogrid.control.plants.paper._linear import LinearLoop
from exogrid.control.regulators._internal_model import closed_loop_poles
from exogrid.control.regulators._regulator import Regulator
from exogrid.control.regulators._tones import Tones
from exogrid.core.aliases import Array, ComplexArray
from exogrid.core.errors import InputError
from exogrid.core.signals import Spectrum
from exogrid.identify import ENERGY_LIMIT, wind_energy

_ZERO = 1e-9  # a rate that counts as zero, per second
_RESIDUAL_LIMIT = 1e-2  # p.u. or rad/s, per second


def require_stable(loop: LinearLoop) -> None:
    """Refuse a loop that is unstable under u = δ, naming the area that takes most part."""
    worst = int(loop.poles.real.argmax())
    if loop.poles[worst].real >= 0:
        plant = loop.plant
        part = np.abs(loop.modes[:, worst] * loop.modes_inverse[worst])[plant.n - 1 :]
        area = plant.network.names[int(part.reshape(4, -1).sum(axis=0).argmax())]
        raise InputError(
            f"The network is unstable under u = δ: it has the eigenvalue {loop.poles[worst]:.4g}, "
            f"mostly in area {area}. Raise that area's damping."
        )


def run_checks(loop: LinearLoop, tones: Tones) -> list[Check]:
    zeros = transmission_zeros(loop)
    on_axis = int(np.sum(np.abs(zeros.real) < _ZERO))
    slowest, fastest = loop.poles.real.max(), loop.poles.real.min()
    return [
        _steady_state(loop),
        _angles_and_voltages(loop),
        _exosystem(tones),
        _relative_degree(loop),
        Check(
            name="closed-loop eigenvalues",
            passed=slowest < 0,
            value=slowest,
            detail=f"Under u = δ the real parts run from {fastest:.6f} to {slowest:.6f} /s.",
        ),
        _non_resonance(zeros, tones),
        Check(
            name="Proposition 2",
            passed=on_axis == 0,
            required=False,
            value=on_axis,
            detail="The zero dynamics are hyperbolic."
            if on_axis == 0
            else f"The zero dynamics have {on_axis} eigenvalues on the imaginary axis, because "
            "ω = 0 holds the angles still. The test is only sufficient: a solution exists, as "
            "the classical regulator's PDE residual shows.",
        ),
    ]


def residual_check(name: str, residual: float) -> Check:
    return Check(
        name=f"PDE residual, {name}",
        passed=residual < _RESIDUAL_LIMIT,
        value=residual,
        detail=f"Put back into the regulator PDE, the solution leaves at most {residual:.1e} "
        f"against a limit of {_RESIDUAL_LIMIT:g}.",
    )


def feedback_check(regulator: Regulator) -> Check:
    gain = regulator.law.frequency_gain or 0.0
    slowest = closed_loop_poles(regulator.loop, *regulator.feedback_matrices(), gain).real.max()
    added = (
        "the internal model"
        if regulator.law.frequency_gain is None
        else f"a feedback gain of {gain:g}"
    )
    return Check(
        name=f"closed-loop eigenvalues, {regulator.name}",
        passed=slowest < 0,
        value=slowest,
        detail=f"With {added} the slowest real part is {slowest:.3g} /s.",
    )


def transmission_zeros(loop: LinearLoop) -> ComplexArray:
    """The zeros of u → ω: the eigenvalues of the dynamics of (θ, V, δ) with ω held at zero."""
    plant = loop.plant
    kept = np.r_[plant.theta, plant.voltage, plant.delta]
    pc_for_balance = -plant.tau_p[:, None] * loop.a[plant.omega][:, kept]
    dynamics = loop.a[np.ix_(kept, kept)] + loop.a[kept][:, plant.generation] @ pc_for_balance
    return np.linalg.eigvals(dynamics).astype(complex)


def _steady_state(loop: LinearLoop) -> Check:
    rate = loop.plant.derivative(loop.state, loop.state[loop.plant.delta], loop.injection)
    residual = np.abs(rate).max()
    return Check(
        name="Assumption 1",
        passed=residual < 1e-8,
        value=residual,
        detail=f"The steady state under optimal dispatch leaves a residual of {residual:.1e}.",
    )


def _angles_and_voltages(loop: LinearLoop) -> Check:
    """The paper's (14), as printed. The equilibrium solver also demands a minimum of the energy."""
    plant = loop.plant
    angle, v_from, v_to = plant.at_lines(loop.state[plant.electrical])

    def term(own: Array, other: Array) -> Array:
        return plant.b * (own + other * np.sin(angle) ** 2) / (own * np.cos(angle))

    margin = 1 / plant.chi - plant.b_self
    margin = margin + plant.starts @ term(v_from, v_to) + plant.ends @ term(v_to, v_from)
    widest = np.abs(angle).max(initial=0.0)
    return Check(
        name="Assumption 2",
        passed=widest < np.pi / 2 and margin.min() > 0,
        value=widest,
        detail=f"The widest line angle is {widest:.4f} rad against π/2, and the voltage "
        f"condition's least value is {margin.min():.1f} against 0.",
    )


def _exosystem(tones: Tones) -> Check:
    energy = max((wind_energy(block.state) for block, _ in tones.wind), default=0.0)
    wind = f"; the largest wind energy is {energy:.4f} against 1/4" if tones.wind else ""
    return Check(
        name="Assumption 3",
        passed=energy < ENERGY_LIMIT,
        value=energy,
        detail=f"Constants and rotations are neutrally stable by construction{wind}.",
    )


def _relative_degree(loop: LinearLoop) -> Check:
    omega = loop.c_e[: loop.plant.n]
    least = np.linalg.svd(omega @ loop.a @ loop.b_v, compute_uv=False).min()
    return Check(
        name="relative degree",
        passed=not (omega @ loop.b_v).any() and least > 0,
        value=least,
        detail=f"2 in every area: Lg h = 0, and Lg Lf h has least singular value {least:.4f}.",
    )


def _non_resonance(zeros: ComplexArray, tones: Tones) -> Check:
    nu = Spectrum.sum(tones.design_variation).nu[0]
    at_origin = int(np.sum(np.abs(zeros) < _ZERO))
    distance = np.abs(zeros - 1j * nu[:, None]).min() if nu.size else 0.0
    clear = (
        f"The nearest zero is {distance:.3g} /s from a frequency of the exosystem."
        if nu.size
        else "The exosystem is constant."
    )
    return Check(
        name="zeros of u → ω",
        passed=nu.size == 0 or distance > _ZERO,
        value=distance,
        detail=f"{at_origin} of {len(zeros)} zeros lie at s = 0, where the operating point "
        f"absorbs constants. {clear}",
    )
