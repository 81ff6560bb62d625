"""Decide which tracks are one region, and what `region` selects or names."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations, pairwise

from exogrid.core.errors import warn
from exogrid.core.tidy import split_regions
from exogrid.ingest._eia_regions import CODES, REGIONS
from exogrid.ingest._tracks import Track

DEFAULT_NAME = "area"


def with_shared_names(tracks: Sequence[Track]) -> list[Track]:
    """In a folder or archive, files of one layout that follow each other in time are one region.

    That holds for files that only their own names tell apart.
    """
    layouts: dict[tuple[str, ...], list[Track]] = defaultdict(list)
    for track in tracks:
        if not track.named and not track.related and len(track.values):
            layouts[track.origin.layout].append(track)
    renamed: dict[int, str] = {}
    for group in layouts.values():
        spans = sorted(
            (min(t.values.index[0] for t in own), max(t.values.index[-1] for t in own))
            for own in _by_region(group).values()
        )
        follow = (later > (first + last) / 2 for (first, last), (later, _) in pairwise(spans))
        if len(spans) > 1 and all(follow):
            names = sorted({track.region for track in group if track.region})
            words = zip(*(re.split(r"[\W_]+", name) for name in names), strict=False)
            name = [alike[0] for alike in words if len(set(alike)) == 1]
            renamed |= dict.fromkeys(map(id, group), "_".join(name))
            if len(names) > 1:
                warn(
                    f"{group[0].source} and {group[-1].source} have one layout and name no region, "
                    "so they were taken as one. If they are of two, name each file by itself."
                )
    return [replace(track, region=renamed.get(id(track), track.region)) for track in tracks]


def with_default_name(tracks: Sequence[Track], name: str | None) -> Sequence[Track]:
    """Data of one region that no file names takes the name by which it is going to be asked for."""
    names = _folded(track.region for track in tracks)
    if not name or "," in name or name.strip().casefold() in names:
        return tracks
    if any(track.named and not track.related for track in tracks) or not _is_one_region(tracks):
        return tracks
    return [track if track.related else replace(track, region=name.strip()) for track in tracks]


def name_tracks(tracks: Sequence[Track], region: str | None) -> tuple[list[Track], list[str]]:
    """The tracks under their final names, and the regions asked for: none means all.

    One name that is not in the data names the data, provided that it is a single region.
    """
    own = _folded(track.region for track in tracks if track.region)
    if region is None:
        names = {track.region for track in tracks if track.region and not track.related}
        default = names.pop() if len(names) == 1 else DEFAULT_NAME
        blank = [track for track in tracks if not track.region]
        if _quantities(blank) & _quantities(t for t in tracks if t.region == default):
            default = DEFAULT_NAME
        return [replace(track, region=track.region or default) for track in tracks], []
    wanted = [region.strip()] if region.strip().casefold() in own else split_regions(region)
    if len(wanted) > 1:
        return name_tracks(tracks, None)[0], wanted
    name = wanted[0]
    matched = [track for track in tracks if track.region.casefold() == name.casefold()]
    if matched:
        renamed, name = _companions(tracks, matched), matched[0].region
    elif _is_sum(tracks, name) or not _is_one_region(tracks):
        return name_tracks(tracks, None)[0], wanted
    else:
        renamed = {track.region for track in tracks if not track.related}
        _warn_of_relabelling(renamed, name)
    return [replace(t, region=name) if t.region in renamed else t for t in tracks], [name]


def _folded(names: Iterable[str]) -> set[str]:
    return {name.casefold() for name in names}


def _quantities(tracks: Iterable[Track]) -> set[str]:
    return {track.quantity for track in tracks if track.values.notna().any()}


def _by_region(tracks: Iterable[Track]) -> dict[str, list[Track]]:
    groups = defaultdict(list)
    for track in tracks:
        if not track.related:
            groups[track.region].append(track)
    return groups


def _companions(tracks: Sequence[Track], matched: Sequence[Track]) -> set[str]:
    """The one other region, if its files do not name it and it has what the matched one lacks."""
    others = _by_region(t for t in tracks if t.region.casefold() != matched[0].region.casefold())
    if len(others) != 1 or matched[0].related:
        return set()
    [(name, group)] = others.items()
    fits = not any(t.named for t in group) and not _quantities(group) & _quantities(matched)
    return {name} if fits else set()


def _is_sum(tracks: Sequence[Track], name: str) -> bool:
    """Among balancing authorities, EIA's codes select and never rename."""
    sums = {track.member_of for track in tracks} - {""}
    return bool(sums) and name.upper() in CODES | sums


def _is_one_region(tracks: Sequence[Track]) -> bool:
    """Names differ only from file to file, and no two names have the same series."""
    groups = list(_by_region(tracks).values())
    if len(groups) > 50:
        return False
    for one, other in combinations(groups, 2):
        if {t.source for t in one} & {t.source for t in other}:
            return False
        are_named = one[0].named and other[0].named
        if _quantities(one) & _quantities(other) and (are_named or _overlap(one, other)):
            return False
    return True


def _overlap(one: Sequence[Track], other: Sequence[Track]) -> bool:
    """Whether two series give different values for most of their hours."""
    for a in one:
        for b in (b for b in other if b.quantity == a.quantity):
            first, second = a.values.dropna().align(b.values.dropna(), join="inner")
            if (first != second).sum() > min(a.values.count(), b.values.count()) / 2:
                return True
    return False


def _warn_of_relabelling(old: set[str], name: str) -> None:
    for region in sorted(old & CODES):
        if name.upper() in CODES and REGIONS.get(name.upper()) != (region,):
            warn(f"The data is of {region}, and is labelled {name} as asked.")
