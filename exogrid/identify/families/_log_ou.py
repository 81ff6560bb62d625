"""The stochastic reading of the paper's wind parameters.

The bracket in the paper's (33) is the drift of x = ln z under dz = κ (h − ln z) z dt + s z dW.
Sampled hourly, x is an AR(1) process with the coefficient e^(−κ) and the mean h − s²/(2κ).
"""

import numpy as np

from exogrid.core.aliases import Array
from exogrid.identify.families._records import LogOrnsteinUhlenbeck
from exogrid.identify.families._uncertainty import estimate


def fit_log_ou(values: Array) -> LogOrnsteinUhlenbeck | None:
    """The estimate from pairs of consecutive positive hours, or None if log wind does not revert.

    The values are hourly means, which are smoother than samples, so κ and s come out low.
    """
    # statsmodels' own regression would load scipy.stats, which takes longer than a whole fit.
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    logs = np.log(np.where(values > 0, values, np.nan))
    paired = ~np.isnan(logs[1:] + logs[:-1])
    before, after = logs[:-1][paired], logs[1:][paired]
    if len(before) < 24 or before.std() < 1e-6:
        return None
    design = np.column_stack([np.ones(len(before)), before])
    inverse = np.linalg.pinv(design)
    residuals = after - design @ (inverse @ after)
    x = np.append(inverse @ after, residuals @ residuals / (len(after) - 2))
    _, slope, variance = x
    if not 1e-6 < slope < 1 - 1e-6 or variance < 1e-20:
        return None

    def parameters(x: Array) -> Array:
        intercept, slope, variance = x
        kappa = -np.log(slope)
        stationary = variance / (1 - slope**2)
        h = intercept / (1 - slope) + stationary
        return np.array([kappa, h, np.sqrt(2 * kappa * stationary)])

    covariance = np.zeros((3, 3))
    covariance[:2, :2] = S_hac_simple((inverse * residuals).T, nlags=24)  # Newey and West's
    covariance[2, 2] = np.var(residuals**2) / len(after)
    change = np.array([parameters(x + 1e-30j * step).imag / 1e-30 for step in np.eye(3)]).T
    kappa, h, s = zip(parameters(x), np.sqrt(np.diag(change @ covariance @ change.T)), strict=True)
    return LogOrnsteinUhlenbeck(
        kappa_per_h=estimate("kappa", "1/h", *kappa, least=0),
        h=estimate("h", "ln MW", *h),
        s=estimate("s", "1/√h", *s, least=0),
    )
