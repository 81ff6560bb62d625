"""The claims of the paper's simulation section, each with the criteria that decide it.

The paper reads most of them off plots. Where it names a number, that is the limit. "Zero" is its
own ε = 1e-6, and what is under its other figure, 1e-3, is approximately zero.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Literal

from exogrid.workflows.reproduce._lab import REGULATORS
from exogrid.workflows.reproduce._records import Claim, Criterion, Experiment, RealDay, Verdict
from exogrid.workflows.reproduce._scenarios import PAPER_TOLERANCE

ZERO, NEARLY_ZERO = 1e-6, 1e-3
NEGLIGIBLE_PU = 0.01  # a power error that is optimal "in practice"
GOOD_FIT_PU = 0.1
VOLTAGE_BAND = 0.1  # of V(0)
STEADY = 0.1  # the most that a steady peak changes from one window to the next
ERROR_FROM = {16: 1e-3, 100: 1e-6}  # the paper's bound on ‖e‖ from each time, in s
LOOSE = 10  # a named number that is missed by no more than this factor is approximately met

_WORST_FIRST: tuple[Verdict, ...] = ("not reproduced", "approximately", "reproduced")


def judge(experiments: Mapping[str, Experiment], real_day: RealDay | None) -> tuple[Claim, ...]:
    """Every claim with its verdict. Without the real day, those that need it are "not run"."""
    tests = _Tests(experiments)
    return (*_scenario_1(tests), *_scenario_2(tests), *_scenario_3(tests, real_day))


def _claim(
    scenario: Literal[1, 2, 3],
    name: str,
    statement: str,
    criteria: Sequence[Criterion],
    variant: bool = False,
) -> Claim:
    return Claim(
        id=name,
        scenario=scenario,
        statement=statement,
        variant=variant,
        criteria=criteria,
        verdict=min((c.verdict for c in criteria), key=_WORST_FIRST.index, default="not run"),
    )


class _Tests:
    """The criteria that claims share. An experiment that was not run gives none."""

    def __init__(self, experiments: Mapping[str, Experiment]) -> None:
        self.experiments = experiments

    def on(self, name: str, controller: str, key: str, label: str, **rest: Any) -> list[Criterion]:
        """One of a run's `Measures` against a limit."""
        if name not in self.experiments:
            return []
        measures = self.experiments[name].runs[controller].measures
        return [Criterion(quantity=label, value=measures and getattr(measures, key), **rest)]

    def converges(self, name: str, controller: str, label: str = "final |ω|") -> list[Criterion]:
        limits = {"limit": ZERO, "loose_limit": NEARLY_ZERO}
        return self.on(name, controller, "freq_final_rad_s", label, unit="rad/s", **limits)

    def fails_when_nonlinear(self, name: str, controller: str) -> list[Criterion]:
        """ω is not small and has stopped falling, though the same design works when it should."""
        large = {"relation": "≥", "limit": NEARLY_ZERO, "loose_limit": ZERO}
        steady = {"relation": "≥", "limit": 1 - STEADY}
        return [
            *self.on(name, controller, "freq_final_rad_s", "final |ω|", unit="rad/s", **large),
            *self.on(name, controller, "freq_growth", "growth of |ω|", **steady),
            *self.converges("linear", controller, "final |ω|, linear exosystem"),
        ]

    def bounded(self, name: str, controller: str) -> list[Criterion]:
        label = f"growth of |Pe|, {controller}"
        return self.on(name, controller, "dispatch_growth", label, limit=1 + STEADY)

    def error(
        self, name: str, key: str, label: str, limit: float, unit: str = ""
    ) -> list[Criterion]:
        """An error of the approximate regulator, against a number that the paper names."""
        limits = {"limit": limit, "loose_limit": LOOSE * limit}
        return self.on(name, "approximate", key, label, unit=unit, **limits)

    def dispatches(self, name: str) -> list[Criterion]:
        return self.error(name, "dispatch_final_pu", "final |Pe|", NEGLIGIBLE_PU, "p.u.")

    def settles(self, name: str, seconds: int) -> list[Criterion]:
        label = f"‖e‖ from {seconds} s"
        return self.error(name, f"error_from_{seconds}_s", label, ERROR_FROM[seconds])

    def voltages(self, name: str) -> list[Criterion]:
        return [
            criterion
            for c in REGULATORS
            for criterion in self.on(name, c, "voltage_change", f"|ΔV|/V, {c}", limit=VOLTAGE_BAND)
        ]

    def reaches_tolerance(self, name: str) -> list[Criterion]:
        evidence = self.experiments[name].runs["approximate"].evidence
        limits = {"limit": PAPER_TOLERANCE, "loose_limit": LOOSE * PAPER_TOLERANCE}
        return [Criterion(quantity="I", value=evidence.penalty if evidence else None, **limits)]


