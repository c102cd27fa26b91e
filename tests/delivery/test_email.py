"""`send`, against a real SMTP server."""

import os
import subprocess
import sys
from io import BytesIO

import pytest
from pypdf import PdfReader

from taryfa import TaryfaError
from taryfa.flows.delivery.email.smtp import NotSent, Server
from taryfa.flows.settings import Email
from taryfa.flows.warehouse.deliveries import delivered_on
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.run import commit, start_run
from tests.delivery.customers import ANNA, EWA, JAN, MILL, ODD_NAME, PASSWORD, ZOFIA, states
from tests.documents.office import document, edit, open_office, read_page, send_totals, write_table
from tests.ksef.stand_in import ksef_number


def text_in(mail):
    [attachment] = mail.iter_attachments()
    return " ".join(page.extract_text() for page in PdfReader(BytesIO(attachment.get_content())).pages)


def test_each_goes_once_to_its_own_customer(office, mailbox, cli):
    assert states(office.send(dry_run=True)) == {ANNA: "due", EWA: "due", MILL: "due"} and not mailbox.mails
    assert cli(f"send --direct -w {office.path}").status == 0
    assert mailbox.got == [
        ("anna@example.com", f"Faktura VAT nr {ANNA}"),
        ("ewa@example.com", f"Faktura VAT nr {EWA}"),
        ("mlyn@example.com", f"Potwierdzenie transakcji nr {MILL}"),  # it has no KSeF number
    ]
    (_, annas), (_, ewas), _ = mailbox.mails
    assert "Do zapłaty: 73,80\xa0zł" in annas.get_body().get_content().replace(" zł", "\xa0zł")
    assert "Anna Łąka" in text_in(annas) and "Ewa" not in text_in(annas)
    assert [(each.display_name, each.addr_spec) for each in ewas["To"].addresses] == [(ODD_NAME, "ewa@example.com")]
    assert "Bcc" not in ewas

    assert office.send().is_empty() and len(mailbox.mails) == 3
    assert office.undelivered().select("number", "channel").rows() == [(JAN, "post"), (ZOFIA, "post")]
    office.send(ANNA)
    assert mailbox.mails[3][1]["Message-ID"] != annas["Message-ID"]
    assert office.sql("SELECT number, state FROM deliveries ORDER BY attempt").rows() == [
        (number, "sent") for number in (ANNA, EWA, MILL, ANNA)
    ]


def test_a_refusal_or_a_limit_stops_no_other_and_loses_nothing(office, mailbox, cli):
    mailbox.hooks["RCPT"] = {"anna@example.com": "550 No such user", "ewa@example.com": "421 Too many mails"}.get
    said = cli(f"send --direct -w {office.path}")
    assert said.status == 3 and "550 No such user" in said.out and "421 Too many mails" in said.out
    assert states(office.undelivered().filter(channel="email")) == {ANNA: "refused", EWA: "failed"}
    assert office.undelivered("pl")["why"][0] == "serwer poczty odrzucił tę wiadomość: 550 No such user"
    del mailbox.hooks["RCPT"]
    edit(office.path / "master/customers.csv", "anna@", "anna.laka@")
    assert states(office.send()) == {ANNA: "sent", EWA: "sent"}
    assert [to for to, _ in mailbox.got] == ["mlyn@example.com", "anna.laka@example.com", "ewa@example.com"]


def test_a_server_that_turns_us_away_is_told_and_loses_nothing(office, mailbox):
    edit(office.path / "taryfa.toml", "'none'", "'starttls'")
    failed = office.send()
    assert set(failed["state"]) == {"failed"} and "could not connect" in failed["why"][2]
    edit(office.path / "taryfa.toml", "'starttls'", "'none'")
    assert states(office.send()) == {ANNA: "sent", EWA: "sent", MILL: "sent"}


def test_a_document_with_no_buyers_name_is_never_sent(office, mailbox):
    edit(office.path / "master/customers.csv", "Anna Łąka", "")
    send_totals(office, [("A", "2026-05-01", "2026-05-31", 100, "no")])
    office.bill("2026-05", points="A", issue_date="2026-06-01")
    number = office.release(issue_date="2026-06-01").bills["number"].item()
    assert states(office.send(number)) == {number: "blocked"} and not mailbox.mails


def test_a_mail_with_no_answer_may_have_gone_and_keeps_its_id(office, mailbox):
    mailbox.hooks["stored"] = lambda server: server.transport.abort() if len(mailbox.mails) == 1 else None
    assert states(office.send()) == {ANNA: "uncertain", EWA: "sent", MILL: "sent"}
    assert states(office.send()) == {ANNA: "uncertain"} and len(mailbox.mails) == 3
    assert states(office.send(uncertain=True)) == {ANNA: "sent"}
    assert mailbox.mails[0][1]["Message-ID"] == mailbox.mails[3][1]["Message-ID"]


