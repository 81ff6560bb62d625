"""Judge a feed that is read again and again, against what was accepted of it before."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from exogrid.core.aliases import Array
from exogrid.core.tidy import QUANTITIES
from exogrid.core.times import HOUR
from exogrid.ingest.screening._accepted import Accepted, Mark, SetAside, marks_of
from exogrid.ingest.screening._readings import Readings, hour_of, stamp_of
from exogrid.ingest.screening._reference import Mask, lagged
from exogrid.ingest.screening._screen import screened
from exogrid.ingest.screening._series import Series
from exogrid.ingest.screening.breaks._break import Break, known
from exogrid.ingest.screening.breaks._garbage import is_current, sharp_bends, stretches, undecided

_LONG_HOURS = 72  # of garbage, after which it is remembered and not found afresh
_SUSPECT_SHARE = 0.25  # of an hour's values

Key = tuple[int, int]  # of a series: its region and its quantity


@dataclass(frozen=True)
class Cleaned:
    """The values up to some stamp, shaped as those of the readings."""

    usable: Array  # screened, and without the stretches set aside
    unscreened: Array  # without those stretches, for the stages that screen and list what they mask
    garbage: dict[Key, list[Break]]


class Vetting:
    """The verdict on a feed's readings from the stamp `first` on.

    `recent` holds those readings. `earlier` holds the ones before, less what was set aside in its
    day. Without `screen`, only breaks are looked for. docs/explanation/screening.md has the rules.
    """

    def __init__(self, readings: Readings, first: pd.Timestamp, past: Accepted, screen: bool):
        self._past, self._screen, self._given = past, screen, readings
        self._keys = list(product(range(len(readings.regions)), range(len(QUANTITIES))))
        readings, self._converted = self._convert(readings)
        self.recent = readings.between(first)
        self._series = {key: self._align(key) for key in self._keys}
        self._standing = {key: self._still_standing(readings, key) for key in self._keys}
        trusted = hour_of(past.trusted_until) + 1 if past.trusted_until else 0
        self._breaks = {
            key: series.breaks(self._standing[key], trusted) for key, series in self._series.items()
        }
        earlier = readings.between(readings.first, self.recent.first - readings.step)
        gone = self._rows(earlier, self._standing)
        self.earlier = replace(earlier, values=np.where(gone, np.nan, earlier.values))
        self._cleaned: dict[int, Cleaned] = {}

    @cached_property
    def earlier_usable(self) -> Array:
        """The values of `earlier`, screened."""
        values = self.earlier.values
        return _screened(self.earlier, values, False) if self._screen and len(values) else values

    @cached_property
    def set_aside(self) -> tuple[SetAside, ...]:
        """The stretches that last, that reach into the last day, or that were not known before."""
        recent, fields = stamp_of(self.recent.hours[-1] - 24), set(SetAside.model_fields)
        return tuple(
            SetAside(**mark.model_dump(include=fields))
            for mark in self._marks
            if mark.lasting or mark.last > recent or not self.was_known(mark)
        )

    def was_known(self, stretch: SetAside) -> bool:
        """Whether an earlier verdict set aside some of these hours, or had already passed them."""
        return any(
            mark.first <= stretch.last and stretch.first <= mark.last
            for mark in marks_of(self._past.set_aside, stretch.region, stretch.quantity)
        )

    @property
    def rewritten(self) -> bool:
        """Whether a break has spoilt hours that were accepted before."""
        return any(found.rewritten for breaks in self._breaks.values() for found in breaks)

    def cleaned(self, until: pd.Timestamp | None = None) -> Cleaned:
        """The recent values up to `until`, screened without any later one."""
        readings = self.recent.between(self.recent.first, until)
        if (count := len(readings.values)) not in self._cleaned:
            self._cleaned[count] = self._clean(readings)
        return self._cleaned[count]

    def accepted(self) -> Accepted:
        """What the next verdict is to go by."""
        cleaned, series = self.cleaned(), []
        for (area, k), one in self._series.items():
            region = [found for j in range(len(QUANTITIES)) for found in self._breaks[area, j]]
            if one.accepted.outline and any(found.rewritten for found in region):
                series.append(one.accepted)
                continue
            usable = self.recent.hourly(cleaned.usable[:, area, k], one.origin, len(one.new))
            wrong = [found for found in self._breaks[area, k] if not found.rewritten]
            series.append(one.remembered(usable, wrong + cleaned.garbage.get((area, k), [])))
        return Accepted(
            series=tuple(one for one in series if one.days_mw or one.outline),
            set_aside=tuple(self._marks),
            converted=tuple(self._converted),
            trusted_until=self._past.trusted_until,
        )

    def taken_as_right(self) -> "Vetting":
        """The verdict if the newest values are right, and those before a break must follow them."""
        ended = tuple(m for marks in self._standing.values() for m in marks if not m.lasting)
        past = Accepted(set_aside=ended, converted=tuple(self._converted))
        alone = Vetting(self._given, self.recent.first, past, self._screen)
        marks = [mark for mark in alone._marks if mark.is_break and not mark.lasting]
        converted = list(self._converted)
        for key, found in alone._lasting():
            one = alone._series[key]
            given = self._given.hourly(self._given.values[:, *key], one.origin, len(one.new))
            before = replace(found, start=0, stop=found.start, lead=0)
            converted.append(replace(one, new=given).mark(before))
            if found.lead:  # it is not known to the hour when the break began
                stop = min(found.start + found.lead + abs(found.lag), len(one.new))
                marks.append(one.mark(replace(found, stop=stop)))
        past = Accepted(
            set_aside=tuple(marks),
            converted=tuple(converted),
            trusted_until=stamp_of(self.recent.hours[-1]),
        )
        return Vetting(self._given, self.recent.first, past, self._screen)

    def _lasting(self) -> Iterator[tuple[Key, Break]]:
        """The breaks that a factor or a lag explains. Wind has no clock, and follows the load's."""
        for (area, k), breaks in self._breaks.items():
            for found in breaks:
                if found.stop is None and found.factor and self._series[area, k].is_proven(found):
                    yield (area, k), found
                    if found.lag and QUANTITIES[k] == "load":
                        yield (area, QUANTITIES.index("wind")), found

    def _names(self, key: Key) -> tuple[str, str]:
        area, k = key
        return self._given.regions[area], QUANTITIES[k]

    def _convert(self, readings: Readings) -> tuple[Readings, list[Mark]]:
        values, applied = readings.values.copy(), []
        for key in self._keys:
            series = values[:, *key]
            for mark in marks_of(self._past.converted, *self._names(key)):
                if mark.stands(readings, readings.values[:, *key]) is not False:
                    before = readings.hours <= hour_of(mark.last)
                    moved = lagged(series, mark.lag_h * (HOUR // readings.step))
                    series[before] = mark.factor * moved[before]
                    applied.append(mark)
        return replace(readings, values=values), applied

    def _align(self, key: Key) -> Series:
        """All series of a region share their hours, which start with its first accepted day."""
        (region, quantity), (area, k), hours = self._names(key), key, self.recent.hours
        firsts = [self._past.of(region, other).first_hour for other in QUANTITIES]
        origin = min([int(hours[0]) // 24 * 24, *filter(None, firsts)])
        count = (int(hours[-1]) - origin) // 24 * 24 + 24
        own, load = self._past.of(region, quantity), self._past.of(region, "load")
        loads = known(load.on(origin, count))
        loads = loads if loads.size else known(self.recent.values[:, area, 0])[:24]
        return Series(
            own.model_copy(update={"region": region}),
            origin,
            self.recent.hourly(self.recent.values[:, area, k], origin, count),
            own.on(origin, count),
            float(np.median(loads)) if loads.size else 0.0,
        )

    def _still_standing(self, readings: Readings, key: Key) -> list[Mark]:
        marks = marks_of(self._past.set_aside, *self._names(key))
        return [mark for mark in marks if mark.stands(readings, readings.values[:, *key])]

    @cached_property
    def _marks(self) -> list[Mark]:
        """Every stretch that is set aside, from this verdict or from earlier ones."""
        marks = []
        for key, series in self._series.items():
            found = [one for one in self._breaks[key] if series.is_proven(one)]
            fresh = [series.mark(one) for one in found + self.cleaned().garbage.get(key, [])]
            kept = [
                mark.model_copy(update={"lasting": False})
                for mark in self._standing[key]
                if not (mark.lasting and mark.is_break)
                and not any(new.first <= mark.first and mark.last <= new.last for new in fresh)
                and (mark.is_break or _is_long(mark) or mark.last < self.recent.first)
            ]
            marks += kept + fresh
        return marks

    def _rows(self, readings: Readings, marks: dict[Key, list[Mark]]) -> Mask:
        """The values that these stretches take with them.

        Zeros and odd values pass for real wind, so a region with a wrong load or clock goes whole.
        """
        gone = np.zeros(readings.values.shape, dtype=bool)
        for (area, k), stretch in ((key, mark) for key in marks for mark in marks[key]):
            last = np.inf if stretch.lasting else hour_of(stretch.last)
            rows = (readings.hours >= hour_of(stretch.first)) & (readings.hours <= last)
            gone[rows, area, slice(None) if QUANTITIES[k] == "load" or stretch.lag_h else k] = True
        return gone

    @cached_property
    def _broken(self) -> Mask:
        """Breaks, with the newest hours that may be the start of one."""
        marks: dict[Key, list[Mark]] = {}
        doubted = np.zeros(self.recent.values.shape, dtype=bool)
        for key, series in self._series.items():
            marks[key] = [m for m in self._standing[key] if m.is_break and not m.lasting]
            for found in self._breaks[key]:
                if series.is_proven(found):
                    marks[key].append(series.mark(found))
                elif found.stop is None:
                    doubted[self.recent.hours >= series.origin + found.start, *key] = True
        return doubted | self._rows(self.recent, marks)

    def _clean(self, readings: Readings) -> Cleaned:
        raw = np.where(self._broken[: len(readings.values)], np.nan, readings.values)
        if not self._screen or not len(raw):
            return Cleaned(raw, raw, {})
        usable, strict = (_screened(readings, raw, causal) for causal in (False, True))
        strict[np.isnan(usable)] = np.nan
        garbage, marks = {}, {}
        for (area, k), series in self._series.items():
            if np.isnan(raw[:, area, k]).all():
                continue
            suspect = _suspect_hours(readings, series, raw[:, area, k], strict[:, area, k])
            usable[readings.hours >= series.origin + undecided(suspect).start, area, k] = np.nan
            whole = len(raw) == len(self.recent.values)
            garbage[area, k] = self._garbage((area, k), suspect, whole)
            marks[area, k] = [series.mark(found) for found in garbage[area, k]]
            marks[area, k] += [
                mark.model_copy(update={"lasting": False})
                for mark in self._standing[area, k]
                if not mark.is_break and _is_long(mark)
            ]
        gone = self._rows(readings, marks)
        return Cleaned(np.where(gone, np.nan, usable), np.where(gone, np.nan, raw), garbage)

    def _garbage(self, key: Key, suspect: Mask, whole: bool) -> list[Break]:
        series, found = self._series[key], list(stretches(suspect))
        if not whole or any(one.stop is None for one in self._breaks[key]):
            return found
        newest = np.flatnonzero(np.isfinite(series.new)).max(initial=0)
        current = bool(found) and is_current(suspect[: newest + 1])
        for mark in self._standing[key]:
            if mark.lasting and not mark.is_break and _is_long(mark) and series.is_still_garbage():
                lasting = replace(series.place(mark), stop=None)
                return [one for one in found if one.start < lasting.start] + [lasting]
        return [*found[:-1], replace(found[-1], stop=None)] if current else found


def _screened(readings: Readings, values: Array, causal: bool) -> Array:
    return np.stack([screened(readings.minutes, own, causal) for own in values.swapaxes(0, 1)], 1)


def _is_long(mark: Mark) -> bool:
    return mark.last - mark.first >= _LONG_HOURS * HOUR


def _suspect_hours(readings: Readings, series: Series, raw: Array, kept: Array) -> Mask:
    """Hours that screening masks in good part, or in which the series bends far too sharply."""
    place, per_hour = readings.hours - series.origin, HOUR // readings.step
    hourly = readings.hourly(kept, series.origin, place[-1] + 1)
    sound = series.old if np.isfinite(series.old).sum() >= _LONG_HOURS else hourly
    doubted = np.isnan(kept) & ~np.isnan(raw)
    if per_hour > 1:
        doubted |= sharp_bends(kept, kept, series.load_mw, per_hour)
    share = np.bincount(place, doubted) / per_hour
    return (share >= _SUSPECT_SHARE) | sharp_bends(hourly, sound, series.load_mw)
