"""Print runs, long PDFs and the payment code."""

import re
import subprocess
from dataclasses import replace
from decimal import Decimal
from email import message_from_bytes, policy
from io import BytesIO

import polars as pl
import pytest
from pypdf import PdfReader

from taryfa.flows.delivery.email.mails import write_mails
from taryfa.flows.delivery.email.smtp import Server
from taryfa.flows.delivery.post import address_lines
from taryfa.flows.messages import ENGLISH
from taryfa.flows.outputs import printing
from taryfa.flows.outputs.pages import pdf
from taryfa.flows.outputs.pages.layout import Row, Table
from taryfa.flows.outputs.pages.parties import Party, payment_text
from taryfa.flows.settings import Email, Settings
from taryfa.flows.warehouse.opening import open_store
from tests.delivery.customers import ANNA, JAN, ZOFIA, states
from tests.documents.office import write_table

SELLER, ACCOUNT = Party("Żółć|Energia sp. z o.o.", "PL 123-456-32-18", None), "PL61 1090 1014 0000 0712 1981 2874"


def in_window(file, page, left, top, right, bottom):
    """The text of a part of the page, given in mm."""
    x, y, width, height = (str(round(mm / 25.4 * 72)) for mm in (left, top, right - left, bottom - top))
    area = ("-f", str(page), "-l", str(page), "-x", x, "-y", y, "-W", width, "-H", height)
    read = subprocess.run(["pdftotext", *area, file, "-"], capture_output=True, encoding="utf-8", check=True)
    assert not read.stderr
    return [line for line in read.stdout.strip().splitlines() if line]


@pytest.mark.parametrize("at_once", [25, pytest.param(1, marks=pytest.mark.long)])
def test_a_print_run(office, tmp_path, cli, monkeypatch, at_once):
    monkeypatch.setattr(pdf, "AT_ONCE", at_once)
    assert states(office.to_post(tmp_path / "post", dry_run=True)) == {JAN: "due", ZOFIA: "due"}
    assert cli(f"export --to-post --direct --out post -w {office.path}").status == 0
    file = tmp_path / "post/post-0001.pdf"
    assert [bool(page.extract_text()) for page in PdfReader(file, strict=True).pages] == [True, False, True]
    for area in ((112, 50, 188, 84), (100, 39, 200, 95)):  # what the window always shows, and what it may
        assert in_window(file, 1, *area) == ["Jan Pocztowy", "ul. Długa 4", "80-001 Gdańsk"]
        assert in_window(file, 3, *area) == ["=Zofia", "ul. Nowa 9", "00-950 Warszawa"]
    assert pl.read_csv(file.with_suffix(".csv")).select("name", "numbers").rows() == [
        ("Jan Pocztowy", JAN),
        ("'=Zofia", ZOFIA),
    ]
    assert {file.stat().st_mode & 0o077, file.parent.stat().st_mode & 0o077} == {0}

    assert office.to_post(tmp_path / "post").is_empty()
    assert states(office.to_post(tmp_path / "post", again=1)) == {JAN: "printed", ZOFIA: "printed"}
    assert (tmp_path / "post/post-0002.pdf").read_bytes() == file.read_bytes()


def test_a_long_document_is_set_in_volumes_and_mailed_in_parts(billed, monkeypatch):
    monkeypatch.setattr(printing, "VOLUME", 8)
    page = printing.load_pages(open_store(billed), pl.Series([ANNA]), Settings())[ANNA]
    parts = [replace(page.parts[0], title=f"Punkt-{n}") for n in range(30)]
    content = printing.as_file(replace(page, parts=parts, summary=Table([], "l", [Row(["x"])] * 30)))

    server = Server(Email(host="127.0.0.1", sender="a@example.com"))
    attempt = {"number": ANNA, "name": "Anna", "address": "anna@example.com", "message_id": "<1@example.com>"}
    written = list(write_mails(attempt, page, content, server, 100_000, ENGLISH))
    mails = [message_from_bytes(each, policy=policy.default) for each in written]
    assert len({mail["Message-ID"] for mail in mails}) == len(mails) > 1 and max(map(len, written)) <= 100_000
    files = [PdfReader(BytesIO(next(mail.iter_attachments()).get_content())) for mail in mails]
    pages = [each.extract_text() for file in files for each in file.pages]
    assert re.findall(r"Punkt-(\d+)", " ".join(pages)) == [str(n) for n in range(30)]
    assert [re.search(r"Strona (\d+)", text)[1] for text in pages] == [str(n + 1) for n in range(len(pages))]


def test_a_letter_goes_in_the_same_envelope_or_as_a_mail_of_its_own(office, mailbox, tmp_path):
    write_table(office.path / "master/payments.csv", "id,customer,date,amount", [("W1", "K2", "2026-05-05", "73.80")])
    letters = dict(office.remind("2026-05-29").select("customer", "number").rows())
    assert office.to_post(tmp_path, dry_run=True).filter(customer="K4")["number"].to_list() == [JAN, letters["K4"]]
    office.send(letters["K1"])
    [(to, mail)] = mailbox.mails
    assert to == "anna@example.com" and mail["Subject"].endswith(letters["K1"])
    assert next(mail.iter_attachments()).get_content() == office.pdf(letters["K1"])


def test_a_letter_whose_debts_are_paid_before_it_goes_stays(office):
    payments = office.path / "master/payments.csv"
    write_table(payments, "id,customer,date,amount", [("W1", "K2", "2026-05-05", "73.80")])
    letters = dict(office.remind("2026-05-29").select("customer", "number").rows())
    paid = [("W1", "K2", "2026-05-05", "73.80"), ("W2", "K1", "2026-05-30", "73.80"), ("W3", "K4", "2026-05-30", "1")]
    write_table(payments, "id,customer,date,amount", paid)
    office.refresh()
    assert [letters[each] in office.undelivered()["number"] for each in ("K1", "K4")] == [False, True]


def test_an_address_abroad_ends_with_its_country():
    assert address_lines("A", "Seeweg 2, 10115 Berlin", "de") == ["A", "Seeweg 2", "10115 Berlin", "NIEMCY"]
    assert address_lines("A", "1 Quay St, Belfast", "XI")[-1] == "WIELKA BRYTANIA"
    assert address_lines("A", "a, b, c, d, e, f, g", None) == ["A", "a, b, c", "d", "e", "f", "g"]


def test_the_payment_code_has_the_banks_nine_fields():
    text = payment_text(SELLER, ACCOUNT, Decimal("73.80"), ANNA)
    assert text == "1234563218|PL|61109010140000071219812874|007380|Żółć Energia sp. z o|FV/2026/000001|||"
    assert payment_text(SELLER, ACCOUNT, Decimal("9999.99"), "x" * 32)


@pytest.mark.parametrize(
    ("account", "amount", "title"),
    [
        (ACCOUNT, "10000.00", ANNA),
        (ACCOUNT, "0.00", ANNA),
        (ACCOUNT, "1.00", "x" * 33),
        (ACCOUNT, "1.00", "FV|1"),
        ("DE89370400440532013000", "1.00", ANNA),
        (None, "1.00", ANNA),
    ],
)
def test_there_is_no_code_for_what_it_cannot_hold(account, amount, title):
    assert payment_text(SELLER, account, Decimal(amount), title) is None
