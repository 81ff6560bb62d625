"""What operators' day-ahead forecasts of load are worth to the fit. Prints Markdown.

    python benchmarks/forecast_operators.py FORECASTS [--year 2017] [--every 5] [--faults]

FORECASTS is tidy hourly data with load_forecast_mw. All regions are fitted together at 00:00 UTC,
with the forecasts and without. A score is the mean daily RMSE of load over that of "same as
yesterday", and the total is the geometric mean. `--faults` instead spoils the forecasts in several
ways, and gives the error over that without forecasts. It fits without history, to save time.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from forecast import DAY, between, geometric, markdown, origins_of, rmse
from threadpoolctl import threadpool_limits

from exogrid.identify import fit, predict_band
from exogrid.ingest import ReadOptions, read_data

COLUMN = "load_forecast_mw"
FAULTS = {
    "missing": lambda told: told * np.nan,
    "in kW": lambda told: told * 1000,
    "noise": lambda told: told * np.random.default_rng(0).uniform(0.5, 1.5, len(told)),
    "7% high": lambda told: told * 1.07,
    "20% low": lambda told: told * 0.8,
    "1 h late": lambda told: told.shift(1),
    "5 h early": lambda told: told.shift(-5),
    "a day late": lambda told: told.shift(24),
}
BEGINNINGS = {"throughout": 10_000, "for three days": 3, "tomorrow only": 0}


def scored(data, origin, real, **options):
    """The RMSE and the band's coverage, by region."""
    band = predict_band(fit(data, until=origin, **options))
    band = band[band["quantity"] == "load"].merge(real, on=["time", "region"])
    band["inside"] = band["load_mw"].between(band["lower_mw"], band["upper_mw"])
    return (
        band.dropna()
        .groupby("region")
        .apply(lambda day: pd.Series([rmse(day["mean_mw"], day["load_mw"]), day["inside"].mean()]))
    )


def real_day(data, origin):
    return between(data, origin, origin + DAY)[["time", "region", "load_mw"]]


def worth(data, origins):
    days = []
    for origin in origins:
        real, wide = real_day(data, origin), between(data, origin - DAY, origin + DAY)
        wide = wide.pivot(index="time", columns="region")
        load = wide["load_mw"]
        simple = {"yesterday": load.shift(24), "as published": wide[COLUMN]}
        day = {name: ((x - load)[24:] ** 2).mean() ** 0.5 for name, x in simple.items()}
        for name, options in (("without", {"forecasts": False}), ("with", {})):
            day[name], day[f"band, {name}"] = scored(data, origin, real, **options).T.to_numpy()
        days.append(pd.DataFrame(day))
    means = pd.concat(days).groupby(level=0).mean()
    table = means[["as published", "without", "with"]].div(means["yesterday"], axis=0)
    table["with / without"] = table["with"] / table["without"]
    table.loc["all"] = table.apply(geometric)
    bands = means[["band, without", "band, with"]]
    markdown(table.join(pd.concat([bands, bands.mean().to_frame("all").T])), "region", ".3f")


def faults(data, origins):
    def errors(spoil, days):
        found = []
        for origin in origins:
            rows = between(data, origin - 30 * DAY, origin + 2 * DAY)
            spoilt = rows.groupby("region")[COLUMN].transform(spoil)
            told = rows[COLUMN].mask(rows["time"] > origin - days * DAY, spoilt)
            options = {"history": False, "frequencies": "daily"}
            found.append(
                scored(rows.assign(**{COLUMN: told}), origin, real_day(data, origin), **options)[0]
            )
        return pd.concat(found).groupby(level=0).mean()

    without = errors(FAULTS["missing"], BEGINNINGS["throughout"])
    table = {
        since: {name: geometric(errors(spoil, days) / without) for name, spoil in FAULTS.items()}
        for since, days in BEGINNINGS.items()
    }
    markdown(pd.DataFrame(table), f"fault, {len(origins)} origins", ".2f")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", help="tidy hourly load with its forecast")
    parser.add_argument("--year", type=int, default=2017)
    parser.add_argument("--every", type=int, default=5, help="days between origins")
    parser.add_argument("--faults", action="store_true")
    arguments = parser.parse_args()
    data = read_data(arguments.data, ReadOptions(forecasts=True))
    origins = origins_of(data, arguments.year, arguments.every)
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        (faults if arguments.faults else worth)(data, origins)


if __name__ == "__main__":
    main()
