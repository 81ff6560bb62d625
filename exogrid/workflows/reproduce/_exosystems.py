"""The exosystems of the paper's scenarios, in p.u. and seconds."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from exogrid.control import Plant, paper_network
from exogrid.identify import Block, Exosystem, Quantity

AREAS = ("1", "2", "3", "4")

# From the paper's parameter table. The oscillator rests at z* = exp(h − s²/2κ).
KAPPA = np.array([-8.78, -8.82, -8.69, -8.58])
_S = np.array([0.23, 0.24, 0.25, 0.21])
_H = np.array([9.63, 9.71, 9.59, 9.68])
WIND_REST = np.exp(_H - _S**2 / (2 * KAPPA))
_LOAD_RATE = 2 * np.pi / 15

# The paper gives no initial state for its exosystems, so these are our choices.
_MEAN_LOAD = (1.2, 0.7, 1.4, 0.8)
_LOAD_AMPLITUDE = np.array([0.3, 0.2, 0.25, 0.15])
_LOAD_PHASE = (0.0, 1.0, 2.5, 4.0)
_WIND_LEVEL, _WIND_GAIN = 0.2, 0.1
_WIND_START = np.array([1.2, 1.3, 1.4, 1.5])

# Scenario 3 as printed: a constant, then (amplitude, rad/s, phase) of each sine.
_PRINTED_LOAD = (
    (0.0375, (11.88, 0.059, 0.89), (11.19, 0.063, 3.96)),
    (0.05, (0.814, 0.032, 1.27), (0.262, 0.121, 3.56)),
    (0.0375, (0.968, 0.016, 1.75), (0.211, 0.134, 3.28)),
    (0.0125, (1.129, 0.011, 0.65), (0.168, 0.209, 2.42)),
)
_PRINTED_WIND = (0.05, (0.19, 0.007, 1.22), (0.071, 0.117, 1.26))


def scenario_1_exosystem(wind_gain: float = _WIND_GAIN) -> Exosystem:
    """Give the loads and wind of the paper's Scenario 1.

    Load is m + a sin(2πt/15 + p), as in its equation (34). Wind is 0.2 + `wind_gain` (y1 − 1),
    where y = z/z* follows the oscillator (33) with the table's κ, from y1 = (1.2, 1.3, 1.4, 1.5)
    and y2 = 1.

    Args:
        wind_gain: The size of the wind's swing, in p.u. The paper's output z0 + z1 has the gain z*,
            about 15,000 p.u., so we keep the orbit and scale it.

    Returns:
        An exosystem of four areas, in p.u. and seconds.
    """
    return _combined(_loads(), _wind(_WIND_LEVEL - wind_gain, wind_gain, _WIND_START))


def printed_exosystem() -> Exosystem:
    """Give the loads and renewable generation of the paper's Scenario 3, exactly as printed.

    They describe one day in about 41 s, and nothing after it: area 1 is two nearly cancelling
    sinusoids, which drift apart to 23 p.u. All renewable generation is filed under wind.

    Returns:
        An exosystem of four areas, in p.u. and seconds.
    """
    blocks = []
    for area, load in zip(AREAS, _PRINTED_LOAD, strict=True):
        printed: dict[Quantity, tuple] = {"load": load, "wind": _PRINTED_WIND}
        for quantity, (constant, *sines) in printed.items():
            blocks.append(Block(area=area, quantity=quantity, kind="constant", state=(constant,)))
            blocks += [_sine(area, quantity, *sine) for sine in sines]
    return _combined(blocks)


def linear_exosystem(amplitude: float = 1.0) -> Exosystem:
    """Scenario 1 with steady wind, and its load sinusoids scaled by `amplitude`."""
    return _combined(_loads(amplitude * _LOAD_AMPLITUDE), _constants("wind", _WIND_LEVEL))


def proportional_exosystem() -> Exosystem:
    """Loads that vary in phase and in proportion to Q⁻¹1, so optimal dispatch moves no flow."""
    amplitudes = _LOAD_AMPLITUDE.sum() * Plant(paper_network()).shares
    return _combined(_loads(amplitudes, [0.0] * 4), _constants("wind", _WIND_LEVEL))


def constant_exosystem() -> Exosystem:
    """Scenario 1's injections, held at their values at t = 0."""
    varying = scenario_1_exosystem()
    return _combined(
        _constants("load", varying.output("load") @ varying.d0),
        _constants("wind", varying.output("wind") @ varying.d0),
    )


def literal_same_swing() -> Exosystem:
    """Wind z0 + z1, with z0 = 0.2 − z* and z1 as many p.u. from rest as Scenario 1's wind is."""
    start = 1 + _WIND_GAIN * (_WIND_START - 1) / WIND_REST
    return _combined(_loads(), _wind(_WIND_LEVEL - WIND_REST, WIND_REST, start))


def literal_same_orbit() -> Exosystem:
    """Wind z0 + z1 on Scenario 1's orbits of y, with the z0 that makes its mean 0.2."""
    swing = _combined(_wind(0.0, WIND_REST, _WIND_START))
    return _combined(_loads(), _wind(_WIND_LEVEL - swing.mean_injection, WIND_REST, _WIND_START))


def literal_no_offset() -> Exosystem:
    """Wind z0 + z1 on Scenario 1's orbits of y, with z0 = 0."""
    return _combined(_loads(), _wind(0.0, WIND_REST, _WIND_START))


def _combined(*groups: Sequence[Block]) -> Exosystem:
    return Exosystem(areas=AREAS, blocks=tuple(block for group in groups for block in group))


def _constants(quantity: Quantity, values: ArrayLike) -> list[Block]:
    return [
        Block(area=area, quantity=quantity, kind="constant", state=(value,))
        for area, value in zip(AREAS, np.broadcast_to(values, 4), strict=True)
    ]


def _sine(area: str, quantity: Quantity, amplitude: float, rate: float, phase: float) -> Block:
    state = amplitude * np.sin(phase), -amplitude * np.cos(phase)
    return Block(area=area, quantity=quantity, kind="sinusoid", rate=rate, state=state)


def _loads(
    amplitudes: ArrayLike = _LOAD_AMPLITUDE, phases: Sequence[float] = _LOAD_PHASE
) -> list[Block]:
    return _constants("load", _MEAN_LOAD) + [
        _sine(area, "load", amplitude, _LOAD_RATE, phase)
        for area, amplitude, phase in zip(AREAS, np.asarray(amplitudes), phases, strict=True)
    ]


def _wind(offset: ArrayLike, gain: ArrayLike, start: ArrayLike) -> list[Block]:
    """offset + gain y1, from y = (start, 1)."""
    return _constants("wind", offset) + [
        Block(area=area, quantity="wind", kind="wind", rate=kappa, gain=g, state=(y1, 1.0))
        for area, kappa, g, y1 in zip(AREAS, *np.broadcast_arrays(KAPPA, gain, start), strict=True)
    ]
