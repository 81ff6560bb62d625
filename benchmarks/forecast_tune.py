"""Tune the priors of the daily family on 2020, and print the table for the filter's priors.

    python benchmarks/forecast_tune.py REGIONS_FOLDER [--quantity load] [--iterations 8]

The loss is the mean over regions of the log of the day-ahead RMSE, plus half the log of the
error in the next hour's rate. Gauss-Newton steps minimise it from the present values. No stamp
after 2020 is read, so later years stay unseen.
"""

import argparse
from typing import NamedTuple

import numpy as np
import pandas as pd

from exogrid.identify.forecast._components import Calendar
from exogrid.identify.forecast._filter import start
from exogrid.identify.forecast._priors import TUNED, Tuning, daily_prior, learn_calendar
from exogrid.ingest import read_data, screen

# The filter runs for 24 days and then forecasts for 8, so a window is 28 days on average.
LEARN, SCORE = 24 * 24, 8 * 24
DAY_ORIGINS, HOUR_ORIGINS = np.arange(LEARN, LEARN + SCORE, 6), np.arange(LEARN, LEARN + SCORE)
RATE_WEIGHT, STEP, STIFFNESS = 0.5, 0.01, 2e-4


class Window(NamedTuple):
    region: str
    values: np.ndarray
    calendar: Calendar


def windows(data, quantity):
    for number, (region, rows) in enumerate(data.groupby("region")):
        series = rows.set_index("time")[f"{quantity}_mw"].asfreq("h")
        size = LEARN + SCORE + 24
        for first in range(24 * (number % 8), len(series) - size, SCORE):
            part = series.iloc[first : first + size]
            if part.iloc[:LEARN].std() > 0:
                values = part.to_numpy()
                calendar = learn_calendar(values[:LEARN], LEARN - size, part.index[-1])
                yield Window(region, values, calendar)


def errors(quantity, tuning, cases):
    """Day-ahead errors and rate errors, each as (windows, days, errors in that day)."""
    prior, days, rates = daily_prior(quantity, tuning), [], []
    for case in cases:
        run = start(prior, case.calendar, case.values)
        days.append(run.misses(24, DAY_ORIGINS))
        # The rate over the next hour depends on the next two hourly means.
        rates.append(run.misses(2, HOUR_ORIGINS).reshape(-1, 48))
    return np.nan_to_num(days), np.nan_to_num(rates)


def loss_and_weights(found, regions):
    """The loss, and the weights for which squared errors have its gradient."""
    loss, weights = 0.0, []
    for share, error in zip((1.0, RATE_WEIGHT), found, strict=True):
        daily = np.sqrt(np.mean(error**2, axis=2))
        by_region = pd.Series(daily.sum(axis=1)).groupby(regions)
        loss += share * np.log(by_region.sum()).mean()
        total = by_region.transform("sum").to_numpy()[:, None]
        floor = 0.05 * by_region.transform("mean").to_numpy()[:, None] / daily.shape[1]
        scale = np.maximum(daily, floor) * total * error.shape[2] * by_region.ngroups
        weights.append(np.sqrt(share / scale)[:, :, None])
    return loss, weights


def tune(quantity, cases, iterations):
    names = [name for name, value in TUNED[quantity]._asdict().items() if value]
    regions = [case.region for case in cases]

    def tuning(x):
        given = dict(zip(names, np.exp(x).tolist(), strict=True))
        for term in ("weather", "fast", "amplitude"):
            given[f"{term}_rise"] = min(given[f"{term}_rise"], 0.9 * given[f"{term}_memory"])
        return Tuning(**given)

    def stacked(found, weights):
        return np.concatenate([(e * w).ravel() for e, w in zip(found, weights, strict=True)])

    x = np.log([getattr(TUNED[quantity], name) for name in names])
    found = errors(quantity, tuning(x), cases)
    for _ in range(iterations):
        loss, weights = loss_and_weights(found, regions)
        residual = stacked(found, weights)
        moved = (errors(quantity, tuning(x + STEP * axis), cases) for axis in np.eye(len(x)))
        jacobian = np.array([stacked(one, weights) - residual for one in moved]) / STEP
        for damping in STIFFNESS * np.array([1, 5, 25]):
            normal = jacobian @ jacobian.T + damping * np.eye(len(x))
            trial = x - np.linalg.solve(normal, jacobian @ residual).clip(-0.7, 0.7)
            tried = errors(quantity, tuning(trial), cases)
            if (gain := loss - loss_and_weights(tried, regions)[0]) > 0:
                x, found = trial, tried
                break
        print(f"{quantity}: the loss changed by {-max(gain, 0):.4f}", flush=True)
        if gain < 3e-4:
            break
    return tuning(x)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", help="tidy hourly data for the EIA regions")
    parser.add_argument("--quantity", choices=list(TUNED), action="append")
    parser.add_argument("--iterations", type=int, default=8)
    arguments = parser.parse_args()
    data = read_data(arguments.data)
    data = screen(data[data["time"].dt.year == 2020].reset_index(drop=True)).data
    quantities = arguments.quantity or list(TUNED)
    tuned = {q: tune(q, list(windows(data, q)), arguments.iterations) for q in quantities}
    print(f"\n| name | {' | '.join(tuned)} |\n|---|{'---:|' * len(tuned)}")
    for name in Tuning._fields:
        print(f"| {name} | {' | '.join(f'{getattr(t, name):.3g}' for t in tuned.values())} |")


if __name__ == "__main__":
    main()
