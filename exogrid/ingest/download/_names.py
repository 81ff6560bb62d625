"""The names under which regions are published, by EIA and by SMARD."""

import difflib
import re
from collections.abc import Sequence

from exogrid.core.errors import InputError
from exogrid.core.tidy import split_regions
from exogrid.ingest._eia_regions import CODES, NATION, REGIONS

GERMAN_AREAS = ("50Hertz", "Amprion", "TenneT", "TransnetBW")

_CODES = {code.upper(): code for code in (*CODES, *GERMAN_AREAS)}
_OTHER_NAMES = {
    "BPA": "BPAT",
    "CAISO": "CISO",
    "CALIFORNIA": "CAL",
    "CAROLINAS": "CAR",
    "CENTRAL": "CENT",
    "ERCOT": "ERCO",
    "FLORIDA": "FLA",
    "ISONE": "ISNE",
    "MIDATLANTIC": "MIDA",
    "MIDWEST": "MIDW",
    "NEWENGLAND": "NE",
    "NEWYORK": "NY",
    "NORTHWEST": "NW",
    "NYISO": "NYIS",
    "SOUTHEAST": "SE",
    "SOUTHWEST": "SW",
    "SPP": "SWPP",
    "TENNESSEE": "TEN",
    "TEXAS": "TEX",
    "USA": NATION,
}


def region_codes(regions: str | Sequence[str]) -> list[str]:
    """The publisher's spelling of each name, or an error that suggests the nearest."""
    codes = []
    for name in split_regions(regions):
        if name.upper() not in _CODES:
            plain = re.sub(r"[^A-Z0-9]", "", name.upper())
            near = difflib.get_close_matches(plain, [*_CODES, *_OTHER_NAMES], n=1)
            hint = f" Did you mean {(_CODES | _OTHER_NAMES)[near[0]]}?" if near else ""
            raise InputError(
                f"Unknown region {name!r}.{hint} EIA publishes {', '.join(REGIONS)}, {NATION} and "
                f"balancing authorities such as CISO, and SMARD {', '.join(GERMAN_AREAS)}. "
                "For other systems, pass files with `data`."
            )
        codes.append(_CODES[name.upper()])
    return codes
