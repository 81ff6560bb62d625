"""Series from any number of files, and how they merge into the tidy table."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from exogrid.core.aliases import Array, IntArray
from exogrid.core.errors import InputError, warn
from exogrid.core.tidy import QUANTITIES
from exogrid.ingest._eia_fuels import FUEL_CODES, LONG_SILENCE_HOURS, add_fuel_codes
from exogrid.ingest._steps import HOUR_S, restep, spell_step

EIA_PARTS = {code: quantity for quantity, codes in FUEL_CODES.items() for code in codes}
FORECASTS = tuple(f"{quantity}_forecast" for quantity in QUANTITIES)
_SAME = 1e-6  # relative; covers a copy that was saved in single precision


@dataclass(frozen=True)
class Origin:
    """How a track was read, for the account: its column, unit, stamps, step and kind of file."""

    label: str = ""
    unit: str = "MW"
    clock: str = "stamps in UTC, at the end of each interval"
    step: int = HOUR_S
    layout: tuple[str, ...] = ()
    publisher: str = ""


@dataclass(frozen=True)
class Track:
    """One quantity of one region from one source: MW by the interval's end in seconds since 1970.

    quantity: one of `QUANTITIES` or `FORECASTS`.
    part: such as "offshore", to be added to the quantity's other parts. "" is the whole.
    named: whether the file gave the region's name, rather than its format or its file name.
    related: the region is a piece of another in the same file, and is given only on request.
    member_of: the EIA region that this balancing authority is summed into.
    step: of the values, in seconds.
    listed: the source names only series that exist, so this one does even if it is all blank.
    """

    region: str
    quantity: str
    values: pd.Series
    source: str
    part: str = ""
    named: bool = True
    related: bool = False
    member_of: str = ""
    step: int = HOUR_S
    origin: Origin = field(default_factory=Origin)
    listed: bool = False


def spell(seconds: float) -> str:
    return f"{np.datetime64(int(seconds), 's')}Z"


def tracks_of(data: pd.DataFrame, source: str) -> list[Track]:
    """The tracks of a tidy table."""
    by_time = data.set_index(pd.DatetimeIndex(data["time"]).as_unit("s").asi8)
    tracks = []
    for region, rows in by_time.groupby("region"):
        step = int(np.gcd.reduce(rows.index.to_numpy(), initial=HOUR_S))
        for quantity in (*QUANTITIES, *FORECASTS):
            if (name := f"{quantity}_mw") in rows:
                origin = Origin(name, step=step, layout=(source,))
                tracks.append(Track(region, quantity, rows[name], source, step=step, origin=origin))
    return tracks


def to_table(
    tracks: Iterable[Track],
    duplicates: str = "error",
    *,
    step: int | None = None,
    forecasts: bool = False,
) -> pd.DataFrame:
    """The tidy table at `step` seconds, or else at each region's own step.

    Tracks that overlap must agree, unless `duplicates` says which counts.
    """
    quantities = (*QUANTITIES, *FORECASTS) if forecasts else QUANTITIES
    by_region: dict[str, list[Track]] = defaultdict(list)
    for track in tracks:
        if track.quantity in quantities:
            by_region[track.region.casefold()].append(track)
    groups = sorted(by_region.values(), key=lambda group: group[0].region)
    names = pd.Series([group[0].region for group in groups], dtype=str)
    regions = [_at_one_step(group, step) for group in groups]
    ends = [np.sort(pd.unique(_times(group))) for group in regions]
    edges = np.cumsum([0, *map(len, ends)])
    values = {f"{name}_mw": np.empty(edges[-1]) for name in quantities}  # filled in place
    for at, group in enumerate(regions):
        for column, quantity in zip(values.values(), quantities, strict=True):
            own = [track for track in group if track.quantity == quantity]
            column[edges[at] : edges[at + 1]] = _whole(own, ends[at], duplicates)
    data = pd.DataFrame(values, copy=False)
    data.insert(0, "region", names.repeat(np.diff(edges)).array)
    stamps = np.concatenate([np.empty(0, np.int64), *ends]) * 1_000_000
    data.insert(0, "time", pd.DatetimeIndex(stamps.view("M8[us]"), tz="UTC"))
    return data


def _times(tracks: Sequence[Track]) -> IntArray:
    return np.concatenate([track.values.index.to_numpy("int64") for track in tracks])


def _at_one_step(tracks: Sequence[Track], wanted: int | None) -> Sequence[Track]:
    """One region's tracks. Measurements are only ever averaged, and a forecast may be repeated."""
    if {track.step for track in tracks} == {wanted or tracks[0].step}:
        return tracks
    filled = [track for track in tracks if track.values.notna().any()]
    measured = [track for track in filled if track.quantity in QUANTITIES] or filled
    if not measured:
        return [replace(tracks[0], values=tracks[0].values[:0])]
    coarsest = max(measured, key=lambda track: track.step)
    step = wanted or int(np.lcm.reduce([track.step for track in measured]))
    subject = f"{coarsest.region} {coarsest.quantity} in {coarsest.source}"
    if coarsest.step > step:
        raise InputError(
            f"{subject} has a step of {spell_step(coarsest.step)}, in part at least, which is too "
            f"coarse for {spell_step(step)}. Set `step={spell_step(coarsest.step)}`, or give finer "
            "data."
        )
    if not wanted and any(track.step < step for track in measured):
        warn(f"Finer series were averaged to {spell_step(step)}, to go with {subject}.")
    if any(track.step > step for track in filled):
        warn(f"Forecasts of {coarsest.region} are coarser than {spell_step(step)}, and repeat.")
    return [replace(t, values=restep(t.values, t.step, step), step=step) for t in filled]


