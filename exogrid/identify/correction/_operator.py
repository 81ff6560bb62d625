"""Learn the bias and the worth of an operator's forecast from its past errors.

A second Kalman filter follows the forecast's error: a bias by level and by hour, which drifts,
and a part that fades within a day. The forecast, less the error that this filter expects, is
blended with the series' own forecast in the proportion that did best on the window's days.
The constants were chosen on EIA's forecasts for 2016.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from exogrid.core.aliases import Array
from exogrid.identify.correction._records import DAY_H
from exogrid.identify.forecast._components import Component, Prior
from exogrid.identify.forecast._filter import FilterRun, start

_ERROR_PRIOR = Prior(
    components=(
        Component(sd=30, drift=0.08),
        Component(shape="profile", sd=10, drift=0.1),
        Component(sd=1, memory_h=12, rise_h=1),
        Component(shape="profile", sd=1.3, memory_h=24),
        *(Component(period_h=24 / k, sd=2 / k, drift=0.04 / k**0.7) for k in range(1, 12)),
        *(Component(period_h=24 / k, sd=0.5 / k, memory_h=20) for k in (1, 2, 3)),
        *(Component(shape="weekend", period_h=period, sd=0.1) for period in (None, 24.0)),
    ),
    noise=0.2,
)
_SETTLING_H = 3 * DAY_H  # of errors, before the first forecast is judged
_STEP_H = 6
_FEWEST_ORIGINS = 8
_MEMORY_H = 14 * DAY_H  # of the worth
_DOUBT = 1.0  # origins' worth of evidence that the forecast is worthless
_RECENT = 5  # origins, over which a forecast may be seen to have gone wrong
# Multiples of what is usual: a past error that is a fault, errors that show a change for the
# worse, a departure from the filter's forecast that is too large, and a step in one.
_FAULT, _WORSE, _FAR, _ABRUPT = 6.0, 1.8, 6.0, 2.8
_SHIFTS_H = np.r_[-12:0, 1:13]
_STUCK_H = 5
_STIFFNESS = 3.0  # which parts a path at a period of about 8 hours


class Advice(NamedTuple):
    """What the forecast would add to the filter's, at full weight. NaN where it is not credible."""

    path: Array
    weight: float
    bias: float | None
    tried: Array  # such paths from earlier origins, shape (origins, 24)
    errors: Array  # of the filter from those origins


def weigh_forecast(run: FilterRun, forecast: Array, own: Array) -> Advice:
    """`forecast` covers the hours of the run and the next 24, for which `own` is the filter's."""
    values, blank = run.values, np.zeros((0, DAY_H))
    unused = Advice(np.full(DAY_H, np.nan), 0.0, None, blank, blank)
    scaled = _screened(forecast, values)
    misses = values - scaled[:-DAY_H]
    seen = np.flatnonzero(~np.isnan(misses))
    if len(seen) <= _SETTLING_H:
        return unused
    unused = unused._replace(bias=float(np.mean(forecast[seen] - values[seen])))
    earlier = np.arange(len(values) - DAY_H, seen[_SETTLING_H] - 1, -_STEP_H)[::-1]
    origins = np.append(earlier, len(values))
    expected = start(_ERROR_PRIOR, run.origin.calendar, misses).forecast(DAY_H, origins)
    bases = np.vstack([run.forecast(DAY_H, origins)[:-1], own])
    paths = sliding_window_view(scaled, DAY_H)[origins] + expected - bases
    errors = sliding_window_view(values, DAY_H)[earlier] - bases[:-1]
    scored = np.count_nonzero(~np.isnan(paths[:-1] + errors), axis=1) >= DAY_H // 2
    if np.count_nonzero(scored) < _FEWEST_ORIGINS:
        return unused

    credible = _credible(paths, bases, ~np.isnan(values[origins - 1]))
    judged = scored & credible[:-1]
    paths = _smoothed(paths, errors, judged)
    recency = np.exp((earlier - earlier[-1]) / _MEMORY_H)
    weight = _worth(paths[:-1][judged], errors[judged], recency[judged]) if judged.any() else 0.0
    tried, missed = paths[:-1][scored], errors[scored]
    left = np.sqrt(np.nanmean((missed - tried) ** 2, axis=1))
    if left[-_RECENT:].mean() > _WORSE * np.median(left):
        weight = min(weight, _worth(tried[-_RECENT:], missed[-_RECENT:], np.ones(_RECENT)))
    path = paths[-1] if credible[-1] else unused.path
    return Advice(path, weight, unused.bias, paths[:-1][judged], errors[judged])


