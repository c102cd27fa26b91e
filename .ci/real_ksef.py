"""Validate the KSeF files of the demo, of a commune and of corrections of each kind against the Ministry's schema.

    python .ci/real_ksef.py FOLDER

The schema is not part of this repository: FOLDER/law/fa3 holds its four files, from github.com/CIRFMF/ksef-docs.
Their register is validated too, against JPK_V7M(3) in FOLDER/law/jpk.
"""

import csv
import subprocess
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

from lxml import etree

from taryfa import Workspace
from taryfa.flows.warehouse.events import Event, add_events
from taryfa.flows.warehouse.run import commit, start_run

TARYFA = Path(sys.executable).with_name("taryfa")
KSEF_NUMBER = "5265877635-20250916-010040741B3E-46"
NOTE = '\n[documents]\nnote = "Struktura paliw w 2025 r.: węgiel 52%, OZE 34%, gaz 14%.\\nReklamacje: ul. Prądowa 1."\n'
# Edits of the demo's files that call for corrections, each round on top of the one before.
ROUNDS = (
    (
        ("contracts.csv", "G11,1850,", "G12w,1850,"),  # other zones and rates
        ("contracts.csv", "590999000000000025,K-002", "590999000000000025,K-003"),  # a reversal and a new invoice
        ("contracts.csv", "K-004,2022-07-18", "K-004,2022-07-20"),  # a shorter period
        ("contracts.csv", ",exempt,", ",heating,"),  # gas, at VAT of 8% and 0%
        ("customers.csv", "Zofia Testowa", "Zofia <b> & \x0b Nowak"),  # a name alone
        ("customers.csv", "Seeweg 2", "Seeweg 20"),  # an address alone
        ("contracts.csv", "B23,,,,,235", "B23,,,,,250"),  # contracted power
        ("contracts.csv", "G12w,3100,,3", "G12w,3100,,1"),  # a prosumer
        *(
            ("prices.csv", f"0{place},2026-05-01,energy,,0.6123", f"0{place},2026-05-01,energy,,0.5987")
            for place in "25"
        ),
    ),
    (("contracts.csv", "G12w,1850,", "G12w,900,"),),  # a correction of a correction
)


def load_schema(folder: Path) -> etree.XMLSchema:
    class Offline(etree.Resolver):
        def resolve(self, url: str, _: str, context: object) -> object:
            return self.resolve_filename(str(folder / url.rpartition("/")[2]), context)

    parser = etree.XMLParser(no_network=True)
    parser.resolvers.add(Offline())
    return etree.XMLSchema(etree.parse(folder / "schemat_FA(3)_v1-0E.xsd", parser))


def add_rows(file: Path, rows: Iterable[Mapping[str, object]]) -> None:
    lines = file.read_text(encoding="utf-8").splitlines() if file.exists() else []
    rows = [*csv.DictReader(line for line in lines if not line.startswith("#")), *rows]
    with file.open("w", encoding="utf-8", newline="") as text:
        writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows(rows)


def add_buyers(workspace: Workspace) -> None:
    """A commune of 40 points with three units, a VAT group, and three buyers from abroad. All are read by index."""
    buyers = (
        ("GM", "Gmina Wzorcowo", "9992000202", "Rynek 1, 21-001 Wzorcowo", "jst", ""),
        ("SP", "Szkoła Podstawowa nr 1", "9992000403", "ul. Szkolna 2, 21-001 Wzorcowo", "", ""),
        ("OK", "Gminny Ośrodek Kultury", "", "", "", ""),
        ("GV", "Grupa VAT Urojona", "9992000509", "ul. Wspólna 3, 00-001 Warszawa", "vat_group", ""),
        ("DE", "Beispiel GmbH", "DE123456789", "Hauptstraße 1, 10115 Berlin", "", "DE"),
        ("CH", "Muster AG", "CHE-123.456.789", "Seeweg 2, 8001 Zürich", "", "CH"),
        ("UA", "Olena Pryklad", "", "Sadova 3, Lviv", "", "UA"),
    )
    units = [{"customer": "BP", "name": "Biblioteka", "internal_id": "9992000202-00017"}]
    units += [{"customer": "TP", "name": "Spółka Córka", "address": "ul. Bliska 1, Łódź", "related": "yes"}]
    add_rows(workspace.path / "master/customers.csv", units)
    sale = {"customer": "TP", "date": "2026-05-12", "description": "Usługa", "quantity": 2, "rate": "10.50"}
    sales = (
        sale | {"id": f"X{vat}", "vat_pct": vat, "exemption": "art. 43 ust. 1 pkt 37" * (vat == "zw")}
        for vat in ("23", "0", "zw", "np")
    )
    add_rows(workspace.path / "master/services.csv", sales)
    titles = ("customer", "name", "nip", "address", "kind", "country")
    add_rows(workspace.path / "master/customers.csv", (dict(zip(titles, each, strict=True)) for each in buyers))
    users = [*(("GM", ("SP", "OK", "BP", "")[place % 4]) for place in range(40)), ("GV", "SP")]
    users += [(buyer, "") for buyer in ("DE", "CH", "UA")]
    terms = {"valid_from": "2026-05-01", "valid_to": "2026-05-31", "group": "C11", "contracted_power_kw": 12}
    terms |= {"distribution_tariff": "pge-dystrybucja", "sale_tariff": "contract", "annual_kwh": 9000}
    for place, (buyer, recipient) in enumerate(users, 1):
        point = {"point": f"5909991000000000{place:02}"}
        site = {"address": f"ul. Polna {place}, Wzorcowo", "contract_number": f"U/{place}/2026", "recipient": recipient}
        add_rows(
            workspace.path / "master/contracts.csv", [point | terms | site | {"customer": buyer, "invoice_group": "1"}]
        )
        price = {"valid_from": "2026-05-01", "component": "energy", "rate": "0.6123", "unit": "zł/kWh"}
        add_rows(workspace.path / "master/prices.csv", [point | price])
        meter = point | {"meter": f"7100{place:04}", "register": "1.8.0", "read_by": "remote"}
        indexes = (("2026-05-01", 1000 * place), ("2026-06-01", 1037 * place + 250))
        add_rows(workspace.path / "indexes.csv", (meter | {"read_at": day, "index": index} for day, index in indexes))
    workspace.ingest(workspace.path / "indexes.csv")


