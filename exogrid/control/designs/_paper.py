"""Controllers for a model on the paper's plant."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from exogrid.control.designs._base import Check, PlantDesign
from exogrid.control.designs._options import DesignOptions, paper_controllers
from exogrid.control.designs._paper_checks import (
    feedback_check,
    require_stable,
    residual_check,
    run_checks,
)
from exogrid.control.plants.paper._linear import LinearLoop
from exogrid.control.plants.paper._network import Network
from exogrid.control.plants.paper._plant import Plant
from exogrid.control.regulators._approximate import design_approximate
from exogrid.control.regulators._classical import design_classical
from exogrid.control.regulators._feedback import SUFFIX, with_feedback
from exogrid.control.regulators._feedforward import linearised_gain
from exogrid.control.regulators._internal_model import design_internal_model
from exogrid.control.regulators._regulator import (
    DEFAULT_COMPARISONS,
    ControlLaw,
    ControllerName,
    Regulator,
)
from exogrid.control.regulators._solution import Evidence
from exogrid.control.regulators._tones import Tones
from exogrid.control.regulators._yesterday import Yesterday
from exogrid.core.errors import InputError
from exogrid.core.simulation import Scale
from exogrid.core.summary import Summary, listed
from exogrid.core.times import iso
from exogrid.identify import Exosystem, Model, power_bases, to_per_unit

if TYPE_CHECKING:
    from exogrid.core.plotting import Plot


class Design(PlantDesign):
    """Controllers for the paper's plant, with all that they need and the checks on them.

    `design["classical"]` is one `Regulator`.

    Attributes:
        operating_point: The plant's steady state under the mean injection, by the states' names.
        eigenvalues: Those of the loop under consensus control alone, per second, as real and
            imaginary parts.
        evidence: How exactly each regulator solves its equations.
        laws: The coefficients of the controllers that were asked for.
        comparisons: Those of the controllers that a replay also runs, but does not judge.
    """

    version: Literal[1, 2] = 2
    synthetic: bool = False
    scale: Scale | None = None
    network: Network
    exosystem: Exosystem
    operating_point: dict[str, float]
    eigenvalues: tuple[tuple[float, float], ...]
    checks: tuple[Check, ...]
    evidence: dict[ControllerName, Evidence]
    laws: dict[ControllerName, ControlLaw]
    comparisons: dict[ControllerName, ControlLaw] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        if self.network.names != self.exosystem.areas:
            raise ValueError("the network and the exosystem name different areas")
        n, states = len(self.network.areas), len(self.exosystem.d0)
        for name, law in (self.comparisons | self.laws).items():
            expected: list[tuple[Sequence[Sequence[float]], int, int]] = []
            if law.gain is not None:
                expected.append((law.gain, n, states))
            if part := law.correction:
                terms, tones = len(part.powers), len(Tones(self.exosystem))
                expected += [
                    (part.powers, terms, tones),
                    (part.real, terms, n),
                    (part.imag, terms, n),
                ]
            if loop := law.feedback:
                size = len(loop.a)
                expected += [(loop.a, size, size), (loop.b, size, n), (loop.c, n, size)]
            for matrix, rows, columns in expected:
                if [len(row) for row in matrix] != [columns] * rows:
                    raise ValueError(f"a matrix of the {name} law is not {rows} by {columns}")
        return self

    @cached_property
    def loop(self) -> LinearLoop:
        """The plant, its operating point and its linearisation there."""
        return LinearLoop(Plant(self.network), self.exosystem.mean_injection)

    @property
    def controllers(self) -> dict[str, Regulator]:
        """Each controller that was asked for, by name."""
        return {name: self[name] for name in self.laws}

    def __getitem__(self, name: str) -> Regulator:
        for known, law in (self.comparisons | self.laws).items():
            if known == name:
                return Regulator(name, law, self.loop, self.tones)
        raise InputError(
            f"This design has no {name!r} controller, only {', '.join(self.laws)}. Design it with "
            "`controllers`."
        )

    def findings(self) -> list[str]:
        """What each regulator leaves by design, a line each."""
        return [
            f"√I, {name}: {found.penalty**0.5:.6g} ({found.stopped})"
            for name, found in self.evidence.items()
        ]

    def redesigned(self, model: Model) -> "Design":
        """The same controllers, gains, network and scale, for another `model` of these regions."""
        scale = self.scale.model_dump(exclude={"model_time"}) if self.scale else {}
        options = DesignOptions.of(scale, controllers=list(self.laws))
        other = design_paper(model, self.network.for_regions(model.regions), options)
        laws = {
            name: law.model_copy(update={"frequency_gain": self.laws[name].frequency_gain})
            for name, law in other.laws.items()
        }
        return other.model_copy(update={"laws": laws})

    def plot(self) -> "Plot":
        """Draw the loop's eigenvalues, and each regulator's feedforward over the model's day."""
        start = self.exosystem.d0[None]
        courses = {
            f"Feedforward: {name}": self[name].spectrum(start)
            for name, law in self.laws.items()
            if law.gain is not None
        }
        return self._plot_of("consensus", self.loop.poles, courses, "p.u.")

    def _headline(self) -> tuple[str, bool]:
        areas = listed(self.network.names)
        return f"Design for {areas} on {self.network.name}", self.synthetic

    def _summary(self) -> Summary:
        left = [
            f"With an exact model, {name} leaves an RMS error of {found.penalty**0.5:.3g}, in "
            "frequency (rad/s) and dispatch (p.u.) together."
            for name, found in self.evidence.items()
        ]
        return self._summary_of(list(self.laws), left)