def _screened(forecast: Array, values: Array) -> Array:
    """The forecast at the scale of the values, less its hours that are stuck, stale or far out."""
    high, past = np.nanmax(np.abs(values)), forecast[:-DAY_H]
    large = (values > 0.1 * high) & (past > 0)
    if not large.any():
        return np.full(len(forecast), np.nan)
    scaled = forecast * np.median(values[large] / past[large])
    same = np.append(False, np.diff(forecast) == 0) & (scaled > 0.1 * high)
    run = np.cumsum(~same)
    scaled[np.bincount(run)[run] >= _STUCK_H] = np.nan
    if np.count_nonzero(forecast[-DAY_H:] == forecast[-2 * DAY_H : -DAY_H]) >= DAY_H - 2:
        scaled[-DAY_H:] = np.nan  # a feed that has stopped gives its last day again

    misses = (values - scaled[:-DAY_H]).reshape(-1, DAY_H)
    count = np.count_nonzero(~np.isnan(misses), axis=0)
    medians = np.sort(misses, axis=0)[count // 2, np.arange(DAY_H)]  # NaN sorts last
    away = np.abs(misses - medians).ravel()
    if count.any():  # a high quantile, since a solar forecast is exact all night
        scaled[:-DAY_H][away > _FAULT * (np.nanquantile(away, 0.8) + 1e-3 * high)] = np.nan
    return scaled


def _credible(paths: Array, bases: Array, anchored: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which of the paths depart from the filter's forecasts as weather could make them.

    Weather that the filter does not foresee builds up over hours. A fault arrives in one step, or
    is far too large, or is the filter's own forecast at the wrong time. A path starts from 0 if
    it is `anchored`, with a real value just before it.
    """
    joined = np.column_stack([np.where(anchored, 0.0, np.nan), paths])
    latest = np.maximum.accumulate(~np.isnan(joined) * np.arange(DAY_H + 1), axis=1)
    steps = np.diff(np.take_along_axis(joined, latest, axis=1))
    shifted = bases[:, (np.arange(DAY_H) - _SHIFTS_H[:, None]) % DAY_H]
    apart = _spread((paths + bases)[:, None] - shifted).min(axis=1)
    credible = apart >= 0.6 * _spread(paths)
    for sizes, limit in ((steps, _ABRUPT), (paths, _FAR)):
        largest = np.fmax.reduce(np.abs(sizes), axis=1)
        credible &= ~(largest > limit * np.nanmedian(largest))
    return credible


def _smoothed(paths: Array, errors: Array, judged: NDArray[np.bool_]) -> Array:
    """The paths, with only as much of their changes from hour to hour as has come true.

    A regulator feeds the rate forward, so a jagged forecast would cost it more than it shows here.
    """
    rough, real = _roughness(paths), _roughness(errors)[judged]
    past = rough[:-1][judged]
    share = np.sum(past * real) / (np.sum(past**2) + 1e-300)
    return paths - (1 - np.clip(share, 0, 1)) * rough


def _roughness(paths: Array) -> Array:
    """Each row less its smooth part, by a penalty on second differences. Gaps give 0."""
    seen, bends = ~np.isnan(paths), np.diff(np.eye(DAY_H), 2, axis=0)
    normal = _STIFFNESS * bends.T @ bends + np.eye(DAY_H) * (seen[:, None] + 1e-9)
    smooth = np.linalg.solve(normal, np.nan_to_num(paths)[..., None])[..., 0]
    return np.nan_to_num(paths - smooth)


def _spread(paths: Array) -> Array:
    """The standard deviation along the last axis, or 0 where it has few values."""
    count, filled = np.count_nonzero(~np.isnan(paths), axis=-1), np.nan_to_num(paths)
    mean, square = (x.sum(axis=-1) / np.maximum(count, 1) for x in (filled, filled**2))
    return np.sqrt(np.abs(square - mean**2)) * (count >= DAY_H // 2)


def _worth(paths: Array, errors: Array, recency: Array) -> float:
    """The weight that minimises the mean of the daily RMSEs, by reweighted least squares."""
    both = ~np.isnan(paths + errors)
    paths, errors = np.where(both, paths, 0.0), np.where(both, errors, 0.0)
    weight, products, squares = 0.5, np.sum(paths * errors, axis=1), np.sum(paths**2, axis=1)
    for _ in range(3):
        left = np.linalg.norm(errors - weight * paths, axis=1)
        counts = recency / (np.maximum(left, 0.7 * left.mean()) + 1e-30)
        doubt = _DOUBT * counts.mean() * np.mean(left**2) + 1e-300
        weight = float(np.clip(counts @ products / (counts @ squares + doubt), 0, 1))
    return weight
