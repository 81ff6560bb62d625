"""The verdicts that reports open with, in plain words."""

from collections.abc import Iterable
from typing import TypeAlias

from exogrid.evaluate.results._metrics import ReplayMetrics
from exogrid.evaluate.results._scores import Measure, Scoring
from exogrid.evaluate.results._summary import BacktestSummary, Ratios

_GAIN = 0.98  # a ratio to the baseline above this is no gain worth the name
_LEAST_ERROR = 1e-7  # that another can be measured against

# One controller's errors over another's, by each compared measure.
Shares: TypeAlias = dict[Measure, float]


def verdict(metrics: ReplayMetrics) -> list[str]:
    """The headline, then what supports it."""
    scoring, baseline = metrics.scoring, metrics.scoring.baseline
    completed = {name: own for name, own in metrics.controllers.items() if own.outcome.completed}
    errors = {name: [m.shown(own) for m in scoring.compared] for name, own in completed.items()}
    measurable = [name for name in completed if min(errors[name]) > _LEAST_ERROR]
    regulators = scoring.built_in(name for name in metrics.judged if name in completed)
    users = scoring.users(completed)
    alarms = _gate(metrics) + _failures(metrics, metrics.judged)
    lesser = _failures(metrics, (n for n in metrics.controllers if n not in metrics.judged))
    name = scoring.best({n: errors[n] for n in regulators or users or scoring.real(completed)})
    if name is None:
        return alarms + lesser

    def over(one: str, other: str) -> Shares:
        return {m: m.shown(completed[one]) / m.shown(completed[other]) for m in scoring.compared}

    headline = [
        f"Against {other}, {user} has {_changes(over(user, other))}."
        for user in users
        for other in ([baseline, name] if regulators else [baseline])
        if other in measurable
    ]
    support = [
        f"The {name} controller kept the frequency within "
        f"{scoring.peak.shown(completed[name]):.3g} mHz of nominal."
    ]
    if completed == metrics.controllers:
        support = [f"The network stayed stable under every controller. {support[0]}"]
    if scoring.decisive and name in regulators and baseline in measurable:
        headline.append(_worth(scoring, name, over(name, baseline)))
    elif name not in (baseline, *users) and baseline in measurable:
        support.append(f"Its {_of_baseline(scoring, over(name, baseline))}, which uses no model.")
    rival = scoring.best({n: errors[n] for n in scoring.rivals if n in errors})
    if rival in measurable:
        support += _against_rival(scoring, name, rival, {n: over(n, rival) for n in completed})
    if metrics.outlook:
        support += metrics.outlook.sentences(scoring, name)
    if margin := completed[name].sweep.margin_to_failure:
        support.append(
            f"The model could be {margin:.3g} times as wrong before the {name} loop "
            f"{scoring.failure}."
        )
    return alarms + headline + lesser + support + metrics.remarks()


def _gate(metrics: ReplayMetrics) -> list[str]:
    if not (gate := metrics.gate):
        return []
    within = f"within the limit of {gate.max_freq_mhz:g} mHz"
    if gate.passed:
        return [f"Pass: every regulator stayed {within}."]
    return [f"Fail: {' and '.join(gate.failed)} did not stay {within}."]


def _failures(metrics: ReplayMetrics, names: Iterable[str]) -> list[str]:
    return [
        f"The {metrics.scoring.label(name)} controller failed: {end.status} at {end.where} after "
        f"{end.time_s / metrics.scale.seconds_per_hour:.1f} hours of data (t = {end.time_s:.1f} s)."
        for name in names
        if not (end := metrics.controllers[name].outcome).completed
    ]


