import base64
import sys

import pytest
from aiosmtpd.smtp import AuthResult

from tests.support.mail import MailServer, server_context
from wearline.delivery.mail import compose, send
from wearline.settings.delivery import Mail

TO = ["east@example.org"]
TOKEN = "t0ken." + "x" * 300


class OAuthServer(MailServer):
    """It answers a wrong token as Google does: its reasons as a challenge, and then the refusal."""

    async def auth_XOAUTH2(self, server, arguments):
        if base64.b64decode(arguments[1]) == f"user=me@example.org\1auth=Bearer {TOKEN}\1\1".encode():
            return AuthResult(success=True)
        await server.challenge_auth('{"status":"401"}')
        return AuthResult(success=False, handled=False)


def send_with(folder, command, kind=OAuthServer):
    with kind(tls_context=server_context(folder), auth_required=True) as server:
        login = {"security": "starttls", "ca_file": "ca.pem", "username": "me@example.org"}
        mail = Mail(**server.settings | login, token_command=command)
        return send(compose(mail, TO, "Plan", ""), TO, mail, None, folder), server.received


def python(code):
    return [sys.executable, "-S", "-c", code]


def test_the_commands_token_logs_in(tmp_path):
    (tmp_path / "a token").write_text(TOKEN + "\n")
    errors, received = send_with(tmp_path, "cat 'a token'")
    assert (errors, len(received)) == ({}, 1)


@pytest.mark.parametrize(
    ("command", "kind", "advice"),
    [
        (python("print('t0ken.stale')"), OAuthServer, "refused the access token of me@example.org (535)"),
        (python("print('t0ken'); raise SystemExit('t0ken')"), OAuthServer, "failed with status 1"),
        (python("print('Your t0ken is: t0ken')"), OAuthServer, "and nothing else"),
        (["./absent"], OAuthServer, "cannot be run"),
        (python("print('t0ken')"), MailServer, "does not offer OAuth 2"),
    ],
)
def test_a_failed_login_is_explained_without_the_token(tmp_path, command, kind, advice):
    errors, received = send_with(tmp_path, command, kind)
    assert advice in str(errors[TO[0]]) and "t0ken" not in str(errors) and not received
