"""An exosystem's orbit as a sum of spectral lines.

A tone is one independent phase: all sinusoid blocks of one frequency, or one wind oscillator. A
sinusoid tone has one line, and a wind tone has one at each harmonic of its orbit.
"""

from functools import cached_property

import numpy as np

from exogrid.core.aliases import Array
from exogrid.core.signals import Spectrum
from exogrid.identify import Block, Exosystem


class Tones:
    """The tones of an exosystem: sinusoids by rising frequency, then wind blocks in order."""

    def __init__(self, exosystem: Exosystem) -> None:
        self.exosystem = exosystem
        self.gamma = exosystem.gamma
        self.wind = [(block, at) for block, at in exosystem.slices() if block.kind == "wind"]
        waves = [(block, at) for block, at in exosystem.slices() if block.kind == "sinusoid"]
        rates = np.array([block.rate for block, _ in waves])
        self.frequencies, self.tone = np.unique(np.abs(rates), return_inverse=True)
        self.first = np.array([at.start for _, at in waves], dtype=np.int64)
        self.turn = np.sign(rates)
        self.members = [np.flatnonzero(self.tone == k) for k in range(len(self.frequencies))]

    def __len__(self) -> int:
        return len(self.frequencies) + len(self.wind)

    def sinusoids(self, states: Array, matrix: Array) -> Spectrum:
        """The part of `matrix` @ d(t) that comes from sinusoid blocks, one line a tone."""
        phasor = states[:, self.first] + 1j * self.turn * states[:, self.first + 1]
        columns = (matrix[:, self.first] - 1j * self.turn * matrix[:, self.first + 1]).T
        amplitude = np.zeros((len(states), len(self.frequencies), len(matrix)), dtype=complex)
        for k, own in enumerate(self.members):
            amplitude[:, k] = phasor[:, own] @ columns[own]
        return Spectrum(np.tile(self.frequencies, (len(states), 1)), amplitude)

    def orbits(self, states: Array) -> list[Spectrum]:
        """For each wind block, its two states: the mean, then the harmonics."""
        return [_orbit_lines(block, states[:, at]) for block, at in self.wind]

    def variation(self, states: Array, orbits: list[Spectrum]) -> list[Spectrum]:
        """Γd(t) − P̄d: first the sinusoid tones together, then each wind tone."""
        return [self.sinusoids(states, self.gamma)] + [
            Spectrum(orbit.nu[:, 1:], orbit.amplitude[:, 1:] @ self.gamma[:, at].T)
            for orbit, (_, at) in zip(orbits, self.wind, strict=True)
        ]

    @cached_property
    def design_variation(self) -> list[Spectrum]:
        """`variation` on the orbit from d0, which regulators are designed for."""
        d0 = self.exosystem.d0[None]
        return self.variation(d0, self.orbits(d0))

    def injection(self, states: Array) -> Spectrum:
        """Γd(t) in full."""
        parts = self.variation(states, self.orbits(states))
        varying = Spectrum.sum(parts)
        mean = states @ self.gamma.T - varying.amplitude.sum(axis=1).real
        return Spectrum.sum([varying, Spectrum(np.zeros((len(states), 1)), mean[:, None] + 0j)])


def fundamentals(variation: list[Spectrum]) -> Spectrum:
    """The first line of each tone."""
    sinusoids, *wind = variation
    return Spectrum.sum([sinusoids, *(Spectrum(w.nu[:, :1], w.amplitude[:, :1]) for w in wind)])


def _orbit_lines(block: Block, states: Array) -> Spectrum:
    series = [block.series(state) for state in states]
    count = max(len(nu) for nu, _ in series)
    amplitude = np.zeros((len(states), count, 2), dtype=complex)
    for row, (_, c) in zip(amplitude, series, strict=True):
        row[: len(c)] = c
    return Spectrum(np.outer([nu[1] for nu, _ in series], np.arange(count)), amplitude)
