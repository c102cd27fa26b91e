"""The pages and the changes. The amounts are those worked out in tests/ledger/office.py."""

import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from taryfa import Workspace
from taryfa.desk.changes import FORMS
from taryfa.desk.labels import LABELS
from taryfa.desk.remedies import remedies_for
from taryfa.flows.messages import language
from taryfa.flows.messages.deliveries import NO_CONNECTION
from taryfa.flows.warehouse.run import start_run
from taryfa.tariff_tables.tables.master import MASTER
from tests.desk.clerk import Clerk
from tests.desk.conftest import MARKUP

FIRST = "FV/2022/000001"
READING = {"on": "1.03.2022", "index:all": "2 416"}


@pytest.mark.long
def test_every_page_opens_and_keeps_text_as_text(clerk):
    menu = clerk.first_page.tree.xpath("//nav/a/@href")
    pages = [clerk.open(path) for path in menu]
    pages += [
        clerk.open("/customer", id="K/2"),
        clerk.open("/point", id="B"),
        clerk.open("/document", id="FV/2022/000002"),
    ]
    pages += [clerk.open(f"/do/{name}", point=MARKUP, customer=MARKUP, table="customers") for name in FORMS]
    assert {page.address.path: page.status for page in pages if page.status != 200} == {}
    assert [page.address for page in pages if page.tree.xpath("//script[not(@src)]")] == []
    assert clerk.open("/customer", id="K/2").texts("//h1") == [MARKUP]
    assert {clerk.open(path, id="' OR true --").status for path in ("/customer", "/point", "/document")} == {404}


def test_every_column_of_a_master_table_has_a_label():
    assert [each.name for table in MASTER.values() for each in table.columns if each.name not in LABELS] == []


def test_a_caller_is_found_by_whatever_they_give(clerk):
    given = {
        "zoltowska lucja": ["K/1"],
        "ŚWIĘTOJAŃSKA 3": ["K/1"],
        "M": ["K/1"],
        "526-025-02-74": ["K/2"],
        "526 025 02 74": ["K/2"],
        "u-77": ["K/2"],
        ".* (": [],
        "": ["K/2", "K/1"],
    }
    assert {text: [row.split()[0] for row in clerk.open("/search", q=text).rows("people")] for text in given} == given
    assert clerk.open("/search", q="2022/000001").texts("//h1") == [f"Faktura {FIRST}"]


def test_an_invoice_is_explained_and_its_payment_is_shown(clerk):
    page = clerk.open("/document", id=FIRST)
    assert any("744 kWh" in row and "0,244" in row and "181,54 zł" in row for row in page.texts("//tr"))
    assert clerk.client.get("/pdf", params={"id": FIRST}).content.startswith(b"%PDF")
    assert clerk.open("/customer", id="K/2").rows("allocations") == [
        "10.02.2022 Wpłata W1 FV/2022/000002 najstarszy dług 225,00"
    ]
    assert clerk.open("/point", id="B").texts("//*[@class='chart']/text")[:4] == ["744", "01.2022", "24", "01.01"]


def test_a_refused_form_keeps_what_was_typed_and_says_why_at_its_field(clerk):
    form = clerk.open("/point", id="A").follow("Wprowadź odczyt")
    assert form.submit({"on": "31.02.2022"}).causes == {"on": "Wpisz datę w postaci 31.12.2026."}
    refused = form.submit(READING | {"index:all": "1 500"})
    assert (refused.status, list(refused.causes), refused.typed["index:all"]) == (422, ["index:all"], "1 500")
    assert "01.02.2022" in refused.causes["index:all"]


@pytest.mark.long
def test_a_change_is_shown_first_saved_once_and_signed(office, clerk):
    shown = clerk.open("/point", id="A").follow("Wprowadź odczyt").submit(READING)
    assert shown.rows("effect")[0].endswith("2 416 01.02.2022 1 744 672")
    assert office.rows("SELECT count(*) FROM indexes") == ["2"]
    with ThreadPoolExecutor() as clicks:
        saved = list(clicks.map(lambda _: shown.confirm(), range(2)))
    assert [str(page.address) for page in saved] == ["http://127.0.0.1/point?id=A"] * 2
    assert office.rows("SELECT actor FROM runs WHERE command = 'reading'") == ["anna"]


def test_only_what_was_shown_is_saved(office, clerk):
    shown = clerk.open("/do/reading", point="A").submit(READING)
    again = shown.confirm({"index:all": "2 500"})
    assert again.rows("effect")[0].endswith("756")
    office.reading("A", "2022-02-15", 2000)
    assert again.confirm().rows("effect")[0].endswith("15.02.2022 2 000 500")
    assert office.rows("SELECT max(read_at) FROM indexes") == ["2022-02-15"]


