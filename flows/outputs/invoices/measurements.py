"""The meter's facts behind a bill, in words (electricity tariff regulation, § 37; gas, § 38(8))."""

from collections.abc import Iterator, Sequence
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from taryfa.flows.outputs.invoices.bill import ZERO, Bill, Fact, Line, place_in
from taryfa.flows.outputs.invoices.words import Words
from taryfa.flows.outputs.pages.layout import Labelled, Row, Table
from taryfa.tariff_tables.vocabulary import ZONES

REGISTER_UNITS = {"import": "kWh", "export": "kWh", "inductive": "kvarh", "capacitive": "kvarh", "gas": "m³"}
# The facts that are told one by one, in this order, each with its unit and the decimals that are worth printing.
FIGURES = {
    "metered_kwh": ("kWh", 3),
    "loss_pct": ("%", 3),
    "loss_kwh": ("kWh", 3),
    "sub_meter_kwh": ("kWh", 3),
    "shared_kwh": ("kWh", 3),
    "gas_m3": ("m³", 0),
    "gas_factor": ("kWh/m³", 6),
    "peak_kw": ("kW", 3),
    "inductive_kvarh": ("kvarh", 3),
    "capacitive_kvarh": ("kvarh", 3),
    "tg_phi": ("", 4),
    "tg_phi0": ("", 4),
    "capacity_kwh": ("kWh", 3),
    "exported_kwh": ("kWh", 3),
    "credit_kwh": ("kWh", 3),
    "deposit": ("zł", 2),
    "year_before_kwh": ("kWh", 3),
    "year_before_m3": ("m³", 0),
}
ORDER = {name: place for place, name in enumerate(FIGURES)}


class Register(NamedTuple):
    opening: Fact
    closing: Fact
    multiplier: Decimal


class Reactive(NamedTuple):
    kvarh: Decimal
    tg_phi: Decimal | None  # where it is one figure


def _facts(bill: Bill, name: str) -> list[Fact]:
    return [fact for fact in bill.facts if fact.name == name]


def _to_places(value: Decimal, places: int) -> Decimal:
    return value.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)


def describe_measurements(bill: Bill, words: Words) -> list[Labelled]:
    """All but the registers, and the way in which they were read."""
    figures = [fact for fact in bill.facts if fact.name in FIGURES and (fact.value or fact.name != "capacitive_kvarh")]
    figures.sort(key=lambda fact: (ORDER[fact.name], fact.date_from, fact.text or "", place_in(ZONES, fact.zone)))
    return [(_label(fact, bill, words), _figure(fact, bill, words) + _weight(fact, bill, words)) for fact in figures]


def describe_reading(bill: Bill, words: Words) -> str:
    return ", ".join(dict.fromkeys(words.name("ways_of_reading", fact.text or "") for fact in _facts(bill, "read_by")))


def _weight(fact: Fact, bill: Bill, words: Words) -> str:
    """The kWh of a capacity class are told with their coefficient."""
    coefficients = _facts(bill, "capacity_coefficient") if fact.name == "capacity_kwh" else []
    own = [each for each in coefficients if (each.text, each.date_from) == (fact.text, fact.date_from)]
    return f" × {words.notation.number(own[0].value, 2)}" if own else ""


def _label(fact: Fact, bill: Bill, words: Words) -> str:
    text = fact.text and (words.label("class", fact.text) if fact.name == "capacity_kwh" else fact.text)
    zone = None if fact.zone == "all" else words.name("zones", fact.zone)
    label = ", ".join(filter(None, (words.name("facts", fact.name), text, zone)))
    if (fact.date_from, fact.date_to) == (bill.period_start, bill.period_end):
        return label
    return f"{label} ({words.notation.short_days(fact.date_from, fact.date_to)})"


def _figure(fact: Fact, bill: Bill, words: Words) -> str:
    unit, places = FIGURES[fact.name]
    value = _to_places(fact.value, places)
    if unit == "zł":
        return words.money(value)
    if unit == "%":
        return words.notation.percent(value / 100)
    return (
        words.measure(value, "kWh/h" if bill.is_gas and unit == "kW" else unit)
        if unit
        else words.notation.number(value, 2)
    )


def _registers(bill: Bill) -> Iterator[Register]:
    """A multiplier's dates are those of the two indexes that it goes with."""
    indexes = {(fact.name, fact.meter, fact.zone, fact.text, fact.date_from): fact for fact in bill.facts}
    for each in _facts(bill, "multiplier"):
        opening = indexes["opening_index", each.meter, each.zone, each.text, each.date_from]
        yield Register(opening, indexes["closing_index", each.meter, each.zone, each.text, each.date_to], each.value)


def _cells(register: Register, words: Words) -> list[str]:
    (opening, closing, multiplier), notation = register, words.notation
    zone = None if opening.zone == "all" else words.name("zones", opening.zone)
    counted = words.measure((closing.value - opening.value) * multiplier, REGISTER_UNITS.get(opening.text or "", ""))
    return [
        ", ".join(filter(None, (words.name("registers", opening.text or ""), zone))),
        opening.meter or "—",
        *(text for each in (opening, closing) for text in (notation.day(each.date_from), notation.number(each.value))),
        notation.number(multiplier),
        counted if closing.value >= opening.value else words.label("rolled_over"),
    ]


def lay_out_registers(bill: Bill, words: Words) -> Table | None:
    rows = [Row(_cells(register, words)) for register in _registers(bill)]
    head = ("register", "meter", "read_on", "opening_index", "read_on", "closing_index", "multiplier", "quantity")
    return Table([words.label(key) for key in head], "llrrrrrr", rows) if rows else None


def describe_registers(bill: Bill, words: Words) -> list[Labelled]:
    """The same as their table, for a format that has none."""
    rows: Sequence[Sequence[str]] = [_cells(register, words) for register in _registers(bill)]
    return [(name, words.label("indexes", *figures)) for name, *figures in rows]


def find_reactive(bill: Bill, line: Line) -> Reactive | None:
    """What a line for excess tg φ is printed with, since its own quantity is a factor of the tariff's formula.

    None for any other line, and where the facts are not of that line's days.
    """
    if line.determinant != "reactive_excess_kwh":
        return None

    def of_line(name: str) -> list[Decimal]:
        return [
            fact.value
            for fact in _facts(bill, name)
            if line.date_from <= fact.date_from
            and fact.date_to <= line.date_to
            and line.item.zone in (fact.zone, "all")
        ]

    kvarh, tg_phi = of_line("inductive_kvarh"), of_line("tg_phi")
    if not kvarh:
        return None
    return Reactive(_to_places(sum(kvarh, ZERO), 3), _to_places(tg_phi[0], 4) if len(tg_phi) == 1 else None)


def name_line(bill: Bill, line: Line, words: Words) -> str:
    reactive = find_reactive(bill, line)
    tg_phi = (
        f", {words.label('tg_phi', words.notation.number(reactive.tg_phi, 2))}" if reactive and reactive.tg_phi else ""
    )
    return words.item(line.item) + tg_phi
