"""A python-control system as a controller. The library is never imported here."""

import re
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from exogrid.control.own._tick import Tick
from exogrid.control.plants.grid._linear import held
from exogrid.core.aliases import Array
from exogrid.core.errors import InputError

_SIGNALS: dict[str, Callable[[Tick], Array]] = {
    "freq_hz": lambda tick: tick.freq_hz,
    "export_mw": lambda tick: tick.export_mw,
    "generation_mw": lambda tick: tick.generation_mw,
    "ace_mw": lambda tick: tick.ace_mw,
    "dispatch_mw": lambda tick: tick.dispatch_mw,
    "forecast_mw": lambda tick: tick.forecast(),
    "state": lambda tick: tick.state,
}


def is_system(item: object) -> bool:
    """Whoever holds a system has imported the library."""
    return isinstance(item, getattr(sys.modules.get("control"), "InputOutputSystem", ()))


class SystemController:
    """The system's outputs are regulation in MW, added to the base point of `dispatch`.

    Its inputs are −ACE, unless they bear the names of a tick's signals, such as freq_hz[0]. A
    system with one input and one output is copied for each area. It starts from a zero state.
    Between ticks a continuous system has its input held, and a slower discrete one its output.
    """

    def __init__(self, system: Any) -> None:
        self.system = system

    def start(self, grid: Any) -> None:
        system, areas, self.cycle_s = self.system, len(grid.areas), grid.agc.cycle_s
        self.copies = areas if system.ninputs == system.noutputs == 1 else 1
        if system.noutputs * self.copies != areas:
            raise InputError(
                f"The system has {system.noutputs} outputs, and the grid {areas} areas. Give it "
                "one for each area, or one input and one output."
            )
        self.read = self._inputs(areas)
        self.continuous = system.isctime(strict=True)
        ticks = 1 if system.dt is True or not system.dt else system.dt / self.cycle_s
        self.every = round(ticks)
        if not self.every or abs(ticks - self.every) > 1e-6:
            raise InputError(
                f"The system is sampled every {system.dt:g} s, and the grid's cycle is "
                f"{self.cycle_s:g} s. Sample it at the cycle or a multiple, or leave it continuous."
            )
        self.matrix = self._sampled() if hasattr(system, "A") or hasattr(system, "num") else None
        if self.matrix is None and not hasattr(system, "updfcn"):
            raise InputError("The system has no equations. Give a transfer function or its states.")
        states = system.nstates if self.matrix is None else len(self.matrix) - system.noutputs
        self.x = np.zeros((self.copies, states or 0))

    def __call__(self, tick: Tick) -> Array:
        if tick.number % self.every == 0:
            u = self.read(tick).reshape(self.copies, -1)
            if self.matrix is None:
                copies = zip(self.x, u, strict=True)
                both = np.array([self._advance(tick.t_s, *one) for one in copies])
            else:
                both = np.concatenate([self.x, u], axis=1) @ self.matrix.T
            states = self.x.shape[1]
            self.x, self.y = both[:, :states], both[:, states:].ravel()
        return tick.dispatch_mw + self.y

    def _inputs(self, areas: int) -> Callable[[Tick], Array]:
        labels = self.system.input_labels
        parts = [re.fullmatch(r"(\w+?)(?:\[(\d+)\])?", label) for label in labels]
        named = [(part[1], int(part[2] or 0)) for part in parts if part and part[1] in _SIGNALS]
        if not named and len(labels) * self.copies == areas:
            return lambda tick: -tick.ace_mw
        if len(named) < len(labels) or any(i >= areas for key, i in named if key != "state"):
            raise InputError(
                f"Cannot connect the system's inputs, {', '.join(labels)}. Give it one for each "
                f"area, which gets −ACE, or name each after one of {', '.join(_SIGNALS)} with an "
                "area's index from 0, as freq_hz[0]."
            )
        if self.copies > 1:
            [(only, _)] = named
            return _SIGNALS[only]

        def read(tick: Tick) -> Array:
            values = {key: _SIGNALS[key](tick) for key in {key for key, _ in named}}
            return np.array([values[key][i] for key, i in named])

        return read

    def _sampled(self) -> Array:
        """[[A, B], [C, D]] from one tick to the next."""
        a, b, c, d = _realise(self.system)
        if self.continuous:
            a, b = held(a, b, self.cycle_s)
        return np.block([[a, b], [c, d]])

    def _advance(self, t: float, x: Array, u: Array) -> Array:
        """A nonlinear system's next state, then its output."""
        from scipy.integrate import solve_ivp

        y = self.system.output(t, x, u)
        if len(x) and self.continuous:
            span = (t, t + self.cycle_s)
            x = solve_ivp(self.system.dynamics, span, x, args=(u,), rtol=1e-6, atol=1e-9).y[:, -1]
        elif len(x):
            x = self.system.dynamics(t, x, u)
        return np.append(x, y)


def _realise(system: Any) -> tuple[Array, Array, Array, Array]:
    """A transfer matrix is realised entry by entry, which python-control needs Slycot for."""
    if hasattr(system, "A"):
        return system.A, system.B, system.C, system.D
    rows, columns = system.noutputs, system.ninputs
    try:
        parts = [system[i, j].to_ss() for i in range(rows) for j in range(columns)]
    except ValueError:
        raise InputError(
            "The transfer function has more zeros than poles. Filter its derivative."
        ) from None
    a, b, c, d = (block_diag(*(getattr(part, key) for part in parts)) for key in "ABCD")
    spread, gather = np.tile(np.eye(columns), (rows, 1)), np.repeat(np.eye(rows), columns, axis=1)
    return a, b @ spread, gather @ c, gather @ d @ spread
