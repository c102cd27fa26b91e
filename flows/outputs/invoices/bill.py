"""One point's period, as every format sees it. Its amounts are the ledger's, or plain sums of them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Literal, NamedTuple, Self

from taryfa.flows.outputs.pages.layout import place_in
from taryfa.flows.outputs.pages.parties import Party
from taryfa.tariff_tables.vocabulary import COMPONENTS, ZONES

Kind = Literal["invoice", "correction", "forecast"]

ZERO = Decimal("0.00")
SIDES = ("sale", "distribution", "other")  # in the order of a bill's sections


@dataclass(frozen=True)
class Amounts:
    net: Decimal = ZERO
    vat: Decimal = ZERO

    @property
    def gross(self) -> Decimal:
        return self.net + self.vat

    def __add__(self, other: Self) -> Self:
        return type(self)(self.net + other.net, self.vat + other.vat)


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


class Line(NamedTuple):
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
    excise_rates: tuple[Decimal, ...] = ()  # of energy, in zł/MWh; two where the rate changed within its days

    @property
    def key(self) -> tuple[Item, str, Decimal, Decimal]:
        """A correction's line adds to the earlier one with the same key."""
        return self.item, self.unit, self.unit_price, self.vat_rate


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

    kind: str  # opening, credited, used, refunded or lapsed
    value: Decimal
    unit: str


class Fact(NamedTuple):
    """One of the meter's facts. `FACT_NAMES` in transforms/schemas/rating.py explains each."""

    name: str
    meter: str | None
    zone: str
    date_from: date
    date_to: date
    value: Decimal  # nought where it has none
    text: str | None


@dataclass(frozen=True)
class Bill:
    bill_id: int
    proposal_id: int | None
    kind: Kind
    reasons: Sequence[str]

    service: str | None  # the id of a sale that is not energy. It has one line, and a document of its own
    untaxed: str | None  # zw or np, of a service
    vat_exemption: str | None

    point: str | None  # a service may have none
    address: str | None
    contract_number: str | None
    valid_from: date | None  # of the customer's contract for this point
    valid_to: date | None
    remote_reading: bool | None
    recipient: Party | None  # who uses the point, where that is not the buyer
    period_start: date  # as corrected
    period_end: date
    is_reversed: bool
    group: str | None
    distribution_tariff: str | None  # by name
    sale_tariff: str | None
    zone_labels: Mapping[str, Mapping[str, str]]  # of the zones that a tariff names itself, in each language
    contracted_power_kw: Decimal | None
    is_gas: bool
    kwh: Decimal | None
    annual_kwh: Decimal | None
    estimated_kwh: Decimal | None
    estimate_method: str | None
    bears_excise: bool

    # On a correction these are differences.
    lines: Sequence[Line]
    by_vat_rate: Mapping[Decimal, Amounts]
    total: Amounts

    earlier: Sequence["Bill"] = ()  # of a correction: this point's bill on the invoice, and its corrections since
    usage: Mapping[date, Mapping[str, Decimal]] = field(default_factory=dict)  # billed kWh by month and zone
    credits: Sequence[Credit] = ()
    facts: Sequence[Fact] = ()  # of a correction, the corrected whole

    def facts_named(self, name: str) -> list[Fact]:
        return [fact for fact in self.facts if fact.name == name]

    @property
    def was(self) -> "Bill":
        """The bill whose particulars stood before this one's."""
        return self.earlier[-1] if self.earlier else self

    @property
    def is_measured(self) -> bool:
        """Whether the meter's facts bear on it. They do not on a reversal, or on the correction of a name."""
        return bool(self.lines) and not self.is_reversed

    @property
    def billed(self) -> Sequence[Line]:
        """An invoice's lines, or those that a correction changes, as it leaves them."""
        return [line for change in self.changes() for line in change.after] if self.earlier else self.lines

    def changes(self) -> Iterator[Change]:
        before = add_up(line for bill in self.earlier for line in bill.lines)
        after = add_up([*before, *self.lines])
        for item, of_item in groupby(self.lines, key=lambda line: line.item):
            own = list(of_item)
            keys = {line.key for line in own}
            was, now = ([line for line in lines if line.key in keys] for lines in (before, after))
            yield Change(item, was, now, sum((line.net for line in own), ZERO))


def add_up(lines: Iterable[Line]) -> list[Line]:
    """Lines as they stand after those that correct them."""
    in_force: dict[object, Line] = {}
    for line in lines:
        was = in_force.get(line.key)
        in_force[line.key] = (
            line._replace(quantity=was.quantity + line.quantity, net=was.net + line.net) if was else line
        )
    return [line for line in in_force.values() if line.quantity or line.net]


def add_up_vat(bills: Iterable[Bill]) -> dict[Decimal, Amounts]:
    sums: dict[Decimal, Amounts] = {}
    for bill in bills:
        for rate, amounts in bill.by_vat_rate.items():
            sums[rate] = sums.get(rate, Amounts()) + amounts
    return sums
