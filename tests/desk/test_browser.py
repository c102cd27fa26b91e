"""A month of the demo in a real browser, from the morning's questions to the journal, with no terminal."""

import csv
import os
import re
import shutil
import socket
import subprocess
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from aiosmtpd.controller import Controller
from playwright.sync_api import expect, sync_playwright

from taryfa import Workspace
from tests.desk.clerk import PASSWORD
from tests.ledger.office import TARYFA

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
PATIENCE_MS = 120_000
HELD_POINT = "590999000000000254"  # it lacks 17 June


class Mailbox(list):
    async def handle_DATA(self, server, session, envelope):
        self.append(envelope)
        return "250 OK"


@pytest.fixture
def demo(tmp_path):
    workspace = Workspace(tmp_path / "demo", must_exist=False)
    workspace.demo()
    workspace.add_user("anna", PASSWORD)
    return workspace


@pytest.fixture
def mailbox(demo):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    settings = demo.path / "taryfa.toml"
    settings.write_text(settings.read_text().replace("8025", str(port)))
    (server := Controller(box := Mailbox(), "127.0.0.1", port)).start()
    yield box
    server.stop()


@pytest.fixture
def page(demo):
    desk = subprocess.Popen([TARYFA, "desk", "--port", "0", "-w", demo.path], stderr=subprocess.PIPE, text=True)
    try:
        address = re.search(r"http://127\.0\.0\.1:\d+", desk.stderr.readline())[0]
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
            page, faults = browser.new_page(base_url=address, viewport={"width": 1366, "height": 768}), []
            page.set_default_timeout(PATIENCE_MS)
            expect.set_options(timeout=PATIENCE_MS)
            page.on("request", lambda request: request.url.startswith(address) or faults.append(request.url))
            page.on("pageerror", faults.append)
            page.on("console", lambda note: "Content Security" in note.text and faults.append(note.text))
            yield page
            assert faults == []
    finally:
        desk.terminate()
        desk.wait()


def look(page, name):
    """With SCREENSHOTS=FOLDER, each page is kept there for a person to look at."""
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name
    unlabelled = (
        "[...document.querySelectorAll('input:not([type=hidden]), select')].filter(each => !each.labels.length)"
    )
    assert page.evaluate(f"{unlabelled}.filter(each => !each.ariaLabel).length") == 0
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)


def go(page, text):
    page.get_by_role("link", name=text).first.click()
    page.wait_for_load_state()


def confirm(page, name):
    page.get_by_role("button", name="Pokaż skutek").click()
    expect(page.locator(".effect, [role=alert]").first).to_be_visible()
    look(page, name)
    assert page.get_by_role("alert").all_inner_texts() == []
    page.get_by_role("button", name="Potwierdź").dblclick()
    wait_until_done(page)


def wait_until_done(page):
    expect(page.locator(".notice:not(.busy)")).to_be_visible()
    assert page.get_by_role("alert").all_inner_texts() == []


@pytest.mark.long
@pytest.mark.timeout(1200)
def test_a_month_from_the_morning_to_the_journal(demo, mailbox, page, tmp_path):
    page.goto("/")
    look(page, "login")
    page.keyboard.type("anna")
    page.keyboard.press("Tab")
    page.keyboard.type(f"{PASSWORD}\n")
    expect(page.locator(".tile b").last).to_have_text(re.compile(r"\d"))
    assert page.locator(".tile b").all_inner_texts()[:4] == ["4", "1", "0", "1"]
    look(page, "morning")

    go(page, "propozycje do zatwierdzenia")
    look(page, "proposals")
    go(page, "Zatwierdź wszystkie")
    confirm(page, "release")
    assert (
        demo.sql("SELECT DISTINCT actor FROM bills JOIN runs USING (run_id) WHERE point LIKE '%278'").item() == "anna"
    )

    go(page, "Przelewy")
    look(page, "transfers")
    go(page, "To ten odbiorca")
    confirm(page, "assign")
    assert demo.sql("FROM unmatched_payments").is_empty()

    go(page, "Wstrzymane okresy")
    look(page, "holds")
    go(page, "Wgraj pliki")
    look(page, "files")
    hours = (datetime(2026, 6, 17) + timedelta(hours=hour) for hour in range(24))
    (day := tmp_path / "17 czerwca.csv").write_text(
        "start,import_kwh\n" + "".join(f"{at}+02:00,0.25\n" for at in hours)
    )
    page.get_by_label("Pliki").set_input_files(day)
    page.get_by_label("Punkt poboru").fill(HELD_POINT)
    page.get_by_role("button", name="Wgraj").click()
    wait_until_done(page)
    page.get_by_role("button", name="Uruchom przebieg").click()
    expect(page.get_by_role("heading", name="Przebieg rozliczeniowy")).to_be_visible()
    wait_until_done(page)
    look(page, "runs")
    assert len(demo.sql("FROM bills WHERE point = $point AND period_end = '2026-06-30'", {"point": HELD_POINT})) == 1

    page.keyboard.press("/")
    page.keyboard.type("wzorcowy\n")
    page.wait_for_url("**/search*")
    look(page, "search")
    go(page, "K-002")
    look(page, "customer")
    go(page, "Umórz odsetki")
    page.get_by_label("Powód").fill("pobyt w szpitalu")
    confirm(page, "waive")
    page.locator("#documents a").first.click()
    page.wait_for_url("**/document*")
    look(page, "document")
    page.goto(f"/point?id={HELD_POINT}")
    assert page.locator(".chart").count() == 2
    look(page, "point")
    go(page, "Zmiana umowy")
    page.get_by_label("Data *").fill("1.06.2026")
    page.get_by_label("Skoryguj dni").check()
    page.get_by_label("Grupa", exact=True).fill("G11")
    confirm(page, "change")

    go(page, "Pisma")
    look(page, "letters")
    go(page, "Wystaw należne pisma")
    confirm(page, "remind")
    for path in ("disconnections", "ksef", "check?start=1", "do/move?point=" + HELD_POINT, "password"):
        assert page.goto(f"/{path}").status == 200
        look(page, re.split(r"\?", path)[0].removeprefix("do/"))

    for text, name in (("Wyślij e-maile", "send"), ("Przygotuj wydruk", "print")):
        go(page, "Doręczenia")
        go(page, text)
        confirm(page, name)
    assert len(mailbox) == len(demo.sql("FROM deliveries WHERE state = 'sent'")) > 0
    go(page, "Doręczenia")
    look(page, "deliveries")
    with page.expect_download() as printed:
        go(page, "PDF")
    assert printed.value.path().read_bytes().startswith(b"%PDF")

    go(page, "Raporty i dziennik")
    look(page, "reports")
    go(page, "Przekaż miesiąc")
    page.get_by_label("Miesiąc").fill("07.2026")
    confirm(page, "hand-over")
    page.get_by_label("Miesiąc").fill("07.2026")
    page.get_by_label("Format").select_option("csv")
    with page.expect_download() as journal:
        page.get_by_role("button", name="Dziennik", exact=True).click()
    rows = list(csv.DictReader(journal.value.path().read_text("utf-8-sig").splitlines()))
    assert journal.value.suggested_filename == "journal-2026-07.csv"
    assert sum(Decimal(row["debit"]) for row in rows) == sum(Decimal(row["credit"]) for row in rows) > 0
