"""Score the current version, try a candidate if one is due, and say what is to change."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from exogrid.core.errors import InputError
from exogrid.core.tidy import LONGEST_GAP_HOURS
from exogrid.core.times import HOUR, iso
from exogrid.evaluate import outlook
from exogrid.identify import FEWEST_HOURS, Model
from exogrid.workflows.update._config import Config
from exogrid.workflows.update.decisions._candidate import Candidate, holdout_start, try_candidate
from exogrid.workflows.update.decisions._feed import BadDataError, Feed
from exogrid.workflows.update.decisions._health import Health
from exogrid.workflows.update.decisions._scores import parameters, score_since_fit
from exogrid.workflows.update.decisions._service import regulators_for
from exogrid.workflows.update.registry._records import Decision, Pointer, SeriesScore, Trigger
from exogrid.workflows.update.registry._registry import Change, Registry

_CARRIED = {"tried_until", "held_until", "oldest_usable"}  # from one pointer to the next


@dataclass(frozen=True)
class Call:
    """What one call has to go on."""

    config: Config
    registry: Registry
    feed: Feed
    health: Health
    now: pd.Timestamp

    @property
    def settings_digest(self) -> str:
        """Of all that decides a change, apart from the data and from where files are kept."""
        tables = self.config.model_dump_json(
            include={"fit", "design", "refit"}, exclude={"design": {"network"}}
        )
        network = self.config.network(self.feed.regions).model_dump_json()
        return hashlib.sha256((tables + network).encode()).hexdigest()

    @property
    def next_version(self) -> int:
        return max(self.registry.numbers(), default=0) + 1


def first_version(call: Call, pointer: Pointer | None, note: str) -> Change:
    """With nothing to beat, a candidate only has to pass its checks.

    That is so too once the operator has accepted a break, which the version in service predates.
    """
    feed, holdout = call.feed, call.config.refit.holdout
    if any(one.is_break and not one.is_dead for one in call.health.lasting):
        # With nothing accepted yet, either side of the break may be the wrong one.
        raise BadDataError(call.health.garbage)
    if len(feed.hourly) < FEWEST_HOURS + holdout:
        raise InputError(
            f"The data runs from {iso(feed.first)} to {iso(feed.last)}, which is too short: a "
            f"first model needs {FEWEST_HOURS} hours to fit and {holdout} to hold out "
            "(refit.holdout). Choose a later `now`, or give more data."
        )
    until = feed.latest  # fails first if no value is usable
    if (start := holdout_start(feed, call.health.series, holdout)) is None:
        raise BadDataError(
            f"No {holdout} hours up to {iso(feed.last)} have every series with no gap over "
            f"{LONGEST_GAP_HOURS} hours, so a first model cannot be tried. Add data, or shorten "
            "refit.holdout."
        )
    candidate = try_candidate(feed, start, None)
    if candidate.regulators is None:
        raise InputError(
            "The new model's regulators fail, so nothing was promoted. "
            f"{' '.join(candidate.trial.failed_checks)} See [design] in the config."
        )
    model = feed.for_service(candidate.model, until)
    reason = f"{note or 'First model.'} {_verdict(candidate, call.next_version)}"
    trigger = "accepted" if note else "first"
    return _change(call, pointer, model, reason, candidate, triggers=[trigger])


def standstill(call: Call, pointer: Pointer, current: Model) -> Change:
    """While a break lasts the model stays at its time, and only forgets what it took in of it."""
    feed, model = call.feed, call.registry.served_model()
    since: dict[str, pd.Timestamp] = {}
    for one in call.health.lasting:
        if one.is_break and not feed.vetting.was_known(one):
            first = pd.Timestamp(one.since or one.first)
            since[one.region] = max(first, since.get(one.region, first))
    if not feed.vetting.rewritten and any(time <= model.until for time in since.values()):
        model = feed.for_service(current, model.until)
    return _change(call, pointer, model, f"Version {pointer.current} stays at {iso(model.until)}.")


def next_change(call: Call, pointer: Pointer, current: Model, requested: bool) -> Change:
    """Promote a candidate, or keep the current version. Either ends up at the latest hour.

    Re-anchoring always starts from the version's own file, so values that arrive late, are
    revised, or turn out to be garbage leave no trace of their earlier state.
    """
    config, feed = call.config, call.feed
    until = max(feed.latest, pd.Timestamp(pointer.anchored_at))
    scores = score_since_fit(current, feed, until.floor("h"))
    triggers = _triggers(config, current, scores, until, requested)
    start = holdout_start(feed, call.health.series, config.refit.holdout)
    obstacle = _obstacle(call, pointer, current, start, requested) if triggers else ""
    reason = " ".join(triggers.values()) or _all_is_well(current, scores, until)

    candidate = None
    if triggers and not obstacle:
        try:
            candidate = try_candidate(feed, start, current)
            reason += f" {_verdict(candidate, call.next_version)}"
        except InputError as error:
            obstacle = f"the fit failed. {str(error).rstrip('.')}"
    if obstacle:
        reason += f" No refit: {obstacle}."

    since = min((one.since or one.first for one in call.health.lasting), default=None)
    if since is not None and feed.latest <= pointer.anchored_at < since:
        model = call.registry.served_model()  # it has seen all that is good, and no more
    else:
        winner = candidate.model if candidate and candidate.evaluation else current
        model = feed.for_service(winner, until)
    return _change(call, pointer, model, reason, candidate, triggers=list(triggers), scores=scores)


def with_outlook(call: Call, change: Change) -> Change:
    """The change, with the peaks to expect of its regulators in the day after its model's time."""
    policy = call.config.refit
    if not policy.outlook_level:
        return change
    expected = outlook(
        change.model,
        call.feed.unscreened(change.model.until),
        change.regulators,
        level=policy.outlook_level,
        level_gain=policy.level_gain,
        screen=call.config.fit.screen,
    )
    return replace(change, decision=change.decision.model_copy(update={"outlook": expected}))


