"""The headers that are recognised, in French and English, and the role each gives its column.

A header is compared in lower case, without accents, punctuation, small words or its unit. Within a
role, headers before a bar are preferred to those after it; two of equal rank are an ambiguity.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

from wearline.network.names import plain

_STARTS = "debut deb start begin from d"
_ENDS = "fin end to f"


def _words(text: str) -> set[str]:
    return set(text.split())


def _each(stems: str, qualifiers: str) -> str:
    """Every stem joined to every qualifier, in both orders. The letters d and f (début, fin) only follow."""
    pairs = [(stem, word) for stem in stems.split() for word in qualifiers.split()]
    return " ".join(f"{stem}{word} {word + stem if word not in 'df' else ''}" for stem, word in pairs)


_ROADS = "line ligne route road highway hwy"
_DISTANCES = "position pos chainage pk km mp milepost localisation location prabs prabscisse"
_STATIONS = "station stationing sta mileage"
_MARKERS = "pr plo nomplo marker borne repere milemarker refpost referencepost"
_OFFSETS = "abs absc abscisse offset"
_SMALL_UNITS = "m metres meters yards yard yds yd yardage feet ft chains ch"
_DEPARTMENTS = "departement department dep dept dpt deppr"
_PIPES = "pipe main watmain watermain asset troncon conduite canalisation tuyau"
_FAILURES = "failure break incident burst repair casse defaillance fuite rupture reparation"
_SURVEYS = "mesure mesures releve passage auscultation visit visite survey inspection measurement reading"
_LATITUDES = f"latitude lat {_each('latitude lat', 'gps wgs84 dd deg')}"
_LONGITUDES = f"longitude lon long lng {_each('longitude lon long lng', 'gps wgs84 dd deg')}"
_GRIDS = "coord coordinate coordonnee point gps utm l93 lambert lambert93"

ROLES = {
    "line": f"{_ROADS} {_each(_ROADS, 'id name nom no n num numero number code')} itineraire "
    "| axe axeroutier measureseriesname seriesname rue street | section sectionid site siteid",
    "direction": "direction sens senscirculation sensmesure traveldirection directiontravel dir carriageway "
    "| richtung fahrtrichtung sentido richting",
    "marking": f"{_each('marking marquage', 'position name nom location emplacement ligne line')} "
    "typeligne linetype lineposition positionligne | marking marquage bande stripe",
    "side": "side cote",
    "lane": "lane voie track",
    "position": f"{_DISTANCES} pointkilometrique kilometre kilometer mile miles milepoint pm "
    f"{_each(_DISTANCES, _STARTS)} from debut start begin de "
    f"| cumul distancecumulee cumulativedistance abscissecurviligne {_each('cumul distance', _STARTS)} "
    f"| distance dist {_STATIONS} {_each(_STATIONS, _STARTS)}",
    "position_end": f"{_each(_DISTANCES, _ENDS)} to fin end a | {_each('cumul distance', _ENDS)} "
    f"| {_each(_STATIONS, _ENDS)}",
    "marker": f"{_MARKERS} pointrepere {_each(_MARKERS, _STARTS)}",
    "marker_end": _each(_MARKERS, _ENDS),
    "offset": f"{_OFFSETS} {_each(_OFFSETS, _STARTS)} | {_SMALL_UNITS} {_each('yardage', _STARTS)}",
    "offset_end": _each(f"{_OFFSETS} yardage", _ENDS),
    "department": f"{_DEPARTMENTS} codedepartement {_each(_DEPARTMENTS, _STARTS)}",
    "department_end": _each(_DEPARTMENTS, _ENDS),
    "concession": "concessionpr concessionprd",
    "concession_end": "concessionprf",
    "date": f"{_each('date', _SURVEYS)} {_each('date', _FAILURES)} measured measuredon mesurele failed "
    "| date dateheure datetime timestamp horodatage datecampagne campaigndate | time jour day "
    f"| year annee an millesime {_each('year annee', _SURVEYS + ' ' + _FAILURES)} | campagne campaign",
    "works_date": _each("date", "travaux works work renewal renouvellement application pose realisation")
    + " repainted renewed doneon faitle | anneetravaux worksyear",
    "status": "status statut worksstatus statuttravaux | etat state avancement",
    "treatment": "treatment traitement product produit | technique material materiau",
    "latitude": f"{_LATITUDES} {_each(_LATITUDES, _STARTS)}",
    "latitude_end": _each(_LATITUDES, _ENDS),
    "longitude": f"{_LONGITUDES} {_each(_LONGITUDES, _STARTS)}",
    "longitude_end": _each(_LONGITUDES, _ENDS),
    "x": f"x easting {_each('x', _GRIDS)} {_each('x easting', _STARTS)}",
    "x_end": _each("x easting", _ENDS),
    "y": f"y northing {_each('y', _GRIDS)} {_each('y northing', _STARTS)}",
    "y_end": _each("y northing", _ENDS),
    "month": "month mois",
    "day": "day jour",
    "traffic": "traffic trafic tmja aadt aadta adt",
    "id": f"{_each(_PIPES, 'id no n num numero number code identifiant')} "
    f"| id identifiant identifier | {_PIPES}",
    "laid": f"laid {_each('date', 'laid laying pose install installation installed construction')} installed "
    f"| {_each('year annee an', 'laid laying pose install installation installed construction')} pose",
    "length": "length longueur pipelength lineaire | shapelength shapeleng long len",
}
INDICATORS = {
    "rl": "rl retroreflexion retroreflection retroreflectivity retroreflectivite retroreflectance retro",
    "qd": "qd luminance coefficientluminance luminancecoefficient",
    "iri": "iri roughness uni",
    "nl": "nl nivellementlongitudinal longitudinallevel",
    "nt": "nt nivellementtransversal crosslevel",
}
QUALIFIERS = ("direction", "marking", "side", "lane")
START_WORDS, END_WORDS = _words(_STARTS) - {"d"}, _words(_ENDS) - {"f"}
MEANS = "moyen moyenne moy mean avg average value valeur mittel mittelwert media promedio gemiddelde"
# Words that make a header such as "RL min" something other than the reading itself.
STATISTICS = _words(
    "min max mini maxi minimum maximum minimal maximal minimale maximale minimo maximo lowest highest "
    "std sd stdev stddev ecart deviation sigma cv count nb nombre percentile centile p5 p10 p15 p85 p90 p95 "
    "limit limite seuil threshold target classe class"
)
# Words that tell repeated readings of one line apart.
RUN_WORDS = _words(
    "run pass passe passage essai trial repeat repetition replicate test tour "
    "operator operateur vehicle vehicule instrument appareil device"
)
# Words that tell two lines apart, if they cover the same places.
SIDE_WORDS = _words(
    "left right gauche droite droit north south east west nord sud est ouest ost norte sur vers towards up "
    "down montant descendant inbound outbound amont aval pair impair interieur exterieur inner outer"
)
CENTRE_WORDS = {"axe", "axiale", "axial", "centre", "center", "centreline", "centerline"}
PRODUCT_WORDS = {"peinture", "enduit", "resine", "thermoplastique", "paint", "thermoplastic", "epoxy", "tape"}
EDGE_WORDS = {"rive", "edge", "edgeline", "bau", "tpc"}

METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048, "yd": 0.9144, "ch": 20.1168}
METRES |= {"hm": 100.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}
LARGE_UNITS, IMPERIAL = {"km", "mi"}, {"mi", "ft", "yd", "ch", "in", "in/mi"}
_SPELLINGS = {
    "m": "m metre metres meter meters ml",
    "km": "km kilometre kilometres kilometer kilometers",
    "mi": "mi mile miles meilen millas",
    "ft": "ft feet foot pieds pies fuss",
    "yd": "yd yds yard yards verges yardas",
    "ch": "chain chains chaines",
    "hm": "hm hectometre hectometres",
    "in": "inch inches pouces",
    "mm": "mm",
    "cm": "cm",
    "m/km": "mkm mmm",
    "in/mi": "inmi inmile inchmile inchesmile",
    "cm/km": "cmkm",
    "mm/km": "mmkm",
    "0.1 mm": "110mm 01mm",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_SMALL_WORDS = {"de", "du", "des", "d", "la", "le", "l", "of", "the"}
_RANKS = {
    role: {key: rank for rank, keys in reversed(list(enumerate(ranks.split("|")))) for key in keys.split()}
    for role, ranks in ROLES.items()
}


@dataclass(frozen=True)
class Header:
    """A header as written, its words without the unit, and the unit if it gives a known one.

    `other_unit` is the unit that its cells' number format shows, where that contradicts it.
    """

    text: str
    words: tuple[str, ...]
    unit: str | None
    other_unit: str | None = None

    @property
    def has_role(self) -> bool:
        return any(self.key in ranks for ranks in _RANKS.values())

    @property
    def key(self) -> str:
        return "".join(self.words)

    def rank(self, role: str) -> int | None:
        """0 for the role's best headers, None if it is not one of them."""
        return _RANKS[role].get(self.key)

    def is_named(self, name: str) -> bool:
        """Whether it is the header that a setting names, give or take case, accents and punctuation."""
        return squashed(name) == squashed(self.text) != ""


