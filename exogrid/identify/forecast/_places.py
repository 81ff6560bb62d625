"""The country and the time zone of a region: known by its name, or given as options."""

import numpy as np
import pandas as pd

from exogrid.core.aliases import Array
from exogrid.identify.forecast._local_time import Place
from exogrid.ingest import REGION_OF

# A region that spans zones has the one in which most of its load lies. An EIA balancing authority
# has its region's, unless it is named here.
_US_ZONES = {
    "America/New_York": "CAR FLA MIDA NE NY US48 LGEE",
    "America/Chicago": "CENT MIDW SE TEN TEX ERCOT",
    "America/Denver": "BHBA EPE IPCO NWMT PACE PNM PSCO SWPW WACM WAUW",
    "America/Phoenix": "SW",
    "America/Los_Angeles": "CAL NW BPA",
}
_GERMAN = {"50HERTZ": "DE", "AMPRION": "DE-NW", "TENNET": "DE", "TRANSNETBW": "DE-BW"}
_KNOWN = {name: ("US", zone) for zone, names in _US_ZONES.items() for name in names.split()} | {
    name: (country, "Europe/Berlin")
    for name, country in (_GERMAN | dict.fromkeys(("DE", "DE-LU", "GERMANY"), "DE")).items()
}


def place_of(
    region: str, country: str | None, zone: str | None, load: Array, until: pd.Timestamp
) -> Place | None:
    """The place of a region whose hourly load ends at `until`. What is given comes first."""
    name = region.upper()
    if known := _KNOWN.get(name) or _KNOWN.get(REGION_OF.get(name, "")):
        known_country, known_zone = known
        same_country = country is None or country[:2] == known_country[:2]
        if same_country and _sleeps_at_night(load, Place(zone=known_zone), until):
            country, zone = country or known_country, zone or known_zone
    return Place(country=country, zone=zone) if country or zone else None


def _sleeps_at_night(load: Array, place: Place, until: pd.Timestamp) -> bool:
    """Whether the load fits the zone. A name can mislead: SE is also Sweden."""
    t = np.arange(1.0 - len(load), 1.0)
    hour, seen = (until.hour + t + place.offsets(until, t)) % 24, ~np.isnan(load)
    night = load[seen & (hour >= 2) & (hour <= 5)]
    return len(night) > 0 and bool(night.mean() < load[seen].mean())
