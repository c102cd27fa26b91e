"""The terms of a quote, as options or keywords give them: checked, and turned into the engine's master tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from taryfa.flows.arguments import FilePath
from taryfa.flows.readers.files.cells import FLAGS, fold
from taryfa.flows.readers.tariffs import zone_names
from taryfa.flows.readers.user_tables import read_choice
from taryfa.flows.warehouse.versions import POINT_COLUMNS
from taryfa.tariff_tables.checks.schemas import find_faults
from taryfa.tariff_tables.faults import TaryfaError, suggest
from taryfa.tariff_tables.tables.columns import Column, Table, parse
from taryfa.tariff_tables.tables.master import BILLING_TABLES, CONTRACTS, MASTER
from taryfa.tariff_tables.vocabulary import ZONES
from taryfa.transforms.analysis.what_if import NO_GROWTH_KWH
from taryfa.transforms.days import DAWN_OF_TIME
from taryfa.transforms.rating.inputs import Master, Rounding, Rules

Number = Decimal | float | int | str
Tariffs = FilePath | Sequence[FilePath]  # by id or by folder
Texts = dict[str, str]

POINT_ID = 0  # of the one point that a file is priced for
OPTIONS = "the options"
MOST_PER_KWH = 20  # zł; a price above it was meant per MWh or in grosze
NOT_TERMS = ("customer", "valid_from", "valid_to", "bill_from", "note", "distribution_tariff", "sale_tariff")
KNOWN_ZONES = tuple(dict.fromkeys((*ZONES, *zone_names(None).values())))  # those of the built-in tariffs
# What may be said beside the columns of a contract.
EXTRAS = (
    *(Column(f"price of {zone}", "decimal", "zł/kWh", most=MOST_PER_KWH) for zone in KNOWN_ZONES),
    Column("margin", "decimal", "zł/kWh", least=-MOST_PER_KWH, most=MOST_PER_KWH),
    Column("trade_fee", "decimal", "zł a month"),
    Column("dynamic_fee", "decimal", "zł a month"),
    Column("baseline_kwh", "decimal", "a month"),
    Column("mj_per_m3", "decimal", "the heat of combustion", least=15, most=60),
    Column("rates_of", "integer", "a year", least=2000, most=2100),
    Column("vat", "choice", "", choices=("per_bill", "per_line")),
    Column("quantities", "choice", "", choices=("exact", "whole_kwh")),
    Column("levies", "choice", "", choices=("together", "per_zone")),
)
TERMS = Table(
    "terms", "", (*(replace(column, required=False) for column in CONTRACTS.columns), *EXTRAS), rules=CONTRACTS.rules
)
COLUMNS = {each.name: each for each in TERMS.columns if each.name not in (*NOT_TERMS, *POINT_COLUMNS)}


@dataclass(frozen=True)
class Terms:
    tariffs: Sequence[str] = ()  # ids or folders: a distributor's, a seller's or both
    given: Texts = field(default_factory=dict)  # canonical texts, by the names of COLUMNS
    estimate: bool = False

    @property
    def prices(self) -> Texts:
        """The contract's own prices of energy, by zone."""
        return {
            name.removeprefix("price of "): text for name, text in self.given.items() if name.startswith("price of ")
        }

    @property
    def rates_of(self) -> int | None:
        return int(self.given["rates_of"]) if "rates_of" in self.given else None

    def number(self, name: str) -> Decimal | None:
        return Decimal(self.given[name]) if name in self.given else None

    def assuming(self, texts: Texts) -> "Terms":
        """With these where nothing else was said."""
        return replace(self, given=texts | self.given)


