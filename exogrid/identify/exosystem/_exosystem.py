"""The exosystem d' = S(d), Pd = Γd of the paper's equation (9), as a list of blocks."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from exogrid.core.aliases import Array, ComplexArray
from exogrid.core.errors import InputError
from exogrid.core.files import Record
from exogrid.identify.exosystem._wind_orbit import ENERGY_LIMIT, wind_energy, wind_orbit

Quantity = Literal["load", "wind", "solar"]
SIGNS: dict[Quantity, float] = {"load": -1.0, "wind": 1.0, "solar": 1.0}
Key = tuple[str, Quantity]  # of a series: its region and its quantity
LARGEST_MW = 1e15  # of data
LARGEST_NUMBER = 1e20  # in a model of such data
Number = Annotated[float, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]


class Block(Record):
    """One term of an area's load, wind or solar: `gain` times the first entry of its state.

        constant:  d' = 0
        sinusoid:  d1' = −rate d2,         d2' = rate d1
        wind:      y1' = rate y2 ln y2,    y2' = −rate y1 ln y1

    The wind oscillator is the paper's equation (33), with rate = κ.

    Attributes:
        area: The area's name.
        quantity: Which of its series the block belongs to.
        kind: Which of the equations above it follows.
        state: Its state at time 0: one number for a constant, and two otherwise.
        rate: How fast it turns, in radians per unit of time (an hour, in a model).
        gain: The power for each unit of its first state (MW, in a model).
    """

    area: str
    quantity: Quantity
    kind: Literal["constant", "sinusoid", "wind"]
    state: tuple[float, ...]
    rate: float = 0.0
    gain: float = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        size = 1 if self.kind == "constant" else 2
        if len(self.state) != size:
            raise ValueError(f"a {self.kind} block has {size} states, not {len(self.state)}")
        if (self.rate == 0) != (self.kind == "constant"):
            raise ValueError("the rate must be zero for a constant block, and for no other")
        if self.kind == "wind" and not wind_energy(self.state) < ENERGY_LIMIT:
            raise ValueError(
                f"the wind oscillator of area {self.area} has no closed orbit through "
                f"{self.state}: choose positive states with an energy under 1/4"
            )
        return self

    def series(self, state: ArrayLike) -> tuple[Array, ComplexArray]:
        """Frequencies ν and coefficients c of the orbit from `state`: d(t) = Re Σ c[m] e^(iν[m]t).

        A wind orbit's first term is its mean, at ν = 0. No frequency is negative.
        """
        d = np.asarray(state, dtype=float)
        if self.kind == "constant":
            return np.zeros(1), d[None].astype(complex)
        if self.kind == "sinusoid":
            nu, c = np.array([self.rate]), complex(d[0], d[1]) * np.array([[1, -1j]])
        else:
            period, c = wind_orbit(d)
            nu = np.arange(len(c)) * (2 * np.pi * self.rate / period)
        return np.abs(nu), c if self.rate > 0 else c.conj()


def block_flow(block: Block, state: ArrayLike, t: Array, mean_over: float = 0.0) -> Array:
    """`Exosystem.flow` for one block."""
    nu, c = block.series(state)
    means = c * np.sinc(nu * mean_over / (2 * np.pi))[:, None]
    return (np.exp(1j * np.outer(t - mean_over / 2, nu)) @ means).real


def mean_output(blocks: Sequence[Block], t: Array, span_h: float = 1.0) -> Array:
    """The blocks' summed output, as means over the spans that end at t."""
    outputs = (block.gain * block_flow(block, block.state, t, span_h)[:, 0] for block in blocks)
    return sum(outputs, np.zeros(len(t)))


