"""Replay the hours after a model's time, and measure what its mismatch costs."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from exogrid._version import __version__
from exogrid.control import PlantDesign, design
from exogrid.core import defaults
from exogrid.core.aliases import Array, PathLike
from exogrid.core.cores import background
from exogrid.core.csv import csv_text
from exogrid.core.errors import InputError, warn
from exogrid.core.files import make_folder, write_text
from exogrid.core.summary import Summarised, Summary, listed, number
from exogrid.core.times import HOUR, iso, step_text
from exogrid.evaluate._options import EvaluateOptions, check_figure_format, whole_hours
from exogrid.evaluate.outlook._earlier import EarlierReplays
from exogrid.evaluate.outlook._outlook import outlook_from
from exogrid.evaluate.replay._monte_carlo import monte_carlo
from exogrid.evaluate.replay._replay import Replay, trajectory_table
from exogrid.evaluate.replay._sweep import sweeps
from exogrid.evaluate.results._metrics import (
    Fluctuation,
    Gate,
    MonteCarlo,
    ObserverName,
    ReplayMetrics,
)
from exogrid.evaluate.results._verdict import verdict
from exogrid.evaluate.studies import STUDIES
from exogrid.evaluate.studies._study import Study
from exogrid.identify import Model, at_step
from exogrid.ingest import warn_known_shifts

if TYPE_CHECKING:
    from exogrid.core.plotting import Plot


@dataclass(frozen=True, repr=False)
class Evaluation(Summarised):
    """What a replay gives: its scores, and the runs that they come from.

    Attributes:
        metrics: All that metrics.json holds: `Metrics` on the paper's plant, and `GridMetrics` on
            a physical grid. `metrics.controllers[name]` has one controller's scores.
        runs: Each controller's samples. A run is a `Trajectory` on the paper's plant, and a
            `GridRun` on a physical grid.
        envelopes: Bounds on the size of the frequency deviation, in rad/s, shape (samples, areas),
            for the controllers of the paper's plant that have one.
        study: The replay's inputs, from which the report is drawn.
    """

    metrics: ReplayMetrics
    runs: dict[str, Any]
    envelopes: dict[str, Array]
    study: Study

    @property
    def model(self) -> Model:
        """The model that was replayed."""
        return self.study.replay.model

    @property
    def design(self) -> PlantDesign:
        """The plant and its controllers."""
        return self.study.replay.design

    @property
    def trajectories(self) -> pd.DataFrame:
        """The table of trajectories.csv: a row for each controller, time and area."""
        return self._table(self.runs)

    def plot(self) -> "Plot":
        """Draw each controller's errors through the replay, in the worst area at each time."""
        from exogrid.evaluate.report._robustness import replay_plot

        return replay_plot(self.study)

    def _headline(self) -> tuple[str, bool]:
        own = self.metrics
        span = f"{own.hours} h from {own.start}"
        return f"Evaluation of {listed(own.regions)} on {own.network}, {span}", own.synthetic

    def _summary(self) -> Summary:
        metrics, scoring = self.metrics, self.metrics.scoring
        rows = [["controller", *scoring.headings, "outcome"]]
        for name, own in metrics.controllers.items():
            scores = (number(measure.shown(own)) for measure in scoring.summarised)
            rows.append([scoring.label(name), *scores, own.outcome.status])
        sentences = [" ".join(verdict(metrics)), *(f"Warning: {one}" for one in metrics.warnings)]
        return Summary(sentences, rows, note=scoring.definitions)

    def _table(self, runs: dict[str, Any]) -> pd.DataFrame:
        return trajectory_table(runs, self.model.regions, self.study.replay.columns)

    def save(self, out: PathLike, figures: str | None = None) -> Path:
        """Write report.html, metrics.json, trajectories.csv and regulators.json into `out`.

        With `figures` as svg, pdf or png, each figure also goes into out/figures. Returns the
        report's path.
        """
        from exogrid.evaluate.report._robustness import robustness_page

        check_figure_format(figures)
        folder, page = make_folder(out), robustness_page(self.metrics, self.study)
        self.design.save(folder / "regulators.json")
        write_text(folder / "trajectories.csv", csv_text(self.trajectories))
        if runs := self.study.fluctuating:
            write_text(folder / "synthetic-fluctuation.csv", csv_text(self._table(runs)))
        metrics = self.metrics.model_dump_json(indent=1, exclude_none=True)
        write_text(folder / "metrics.json", metrics + "\n")
        return page.save(folder / "report.html", figures)


