"""Logging in to the mail server, with a password or with an OAuth 2 access token."""

import base64
import smtplib
import subprocess
from pathlib import Path

from wearline.delivery.errors import DeliveryError
from wearline.messages import Message
from wearline.settings.delivery import Mail

ACCEPTED, CHALLENGE = 235, 334
# Renewing a token is one web request. A command that takes longer is probably waiting for a person.
TOKEN_SECONDS = 60


def access_token(mail: Mail, workspace: Path) -> str:
    """Run `mail.token_command` in the workspace, without a shell, and return what it prints.

    Its output may hold secrets, so no message quotes it.
    """
    assert mail.token_command
    program = mail.token_command[0]
    try:
        done = subprocess.run(
            mail.token_command,
            cwd=workspace,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=TOKEN_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise DeliveryError(Message("token.slow", program=program, seconds=TOKEN_SECONDS)) from None
    except OSError as error:
        raise DeliveryError(Message("token.not_run", program=program, cause=error.strerror)) from None
    if done.returncode:
        raise DeliveryError(Message("token.failed", program=program, status=done.returncode), is_passing=True)
    token = done.stdout.decode(errors="replace").strip()
    if len(token.split()) != 1 or not (token.isascii() and token.isprintable()):
        raise DeliveryError(Message("token.not_one", program=program))
    return token


def log_in(server: smtplib.SMTP, mail: Mail, secret: str | None) -> None:
    """`secret` is the access token if `mail.token_command` is set, and otherwise the password."""
    user = mail.username
    assert user
    if not secret:
        raise DeliveryError(Message("delivery_error.no_password", user=user, variable=mail.password_env))
    server.ehlo_or_helo_if_needed()
    if mail.token_command:
        if "XOAUTH2" not in server.esmtp_features.get("auth", "").upper().split():
            raise DeliveryError(Message("token.not_offered"))
        code = _authenticate(server, "XOAUTH2", f"user={user}\x01auth=Bearer {secret}\x01\x01")
    elif (user + secret).isascii():
        try:
            code, _ = server.login(user, secret)
        except smtplib.SMTPAuthenticationError as error:
            code = error.smtp_code
    else:  # smtplib logs in with ASCII only; the PLAIN mechanism itself takes UTF-8.
        code = _authenticate(server, "PLAIN", f"\0{user}\0{secret}")
    if code != ACCEPTED:  # The server's own words are left out: they may quote the secret.
        refusal = "token.refused" if mail.token_command else "delivery_error.login"
        raise DeliveryError(Message(refusal, user=user, status=code), is_passing=400 <= code < 500)


def _authenticate(server: smtplib.SMTP, mechanism: str, credentials: str) -> int:
    """The server's verdict. One that refuses a token first sends its reasons, and awaits an empty line."""
    code, _ = server.docmd("AUTH", f"{mechanism} {base64.b64encode(credentials.encode()).decode()}")
    return server.docmd("")[0] if code == CHALLENGE else code
