"""What a backtest's days add up to: the contents of backtest.json."""

from typing import Any, Literal

import pandas as pd
from pydantic import Field

from exogrid.core.files import Record
from exogrid.evaluate.results._metrics import ObserverName, Quantiles
from exogrid.evaluate.results._scores import ByMeasure, Scoring

SEASONS = ("Dec–Feb", "Mar–May", "Jun–Aug", "Sep–Nov")


class Distribution(Quantiles):
    mean: float


class Ratios(ByMeasure):
    """Mean errors over those of a reference, on the days that both completed."""

    __pydantic_extra__: dict[str, float]
    days: int


class BoundRecord(Record):
    """The linear envelope against the nonlinear replays."""

    days: int
    held: int
    median_over_peak: float


class Coverage(Record):
    """One outlook over the days of a backtest. A run that failed did not keep it."""

    days: int
    kept: int
    median_over_outcome: float | None = None
    curve: tuple[tuple[float, float], ...]  # levels, and the share of days on which each was kept


class ControllerSummary(ByMeasure):
    """Each measure over the days that it completed, and its ratios as `over_<baseline>`."""

    __pydantic_extra__: dict[str, Distribution | Ratios | None]
    completed: int
    unstable: int
    by_season: dict[str, Ratios]  # over the baseline
    over_best_rival: Ratios | None = None
    bound: BoundRecord | None = None
    means: dict[str, float] | None = None  # of the further columns that the plant names
    outlook: dict[str, Coverage] = Field(default_factory=dict)  # by its column in days.csv

    def over(self, baseline: str) -> Ratios | None:
        return getattr(self, f"over_{baseline}", None)


class CertificateRecord(Record):
    days: int
    within_radius: int
    certified: int  # days with a certified bound
    held: int  # of those


class IssCounts(Record):
    """The ISS statement against the classical regulator's replays."""

    days: int
    in_class: int
    held: int  # of those
    median_over_peak: float | None = None


class AgeEffect(Ratios):
    """A model of this age, over one fitted just before the same days."""

    age_days: int
    observer: ObserverName


class Setup(Record):
    exogrid_version: str
    synthetic: bool
    sources: tuple[str, ...]
    account: tuple[str, ...] = ()  # of how the files were read
    regions: tuple[str, ...]
    first_day: str
    last_day: str
    every_days: int
    window_hours: int
    step: str = "1h"
    observer: ObserverName
    level_gain: float | None = None
    screened: bool
    network: str
    network_generated: bool = False
    kind: str = "paper"  # of the plant
    base_mw: tuple[float, ...] | None = None  # None for each area's peak load in each window
    seconds_per_hour: float
    probed: str  # the controller of `ageing`
    outlook_level: float | None = None


class BacktestSummary(Record):
    format: Literal["exogrid-backtest"] = "exogrid-backtest"
    version: Literal[1, 2] = 2
    setup: Setup
    days: int
    failed_days: dict[str, str]
    controllers: dict[str, ControllerSummary]
    best_rival: str | None = None  # of the controllers that use no fitted model
    certificate: CertificateRecord | None = None
    iss: IssCounts | None = None
    ageing: tuple[AgeEffect, ...]


