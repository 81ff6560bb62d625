"""What a predictor remembers of one series, and the signals that it makes from it.

A change is a value less the one before. The usual change is the mean of earlier days' changes at
that time of day, and an anomaly is a change less the smooth part of the usual one. Every signal
at step t depends only on the values up to t. Profiles are known a day ahead.
"""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from exogrid.core.aliases import Array
from exogrid.core.files import Record
from exogrid.identify.exosystem._exosystem import LARGEST_NUMBER, Number

LONGEST_MEAN = 64  # steps
_DAYS, _LEVEL_DAYS, _WEEKS = 14, 5, 3.5  # the memories of the profiles
_FEWEST_DIGITS = 7  # that a stored profile keeps of its largest entry

Size = Annotated[float, Field(ge=0, le=LARGEST_NUMBER)]


class History(Record):
    """The latest values, and the profiles as they stood at the first of those."""

    recent_mw: tuple[Number | None, ...] = Field(description="Null where missing or masked.")
    level_mw: tuple[Number, ...] = Field(description="The usual value at each step of a day.")
    change_mw: tuple[Number, ...] = Field(description="The usual change at each step of a day.")
    weekly_mw: tuple[Number, ...] = Field(
        description="What each step of a week adds to the usual change. Empty but for load."
    )
    size_mw: Size = Field(description="The mean absolute value in the window.")
    rough_mw: Size = Field(description="The mean absolute change of the change.")
    limit_mw: Size = Field(description="A larger change is a one-off, and is not learnt from.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        day = len(self.change_mw)
        wanted = day, 7 * day if self.weekly_mw else 0, _context(day)
        if (len(self.level_mw), len(self.weekly_mw), len(self.recent_mw)) != wanted:
            raise ValueError("the profiles and the recent values do not fit one step")
        return self


@dataclass(frozen=True)
class Decomposition:
    """One series over some steps. The profiles run on for a period after the last value."""

    origin: History
    values: Array
    level: Array
    change: Array
    weekly: Array
    smooth: Array  # of `change`
    anomaly: Array  # zero where a change is missing, or a one-off

    @classmethod
    def of_window(cls, values: Array, steps_per_day: int, is_load: bool) -> "Decomposition":
        """From no history: each profile starts as the plain mean of what has been seen."""
        changes = np.diff(values)
        seen = np.abs(np.append(changes[~np.isnan(changes)], 0.0))
        limit = 3 * np.quantile(seen, 0.99)
        turns = np.abs(np.diff(np.where(np.abs(changes) <= limit, changes, np.nan)))
        origin = History.model_construct(
            recent_mw=(),
            level_mw=(float(np.nanmedian(values)),) * steps_per_day,
            change_mw=(0.0,) * steps_per_day,
            weekly_mw=(0.0,) * (7 * steps_per_day) if is_load else (),
            size_mw=float(np.nanmean(np.abs(values))),
            rough_mw=np.nansum(turns) / max(np.count_nonzero(~np.isnan(turns)), 1),
            limit_mw=limit,
        )
        return cls.resume(origin, values)

    @classmethod
    def resume(cls, origin: History, new: Array) -> "Decomposition":
        """Over the history's recent values, and then the new ones."""
        values = np.append(np.array(origin.recent_mw, dtype=float), new)
        changes = np.diff(values, prepend=np.nan)
        changes[np.abs(changes) > origin.limit_mw] = np.nan
        steps, fresh = len(values), not origin.recent_mw
        change = _profile(origin.change_mw, changes, _DAYS, fresh)
        weekly = _profile(origin.weekly_mw, changes - change[:steps], _WEEKS, fresh)
        level = _profile(origin.level_mw, values, _LEVEL_DAYS, fresh)
        smooth = smoothed(change, len(origin.change_mw))
        anomaly = np.nan_to_num(changes - smooth[:steps])
        return cls(origin, values, level, change, weekly, smooth, anomaly)

    def stop(self) -> History:
        """The history at the last value."""
        day, kept = len(self.origin.change_mw), self.origin
        first = len(self.values) - _context(day)

        # The first recent value has no change, so that step's update must already be in.
        def stored(profile: Array, period: int) -> tuple[float, ...]:
            part = np.roll(profile[first + 1 : first + 1 + period], 1)
            largest = np.abs(part).max(initial=1e-30)
            return tuple(part.round(_FEWEST_DIGITS - int(np.log10(largest))).tolist())

        recent = [None if np.isnan(value) else value for value in self.values[first:].tolist()]
        return History(
            **kept.model_dump(include={"size_mw", "rough_mw", "limit_mw"}),
            recent_mw=tuple(recent),
            level_mw=stored(self.level, day),
            change_mw=stored(self.change, day),
            weekly_mw=stored(self.weekly, len(kept.weekly_mw)),
        )


def smoothed(profile: Array, steps_per_day: int) -> Array:
    """Through a Gaussian window with a standard deviation of 20 minutes, an hour to each side."""
    hour = steps_per_day // 24
    window = np.exp(-4.5 * (np.arange(-hour, hour + 1) / hour) ** 2)
    return np.convolve(profile, window / window.sum(), "same")


def _context(steps_per_day: int) -> int:
    """The steps that the longest mean needs, and an hour for smoothing."""
    return LONGEST_MEAN + 2 + steps_per_day // 24


def _profile(first: tuple[float, ...], values: Array, memory: float, fresh: bool) -> Array:
    """At each step, a fading mean of the values whole periods earlier. Gaps leave it as it is."""
    if not (period := len(first)):
        return np.zeros(0)
    rows = np.append(values, np.full(-len(values) % period, np.nan)).reshape(-1, period)
    rows[0, 0] = np.nan
    seen = ~np.isnan(rows)
    shares = seen / (np.clip(seen.cumsum(axis=0), 1, memory) if fresh else memory)
    profile = [np.array(first)]
    for row, share in zip(np.nan_to_num(rows), shares, strict=True):
        profile.append(profile[-1] + share * (row - profile[-1]))
    return np.concatenate(profile)
