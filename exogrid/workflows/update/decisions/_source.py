"""Where a call's data comes from: the configured files, or the store and a download."""

import pandas as pd

from exogrid.core.aliases import Progress
from exogrid.core.errors import InputError
from exogrid.core.times import DAY, HOUR, reading_step
from exogrid.identify import Model
from exogrid.ingest import ReadOptions, read_data, read_store, shift_stamps
from exogrid.workflows.update._config import Config

_SPARE = 3 * DAY  # of history, for when late fuel data moves the fit window back


def read_local(config: Config, model: Model | None = None) -> pd.DataFrame:
    """The configured files or, if there are none, the store as it stands."""
    read, step = dict(config.data.read), reading_step(config.step(model) or "native")
    if not config.data.paths:
        stored = read_store(config.data.store, forecasts=True)
        return shift_stamps(stored, read["shift_stamps"] or {})
    for path in config.data.paths:
        if not path.exists():
            raise InputError(
                f"data.paths: {path} does not exist. Paths are relative to the config's folder."
            )
    read["default_region"] = read["default_region"] or ",".join(config.regions)
    return read_data(config.data.paths, ReadOptions(**read, step=step, forecasts=True))


def read_latest(
    config: Config, model: Model | None, now: pd.Timestamp, progress: Progress | None
) -> pd.DataFrame:
    """The configured files or, if there are none, the store brought up to `now`."""
    if not config.data.paths:
        from exogrid.ingest.download import fetch, region_codes

        try:
            region_codes(config.regions)
        except InputError as error:
            raise InputError(f"regions: {str(error).replace('`data`', 'data.paths')}") from None
        fetch(
            config.regions,
            recent_start(config, model, now) - config.outlook_span,
            now + DAY,
            source=config.data.source,
            store=config.data.store,
            now=now,
            progress=progress,
            step="native",
            forecasts=True,
        )
    return read_local(config, model)


def recent_start(config: Config, model: Model | None, last: pd.Timestamp) -> pd.Timestamp:
    """The first stamp that a call judges. It stays put for as long as no model is promoted."""
    end = last.floor("h") - config.refit.holdout * HOUR
    return (min(end, model.fitted_until) if model else end) - config.fit.window * HOUR - _SPARE
