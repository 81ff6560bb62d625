"""Fit a candidate short of the last hours, and try it on those against the current version.

The model that is promoted is the one that was tried. Fitting again on all hours would put an
untried model in service, so the held-out hours reach it only through re-anchoring.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from exogrid.control import PlantDesign
from exogrid.core.errors import InputError
from exogrid.core.tidy import LONGEST_GAP_HOURS
from exogrid.core.times import HOUR
from exogrid.evaluate import Evaluation, MonteCarlo, evaluate
from exogrid.identify import Model, fit
from exogrid.workflows.update.decisions._feed import Feed
from exogrid.workflows.update.decisions._scores import day_ahead_errors, error_pu
from exogrid.workflows.update.registry._records import Trial


@dataclass(frozen=True)
class Candidate:
    """A tried model. It has an evaluation only if it is fit to be promoted."""

    model: Model
    trial: Trial
    evaluation: Evaluation | None = None
    regulators: PlantDesign | None = None  # designed at the latest hour, for service


def holdout_start(feed: Feed, series: np.ndarray, hours: int) -> pd.Timestamp | None:
    """The start of the latest `hours` in which none of the series has a long gap or stops short.

    `series` is a mask over (regions, quantities).
    """
    present = pd.DataFrame(np.isfinite(feed.hourly[:, series]))
    in_gap = present.rolling(LONGEST_GAP_HOURS + 1, min_periods=1).max().min(axis=1) == 0
    ends = np.flatnonzero(present.all(axis=1) & (in_gap.rolling(hours + 1).max() == 0))
    return feed.first_hour + (int(ends[-1]) - hours) * HOUR if ends.size else None


def try_candidate(feed: Feed, start: pd.Timestamp, current: Model | None) -> Candidate:
    """Fit up to `start`. Both models are then re-anchored alike, at the same hours."""
    config = feed.config
    options: dict[str, Any] = dict(config.fit) | {"window": f"{config.fit.window}h"}
    model = fit(feed.unscreened(start), feed.regions, until=start, **options)
    end = start + config.refit.holdout * HOUR
    candidate_error, current_error = (
        error_pu(day_ahead_errors(rival, feed, start, end), model) if rival else None
        for rival in (model, current)
    )
    trial = Trial(
        start=start, end=end, candidate_error_pu=candidate_error, current_error_pu=current_error
    )
    if current_error is not None and trial.candidate_error_pu > current_error:
        return Candidate(model, trial)
    try:
        evaluation = _replay(feed, model, end)
        in_service = config.regulators(feed.for_service(model, feed.latest))
        failed = failed_checks(evaluation.design, in_service) + _failed_runs(evaluation)
    except InputError as error:  # such as a network that cannot carry this model's loads
        failed = [str(error)]
    if failed:
        return Candidate(model, trial.model_copy(update={"failed_checks": tuple(failed)}))
    return Candidate(model, trial, evaluation, in_service)


def failed_checks(*designs: PlantDesign) -> list[str]:
    checks = [check for design in designs for check in design.checks]
    details = {c.name: c.detail for c in checks if c.required and not c.passed}
    return [f"The check '{name}' fails. {detail}" for name, detail in details.items()]


def _replay(feed: Feed, model: Model, end: pd.Timestamp) -> Evaluation:
    config = feed.config
    return evaluate(
        model,
        feed.unscreened(end),
        config.regulators(model),
        hours=config.refit.holdout,
        level_gain=config.refit.level_gain,
        outlook_level=config.refit.outlook_level,
        screen=config.fit.screen,
        max_freq_mhz=config.refit.max_freq_mhz,
        draws=MonteCarlo(draws=config.refit.draws),
    )


def _failed_runs(evaluation: Evaluation) -> list[str]:
    """The baseline and the rivals do not depend on the model, so they are not judged."""
    metrics = evaluation.metrics
    stopped = {
        name: scores.outcome.status
        for name, scores in metrics.controllers.items()
        if name in metrics.judged and not scores.outcome.completed
    }
    failed = [f"The {name} regulator's replay ends in {how}." for name, how in stopped.items()]
    if gate := metrics.gate:
        failed += [
            f"The {name} regulator's peak deviation is over {gate.max_freq_mhz:g} mHz."
            for name in gate.failed
            if name not in stopped
        ]
    return failed
