"""The exosystem's own output, and the band about it."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from exogrid.core import defaults
from exogrid.core.aliases import Array
from exogrid.core.errors import InputError
from exogrid.core.tidy import COLUMNS
from exogrid.core.times import HOUR
from exogrid.identify._model import Model
from exogrid.identify.correction._carry import added
from exogrid.identify.exosystem._exosystem import SIGNS, mean_output
from exogrid.identify.families._records import SeriesFit
from exogrid.identify.forecast._filter import resume

_MOST_HOURS = 10 * 8784


def predict(model: Model, hours: int = defaults.HOURS) -> pd.DataFrame:
    """Run the exosystem on from the model's time, with no further data.

    Args:
        model: A fitted model.
        hours: How many hours after `model.until` to predict.

    Returns:
        A tidy table of means over the model's step.
    """
    check_hours(hours)
    t, step_h = _step_ends(model, hours), model.step / HOUR
    tables = {region: _frame(model, region, t) for region in model.regions}
    for one in model.series:
        tables[one.region][f"{one.quantity}_mw"] = mean_output(model.blocks_of(one), t, step_h)
    table = pd.concat([tables[region] for region in sorted(tables)], ignore_index=True)
    return table.reindex(columns=list(COLUMNS))


def predict_band(model: Model, hours: int = defaults.HOURS, level: float = 0.9) -> pd.DataFrame:
    """Predict as `predict` does, with a band that should hold the real values.

    The band's variance is the Kalman filter's at that lead, scaled to its day-ahead errors in the
    window, plus the squared distance from the filter's forecast to the exosystem's output.

    Args:
        model: A fitted model.
        hours: How many hours after `model.until` to predict.
        level: The probability that a real value lies within the band.

    Returns:
        A table with the columns time, region, quantity (load, wind, solar or net), mean_mw,
        lower_mw and upper_mw.
    """
    if not 0 < level < 1:
        raise InputError(f"The level of a band lies between 0 and 1, such as 0.9, not {level}.")
    check_hours(hours)
    t = _step_ends(model, hours)
    tables = []
    for region in sorted(model.regions):
        own = [one for one in model.series if one.region == region]
        parts: dict[str, Array] = {one.quantity: _moments(model, one, t) for one in own}
        signs = {one.quantity: SIGNS[one.quantity] for one in own}
        parts["net"] = np.sum([parts[q] * [[s], [s], [1]] for q, s in signs.items()], axis=0)
        # The scale comes from about this many days, each one a single correlated error.
        days = max(min(one.observed_hours for one in own) // 32, 2)
        for quantity, (mean, bias, variance) in parts.items():
            half = stdtrit(days, (1 + level) / 2) * np.sqrt(variance + bias**2)
            band = {"mean_mw": mean, "lower_mw": mean - half, "upper_mw": mean + half}
            tables.append(_frame(model, region, t).assign(quantity=quantity, **band))
    return pd.concat(tables, ignore_index=True)


def check_hours(hours: int, least: int = 1) -> None:
    if not least <= hours <= _MOST_HOURS or hours != int(hours):
        raise InputError(
            f"Give a whole number of hours from {least} to {_MOST_HOURS}, not {hours}."
        )


def _step_ends(model: Model, hours: int) -> Array:
    return np.arange(1.0, hours * HOUR // model.step + 1) * (model.step / HOUR)


def _frame(model: Model, region: str, t: Array) -> pd.DataFrame:
    stamps = pd.date_range(model.until + model.step, periods=len(t), freq=model.step, unit="us")
    return pd.DataFrame({"time": stamps, "region": region})


def _moments(model: Model, series: SeriesFit, t: Array) -> Array:
    """The output, its distance from the filter's forecast, and that forecast's variance."""
    blocks = model.blocks_of(series)
    run = resume(series.filter)
    step_h, count = model.step / HOUR, int(t[-1]) + 2
    ends = np.arange(1.0, count + 1) - model.until.minute / 60  # of the filter's hours
    linear = mean_output([block for block in blocks if block.kind != "wind"], ends)
    variance = series.error_scale_mw**2 * run.variance(count)
    if correction := series.correction:  # it knows little more than the filter of the first hours
        lead = np.arange(1, count + 1)
        gain = (1 - correction.spread) * (lead <= len(correction.path_mw)) * -np.expm1(-lead / 3)
        variance *= (1 - gain) ** 2
    hourly = linear - run.forecast(count)[0] - added(run, correction, count), variance
    between = (np.interp(t - step_h / 2, ends - 0.5, one) for one in hourly)
    return np.array([mean_output(blocks, t, step_h), *between])
