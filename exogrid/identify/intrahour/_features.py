"""The regressors from which a series' next changes are predicted, all in MW.

Each group earned its place on January to April 2024 in Germany and on 2013 at BPA.
"""

from collections.abc import Sequence

import numpy as np

from exogrid.core.aliases import Array
from exogrid.identify.intrahour._history import LONGEST_MEAN, Decomposition, smoothed

LAGS = 8
PER_PARTNER = 4
_ROUGH_STEPS = 24
_TINY = 1e-30


def own_features(series: Decomposition) -> list[Array]:
    """One array for each regressor, with a row for each of the series' values."""
    kept, steps, anomaly = series.origin, len(series.values), series.anomaly
    detail = series.change - series.smooth

    def ahead(profile: Array, *leads: int) -> list[Array]:
        return [shifted(profile, -lead)[:steps] for lead in leads]

    features = [shifted(anomaly, lag) for lag in range(LAGS)]
    features += [mean_of_last(anomaly, count) for count in (12, 16, 32, LONGEST_MEAN)]
    features += ahead(series.smooth, 0, 1, 3) + ahead(detail, -1, 0, 1, 2, 3)
    if kept.weekly_mw:
        slow = smoothed(series.weekly, len(kept.change_mw))
        features += ahead(series.weekly, 0, 1, 2) + ahead(slow, -2, 0, 2)

    # A day that is twice as sunny, or as windy, as usual has changes that are twice as large.
    level = np.abs(series.level[:steps]) + 0.05 * kept.size_mw + _TINY
    excess = np.nan_to_num(series.values - series.level[:steps])
    share = np.clip(excess / level, -1, 2)
    features.append(np.clip(excess, -4 * kept.size_mw, 4 * kept.size_mw))
    features += [share * one for one in ahead(series.smooth, 0, 1, 3) + ahead(detail, 1, 2)]

    # An anomaly carries on in a calm, steady spell, and tends to reverse in a rough one.
    rough = roughness(series)
    steady = mean_of_last(np.abs(anomaly + shifted(anomaly, 1)), _ROUGH_STEPS)
    moods = (
        (steady - rough) / (steady + rough + _TINY),
        (rough - kept.rough_mw) / (rough + kept.rough_mw + _TINY),
        np.clip(ahead(series.smooth, 1)[0] / level, -1, 1),
        share,
    )
    return features + [mood * one for mood in moods for one in (anomaly, mean_of_last(anomaly, 4))]


def partner_features(partners: Sequence[Decomposition]) -> list[Array]:
    """Weather crosses borders, and a metered load often mirrors errors in wind and solar."""
    features = []
    for one in partners:
        detail = (one.change - one.smooth)[1 : len(one.values) + 1]
        features += [one.anomaly, shifted(one.anomaly, 1), mean_of_last(one.anomaly, 6), detail]
    return features


def own_count(has_week: bool) -> int:
    return LAGS + 26 + (6 if has_week else 0)


def roughness(series: Decomposition) -> Array:
    """The recent mean size of the anomaly's steps."""
    return mean_of_last(np.abs(series.anomaly - shifted(series.anomaly, 1)), _ROUGH_STEPS)


def shifted(signal: Array, lag: int) -> Array:
    """The signal `lag` steps earlier, or zero."""
    result = np.roll(signal, lag)
    result[slice(lag) if lag >= 0 else slice(lag, None)] = 0.0
    return result


def mean_of_last(signal: Array, count: int) -> Array:
    return np.convolve(signal, np.full(count, 1 / count))[: len(signal)]
