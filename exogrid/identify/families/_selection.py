"""Try each family on the held-out hours, and choose one."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from exogrid.core.aliases import Array
from exogrid.identify._options import FitOptions
from exogrid.identify.exosystem._exosystem import Quantity
from exogrid.identify.families import _free
from exogrid.identify.families._daily import Series, filter_daily, validate_daily
from exogrid.identify.families._oscillator import fit_oscillator
from exogrid.identify.families._records import Family, Validation
from exogrid.identify.families._uncertainty import autocovariance
from exogrid.identify.forecast._filter import FilterRun
from exogrid.identify.forecast._validation import HoldOut, clearly_better, simplest, window_times

FEWEST_HOURS = 48
_TIE = 0.02
_ROUNDING = 1e-6  # errors this small beside the range count as equal
_REFITS = 3
_ROUGHLY = 1e-3  # the tolerance of an oscillator that is only being tried
_FLATTERED = 1.5  # a smaller ratio over so few days may be chance


@dataclass(frozen=True)
class FamilyScore:
    """One family's errors by origin, and what its fit on the whole window starts from."""

    errors: Array
    rates: Array
    parameters: int = 0
    leaves_noise: bool = False  # a fixed family's residuals are nearly white
    noise: float = 0.0  # of the daily family's filter


class Choice(NamedTuple):
    """The family that is kept for a series, and what its fit starts from."""

    series: Series
    family: Family
    validation: Validation
    rates: Array
    daily_run: FilterRun | None = None  # over the whole window, if the daily family is kept


def choose_family(series: Series, options: FitOptions) -> Choice:
    """The best of the families that the options allow, or a constant if there is nothing to fit."""
    values, seen = series.values, series.values[~np.isnan(series.values)]
    if len(seen) < FEWEST_HOURS or np.ptp(seen) <= 1e-12 * np.abs(seen).max() + 1e-30:
        untried = Validation(origins=0, rmse_mw={}, yesterday_rmse_mw=None)
        return Choice(series, "constant", untried, np.zeros(0))
    held, floor = HoldOut.of(values), _ROUNDING * np.ptp(seen)
    allowed = _allowed(series.quantity, options)
    trials = {name: _try(name, series, held, options.max_harmonics) for name in allowed}
    unconfirmed = set(allowed) - {"daily"}
    while (family := _best(trials, floor)) in unconfirmed:
        trials[family] = _confirm(family, trials[family], held, floor)
        unconfirmed.remove(family)
    rmse, run = {name: trial.errors.mean() for name, trial in trials.items()}, None
    found = Validation(origins=len(held.origins), rmse_mw=rmse, yesterday_rmse_mw=held.yesterday())
    if family == "daily":
        run = filter_daily(series, series.calendar(len(values)), trials[family].noise)
    return Choice(series, family, found, trials[family].rates, run)


def _allowed(quantity: Quantity, options: FitOptions) -> tuple[Family, ...]:
    sinusoids: tuple[Family, ...] = (
        ("daily", "free") if options.frequencies == "auto" else (options.frequencies,)
    )
    if quantity != "wind" or options.wind_model == "sinusoid":
        return sinusoids
    return ("oscillator",) if options.wind_model == "nonlinear" else (*sinusoids, "oscillator")


def _try(family: Family, series: Series, held: HoldOut, max_harmonics: int) -> FamilyScore:
    if family == "daily":
        rates, noise, errors = validate_daily(series, held, max_harmonics)
        return FamilyScore(errors, rates, noise=noise)
    t = window_times(held.values)
    if family == "free":
        sinusoids = _free.choose_sinusoids(t, held)
        rates, (output, jacobian) = sinusoids.rates, sinusoids.linearised(t)
    else:
        oscillator = fit_oscillator(t[: held.split], held.values[: held.split], _ROUGHLY)
        rates, (output, jacobian) = np.zeros(0), oscillator.linearised(t)
    variance, lagged = autocovariance((held.values - output)[: held.split], 1)
    errors = held.rolling_errors(output, jacobian)
    return FamilyScore(
        errors, rates, parameters=jacobian.shape[1], leaves_noise=lagged < variance / 3
    )


def _confirm(family: Family, trial: FamilyScore, held: HoldOut, floor: float) -> FamilyScore:
    """The trial, with its errors scaled up to those of full refits if these do clearly worse.

    Rolling errors come from a linearised fit, whose derivatives by the rates grow with time. It
    can follow a trend or a swelling amplitude, which no bounded block can. Full refits would be
    too slow at every origin, so a winner gets them at a few.
    """
    picked = np.unique(np.linspace(0, len(held.origins) - 1, _REFITS + 1).astype(int)[1:])
    few, t, forecasts = replace(held, origins=held.origins[picked]), window_times(held.values), []
    for origin in few.origins:
        past = t[:origin], held.values[:origin]
        if family == "free":
            output = _free.finish(*past, trial.rates)[0].output
        else:
            output = fit_oscillator(*past, _ROUGHLY).output
        forecasts.append(output(t[origin : origin + 24]))
    ratio = few.errors(np.array(forecasts)).mean() / (trial.errors[picked].mean() + floor)
    if ratio < _FLATTERED:
        return trial
    return replace(trial, errors=(trial.errors + floor) * ratio)


def _best(trials: dict[Family, FamilyScore], floor: float) -> Family:
    """The family with the lowest error, with two provisos.

    Enough sinusoids can copy an oscillator, so a tie between those two goes to the one with fewer
    parameters. And on real data a fixed family that beats the daily one narrowly does so by luck,
    and tends to lose next. It must win beyond chance, or leave only noise for a filter to follow.
    """
    scores = {name: trial.errors.mean() + floor for name, trial in trials.items()}
    fixed = sorted(set(trials) - {"daily"}, key=lambda name: trials[name].parameters)
    if not fixed:
        return "daily"
    best = fixed[simplest([scores[name] for name in fixed], _TIE)]
    if "daily" not in trials or clearly_better(trials[best].errors, trials["daily"].errors):
        return best
    return best if trials[best].leaves_noise and scores[best] < scores["daily"] else "daily"
