"""The outlook for the hours after a model's time."""

from itertools import product

import numpy as np
import pandas as pd

from exogrid.control import PlantDesign, design
from exogrid.core import defaults
from exogrid.core.errors import InputError
from exogrid.core.times import iso
from exogrid.evaluate._options import ReplayOptions, whole_hours
from exogrid.evaluate.outlook._conformal import LONGEST, fewest, upper_limit
from exogrid.evaluate.outlook._earlier import SHORTEST_WINDOW, EarlierReplays, corrected_share, lags
from exogrid.evaluate.results._metrics import ObserverName
from exogrid.evaluate.results._outlook import Outlook
from exogrid.identify import Model, at_step

_FAILED = "too many of the earlier replays failed"
_SLOW = "a month of replays in Python is slow, so it gets one only when it runs alone"


def outlook(
    model: Model,
    data: pd.DataFrame,
    regulators: PlantDesign | None = None,
    *,
    hours: int = defaults.HOURS,
    level: float = defaults.OUTLOOK_LEVEL,
    observer: ObserverName = defaults.OBSERVER,
    level_gain: float | None = None,
    screen: bool = True,
) -> Outlook:
    """Predict the peaks that a replay of the coming hours should stay under.

    They come from replays of about a month of earlier days, under a model that was fitted before
    those. No value after the model's time is looked at.

    Args:
        model: A fitted model. The coming hours start at `model.until`.
        data: A tidy table of the time before.
        regulators: The plant and its controllers, by default `design(model)`.
        hours: How many hours to cover.
        level: The probability that each peak holds.
        observer: "hourly" corrects the model's state from each value as it arrives, at any step.
            "none" lets the model run free.
        level_gain: From 0 to 1. More costs area control error and saves regulation: see `observe`.
        screen: Mask faulty values first.

    Returns:
        The peaks by controller. With too little data there are none, and its `note` says so.
    """
    options = ReplayOptions.of(observer=observer, level_gain=level_gain, screen=screen)
    hours = whole_hours(hours)
    if not (0 < level < 1 and hours >= 1):
        raise InputError(
            f"`level` lies between 0 and 1 and `hours` is 1 or more, not {level} and {hours}."
        )
    regulators, table = regulators or design(model), at_step(data, model.regions, model.step)
    return outlook_from(EarlierReplays(model, regulators, table, hours, options), level)


def outlook_from(earlier: EarlierReplays, level: float) -> Outlook:
    days, scoring = list(earlier.scores(level).values()), earlier.scoring
    if len(days) < fewest(level):
        return Outlook(level=level, days=len(days), controllers={}, note=_too_few(earlier, level))
    found: dict[str, dict[str, float]] = {}
    areas: dict[str, dict[str, dict[str, float]]] = {}
    names, corrected = earlier.controllers, corrected_share(earlier.model)
    for name, measure in product(names, scoring.promised):
        runs = [day[name] for day in days]
        failed = np.array([0.0 if run.outcome.completed else np.inf for run in runs])
        share = corrected if name in scoring.built_in(names) else 1.0
        peaks = np.array([getattr(run, measure.key) for run in runs])
        limit = upper_limit(failed + share * peaks, level)
        if limit is None:
            continue
        for area, values in pd.DataFrame([run.by_area(measure.key) for run in runs]).items():
            if (own := upper_limit(failed + share * values, level)) is not None:
                areas.setdefault(name, {}).setdefault(measure.outlook, {})[str(area)] = own
                limit = max(limit, own)  # or chance could put one area above all of them
        found.setdefault(name, {})[measure.outlook] = limit
    lacking = {
        _FAILED: [name for name in names if name not in found],
        _SLOW: scoring.users(name for name in earlier.regulators.controllers if name not in names),
    }
    note = " ".join(
        f"There is no outlook for {' and '.join(who)}: {why}."
        for why, who in lacking.items()
        if who
    )
    return Outlook(level=level, days=len(days), controllers=found, areas=areas, note=note or None)


def _too_few(earlier: EarlierReplays, level: float) -> str:
    needs = f"There is no outlook, which at {100 * level:g}% needs {fewest(level)} earlier replays"
    if not (before := lags(earlier.hours, level)):
        return f"{needs} within {LONGEST.days} days. Ask for fewer hours or a lower level."
    least, model = (before[fewest(level) - 1] + SHORTEST_WINDOW).days, earlier.model
    return (
        f"{needs}. The history is too short or has gaps: give at least {least} days of data before "
        f"{iso(model.until)}, or better {before[-1].days + model.window_hours // 24}."
    )
