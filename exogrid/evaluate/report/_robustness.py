"""The robustness report of one replay: the part that is the same on every plant."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from exogrid.core.plotting import (
    PALETTE,
    QUANTITY_COLOURS,
    Plot,
    colour_of,
    label_clock,
    thinned,
    weight_of,
)
from exogrid.core.times import HOUR, iso
from exogrid.evaluate.replay._replay import Replay
from exogrid.evaluate.replay._truth import LEAD_STEPS
from exogrid.evaluate.report import _grid, _paper
from exogrid.evaluate.report._page import GREY, RED, Page, hours_panel, power_unit
from exogrid.evaluate.results._metrics import ReplayMetrics
from exogrid.evaluate.results._scores import Measure
from exogrid.evaluate.results._verdict import verdict
from exogrid.evaluate.studies._study import Study
from exogrid.identify import SIGNS, FreeRun, predict_band

# Each plant's own panels. Its template, <kind>.html, fills the blocks of robustness.html.
_PLANT_PANELS: dict[str, Any] = {"paper": _paper.draw, "grid": _grid.draw}
_MOST_AREAS = 13  # that get panels of their own


def robustness_page(metrics: ReplayMetrics, study: Study) -> Page:
    replay, model, kind = study.replay, study.replay.model, study.replay.design.network.kind
    page = Page(f"{kind}.html", metrics.synthetic)
    wrong = np.abs(replay.mismatch.rate().peaks(1)[0])
    regions = [model.regions[at] for at in sorted(np.argsort(-wrong)[:_MOST_AREAS])]
    bands = dict(iter(predict_band(model, replay.hours).groupby(["region", "quantity"])))
    for region in regions:
        page.later(partial(_draw_fit, replay, bands, region))
    for signal in replay.scoring.signals:
        page.later(partial(_draw_runs, study, signal))
    page.later(partial(_draw_sweeps, metrics))
    _PLANT_PANELS[kind](page, metrics, study)
    page.values |= {
        "m": metrics,
        "model": model,
        "design": replay.design,
        "scoring": replay.scoring,
        "verdict": verdict(metrics),
        "failed": (metrics.gate and not metrics.gate.passed)
        or not all(study.runs[name].outcome.completed for name in replay.asked),
        "masked": [
            (hour, iso(hour.time), part)
            for part, hours in (("fit", model.masked), ("replay", metrics.masked))
            for hour in hours
        ],
        "shown": len(regions),
        "fitted_until": iso(model.fitted_until),
        "largest_scale": replay.scales[-1],
    }
    return page


def replay_plot(study: Study) -> Plot:
    """A panel for each signal, with each controller's largest value over the areas."""
    replay, scoring = study.replay, study.replay.scoring
    plot = Plot(replay.model.synthetic)
    for signal in scoring.signals:
        if signal.key == "voltage":  # which is not an error, so its size says nothing
            continue
        unit = signal.unit.rpartition(", ")[2]
        with plot.panel(f"{signal.heading}: worst area", "", f"absolute value, {unit}") as axes:
            for name in _charted(replay):
                run = study.runs[name]
                worst = signal.factor * np.abs(getattr(run, signal.key)).max(axis=1)
                style: dict[str, Any] = {"color": colour_of(name), "lw": weight_of(name) ** 2}
                line = thinned(run.t / replay.hour_s, worst)
                axes.plot(*line, label=f" {scoring.label(name)}", **style)
            axes.set_ylim(bottom=0)
            label_clock(axes, replay.model.until, replay.hours)
    return plot.arranged()


