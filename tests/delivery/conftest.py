import shutil
import socket
import ssl
from email import message_from_bytes, policy
from ipaddress import ip_address

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from cryptography import x509
from cryptography.hazmat.primitives import serialization

from taryfa import Workspace
from tests.delivery.customers import CUSTOMERS, PASSWORD
from tests.documents.office import SELLER, open_office, send_totals, write_table
from tests.ksef.stand_in import certify, own_key


class Mailbox:
    """A real SMTP server on this machine. `hooks` answer a step, such as RCPT, in its place."""

    def __init__(self):
        self.mails, self.hooks = [], {}

    @property
    def got(self):
        return [(recipients, mail["Subject"]) for recipients, mail in self.mails]

    def answer(self, step, *about):
        return self.hooks.get(step, lambda *_: None)(*about)

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return self.answer("RCPT", address) or "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if refusal := self.answer("DATA", envelope):
            return refusal
        self.mails.append((" ".join(envelope.rcpt_tos), message_from_bytes(envelope.content, policy=policy.default)))
        return self.answer("stored", server) or "250 OK"


@pytest.fixture(scope="session")
def certificate(tmp_path_factory):
    """A file with a key, and its certificate for 127.0.0.1."""
    key, pem = own_key("smtp"), serialization.Encoding.PEM
    issued = certify(key, "smtp", x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]))
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (path := tmp_path_factory.mktemp("tls") / "server.pem").write_bytes(issued.public_bytes(pem) + private)
    return path


@pytest.fixture
def serve(certificate):
    """Start a server, and give its mailbox and the settings that lead to it."""
    started = []

    def log_in(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"faktury", PASSWORD.encode()), handled=False)

    def start(security="none", login=False, **options):
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        context.load_cert_chain(certificate)
        options |= {"starttls": {"tls_context": context}, "tls": {"ssl_context": context}, "none": {}}[security]
        if login:
            options |= {"authenticator": log_in, "auth_required": True, "auth_require_tls": security == "starttls"}
        started.append(Controller(mailbox := Mailbox(), "127.0.0.1", port, server_hostname="test", **options))
        started[-1].start()
        settings = {"host": "127.0.0.1", "port": port, "security": security, "sender": "faktury@example.com"}
        return mailbox, settings | ({"user": "faktury"} if login else {})

    yield start
    for each in started:
        each.stop()


@pytest.fixture(scope="session")
def billed(tmp_path_factory):
    """FV/2026/000001 and on, of 73.80 zł, one for each customer."""
    workspace = open_office(tmp_path_factory.mktemp("delivery"), dict.fromkeys("ABCDEF", ("", "")))
    titles = "customer,name,nip,address,email,postal_address,delivery"
    write_table(workspace.path / "master/customers.csv", titles, CUSTOMERS)
    send_totals(workspace, [(point, "2026-04-01", "2026-04-30", 100, "no") for point in "ABCDEF"])
    workspace.bill("2026-04", issue_date="2026-05-04")
    return workspace.path


@pytest.fixture
def office(billed, tmp_path, monkeypatch):
    monkeypatch.setattr("taryfa.flows.delivery.holding.refresh_database", lambda workspace: None)
    workspace = Workspace(shutil.copytree(billed, tmp_path / "office"))
    workspace.resume()
    return workspace


@pytest.fixture
def mailbox(office, serve):
    """Of the server that `office` sends to."""
    mailbox, settings = serve()
    email = "".join(f"{name} = {value!r}\n" for name, value in settings.items())
    (office.path / "taryfa.toml").write_text(f"{SELLER}\n[email]\n{email}", encoding="utf-8")
    return mailbox
