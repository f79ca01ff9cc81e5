"""A mail server that is slow to accept, or never says whether it has."""

import pytest

from tests.support.deliveries import deliver
from tests.support.mail import MailServer
from tests.support.runs import LATER, line_tables, publish_run, three_sections
from wearline.delivery.ledger import Ledger
from wearline.delivery.mail import compose, send
from wearline.settings.delivery import Mail

CREW = "crew@example.org"
TEAM = {"name": "crew", "email": CREW}
IMPATIENT = {"timeout_seconds": 1, "accept_seconds": 1}


@pytest.fixture
def server(tmp_path):
    publish_run(tmp_path, line_tables(three_sections("RN4")))
    with MailServer() as server:
        yield server


def attempt(workspace, server, pause=0, **mail):
    server.pause = pause
    return deliver(workspace, [TEAM], mail=server.settings | mail)["crew"]


def ids(server):
    return [message["Message-ID"] for message in server.to(CREW)]


def test_acceptance_may_take_longer_than_any_other_answer(tmp_path, server):
    assert attempt(tmp_path, server, pause=1.5, timeout_seconds=1).delivered == [CREW]
    assert Mail().accept_seconds == 600  # RFC 5321, 4.5.3.2.6


def test_an_unknown_outcome_is_repeated_only_later_and_under_the_same_id(tmp_path, server):
    first = attempt(tmp_path, server, pause=2, repeat_minutes=0, **IMPATIENT)
    assert "may have arrived" in str(first.failed[CREW]) and not first.may_retry
    attempt(tmp_path, server, pause=2, **IMPATIENT)
    assert attempt(tmp_path, server).order.held == (CREW,)
    assert len(ids(server)) == 2 and len(set(ids(server))) == 1

    publish_run(tmp_path, line_tables([one | {"due": LATER} for one in three_sections("RN4")]))
    assert attempt(tmp_path, server).delivered == [CREW]
    assert len(set(ids(server))) == 2


def test_a_team_that_may_have_a_withdrawn_plan_gets_the_earlier_one_again(tmp_path, server):
    attempt(tmp_path, server)
    publish_run(tmp_path, line_tables([one | {"due": LATER} for one in three_sections("RN4")]))
    attempt(tmp_path, server, pause=2, **IMPATIENT)
    publish_run(tmp_path, line_tables(three_sections("RN4")))
    assert attempt(tmp_path, server).delivered == [CREW]
    assert len(set(ids(server))) == 3


def test_a_refusal_after_the_data_is_a_plain_failure(tmp_path, server):
    server.verdict = "451 Try later"
    assert attempt(tmp_path, server).may_retry
    server.verdict = "250 OK"
    assert attempt(tmp_path, server).delivered == [CREW]
    assert len(set(ids(server))) == 1


def test_the_ledger_holds_the_doubt_before_the_server_holds_the_mail(tmp_path):
    class Watching(MailServer):
        async def handle_DATA(self, *arguments):
            (self.entry,) = Ledger(tmp_path).entries()
            return await super().handle_DATA(*arguments)

    publish_run(tmp_path, line_tables(three_sections("RN4")))
    with Watching() as server:
        plan = attempt(tmp_path, server).order.plan
    assert server.entry.is_held(plan) and [server.entry.message_id] == ids(server)


def test_a_line_of_one_dot_does_not_end_the_mail(tmp_path, server):
    mail = Mail(**server.settings)
    assert send(compose(mail, [CREW], "Plan", "a\n.\n.b\n"), [CREW], mail, None, tmp_path) == {}
    assert server.to(CREW)[0].get_content().split() == ["a", ".", ".b"]
