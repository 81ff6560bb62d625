"""A small-gain certificate for the nonlinear loop.

The loop is exactly its linearisation plus a remainder N, which depends only on y, the deviations
of the line angles and voltages. On the box |y| ≤ ρ, Taylor's theorem gives |N| ≤ N̄(ρ). With Y and
Ω the matrices of L1 norms of the impulse responses to y and to ω, a box that satisfies

    ρ > |y from the transient| + Yw |w| + Yn N̄(ρ)

can never be left, and then |ω| ≤ |ω from the transient| + Ωw |w| + Ωn N̄(ρ) for all time. Under the
classical regulator the transient is zero from rest, as its solution moves neither y nor ω. "From
rest" means starting on that solution x(d0), with no jumps in d. `_iss` allows for both.

The proof is exact, but the norms are floating-point quadratures with a safety factor: this is
not interval arithmetic.
"""

from functools import cached_property

import numpy as np

from exogrid.control import LinearLoop
from exogrid.core.aliases import Array
from exogrid.core.files import Record
from exogrid.evaluate.bounds._impulse import absolute_integral

SAFETY = 1.001  # the quadrature errs low, by under 1e-4
_RADIUS_CAP = 16.0  # p.u.


class Certificate(Record):
    """A guarantee for the paper's nonlinear plant under the classical regulator.

    If the mismatch (real less modelled injection) never exceeds `radius_pu` in any area, the
    frequency deviation never exceeds `gain` times the largest mismatch.

    That holds only for a loop that starts on the regulator's solution, and whose state d never
    jumps. A replay starts at an equilibrium, and its observer moves d.

    Attributes:
        gain: In rad/s per p.u.
        radius_pu: The largest mismatch that is covered.
    """

    gain: float
    radius_pu: float


class ReplayCertificate(Certificate):
    """The certificate, and what the same argument proves about one replay.

    The radius allows for a mismatch that drives the swing modes at resonance, so real mismatch,
    which is slow, is often outside it. A box drawn round the replay's own linear response is far
    smaller. Where that box cannot be left, the replay has a certified bound.
    """

    mismatch_peak_pu: float
    within_radius: bool  # and from x(d0) with no jumps, so that the gain applies
    certified_freq_rad_s: float | None = None
    spare_radius_pu: float | None = None  # any further mismatch of this size leaves it bounded


class SmallGain:
    """The argument above, for one operating point."""

    def __init__(self, loop: LinearLoop) -> None:
        plant, n = loop.plant, loop.plant.n
        self.loop, self.plant, rows = loop, plant, np.eye(plant.size)
        self.to_box = np.vstack([plant.incidence[1:].T @ rows[plant.theta], rows[plant.voltage]])
        # A line's remainder leaves one area and enters the other, so it is one input, not two.
        self.remainder_inputs = np.hstack([loop.b_n[:, :n] @ plant.incidence, loop.b_n[:, n:]])
        inputs = np.hstack([loop.b_p, self.remainder_inputs])
        norms = SAFETY * absolute_integral(
            loop, np.vstack([rows[plant.omega], self.to_box]), inputs
        )
        self.omega_w, self.omega_n = norms[:n, :n], norms[:n, n:]
        self.box_w, self.box_n = norms[n:, :n], norms[n:, n:]
        angle, self.v_from, self.v_to = plant.at_lines(loop.state[plant.electrical])
        self.sin, self.cos = np.abs(np.sin(angle)), np.abs(np.cos(angle))

    def remainder(self, box: Array) -> Array:
        """N̄: bounds on the remainder of each line's flow, then of each area's q. Boxes are rows."""
        plant, sin, cos = self.plant, self.sin, self.cos
        angle, voltage = box[..., : len(plant.b)], box[..., len(plant.b) :]
        d_from, d_to = voltage[..., plant.line_from], voltage[..., plant.line_to]
        sin_rest = angle**2 * (sin / 2 + cos / 6 * angle)
        cos_rest = angle**2 * (cos / 2 + sin / 6 * angle)
        sin_change, cos_change = cos * angle + sin_rest, sin * angle + cos_rest
        product_change = self.v_from * d_to + self.v_to * d_from + d_from * d_to
        flow = (
            self.v_from * self.v_to * sin_rest + product_change * sin_change + d_from * d_to * sin
        )
        q = (plant.b * (self.v_to * cos_rest + d_to * cos_change)) @ plant.starts.T
        q += (plant.b * (self.v_from * cos_rest + d_from * cos_change)) @ plant.ends.T
        return np.concatenate([plant.b * flow, q], axis=-1)

    def frequency_bound(self, mismatch: Array, transient: Array | float = 0.0) -> Array | None:
        """Ωw |w| + Ωn N̄(ρ) on the smallest box that cannot be left. None if there is none."""
        box = linear = transient + self.box_w @ mismatch
        for _ in range(200):
            wider = linear + self.box_n @ self.remainder(box)
            if np.all(wider <= box * (1 + 1e-6)):  # strict without the safety factor
                return self.omega_w @ mismatch + self.omega_n @ self.remainder(box)
            if wider.max() > 1:
                return None
            box = wider
        return None

    def radius(self, transient: Array | float = 0.0) -> float:
        """The largest ‖w‖∞ for which a box exists. One area has no remainder, and gets the cap."""

        def holds(size: float) -> bool:
            return self.frequency_bound(np.full(self.plant.n, size), transient) is not None

        low, high = 0.0, _RADIUS_CAP
        if holds(high):
            return high
        for _ in range(17):
            middle = (low + high) / 2
            low, high = (middle, high) if holds(middle) else (low, middle)
        return low

    @cached_property
    def certificate(self) -> Certificate:
        # The bound is convex in the radius and zero at zero, so its gain holds for any smaller w.
        radius = self.radius()
        bound = self.frequency_bound(np.full(self.plant.n, radius))
        assert bound is not None
        gain = bound.max() / radius if radius else self.omega_w.sum(axis=1).max()
        return Certificate(gain=gain, radius_pu=radius)


def certificate(loop: LinearLoop) -> Certificate:
    """Bound the frequency deviation of the nonlinear plant under the classical regulator.

    Args:
        loop: Such as `design.loop`, of the paper's plant.

    Returns:
        The gain from mismatch to frequency, and the largest mismatch for which it holds.
    """
    return SmallGain(loop).certificate
