"""A seller's invoice against ours: each difference, and its likely cause. It is short, so this is plain Python."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_HALF_UP, Decimal

from taryfa.tariff_tables.vocabulary import COMPONENTS
from taryfa.transforms.rating.metering.usage import SAME_ZONE
from taryfa.transforms.schemas.meter_data import NUMBERED_ZONES

GROSZ = Decimal("0.01")
TOTALS = ("net", "vat", "gross")
# Causes that are a seller's habit, or only echo another row. All others are worth a letter.
HARMLESS = ("rounding", "whole months", "lines")


@dataclass(frozen=True)
class Line:
    """`quantity` is in kWh, months and the like, and `price` in zł for one of them, with its printed places."""

    component: str
    zone: str
    quantity: Decimal | None
    price: Decimal | None
    net: Decimal
    unit: str = ""


@dataclass(frozen=True)
class Item:
    """The lines of one component and zone, on the invoice and on our bills."""

    component: str
    zone: str
    theirs: Sequence[Line]
    ours: Sequence[Line]
    on_other_clock: Sequence[Line]


@dataclass(frozen=True)
class Finding:
    cause: str
    detail: str


@dataclass(frozen=True)
class Background:
    registers: int  # the zones that the meter counts apart
    other_clock: str
    months_begun: int | None  # those that begin in the period, if it does not run from month's end to month's end
    place_rate: Callable[[str, str, Decimal], str | None]  # where else the tariffs have a component's rate


def to_grosz(amount: Decimal) -> Decimal:
    return amount.quantize(GROSZ, ROUND_HALF_UP)


def net_of(lines: Sequence[Line]) -> Decimal:
    return sum((line.net for line in lines), Decimal("0.00"))


def quantity_of(lines: Sequence[Line]) -> Decimal | None:
    known = [line.quantity for line in lines if line.quantity is not None]
    return sum(known, Decimal(0)) if lines and len(known) == len(lines) else None


def prices_of(lines: Sequence[Line]) -> list[Decimal]:
    return list(dict.fromkeys(line.price for line in lines if line.price is not None and line.quantity != 0))


def plain(number: Decimal) -> str:
    return f"{number.normalize():f}"


def in_our_zones(lines: Sequence[Line], zones: Sequence[str]) -> list[Line]:
    """Invoices call the same zones by several names, and by their registers' numbers."""
    by_position = dict(zip(NUMBERED_ZONES, [zone for zone in zones if zone != "all"] or ["all"], strict=False))
    names = by_position | {name: same for name, same in SAME_ZONE.items() if same in zones and name not in zones}
    return [replace(line, zone=names.get(line.zone, line.zone)) for line in lines]


def pair_up(theirs: Sequence[Line], ours: Sequence[Line], on_other_clock: Sequence[Line]) -> Iterator[Item]:
    """Zone by zone where both sides have zones, and else the component as a whole."""
    named = dict.fromkeys(line.component for line in (*theirs, *ours))
    for component in (each for each in dict.fromkeys((*COMPONENTS, *named)) if each in named):
        sides = [[line for line in lines if line.component == component] for lines in (theirs, ours, on_other_clock)]
        zones = dict.fromkeys(line.zone for line in (*sides[1], *sides[0]))
        for zone in ["all"] if "all" in zones else zones:
            yield Item(component, zone, *([line for line in lines if zone in ("all", line.zone)] for lines in sides))


def explain(item: Item, background: Background) -> list[Finding]:
    """Nothing, where the amounts agree."""
    gap = net_of(item.theirs) - net_of(item.ours)
    if not gap:
        return []
    if not item.theirs:
        return [Finding("missing", "the invoice does not charge it")]
    if item.component not in COMPONENTS:
        return [Finding("extra", "this line is not understood, so it is not checked")]
    if not item.ours:
        return [Finding("extra", "the tariff and the contract give no such charge")]
    findings = [*_check_products(item), *_check_rates(item, background), *_check_quantity(item, background)]
    if findings:
        return findings
    if abs(gap) <= GROSZ * max(len(item.theirs), len(item.ours)):
        is_split_alike = len(item.theirs) == len(item.ours)
        return [
            Finding("rounding", "a grosz in rounding" if is_split_alike else "split into other lines, each rounded")
        ]
    if len(prices_of(item.ours)) > 1 and prices_of(item.theirs):
        return [Finding("quantity", "the same total, shared otherwise among the rates")]
    return [Finding("amount", "the invoice gives too little to tell why: add its quantity and rate")]


