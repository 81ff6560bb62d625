"""Synthetic series with known parameters, made without the code under test."""

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.signal import lfilter

UNTIL = pd.Timestamp("2021-03-29", tz="UTC")
WINDOW = np.arange(-671.0, 1.0)
NEXT_DAY = np.arange(1.0, 25.0)


def table(t=WINDOW, region="A", **series):
    """table(load=y) is a tidy table whose time 0 is UNTIL."""
    columns = {f"{quantity}_mw": values for quantity, values in series.items()}
    return pd.DataFrame({"time": UNTIL + pd.to_timedelta(t, "h"), "region": region, **columns})


def sinusoids(t, terms, level=10_000.0):
    """The means over (t − 1, t] of level + Σ A cos(2πt/period + φ), by its antiderivative."""
    total = np.full(len(t), float(level))
    for period, amplitude, phase in terms:
        rate = 2 * np.pi / period
        total += amplitude * (np.sin(rate * t + phase) - np.sin(rate * (t - 1) + phase)) / rate
    return total


def oscillator(t, kappa, start, gain=1000.0, offset=300.0):
    """The hourly means of offset + gain y1, from y = start at t[0] − 1, and y at each t."""

    def field(_, x):
        return [kappa * x[1] * np.log(x[1]), -kappa * x[0] * np.log(x[0]), x[0]]

    edges = np.append(t[0] - 1, t)
    x = solve_ivp(field, edges[[0, -1]], [*start, 0], "DOP853", edges, rtol=1e-11, atol=1e-12).y
    return offset + gain * np.diff(x[2]), x[:2, 1:].T


def red_noise(rng, size, sd, correlation=0.0):
    shocks = rng.normal(size=size + 200) * sd * np.sqrt(1 - correlation**2)
    return lfilter([1], [1, -correlation], shocks)[200:]


def with_gaps(rng, values):
    """A fifth of the hours lost at random, and three whole days."""
    holed = np.where(rng.random(len(values)) < 0.2, np.nan, values)
    holed[200:272] = np.nan
    holed[-1] = values[-1]
    return holed
