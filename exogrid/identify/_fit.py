"""Fit a model to a tidy table."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import get_args

import numpy as np
import pandas as pd

from exogrid._version import __version__
from exogrid.core import defaults
from exogrid.core.aliases import Array, DurationLike, TimeLike
from exogrid.core.errors import DataWarning, InputError
from exogrid.core.tidy import (
    VALUE_COLUMNS,
    is_synthetic,
    match_regions,
    stamped_values,
    step_of,
    without_bare_forecasts,
)
from exogrid.core.times import HOUR, MINUTE, iso, parse_hours, parse_step, parse_time
from exogrid.identify._model import Model, check_magnitude
from exogrid.identify._options import FitOptions, by_region
from exogrid.identify.correction._correct import correct
from exogrid.identify.correction._past import Past
from exogrid.identify.exosystem._exosystem import Exosystem, Quantity
from exogrid.identify.exosystem._stability import check_stability
from exogrid.identify.families._daily import Series
from exogrid.identify.families._selection import FEWEST_HOURS, choose_family
from exogrid.identify.families._series import fit_series
from exogrid.identify.forecast._local_time import place_of
from exogrid.identify.intrahour._hours import at_step, carriers, hourly_means
from exogrid.identify.intrahour._predictor import learn_predictors
from exogrid.identify.observer._observer import reanchor
from exogrid.ingest import MaskedHour, screen as screen_table, warn_known_shifts

_LONGEST_SILENCE = 48  # hours between a region's last value and `until`


def fit(
    data: pd.DataFrame,
    regions: str | Sequence[str] | None = None,
    *,
    until: TimeLike | None = None,
    window: DurationLike = defaults.WINDOW,
    wind_model: str = defaults.WIND_MODEL,
    frequencies: str = defaults.FREQUENCIES,
    max_harmonics: int = defaults.MAX_HARMONICS,
    screen: bool = True,
    step: DurationLike = defaults.STEP,
    history: bool = True,
    forecasts: bool = True,
    holidays: bool = True,
    country: str | Mapping[str, str] | None = None,
    zone: str | Mapping[str, str] | None = None,
) -> Model:
    """Fit an exosystem d' = S(d), Pd = Γd that predicts load, wind and solar after `until`.

    No real value after `until` is read.

    Args:
        data: A tidy table.
        regions: Their names, in the order of the areas. By default, all in the table.
        until: The last time stamp to use. By default, the last that every region has.
        window: How much data up to `until` to fit on, such as "28d" or "6w".
        wind_model: "nonlinear" for the paper's wind oscillator, "sinusoid", or "auto" for whichever
            predicts held-out days better.
        frequencies: Those of the sinusoids: "daily" for harmonics of 24 h, "free" for frequencies
            from the data, or "auto".
        max_harmonics: The most daily harmonics that validation may choose for a series, up to 11.
        screen: Mask faulty values first. The model lists them.
        step: How often the observer takes a value, such as "15min", or "native" for the data's own
            step. Finer data is averaged to it. The day-ahead forecast is fitted to hourly means at
            any step.
        history: Where the data reaches further back than the window, learn a correction from up to
            two years of it and from the other regions. It is kept if it helps on held-out days.
        forecasts: Use the table's forecast columns, for the 24 hours after `until` too.
        holidays: Let load follow public holidays and clock changes.
        country: Whose holidays, such as "US" or "DE-BW": one for all regions, or by region as a
            mapping or as "A=US,B=CA". It is known for EIA's and SMARD's regions.
        zone: Whose clock, such as "Europe/Berlin", given like `country`.

    Returns:
        The model, in MW and hours, with time 0 at `until`.
    """
    settings = FitOptions.of(
        wind_model=wind_model,
        frequencies=frequencies,
        max_harmonics=max_harmonics,
        screen=screen,
        step=step,
        history=history,
        forecasts=forecasts,
        holidays=holidays,
        country=country,
        zone=zone,
    )
    hours = parse_hours(window, "the window")
    if hours < FEWEST_HOURS:
        raise InputError(
            f"A window of {hours} h is too short to tell a daily cycle from a trend. "
            f"Use `window={FEWEST_HOURS // 24}d` or more; 28d works best."
        )
    table = at_step(data, regions, step)
    names = match_regions(table, regions)
    if not names:
        raise InputError("The data holds no rows. Give a table with load, wind or solar.")
    step = parse_step(step) or step_of(table)
    if until is None:
        until = min(_stamps(table, region).max() for region in names)
    end = parse_time(until, "until").floor(step)
    last = end.floor("h")
    first = last - (hours - 1) * HOUR
    rows = table[(table["time"] > first - HOUR) & (table["time"] <= end)]
    rows = without_bare_forecasts(rows[rows["region"].isin(names)]).reset_index(drop=True)
    screened = screen_table(rows) if settings.screen and len(rows) else None
    first = max(first, rows["time"].min().ceil("h")) if len(rows) else first
    rows = screened.data if screened else rows
    stepped = stamped_values(rows, names, first - HOUR + step, last, step)
    values = hourly_means(stepped, step)
    masked = screened.masked if screened else ()
    for area, region in enumerate(names):
        _check_screening(stepped[:, area], [hour for hour in masked if hour.region == region], step)
        _check_region(values[:, area], table, region, last, hours)
    warn_known_shifts(names, first, last, table)

    series = _series(values, names, last, hours, settings)
    choices = [choose_family(one, settings) for one in series]
    hourly = table if step == HOUR else at_step(table, names, HOUR)
    filters = {one.series.key: one.daily_run.stop() for one in choices if one.daily_run}
    corrections = correct(filters, Past.of(hourly, names, last, hours, settings))
    blocks, records = [], []
    for choice in choices:
        own, record = fit_series(choice, corrections.get(choice.series.key))
        blocks += [*own, *carriers(record.region, record.quantity, step)]
        records.append(record)
    exosystem = Exosystem(areas=tuple(names), blocks=tuple(blocks))
    peaks = {one.region: one.high_mw for one in records if one.quantity == "load"}
    kept, keys = stepped[:, ~np.isnan(values).all(axis=0)], [one.key for one in series]
    model = Model(
        exogrid_version=__version__,
        synthetic=any(map(is_synthetic, names)),
        sources=tuple(map(str, table.attrs.get("sources", ()))),
        settings=settings,
        window_hours=hours,
        fitted_until=last,
        until=last,
        step_minutes=step // MINUTE,
        peak_load_mw=tuple(map(peaks.get, names)),
        exosystem=exosystem,
        stability=check_stability(exosystem),
        series=tuple(records),
        predictors=learn_predictors(kept, keys, step) if step < HOUR else (),
        masked=masked,
    )
    return reanchor(model, rows, end, screen=False)


def _series(
    values: Array, regions: Sequence[str], last: pd.Timestamp, hours: int, settings: FitOptions
) -> list[Series]:
    """Each series that has values. Only load follows a place."""
    countries = by_region(settings.country, "country", regions)
    zones = by_region(settings.zone, "zone", regions)
    found = []
    for area, region in enumerate(regions):
        for column, quantity in zip(values[:, area].T, get_args(Quantity), strict=True):
            if np.isnan(column).all():
                continue
            _warn_if_sparse(column, f"{region} {quantity}", hours)
            place = None
            if quantity == "load" and settings.holidays:
                place = place_of(region, countries[area], zones[area], column, last)
            found.append(Series(region, quantity, column, last, place))
    return found


def _stamps(table: pd.DataFrame, region: str) -> pd.Series:
    """The region's stamps that carry a value."""
    rows = table[table["region"] == region]
    stamps = rows["time"][rows[list(VALUE_COLUMNS)].notna().any(axis=1)]
    if stamps.empty:
        raise InputError(f"{region} has no load, wind or solar values. Leave it out of `regions`.")
    return stamps


