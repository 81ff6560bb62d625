"""The cost of fitting CAL, CAR, CENT and FLA, and of observing a day, by length of window.

    python benchmarks/forecast_speed.py REGIONS_FOLDER

Each figure is the median processor time over five origins, on one thread, after a first call.
Screening is included, and reading the files is not. The last two rows add all the history, up to
two years: first in a process that has made no such fit, then for the next day, as in a backtest.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from exogrid.identify import fit, observe
from exogrid.identify.correction._past import _hindcast, _screen
from exogrid.ingest import read_data

REGIONS = ["CAL", "CAR", "CENT", "FLA"]
DAY = pd.Timedelta(days=1)


def seconds(data, origin, days, reach=0):
    rows = data[data["time"].between(origin - max(days, reach) * DAY, origin + DAY)]
    rows = rows.reset_index(drop=True)
    began = time.process_time()
    model = fit(rows, REGIONS, until=origin, window=f"{days}d", history=reach > 0)
    fitted = time.process_time()
    observe(model, rows, 24)
    return fitted - began, time.process_time() - fitted


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", help="tidy hourly data for the EIA regions, over a year or more")
    data = read_data(parser.parse_args().data)
    data = data[data["region"].isin(REGIONS)]
    origins = pd.date_range(end=data["time"].max() - DAY, periods=5, freq="31D")
    warnings.simplefilter("ignore")
    print("| window, days | fit, s | observe 24 h, s |\n|---:|---:|---:|")
    with threadpool_limits(1):
        seconds(data, origins[0], 28, 90)
        for days in (14, 28, 56, 112, 224):
            fitting, observing = np.median([seconds(data, at, days) for at in origins], axis=0)
            print(f"| {days} | {fitting:.2f} | {observing:.3f} |")
        pairs = []
        for at in data["time"].max() - DAY * np.arange(2, 7):
            _hindcast.cache_clear()
            _screen.cache_clear()
            pairs.append([seconds(data, day, 28, 730) for day in (at, at + DAY)])
        for name, (fitting, observing) in zip(("first", "next"), np.median(pairs, 0), strict=True):
            print(f"| 28 with history, {name} | {fitting:.2f} | {observing:.3f} |")


if __name__ == "__main__":
    main()
