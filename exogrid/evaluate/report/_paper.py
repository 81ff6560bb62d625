"""The panels that only the paper's plant has: envelopes, and the causes of the error."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from exogrid.core.plotting import colour_of, thinned
from exogrid.core.scale import to_mhz
from exogrid.evaluate.report._page import Page, hours_panel
from exogrid.evaluate.studies._study import Study

_MHZ = to_mhz(1.0)


def draw(page: Page, metrics: Any, study: Study) -> None:
    page.later(partial(_draw_envelopes, study))
    page.later(partial(_draw_causes, metrics))


def _draw_envelopes(study: Study, page: Page) -> None:
    for name, envelope in study.envelopes.items():
        run, title = study.runs[name], f"Envelope: {name}"
        hours, observed = run.t / study.replay.hour_s, _MHZ * np.abs(run.omega).max(axis=1)
        with hours_panel(page, study.replay, "envelope", title, "largest over areas, mHz") as axes:
            at, widest = thinned(hours, _MHZ * envelope.max(axis=1))
            axes.fill_between(at, widest, color="#d5d9de", lw=0, label="envelope")
            axes.plot(*thinned(hours, observed), color=colour_of(name), label="replay")
            axes.set_ylim(bottom=0)


def _draw_causes(metrics: Any, page: Page) -> None:
    causes = sorted(metrics.causes, key=lambda cause: -abs(cause.share))[:12][::-1]
    names = [f"{cause.region} {cause.quantity}" for cause in causes]
    for title, label, values in (
        ("Share of the frequency error", "%", [100 * cause.share for cause in causes]),
        ("Mismatch", "RMS, p.u.", [cause.mismatch_rms_pu for cause in causes]),
    ):
        with page.panel("causes", title, label, "") as axes:
            axes.barh(np.arange(len(causes)), values, tick_label=names or None)
            axes.grid(axis="y", visible=False)
            axes.xaxis.set_major_locator(MaxNLocator(4))
