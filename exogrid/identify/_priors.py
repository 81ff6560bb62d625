"""How load, wind and solar drift from day to day: the priors of the daily family."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from exogrid._typing import Array
from exogrid.identify._exosystem import Quantity
from exogrid.identify._filter import WEEK, Calendar, Component, Prior

TUNED: dict[Quantity, dict[str, float]] = {
    "load": dict(
        ld=0.276,
        m=63.0,
        r=8.52,
        s2=0.152,
        m2=3.64,
        r2=2.36,
        ps=0.58,
        pm=62.1,
        pr=14.5,
        pd=0.162,
        h0=2.49,
        h0e=0.986,
        hd=0.107,
        hde=1.7,
        hs=0.451,
        hse=1.88,
        hm=47.0,
        n=0.01,
        w0=3.46,
        u0=0.183,
        w1=0.519,
        we=0.839,
    ),
    "wind": dict(
        ld=0.065,
        m=15.6,
        r=6.07,
        s2=0.253,
        m2=2.66,
        r2=1.14,
        ps=0.286,
        pm=46.9,
        pr=1.14,
        pd=0.0117,
        h0=0.507,
        h0e=2.26,
        hd=0.025,
        hde=1.85,
        hs=0.267,
        hse=1.88,
        hm=21.6,
        n=0.0155,
    ),
    "solar": dict(
        ld=0.0971,
        m=112.0,
        r=3.97,
        s2=0.115,
        m2=2.92,
        r2=0.995,
        ps=7.23,
        pm=22.5,
        pr=0.586,
        pd=0.86,
        h0=10.2,
        h0e=0.883,
        hd=0.323,
        hde=0.911,
        hs=1.01,
        hse=0.756,
        hm=30.1,
        n=0.411,
    ),
}


def daily_prior(p: Mapping[str, float]) -> Prior:
    """The components that a set of hyperparameters stands for."""
    parts = [
        Component(sd=30, drift=p["ld"]),
        Component(sd=1, memory_h=p["m"], rise_h=p["r"]),
        Component(sd=p["s2"], memory_h=p["m2"], rise_h=p["r2"]),
        Component(shape="profile", sd=p["ps"], memory_h=p["pm"], rise_h=p["pr"]),
        Component(shape="profile", sd=30, drift=p["pd"]),
    ]
    for k in range(1, 11):
        parts.append(
            Component(period_h=24 / k, sd=p["h0"] * k ** -p["h0e"], drift=p["hd"] * k ** -p["hde"])
        )
    for k in range(1, 7):
        parts.append(Component(period_h=24 / k, sd=p["hs"] * k ** -p["hse"], memory_h=p["hm"]))
    if "w0" in p:
        parts += [
            Component(shape="weekend", sd=p["w0"]),
            Component(shape="sunday", sd=p["u0"]),
            Component(shape="sunday", period_h=24, sd=p["u0"] / 2),
        ]
        parts += [
            Component(shape="weekend", period_h=24 / k, sd=p["w1"] * k ** -p["we"])
            for k in range(1, 5)
        ]
    return Prior(components=tuple(parts), noise=p["n"])


def learn_calendar(values: Array, last: int, origin: pd.Timestamp) -> Calendar:
    """The shapes of a series whose last value has the time `last`, in hours from `origin`.

    The data carries no time zone. Demand is lowest at about 04:00 local time, which places the
    weekend well enough.
    """
    t = np.arange(last + 1 - len(values), last + 1)
    seen = ~np.isnan(values)
    weight = np.exp(np.maximum((t[seen] - last) / (10 * 24), -50))
    total = np.bincount(t[seen] % 24, weight, 24)
    hours = np.flatnonzero(total)
    means = np.bincount(t[seen] % 24, weight * values[seen], 24)[hours] / total[hours]
    day = np.interp(np.arange(24), hours, means, period=24)
    offset = (4 - int(day.argmin()) - origin.hour + 12) % 24 - 12
    local = 24 * origin.dayofweek + origin.hour + offset
    profile = (day - day.min()) / (np.ptp(day) or 1.0)
    return Calendar(
        profile=tuple(profile.round(3).tolist()), weekend_start_h=(5 * 24 + 2 - local) % WEEK
    )
