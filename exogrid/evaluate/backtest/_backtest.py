"""Refit, redesign and replay, day by day, with nothing scored seeing its own future."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from exogrid._version import __version__
from exogrid.control import TRUE_HOUR_S, DesignOptions, resolve_network
from exogrid.core import defaults
from exogrid.core.aliases import DurationLike, PathLike, Progress, TimeLike
from exogrid.core.csv import csv_text
from exogrid.core.errors import InputError
from exogrid.core.files import make_folder, read_record, write_record, write_text
from exogrid.core.summary import Summarised, Summary, listed, number
from exogrid.core.tidy import is_synthetic, match_regions, step_of, without_bare_forecasts
from exogrid.core.times import DAY, HOUR, iso, parse_hours, parse_step, parse_time
from exogrid.evaluate._options import (
    EvaluateOptions,
    ReplayOptions,
    check_figure_format,
    fit_options_for,
)
from exogrid.evaluate.backtest._executors import on_dask, on_this_machine
from exogrid.evaluate.backtest._task import (
    Request,
    Row,
    Task,
    TaskResult,
    columns,
    probed_controller,
    run_task,
)
from exogrid.evaluate.outlook._coverage import with_outlooks
from exogrid.evaluate.results._metrics import ObserverName
from exogrid.evaluate.results._scores import Scoring
from exogrid.evaluate.results._summary import BacktestSummary, Setup, summarise
from exogrid.evaluate.results._verdict import backtest_verdict
from exogrid.evaluate.studies import STUDIES
from exogrid.identify import FitOptions, at_step, resolve_level_gain
from exogrid.ingest import warn_known_shifts

if TYPE_CHECKING:
    from exogrid.core.plotting import Plot

_PROBE_AGES = (1, 2, 4, 7, 14, 28)
_PROBE_FITS = 20  # about so many fits are kept in use beyond their time, to study age
_MOST_DAYS = 40 * 366


@dataclass(frozen=True, repr=False)
class Backtest(Summarised):
    """What `backtest` gives.

    Attributes:
        summary: The statistics over all days, as in backtest.json.
        days: The table of days.csv: a row for each day and controller, and one for each day that
            failed.
        verdict: The conclusions, in sentences.
    """

    summary: BacktestSummary
    days: pd.DataFrame
    verdict: tuple[str, ...] = ()

    def plot(self) -> "Plot":
        """Draw each controller's scores day by day."""
        from exogrid.evaluate.report._backtest import backtest_plot

        return backtest_plot(self.summary, self._scoring, self.days)

    @property
    def _scoring(self) -> Scoring:
        return STUDIES[self.summary.setup.kind].replay_type.scoring

    def _headline(self) -> tuple[str, bool]:
        own = self.summary.setup
        span = f"{own.first_day[:10]} to {own.last_day[:10]}"
        return f"Backtest of {listed(own.regions)} on {own.network}, {span}", own.synthetic

    def _summary(self) -> Summary:
        scoring = self._scoring
        rows = [["controller", *scoring.headings, "days completed"]]
        for name, own in self.summary.controllers.items():
            spreads = [(one.factor, getattr(own, one.key, None)) for one in scoring.summarised]
            means = (number(spread and factor * spread.mean) for factor, spread in spreads)
            rows.append([scoring.label(name), *means, f"{own.completed} of {self.summary.days}"])
        note = f"Each score is a mean over the completed days. {scoring.definitions}"
        return Summary([" ".join(self.verdict)], rows, note=note)


