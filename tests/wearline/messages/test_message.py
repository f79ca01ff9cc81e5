import pickle
from datetime import date

import numpy as np
import pytest

from wearline.errors import InputError
from wearline.messages import Message, Notice, in_columns, joined, verbatim
from wearline.messages.catalogue import phrases


@pytest.fixture
def written(monkeypatch):
    """Both languages of a phrase made up for the test, with plain spaces."""

    def write(phrase, **values):
        monkeypatch.setitem(phrases(), "trial", [phrase, phrase])
        message = Message("trial", **values)
        return " ".join(message.en.split()), " ".join(message.fr.split())

    return write


@pytest.mark.parametrize(
    ("phrase", "value", "english", "french"),
    [
        ("{x:,.1f}", 1234.56, "1,234.6", "1 234,6"),
        ("{x:.0%}", np.float64(0.12), "12%", "12 %"),
        ("{x}", np.int64(2016), "2016", "2016"),
        ("{x}", date(2016, 9, 4), "2016-09-04", "04/09/2016"),
        ("{x:long}", date(2016, 8, 1), "1 Aug 2016", "1er août 2016"),
        ("{x:month}", date(2018, 12, 31), "Dec 2018", "déc. 2018"),
        ("{x:g}", [1.5, 2.5], "1.5, 2.5", "1,5, 2,5"),
        ("{x}", "1,5.{y}|%", "1,5.{y}|%", "1,5.{y}|%"),
        ("({x})", verbatim("yes", "oui"), "(yes)", "(oui)"),
    ],
)
def test_values_are_written_in_the_readers_language(written, phrase, value, english, french):
    assert written(phrase, x=value) == (english, french)


@pytest.mark.parametrize(
    ("count", "english", "french"),
    [(0, "0 many", "0 one"), (1, "1 one", "1 one"), (1200, "1,200 many", "1 200 many")],
)
def test_each_language_has_its_own_plural(written, count, english, french):
    assert written("{count} one|{count} many", count=count) == (english, french)


def test_sentences_are_joined_and_reach_a_table_in_both_languages():
    note = joined([verbatim("One.", "Un."), None, verbatim("Two.", "Deux.")])
    assert in_columns("note", note) == {"note": "One. Two.", "note_fr": "Un. Deux."}
    assert in_columns("note", joined([None])) == {"note": None, "note_fr": None}


def test_an_error_keeps_its_message_from_one_process_to_another():
    error = pickle.loads(pickle.dumps(InputError(verbatim("No.", "Non."))))
    assert (str(error), error.message.fr) == ("No.", "Non.")
    assert InputError("Plain.").message.fr == "Plain."


def test_variants_of_a_notice_share_its_code(monkeypatch):
    monkeypatch.setitem(phrases(), "trial.high", ["High.", "Haut."])
    assert Notice.of(Message("trial.high"), "RN4") == Notice("trial", "High.", "Haut.", "RN4")
