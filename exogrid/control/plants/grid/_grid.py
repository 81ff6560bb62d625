"""The description of a physical grid: areas, tie lines and the timing of AGC."""

from typing import Any, ClassVar, Self

import numpy as np
from pydantic import (
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    ValidationError,
    model_validator,
)

from exogrid.control.plants._areas import Edge, Interconnection
from exogrid.core.aliases import Array
from exogrid.core.errors import InputError
from exogrid.core.files import Record, describe_invalid

NO_LIMIT = {"ramp_mw_per_min": np.inf, "min_mw": -np.inf, "max_mw": np.inf, "limit_mw": np.inf}


class GridArea(Record):
    """One control area of a physical grid, as one machine with one governor and one turbine.

    A time constant of zero removes its lag, and a limit of None is no limit. AGC gains of None are
    tuned when the grid is loaded or designed for.

    Attributes:
        name: The area's name.
        inertia_mws: The energy in its rotating masses, in MW s: the inertia constant H times the
            MVA.
        damping_mw_per_hz: D, by how much load falls with frequency.
        droop_mw_per_hz: R, by how much the governors raise generation as frequency falls.
        governor_s: The governor's time constant.
        lead_s: The time constant of the turbine's lead. It is negative for a hydro turbine.
        turbine_s: The time constant of the turbine's lag.
        deadband_hz: The frequency deviation that the governor ignores.
        ramp_mw_per_min: How fast the set point may move.
        min_mw: The least generation.
        max_mw: The most generation.
        bias_mw_per_hz: B, the weight of frequency in the area control error. By default D + R.
        cost_quadratic: Q, in the cost ½ Q P² + c P of generating P MW.
        cost_linear: c, in that cost.
        agc_kp: AGC's proportional gain, in MW for each MW of area control error.
        agc_ki_per_s: AGC's integral gain.
    """

    model_config = ConfigDict(coerce_numbers_to_str=True)

    name: str = Field(min_length=1)
    inertia_mws: PositiveFloat
    damping_mw_per_hz: NonNegativeFloat
    droop_mw_per_hz: NonNegativeFloat
    governor_s: NonNegativeFloat
    lead_s: float = 0.0
    turbine_s: NonNegativeFloat
    deadband_hz: NonNegativeFloat = 0.0
    ramp_mw_per_min: PositiveFloat | None = None
    min_mw: float | None = None
    max_mw: float | None = None
    bias_mw_per_hz: float | None = None
    cost_quadratic: PositiveFloat | None = None
    cost_linear: float = 0.0
    agc_kp: float | None = None
    agc_ki_per_s: NonNegativeFloat | None = None

    @property
    def bias(self) -> float:
        """The frequency bias B that is in use, in MW/Hz."""
        natural = self.damping_mw_per_hz + self.droop_mw_per_hz
        return natural if self.bias_mw_per_hz is None else self.bias_mw_per_hz

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_mw is not None and self.max_mw is not None and self.min_mw > self.max_mw:
            raise ValueError("min_mw exceeds max_mw: swap them")
        if self.lead_s and not (self.governor_s or self.turbine_s):
            raise ValueError("lead_s needs a lag: give turbine_s, or set lead_s to 0")
        if self.bias < 0:
            raise ValueError(
                "bias_mw_per_hz is negative, as NERC writes it for 0.1 Hz: give it as a positive "
                f"number for 1 Hz, such as {-10 * self.bias:g}"
            )
        return self


class Tie(Edge):
    """A lossless tie line of a physical grid.

    At an angle Δθ between its ends it carries K Δθ, or L sin(K Δθ / L) if it has a limit.

    Attributes:
        mw_per_rad: K, its stiffness.
        limit_mw: L, the most that it can carry.
    """

    mw_per_rad: PositiveFloat
    limit_mw: PositiveFloat | None = None


class Agc(Record):
    """The timing of automatic generation control (AGC), which drives each area's ACE to zero.

    Attributes:
        cycle_s: The time between its commands. At 0 it acts continuously.
        delay_s: How long a command takes to arrive.
    """

    cycle_s: NonNegativeFloat = 4.0
    delay_s: NonNegativeFloat = 0.0


class Grid(Interconnection):
    """A physical grid: control areas joined by tie lines, in MW, Hz and seconds.

    `load_network` reads one.

    Attributes:
        frequency_hz: The nominal frequency.
        epsilon1_mhz: ε1, the target for RMS frequency error in NERC's control standards CPS1 and
            BAAL. By default it follows from each area's name.
        agc: The timing of automatic generation control.
        tuned: The areas for which exogrid chose an AGC gain.
    """

    kind: ClassVar[str] = "grid"
    frequency_hz: PositiveFloat
    epsilon1_mhz: PositiveFloat | None = None
    agc: Agc = Agc()
    areas: tuple[GridArea, ...] = Field(min_length=1)
    lines: tuple[Tie, ...] = ()
    tuned: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _check_costs(self) -> Self:
        free = [area.name for area in self.areas if area.cost_quadratic is None]
        if free and any(area.cost_quadratic or area.cost_linear for area in self.areas):
            raise ValueError(f"area {free[0]} has no cost_quadratic: give all areas costs, or none")
        return self

    def column(self, key: str) -> Array:
        """One `key` of `GridArea` for every area, shape (areas,). An absent limit is infinite."""
        values = (getattr(area, key) for area in self.areas)
        return np.array([NO_LIMIT.get(key, np.nan) if v is None else v for v in values], float)

    @property
    def mass(self) -> Array:
        """Twice the stored energy over the nominal frequency, in MW s/Hz, shape (areas,)."""
        return 2 * self.column("inertia_mws") / self.frequency_hz

    @property
    def laplacian(self) -> Array:
        """Exports for each radian of the areas' angles, about zero flow, shape (areas, areas)."""
        return self.incidence.T * [line.mw_per_rad for line in self.lines] @ self.incidence

    def optimal_dispatch(self) -> tuple[Array, Array]:
        """Shares and offsets in MW: the cheapest way to make P in all is share × P + offset.

        It knows no limit. Without costs, areas share in proportion to their inertia.
        """
        slope = np.array([1 / (a.cost_quadratic or 1 / a.inertia_mws) for a in self.areas])
        share, linear = slope / slope.sum(), self.column("cost_linear")
        return share, slope * (share @ linear - linear)

    def with_areas(self, **columns: Any) -> "Grid":
        """A copy with these `columns` of the areas replaced, each by one value or one an area."""
        n, spread = len(self.areas), {}
        for key, value in columns.items():
            if key not in GridArea.model_fields:
                known = ", ".join(GridArea.model_fields)
                raise InputError(f"An area has no {key!r}. Choose from {known}.")
            if np.shape(value) not in ((), (1,), (n,)):
                raise InputError(f"Give {key} one value, or one for each of the {n} areas.")
            spread[key] = np.broadcast_to(value, n).tolist()
        try:
            areas = tuple(
                GridArea(**dict(area) | {key: values[at] for key, values in spread.items()})
                for at, area in enumerate(self.areas)
            )
        except ValidationError as error:
            raise InputError(f"Cannot change the areas: {describe_invalid(error)}.") from None
        tuned = tuple(
            new.name
            for old, new in zip(self.areas, areas, strict=True)
            if old.name in self.tuned
            and (old.agc_kp, old.agc_ki_per_s) == (new.agc_kp, new.agc_ki_per_s)
        )
        return self.model_copy(update={"areas": areas, "tuned": tuned})
