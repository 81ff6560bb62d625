"""The real values that a replay is driven by and scored against."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from exogrid.core.aliases import Array
from exogrid.core.errors import InputError
from exogrid.core.tidy import (
    LONGEST_GAP_HOURS,
    QUANTITIES,
    match_regions,
    stamped_values,
    without_bare_forecasts,
)
from exogrid.core.times import DAY, HOUR, iso
from exogrid.identify import Model
from exogrid.ingest import MaskedHour, screen

LEAD_STEPS = 2  # before the replay, which fix the injection and its slope at t = 0
EARLIER = 2 * DAY  # before the replay, for controllers that look back
_MOST_AREA_HOURS = 40_000
_MOST_AREA_STEPS = 240_000
_NEGLIGIBLE = 0.02  # of its area's peak load: a series this small may have gaps of any length
SCREENING_CONTEXT = pd.Timedelta(days=28)  # what screening compares the replayed hours with


@dataclass(frozen=True)
class Truth:
    """Screened values in MW as (LEAD_STEPS + steps, areas, quantities), with short gaps bridged.

    A bridge follows the day before, tilted to meet its neighbours. A straight line would cut the
    daily cycle short, and the model's own forecast would flatter it. An absent series is zero.
    """

    values: Array
    measured: np.ndarray  # False where a value was bridged or the series is absent
    masked: tuple[MaskedHour, ...]
    hours: int
    step: pd.Timedelta
    data: pd.DataFrame  # the table as given, for the forecaster
    earlier: Array  # the screened values of the EARLIER days, like `values` but with their gaps

    @property
    def bridged(self) -> np.ndarray:
        """Which of the replay's own values were, as (steps, areas, quantities)."""
        measured = self.measured[LEAD_STEPS:]
        return ~measured & measured.any(axis=0)

    @property
    def with_earlier(self) -> Array:
        """The earlier values and then the replay's, with straight lines across the gaps."""
        both = np.concatenate([self.earlier, self.values[LEAD_STEPS:]])
        return np.apply_along_axis(_joined, 0, both, 0.0)

    @property
    def has_yesterday(self) -> bool:
        """Whether every area has values for at least half of the day before."""
        seen = np.isfinite(self.earlier[-(DAY // self.step) :]).any(axis=2)
        return bool(seen.mean(axis=0).min() >= 0.5)


def real_values(model: Model, data: pd.DataFrame, hours: int, screened: bool) -> Truth:
    """The `hours` after the model's time. Nothing later than those is looked at."""
    most = min(_MOST_AREA_HOURS, _MOST_AREA_STEPS * model.step // HOUR) // len(model.regions)
    if not 1 <= hours <= most:
        raise InputError(
            f"Cannot replay {hours} hours. Choose from 1 to {most}, or use `exogrid backtest`."
        )
    regions = match_regions(data, model.regions)
    start, step = pd.Timestamp(model.until), model.step
    end = start + hours * HOUR
    rows = data[data["region"].isin(regions)]
    require_coverage(rows, start, end)
    masked: tuple[MaskedHour, ...] = ()
    if screened:
        result = screen(rows[rows["time"].between(start - SCREENING_CONTEXT, end, "right")])
        rows, masked = result.data, tuple(hour for hour in result.masked if hour.time > start)

    stamped = stamped_values(rows, regions, start - EARLIER + step, end, step)
    earlier, first = stamped[: EARLIER // step], EARLIER // step - LEAD_STEPS
    values, day_before = stamped[first:].copy(), stamped[first - DAY // step : -(DAY // step)]
    measured = np.isfinite(values)
    fits = {(one.region, str(one.quantity)): one for one in model.series}
    for area, k in np.ndindex(values.shape[1:]):
        series, present, region = values[:, area, k], measured[:, area, k], model.regions[area]
        if present.all():
            continue
        fitted = fits.get((region, QUANTITIES[k]))
        size = np.abs(series[present]).max(initial=fitted.high_mw if fitted else 0.0)
        if size > _NEGLIGIBLE * (model.peak_load_mw[area] or 0.0):
            _require_short_gaps(f"{region} {QUANTITIES[k]}", present[LEAD_STEPS:], start, step)
        shape = _joined(day_before[:, area, k], fitted.mean_mw if fitted else 0.0)
        series[:] = np.where(present, series, shape + _joined(series - shape, 0.0))
    return Truth(values, measured, masked, hours, step, data, earlier)


def _joined(series: Array, otherwise: float) -> Array:
    """Straight lines across the gaps, level beyond the ends."""
    known = np.flatnonzero(np.isfinite(series))
    if not known.size:
        return np.full(len(series), otherwise)
    return np.interp(np.arange(len(series)), known, series[known])


def _require_short_gaps(
    name: str, present: np.ndarray, start: pd.Timestamp, step: pd.Timedelta
) -> None:
    ends = np.flatnonzero(np.pad(present, 1, constant_values=True))  # in steps after the start
    worst = int(np.diff(ends).argmax())
    gap = int(ends[worst + 1] - ends[worst] - 1)
    if gap * step > LONGEST_GAP_HOURS * HOUR or not present.any():
        raise InputError(
            f"{name} is missing or masked for {gap * step / HOUR:g} hours from "
            f"{iso(start + (ends[worst] + 1) * step)}, and a replay bridges at most "
            f"{LONGEST_GAP_HOURS}. Choose another day or fewer `hours`, add data for those "
            "hours, or pass `screen=False` if screening masked real values."
        )


def require_coverage(data: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> None:
    """Refuse a replay of (start, end] that lies outside some region's data.

    One hour may be lacking at the end, as in a file of whole days whose last stamp is 23:00.
    """
    data = without_bare_forecasts(data)
    (codes, regions), stamps = (
        pd.factorize(data["region"], sort=True),
        data["time"].to_numpy("M8[us]"),
    )
    for code, region in enumerate(regions):
        times = stamps[codes == code]
        first, last = (pd.Timestamp(time, tz="UTC") for time in (times.min(), times.max()))
        if first > start + HOUR or last < max(end - HOUR, start + HOUR):
            raise InputError(
                f"The hours to replay, {iso(start)} to {iso(end)}, are outside the data: "
                f"{region} runs from {iso(first)} to {iso(last)}. Choose a day "
                "inside that span, or add data."
            )