@pytest.mark.parametrize(
    ("step", "left", "times"),
    [
        pytest.param("RCPT", "sent", 1, marks=pytest.mark.long),
        pytest.param("DATA", "uncertain", 0, marks=pytest.mark.long),
        ("stored", "uncertain", 1),
    ],
)
def test_a_kill_during_the_second_mail(office, mailbox, step, left, times):
    def kill(_):
        if len(mailbox.mails) == 1 + (step == "stored"):
            process.kill()
            process.wait()
            return "451 Stopped"
        return None

    mailbox.hooks[step] = kill
    process = subprocess.Popen(
        [sys.executable, "-c", "import sys, taryfa; taryfa.Workspace(sys.argv[1]).send()", office.path]
    )
    assert process.wait(120) < 0
    mailbox.hooks.clear()
    assert states(office.send()) == {EWA: left, MILL: "sent"}
    recipients = [to for to, _ in mailbox.got]
    assert [recipients.count(f"{name}@example.com") for name in ("anna", "ewa", "mlyn")] == [1, times, 1]


def test_a_trial_copy_mails_no_customer_and_a_copy_of_a_mail_is_no_delivery(office, mailbox):
    office.resume(trial=True)
    for call in (office.send, lambda: office.send(ANNA, to="Anna@example.com")):
        with pytest.raises(TaryfaError, match="copy"):
            call()
    with pytest.raises(TaryfaError, match="no e-mail address"):
        office.send(ANNA, to="a@example.com\nBcc: b@example.com")
    office.send(ANNA, to="clerk@example.com")
    assert [to for to, _ in mailbox.got] == ["clerk@example.com"]
    assert ANNA in office.undelivered()["number"] and delivered_on(open_store(office.path)).is_empty()


def test_what_was_issued_before_the_upgrade_goes_only_on_request(office):
    with start_run(office.path, "upgrade") as run:
        with run.changing() as store:
            store.manifest.state["documents_before_delivery"] = 2
        commit(run, {}, {})
    assert list(states(office.send(dry_run=True))) == [MILL]
    assert list(states(office.send(issued="2026-05", dry_run=True))) == [ANNA, EWA, MILL]


def test_an_invoice_that_is_reversed_before_it_went_never_goes_alone(office, mailbox):
    office.send(EWA)
    for number in (ANNA, EWA):
        office.reissue(number, why="pomyłka", issue_date="2026-05-05")
    going = ["FV/2026/000007", "FK/2026/000002", "FV/2026/000008", MILL]
    assert list(states(office.send(dry_run=True))) == going
    assert list(states(office.send(ANNA, dry_run=True))) == [ANNA, "FK/2026/000001"]


@pytest.mark.parametrize("name", ["Anna", ""])
def test_a_reversed_invoice_goes_if_another_document_counts_on_it(tmp_path, name):
    """The new invoice sets the reversal off and asks for nothing, so only the old one asks for the 63.80 zł."""
    office = open_office(tmp_path, {"A": (name, "")})
    write_table(tmp_path / "master/payments.csv", "id,customer,date,amount", [("W1", "K1", "2026-04-10", 10)])
    send_totals(office, [("A", "2026-04-01", "2026-04-30", 100, "no")])
    office.bill("2026-04", issue_date="2026-05-04")
    write_table(tmp_path / "master/customers.csv", "customer,name,email", [("K1", "Anna Łąka", "anna@example.com")])
    office.reissue(ANNA, why="pomyłka", issue_date="2026-05-05")
    assert states(office.send(dry_run=True)) == dict.fromkeys([ANNA, "FK/2026/000001", "FV/2026/000002"], "due")


def test_where_ksef_is_in_use_a_business_waits_for_its_number(office, mailbox):
    edit(office.path / "taryfa.toml", "[email]", '[ksef]\nenvironment = "production"\n[email]')
    assert states(office.send())[MILL] == "waiting"
    (numbers := office.path / "numbers.csv").write_text(f"number,ksef_number\n{MILL},{ksef_number(1)}\n")
    office.ksef_record(numbers)
    assert states(office.send()) == {MILL: "sent"}
    assert ksef_number(1) in text_in(mailbox.mails[-1][1])


def deliver(settings):
    server = Server(Email(**settings))
    try:
        server.send("anna@example.com", b"Subject: x\r\n\r\n", lambda: None)
    finally:
        server.close()


