"""How often the checks of `update` cry wolf on real data, and which planted breaks they find.

    python benchmarks/breaks.py DATA --year 2021 [--every 1] [--trials 20]

DATA is a file or folder with that year and the month before it, at any step. The checks run alone,
with no fits. A break that has lasted for three days is accepted, as an operator would.
"""

import argparse
import time
from dataclasses import replace

import numpy as np
import pandas as pd
from screen import print_table

from exogrid.core.tidy import stamped_values, step_of
from exogrid.core.times import DAY, HOUR
from exogrid.ingest import Accepted, Readings, ReadOptions, Vetting, read_data

SPAN = 33 * DAY  # that a call reads with the default config
ALL, LOAD, WIND, SOLAR = slice(None), 0, 1, 2
# name: (quantities, factor, lag in hours, whether the hours already seen change too)
BREAKS = {
    "Whole file × 1,000": (ALL, 1000, 0, True),
    "Whole file × 1.1": (ALL, 1.1, 0, True),
    "Whole file 1 h late": (ALL, 1, 1, True),
    "All × 1,000": (ALL, 1000, 0, False),
    "All ÷ 1,000": (ALL, 0.001, 0, False),
    "Load × 2": (LOAD, 2, 0, False),
    "Load × 1.3": (LOAD, 1.3, 0, False),
    "Load × 0.7": (LOAD, 0.7, 0, False),
    "Wind × 10": (WIND, 10, 0, False),
    "Wind × 4": (WIND, 4, 0, False),
    "Wind ÷ 10": (WIND, 0.1, 0, False),
    "Wind zero": (WIND, 0, 0, False),
    "Solar × 4": (SOLAR, 4, 0, False),
    "Solar ÷ 10": (SOLAR, 0.1, 0, False),
    "Solar zero": (SOLAR, 0, 0, False),
    "All 6 h late": (ALL, 1, 6, False),
    "All 2 h early": (ALL, 1, -2, False),
    "All 1 h late": (ALL, 1, 1, False),
}


def call(readings, now, past, since, screen=True):
    seen = readings.between(since - SPAN, now)
    return Vetting(seen, seen.first, past, screen)


def lasting_breaks(vetting):
    return [one for one in vetting.set_aside if one.lasting and one.is_break]


def walk(readings, days):
    """Each break with the calls that it failed, and the count of calls that garbage failed."""
    past, since, breaks, garbage = Accepted(), days[0], {}, 0
    for now in days:
        vetting = call(readings, now, past, since)
        found = lasting_breaks(vetting)
        for one in vetting.set_aside:
            if one.is_break and not vetting.was_known(one):
                breaks[one.quantity] = [*breaks.get(one.quantity, []), [one, 0]]
            if one.is_break and one.lasting:
                breaks[one.quantity][-1][1] += 1
        garbage += not found and any(one.lasting for one in vetting.set_aside)
        if any(one.last - one.since >= 3 * DAY for one in found):
            vetting = vetting.taken_as_right()
        past, since = vetting.accepted(), since if found else now
    return [pair for pairs in breaks.values() for pair in pairs], garbage


def planted(feeds, days, trials):
    """The shares that are reported 1, 3 and 30 days on, and cleared a day after a mend."""
    rng, rows = np.random.default_rng(0), []
    for name, (columns, factor, lag, whole) in BREAKS.items():
        able = [one for one in feeds if (one.values[:, 0, columns] > 0).any()]
        found = np.zeros(4)
        for _ in range(trials * bool(able)):
            sound, day = able[rng.integers(len(able))], days[rng.integers(len(days) - 32)]
            past = call(sound, day, Accepted(), day, screen=False).accepted()
            onset = (day - sound.first + int(rng.integers(1, 7)) * HOUR) // sound.step
            wrong = slice(0 if whole else onset, onset + 30 * DAY // sound.step)
            values = sound.values.copy()
            moved = np.roll(values, lag * HOUR // sound.step, axis=0)
            values[wrong, :, columns] = factor * moved[wrong, :, columns]
            for k, later in enumerate((1, 3, 30, 31.25)):
                feed = sound if whole and later > 30 else replace(sound, values=values)
                vetting = call(feed, day + later * DAY, past, day, screen=False)
                found[k] += bool(lasting_breaks(vetting)) == (later <= 30)
                past = vetting.accepted()
        rows += [[name, *(f"{share:.0%}" for share in found / trials)]] * bool(able)
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data")
    parser.add_argument("--year", type=int, required=True)
    parser.add_argument("--every", type=int, default=1, help="Days between calls. 0 makes none.")
    parser.add_argument("--trials", type=int, default=20, help="Of each planted break.")
    arguments = parser.parse_args()
    data, feeds = read_data(arguments.data, ReadOptions(step="native")), []
    for region, rows in data.groupby("region"):
        first, last, step = rows["time"].min(), rows["time"].max(), step_of(rows)
        values = stamped_values(rows, [region], first, last, step)
        feeds.append(Readings((region,), first, step, values))
    days = pd.date_range(f"{arguments.year}-01-01", f"{arguments.year}-12-31", tz="UTC")
    days = days[(days > data["time"].min() + SPAN) & (days <= data["time"].max())]

    if arguments.every:
        started, calls = time.process_time(), days[:: arguments.every]
        walks = [walk(feed, calls) for feed in feeds]
        each = (time.process_time() - started) / len(feeds) / len(calls)
        rows = [
            [one.region, one.quantity, f"{one.since:%F %H:%M}", one.cause, failed]
            for breaks, _ in walks
            for one, failed in breaks
        ]
        print_table(["Region", "Series", "From", "Taken to be", "Calls failed"], rows)
        garbage = {feed.regions[0]: n for feed, (_, n) in zip(feeds, walks, strict=True) if n}
        print(
            f"{len(feeds) * len(calls)} calls of {1e3 * each:.0f} ms. Garbage failed {garbage}.\n"
        )
    if arguments.trials:
        header = ["Planted break", "After 1 day", "3 days", "30 days", "Cleared once mended"]
        print_table(header, planted(feeds, days, arguments.trials))


if __name__ == "__main__":
    main()
