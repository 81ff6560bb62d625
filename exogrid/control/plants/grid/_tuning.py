"""AGC gains for the areas that give none, and the refusal of an unstable loop."""

import numpy as np
from scipy.linalg import eig

from exogrid.control.plants.grid._grid import Grid
from exogrid.control.plants.grid._linear import (
    MARGINAL,
    ClosedLoop,
    GridLoop,
    hold_response,
    turbine_response,
)
from exogrid.core.aliases import Array
from exogrid.core.errors import InputError

MODULUS_MARGIN = 0.75
TUNING_RULE = (
    f"the fastest integral action that leaves the area, alone, a modulus margin of "
    f"{MODULUS_MARGIN} (so at least 12 dB of gain margin and 44° of phase margin), reduced until "
    "the whole grid is stable with the tuned gains doubled"
)
_PROPORTIONAL = (0.0, 0.1, 0.2)
_INTEGRAL = np.geomspace(1e-4, 1, 121)


def tuned(grid: Grid) -> Grid:
    """The grid with each missing gain set by TUNING_RULE."""
    given_kp, given_ki = grid.column("agc_kp"), grid.column("agc_ki_per_s")
    free = np.isnan(given_kp + given_ki)
    if not free.any():
        return grid

    def each_alone(kp: Array) -> Array:
        return np.transpose([_alone(grid, at, kp[at], ki) for at, ki in enumerate(given_ki)])

    def scaled(proportional: float, integral: float) -> Grid:
        return grid.with_areas(
            agc_kp=_filled(given_kp, proportional * kp),
            agc_ki_per_s=_filled(given_ki, integral * ki),
        )

    kp, ki = each_alone(given_kp)
    # Proportional action is what excites the swings between areas, which no area sees alone.
    if GridLoop(scaled(2, 2)).closed().growth > MARGINAL:
        kp, ki = each_alone(np.nan_to_num(given_kp))
    share = next(
        (s for s in 0.7 ** np.arange(20) if GridLoop(scaled(2, 2 * s)).closed().growth <= MARGINAL),
        1.0,  # the given gains are at fault, which require_stable reports
    )
    names = tuple(name for name, own in zip(grid.names, free, strict=True) if own)
    return scaled(1, share).model_copy(update={"tuned": names})


def _filled(given: Array, chosen: Array) -> Array:
    return np.where(np.isnan(given), [float(f"{gain:.3g}") for gain in chosen], given)


def _alone(grid: Grid, at: int, given_kp: float, given_ki: float) -> tuple[float, float]:
    """Gains for one area. The margin holds both in an island and on an infinitely stiff grid."""
    area, cycle = grid.areas[at], grid.agc.cycle_s
    nu = np.geomspace(1e-5, np.pi / max(cycle, 0.03), 500)
    aliases = nu + (2 * np.pi / cycle * np.arange(-20, 21)[:, None] if cycle else np.zeros((1, 1)))
    turbine, hold = turbine_response(grid, aliases)[..., at], hold_response(grid, aliases)
    own = 1j * aliases * grid.mass[at] + area.damping_mw_per_hz + area.droop_mw_per_hz * turbine
    island, stiff = hold * turbine * area.bias / own, hold * turbine
    sampled = np.sum([island, stiff] if grid.lines else [island], axis=1)  # as the ticks see each
    summed = cycle / (1 - np.exp(-1j * nu * cycle)) if cycle else 1 / (1j * nu)

    def fastest(kp: float) -> float:
        loops = sampled[:, None] * (kp + _INTEGRAL[:, None] * summed)
        safe = np.abs(1 + loops).min(axis=(0, 2)) >= MODULUS_MARGIN
        return _INTEGRAL[max(int(np.logical_and.accumulate(safe).sum()) - 1, 0)]

    kp = max(_PROPORTIONAL, key=fastest) if np.isnan(given_kp) else given_kp
    return kp, fastest(kp) if np.isnan(given_ki) else given_ki


def require_stable(grid: Grid) -> None:
    """Refuse a grid that is unstable under droop or AGC, naming the area that takes most part."""
    linear = GridLoop(grid)
    primary = ClosedLoop(linear.a, linear.b_injection, 0.0, linear.area)
    if primary.growth > MARGINAL:
        raise InputError(
            f"the grid is unstable under droop alone: {_worst_mode(grid, primary)}. Lower that "
            "area's droop_mw_per_hz, or raise its damping_mw_per_hz or inertia_mws."
        )
    if (closed := linear.closed()).growth > MARGINAL:
        raise InputError(
            f"the loop is unstable under AGC: {_worst_mode(grid, closed)}. Bring that area's "
            "agc_kp and agc_ki_per_s nearer to zero, leave them out to have them tuned, or shorten "
            "delay_s or cycle_s."
        )


def _worst_mode(grid: Grid, loop: ClosedLoop) -> str:
    values, left, right = eig(loop.a, left=True)
    rates = loop.rates(values)
    worst = int(rates.real.argmax())
    part = np.bincount(loop.area, np.abs(left[:, worst] * right[:, worst]))
    return (
        f"a mode doubles every {np.log(2) / rates[worst].real:.3g} s, mostly in area "
        f"{grid.names[int(part.argmax())]}"
    )
