"""The data of one call: nothing after its time, and at each stamp only what was known by then."""

import hashlib
from functools import cached_property

import numpy as np
import pandas as pd

from exogrid.core.aliases import Array
from exogrid.core.errors import ExogridError, InputError
from exogrid.core.tidy import (
    FORECAST_COLUMNS,
    QUANTITIES,
    VALUE_COLUMNS,
    match_regions,
    stamped_values,
    step_of,
)
from exogrid.core.times import DAY, HOUR, iso
from exogrid.identify import Model, at_step, hourly_means, reach, reanchor
from exogrid.ingest import Accepted, Readings, Vetting
from exogrid.workflows.update._config import Config
from exogrid.workflows.update.decisions._source import recent_start
from exogrid.workflows.update.registry._records import Late

_PROMPT_HOURS = 3  # EIA publishes load an hour or two after the fact


class BadDataError(ExogridError):
    """The data could be read, but holds too little that can be used."""


class Feed:
    """The regions' vetted values from `first` to `last`, which is the last stamp with a value.

    Arrays are in MW, as (steps, regions, quantities) and NaN where absent. With `trusting`, the
    newest values are taken as right, whatever was accepted before.
    """

    def __init__(
        self,
        config: Config,
        table: pd.DataFrame,
        model: Model | None,
        now: pd.Timestamp,
        past: Accepted,
        trusting: bool = False,
    ):
        self.config = config
        try:
            self.regions = tuple(match_regions(table, config.regions))
        except InputError as error:
            raise InputError(f"regions: {error}") from None
        own, self.step = _at_one_step(table, self.regions, config, model)
        stamps = own["time"][(own["time"] <= now) & own[list(VALUE_COLUMNS)].notna().any(axis=1)]
        if stamps.empty:
            raise InputError(
                f"The data has no value for {', '.join(self.regions)} up to {iso(now)}. "
                "Choose a later `now`, or give earlier data."
            )
        self.last, into_hour = stamps.max(), HOUR - self.step
        self.first_hour = max(stamps.min().ceil("h"), recent_start(config, model, self.last))
        self.first = self.first_hour - into_hour
        history = max(reach(config.fit.window, config.fit.history), config.outlook_span).ceil("h")
        oldest = max(stamps.min().ceil("h") - into_hour, self.first - history)
        values = stamped_values(own, self.regions, oldest, self.last, self.step)
        readings = Readings(self.regions, oldest, self.step, values)
        ahead = oldest, self.last.ceil("h") + DAY
        self._forecasts = stamped_values(own, self.regions, *ahead, self.step, FORECAST_COLUMNS)
        self.vetting = Vetting(readings, self.first, past, config.fit.screen)
        self.had_break = any(one.lasting and one.is_break for one in self.vetting.set_aside)
        if trusting:
            self.vetting = self.vetting.taken_as_right()
        self.raw = self.vetting.recent.values
        self._served: dict[tuple[int, pd.Timestamp], tuple[Model, Model]] = {}
        self._attrs = {name: table.attrs.get(name, []) for name in ("sources", "shift_stamps")}

    @property
    def digest(self) -> str:
        """Changes with any value of the last fit window, with the forecasts, and with a break."""
        recent = self.raw[-self.config.fit.window * (HOUR // self.step) :]
        breaks = [one.cause for one in self.vetting.set_aside if one.is_break and one.lasting]
        digest = hashlib.sha256((iso(self.last) + "".join(breaks)).encode())
        ahead = self._forecasts[-(DAY + HOUR) // self.step :]
        for values in (recent, ahead) if np.isfinite(ahead).any() else (recent,):
            digest.update(np.nan_to_num(values, nan=-np.inf).tobytes())
        return digest.hexdigest()

    @cached_property
    def latest(self) -> pd.Timestamp:
        """The last stamp with a usable value."""
        rows = np.flatnonzero(np.isfinite(self.vetting.cleaned().usable).any(axis=(1, 2)))
        if not rows.size:
            raise BadDataError(f"No value from {iso(self.first)} to {iso(self.last)} is usable.")
        return self.first + int(rows[-1]) * self.step

    @cached_property
    def hourly(self) -> Array:
        """The usable means of the whole hours, of which the first ends at `first_hour`."""
        return hourly_means(self.vetting.cleaned().usable, self.step)

    def after(self, start: pd.Timestamp, hours: int) -> Array:
        """The usable means of the `hours` after `start`, as they are known at `last`."""
        rows = (start - self.first_hour) // HOUR + 1 + np.arange(hours)
        inside = (rows >= 0) & (rows < len(self.hourly))
        return np.where(inside[:, None, None], self.hourly[rows * inside], np.nan)

    def anchored(self, model: Model, until: pd.Timestamp, history: bool = True) -> Model:
        """`model` moved on to `until`, from that stamp and earlier ones alone, as for a score."""
        if until <= model.until:
            return model
        usable = self.vetting.cleaned(until).usable
        earlier = self.vetting.earlier_usable if history else usable[:0]
        return reanchor(model, self._table(earlier, usable), until, screen=False)

    def for_service(self, model: Model, until: pd.Timestamp) -> Model:
        """`model` moved on to `until`, without the values that later ones showed to be garbage."""
        if (key := (id(model), until)) not in self._served:
            usable = self._table(self.vetting.earlier_usable, self.vetting.cleaned().usable)
            self._served[key] = model, reanchor(model, usable, until, screen=False)
        return self._served[key][1]

    def unscreened(self, until: pd.Timestamp) -> pd.DataFrame:
        """A table to `until` for stages that screen for themselves, less what is set aside."""
        return self._table(self.vetting.earlier.values, self.vetting.cleaned(until).unscreened)

    def late(self, series: np.ndarray, now: pd.Timestamp) -> tuple[Late, ...]:
        """Those of the series, a mask over (regions, quantities), that stop short of `now`."""
        found = []
        for area, k in np.argwhere(series):
            seen = np.flatnonzero(~np.isnan(self.raw[:, area, k]))
            hours = (now - self.first - int(seen[-1]) * self.step) // HOUR if seen.size else None
            if hours is None or hours > _PROMPT_HOURS:
                found.append(Late(region=self.regions[area], quantity=QUANTITIES[k], hours=hours))
        return tuple(found)

    def _table(self, earlier: Array, recent: Array) -> pd.DataFrame:
        """Values before `first` and from it on as a tidy table, with a day more of forecasts."""
        blank = np.full((DAY // self.step, *recent.shape[1:]), np.nan)
        values = np.concatenate([earlier, recent, blank])
        skipped = len(self.vetting.earlier.values) - len(earlier)
        values = np.concatenate([values, self._forecasts[skipped : skipped + len(values)]], axis=2)
        first = self.first - len(earlier) * self.step
        order = sorted(range(len(self.regions)), key=self.regions.__getitem__)
        stamps = pd.date_range(first, periods=len(values), freq=self.step, unit="us")
        columns = values[:, order].transpose(2, 1, 0).reshape(values.shape[2], -1)
        table = pd.DataFrame(
            {
                "time": stamps[np.tile(np.arange(len(stamps)), len(order))],
                "region": np.repeat(sorted(self.regions), len(stamps)),
                **dict(zip(VALUE_COLUMNS + FORECAST_COLUMNS, columns, strict=True)),
            }
        )
        table.attrs = self._attrs
        return table


def _at_one_step(
    table: pd.DataFrame, regions: tuple[str, ...], config: Config, model: Model | None
) -> tuple[pd.DataFrame, pd.Timedelta]:
    own, step = table[table["region"].isin(regions)], config.step(model)
    try:
        own = at_step(own, regions, step or "native")
    except InputError as error:
        needed = f"The model in service takes a step of {model.step_minutes} min. " if model else ""
        raise InputError(f"fit.step: {needed}{error}") from None
    return own, step or step_of(own)
