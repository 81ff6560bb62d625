"""The outlooks of a backtest, each from the days before it, and how often they were kept."""

import numpy as np
import pandas as pd

from exogrid.core.times import DAY
from exogrid.evaluate.outlook._conformal import upper_limit, wanted
from exogrid.evaluate.results._scores import Scoring
from exogrid.evaluate.results._summary import Coverage

_CURVE = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95)


def with_outlooks(
    days: pd.DataFrame, before: pd.DataFrame, scoring: Scoring, level: float
) -> tuple[pd.DataFrame, dict[str, dict[str, Coverage]]]:
    """The days with a column for each outlook, and each controller's coverage by that column.

    `before` has rows of the same kind for the days before the first.
    """
    days = days.assign(**{measure.outlook: np.nan for measure in scoring.promised})
    coverage: dict[str, dict[str, Coverage]] = {}
    for name, own in days.groupby("controller", sort=False):
        if name in scoring.oracles:
            continue
        record = pd.concat([before[before["controller"] == name], own]).set_index("day")
        for measure in scoring.promised:
            values = record[measure.key].where(record["status"] == "completed", np.inf)
            limits = {one: _limits(values, len(own), one) for one in sorted({level, *_CURVE})}
            days.loc[own.index, measure.outlook] = limits[level]
            if np.isfinite(limits[level]).any():
                found = _coverage(values.to_numpy()[-len(own) :], limits, level)
                coverage.setdefault(str(name), {})[measure.outlook] = found
    return days, coverage


def _limits(values: pd.Series, count: int, level: float) -> np.ndarray:
    """For each of the last `count` days, with NaN where there is none."""
    firsts = values.index.searchsorted(values.index - wanted(level) * DAY)
    numbers, days = values.to_numpy(), range(len(values) - count, len(values))
    return np.array([upper_limit(numbers[firsts[k] : k], level) for k in days], dtype=float)


def _coverage(outcomes: np.ndarray, limits: dict[float, np.ndarray], level: float) -> Coverage:
    given = {one: np.isfinite(limit) for one, limit in limits.items()}
    kept = {one: int(np.sum(outcomes <= limit)) for one, limit in limits.items()}
    sized = given[level] & (outcomes > 0)
    ratios = limits[level][sized] / outcomes[sized]
    return Coverage(
        days=given[level].sum(),
        kept=kept[level],
        median_over_outcome=np.median(ratios) if ratios.size else None,
        curve=[(one, kept[one] / given[one].sum()) for one in limits if given[one].any()],
    )
