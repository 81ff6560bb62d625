"""A replay on a physical grid, with its standards, its limits and its linear gains."""

from itertools import pairwise
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from exogrid.control import STANDARD_RANGE_HZ
from exogrid.core.files import Record
from exogrid.evaluate.bounds._grid_gains import GridGains, grid_gains
from exogrid.evaluate.replay.grid._replay import GridReplay
from exogrid.evaluate.replay.grid._scores import SCORING, GridScores
from exogrid.evaluate.replay.grid._standards import BAAL_MINUTES, Epsilon1, epsilon1
from exogrid.evaluate.replay.grid._trade_off import TradeOff, trade_off
from exogrid.evaluate.results._metrics import Fluctuation, ReplayMetrics, Robustness
from exogrid.evaluate.studies._study import Study
from exogrid.identify import SIGNS


class GridControllerMetrics(Robustness, GridScores):
    """One controller's scores and its robustness."""

    freq_outlook_mhz: float | None = None
    regulation_outlook_mw: float | None = None


class GridCause(Record):
    """One series' part of the mismatch. ACE follows its rate, and regulation its level."""

    region: str
    quantity: str
    mismatch_rms_mw: float
    rate_rms_mw_per_min: float


class WithFluctuation(Record):
    """Every controller's scores once synthetic fast fluctuation is added to the data."""

    synthetic: Literal[True] = True
    settings: Fluctuation
    controllers: dict[str, GridScores]


class GridMetrics(ReplayMetrics):
    """All that a report on a physical grid states, as in metrics.json.

    Attributes:
        kind: The kind of plant.
        epsilon1: Each area's ε1, the frequency error that CPS1 and BAAL allow, and its source.
        mismatch_peak_mw: The largest mismatch (real less modelled injection) in any area.
        mismatch_rate_peak_mw_s: Its fastest change, in MW per second.
        causes: Each series' part of the mismatch, the largest rate first.
        linear_gains: How much the linear loop amplifies a mismatch.
        linear_gains_note: Why those gains do not hold for this replay, if they do not.
        trade_off: The classical regulator's ACE and regulation at other level gains.
        fluctuation: Each controller's scores with synthetic fast noise, if that was asked for.
    """

    scoring = SCORING

    kind: str = "grid"
    controllers: dict[str, GridControllerMetrics]
    epsilon1: dict[str, Epsilon1]
    mismatch_peak_mw: float
    mismatch_rate_peak_mw_s: float
    causes: tuple[GridCause, ...]
    linear_gains: GridGains
    linear_gains_note: str | None = None
    trade_off: TradeOff | None = None
    fluctuation: WithFluctuation | None = None

    def remarks(self) -> list[str]:
        # They are about the regulators and the baseline, or else about whatever ran.
        names = [n for n in self.controllers if n in (*self.judged, SCORING.baseline)]
        shown = {SCORING.label(n): self.controllers[n] for n in names or self.controllers}
        sentences = self._range_margin() + self._saturation(shown)
        if low := [name for name, own in shown.items() if (own.cps1_lowest_percent or 100) < 100]:
            sentences.append(f"CPS1 is below 100% in some area under {', '.join(low)}.")
        if long := [name for name, own in shown.items() if own.baal_longest_min > BAAL_MINUTES]:
            sentences.append(
                f"BAAL is broken for over {BAAL_MINUTES} minutes on end under {', '.join(long)}."
            )
        if (own := self.controllers.get("approximate")) and (
            own.outcome.status == "loss of synchronism"
            or any(one.limit != "ramp" for one in own.saturation)
        ):
            sentences.append(
                "The dispatch that approximate aims at knows no limit of an area or tie."
            )
        return sentences + self._with_fluctuation() + SCORING.caveats(self.step, self.controllers)

    def _with_fluctuation(self) -> list[str]:
        if self.fluctuation is None:
            return []
        scores, settings = self.fluctuation.controllers, self.fluctuation.settings
        lead = (
            f"With synthetic fast fluctuation ({settings.percent:g}% of peak load, "
            f"{settings.time_constant_s:g} s)"
        )
        if failed := [name for name, own in scores.items() if not own.outcome.completed]:
            return [f"{lead}, the run fails under {', '.join(failed)}."]
        own, base = scores.get(SCORING.featured), scores.get(SCORING.baseline)
        if not (own and base and base.ace_rms_mw and base.regulation_rms_mw):
            return []
        return [
            f"{lead}, {SCORING.featured} has {own.ace_rms_mw / base.ace_rms_mw:.0%} of the ACE and "
            f"{own.regulation_rms_mw / base.regulation_rms_mw:.0%} of the regulation of "
            f"{SCORING.baseline}."
        ]

    def _range_margin(self) -> list[str]:
        """The peak is close to linear in the mismatch, so it is read off the sweep's curve."""
        own, limit = self.controllers.get(SCORING.featured), 1000 * STANDARD_RANGE_HZ
        if own is None or not own.outcome.completed or own.freq_peak_mhz > limit:
            return []
        curve = [(SCORING.peak.shown(p), p.scale) for p in own.sweep.curve if p.scale >= 1]
        for (low, before), (high, after) in pairwise(curve):
            if high > limit:
                scale = np.interp(limit, [low, high], [before, after])
                return [
                    f"Under {SCORING.featured}, the frequency would leave ±{limit:g} mHz at about "
                    f"{float(f'{scale:.2g}'):g} times the real mismatch."
                ]
        return []

    def _saturation(self, shown: dict[str, GridControllerMetrics]) -> list[str]:
        events = [(name, one) for name, own in shown.items() for one in own.saturation]
        if not events:
            return []
        name, worst = max(events, key=lambda event: event[1].seconds)
        first = pd.Timestamp(self.start) + pd.Timedelta(seconds=worst.first_s)
        span = f"{worst.seconds / 60:.0f} min" if worst.seconds > 120 else f"{worst.seconds:.3g} s"
        others = ", ".join(dict.fromkeys(other for other, _ in events if other != name))
        said = (
            f"Under {name}, {worst.area} saturated at its {worst.limit} limit for {span}, first at "
            f"{first:%H:%M} UTC on {first.day} {first:%b}."
        )
        return [f"{said} A limit was also reached under {others}." if others else said]


