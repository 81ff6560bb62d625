"""Replays of the days before a model's time, each under a model that had not seen it.

Refitting gains little over re-anchoring, so each earlier fit is followed through 16 days. It
goes without the corrections from history and operators' forecasts, which would have to be learnt
again for each day. So it is a little worse than the model in use: see `corrected_share`.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from exogrid.control import PlantDesign
from exogrid.core.aliases import Array
from exogrid.core.cores import run_pool
from exogrid.core.errors import DataWarning, InputError
from exogrid.core.tidy import match_regions
from exogrid.core.times import DAY, HOUR
from exogrid.evaluate._options import ReplayOptions
from exogrid.evaluate.outlook._conformal import LONGEST, fewest, wanted
from exogrid.evaluate.replay._replay import Replay, forecaster_for
from exogrid.evaluate.replay._truth import EARLIER, real_values
from exogrid.evaluate.results._scores import Scores, Scoring
from exogrid.evaluate.studies import STUDIES
from exogrid.identify import FreeRun, Model, fit, reanchor
from exogrid.ingest import screen as screen_table

SHORTEST_WINDOW = 7 * DAY  # of an earlier fit, where the data does not reach further back
_FOLLOWED = 16 * DAY
_CONTEXT = 31 * DAY  # that screening compares the followed days with
_LEAST_SHARE = 0.9  # a greater gain has not been checked against replays
_TINY = 1e-300
_UNCORRECTED = {"history": False, "forecasts": False}


@dataclass(frozen=True)
class _Recorded:
    """A forecaster whose states are known already."""

    rows: Array

    def states(self, model: Model, data: pd.DataFrame, hours: int) -> Array:
        return self.rows


@dataclass(frozen=True)
class EarlierReplays:
    """How the earlier days are replayed: like the coming one, but for the model."""

    model: Model
    regulators: PlantDesign
    data: pd.DataFrame  # at the model's step
    hours: int
    options: ReplayOptions

    @property
    def scoring(self) -> Scoring:
        return STUDIES[self.regulators.network.kind].replay_type.scoring

    @property
    def controllers(self) -> list[str]:
        """Those that get an outlook. Each one costs a month of runs."""
        asked, scoring = list(self.regulators.controllers), self.scoring
        chosen = (scoring.baseline, *scoring.regulators(asked))
        quick = [name for name in asked if not scoring.users([name])] or asked
        return [name for name in quick if name in chosen] or quick

    def scores(self, level: float) -> dict[pd.Timestamp, dict[str, Scores]]:
        """The replays that an outlook at this level rests on, by their start and in order.

        They go as far back as the data allows. One that cannot be made is left out.
        """
        start, data = pd.Timestamp(self.model.until), self.data
        regions = match_regions(data, self.model.regions)
        data = data[data["region"].isin(regions) & (data["time"] <= start)]
        data.attrs = {}  # which pandas would copy at each step
        first = data.groupby("region")["time"].min().max() - self.model.step + SHORTEST_WINDOW
        starts = [start.floor("h") - lag for lag in reversed(lags(self.hours, level))]
        starts = [one for one in starts if one >= first]

        def run(replay: Replay) -> dict[str, Scores]:
            try:
                return {name: replay.score(replay.run(name)) for name in replay.controllers}
            except InputError:  # such as a day with no equilibrium to start from
                return {}

        with warnings.catch_warnings(), run_pool() as pool:
            warnings.simplefilter("ignore", DataWarning)
            jobs = {r.model.until: pool.submit(run, r) for r in self._replays(data, starts)}
        return {start: found for start, job in jobs.items() if (found := job.result())}

    def _replays(self, data: pd.DataFrame, starts: list[pd.Timestamp]) -> Iterator[Replay]:
        while starts:
            stretch = [start for start in starts if start < starts[0] + _FOLLOWED]
            try:
                settings: dict[str, Any] = dict(self.model.settings) | _UNCORRECTED
                window = self.model.window_hours * HOUR
                model = fit(data, self.model.regions, until=starts[0], window=window, **settings)
                regulators = self.regulators.redesigned(model)
            except InputError:  # a gap, which a later fit may be clear of
                starts = [start for start in starts if start >= starts[0] + SHORTEST_WINDOW]
                continue
            yield from self._followed(data, model, regulators, stretch)
            starts = starts[len(stretch) :]

    def _followed(
        self, data: pd.DataFrame, model: Model, regulators: PlantDesign, starts: list[pd.Timestamp]
    ) -> Iterator[Replay]:
        """Screening and the observer run once, for all of these days."""
        end, times = starts[-1] + self.hours * HOUR, data["time"]
        data = data[(times > starts[0] - _CONTEXT) & (times <= end)]
        clean = screen_table(data).data if self.options.screen else data
        forecaster = forecaster_for(model, regulators, self.options)
        alone, steps = isinstance(forecaster, FreeRun), self.hours * HOUR // model.step
        if not alone:
            states = forecaster.states(model, data, math.ceil((end - model.until) / HOUR))
        replay_type = STUDIES[regulators.network.kind].replay_type
        controllers = {name: regulators.controllers[name] for name in self.controllers}
        for start in starts:
            if alone:  # each day starts as from a fresh fit, and then sees nothing
                model = reanchor(model, data, start, screen=self.options.screen)
            else:
                forecaster = _Recorded(states[(start - starts[0]) // model.step :][:steps])
            moved = model.model_copy(update={"until": start})
            near = clean[clean["time"].between(start - EARLIER, start + self.hours * HOUR)]
            try:
                truth = real_values(moved, near, self.hours, screened=False)
            except InputError:
                continue
            yield replay_type(truth, moved, regulators, forecaster, controllers)


def corrected_share(model: Model) -> float:
    """The share of an uncorrected model's mismatch that this one should have, by its validation.

    A correction cuts a series' error to `spread`, and the observer uses `next_hour_share` of it.
    Series count by their one-step variance in p.u. Under an hour, the observer uses no correction.
    """
    weights, shares = [_TINY], [1.0]
    for one in model.series:
        peak, fix = model.peak_load_mw[model.regions.index(one.region)], one.correction
        weights.append((one.diagnostics.rmse_mw / peak) ** 2 if one.diagnostics and peak else 0.0)
        shares.append(1 - fix.next_hour_share * (1 - fix.spread) if fix else 1.0)
    share = math.sqrt(np.average(np.square(shares), weights=weights))
    return max(share, _LEAST_SHARE) if model.step == HOUR else 1.0


def lags(hours: int, level: float) -> list[pd.Timedelta]:
    """How long ago each earlier replay starts, the latest first. Each is over by now."""
    apart, latest = max(round(hours / 24), 1), math.ceil(hours / 24)
    days = range(latest, LONGEST.days + 1, apart)[: wanted(level, apart)]
    return [count * DAY for count in days] if len(days) >= fewest(level) else []


def outlook_history(hours: int, level: float | None) -> pd.Timedelta:
    """How long before a replay its outlook's days begin. Their fit's window comes before that."""
    return max(lags(hours, level) if level else [], default=pd.Timedelta(0))
