"""The report of a backtest."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter, DayLocator, date2num

from exogrid.core.plotting import NewPanel, Plot, colour_of, weight_of
from exogrid.evaluate.report._page import RED, Page
from exogrid.evaluate.results._scores import Scoring
from exogrid.evaluate.results._summary import BacktestSummary
from exogrid.evaluate.results._verdict import backtest_verdict


def backtest_page(summary: BacktestSummary, scoring: Scoring, days: pd.DataFrame) -> Page:
    page = Page("backtest.html", summary.setup.synthetic)
    done = _completed(days)
    _draw_days(partial(page.panel, "days"), summary, scoring, done)
    for measure in scoring.summarised:
        with page.panel(
            "distribution", measure.heading, measure.unit, "share of days at or below"
        ) as axes:
            for name in scoring.charted(done):
                style: dict[str, Any] = {"color": colour_of(name), "lw": 1.1 * weight_of(name)}
                axes.ecdf(measure.shown(done[name]), label=scoring.label(name), **style)
            axes.set_xlim(left=0)

    _draw_outlooks(page, summary, scoring, days)
    if summary.iss:
        with page.panel("iss", "Days in the class", "", "share of the budget") as axes:
            own = days[days["iss_share"].notna()]
            axes.plot(own["day"], own["iss_share"], "o", ms=2.5, color=colour_of("classical"))
            axes.axhline(1, color="k", lw=0.8, label="edge of the class")
            axes.set_ylim(bottom=0)
            axes.margins(x=0.03)

    for measure in scoring.compared if summary.ageing else ():
        title = f"{measure.heading} by age"
        with page.panel("age", title, "days since the fit", "× that of a fresh model") as axes:
            for observer in ("hourly", "none"):
                effects = [e for e in summary.ageing if e.observer == observer]
                ages = [0, *(e.age_days for e in effects)]
                ratios = [1, *(getattr(e, measure.ratio) for e in effects)]
                axes.plot(ages, ratios, "o-", ms=3, label=f"observer: {observer}")
            axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]

    own = days[days["controller"] == summary.setup.probed]
    unstable = days[~days["status"].isin(["completed", "failed"])]
    page.values = {
        "s": summary,
        "setup": summary.setup,
        "verdict": backtest_verdict(summary, scoring),
        "scoring": scoring,
        "done": done,
        "worst": own.nlargest(10, scoring.peak.key).to_dict("records"),
        "unstable": unstable.to_dict("records"),
    }
    return page


def backtest_plot(summary: BacktestSummary, scoring: Scoring, days: pd.DataFrame) -> Plot:
    plot = Plot(summary.setup.synthetic)
    _draw_days(plot.panel, summary, scoring, _completed(days))
    return plot.arranged()


def _completed(days: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return dict(iter(days[days["status"] == "completed"].groupby("controller", sort=False)))


def _draw_days(
    panel: NewPanel, summary: BacktestSummary, scoring: Scoring, done: dict[str, pd.DataFrame]
) -> None:
    span = [summary.setup.first_day, summary.setup.last_day]
    for measure in scoring.summarised:
        with panel(f"{measure.heading} by day", "", measure.unit) as axes:
            for name in scoring.charted(done):
                own, label, colour = done[name], scoring.label(name), colour_of(name)
                size = weight_of(name) * (2 if len(own) > 60 else 4)
                axes.plot(own["day"], measure.shown(own), "o", label=label, color=colour, ms=size)
            axes.margins(0.03, 0.1)
            axes.set_ylim(bottom=0)
            if summary.days < 6:  # or the ticks would be hours
                first, last = date2num(pd.to_datetime(span))
                axes.set_xlim(first - 0.5, last + 0.5)  # a lone day would be given four years
                axes.xaxis.set_major_locator(DayLocator())
                axes.xaxis.set_major_formatter(DateFormatter("%d %b"))


def _draw_outlooks(
    page: Page, summary: BacktestSummary, scoring: Scoring, days: pd.DataFrame
) -> None:
    probed = summary.setup.probed
    for measure in scoring.promised:
        key, title = measure.outlook, f"{measure.heading}: outlook"
        found = {
            name: c.outlook[key] for name, c in summary.controllers.items() if key in c.outlook
        }
        if not found:
            continue
        with page.panel("outlook", title, "promised, % of days", "achieved, % of days") as axes:
            axes.axline((50, 50), slope=1, color="k", lw=0.8, ls="--")
            for name, coverage in found.items():
                percents = 100 * np.array(coverage.curve).T
                axes.plot(*percents, "o-", ms=3, color=colour_of(name), label=name)
            axes.margins(x=0.05)
        if probed in found:
            own = days[days["controller"] == probed]
            outcomes, limits = (measure.factor * own[column] for column in (measure.key, key))
            over = outcomes > limits
            with page.panel("outlook", f"{measure.heading}: {probed}", "", measure.unit) as axes:
                axes.plot(own["day"], limits, color="k", label="outlook")
                axes.plot(own["day"][~over], outcomes[~over], "o", ms=2, label="kept")
                axes.plot(own["day"][over], outcomes[over], "x", ms=4, c=RED, label="over")
                axes.set_ylim(bottom=0)
                axes.margins(x=0.03)
