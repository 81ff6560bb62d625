"""What the words of a header say: the quantity, the part of it and the region."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files

from exogrid.ingest._eia_regions import CODES
from exogrid.ingest.parsing._table import key_of, words_of
from exogrid.ingest.parsing._units import FOREIGN, UNIT_WORDS, split_unit


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_QUANTITY_WORDS = {
    "load": _set(
        "load loads demand consumption netzlast verbrauch stromverbrauch consommation demande "
        "demanda consumo carga carico totaldemand totalload systemload"
    ),
    "wind": _set("wind wnd windpower windkraft windenergie eolien eolienne eolica eolico vind"),
    "solar": _set(
        "solar sun pv solarpower photovoltaic photovoltaics photovoltaik solaire solare "
        "fotovoltaica fotovoltaico csp"
    ),
}
_ANY_QUANTITY = frozenset().union(*_QUANTITY_WORDS.values())
# A column with one of these words is about a quantity, but is not its measured power.
_NOT_ACTUAL = _set(
    "forecast forecasts forecasted fcst fcast fc predicted prediction pred expected projected "
    "ahead dayahead da dam mtlf stlf intraday prognose prevision prevista previsto programada "
    "schedule scheduled basepoint plan planned target capacity cap installed nameplate rated "
    "kapazitat installiert installierte potential available availability speed speeds direction "
    "dir gust gusts deg degrees ms mph kph kmh knots chill irradiance irradiation radiation ghi "
    "dni m2 zenith azimuth elevation angle temp temperature price cost eur usd gbp percent pct "
    "perc share ratio fraction penetration factor cf pu normalized normalised profile error flag "
    "status quality imputed min max minimum maximum peak lower upper std lag ramp change diff "
    "delta cumulative mvar id type kvar"
)
# These make it another power: one that is not drawn or made, or only a kind of load.
_OTHER_POWER = _set(
    "curtailed curtailment curtail shed shedding response residual pumping pump pumps reduction "
    "reduced interruptible interrupted unserved lost loss losses outage outages down constrained "
    "charging aux auxiliary station ev hvac heat heating cooling flexible controllable "
    "dispatchable relief reserve reserves management side base export exports import imports "
    "spill spilled"
)
# Beside "consumption", these mark what plants draw or burn, and not a system's load.
_PLANTS = _set(
    "pumped storage battery hydro fossil gas coal oil fuel nuclear biomass waste geothermal other"
)
_QUALIFIERS = _set("incl including excl excluding with without")
_PARTS = _set("onshore offshore rooftop utility distributed embedded btm thermal csp termica")
_FILLER = _set(
    "actual actuals aggregated total sum all generation gen generated power output production "
    "prod system electric electrical electricity energy average avg mean hourly value values data "
    "measured observed metered reported realised realized gross net grid scale from of in the and "
    "erzeugung einspeisung leistung ist gesamt generacion real h tot current native national "
    "operational internal instantaneous integrated fuel mix"
)
_PLACES = _set(
    "north south east west northern southern eastern western central ontario alberta quebec texas "
    "california england scotland wales"
)
_TIME_WORDS = _set(
    "time times timestamp timestamps stamp date datetime datum day hour hours he hr period "
    "interval mtu utc gmt ts dt ds t zeit zeitstempel zeitpunkt uhrzeit stunde heure heures "
    "horodate fecha hora ora tijd start end begin settlementdate hourending snapshot epoch"
    " instante"
)
_FORECAST = "forecast|fcst|predict|progno|prevision"
_FORECAST_WORD = rf"\w*({_FORECAST})\w*|day|ahead|dayahead|dam?|[dj]1?|1"
_UNIT_LIKE = rf"{FOREIGN}|(?i:\w+[kmg]wh?|x10+|thousands?|millions?)"
REGION_KEY = (
    r"(?:region|area|zone|country|baa?|balancing authority|respondent|bidding zone|control area|"
    r"load (?:area|zone)|iso|market|state|site|location|node|gebiet|land|pays|zona)"
    r"(?: ?(?:code|id|name))?"
)


@dataclass(frozen=True)
class Meaning:
    """`rest` holds the words that are left over, which may name a region."""

    quantity: str
    part: str
    rest: str


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning | None:
    """What a header says that its column measures. None for forecasts, capacities and the like."""
    header = re.sub(r"(?i)^last(?=\W*([kmg]wh?\W*)?$)", "load", header)  # German, when alone
    if is_not_actual(header):
        return None
    header = split_unit(header)[1]
    words = [(word, key_of(word)) for word in words_of(header)]
    keys = {key for _, key in words}
    quantities = [name for name, known in _QUANTITY_WORDS.items() if keys & known]
    if len(quantities) != 1:
        return None
    is_net_load = re.search(r"\bnet (load|demand)|(load|demand) net", key_of(header))
    if is_net_load or ("consumption" in keys and keys & _PLANTS and not keys & _QUALIFIERS):
        return None
    is_total = bool(keys & {"total", "sum", "gesamt"})
    part = "" if {"onshore", "offshore"} <= keys else " ".join(sorted(keys & _PARTS))
    if not part and not is_total and "solar" in keys and len(keys & _QUANTITY_WORDS["solar"]) > 1:
        part = "pv"  # "Solar PV" may stand beside "Solar thermal"
    known = _QUANTITY_WORDS[quantities[0]] | _PARTS | _FILLER | UNIT_WORDS.keys()
    rest = [word for word, key in words if key not in known and not re.fullmatch(_UNIT_LIKE, word)]
    return Meaning(quantities[0], part, span_of(header, rest))


def looks_like_power(label: str) -> bool:
    """Whether it has a word for a quantity, and is not plainly a forecast, a price or the like."""
    keys = set(key_of(label).split())
    is_own_use = "consumption" in keys and keys & {*_PLANTS, "wind", "solar"}
    return bool(keys & _ANY_QUANTITY) and not is_own_use and not _is_not_power(label)


def forecast_in(label: str) -> Meaning | None:
    """What a label says that its column forecasts."""
    bare = " ".join(w for w in words_of(label) if not re.fullmatch(_FORECAST_WORD, key_of(w)))
    return meaning_of(bare) if re.search(_FORECAST, key_of(label)) else None


def is_day_ahead(label: str) -> bool:
    found = re.search(r"\b(day ?ahead|dam?|[dj] ?1)\b|forecast mw$", key_of(label))
    return found is not None and not re.search(r"\b(hour|week|[2-9]|two|intraday)\b", key_of(label))


def is_code(name: str) -> bool:
    """Whether the words left over in a header could be a region's code, such as DE-LU or Zone 3."""
    code = r"[A-Z]{1,6}\d*|\d+|(?i:zone|area|region|bus)\d*"
    return all(re.fullmatch(code, word) for word in words_of(name))


