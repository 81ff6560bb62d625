"""Say what was read: one short account for each layout of file."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence

from exogrid.ingest._steps import spell_step
from exogrid.ingest._tracks import Track

_log = logging.getLogger("exogrid.ingest.account")


def give_account(tracks: Sequence[Track], step: int | None) -> list[str]:
    """Log the accounts of tracks under their final names, and return them."""
    layouts: dict[object, list[Track]] = defaultdict(list)
    for track in tracks:
        if track.values.notna().any():
            layouts[track.origin.layout, track.origin.publisher].append(track)
    accounts = [_describe(group, step) for group in layouts.values()]
    for account in accounts:
        _log.info(account)
    return accounts


def _describe(tracks: Sequence[Track], step: int | None) -> str:
    origins = [track.origin for track in tracks]
    columns: dict[str, list[str]] = defaultdict(list)
    for track, origin in zip(tracks, origins, strict=True):
        columns[track.quantity.replace("_", " ")].append(f"{origin.label!r} in {origin.unit}")
    steps = sorted({origin.step for origin in origins})
    averaged = f", averaged to {spell_step(step)}" if step and steps[0] < step else ""
    regions = sorted({track.region for track in tracks})
    parts = [
        *(f"{quantity} from {_some(labels, 3)}" for quantity, labels in columns.items()),
        _some((origin.clock for origin in origins), 2),
        f"step {_some(map(spell_step, steps), 3)}{averaged}",
        f"{'regions' if len(regions) > 1 else 'region'} {_some(regions, 15)}",
    ]
    publisher = f" as {origins[0].publisher}" if origins[0].publisher else ""
    return f"Read {_some((track.source for track in tracks), 2)}{publisher}: {'; '.join(parts)}."


def _some(texts: Iterable[str], most: int) -> str:
    distinct = list(dict.fromkeys(texts))
    more = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + more