@pytest.mark.filterwarnings("ignore:Requiring AUTH", "ignore:Session.login_data")
@pytest.mark.parametrize("login", [False, True])
@pytest.mark.parametrize("security", ["starttls", "tls", "none"])
def test_each_security_with_and_without_a_login(serve, certificate, monkeypatch, security, login):
    monkeypatch.setenv("SSL_CERT_FILE", os.fspath(certificate))
    monkeypatch.setenv("TARYFA_EMAIL_PASSWORD", PASSWORD)
    mailbox, settings = serve(security, login)
    deliver(settings)
    assert mailbox.got == [("anna@example.com", "x")]


@pytest.mark.parametrize(
    ("served", "asked", "cause"),
    [
        ("starttls", "starttls", "certificate verify failed"),
        ("tls", "tls", "certificate verify failed"),
        ("none", "starttls", "STARTTLS extension not supported"),
    ],
)
def test_nothing_goes_to_a_server_that_cannot_prove_itself(serve, served, asked, cause):
    mailbox, settings = serve(served)
    with pytest.raises(NotSent) as failure:
        deliver(settings | {"security": asked})
    assert (failure.value.state, cause in failure.value.why, mailbox.mails) == ("failed", True, [])


def test_a_wrong_password_is_told_and_not_shown(serve, certificate, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", os.fspath(certificate))
    monkeypatch.setenv("TARYFA_EMAIL_PASSWORD", "credentials")  # a word of the server's answer
    with pytest.raises(NotSent) as failure:
        deliver(serve("starttls", login=True)[1])
    assert failure.value.why.endswith("535 5.7.8 Authentication … invalid")


def test_no_password_goes_unprotected_to_another_machine(monkeypatch):
    monkeypatch.setenv("TARYFA_EMAIL_PASSWORD", PASSWORD)
    with pytest.raises(TaryfaError, match="unprotected"):
        Server(Email(host="mail.invalid", security="none", user="a", sender="a@example.com"))


def test_a_buyer_who_cannot_read_ksef_gets_the_invoice_and_no_mere_confirmation(office, mailbox):
    titles = "customer,name,nip,address,country,email"
    write_table(office.path / "master/customers.csv", titles, [("K1", "AG", "CHE-123", "Bern", "CH", "ag@example.com")])
    send_totals(office, [("A", "2026-05-01", "2026-05-31", 100, "no")])
    office.bill("2026-05", points="A", issue_date="2026-06-01")
    number = office.release(issue_date="2026-06-01").bills["number"][-1]
    assert states(office.send(dry_run=True))[number] == states(office.send(number))[number] == "waiting"
    office.report("vat", "2026-06", out=(jpk := office.path / "vat.xml"), tax_office="1471", email="a@example.com")
    assert "<NrKontrahenta>CHE-123<" in jpk.read_text(encoding="utf-8")


def test_a_mail_that_failed_is_not_tried_again_as_a_consumers_mere_confirmation(office, mailbox):
    mailbox.hooks["RCPT"] = {"anna@example.com": "550 No such user", "ewa@example.com": "421 Too many mails"}.get
    assert states(office.send()) == {ANNA: "refused", EWA: "failed", MILL: "sent"}
    del mailbox.hooks["RCPT"]
    ksef = '[ksef]\nenvironment = "production"\nsince = 2026-04-01\nconsumers = true\n'
    edit(office.path / "taryfa.toml", "[email]", f"{ksef}[email]")
    assert (states(office.send()), mailbox.got[1:]) == ({ANNA: "waiting", EWA: "waiting"}, [])


def test_nor_is_one_that_may_have_gone(office, mailbox):
    mailbox.hooks["stored"] = lambda server: server.transport.abort() if len(mailbox.mails) == 1 else None
    assert states(office.send())[ANNA] == "uncertain"
    ksef = '[ksef]\nenvironment = "production"\nsince = 2026-04-01\nconsumers = true\n'
    edit(office.path / "taryfa.toml", "[email]", f"{ksef}[email]")
    assert (states(office.send(uncertain=True)), len(mailbox.mails)) == ({ANNA: "waiting"}, 3)
    edit(office.path / "taryfa.toml", ksef, "")
    assert states(office.send()) == {ANNA: "uncertain"}


def test_an_exported_page_is_no_invoice_to_a_business_until_it_has_its_number(office, caplog):
    assert read_page(document(office, MILL, "html"))[0].startswith("Potwierdzenie transakcji")
    assert "printed as confirmations" in caplog.text
    (office.path / "taryfa.toml").write_text("[ksef]\nsince = 2027-01-01")  # a small seller's duty starts then
    assert read_page(document(office, MILL, "html"))[0].startswith("Faktura VAT")