def _scenario_1(tests: _Tests) -> Iterator[Claim]:
    claim = partial(_claim, 1)
    for c in REGULATORS:
        yield claim(
            f"{c}-frequency", f"The {c} regulator drives ω to 0.", tests.converges("standard", c)
        )
    yield claim(
        "power-bounded",
        "Both power errors stay bounded.",
        tests.bounded("standard", "classical") + tests.bounded("standard", "approximate"),
    )
    yield claim(
        "dispatch",
        "The approximate regulator's dispatch is optimal in practice.",
        tests.dispatches("standard"),
    )
    yield claim("voltages", "The voltages are stable.", tests.voltages("standard"))
    yield claim("tolerance", "Algorithm 1 reaches ε̄ = 1e−7.", tests.reaches_tolerance("standard"))
    yield claim("error-16", "‖e‖ is under 1e−3 from t = 16 s.", tests.settles("standard", 16))
    yield claim("error-100", "‖e‖ is under 1e−6 from t = 100 s.", tests.settles("standard", 100))
    yield claim(
        "proportional",
        "With variation proportional to Q⁻¹1, Algorithm 1 reaches ε̄ and ‖e‖ meets both times.",
        tests.reaches_tolerance("proportional")
        + tests.settles("proportional", 16)
        + tests.settles("proportional", 100),
        variant=True,
    )
    yield claim(
        "constant",
        "With constant injections and ε̄ = 0, dispatch is exactly optimal.",
        tests.error("constant", "error_final", "final ‖e‖", ZERO),
    )
    for c in REGULATORS:
        statement = f"From the far start, the {c} regulator drives ω to 0."
        yield claim(f"far-{c}", statement, tests.converges("far", c))
    yield claim(
        "linearised",
        "From the far start, a design on the linearised system fails to drive ω to 0.",
        tests.fails_when_nonlinear("far", "linearised"),
    )
    yield claim(
        "internal-model",
        "An internal-model controller fails because the exosystem is nonlinear.",
        tests.fails_when_nonlinear("standard", "internal-model"),
    )
    yield claim(
        "literal",
        "The classical regulator works with the table's wind parameters (reading A).",
        tests.converges("literal-swing", "classical"),
        variant=True,
    )


def _scenario_2(tests: _Tests) -> Iterator[Claim]:
    claim = partial(_claim, 2)
    for c in REGULATORS:
        statement = f"Under noise, the {c} regulator drives ω to 0."
        yield claim(f"noise-{c}", statement, tests.converges("noise", c))
    yield claim(
        "noise-dispatch",
        "The approximate regulator's dispatch stays optimal in practice.",
        tests.dispatches("noise"),
    )
    yield claim(
        "noise-bounded",
        "The classical regulator's power error stays bounded.",
        tests.bounded("noise", "classical"),
    )
    yield claim("noise-voltages", "The voltages are stable under noise.", tests.voltages("noise"))


def _scenario_3(tests: _Tests, day: RealDay | None) -> Iterator[Claim]:
    claim = partial(_claim, 3)
    yield claim(
        "printed-converges",
        "On the printed exosystems with no mismatch, the classical regulator drives ω to 0.",
        tests.converges("printed-beyond", "classical"),
        variant=True,
    )
    yield claim(
        "constant-mismatch",
        "Despite a constant mismatch, the classical regulator drives ω to 0.",
        tests.converges("printed-offset", "classical"),
        variant=True,
    )
    fit, bounds = [], []
    if day:
        worst = max(day.printed_load_rms_pu)
        fit = [Criterion(quantity="worst RMS error", unit="p.u.", value=worst, limit=GOOD_FIT_PU)]
    if day and (iss := day.iss):
        failed = sum(not check.passed for check in iss.hypotheses)
        bounds = [
            Criterion(quantity="hypotheses that fail", value=failed, limit=0),
            Criterion(quantity="share of the class's budget", value=iss.share, limit=1),
            Criterion(quantity="|ω| over β + γ", value=iss.peak_over_bound, limit=1),
        ]
    yield claim("real-fit", "The printed exosystems approximate the real loads well.", fit)
    for c in REGULATORS:
        statement = f"Despite the real mismatch, the {c} regulator drives ω to 0."
        yield claim(f"real-{c}", statement, tests.converges("real-printed", c))
    yield claim(
        "real-iss", "The classical loop is input-to-state stable to the mismatch (our fit).", bounds
    )
    yield claim(
        "real-dispatch",
        "On the real day, the approximate regulator's dispatch is optimal in practice.",
        tests.dispatches("real-printed"),
    )
    yield claim(
        "real-voltages", "The voltages are stable on the real day.", tests.voltages("real-printed")
    )