def evaluate(
    model: Model,
    data: pd.DataFrame,
    regulators: PlantDesign | None = None,
    *,
    hours: int = defaults.HOURS,
    observer: ObserverName = defaults.OBSERVER,
    level_gain: float | None = None,
    screen: bool = True,
    max_freq_mhz: float | None = None,
    draws: MonteCarlo | None = None,
    fluctuation: Fluctuation | None = None,
    outlook_level: float | None = defaults.OUTLOOK_LEVEL,
) -> Evaluation:
    """Replay real data through the plant under each controller, and score the results.

    Args:
        model: A fitted model. The replay starts at `model.until`.
        data: A tidy table with the hours to replay, and earlier ones for screening and the outlook.
            It is averaged to the model's step.
        regulators: The plant and its controllers, by default `design(model)`.
        hours: How many hours to replay.
        observer: "hourly" corrects the model's state from each value as it arrives, at any step.
            "none" lets the model run free.
        level_gain: From 0 to 1. More costs area control error and saves regulation: see `observe`.
        screen: Mask faulty values in the replayed hours.
        max_freq_mhz: A limit on the frequency deviation. The result says whether each regulator
            kept it, and by what margin.
        draws: The settings of the replays that are repeated with random errors.
        fluctuation: On a physical grid, run each controller once more with this synthetic fast
            noise.
        outlook_level: The `level` of `outlook`. None or 0 leaves the outlook out.

    Returns:
        The scores and the runs. Its `save` writes the report.
    """
    options = EvaluateOptions.of(
        observer=observer,
        level_gain=level_gain,
        screen=screen,
        max_freq_mhz=max_freq_mhz,
        draws=draws,
        fluctuation=fluctuation,
        outlook_level=outlook_level,
    )
    hours, draws = whole_hours(hours), options.draws or MonteCarlo()
    limit, level = options.max_freq_mhz, options.outlook_level
    if (draws.draws or 0) > defaults.MAX_DRAWS:
        raise InputError(f"`draws` is over the limit of {defaults.MAX_DRAWS:,}. Ask for fewer.")
    data = at_step(data, model.regions, model.step)
    regulators = regulators or design(model)
    _require_same_model(model, regulators)
    plant = STUDIES[regulators.network.kind]
    earlier = EarlierReplays(model, regulators, data, hours, options)
    with background(lambda: outlook_from(earlier, level) if level else None) as job:
        replay = plant.replay_type.of(model, regulators, data, hours, options)
        study = plant(replay)
        extra = {"fluctuation": study.fluctuate(options.fluctuation)} if options.fluctuation else {}
        spreads = monte_carlo(replay, draws, limit)
        swept = sweeps(replay, limit, study.mismatch_sizes)
        extra |= study.overall()
        expected = job()
    controllers = {
        name: study.of_controller(name)
        | {"sweep": swept[name], "monte_carlo": spreads.get(name)}
        | (expected.controllers.get(name, {}) if expected else {})
        for name in study.runs
    }
    for text in (doubts := _doubts(replay)):
        warn(text)
    start = pd.Timestamp(model.until)
    shifts = warn_known_shifts(model.regions, start, start + hours * HOUR, data)
    metrics = plant.metrics_type(
        exogrid_version=__version__,
        synthetic=model.synthetic,
        sources=data.attrs.get("sources", ()),
        account=data.attrs.get("account", ()),
        regions=model.regions,
        start=iso(model.until),
        hours=hours,
        step=step_text(model.step),
        observer=observer,
        level_gain=replay.level_gain,
        scale=replay.scale,
        network=regulators.network.name,
        network_generated=regulators.network.generated,
        controllers=controllers,
        comparisons=[name for name in controllers if name not in replay.asked],
        outlook=expected,
        gate=_gate(study, limit) if limit else None,
        monte_carlo=draws,
        screened=screen,
        masked=replay.truth.masked,
        bridged_values=replay.truth.bridged.sum(),
        warnings=doubts + shifts,
        **extra,
    )
    return Evaluation(metrics, study.runs, study.envelopes, study)


def _require_same_model(model: Model, regulators: PlantDesign) -> None:
    """Their Γ and S must be the model's. Re-anchoring may have moved d0."""
    scale, theirs = regulators.scale, regulators.exosystem
    if scale and theirs.areas == model.regions and len(scale.base_mw) == len(model.regions):
        ours = model.exosystem.scaled(scale.base_mw, scale.seconds_per_hour)
        states = {"blocks": {"__all__": {"state"}}}
        if ours.model_dump(exclude=states) == theirs.model_dump(exclude=states):
            return
    raise InputError("These regulators were designed for another model. Design them again.")


def _gate(study: Study, limit_mhz: float) -> Gate:
    replay, scoring = study.replay, study.replay.scoring
    failed = [
        name
        for name in scoring.foremost(replay.asked)
        if not scoring.within(replay.score(study.runs[name]), limit_mhz)
    ]
    return Gate(max_freq_mhz=limit_mhz, passed=not failed, failed=failed)


def _doubts(replay: Replay) -> list[str]:
    texts = [
        f"The design fails its check '{check.name}'. {check.explanation}"
        for check in replay.design.checks
        if check.required and not check.passed
    ]
    if count := replay.truth.bridged.sum():
        texts.append(
            f"Missing or masked values in the replay: {count}. They were bridged "
            "with the shape of the day before, and the observer skipped them."
        )
    return texts
