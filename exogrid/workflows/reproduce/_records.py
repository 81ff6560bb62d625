"""The contents of reproduce.json. Frequencies are in rad/s, powers in p.u., and times in s."""

import math
from typing import Literal, TypeAlias

from exogrid.control import Evidence
from exogrid.core.aliases import PathLike
from exogrid.core.files import Record, read_record
from exogrid.core.simulation import Scale
from exogrid.evaluate import IssRecord, Outcome

Verdict: TypeAlias = Literal["reproduced", "approximately", "not reproduced", "not run"]


class Measures(Record):
    """One run's numbers. Each is the largest over areas and time, unless its name says RMS.

    "Final" is the experiment's last window, and "growth" is that over the window before. e is
    (ω, Pc − Pc_opt). A value is None if the run did not last to the end of the span that it needs.
    """

    freq_peak_rad_s: float
    freq_rms_rad_s: float
    dispatch_rms_pu: float
    voltage_min_pu: float
    voltage_max_pu: float
    voltage_change: float | None = None  # as a fraction of V(0)
    freq_final_rad_s: float | None = None
    freq_ripple_rad_s: float | None = None  # half the final range, which leaves out any offset
    freq_growth: float | None = None
    dispatch_final_pu: float | None = None
    dispatch_growth: float | None = None
    error_final: float | None = None
    error_final_rms: float | None = None  # √I, as the simulation finds it
    error_from_16_s: float | None = None
    error_from_100_s: float | None = None


class Run(Record):
    """One controller in one experiment. If it could not be designed, `refused` says why."""

    refused: str | None = None
    evidence: Evidence | None = None
    outcome: Outcome | None = None
    measures: Measures | None = None


class Experiment(Record):
    """The runs of one set-up, by controller."""

    title: str
    duration_s: float
    window_s: float
    runs: dict[str, Run]


class FloorPoint(Record):
    """Algorithm 1 on Scenario 1's loads, with their sinusoids scaled by `amplitude`."""

    amplitude: float
    evidence: Evidence


class RealDay(Record):
    """What the replays of real data rest on. Their runs are among the experiments."""

    sources: tuple[str, ...]
    regions: tuple[str, ...]
    start: str
    scale: Scale  # of the fitted exosystems
    printed_scale: Scale
    printed_load_rms_pu: tuple[float, ...]  # real less printed load, by area
    forecast_rms_pu: tuple[float, ...]  # real less fitted injection with no observer, by area
    envelope_share: dict[str, float]  # the largest |ω| over its envelope. It decides nothing.
    iss: IssRecord | None = None  # of the classical regulator, with the observer
    warnings: tuple[str, ...]


class Criterion(Record):
    """A measurement against a limit. A run that failed has no value, which counts as infinite."""

    quantity: str
    unit: str = ""
    value: float | None
    relation: Literal["≤", "≥"] = "≤"
    limit: float
    loose_limit: float | None = None

    @property
    def verdict(self) -> Verdict:
        value = math.inf if self.value is None else self.value

        def meets(limit: float) -> bool:
            return value <= limit if self.relation == "≤" else value >= limit

        if meets(self.limit):
            return "reproduced"
        if self.loose_limit is not None and meets(self.loose_limit):
            return "approximately"
        return "not reproduced"


class Claim(Record):
    """One statement of the paper, and whether it was reproduced.

    Attributes:
        id: Its short name.
        scenario: Which of the paper's three simulations it belongs to.
        statement: The claim in words.
        variant: Whether this is not the paper's own test, but the same idea in a case of our
            choosing.
        criteria: The measurements that decide it, each with its limit.
        verdict: The worst verdict of those.
    """

    id: str
    scenario: Literal[1, 2, 3]
    statement: str
    variant: bool
    criteria: tuple[Criterion, ...]
    verdict: Verdict


class Reproduction(Record):
    """Every measurement of `reproduce`, and the verdicts that follow from them.

    Attributes:
        format: Marks the kind of file.
        version: The version of the file's format.
        exogrid_version: The release that made it.
        seed: The seed of Scenario 2's noise.
        noise_pu: The standard deviation of that noise.
        claims: The paper's claims, with their verdicts.
        experiments: Each simulation's measurements, by name.
        floor: The error that the approximate regulator leaves, for several sizes of Scenario 1's
            load swing.
        real_day: The replay of the paper's real day, if there was data for it.
    """

    format: Literal["exogrid-reproduction"] = "exogrid-reproduction"
    version: Literal[1, 2] = 2
    exogrid_version: str
    seed: int
    noise_pu: float
    claims: tuple[Claim, ...]
    experiments: dict[str, Experiment]
    floor: tuple[FloorPoint, ...]
    real_day: RealDay | None

    @property
    def summary(self) -> str:
        """A count of the verdicts on the paper's own claims."""
        verdicts = [claim.verdict for claim in self.claims if not claim.variant]
        waiting = verdicts.count("not run")
        rest = f" Another {waiting} need the real day." if waiting else ""
        return (
            f"Of {len(verdicts) - waiting} claims tested, {verdicts.count('reproduced')} were "
            f"reproduced, {verdicts.count('approximately')} approximately and "
            f"{verdicts.count('not reproduced')} not.{rest}"
        )


def load_reproduction(path: PathLike) -> Reproduction:
    """Read the results of `reproduce`.

    Args:
        path: A reproduce.json.

    Returns:
        The measurements and verdicts.
    """
    return read_record(path, Reproduction, "Write it again with `exogrid reproduce`.")