@lru_cache(maxsize=50_000)
def parse_header(text: str) -> Header:
    """
    >>> parse_header("Date de mesure").key, parse_header("Chainage (km)").unit
    ('datemesure', 'km')
    """
    body = plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:200])) if text != "+" else "offset"
    brackets = re.findall(r"[(\[]([^)\]]*)", body)
    words = re.findall(r"[^\W_]+", re.sub(r"[(\[][^)\]]*|(?<![a-z])mcd.*", " ", body))
    # Too short to be told from a word, "in" and "ch" are units only in brackets.
    unit = next(filter(None, (one if one in ("in", "ch") else unit_named(one) for one in brackets)), None)
    for count in (2, 1):
        ending = _UNITS.get("".join(words[-count:]))
        if ending and len(words) > count and words[-count - 1] not in ("from", "to", "start", "end"):
            unit, words = ending, words[: -count - (words[-count - 1] in ("en", "in"))]
            break
        if ending and len(words) == 2 and count == 1:
            unit, words = ending, words[:1]
    kept = [word for i, word in enumerate(words) if word not in _SMALL_WORDS or i in (0, len(words) - 1)]
    telling = [word for word in brackets if word in STATISTICS | START_WORDS | END_WORDS]
    return Header(text, (*kept, *telling), unit)


def unit_named(text: str) -> str | None:
    """The standard spelling of the unit that a text names, or None."""
    key = squashed(re.sub(r"^(en|in) (?!/)", "", plain(text)))
    if found := re.match(r"(m?cd)(m2|lx|lux|$)", key):
        return found[1]
    return _UNITS.get(key)


def squashed(text: str) -> str:
    """Only the letters and digits of a text, in lower case and without accents."""
    return re.sub(r"[\W_]+", "", plain(text))


def indicator_keys(name: str) -> set[str]:
    """The header keys that name an indicator, alone or with a word such as "mean"."""
    names = INDICATORS.get(name.lower(), parse_header(name).key)
    return {*names.split(), *_each(names, MEANS).split()}
