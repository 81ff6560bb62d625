"""The nonlinear plant of the paper's equations (4) and (7):

    φ'     = ω
    τp ω'  = −ψω + Pc + Pd − Pe(φ, V)
    τv V'  = Ef − (1 − χ Bii) V + χ q(φ, V)
    τc Pc' = −Pc − ω/ξ + u
    τδ δ'  = −δ + Pc − ξ⁻¹ Q L (Qδ + R)

Pe_i = Σ Bij Vi Vj sin(φi − φj) is what an area exports, and q_i = Σ Bij Vj cos(φi − φj). Flows
subtract, as in (4); the paper's per-area form adds them by mistake.

The state is x = (θ, ω, V, Pc, δ), where θ holds the n − 1 angles relative to the first area. The
paper's line angles would add one zero eigenvalue for each loop of the network.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from exogrid.control.plants.paper._network import Network
from exogrid.core.aliases import Array


class LineSlopes(NamedTuple):
    """The derivatives of `Plant.coupling` at one or many (θ, V), applied without forming them."""

    plant: "Plant"
    sin: Array  # Bij sin(φi − φj), one column a line
    cos: Array
    v_from: Array
    v_to: Array

    def forward(self, change: Array) -> Array:
        """The change in (Pe, q) for a small change in (θ, V)."""
        angle, d_from, d_to = self.plant.at_lines(change)
        return self.plant.at_areas(
            self.v_from * self.v_to * self.cos * angle
            + self.sin * (self.v_to * d_from + self.v_from * d_to),
            self.cos * d_to - self.sin * self.v_to * angle,
            self.cos * d_from - self.sin * self.v_from * angle,
        )

    def adjoint(self, weights: Array) -> Array:
        """The transpose of `forward`."""
        plant = self.plant
        on_flow = weights[..., : plant.n] @ plant.incidence
        on_from = weights[..., plant.n :] @ plant.starts
        on_to = weights[..., plant.n :] @ plant.ends
        angle = self.v_from * self.v_to * self.cos * on_flow - self.sin * (
            self.v_to * on_from + self.v_from * on_to
        )
        d_from = self.sin * self.v_to * on_flow + self.cos * on_to
        d_to = self.sin * self.v_from * on_flow + self.cos * on_from
        return np.concatenate(
            [angle @ plant.incidence[1:].T, d_from @ plant.starts.T + d_to @ plant.ends.T], axis=-1
        )


class Plant:
    """The nonlinear equations of the paper's plant, in p.u., rad/s and seconds.

    The state is x = (θ, ω, V, Pc, δ): the angles against the first area's, and each area's
    frequency deviation, voltage, generation and consensus state. Pd is the net injection, Pe the
    export, and q the neighbours' pull on the voltage. States lie along an array's last axis.
    docs/explanation/method.md has the equations.

    Args:
        network: The parameters.
    """

    def __init__(self, network: Network) -> None:
        def column(key: str) -> Array:
            return np.array([getattr(area, key) for area in network.areas])

        self.network = network
        self.n = n = len(network.areas)
        self.tau_p, self.psi = column("inertia"), column("damping")
        self.tau_v, self.e_f = column("voltage_time"), column("exciter_voltage")
        self.chi = column("reactance") - column("transient_reactance")
        self.b_self = column("self_susceptance")
        self.tau_c, self.xi = column("turbine_time"), column("droop")
        self.tau_delta = column("consensus_time")
        self.q, self.r = column("cost_quadratic"), column("cost_linear")

        self.incidence = np.ascontiguousarray(network.incidence.T)
        self.line_from, self.line_to = self.incidence.argmax(axis=0), self.incidence.argmin(axis=0)
        self.b = np.array([line.susceptance for line in network.lines])
        self.starts, self.ends = np.eye(n)[:, self.line_from], np.eye(n)[:, self.line_to]
        self.laplacian = np.zeros((n, n))
        for link in network.links:
            at = [network.names.index(end) for end in link.between]
            self.laplacian[np.ix_(at, at)] += link.weight * np.array([[1, -1], [-1, 1]])

        self.size = 5 * n - 1
        self.theta = slice(0, n - 1)
        self.omega, self.voltage, self.generation, self.delta = (
            slice(k * n - 1, (k + 1) * n - 1) for k in range(1, 5)
        )
        self.electrical = np.r_[self.theta, self.voltage]  # the states that enter nonlinearly

    @property
    def state_names(self) -> list[str]:
        """A name for each entry of x."""
        names = self.network.names
        parts = ("omega", "V", "Pc", "delta")
        return [f"theta[{a}]" for a in names[1:]] + [f"{p}[{a}]" for p in parts for a in names]

    @property
    def shares(self) -> Array:
        """Each area's part of a change in total generation at least cost, shape (areas,)."""
        return (1 / self.q) / np.sum(1 / self.q)

    @property
    def consensus(self) -> Array:
        """M = I + ξ⁻¹QLQ in τδ δ' = −Mδ + Pc − ξ⁻¹QLR, where L is the links' Laplacian."""
        return np.eye(self.n) + (self.q / self.xi)[:, None] * self.laplacian * self.q

    @property
    def consensus_offset(self) -> Array:
        """The constant ξ⁻¹QLR of that equation, shape (areas,)."""
        return self.q / self.xi * (self.laplacian @ self.r)

    def optimal_dispatch(self, injection: ArrayLike) -> Array:
        """The generation that balances `injection` at least cost: the paper's equation (11)."""
        unloaded = np.sum(self.r / self.q) * self.shares - self.r / self.q
        return unloaded - np.asarray(injection) @ np.tile(self.shares, (self.n, 1))

    def cost(self, generation: Array) -> Array:
        """The cost ½ Pc'Q Pc + R'Pc of `generation`. The paper omits the ½ its optimum needs."""
        return generation**2 @ (self.q / 2) + generation @ self.r

    def at_lines(self, electrical: Array) -> tuple[Array, Array, Array]:
        """Each line's angle, and the voltages at its two ends, from `electrical` = (θ, V)."""
        theta, voltage = electrical[..., : self.n - 1], electrical[..., self.n - 1 :]
        return theta @ self.incidence[1:], voltage @ self.starts, voltage @ self.ends

    def at_areas(self, flow: Array, q_from: Array, q_to: Array) -> Array:
        """(Pe, q) from each line's `flow` and its terms in q at either end, `q_from` and `q_to`."""
        return np.concatenate(
            [flow @ self.incidence.T, q_from @ self.starts.T + q_to @ self.ends.T], axis=-1
        )

    def coupling(self, electrical: Array) -> Array:
        """(Pe, q) from `electrical` = (θ, V): all that is nonlinear in the plant."""
        angle, v_from, v_to = self.at_lines(electrical)
        cos = self.b * np.cos(angle)
        return self.at_areas(self.b * v_from * v_to * np.sin(angle), cos * v_to, cos * v_from)

    def slopes(self, electrical: Array) -> LineSlopes:
        """The derivatives of `coupling` at one or many `electrical` = (θ, V)."""
        angle, v_from, v_to = self.at_lines(electrical)
        return LineSlopes(self, self.b * np.sin(angle), self.b * np.cos(angle), v_from, v_to)

    def coupling_jacobian(self, electrical: Array) -> Array:
        """∂(Pe, q)/∂(θ, V) at one `electrical` = (θ, V), shape (2 areas, 2 areas − 1)."""
        return self.slopes(electrical).forward(np.eye(2 * self.n - 1)).T

    def derivative(self, x: ArrayLike, u: ArrayLike, injection: ArrayLike) -> Array:
        """x' at the state `x`, under the input `u` and the net `injection`, each one an area."""
        x = np.asarray(x, dtype=float)
        omega, pc = x[..., self.omega], x[..., self.generation]
        export, q = np.split(self.coupling(x[..., self.electrical]), 2, axis=-1)
        field = self.e_f - (1 - self.chi * self.b_self) * x[..., self.voltage] + self.chi * q
        agreement = pc - x[..., self.delta] @ self.consensus.T - self.consensus_offset
        return np.concatenate(
            [
                omega[..., 1:] - omega[..., :1],
                (pc + np.asarray(injection) - self.psi * omega - export) / self.tau_p,
                field / self.tau_v,
                (np.asarray(u) - pc - omega / self.xi) / self.tau_c,
                agreement / self.tau_delta,
            ],
            axis=-1,
        )