def _draw_fit(replay: Replay, bands: dict[Any, pd.DataFrame], region: str, page: Page) -> None:
    model, step = replay.model, replay.truth.step / HOUR
    middles, t = (np.arange(len(replay.states)) + 0.5) * step, np.linspace(0, replay.hours, 1201)
    values, measured = replay.truth.values[LEAD_STEPS:], replay.truth.measured[LEAD_STEPS:]
    seen = replay.modelled(t * replay.hour_s) * replay.scale.base_mw
    unit, factor = power_unit(values)
    size = 3.0 if len(middles) <= 72 else 1.0

    def draw(axes: Axes, band: pd.DataFrame, colour: str, labels: tuple[str | None, str]) -> None:
        lower, mean, upper = (factor * band[f"{key}_mw"] for key in ("lower", "mean", "upper"))
        axes.fill_between(middles, lower, upper, color=colour, alpha=0.15, lw=0, label=labels[0])
        axes.plot(middles, mean, color=colour, label=labels[1])

    area = model.regions.index(region)
    real = factor * values[:, area]
    bridged = replay.truth.bridged[:, area].any(axis=1)
    with hours_panel(page, replay, "injection", f"{region}: net injection", unit) as axes:
        draw(axes, bands[region, "net"], PALETTE[0], ("90% band", "forecast"))
        if not isinstance(replay.forecaster, FreeRun):
            axes.plot(t, factor * seen[:, area], color=PALETTE[1], label="observer")
        net = real @ list(SIGNS.values())
        axes.plot(middles[~bridged], net[~bridged], "ko", ms=size, label="data")
        if bridged.any():
            axes.plot(middles[bridged], net[bridged], "x", color=PALETTE[5], label="bridged")
    with hours_panel(page, replay, "series", f"{region}: forecast and data", unit) as axes:
        for k, quantity in enumerate(SIGNS):
            colour = QUANTITY_COLOURS[quantity]
            if (region, quantity) in bands:
                draw(axes, bands[region, quantity], colour, (None, quantity))
                known = measured[:, area, k]
                axes.plot(middles[known], real[known, k], "o", color=colour, ms=size)


def _charted(replay: Replay) -> list[str]:
    """With no regulator to look at, every rival is shown."""
    scoring = replay.scoring
    return scoring.charted(replay.asked) if scoring.regulators(replay.asked) else replay.asked


def _draw_runs(study: Study, signal: Measure, page: Page) -> None:
    replay, regions, drawn = study.replay, study.replay.model.regions, {}
    leads = signal == replay.scoring.signals[0]
    many = len(regions) > len(PALETTE)  # so that colours would no longer tell areas apart
    for name in replay.asked if leads else _charted(replay):
        run, title = study.runs[name], f"{signal.heading}: {replay.scoring.label(name)}"
        hours, values = run.t / replay.hour_s, signal.factor * getattr(run, signal.key)
        with hours_panel(page, replay, signal.key, title, signal.unit) as axes:
            if leads and name in study.envelopes:
                at, widest = thinned(hours, signal.factor * study.envelopes[name].max(axis=1))
                axes.fill_between(at, -widest, widest, color=GREY, lw=0)
            for region, column in zip(regions, values.T, strict=True):
                style = {"color": colour_of(name), "lw": 0.5} if many else {"label": f" {region}"}
                axes.plot(*thinned(hours, column), **style)
            if not (end := run.outcome).completed:
                axes.axvline(end.time_s / replay.hour_s, color=RED, ls="--", label=end.status)
        if run.outcome.completed:
            drawn[name] = axes
    _share_scale(drawn, replay.baseline)


def _share_scale(panels: dict[str, Axes], baseline: str) -> None:
    """One scale for all, except those so far beyond the baseline that the rest would look flat."""
    spans = {name: np.ptp(axes.get_ylim()) for name, axes in panels.items()}
    shared = [axes for n, axes in panels.items() if spans[n] <= 2 * spans.get(baseline, np.inf)]
    limits = [limit for axes in shared for limit in axes.get_ylim()]
    for axes in panels.values():
        if axes in shared:
            axes.set_ylim(min(limits), max(limits))
        else:
            axes.set_title("own scale", loc="right", weight="normal", size=8)


def _draw_sweeps(metrics: ReplayMetrics, page: Page) -> None:
    scoring, gate = metrics.scoring, metrics.gate
    for measure in scoring.summarised:
        with page.panel("sweep", measure.heading, "mismatch, × the real one", measure.unit) as axes:
            for name in scoring.charted(metrics.controllers):
                curve = [one for one in metrics.controllers[name].sweep.curve if one.scale <= 8]
                values = [measure.shown(point) for point in curve]
                style: dict[str, Any] = {"color": colour_of(name), "label": scoring.label(name)}
                style |= {"ms": 3 * weight_of(name), "lw": 1.1 * weight_of(name)}
                axes.plot([p.scale for p in curve], values, "o-", **style)
            if gate and measure == scoring.peak and gate.max_freq_mhz < 3 * axes.get_ylim()[1]:
                axes.axhline(gate.max_freq_mhz, color=RED, ls="--", label="limit")
            axes.axvline(1, color="k", lw=0.6)
            axes.set_ylim(bottom=0)