def backtest_verdict(summary: BacktestSummary, scoring: Scoring) -> list[str]:
    """How the probed controller did, what failed, and how often to refit."""
    name, baseline, controllers = summary.setup.probed, scoring.baseline, summary.controllers
    own, users = controllers[name], scoring.users(controllers)

    def shares(ratios: Ratios) -> Shares:
        return {measure: getattr(ratios, measure.ratio) for measure in scoring.compared}

    sentences = [
        f"Against {baseline} over {_days(found.days)}, {user} has {_changes(shares(found))}."
        for user in users
        if (found := controllers[user].over(baseline))
    ]
    if (found := own.over(baseline)) and name not in (baseline, *users):
        sentences.append(
            _worth(scoring, name, shares(found), f" over {_days(found.days)}")
            if scoring.decisive and scoring.regulators([name])
            else f"Over {_days(found.days)}, the {scoring.label(name)} controller's "
            f"{_of_baseline(scoring, shares(found))}."
        )
    if summary.best_rival:
        over = {n: shares(c.over_best_rival) for n, c in controllers.items() if c.over_best_rival}
        sentences += _against_rival(scoring, name, summary.best_rival, over)
    if peaks := getattr(own, scoring.peak.key):
        mhz = scoring.peak.factor
        sentences.append(
            f"The {scoring.label(name)} controller's peak deviation is {mhz * peaks.p50:.3g} mHz "
            f"on a median day and {mhz * peaks.worst:.3g} mHz on the worst."
        )
    for measure in scoring.promised:
        if (kept := own.outlook.get(measure.outlook)) and (level := summary.setup.outlook_level):
            sentences.append(
                f"The outlook for its {measure.title}, promised for {100 * level:g}% of days, was "
                f"kept on {kept.kept / kept.days:.0%} of {_days(kept.days)}."
            )
    if summary.setup.outlook_level and own.completed and not own.outlook:
        sentences.append("No day has an outlook, since the history before each is too short.")
    sentences += [
        f"The {scoring.label(other)} controller failed on {_days(c.unstable)}."
        for other, c in controllers.items()
        if c.unstable
    ]
    if summary.failed_days:
        sentences.append(f"{_days(len(summary.failed_days))} could not be replayed.")
    if effects := [e for e in summary.ageing if e.observer == summary.setup.observer]:
        lead = scoring.compared[0]
        costly = next((e for e in effects if getattr(e, lead.ratio) > 1.05), None)
        extra = getattr(costly, lead.ratio, 1) - 1
        sentences.append(
            f"A model that is {_days(costly.age_days)} old has {extra:.0%} "
            f"more {lead.title} than a fresh one, so refit sooner than that."
            if costly
            else f"A model up to {_days(effects[-1].age_days)} old, the oldest tried, is within "
            f"5% of a fresh one in {lead.title}."
        )
    return sentences + scoring.caveats(summary.setup.step, controllers)


def _worth(scoring: Scoring, name: str, shares: Shares, span: str = "") -> str:
    """Whether the model helps. It does so only if it gains on every compared measure."""
    idle = [measure.title for measure, share in shares.items() if share > _GAIN]
    if not idle:
        finding = "The model helps"
    elif len(idle) == len(shares):
        finding = "The model does not help"
    else:
        finding = f"The model does not help with {' or '.join(idle)}"
    changes = _changes(shares, spell_out=True)
    return (
        f"{finding}{span}: against {scoring.baseline}, which uses no model, {name} has {changes}."
    )


def _changes(shares: Shares, spell_out: bool = False) -> str:
    def change(measure: Measure, share: float) -> str:
        title = measure.title
        if spell_out and measure.spelt_out:
            title = f"{measure.spelt_out} ({title})"
        if abs(share - 1) < 0.005:
            return f"the same {title}"
        return f"{abs(share - 1):.0%} {'less' if share <= 1 else 'more'} {title}"

    *first, last = map(change, shares, shares.values())
    return f"{', '.join(first)} and {last}" if first else last


def _of_baseline(scoring: Scoring, shares: Shares) -> str:
    (lead, share), *others = shares.items()
    listed = "".join(f" and its {measure.title} {own:.0%}" for measure, own in others)
    return f"{lead.title} is {share:.0%}{listed} of those of {scoring.baseline} control"


def _against_rival(scoring: Scoring, name: str, rival: str, over: dict[str, Shares]) -> list[str]:
    """What the fitted model adds: in the controller `name`, and in the best one that uses it."""
    regulators = {n: over[n].values() for n in scoring.built_in(over)}
    if name not in regulators or sum(n in over for n in scoring.rivals) < 2:
        return []
    if rival == scoring.baseline:
        said = [f"No other rival without a fitted model beats {rival} control."]
        return [] if scoring.decisive else said

    best = scoring.best(regulators) or name
    has = ", and ".join(f"{n} has {_changes(over[n])}" for n in dict.fromkeys([name, best]))
    said = [f"The best rival without a fitted model is {rival}. Against that, {has}."]
    return said if min(regulators[best]) < 1 else [*said, "So the fitted model adds nothing here."]


def _days(count: int) -> str:
    return "1 day" if count == 1 else f"{count} days"
