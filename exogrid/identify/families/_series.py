"""Fit one series on the whole window, with the family that was chosen for it.

daily       drifting daily harmonics, with slow blocks for the return to normal
free        fixed sinusoids at any frequencies
oscillator  the paper's nonlinear wind block
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from exogrid.core.aliases import Array
from exogrid.identify.correction._carry import added
from exogrid.identify.correction._records import Correction
from exogrid.identify.exosystem._exosystem import Block
from exogrid.identify.families import _free
from exogrid.identify.families._log_ou import fit_log_ou
from exogrid.identify.families._oscillator import Oscillator, fit_oscillator, oscillator_estimates
from exogrid.identify.families._records import Estimate, SeriesFit
from exogrid.identify.families._selection import Choice
from exogrid.identify.families._uncertainty import (
    diagnose,
    sandwich,
    sinusoid_estimates,
)
from exogrid.identify.forecast._components import Calendar, Component, Prior, hourly_waves
from exogrid.identify.forecast._filter import HOURS_AHEAD, RECENT, FilterRun, start
from exogrid.identify.forecast._projection import (
    HORIZON,
    bounded,
    day_ahead,
    day_gain,
    lasting_states,
)
from exogrid.identify.forecast._validation import window_times

# Blocks that start at zero beside a wind oscillator, for the observer to make its corrections in.
_SPARE_RATES = 2 * np.pi / np.array([24.0, 12.0, 8.0])
_STEADY_NOISES = (0.02, 0.06, 0.2, 0.6, 2.0, 20.0)
_NO_CALENDAR = Calendar(profile=(0.0,) * 24, spread=(1.0,) * 24, weekend_start_h=0)
_MOMENTUM_SHRINK = 30  # hours' worth of evidence that it is zero


@dataclass(frozen=True)
class _Fitted:
    rates: Array
    state: Array
    run: FilterRun
    estimates: tuple[Estimate, ...]
    oscillator: Oscillator | None = None


def fit_series(
    choice: Choice, correction: Correction | None = None
) -> tuple[tuple[Block, ...], SeriesFit]:
    """The series' blocks and its record. Only the daily family takes a correction."""
    series, values = choice.series, choice.series.values
    if choice.daily_run:
        fitted = _fit_daily(choice.daily_run, choice.rates, correction)
    elif choice.family == "free":
        fitted = _fit_free(values, choice.rates)
    elif choice.family == "oscillator":
        fitted = _fit_oscillator(values)
    else:
        fitted = _fit_constant(values)

    seen = values[~np.isnan(values)]
    run, settled = fitted.run, slice(_settling_hours(values), None)
    record = SeriesFit(
        region=series.region,
        quantity=series.quantity,
        family=choice.family,
        observed_hours=len(seen),
        mean_mw=seen.mean(),
        low_mw=seen.min(),
        high_mw=seen.max(),
        validation=choice.validation,
        estimates=fitted.estimates,
        diagnostics=diagnose(run.errors[settled], run.variances[settled]),
        paper_form=fitted.oscillator.paper_form() if fitted.oscillator else None,
        log_ou=fit_log_ou(values) if series.quantity == "wind" else None,
        error_scale_mw=_error_scale(run),
        momentum=_momentum(run),
        filter=run.stop(),
        correction=correction,
    )
    block = partial(Block, area=series.region, quantity=series.quantity)
    blocks = [block(kind="constant", state=fitted.state[:1].tolist())]
    if wind := fitted.oscillator:
        blocks.append(block(kind="wind", state=wind.state, rate=wind.kappa, gain=wind.gain))
    for rate, pair in zip(fitted.rates, fitted.state[1:].reshape(-1, 2), strict=True):
        blocks.append(block(kind="sinusoid", state=pair.tolist(), rate=rate))
    return tuple(blocks), record


def daily_state(
    run: FilterRun, rates: Array, mean: float, span: float, correction: Correction | None
) -> Array:
    """The states of the daily family's blocks for the day after the run's last row."""
    last = slice(-1, None)
    lasting = lasting_states(run, rates, last)[0]
    state = day_ahead(run.forecast(HORIZON, last)[0] + added(run, correction), lasting, rates)
    return bounded(state, lasting, mean, 2 * span)


