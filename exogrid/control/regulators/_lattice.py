"""Fourier series on the torus of an exosystem's phases, without a grid over it.

A term e^(i k·phases) has one integer power k a tone. Only the strongest terms are kept, and the
phases are sampled on a rank-1 lattice, phases = 2π j g/N, with g chosen so that each kept term
lands on its own bin of one N-point FFT. The cost follows the number of terms, not of tones.
"""

import heapq
import itertools

import numpy as np
from scipy import fft

from exogrid.core.aliases import Array, ComplexArray, IntArray

_WEAKEST = 1e-13  # the least strength of a term that is kept


def strongest_terms(lines: IntArray, strengths: Array, most: int) -> IntArray:
    """The constant, then the sums and differences of `lines` with the largest product of strengths.

    Each strength is below 1. A term and its negative are the same real term, and the one kept is
    that whose first non-zero power is positive.
    """
    order = [i for i in np.argsort(-strengths) if strengths[i] > _WEAKEST]
    steps = [sign * lines[i] for i in order for sign in (1, -1)]
    factors = np.repeat(strengths[order], 2).tolist()
    constant = np.zeros(lines.shape[1], dtype=np.int64)
    terms, term_strengths, seen = [constant], [1.0], {constant.tobytes()}
    # An entry (−strength, term, step) stands for a kept term plus one line. Steps are sorted, so
    # each term needs only its next step in the queue.
    queue = [(-factors[0], 0, 0)] if steps else []
    while queue and len(terms) < most:
        negative, parent, step = heapq.heappop(queue)
        if -negative <= _WEAKEST:
            break
        if step + 1 < len(steps):
            heapq.heappush(queue, (-term_strengths[parent] * factors[step + 1], parent, step + 1))
        term = terms[parent] + steps[step]
        term *= np.sign(term[np.argmax(term != 0)])
        if term.tobytes() not in seen:
            seen.add(term.tobytes())
            heapq.heappush(queue, (negative * factors[0], len(terms), 0))
            terms.append(term)
            term_strengths.append(-negative)
    return np.array(terms)


class Lattice:
    """Transforms between amplitudes (terms, channels) and samples (N, channels).

    The first term is the constant. Signals are Re Σ amplitude[k] e^(i k·phases).
    """

    def __init__(self, terms: IntArray) -> None:
        self.size, bins = next(
            (size, bins)
            for size in (fft.next_fast_len(len(terms) << e, real=True) for e in itertools.count(3))
            if (bins := _separate_bins(terms, size)) is not None
        )
        self._mirrored = (bins > self.size // 2)[:, None]
        self._bins = np.minimum(bins, self.size - bins)
        self._scale = np.where(bins == 0, 1.0, 2.0)[:, None]

    def samples(self, amplitude: ComplexArray) -> Array:
        half = np.zeros((self.size // 2 + 1, amplitude.shape[1]), dtype=complex)
        half[self._bins] = np.where(self._mirrored, amplitude.conj(), amplitude) / self._scale
        return fft.irfft(half, self.size, axis=0, norm="forward")

    def amplitudes(self, samples: Array) -> ComplexArray:
        picked = fft.rfft(samples, axis=0, norm="forward")[self._bins] * self._scale
        return np.where(self._mirrored, picked.conj(), picked)


def _separate_bins(terms: IntArray, size: int) -> IntArray | None:
    """k·g mod N, with g built tone by tone so that no two of ±k collide. None if N is too small."""
    signed = np.vstack([terms, -terms[1:]])
    bins, prefix = np.zeros((2, len(signed)), dtype=np.int64)
    random = np.random.default_rng(0)
    for powers in signed.T[signed.any(axis=0)]:
        # Terms that agree in all tones so far still share a bin, so one stands for them all.
        pairs = np.column_stack([prefix, powers])
        _, distinct, prefix = np.unique(pairs, axis=0, return_index=True, return_inverse=True)
        for candidates in (np.ones(1, np.int64), *random.integers(1, size, (8, 32))):
            tried = np.sort((bins[distinct] + np.outer(candidates, powers[distinct])) % size)
            if (fits := np.flatnonzero(np.diff(tried).all(axis=1))).size:
                bins = (bins + candidates[fits[0]] * powers) % size
                break
        else:
            return None
    return bins[: len(terms)]
