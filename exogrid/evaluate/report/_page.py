"""What all pages share: the template environment, the panels' layout, and saving.

A page is made of small panels, each its own SVG image, so that they sit side by side on a wide
screen and stay legible in one column on a narrow one.
"""

import base64
import io
import math
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from exogrid._version import __version__
from exogrid.core.aliases import Array
from exogrid.core.cores import shared
from exogrid.core.files import atomic_path, write_text
from exogrid.core.plotting import STYLE, label_clock, mark_synthetic
from exogrid.core.simulation import to_mhz
from exogrid.core.summary import number
from exogrid.evaluate.replay._replay import Replay

RED, GREY = "#b3261e", "#d5d9de"  # of what went wrong, and of an envelope
_NO_DATE = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}, "png": {}}


@dataclass(frozen=True)
class Panel:
    """One figure. In a template, `{{ panels(figures.group) }}` shows those of a group."""

    group: str
    title: str
    figure: Figure
    legend_rows: int

    def render(self, kind: str) -> bytes:
        buffer = io.BytesIO()
        with matplotlib.rc_context(STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            _lay_out(self.figure, self.legend_rows)
            self.figure.savefig(buffer, format=kind, metadata=_NO_DATE[kind])
        return buffer.getvalue()


class Image(NamedTuple):
    """A panel as the page shows it, and as a file if one is wanted."""

    group: str
    title: str
    svg_base64: str
    file: bytes


class Page:
    """A template of `package`'s templates folder, its values and its panels."""

    def __init__(self, template: str, synthetic: bool, package: str = str(__package__)) -> None:
        self.template, self.package, self.synthetic = template, package, synthetic
        self.values: dict[str, Any] = {}
        self._parts: list[Panel | Callable[[Page], None]] = []

    def later(self, draw: Callable[["Page"], None]) -> None:
        """Add panels that are drawn as the page is saved, perhaps on another core."""
        self._parts.append(draw)

    @contextmanager
    def panel(self, group: str, title: str, xlabel: str, ylabel: str) -> Iterator[Axes]:
        """Add a panel to `figures[group]`. Labelled artists get a legend under the axes."""
        with matplotlib.rc_context(STYLE):
            figure = Figure()
            axes = figure.add_subplot(title=title, xlabel=xlabel, ylabel=ylabel)
            yield axes
            for axis in (axes.xaxis, axes.yaxis):
                if axis.get_scale() == "log":  # the default labels are math text, which is off
                    axis.set_major_formatter(lambda value, _: power(value))
                axis.set_minor_locator(NullLocator())
            rows = 0
            if 0 < len(labels := axes.get_legend_handles_labels()[1]) <= 16:
                rows = math.ceil(len(labels) / max(62 // (max(map(len, labels)) + 5), 1))
                figure.legend(loc="lower center", ncols=math.ceil(len(labels) / rows))
            if self.synthetic:
                mark_synthetic(axes)
        self._parts.append(Panel(group, title, figure, rows))

    def html(self, figures: str | None = None, folder: Path = Path()) -> str:
        """With `figures`, each panel is also written into `folder` in that format."""
        groups: dict[str, list[Image]] = {}
        for image in chain(*shared(lambda part: self._images(part, figures), self._parts)):
            (group := groups.setdefault(image.group, [])).append(image)
            if figures:
                slug = re.sub(r"[^a-z0-9]+", "-", image.title.lower()).strip("-")[:60]
                name = f"{image.group}-{len(group)}-{slug}".rstrip("-").replace("_", "-")
                with atomic_path(folder / f"{name}.{figures}") as partial:
                    partial.write_bytes(image.file)
        values = {"figures": groups, "synthetic": self.synthetic, "version": __version__}
        return _templates(self.package).get_template(self.template).render(values | self.values)

    def save(self, path: Path, figures: str | None = None) -> Path:
        write_text(path, self.html(figures, path.parent / "figures"))
        return path

    def _images(self, part: Panel | Callable[["Page"], None], figures: str | None) -> list[Image]:
        if isinstance(part, Panel):
            svg, file = part.render("svg"), part.render(figures) if figures else b""
            return [Image(part.group, part.title, base64.b64encode(svg).decode(), file)]
        part(page := Page(self.template, self.synthetic))
        return [image for one in page._parts for image in self._images(one, figures)]


@cache
def _templates(package: str) -> jinja2.Environment:
    loaders = [jinja2.PackageLoader(name) for name in (package, str(__package__))]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        extensions=["jinja2.ext.do"],
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, percent=percent, mhz=mhz)
    return environment


@cache
def warm_up(*templates: str) -> None:
    """Pay now for the templates and fonts that a first page would wait for."""
    for name in ("base.html", "parts.html", *templates):
        _templates(str(__package__)).get_template(name)
    with (page := Page("", synthetic=False)).panel("", "title", "x", "y") as axes:
        axes.plot([0, 1], label="line")
    page._images(page._parts[0], None)


def _lay_out(figure: Figure, legend_rows: int) -> None:
    """Margins, in inches, from the labels' lengths. A layout engine would draw each panel twice."""
    axes = figure.axes[0]
    low, high = sorted(axes.get_ylim())
    ticks = axes.yaxis.get_majorticklocs()
    labels = axes.yaxis.get_major_formatter().format_ticks(list(ticks))
    longest = max(
        (len(s) for y, s in zip(ticks, labels, strict=True) if low <= y <= high), default=0
    )
    left = min(0.17 + 0.08 * longest + (0.2 if axes.get_ylabel() else 0), 2.4)
    bottom = 0.47 + (0.1 + 0.19 * legend_rows if legend_rows else 0)
    width, height, plot = 4.2, bottom + 2.4, (3.92 - left, 2.12)
    figure.set_size_inches(width, height)
    axes.set_position((left / width, bottom / height, plot[0] / width, plot[1] / height))
    axes.xaxis.set_label_coords(0.5, -0.27 / plot[1])
    axes.yaxis.set_label_coords((0.2 - left) / plot[0], 0.5)


@contextmanager
def hours_panel(page: Page, replay: Replay, group: str, title: str, unit: str) -> Iterator[Axes]:
    """A panel whose x is hours from the replay's start, labelled with dates and clock times."""
    with page.panel(group, title, "", unit) as axes:
        yield axes
        label_clock(axes, replay.model.until, replay.hours)


def cause_bars(
    page: Page, title: str, unit: str, causes: Sequence[Any], values: list[float]
) -> None:
    """A panel with a bar for each series, from the bottom up."""
    names = [f"{cause.region} {cause.quantity}" for cause in causes]
    with page.panel("causes", title, unit, "") as axes:
        axes.barh(np.arange(len(causes)), values, tick_label=names or None)
        axes.grid(axis="y", visible=False)
        axes.xaxis.set_major_locator(MaxNLocator(4))


def power_unit(megawatts: Array) -> tuple[str, float]:
    """The unit that suits these values, and the factor to it."""
    return ("GW", 1e-3) if np.abs(megawatts).max() >= 5000 else ("MW", 1.0)


def power(value: float) -> str:
    """A limit or a tick, to one digit if it is small."""
    if value >= 0.01:
        return f"{value:g}"
    return f"{value:.0e}".replace("e-0", "e-").replace("-", "−")


def percent(fraction: float | None) -> str:
    return "–" if fraction is None else f"{round(100 * fraction)}%".replace("-", "−")


def mhz(omega: float | None) -> str:
    """A frequency in rad/s, shown in mHz."""
    return number(None if omega is None else to_mhz(omega))
