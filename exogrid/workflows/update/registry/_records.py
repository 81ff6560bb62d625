"""The documents of a registry, and the status of a call. Times are those of the data, in UTC."""

import warnings
from typing import Annotated, Literal, TypeAlias, get_args

from pydantic import AfterValidator, AwareDatetime, PositiveInt

from exogrid.core.errors import DataWarning
from exogrid.core.files import Record
from exogrid.evaluate import Outlook
from exogrid.identify import Hour, Instant
from exogrid.ingest import SetAside

Action: TypeAlias = Literal["promoted", "rejected", "kept", "rolled-back"]
Trigger: TypeAlias = Literal["first", "drift", "age", "settings", "request", "accepted"]
Success: TypeAlias = Literal["unchanged", "kept", "promoted", "rejected"]
Failure: TypeAlias = Literal[
    "bad-input", "bad-data", "late-data", "outage", "disk-full", "busy", "interrupted", "failed"
]
CallOutcome: TypeAlias = Literal[Success, Failure, "running"]
SUCCESSES = get_args(Success)

# The exit codes that tell outcomes apart. 3 is the frequency gate's.
_DETAILED_CODES: dict[CallOutcome, int] = {
    "kept": 10,
    "promoted": 11,
    "rejected": 12,
    "bad-data": 20,
    "late-data": 21,
    "outage": 22,
    "disk-full": 23,
    "busy": 24,
    "interrupted": 25,
}


def exit_code(outcome: CallOutcome, detailed: bool) -> int:
    plain = 0 if outcome in SUCCESSES else 2 if outcome == "bad-input" else 1
    return _DETAILED_CODES.get(outcome, plain) if detailed else plain


class Alert(DataWarning):
    """A fault that does not fail the call, and that even a quiet call must print."""


def alert(message: str) -> None:
    warnings.warn(message, Alert, stacklevel=3)


class _Document(Record):
    format: str
    version: Annotated[Literal[1, 2], AfterValidator(lambda _: 2)] = 2  # which only adds to 1


class _Entry(_Document):
    """One of a numbered sequence: a decision or a version."""

    number: PositiveInt
    time: AwareDatetime
    synthetic: bool


class _OfSeries(Record):
    region: str
    quantity: str


class SeriesScore(_OfSeries):
    """Day-ahead RMSE of one series. An error is null where no hour could be scored."""

    since_fit_mw: float | None
    recent_mw: float | None  # over the drift window
    expected_mw: float  # from the fit's own validation
    drift_ratio: float | None


class Parameters(_OfSeries):
    """Of one series, over the day after the model's time."""

    family: str
    states: int
    mean_mw: float
    daily_amplitude_mw: float
    daily_peak_hour_utc: float


class Trial(Record):
    """A candidate against the current version, on the hours after `start` that neither saw.

    An error is the day-ahead RMSE of net injection over each region's peak load, as an RMS over
    the regions.
    """

    start: Hour
    end: Hour
    candidate_error_pu: float
    current_error_pu: float | None
    failed_checks: tuple[str, ...] = ()


class Late(_OfSeries):
    """A series that stops short of the call's time. `hours` is null if it has no recent value."""

    hours: int | None


class Decision(_Entry):
    """What one update did to the registry, and why: a line of log.jsonl.

    Attributes:
        format: Marks the kind of file.
        version: The version of the file's format.
        number: Its place in the log, from 1.
        time: When it was taken.
        synthetic: Whether any of the data was generated.
        action: What was done.
        reason: Why, in words.
        triggers: What called for a candidate, which is a model fitted afresh.
        previous: The version that was in service before.
        current: The version in service after it.
        anchored_at: The time of that model's state.
        scores: The day-ahead errors of the version that was in service before, by series.
        trial: The candidate's error against that version's, if one was tried.
        parameters: Each series' mean and daily swing under the model in service.
        set_aside: The stretches of data that were not trusted, and are treated as missing.
        late: The series whose data stops short.
        outlook: The peaks to expect in the day after `anchored_at`.
    """

    format: Literal["exogrid-decision"] = "exogrid-decision"
    action: Action
    reason: str
    triggers: tuple[Trigger, ...] = ()
    previous: PositiveInt | None
    current: PositiveInt
    anchored_at: Instant
    scores: tuple[SeriesScore, ...] = ()
    trial: Trial | None = None
    parameters: tuple[Parameters, ...]
    set_aside: tuple[SetAside, ...] = ()
    late: tuple[Late, ...] = ()
    outlook: Outlook | None = None

    @property
    def drift_ratio(self) -> float | None:
        """The largest ratio of a series' recent error to the one that its fit expected."""
        return max((s.drift_ratio for s in self.scores if s.drift_ratio is not None), default=None)


class Version(_Entry):
    """version.json: why a version was made, and the SHA-256 of each of its files."""

    format: Literal["exogrid-version"] = "exogrid-version"
    fitted_until: Hour
    replaced: PositiveInt | None
    triggers: tuple[Trigger, ...]
    reason: str
    trial: Trial
    sha256: dict[str, str]


class Pointer(_Document):
    """current.json: the version in service, and what the next call needs to know."""

    format: Literal["exogrid-registry"] = "exogrid-registry"
    current: PositiveInt
    decisions: PositiveInt
    anchored_at: Instant
    data_until: Instant
    data_digest: str
    settings_digest: str
    tried_until: Hour  # the end of the last candidate's fit window
    held_until: Instant | None = None  # after a rollback
    oldest_usable: PositiveInt = 1  # earlier versions are from before an accepted break
    sha256: tuple[str, str] | None = None  # of model.json and regulators.json in service


class Status(_Document):
    """What one call of `update` did, as in its status file.

    Attributes:
        format: Marks the kind of file.
        version: The version of the file's format.
        outcome: How it ended. A file that says "running" after the call has ended shows a kill.
        exit_code: What the command exits with.
        message: The outcome in words.
        time: When the call was made.
        current: The version in service.
        anchored_at: The time of that model's state.
        model: The path of its model.json.
        regulators: The path of its regulators.json.
        outlook: The peaks to expect in the day after `anchored_at`.
        late: The series whose data stops short.
        set_aside: The stretches of data that were not trusted, and are treated as missing.
        warnings: The texts of the warnings that were given.
        alerts: Those of the warnings that call for the operator.
        lost_registry: Where a registry was that has gone, until it is back.
        decision: What the call added to the log, if anything.
    """

    format: Literal["exogrid-status"] = "exogrid-status"
    outcome: CallOutcome
    exit_code: int
    message: str
    time: AwareDatetime
    current: PositiveInt | None = None
    anchored_at: Instant | None = None
    model: str | None = None
    regulators: str | None = None
    outlook: Outlook | None = None
    late: tuple[Late, ...] = ()
    set_aside: tuple[SetAside, ...] = ()
    warnings: tuple[str, ...] = ()
    alerts: tuple[str, ...] = ()
    lost_registry: str | None = None
    decision: Decision | None = None

    @property
    def failed(self) -> bool:
        """Whether the call failed, whichever set of exit codes is in use."""
        return self.outcome not in SUCCESSES
