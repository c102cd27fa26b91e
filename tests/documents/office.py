"""A small seller whose bills can be worked out in the head: 0.50 zł a kWh and 10 zł a month, with VAT at 23%."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from lxml import html

from taryfa import Workspace
from taryfa.flows.jobs.export import export

SELLER = """
[seller]
name = "Żółć Energia sp. z o.o."
nip = "PL 123-456-32-18"
address = "ul. Gęsia 1, 90-001 Łódź"
bank_account = "48999000040000000012345678"
"""
LONG_ID = "590000000000000017"


def write_table(path: Path, titles: str, rows: Iterable[Sequence[object]]) -> Path:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([titles.split(","), *rows])
    return path


def edit(path: Path, old: str, new: str) -> None:
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def open_office(folder: Path, buyers: dict[str, tuple[str, str]], settings: str = SELLER, months: int = 1) -> Workspace:
    """Each point has a customer of its own, K1 and on, given here by name and NIP."""
    workspace = Workspace.init(folder)
    (folder / "taryfa.toml").write_text(settings, encoding="utf-8")
    customers = {point: f"K{number}" for number, point in enumerate(buyers, 1)}
    write_table(
        folder / "master/contracts.csv",
        "point,customer,valid_from,sale_tariff,group,billing_months,annual_kwh",
        ((point, customer, "2026-01-01", "contract", "G11", months, 8760) for point, customer in customers.items()),
    )
    write_table(
        folder / "master/customers.csv",
        "customer,name,nip,address",
        ((customers[point], name, nip, "ul. Długa 2, Gdańsk") for point, (name, nip) in buyers.items()),
    )
    prices = (("energy", "0.50", "zł/kWh"), ("sale_fixed", "10", "zł/m-c"))
    write_table(
        folder / "master/prices.csv",
        "point,valid_from,component,rate,unit",
        ((point, "2026-01-01", *price) for point in buyers for price in prices),
    )
    return workspace


def send_totals(workspace: Workspace, rows: Iterable[Sequence[object]]) -> None:
    titles = "point,period_start,period_end,import_kwh,is_estimated"
    outcome = workspace.ingest(write_table(workspace.path / "totals.csv", titles, rows))
    assert outcome.files["status"].to_list() == ["stored"], outcome.files["message"][0]


def number_of(workspace: Workspace, point: str, kind: str, place: int = 0) -> str:
    bills = workspace.sql("SELECT point, kind, number FROM bills ORDER BY bill_id")
    return bills.filter(point=point, kind=kind)["number"][place]


def document(workspace: Workspace, number: str, format: str) -> Path:
    return Path(export(workspace.path, workspace.path / "export", format, bills=number)["file"].item())


def text_of(element: html.HtmlElement) -> str:
    return " ".join(" ".join(element.itertext()).split())


def read_page(file: Path) -> tuple[str, list[str]]:
    """An HTML page's text, and that of each row of its tables."""
    body = html.fromstring(file.read_bytes()).body
    return text_of(body), [text_of(row) for row in body.iter("tr")]
