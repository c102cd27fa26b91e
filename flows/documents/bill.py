"""A bill as every format sees it. Its amounts are the ledger's, or plain sums of them."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple, Self

from taryfa.tariff_tables.vocabulary import COMPONENTS, ZONES

ZERO = Decimal("0.00")
SIDES = ("sale", "distribution", "other")  # in the order of a bill's sections
# Control characters, marks that turn the direction of text, and what XML cannot hold.
UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufdd0-\ufdef\ufffe\uffff]")


def one_line(text: str) -> str:
    return " ".join(UNPRINTABLE.sub(" ", text).split())


def place_in(known: Sequence[str], name: str) -> tuple[int, str]:
    """For sorting. A name that is not known, such as a tariff's own zone, follows those that are."""
    return known.index(name) if name in known else len(known), name


@dataclass(frozen=True)
class Party:
    name: str | None
    nip: str | None
    address: str | None


@dataclass(frozen=True)
class Amounts:
    net: Decimal = ZERO
    vat: Decimal = ZERO

    @property
    def gross(self) -> Decimal:
        return self.net + self.vat

    def __add__(self, other: Self) -> Self:
        return replace(self, net=self.net + other.net, vat=self.vat + other.vat)


class Item(NamedTuple):
    """What a line charges for, whatever its price."""

    side: str
    month: date
    component: str
    tariff: str
    zone: str
    variant: str

    def order(self) -> tuple[object, ...]:
        component, zone = place_in(COMPONENTS, self.component), place_in(ZONES, self.zone)
        return SIDES.index(self.side), self.month, component, self.tariff, zone, self.variant


@dataclass(frozen=True)
class Line:
    item: Item
    date_from: date
    date_to: date
    quantity: Decimal
    unit: str
    rate: Decimal  # as the tariff prints it, in `rate_unit`
    rate_unit: str
    unit_price: Decimal  # in zł per `unit`
    net: Decimal
    vat_rate: Decimal
    determinant: str | None
    is_estimated: bool
    is_confirmed: bool

    @property
    def key(self) -> tuple[Item, Decimal, Decimal]:
        """A correction's line adds to the earlier one with the same key."""
        return self.item, self.unit_price, self.vat_rate


@dataclass(frozen=True)
class Change:
    """An item that a correction changes: its lines before and after, and the correction's own net."""

    item: Item
    before: Sequence[Line]
    after: Sequence[Line]
    net: Decimal


@dataclass(frozen=True)
class Credit:
    """A movement of a prosumer's credit: kWh under net-metering, zł under net-billing."""

    kind: str  # credited, used, refunded or lapsed
    value: Decimal
    unit: str


@dataclass(frozen=True)
class Bill:
    bill_id: int
    number: str
    kind: Literal["invoice", "correction", "forecast"]
    issue_date: date
    due_date: date
    reasons: Sequence[str]
    why: str | None  # a person's own reason, which is printed in their place

    seller: Party
    bank_account: str | None
    buyer: Party
    customer: str

    point: str
    period_start: date  # as corrected
    period_end: date
    is_reversed: bool
    group: str | None
    distribution_tariff: str | None
    sale_tariff: str | None
    contracted_power_kw: Decimal | None
    is_gas: bool
    kwh: Decimal | None
    annual_kwh: Decimal | None
    estimated_kwh: Decimal | None
    estimate_method: str | None
    bears_excise: bool
    excise_rates: Sequence[Decimal]  # in zł/MWh, inside the price of energy

    # On a correction these are differences.
    lines: Sequence[Line]
    by_vat_rate: Mapping[Decimal, Amounts]
    total: Amounts
    account: Mapping[str, Decimal]  # signed, what leads from the gross to the amount due
    amount_due: Decimal

    earlier: Sequence["Bill"] = ()  # of a correction: its invoice, and the corrections since
    usage: Mapping[date, Mapping[str, Decimal]] = field(default_factory=dict)  # billed kWh by month and zone
    credits: Sequence[Credit] = ()
    is_draft: bool = False  # a proposal, whose `number` is its id

    def changes(self) -> Iterator[Change]:
        before = add_up(line for bill in self.earlier for line in bill.lines)
        after = add_up([*before, *self.lines])
        for item in dict.fromkeys(line.item for line in self.lines):
            own = [line for line in self.lines if line.item == item]
            keys = {line.key for line in own}
            was, now = ([line for line in lines if line.key in keys] for lines in (before, after))
            yield Change(item, was, now, sum((line.net for line in own), ZERO))


def add_up(lines: Iterable[Line]) -> list[Line]:
    """Lines as they stand after those that correct them."""
    standing: dict[object, Line] = {}
    for line in lines:
        was = standing.get(line.key)
        standing[line.key] = (
            replace(line, quantity=was.quantity + line.quantity, net=was.net + line.net) if was else line
        )
    return [line for line in standing.values() if line.quantity or line.net]


def add_up_vat(bills: Iterable[Bill]) -> dict[Decimal, Amounts]:
    sums: dict[Decimal, Amounts] = {}
    for bill in bills:
        for rate, amounts in bill.by_vat_rate.items():
            sums[rate] = sums.get(rate, Amounts()) + amounts
    return sums
