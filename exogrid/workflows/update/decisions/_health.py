"""What the vetting of the data and its delay mean for a call, in sentences."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from exogrid.core.tidy import QUANTITIES
from exogrid.core.times import iso
from exogrid.identify import Model
from exogrid.ingest import SetAside
from exogrid.workflows.update.decisions._feed import Feed
from exogrid.workflows.update.registry._records import Late

_STALE_HOURS = 7 * 24  # the delay that is worth a warning where the config sets no limit
_WAY_OUT = (
    "No model is promoted or re-anchored until the feed is mended. If the change is real, run "
    "`exogrid registry accept CONFIG`."
)


@dataclass(frozen=True)
class Health:
    """`garbage`, `overdue` and `stale` are sentences, and are empty if all is well."""

    series: np.ndarray  # a mask over (regions, quantities): what a candidate must cover
    late: tuple[Late, ...]
    set_aside: tuple[SetAside, ...]
    overdue: str
    stale: str

    @property
    def lasting(self) -> list[SetAside]:
        return [one for one in self.set_aside if one.lasting]

    @property
    def broken(self) -> bool:
        """Whether the newest values are in another scale, or on another clock, than the past."""
        return any(one.is_break for one in self.lasting)

    @property
    def garbage(self) -> str:
        return " ".join(describe(self.lasting) + ([_WAY_OUT] if self.broken else []))

    def around(self, reason: str) -> str:
        """A reason, with what the reader should know about the data."""
        names = ", ".join(dict.fromkeys(f"{s.region} {s.quantity}" for s in self.set_aside))
        past = f"Earlier garbage in {names} is set aside." if names and not self.garbage else ""
        late = f"Late: {_delays(self.late)}." if self.late else ""
        return " ".join(filter(None, [self.garbage, reason, past, late]))


def check_health(feed: Feed, model: Model | None, now: pd.Timestamp) -> Health:
    """A series of `model` counts even if the data has lost it, so that no refit drops it unseen."""
    series = np.isfinite(feed.hourly[-feed.config.fit.window :]).sum(axis=0) > 0
    for one in model.series if model else ():
        series[feed.regions.index(one.region), QUANTITIES.index(one.quantity)] = True
    late, limit = feed.late(series, now), feed.config.data.max_delay
    least = limit + 1 if limit else _STALE_HOURS
    beyond = _delays([one for one in late if one.hours is None or one.hours >= least])
    overdue = f"Later than data.max_delay: {beyond}." if beyond and limit else ""
    advice = "Set data.max_delay to make that an error."
    stale = f"The data is a week late or more: {beyond}. {advice}" if beyond and not limit else ""
    return Health(series, late, feed.vetting.set_aside, overdue, stale)


def describe(stretches: Sequence[SetAside]) -> list[str]:
    """One sentence for each cause."""
    sentences = []
    for cause in dict.fromkeys(one.cause for one in stretches):
        own = [one for one in stretches if one.cause == cause]
        names = ", ".join(dict.fromkeys(f"{one.region} {one.quantity}" for one in own))
        span = f"from {iso(min(one.since or one.first for one in own))}"
        if not any(one.lasting for one in own):
            span += f" to {iso(max(one.last for one in own))}"
        sentences.append(f"Values of {names} {span} {own[0].sentence()}.")
    return sentences


def _delays(late: Sequence[Late]) -> str:
    by_delay: dict[int | None, list[str]] = {}
    for one in late:
        by_delay.setdefault(one.hours, []).append(f"{one.region} {one.quantity}")
    return "; ".join(
        ", ".join(names) + (" with no recent value" if hours is None else f" by {hours} h")
        for hours, names in by_delay.items()
    )
