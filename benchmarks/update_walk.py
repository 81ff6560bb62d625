"""Step `update` day by day through January to March 2021 for TEX and CENT.

    python benchmarks/update_walk.py DATA [--out DIR]

DATA is a file, folder or store with both regions from December 2020 on. The walk is set against
one that never refits, to show what the policy buys. It prints Markdown tables.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from exogrid.identify import load_model, predict
from exogrid.ingest import read_data, screen
from exogrid.workflows.update import draw_status_page, init_config, read_log, update

REGIONS = ["TEX", "CENT"]
DAYS = pd.date_range("2021-01-01", "2021-03-31", tz="UTC")
STORM = slice("2021-02-10", "2021-02-20")
POLICIES = {
    "default": {},
    "never refit": {'max_age = "14d"': 'max_age = "52w"', "ratio = 2.0": "ratio = 1000"},
}


def net(table):
    signed = table["wind_mw"] + table["solar_mw"] - table["load_mw"]
    return signed.set_axis(pd.MultiIndex.from_frame(table[["region", "time"]]))


def walk(folder, data, edits, truth):
    """By day: the outcome, the call's time, and the error of the served model on the next day."""
    config = init_config(folder / "config.toml", REGIONS, data.resolve())
    text = config.read_text(encoding="utf-8")
    for old, new in edits.items():
        assert old in text
        text = text.replace(old, new)
    config.write_text(text, encoding="utf-8")
    rows = []
    for day in DAYS:
        started = time.perf_counter()
        status = update(config, day, page=False)
        seconds = time.perf_counter() - started
        predicted = net(predict(load_model(status.model), 24))
        errors = (predicted - truth.reindex(predicted.index)).pow(2).groupby("region").mean()
        rows.append({"outcome": status.outcome, "seconds": seconds, **np.sqrt(errors)})
    draw_status_page(config)
    return config, pd.DataFrame(rows, index=DAYS)


def table(headings, rows):
    for row in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--out", type=Path, help="Keep the registries in this new folder.")
    arguments = parser.parse_args()
    data = read_data(arguments.data)
    truth = net(screen(data[data["region"].isin(REGIONS)]).data)
    with tempfile.TemporaryDirectory() as scratch:
        out = arguments.out or Path(scratch)
        walks = {
            name: walk(out / name.replace(" ", "-"), arguments.data, edits, truth)
            for name, edits in POLICIES.items()
        }
        config, days = walks["default"]
        log = read_log(config)

    tried = log[log["candidate_error_pu"].notna()]
    table(
        ["Day", "Cause", "Candidate, p.u.", "Current, p.u.", "Decision"],
        [
            [
                row.time.date(),
                row.reason.split(" On ")[0],
                f"{row.candidate_error_pu:.4f}",
                "" if np.isnan(row.current_error_pu) else f"{row.current_error_pu:.4f}",
                f"promoted as {row.version}" if row.action == "promoted" else row.action,
            ]
            for row in tried.itertuples()
        ],
    )
    table(
        ["Policy", *(f"{region}, {span}" for span in ("all days", "storm") for region in REGIONS)],
        [
            [name, *(f"{part[r].mean():,.0f}" for part in (own, own[STORM]) for r in REGIONS)]
            for name, (_, own) in walks.items()
        ],
    )
    table(
        ["Outcome", "Calls", "Median time, s"],
        [
            [outcome, len(own), f"{own['seconds'].median():.2f}"]
            for outcome, own in days.groupby("outcome")
        ],
    )


if __name__ == "__main__":
    main()
