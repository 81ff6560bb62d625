"""A registry's versions and decisions, as tables. Each function takes the config's path."""

from dataclasses import dataclass

import pandas as pd

from exogrid.core.aliases import Array, PathLike
from exogrid.core.errors import InputError
from exogrid.core.times import HOUR
from exogrid.identify import Model
from exogrid.workflows.update._config import open_registry
from exogrid.workflows.update.decisions import _scores as scores
from exogrid.workflows.update.decisions._feed import Feed
from exogrid.workflows.update.decisions._service import accepted_so_far
from exogrid.workflows.update.decisions._source import read_local
from exogrid.workflows.update.registry._records import Trial


@dataclass(frozen=True)
class Comparison:
    """Two versions of a model, scored on hours that neither was fitted to.

    Attributes:
        versions: Their numbers.
        start: The time after which they were scored.
        end: The last time stamp that was scored.
        error_pu: Each one's day-ahead RMS error in net injection, as a share of peak load.
        table: A row for each region, quantity and measure, and a column for each version. The
            parameters are those of each version re-anchored at `start`.
        synthetic: Whether any of the data was generated.
    """

    versions: tuple[int, int]
    start: pd.Timestamp
    end: pd.Timestamp
    error_pu: tuple[float | None, float | None]
    table: pd.DataFrame
    synthetic: bool


def list_versions(config: PathLike) -> pd.DataFrame:
    """List the models that the registry keeps.

    Args:
        config: The config file, as `init_config` writes it.

    Returns:
        One row a version, with the held-out errors on which it was put in service.
    """
    _, registry, pointer = open_registry(config)
    return pd.DataFrame(
        {
            "version": version.number,
            "current": version.number == pointer.current,
            "promoted": pd.Timestamp(version.time).tz_convert("UTC"),
            "fitted_until": version.fitted_until,
            "triggers": ",".join(version.triggers),
            **_errors(version.trial),
            "synthetic": version.synthetic,
        }
        for version in map(registry.version, registry.numbers())
    ).astype({"current_error_pu": float})


def read_log(config: PathLike) -> pd.DataFrame:
    """Read the log of decisions.

    Args:
        config: The config file, as `init_config` writes it.

    Returns:
        One row a decision. log.jsonl also has the scores and parameters of each series.
    """
    _, registry, _ = open_registry(config)
    numbers = ["drift_ratio", "candidate_error_pu", "current_error_pu"]
    rows = [
        {
            "number": decision.number,
            "time": pd.Timestamp(decision.time).tz_convert("UTC"),
            "action": decision.action,
            "version": decision.current,
            "anchored_at": decision.anchored_at,
            "drift_ratio": decision.drift_ratio,
            **_errors(decision.trial),
            "reason": decision.reason,
            "synthetic": decision.synthetic,
        }
        for decision in registry.log()
    ]
    columns = ["number", "time", "action", "version", "anchored_at", *numbers, "reason"]
    return pd.DataFrame(rows, columns=[*columns, "synthetic"]).astype(dict.fromkeys(numbers, float))


def compare_versions(
    config: PathLike, first: int | None = None, second: int | None = None
) -> Comparison:
    """Score two versions on the data after the later fit, for up to a fit window.

    The data comes from the files or the store, with no download.

    Args:
        config: The config file, as `init_config` writes it.
        first: A version's number. By default the one that `second` replaced.
        second: Another's. By default the one in service.

    Returns:
        Their errors and parameters, side by side.
    """
    settings, registry, pointer = open_registry(config)
    second = pointer.current if second is None else second
    first = registry.version(second).replaced if first is None else first
    if first is None or first == second:
        raise InputError(
            f"There is no other version to compare version {second} with. Name two from "
            "`exogrid registry list`."
        )
    models = {number: registry.model(number) for number in (first, second)}
    older, newer = sorted(models.values(), key=lambda model: model.until)
    settings.check_regions(newer)
    start = pd.Timestamp(newer.until)
    end = min(pd.Timestamp(pointer.data_until).floor("h"), start + settings.fit.window * HOUR)
    past = accepted_so_far(registry, newer)
    finest = min(older, newer, key=lambda model: model.step)
    oldest = finest.model_copy(update={"fitted_until": older.fitted_until})
    feed = Feed(settings, read_local(settings, finest), oldest, pointer.data_until, past)

    columns, overall = {}, {}
    for number, model in models.items():
        errors = scores.day_ahead_errors(model, feed, start, end)
        overall[number] = scores.error_pu(errors, newer)
        columns[f"v{number}"] = _measures(feed.anchored(model, start), errors)
    keys = dict.fromkeys(key for cells in columns.values() for key in cells)
    table = pd.DataFrame(
        [[*key, *(cells.get(key) for cells in columns.values())] for key in keys],
        columns=["region", "quantity", "measure", *columns],
    )
    error_pu = overall[first], overall[second]
    return Comparison((first, second), start, end, error_pu, table, newer.synthetic)


def _measures(model: Model, errors: Array) -> dict[tuple[str, str, str], object]:
    """A version's errors and parameters, by region, quantity and measure."""
    cells: dict[tuple[str, str, str], object] = {}
    parameters = scores.parameters(model)
    for region, net in zip(model.regions, scores.net_errors(errors).T, strict=True):
        cells[region, "net", "rmse_mw"] = scores.rmse(net)
        for one in (one for one in parameters if one.region == region):
            own = {"rmse_mw": scores.rmse(scores.of_series(errors, model, one))}
            own |= one.model_dump(exclude={"region", "quantity"})
            cells |= {(region, one.quantity, key): value for key, value in own.items()}
    return cells


def _errors(trial: Trial | None) -> dict[str, float | None]:
    return {key: getattr(trial, key, None) for key in ("candidate_error_pu", "current_error_pu")}
