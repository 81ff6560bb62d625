"""The ties of a reduced grid: what the whole network, with X'd, looks like between areas."""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from exogrid.control.cases._case import Case, Machine
from exogrid.core.aliases import Array
from exogrid.core.errors import InputError


def largest_island(case: Case) -> list[Hashable]:
    """The buses that the branches join to the most inertia."""
    buses = list(case.areas)
    _, labels = connected_components(abs(_susceptances(case, buses)), directed=False)
    island = dict(zip(buses, labels, strict=True))
    inertia = np.bincount(
        [island[one.bus] for one in case.machines], [one.inertia_mws for one in case.machines]
    )
    return [bus for bus in buses if island[bus] == inertia.argmax()]


def area_laplacian(case: Case, buses: list[Hashable], areas: Sequence[list[Machine]]) -> Array:
    """L, in MW/rad, such that the areas' exports are L θ.

    An area's power enters at its rotors, and its angle is read from them, both by share of inertia.
    This equals a Kron reduction of the DC network to the rotors, without its dense matrix. Adding
    up the susceptances of the lines that cross a border would ignore the path to that border.
    """
    position = {bus: i for i, bus in enumerate(buses)}
    shares, reactance = np.zeros((len(buses), len(areas))), np.zeros((len(areas), len(areas)))
    for k, machines in enumerate(areas):
        total = sum(one.inertia_mws for one in machines)
        for one in machines:
            shares[position[one.bus], k] += one.inertia_mws / total
            reactance[k, k] += (one.inertia_mws / total) ** 2 * one.rad_per_mw
    try:  # the first bus is the reference
        reactance += shares[1:].T @ splu(_susceptances(case, buses)[1:, 1:]).solve(shares[1:])
    except RuntimeError:
        raise InputError(
            f"The network of {case.name} is singular: some reactances cancel. Correct them."
        ) from None
    transfers = np.eye(len(areas))[1:] - np.eye(len(areas))[0]
    return transfers.T @ np.linalg.solve(transfers @ reactance @ transfers.T, transfers)


def ties(laplacian: Array) -> dict[tuple[int, int], float]:
    """Positive ties, in MW/rad, that have this Laplacian or come near to it.

    A reduction can leave negative ties, which a grid cannot have. The others are then refitted,
    weighted so that an error counts relative to the stiffness of the swing that it affects.
    """
    start, end = np.nonzero(np.triu(laplacian, 1) < 0)
    strength = -laplacian[start, end]
    if (np.triu(laplacian, 1) > 0).any():
        from scipy.optimize import nnls  # slow to import, and few commands need it

        stiffness, shapes = np.linalg.eigh(laplacian)
        scaled = shapes[:, 1:] / np.sqrt(np.abs(stiffness[1:]))
        across = (scaled[start] - scaled[end]) * np.sqrt(strength)[:, None]
        i, j = np.triu_indices(len(laplacian) - 1)
        columns = (across[:, i] * across[:, j] * np.where(i == j, 1, np.sqrt(2))).T
        strength = strength * nnls(columns, (i == j).astype(float))[0]
    least = 1e-4 * np.minimum(laplacian[start, start], laplacian[end, end])
    return {
        (int(a), int(b)): float(k)
        for a, b, k, floor in zip(start, end, strength, least, strict=True)
        if k > floor
    }


def _susceptances(case: Case, buses: list[Hashable]) -> sparse.csc_array:
    position = {bus: i for i, bus in enumerate(buses)}
    kept = [one for one in case.branches if one.start in position and one.end in position]
    start, end = [position[one.start] for one in kept], [position[one.end] for one in kept]
    k = np.array([one.mw_per_rad for one in kept])
    places = np.array([start + end + start + end, start + end + end + start], dtype=int)
    return sparse.csc_array((np.r_[k, k, -k, -k], tuple(places)), shape=(len(buses),) * 2)
