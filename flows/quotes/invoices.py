"""A seller's invoice, as KSeF's XML or as someone typed it into a table."""

import re
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl

from taryfa.flows.readers.files.cells import fold, quote
from taryfa.flows.readers.files.sources import refusal
from taryfa.flows.readers.ksef_invoices import Charge, Part, is_xml, read_ksef_invoice
from taryfa.flows.readers.tariffs import zone_names
from taryfa.flows.readers.user_tables import read_choice, read_table
from taryfa.tariff_tables.checks.schemas import find_faults
from taryfa.tariff_tables.faults import InputError, TaryfaError, suggest
from taryfa.tariff_tables.tables.columns import Column, Table
from taryfa.tariff_tables.tables.common_columns import FROM, NOTE, POINT, TO
from taryfa.tariff_tables.vocabulary import COMPONENTS, UNITS, ZONES
from taryfa.transforms.analysis.differences import TOTALS, Line, to_grosz
from taryfa.transforms.days import OPEN_END
from taryfa.transforms.schemas.meter_data import NUMBERED_ZONES

AMOUNT = Column("amount", "decimal", "", least=None, places=2, unit="zł")
INVOICE = Table(
    "an invoice",
    "A seller's lines, and optionally its totals as the components net, vat and gross; or its totals alone.",
    (
        Column("component", "text", "", aliases=("składnik", "pozycja", "nazwa", "opłata", "name")),
        Column("zone", "text", "", aliases=("strefa",)),
        Column("quantity", "decimal", "", least=None, aliases=("ilość", "zużycie", "kwh")),
        Column("unit", "text", "", aliases=("jednostka", "j.m.")),
        Column("rate", "decimal", "", least=None, places=12, aliases=("cena", "stawka", "cena netto", "price")),
        Column("rate_unit", "choice", "where it is not zł for one `unit`", choices=tuple(UNITS)),
        replace(AMOUNT, name="net", required=True, aliases=("netto", "wartość netto", "amount")),
        replace(AMOUNT, name="vat", aliases=("kwota vat",)),
        replace(AMOUNT, name="gross", aliases=("brutto", "wartość brutto")),
        Column("period_start", "date", "", aliases=(*FROM, "date_from")),
        Column("period_end", "date", "", aliases=(*TO, "date_to")),
        Column("point", "id", "", aliases=POINT.aliases),
        Column("invoice", "text", "tells several invoices of one file apart", aliases=("faktura", "number")),
        NOTE,
    ),
)
# What invoices call the components, without accents. The first that fits counts.
NAMES = {
    "gross": r"brutto|^gross",
    "vat": r"^(podatek |kwota )?vat\b",
    "net": r"^(razem|suma|ogolem|netto|total)\b",
    "offset_excise": r"akcyz|excise",
    "excess_power": r"przekrocz",
    "reactive": r"biern",
    "sale_fixed": r"handlow|trade fee",
    "subscription": r"abonament",
    "quality": r"jakosciow",
    "transition": r"przejsciow",
    "oze": r"\boze\b",
    "cogeneration": r"kogenera",
    "capacity": r"mocow",
    "network_variable": r"zmienn",
    "network_fixed": r"\bstal[ay]\b",
    "bonus": r"bonifikat",
    "fees": r"oplata dodatkowa|wznowieni",
    "energy_resale": r"odsprzeda",
    "gas": r"\bgaz",
    "energy": r"^(sprzedaz )?energi",
}
ZONE_NAMES = {
    "off_peak": r"poza ?szczyt",
    "morning_peak": r"przedpoludn",
    "afternoon_peak": r"popoludn",
    "peak": r"szczyt",
    "day": r"\bdzien",
    "night": r"\bnoc",
    "rest": r"pozostale godz|reszta doby",
    **{zone: rf"\b(strefa|t|l) ?({zone[1]}|{'i' * int(zone[1])})\b" for zone in NUMBERED_ZONES[:3]},
}
KWH_PER_MWH = 1000


@dataclass(frozen=True)
class Invoice:
    lines: tuple[Line, ...]
    totals: dict[str, Decimal]  # those that were given; with no lines, perhaps the kWh too, as `quantity`
    first_day: date | None
    last_day: date | None
    point: str | None
    number: str | None = None

    @property
    def days(self) -> tuple[date, date]:
        if self.first_day is None or self.last_day is None:
            raise TaryfaError("Give the invoice's days: --month, --from and --to, or period_start and period_end.")
        if self.last_day < self.first_day:
            raise TaryfaError(f"The invoice's period ends ({self.last_day}) before it starts ({self.first_day}).")
        if self.last_day > OPEN_END:
            raise TaryfaError(
                f"The invoice's period has no real end ({self.last_day}); give the last day that it bills."
            )
        return self.first_day, self.last_day


