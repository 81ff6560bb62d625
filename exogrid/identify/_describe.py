"""A model as text: its equations, Γ, S and the quality of its fit."""

import math
from collections.abc import Iterator, Sequence

from exogrid.core.summary import aligned
from exogrid.core.times import iso, step_text
from exogrid.identify._export import state_names
from exogrid.identify._model import Model
from exogrid.identify.exosystem._exosystem import SIGNS, Block
from exogrid.identify.families._records import Estimate, SeriesFit

_MOST_MASKED = 10
_DIAGONAL = {"constant": "0", "sinusoid": "R({:.5g})", "wind": "W({:.5g})"}


def describe(model: Model, *, full: bool = False) -> str:
    """Write out a model's equations, Γ, S and the quality of its fit.

    Args:
        model: A fitted model.
        full: Add every state, every parameter's interval and every masked value.

    Returns:
        The text that `exogrid show` prints.
    """
    lines = [*_heading(model), "", *summarise(model).splitlines()]
    for series in model.series:
        lines += ["", *_series(model, series, full)]
    if full:
        rows = zip(state_names(model.exosystem), model.exosystem.d0, strict=True)
        table = [(str(k), name, f"{value:.10g}") for k, (name, value) in enumerate(rows, 1)]
        lines += ["", *aligned([("d", "state", "d0"), *table], text_columns=2)]
    if model.masked:
        lines += ["", f"Masked values: {len(model.masked)}"]
        shown = model.masked if full else model.masked[:_MOST_MASKED]
        lines += [
            f"  {iso(m.time)} {m.region} {m.quantity} {m.value_mw:g} MW: {m.reason}" for m in shown
        ]
        if len(shown) < len(model.masked):
            lines.append("  ... --full lists them all")
    return "\n".join(lines)


def summarise(model: Model) -> str:
    """One line a series: its family, its size and its validation score."""
    rows = [("region", "series", "family", "hours", "blocks", "24 h RMSE, MW", "yesterday, MW")]
    for one in model.series:
        scores = one.validation_rmse_mw, one.validation.yesterday_rmse_mw
        counts = str(one.observed_hours), str(len(model.blocks_of(one)))
        own, naive = ("-" if score is None else _mw(score) for score in scores)
        rows.append((one.region, one.quantity, one.family, *counts, own, naive))
    return "\n".join(aligned(rows, text_columns=3))


def what_was_used(model: Model) -> str:
    """History, operators' forecasts and calendars, in one line."""
    corrections = [one.correction for one in model.series if one.correction]
    histories = [one.history for one in corrections if one.history]
    forecasts = [one.forecast for one in corrections if one.forecast]
    places = [place for one in model.series if (place := one.filter.calendar.local)]
    countries = ", ".join(dict.fromkeys(one.country for one in places if one.country))
    parts = []
    if histories:
        kept, days = sum(one.kept for one in histories), max(one.days for one in histories)
        parts.append(f"{days} days of history for {kept} of {len(histories)} series")
    if forecasts:
        kept = sum(one.weight > 0 for one in forecasts)
        parts.append(f"operators' forecasts for {kept} of {len(forecasts)} series")
    if parts and model.until > model.fitted_until and not any(c.path_mw for c in corrections):
        parts[-1] += " (expired)"
    if countries:
        parts.append(f"holidays of {countries}")
    if any(one.zone for one in places):
        parts.append("clock changes")
    return "; ".join(parts) or "no history, operators' forecasts or holidays"


def _heading(model: Model) -> Iterator[str]:
    label = "SYNTHETIC DATA. " if model.synthetic else ""
    system, check = model.exosystem, model.stability
    size = f"{len(system.d0)} states in {len(system.blocks)} blocks"
    yield f"{label}Exosystem of {', '.join(model.regions)}: {size}"
    sources = ", ".join(model.sources[:6]) + (", ..." if len(model.sources) > 6 else "")
    window = f"{model.window_hours} h up to {iso(model.fitted_until)}"
    origin = f", from {sources}" if sources else ""
    yield f"Fitted on {window} at a step of {step_text(model.step)}{origin}"
    yield f"Beyond the window: {what_was_used(model)}"
    yield f"d' = S(d), Pd = Γd = wind + solar − load, in MW. t is hours since {iso(model.until)}."
    yield "S is block diagonal: 0 for a constant, R(ν) = [0 −ν; ν 0] for a sinusoid of ν rad/h"
    if not system.is_linear:
        yield "  and W(κ) for the wind oscillator y1' = κ y2 ln y2, y2' = −κ y1 ln y1"
    evidence = f"largest abs(Re λ) {check.largest_real_part:.1g}"
    evidence += ", diagonalisable" if check.semisimple else ", not diagonalisable"
    if check.largest_wind_energy is not None:
        evidence += f", wind energy {check.largest_wind_energy:.4f} of at most 0.25"
    yield f"Assumption 3 {'holds' if check.holds else 'FAILS'}: {evidence}"