def _check_screening(values: Array, masked: Sequence[MaskedHour], step: pd.Timedelta) -> None:
    """Refuse a region whose load screening has all but removed, as a model would lack it."""
    lost = [hour for hour in masked if hour.quantity == "load"]
    kept = np.count_nonzero(~np.isnan(values[:, 0]))
    if kept < min(FEWEST_HOURS * HOUR // step, len(lost)):
        reason = Counter(hour.reason for hour in lost).most_common(1)[0][0]
        raise InputError(
            f"{lost[0].region} has no usable data for load: screening masks {len(lost)} of the "
            f"window's {len(lost) + kept} values ({reason}). Pass `screen=False` if they are "
            "right, or leave the column blank if the region has no load."
        )


def _check_region(
    values: Array, table: pd.DataFrame, region: str, last: pd.Timestamp, hours: int
) -> None:
    """Refuse a window that the data does not cover, and warn of a series that has stopped."""
    seen = ~np.isnan(values)
    window = f"the window {iso(last - (hours - 1) * HOUR)} to {iso(last)}"
    if not seen[-_LONGEST_SILENCE:].any():
        stamps = _stamps(table, region)
        part = f"the last {_LONGEST_SILENCE} hours of " if seen.any() else ""
        raise InputError(
            f"{region} has no usable data in {part}{window}. Its data runs from "
            f"{iso(stamps.min())} to {iso(stamps.max())}: choose a time that is not outside it, "
            "or in a gap."
        )
    counts = seen.sum(axis=0)
    if (count := counts[0] or counts.max()) < FEWEST_HOURS:
        raise InputError(
            f"{region} has only {count} usable hours in {window}, which is too short: a fit needs "
            f"{FEWEST_HOURS}. Choose a later time or a longer `window`, or give more data."
        )
    check_magnitude(values, region)
    if counts.all():
        return
    earlier = table["time"].between(last - 2 * hours * HOUR, last, inclusive="right")
    had = table.loc[earlier & (table["region"] == region), list(VALUE_COLUMNS)].notna().any()
    for quantity in np.array(get_args(Quantity))[had.to_numpy() & (counts == 0)]:
        message = f"{region} {quantity} has no usable value in {window}, so the model lacks it."
        warnings.warn(message, DataWarning, stacklevel=3)


def _warn_if_sparse(values: Array, name: str, hours: int) -> None:
    seen = np.flatnonzero(~np.isnan(values))
    silence = len(values) - 1 - seen[-1]
    if len(seen) < FEWEST_HOURS:
        message = f"{name} has only {len(seen)} values in the window, so it is held constant."
    elif len(seen) < hours / 2:
        message = f"{name} has values for only {len(seen)} of the window's {hours} hours."
    elif silence >= 6:
        message = f"{name} has no value in the window's last {silence} hours, which are forecast."
    else:
        return
    warnings.warn(message, DataWarning, stacklevel=4)
