"""Input-to-state stability of the nonlinear loop under the classical regulator.

With x(d) the regulator's solution, X = −A⁻¹Bp and w = Pd − Γd, the error z = x − x(d) − X w obeys

    z' = A z − X w' + Bn N(y),    y = Y (z + X w),    ω = Ω z

and jumps when the observer moves d. y holds the deviations of the line angles and voltages. The
network fixes a box ρ and its budget ρ − Yn N̄(ρ). If the worst linear response to inputs of the
given sizes stays within that budget, y never leaves the box, and

    |ω(t)| ≤ β(z(0), t) + γ(‖w‖, ‖w'‖, ‖jumps‖).

docs/explanation/bounds.md has the proof. The norms are quadratures with a safety factor: this is
not interval arithmetic.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from exogrid.control import LinearLoop
from exogrid.core.aliases import Array
from exogrid.evaluate.bounds._certificate import SAFETY, SmallGain
from exogrid.evaluate.bounds._impulse import absolute_integral, cell_integrals, peak_by_cell

_DECAY_SHARE = 0.25  # λ over the decay rate of the slowest mode
_MOST_CONTRACTION = 0.97
_VOLTAGE_BUDGET = 0.035  # p.u. for each radian of the widest angle's budget
_ANGLES = np.geomspace(1e-4, 1, 300)  # the widths of the boxes that are tried


class Inputs(NamedTuple):
    """What the statement asks about a run. The sizes have a row for each step."""

    start: Array  # z(0)
    size: Array  # |Y X w|: the angles and voltages that w would move if it stood still
    rate: Array  # |w'| in each swing pattern
    jumps: Array  # at the step's start: of Γd's varying part in each pattern, then the rest of δ's


class IssStatement:
    """The constants, for one operating point and a run of `steps`, between which d may jump."""

    def __init__(self, argument: SmallGain, step_s: float, steps: int) -> None:
        loop, plant = argument.loop, argument.plant
        self.loop, self.cells, n = loop, (step_s, steps), plant.n
        self.decay_rate = -_DECAY_SHARE * loop.poles.real.max()
        self.outputs = np.vstack([loop.c_e[:n], argument.to_box])
        self.steady = -np.linalg.solve(loop.a, loop.b_p)
        self.to_size = argument.to_box @ self.steady
        self.to_patterns = _swing_patterns(loop)
        patterns, states = np.linalg.inv(self.to_patterns), np.eye(plant.size)
        shift = (
            self.steady
            + states[:, plant.generation]
            + states[:, plant.delta] @ np.linalg.inv(plant.consensus)
        )
        jumps = np.hstack([shift @ patterns, states[:, plant.delta]])
        # Row k of each table is the gain to (ω, y) from the inputs of k steps ago.
        _, absolute = cell_integrals(loop, self.outputs, loop.b_p @ patterns, *self.cells)
        self.rate_gains = SAFETY * absolute
        self.jump_gains = SAFETY * peak_by_cell(loop, self.outputs, jumps, *self.cells)

        weighted = SAFETY * absolute_integral(
            loop, self.outputs, argument.remainder_inputs, growth=self.decay_rate
        )
        self.box, slope, self.contraction = _box(argument, weighted[n:])
        remainder = argument.remainder(self.box)
        self.budget = self.box - argument.box_n @ remainder
        self.remainder_bound = argument.omega_n @ remainder
        feedback = np.eye(len(self.box)) - weighted[n:] @ slope
        self.transient_gain = weighted[:n] @ slope @ np.linalg.inv(feedback)

    def share(self, inputs: Inputs) -> float:
        """How much of the budget these inputs may use. The statement holds up to 1."""
        n, steps = self.loop.plant.n, len(inputs.size)
        rate, used = inputs.rate.copy(), inputs.size.copy()
        rate[1:] = np.maximum(rate[1:], rate[:-1])  # a step's length of lag overlaps two steps
        for lag, free in enumerate(self._free(inputs.start, 0.0)[:steps]):
            used[lag] += free[n:]
            used[lag:] += rate[: steps - lag] @ self.rate_gains[lag, n:].T
            used[lag:] += inputs.jumps[: steps - lag] @ self.jump_gains[lag, n:].T
        return float(np.max(used / self.budget))

    def beta(self, start: Array, t: Array) -> Array:
        """The bound on what the start adds to |ω| at times t, shape (times, areas)."""
        n, norms = self.loop.plant.n, self._free(start, self.decay_rate).max(axis=0)
        fading = np.exp(-self.decay_rate * t)[:, None]
        nonlinear = np.minimum(self.transient_gain @ norms[n:] * fading, self.remainder_bound)
        return norms[:n] * fading + nonlinear

    def gamma(self, inputs: Inputs) -> Array:
        """The bound on what the largest mismatch and jumps add to |ω|, for each area."""
        size, rate, jumps = (one.max(axis=0) for one in (inputs.size, inputs.rate, inputs.jumps))
        n = self.loop.plant.n
        linear = self.rate_gains.sum(axis=0) @ rate + self.jump_gains.sum(axis=0) @ jumps
        share = min(np.max((linear[n:] + size) / self.budget), 1.0)
        return linear[:n] + share**2 * self.remainder_bound

    def _free(self, start: Array, growth: float) -> Array:
        """The largest e^(growth t) |(ω, y)| of the linear loop from z(0), in each step."""
        peaks = peak_by_cell(self.loop, self.outputs, start[:, None], *self.cells, growth)[..., 0]
        return SAFETY * peaks


def _swing_patterns(loop: LinearLoop) -> Array:
    """Rows that measure how hard an injection drives each swing mode. The first takes its mean."""
    plant = loop.plant
    by_angle = loop.slope[: plant.n, plant.theta]
    stiffness = np.column_stack([-by_angle.sum(axis=1), by_angle])
    shapes = eigh(stiffness, np.diag(plant.tau_p))[1].T
    return shapes / np.abs(shapes).sum(axis=1, keepdims=True)


def _box(argument: SmallGain, weighted: Array) -> tuple[Array, Array, float]:
    """The box with the largest budget on which the loop contracts, N̄'s slope there, and how much.

    Each line's budget is in proportion to its gain from the mismatch.
    """
    lines = len(argument.plant.b)
    shape = argument.box_w.sum(axis=1)
    shape[:lines] /= shape[:lines].max(initial=0.0)
    shape[lines:] = _VOLTAGE_BUDGET
    boxes = budgets = _ANGLES[:, None] * shape
    for _ in range(60):  # too wide a box grows without end, and is passed over below
        boxes = np.minimum(budgets + argument.remainder(boxes) @ argument.box_n.T, 2.0)
    left = boxes - argument.remainder(boxes) @ argument.box_n.T
    for box in boxes[np.all(left > 0.99 * budgets, axis=1)][::-1]:
        # N̄ is a polynomial, so a complex step gives its derivative exactly.
        slope = argument.remainder(box + 1e-20j * np.eye(len(box))).imag.T * 1e20
        contraction = float(np.abs(np.linalg.eigvals(weighted @ slope)).max())
        if contraction <= _MOST_CONTRACTION:
            return box, slope, contraction
    return budgets[0], np.zeros(weighted.shape[::-1]), 1.0
