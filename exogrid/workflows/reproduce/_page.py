"""The page of the paper's experiments. Groups named fig2 to fig13 answer to its figures."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from exogrid.control import paper_network
from exogrid.core.aliases import Array
from exogrid.core.plotting import CONTROLLER_COLOURS, PALETTE, thinned
from exogrid.evaluate import Trajectory
from exogrid.evaluate.report import Page, power
from exogrid.workflows.reproduce import _claims, _printed
from exogrid.workflows.reproduce._exosystems import AREAS, WIND_REST
from exogrid.workflows.reproduce._lab import REGULATORS, Lab, error_norm
from exogrid.workflows.reproduce._real_day import RealRuns
from exogrid.workflows.reproduce._records import Reproduction
from exogrid.workflows.reproduce._scenarios import FAR_FREQUENCIES, PAPER_TOLERANCE

_VIEWS = {
    "omega": ("Frequency", "ω, rad/s"),
    "dispatch_error": ("Power error", "Pe, p.u."),
    "voltage": ("Voltage", "V, p.u."),
}
_TIME = "t, s"
_SHOWN_S = 100.0  # of a longer run. The logarithmic panels show all of it.
_STRETCHES = 33  # of about one load period each
_AREA_LABELS = [f"area {area}" for area in AREAS]


def reproduction_page(result: Reproduction, lab: Lab, real: RealRuns | None) -> Page:
    page, runs = Page("reproduce.html", synthetic=False, package=str(__package__)), lab.trajectories
    _draw_network(page)
    _draw_views(page, ("fig2", "fig3", "fig4"), runs["standard"])
    _draw_runs(page, "fig5", runs["far"], list(runs["far"]))
    _draw_runs(page, "fig6", runs["standard"], ("internal-model", "linearised", "consensus"))
    _draw_decay(page, "decay", "Linear exosystem", runs["linear"])
    _draw_decay(page, "decay", "Nonlinear exosystem", runs["standard"])
    _draw_floor(page, result, lab)
    for name in ("literal-swing", "unit-gain"):
        _draw_decay(page, "literal", result.experiments[name].title, runs[name])
    _draw_views(page, ("fig7", "fig8", "fig9"), runs["noise"])
    _draw_printed(page)
    _draw_views(page, ("printed-day",) * 3, runs["printed-day"])
    if real:
        _draw_real_injections(page, real)
        regions = real.record.regions
        _draw_views(page, ("fig11", "fig12", "fig13"), runs["real-printed"], regions)
        _draw_views(page, ("fitted-day",) * 3, runs["real-observer"], regions)
    page.values = {
        "r": result,
        "account": real.account if real else (),
        "limit": power,
        "zero": _claims.ZERO,
        "printed": _printed,
        "far": FAR_FREQUENCIES,
        "wind_rest": WIND_REST,
    }
    return page


def _draw_views(
    page: Page,
    groups: Sequence[str],
    runs: dict[str, Trajectory],
    labels: Sequence[str] = _AREA_LABELS,
) -> None:
    """Frequency, power error and voltage under both regulators, as in each of the scenarios."""
    for name in REGULATORS:
        for group, view in zip(groups, _VIEWS, strict=True):
            _draw_runs(page, group, runs, [name], view, labels)


def _draw_runs(
    page: Page,
    group: str,
    runs: dict[str, Trajectory],
    controllers: Sequence[str],
    view: str = "omega",
    labels: Sequence[str] = _AREA_LABELS,
) -> None:
    title, unit = _VIEWS[view]
    for name in (name for name in controllers if name in runs):
        run, shown = runs[name], runs[name].t <= _SHOWN_S
        with page.panel(group, f"{title}: {name}", _TIME, unit) as axes:
            for label, column in zip(labels, getattr(run, view)[shown].T, strict=True):
                axes.plot(*thinned(run.t[shown], column, 400), label=label, lw=0.9)
            if not run.outcome.completed and run.outcome.time_s <= _SHOWN_S:
                axes.axvline(run.outcome.time_s, color="#b3261e", ls="--", label=run.outcome.status)


def _draw_decay(page: Page, group: str, title: str, runs: dict[str, Trajectory]) -> None:
    with page.panel(group, title, _TIME, "peak |ω|, rad/s") as axes:
        for name, run in runs.items():
            t, peaks = _peaks(run.t, np.abs(run.omega).max(axis=1))
            # On a linear exosystem the linearised design is the classical one, and would hide it.
            dashes = "--" if name == "linearised" else "-"
            colour = CONTROLLER_COLOURS[name]
            axes.semilogy(t, peaks, color=colour, ls=dashes, label=name)
            if not run.outcome.completed:
                axes.plot(t[-1], peaks[-1], "x", color=colour, label=run.outcome.status)
        axes.axhline(_claims.ZERO, color="k", ls=":", lw=0.9, label="1e−6")
        axes.set_ylim(1e-14, 10)


def _peaks(t: Array, values: Array) -> tuple[Array, Array]:
    """The largest value in each stretch, at the stretch's start."""
    starts = np.unique(np.linspace(0, len(t), _STRETCHES, endpoint=False).astype(int))
    return t[starts], np.maximum.reduceat(values, starts)


