"""The grid with no limit active and no deadband: its state-space model, and the loop under AGC."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from exogrid.control.plants.grid._grid import Grid
from exogrid.core.aliases import Array, ComplexArray
from exogrid.core.errors import InputError

MARGINAL = 1e-9  # a growth rate, per second, that counts as none
LONGEST_DELAY_S = 3600.0
_SHORTEST_LAG_S = 1e-4  # a shorter one changes no result, and would stall the integrator
_MOST_QUEUED = 200  # commands on their way in all areas, beyond which the delay is approximated


class LagRates(NamedTuple):
    """g' = governor (u − g), x' = turbine (g − x) and Pm = prompt g + (1 − prompt) x.

    Where `governor` is 0, g stands for u. Each field has shape (areas,).
    """

    governor: Array
    turbine: Array
    prompt: Array

    @classmethod
    def of(cls, grid: Grid) -> "LagRates":
        first, second = grid.column("governor_s"), grid.column("turbine_s")
        # The two lags commute, so a lone one goes second, where the lead has one to act on.
        lone = second < _SHORTEST_LAG_S
        lags = np.where(lone, [second, first], [first, second])
        governor, turbine = 1 / np.where(lags < _SHORTEST_LAG_S, np.inf, lags)
        return cls(governor, turbine, np.where(turbine > 0, grid.column("lead_s") * turbine, 1))


def state_space(grid: Grid) -> tuple[Array, Array]:
    """A and B for the states (θ, f, g, x) and the inputs (r, Pd), each of them one an area."""
    n, lags = len(grid.areas), LagRates.of(grid)
    theta, f, g, x, r, injection = np.eye(6 * n).reshape(6, n, -1)
    governor, turbine, prompt = (column[:, None] for column in lags)
    u = r - grid.column("droop_mw_per_hz")[:, None] * f
    valve = np.where(governor > 0, g, u)
    surplus = prompt * valve + (1 - prompt) * x + injection - grid.laplacian @ theta
    surplus -= grid.column("damping_mw_per_hz")[:, None] * f
    rates = np.vstack(
        [2 * np.pi * f, surplus / grid.mass[:, None], governor * (u - g), turbine * (valve - x)]
    )
    return rates[:, : 4 * n], rates[:, 4 * n :]


def turbine_response(grid: Grid, nu: Array) -> ComplexArray:
    """Pm over the governor's input at ν rad/s, shape (*ν, areas)."""
    s = 1j * nu[..., None]
    lags = (1 + s * grid.column("governor_s")) * (1 + s * grid.column("turbine_s"))
    return (1 + s * grid.column("lead_s")) / lags


def hold_response(grid: Grid, nu: Array) -> ComplexArray:
    """The part at ν rad/s of the set point, over a command at ν that is sampled, held and late."""
    cycle, delay = grid.agc.cycle_s, grid.agc.delay_s
    late = np.exp(-1j * nu * (delay + cycle / 2)).astype(complex)
    return late * np.sinc(nu * cycle / (2 * np.pi))


def held(a: Array, b: Array, seconds: float) -> tuple[Array, Array]:
    """Φ and Γ of x' = Ax + Bu over this time, with u held."""
    size = len(a)
    flow = expm(np.block([[a, b], [np.zeros((b.shape[1], size + b.shape[1]))]]) * seconds)
    return flow[:size, :size], flow[:size, size:]


class ClosedLoop(NamedTuple):
    """z⁺ = a z + b Pd from tick to tick, or z' = a z + b Pd if `cycle_s` is 0.

    z starts with the plant's states. `area` gives the area that each state belongs to.
    """

    a: Array
    b: Array
    cycle_s: float
    area: np.ndarray

    def rates(self, eigenvalues: np.ndarray) -> ComplexArray:
        """Eigenvalues of `a` as rates per second."""
        values = np.asarray(eigenvalues, complex)
        return np.log(values + 1e-300) / self.cycle_s if self.cycle_s else values

    @property
    def growth(self) -> float:
        """The largest real part of any mode, per second."""
        return float(self.rates(np.linalg.eigvals(self.a)).real.max())