def _triggers(
    config: Config,
    model: Model,
    scores: tuple[SeriesScore, ...],
    until: pd.Timestamp,
    requested: bool,
) -> dict[Trigger, str]:
    """Each reason for a refit, with its sentence."""
    policy, age = config.refit, (until - model.fitted_until) // HOUR
    found: dict[Trigger, str] = {}
    drifted = [one for one in scores if (one.drift_ratio or 0) > policy.drift_ratio]
    if drifted:
        worst = sorted(drifted, key=lambda one: -(one.drift_ratio or 0))[:3]
        listed = ", ".join(f"{s.region} {s.quantity} is {s.drift_ratio:.2f}" for s in worst)
        found["drift"] = f"Drift: the error of {listed} times the expected."
    if age >= policy.max_age:
        found["age"] = f"Age: the fit is {age / 24:.1f} days old."
    if not config.fit.made(model):
        found["settings"] = "The [fit] settings have changed."
    if requested:
        found["request"] = "A refit was requested."
    return found


def _obstacle(
    call: Call, pointer: Pointer, current: Model, start: pd.Timestamp | None, requested: bool
) -> str:
    """Why no candidate is tried although one is due, or "" if nothing is in the way."""
    if call.health.garbage:
        return "the newest data is garbage"
    if not requested and pointer.held_until and call.feed.latest < pointer.held_until:
        return f"the rollback holds until {iso(pointer.held_until)}"
    if start is None or start < current.fitted_until:
        return "there are too few complete hours since the fit to hold out"
    asked = requested or call.settings_digest != pointer.settings_digest
    if not asked and start < pointer.tried_until + call.config.refit.retry * HOUR:
        return "too few complete hours have come in since the last candidate"
    return ""


def _all_is_well(model: Model, scores: tuple[SeriesScore, ...], until: pd.Timestamp) -> str:
    age = f"the fit is {(until - model.fitted_until) / HOUR / 24:.1f} days old"
    worst = max(scores, key=lambda one: one.drift_ratio or 0)
    if worst.drift_ratio is None:
        return f"Too few recent hours to judge drift, and {age}."
    return (
        f"No drift: the largest error, of {worst.region} {worst.quantity}, is "
        f"{worst.drift_ratio:.2f} times the expected, and {age}."
    )


def _verdict(candidate: Candidate, number: int) -> str:
    trial = candidate.trial
    text = (
        f"On {(trial.end - trial.start) // HOUR} held-out hours the candidate's error is "
        f"{trial.candidate_error_pu:.4f} p.u."
    )
    if trial.current_error_pu is not None:
        text += f" against {trial.current_error_pu:.4f}"
    if candidate.evaluation:
        return f"{text}, and its regulators pass: promoted as version {number}."
    if trial.failed_checks:
        return f"{text}, but its regulators fail: rejected. {' '.join(trial.failed_checks)}"
    return f"{text}, which is worse: rejected."


def _change(
    call: Call,
    before: Pointer | None,
    model: Model,
    reason: str,
    candidate: Candidate | None = None,
    **grounds: Any,
) -> Change:
    """Put `model` in service: as the next version if `candidate` passed, else as the current."""
    feed, evaluation = call.feed, candidate.evaluation if candidate else None
    number = before.current if before and not evaluation else call.next_version
    decision = Decision(
        number=before.decisions + 1 if before else 1,
        time=call.now,
        synthetic=model.synthetic,
        action="promoted" if evaluation else "rejected" if candidate else "kept",
        reason=call.health.around(reason),
        previous=before.current if before else None,
        current=number,
        anchored_at=model.until,
        trial=candidate.trial if candidate else None,
        parameters=parameters(model),
        set_aside=call.health.set_aside,
        late=call.health.late,
        **grounds,
    )
    carried = before.model_dump(include=_CARRIED) if before else {}
    if candidate:
        carried["tried_until"] = candidate.trial.start
    if evaluation:
        carried["held_until"] = None
    if "accepted" in decision.triggers:
        carried["oldest_usable"] = number
    pointer = Pointer(
        current=number,
        decisions=decision.number,
        anchored_at=model.until,
        data_until=feed.last,
        data_digest=feed.digest,
        settings_digest=call.settings_digest,
        **carried,
    )
    tried = candidate.regulators if candidate and model.until == feed.latest else None
    regulators = tried or regulators_for(model, call.config, call.registry, number)
    return Change(decision, pointer, model, regulators, evaluation, feed.vetting.accepted())
