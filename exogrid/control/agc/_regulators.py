"""The classical and approximate regulators of a physical grid.

With no limit active the plant is linear, and along its orbit any exosystem, a wind oscillator too,
is a sum of lines p exp(iνt). So the regulator equations are solved one frequency at a time.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from exogrid.control.plants.grid._grid import Grid
from exogrid.control.plants.grid._linear import GridLoop, hold_response, turbine_response
from exogrid.control.regulators._regulator import Matrix
from exogrid.control.regulators._tones import Tones
from exogrid.core.aliases import Array, ComplexArray
from exogrid.core.files import Record
from exogrid.core.signals import Spectrum


class Harmonics(Record):
    """For each harmonic of one wind block's first state, from 0 on, a complex factor an area."""

    real: Matrix
    imag: Matrix


class Feedforward(Record):
    """offset + gain d + Re Σ factor × harmonic, in MW. `gain` is zero for wind blocks' states."""

    offset: tuple[float, ...]
    gain: Matrix
    wind: tuple[Harmonics, ...] = ()

    def spectrum(self, tones: Tones, states: Array) -> Spectrum:
        """Its course from each of `states`."""
        gain = np.array(self.gain)
        waves = tones.sinusoids(states, gain)
        level = self.offset + states @ gain.T - waves.amplitude.sum(axis=1).real
        parts = [waves, Spectrum(np.zeros((len(states), 1)), level[:, None] + 0j)]
        for orbit, own in zip(tones.orbits(states), self.wind, strict=True):
            count = min(orbit.nu.shape[1], len(own.real))
            factors = (np.array(own.real) + 1j * np.array(own.imag))[:count]
            parts.append(Spectrum(orbit.nu[:, :count], orbit.amplitude[:, :count, :1] * factors))
        return Spectrum.sum(parts)

    def fits(self, tones: Tones) -> bool:
        n, states = tones.gamma.shape
        rows = [row for own in self.wind for row in (*own.real, *own.imag)]
        return (
            [len(row) for row in self.gain] == [states] * n
            and {len(row) for row in (self.offset, *rows)} == {n}
            and len(self.wind) == len(tones.wind)
            and all(len(own.real) == len(own.imag) > 0 for own in self.wind)
        )


class GridLaw(Record):
    """A regulator's base point and schedule as functions of d, and the errors that it leaves.

    The errors are RMS over areas and time, with no mismatch, and without the ripple of sampling.
    They come from putting the law back into the plant's state equations.
    """

    base_point: Feedforward
    schedule: Feedforward
    ace_rms_mw: float  # the residual of the regulator equations
    freq_rms_mhz: float
    dispatch_rms_mw: float


class _Response(NamedTuple):
    """From a line of Γd to the same line of each signal, as (lines, areas, areas)."""

    base_point: ComplexArray
    schedule: ComplexArray


def design_classical(grid: Grid, tones: Tones) -> GridLaw:
    """Theorem 2. If Pm = −Γd then f, the exports and ACE stay at zero, and droop and AGC idle.

    The base point is that Pm through the inverse of the lags, the hold and the delay.
    """
    unit = np.eye(len(grid.areas))

    def response(nu: Array) -> _Response:
        lags = turbine_response(grid, nu) * hold_response(grid, nu)[:, None]
        return _Response(-unit / lags[:, :, None], np.zeros((len(nu), *unit.shape), complex))

    return _law(grid, tones, response, np.zeros(len(unit)))


