"""What the text round a table says of its rows: titles, labelled values, captions, sheet and file names."""

import re
from dataclasses import dataclass, field

from wearline.network.names import plain
from wearline.parsing.dates import is_date, month_named
from wearline.parsing.headers import INDICATORS, RUN_WORDS, Header, parse_header

Labelled = list[tuple[Header, str]]

# French roads first. Other countries' numbers count only if there is none, as they are easily something else.
_ROADS = (r"\b(?:R[ND] ?|[ADN])\d{1,4}[A-Z]?\b", r"\b(?:SR|US|IH?|SH|CR|VC|RM|[BLM])[- ]?\d{1,4}[A-Z]?\b")
_DATES = (
    r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}",
    r"(?:\d\d?\w{0,2} )?[^\W\d]+\.? (?:\d\d?, )?\d{4}",
    r"\b\d{4}-\d\d\b|\b\d\d[-/]\d{4}\b",
    r"\b\d{4}\b",
    r"\b\d{8}\b",
)
_NOT_THE_SURVEY = r"(?i)export|[ée]dit|imprim|print|g[ée]n[ée]r|cr[ée]|calibr|[ée]talonn"
# "Direction des routes" is an office. Words such as north or left are not here: they may name a sector.
_DIRECTION = (
    r"\b(?:sens|direction|dir|(?:fahrt)?richtung|sentido|richting|carriageway)(?![a-zé])[ .:=]*(?:n°)?"
)
_NO_OFFICE = r"(?! *(?:d[eu]s?\b|d['’]|g[ée]n|inter|d[ée]part|r[ée]gio|of\b))"
_BOUND = (
    r"(?:north|south|east|west) ?bound|(?-i:[NSEW]B)|aller|retour|(?:d[ée])?croissants?|(?:in|de)creasing"
)
_EDGE = r"(?:left|right) edge(?: ?line)?|edge ?line|rive(?: droite| gauche)?"
_SIGN = r"(?:^|, +)((?-i:[-+DG]))$"  # What is left of "RD7 +" or "RD7 G".
_QUALIFIERS = {
    "direction": rf"{_DIRECTION}{_NO_OFFICE} *(\d\b|[-+](?! ?\w)|[^\W\d][-\w '’→>]{{0,29}})"
    rf"|\b({_BOUND})\b|{_SIGN}",
    "marking": rf"\b(axe|axiale?|cent(?:re|er) ?line|{_EDGE})\b",
    "lane": r"\b(?:voie|lane|track)[ .:=]*(?:n°)? *(\d|lente|rapide)\b",
}
# Words that name no line: what any sheet or file of readings may be called, and its versions.
_COMMON = (
    "sheet feuil feuille tabelle hoja blad foglio table tableau page bloc block part partie suite lot data "
    "donnee file fichier export extract result resultat report rapport bilan mesure measurement reading "
    "releve survey campagne campaign auscultation inspection input upload header brut raw corrige corrected "
    "final copy copie old new v version rev avant apres before after matin midi apres-midi soir morning "
    "afternoon semaine week jour day lundi mardi mercredi jeudi vendredi monday tuesday wednesday thursday "
    "friday spring summer autumn fall winter printemps ete automne hiver"
)
_COMMON_WORDS = {*RUN_WORDS, *" ".join([_COMMON, *INDICATORS.values()]).split()}
_LINKS = {"de", "du", "des", "le", "la", "of", "on", "the", "en", "route", "road", "ligne", "line"}


@dataclass(frozen=True)
class Caption:
    """`labelled` holds pairs such as "Route: RN4", and `mentions` what free text says, by role.

    `rest` is the free text that is left, if it could be a name.
    """

    text: str = ""
    labelled: Labelled = field(default_factory=list)
    mentions: dict[str, str] = field(default_factory=dict)
    rest: str = ""


