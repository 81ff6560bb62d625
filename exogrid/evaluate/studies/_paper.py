"""A replay on the paper's plant, with its bounds and the causes of its error."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from exogrid.control import Regulator
from exogrid.core.simulation import to_mhz
from exogrid.evaluate.bounds._certificate import ReplayCertificate
from exogrid.evaluate.bounds._envelope import BOUNDED_CONTROLLERS, Cause, MismatchAnalysis
from exogrid.evaluate.bounds._gains import LinearGains, linear_gains
from exogrid.evaluate.bounds._hypotheses import IssRecord
from exogrid.evaluate.replay.paper._replay import PaperReplay
from exogrid.evaluate.replay.paper._scores import SCORING, PaperScores
from exogrid.evaluate.results._metrics import ReplayMetrics, Robustness
from exogrid.evaluate.studies._study import Study


class ControllerMetrics(Robustness, PaperScores):
    """One controller's scores, its linear envelope where it has one, and its robustness."""

    freq_outlook_rad_s: float | None = None
    freq_bound_rad_s: float | None = None  # the envelope's peak
    bound_held: bool | None = None  # in every area at every sample


class Metrics(ReplayMetrics):
    """All that a report on the paper's plant states, as in metrics.json.

    The mismatch is the real injection less the modelled one.

    Attributes:
        mismatch_peak_pu: The largest mismatch in any area.
        mismatch_rate_peak_pu_s: Its fastest change, in p.u. per second.
        causes: Each series' share of the frequency error.
        linear_gains: How much the linearised loop amplifies a mismatch.
        certificate: The guarantee for the nonlinear loop, and whether it covers this replay.
        iss: The input-to-state stability bound, set against this replay.
        feedback_gains: The gain of each "+feedback" controller, in p.u. per rad/s.
    """

    scoring = SCORING

    controllers: dict[str, ControllerMetrics]
    mismatch_peak_pu: float
    mismatch_rate_peak_pu_s: float
    causes: tuple[Cause, ...]
    linear_gains: LinearGains
    certificate: ReplayCertificate | None = None
    iss: IssRecord | None = None
    feedback_gains: dict[str, float] = Field(default_factory=dict)

    def remarks(self) -> list[str]:
        sentences = []
        if self.causes and self.mismatch_rate_peak_pu_s > 1e-9:
            cause = self.causes[0]
            sentences.append(
                f"The largest cause of error is {cause.quantity} in {cause.region}, with a share "
                f"of {cause.share:.0%}."
            )
        if self.iss:
            sentences.append(_about_iss(self.iss))
        return sentences


def _about_iss(iss: IssRecord) -> str:
    failed = " and ".join(f"'{check.name}'" for check in iss.hypotheses if not check.passed)
    if iss.bound_rad_s is None:
        return f"No bound is proved for these hours, since the hypothesis {failed} fails."
    bound = f"{to_mhz(iss.bound_rad_s):.3g} mHz"
    said = (
        f"The classical controller {'kept' if iss.held else 'broke'} the stability bound of {bound}"
    )
    if failed or not iss.held:
        return f"{said}, and fails its hypothesis {failed}." if failed else f"{said}."
    return f"For mismatch of this size, the classical loop is proved to stay within {bound}."


class PaperStudy(Study):
    replay_type, metrics_type = PaperReplay, Metrics
    daily_columns: ClassVar = {
        "excess_cost_percent": "float64",
        "freq_bound_rad_s": "float64",
        "bound_held": "boolean",
        "mismatch_peak_pu": "float64",
        "within_radius": "boolean",
        "certified_freq_rad_s": "float64",
        "iss_share": "float64",
        "iss_bound_rad_s": "float64",
        "iss_held": "boolean",
        "largest_cause": "str",
    }

    def __init__(self, replay: PaperReplay) -> None:
        super().__init__(replay)
        self.analysis = MismatchAnalysis(replay)
        self.mismatch_sizes = {"mismatch_peak_pu": np.abs(replay.mismatch(replay.t)).max()}
        for name, run in self.runs.items():
            bounded = name in BOUNDED_CONTROLLERS and run.outcome.completed
            if bounded and (envelope := self.analysis.envelope(name)) is not None:
                self.envelopes[name] = envelope

    @cached_property
    def causes(self) -> list[Cause]:
        return self.analysis.causes()

    @cached_property
    def iss(self) -> IssRecord | None:
        return self.analysis.iss(self.runs["classical"]) if "classical" in self.runs else None

    def of_controller(self, name: str) -> dict[str, Any]:
        found = super().of_controller(name)
        if (envelope := self.envelopes.get(name)) is not None:
            found["freq_bound_rad_s"] = float(envelope.max())
            found["bound_held"] = bool(np.all(np.abs(self.runs[name].omega) <= envelope))
        return found

    def overall(self) -> dict[str, Any]:
        mismatch, cells = self.replay.mismatch, self.analysis.cells
        return {
            "mismatch_peak_pu": mismatch.peaks(cells).max(),
            "mismatch_rate_peak_pu_s": mismatch.rate().peaks(cells).max(),
            "causes": self.causes,
            "linear_gains": linear_gains(self.analysis.loop),
            "certificate": self.analysis.certificate() if "classical" in self.runs else None,
            "iss": self.iss,
            "feedback_gains": {
                name: one.law.frequency_gain
                for name, one in self.replay.controllers.items()
                if isinstance(one, Regulator) and one.law.frequency_gain is not None
            },
        }

    def daily(self, name: str) -> dict[str, Any]:
        found = self.of_controller(name)
        if self.causes:
            found["largest_cause"] = f"{self.causes[0].region} {self.causes[0].quantity}"
        if name == "classical" and (iss := self.iss):
            found |= self.analysis.certificate_findings()
            found.update(iss_share=iss.share, iss_bound_rad_s=iss.bound_rad_s, iss_held=iss.held)
        return found