def _fit_daily(run: FilterRun, rates: Array, correction: Correction | None) -> _Fitted:
    span = np.nanmax(run.values) - np.nanmin(run.values)
    state = daily_state(run, rates, float(np.nanmean(run.values)), span, correction)
    # These states stand for the coming day, so their errors are past days' errors, projected.
    misses = np.nan_to_num(_day_errors(run)) @ day_gain(tuple(rates))[:, :24].T
    covariance = misses.T @ misses / max(len(misses), 1)
    covariance *= correction.spread**2 if correction else 1.0
    return _Fitted(rates, state, run, sinusoid_estimates(rates, state, covariance))


def _fit_constant(values: Array) -> _Fitted:
    level = float(np.clip(np.nanmean(values), np.nanmin(values), np.nanmax(values)))
    rates, state = np.zeros(0), np.array([level])
    covariance = sandwich(np.ones((len(values), 1)), values - level)
    run = _filter_steady(values - level, rates, state)
    return _Fitted(rates, state, run, sinusoid_estimates(rates, state, covariance))


def _fit_free(values: Array, rates: Array) -> _Fitted:
    t = window_times(values)
    fit, covariance = _free.finish(t, values, rates)
    run = _filter_steady(values - fit.output(t), fit.rates, fit.state)
    return _Fitted(fit.rates, fit.state, run, sinusoid_estimates(fit.rates, fit.state, covariance))


def _fit_oscillator(values: Array) -> _Fitted:
    t = window_times(values)
    fit = fit_oscillator(t, values)
    state = np.append(fit.offset, np.zeros(2 * len(_SPARE_RATES)))
    run = _filter_steady(values - fit.output(t), np.zeros(0), state[:1])
    return _Fitted(_SPARE_RATES, state, run, oscillator_estimates(fit, t, values), fit)


def _filter_steady(residuals: Array, rates: Array, state: Array) -> FilterRun:
    """The observer's filter for blocks that were fitted as fixed. Its lasting part ends at `state`.

    The residual is taken as a smooth mean-reverting process plus white noise, in the likeliest
    of a few proportions. The constant and the sinusoids may wander slowly from there on.
    """

    def with_noise(noise: float) -> FilterRun:
        size = float(np.hypot(1, noise))
        periods = [None, *2 * np.pi / rates]
        parts = [Component(period_h=period, sd=size / 10, drift=size / 20) for period in periods]
        parts += [Component(sd=1, memory_h=15, rise_h=7), Component(sd=0.2, memory_h=3, rise_h=1)]
        prior = Prior(components=tuple(parts), noise=noise)
        return start(prior, _NO_CALENDAR, residuals, level=0.0)

    run = min(map(with_noise, _STEADY_NOISES), key=FilterRun.surprise)
    states = run.states.copy()
    states[:, : len(state)] += state
    states[-1, : len(state)] = state
    fitted = hourly_waves(rates, np.arange(1 - len(residuals) - RECENT, 1)) @ state
    values, filtered = residuals + fitted[RECENT:], run.filtered + fitted
    return replace(run, states=states, values=values, filtered=filtered)


def _settling_hours(values: Array) -> int:
    """The filter is still learning over the first quarter of the observed hours."""
    seen = np.flatnonzero(~np.isnan(values))
    return int(seen[len(seen) // 4])


def _day_errors(run: FilterRun) -> Array:
    """The filter's errors on each whole day once it has settled."""
    origins = np.arange(len(run.errors) - 24, _settling_hours(run.values), -24)[::-1]
    if not len(origins):
        return np.zeros((0, 24))
    errors = run.misses(24, origins)
    return errors[~np.isnan(errors).all(axis=1)]


def _error_scale(run: FilterRun) -> float:
    """The factor that makes the filter's day-ahead spread match its errors, in MW."""
    errors = _day_errors(run)
    if not len(errors):
        return float(np.nanstd(run.values))
    return float(np.sqrt(np.nanmean(errors**2) / run.variance(24).mean()))


def _momentum(run: FilterRun) -> tuple[float, ...]:
    """How much of a one-step error the forecast still misses at each of the next hours.

    The priors suit the average region. This adapts the next hours to a smoother or rougher one.
    """
    rows = np.arange(len(run.values) // 4, len(run.values) - HOURS_AHEAD + 1)
    last = run.last_errors[rows]
    if not last @ last:
        return (0.0,) * HOURS_AHEAD
    misses = np.nan_to_num(run.misses(HOURS_AHEAD, rows))
    usual = 3 * np.abs(last).mean()  # one bad value must not decide it
    clipped = np.clip(last, -usual, usual)
    weight = (clipped @ last) * (1 + _MOMENTUM_SHRINK / np.count_nonzero(last))
    return tuple(np.clip(clipped @ misses / weight, -2, 2).round(4).tolist())
