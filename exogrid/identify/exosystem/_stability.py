"""The paper's Assumption 3: the exosystem's equilibrium is stable, and nearby points recur."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from exogrid.core.errors import InputError
from exogrid.core.files import Record
from exogrid.identify.exosystem._exosystem import Exosystem
from exogrid.identify.exosystem._wind_orbit import ENERGY_LIMIT, wind_energy


class Stability(Record):
    """The verdict on Assumption 3, with its evidence."""

    holds: bool
    largest_real_part: float = Field(description="Of any eigenvalue of S, in absolute value.")
    semisimple: bool = Field(description="Whether S has a full set of eigenvectors.")
    largest_wind_energy: float | None = Field(description="Orbits close below 1/4.")


def check_stability(system: Exosystem | ArrayLike) -> Stability:
    """Check that an exosystem keeps oscillating, and neither grows nor dies away.

    This is the paper's Assumption 3. A linear system passes if and only if S is diagonalisable with
    imaginary eigenvalues. A wind block conserves an energy, and is periodic if that is below 1/4.

    Args:
        system: An exosystem, or any square matrix S.

    Returns:
        The verdict as `holds`, with the numbers that decide it.
    """
    energies: Sequence[float] = ()
    if isinstance(system, Exosystem):
        whole = system.matrix
        matrices = [whole[at, at] for _, at in system.slices()]
        energies = [wind_energy(block.state) for block in system.blocks if block.kind == "wind"]
    else:
        given = np.atleast_2d(np.asarray(system, dtype=float))
        if given.shape != (len(given),) * 2 or not np.isfinite(given).all():
            raise InputError(f"S, of shape {given.shape}, must be square and hold finite numbers.")
        matrices = [given]
    real_part, neutral, semisimple = 0.0, True, True
    for size in {len(matrix) for matrix in matrices}:
        values, vectors = np.linalg.eig([matrix for matrix in matrices if len(matrix) == size])
        real_part = max(real_part, np.abs(values.real).max())
        neutral &= bool(np.abs(values.real).max() <= 1e-9 * np.abs(values).max())
        semisimple &= bool(np.linalg.svd(vectors, compute_uv=False).min() > 1e-7)
    return Stability(
        holds=neutral and semisimple and max(energies, default=0) < ENERGY_LIMIT,
        largest_real_part=real_part,
        semisimple=semisimple,
        largest_wind_energy=max(energies, default=None),
    )
