"""A break: hours of one series that are in another scale or on another clock than it had.

The checks that find breaks work on hourly values that cover whole UTC days, NaN where absent.
"""

from dataclasses import dataclass

import numpy as np

from exogrid.core.aliases import Array

GARBAGE, DEAD = "garbage", "zero or less"
_NEAR_A_UNIT = 0.12  # in log10


@dataclass(frozen=True)
class Break:
    """The hours start..stop hold `factor` times the truth, stamped `lag` hours late.

    `stop` is None while the break lasts. `otherwise` words one that neither number explains.
    """

    start: int
    stop: int | None
    factor: float = 1.0
    lag: int = 0
    otherwise: str = ""
    lead: int = 0  # of its first hours, which are only set aside to be safe
    doubtful: bool = False  # whether it is still too short to be told from the weather
    rewritten: bool = False  # whether it changes hours that were accepted before

    @property
    def hours(self) -> slice:
        return slice(self.start, self.stop)

    @property
    def cause(self) -> str:
        """What the values are, as in "1,000 times larger" or "6 hours late"."""
        if self.otherwise:
            return self.otherwise
        if self.lag:
            count = f"{abs(self.lag)} hours" if abs(self.lag) > 1 else "1 hour"
            return f"{count} {'late' if self.lag > 0 else 'early'}"
        times = max(self.factor, 1 / self.factor)
        number = f"{times:,.0f}" if times >= 10 else f"{times:.{3 if times < 1.2 else 2}g}"
        return f"{number} times {'larger' if self.factor > 1 else 'smaller'}"


def likely_factor(ratio: float, near: float = _NEAR_A_UNIT) -> float:
    """A measured ratio, or the power of ten that is within `near` decades of it."""
    decades = round(np.log10(ratio))
    return 10.0**decades if decades and abs(np.log10(ratio) - decades) < near else float(ratio)


def known(values: Array) -> Array:
    return values[~np.isnan(values)]
