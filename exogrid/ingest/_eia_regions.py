"""EIA's 13 regions and the balancing authorities that belong to them, past and present."""

NATION = "US48"

_MEMBERS = {
    "CAL": "BANC CISO IID LDWP TIDC",
    "CAR": "CPLE CPLW DUK SC SCEG YAD",
    "CENT": "SPA SWPP WAUE",
    "FLA": "FMPP FPC FPL GVL HST JEA NSB SEC TAL TEC",
    "MIDA": "OVEC PJM",
    "MIDW": "AECI EEI GLHB LGEE MISO SIKE",
    "NE": "ISNE",
    "NW": "AVA AVRN BHBA BPAT CHPD DOPD GCPD GRID GWA IPCO NEVP NWMT PACE PACW PGE PSCO PSEI SCL "
    "SWPW TPWR WACM WAUW WWA",
    "NY": "NYIS",
    "SE": "AEC SEPA SOCO",
    "SW": "AZPS DEAA EPE GRIF GRMA HGMA PNM SRP TEPC WALC",
    "TEN": "TVA",
    "TEX": "ERCO",
}
REGIONS: dict[str, tuple[str, ...]] = {
    region: tuple(members.split()) for region, members in _MEMBERS.items()
}
REGION_OF = {member: region for region, members in REGIONS.items() for member in members}
CODES = frozenset({NATION, *REGIONS, *REGION_OF})

# WAUE served load, but never filed any.
_WITHOUT_LOAD = "AVRN DEAA EEI GLHB GRID GRIF GRMA GWA HGMA SEPA SIKE WAUE WWA YAD"
GENERATION_ONLY = frozenset(_WITHOUT_LOAD.split())

# The first day of authorities that began, and the last day of those that ended, after July 2015.
FIRST_DAY = {
    "AVRN": "2018-07-31",
    "GLHB": "2020-02-29",
    "SIKE": "2025-06-01",
    "BHBA": "2026-04-01",
    "SWPW": "2026-04-01",
}
LAST_DAY = {
    "WAUE": "2015-10-01",
    "GRMA": "2018-05-03",
    "OVEC": "2018-12-01",
    "NSB": "2020-01-08",
    "EEI": "2020-02-29",
    "AEC": "2021-09-01",
    "GLHB": "2022-09-01",
    "GRIF": "2023-11-01",
    "HGMA": "2025-06-01",
    "WWA": "2025-10-01",
    "WACM": "2026-04-01",
    "WAUW": "2026-04-01",
}

# Rough latitude and longitude, in degrees: enough to tell day from night.
CENTRES = {
    "CAL": (36, -119),
    "CAR": (35, -80),
    "CENT": (38, -98),
    "FLA": (28, -82),
    "MIDA": (39, -79),
    "MIDW": (40, -90),
    "NE": (43, -72),
    "NW": (42, -114),
    "NY": (43, -75),
    "SE": (32, -85),
    "SW": (33, -110),
    "TEN": (36, -86),
    "TEX": (31, -99),
    NATION: (38, -97),
}
