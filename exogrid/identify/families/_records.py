"""What a model records about each series besides its blocks."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt

from exogrid.core.files import Record
from exogrid.identify.correction._records import Correction
from exogrid.identify.exosystem._exosystem import Quantity
from exogrid.identify.forecast._filter import HOURS_AHEAD, Filter

Family = Literal["constant", "daily", "free", "oscillator"]


class Estimate(Record):
    """A parameter with its 90% interval, which allows for autocorrelated errors."""

    name: str
    unit: str
    value: float
    lower: float
    upper: float


class Validation(Record):
    """Mean 24-hour RMSE from rolling origins at the window's end, each forecast from its past."""

    origins: NonNegativeInt
    rmse_mw: dict[Family, NonNegativeFloat] = Field(description="For each family that was tried.")
    yesterday_rmse_mw: NonNegativeFloat | None


class Diagnostics(Record):
    """Statistics of the filter's one-step errors, which are white if the model is right."""

    rmse_mw: NonNegativeFloat
    autocorrelation_1h: float
    autocorrelation_24h: float
    ljung_box_p: float = Field(ge=0, le=1, description="Over 24 lags. Small means not white.")
    excess_kurtosis: float


class PaperForm(Record):
    """The wind oscillator as in the paper's (33), with P = z0 + z1 in MW and time in hours."""

    kappa_per_h: float
    h: float
    s: float
    z0_mw: float
    z1_mw: float
    z2_mw: float
    note: str = (
        "A trajectory fixes only h − s²/(2κ) = ln(gain), not h and s apart. "
        "s = 0 is a convention: any s fits equally well with h raised by s²/(2κ)."
    )


class LogOrnsteinUhlenbeck(Record):
    """dz = κ (h − ln z) z dt + s z dW, from an AR(1) fit of log wind in MW."""

    kappa_per_h: Estimate
    h: Estimate
    s: Estimate
    note: str = (
        "This κ is a decay rate, not the oscillator's frequency. The exosystem does not use it."
    )


class SeriesFit(Record):
    """How one region's load, wind or solar was fitted.

    Re-anchoring changes only `filter` and `correction`.

    Attributes:
        region: The region's name.
        quantity: Which of its series this is.
        family: The form that was kept: a constant, harmonics of the day, sinusoids of free
            frequencies, or the wind oscillator.
        observed_hours: How many hours of the window have a value.
        mean_mw: The mean of those values.
        low_mw: The least of them.
        high_mw: The greatest of them.
        validation: Each family's day-ahead error on held-out days, beside that of repeating
            yesterday.
        estimates: The parameters, with 90% intervals. Phases hold at `fitted_until`.
        diagnostics: The size and the autocorrelation of the one-step errors.
        paper_form: A wind oscillator's parameters in the paper's symbols.
        log_ou: A fit of the paper's random wind model, a log Ornstein-Uhlenbeck process.
        filter: The state of the Kalman filter that tracks the series.
    """

    region: str
    quantity: Quantity
    family: Family
    observed_hours: NonNegativeInt
    mean_mw: float
    low_mw: float
    high_mw: float
    validation: Validation
    estimates: tuple[Estimate, ...] = Field(description="Phases hold at `fitted_until`.")
    diagnostics: Diagnostics | None = None
    paper_form: PaperForm | None = None
    log_ou: LogOrnsteinUhlenbeck | None = None
    error_scale_mw: NonNegativeFloat = Field(description="The unit of the filter's spreads.")
    momentum: tuple[float, ...] = Field(
        min_length=HOURS_AHEAD,
        max_length=HOURS_AHEAD,
        description="The share of a one-step error that the observer adds to each next hour.",
    )
    filter: Filter
    correction: Correction | None = Field(
        default=None, description="From history and the operator's forecast, if either was tried."
    )

    @property
    def validation_rmse_mw(self) -> float | None:
        """The kept family's day-ahead RMS error on held-out days. None for a constant."""
        return self.validation.rmse_mw.get(self.family)
