"""Score models as they are used: re-anchored at an hour, then run for the day that follows."""

import numpy as np
import pandas as pd

from exogrid.core.aliases import Array
from exogrid.core.tidy import QUANTITIES, stamped_values
from exogrid.core.times import DAY, HOUR
from exogrid.identify import SIGNS, Model, SeriesFit, hourly_means, predict
from exogrid.workflows.update.decisions._feed import Feed
from exogrid.workflows.update.registry._records import Parameters, SeriesScore

_FEWEST_HOURS = 6  # for a drift ratio
_NEGLIGIBLE = 0.02  # of the peak load: the least error that is expected of any series


def day_ahead_errors(
    model: Model,
    feed: Feed,
    start: pd.Timestamp,
    end: pd.Timestamp,
    in_full: pd.Timestamp | None = None,
) -> Array:
    """Data less prediction for the stamps in (start, end], as (hours, regions, quantities).

    Days are counted back from `end`. Each is predicted by the model re-anchored at its start.
    Where the model lacks a series that the data has, it predicts zero. Learning from history is
    slow, so days that end by `in_full` go without it.
    """
    days = [np.zeros((0, len(feed.regions), len(QUANTITIES)))]
    while end > start:
        origin = max(start, end - DAY)
        hours = (end - origin) // HOUR
        anchored = feed.anchored(model, origin, history=in_full is None or end > in_full)
        days.insert(0, feed.after(origin, hours) - hourly_output(anchored, hours))
        end = origin
    return np.concatenate(days)


def score_since_fit(model: Model, feed: Feed, until: pd.Timestamp) -> tuple[SeriesScore, ...]:
    """Errors since the fit, up to a window's worth, and the recent ones over the expected."""
    config = feed.config
    start = max(model.until, until - config.fit.window * HOUR)
    in_full = until - config.refit.drift_window * HOUR
    errors, scores = day_ahead_errors(model, feed, start, until, in_full), []
    for one in model.series:
        own = of_series(errors, model, one)
        recent = rmse(own[-config.refit.drift_window :], _FEWEST_HOURS)
        # A window that was too short to validate leaves only the series' own spread to go by.
        validated = one.validation_rmse_mw or (one.high_mw - one.low_mw) / 4
        expected = max(validated, _NEGLIGIBLE * _size_mw(model)[model.regions.index(one.region)])
        scores.append(
            SeriesScore(
                region=one.region,
                quantity=one.quantity,
                since_fit_mw=rmse(own),
                recent_mw=recent,
                expected_mw=expected,
                drift_ratio=None if recent is None else recent / expected,
            )
        )
    return tuple(scores)


def of_series(values: Array, model: Model, series: SeriesFit | Parameters) -> Array:
    """One series' hours, out of (hours, regions, quantities)."""
    return values[:, model.regions.index(series.region), QUANTITIES.index(series.quantity)]


def net_errors(errors: Array) -> Array:
    """Errors of Pd, as (hours, regions), in the hours that have all of a region's series."""
    absent = np.isfinite(errors).sum(axis=0) == 0
    net = np.where(absent, 0.0, errors) @ list(SIGNS.values())
    return np.where(absent.all(axis=1), np.nan, net)


def error_pu(errors: Array, sized_by: Model) -> float | None:
    """One number for all regions. Rivals are sized by the same model."""
    return rmse((net_errors(errors) / _size_mw(sized_by)).ravel())


def rmse(errors: Array, fewest: int = 1) -> float | None:
    known = errors[~np.isnan(errors)]
    return float(np.sqrt(np.mean(known**2))) if len(known) >= fewest else None


def parameters(model: Model) -> tuple[Parameters, ...]:
    """Each series' mean and 24-hour harmonic over the coming day, which every family has."""
    output, found = hourly_output(model, 24), []
    middles = model.until.hour + model.until.minute / 60 + np.arange(24) + 0.5
    for one in model.series:
        own = of_series(output, model, one)
        harmonic = own @ np.exp(2j * np.pi * middles / 24) / (12 * np.sinc(1 / 24))
        found.append(
            Parameters(
                region=one.region,
                quantity=one.quantity,
                family=one.family,
                states=sum(len(block.state) for block in model.blocks_of(one)),
                mean_mw=own.mean(),
                daily_amplitude_mw=abs(harmonic),
                daily_peak_hour_utc=np.angle(harmonic) * 12 / np.pi % 24,
            )
        )
    return tuple(found)


def hourly_output(model: Model, hours: int) -> Array:
    """The model's means over the `hours` after its time, as (hours, regions, quantities)."""
    first, last = model.until + model.step, model.until + hours * HOUR
    values = stamped_values(predict(model, hours), model.regions, first, last, model.step)
    return np.nan_to_num(hourly_means(values, model.step))


def _size_mw(model: Model) -> Array:
    """Each region's peak load or, if it has none, its largest generation."""
    return np.array(
        [
            peak or max([1.0, *(one.high_mw for one in model.series if one.region == region)])
            for region, peak in zip(model.regions, model.peak_load_mw, strict=True)
        ]
    )
