"""The approximate-optimal regulator (Algorithm 1), which minimises

    I = the mean of ‖(ω, Pc − Pc_opt)‖² over the exosystem's orbits.

The paper integrates over a box of d and takes gradient steps. With dozens of states that box
cannot be gridded, so I is the mean over all phases of the tones at their fitted amplitudes, and
the steps are Gauss-Newton steps from the optimum of the linearised loop.

I has a floor: optimal dispatch moves line flows, and flows move only if ω ≠ 0.
"""

from typing import Literal

import numpy as np

from exogrid.control.plants.paper._equilibrium import OVERLOAD_REMEDY, most_stressed_line
from exogrid.control.plants.paper._linear import LinearLoop
from exogrid.control.regulators._feedforward import optimal_feedforward, sinusoid_gain
from exogrid.control.regulators._harmonic_balance import HarmonicBalance, Orbit
from exogrid.control.regulators._lattice import strongest_terms
from exogrid.control.regulators._regulator import ControlLaw, Correction, Regulator
from exogrid.control.regulators._solution import Evidence, pde_residual
from exogrid.control.regulators._tones import Tones, fundamentals
from exogrid.core.aliases import ComplexArray, IntArray
from exogrid.core.errors import InputError
from exogrid.core.signals import Spectrum

_MOST_STEPS = 30
_STALL = 1e-7  # the relative fall in I below which it has reached its floor


def design_approximate(
    loop: LinearLoop, tones: Tones, tolerance: float, most_terms: int
) -> tuple[ControlLaw, Evidence]:
    """Iterate until I ≤ `tolerance` (the paper's ε̄) or until I stops falling."""
    plant, variation = loop.plant, tones.design_variation
    nu, p = (array[0] for array in Spectrum.sum(variation))
    v = optimal_feedforward(loop, nu, p[..., None])[..., 0]
    x = loop.response(nu, v @ loop.b_v.T + p @ loop.b_p.T)

    # Products of lines fall off roughly as products of the angles that the lines swing through.
    swing = np.abs(x[:, plant.theta] @ plant.incidence[1:]).max(axis=1, initial=0.0)
    lines = _line_powers(variation)
    terms = strongest_terms(lines, np.minimum(2 * swing, 0.6), most_terms)
    term_nu = terms @ fundamentals(variation).nu[0]
    # A line too weak to be among the terms keeps its linear solution.
    is_line = (terms[:, None] == lines).all(axis=2).astype(float)
    weak = ~is_line.any(axis=0)
    weak_penalty = np.sum(np.abs(x[weak] @ loop.c_e.T + p[weak] @ loop.d_p.T) ** 2) / 2

    term_p, start = is_line @ p, is_line @ v
    balance = HarmonicBalance(loop, terms, term_nu, term_p)
    orbit = _orbit_in_range(balance, start, balance.linear_response(start))
    if orbit is None:
        line = most_stressed_line(plant, balance.electrical(balance.linear_response(start)))
        raise InputError(
            "The approximate regulator has no periodic orbit: optimal dispatch of this variation "
            f"would take line {line} past its limit.",
            f"{OVERLOAD_REMEDY} The classical regulator moves no flows: "
            "`controllers=consensus,classical` designs it alone.",
        )
    orbit, history, stopped = _descend(balance, orbit, tolerance - weak_penalty)

    change = (orbit.v - start)[balance.free]
    correction = Correction(
        powers=terms[balance.free].tolist(), real=change.real.tolist(), imag=change.imag.tolist()
    )
    law = ControlLaw(
        gain=sinusoid_gain(loop, tones, optimal_feedforward).tolist(),
        wind="optimal",
        correction=correction if change.any() else None,
    )
    drive = orbit.v @ loop.b_v.T + term_p @ loop.b_p.T + orbit.remainder @ loop.b_n.T
    state = Spectrum(
        np.concatenate([term_nu, nu[weak]])[None],
        np.vstack([loop.response(term_nu, drive), x[weak]])[None],
    )
    return law, Evidence(
        pde_residual=pde_residual(Regulator("approximate", law, loop, tones), state),
        penalty=history[-1] + weak_penalty,
        penalty_history=[penalty + weak_penalty for penalty in history],
        stopped=stopped,
    )


def _descend(
    balance: HarmonicBalance, orbit: Orbit, tolerance: float
) -> tuple[Orbit, list[float], Literal["tolerance", "floor", "iterations"]]:
    history = [orbit.penalty]
    while orbit.penalty > tolerance:
        if len(history) > _MOST_STEPS:
            return orbit, history, "iterations"
        v_step, y_step = balance.gauss_newton_step(orbit)
        for length in (1, 0.5, 0.25, 0.125):
            trial = _orbit_in_range(balance, orbit.v + length * v_step, orbit.y + length * y_step)
            if trial is not None and trial.penalty < orbit.penalty:
                orbit = trial
                history.append(orbit.penalty)
                break
        else:
            return orbit, history, "floor"
        if orbit.penalty > max(tolerance, (1 - _STALL) * history[-2]):
            return orbit, history, "floor"
    return orbit, history, "tolerance"


def _orbit_in_range(balance: HarmonicBalance, v: ComplexArray, guess: ComplexArray) -> Orbit | None:
    """The orbit under v, if it keeps every line angle within ±π/2 and every voltage positive."""
    orbit = balance.solve(v, guess)
    if orbit is None:
        return None
    angle, v_from, v_to = balance.loop.plant.at_lines(balance.electrical(orbit.y))
    return orbit if np.all((np.abs(angle) < np.pi / 2) & (v_from > 0) & (v_to > 0)) else None


def _line_powers(variation: list[Spectrum]) -> IntArray:
    """Each line's harmonic number, in the column of its tone."""
    counts = [1] * variation[0].nu.shape[1] + [wind.nu.shape[1] for wind in variation[1:]]
    powers = np.zeros((sum(counts), len(counts)), dtype=np.int64)
    tone = np.repeat(np.arange(len(counts)), counts)
    powers[np.arange(len(tone)), tone] = [m for count in counts for m in range(1, count + 1)]
    return powers
