"""Join the two corrections of each series, and keep only what won on validation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from exogrid.core.aliases import Array
from exogrid.core.tidy import QUANTITIES
from exogrid.identify.correction._features import Features, seasons
from exogrid.identify.correction._hindcast import hindcast
from exogrid.identify.correction._history import Learnt, learn_errors
from exogrid.identify.correction._operator import Advice, weigh_forecast
from exogrid.identify.correction._past import Past
from exogrid.identify.correction._records import DAY_H, Correction, ForecastUse, HistoryUse
from exogrid.identify.forecast._filter import Filter, FilterRun, resume, start
from exogrid.identify.forecast._priors import learn_calendar

_LEAST_GAIN = 0.95  # the error ratio that an operator's forecast must beat
_BEYOND_VALIDATION = 1.5  # which learns from half of the history, and so understates the gain
# History this many times as large as the last weeks is in other units, or of another system.
_OTHER_UNITS, _RECENT_H = 10.0, 28 * DAY_H


class Subject(NamedTuple):
    """A series, with its filter at the past's last hour."""

    region: str
    quantity: str
    family: str
    filter: Filter


def correct(subjects: Sequence[Subject], past: Past | None) -> list[Correction | None]:
    """Each series' correction for the day after the past, or None if there is nothing to try.

    Only the daily family takes one. The others have fixed blocks, which copy no forecast.
    """
    found: list[Correction | None] = [None] * len(subjects)
    if past is None:
        return found
    daily = {k: one for k, one in enumerate(subjects) if one.family == "daily"}
    lessons = _from_history(daily, past) if past.has_history else {}
    for k, one in daily.items():
        told = past.forecasts[_at(one, past)]
        values = past.values[_at(one, past)][DAY_H - len(told) :]
        has_forecast = np.isfinite(told).any() and np.isfinite(values).any()
        if lessons.get(k) is None and not has_forecast:
            continue
        now, advice = resume(one.filter, np.zeros(0)), None
        if has_forecast:
            calendar = learn_calendar(values, 0, past.until, one.filter.calendar.place)
            run = start(one.filter.prior, calendar, values)
            advice = weigh_forecast(run, told, now.forecast(DAY_H)[0])
        others = dict.fromkeys(s.region for s in daily.values() if s.region != one.region)
        found[k] = _join(now, lessons.get(k), advice, tuple(others))
    return found


def _at(one: Subject, past: Past) -> tuple[slice, int, int]:
    return slice(None), past.regions.index(one.region), QUANTITIES.index(one.quantity)


def _from_history(subjects: dict[int, Subject], past: Past) -> dict[int, Learnt | None]:
    features = {}
    for k, one in subjects.items():
        values, place = past.values[_at(one, past)], one.filter.calendar.place
        limit = _OTHER_UNITS * np.fmax.reduce(np.abs(values[-_RECENT_H:]))
        values = np.where(np.abs(values) > limit, np.nan, values)
        features[k] = Features.of(values, hindcast(values, past.until, one.filter.prior, place))
    season = seasons(past.until, len(past.values) // DAY_H + 1)
    return {
        k: learn_errors(
            own, [features[j] for j in features if j != k], season, subjects[k].quantity == "load"
        )
        for k, own in features.items()
    }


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
            spread, share = (
                ratio**_BEYOND_VALIDATION,
                _next_hour_share(now, lesson.tried, lesson.errors),
            )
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
