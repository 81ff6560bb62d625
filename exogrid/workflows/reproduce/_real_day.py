"""Scenario 3 on the real day: with the printed exosystems, and with exosystems fitted before it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from exogrid.core.aliases import Array, PathLike
from exogrid.core.signals import Signal
from exogrid.core.simulation import Scale
from exogrid.core.times import HOUR, iso
from exogrid.evaluate import LEAD_STEPS, Metrics, MonteCarlo, PaperReplay, Trajectory, run_loop
from exogrid.identify import Quantity
from exogrid.workflows._run import run
from exogrid.workflows.reproduce import _printed as printed
from exogrid.workflows.reproduce._lab import REGULATORS, Lab
from exogrid.workflows.reproduce._records import RealDay

REGIONS = ("CAL", "CAR", "CENT", "FLA")
PAPER_DAY = "2020-08-29"


@dataclass(frozen=True)
class RealRuns:
    """The real day's record and experiments, and the series that its figures show."""

    record: RealDay
    lab: Lab
    replay: PaperReplay
    load: Signal  # the real load, at the scale of the printed exosystems
    account: tuple[str, ...]  # of how the data was read


def run_real_day(
    data: pd.DataFrame | PathLike | Sequence[PathLike] | None, **options: Any
) -> RealRuns:
    """Replay the UTC day. With no `data`, it is downloaded. `options` are those of `run`."""
    evaluation = run(
        REGIONS,
        PAPER_DAY,
        data,
        design_options={"controllers": printed.WITH_BASELINE},
        evaluate_options={"draws": MonteCarlo(draws=0), "outlook_level": None},
        **options,
    )
    replay, metrics = cast(PaperReplay, evaluation.study.replay), evaluation.metrics

    # The paper prints one renewable curve for all four areas, which matches none of them. It acts
    # as printed, so the loads alone are mismatched.
    megawatts = replay.truth.values[printed.FIRST_HOUR :, :, 0]
    load = Signal.from_means(megawatts / printed.BASE_MW, printed.SECONDS_PER_HOUR, LEAD_STEPS)

    def as_printed(quantity: Quantity) -> Signal:
        return Signal.from_function(
            lambda t: printed.printed_series(quantity, t), load.duration, load.segments
        )

    lab = printed.replay_printed("real-printed", "Printed exosystems", as_printed("wind") - load)

    def unaided(controller: str) -> tuple[Trajectory, None]:
        v = replay.unaided_v[controller]
        return run_loop(replay.design[controller], replay.real, v, replay.t), None

    span = replay.real.duration
    lab.run("real-fitted", "Fitted, no observer", span, printed.WITH_BASELINE, unaided)
    lab.run(
        "real-observer",
        "Fitted, hourly observer",
        span,
        REGULATORS,
        lambda controller: (evaluation.runs[controller], None),
    )
    record = RealDay(
        sources=metrics.sources,
        regions=metrics.regions,
        start=metrics.start,
        scale=metrics.scale,
        printed_scale=Scale(
            base_mw=(printed.BASE_MW,) * len(REGIONS),
            seconds_per_hour=printed.SECONDS_PER_HOUR,
            model_time=iso(pd.Timestamp(metrics.start) + printed.FIRST_HOUR * HOUR),
        ),
        printed_load_rms_pu=_rms_by_area(load - as_printed("load")).tolist(),
        forecast_rms_pu=_rms_by_area(replay.real - replay.unaided).tolist(),
        envelope_share={
            name: np.max(np.abs(evaluation.runs[name].omega) / envelope)
            for name, envelope in evaluation.envelopes.items()
        },
        iss=cast(Metrics, metrics).iss,
        warnings=metrics.warnings,
    )
    return RealRuns(record, lab, replay, load, metrics.account)


def _rms_by_area(signal: Signal) -> Array:
    return np.sqrt(np.mean(signal(np.linspace(0, signal.duration, 1000)) ** 2, axis=0))