def settle_duplicates(
    times: IntArray, values: Array, rule: str, describe: Callable[[int, int, str], str]
) -> tuple[IntArray, Array]:
    """For sorted times: the position of the first of each, and its value. A blank gives way.

    `describe` words a disagreement between two positions, given the time and their values.
    """
    firsts = np.flatnonzero(np.diff(times, prepend=times[:1] - 1))
    if len(firsts) == len(times):
        return firsts, values
    groups = pd.Series(values).groupby(times)
    if rule == "error":
        differs = ~np.isclose(values, groups.transform("first"), _SAME, 1e-9) & ~np.isnan(values)
        if differs.any():
            other = int(differs.argmax())
            one = int(((times == times[other]) & ~np.isnan(values)).argmax())
            facts = f"at {spell(times[one])}: {values[one]:.10g} and {values[other]:.10g}"
            raise InputError(describe(one, other, facts))
    return firsts, groups.agg("first" if rule == "error" else rule).to_numpy()


def _whole(tracks: Sequence[Track], hours: IntArray, rule: str) -> Array:
    """One quantity of one region: its parts are added up, and then merged with any totals."""
    wholes = [track for track in tracks if not track.part]
    # EIA's codes and another publisher's parts are two ways to divide the same whole.
    coded = [track for track in tracks if track.part in FUEL_CODES.get(track.quantity, ())]
    worded = [t for t in tracks if t.part and t.part not in FUEL_CODES.get(t.quantity, ())]
    for family in filter(None, (coded, worded)):
        first, listed = family[0], {track.part for track in family if track.listed}
        parts = {
            part: _merge([track for track in family if track.part == part], hours, rule)
            for part in dict.fromkeys(track.part for track in family)
        }
        if family is coded:
            total = add_fuel_codes(first.region, first.quantity, parts, hours, listed)
        else:
            total = _add(first, parts)
        wholes.append(replace(first, values=pd.Series(total, hours)))
    order = {track.source: at for at, track in enumerate(tracks)}
    return _merge(sorted(wholes, key=lambda track: order[track.source]), hours, rule)


def _merge(tracks: Sequence[Track], hours: IntArray, rule: str) -> Array:
    merged = np.full(len(hours), np.nan)
    if not tracks:
        return merged
    times = _times(tracks)
    order = np.argsort(times, kind="stable")
    times = times[order]
    values = np.concatenate([track.values.to_numpy(float) for track in tracks])[order]

    def describe(one: int, other: int, facts: str) -> str:
        ends = np.cumsum([len(track.values) for track in tracks])
        first, second = (tracks[at] for at in np.searchsorted(ends, order[[one, other]], "right"))
        remedy = "If one corrects the other, set `duplicates` to first, last or mean."
        if not np.isclose(values[one], values[other], rtol=0.2 if first.named else 0.05):
            remedy = (
                "If they are of two regions, set `region_column` to a column that tells them "
                "apart, or convert each by itself and name it with `region`."
            )
        return (
            f"{first.source} and {second.source} disagree on {first.region} {first.quantity} "
            f"{facts}. {remedy} Otherwise leave one out."
        )

    if rule == "error" and tracks[0].quantity in FORECASTS:
        rule = "last"  # a forecast never stops the reading
    kept, values = settle_duplicates(times, values, rule, describe)
    merged[np.searchsorted(hours, times[kept])] = values
    return merged


def _add(track: Track, parts: dict[str, Array]) -> Array:
    """The sum of parts, such as onshore and offshore wind.

    A blank in one makes the sum blank. The exception is a part that is under half of the sum, and
    silent for long at either end, or throughout: it counts as not yet built, or closed.
    """
    values = np.array(list(parts.values()))
    present = ~np.isnan(values)
    reported, total = present.any(axis=0), np.nansum(values, axis=0)
    lacking = np.zeros_like(reported)
    subject = f"{track.region} {track.quantity}"
    for name, own, filled in zip(parts, values, present, strict=True):
        before = (np.cumsum(filled) == 0) & reported
        after = (np.cumsum(filled[::-1])[::-1] == 0) & reported
        is_minor = own[filled].sum() <= total[filled].sum() / 2
        excused = np.zeros_like(filled)
        for end in (before, after):
            is_long = end.sum() * track.step > LONG_SILENCE_HOURS * HOUR_S or not filled.any()
            excused |= end & is_long & is_minor
        if excused.any() and filled.any():
            warn(f"{subject} is without {name} at {excused.sum()} stamps, taken as not built.")
        lacking |= reported & ~filled & ~excused
    if lacking.any():
        warn(f"{subject} lacks one of its parts at {lacking.sum()} stamps, which are left blank.")
    return np.where(reported & ~lacking, total, np.nan)