def read_caption(rows: list[list[str]]) -> Caption:
    """Read some rows of text. A road or a date is taken only if there is just one.

    >>> caption = read_caption([["Mesures RD7 sens 2, 14/09/2021 (Nord)"]])
    >>> caption.mentions, caption.rest
    ({'line': 'RD7', 'date': '14/09/2021', 'direction': '2'}, 'Nord')
    """
    texts = [" ".join(" ".join(row).replace("_", " ").split()) for row in rows]
    whole, dated = "\n".join(texts), "\n".join(text for text in texts if not re.search(_NOT_THE_SURVEY, text))
    roads = next(filter(None, (set(re.findall(pattern, whole)) for pattern in _ROADS)), set())
    dates = ({piece for piece in re.findall(pattern, dated) if is_date(piece)} for pattern in _DATES)
    found = {"line": roads, "date": next(filter(None, dates), set())}
    mentions = {role: min(values) for role, values in found.items() if len(values) == 1}
    for pattern in _DATES:
        whole = re.sub(pattern, lambda piece: "," if is_date(piece[0]) else piece[0], whole)
    for road in roads:
        whole = whole.replace(road, ",")
    for role, pattern in _QUALIFIERS.items():
        for match in re.finditer(pattern, whole, re.IGNORECASE):
            value = "".join(filter(None, match.groups()))
            mentions[role] = _trimmed(value.split()) or value
        whole = re.sub(pattern, ",", whole, flags=re.IGNORECASE)
    free = [text for text, row in zip(whole.split("\n"), rows, strict=False) if not _pairs(row)]
    return Caption(" / ".join(filter(None, texts)), _labelled(rows), mentions, _name_in(" ".join(free)))


def _name_in(text: str) -> str:
    """Without common words, nor the numbers that count them, as in Sheet 2."""
    kept, was_common = [], False
    for word in re.findall(r"[^\W_]+(?:[-'’][^\W_]+)*", text):
        stem = plain(word).rstrip("0123456789")
        is_common = {stem, stem.removesuffix("s")} & _COMMON_WORDS or month_named(stem)
        was_common = bool(is_common) or (was_common and word.isdigit())
        kept += [] if was_common else [word]
    return _trimmed(kept)[:40]


def _trimmed(words: list[str]) -> str:
    while words and (words[-1].lower() in _LINKS or not re.search(r"\w", words[-1])):
        words = words[:-1]
    return " ".join(words)


def _labelled(rows: list[list[str]]) -> Labelled:
    found, at = [], 0
    while at < len(rows):
        if is_vertical := at + 1 < len(rows) and _names_over_values(rows[at], rows[at + 1]):
            found += [
                (parse_header(name), value)
                for name, value in zip(*rows[at : at + 2], strict=True)
                if name and value
            ]
        else:
            found += _pairs(rows[at])
        at += 1 + is_vertical
    return found


def _pairs(row: list[str]) -> Labelled:
    """The pairs in "Route: RN4", in two cells or in one."""
    cells, pairs = [text for text in row if text], []
    while cells:
        label, value = [*re.split(r"\s*[:=]\s*", cells.pop(0), maxsplit=1), ""][:2]
        if not value and cells and not cells[0].endswith(":"):
            value = cells.pop(0)
        if value:
            pairs.append((parse_header(label), value))
    return pairs


def _names_over_values(upper: list[str], lower: list[str]) -> bool:
    """Whether two rows are names with their values below, and not each a row of names and values in turn."""
    pairs = [(name, value) for name, value in zip(upper, lower, strict=True) if name]
    known = [i for i, (name, value) in enumerate(pairs) if value and is_label(parse_header(name))]
    if not known or any(re.search(r"\d|[:=]\s*\S", name) for name, _ in pairs):
        return False
    if any(value.endswith(":") or (parse_header(value).has_role and len(value) > 2) for value in lower[::2]):
        return False
    if len(pairs) == 1:
        return sum(map(bool, lower)) == 1
    has_digits = any(re.search(r"\d", pairs[i][1]) for i in known)
    return has_digits or len(pairs) % 2 == 1 or any(i % 2 for i in known)


def is_label(header: Header) -> bool:
    """Whether a label gives something that the rows of a table may lack."""
    roles = ("line", "direction", "marking", "side", "lane", "department")
    return any(label_rank(header, role) is not None for role in (*roles, "date"))


def label_rank(label: Header, role: str) -> int | None:
    """As `Header.rank`. Above a table, a label such as "Start date" is the date too, for want of a better."""
    is_start = role == "date" and label.key in ("startdate", "datedebut", "datestart", "testdate", "rundate")
    return 9 if is_start else label.rank(role)