def design_approximate(grid: Grid, tones: Tones) -> GridLaw:
    """Algorithm 1: the least mean of ‖B f‖² + ‖Pm − Pm_opt‖², where B turns Hz into MW.

    The plant is linear, so one least-squares step reaches the minimum. That is not zero, since the
    optimal dispatch moves the exports, and angles move only while frequencies differ. The schedule
    is the planned export plus B times the planned frequency, so that AGC does not undo the plan.
    """
    (share, offset), unit = grid.optimal_dispatch(), np.eye(len(grid.areas))
    bias, droop = grid.column("bias")[:, None], grid.column("droop_mw_per_hz")[:, None]
    optimal_export = unit - share[:, None]

    def response(nu: Array) -> _Response:
        s = 1j * np.where(nu == 0, 1, nu)[:, None, None]
        own = s * grid.mass[:, None] + grid.column("damping_mw_per_hz")[:, None]
        to_f = np.linalg.inv(own * unit + 2 * np.pi * grid.laplacian / s) * (nu != 0)[:, None, None]
        weight = (bias * to_f).conj().swapaxes(1, 2) @ (bias * to_f)
        surplus = np.linalg.solve(unit + weight, optimal_export[None])  # Pm + Γd
        f = to_f @ surplus
        set_point = (surplus - unit) / turbine_response(grid, nu)[:, :, None] + droop * f
        return _Response(
            set_point / hold_response(grid, nu)[:, None, None], surplus + (bias - own) * f
        )

    return _law(grid, tones, response, offset)


def _law(
    grid: Grid, tones: Tones, response: Callable[[Array], _Response], offset: Array
) -> GridLaw:
    exosystem, gamma = tones.exosystem, tones.gamma
    linear = [(block, at.start) for block, at in exosystem.slices() if block.kind != "wind"]
    rates, which = np.unique([block.rate for block, _ in linear], return_inverse=True)
    harmonics = [block.series(block.state)[0] for block, _ in tones.wind]

    def feedforward(at_rates: ComplexArray, *at_harmonics: ComplexArray) -> Feedforward:
        gain = np.zeros_like(gamma)
        for (block, first), k in zip(linear, which, strict=True):
            column = at_rates[k] @ gamma[:, first]
            gain[:, first] = column.real
            if block.kind == "sinusoid":  # its states are the two parts of one phasor
                gain[:, first + 1] = -column.imag
        pairs = zip(at_harmonics, tones.wind, strict=True)
        factors = (own @ gamma[:, at.start] for own, (_, at) in pairs)
        wind = [Harmonics(real=own.real.tolist(), imag=own.imag.tolist()) for own in factors]
        return Feedforward(offset=offset.tolist(), gain=gain.tolist(), wind=wind)

    responses = [response(nu) for nu in (rates, *harmonics)]
    base_point = feedforward(*(one.base_point for one in responses))
    schedule = feedforward(*(one.schedule for one in responses))
    return _with_errors(grid, tones, base_point, schedule)


def _with_errors(
    grid: Grid, tones: Tones, base_point: Feedforward, schedule: Feedforward
) -> GridLaw:
    d0, loop = tones.exosystem.d0[None], GridLoop(grid)
    nu, command = _lines(base_point.spectrum(tones, d0))
    _, planned = _lines(schedule.spectrum(tones, d0))
    _, p = _lines(tones.injection(d0))
    r, s = command * hold_response(grid, nu)[:, None], 1j * nu[:, None, None]
    drive = r @ loop.b_set_point.T + p @ loop.b_injection.T
    x = np.linalg.solve(s * np.eye(len(loop.a)) - loop.a, drive[..., None])[..., 0]
    f = x @ loop.c_frequency.T
    generation = turbine_response(grid, nu) * (r - grid.column("droop_mw_per_hz") * f)
    share, _ = grid.optimal_dispatch()

    def rms(error: ComplexArray) -> float:
        return float(np.sqrt(np.sum(np.abs(error) ** 2) / (2 * len(grid.areas))))

    return GridLaw(
        base_point=base_point,
        schedule=schedule,
        ace_rms_mw=rms(x @ loop.c_ace.T - planned),
        freq_rms_mhz=rms(1000 * f),
        dispatch_rms_mw=rms(generation + np.outer(p.sum(axis=1), share)),
    )


def _lines(spectrum: Spectrum) -> tuple[Array, ComplexArray]:
    """The first signal's lines, less the constant."""
    moving = spectrum.nu[0] > 0
    return spectrum.nu[0, moving], spectrum.amplitude[0, moving]
