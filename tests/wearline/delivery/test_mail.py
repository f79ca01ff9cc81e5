import ssl

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from tests.support.mail import MailServer
from wearline.delivery.mail import compose, send
from wearline.errors import SettingsError
from wearline.settings import make_settings
from wearline.settings.delivery import Mail

TO = ["east@example.org"]
AUTHORITY = trustme.CA()


def secure_server(security, password="s3cret", name="127.0.0.1"):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    AUTHORITY.issue_cert(name).configure_cert(context)

    def check(_server, _session, _envelope, _mechanism, given):
        is_right = (given.login, given.password) == (b"me", password.encode())
        return AuthResult(
            success=is_right, handled=False, message=None if is_right else f"535 not {given.password}"
        )

    if security == "tls":
        return MailServer(ssl_context=context, authenticator=check, auth_require_tls=False)
    return MailServer(tls_context=context, require_starttls=True, authenticator=check, auth_required=True)


def send_to(server, folder, password=None, to=TO, subject="Plan", **settings):
    AUTHORITY.cert_pem.write_to_path(folder / "ca.pem")
    mail = Mail(**server.settings | settings)
    return send(compose(mail, to, subject, "Déjà"), to, mail, password, folder)


@pytest.mark.parametrize(
    ("security", "password"), [("starttls", "s3cret"), ("tls", "s3cret"), ("starttls", "été")]
)
def test_mail_goes_encrypted_and_logged_in(tmp_path, security, password):
    with secure_server(security, password) as server:
        assert send_to(server, tmp_path, password, security=security, username="me", ca_file="ca.pem") == {}
    assert server.to(TO[0])[0].get_content().strip() == "Déjà"


@pytest.mark.parametrize("security", ["starttls", "tls"])
@pytest.mark.parametrize(("name", "trust"), [("127.0.0.1", {}), ("other.example.org", {"ca_file": "ca.pem"})])
def test_an_unknown_authority_or_a_wrong_name_gets_nothing(tmp_path, security, name, trust):
    with secure_server(security, name=name) as server:
        (error,) = send_to(server, tmp_path, "s3cret", security=security, username="me", **trust).values()
    assert "is not trusted" in str(error) and not error.is_passing and not server.asked


def test_a_server_without_starttls_is_not_used_in_clear(tmp_path):
    with MailServer() as server:
        (error,) = send_to(server, tmp_path, security="starttls").values()
    assert "mail.security" in str(error) and not error.is_passing and not server.asked


@pytest.mark.parametrize(
    ("password", "advice"), [("wrong-one", "refused the login"), (None, "WEARLINE_SMTP_PASSWORD")]
)
def test_a_failed_login_is_explained_without_the_password(tmp_path, password, advice):
    with secure_server("starttls") as server:
        (error,) = send_to(
            server, tmp_path, password, security="starttls", username="me", ca_file="ca.pem"
        ).values()
    assert advice in str(error) and "wrong-one" not in str(error) and not error.is_passing


def test_each_refused_address_is_named_with_whether_to_try_again(tmp_path):
    with MailServer() as server:
        server.refusals = {"gone@example.org": "550 No such user", "full@example.org": "452 Mailbox full"}
        errors = send_to(server, tmp_path, to=[*TO, *server.refusals])
    assert {to: error.is_passing for to, error in errors.items()} == {
        "gone@example.org": False,
        "full@example.org": True,
    }
    assert len(server.to(TO[0])) == 1


def test_a_subject_stays_one_line_of_text(tmp_path):
    with MailServer() as server:
        send_to(server, tmp_path, subject="=1+1<b>x ../é\r\nBcc: other@example.org")
    ((recipients, message),) = server.received
    assert (recipients, message["Bcc"], message["Subject"]) == (
        TO,
        None,
        "=1+1<b>x ../é Bcc: other@example.org",
    )


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ({"mail": {"host": "smtp.example.org"}}, "no sender"),
        ({"mail": {"username": "me", "security": "none"}}, "password in clear"),
        ({"mail": {"password": "s3cret"}}, "WEARLINE_SMTP_PASSWORD"),
        ({"teams": [{"name": "east", "email": "a@example.org, b@example.org"}]}, "not one mail address"),
        ({"teams": [{"name": "east"}]}, "no folder and no email"),
        ({"teams": [{"name": "east", "folder": "out", "from_m": 5, "to_m": 1}]}, "Swap them"),
        ({"schedule": {"timezone": "Paris"}}, "Europe/Paris"),
        ({"schedule": {"month": 2, "day": 29}}, "earlier day"),
    ],
)
def test_settings_that_cannot_work_are_refused_with_advice(given, advice):
    with pytest.raises(SettingsError, match=advice) as refusal:
        make_settings(given)
    assert "s3cret" not in str(refusal.value)