def read_invoices(path: Path, number: str | None = None) -> list[Invoice]:
    """One for each invoice and point, or only those of this number."""
    invoices = _read_file(path)
    if not (chosen := [each for each in invoices if number in (None, each.number)]):
        hint = suggest(number or "", (each.number for each in invoices if each.number))
        raise refusal(str(path), f"it has no invoice {quote(number or '')}{hint}")
    return chosen


def _read_file(path: Path) -> list[Invoice]:
    if path.is_file() and is_xml(path):
        found = read_ksef_invoice(path)
        totals = found.totals if len(found.parts) == 1 else {}
        return [_read_part(part, totals, found.number) for part in found.parts]
    texts = read_table(path, INVOICE)
    if faults := find_faults(INVOICE, texts):
        raise InputError(faults)
    texts = texts.with_columns(pl.col("invoice").forward_fill().backward_fill())
    texts = texts.with_columns(pl.col("point").forward_fill().backward_fill().over("invoice"))
    return [_read_rows(rows, path) for rows in texts.partition_by("invoice", "point") or [texts]]


def _read_rows(texts: pl.DataFrame, path: Path) -> Invoice:
    days = texts.select(pl.col("period_start").str.to_date().min(), pl.col("period_end").str.to_date().max()).row(0)
    unnamed = texts.filter(pl.col("component").is_null())
    if 0 < len(unnamed) < len(texts):
        raise refusal(str(path), "it must be filled in on every line, or on none", unnamed["line"][0], "component")
    lines = [] if len(unnamed) else [_read_line(row) for row in texts.iter_rows(named=True)]
    charged = tuple(line for line in lines if line.component not in TOTALS)
    if not (charged or len(unnamed)):
        raise refusal(str(path), "it has no lines to check")
    summed = texts.filter([line.component not in TOTALS for line in lines] or True)
    names = ("quantity", *TOTALS) if len(unnamed) else TOTALS[1:]
    totals = {name: sum(map(Decimal, summed[name]), Decimal("0.00")) for name in names if not summed[name].has_nulls()}
    # An invoice may print subtotals; the last of each kind is its own.
    totals |= {line.component: line.net for line in lines if line.component in TOTALS}
    return Invoice(charged, totals, days[0], days[1], texts["point"][0], texts["invoice"][0])


def _read_part(part: Part, totals: dict[str, Decimal], number: str) -> Invoice:
    first, last = part.days or (None, None)
    return Invoice(tuple(map(_read_charge, part.charges)), totals, first, last, part.point, number)


def _read_charge(charge: Charge) -> Line:
    """In XML every line is a charge, so one that is worded like a total is one that we do not understand."""
    cells = {"component": charge.name or "a line with no name", "zone": None, "rate_unit": None}
    line = _read_line(vars(charge) | cells)
    return replace(line, component=quote(charge.name), zone="all") if line.component not in COMPONENTS else line


def _read_line(row: dict[str, Any]) -> Line:
    quantity, price = (None if row[name] is None else Decimal(row[name]) for name in ("quantity", "rate"))
    scale = KWH_PER_MWH if fold(row["unit"] or "") in ("mwh", "mvarh", "zl/mwh") else 1
    if price is not None:
        price *= UNITS[row["rate_unit"]].in_pln if row["rate_unit"] else Decimal(1) / scale
    return Line(
        _name_component(row["component"]),
        _name_zone(row),
        None if quantity is None else quantity * scale,
        price,
        to_grosz(Decimal(row["net"])),
    )


def _first_fit(names: dict[str, str], text: str) -> str | None:
    return next((name for name, pattern in names.items() if re.search(pattern, fold(text))), None)


def _name_component(text: str) -> str:
    """A name that we do not know stays as it is, and shows as a charge that we do not have."""
    known = read_choice(text, (*COMPONENTS, *TOTALS))
    return known if known in (*COMPONENTS, *TOTALS) else _first_fit(NAMES, text) or text


def _name_zone(row: dict[str, Any]) -> str:
    """Without a cell of its own, the zone may be part of the component's name."""
    if row["zone"] is None:
        return _first_fit(ZONE_NAMES, row["component"]) or "all"
    zones = (*ZONES, *NUMBERED_ZONES[:6], *zone_names(None).values())
    known = read_choice(row["zone"], zones)
    if zone := known if known in zones else _first_fit(ZONE_NAMES, f"strefa {row['zone']}"):
        return zone
    if row["zone"].isidentifier() and row["component"] in COMPONENTS:  # our own names, which a tariff may add to
        return str(row["zone"])
    cause = f"{quote(row['zone'])} is no zone; they are {', '.join(dict.fromkeys(zones))}"
    raise refusal(row["file"], cause, row["line"], "zone")
