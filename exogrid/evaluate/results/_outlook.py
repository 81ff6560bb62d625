"""What is promised before a replay."""

from pydantic import Field

from exogrid.core.files import Record
from exogrid.evaluate.results._scores import Scoring


class Outlook(Record):
    """The peaks that each controller should stay under, known before the day.

    Attributes:
        level: The probability that each one holds.
        days: The number of earlier replays behind them.
        controllers: By controller, the peak in any area: `freq_outlook_rad_s` on the paper's plant,
            and `freq_outlook_mhz` and `regulation_outlook_mw` on a physical grid.
        areas: `areas[name]["regulation_outlook_mw"]` has each area's own reserve under one
            controller.
        note: Why a peak is lacking, if one is.
    """

    level: float
    days: int
    controllers: dict[str, dict[str, float]]
    areas: dict[str, dict[str, dict[str, float]]] = Field(default_factory=dict)
    note: str | None = None

    def sentences(self, scoring: Scoring, controller: str | None = None) -> list[str]:
        """The outlook in words, for one `controller` or all. `scoring` is `metrics.scoring`."""
        names = [controller] if controller else scoring.regulators(self.controllers)
        said = [
            f"On {100 * self.level:g}% of days like the last {self.days}, the {name} controller "
            "should keep its "
            + " and its ".join(
                f"{one.title} under {_rounded(one.factor * own[one.outlook])} {one.unit}"
                for one in scoring.promised
                if one.outlook in own
            )
            + "."
            for name in names
            if (own := self.controllers.get(name))
        ]
        return [*said, self.note] if self.note else said


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
