import errno
import json
from datetime import UTC, datetime, timedelta

import pytest

from wearline.delivery import alert_book
from wearline.delivery.alert_book import AlertBook, cause_of

START = datetime(2026, 10, 1, 6, tzinfo=UTC)


@pytest.fixture
def sweeps(tmp_path, monkeypatch):
    """Gives the hour and subject of each mail, for a sweep every `minutes` that finds each of `texts`."""

    def sweeps(texts, minutes=15, language="en"):
        mails = []
        for number, text in enumerate(texts):
            monkeypatch.setattr(alert_book, "now", lambda n=number: START + timedelta(minutes=n * minutes))
            book = AlertBook.load(tmp_path / "alerts.json")
            book.add("run", "Failed", {cause_of(text): text}) if text else book.end("run")
            book.write_mails(["operator@example.org"], language)
            mails += [(number * minutes / 60, alert.subject) for alert in book.outbox]
            book.outbox.clear()
            book.save(tmp_path / "alerts.json")
        return mails

    return sweeps


def test_a_fault_whose_text_changes_is_told_once_then_recalled_then_ended(sweeps):
    texts = [f"Cannot write /srv/.partial-{number:x} after {number} s" for number in range(40)]
    assert sweeps([*texts, None, None], minutes=360) == [
        (0, "Failed"),
        (24, "Still not mended: Failed"),
        (192, "Still not mended: Failed"),
        (240, "Resolved: Failed"),
    ]


def test_another_cause_is_told_at_once_and_both_end_in_one_mail(sweeps):
    mails = sweeps(["The disk is full", "The store is damaged", None], language="fr")
    assert [subject.split()[0] for _, subject in mails] == ["Failed", "Failed", "Résolu"]


def test_a_fault_that_comes_and_goes_does_not_flood_and_its_last_word_is_true(sweeps):
    mails = sweeps(["Down", None] * 10 + [None] * 8, minutes=60)
    assert len([hour for hour, _ in mails if hour < 24]) == 7
    assert mails[-1][1] == "Resolved: Failed"


def test_errors_are_told_apart_by_kind_and_not_by_path():
    full = [OSError(errno.ENOSPC, "No space", name) for name in ("a", "b")]
    assert cause_of(full[0]) == cause_of(full[1]) != cause_of(OSError(errno.EIO, "Bad disk", "a"))


def test_a_full_disk_does_not_stop_the_book(tmp_path, sweeps, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    sweeps([None])
    monkeypatch.setattr(alert_book, "write_bytes", full)
    assert sweeps(["Full", "Full", None]) == [(0, "Failed"), (0.5, "Resolved: Failed")]


def test_alerts_that_the_release_left_waiting_are_kept_and_a_damaged_book_is_not_fatal(tmp_path):
    path = tmp_path / "alerts.json"
    path.write_text(
        json.dumps([{"subject": "S", "body": "B", "raised": START.isoformat(), "waiting": ["a@b"]}])
    )
    assert [alert.waiting for alert in AlertBook.load(path).outbox] == [["a@b"]]
    path.write_text("[{")
    assert AlertBook.load(path) == AlertBook()
