"""What the words of a header say: the quantity, the part of it, the unit and the region."""

import re
from dataclasses import dataclass

from exogrid.ingest._options import UNITS
from exogrid.ingest.parsing._table import key_of, words_of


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
        "fotovoltaica fotovoltaico"
    ),
}
# A column with one of these words is about a quantity, but is not its measured power.
_NOT_ACTUAL = _set(
    "forecast forecasts forecasted fcst fcast fc predicted prediction pred expected projected "
    "ahead dayahead da dam intraday prognose prevision prevista previsto programada schedule "
    "scheduled basepoint plan planned target capacity cap installed nameplate rated kapazitat "
    "installiert installierte potential available availability curtailed curtailment shed "
    "shedding response speed speeds direction dir gust gusts deg degrees ms mph kph kmh knots "
    "chill irradiance irradiation radiation ghi dni m2 zenith azimuth elevation angle temp "
    "temperature price cost eur usd gbp percent pct perc share ratio fraction penetration factor "
    "cf pu normalized normalised profile residual error flag status quality imputed min max "
    "minimum maximum peak lower upper std lag ramp change diff delta cumulative pumping mvar id "
    "kvar"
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
    "erzeugung einspeisung leistung ist gesamt generacion real h"
)
_UNIT_WORDS = {unit.lower(): unit for unit in UNITS} | {
    f"{prefix}watt{hours}{plural}": f"{symbol}W{hours[:1]}"
    for prefix, symbol in (("kilo", "k"), ("mega", "M"), ("giga", "G"))
    for hours in ("", "hour")
    for plural in ("", "s")
}
_UNIT_WORDS |= {"kva": "kW", "mva": "MW"}
_TIME_WORDS = _set(
    "time times timestamp timestamps stamp date datetime datum day hour hours he hr period "
    "interval mtu utc gmt ts dt ds t zeit zeitstempel zeitpunkt uhrzeit stunde heure heures "
    "horodate fecha hora ora tijd start end begin settlementdate hourending snapshot epoch"
)
REGION_KEY = (
    r"(?:region|area|zone|country|ba|balancing authority|respondent|bidding zone|control area|"
    r"load (?:area|zone)|iso|market|state|site|location|node|gebiet|land|pays|zona)"
    r"(?: ?(?:code|id|name))?"
)


@dataclass(frozen=True)
class Meaning:
    """`rest` holds the words that are left over, which may name a region."""

    quantity: str
    part: str
    rest: str


def meaning_of(header: str) -> Meaning | None:
    """What a header says that its column measures. None for forecasts, capacities and the like."""
    header = re.sub(r"(?i)^last(?=\W*([kmg]wh?\W*)?$)", "load", header)  # German, when alone
    words = [(word, key_of(word)) for word in words_of(header)]
    keys = {key for _, key in words}
    quantities = [name for name, known in _QUANTITY_WORDS.items() if keys & known]
    if len(quantities) != 1 or is_not_actual(header):
        return None
    is_net_load = re.search(r"\bnet (load|demand)|(load|demand) net", key_of(header))
    if is_net_load or ("consumption" in keys and keys & _PLANTS and not keys & _QUALIFIERS):
        return None
    is_total = bool(keys & {"total", "sum", "gesamt"})
    part = "" if {"onshore", "offshore"} <= keys else " ".join(sorted(keys & _PARTS))
    if not part and not is_total and "solar" in keys and len(keys & _QUANTITY_WORDS["solar"]) > 1:
        part = "pv"  # "Solar PV" may stand beside "Solar thermal"
    known = _QUANTITY_WORDS[quantities[0]] | _PARTS | _FILLER | _UNIT_WORDS.keys()
    rest = _span(header, [word for word, key in words if key not in known])
    return Meaning(quantities[0], part, rest)


def is_forecast(label: str) -> bool:
    return (
        re.search(r"forecast|fcst|predict|progno|day ?ahead|prevision", key_of(label)) is not None
    )


def is_not_actual(label: str) -> bool:
    """Whether a label marks forecasts, capacities or anything else that is not measured power."""
    key = re.sub(r"\b\d+ min\b", "", key_of(label))
    is_other_unit = re.search(r"\b(m s|km h|p u)\b", key) is not None
    return is_forecast(label) or is_other_unit or bool(_NOT_ACTUAL & set(key.split()))


def unit_of(label: str) -> str | None:
    """The unit that a label names. "MWh/h" is power."""
    key = re.sub(r"wh h\b", "w", re.sub(r"watt hour", "watthour", key_of(label)))
    return next((_UNIT_WORDS[word] for word in reversed(key.split()) if word in _UNIT_WORDS), None)


def is_time_key(key: str) -> bool:
    return bool(_TIME_WORDS & set(key.split())) and not re.search(r"\btime ?zone$", key)


def is_telling(header: str) -> bool:
    """Whether a cell has a word that is expected in a header."""
    key = key_of(header)
    has_quantity = any(known & set(key.split()) for known in _QUANTITY_WORDS.values())
    return has_quantity or is_time_key(key) or re.fullmatch(REGION_KEY, key) is not None


def name_in(label: str) -> str:
    """What is left of a file's or sheet's name without dates and the words of any table."""
    common = _FILLER.union(_PARTS, _UNIT_WORDS, _TIME_WORDS, *_QUANTITY_WORDS.values())
    other = (
        r"\d+|(sheet|tabelle|feuil|hoja|part|q|h|v)\d*|\d+(min|h)|export|copy|table|series|to|"
        r"renewables?|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|"
        r"sep(tember)?|oct(ober)?|nov(ember)?|dec(ember)?"
    )
    kept = [
        word
        for word in words_of(label)
        if key_of(word) not in common and not re.fullmatch(other, key_of(word))
    ]
    if number := re.search(r"(?i)\b(?:area|zone|region|bus|node)[ _-]\d{1,3}(?!\d)", label):
        return number[0]
    return _span(label, kept)


def _span(text: str, words: list[str]) -> str:
    """The words with the text's own punctuation between them, if they are next to each other."""
    together = re.search(r"[\W_]*".join(map(re.escape, words)), text)
    return together[0] if together else " ".join(words)
