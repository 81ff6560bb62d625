"""Make the files for service from a stored version: after a rollback, or when they are damaged."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from exogrid.control import PlantDesign
from exogrid.core.errors import ExogridError, InputError, warn
from exogrid.core.times import HOUR, iso
from exogrid.identify import Model
from exogrid.ingest import Accepted, AcceptedSeries, Outline
from exogrid.workflows.update._config import Config
from exogrid.workflows.update.decisions._candidate import failed_checks
from exogrid.workflows.update.decisions._feed import Feed
from exogrid.workflows.update.decisions._scores import hourly_output, of_series, parameters
from exogrid.workflows.update.decisions._source import read_local
from exogrid.workflows.update.registry._records import Decision, Pointer, alert
from exogrid.workflows.update.registry._registry import Change, Registry


def accepted_so_far(registry: Registry, model: Model | None) -> Accepted:
    """The registry's record of its data or, where it has none, what its model tells of that."""
    try:
        if accepted := registry.accepted():
            return accepted
    except InputError as error:
        alert(str(error))
    if model is None:
        return Accepted()
    days = np.roll(hourly_output(model, 24), pd.Timestamp(model.until).hour + 1, axis=0)
    first, last = model.fitted_until - (model.window_hours - 1) * HOUR, model.fitted_until
    series = []
    for one in model.series:
        day_mw = of_series(days, model, one)
        outline = Outline(first=first, last=last, mean_mw=one.mean_mw, day_mw=day_mw)
        series.append(AcceptedSeries(region=one.region, quantity=one.quantity, outline=outline))
    return Accepted(series=series)


def reinstate(
    config: Config, registry: Registry, pointer: Pointer, number: int, /, **decided: Any
) -> Change:
    """Version `number`, re-anchored from the files or the store. `decided` words the decision."""
    model, digest = registry.model(number), ""
    config.check_regions(model)
    try:
        latest_sound = model
        with suppress(InputError):  # the version that is being left may be damaged
            latest_sound = registry.model(pointer.current)
        past = accepted_so_far(registry, latest_sound)
        feed = Feed(config, read_local(config, model), model, pointer.data_until, past)
        until = min(pointer.anchored_at, feed.latest) if feed.had_break else feed.latest
        model = feed.for_service(model, max(until, model.until))
        if feed.digest == pointer.data_digest:
            digest = feed.digest
    except ExogridError as error:
        warn(f"Version {number} stays at {iso(model.until)} until the next update. {error}")
    decision = Decision(
        synthetic=model.synthetic,
        previous=pointer.current,
        current=number,
        anchored_at=model.until,
        parameters=parameters(model),
        **decided,
    )
    moved = {"decisions": decision.number, "anchored_at": model.until, "data_digest": digest}
    pointer = pointer.model_copy(update=moved | {"current": number})
    return Change(decision, pointer, model, regulators_for(model, config, registry, number))


def regulators_for(model: Model, config: Config, registry: Registry, number: int) -> PlantDesign:
    """Designed afresh at the model's state, or else the version's own, which share its Γ and S."""
    try:
        fresh = config.regulators(model)
        if not (cause := " ".join(failed_checks(fresh))):
            return fresh
    except InputError as error:
        cause = str(error)
    warn(f"Version {number}'s own regulators stay in service, since new ones fail. {cause}")
    return registry.regulators(number)
