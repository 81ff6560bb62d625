"""One series' fit as a scikit-learn regressor. X is one column of times, and y the hourly means.

Times are datetimes, or whole hours since 1970-01-01T00:00Z, and each ends its hour. A prediction
is the exosystem's own output from the last time in the fit, so use TimeSeriesSplit to score it.
"""

from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_consistent_length, check_is_fitted

from exogrid.core import defaults
from exogrid.core.aliases import Array
from exogrid.core.errors import InputError
from exogrid.core.times import HOUR
from exogrid.identify._options import FitOptions
from exogrid.identify.exosystem._exosystem import SIGNS, Exosystem, Quantity, mean_output
from exogrid.identify.families._daily import Series
from exogrid.identify.families._selection import FEWEST_HOURS, choose_family
from exogrid.identify.families._series import fit_series

_EPOCH = pd.Timestamp("1970-01-01", tz="UTC")
_LONGEST_HOURS = 20 * 8766


class _SeriesRegressor(RegressorMixin, BaseEstimator):
    def _choices(self) -> tuple[Quantity, FitOptions]:
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit the hourly means `y`, shape (hours,), that end at the times `X`, shape (hours, 1).

        NaN is a missing hour. It sets `exosystem_`, `series_` (a `SeriesFit`) and `until_`.
        """
        quantity, settings = self._choices()
        hours, given = _hours(X), np.asarray(y, dtype=float).ravel()
        check_consistent_length(hours, given)
        if np.isinf(given).any() or np.count_nonzero(~np.isnan(given)) < FEWEST_HOURS:
            raise InputError(f"y needs at least {FEWEST_HOURS} finite values, and NaN for gaps.")
        index = np.rint(hours - hours.min()).astype(int)
        if np.abs(hours - hours.round()).max() > 1e-6 or len(set(index)) < len(index):
            raise InputError("The times in X must be different whole hours. Resample y to hours.")
        if index.max() > _LONGEST_HOURS:
            raise InputError("X spans more than 20 years. Give times in hours, or as datetimes.")
        values = np.full(index.max() + 1, np.nan)
        values[index] = given
        self.until_ = _EPOCH + round(hours.max()) * HOUR
        series = Series("series", quantity, values, self.until_)
        blocks, self.series_ = fit_series(choose_family(series, settings))
        self.exosystem_ = Exosystem(areas=("series",), blocks=blocks)
        self.n_features_in_ = 1
        return self

    def predict(self, X: ArrayLike) -> Array:
        """The means over the hours that end at the times `X`, shape (hours,)."""
        check_is_fitted(self)
        return mean_output(self.exosystem_.blocks, _hours(X) - (self.until_ - _EPOCH) / HOUR)


class SinusoidRegressor(_SeriesRegressor):
    """A scikit-learn regressor for one hourly series: y(t) = c + Σ A cos(νt + φ).

    Args:
        quantity: "load", "wind" or "solar", which sets what shapes are expected.
        frequencies: "daily" for harmonics of 24 h, "free" for frequencies from the data, or "auto".
        max_harmonics: The most daily harmonics that validation may choose.
    """

    def __init__(
        self,
        quantity: Quantity = "load",
        frequencies: str = defaults.FREQUENCIES,
        max_harmonics: int = defaults.MAX_HARMONICS,
    ) -> None:
        self.quantity = quantity
        self.frequencies = frequencies
        self.max_harmonics = max_harmonics

    def _choices(self) -> tuple[Quantity, FitOptions]:
        if self.quantity not in SIGNS:
            raise InputError(f"Unknown quantity {self.quantity!r}. Choose load, wind or solar.")
        return self.quantity, FitOptions.of(
            wind_model="sinusoid", frequencies=self.frequencies, max_harmonics=self.max_harmonics
        )


class WindOscillatorRegressor(_SeriesRegressor):
    """A scikit-learn regressor for hourly wind: y(t) = offset + gain · y1(t).

    y1 follows the wind oscillator of `Block`, the paper's equation (33).
    """

    def _choices(self) -> tuple[Quantity, FitOptions]:
        return "wind", FitOptions(wind_model="nonlinear")


def _hours(X: ArrayLike) -> Array:
    table = pd.DataFrame(X)
    if table.shape[1] != 1:
        raise InputError(f"X must be one column of times, not {table.shape[1]} columns.")
    times = table.iloc[:, 0]
    if not pd.api.types.is_numeric_dtype(times):
        times = (pd.to_datetime(times, utc=True) - _EPOCH) / HOUR
    hours = times.to_numpy(dtype=float)
    if not np.isfinite(hours).all():
        raise InputError("X has a missing time. Drop that row.")
    return hours
