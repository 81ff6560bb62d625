"""The numbers by which a run on a physical grid is judged."""

import numpy as np

from exogrid.control import Grid, GridRun, Saturation
from exogrid.core.files import Record
from exogrid.evaluate.replay.grid._standards import baal_minutes, cps1_percent, epsilon1
from exogrid.evaluate.results._scores import Measure, Scores, Scoring
from exogrid.evaluate.results._step_response import over_areas

_PEAK = Measure(
    "freq_peak_mhz", "peak deviation", "mHz", "the largest in any area", outlook="freq_outlook_mhz"
)
SCORING = Scoring(
    measures=(
        Measure(
            "ace_rms_mw",
            "ACE",
            "RMS, MW",
            "the area control error: how far an area is from balancing itself",
            ratio="ace_rms",
            spelt_out="area control error",
        ),
        Measure(
            "freq_rms_mhz",
            "frequency error",
            "RMS, mHz",
            "the deviation from nominal",
            ratio="freq_rms",
        ),
        _PEAK,
        Measure(
            "regulation_rms_mw",
            "regulation",
            "RMS, MW",
            "what AGC adds to the base point, and so what a reserve must supply",
            ratio="regulation_rms",
        ),
        Measure(
            "regulation_peak_mw",
            "peak regulation",
            "MW",
            "the most in any area, up or down",
            outlook="regulation_outlook_mw",
        ),
        Measure(
            "cps1_lowest_percent",
            "CPS1",
            "lowest area, %",
            "NERC's score of the harm that ACE does to the frequency: 200 is none, and 100 passes",
        ),
        Measure(
            "baal_longest_min",
            "BAAL",
            "longest run, min",
            "NERC's limit on ACE while the frequency is off, which may be broken for 30 minutes",
        ),
        Measure("outside_50_mhz_min", "outside ±50 mHz", "min", "Continental Europe's usual range"),
    ),
    peak=_PEAK,
    signals=(
        Measure("freq_hz", "frequency", "deviation, mHz", factor=1000),
        Measure("ace_mw", "ACE", "MW", "A positive ACE means that the area generates too much."),
        Measure("regulation_mw", "regulation", "MW"),
    ),
    controllers={
        "droop": "The governors alone, with a constant base point. No AGC and no model.",
        "agc": "AGC follows the whole change in load, from a constant base point. No model.",
        "dispatch": "AGC, with a base point that ramps to the last interval's net load. No model.",
        "classical": "AGC, with a base point that meets the area's own predicted net load.",
        "approximate": "AGC, with the predicted net load shared among the areas at least cost.",
        "perfect": "As dispatch, but told each interval's true end in advance, which no one is.",
    },
    baseline="dispatch",
    featured="classical",
    failure="collapses or loses synchronism",
    rivals=("droop", "agc", "dispatch"),
    oracles=("perfect",),
    decisive=True,
    averaged=("cps1_percent", "regulation_p95_mw", "mileage_mw", "outside_50_mhz_min"),
)


class AreaScores(Record):
    ace_rms_mw: float
    regulation_rms_mw: float
    regulation_p95_mw: float
    regulation_peak_mw: float
    mileage_mw: float
    baal_longest_min: int


class GridScores(Scores):
    """RMS values are over areas and time. An area with no frequency bias has no CPS1."""

    freq_rms_mhz: float
    freq_peak_mhz: float
    ace_rms_mw: float
    regulation_rms_mw: float
    regulation_p95_mw: float  # of its size, over areas and samples
    regulation_peak_mw: float
    mileage_mw: float  # of all areas together
    cps1_percent: dict[str, float]
    cps1_lowest_percent: float | None = None
    baal_longest_min: int
    outside_50_mhz_min: float  # in the area that was outside longest
    saturation: tuple[Saturation, ...]
    areas: dict[str, AreaScores]

    def by_area(self, key: str) -> dict[str, float]:
        kept = key in AreaScores.model_fields
        return {name: getattr(own, key) for name, own in self.areas.items() if kept}


def score(grid: Grid, run: GridRun) -> GridScores:
    sizes, cps1, areas = np.abs(run.regulation_mw), {}, {}
    reserves = np.quantile(sizes, 0.95, axis=0)
    for at, area in enumerate(grid.areas):
        minutes = run.minute_ace_mw[:, at], run.minute_freq_hz[:, at]
        standard = area.bias, epsilon1(grid, area.name).mhz / 1000
        if area.bias and len(run.minute_freq_hz):
            cps1[area.name] = cps1_percent(*minutes, *standard)
        areas[area.name] = AreaScores(
            ace_rms_mw=run.ace_rms_mw[at],
            regulation_rms_mw=run.regulation_rms_mw[at],
            regulation_p95_mw=reserves[at],
            regulation_peak_mw=run.regulation_peak_mw[at],
            mileage_mw=run.mileage_mw[at],
            baal_longest_min=baal_minutes(*minutes, *standard) if area.bias else 0,
        )
    return GridScores(
        **over_areas(run),
        regulation_p95_mw=np.quantile(sizes, 0.95),
        regulation_peak_mw=run.regulation_peak_mw.max(),
        mileage_mw=run.mileage_mw.sum(),
        cps1_percent=cps1,
        cps1_lowest_percent=min(cps1.values(), default=None),
        baal_longest_min=max(area.baal_longest_min for area in areas.values()),
        outside_50_mhz_min=run.outside_s.max() / 60,
        areas=areas,
    )
