"""What screening masks in real data, how many planted faults it finds, and how long it takes.

python benchmarks/screen.py FOLDER    # of tidy CSV files, a year or more for each region
"""

import sys
import time
import timeit
from functools import partial

import numpy as np
import pandas as pd

from exogrid.ingest import read_data, screen

WINDOW = 28 * 24
TRIALS = 100

# name: (column, hours, the faulty values from the true ones and the window's highest)
FAULTS = {
    "Load +15% for 1 h": ("load_mw", 1, lambda true, peak: 1.15 * true),
    "Load +50% for 1 h": ("load_mw", 1, lambda true, peak: 1.5 * true),
    "Load -35% for 6 h": ("load_mw", 6, lambda true, peak: 0.65 * true),
    "Load doubled for 24 h": ("load_mw", 24, lambda true, peak: 2 * true),
    "Load ten times for 72 h": ("load_mw", 72, lambda true, peak: 10 * true),
    "Load stuck for 8 h": ("load_mw", 8, lambda true, peak: true[0]),
    "Wind at twice its peak for 1 h": ("wind_mw", 1, lambda true, peak: 2 * peak),
    "Wind at five times its peak for 6 h": ("wind_mw", 6, lambda true, peak: 5 * peak),
    "Wind stuck for 24 h": ("wind_mw", 24, lambda true, peak: true[0]),
    "Solar at twice its peak for 1 h": ("solar_mw", 1, lambda true, peak: 2 * peak),
}


def print_table(header: list[str], rows: list[list[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(str(cell) for cell in row) + " |")
    print()


def masked_counts(data: pd.DataFrame) -> None:
    columns = ["load_mw", "wind_mw", "solar_mw"]
    given = data.groupby("region")[columns].count()
    lost = [
        given - screen(data, causal=causal).data.groupby("region")[columns].count()
        for causal in (False, True)
    ]
    rows = [
        [region, *(f"{lost[0].at[region, c]} ({lost[1].at[region, c]})" for c in columns)]
        for region in given.index
    ]
    print_table(["Masked hours (causal)", "Load", "Wind", "Solar"], rows)
    for name, counts in zip(("With hindsight", "Causal"), lost, strict=True):
        print(f"{name}: {counts.sum().sum()} of {given.sum().sum()} values.\n")


def planted_faults(data: pd.DataFrame) -> None:
    rng = np.random.default_rng(0)
    rows = []
    for name, (column, hours, spoil) in FAULTS.items():
        series = [part for _, part in data.groupby("region") if part[column].max() > 0]
        found, others = np.zeros(3), 0
        for _ in range(TRIALS):
            part = series[rng.integers(len(series))]
            start = rng.integers(len(part) - WINDOW)
            window = part.iloc[start : start + WINDOW]
            inside = rng.integers(15 * 24, WINDOW - 5 * 24)
            cases = ((inside, False), (WINDOW - hours, False), (inside, True))
            for case, (first, causal) in enumerate(cases):
                values = window[column].to_numpy(copy=True)
                fault = slice(first, first + hours)
                values[fault] = spoil(values[fault], values.max())
                changed = values != window[column].to_numpy()
                masked = screen(window.assign(**{column: values}), causal=causal).data[column]
                masked = masked.isna().to_numpy()
                found[case] += masked[changed].mean() if changed.any() else 1.0
                before = screen(window, causal=causal).data[column].isna().to_numpy()
                others += (masked & ~before & ~changed).sum()
        rows.append([name, *(f"{share:.0%}" for share in found / TRIALS), others])
    print_table(["Planted fault", "Inside", "At the end", "Causal", "Sound hours lost"], rows)


def speed(data: pd.DataFrame) -> None:
    regions = data["region"].unique()[:4]
    window = data[data["region"].isin(regions)].groupby("region").tail(29 * 24)
    rows = []
    for name, table in ((f"{len(regions)} regions, 29 days", window), ("Everything", data)):
        calls = [partial(screen, table, causal=causal) for causal in (False, True)]
        seconds = [min(timeit.Timer(call, timer=time.process_time).repeat(20, 1)) for call in calls]
        rows.append([name, len(table), *(f"{1e3 * s:.1f} ms" for s in seconds)])
    print_table(["Input", "Rows", "With hindsight", "Causal"], rows)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    real = read_data(sys.argv[1])
    masked_counts(real)
    planted_faults(real)
    speed(real)
