"""Writing a mail, and handing it to the SMTP server."""

import re
import smtplib
import socket
import ssl
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate, make_msgid
from pathlib import Path

from wearline.delivery.errors import DeliveryError, UnknownOutcome
from wearline.delivery.login import access_token, log_in
from wearline.messages import Message
from wearline.settings.delivery import Mail

MEDIA_TYPES = {
    ".html": "text/html",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".zip": "application/zip",
    ".parquet": "application/vnd.apache.parquet",
}
LONGEST_SUBJECT = 200  # Some servers cut or refuse a subject of more than 255 characters.
MOST_DOUBLINGS = 10  # From half an hour, the wait between repeats grows to three weeks.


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
    message["Message-ID"] = new_message_id(mail)
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(body.encode(errors="replace").decode())
    for file in files:
        main, _, sub = MEDIA_TYPES[file.suffix].partition("/")
        params = {"charset": "utf-8"} if main == "text" else None
        message.add_attachment(
            file.read_bytes(), maintype=main, subtype=sub, filename=file.name, params=params
        )
    return message


def new_message_id(mail: Mail) -> str:
    return make_msgid(domain=(mail.sender or "").rpartition("@")[2])


def send(
    message: EmailMessage,
    to: Sequence[str],
    mail: Mail,
    password: str | None,
    workspace: Path,
    before_end: Callable[[list[str]], object] = lambda addresses: None,
) -> dict[str, DeliveryError]:
    """Send one mail. Returns an error for each address that did not get it, or may not have.

    `before_end` is called with the accepted addresses just before the line that ends the mail, which is
    the last moment at which it is sure not to have gone.
    """
    refused: dict[str, DeliveryError] = {}
    try:
        with session(mail, password, workspace) as server:
            data = message.as_bytes()
            _expect(250, server.mail(mail.sender or "", [f"SIZE={len(data)}"] * server.has_extn("size")))
            for address in to:
                code, answer = server.rcpt(address)
                if code not in (250, 251):
                    refused[address] = _refusal("address_refused", code, answer)
            if accepted := [address for address in to if address not in refused]:
                _hand_over(server, data, mail, lambda: before_end(accepted))
    except DeliveryError as error:
        return dict.fromkeys(to, error) | refused
    return refused


@contextmanager
def session(mail: Mail, password: str | None, workspace: Path) -> Iterator[smtplib.SMTP]:
    """A connection that is encrypted and logged in as the settings ask. Any fault is a `DeliveryError`."""
    secret = access_token(mail, workspace) if mail.token_command else password
    try:
        with closing(_connect(mail, workspace)) as server:
            if mail.security == "starttls":
                server.starttls(context=_trust(mail, workspace))
            server.ehlo_or_helo_if_needed()
            if mail.username:
                log_in(server, mail, secret)
            yield server
            with suppress(OSError):  # The mail is accepted: a lost goodbye must not have it sent again.
                server.quit()
    except (OSError, UnicodeError) as error:
        raise _explain(error, mail) from None


def repeat_time(mail: Mail, unanswered: int) -> datetime:
    """When a mail that has now gone this many times without an answer may go again."""
    doublings = min(unanswered - 1, MOST_DOUBLINGS)
    return datetime.now(UTC) + timedelta(minutes=mail.repeat_minutes * 2**doublings)


def _hand_over(server: smtplib.SMTP, data: bytes, mail: Mail, before_end: Callable[[], object]) -> None:
    """The DATA command. smtplib's own has one time limit, and does not say at which point it failed."""
    _expect(354, server.docmd("DATA"))
    assert server.sock
    server.sock.settimeout(max(mail.accept_seconds, mail.timeout_seconds))
    server.send(re.sub(rb"(?m)^\.", b"..", data).removesuffix(b"\r\n") + b"\r\n")
    try:
        before_end()
    except OSError as error:
        raise DeliveryError(Message("unconfirmed.not_recorded", cause=error.strerror)) from None
    try:
        server.send(b".\r\n")
        code, answer = server.getreply()
    except OSError as error:
        raise UnknownOutcome(Message("unconfirmed.no_answer", cause=str(error))) from None
    if code >= 400:
        raise _refusal("mail_refused", code, answer)
    if code // 100 != 2:
        raise UnknownOutcome(Message("unconfirmed.no_answer", cause=repr(answer)))
    server.sock.settimeout(mail.timeout_seconds)


def _expect(wanted: int, reply: tuple[int, bytes]) -> None:
    if reply[0] != wanted:
        raise _refusal("mail_refused", *reply)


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
