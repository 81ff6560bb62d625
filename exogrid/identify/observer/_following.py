"""Run a model's filters over the values that came after its time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from exogrid.core.aliases import Array, IntArray
from exogrid.core.tidy import QUANTITIES, match_regions, stamped_values
from exogrid.core.times import DAY, HOUR
from exogrid.identify._model import Model, check_magnitude
from exogrid.identify.correction._carry import carry
from exogrid.identify.correction._correct import correct
from exogrid.identify.correction._past import Past
from exogrid.identify.correction._records import DAY_H, Correction
from exogrid.identify.exosystem._exosystem import Block, mean_output
from exogrid.identify.families._records import SeriesFit
from exogrid.identify.forecast._filter import HOURS_AHEAD, Filter, FilterRun, resume
from exogrid.identify.forecast._projection import HORIZON, day_ahead, lasting_states
from exogrid.identify.intrahour._hours import at_step, hourly_means, is_carrier
from exogrid.identify.intrahour._predictor import recent_values
from exogrid.ingest import screen as screen_table

# The days with which screening compares a new value. Two calm weeks can make a gale look like a
# fault, which costs most where the level is corrected slowly, by a level gain.
_SCREEN_DAYS, _SCREEN_DAYS_WITH_GAIN = 14, 28


@dataclass(frozen=True)
class Followed:
    """One series' run of the hourly filter, and its constant and sinusoid blocks."""

    series: SeriesFit
    run: FilterRun  # from the last whole hour up to the model's time
    spare: Array  # the values after the run's last hour, less the wind oscillator's part
    wind: list[Block]
    places: IntArray  # in d
    gains: Array  # by state
    rates: Array  # of the day-ahead sinusoids
    carriers: Array  # the rates of those that follow them
    added: Array  # by the corrections to each row's forecast
    trusted: Array  # by them to the next few hours

    def day_ahead(self) -> tuple[Array, Array]:
        """For each row of the run, the next hours' forecast and the states for the next day."""
        forecast, states = self.run.forecast(HORIZON), lasting_states(self.run, self.rates)
        if self.series.family == "daily":
            states = day_ahead(forecast + self.added, states, self.rates)
        near = forecast[:, :HOURS_AHEAD] + np.outer(self.run.last_errors, self.series.momentum)
        return near + self.trusted, states


@dataclass(frozen=True)
class Renewal:
    """Learns a model's corrections again at a later hour, from what the data held by then."""

    model: Model
    data: pd.DataFrame
    screen: bool

    @cached_property
    def _hourly(self) -> pd.DataFrame:
        return at_step(self.data, self.model.regions, HOUR)

    def __call__(self, filters: Sequence[Filter]) -> list[Correction | None]:
        """From each series' filter at that hour. None where the data holds too little to learn."""
        model, options = self.model, self.model.settings.model_copy(update={"screen": self.screen})
        if not (options.history or options.forecasts):
            return [None] * len(filters)
        names = match_regions(self._hourly, model.regions)
        until = model.fitted_until + filters[0].time_h * HOUR
        past = Past.of(self._hourly, names, until, model.window_hours, options)
        keys = [(names[model.regions.index(one.region)], one.quantity) for one in model.series]
        daily = {keys[k]: filters[k] for k, one in enumerate(model.series) if one.family == "daily"}
        found = correct(daily, past)
        return [new if new and new.was_tried else None for new in map(found.get, keys)]


def new_values(
    model: Model, data: pd.DataFrame, last: pd.Timestamp, screen: bool, with_gain: bool = False
) -> Array:
    """The values after the model's time, shape (steps, series). Screening looks only backwards."""
    table = at_step(data, model.regions, model.step)
    names = match_regions(table, model.regions)
    days = _SCREEN_DAYS_WITH_GAIN if with_gain or model.step < HOUR else _SCREEN_DAYS
    rows = table[(table["time"] > model.until - days * DAY) & (table["time"] <= last)]
    rows = rows[rows["region"].isin(names)].reset_index(drop=True)
    if screen and len(rows):
        rows = screen_table(rows, causal=True).data
    values = stamped_values(rows, names, model.until + model.step, last, model.step)
    for area, region in enumerate(names):
        check_magnitude(values[:, area], region)
    areas = [model.regions.index(one.region) for one in model.series]
    return values[:, areas, [QUANTITIES.index(one.quantity) for one in model.series]]


def steps_past_the_hour(model: Model) -> int:
    return model.until.minute // model.step_minutes


def follow(model: Model, new: Array, renew: Renewal | None = None) -> Iterator[Followed]:
    """Each series in turn. Its filter takes the mean of each hour that the new values complete.

    With `renew`, the corrections are learnt again after each whole day.
    """
    step_h, at = model.step / HOUR, 0
    if past := steps_past_the_hour(model):
        new = np.vstack([recent_values(model.predictors)[-past:], new])
    ends = (np.arange(1.0, len(new) + 1) - past) * step_h
    added, trusted = _corrections(model, hourly_means(new, model.step), renew)
    for k, (one, values) in enumerate(zip(model.series, new.T, strict=True)):
        blocks = model.blocks_of(one)
        wind = [block for block in blocks if block.kind == "wind"]
        waves = [block for block in blocks if block.kind == "sinusoid"]
        linear = np.array([block.kind != "wind" for block in blocks for _ in block.state])
        rest = values - mean_output(wind, ends, step_h)
        hours = hourly_means(rest, model.step)
        yield Followed(
            series=one,
            run=resume(one.filter, hours),
            spare=rest[len(hours) * (HOUR // model.step) :],
            wind=wind,
            places=at + np.flatnonzero(linear),
            gains=np.array([block.gain for block in blocks for _ in block.state])[linear],
            rates=np.array([block.rate for block in waves if not is_carrier(block)]),
            carriers=np.array([block.rate for block in waves if is_carrier(block)]),
            added=added[k],
            trusted=trusted[k],
        )
        at += len(linear)


def _corrections(model: Model, hours: Array, renew: Renewal | None) -> tuple[Array, Array]:
    """`added` and `trusted` for all series. The row that ends a day belongs to that day."""
    added, trusted = (
        np.zeros((len(model.series), len(hours) + 1, n)) for n in (HORIZON, HOURS_AHEAD)
    )
    filters = [one.filter for one in model.series]
    corrections = [one.correction for one in model.series]
    renews = renew is not None and any(corrections)
    for first in range(0, max(len(hours), 1) if renews else 1, DAY_H):
        if first and renew:
            day = hours[first - DAY_H : first].T
            filters = [resume(*pair).stop() for pair in zip(filters, day, strict=True)]
            corrections = renew(filters)
        for k, correction in enumerate(corrections):
            if correction is None or not correction.path_mw:
                continue
            now, values = resume(filters[k]), hours[first : first + DAY_H, k]
            paths, expected = carry(now, correction, values)
            # An error that the correction foresaw carries no momentum.
            near = paths[:, :HOURS_AHEAD] - np.outer(expected, model.series[k].momentum)
            rows = np.arange(1 if first else 0, len(paths))
            added[k, first + rows] = paths[rows]
            trusted[k, first + rows] = correction.next_hour_share * near[rows]
    return added, trusted