@pytest.mark.long
def test_two_clerks_who_edit_one_customer_lose_nothing(office, app):
    first, second = (Clerk(app).open("/customer", id="K/1").follow("Edytuj dane") for _ in range(2))
    first, second = first.submit({"cells:email": "lucja@example.org"}), second.submit({"cells:payment_days": "30"})
    first.confirm(), second.confirm()
    assert office.rows("SELECT email, payment_days FROM customers WHERE customer = 'K/1'") == ["lucja@example.org 30"]


def test_during_a_run_pages_open_and_a_change_says_that_it_must_wait(office, clerk):
    shown = clerk.open("/do/reading", point="A").submit(READING)
    with start_run(office.path, "nightly"):
        assert "Trwa przebieg" in clerk.open("/customer", id="K/1").text
        refused = shown.confirm()
    assert ("musi poczekać" in refused.causes[""], refused.typed["index:all"]) == (True, "2 416")


@pytest.mark.long
def test_a_move_a_swap_and_a_new_contract(office, clerk):
    new = {
        "new_customer": "K/3",
        "details:name": "Jan Nowy",
        "details:address": "ul. Nowa 1",
        "forward_to": "ul. Inna 2",
    }
    clerk.open("/do/move", point="A").submit(READING | new).confirm()
    swap = {"on": "10.03.2022", "old_index:all": "2500", "meter": "N", "index:all": "0"}
    clerk.open("/do/swap", point="A").submit(swap).confirm()
    change = clerk.open("/do/change", point="A").submit({"on": "1.04.2022", "terms:phases": "3"})
    assert any(row.endswith("01.03.2022 01.04.2022") for row in change.rows("effect"))
    change.confirm()
    form = clerk.open("/customer", id="K/3").follow("Nowa umowa")
    terms = {"cells:point": "C", "cells:valid_from": "1.05.2022", "cells:distribution_tariff": "energa-operator"}
    assert list(form.submit(terms | {"cells:group": "G99"}).causes) == ["cells:group"]
    form.submit(terms | {"cells:group": "G11"}).confirm()
    assert office.rows(
        "SELECT point, customer, valid_from, valid_to, phases FROM contracts WHERE point <> 'B' ORDER BY 1, 3"
    ) == [
        "A K/1 2022-01-01 2022-02-28 1",
        "A K/3 2022-03-01 2022-03-31 1",
        "A K/3 2022-04-01 3",
        "C K/3 2022-05-01 1",
    ]
    assert office.rows("SELECT meter, index::INT FROM indexes WHERE read_at = '2022-03-10' ORDER BY 1") == [
        "M 2500",
        "N 0",
    ]


@pytest.mark.long
def test_instalments_must_add_up_and_a_complaint_is_kept(office, clerk):
    form = clerk.open("/customer", id="K/1").follow("Raty")
    plan = {"due_date:1": "1.03.2022", "amount:1": "100", "due_date:2": "1.04.2022"}
    assert "225,00" in "".join(form.submit(plan | {"amount:2": "100"}).causes.values())
    page = form.submit(plan | {"amount:2": "125,00"}).confirm()
    assert office.rows("SELECT due_date, unpaid FROM open_items ORDER BY 1") == [
        "2022-03-01 100.00",
        "2022-04-01 125.00",
    ]
    page = page.follow("Reklamacja").submit({"cells:valid_from": "20.02.2022"}).confirm()
    assert page.rows("disputes") == [f"{FIRST} 20.02.2022 Zamknij lub popraw"]


def test_a_file_is_uploaded_billed_and_held_periods_lead_to_their_remedy(office, clerk, it_is):
    it_is("2022-03-02")
    clerk.open("/runs").submit({"save": "yes"})
    assert "Okresy, których nie można rozliczyć" in clerk.watch().text
    holds = clerk.open("/holds")
    assert "między 01.02.2022 a 28.02.2022" in holds.text
    form = holds.follow("Wgraj pliki")
    february = office.meter_file("2022-02-01", "2022-02-28", points="B").read_bytes()
    form.submit(
        {"save": "yes"}, files=[("files", ("../../luty*.csv", february)), ("files", ("zły.csv", b"a;b\n1;2\n"))]
    )
    page = clerk.watch()
    assert page.causes == {}
    stored, refused = page.rows("run")
    assert (stored, refused.split()[:2]) == ("luty_.csv wczytano 672", ["zły.csv", "odrzucono"])
    clerk.open("/runs").submit({"save": "yes"})
    assert "FV/2022/000003 Faktura B K/2 01.02.2022 28.02.2022 195,67 205,45" in clerk.watch().rows("run")


