"""Re-anchor d from each new value, using only the past. Γ and S never change.

A wind oscillator stays on its fitted orbit, since a regulator is designed along that orbit. Its
corrections go into the series' constant and sinusoid blocks.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from exogrid.core import defaults
from exogrid.core.aliases import Array, TimeLike
from exogrid.core.errors import InputError
from exogrid.core.times import HOUR, iso, parse_time
from exogrid.identify._model import Model, check_seconds_per_hour
from exogrid.identify._predict import check_hours
from exogrid.identify.correction._carry import rest_of
from exogrid.identify.correction._records import Correction
from exogrid.identify.exosystem._exosystem import SIGNS, Exosystem, block_flow, mean_output
from exogrid.identify.exosystem._stability import check_stability
from exogrid.identify.families._series import daily_state
from exogrid.identify.forecast._components import hourly_waves
from exogrid.identify.forecast._filter import RECENT, FilterRun, resume
from exogrid.identify.forecast._projection import advance, lasting_states
from exogrid.identify.intrahour import _predictor
from exogrid.identify.observer._following import (
    Followed,
    Renewal,
    follow,
    new_values,
    steps_past_the_hour,
)
from exogrid.identify.observer._handover import STENCIL, hand_on
from exogrid.identify.observer._next_hour import next_hour

_SETTLING_S = 12.0  # about the slowest time constant of the paper's network
_GAP_MEMORY_H = 3.0  # over which a series with no values returns to its day-ahead forecast


def observe(
    model: Model,
    data: pd.DataFrame,
    hours: int,
    *,
    screen: bool = True,
    seconds_per_hour: float = defaults.SECONDS_PER_HOUR,
    level_gain: float | None = None,
) -> Array:
    """Run the observer, which corrects the exosystem's state d as each real value arrives.

    Missing and masked values are skipped. The model's corrections are learnt again after each day.

    An hourly model with no `level_gain` suits the paper's plant. While `seconds_per_hour` is short,
    most of each correction to Γd is spread over the hour. In true time (3600) that plant settles
    within the hour, and Γd jumps to the best estimate.

    Args:
        model: A fitted model.
        data: A tidy table with the hours after `model.until`.
        hours: How many of those to run for.
        screen: Mask faulty values, judging each by its past alone.
        seconds_per_hour: How many simulated seconds an hour of data lasts. True time is 3600.
        level_gain: From 0 to 1. With it, Γd never jumps: its slope over each step is the predicted
            one, plus what removes this share of the error in its level. More of it costs area
            control error and saves regulation. A model with a step under an hour always has one, by
            default 0.4.

    Returns:
        d at each of the model's steps, shape (steps + 1, states). Row k uses the values up to k
        steps after `model.until` and no others. It is aimed at the step that follows, so row 0
        differs a little from d0, which is aimed at a whole day.
    """
    check_seconds_per_hour(seconds_per_hour)
    if (gain := resolve_level_gain(model.step, level_gain)) is not None:
        return next(observe_each(model, data, hours, screen, [gain]))
    catch_up = _SETTLING_S / (_SETTLING_S + seconds_per_hour)
    check_hours(hours, least=0)
    states, d0 = _flow_wind(model.exosystem, np.arange(hours + 1.0)), model.exosystem.d0
    new = new_values(model, data, model.until + hours * HOUR, screen)
    for one in follow(model, new, Renewal(model, data, screen)):
        (near, targets), first = one.day_ahead(), d0[one.places] * one.gains
        moved = next_hour(one.run, near, targets, first, one.rates, catch_up)
        states[:, one.places] = moved / one.gains
    return states


def resolve_level_gain(
    step: pd.Timedelta, level_gain: float | None, physical: bool = False
) -> float | None:
    """The gain in force. Only an hourly model on the paper's plant has none by default."""
    if level_gain is None:
        return defaults.LEVEL_GAIN if physical or step < HOUR else None
    if not 0 <= level_gain <= 1:
        raise InputError(
            f"`level_gain` is a share from 0 to 1, such as {defaults.LEVEL_GAIN}, not {level_gain}."
        )
    return level_gain


def observe_each(
    model: Model, data: pd.DataFrame, hours: int, screen: bool, level_gains: Sequence[float]
) -> Iterator[Array]:
    """`observe` for each of several gains, which share their forecasts."""
    check_hours(hours, least=0)
    step_h = model.step / HOUR
    new = new_values(model, data, model.until + hours * HOUR, screen, with_gain=True)
    wind, d0 = _flow_wind(model.exosystem, np.arange(len(new) + 1) * step_h), model.exosystem.d0
    if model.step < HOUR:  # the predictors decide Γd, so the hourly corrections need no renewal
        expected = list(_by_step(model, new, follow(model, new)))
    else:
        expected = list(_by_hour(follow(model, new, Renewal(model, data, screen))))
    for gain in level_gains:
        states = wind.copy()
        for one, means, base in expected:
            host, constant = _host(one, [other for other, _, _ in expected]), one.places[0]
            padded = np.pad(base, ((0, 0), (0, len(host.places) - base.shape[1])))
            moved = hand_on(means, padded, np.append(host.rates, host.carriers) * step_h, gain)
            moved[:, 0] -= d0[constant] * one.gains[0]
            sign = SIGNS[one.series.quantity] * SIGNS[host.series.quantity]
            states[:, constant] += d0[constant]
            states[:, host.places] += sign * moved / host.gains
        yield states


def _host(one: Followed, followed: Sequence[Followed]) -> Followed:
    """Whose blocks carry a series' rate. One that has no sinusoid borrows within its area."""
    near = (other for other in (one, *followed) if other.series.region == one.series.region)
    return next((other for other in near if len(other.places) > 1), one)


