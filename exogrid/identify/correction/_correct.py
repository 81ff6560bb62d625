"""Join the two corrections of each series, and keep only what won on validation."""

from collections.abc import Mapping

import numpy as np

from exogrid.core.aliases import Array
from exogrid.identify.correction._features import Features
from exogrid.identify.correction._history import Learnt, learn_errors
from exogrid.identify.correction._operator import Advice, weigh_forecast
from exogrid.identify.correction._past import Past, hindcast
from exogrid.identify.correction._records import DAY_H, Correction, ForecastUse, HistoryUse
from exogrid.identify.exosystem._exosystem import Key
from exogrid.identify.forecast._filter import Filter, FilterRun, resume, start
from exogrid.identify.forecast._priors import learn_calendar

_LEAST_GAIN = 0.95  # the error ratio that an operator's forecast must beat
_BEYOND_VALIDATION = 1.5  # which learns from half of the history, and so understates the gain
# History this many times as large as the last weeks is in other units, or of another system.
_OTHER_UNITS, _RECENT_H = 10.0, 28 * DAY_H


def correct(filters: Mapping[Key, Filter], past: Past | None) -> dict[Key, Correction]:
    """The correction for the day after the past, for each series that has something to try.

    The filters stand at the past's last hour. They are the daily family's: the other families have
    fixed blocks, which copy no forecast.
    """
    if past is None:
        return {}
    lessons, found = _from_history(filters, past) if past.has_history else {}, {}
    for key, stored in filters.items():
        told, advice = past.forecasts[key], None
        values = past.values[key][DAY_H - len(told) :]
        if np.isfinite(told).any() and np.isfinite(values).any():
            calendar = learn_calendar(values, 0, past.until, stored.calendar.place)
            run = start(stored.prior, calendar, values)
            advice = weigh_forecast(run, told, resume(stored).forecast(DAY_H)[0])
        if lessons.get(key) or advice:
            own_region, _ = key
            others = dict.fromkeys(region for region, _ in filters if region != own_region)
            found[key] = _join(resume(stored), lessons.get(key), advice, tuple(others))
    return found


def _from_history(filters: Mapping[Key, Filter], past: Past) -> dict[Key, Learnt | None]:
    features, lessons = {}, {}
    for key, stored in filters.items():
        values, place = past.values[key], stored.calendar.place
        limit = _OTHER_UNITS * np.fmax.reduce(np.abs(values[-_RECENT_H:]))
        values = np.where(np.abs(values) > limit, np.nan, values)
        features[key] = Features.of(values, hindcast(values, past.until, stored.prior, place))
    for (region, quantity), own in features.items():
        others = [other for other in features.values() if other is not own]
        lessons[region, quantity] = learn_errors(own, others, past.until, weekly=quantity == "load")
    return lessons


def _join(
    now: FilterRun, lesson: Learnt | None, advice: Advice | None, neighbours: tuple[str, ...]
) -> Correction:
    """The operator's forecast takes its weight from the filter's forecast as history left it."""
    path, spread, share, history, forecast = np.zeros(DAY_H), 1.0, 0.0, None, None
    if lesson is not None:
        ratio = _error_ratio(lesson.tried, lesson.errors)
        history = HistoryUse(
            days=len(lesson.tried), neighbours=neighbours, error_ratio=ratio, kept=ratio < 1
        )
        if history.kept:
            # The model's filter has had another start than the one that the lesson corrects. The
            # mean of the two is better than either.
            path = lesson.path + np.nan_to_num(lesson.forecast - now.forecast(DAY_H)[0]) / 2
            spread = ratio**_BEYOND_VALIDATION
            share = _next_hour_share(now, lesson.tried, lesson.errors)
    if advice is not None:
        tried, hours = advice.weight * advice.tried, np.count_nonzero(~np.isnan(advice.path))
        ratio = _error_ratio(tried, advice.errors)
        weight = advice.weight if hours and ratio < _LEAST_GAIN else 0.0
        forecast = ForecastUse(
            hours=hours,
            weight=round(weight, 4),
            bias_mw=advice.bias,
            error_ratio=ratio if len(tried) else None,
        )
        if weight:
            path = path + now.response(weight * (advice.path - path)).filled()
            spread += (min(ratio, spread) - spread) * hours / DAY_H
            share += (_next_hour_share(now, tried, advice.errors) - share) * min(2 * weight, 1)
    return Correction(
        history=history,
        forecast=forecast,
        path_mw=tuple(path.tolist()) if path.any() else (),
        spread=round(spread, 4),
        next_hour_share=round(share, 4),
    )


def _error_ratio(paths: Array, errors: Array) -> float:
    """The mean daily RMSE with the paths added, over that without."""
    left, before = (
        np.linalg.norm(np.nan_to_num(x), axis=1).sum() + 1e-30
        for x in (errors - np.nan_to_num(paths), errors)
    )
    return round(float(left / before), 4)


def _next_hour_share(now: FilterRun, paths: Array, errors: Array) -> float:
    """How much of the one-step errors that the paths implied came true.

    A path may be right about the day's level and too jagged to help with the next hour.
    """
    whole = ~np.isnan(paths + errors).any(axis=1)
    whitening = now.whitening(DAY_H)
    implied, real = paths[whole] @ whitening, errors[whole] @ whitening
    return float(np.clip(np.sum(implied * real) / (np.sum(implied**2) + 1e-300), 0, 1))
