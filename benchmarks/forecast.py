"""Day-ahead error of the saved exosystem on unseen days, beside its peers. Prints Markdown.

    python benchmarks/forecast.py REGIONS_FOLDER [--year 2021] [--fits ...] [--peers ...]

A fit is made at 00:00 UTC on every fifth day. The score of a region is its mean daily RMSE of net
injection over that of "same as yesterday", and the total is the geometric mean over regions. The
real values are as published.

The fits are `together` (the default options, on all regions at once), `alone` (each region by
itself) and `window` (no history or holidays). The `history` peers get the same screened past as
`together`. The `window` peers get its last 28 days, and are slow, so they run on every fifth
origin. Give an option with no values to leave all of its kind out.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from forecast_learners import LEARNERS, History
from forecast_peers import PEERS
from threadpoolctl import threadpool_limits

from exogrid.identify import fit, load_model, predict_band
from exogrid.ingest import read_data, screen

WINDOW, DAY = pd.Timedelta(days=28), pd.Timedelta(days=1)
SIGNS = pd.Series({"load_mw": -1.0, "wind_mw": 1.0, "solar_mw": 1.0})
FITS = {"together": {}, "alone": {}, "window": {"history": False, "holidays": False}}
SPARSE = 5  # every so many origins serve the slow peers
RETRAIN = 15  # and at every so many the gradient boosting is trained again


def net(table):
    present = table[SIGNS.index].dropna(axis=1, how="all")
    return present.to_numpy() @ SIGNS[present.columns].to_numpy()


def rmse(forecast, real):
    return np.sqrt(np.nanmean((forecast - real) ** 2))


def between(data, after, until):
    return data[(data["time"] > after) & (data["time"] <= until)]


def markdown(table, corner, spec):
    print(f"\n| {corner} | {' | '.join(table.columns)} |\n|---|{'---:|' * table.shape[1]}")
    for name, row in table.iterrows():
        print(f"| {name} | {' | '.join('' if pd.isna(x) else format(x, spec) for x in row)} |")


def origins_of(data, year, every_days):
    """Midnights of that year that have a window of data before them."""
    origins = pd.date_range(f"{year}-01-01", f"{year}-12-29", freq=f"{every_days}D", tz="UTC")
    return origins[origins >= data["time"].min() + WINDOW]


def geometric(values):
    return np.exp(np.log(values).mean())


def run_fit(name, data, origin, path):
    """A row for each region's load, wind, solar and net injection."""
    parts = [rows for _, rows in data.groupby("region")] if name == "alone" else [data]
    future = dict(list(between(data, origin, origin + DAY).groupby("region")))
    for rows in parts:
        began = time.process_time()
        fit(rows, until=origin, **FITS[name]).save(path)
        seconds, model = time.process_time() - began, load_model(path)
        fitted = {(one.region, one.quantity): one for one in model.series}
        for (region, quantity), band in predict_band(model).groupby(["region", "quantity"]):
            day = future[region]
            real = net(day) if quantity == "net" else day[f"{quantity}_mw"].to_numpy()
            row = {"method": name, "region": region, "quantity": quantity, "origin": origin}
            row |= {"rmse": rmse(band["mean_mw"], real), "s": seconds / len(model.regions)}
            if np.ptp(band["upper_mw"]) > 0:  # a series that is always zero proves nothing
                row["inside"] = ((band["lower_mw"] <= real) & (real <= band["upper_mw"])).mean()
            if one := fitted.get((region, quantity)):
                tried = one.validation.rmse_mw
                row |= {"family": one.family, "lowest": min(tried, key=tried.get, default="")}
                if one.correction and one.correction.history:
                    row["kept"] = float(one.correction.history.kept)
            yield row


