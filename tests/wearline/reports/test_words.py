import math
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearline.pipes.records import REASONS
from wearline.reports.names import file_stem
from wearline.reports.words import Words
from wearline.settings import make_settings
from wearline.validation.rules import row_rules

ENGLISH, FRENCH = Words("en", "$"), Words("fr", "€")


def plain(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("method", "value", "english", "french"),
    [
        ("number", 12345.6, "12,346", "12 346"),
        ("number", 0.012345, "0.0123", "0,0123"),
        ("number", -1.5, "−1.5", "−1,5"),
        ("number", None, "–", "–"),
        ("number", math.inf, "∞", "∞"),
        ("money", 1234.4, "$1,234", "1 234 €"),
        ("percent", 0.053, "5.3%", "5,3 %"),
        ("percent", 0.997, "99.7%", "99,7 %"),
        ("day", date(2026, 3, 1), "1 Mar 2026", "1er mars 2026"),
        ("day", date(2026, 8, 21), "21 Aug 2026", "21 août 2026"),
        ("place", 12350.0, "km 12.35", "PK 12,35"),
        ("length", 200.0, "0.2 km", "0,2 km"),
    ],
)
def test_values_are_written_as_each_reader_would(method, value, english, french):
    assert [plain(getattr(words, method)(value)) for words in (ENGLISH, FRENCH)] == [english, french]


def test_a_marker_is_preferred_to_a_distance_and_miles_stay_miles():
    assert plain(FRENCH.place(11480.0, "PR 11+500")) == "PR 11+500"
    assert plain(Words(in_miles=True).place(3218.688)) == "mile 2.0"


def test_a_note_is_in_the_readers_language_or_in_english_if_the_run_has_no_other():
    note = {"note": "Never read.", "note_fr": "Jamais relevé."}
    assert (ENGLISH.written(note), FRENCH.written(note)) == ("Never read.", "Jamais relevé.")
    assert FRENCH.written({"note": "Never read."}) == "Never read."
    assert FRENCH.written({"reason": "Stuck.", "reason_fr": math.nan}, "reason") == "Stuck."
    assert FRENCH.written({"note": None}) == ""


def test_zero_is_singular_in_french_only():
    assert (ENGLISH("figure_sections", 0), FRENCH("figure_sections", 0)) == (
        "sections to renew",
        "tronçon à renouveler",
    )


def test_every_reason_for_setting_a_row_aside_has_a_phrase():
    kinds = ("campaign", "works", "pipes", "failures", "markers")
    codes = {rule.code for kind in kinds for rule in row_rules(kind, make_settings())} | set(REASONS)
    assert [code for code in codes if FRENCH.term("aside", code) == code] == []


@given(st.text(), st.text())
def test_file_names_are_harmless_and_distinct(one, other):
    assert set(file_stem(one)) <= set("abcdefghijklmnopqrstuvwxyz0123456789-")
    assert (file_stem(one) == file_stem(other)) == (one == other)
