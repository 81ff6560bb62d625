"""The classical output regulator (Theorem 2), which holds ω at zero."""

import numpy as np

from exogrid.control.plants.paper._linear import LinearLoop
from exogrid.control.regulators._feedforward import classical_feedforward, sinusoid_gain
from exogrid.control.regulators._regulator import ControlLaw, Regulator
from exogrid.control.regulators._solution import Evidence, pde_residual
from exogrid.control.regulators._tones import Tones
from exogrid.core.signals import Spectrum


def design_classical(loop: LinearLoop, tones: Tones) -> tuple[ControlLaw, Evidence]:
    """θ and V stay at the operating point, ω = 0, Pc(d) = P̄c − (Γd − P̄d), and δ(d) follows Pc."""
    gain = sinusoid_gain(loop, tones, classical_feedforward)
    law = ControlLaw(gain=gain.tolist(), wind="classical")

    variation = Spectrum.sum(tones.design_variation)
    solution = classical_solution(loop, variation)
    error = solution.amplitude @ loop.c_e.T + variation.amplitude @ loop.d_p.T
    penalty = float(np.sum(np.abs(error) ** 2) / 2)
    return law, Evidence(
        pde_residual=pde_residual(Regulator("classical", law, loop, tones), solution),
        penalty=penalty,
        penalty_history=(penalty,),
        stopped="closed form",
    )


def classical_solution(loop: LinearLoop, variation: Spectrum) -> Spectrum:
    """x(d) − x̄, for the lines of Γd − P̄d."""
    plant, (nu, p) = loop.plant, variation
    lag = 1j * nu[..., None, None] * np.diag(plant.tau_delta) + plant.consensus
    state = np.zeros((*nu.shape, plant.size), dtype=complex)
    state[..., plant.generation] = -p
    state[..., plant.delta] = np.linalg.solve(lag, -p[..., None])[..., 0]
    return Spectrum(nu, state)