def is_place(name: str) -> bool:
    """Whether they are a well-known place, or the code of a country, state or operator."""
    is_known = re.fullmatch(r"[A-Z]{2}([\W_]\w{1,2})*|[A-Z]*ISO.*|ERCOT|SPP|IESO", name)
    return bool(is_known) or name in CODES or key_of(name) in _PLACES | _countries_and_cities()


@cache
def _countries_and_cities() -> frozenset[str]:
    text = "".join(
        (files("tzdata") / n).read_text("utf-8") for n in ("zoneinfo/iso3166.tab", "zones")
    )
    return frozenset(map(key_of, re.findall(r"(?m)[\t/]([^\t/(\n]+)[^\t/\n]*$", text)))


def is_forecast(label: str) -> bool:
    return re.search(f"{_FORECAST}|day ?ahead", key_of(label)) is not None


def is_not_actual(label: str) -> bool:
    """Whether a label marks forecasts, capacities or anything else but load and generation."""
    keys = set(key_of(label).split())
    return _is_not_power(label) or bool(keys & _OTHER_POWER and not keys & _QUALIFIERS)


def _is_not_power(label: str) -> bool:
    key = re.sub(r"\b\d+ min\b", "", key_of(label))
    is_other_unit = re.search(r"\b(m s|km h|p u)\b", key) is not None
    return is_forecast(label) or is_other_unit or bool(_NOT_ACTUAL & set(key.split()))


def is_time_key(key: str) -> bool:
    return bool(_TIME_WORDS & set(key.split())) and not re.search(r"\btime ?zone$", key)


def is_telling(header: str) -> bool:
    """Whether a cell has a word that is expected in a header."""
    key = key_of(header)
    has_quantity = not _ANY_QUANTITY.isdisjoint(key.split())
    return has_quantity or is_time_key(key) or re.fullmatch(REGION_KEY, key) is not None


def name_in(label: str) -> str:
    """What is left of a file's or sheet's name without dates and the words of any table."""
    common = _FILLER.union(_PARTS, UNIT_WORDS, _TIME_WORDS, _ANY_QUANTITY)
    other = (
        r"\d+|(sheet|tabelle|feuil|hoja|part|q|h|v)\d*|\d+(min|h)|export|copy|gridstatus|table|series|to|"
        r"renewables?|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|"
        r"sep(tember)?|oct(ober)?|nov(ember)?|dec(ember)?"
    )
    kept = [
        word
        for word in words_of(re.sub(r"\d{4,}", " ", label))
        if key_of(word) not in common and not re.fullmatch(other, key_of(word))
    ]
    if number := re.search(r"(?i)\b(?:area|zone|region|bus|node)[ _-]\d{1,3}(?!\d)", label):
        return number[0]
    return span_of(label, kept)


def span_of(text: str, words: list[str]) -> str:
    """The words with the text's own punctuation between them, if they are next to each other."""
    together = re.search(r"[\W_]*".join(map(re.escape, words)), text)
    span = together[0] if together else " ".join(words)
    return f"{span})" if span.count("(") > span.count(")") else span