def backtest(
    data: pd.DataFrame,
    regions: str | Sequence[str],
    start: TimeLike,
    end: TimeLike,
    out: PathLike | None = None,
    *,
    every: DurationLike = defaults.REFIT_EVERY,
    window: DurationLike = defaults.WINDOW,
    step: DurationLike | None = None,
    observer: ObserverName = defaults.OBSERVER,
    level_gain: float | None = None,
    outlook_level: float | None = defaults.OUTLOOK_LEVEL,
    jobs: int = -1,
    scheduler: str | None = None,
    figures: str | None = None,
    fit_options: FitOptions | Mapping[str, Any] | None = None,
    design_options: DesignOptions | Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Replay many days, each with a model that was fitted before it.

    Args:
        data: A tidy table with those days and the weeks before.
        regions: Their names, in the order of the areas.
        start: The first UTC day to replay.
        end: The last one, which is included.
        out: A folder for report.html, backtest.json and days.csv. Finished days are kept in
            out/tasks, so that the same call resumes after a kill.
        every: How often to fit again, in whole days, such as "7d".
        window: How much data each fit uses.
        step: As for `fit`. By default an hour, and the data's own on a physical grid.
        observer: "hourly" corrects the model's state from each value as it arrives, at any step.
            "none" lets the model run free.
        level_gain: From 0 to 1. More costs area control error and saves regulation: see `observe`.
        outlook_level: As for `evaluate`. Each day's outlook comes from the days before it.
        jobs: How many processes to use, or -1 for all cores.
        scheduler: The address of a dask cluster to run on instead.
        figures: "svg", "pdf" or "png", to save each figure in out/figures too.
        fit_options: Further arguments of `fit`, as a record or a mapping.
        design_options: Arguments of `design`, such as the network, likewise.
        progress: A function to call with (label, done, total) as the work goes on.

    Returns:
        Each day's scores, their statistics and the verdict.
    """
    check_figure_format(figures)
    EvaluateOptions.of(observer=observer, level_gain=level_gain, outlook_level=outlook_level)
    if isinstance(fit_options, Mapping):  # whose window gives way to the argument
        fit_options = {key: value for key, value in fit_options.items() if key != "window"}
    designing = DesignOptions.of(design_options)
    fitting = fit_options_for(designing.network, fit_options, step)
    data = at_step(data, regions, fitting.step)
    names = match_regions(data, regions)
    data = data[data["region"].isin(names)].sort_values("time", kind="stable")
    step = parse_step(fitting.step) or step_of(data)
    first, count = _days(without_bare_forecasts(data), start, end)
    every_hours, window_hours = parse_hours(every, "`every`"), parse_hours(window, "window")
    if every_hours % 24 or jobs == 0:
        raise InputError("`every` must be whole days, such as 1d or 7d, and `jobs` must not be 0.")

    fitting = FitOptions.of(fitting, step=step)
    network = resolve_network(designing.network, names)
    designing, plant = DesignOptions.of(designing, network=network).loaded(), STUDIES[network.kind]
    scoring, controllers = plant.replay_type.scoring, designing.controllers_on(network.kind)
    level_gain = resolve_level_gain(step, level_gain, network.kind == "grid")
    replaying = ReplayOptions(observer=observer, level_gain=level_gain, screen=fitting.screen)
    task = partial(Task, names, window_hours * HOUR, fitting, designing, replaying)
    tasks = [
        task(first + day * DAY, sorted(requests), None if day else outlook_level, data).trimmed()
        for day, requests in sorted(_plan(count, every_hours // 24, observer).items())
    ]

    folder = None if out is None else make_folder(out)
    rows = _table(_run_tasks(tasks, folder, jobs, scheduler, progress), columns(plant, names))
    days = rows[~rows["probe"]].drop(columns="probe").reset_index(drop=True)
    if (days["status"] == "failed").all():
        raise InputError(f"No day could be replayed. The last failed so: {days['error'].iloc[-1]}")
    last, bases = first + (count - 1) * DAY, designing.base_mw
    warn_known_shifts(names, first, last + DAY, data)
    setup = Setup(
        exogrid_version=__version__,
        synthetic=any(map(is_synthetic, names)),
        sources=data.attrs.get("sources", ()),
        account=data.attrs.get("account", ()),
        regions=names,
        first_day=iso(first),
        last_day=iso(last),
        every_days=every_hours // 24,
        window_hours=window_hours,
        step=fitting.step,
        observer=observer,
        level_gain=None if observer == "none" else level_gain,
        screened=fitting.screen,
        network=network.name,
        network_generated=network.generated,
        kind=network.kind,
        base_mw=None if bases is None else np.ravel(bases).tolist(),
        seconds_per_hour=TRUE_HOUR_S if network.kind == "grid" else designing.seconds_per_hour,
        probed=probed_controller(scoring, controllers),
        outlook_level=outlook_level or None,
    )
    coverage: dict[str, Any] = {}
    if outlook_level:
        days, coverage = with_outlooks(days, rows[rows["day"] < first], scoring, outlook_level)
    summary = summarise(setup, scoring, rows, coverage)
    if folder is not None:
        from exogrid.evaluate.report._backtest import backtest_page

        write_text(folder / "days.csv", csv_text(days))
        write_record(folder / "backtest.json", summary)
        backtest_page(summary, scoring, days).save(folder / "report.html", figures)
    return Backtest(summary, days, tuple(backtest_verdict(summary, scoring)))


def _days(data: pd.DataFrame, start: TimeLike, end: TimeLike) -> tuple[pd.Timestamp, int]:
    first, last = parse_time(start, "`start`").ceil("h"), parse_time(end, "`end`")
    count = (last - first) // DAY + 1
    if not 1 <= count <= _MOST_DAYS:
        raise InputError("`end` must not be before `start`, nor more than 40 years after it.")
    if first >= data["time"].max() or last <= data["time"].min():
        raise InputError(
            f"The days from {iso(first)} to {iso(last)} are outside the data, which runs from "
            f"{iso(data['time'].min())} to {iso(data['time'].max())}. Choose days inside it."
        )
    return first, count


def _plan(days: int, every: int, observer: ObserverName) -> dict[int, set[Request]]:
    """For the day of each fit, the replays that use it.

    Some fits are also probed at greater ages, each probe paired with a fresh fit on the same day.
    """
    plan: dict[int, set[Request]] = defaultdict(set)
    for day in range(days):
        plan[day - day % every].add(Request(day % every, observer, probe=False))
    spacing = max(days // _PROBE_FITS, 4)
    spacing += spacing % 7 == 0  # or all probes of one age would fall on one weekday
    observers: tuple[ObserverName, ...] = ("hourly", "none")
    for origin in range(0, days, spacing):
        for age in (age for age in _PROBE_AGES if origin + age < days):
            for fitted, used in ((origin, age), (origin + age, 0)):
                plan[fitted].update(
                    Request(used, kind, probe=True)
                    for kind in observers
                    if Request(used, kind, probe=False) not in plan[fitted]
                )
    return plan


def _run_tasks(
    tasks: list[Task],
    folder: Path | None,
    jobs: int,
    scheduler: str | None,
    progress: Progress | None,
) -> list[Row]:
    by_key = {task.key: task for task in tasks}
    paths = {
        key: folder / "tasks" / f"{task.origin:%Y-%m-%d}-{key[:12]}.json"
        for key, task in by_key.items()
        if folder is not None
    }
    done = {key: kept for key, path in paths.items() if (kept := _kept_result(path, key))}
    label = f"Backtest, {len(done)} fits resumed" if done else "Backtest"
    show = progress or (lambda *_: None)
    show(label, len(done), len(tasks))
    if waiting := [task for key, task in by_key.items() if key not in done]:
        results = (
            on_dask(run_task, waiting, scheduler)
            if scheduler
            else on_this_machine(run_task, waiting, jobs)
        )
        for result in results:
            if result.key not in by_key:
                raise InputError(
                    "A worker runs another version of exogrid or pandas. Install the same on all."
                )
            done[result.key] = result
            if paths:
                write_record(paths[result.key], result)
            show(label, len(done), len(tasks))
    return [row for key in by_key for row in done[key].rows]


def _kept_result(path: Path, key: str) -> TaskResult | None:
    try:
        result = read_record(path, TaskResult, "")
    except InputError:  # absent or damaged: the task is simply run again
        return None
    return result if result.key == key and not result.retry else None


def _table(rows: list[Row], types: dict[str, str]) -> pd.DataFrame:
    *labels, error = Row.model_fields
    table = pd.DataFrame(map(dict, rows), columns=[*labels, *types, error]).astype(types)
    return table.assign(day=pd.to_datetime(table["day"])).sort_values("day", kind="stable")