def _draw_floor(page: Page, result: Reproduction, lab: Lab) -> None:
    def finish(axes: Axes) -> None:
        axes.axhline(PAPER_TOLERANCE, color="k", ls=":", lw=0.9, label="tolerance, 1e−7")
        axes.margins(x=0.05)

    cases = {"standard": PALETTE[0], "proportional": PALETTE[2], "constant": PALETTE[1]}
    with page.panel("floor", "I by iteration", "iteration", "I") as axes:
        longest, lowest = 1, 1e-12
        for name in ("standard", "proportional"):
            experiment = result.experiments[name]
            unaided, found = experiment.runs["consensus"], experiment.runs["approximate"].evidence
            if found and unaided.measures and unaided.measures.error_final_rms:
                history = [unaided.measures.error_final_rms**2, *found.penalty_history]
                values, colour = np.maximum(history, lowest), cases[name]
                axes.semilogy(values, "o-", ms=4, color=colour, label=experiment.title)
                if found.penalty < lowest:
                    text = f"  I = {power(found.penalty)}, off the scale"
                    axes.annotate(text, (len(history) - 1, lowest), va="center")
                longest = max(longest, len(history))
        axes.set_xticks(range(longest), ["v = 0", *map(str, range(longest - 1))])
        finish(axes)
    with page.panel("floor", "The floor of I", "load variation, × Scenario 1's", "least I") as axes:
        amplitudes = [point.amplitude for point in result.floor]
        axes.loglog(amplitudes, [point.evidence.penalty for point in result.floor], "o-", ms=4)
        finish(axes)
    with page.panel("floor", "Error under the approximate regulator", _TIME, "peak ‖e‖") as axes:
        for name, colour in cases.items():
            if run := lab.trajectories[name].get("approximate"):
                label = result.experiments[name].title
                axes.semilogy(*_peaks(run.t, error_norm(run)), color=colour, label=label)
        axes.plot(
            list(_claims.ERROR_FROM),
            list(_claims.ERROR_FROM.values()),
            "kv",
            ms=5,
            label="the paper",
        )


def _draw_printed(page: Page) -> None:
    for title, end in (("Printed exosystems: the day", _printed.DAY_S), ("Beyond the day", 1600)):
        t = np.linspace(0, end, 800)
        with page.panel("printed", title, _TIME, "p.u.") as axes:
            axes.plot(t, _printed.printed_series("load", t), label=[f"load {a}" for a in AREAS])
            axes.plot(t, _printed.printed_series("wind", t)[:, 0], "k--", label="renewables")


def _draw_real_injections(page: Page, real: RealRuns) -> None:
    replay, t = real.replay, np.linspace(0, real.load.duration, 200)
    printed, unaided = _printed.printed_series("load", t), replay.unaided(replay.t)
    for area, region in enumerate(real.record.regions):
        with page.panel("fig10", f"{region}: load", _TIME, "p.u.") as axes:
            axes.plot(t, real.load(t)[:, area], "k", label="real")
            axes.plot(t, printed[:, area], label="printed")
        with page.panel("fitted", f"{region}: load less renewables", _TIME, "−Pd, p.u.") as axes:
            axes.plot(replay.t, -replay.real(replay.t)[:, area], "k", label="real")
            axes.plot(replay.t, -unaided[:, area], label="fitted before the day")
            axes.plot(replay.t, -replay.modelled(replay.t)[:, area], label="observer")


def _draw_network(page: Page) -> None:
    network = paper_network()
    place = dict(zip(network.names, np.array([(-1.6, 0), (0, 1), (1.6, 0), (0, -1)]), strict=True))
    with page.panel("fig1", "The four-area network", "", "") as axes:
        for k, line in enumerate(network.lines):
            ends = np.array([place[end] for end in line.between])
            axes.plot(*ends.T, "k", label=None if k else "line, with Bij")
            x, y = 1.3 * ends.mean(axis=0)
            axes.text(x, y, f"{line.susceptance:g}", ha="center", va="center")
        for k, link in enumerate(network.links):
            ends = 0.86 * np.array([place[end] for end in link.between])
            axes.plot(*ends.T, "--", color=PALETTE[0], label=None if k else "communication")
        for name, (x, y) in place.items():
            circle = {"boxstyle": "circle,pad=0.9", "fc": "#f3f4f6"}
            axes.text(x, y, name, ha="center", va="center", bbox=circle)
        axes.set(xlim=(-2, 2), ylim=(-1.35, 1.35))
        axes.set_axis_off()
