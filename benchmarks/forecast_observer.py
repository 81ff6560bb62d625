"""How well ΓS(d) follows the real rate of net injection, with and without the observer.

    python benchmarks/forecast_observer.py DATA [--year 2021] [--every 5]

CAL, CAR, CENT and FLA are fitted every fifth day and followed for 24 hours. The real rate is that
of the cubic spline through the accumulated energy. Each figure is the mean daily RMS error over
the mean daily RMS rate, in p.u. The observer runs in true time, where it aims at this rate alone.
Each is measured with the window alone, and with all that the data offers.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from forecast import origins_of
from scipy.interpolate import CubicSpline

from exogrid.identify import fit, observe
from exogrid.ingest import ReadOptions, as_tidy, read_data, screen

REGIONS = ["CAL", "CAR", "CENT", "FLA"]
WINDOW_ALONE = {"history": False, "forecasts": False, "holidays": False}
HOUR, WITHIN = pd.Timedelta(hours=1), np.arange(0.1, 1, 0.2)


def one_day(data, origin, options):
    """RMS of the real rate and of each error, as (3, regions + 1)."""
    rows = data[data["time"].between(origin - 671 * HOUR, origin + 30 * HOUR)]
    model = fit(data, REGIONS, until=origin, **options)
    system, bases = model.exosystem, np.array(model.peak_load_mw)
    wide = screen(as_tidy(rows)).data.pivot(index="time", columns="region")
    wide = wide.interpolate().fillna(0).loc[origin - 6 * HOUR :]
    net = (wide["wind_mw"] + wide["solar_mw"] - wide["load_mw"])[REGIONS]
    t = np.add.outer(WITHIN, np.arange(24)).T.ravel()
    real = CubicSpline(np.arange(len(net)) - 6, net.cumsum())(t, 2)

    anchors = observe(model, data, 23, seconds_per_hour=3600)
    observed = np.vstack([system.flow(WITHIN, state) for state in anchors])
    errors = [system.vector_field(d) @ system.gamma.T - real for d in (system.flow(t), observed)]
    by_area = np.array([real, *errors]) / bases
    return np.sqrt(np.mean(np.dstack([by_area, by_area.sum(axis=2)]) ** 2, axis=1))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", help="tidy hourly data for the EIA regions")
    parser.add_argument("--year", type=int, default=2021)
    parser.add_argument("--every", type=int, default=5, help="days between origins")
    arguments = parser.parse_args()
    data = read_data(arguments.data, ReadOptions(forecasts=True))
    data = data[data["region"].isin(REGIONS)]
    origins = origins_of(data, arguments.year, arguments.every)
    warnings.simplefilter("ignore")
    print(f"| rate error / rate | {' | '.join(REGIONS)} | sum |\n|---|{'---:|' * 5}")
    for label, options in (("window alone", WINDOW_ALONE), ("default", {})):
        real, *errors = np.mean([one_day(data, origin, options) for origin in origins], axis=0)
        for name, error in zip(("no observer", "hourly observer"), errors, strict=True):
            print(f"| {label}, {name} | {' | '.join(f'{x:.3f}' for x in error / real)} |")


if __name__ == "__main__":
    main()