def _by_hour(followed: Iterator[Followed]) -> Iterator[tuple[Followed, Array, Array]]:
    """Each series' means on the stencil and its day-ahead states, both from its hourly filter."""
    for one in followed:
        near, base = one.day_ahead()
        known = np.append(one.run.filtered[RECENT - 2 : RECENT], one.run.filled())
        yield one, np.hstack([sliding_window_view(known, 2), near[:, : STENCIL[-1]]]), base


def _by_step(
    model: Model, new: Array, followed: Iterator[Followed]
) -> Iterator[tuple[Followed, Array, Array]]:
    """The same for finer data, with the means from the model's predictors."""
    step_h, steps = model.step / HOUR, np.arange(len(new) + 1)
    hour, past = np.divmod(steps + steps_past_the_hour(model), HOUR // model.step)
    ends = np.arange(STENCIL[0], len(steps) + STENCIL[-1]) * step_h
    changes = _predictor.predict_changes(model.predictors, new)
    values = np.vstack([_predictor.recent_values(model.predictors)[-2:], new])
    for k, one in enumerate(followed):
        _, by_hour = one.day_ahead()
        base = advance(by_hour[hour], one.rates, past * step_h)
        wind = sliding_window_view(mean_output(one.wind, ends, step_h), len(STENCIL))
        expected = wind[:, :2] + base @ hourly_waves(one.rates * step_h, STENCIL[:2]).T
        known = _bridged(values[:, k], changes[:, k, 0], expected, step_h / _GAP_MEMORY_H)
        ahead = known[:, 1:] + np.cumsum(changes[:, k], axis=1)
        yield one, np.hstack([known, ahead]) - wind, base


def _bridged(values: Array, changes: Array, expected: Array, pull: float) -> Array:
    """Each row's last two values. One that is missing is predicted, and drawn to `expected`."""
    known = values.copy()
    known[:2] = np.where(np.isnan(known[:2]), expected[0], known[:2])
    for k in np.flatnonzero(np.isnan(known)):
        known[k] = (1 - pull) * (known[k - 1] + changes[k - 2]) + pull * expected[k - 1, 1]
    pairs = sliding_window_view(known, 2).copy()
    resumed = np.flatnonzero(np.isnan(values[1:-1])) + 1  # the end of a gap is no steep change
    pairs[resumed, 0] = pairs[resumed, 1] - changes[resumed - 1]
    return pairs


def reanchor(model: Model, data: pd.DataFrame, until: TimeLike, *, screen: bool = True) -> Model:
    """Bring a model's state up to a later time, without fitting Γ and S again.

    Args:
        model: A fitted model.
        data: A tidy table. The corrections from history and from operators' forecasts are learnt
            again, so give as much as for a fit. With less, what is left of the model's own is
            carried on.
        until: The later time, which is rounded down to the model's step.
        screen: Mask faulty values first.

    Returns:
        A model whose state d0 holds at `until`, and is aimed at the day after.
    """
    last = parse_time(until, "until").floor(model.step)
    if last < model.until:
        raise InputError(
            f"The model stands at {iso(model.until)} and cannot go back to {iso(last)}. "
            "Fit a new one up to that time."
        )
    if last == model.until:
        return model
    check_hours((last - model.until) // HOUR, least=0)
    new = new_values(model, data, last, screen)
    state, series = _flow_wind(model.exosystem, np.array([(last - model.until) / HOUR]))[0], []
    followed = list(follow(model, new))
    filters = [one.run.stop() for one in followed]
    renewed: list[Correction | None] = [None] * len(followed)
    if last.floor("h") > model.until:
        renewed = Renewal(model, data, screen)(filters)
    for one, moved_on, fresh in zip(followed, filters, renewed, strict=True):
        correction = fresh or rest_of(one.series.filter, one.series.correction, one.run.values)
        own = _day_state(one, model.step / HOUR, correction)
        state[one.places] = np.pad(own, (0, 2 * len(one.carriers))) / one.gains
        series.append(one.series.model_copy(update={"filter": moved_on, "correction": correction}))
    exosystem = model.exosystem.at_state(state)
    moved = {"until": last, "exosystem": exosystem, "stability": check_stability(exosystem)}
    predictors = _predictor.moved_on(model.predictors, new)
    return Model(**{**dict(model), **moved, "series": tuple(series), "predictors": predictors})


def _day_state(one: Followed, step_h: float, correction: Correction | None) -> Array:
    """Aimed at the next day. An unfinished hour is taken to miss its forecast as it has so far."""
    series, run = one.series, one.run
    # New values may leave the window's range, and the bound on the output moves with them.
    known = np.concatenate([run.values, one.spare, [series.low_mw, series.high_mw]])
    span = np.nanmax(known) - np.nanmin(known)

    def aimed(run: FilterRun, correction: Correction | None) -> Array:
        if series.family == "daily":
            return daily_state(run, one.rates, series.mean_mw, span, correction)
        return lasting_states(run, one.rates, slice(-1, None))[0]

    state, hours = aimed(run, correction), len(one.spare) * step_h
    if not np.isnan(one.spare).all():
        so_far = hourly_waves(one.rates * step_h, np.arange(1, len(one.spare) + 1)) @ state
        guess = hourly_waves(one.rates, np.ones(1)) @ state + np.nanmean(one.spare - so_far)
        rest = rest_of(run.stop(), correction, guess)
        state, hours = aimed(resume(run.stop(), guess), rest), hours - 1
    return advance(state, one.rates, hours)


def _flow_wind(exosystem: Exosystem, t: Array) -> Array:
    """States at the times t, of which only the wind oscillators' are filled in."""
    states = np.zeros((len(t), len(exosystem.d0)))
    for block, at in exosystem.slices():
        if block.kind == "wind":
            states[:, at] = block_flow(block, block.state, t)
    return states