def design_paper(model: Model | Exosystem, network: Network, options: DesignOptions) -> Design:
    """`network` has been matched to the regions. A bare exosystem is in p.u. and seconds."""
    asked = paper_controllers(options.controllers)
    by_default = options.controllers is None and isinstance(model, Model)
    compared = DEFAULT_COMPARISONS if by_default else ()
    fed_back = [name for name in (*asked, *compared) if name.endswith(SUFFIX)]
    names = {name.removesuffix(SUFFIX) for name in (*asked, *compared)}
    if options.feedback_gain is not None and not fed_back:
        raise InputError(
            "`feedback_gain` is for controllers such as approximate+feedback, and there is none. "
            "Add one to `controllers`, or leave the gain out."
        )
    exosystem, scale = _in_per_unit(model, options)
    loop, tones = LinearLoop(Plant(network), exosystem.mean_injection), Tones(exosystem)
    require_stable(loop)

    checks = run_checks(loop, tones)
    laws: dict[str, ControlLaw] = {
        "consensus": ControlLaw(),
        "yesterday": ControlLaw(yesterday=Yesterday()),
    }
    evidence: dict[ControllerName, Evidence] = {}
    if "classical" in names:
        laws["classical"], evidence["classical"] = design_classical(loop, tones)
    if "approximate" in names:
        laws["approximate"], evidence["approximate"] = design_approximate(
            loop, tones, options.tolerance, options.terms
        )
    if "linearised" in names:
        laws["linearised"] = ControlLaw(gain=linearised_gain(loop, tones).tolist())
    if "internal-model" in names:
        laws["internal-model"] = design_internal_model(loop, tones)
    for name in fed_back:
        plain = laws[name.removesuffix(SUFFIX)]
        laws[name] = with_feedback(plain, options.feedback_gain, options.seconds_per_hour)
    checks += [
        feedback_check(Regulator(name, laws[name], loop, tones))
        for name in asked
        if name.endswith((SUFFIX, "internal-model"))
    ]
    checks += [residual_check(name, found.pde_residual) for name, found in evidence.items()]
    return Design(
        synthetic=isinstance(model, Model) and model.synthetic,
        scale=scale,
        network=network,
        exosystem=exosystem,
        operating_point=dict(zip(loop.plant.state_names, loop.state, strict=True)),
        eigenvalues=sorted(((pole.real, pole.imag) for pole in loop.poles), reverse=True),
        checks=checks,
        evidence=evidence,
        laws={name: laws[name] for name in asked},
        comparisons={name: laws[name] for name in compared},
    )


def _in_per_unit(
    model: Model | Exosystem, options: DesignOptions
) -> tuple[Exosystem, Scale | None]:
    if isinstance(model, Exosystem):
        return model, None
    return to_per_unit(model, options.base_mw, options.seconds_per_hour), Scale(
        base_mw=power_bases(model, options.base_mw).tolist(),
        seconds_per_hour=options.seconds_per_hour,
        model_time=iso(model.until),
    )
