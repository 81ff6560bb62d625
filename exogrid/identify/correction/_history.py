"""Learn the filter's errors from a long history and from the other series in the fit.

A ridge regression maps what was known before a day to the filter's 24 errors on it. Its inputs
are the season, the weekday, and the latest anomalies of every series, also times the season: a
cold front raises load in winter and lowers it in summer. The constants were chosen on 2020.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import cho_factor, cho_solve

from exogrid.core.aliases import Array, IntArray
from exogrid.identify.correction._features import Features

_FEWEST_DAYS = 42
_RIDGE = 80.0
_SHARED_SIZE = 0.25  # of another series' inputs, beside the series' own
_MOST_SHARED = 96
_COLDEST_DAY = 17  # of the year, or the hottest south of the equator


class Learnt(NamedTuple):
    """The correction for the next day, and what such corrections did on held-out days."""

    path: Array
    forecast: Array  # the filter's, that it corrects
    tried: Array  # for each day of the history, learnt without its week: shape (days, 24)
    errors: Array  # of the filter on those days


def learn_errors(
    series: Features, others: Sequence[Features], until: pd.Timestamp, weekly: bool
) -> Learnt | None:
    """None if too few days have errors to learn from. `weekly` lets the weekday matter."""
    days = np.flatnonzero(np.count_nonzero(~np.isnan(series.errors), axis=1) >= 12)
    if len(days) < _FEWEST_DAYS or not np.nan_to_num(series.errors[days]).any():
        return None
    count = len(series.errors)
    angle = 2 * np.pi / 365.25 * (until.day_of_year - _COLDEST_DAY + np.arange(1 - count, 1))
    season = np.column_stack([wave(k * angle) for k in (1, 2) for wave in (np.cos, np.sin)])
    winter = np.cos(angle)[:, None]  # 1 in midwinter and −1 in midsummer
    own = [np.ones((count, 1)), season, series.own, 0.7 * series.own * winter]
    if weekly:
        own.append(2 * (np.eye(7)[np.arange(count) % 7] - 1 / 7))
    shared = [other.shared * factor for other in others for factor in (1.0, winter)]
    inputs = np.hstack(own), np.stack(shared, axis=1) if shared else np.zeros((count, 0, 1))
    errors, tried = np.nan_to_num(series.errors), np.zeros_like(series.errors)
    # Odd and even weeks validate each other. A split in time would test on an unseen season.
    odd = np.arange(len(days)) // 7 % 2 == 1
    for known, wanted in ((days[odd], days[~odd]), (days[~odd], days[odd])):
        tried[wanted] = _predict(*inputs, errors, known, wanted)
    path = _predict(*inputs, errors, days, np.array([count - 1]))[0]
    return Learnt(path, series.forecast, tried[days], series.errors[days])


def _predict(own: Array, shared: Array, errors: Array, known: IntArray, wanted: IntArray) -> Array:
    """Fit on the `known` days, and predict the errors of the `wanted` ones."""
    # The score is a mean of daily RMSEs, so a day counts inversely to its own.
    size = np.sqrt(np.mean(errors[known] ** 2, axis=1))
    root = (0.84 / np.maximum(size / (size.mean() + 1e-30), 0.7))[:, None] ** 0.5
    sizes = _relevance(shared[known], errors[known] * root**2).ravel()
    best = np.argsort(-sizes, kind="stable")[:_MOST_SHARED]
    inputs = np.hstack([own, shared.reshape(len(own), -1)[:, best] * sizes[best]])
    return inputs[wanted] @ ridge(inputs[known] * root, errors[known] * root, _RIDGE)


def ridge(inputs: Array, targets: Array, penalty: float) -> Array:
    """The weights, by the normal equations. Loading scikit-learn would take longer than a fit."""
    normal = inputs.T @ inputs + penalty * np.eye(inputs.shape[1])
    return cho_solve(cho_factor(normal, check_finite=False), inputs.T @ targets, check_finite=False)


def _relevance(shared: Array, errors: Array) -> Array:
    """How much each input, and each series as a whole, explains alone. Shape (series, inputs).

    Few of the other series matter: those upwind. Scaling the inputs by this lets the ridge shrink
    the rest harder.
    """
    if not shared.size:
        return np.zeros(0)
    flat, parts = shared.reshape(len(shared), -1), errors.reshape(len(errors), 4, -1).mean(axis=2)
    explained = np.sum((flat.T @ parts) ** 2, axis=1) / np.maximum(np.sum(flat**2, axis=0), 1)
    explained = explained.reshape(shared.shape[1:])
    explained = 0.4 * explained + 0.6 * explained.mean(axis=1, keepdims=True)
    return _SHARED_SIZE * explained / (np.sqrt(np.mean(explained**2)) + 1e-300)
