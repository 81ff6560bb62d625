"""A replay on the paper's plant, in p.u. and simulated seconds."""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from exogrid.control import Controller, Design, Network, Plant, Regulator, Yesterday, equilibrium
from exogrid.core.aliases import Array
from exogrid.core.errors import InputError
from exogrid.core.signals import Signal, Spectrum
from exogrid.evaluate.replay._replay import Draw, Replay, Run, between
from exogrid.evaluate.replay.paper._scores import SCORING, score
from exogrid.evaluate.replay.paper._simulate import Trajectory, run_loop
from exogrid.evaluate.results._metrics import MonteCarlo
from exogrid.identify import SIGNS

_SAMPLES_PER_HOUR = 50
_SAMPLES_PER_STEP = 4
_NOISE_SAMPLE_S = 0.08
_UNCERTAIN = ("inertia", "damping", "voltage_time", "turbine_time", "droop")


class PaperReplay(Replay):
    """Each run starts at the equilibrium for its injection at t = 0."""

    scoring = SCORING
    design: Design
    controllers: dict[str, Controller]
    score = staticmethod(score)

    def default_controllers(self) -> dict[str, Controller]:
        """Without data of the day before, the comparisons that need it are left out."""
        compared: dict[str, Controller] = {
            name: self.design[name]
            for name, law in self.design.comparisons.items()
            if self.truth.has_yesterday or not law.yesterday
        }
        return {**self.design.controllers, **compared}

    @property
    def samples_per_hour(self) -> int:
        """The same whole number in each step."""
        steps = len(self.states) // self.hours
        return steps * max(math.ceil(_SAMPLES_PER_HOUR / steps), _SAMPLES_PER_STEP)

    @cached_property
    def t(self) -> Array:
        return sample_times(self.hours, self.hour_s, self.samples_per_hour)

    @cached_property
    def start(self) -> Array:
        return equilibrium(self.design.loop.plant, self.real(0.0)[0])

    def spectra(self) -> list[Spectrum]:
        return super().spectra() + list(self._spectra.values())

    @cached_property
    def v(self) -> dict[str, Signal]:
        """Each controller's feedforward."""
        followers = self._followers
        if followers and not self.truth.has_yesterday:
            raise InputError(
                f"The {next(iter(followers))} controller needs data of the day before the replay. "
                "Add that day, or leave it out of `controllers`."
            )
        curves = {law: self._yesterdays_curve(law) for law in set(followers.values())}
        from_model = {name: self.signal(spectrum) for name, spectrum in self._spectra.items()}
        return from_model | {name: curves[law] for name, law in followers.items()}

    @cached_property
    def unaided_v(self) -> dict[str, Signal]:
        spectra = {n: self.controllers[n].spectrum(self.unaided_states) for n in self._spectra}
        return self.v | {name: self.signal(spectrum) for name, spectrum in spectra.items()}

    def run(self, controller: str, mismatch: float = 1.0) -> Trajectory:
        """The observer is linear in the model's error, so v is interpolated like the injection."""
        injection, v = self.real, self.v[controller]
        if mismatch != 1:
            injection = between(self.unaided, injection, mismatch)
            v = between(self.unaided_v[controller], v, mismatch)
        if mismatch not in self._starts:
            self._starts[mismatch] = equilibrium(self.design.loop.plant, injection(0.0)[0])
        start = self._starts[mismatch]
        return run_loop(self.controllers[controller], injection, v, self.t, start=start)

    def draws(self, settings: MonteCarlo) -> Iterator[Draw]:
        """Resampled mismatch, wrong parameters and noise on Pc, under the nominal design."""
        t, n, draws = self.t, len(self.model.regions), settings.draws
        if draws is None:
            draws = int(np.clip(5e5 / (n * max(len(t), t[-1] / 0.5)), 10, 100))
        random = np.random.default_rng(settings.seed)
        # Noise is held between samples. This keeps its spectral density whatever their spacing.
        noise_size = settings.noise_pu * np.sqrt(_NOISE_SAMPLE_S / np.diff(t))[:, None]
        for _ in range(draws):
            real = self.resampled_injection(random, settings.block_hours)
            plant = Plant(perturbed_network(self.design.network, random, settings.parameter_error))
            noise = noise_size * random.normal(size=(len(t) - 1, n))
            yield partial(self._draw, plant, real, noise)

    def _draw(self, plant: Plant, real: Signal, noise: Array) -> dict[str, Run]:
        try:
            start = equilibrium(plant, real(0.0)[0])
        except InputError:
            return {}
        run = partial(run_loop, t=self.t, plant=plant, start=start, noise=noise, tolerance=1e-6)
        return {name: run(self.controllers[name], real, self.v[name]) for name in self.asked}

    def columns(self, run: Trajectory) -> dict[str, Array]:
        return {
            "freq_rad_s": run.omega,
            "voltage_pu": run.voltage,
            "generation_pu": run.generation,
            "injection_pu": run.injection,
            "model_injection_pu": self.modelled(run.t),
        }

    @cached_property
    def _starts(self) -> dict[float, Array]:
        """By the size of the mismatch, since all controllers are swept through the same sizes."""
        return {1.0: self.start}

    @cached_property
    def _spectra(self) -> dict[str, Spectrum]:
        from_model = (name for name in self.controllers if name not in self._followers)
        return {name: self.controllers[name].spectrum(self.states) for name in from_model}

    @cached_property
    def _followers(self) -> dict[str, Yesterday]:
        """The controllers that follow yesterday's curve, and not the model."""
        regulators = {n: one for n, one in self.controllers.items() if isinstance(one, Regulator)}
        return {name: one.law.yesterday for name, one in regulators.items() if one.law.yesterday}

    def _yesterdays_curve(self, law: Yesterday) -> Signal:
        injection = self.truth.with_earlier @ list(SIGNS.values()) / self.scale.base_mw
        timing = len(self.states), self.step_s, self.hour_s
        return self.signal(law.spectrum(self.design.loop, injection, *timing))


def sample_times(hours: int, hour_s: float, per_hour: int = _SAMPLES_PER_HOUR) -> Array:
    """At least `per_hour` samples an hour, and one every 0.1 s for the first 20 s of each hour.

    When hours are long, the swings that the observer's jumps set off would fall between even
    samples. Steps grow as those die out.
    """
    even, within = hour_s / per_hour, [0.0]
    while within[-1] < hour_s * (1 - 1e-9):
        within.append(within[-1] + min(even, 0.1 + 0.05 * max(within[-1] - 20, 0)))
    fractions = np.array(within[:-1]) / within[-1]
    return np.append((np.arange(hours)[:, None] + fractions).ravel(), hours) * hour_s


def perturbed_network(network: Network, random: np.random.Generator, spread: float) -> Network:
    """Log-normal factors on the machines and the lines. Each area keeps its shunt susceptance."""
    factors = random.lognormal(0, spread, len(network.lines))
    lines = [
        line.model_copy(update={"susceptance": line.susceptance * factor})
        for line, factor in zip(network.lines, factors, strict=True)
    ]
    areas = []
    for area in network.areas:
        update = {key: getattr(area, key) * random.lognormal(0, spread) for key in _UNCERTAIN}
        update["self_susceptance"] = area.self_susceptance - sum(
            new.susceptance - old.susceptance
            for new, old in zip(lines, network.lines, strict=True)
            if area.name in old.between
        )
        areas.append(area.model_copy(update=update))
    return network.model_copy(update={"areas": tuple(areas), "lines": tuple(lines)})