class GridLoop:
    """A grid linearised at rest, in MW, Hz and seconds.

        x' = a x + b_set_point r + b_injection Pd

    r is the areas' set points and Pd their net injections. The states are the angles against the
    first area's, the frequencies, and the lags that are not zero. `c_frequency`, `c_export` and
    `c_ace` give those outputs, each of shape (areas, states).

    Args:
        grid: The physical grid.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid, n, lags = grid, len(grid.areas), LagRates.of(grid)
        a, b = state_space(grid)
        a[:n] -= a[0].copy()
        kept = np.concatenate([np.arange(n) > 0, [True] * n, lags.governor > 0, lags.turbine > 0])
        theta, f = np.eye(4 * n)[: 2 * n, kept].reshape(2, n, -1)
        self.a, self.area = a[np.ix_(kept, kept)], np.tile(np.arange(n), 4)[kept]
        self.b_set_point, self.b_injection = b[kept, :n], b[kept, n:]
        self.c_frequency, self.c_export = f, grid.laplacian @ theta
        self.c_ace = self.c_export + grid.column("bias")[:, None] * f

    @cached_property
    def primary_modes(self) -> ComplexArray:
        """The eigenvalues under droop alone, per second, slowest first. The swings are here."""
        return _slowest_first(np.linalg.eigvals(self.a))

    @cached_property
    def modes(self) -> ComplexArray:
        """The eigenvalues under AGC, per second, slowest first.

        Under sampled AGC they are ln(z)/cycle. A swing that is faster than half the rate of ticks
        then keeps its real part, but shows at an alias of its frequency.
        """
        loop = self.closed()
        values = np.linalg.eigvals(loop.a)
        return _slowest_first(loop.rates(values[np.abs(values) > 1e-9 * loop.cycle_s]))

    def closed(self, delay_s: float | None = None) -> ClosedLoop:
        """The loop under AGC, at the grid's own delay or at `delay_s`.

        It is exact for sampled AGC with a delay of up to 24 cycles (more if areas are few), and for
        continuous AGC with none. Otherwise the delay and the hold are Padé approximants.
        """
        cycle = self.grid.agc.cycle_s
        delay = self.grid.agc.delay_s if delay_s is None else delay_s
        if cycle and delay <= max(_MOST_QUEUED // len(self.grid.areas), 24) * cycle:
            return self._sampled(cycle, delay)
        return self._continuous(cycle, delay)

    def within(self, seconds: Array) -> tuple[Array, Array]:
        """The maps from the state of `closed` at a tick, and from a held Pd, to `seconds` later.

        Their shapes are (times, states, states) and (times, states, areas). No time may exceed a
        cycle.
        """
        loop, delay = self.closed(), self.grid.agc.delay_s
        maps = [
            self._sampled(loop.cycle_s, delay, t) if loop.cycle_s else held(loop.a, loop.b, t)
            for t in seconds
        ]
        return np.array([a for a, *_ in maps]), np.array([b for _, b, *_ in maps])

    @cached_property
    def delay_margin_s(self) -> float | None:
        """The delay that can be added to every area's before the loop is unstable.

        None if an hour more does no harm. A swing mode, or its alias under sampling, can be
        unstable in narrow bands of delay. So the first seconds are tried closely, and so are those
        before the first delay that is found to be unstable.
        """
        own, cycle = self.grid.agc.delay_s, self.grid.agc.cycle_s
        close = min(0.5, 0.5 / max(np.abs(self.primary_modes.imag).max(), 1e-9))

        def stable(extra: float) -> bool:
            return self.closed(own + extra).growth <= MARGINAL

        def boundary(low: float, high: float) -> float:
            while high - low > max(0.001 * low, 1e-4):
                middle = (low + high) / 2
                low, high = (middle, high) if stable(middle) else (low, middle)
            return low

        low = high = 0.0
        while stable(high):
            if high > LONGEST_DELAY_S:
                return None
            low, high = high, high + close if high < max(2 * cycle, 25 * close) else 1.4 * high
        found = boundary(low, high)
        if self.closed(own + found).cycle_s:
            for extra in np.arange(max(found - cycle, 0), found, 2 * close):
                if extra and not stable(extra):
                    return boundary(max(float(extra) - 2 * close, 0), float(extra))
        return found

    def _feedback(self, extra: int, cycle: float) -> tuple[Array, Array, Array, np.ndarray]:
        """Over (x, I, `extra` blocks of states): I's rate, the command, the blocks, the areas."""
        kp, ki = self.grid.column("agc_kp"), self.grid.column("agc_ki_per_s")
        if np.isnan(kp + ki).any():
            raise InputError(
                "An area has no AGC gains. Give them, or let `load_network` tune them."
            )
        n, size, active = len(kp), len(self.a), np.flatnonzero(ki)
        states = np.eye(size + len(active) + extra * n)
        ace = self.c_ace @ states[:size]
        command = -(kp + ki * cycle)[:, None] * ace
        command[active] -= states[size : size + len(active)]
        blocks = states[size + len(active) :].reshape(extra, n, len(states))
        area = np.concatenate([self.area, active, np.tile(np.arange(n), extra)])
        return (ki[:, None] * ace)[active], command, blocks, area

    def _sampled(self, cycle: float, delay: float, seconds: float | None = None) -> ClosedLoop:
        queued, size = math.ceil(delay / cycle - 1e-9), len(self.a)
        rate, command, older, area = self._feedback(queued, cycle)
        commands, states = [command, *older], np.eye(len(area))
        seconds = cycle if seconds is None else seconds
        phi, whole = held(self.a, self.b_set_point, seconds)
        _, late = held(self.a, self.b_set_point, max((queued - 1) * cycle - delay + seconds, 0))
        plant = phi @ states[:size] + (whole - late) @ commands[queued]
        plant += late @ commands[max(queued - 1, 0)]
        a = np.vstack([plant, states[size : size + len(rate)] + cycle * rate, *commands[:queued]])
        _, from_injection = held(self.a, self.b_injection, seconds)
        return ClosedLoop(a, states[:, :size] @ from_injection, cycle, area)

    def _continuous(self, cycle: float, delay: float) -> ClosedLoop:
        swing = np.abs(self.primary_modes.imag).max()
        count = int(np.clip(swing * delay, 3, 10)) if delay else 0
        # With P(s) = 1 + sτ/2 + (sτ)²/12, a section is a delay P(−s)/P(s) or a hold 1/P(s).
        sections = [("delay", delay / count) for _ in range(count)]
        if cycle:
            sections.append(("hold", cycle))
        rate, signal, blocks, area = self._feedback(2 * len(sections), cycle / 2)
        rows = []
        for (kind, tau), p, q in zip(sections, blocks[::2], blocks[1::2], strict=True):
            rows += [q / tau, (12 * (signal - p) - 6 * q) / tau]
            signal = signal - q if kind == "delay" else p
        plant = np.eye(len(area))[: len(self.a)]
        a = np.vstack([self.a @ plant + self.b_set_point @ signal, rate, *rows])
        return ClosedLoop(a, plant.T @ self.b_injection, 0.0, area)


def _slowest_first(values: np.ndarray) -> ComplexArray:
    return np.asarray(values, complex)[np.argsort(-values.real, kind="stable")]
