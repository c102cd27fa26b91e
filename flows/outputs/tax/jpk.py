"""The register of sales as the sales part of JPK_V7M(3), for the accounting system to merge with its purchases."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import groupby
from typing import Any

import polars as pl
from lxml import etree
from lxml.builder import ElementMaker  # type: ignore[import-not-found]  # lxml-stubs leaves it out

from taryfa.flows.outputs.pages.layout import one_line
from taryfa.flows.outputs.pages.parties import POLAND
from taryfa.flows.outputs.tax.ksef_duty import IS_BUSINESS, find_awaited
from taryfa.flows.outputs.tax.vat_numbers import VAT_PREFIXES, eu_number
from taryfa.flows.settings import Settings
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.versions import current_versions, scan_master
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.tariff_tables.tables.identifiers import bare_nip

Element = etree._Element

NAMESPACE = "http://crd.gov.pl/wzor/2025/12/19/14090/"
E = ElementMaker(namespace=NAMESPACE, nsmap={None: NAMESPACE})
FIRST_MONTH = date(2026, 2, 1)
NONE = "BRAK"
UNTAXED = {"zw": "K_10", "np": "K_11"}
WARNINGS = {
    "DI": "Marked DI, for want of a KSeF number: {count:,} of the documents, such as {number}. Once it comes, "
    "the file must be corrected. Better run `taryfa ksef send` or `taryfa ksef record` first.",
    "OFF": "Marked OFF, as issued during a failure of KSeF: {count:,} of the documents, such as {number}.",
    "BFK": "Marked BFK, as issued outside KSeF: {count:,} of businesses' documents, such as {number}. If another "
    "system sent them, enter their numbers with `taryfa ksef record`, and write the file again.",
}
log = logging.getLogger("taryfa")
# In the schema's order: the percentages, and the fields of their net and their VAT.
FIELDS = (((0,), "K_13", None), ((5,), "K_15", "K_16"), ((7, 8), "K_17", "K_18"), ((22, 23), "K_19", "K_20"))


def write_jpk(
    store: Store, settings: Settings, register: pl.DataFrame, month: date, tax_office: str, email: str
) -> bytes:
    """`register` is the report `vat` of that month."""
    if fault := next(_find_faults(register, month, settings, tax_office, email), None):
        raise TaryfaError(f"No JPK file was written: {fault}.")
    register = _with_marks(store, settings, register)
    documents = [list(rows) for _, rows in groupby(register.iter_rows(named=True), lambda row: row["number"])]
    seller = settings.seller
    root = E.JPK(
        E.Naglowek(
            E.KodFormularza("JPK_VAT", kodSystemowy="JPK_V7M (3)", wersjaSchemy="1-0E"),
            E.WariantFormularza("3"),
            E.DataWytworzeniaJPK(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"),
            E.NazwaSystemu("taryfa"),
            E.CelZlozenia("1", poz="P_7"),
            E.KodUrzedu(tax_office),
            E.Rok(str(month.year)),
            E.Miesiac(str(month.month)),
        ),
        E.Podmiot1(
            E.OsobaNiefizyczna(
                E.NIP(bare_nip(seller.nip or "")), E.PelnaNazwa(one_line(seller.name or "")[:240]), E.Email(email)
            ),
            rola="Podatnik",
        ),
        E.Ewidencja(
            *(_sale(place, rows) for place, rows in enumerate(documents, 1)),
            E.SprzedazCtrl(E.LiczbaWierszySprzedazy(str(len(documents))), E.PodatekNalezny(_sum(register["vat"]))),
            E.ZakupCtrl(E.LiczbaWierszyZakupow("0"), E.PodatekNaliczony("0.00")),
        ),
    )
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _with_marks(store: Store, settings: Settings, register: pl.DataFrame) -> pl.DataFrame:
    """A document with no KSeF number is DI if it is to get one, OFF if KSeF had failed, and BFK if it stays outside."""
    awaited = find_awaited(store, settings).filter(pl.col("state") != "void")["number"]
    in_failure = pl.any_horizontal(False, *(pl.col("issue_date").is_between(*days) for days in settings.ksef.failures))
    offline = pl.when(in_failure).then(pl.lit("OFF")).otherwise(pl.lit("DI"))
    related = scan_master(store, current_versions(store), "customers").filter("related").select("customer")
    marked = register.with_columns(
        mark=pl.when(pl.col("number").is_in(awaited.implode())).then(offline).otherwise(pl.lit("BFK")),
        related=pl.col("customer").is_in(related.collect().to_series().implode()),
    )
    doubtful = marked.filter(pl.col("ksef_number").is_null(), IS_BUSINESS | (pl.col("mark") != "BFK"))
    for (name,), rows in doubtful.unique("number", maintain_order=True).group_by("mark", maintain_order=True):
        log.warning(WARNINGS[name].format(count=len(rows), number=rows["number"][0]))
    return marked


def _find_faults(register: pl.DataFrame, month: date, settings: Settings, tax_office: str, email: str) -> Iterator[str]:
    if month < FIRST_MONTH:
        yield f"JPK_V7M(3) is for months from {FIRST_MONTH:%Y-%m}"
    if not (settings.seller.name and settings.seller.nip):
        yield "it needs the name and the nip under [seller] in taryfa.toml"
    if not re.fullmatch("[0-9]{4}", tax_office):
        yield f"{tax_office!r} is no tax office's code, which has four digits"
    if not re.fullmatch(r"[!-~]{1,64}@[!-~]{1,180}", email):
        yield f"{email!r} is no e-mail address"
    known = [Decimal(percent) / 100 for percents, _, _ in FIELDS for percent in percents]
    for number, rate in register.select("number", "vat_rate").iter_rows():
        if rate not in known:
            yield f"it has no field for the VAT rate {rate} of {number}"


def _sale(place: int, rows: Sequence[Mapping[str, Any]]) -> Element:
    """One document, from its rows of the register."""
    head = rows[0]
    country, tax_id = (head["buyer_country"] or POLAND).upper(), one_line(head["buyer_nip"] or "")
    prefix = VAT_PREFIXES.get(country, country)
    tax_id = bare_nip(tax_id) if country == POLAND else (eu_number(country, tax_id) or tax_id)[:50]
    sale: Element = E.SprzedazWiersz(
        E.LpSprzedazy(str(place)),
        *([E.KodKrajuNadaniaTIN(prefix)] if tax_id and country != POLAND else []),
        E.NrKontrahenta(tax_id or NONE),
        E.NazwaKontrahenta(one_line(head["buyer_name"] or "")[:512] or NONE),
        E.DowodSprzedazy(one_line(head["number"])),
        E.DataWystawienia(str(head["issue_date"])),
        *([E.DataSprzedazy(str(head["sold_on"]))] if head["sold_on"] != head["issue_date"] else []),
        E.NrKSeF(head["ksef_number"]) if head["ksef_number"] else E(head["mark"], "1"),
        *([E.TP("1")] if head["related"] else []),
    )
    for percents, net, vat in [((0,), UNTAXED[head["untaxed"]], None)] if head["untaxed"] else FIELDS:
        if found := [row for row in rows if row["vat_rate"] * 100 in percents]:
            sale.append(E(net, _sum([row["net"] for row in found])))
            sale.extend([E(vat, _sum([row["vat"] for row in found]))] if vat else [])
    return sale


def _sum(amounts: Sequence[Decimal] | pl.Series) -> str:
    return f"{sum(amounts, Decimal(0)):.2f}"