class GridStudy(Study):
    replay_type, metrics_type = GridReplay, GridMetrics
    replay: GridReplay
    daily_columns: ClassVar = {
        "regulation_p95_mw": "float64",
        "mileage_mw": "float64",
        "baal_longest_min": "float64",
        "outside_50_mhz_min": "float64",
        "saturated_s": "float64",
        "cps1_percent[{area}]": "float64",
    }

    def __init__(self, replay: GridReplay) -> None:
        super().__init__(replay)
        self.mismatch_sizes = {"mismatch_peak_mw": replay.mismatch.peaks(len(replay.states)).max()}

    def overall(self) -> dict[str, Any]:
        replay, grid = self.replay, self.replay.design.network
        return self.mismatch_sizes | {
            "epsilon1": {name: epsilon1(grid, name) for name in grid.names},
            "mismatch_rate_peak_mw_s": replay.mismatch.rate().peaks(len(replay.states)).max(),
            "causes": sorted(self._causes(), key=lambda cause: -cause.rate_rms_mw_per_min),
            "linear_gains": grid_gains(replay.design.loop),
            "linear_gains_note": self._nonlinear(),
            "trade_off": trade_off(replay),
        }

    def fluctuate(self, settings: Fluctuation) -> WithFluctuation:
        noisy = self.replay.with_fluctuation(settings)
        self.fluctuating = {name: noisy.run(name) for name in self.runs}
        scores = {name: noisy.score(run) for name, run in self.fluctuating.items()}
        return WithFluctuation(settings=settings, controllers=scores)

    def daily(self, name: str) -> dict[str, Any]:
        found = self.of_controller(name)
        found["saturated_s"] = max((one.seconds for one in found["saturation"]), default=0.0)
        return found | {f"cps1_percent[{area}]": v for area, v in found["cps1_percent"].items()}

    def _causes(self) -> list[GridCause]:
        replay, causes = self.replay, []
        fitted = {(one.region, one.quantity) for one in replay.model.series}
        t = (np.arange(8 * len(replay.states)) + 0.5) * replay.step_s / 8
        for quantity in SIGNS:
            w = replay.mismatch_of(quantity)
            levels, rates = (np.mean(part(t) ** 2, axis=0) ** 0.5 for part in (w, w.rate() * 60))
            causes += [
                GridCause(
                    region=region, quantity=quantity, mismatch_rms_mw=size, rate_rms_mw_per_min=rate
                )
                for region, size, rate in zip(replay.model.regions, levels, rates, strict=True)
                if (region, quantity) in fitted
            ]
        return causes

    def _nonlinear(self) -> str | None:
        grid, reasons = self.replay.design.network, []
        if limited := [SCORING.label(name) for name, run in self.runs.items() if run.saturation]:
            reasons.append(f"a ramp or capacity limit was active under {', '.join(limited)}")
        if grid.column("deadband_hz").any():
            reasons.append("the governors have a deadband")
        if any(line.limit_mw for line in grid.lines):
            reasons.append("a tie with a limit weakens as it is loaded")
        if not reasons:
            return None
        return f"The gains assume that no limit is active. In this replay {', and '.join(reasons)}."
