"""Writing a mail, and handing it to the SMTP server."""

import base64
import smtplib
import socket
import ssl
from collections.abc import Sequence
from contextlib import closing, suppress
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate, make_msgid
from pathlib import Path

from wearline.delivery.errors import DeliveryError
from wearline.messages import Message
from wearline.settings.delivery import Mail

MEDIA_TYPES = {
    ".html": "text/html",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".zip": "application/zip",
    ".parquet": "application/vnd.apache.parquet",
}
LONGEST_SUBJECT = 200  # Some servers cut or refuse a subject of more than 255 characters.


def compose(
    mail: Mail, to: Sequence[str], subject: str, body: str, files: Sequence[Path] = ()
) -> EmailMessage:
    """A plain-text mail. Whatever the subject holds, it stays one line of text."""
    assert mail.sender
    message = EmailMessage(SMTP.clone(cte_type="7bit"))
    message["From"], message["To"] = mail.sender, ", ".join(to)
    # "=?" opens an encoded word, which a mail reader would turn into other text.
    one_line = " ".join("".join(c if c.isprintable() else " " for c in subject).split()).replace("=?", "= ?")
    message["Subject"] = one_line[:LONGEST_SUBJECT]
    message["Date"] = formatdate(localtime=True)
    message["Message-ID"] = make_msgid(domain=mail.sender.rpartition("@")[2])
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(body.encode(errors="replace").decode())
    for file in files:
        main, _, sub = MEDIA_TYPES[file.suffix].partition("/")
        params = {"charset": "utf-8"} if main == "text" else None
        message.add_attachment(
            file.read_bytes(), maintype=main, subtype=sub, filename=file.name, params=params
        )
    return message


def send(
    message: EmailMessage, to: Sequence[str], mail: Mail, password: str | None, workspace: Path
) -> dict[str, DeliveryError]:
    """Send one mail. Returns an error for each address that did not get it."""
    try:
        with closing(_connect(mail, workspace)) as server:
            if mail.security == "starttls":
                server.starttls(context=_trust(mail, workspace))
            if mail.username:
                _log_in(server, mail, password)
            refused = server.send_message(message, mail.sender, list(to))
            with suppress(OSError):  # The mail is accepted: a lost goodbye must not have it sent again.
                server.quit()
    except smtplib.SMTPRecipientsRefused as error:
        refused = dict(error.recipients)
        refused = {address: refused.get(address, (421, b"not tried")) for address in to}
    except DeliveryError as error:
        return dict.fromkeys(to, error)
    except (OSError, UnicodeError) as error:
        return dict.fromkeys(to, _explain(error, mail))
    return {address: _refusal("address_refused", *answer) for address, answer in refused.items()}


def _connect(mail: Mail, workspace: Path) -> smtplib.SMTP:
    assert mail.host
    where = (mail.host, mail.effective_port)
    if mail.security == "tls":
        return smtplib.SMTP_SSL(*where, timeout=mail.timeout_seconds, context=_trust(mail, workspace))
    return smtplib.SMTP(*where, timeout=mail.timeout_seconds)


def _trust(mail: Mail, workspace: Path) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=mail.ca_file and workspace / Path(mail.ca_file).expanduser())
    except OSError as error:
        raise DeliveryError(Message("delivery_error.ca_file", cause=str(error))) from None


def _log_in(server: smtplib.SMTP, mail: Mail, password: str | None) -> None:
    assert mail.username
    if not password:
        raise DeliveryError(
            Message("delivery_error.no_password", user=mail.username, variable=mail.password_env)
        )
    code = 235
    if (mail.username + password).isascii():
        try:
            server.login(mail.username, password)
        except smtplib.SMTPAuthenticationError as error:
            code = error.smtp_code
    else:  # smtplib logs in with ASCII only; the PLAIN mechanism itself takes UTF-8.
        server.ehlo_or_helo_if_needed()
        token = base64.b64encode(f"\0{mail.username}\0{password}".encode()).decode()
        code, _ = server.docmd("AUTH", f"PLAIN {token}")
    if code != 235:  # The server's own words are left out: they may quote the password.
        raise DeliveryError(
            Message("delivery_error.login", user=mail.username, status=code),
            is_passing=400 <= code < 500,
        )


def _refusal(what: str, code: int, answer: bytes | str) -> DeliveryError:
    text = " ".join((answer.decode(errors="replace") if isinstance(answer, bytes) else answer).split())
    return DeliveryError(Message(f"delivery_error.{what}", status=code, answer=text), is_passing=code < 500)


def _explain(error: Exception, mail: Mail) -> DeliveryError:
    server = f"{mail.host}:{mail.effective_port}"
    if isinstance(error, ssl.SSLCertVerificationError):
        return DeliveryError(Message("delivery_error.certificate", server=server, cause=error.verify_message))
    if isinstance(error, smtplib.SMTPResponseException):
        return _refusal("mail_refused", error.smtp_code, error.smtp_error)
    is_mismatch = isinstance(error, smtplib.SMTPException | ssl.SSLError)
    if is_mismatch and not isinstance(error, smtplib.SMTPServerDisconnected | ssl.SSLEOFError):
        return DeliveryError(Message("delivery_error.protocol", server=server, cause=str(error)))
    fault = "unknown_host" if isinstance(error, socket.gaierror | UnicodeError) else "unreachable"
    return DeliveryError(Message(f"delivery_error.{fault}", server=server, cause=str(error)), is_passing=True)