def run_peers(kinds, data, origins):
    """A row for each region's net injection."""
    trained = {}
    for k, origin in enumerate(origins):
        past = screen(between(data, origin - 730 * DAY, origin).reset_index(drop=True)).data
        forecasts = {}
        if "history" in kinds:
            history = History.of(past, origin)
            for name, (train, is_slow) in LEARNERS.items():
                began = time.process_time()
                if fresh := not is_slow or k % RETRAIN == 0:
                    trained[name] = train(history)
                seconds = (time.process_time() - began) / len(history.regions) if fresh else None
                for region, days in trained[name](history, [-1]).items():
                    forecasts[name, region] = days[0], seconds
        if "window" in kinds and k % SPARSE == 0:
            recent = between(data, origin - WINDOW, origin).reset_index(drop=True)
            for region, rows in screen(recent).data.groupby("region"):
                window = pd.Series(net(rows)).interpolate(limit_direction="both").to_numpy()
                for name, peer in PEERS.items():
                    began = time.process_time()
                    forecasts[name, region] = peer(window), time.process_time() - began
        future = dict(list(between(data, origin, origin + DAY).groupby("region")))
        for (name, region), (hours, seconds) in forecasts.items():
            row = {"method": name, "region": region, "quantity": "net", "origin": origin}
            yield row | {"rmse": rmse(hours, net(future[region])), "s": seconds}


def scores(rows, yesterday):
    """By region and method."""
    rows = rows[rows["quantity"] == "net"].join(yesterday, on=["region", "origin"])
    means = rows.groupby(["region", "method"], sort=False)[["rmse", "yesterday"]].mean()
    return (means["rmse"] / means["yesterday"]).unstack(sort=False)


def report(rows, yesterday, origins):
    each = scores(
        rows[rows.groupby("method")["origin"].transform("nunique") == len(origins)], yesterday
    )
    each.loc["all"] = each.apply(geometric)
    markdown(each, f"score, {len(origins)} origins", ".3f")
    few = scores(rows[rows["origin"].isin(origins[::SPARSE])], yesterday)
    table = pd.DataFrame({"score": few.apply(geometric), "worst region": few.max()})
    table["median fit of a region, s"] = rows.groupby("method")["s"].median()
    markdown(table.sort_values("score"), f"method, {len(origins[::SPARSE])} origins", ".3f")
    if "inside" not in rows:
        return
    markdown(rows.pivot_table("inside", "quantity", "method"), "in the 90% band", ".3f")
    by_region = rows[rows["quantity"] == "net"].pivot_table("inside", "region", "method")
    markdown(by_region, "net injection in the 90% band", ".3f")
    if "kept" in rows:
        markdown(rows.pivot_table("kept", "quantity", "method"), "history kept", ".2f")
    one = rows[rows["method"] == rows["method"].iloc[0]]
    markdown(pd.crosstab(one["quantity"], one["family"]), "family kept", "d")
    markdown(pd.crosstab(one["quantity"], one["lowest"]), "lowest on validation", "d")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", help="tidy hourly data for the EIA regions")
    parser.add_argument("--year", type=int, default=2021)
    parser.add_argument("--fits", nargs="*", choices=list(FITS), default=list(FITS))
    kinds = ["history", "window"]
    parser.add_argument("--peers", nargs="*", choices=kinds, default=kinds)
    arguments = parser.parse_args()
    data = read_data(arguments.data)
    origins = origins_of(data, arguments.year, 5)
    origins = origins[origins >= data["time"].min() + 3 * WINDOW]
    yesterday = {
        (region, origin): rmse(*net(rows).reshape(2, 24))
        for origin in origins
        for region, rows in between(data, origin - DAY, origin + DAY).groupby("region")
    }
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rows = [
            row
            for origin in origins
            for name in arguments.fits
            for row in run_fit(name, data, origin, Path(folder) / "model.json")
        ]
        rows += run_peers(arguments.peers, data, origins) if arguments.peers else []
    report(pd.DataFrame(rows), pd.Series(yesterday, name="yesterday"), origins)


if __name__ == "__main__":
    main()
