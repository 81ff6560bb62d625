"""The linear feedforward laws: v = Re H(ν) p for an injection that varies as Re p e^(iνt)."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from exogrid.control.plants.paper._linear import LinearLoop
from exogrid.control.regulators._tones import Tones
from exogrid.core.aliases import Array, ComplexArray

# (loop, ν of shape (k,), p of shape (k, n, columns)) -> H(ν) p
LinearLaw: TypeAlias = Callable[[LinearLoop, Array, ComplexArray], ComplexArray]


def classical_feedforward(loop: LinearLoop, nu: Array, p: ComplexArray) -> ComplexArray:
    """Theorem 2: H(ν) = (iν τδ + M)⁻¹ − (I + iν τc), exact on the nonlinear plant.

    Each area's generation cancels its own variation, Pc = −p, so flows, angles and voltages stay
    at the operating point. Then u = Pc + τc Pc', and δ solves the one PDE that is left, which is
    linear. The paper lets θ follow Pc here, but ω = 0 forces θ' = 0.
    """
    plant, s = loop.plant, 1j * nu[:, None, None]
    delta = np.linalg.solve(s * np.diag(plant.tau_delta) + plant.consensus, -p)
    return -(1 + s * plant.tau_c[:, None]) * p - delta


def optimal_feedforward(loop: LinearLoop, nu: Array, p: ComplexArray) -> ComplexArray:
    """The v that minimises ‖(ω, Pc − Pc_opt)‖² on the linearised loop: Algorithm 1's start."""
    v = np.empty(p.shape, dtype=complex)
    inputs = np.hstack([loop.b_v, loop.b_p])
    for start in range(0, len(nu), 64):  # in batches, to bound memory on large networks
        at = slice(start, start + 64)
        from_v, from_p = np.split(loop.transfer(nu[at], loop.c_e, inputs), 2, axis=2)
        adjoint = from_v.conj().mT
        v[at] = -np.linalg.solve(adjoint @ from_v, adjoint @ ((from_p + loop.d_p) @ p[at]))
    return v


def sinusoid_gain(loop: LinearLoop, tones: Tones, law: LinearLaw) -> Array:
    """K, shape (areas, states), with v = K d on the sinusoid blocks.

    Rotation blocks decouple the Sylvester equation into one complex solve a frequency.
    """
    n = loop.plant.n
    h = law(loop, tones.frequencies, np.tile(np.eye(n) + 0j, (len(tones.frequencies), 1, 1)))
    gain = np.zeros_like(tones.gamma)
    for first, tone, turn in zip(tones.first, tones.tone, tones.turn, strict=True):
        column = h[tone] @ tones.gamma[:, first]
        gain[:, first], gain[:, first + 1] = column.real, -turn * column.imag
    return gain


def linearised_gain(loop: LinearLoop, tones: Tones) -> Array:
    """K of the classical design with each wind block taken for a rotation about y = (1, 1)."""
    gain = sinusoid_gain(loop, tones, classical_feedforward)
    for block, at in tones.wind:
        p = tones.gamma[None, :, at.start, None].astype(complex)
        column = classical_feedforward(loop, np.array([-block.rate]), p)[0, :, 0]
        gain[:, at] = np.column_stack([column.real, -column.imag])
    return gain
