"""The outlook as `run` makes it, from earlier fits that are each followed for 16 days.

    python benchmarks/outlook.py DATA tune            # memory and half-life, on 2020
    python benchmarks/outlook.py DATA DAYS_CSV        # against the days of a backtest
    python benchmarks/outlook.py DATA time
    python benchmarks/outlook.py GERMANY grid         # its four areas at 15 minutes, in 2024

A backtest makes its outlooks from its own days, and reports their coverage itself.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd

import exogrid
from exogrid.evaluate import outlook
from exogrid.evaluate._options import ReplayOptions
from exogrid.evaluate.outlook._conformal import upper_limit
from exogrid.evaluate.outlook._earlier import EarlierReplays, corrected_share
from exogrid.identify import at_step
from exogrid.ingest import ReadOptions

REGIONS, NAME = ["CAL", "CAR", "CENT", "FLA"], "approximate"
DAY = pd.Timedelta(days=1)
KEYS = ("freq_peak_mhz", "regulation_peak_mw")


def show(label, limits, peaks):
    """The pinball loss rewards a limit for being both kept and tight."""
    over = np.log(np.array(limits) / peaks)
    print(
        f"{label:36} {len(over)} days, kept {np.mean(over >= 0):.1%}, median "
        f"{np.exp(np.median(over)):.2f}, pinball {np.mean(np.maximum(0.1 * over, -0.9 * over)):.4f}"
    )


def months(data, last, count, name, network=None):
    """One controller's scores on each day, under a model that is refitted every 16 days."""
    days, table = {}, at_step(data, None, "native")
    for end in pd.date_range(end=last, periods=count, freq="31D", tz="UTC"):
        model = exogrid.fit(table, until=end, step="native", history=False)
        regulators = exogrid.design(model, network, controllers=name)
        days |= EarlierReplays(model, regulators, table, 24, ReplayOptions()).scores(0.9)
    return {day: scores[name] for day, scores in days.items()}


def grid(data):
    days = months(data, "2024-08-31", 7, "classical", "typical-50").values()
    series = {key: [getattr(day, key) for day in days] for key in KEYS}
    series |= pd.DataFrame([day.by_area(KEYS[1]) for day in days]).to_dict("list")
    for label, values in series.items():
        limits = [upper_limit(values[k - 31 : k], 0.9) for k in range(31, len(values))]
        show(label, limits, values[31:])
    model = exogrid.fit(data, until="2024-06-12", step="native")
    timed("a grid", model, data, exogrid.design(model, "typical-50"))


def tune(data):
    peaks = np.array([day.freq_peak_rad_s for day in months(data, "2021-01-01", 11, NAME).values()])
    scored = range(45, len(peaks))
    for memory in (21, 31, 45):
        for half_life in (2, 5, 15):
            limits = [upper_limit(peaks[k - memory : k], 0.9, half_life) for k in scored]
            show(f"{memory} days, half-life {half_life}", limits, peaks[45:])
    rolling = [np.quantile(peaks[k - 31 : k], 0.9, method="weibull") for k in scored]
    show("rolling quantile", rolling, peaks[45:])
    apart = np.abs(np.subtract.outer(*[np.arange(len(peaks))] * 2))
    weights = 0.5 ** (apart / 5) * (apart > 0)
    level = np.exp(weights @ np.log(peaks) / weights.sum(axis=1))
    show("told the days after too (an oracle)", level * np.quantile(peaks / level, 0.9), peaks)


def against(data, days_csv):
    """Limits from the uncorrected model's days, held against the backtest's own peaks."""
    days = pd.read_csv(days_csv, parse_dates=["day"])
    days = days[(days["controller"] == NAME) & (days["status"] == "completed")]
    followed = months(data, days["day"].max(), len(days) // 31 + 2, NAME)
    peaks = pd.Series({day: one.freq_peak_rad_s for day, one in followed.items()})
    limits = [upper_limit(peaks[day - 31 * DAY : day - DAY], 0.9) for day in days["day"]]
    show("with no allowance for corrections", limits, days["freq_peak_rad_s"])
    shares = {day: corrected_share(exogrid.fit(data, until=day)) for day in days["day"][::31]}
    limits *= days["day"].map(shares).ffill().to_numpy()
    show("as in `run`", limits, days["freq_peak_rad_s"])
    show("as in the backtest", days["freq_outlook_rad_s"], days["freq_peak_rad_s"])


def cost(data):
    model = exogrid.fit(data, REGIONS, until="2020-08-29")
    for label, hour_s in (
        ("once, to load the kernels", 4),
        ("4 s an hour", 4),
        ("true time", 3600),
    ):
        timed(label, model, data, exogrid.design(model, seconds_per_hour=hour_s))


def timed(label, model, data, regulators):
    wall, cpu = time.perf_counter(), time.process_time()
    outlook(model, data, regulators)
    print(f"{label}: {time.perf_counter() - wall:.2f} s, {time.process_time() - cpu:.2f} CPU-s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", exogrid.DataWarning)
    everything = exogrid.read_data(sys.argv[1], ReadOptions(step="native"))
    own = everything[everything["region"].isin(REGIONS)]
    if sys.argv[2] == "grid":
        grid(everything)
    elif job := {"tune": tune, "time": cost}.get(sys.argv[2]):
        job(own)
    else:
        against(own, sys.argv[2])
