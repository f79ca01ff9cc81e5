"""A real SMTP server on loopback, which can be stopped, started again slowed down and told whom to refuse."""

import asyncio
import json
import socket
import ssl
from email import message_from_bytes, policy

import trustme
from aiosmtpd.controller import Controller


class MailServer:
    def __init__(self, **options):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.options, self.refusals, self.received, self.asked = options, {}, [], []
        self.pause, self.verdict, self._controller = 0, "250 OK", None

    def __enter__(self):
        self._controller = Controller(self, "127.0.0.1", self.port, ready_timeout=60, **self.options)
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    @property
    def settings(self):
        return {"host": "127.0.0.1", "port": self.port, "security": "none", "sender": "plans@example.org"}

    def to(self, address):
        return [message for recipients, message in self.received if address in recipients]

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        self.asked.append(address)
        if address in self.refusals:
            return self.refusals[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        self.received.append((envelope.rcpt_tos, message_from_bytes(envelope.content, policy=policy.default)))
        await asyncio.sleep(self.pause)
        return self.verdict


def server_context(folder):
    """TLS for a server on loopback, whose authority is written to `folder` as ca.pem."""
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert("127.0.0.1").configure_cert(context)
    return context


def attachments(message):
    return {part.get_filename(): part.get_payload(decode=True) for part in message.iter_attachments()}


def settings_text(tables):
    """TOML for a dict of tables, or of lists of tables."""
    return "\n".join(
        (f"[[{name}]]\n" if isinstance(given, list) else f"[{name}]\n")
        + "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
        for name, given in tables.items()
        for table in (given if isinstance(given, list) else [given])
    )
