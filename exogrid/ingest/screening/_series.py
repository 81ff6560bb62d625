"""One series of a feed beside its accepted past, hour by hour, and the breaks between the two."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from exogrid.core.aliases import Array
from exogrid.core.tidy import QUANTITIES
from exogrid.ingest.screening._accepted import AcceptedSeries, Mark, as_day, latest_days
from exogrid.ingest.screening._readings import hour_of, stamp_of
from exogrid.ingest.screening._screen import screened
from exogrid.ingest.screening.breaks._break import Break, known
from exogrid.ingest.screening.breaks._garbage import is_current, sharp_bends
from exogrid.ingest.screening.breaks._generation_scale import generation_scale_breaks
from exogrid.ingest.screening.breaks._load_scale import load_scale_breaks
from exogrid.ingest.screening.breaks._phase import phase_breaks
from exogrid.ingest.screening.breaks._rewrites import changed_hours, misfit, rewrite

_UNSETTLED_HOURS = 72  # the newest accepted hours are judged again, since a break shows slowly
_FEWEST_LASTING, _FEWEST_ENDED = 3, 6  # hours that prove a break


@dataclass(frozen=True)
class Series:
    """Hourly values over whole days from the hour `origin` on: the feed's, and those accepted."""

    accepted: AcceptedSeries
    origin: int
    new: Array
    old: Array
    load_mw: float

    def breaks(self, marks: list[Mark], trusted: int) -> list[Break]:
        """Those that are new or still last. `marks` stand from earlier calls.

        A break that lasts is found afresh each time, from the accepted hours just before it. So
        it is gone as soon as the feed is corrected, and the new data never becomes its own judge.
        """
        new, old = self.new.copy(), self.old
        for mark in marks:
            if mark.is_break and not mark.lasting:
                new[self.place(mark).hours] = np.nan
        if not np.isfinite(new).any():
            return []
        if outline := self.accepted.outline:
            at = slice(max(self._at(outline.first), 0), max(self._at(outline.last) + 1, 1))
            day = np.array(outline.day_mw, dtype=float)
            if found := misfit(self._without_spikes(new), at, outline.mean_mw, day, self._quantity):
                return [replace(found, rewritten=True)]

        kept = np.flatnonzero(np.isfinite(old))
        start = max(kept[-1] + 1 - _UNSETTLED_HOURS, kept[0] + 24) if kept.size else 0
        breaks = []
        if (changed := changed_hours(new, old)) and changed.start < start - 12:
            if found := rewrite(new, old, changed, self._quantity):
                breaks.append(replace(self._bounded(found, new, changed), rewritten=True))
                if breaks[0].stop is None:
                    return breaks
                new[breaks[0].hours] = np.nan
            elif changed.start >= kept[0] + _UNSETTLED_HOURS:
                start = changed.start
            else:
                old = np.where(np.isnan(new + old), old, new)
        for mark in marks:
            before = np.isfinite(new[: max(self._at(mark.first) + 24, 0)]).sum()
            if mark.is_break and mark.lasting and before < 12:
                return [*breaks, self._carried_on(mark, new)]
        later = (np.arange(len(new)) >= start) & ~np.isnan(new)
        start = int(max(start, trusted - self.origin))
        return breaks + self._walk(np.where(later, new, old), start)

    def is_proven(self, found: Break) -> bool:
        """Whether a break has gone on for long enough to be more than a spike or a lull."""
        fewest = _FEWEST_LASTING if found.stop is None else _FEWEST_ENDED
        start = found.start if found.lag else found.start + found.lead
        count = np.isfinite(self.new[start : found.stop]).sum()
        return bool(count >= fewest) and not found.doubtful

    def is_still_garbage(self) -> bool:
        """Whether the last days would be garbage straight after the accepted ones.

        In time garbage fills the days that screening learns from, and passes for usual.
        """
        all_days = self.old.reshape(-1, 24), self.new.reshape(-1, 24)
        old, new = (days[np.isfinite(days).any(axis=1)] for days in all_days)
        if not len(old) or not len(new):
            return False
        joined = np.concatenate([old, np.full((1, 24), np.nan), new[-3:]]).ravel()
        joined = joined[: np.flatnonzero(np.isfinite(joined))[-1] + 1]
        kept = self._without_spikes(joined, causal=True)
        masked = np.isnan(kept) & ~np.isnan(joined)
        if self._quantity == "load":  # the seasons may have moved its level, so only runs count
            masked &= (joined <= 0) | (joined == np.roll(joined, 1))
        return is_current(masked | sharp_bends(kept, old.ravel(), self.load_mw))

    def mark(self, found: Break) -> Mark:
        """A break as it is reported and stored."""
        last = int(np.flatnonzero(np.isfinite(self.new[: found.stop])).max(initial=found.start))
        last = last if found.stop is None else found.stop - 1
        return Mark(
            region=self.accepted.region,
            quantity=self._quantity,
            first=stamp_of(self.origin + found.start),
            last=stamp_of(self.origin + last),
            since=stamp_of(self.origin + min(found.start + found.lead, last)),
            cause=found.cause,
            lasting=found.stop is None,
            factor=found.factor,
            lag_h=found.lag,
            last_day_mw=as_day(np.append(np.full(23, np.nan), self.new)[last : last + 24]),
        )

    def place(self, mark: Mark) -> Break:
        """The reverse of `mark`, for the hours that the mark has seen."""
        start, stop = max(self._at(mark.first), 0), max(self._at(mark.last) + 1, 0)
        lead = max(self._at(mark.since or mark.first) - start, 0)
        return Break(start, stop, mark.factor, mark.lag_h, mark.cause, lead)

    def remembered(self, usable: Array, withdrawn: list[Break]) -> AcceptedSeries:
        """The accepted past with these hourly values, and without the hours found wrong since."""
        values = np.where(np.isnan(usable), self.old, usable)
        for found in withdrawn:
            values[found.hours] = np.nan
        settled = pd.Series(known(values)[:-_UNSETTLED_HOURS]).rolling(3).median().max()
        record_mw = float(np.fmax(settled, self.accepted.record_mw))
        return AcceptedSeries(
            region=self.accepted.region,
            quantity=self._quantity,
            record_mw=record_mw,
            days_mw=latest_days(values, self.origin),
        )

    @property
    def _quantity(self) -> str:
        return self.accepted.quantity

    def _at(self, stamp: object) -> int:
        return hour_of(stamp) - self.origin

    def _without_spikes(self, values: Array, causal: bool = False) -> Array:
        """Screened at a size that cannot overflow, so that a change of unit is left to be seen."""
        size = max(np.median(abs(known(values))) / 1e4, 1.0)
        table = np.full((len(values), len(QUANTITIES)), np.nan)
        table[:, QUANTITIES.index(self._quantity)] = values / size
        kept = screened(np.arange(len(values), dtype=np.float64) * 60, table, causal)
        return np.where(np.isnan(kept).all(axis=1), np.nan, values)

    def _walk(self, values: Array, start: int) -> list[Break]:
        solar = self._quantity == "solar"
        shifts = [] if self._quantity == "wind" else list(phase_breaks(values, start, solar))
        shifted = np.zeros(len(values), dtype=bool)
        for shift in shifts:
            shifted[shift.start : shift.stop and shift.stop + 12] = True
        if self._quantity == "load":
            return [*shifts, *load_scale_breaks(values, start, shifted)]
        sound, record_mw = np.where(shifted, np.nan, values), self.accepted.record_mw
        return [*shifts, *generation_scale_breaks(sound, start, solar, record_mw, self.load_mw)]

    def _bounded(self, found: Break, new: Array, changed: slice) -> Break:
        """A file that was rewritten in another unit may have gone on in the right one."""
        if found.stop is not None or not found.factor or 0.05 < found.factor < 20:
            return found
        level = np.nanquantile(abs(self.old), 0.9) * np.sqrt(found.factor)
        hours = changed.stop + np.flatnonzero(new[changed.stop :] > 0)
        if found.factor < 1:
            sound = hours[new[hours] > level]
        else:
            sound = hours[hours > hours[new[hours] > level].max(initial=0)]
            sound = sound[new[sound] > 0.1 * level / np.sqrt(found.factor)]
        return replace(found, stop=int(sound[0])) if sound.size else found

    def _carried_on(self, mark: Mark, new: Array) -> Break:
        """A break whose first hours have left the feed lasts until the feed breaks back."""
        lasting = replace(self.place(mark), stop=None)
        alone = replace(self, accepted=self.accepted.model_copy(update={"record_mw": 0.0}))
        for back in alone._walk(new, max(self._at(mark.last) - _UNSETTLED_HOURS, 0)):
            size = np.log(max(mark.factor, 1e-9))
            undone = abs(back.lag + mark.lag_h) <= 1 if mark.lag_h else back.factor > 0
            if size:
                undone = undone and abs(np.log(back.factor) + size) < 0.4 * abs(size)
            if undone and (size or back.lag) and back.stop is None:
                return replace(lasting, stop=back.start + back.lead)
        after = self._at(mark.last) + 1
        if mark.factor == 0 and (new[after:] > 0).any():
            return replace(lasting, stop=after + int(np.argmax(new[after:] > 0)))
        return lasting
