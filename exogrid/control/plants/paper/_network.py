"""The description of a network: areas, lines and communication links."""

from typing import ClassVar, Self

from pydantic import ConfigDict, Field, PositiveFloat, model_validator

from exogrid.control.plants._areas import Edge, Interconnection
from exogrid.core.files import Record


class Area(Record):
    """One control area of the paper's plant. The symbols are those of `Plant`.

    Attributes:
        name: The area's name.
        inertia: τp, in p.u. s²/rad.
        damping: ψ, in p.u. s/rad. If it is positive in every area, the loop is stable.
        voltage_time: τv, the voltage's time constant, in s.
        reactance: Xd, the synchronous reactance, in p.u.
        transient_reactance: X'd, in p.u.
        exciter_voltage: Ef, in p.u.
        self_susceptance: Bii, in p.u.
        turbine_time: τc, the turbine's time constant, in s.
        droop: ξ, the fall in frequency that calls up 1 p.u. of generation, in rad/s per p.u.
        consensus_time: τδ, the consensus controller's time constant, in s.
        cost_quadratic: Q, in the cost ½ Q Pc² + R Pc of generating Pc.
        cost_linear: R, in that cost.
    """

    model_config = ConfigDict(coerce_numbers_to_str=True)

    name: str = Field(min_length=1)
    inertia: PositiveFloat
    damping: float
    voltage_time: PositiveFloat
    reactance: PositiveFloat
    transient_reactance: PositiveFloat
    exciter_voltage: PositiveFloat
    self_susceptance: float
    turbine_time: PositiveFloat
    droop: PositiveFloat
    consensus_time: PositiveFloat
    cost_quadratic: PositiveFloat
    cost_linear: float = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.reactance <= self.transient_reactance:
            raise ValueError(f"area {self.name}: reactance must exceed transient_reactance")
        if self.self_susceptance > 0:
            raise ValueError(f"area {self.name}: self_susceptance must not be positive")
        return self


class Line(Edge):
    """A lossless power line of the paper's plant.

    Attributes:
        susceptance: Bij, in p.u.
    """

    susceptance: PositiveFloat


class Link(Edge):
    """A two-way communication link, over which areas compare marginal costs.

    Attributes:
        weight: How strongly it pulls their marginal costs together.
    """

    weight: PositiveFloat = 1.0


class Network(Interconnection):
    """The parameters of the paper's plant: areas joined by power lines and communication links.

    Attributes:
        links: The communication links, which must connect all areas too.
    """

    kind: ClassVar[str] = "paper"
    areas: tuple[Area, ...] = Field(min_length=1)
    lines: tuple[Line, ...] = ()
    links: tuple[Link, ...] = ()

    @model_validator(mode="after")
    def _check_links(self) -> Self:
        self._require_connected(self.links, "link")
        return self
