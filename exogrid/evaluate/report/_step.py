"""The page of a load step."""

from functools import partial

import numpy as np

from exogrid.control import TUNING_RULE, GridRun
from exogrid.core.plotting import NewPanel, Plot, colour_of, thinned
from exogrid.core.summary import number
from exogrid.evaluate.report._page import Page
from exogrid.evaluate.results._step_response import (
    ITAE_BASE_MW,
    SETTLING_BAND,
    StepMetrics,
    StepResponse,
    centre_of_inertia,
)

_SIGNALS = (
    ("freq_hz", "Frequency", "deviation, mHz", 1e3),
    ("generation_mw", "Generation", "change, MW", 1),
    ("export_mw", "Export", "MW", 1),
)


def step_page(metrics: StepMetrics, runs: dict[str, GridRun]) -> Page:
    page = Page("step.html", synthetic=False)
    page.values = {
        "m": metrics,
        "grid": metrics.network,
        "sentences": step_summary(metrics),
        "band": SETTLING_BAND,
        "itae_base": ITAE_BASE_MW,
        "tuning_rule": TUNING_RULE,
    }
    _overview(partial(page.panel, "overview"), metrics, runs)
    for index, (name, run) in enumerate(runs.items()):
        for key, title, unit, factor in _SIGNALS:
            with page.panel(f"areas{index + 1}", f"{title}: {name}", "s", unit) as axes:
                values = factor * (getattr(run, key) - getattr(run, key)[0])
                for i, area in enumerate(metrics.network.names):
                    line = thinned(run.t, values[:, i], 600)
                    axes.plot(*line, label=f"area {area}", zorder=3 if area == metrics.area else 2)
    return page


def step_plot(metrics: StepMetrics, runs: dict[str, GridRun]) -> Plot:
    plot = Plot()
    _overview(plot.panel, metrics, runs)
    return plot.arranged()


def _overview(panel: NewPanel, metrics: StepMetrics, runs: dict[str, GridRun]) -> None:
    first = min(own.nadir_at_s for own in metrics.controllers.values())
    early = min(max(5 * first, 5), metrics.seconds / 2)
    for title, end in (("Centre of inertia", metrics.seconds), ("The first seconds", early)):
        with panel(title, "s", "frequency deviation, mHz") as axes:
            for name, run in runs.items():
                shown, common = run.t <= end, 1e3 * centre_of_inertia(metrics.network, run)
                axes.plot(*thinned(run.t[shown], common[shown]), color=colour_of(name), label=name)
    with panel(f"ACE of area {metrics.area}", "s", "MW") as axes:
        for name, run in runs.items():
            ace = run.ace_mw[:, metrics.network.names.index(metrics.area)]
            axes.plot(*thinned(run.t, ace), color=colour_of(name), label=name)


def step_summary(metrics: StepMetrics) -> list[str]:
    """A few sentences for each controller."""
    return [_about(name, own, metrics) for name, own in metrics.controllers.items()]


def _about(name: str, own: StepResponse, metrics: StepMetrics) -> str:
    if not (outcome := own.outcome).completed:
        return f"{name} failed after {outcome.time_s:g} s: {outcome.status} at {outcome.where}."
    level = own.final_freq_mhz if own.settled_freq_mhz is None else own.settled_freq_mhz
    level = float(np.round(level, 2))
    text = (
        f"Under {name}, frequency {'falls' if metrics.mw >= 0 else 'rises'} by "
        f"{number(abs(own.nadir_mhz))} mHz in {number(own.nadir_at_s)} s"
    ) + (
        f", and has not settled after {metrics.seconds:g} s."
        if own.settling_time_s is None
        else f", and settles at {number(level)} mHz after {number(own.settling_time_s)} s."
    )
    for one in own.saturation[:3]:
        limit = "ramp limit" if one.limit == "ramp" else one.limit
        text += (
            f" Area {one.area} is at its {limit} for {number(one.seconds)} s, from "
            f"{number(one.first_s)} s."
        )
    if own.delay_margin_s is not None:
        text += f" The loop stands {number(own.delay_margin_s)} s more delay."
    return text
