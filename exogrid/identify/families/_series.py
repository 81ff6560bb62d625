"""Fit one series: try each family, validate, and refit the winner on the whole window.

daily       drifting daily harmonics, with slow blocks for the return to normal
free        fixed sinusoids at any frequencies
oscillator  the paper's nonlinear wind block
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from exogrid.core.aliases import Array
from exogrid.identify.correction._carry import added
from exogrid.identify.correction._records import Correction
from exogrid.identify.exosystem._exosystem import Block, Quantity
from exogrid.identify.families import _free
from exogrid.identify.families._daily import filter_daily
from exogrid.identify.families._log_ou import fit_log_ou
from exogrid.identify.families._oscillator import Oscillator, fit_oscillator, oscillator_estimates
from exogrid.identify.families._records import Estimate, Family, SeriesFit, Validation
from exogrid.identify.families._selection import select_family
from exogrid.identify.families._steady import filter_steady
from exogrid.identify.families._uncertainty import (
    diagnose,
    estimate,
    sandwich,
    sinusoid_estimates,
)
from exogrid.identify.forecast._filter import FilterRun, start
from exogrid.identify.forecast._local_time import Place
from exogrid.identify.forecast._momentum import learn_momentum
from exogrid.identify.forecast._projection import (
    HORIZON,
    bounded,
    day_ahead,
    day_gain,
    lasting_states,
)
from exogrid.identify.forecast._validation import HoldOut, window_times

FEWEST_HOURS = 48
# Blocks that start at zero beside a wind oscillator, for the observer to make its corrections in.
_SPARE_RATES = 2 * np.pi / np.array([24.0, 12.0, 8.0])


@dataclass(frozen=True)
class _Fitted:
    rates: Array
    state: Array
    run: FilterRun
    estimates: tuple[Estimate, ...]
    oscillator: Oscillator | None = None


def fit_series(
    values: Array,
    region: str,
    quantity: Quantity,
    until: pd.Timestamp,
    families: tuple[Family, ...],
    max_harmonics: int,
    place: Place | None = None,
) -> tuple[tuple[Block, ...], SeriesFit]:
    """The blocks and the record for hourly values, NaN where missing, that end at `until`."""
    seen = values[~np.isnan(values)]
    family: Family = "constant"
    validation = Validation(origins=0, rmse_mw={}, yesterday_rmse_mw=None)
    if len(seen) < FEWEST_HOURS or np.ptp(seen) <= 1e-12 * np.abs(seen).max() + 1e-30:
        fitted = _fit_constant(values)
    else:
        held = HoldOut.of(values)
        family, trials = select_family(held, families, quantity, until, max_harmonics, place)
        scores = {name: trial.errors.mean() for name, trial in trials.items()}
        validation = Validation(
            origins=len(held.origins), rmse_mw=scores, yesterday_rmse_mw=held.yesterday()
        )
        if family == "daily":
            run = filter_daily(values, len(values), quantity, until, trials[family].noise, place)
            fitted = _fit_daily(run, trials[family].rates)
        elif family == "free":
            fitted = _fit_free(values, trials[family].rates)
        else:
            fitted = _fit_oscillator(values)

    run, settled = fitted.run, slice(_settling_hours(values), None)
    record = SeriesFit(
        region=region,
        quantity=quantity,
        family=family,
        observed_hours=len(seen),
        mean_mw=seen.mean(),
        low_mw=seen.min(),
        high_mw=seen.max(),
        validation=validation,
        estimates=fitted.estimates,
        diagnostics=diagnose(run.errors[settled], run.variances[settled]),
        paper_form=fitted.oscillator.paper_form() if fitted.oscillator else None,
        log_ou=fit_log_ou(values) if quantity == "wind" else None,
        error_scale_mw=_error_scale(run),
        momentum=learn_momentum(run),
        filter=run.stop(),
    )
    return _blocks(fitted, region, quantity), record


def with_correction(
    blocks: Sequence[Block], record: SeriesFit, values: Array, correction: Correction
) -> tuple[tuple[Block, ...], SeriesFit]:
    """What `fit_series` gave for these values, with the daily family aimed at a corrected day."""
    run = start(record.filter.prior, record.filter.calendar, values)
    fitted = _fit_daily(run, np.array([block.rate for block in blocks[1:]]), correction)
    record = record.model_copy(update={"estimates": fitted.estimates, "correction": correction})
    return _blocks(fitted, record.region, record.quantity), record


def day_state(
    run: FilterRun,
    family: Family,
    rates: Array,
    mean: float,
    span: float,
    correction: Correction | None = None,
) -> Array:
    """The states of the constant and the sinusoids for the day after the run's last row."""
    last = slice(-1, None)
    state = lasting = lasting_states(run, rates, last)[0]
    if family != "daily":
        return state
    state = day_ahead(run.forecast(HORIZON, last)[0] + added(run, correction), lasting, rates)
    return bounded(state, lasting, mean, 2 * span)


