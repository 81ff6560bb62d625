"""What a simulation of any plant has: its units, and how it ended."""

import math

from pydantic import PositiveFloat

from exogrid.core.files import Record


class Scale(Record):
    """How a model in MW and hours became an exosystem in p.u. and seconds."""

    base_mw: tuple[PositiveFloat, ...]
    seconds_per_hour: PositiveFloat
    model_time: str  # the UTC instant of d0


class Outcome(Record):
    """How a run ended.

    Attributes:
        status: "completed", or the failure that stopped it, such as "loss of synchronism".
        time_s: When it ended, in simulated seconds.
        where: The area or line that failed.
    """

    status: str
    time_s: float
    where: str | None = None

    @property
    def completed(self) -> bool:
        """Whether the run reached its end."""
        return self.status == "completed"


def to_mhz(omega: float) -> float:
    """rad/s as mHz."""
    return 1000 * omega / (2 * math.pi)