def _series(model: Model, series: SeriesFit, full: bool) -> Iterator[str]:
    blocks, sign = model.blocks_of(series), SIGNS[series.quantity]
    yield f"{series.region} {series.quantity} ({series.family})"
    terms = [_term(block) for block in blocks if block.kind != "sinusoid" or any(block.state)]
    yield from _wrap("P(t) =", terms)
    *entries, last = (_DIAGONAL[block.kind].format(block.rate) for block in blocks)
    yield from _wrap("S = diag(", [*(f"{entry}," for entry in entries), f"{last})"])
    *gains, last = (f"{sign * b.gain:.6g}" + " 0" * (len(b.state) - 1) for b in blocks)
    yield from _wrap("Γ = [", [*gains, f"{last}]"])
    if scores := series.validation.rmse_mw:
        listed = ", ".join(f"{family} {_mw(score)}" for family, score in scores.items())
        yield f"  Validation RMSE from {series.validation.origins} origins, MW: {listed}"
    yield from _knowledge(series)
    if seen := series.diagnostics:
        yield (
            f"  One-step errors: RMSE {_mw(seen.rmse_mw)} MW, autocorrelation "
            f"{seen.autocorrelation_1h:.2f} (1 h) and {seen.autocorrelation_24h:.2f} (24 h), "
            f"Ljung-Box p {seen.ljung_box_p:.2g}"
        )
    if paper := series.paper_form:
        z = f"({paper.z0_mw:.6g}, {paper.z1_mw:.6g}, {paper.z2_mw:.6g})"
        yield f"  Paper's form: κ = {paper.kappa_per_h:.6g}/h, h = {paper.h:.6g}, s = 0, z = {z} MW"
        yield from _wrap("Note:", paper.note.split())
    if ou := series.log_ou:
        yield from _wrap("Log Ornstein-Uhlenbeck:", _intervals([ou.kappa_per_h, ou.h, ou.s]))
    if full or series.family != "daily":
        yield from _wrap("90% intervals:", _intervals(series.estimates))


def _knowledge(series: SeriesFit) -> Iterator[str]:
    if local := series.filter.calendar.local:
        yield f"  Holidays: {local.country or 'none'}. Clock: {local.zone or 'not known'}"
    if series.correction and (past := series.correction.history):
        others = f" and {len(past.neighbours)} other regions" if past.neighbours else ""
        verdict = "kept" if past.kept else "not kept"
        score = f"validation RMSE × {past.error_ratio:.2f}"
        yield f"  History: {past.days} days{others}, {score}, {verdict}"
    if series.correction and (told := series.correction.forecast):
        if told.error_ratio is None or told.bias_mw is None:
            yield "  Operator's forecast: not used, as it has too few credible days to be judged by"
        else:
            yield (
                f"  Operator's forecast: bias {_mw(told.bias_mw)} MW, validation RMSE × "
                f"{told.error_ratio:.2f}, weight {told.weight:.2f} on {told.hours} of 24 hours"
            )


def _term(block: Block) -> str:
    if block.kind == "constant":
        return _mw(block.gain * block.state[0])
    if block.kind == "wind":
        y1, y2 = block.state
        return f"+ {_mw(block.gain)} y1(t) [y(0) = ({y1:.5g}, {y2:.5g})]"
    amplitude, phase = block.gain * math.hypot(*block.state), math.atan2(*block.state[::-1])
    angle = f"2πt/{2 * math.pi / block.rate:.5g} {'−' if phase < 0 else '+'} {abs(phase):.3f}"
    return f"+ {_mw(amplitude)} cos({angle})"


def _intervals(estimates: Sequence[Estimate]) -> list[str]:
    return [
        f"{e.name} = {e.value:.5g} [{e.lower:.5g}, {e.upper:.5g}]"
        + ("" if e.unit == "1" else f" {e.unit}")
        + ("" if e is estimates[-1] else ";")
        for e in estimates
    ]


def _mw(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _wrap(label: str, pieces: Sequence[str]) -> Iterator[str]:
    """Lines of at most 100 columns that break only between pieces."""
    line = f"  {label}"
    for piece in pieces:
        if len(line) + len(piece) >= 100:
            yield line
            line = "   "
        line += piece if line.endswith(("(", "[")) else f" {piece}"
    yield line