def _fit_constant(values: Array) -> _Fitted:
    level = float(np.clip(np.nanmean(values), np.nanmin(values), np.nanmax(values)))
    rates, state = np.zeros(0), np.array([level])
    spread = np.sqrt(np.abs(sandwich(np.ones((len(values), 1)), values - level)[0, 0]))
    found = (estimate("constant", "MW", level, spread),)
    return _Fitted(rates, state, filter_steady(values - level, rates, state), found)


def _fit_daily(run: FilterRun, rates: Array, correction: Correction | None = None) -> _Fitted:
    span = np.nanmax(run.values) - np.nanmin(run.values)
    state = day_state(run, "daily", rates, float(np.nanmean(run.values)), span, correction)
    # These states stand for the coming day, so their errors are past days' errors, projected.
    misses = np.nan_to_num(_day_errors(run)) @ day_gain(tuple(rates))[1][:, :24].T
    covariance = misses.T @ misses / max(len(misses), 1)
    covariance *= correction.spread**2 if correction else 1.0
    return _Fitted(rates, state, run, sinusoid_estimates(rates, state, covariance))


def _fit_free(values: Array, rates: Array) -> _Fitted:
    t = window_times(values)
    fit, covariance = _free.finish(t, values, rates)
    run = filter_steady(values - fit.output(t), fit.rates, fit.state)
    return _Fitted(fit.rates, fit.state, run, sinusoid_estimates(fit.rates, fit.state, covariance))


def _fit_oscillator(values: Array) -> _Fitted:
    t, seen = window_times(values), ~np.isnan(values)
    fit = fit_oscillator(t[seen], values[seen])
    state = np.append(fit.offset, np.zeros(2 * len(_SPARE_RATES)))
    run = filter_steady(values - fit.output(t), np.zeros(0), state[:1])
    return _Fitted(_SPARE_RATES, state, run, oscillator_estimates(fit, t, values), fit)


def _blocks(fitted: _Fitted, area: str, quantity: Quantity) -> tuple[Block, ...]:
    def block(kind: str, state: object, **others: float) -> Block:
        given = {"area": area, "quantity": quantity, "kind": kind, "state": state, **others}
        return Block.model_validate(given)

    blocks = [block("constant", fitted.state[:1].tolist())]
    if wind := fitted.oscillator:
        blocks.append(block("wind", wind.state, rate=wind.kappa, gain=wind.gain))
    for rate, pair in zip(fitted.rates, fitted.state[1:].reshape(-1, 2), strict=True):
        blocks.append(block("sinusoid", pair.tolist(), rate=rate))
    return tuple(blocks)


def _settling_hours(values: Array) -> int:
    """The filter is still learning over the first quarter of the observed hours."""
    seen = np.flatnonzero(~np.isnan(values))
    return int(seen[len(seen) // 4])


def _day_errors(run: FilterRun) -> Array:
    """The filter's errors on each whole day once it has settled."""
    origins = np.arange(len(run.errors) - 24, _settling_hours(run.values), -24)[::-1]
    if not len(origins):
        return np.zeros((0, 24))
    errors = sliding_window_view(run.values, 24)[origins] - run.forecast(24, origins)
    return errors[~np.isnan(errors).all(axis=1)]


def _error_scale(run: FilterRun) -> float:
    """The factor that makes the filter's day-ahead spread match its errors, in MW."""
    errors = _day_errors(run)
    if not len(errors):
        return float(np.nanstd(run.values))
    return float(np.sqrt(np.nanmean(errors**2) / run.variance(24).mean()))
