"""One task of a backtest: a fit, a design, and the replays of the days that use them."""

import hashlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

import pandas as pd
from threadpoolctl import threadpool_limits

from exogrid._version import __version__
from exogrid.control import DesignOptions, PlantDesign, design, network_kind
from exogrid.core.errors import DataWarning, InputError
from exogrid.core.files import Record
from exogrid.core.times import DAY, HOUR, iso
from exogrid.evaluate._options import ReplayOptions
from exogrid.evaluate.outlook._earlier import EarlierReplays, outlook_history
from exogrid.evaluate.replay._truth import SCREENING_CONTEXT
from exogrid.evaluate.results._metrics import ObserverName
from exogrid.evaluate.results._scores import ByMeasure, Scoring
from exogrid.evaluate.studies import STUDIES
from exogrid.evaluate.studies._study import Study
from exogrid.identify import FitOptions, Model, fit, reach, reanchor


class Request(NamedTuple):
    """A day to replay, some days after the fit. A probe is not among the backtest's days."""

    age_days: int
    observer: ObserverName
    probe: bool


class Row(ByMeasure):
    """One controller on one day, or one day that failed."""

    __pydantic_extra__: dict[str, bool | float | str | None]
    day: str
    controller: str | None = None
    age_days: int
    observer: ObserverName
    probe: bool
    status: str  # the run's outcome, or "failed"
    error: str | None = None


class TaskResult(Record):
    """What a task gives, and the file by which a backtest resumes."""

    format: Literal["exogrid-backtest-task"] = "exogrid-backtest-task"
    version: Literal[1] = 1
    key: str
    rows: tuple[Row, ...]
    retry: bool  # a failure that the input does not explain, and that may not recur


@dataclass(frozen=True)
class Task:
    regions: list[str]
    window: pd.Timedelta
    fitting: FitOptions
    designing: DesignOptions
    replaying: ReplayOptions
    origin: pd.Timestamp
    requests: list[Request]
    outlook_level: float | None  # if the days before the origin are wanted, for outlooks
    data: pd.DataFrame  # by time, so that all tasks can be slices of one table

    def trimmed(self) -> Self:
        """With only the rows that it needs."""
        # At a fine step the observer's predictors decide what a grid sees, and history serves
        # only the replays that have no observer. It would double the cost of the other fits.
        on_grid = network_kind(self.designing.network) == "grid"
        fine, free = self.fitting.step != "1h", any(r.observer == "none" for r in self.requests)
        history = self.fitting.history and (free or not (fine and on_grid))
        for_outlook = outlook_history(24, self.outlook_level) + self.window
        before = max(reach(self.window // HOUR, history), SCREENING_CONTEXT, for_outlook)
        after = (max(request.age_days for request in self.requests) + 1) * DAY
        ends = self.data["time"].searchsorted([self.origin - before, self.origin + after], "right")
        return replace(self, data=self.data.iloc[slice(*ends)])

    @property
    def key(self) -> str:
        """A digest of all that decides the result, so that a stale one is never reused."""
        settings = {name: value for name, value in vars(self).items() if name != "data"}
        digest = hashlib.sha256(repr((__version__, settings)).encode())
        digest.update(pd.util.hash_pandas_object(self.data, index=False).to_numpy().tobytes())
        return digest.hexdigest()


def run_task(task: Task) -> TaskResult:
    """A day that fails becomes a row that says why. One BLAS thread makes workers agree exactly."""
    rows: list[Row] = []
    fitted: tuple[Model, PlantDesign] | None = None
    key, retry = task.key, False
    task = replace(task, data=task.data.sort_values("region", kind="stable"))
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        for request in task.requests:
            label = {"day": iso(task.origin + request.age_days * DAY), **request._asdict()}
            try:
                fitted = fitted or _fit_and_design(task)
                rows += [Row(**label, **found) for found in _replay_day(task, *fitted, request)]
            except Exception as error:
                explained = isinstance(error, InputError)
                retry |= not explained
                cause = str(error) if explained else f"{type(error).__name__}: {error}"
                rows.append(Row(**label, status="failed", error=cause))
        if fitted and task.outlook_level:
            rows += _days_before(task, *fitted, task.outlook_level)
    return TaskResult(key=key, rows=rows, retry=retry)


def _fit_and_design(task: Task) -> tuple[Model, PlantDesign]:
    model = fit(
        task.data, task.regions, until=task.origin, window=task.window, **dict(task.fitting)
    )
    return model, design(model, **dict(task.designing))


def _replay_day(
    task: Task, model: Model, regulators: PlantDesign, request: Request
) -> list[dict[str, Any]]:
    day, screen = task.origin + request.age_days * DAY, task.replaying.screen
    # Long tables are slow. Only the renewal of an hourly model's corrections looks further back.
    data = task.data[task.data["time"] > task.origin - SCREENING_CONTEXT]
    if request.age_days and request.observer == "hourly":
        model = reanchor(model, task.data if model.step == HOUR else data, day, screen=screen)
    elif request.age_days:  # the exosystem has run on alone
        moved = model.exosystem.at_state(model.exosystem.flow(24 * request.age_days)[0])
        model = model.model_copy(update={"until": day, "exosystem": moved})
    plant = STUDIES[regulators.network.kind]
    options = ReplayOptions.of(task.replaying, observer=request.observer)
    replay = plant.replay_type.of(model, regulators, data, 24, options)
    if request.probe:
        probed = probed_controller(replay.scoring, list(replay.controllers))
        found = {probed: dict(replay.score(replay.run(probed)))}
    else:
        study = plant(replay)
        found = {name: study.daily(name) for name in study.runs}
    return [
        {"controller": name, "status": own["outcome"].status, "error": own["outcome"].where}
        | {key: own.get(key) for key in columns(plant, task.regions)}
        for name, own in found.items()
    ]


def _days_before(task: Task, model: Model, regulators: PlantDesign, level: float) -> list[Row]:
    """Probes that let the first days of a backtest have outlooks."""
    earlier = EarlierReplays(model, regulators, task.data, 24, task.replaying)
    label = Request(0, task.replaying.observer, probe=True)._asdict()
    return [
        Row(
            day=iso(day),
            controller=name,
            status=scores.outcome.status,
            **label | {one.key: getattr(scores, one.key) for one in earlier.scoring.promised},
        )
        for day, found in earlier.scores(level).items()
        for name, scores in found.items()
    ]


def probed_controller(scoring: Scoring, controllers: list[str]) -> str:
    """The one that probes replay."""
    featured = scoring.featured
    return featured if featured in controllers else scoring.foremost(controllers)[-1]


def columns(plant: type[Study], regions: Sequence[str]) -> dict[str, str]:
    """The types of the columns that a row has on this plant."""
    summarised = plant.replay_type.scoring.summarised
    return {measure.key: "float64" for measure in summarised} | {
        key.format(area=region): kind
        for key, kind in plant.daily_columns.items()
        for region in regions
    }
