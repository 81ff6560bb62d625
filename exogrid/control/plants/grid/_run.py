"""What a simulation of a grid gives."""

from dataclasses import dataclass
from typing import Literal

from exogrid.core.aliases import Array
from exogrid.core.files import Record
from exogrid.core.simulation import Outcome

COLUMNS = (
    "freq_hz",
    "export_mw",
    "ace_mw",
    "generation_mw",
    "base_point_mw",
    "regulation_mw",
    "injection_mw",
)


class Saturation(Record):
    """How long one of an area's limits was binding, and between which times.

    The ramp limit binds while the set point fails to reach each command before the next arrives.
    """

    area: str
    limit: Literal["ramp", "maximum", "minimum"]
    seconds: float
    first_s: float
    last_s: float


@dataclass(frozen=True)
class GridRun:
    """One controller's run on a physical grid.

    Samples have shape (samples, areas), and a run that failed ends at its last one before that.
    The figures from `freq_rms_hz` on have shape (areas,), and count every step between samples too.

    Attributes:
        t: The samples' times, in evenly spaced seconds.
        freq_hz: The deviation from the nominal frequency.
        export_mw: The net power that leaves over the ties.
        ace_mw: The area control error.
        generation_mw: The turbines' output.
        base_point_mw: The planned generation.
        regulation_mw: What feedback adds to that plan.
        injection_mw: Wind and solar, less load.
        outcome: How the run ended.
        saturation: For each limit that was binding, its `area`, `limit`, `seconds`, `first_s` and
            `last_s`.
        minute_freq_hz: The mean deviation in each minute from the start, shape (minutes, areas).
        minute_ace_mw: The mean area control error in those minutes.
        freq_rms_hz: The RMS deviation.
        ace_rms_mw: The RMS area control error.
        regulation_rms_mw: The RMS regulation.
        regulation_peak_mw: The largest regulation, either way.
        mileage_mw: The sum of the regulation's changes, up and down.
        outside_s: The time beyond ±50 mHz.
        highest_hz: The highest deviation.
        highest_at_s: Its time.
        lowest_hz: The lowest deviation.
        lowest_at_s: Its time.
    """

    t: Array
    freq_hz: Array
    export_mw: Array
    ace_mw: Array
    generation_mw: Array
    base_point_mw: Array
    regulation_mw: Array
    injection_mw: Array
    outcome: Outcome
    saturation: tuple[Saturation, ...]
    minute_freq_hz: Array
    minute_ace_mw: Array
    freq_rms_hz: Array
    ace_rms_mw: Array
    regulation_rms_mw: Array
    regulation_peak_mw: Array
    mileage_mw: Array
    outside_s: Array
    highest_hz: Array
    highest_at_s: Array
    lowest_hz: Array
    lowest_at_s: Array

    @property
    def columns(self) -> dict[str, Array]:
        """The columns of trajectories.csv."""
        return {key: getattr(self, key) for key in COLUMNS}

    @property
    def peak_hz(self) -> float:
        """The largest deviation in any area, either way."""
        return float(max(self.highest_hz.max(), -self.lowest_hz.min()))
