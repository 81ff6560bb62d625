"""What a model records of a series' correction."""

from pydantic import Field, NonNegativeFloat, NonNegativeInt

from exogrid.core.files import Record
from exogrid.identify.exosystem._exosystem import Number

DAY_H = 24  # how far a correction reaches. A forecast made the day before reaches no further.
_RATIO = "The 24-hour RMSE on validation days, over that of the filter alone."


class HistoryUse(Record):
    """The regression of the filter's errors on what was known before them."""

    days: NonNegativeInt = Field(description="How many days' errors it was learnt from.")
    neighbours: tuple[str, ...] = Field(description="The other regions that it could draw on.")
    error_ratio: NonNegativeFloat = Field(description=_RATIO)
    kept: bool


class ForecastUse(Record):
    """The operator's forecast."""

    hours: NonNegativeInt = Field(description="Of the next 24, those with a credible forecast.")
    weight: float = Field(ge=0, le=1, description="Its share of the blend. 0 if it is not used.")
    bias_mw: float | None = Field(description="The mean of the forecast less the real value.")
    error_ratio: NonNegativeFloat | None = Field(description=_RATIO)


class Correction(Record):
    """An addition to the filter's forecast, for the hours after the filter's time."""

    history: HistoryUse | None = None
    forecast: ForecastUse | None = None
    path_mw: tuple[Number, ...] = Field(
        default=(), max_length=DAY_H, description="One value an hour. Empty if nothing is added."
    )
    spread: float = Field(default=1.0, ge=0, le=1, description="The factor on the band's width.")
    next_hour_share: float = Field(
        default=0.0, ge=0, le=1, description="How much of it the observer trusts an hour ahead."
    )

    @property
    def was_tried(self) -> bool:
        """Whether there was enough data to validate either part."""
        return any(use and use.error_ratio is not None for use in (self.history, self.forecast))
