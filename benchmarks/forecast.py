"""Day-ahead error of the saved exosystem on unseen days, beside its peers. Prints Markdown.

    python benchmarks/forecast.py REGIONS_FOLDER [--year 2021] [--peers-every 5]

Each region is fitted on the 28 days up to 00:00 UTC, every fifth day. The score of a region is its
mean daily RMSE of net injection over that of "same as yesterday", and the total is the geometric
mean over regions. The real values are as published. The peers are slow, so they run on every fifth
origin; they get the same screened window. `--peers-every 0` leaves them out.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from forecast_peers import PEERS
from threadpoolctl import threadpool_limits

from exogrid.identify import fit, load_model, predict, predict_band
from exogrid.ingest import read_data, screen

WINDOW, DAY = pd.Timedelta(days=28), pd.Timedelta(days=1)
SIGNS = pd.Series({"load_mw": -1.0, "wind_mw": 1.0, "solar_mw": 1.0})


def net(table):
    present = table[SIGNS.index].dropna(axis=1, how="all")
    return present.to_numpy() @ SIGNS[present.columns].to_numpy()


def rmse(forecast, real):
    return np.sqrt(np.nanmean((forecast - real) ** 2))


def run_origin(rows, origin, with_peers, path):
    """Rows for the table of errors, the table of band coverage and the table of families."""
    past = rows[(rows["time"] > origin - WINDOW) & (rows["time"] <= origin)]
    future = rows[(rows["time"] > origin) & (rows["time"] <= origin + DAY)]
    real = net(future)
    began = time.process_time()
    fit(past, until=origin).save(path)
    seconds = time.process_time() - began
    model = load_model(path)
    forecasts = {"exogrid": (net(predict(model)), seconds)}
    if with_peers:
        window = net(screen(past.reset_index(drop=True)).data)
        window = pd.Series(window).interpolate(limit_direction="both").to_numpy()
        for name, peer in PEERS.items():
            began = time.process_time()
            forecasts[name] = peer(window), time.process_time() - began

    label = {"region": model.regions[0], "with_peers": with_peers}
    yesterday = rmse(net(past)[-24:], real)
    errors = [
        {**label, "method": name, "rmse": rmse(hours, real), "yesterday": yesterday, "s": seconds}
        for name, (hours, seconds) in forecasts.items()
    ]
    coverage = []
    for quantity, band in predict_band(model).groupby("quantity"):
        values = real if quantity == "net" else future[f"{quantity}_mw"].to_numpy()
        if np.ptp(band["upper_mw"]) > 0:  # a series that is always zero proves nothing
            inside = (band["lower_mw"] <= values) & (values <= band["upper_mw"])
            coverage.append({**label, "quantity": quantity, "inside": inside.mean()})
    families = []
    for one in model.series:
        tried = one.validation.rmse_mw
        lowest = min(tried, key=tried.get, default="constant")
        families.append({"quantity": one.quantity, "family": one.family, "lowest": lowest})
    return errors, coverage, families


def scores(errors):
    """By method and region."""
    means = errors.groupby(["method", "region"], sort=False)[["rmse", "yesterday"]].mean()
    return (means["rmse"] / means["yesterday"]).unstack(sort=False)


def markdown(table, corner, spec):
    print(f"\n| {corner} | {' | '.join(table.columns)} |\n|---|{'---:|' * table.shape[1]}")
    for name, row in table.iterrows():
        print(f"| {name} | {' | '.join('' if pd.isna(x) else format(x, spec) for x in row)} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", help="tidy hourly data for the EIA regions")
    parser.add_argument("--year", type=int, default=2021)
    parser.add_argument("--peers-every", type=int, default=5)
    arguments = parser.parse_args()
    data, every = read_data(arguments.data), arguments.peers_every
    origins = pd.date_range(f"{arguments.year}-01-01", periods=73, freq="5D", tz="UTC")
    origins = origins[origins >= data["time"].min() + WINDOW]
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results = [
            run_origin(rows, origin, every > 0 and k % every == 0, Path(folder) / "model.json")
            for _, rows in data.groupby("region")
            for k, origin in enumerate(origins)
        ]
    errors, coverage, families = (
        pd.DataFrame([row for rows in part for row in rows]) for part in zip(*results, strict=True)
    )

    by_region = coverage.pivot_table("inside", "region", "quantity")
    own = scores(errors[errors["method"] == "exogrid"]).loc["exogrid"]
    table = pd.DataFrame({"score": own, "net injection in the 90% band": by_region["net"]})
    table.loc["all"] = np.exp(np.log(own).mean()), by_region["net"].mean()
    markdown(table, f"region, {len(origins)} origins", ".3f")
    markdown(coverage.groupby("quantity")[["inside"]].mean(), "90% band", ".3f")
    markdown(pd.crosstab(families["quantity"], families["family"]), "family kept", "d")
    markdown(pd.crosstab(families["quantity"], families["lowest"]), "lowest on validation", "d")
    if every:
        shared = errors[errors["with_peers"]]
        each = scores(shared)
        table = pd.DataFrame(
            {
                "score": np.exp(np.log(each).mean(axis=1)),
                "worst region": each.max(axis=1),
                "median fit of a region, s": shared.groupby("method")["s"].median(),
            }
        )
        markdown(table.sort_values("score"), f"method, {len(origins[::every])} origins", ".3f")


if __name__ == "__main__":
    main()
