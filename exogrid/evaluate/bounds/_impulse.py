"""Integrals and peaks of the linearised loop's impulse responses, from its modes."""

from collections.abc import Iterator

import numpy as np

from exogrid.control import LinearLoop
from exogrid.core.aliases import Array, IntArray

_E_FOLDS = 16.0  # after which a mode counts as gone
_STEP = 0.04  # radians of the fastest mode that is left
_MOST_POINTS = 1e5  # between the ends of two modes


def absolute_integral(
    loop: LinearLoop, c: Array, b: Array, rate: bool = False, growth: float = 0.0
) -> Array:
    """∫|h| e^(growth t), entry by entry, for h = C e^(At) B, or C A⁻¹ e^(At) B with `rate`."""
    values = _responses(loop, c, b, _grid(loop), 1 + rate, growth)
    return sum((np.abs(np.diff(one, axis=0)).sum(axis=0) for _, one in values), np.zeros(1))


def cell_integrals(
    loop: LinearLoop, c: Array, b: Array, cell_s: float, cells: int
) -> tuple[Array, Array]:
    """∫h and ∫|h| over equal cells, for the response h = C A⁻¹ e^(At) B to the inputs' rate.

    Each has shape (cells, outputs, inputs), cut short where the response has died out.
    """
    t, cell = _cells(loop, cell_s, cells)
    signed, absolute = np.zeros((2, cell[-1] + 1, len(c), b.shape[1]))
    for at, values in _responses(loop, c, b, t, 2):
        which, first = np.unique(cell[at], return_index=True)
        change = np.diff(values, axis=0)
        signed[which] += np.add.reduceat(change, first)
        absolute[which] += np.add.reduceat(np.abs(change), first)
    return signed, absolute


def peak_by_cell(
    loop: LinearLoop, c: Array, b: Array, cell_s: float, cells: int, growth: float = 0.0
) -> Array:
    """The largest |C e^(At) B| e^(growth t) in each of the same cells."""
    t, cell = _cells(loop, cell_s, cells)
    peaks = np.zeros((cell[-1] + 1, len(c), b.shape[1]))
    for at, values in _responses(loop, c, b, t, 0, growth):
        which, first = np.unique(cell[at], return_index=True)
        size = np.abs(values)
        found = np.maximum.reduceat(np.maximum(size[:-1], size[1:]), first)
        peaks[which] = np.maximum(peaks[which], found)
    return peaks


def is_resolved(loop: LinearLoop) -> bool:
    """Whether the modes are independent, and the grid follows each for as long as it lasts."""
    points = _E_FOLDS / _STEP * np.abs(loop.poles / loop.poles.real).max()
    return bool(points <= _MOST_POINTS and np.linalg.cond(loop.modes) < 1e8)


def _grid(loop: LinearLoop) -> Array:
    """Times that resolve every mode for as long as it lasts."""
    lives = _E_FOLDS / -loop.poles.real
    pieces, start = [np.zeros(1)], 0.0
    for end in np.unique(lives):
        count = (end - start) * np.abs(loop.poles[lives >= end]).max() / _STEP
        pieces.append(np.linspace(start, end, int(min(count, _MOST_POINTS)) + 2)[1:])
        start = end
    return np.concatenate(pieces)


def _cells(loop: LinearLoop, cell_s: float, most: int) -> tuple[Array, IntArray]:
    """The grid with the edges of equal cells added, and the cell of each of its intervals."""
    t = _grid(loop)
    edges = np.arange(min(most, int(t[-1] / cell_s) + 1) + 1) * cell_s
    t = np.union1d(t[t < edges[-1]], edges)
    return t, np.searchsorted(edges, t[:-1], side="right") - 1


def _responses(
    loop: LinearLoop, c: Array, b: Array, t: Array, integrals: int, growth: float = 0.0
) -> Iterator[tuple[slice, Array]]:
    """C e^((A + growth) t) B, integrated so many times, at both ends of each interval of t.

    Differences of an integral are exact. The batches bound memory.
    """
    upper = loop.poles.imag >= 0  # one of each conjugate pair, counted twice
    poles = loop.poles[upper] + growth
    weight = np.where(poles.imag > 0, 2, 1) / poles**integrals
    left, right = c @ loop.modes[:, upper] * weight, loop.modes_inverse[upper] @ b
    residues = np.einsum("im,mj->mij", left, right).reshape(len(poles), -1)
    residues = np.vstack([residues.real, -residues.imag])
    batch = max(4_000_000 // residues.shape[1], 16)
    for start in range(0, len(t) - 1, batch):
        modes = np.exp(np.outer(t[start : start + batch + 1], poles))
        values = np.hstack([modes.real, modes.imag]) @ residues
        yield slice(start, start + len(values) - 1), values.reshape(-1, len(c), b.shape[1])
