"""NERC's control performance standards (BAL-001-2), on the means over clock minutes.

The bias B is positive and in MW/Hz here. NERC's is negative and for 0.1 Hz, so its −10B is this B.
"""

import numpy as np

from exogrid.control import Grid
from exogrid.core.aliases import Array
from exogrid.core.files import Record
from exogrid.ingest import REGION_OF

BAAL_MINUTES = 30  # the longest run beyond the limit that is allowed
EPSILON1_MHZ = {"Eastern": 18.0, "Western": 22.8, "ERCOT": 30.0, "Québec": 21.0}
_EASTERN = ("CAR", "CENT", "FLA", "MIDA", "MIDW", "NE", "NY", "SE", "TEN")
_INTERCONNECTION = {
    **dict.fromkeys(_EASTERN, "Eastern"),
    **dict.fromkeys(("CAL", "NW", "SW", "BPA", "CAISO"), "Western"),
    **dict.fromkeys(("TEX", "ERCOT"), "ERCOT"),
    **dict.fromkeys(("HQ", "HQT", "QUEBEC", "QUÉBEC"), "Québec"),
}


class Epsilon1(Record):
    mhz: float
    source: str  # the interconnection, "given" or "assumed"


def epsilon1(grid: Grid, area: str) -> Epsilon1:
    """An unknown area gets the strictest."""
    if grid.epsilon1_mhz is not None:
        return Epsilon1(mhz=grid.epsilon1_mhz, source="given")
    code = area.upper().removeprefix("SYNTHETIC-")
    if name := _INTERCONNECTION.get(REGION_OF.get(code, code)):
        return Epsilon1(mhz=EPSILON1_MHZ[name], source=name)
    return Epsilon1(mhz=min(EPSILON1_MHZ.values()), source="assumed")


def cps1_percent(ace: Array, f: Array, bias: float, epsilon1_hz: float) -> float:
    """100 (2 − mean[(ACE/B) f]/ε1²). It passes at 100."""
    return float(100 * (2 - np.mean(ace / bias * f) / epsilon1_hz**2))


def baal_minutes(ace: Array, f: Array, bias: float, epsilon1_hz: float) -> int:
    """The longest run of minutes with ACE beyond B (3 ε1)²/f, on the side that f is on."""
    within = np.flatnonzero(ace * f <= bias * (3 * epsilon1_hz) ** 2)
    return int(np.diff([-1, *within, len(f)]).max() - 1)