def summarise(
    setup: Setup, scoring: Scoring, rows: pd.DataFrame, coverage: dict[str, dict[str, Coverage]]
) -> BacktestSummary:
    """`rows` has the columns of `Row`, probes included."""
    days = rows[~rows["probe"]]
    failed, completed = (days[days["status"] == status] for status in ("failed", "completed"))
    means = completed.groupby("controller")[[one.key for one in scoring.compared]].mean()
    best_rival = scoring.best({n: means.loc[n] for n in scoring.rivals if n in means.index})
    baseline, rival = (
        completed[completed["controller"] == n] for n in (scoring.baseline, best_rival)
    )

    def controller(name: str, own: pd.DataFrame) -> ControllerSummary:
        done = own[own["status"] == "completed"]
        spreads: dict[str, Any] = {m.key: _distribution(done[m.key]) for m in scoring.summarised}
        averaged = [key for key in done if key.startswith(scoring.averaged) and done[key].count()]
        return ControllerSummary(
            completed=len(done),
            unstable=len(own) - len(done),
            **spreads | {f"over_{scoring.baseline}": _ratios(scoring, done, baseline)},
            over_best_rival=_ratios(scoring, done, rival),
            by_season={
                SEASONS[season]: ratios
                for season, part in done.groupby(done["day"].dt.month % 12 // 3)
                if (ratios := _ratios(scoring, part, baseline))
            },
            bound=_bound(done) if "bound_held" in done else None,
            means={key: done[key].mean() for key in averaged} or None,
            outlook=coverage.get(name, {}),
        )

    probed = rows[(rows["controller"] == setup.probed) & (rows["status"] == "completed")]
    return BacktestSummary(
        setup=setup,
        best_rival=best_rival,
        days=days["day"].nunique(),
        failed_days=dict(zip(failed["day"].dt.strftime("%Y-%m-%d"), failed["error"], strict=True)),
        controllers={n: controller(n, own) for n, own in days.groupby("controller", sort=False)},
        certificate=_certificate(days) if "within_radius" in days else None,
        iss=_iss(days) if "iss_share" in days else None,
        ageing=_ageing(scoring, probed),
    )


def _distribution(values: pd.Series) -> Distribution | None:
    return Distribution(mean=values.mean(), **dict(Quantiles.of(values))) if len(values) else None


def _bound(done: pd.DataFrame) -> BoundRecord | None:
    bounded = done[done["freq_bound_rad_s"].notna() & (done["freq_peak_rad_s"] > 0)]
    if bounded.empty:
        return None
    ratio = (bounded["freq_bound_rad_s"] / bounded["freq_peak_rad_s"]).median()
    return BoundRecord(days=len(bounded), held=bounded["bound_held"].sum(), median_over_peak=ratio)


def _certificate(days: pd.DataFrame) -> CertificateRecord:
    return CertificateRecord(
        days=days["within_radius"].count(),
        within_radius=days["within_radius"].sum(),
        certified=days["certified_freq_rad_s"].count(),
        held=(days["freq_peak_rad_s"] <= days["certified_freq_rad_s"]).sum(),
    )


def _iss(days: pd.DataFrame) -> IssCounts | None:
    judged = days[days["iss_share"].notna()]
    bounded = judged[judged["iss_bound_rad_s"].notna()]
    moved = bounded[bounded["freq_peak_rad_s"] > 0]
    ratio = (moved["iss_bound_rad_s"] / moved["freq_peak_rad_s"]).median() if len(moved) else None
    counts = {"days": len(judged), "in_class": len(bounded), "held": bounded["iss_held"].sum()}
    return IssCounts(**counts, median_over_peak=ratio) if len(judged) else None


def _ageing(scoring: Scoring, rows: pd.DataFrame) -> list[AgeEffect]:
    effects = []
    for observer, own in rows.drop_duplicates(["day", "age_days", "observer"]).groupby("observer"):
        fresh = own[own["age_days"] == 0]
        for age, aged in own[own["age_days"] > 0].groupby("age_days"):
            if ratios := _ratios(scoring, aged, fresh):
                effects.append(AgeEffect(age_days=age, observer=observer, **dict(ratios)))
    return effects


def _ratios(scoring: Scoring, rows: pd.DataFrame, reference: pd.DataFrame) -> Ratios | None:
    keys = [measure.key for measure in scoring.compared]
    above, below = (
        one[keys].to_numpy()[one["day"].isin(other["day"])]
        for one, other in ((rows, reference), (reference, rows))
    )
    if not below.any(axis=0).all():
        return None
    ratios = zip(scoring.compared, above.sum(axis=0) / below.sum(axis=0), strict=True)
    return Ratios(days=len(above), **{measure.ratio: ratio for measure, ratio in ratios})
