"""The panels that only the paper's plant has: envelopes, and the causes of the error."""

from functools import partial

import numpy as np

from exogrid.core.plotting import colour_of, thinned
from exogrid.core.simulation import to_mhz
from exogrid.evaluate.report._page import GREY, Page, cause_bars, hours_panel
from exogrid.evaluate.studies._paper import Metrics
from exogrid.evaluate.studies._study import Study

_MHZ = to_mhz(1.0)


def draw(page: Page, metrics: Metrics, study: Study) -> None:
    page.later(partial(_draw_envelopes, study))
    page.later(partial(_draw_causes, metrics))


def _draw_envelopes(study: Study, page: Page) -> None:
    for name, envelope in study.envelopes.items():
        run, title = study.runs[name], f"Envelope: {name}"
        hours, observed = run.t / study.replay.hour_s, _MHZ * np.abs(run.omega).max(axis=1)
        with hours_panel(page, study.replay, "envelope", title, "largest over areas, mHz") as axes:
            at, widest = thinned(hours, _MHZ * envelope.max(axis=1))
            axes.fill_between(at, widest, color=GREY, lw=0, label="envelope")
            axes.plot(*thinned(hours, observed), color=colour_of(name), label="replay")
            axes.set_ylim(bottom=0)


def _draw_causes(metrics: Metrics, page: Page) -> None:
    causes = sorted(metrics.causes, key=lambda cause: -abs(cause.share))[:12][::-1]
    cause_bars(page, "Share of the frequency error", "%", causes, [100 * c.share for c in causes])
    cause_bars(page, "Mismatch", "RMS, p.u.", causes, [c.mismatch_rms_pu for c in causes])