def read_terms(
    tariff: object = None,
    price: Number | Mapping[str, Number] | None = None,
    estimate: bool = False,
    **others: Any,
) -> Terms:
    """Check what the user said. A term of None was not said."""
    by_zone = price if isinstance(price, Mapping) else {"all": price}
    if strays := [zone for zone in by_zone if read_choice(zone, KNOWN_ZONES) not in KNOWN_ZONES]:
        raise TaryfaError(f"price: {strays[0]!r} is no zone; they are {', '.join(KNOWN_ZONES)}")
    said = others | {f"price of {read_choice(zone, KNOWN_ZONES)}": rate for zone, rate in by_zone.items()}
    if unknown := [name for name in said if name not in COLUMNS]:
        raise TaryfaError(f"There is no term {unknown[0]!r}{suggest(unknown[0], COLUMNS) or '.'}")
    given = {name: _canonical(COLUMNS[name], value) for name, value in said.items() if value is not None}
    if given.get("settlement", "none") != "none":
        given.setdefault("kind", "prosumer")
    if "dynamic_fee" in given and "margin" not in given:
        raise TaryfaError("A dynamic offer has a margin too: give it with --margin, even if it is 0.")
    texts = _frame(TERMS, [given | {"sale_tariff": "any"}])
    if faults := find_faults(TERMS, texts):
        raise TaryfaError("\n".join(_in_words(str(fault.column), fault.cause) for fault in faults))
    tariffs = tariff if isinstance(tariff, list | tuple) else [] if tariff is None else [tariff]
    return Terms([str(each) for each in tariffs], given, estimate)


def _in_words(name: str, cause: str) -> str:
    unit = f"; it is in {COLUMNS[name].about}" if COLUMNS[name].about.startswith("zł") else ""
    return f"{name.removesuffix(' of all')}: {cause}{unit}"


def _canonical(column: Column, value: object) -> str:
    text = str(value).strip()
    match column.kind:
        case "flag":
            return ("yes" if value else "no") if isinstance(value, bool) else FLAGS.get(fold(text), text)
        case "choice":
            return read_choice(text, column.choices)
        case "decimal" if isinstance(value, float):
            return f"{value:.{column.places}f}"
        case "decimal":
            return text.replace(",", ".")
    return text


def _frame(table: Table, rows: Iterable[Texts]) -> pl.DataFrame:
    return pl.DataFrame([row | {"file": OPTIONS, "line": 1} for row in rows], schema=table.empty().schema)


def rules_under(terms: Terms, usual: Rules) -> Rules:
    """A workspace's conventions, unless the terms name others. Its day of moving in does not bear on a file."""
    names = {"vat": "vat_per_line", "quantities": "whole_kwh", "levies": "levies_per_zone"}
    said = {flag: terms.given[name] == COLUMNS[name].choices[1] for name, flag in names.items() if name in terms.given}

    def amend(rounding: Rounding) -> Rounding:
        return replace(rounding, **said)

    by_tariff = {tariff: amend(rounding) for tariff, rounding in usual.rounding_by_tariff.items()}
    return Rules(None, amend(usual.rounding), by_tariff, terms.estimate, usual.longest_gap_hours)


def write_master(point: str, terms: Terms, stretches: Sequence[tuple[date, date]], sells: str = "energy") -> Master:
    """The master tables of one point that is supplied on these days. `terms` name its tariffs and its group."""
    given = terms.given
    prices = [(sells, zone, rate, "zł/kWh") for zone, rate in terms.prices.items()]
    prices += [("sale_fixed", "all", given["trade_fee"], "zł/m-c")] if "trade_fee" in given else []
    months = pl.date_range(stretches[0][0].replace(day=1), stretches[-1][1], "1mo", eager=True)
    heat_months = pl.concat([months, months.dt.offset_by("-1mo")]).unique().dt.strftime("%Y-%m")
    rows: dict[str, list[Texts]] = {
        "contracts": [given | {"valid_from": str(first), "valid_to": str(last)} for first, last in stretches],
        "prices": [
            {"valid_from": str(DAWN_OF_TIME), "component": component, "zone": zone, "rate": rate, "unit": unit}
            for component, zone, rate, unit in prices
        ],
        "baselines": [{"month": str(n), "kwh": given.get("baseline_kwh", str(NO_GROWTH_KWH))} for n in range(1, 13)],
        "heat_values": [
            {"month": each, "mj_per_m3": given["mj_per_m3"]} for each in heat_months if "mj_per_m3" in given
        ],
    }
    return {
        name: _typed(table, [row | {"point": point} for row in rows.get(name, ())])
        for name, table in MASTER.items()
        if name in BILLING_TABLES
    }


def _typed(table: Table, rows: list[Texts]) -> pl.DataFrame:
    named = [column.name for column in table.columns if column.name in POINT_COLUMNS]
    return parse(table, _frame(table, rows)).with_columns(
        pl.lit(POINT_ID if name == "point" else None, pl.Int32).alias(POINT_COLUMNS[name]) for name in named
    )