@pytest.mark.long
def test_each_list_of_deliveries_says_in_polish_why_a_mail_has_not_gone(office, clerk):
    assert "klient nie ma potrzebnego adresu" in clerk.open("/do/send-again", numbers=FIRST).submit().rows("effect")[0]
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        email = f'host = "127.0.0.1"\nport = {deaf.getsockname()[1]}\nsecurity = "none"\nsender = "a@example.org"'
        with (office.path / "taryfa.toml").open("a") as settings:
            settings.write(f"\n[email]\n{email}\n")
        Workspace(office.path).send(FIRST, to="lucja@example.org")
    lists = (
        clerk.open("/deliveries").rows("attempts"),
        clerk.open("/customer", id="K/1").rows("deliveries"),
        clerk.open("/document", id=FIRST).rows("deliveries"),
    )
    assert [language("pl").say(NO_CONNECTION) in row for (row,) in lists] == [True] * 3


def test_english_is_one_click_away(clerk):
    token = clerk.first_page.tree.xpath("//input[@name='csrf']/@value")[0]
    clerk.client.post("/language", data={"csrf": token, "next": "/password"})
    assert clerk.open("/customer", id="K/1").rows("open_items")[0].startswith(f"{FIRST} 02/02/2022 16/02/2022 225.00")


@pytest.mark.parametrize(
    ("code", "address"),
    [
        ("no_max_kw", "/files"),
        ("reactive_in_other_form", "/files"),
        ("multiplier_not_read", "/do/reading?point=A&on=2022-02-15"),
    ],
)
def test_a_hold_for_a_missing_register_leads_to_its_form(code, address):
    assert next(remedies_for({"_code": code, "point": "A", "_facts": '{"day": "2022-02-15"}'}))[1] == address


@pytest.mark.parametrize("is_taken_in", [False, True])
def test_an_edit_leaves_alone_another_row_that_has_moved_into_its_line(office, clerk, is_taken_in):
    old, new = {"valid_to": "2022-05-31"}, {"valid_from": "2022-06-01"}
    office.contracts(old, new)
    office.refresh()
    form = clerk.open("/do/edit", table="contracts", line=3)
    office.contracts(new, old)
    if is_taken_in:
        office.refresh()
    assert form.submit({"cells:phases": "3"}).status == 422


def test_an_edit_of_a_line_tells_zones_apart_and_finds_an_empty_one(office, clerk):
    price = {"point": "A", "valid_from": "2022-06-01", "component": "energy", "rate": "0.3", "unit": "zł/kWh"}
    office.table("prices", price, price | {"zone": "day"}, price | {"zone": "night"})
    office.refresh()
    whole, day = (clerk.open("/do/edit", table="prices", line=line) for line in (2, 3))
    office.table("prices", price, price | {"zone": "night"}, price | {"zone": "day"})
    assert day.submit({"cells:rate": "0,4"}).status == 422
    whole.submit({"cells:rate": "0,4", "cells:valid_from": "1.07.2022"}).confirm()
    assert office.rows("SELECT valid_from, zone FROM stored.prices WHERE rate = 0.4") == ["2022-07-01 all"]


def test_a_field_that_was_left_alone_stops_no_form(office, clerk):
    balance = {"point": "Z", "kind": "balance", "network": "N", "group": "", "distribution_tariff": ""}
    office.contracts({"valid_to": "9999-12-31"}, balance)
    office.refresh()
    forms = [clerk.open("/do/edit", table="contracts", line=line) for line in (2, 3)]
    assert [form.submit({"cells:address": "Polna 1"}).causes for form in forms] == [{}, {}]
    assert list(forms[0].submit({"cells:group": ""}).causes) == ["cells:group"]


def test_a_customer_whose_id_is_the_points_has_its_contract(office, clerk):
    office.contracts()
    office.refresh()
    assert [row.split()[0] for row in clerk.open("/customer", id="A").rows("contracts")] == ["A"]
    assert clerk.open("/point", id="A").rows("contracts")[0].startswith("A ")


def test_the_forms_have_the_fields_that_their_refusals_ask_for(office, clerk, it_is):
    it_is("2026-11-02")
    tauron = {"distribution_tariff": "tauron-dystrybucja", "valid_from": "2026-01-01"}
    office.contracts(tauron | {"point": "C", "billing_months": 6}, tauron | {"point": "D", "group": "G13"})
    office.refresh()
    form, move = clerk.open("/do/move", point="C"), {"on": "1.10.2026", "new_customer": "K/3"}
    assert list(form.submit(move).causes) == ["terms:billing_months"]
    assert form.submit(move | {"terms:billing_months": "2"}).causes == {}
    zones = {f"index:{zone}": "10" for zone in ("morning_peak", "afternoon_peak", "rest")}
    assert (
        len(clerk.open("/do/reading", point="D").submit(zones | {"meter": "M", "on": "1.10.2026"}).rows("effect")) == 3
    )
