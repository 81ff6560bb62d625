"""Other ways to forecast the next 24 hours from a window of hourly net injection.

Each takes the window with its gaps filled. Their settings are the best of a few tried on 2020.
"""

import numpy as np

HOURS = 24


def harmonics(y, daily=6, slow=(168, 84), half_life=None):
    """Least squares on a constant, daily harmonics and two slow sinusoids."""
    t = np.arange(len(y) + HOURS)
    angles = np.outer(t, 2 * np.pi / np.array([*slow, *24 / np.arange(1, daily + 1)]))
    basis = np.column_stack([np.ones(len(t)), np.cos(angles), np.sin(angles)])
    root = 2 ** ((t[: len(y)] - len(y)) / (2 * half_life)) if half_life else np.ones(len(y))
    return basis[len(y) :] @ np.linalg.lstsq(basis[: len(y)] * root[:, None], y * root)[0]


def weighted_harmonics(y, half_life=48):
    """Least squares on daily harmonics, with the weight halving for every two days of age."""
    return harmonics(y, daily=8, slow=(), half_life=half_life)


def bopdmd(y, days=4, rank=8, delays=24, constraints=("imag", "conjugate_pairs")):
    """PyDMD's optimised DMD on a delay embedding, held to undamped modes like an exosystem."""
    from pydmd import BOPDMD

    recent = y[-24 * days :]
    snapshots = np.lib.stride_tricks.sliding_window_view(
        (recent - recent.mean()) / recent.std(), delays
    ).T
    count = snapshots.shape[1]
    model = BOPDMD(svd_rank=rank, eig_constraints=set(constraints))
    model.fit(snapshots, np.arange(count, dtype=float))
    ahead = model.forecast(np.arange(count, count + HOURS, dtype=float))[-1].real
    return recent.mean() + recent.std() * ahead


def unobserved_components(y, daily=6, order=2, level="local level"):
    """statsmodels' structural model: a level, drifting daily harmonics and an AR residual."""
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    model = UnobservedComponents(
        (y - y.mean()) / y.std(),
        level=level,
        freq_seasonal=[{"period": 24, "harmonics": daily}],
        autoregressive=order,
    )
    # The default of 50 iterations mostly stops short of the maximum likelihood.
    found = model.fit(maxiter=250, disp=False, cov_type="none")
    return y.mean() + y.std() * found.forecast(HOURS)


def mstl(y, periods=(24, 168), windows=(11, 15), lags=3):
    """statsmodels' MSTL. The seasons repeat, and an autoregression carries the rest on."""
    from statsmodels.tsa.ar_model import AutoReg
    from statsmodels.tsa.seasonal import MSTL

    parts = MSTL(y, periods=periods, windows=windows, stl_kwargs={"seasonal_deg": 0}).fit()
    seasons = parts.seasonal.reshape(len(y), -1)
    repeated = sum(seasons[-period:, k][:HOURS] for k, period in enumerate(periods))
    return repeated + AutoReg(y - seasons.sum(axis=1), lags).fit().forecast(HOURS)


PEERS = {
    "least-squares harmonics": harmonics,
    "weighted harmonics": weighted_harmonics,
    "PyDMD BOPDMD": bopdmd,
    "statsmodels UnobservedComponents": unobserved_components,
    "statsmodels MSTL + AR": mstl,
}
