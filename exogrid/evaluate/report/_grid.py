"""The panels that only a physical grid has: the comparison, base points and causes."""

import numpy as np
import pandas as pd

from exogrid.core.plotting import colour_of, thinned
from exogrid.evaluate.replay.grid._replay import NOISE_HZ
from exogrid.evaluate.report._page import Page, cause_bars, hours_panel, power_unit
from exogrid.evaluate.studies._grid import GridMetrics
from exogrid.evaluate.studies._study import Study

_MOST_AREAS = 6  # whose base points are drawn
_WIDEST_RATIO = 2.0  # beyond which a bar is cut short


def draw(page: Page, metrics: GridMetrics, study: Study) -> None:
    _draw_comparison(page, metrics)
    _draw_trade_off(page, metrics)
    _draw_base_points(page, metrics, study)
    causes = metrics.causes[:12][::-1]
    rates, levels = [c.rate_rms_mw_per_min for c in causes], [c.mismatch_rms_mw for c in causes]
    cause_bars(page, "Error in the rate, which drives ACE", "RMS, MW/min", causes, rates)
    cause_bars(page, "Error in the level, which needs regulation", "RMS, MW", causes, levels)
    start = pd.Timestamp(metrics.start)
    page.values |= {
        "clock": lambda seconds: f"{start + pd.Timedelta(seconds=seconds):%d %b %H:%M:%S}",
        "noise_mhz": 1000 * NOISE_HZ,
    }


def _draw_comparison(page: Page, metrics: GridMetrics) -> None:
    scoring = metrics.scoring
    done = {name: own for name, own in metrics.controllers.items() if own.outcome.completed}
    if scoring.baseline not in done or len(done) < 2:
        return
    for measure in scoring.compared:
        if not (reference := measure.shown(done[scoring.baseline])):
            continue
        ratios = np.array([measure.shown(own) / reference for own in done.values()])
        with page.panel("comparison", measure.heading, f"× that of {scoring.baseline}", "") as axes:
            bars = axes.barh(
                np.arange(len(done)),
                np.minimum(ratios, _WIDEST_RATIO),
                color=[colour_of(name) for name in done],
                tick_label=[scoring.label(name) for name in done],
            )
            labels = [f"{r:.2f}" if r <= _WIDEST_RATIO else f"→ {r:.3g}" for r in ratios]
            axes.bar_label(bars, labels, padding=3)
            axes.axvline(1, color="k", lw=0.6)
            axes.set_xlim(0, 1.25 * min(ratios.max(), _WIDEST_RATIO))
            axes.grid(axis="y", visible=False)
            axes.invert_yaxis()


def _draw_trade_off(page: Page, metrics: GridMetrics) -> None:
    if not (found := metrics.trade_off) or not found.curve:
        return
    gains = [point.level_gain for point in found.curve]
    curve = np.array([(point.regulation_rms_mw, point.ace_rms_mw) for point in found.curve])
    with page.panel("trade_off", "By level gain", "regulation, RMS, MW", "ACE, RMS, MW") as axes:
        colour = colour_of("classical")
        axes.plot(*curve.T, "o-", ms=3, color=colour, label="classical")
        for gain, at in zip(gains, curve, strict=True):
            if gain == metrics.level_gain:
                axes.plot(*at, "o", ms=8, mfc="none", color=colour, label="this replay")
            if gain in (gains[0], metrics.level_gain, gains[-1]):
                axes.annotate(f"{gain:g}", at, xytext=(5, 5), textcoords="offset points", size=8)
        axes.margins(0.15)
        if point := found.dispatch:
            x, y = point.regulation_rms_mw, point.ace_rms_mw
            axes.plot(x, y, "s", color=colour_of("dispatch"), label="dispatch")
            bottom, _ = axes.set_ylim(axes.get_ylim())
            axes.fill_between((0, x), bottom, y, color="#009e73", alpha=0.1, lw=0)
        axes.set_xlim(left=0)


def _draw_base_points(page: Page, metrics: GridMetrics, study: Study) -> None:
    replay = study.replay
    shown = [name for name in study.runs if name in (replay.baseline, *metrics.judged)]
    longest = max(study.runs.values(), key=lambda run: len(run.t))
    unit, factor = power_unit(longest.injection_mw)
    for at, region in enumerate(metrics.regions[:_MOST_AREAS] if shown else ()):
        with hours_panel(page, replay, "base_points", f"{region}: base points", unit) as axes:
            load = thinned(longest.t / replay.hour_s, -factor * longest.injection_mw[:, at])
            axes.plot(*load, color="#c4c9cf", lw=3, label="net load")
            for name in shown:
                run = study.runs[name]
                line = thinned(run.t / replay.hour_s, factor * run.base_point_mw[:, at])
                axes.plot(*line, color=colour_of(name), label=name)
