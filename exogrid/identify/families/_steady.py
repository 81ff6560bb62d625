"""The observer's filter for a series whose blocks were fitted as fixed."""

from dataclasses import replace

import numpy as np

from exogrid.core.aliases import Array
from exogrid.identify.forecast._components import Calendar, Component, Prior, hourly_waves
from exogrid.identify.forecast._filter import RECENT, FilterRun, start

_NOISES = (0.02, 0.06, 0.2, 0.6, 2.0, 20.0)
_NO_CALENDAR = Calendar(profile=(0.0,) * 24, spread=(1.0,) * 24, weekend_start_h=0)


def filter_steady(residuals: Array, rates: Array, state: Array) -> FilterRun:
    """A run whose lasting part ends at `state`, from the residuals of that fit.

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

    run = min(map(with_noise, _NOISES), key=FilterRun.surprise)
    states = run.states.copy()
    states[:, : len(state)] += state
    states[-1, : len(state)] = state
    fitted = hourly_waves(rates, np.arange(1 - len(residuals) - RECENT, 1)) @ state
    return replace(
        run, states=states, values=residuals + fitted[RECENT:], filtered=run.filtered + fitted
    )