class Exosystem(Record):
    """A system with no input, d' = S(d), whose output Pd = Γd is each area's net injection.

    The net injection is wind + solar − load. Any consistent units will do: a model's exosystem is
    in MW and hours. Time counts from the state d0.

    Attributes:
        areas: The areas' names, in the order of Γ's rows.
        blocks: Its constants, sinusoids and wind oscillators. The state d lists their states in
            order.
    """

    areas: tuple[str, ...]
    blocks: tuple[Block, ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.areas or len(set(self.areas)) != len(self.areas):
            raise ValueError("areas must be one or more different names")
        for block in self.blocks:
            if block.area not in self.areas:
                raise ValueError(f"a block belongs to {block.area!r}, which is not among the areas")
        return self

    def slices(self) -> Iterator[tuple[Block, slice]]:
        """Each block with its place in d."""
        start = 0
        for block in self.blocks:
            yield block, slice(start, start + len(block.state))
            start += len(block.state)

    @property
    def d0(self) -> Array:
        """The state at time 0, shape (states,)."""
        return np.array([value for block in self.blocks for value in block.state])

    @property
    def gamma(self) -> Array:
        """Γ, shape (areas, states): the net injection is Γd."""
        return self._output(SIGNS)

    def output(self, quantity: Quantity) -> Array:
        """The matrix, shape (areas, states), that gives one `quantity`, such as "load", from d."""
        return self._output({quantity: 1.0})

    def _output(self, signs: dict[Quantity, float]) -> Array:
        matrix = np.zeros((len(self.areas), len(self.d0)))
        for block, at in self.slices():
            sign = signs.get(block.quantity, 0)
            matrix[self.areas.index(block.area), at.start] += sign * block.gain
        return matrix

    @property
    def is_linear(self) -> bool:
        """Whether S(d) is `matrix` @ d."""
        return all(block.kind != "wind" for block in self.blocks)

    @property
    def matrix(self) -> Array:
        """S as a matrix, shape (states, states). A wind block is linearised about y = (1, 1)."""
        matrix = np.zeros((len(self.d0),) * 2)
        for block, at in self.slices():
            if block.kind != "constant":
                rate = block.rate if block.kind == "sinusoid" else -block.rate
                matrix[at, at] = [[0, -rate], [rate, 0]]
        return matrix

    def vector_field(self, d: ArrayLike) -> Array:
        """The rate of change S(d), in the shape of `d`, whose last axis is the states."""
        drive = np.array(d, dtype=float)
        for block, at in self.slices():
            if block.kind == "wind":
                drive[..., at] *= np.log(drive[..., at])
        return drive @ self.matrix.T

    def flow(self, t: ArrayLike, d: ArrayLike | None = None, mean_over: float = 0.0) -> Array:
        """The states at times `t` from the state `d` (d0 by default), shape (times, states).

        With `mean_over`, the mean state over the interval of that length that ends at each t.
        """
        times = np.atleast_1d(np.asarray(t, dtype=float))
        start = self.d0 if d is None else self._state(d)
        states = np.empty((len(times), len(start)))
        for block, at in self.slices():
            states[:, at] = block_flow(block, start[at], times, mean_over)
        return states

    @property
    def mean_injection(self) -> Array:
        """The mean of Γd over all time, shape (areas,)."""
        mean = np.zeros(len(self.d0))
        for block, at in self.slices():
            if block.kind != "sinusoid":
                _, coefficients = block.series(block.state)
                mean[at] = coefficients[0].real
        return self.gamma @ mean

    def at_state(self, d: ArrayLike) -> "Exosystem":
        """The same system with `d`, shape (states,), as its state at time 0."""
        state = self._state(d)
        blocks = (
            Block(**{**dict(block), "state": tuple(state[at].tolist())})
            for block, at in self.slices()
        )
        return Exosystem(areas=self.areas, blocks=tuple(blocks))

    def _state(self, d: ArrayLike) -> Array:
        state, size = np.asarray(d, dtype=float), sum(len(block.state) for block in self.blocks)
        if state.shape != (size,):
            raise InputError(
                f"The state has the shape {state.shape}, not ({size},). Give one state of this "
                "exosystem, such as one row of what `observe` returns."
            )
        return state

    def scaled(self, power_bases: Sequence[float] | Array, time_factor: float) -> "Exosystem":
        """The same system in other units.

        Each area's output is divided by its entry of `power_bases`, and one old unit of time lasts
        `time_factor` new ones. Only Γ and the rates change, so a state d means the same in both.
        """
        base = dict(zip(self.areas, map(float, power_bases), strict=True))
        blocks = (
            block.model_copy(
                update={"gain": block.gain / base[block.area], "rate": block.rate / time_factor}
            )
            for block in self.blocks
        )
        return Exosystem(areas=self.areas, blocks=tuple(blocks))
