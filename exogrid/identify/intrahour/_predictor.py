"""Predict each series' next few changes at the data's own step.

    change(t + h) = smooth usual change(t + h) + w_h · features(t),    h = 1, 2, 3

w_h is a ridge regression on the window. Rough spells and large errors count for less.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, NonNegativeInt, model_validator

from exogrid.core.aliases import Array
from exogrid.core.files import Record
from exogrid.core.times import DAY
from exogrid.identify.exosystem._exosystem import Key, Number
from exogrid.identify.intrahour import _features
from exogrid.identify.intrahour._history import Decomposition, History

STEPS_AHEAD = 3
_MOST_ABROAD = 6  # partners from other areas
_RIDGE = 60.0  # steps' worth of evidence that a weight is zero
_HUBER = 2.0  # mean absolute errors, beyond which an error counts by its size and not its square
_SELDOM = 0.05  # of the window's steps
_WARM_UP_DAYS = 6.0  # over which the profiles become sound, and the window's steps count in full


class Predictor(Record):
    """One series' regression, and what it remembers of the past."""

    partners: tuple[NonNegativeInt, ...] = Field(description="The other series that it reads.")
    weights: tuple[tuple[Number, ...], ...] = Field(description="A row for each step ahead.")
    history: History

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = _features.own_count(bool(self.history.weekly_mw))
        count += _features.PER_PARTNER * len(self.partners)
        if [len(row) for row in self.weights] != [count] * STEPS_AHEAD:
            raise ValueError(f"the weights must be {STEPS_AHEAD} rows of {count}")
        return self


def check_predictors(predictors: Sequence[Predictor], step: pd.Timedelta) -> None:
    """Refuse predictors that belong to another step, or to other series."""
    for one in predictors:
        if len(one.history.change_mw) != DAY // step:
            raise ValueError("a predictor's profiles do not match the step")
        if max(one.partners, default=0) >= len(predictors):
            raise ValueError("a predictor reads a series that the model lacks")


def learn_predictors(
    values: Array, names: Sequence[Key], step: pd.Timedelta
) -> tuple[Predictor, ...]:
    """From a window, shape (steps, series), NaN where missing."""
    signals = [
        Decomposition.of_window(column, DAY // step, quantity == "load")
        for column, (_, quantity) in zip(values.T, names, strict=True)
    ]
    trust = 1 - np.exp(-np.arange(len(values)) * (step / DAY / _WARM_UP_DAYS))
    predictors = []
    for series, partners in zip(signals, _partners(signals, names), strict=True):
        regressors = _regressors(series, [signals[k] for k in partners])
        ridge = np.full(len(regressors), _RIDGE)
        ridge[:3] /= 10  # the latest anomalies matter in every series,
        ridge[len(ridge) - _features.PER_PARTNER * len(partners) :] *= 3  # and partners in few
        weights = _regress(series, regressors, trust, ridge)
        predictors.append(
            Predictor(partners=partners, weights=weights.tolist(), history=series.stop())
        )
    return tuple(predictors)


def predict_changes(predictors: Sequence[Predictor], new: Array) -> Array:
    """Those expected before and after each new value, shape (steps + 1, series, STEPS_AHEAD)."""
    signals = [
        Decomposition.resume(one.history, x) for one, x in zip(predictors, new.T, strict=True)
    ]
    changes = []
    for one, series in zip(predictors, signals, strict=True):
        learnt = np.array(one.weights) @ _regressors(series, [signals[k] for k in one.partners])
        changes.append((_next(series.smooth)[: learnt.shape[1]] + learnt.T)[-len(new) - 1 :])
    return np.stack(changes, axis=1)


def moved_on(predictors: Sequence[Predictor], new: Array) -> tuple[Predictor, ...]:
    """The predictors as they stand after the new values. The weights stay."""
    return tuple(
        one.model_copy(update={"history": Decomposition.resume(one.history, new[:, k]).stop()})
        for k, one in enumerate(predictors)
    )


def recent_values(predictors: Sequence[Predictor]) -> Array:
    """The latest values, an hour's worth or more, shape (steps, series)."""
    return np.array([one.history.recent_mw for one in predictors], dtype=float).T


def _partners(signals: Sequence[Decomposition], names: Sequence[Key]) -> list[list[int]]:
    """For each series, the others of its area, and those abroad that move most like it."""
    slow = np.array([_features.mean_of_last(one.anomaly, 4) for one in signals])
    slow /= np.linalg.norm(slow, axis=1, keepdims=True) + 1e-300
    chosen, regions = [], [region for region, _ in names]
    for k, likeness in enumerate(np.abs(slow @ slow.T)):
        order = np.argsort(-likeness, kind="stable").tolist()
        abroad = [other for other in order if regions[other] != regions[k]]
        chosen.append(sorted(set(order) - {k, *abroad[_MOST_ABROAD:]}))
    return chosen


def _regressors(series: Decomposition, partners: Sequence[Decomposition]) -> Array:
    """Shape (features, steps)."""
    return np.array(_features.own_features(series) + _features.partner_features(partners))


def _next(signal: Array) -> Array:
    """At each step, the STEPS_AHEAD entries after it."""
    return sliding_window_view(signal[1:], STEPS_AHEAD)


def _regress(series: Decomposition, regressors: Array, trust: Array, ridge: Array) -> Array:
    """One reweighting makes it nearly Huber's estimate. The ridge suits any unit of a feature."""
    complete = ~np.isnan(series.values[:-STEPS_AHEAD] + _next(series.values).sum(axis=1))
    if not complete.any() or not series.origin.rough_mw:
        return np.zeros((STEPS_AHEAD, len(regressors)))
    rows = np.flatnonzero(complete)
    x, y = regressors[:, rows], _next(series.anomaly)[rows]
    spread = _features.roughness(series)[rows] + 0.5 * series.origin.rough_mw

    # A feature that the window hardly shows, as last week's profile in a window of one week, would
    # be scaled up from its few values and then meet far larger ones.
    rare = np.mean(np.abs(x) > 1e-9 * np.abs(x).max(), axis=1) < _SELDOM

    def solve(weights: Array) -> Array:
        scaled = x * np.sqrt(weights)
        size = np.linalg.norm(scaled, axis=1, keepdims=True)
        size[size <= 1e-9 * size.max()] = np.inf  # rounding error is no feature
        size[rare] = np.inf
        gram = scaled @ scaled.T / size / size.T + np.diag(ridge / len(rows))
        return (np.linalg.solve(gram, x @ (weights[:, None] * y) / size) / size).T

    errors = np.abs(y[:, 0] - solve(trust[rows] / spread)[0] @ x) / spread
    usual = _HUBER * errors.mean() + 1e-300
    return solve(trust[rows] / spread * usual / np.maximum(errors, usual))
