"""An envelope of each area's frequency over time, and the causes of its error.

    |ω_i(t)| ≤ |transient_i(t)| + Σ_j ∫ |h_ij(t − s)| |w_j'(s)| ds

h is the linearised loop's response to the rate of the mismatch w. The transient is all that does
not depend on that rate: the start, the observer's jumps and, for the approximate regulator, its
floor. It is known to the controller, so it enters with its sign.

The sum is taken twice, and the smaller kept: over areas, and over their mean and their differences
from it, where errors of opposite sign in two areas are allowed to cancel.

The envelope explains a replay and tests nothing: it is built from the mismatch that occurred and a
run of the same controller, so it holds for a wrong controller too. `_iss` has one that can fail.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft

from exogrid.core.aliases import Array
from exogrid.core.files import Record
from exogrid.core.signals import Signal
from exogrid.core.tidy import QUANTITIES
from exogrid.evaluate.bounds._certificate import ReplayCertificate, SmallGain
from exogrid.evaluate.bounds._hypotheses import EXACT, INTEGRATION_ERROR, Drive, IssRecord, judge
from exogrid.evaluate.bounds._impulse import cell_integrals
from exogrid.evaluate.bounds._iss import IssStatement
from exogrid.evaluate.replay.paper._replay import PaperReplay
from exogrid.evaluate.replay.paper._simulate import Trajectory, run_linear, run_loop

BOUNDED_CONTROLLERS = ("classical", "approximate")
# The linear response to w's steps cancels the nonlinear one to Γd's only to about this fraction.
_JUMP_ERROR = 0.01
_SAMPLING_SAFETY = 1.01  # a sampled response can miss its peak


class Cause(Record):
    """One series' part in the frequency error that mismatch causes. Shares add up to 1.

    A negative share means that this series' error offsets the others'.
    """

    region: str
    quantity: str
    share: float
    mismatch_rms_pu: float


class MismatchAnalysis:
    """Bounds and causes for one replay."""

    def __init__(self, replay: PaperReplay) -> None:
        self.replay, self.loop = replay, replay.design.loop
        self.cells = replay.hours * replay.samples_per_hour
        self.cell_s = replay.hour_s / replay.samples_per_hour
        n = self.loop.plant.n
        # Inputs: each area's w; then their mean, and each area's difference from it.
        self.inputs = np.hstack([np.eye(n), np.full((n, 1), 1 / n), np.eye(n) - 1 / n])
        directions = np.hstack([np.eye(n), np.ones((n, 1)), np.eye(n) - 1 / n])
        c, b = self.loop.c_e[:n], self.loop.b_p @ directions
        signed, self.absolute = cell_integrals(self.loop, c, b, self.cell_s, self.cells)
        self.signed = signed[..., :n]

    def envelope(self, controller: str) -> Array | None:
        """The bound at the replay's samples. None if the loop fails even without mismatch."""
        replay, law = self.replay, self.replay.controllers[controller]
        injection = replay.modelled.plus(replay.mismatch(0.0)[0])
        run = run_loop(law, injection, replay.v[controller], replay.t, start=replay.start)
        if not run.outcome.completed:
            return None
        allowance = _JUMP_ERROR * np.abs(self._from_jumps).max(axis=1, keepdims=True)
        transient = np.abs(run.omega + self._from_jumps)
        return transient + self._from_rate + allowance + INTEGRATION_ERROR

    def certificate(self) -> ReplayCertificate:
        """The nonlinear certificate, applied to the classical regulator's replay."""
        found, (_, box) = self.certificate_findings(), self._linear_peaks
        if found["certified_freq_rad_s"] is not None:
            found["spare_radius_pu"] = self._small_gain.radius(box)
        return ReplayCertificate(**dict(self._small_gain.certificate), **found)

    def certificate_findings(self) -> dict[str, Any]:
        """The part of that which a backtest keeps. It seldom needs a search for a radius."""
        argument, mismatch, (omega, box) = (
            self._small_gain,
            self.replay.mismatch,
            self._linear_peaks,
        )
        added, peak = (
            argument.frequency_bound(np.zeros(len(omega)), box),
            mismatch.peaks(self.cells).max(),
        )
        # A shift in d's constants is a jump too, though it leaves x(d) where it was.
        shift = np.abs((self._drive.mismatch - mismatch).coefficients).max()
        from_rest = self._drive.from_rest and shift < EXACT
        return {
            "mismatch_peak_pu": peak,
            "within_radius": bool(from_rest and peak <= argument.certificate.radius_pu),
            "certified_freq_rad_s": None if added is None else (omega + added).max(),
        }

    def iss(self, run: Trajectory) -> IssRecord:
        """The ISS statement, applied to the classical regulator's run."""
        statement = IssStatement(self._small_gain, self.replay.step_s, len(self.replay.states))
        return judge(statement, self._drive, run)

    def causes(self) -> list[Cause]:
        """Each series' linear response, projected on the sum of all. The largest comes first."""
        middles = (np.arange(self.cells) + 0.5) * self.cell_s
        mismatches = {quantity: self.replay.mismatch_of(quantity) for quantity in QUANTITIES}
        rates = {quantity: w.rate()(middles) for quantity, w in mismatches.items()}
        total = _convolve(self.signed, sum(rates.values(), np.zeros(1)))
        # Running the responses backwards over the total gives every projection at once.
        weight = _convolve(self.signed.mT, total[::-1])[::-1] / max(np.sum(total**2), 1e-300)
        causes = [
            Cause(region=region, quantity=quantity, share=share, mismatch_rms_pu=size)
            for quantity, w in mismatches.items()
            for region, share, size in zip(
                self.replay.model.regions,
                np.sum(weight * rates[quantity], axis=0),
                np.sqrt(np.mean(w(middles) ** 2, axis=0)),
                strict=True,
            )
            if size > 0
        ]
        return sorted(causes, key=lambda cause: -cause.share)

    @cached_property
    def _small_gain(self) -> SmallGain:
        return SmallGain(self.loop)

    @cached_property
    def _drive(self) -> Drive:
        replay, classical = self.replay, self.replay.controllers["classical"]
        return Drive(classical, replay.tones, replay.states, replay.real, replay.start)

    @cached_property
    def _linear_peaks(self) -> tuple[Array, Array]:
        """Of ω and of y, on the linearised loop under the classical regulator's inputs."""
        replay, loop = self.replay, self.loop
        injection, start = replay.real.plus(-loop.injection), replay.start - loop.state
        x = _SAMPLING_SAFETY * run_linear(loop, injection, replay.v["classical"], replay.t, start)
        omega, y = x[:, loop.plant.omega], x @ self._small_gain.to_box.T
        return np.abs(omega).max(axis=0), np.abs(y).max(axis=0)

    @cached_property
    def _from_jumps(self) -> Array:
        """ω from the steps of w, which undo the steps that the observer makes in Γd."""
        w = self.replay.mismatch
        steps = (w - w.without_jumps()).plus(-w(0.0)[0])
        plant = self.loop.plant
        states = run_linear(self.loop, steps, steps * 0.0, self.replay.t, np.zeros(plant.size))
        return states[:, plant.omega]

    @cached_property
    def _from_rate(self) -> Array:
        """The convolution. Seen from inside a cell, each cell of lag overlaps two of the past."""
        rate, n = self.replay.mismatch.rate(), self.loop.plant.n
        peaks = Signal(rate.coefficients @ self.inputs, rate.duration).peaks(self.cells)
        peaks[1:] = np.maximum(peaks[1:], peaks[:-1])
        cell = np.clip(self.replay.t / self.cell_s - 1e-9, 0, self.cells - 1).astype(np.int64)
        by_area, by_mean = (
            _convolve(self.absolute[..., at], peaks[:, at]) for at in (slice(n), slice(n, None))
        )
        return np.maximum(np.minimum(by_area, by_mean), 0)[cell]


def _convolve(response: Array, inputs: Array) -> Array:
    """Σ_j response[:, i, j] * inputs[:, j], for as long as the inputs last."""
    size = fft.next_fast_len(len(response) + len(inputs), real=True)
    spectrum = fft.rfft(inputs, size, axis=0)
    rows = [
        np.sum(fft.rfft(row, size, axis=0) * spectrum, axis=1) for row in response.swapaxes(0, 1)
    ]
    return fft.irfft(np.column_stack(rows), size, axis=0)[: len(inputs)]