def _printed_short_by(price: Decimal) -> Decimal:
    """The most that a rate can be off because it was printed short, as a mean market price is."""
    last_place = Decimal(1).scaleb(int(price.as_tuple().exponent))
    return min(last_place, Decimal("0.0001")) / 2


def _check_products(item: Item) -> Iterator[Finding]:
    for line in item.theirs:
        if line.quantity is not None and line.price is not None:
            product = to_grosz(line.quantity * line.price)
            if abs(product - line.net) > GROSZ + abs(line.quantity) * _printed_short_by(line.price):
                yield Finding(
                    "arithmetic", f"{plain(line.quantity)} × {plain(line.price)} is {product}, not {line.net}"
                )


def _check_rates(item: Item, background: Background) -> Iterator[Finding]:
    ours = prices_of(item.ours)
    for price in prices_of(item.theirs):
        if price in ours:
            continue
        detail = f"{plain(price)} against our {' and '.join(map(plain, ours))}"
        if any(abs(each - price) <= _printed_short_by(price) for each in ours):
            yield Finding("rounding", f"the rate is printed short: {detail}")
        else:
            place = background.place_rate(item.component, item.zone, price)
            yield Finding("rate", f"{detail}; {place}" if place else detail)


def _check_quantity(item: Item, background: Background) -> Iterator[Finding]:
    theirs, ours, other = (quantity_of(lines) for lines in (item.theirs, item.ours, item.on_other_clock))
    if theirs is None or ours is None or theirs == ours:
        return
    unit = item.ours[0].unit
    detail = f"{plain(theirs)} against our {plain(ours)} {unit}"
    # Each register's difference can be off by just under 1 kWh, and a line for all zones adds them up.
    registers = max(len(item.theirs), background.registers if item.zone == "all" else 1)
    slack = registers if unit == "kWh" and theirs % 1 == 0 else 0
    is_on_other_clock = other is not None and abs(theirs - other) <= slack and abs(theirs - other) < abs(theirs - ours)
    if abs(theirs - ours) < slack:
        yield Finding("rounding", f"whole kWh: {detail}")
    elif abs(theirs - ours) < Decimal("0.005"):
        yield Finding("rounding", detail)
    elif is_on_other_clock:
        yield Finding("clock", f"{detail}, but it fits a meter on {background.other_clock} time")
    elif unit in ("month", "bill") and theirs == background.months_begun:
        yield Finding("whole months", f"counted from reading to reading: {detail}")
    else:
        yield Finding("quantity", detail)


def explain_total(
    total: str, printed: dict[str, Decimal], lines: Sequence[Line], vat_rates: Sequence[Decimal]
) -> list[Finding]:
    """Why a printed total differs from ours: by itself, or only because the lines do."""
    net, follows = net_of(lines), [Finding("lines", "it follows from the rows above")]
    if total == "net":
        return follows if printed[total] == net else [Finding("arithmetic", f"the invoice's lines add up to {net}")]
    if total == "gross":
        gross = printed.get("net", net) + printed["vat"] if "vat" in printed else None
        if gross is None:
            return explain_total("vat", {"vat": printed[total] - printed.get("net", net)}, lines, vat_rates)
        return follows if printed[total] == gross else [Finding("arithmetic", f"its net and VAT add up to {gross}")]
    if len(vat_rates) != 1:
        return [
            Finding("amount", "the period has several VAT rates, and the invoice's lines do not say which is whose")
        ]
    (rate,) = vat_rates
    if printed[total] == to_grosz(net * rate):
        return [Finding("lines", f"it is {plain(rate * 100)}% of the invoice's own net, rounded once")]
    if printed[total] == sum(to_grosz(line.net * rate) for line in lines):
        return [Finding("rounding", "VAT is rounded on each line")]
    return [Finding("rate", f"{plain(rate * 100)}% of the invoice's net is {to_grosz(net * rate)}")]
