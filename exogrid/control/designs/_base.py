"""What the designs of all plants share, and what the later stages may ask of one."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from exogrid.control.plants._areas import Interconnection
from exogrid.control.regulators._tones import Tones
from exogrid.core import defaults
from exogrid.core.aliases import ComplexArray, PathLike
from exogrid.core.files import Record, write_record
from exogrid.core.signals import Spectrum
from exogrid.core.simulation import Scale
from exogrid.core.summary import Summarised, Summary
from exogrid.identify import Exosystem, Model

if TYPE_CHECKING:
    from exogrid.core.plotting import Plot

# The paper's conditions in plain words, by their stored names.
_CONDITIONS = {
    "Assumption 1": "The network must be able to carry the mean load at least cost.",
    "Assumption 2": "The lines' angles and the voltages must be stable at the operating point.",
    "Assumption 3": "The model's load, wind and solar must neither grow nor die away.",
    "relative degree": "An input must reach the frequency through two lags: turbine and rotor.",
    "closed-loop eigenvalues": "The loop must be stable: each mode needs a negative real part.",
    "zeros of u → ω": "The plant must not block its inputs at a frequency of the model.",
    "Proposition 2": "The paper's own test that a regulator exists: with the frequency held at "
    "nominal, every other motion must grow or decay.",
    "PDE residual": "The regulator must solve the equations that define it.",
}


class Check(Record):
    """One condition that a design was tested for.

    Attributes:
        name: What was tested.
        passed: Whether the condition holds.
        required: Whether the regulators depend on it.
        value: The number that decides it.
        detail: What that number is, in words.
    """

    name: str
    passed: bool
    required: bool = True
    value: float
    detail: str

    @property
    def explanation(self) -> str:
        """`detail`, after the condition in plain words where `name` is a term of the paper."""
        condition = _CONDITIONS.get(self.name.partition(",")[0])  # a controller's name may follow
        return f"{condition} {self.detail}" if condition else self.detail


class PlantDesign(Summarised, Record):
    """A plant with its controllers.

    Attributes:
        format: Marks the kind of file.
        version: The version of the file's format.
        synthetic: Whether any of the data was generated.
        scale: How MW and hours became the plant's units and seconds, and the time of the model's
            state. None if a bare exosystem was given.
        network: The plant as it is simulated.
        exosystem: The model, in seconds, and in p.u. on the paper's plant or MW on a physical grid.
        checks: The conditions that were tested.
    """

    format: Literal["exogrid-regulators"] = "exogrid-regulators"
    if TYPE_CHECKING:  # each design declares these, at their place in its stored file
        synthetic: bool
        scale: Scale | None
        network: Interconnection
        exosystem: Exosystem
        checks: tuple[Check, ...]

    @property
    @abstractmethod
    def controllers(self) -> Mapping[str, Any]:
        """Each controller by name, with the interface that this plant's replay asks for."""

    @abstractmethod
    def redesigned(self, model: Model) -> "PlantDesign":
        """The same controllers on the same plant, for another `model` of these regions."""

    @cached_property
    def tones(self) -> Tones:
        """The exosystem's oscillations, of which each feedforward is a function."""
        return Tones(self.exosystem)

    @property
    def passed(self) -> bool:
        """Whether every check that the regulators depend on passed."""
        return all(check.passed for check in self.checks if check.required)

    def save(self, path: PathLike) -> None:
        """Write regulators.json to `path`, atomically."""
        write_record(path, self)

    def _summary_of(self, names: Sequence[str], findings: Sequence[str]) -> Summary:
        failed = "; ".join(one.name for one in self.checks if one.required and not one.passed)
        state = f"These checks fail: {failed}." if failed else "All required checks hold."
        rows = [("check", "result", "detail")]
        for check in self.checks:
            result = "holds" if check.passed else "FAILS" if check.required else "fails, not needed"
            rows.append((check.name, result, check.explanation))
        sentences = [f"Controllers: {', '.join(names)}. {state}", *findings]
        return Summary(sentences, rows, text_columns=3)

    def _plot_of(
        self, under: str, poles: ComplexArray, courses: Mapping[str, Spectrum], unit: str
    ) -> "Plot":
        """The loop's poles `under` some feedback, then a panel of all areas for each course."""
        from exogrid.core.plotting import PALETTE, Plot, label_clock

        plot, scale, areas = Plot(self.synthetic), self.scale, self.exosystem.areas
        title = f"Eigenvalues under {under}"
        with plot.panel(title, "real part, 1/s", "imaginary part, rad/s") as axes:
            axes.plot(poles.real, poles.imag, "kx", ms=4)
            axes.axvline(0, color="k", lw=0.6)
            axes.set_xscale("symlog", linthresh=0.01)  # or slow ones would seem to lie on the axis
            axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
            axes.margins(x=0.05)
        hour_s = scale.seconds_per_hour if scale else defaults.SECONDS_PER_HOUR
        t = np.linspace(0, defaults.HOURS * hour_s, 481)
        for title, course in courses.items():
            with plot.panel(title, "s", unit) as axes:
                lines = axes.plot(t / hour_s if scale else t, course.at(t)[0])
                if len(areas) <= len(PALETTE):  # or colours would not tell them apart
                    for line, area in zip(lines, areas, strict=True):
                        line.set_label(f" {area}")  # a label that starts with _ would be left out
                if scale:
                    label_clock(axes, scale.model_time, defaults.HOURS)
        return plot.arranged()