def number_in_ksef(workspace: Workspace, number: str) -> None:
    document_id = workspace.sql("SELECT document_id, number FROM documents").filter(number=number).item(0, 0)
    with start_run(workspace.path, "ksef record") as run:
        with run.changing() as store:
            add_events(store, [Event(document_id, "recorded", KSEF_NUMBER, "ab" * 32)])
        commit(run, {}, {})


def edit(file: Path, old: str, new: str) -> None:
    text = file.read_text(encoding="utf-8")
    if old not in text:
        sys.exit(f"{file.name} no longer holds {old!r}.")
    file.write_text(text.replace(old, new), encoding="utf-8")


def bill_and_correct(folder: Path) -> Workspace:
    subprocess.run([TARYFA, "demo", folder, "--direct"], check=True, capture_output=True)
    workspace = Workspace(folder)
    settings = (folder / "taryfa.toml").read_text(encoding="utf-8")
    (folder / "taryfa.toml").write_text(f'[billing]\nreview = "none"\n{settings}{NOTE}', encoding="utf-8")
    add_buyers(workspace)
    issued = workspace.bill("2026-05", issue_date="2026-07-16").bills
    number_in_ksef(workspace, issued.filter(customer="GM")["number"][0])
    for edits in ROUNDS:
        for name, old, new in edits:
            edit(folder / "master" / name, old, new)
        workspace.backfill("2022-01", "2026-06", issue_date="2026-07-20")
    edit(folder / "master/customers.csv", "DE123456789", "DE987654321")
    workspace.reissue(issued.filter(customer="DE")["number"][0], why="błędny numer VAT", issue_date="2026-07-21")
    return workspace


def faults_of(invoice: etree._ElementTree, schema: etree.XMLSchema, net: Decimal, gross: Decimal) -> Iterator[str]:
    def total(path: str) -> Decimal:
        return sum(map(Decimal, invoice.xpath(f"{path}/text()", namespaces={"f": invoice.getroot().nsmap[None]})))

    if not schema.validate(invoice):
        yield from (error.message for error in schema.error_log)
    bases, taxes = (total(f"//*[starts-with(local-name(), '{field}')]") for field in ("P_13_", "P_14_"))
    found = {
        "P_15": (total("//f:P_15"), gross),
        "the totals by rate": (bases + taxes, gross),
        "the lines": (total("//f:FaWiersz[not(f:StanPrzed)]/f:P_11") - total("//f:FaWiersz[f:StanPrzed]/f:P_11"), net),
    }
    yield from (f"{what}: {own}, and the ledger has {due}" for what, (own, due) in found.items() if own != due)


def faults_of_jpk(workspace: Workspace, schema: Path) -> list[str]:
    """Every document of July. One has a KSeF number, and the other businesses' are marked DI."""
    file = workspace.path / "jpk.xml"
    workspace.report("vat", "2026-07", out=file, tax_office="1471", email="biuro@example.com")
    register, checker = etree.parse(file), etree.XMLSchema(etree.parse(schema, etree.XMLParser(no_network=True)))
    faults = [] if checker.validate(register) else [error.message for error in checker.error_log]
    fields = (f"{{*}}K_{field}" for field in (10, 11, 13, 15, 16, 17, 18, 19, 20))
    gross = sum(Decimal(each.text or 0) for each in register.iter(*fields))
    due = workspace.sql("SELECT sum(gross) FROM documents WHERE kind <> 'forecast'").item()
    return [f"JPK: {fault}" for fault in [*faults, *[f"{gross} zł, and the ledger has {due}"] * (gross != due)]]


def main(shared: Path) -> int:
    schema = load_schema(shared / "law" / "fa3")
    with TemporaryDirectory() as folder:
        workspace = bill_and_correct(Path(folder, "demo"))
        bills = workspace.sql("SELECT number, kind, net, gross FROM documents WHERE kind <> 'forecast'")
        files = bills.join(workspace.export(folder, "ksef", bills=bills["number"]), on="number", how="left")
        faults = [
            f"{number}: {fault}"
            for number, _, net, gross, file, left_out in files.iter_rows()
            for fault in (faults_of(etree.parse(file), schema, net, gross) if file else [left_out])
        ]
        faults += faults_of_jpk(workspace, shared / "law/jpk/jpk_v7m.xsd")
    kinds = Counter(bills["kind"])
    print(*faults, f"{kinds['invoice']} invoices and {kinds['correction']} corrections, {len(faults)} faults", sep="\n")
    return int(bool(faults) or not kinds["correction"])


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1])))
