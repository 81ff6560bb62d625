"""The regulator PDE, the paper's equation (29a), under u = δ + v, solved by harmonic balance.

Term by term, the linearised loop gives the deviation y of (θ, V) and the error e exactly, once the
nonlinear remainder N(y) is treated as an input:

    y = Gyv v + Gyp p + Gyn N(y),    e = Gev v + Gep p + Gen N(y)

N is evaluated on lattice samples. Newton and Gauss-Newton systems are solved by GMRES, which
converges in a few steps because each is the identity plus the effect of a weak nonlinearity.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from exogrid.control.plants.paper._linear import LinearLoop
from exogrid.control.regulators._lattice import Lattice
from exogrid.core.aliases import Array, ComplexArray, IntArray

_Map = Callable[[ComplexArray], ComplexArray]


class Orbit(NamedTuple):
    """A solution of the PDE for one v. Each array holds amplitudes, one row a term."""

    v: ComplexArray
    y: ComplexArray
    remainder: ComplexArray
    error: ComplexArray
    penalty: float  # I: the mean of ‖e‖² over the torus


class HarmonicBalance:
    """The PDE for the injection `p`, on the given terms and their frequencies ν."""

    def __init__(self, loop: LinearLoop, terms: IntArray, nu: Array, p: ComplexArray) -> None:
        plant, n = loop.plant, loop.plant.n
        self.loop, self.lattice = loop, Lattice(terms)
        outputs = np.vstack([np.eye(plant.size)[plant.electrical], loop.c_e])
        g = np.concatenate(
            [
                loop.transfer(part, outputs, np.hstack([loop.b_v, loop.b_n]))
                for part in np.array_split(nu, len(nu) // 32 + 1)
            ]
        )
        to_y, to_e = g[:, : 2 * n - 1], g[:, 2 * n - 1 :]
        self.g_yv, self.g_yn = to_y[..., :n], to_y[..., n:]
        self.g_ev, self.g_en = to_e[..., :n], to_e[..., n:]
        # An injection enters where an export does, with the opposite sign.
        self.y_from_p = -_times(self.g_yn[..., :n], p)
        self.e_from_p = -_times(self.g_en[..., :n], p) + p @ loop.d_p.T
        # A term of zero frequency is a constant, which would shift ω for good: v has none.
        self.free = np.abs(nu) > 1e-9 * np.abs(nu).max()
        self.normal_inverse: np.ndarray = np.linalg.inv(self.g_ev.conj().mT @ self.g_ev)
        self.normal_inverse[~self.free] = 0

    def electrical(self, y: ComplexArray) -> Array:
        """(θ, V) at the lattice's samples."""
        return self.loop.state[self.loop.plant.electrical] + self.lattice.samples(y)

    def linear_response(self, v: ComplexArray) -> ComplexArray:
        """y on the linearised loop."""
        return _times(self.g_yv, v) + self.y_from_p

    def solve(self, v: ComplexArray, guess: ComplexArray) -> Orbit | None:
        """The orbit under v, by Newton's method. None if there is none near the guess."""
        y, linear, last = guess, self.linear_response(v), np.inf
        for _ in range(25):
            remainder = self.lattice.amplitudes(self.loop.remainder(self.lattice.samples(y)))
            defect = linear + _times(self.g_yn, remainder) - y
            size = float(np.linalg.norm(defect))
            if size <= 1e-14 + 1e-11 * np.linalg.norm(y):
                error = _times(self.g_ev, v) + self.e_from_p + _times(self.g_en, remainder)
                penalty = np.sum(np.abs(error) ** 2) / 2 + np.sum(np.abs(error[0]) ** 2) / 2
                return Orbit(v, y, remainder, error, float(penalty))
            if not size < 2 * last:
                return None
            y, last = y + self._newton_step(y, defect), size
        return None

    def _newton_step(self, y: ComplexArray, defect: ComplexArray) -> ComplexArray:
        slope, _ = self._remainder_slopes(y)
        return _fixed_point(lambda change: _times(self.g_yn, slope(change)), defect)

    def gauss_newton_step(self, orbit: Orbit) -> tuple[ComplexArray, ComplexArray]:
        """The changes (Δv, Δy) that minimise I subject to the PDE linearised about the orbit.

        With m = N'Δy, Δe = Gev Δv + Gen m and the multiplier λ of the PDE, they satisfy

            Gev*(e + Δe) + Gyv* λ = 0,   Δy = Gyv Δv + Gyn m,   λ = N'*(Gen*(e + Δe) + Gyn* λ).
        """
        slope, slope_adjoint = self._remainder_slopes(orbit.y)

        def sweep(unknown: ComplexArray, error: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
            change, multiplier = unknown
            m = slope(change)
            error = error + _times(self.g_en, m)
            gradient = _adjoint(self.g_ev, error) + _adjoint(self.g_yv, multiplier)
            step = -_times(self.normal_inverse, gradient)
            error = error + _times(self.g_ev, step)
            return step, np.stack(
                [
                    _times(self.g_yv, step) + _times(self.g_yn, m),
                    slope_adjoint(_adjoint(self.g_en, error) + _adjoint(self.g_yn, multiplier)),
                ]
            )

        _, offset = sweep(np.zeros((2, *orbit.y.shape), dtype=complex), orbit.error)
        solution = _fixed_point(lambda z: sweep(z, np.zeros_like(orbit.error))[1], offset)
        (v_step, _), (y_step, _) = sweep(solution, orbit.error), solution
        return v_step, y_step

    def _remainder_slopes(self, y: ComplexArray) -> tuple[_Map, _Map]:
        """N' about y, and its adjoint."""
        slopes, lattice = self.loop.plant.slopes(self.electrical(y)), self.lattice

        def forward(change: ComplexArray) -> ComplexArray:
            samples = lattice.samples(change)
            return lattice.amplitudes(slopes.forward(samples) - samples @ self.loop.slope.T)

        def adjoint(weights: ComplexArray) -> ComplexArray:
            samples = lattice.samples(weights)
            return lattice.amplitudes(slopes.adjoint(samples) - samples @ self.loop.slope)

        return forward, adjoint


def _times(matrices: ComplexArray, rows: ComplexArray) -> ComplexArray:
    return (matrices @ rows[..., None])[..., 0]


def _adjoint(matrices: ComplexArray, rows: ComplexArray) -> ComplexArray:
    return (rows.conj()[:, None] @ matrices)[:, 0].conj()


def _fixed_point(linear: _Map, offset: ComplexArray) -> ComplexArray:
    """Solve z = linear(z) + offset. The map mixes z with its conjugate, so z is taken as real."""

    def unpack(flat: Array) -> ComplexArray:
        return np.ascontiguousarray(flat, dtype=float).view(complex).reshape(offset.shape)

    def apply(flat: Array) -> Array:
        return flat - linear(unpack(flat)).ravel().view(float)

    rhs = offset.ravel().view(float)
    operator = LinearOperator((rhs.size, rhs.size), apply, dtype=float)
    return unpack(gmres(operator, rhs, rtol=1e-4, restart=60, maxiter=2)[0])
