"""How the integrator cuts time for a grid, and the exact map over one linear step."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from exogrid.control.plants.grid._grid import Grid
from exogrid.control.plants.grid._linear import LagRates, state_space
from exogrid.core.aliases import Array

_STEP_ANGLE = 2.4  # radians of the fastest swing in a step: few enough to find peaks between steps
_SUBSTEP_ANGLE = 0.55  # and in a Runge-Kutta substep
_CONTINUOUS_ANGLE = 0.25  # and in a step of continuous AGC, whose command is extrapolated
_LONGEST_STEP_S = 0.5
# From a quadratic's values at a step's start, middle and end to its derivatives at the start.
_DERIVATIVES = np.array([[1, 0, 0], [-3, 4, -1], [4, -8, 4]])


class Steps(NamedTuple):
    seconds: float
    per_tick: int
    per_sample: int
    substeps: int
    matrix: Array  # (areas, an area's states and inputs, all next states), or empty if not linear


@lru_cache(maxsize=32)
def plan_steps(grid: Grid, sample_s: float, gentle: bool) -> Steps:
    """Steps that divide the cycle, and `sample_s` too if a step not much shorter does.

    A `gentle` injection hardly excites the swings between areas, so its steps are longer.
    """
    a, b = state_space(grid)
    modes, lags, cycle = np.linalg.eigvals(a), LagRates.of(grid), grid.agc.cycle_s
    swing = max(np.abs(modes.imag).max(), 1e-9)
    fastest = max(np.abs(modes).max(), lags.governor.max(), lags.turbine.max())
    stretch = 2 if gentle else 1
    longest = min(stretch * min(_STEP_ANGLE / swing, _LONGEST_STEP_S), sample_s)
    if not cycle:
        gain = np.abs(grid.column("agc_kp")).max() + grid.column("agc_ki_per_s").max()
        smooth = _CONTINUOUS_ANGLE * stretch**2 / max(swing, 4) / (1 + gain)
        longest = min(longest, sample_s / 4, smooth)
    whole = cycle or sample_s
    least = math.ceil(whole / longest - 1e-9)
    fits = (
        k
        for k in range(least, 5 * least + 1)
        if abs(math.remainder(sample_s * k / whole, 1)) < 1e-9
    )
    count = next(fits, least) if sample_s < whole else least
    h = whole / count

    limited = np.isfinite([grid.column("min_mw"), grid.column("max_mw")]).any(axis=0)
    nonlinear = (
        grid.column("deadband_hz").any()
        or any(line.limit_mw for line in grid.lines)
        or (limited & (np.abs(lags.prompt - 0.5) > 0.5)).any()  # Pm can overshoot the valve
    )
    return Steps(
        seconds=h,
        per_tick=count if cycle else 1,
        per_sample=int(sample_s / h + 1e-9),
        substeps=math.ceil(h * max(swing / _SUBSTEP_ANGLE / stretch, fastest / 1.2)),
        matrix=np.empty((0, 0, 0)) if nonlinear else _step_matrix(a, b, h),
    )


def _step_matrix(a: Array, b: Array, h: float) -> Array:
    """Each of the two inputs is a quadratic over the step, so it adds three states an area."""
    size, n = len(a), len(a) // 4
    joint = np.zeros((10 * n, 10 * n))
    joint[:size, :size] = a * h
    joint[:size, 4 * n : 5 * n], joint[:size, 7 * n : 8 * n] = b[:, :n] * h, b[:, n:] * h
    joint[size:, size:] = np.kron(np.eye(2), np.eye(3 * n, k=n))
    flow = expm(joint)[:size]
    flow[:, size:] = flow[:, size:] @ np.kron(np.eye(2), np.kron(_DERIVATIVES, np.eye(n)))
    return np.ascontiguousarray(
        flow.reshape(4, n, 10, n).transpose(3, 2, 1, 0).reshape(n, 10, size)
    )
