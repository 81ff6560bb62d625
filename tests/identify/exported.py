"""Use an exported model with numpy and scipy alone."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.io import loadmat


def read_arrays(path):
    if path.suffix == ".mat":
        return loadmat(path, squeeze_me=True)
    with np.load(path, allow_pickle=False) as file:
        return dict(file)


def hourly_injection(file, hours):
    """The hourly means of Γd in MW, shape (areas, hours)."""
    gamma, wind = np.atleast_2d(file["Gamma"]), file["is_wind"].astype(bool)
    size, hour = len(wind), float(file["time_per_hour"])

    def field(_, x):
        drive = x[:size].copy()
        drive[wind] *= np.log(drive[wind])
        return np.append(file["S"] @ drive, gamma @ x[:size])

    t, start = np.arange(hours + 1) * hour, np.append(file["d0"], np.zeros(len(gamma)))
    x = solve_ivp(field, t[[0, -1]], start, "DOP853", t, rtol=1e-10).y
    return np.diff(x[size:]) / hour * np.reshape(file["base_mw"], (-1, 1))
