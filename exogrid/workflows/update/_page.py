"""The status page: error and parameters over time, the versions, and the log."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from exogrid.core.aliases import PathLike
from exogrid.core.errors import InputError
from exogrid.core.files import write_text
from exogrid.core.times import DAY
from exogrid.workflows.update._config import Config, open_registry
from exogrid.workflows.update.registry._records import Decision
from exogrid.workflows.update.registry._registry import version_folder

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Lines = dict[tuple[str, str], dict[int, float]]  # by region and quantity, then by line of the log

_DASHES = {"load": "-", "wind": "--", "solar": ":"}
_SHOWN_DECISIONS = 200
_MOST_POINTS = 1000
_PROMISED = {
    "freq_outlook_rad_s": ("Frequency deviation", "rad/s"),
    "freq_outlook_mhz": ("Frequency deviation", "mHz"),
    "regulation_outlook_mw": ("Regulation", "MW"),
}
# By title: the group, the axis label, the decision's list, its field, and a factor.
_PANELS = {
    "Recent day-ahead error": ("error", "RMSE, GW", "scores", "recent_mw", 1e-3),
    "Drift": ("error", "recent error ÷ expected", "scores", "drift_ratio", 1.0),
    "Mean of the coming day": ("parameters", "GW", "parameters", "mean_mw", 1e-3),
    "Daily amplitude": ("parameters", "GW", "parameters", "daily_amplitude_mw", 1e-3),
}


def draw_status_page(config: PathLike) -> Path:
    """Draw status.html from the log, as after updates that were told not to.

    Args:
        config: The config file, as `init_config` writes it.

    Returns:
        The page's path.
    """
    settings, registry, _ = open_registry(config)
    with registry.locked():
        if not (log := registry.log()):
            raise InputError(
                f"{registry.root / 'log.jsonl'} is missing or empty, so there is nothing to draw. "
                "Restore it, or wait for the next update."
            )
        write_text(registry.root / "status.html", status_html(log, settings))
    return registry.root / "status.html"


def status_html(log: Sequence[Decision], config: Config) -> str:
    from exogrid.evaluate.report import Page

    last = log[-1]
    page = Page("status.html", last.synthetic, package=str(__package__))
    regions = list(dict.fromkeys(one.region for one in last.parameters))
    for title, (group, unit, part, field, factor) in _PANELS.items():
        lines: Lines = {}
        for k, decision in enumerate(log):
            for one in getattr(decision, part):
                if (value := getattr(one, field)) is not None:
                    lines.setdefault((one.region, one.quantity), {})[k] = factor * value
        with page.panel(group, title, "", unit) as axes:
            limit = config.refit.drift_ratio if field == "drift_ratio" else None
            _plot(axes, log, regions, lines, limit)
    scored = next((decision for decision in reversed(log) if decision.scores), last)
    outlooks = last.outlook.controllers.values() if last.outlook else ()
    page.values = {
        "promised": {key: _PROMISED[key] for own in outlooks for key in own},
        "regions": regions,
        "last": last,
        "scored": scored,
        "threshold": config.refit.drift_ratio,
        "promotions": [decision for decision in reversed(log) if decision.action == "promoted"],
        "decisions": log[::-1][:_SHOWN_DECISIONS],
        "when": lambda time: pd.Timestamp(time).tz_convert("UTC").strftime("%Y-%m-%d %H:%M"),
        "folder": lambda number: version_folder(number).as_posix(),
    }
    return page.html()


def _plot(
    axes: "Axes", log: Sequence[Decision], regions: list[str], lines: Lines, limit: float | None
) -> None:
    """One line a series: a colour for each region and a dash for each quantity."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    from exogrid.core.plotting import thinned

    times = np.array([d.anchored_at.replace(tzinfo=None) for d in log], dtype="datetime64[s]")
    for (region, quantity), line in lines.items():
        points = thinned(times[list(line)], np.array(list(line.values())), _MOST_POINTS)
        colour, marker = f"C{regions.index(region)}", "." if len(line) < 20 else ""
        axes.plot(*points, marker=marker, color=colour, ls=_DASHES[quantity])
    for k, region in enumerate(regions):
        axes.plot([], [], color=f"C{k}", lw=4, label=region)
    for quantity, dash in _DASHES.items():
        axes.plot([], [], color="k", ls=dash, label=quantity)
    axes.xaxis.grid(False)
    changes = times[[decision.current != decision.previous for decision in log]]
    axes.vlines(changes, 0, 1, transform=axes.get_xaxis_transform(), colors="0.6", lw=0.5)
    if limit:
        axes.axhline(limit, color="#b3261e", lw=0.8)
    margin = max((times.max() - times.min()) / 50, DAY.to_timedelta64() / 2)
    axes.set_xlim(times.min() - margin, times.max() + margin)
    ticks = AutoDateLocator(minticks=3, maxticks=8)
    axes.xaxis.set(major_locator=ticks, major_formatter=ConciseDateFormatter(ticks))
    axes.set_ylim(bottom=min(0.0, axes.dataLim.y0))
