"""How a plant's runs are judged, described as data so that no later step asks for the plant."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from pydantic import ConfigDict

from exogrid.core.files import Record
from exogrid.core.simulation import Outcome


class Scores(Record):
    """Each plant adds its measures. A run that stopped is scored up to its last sample."""

    outcome: Outcome

    def by_area(self, key: str) -> dict[str, float]:
        """Each area's own value of a measure, where the plant keeps one."""
        return {}


class Measure(NamedTuple):
    """One score, or one signal of a run, and how to show it."""

    key: str  # in records and files
    title: str
    unit: str  # as shown
    definition: str = ""
    factor: float = 1.0  # from the stored unit to the shown one
    ratio: str = ""  # the key of its ratio to another controller's, if it is compared
    outlook: str = ""  # the key of the value that it should stay under, if that is given
    spelt_out: str = ""  # what a title that is an abbreviation stands for

    @property
    def heading(self) -> str:
        return self.title[0].upper() + self.title[1:]

    def shown(self, record: object) -> float:
        return self.factor * getattr(record, self.key)


class Scoring(NamedTuple):
    """All that sweeps, backtests, verdicts and reports know of a plant."""

    measures: tuple[Measure, ...]  # fields of its Scores. The first leads the verdicts.
    peak: Measure  # the largest frequency deviation, shown in mHz, which the gate judges
    signals: tuple[Measure, ...]  # attributes of its runs, as (samples, areas), which are plotted
    controllers: dict[str, str]  # what each is, in a sentence
    baseline: str  # the controller that the others are compared with
    featured: str  # the regulator whose worst days and ageing a backtest shows
    failure: str  # how a run can fail, to follow "before that loop"
    rivals: tuple[str, ...] = ()  # controllers that use no fitted model, like the baseline
    oracles: tuple[str, ...] = ()  # controllers that are told the future
    decisive: bool = False  # the baseline is what operators do, so it decides whether a model helps
    averaged: tuple[str, ...] = ()  # how the further columns begin whose means a backtest gives

    def label(self, controller: str) -> str:
        """Its name as it is shown."""
        return f"{controller} (oracle)" if controller in self.oracles else controller

    def charted(self, controllers: Iterable[str]) -> list[str]:
        """Those that share a chart. A decisive baseline's weaker rivals would flatten it."""
        names = list(controllers)
        if not self.decisive or self.baseline not in names:
            return names
        return [name for name in names if name == self.baseline or name not in self.rivals]

    def caveats(self, step: str, controllers: Iterable[str]) -> list[str]:
        """What weakens a decisive comparison."""
        names = list(controllers)
        if not self.decisive or not self.regulators(names):
            return []
        if self.baseline not in names:
            return [f"To learn whether the model helps, add {self.baseline} to the controllers."]
        weak = (
            f"On this data, {self.baseline} acts once an hour, which makes it a weak rival: real "
            "operators dispatch every 5 to 15 minutes. Finer data gives a fair test."
        )
        return [weak] if step == "1h" else []

    def regulators(self, names: Iterable[str]) -> list[str]:
        """Those of the controllers that depend on the fitted model."""
        return [n for n in names if n not in (self.baseline, *self.rivals, *self.oracles)]

    def real(self, names: Iterable[str]) -> list[str]:
        """Those of the controllers that could be built, as no oracle can."""
        return [name for name in names if name not in self.oracles]

    def foremost(self, names: Sequence[str]) -> list[str]:
        """The regulators. Failing those, the rivals, and failing those, the oracles."""
        return self.regulators(names) or self.real(names) or list(names)

    def built_in(self, names: Iterable[str]) -> list[str]:
        """The regulators that no user wrote, which alone can speak for the model."""
        return [name for name in self.regulators(names) if not self.users([name])]

    def users(self, names: Iterable[str]) -> list[str]:
        """Those of the controllers that a user wrote. They are slow, and may ignore the model."""
        return [name for name in names if self.decisive and name not in self.controllers]

    def within(self, scores: Scores, limit_mhz: float) -> bool:
        """Whether a run reached its end, and kept the frequency within the limit."""
        return scores.outcome.completed and self.peak.shown(scores) <= limit_mhz

    def best(self, errors: Mapping[str, Iterable[float]]) -> str | None:
        """The controller whose compared measures have the smallest product.

        One that has nothing of some measure does not attempt that job, and comes last. The
        featured one wins a near tie, so that a verdict does not change its subject by chance.
        """

        def size(name: str) -> float:
            return (math.prod(errors[name]) or math.inf) * (0.97 if name == self.featured else 1)

        return min(errors, key=size, default=None)

    @property
    def headings(self) -> list[str]:
        """Of a table's columns for the summarised measures."""
        return [f"{measure.title}, {measure.unit}" for measure in self.summarised]

    @property
    def definitions(self) -> str:
        return " ".join(f"{one.heading} is {one.definition}." for one in self.summarised)

    @property
    def promised(self) -> tuple[Measure, ...]:
        """The measures that get an outlook."""
        return tuple(measure for measure in self.measures if measure.outlook)

    @property
    def compared(self) -> tuple[Measure, ...]:
        return tuple(measure for measure in self.measures if measure.ratio)

    @property
    def summarised(self) -> tuple[Measure, ...]:
        """The measures that are followed over sweeps, draws and days."""
        return tuple(one for one in self.measures if one.ratio or one.outlook or one == self.peak)


class ByMeasure(Record):
    """A record with one further key for each of its plant's measures."""

    model_config = ConfigDict(extra="allow")
