"""The meter's facts behind a bill, in words (electricity tariff regulation, § 42; gas, § 38(8))."""

from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from taryfa.flows.messages import Language, message, names
from taryfa.flows.messages.notation import NO_BREAK, Notation
from taryfa.flows.outputs.invoices.bill import ZERO, Bill, Fact, Line
from taryfa.flows.outputs.invoices.naming import joined, name_item, name_zone
from taryfa.flows.outputs.pages.layout import Labelled, Row, Table, place_in
from taryfa.tariff_tables.vocabulary import ZONES

REGISTER_UNITS = {"inductive": "kvarh", "capacitive": "kvarh", "gas": "m³"}  # any other counts kWh


class Figure(NamedTuple):
    label: str
    unit: str
    places: int  # that are worth printing


# The facts that are told one by one, in this order.
FIGURES = {
    "metered_kwh": Figure(message("Energy as metered"), "kWh", 3),
    "loss_pct": Figure(message("The contract's losses"), "%", 3),
    "loss_kwh": Figure(message("Losses added"), "kWh", 3),
    "sub_meter_kwh": Figure(message("Sub-meter taken off"), "kWh", 3),
    "shared_kwh": Figure(message("Use shared by days"), "kWh", 3),
    "gas_m3": Figure(message("Volume of gas"), "m³", 0),
    "gas_factor": Figure(message("Conversion factor"), "kWh/m³", 6),
    "peak_kw": Figure(message("Highest power taken"), "kW", 3),
    "inductive_kvarh": Figure(message("Inductive reactive energy"), "kvarh", 3),
    "capacitive_kvarh": Figure(message("Capacitive reactive energy"), "kvarh", 3),
    "tg_phi": Figure(message("Measured tg φ"), "", 4),
    "tg_phi0": Figure(message("Agreed tg φ0"), "", 4),
    "capacity_kwh": Figure(message("The capacity fee's hours"), "kWh", 3),
    "source_kwh": Figure(message("Share in generation"), "kWh", 3),
    "exported_kwh": Figure(message("Export, balanced hourly"), "kWh", 3),
    "credit_kwh": Figure(message("Credit left"), "kWh", 3),
    "deposit": Figure(message("Deposit left"), "zł", 2),
    "year_before_kwh": Figure(message("Use a year before"), "kWh", 3),
    "year_before_m3": Figure(message("Use a year before"), "m³", 0),
}
ORDER = {name: place for place, name in enumerate(FIGURES)}


class Reactive(NamedTuple):
    kvarh: Decimal
    tg_phi: Decimal | None  # where it is one figure


def _to_places(value: Decimal, places: int) -> Decimal:
    return value.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)


def describe_measurements(bill: Bill, language: Language) -> list[Labelled]:
    """All but the registers, and the way in which they were read."""
    figures = [fact for fact in bill.facts if fact.name in FIGURES and (fact.value or fact.name != "capacitive_kvarh")]
    figures.sort(key=lambda fact: (ORDER[fact.name], fact.date_from, fact.text or "", place_in(ZONES, fact.zone)))
    return [(_label(fact, bill, language), _figure(fact, bill, language.notation)) for fact in figures]


def describe_reading(bill: Bill, language: Language) -> str:
    ways = (language.name(names.WAYS_OF_READING, fact.text or "") for fact in bill.facts_named("read_by"))
    return ", ".join(dict.fromkeys(ways))


def _label(fact: Fact, bill: Bill, language: Language) -> str:
    text = language.say("class {name}", name=fact.text) if fact.text and fact.name == "capacity_kwh" else fact.text
    label = joined(language.say(FIGURES[fact.name].label), text, name_zone(bill, fact.zone, language))
    if (fact.date_from, fact.date_to) == (bill.period_start, bill.period_end):
        return label
    return f"{label} ({language.notation.short_days(fact.date_from, fact.date_to)})"


def _figure(fact: Fact, bill: Bill, notation: Notation) -> str:
    _, unit, places = FIGURES[fact.name]
    value = _to_places(fact.value, places)
    if unit == "zł":
        return notation.pln(value)
    if unit == "%":
        return notation.percent(value / 100)
    if not unit:
        return notation.number(value, 2)
    # The kWh of a capacity class are told with their coefficient.
    coefficients = bill.facts_named("capacity_coefficient") if fact.name == "capacity_kwh" else []
    own = [each for each in coefficients if (each.text, each.date_from) == (fact.text, fact.date_from)]
    weight = f" × {notation.number(own[0].value, 2)}" if own else ""
    return notation.measure(value, "kWh/h" if bill.is_gas and unit == "kW" else unit) + weight


def _registers(bill: Bill, language: Language) -> Iterator[dict[str, str]]:
    """A multiplier's dates are those of the two indexes that it goes with."""
    notation = language.notation
    indexes = {(fact.name, fact.meter, fact.zone, fact.text, fact.date_from): fact.value for fact in bill.facts}
    for each in bill.facts_named("multiplier"):
        opening = indexes["opening_index", each.meter, each.zone, each.text, each.date_from]
        closing = indexes["closing_index", each.meter, each.zone, each.text, each.date_to]
        counted = notation.measure((closing - opening) * each.value, REGISTER_UNITS.get(each.text or "", "kWh"))
        yield {
            "name": joined(language.name(names.REGISTERS, each.text or ""), name_zone(bill, each.zone, language)),
            "meter": each.meter or "—",
            "first": notation.day(each.date_from),
            "opening": notation.number(opening),
            "last": notation.day(each.date_to),
            "closing": notation.number(closing),
            "multiplier": notation.number(each.value),
            "counted": counted if closing >= opening else language.say("past zero"),
        }


def lay_out_registers(bill: Bill, language: Language) -> Table | None:
    say, rows = language.say, [Row([*cells.values()]) for cells in _registers(bill, language)]
    indexes = [
        say("Read on"),
        language.say_in("index", "Previous"),
        say("Read on"),
        language.say_in("index", "Present"),
    ]
    head = [say("The meter's indexes"), say("Meter"), *indexes, say("Multiplier"), say("Quantity")]
    return Table(head, "llrrrrrr", rows) if rows else None


def describe_registers(bill: Bill, language: Language) -> list[Labelled]:
    """The same as their table, for a format that has none."""
    text = message(
        "meter {meter}; index of {first}: {opening}; index of {last}: {closing}; multiplier {multiplier}; {counted}"
    )
    return [(cells["name"], language.say(text, **cells)) for cells in _registers(bill, language)]


def find_reactive(bill: Bill, line: Line) -> Reactive | None:
    """What a line for excess tg φ is printed with, since its own quantity is a factor of the tariff's formula.

    None for any other line, and where the facts are not of that line's days.
    """
    if line.determinant != "reactive_excess_kwh":
        return None

    def of_line(name: str) -> list[Decimal]:
        return [
            fact.value
            for fact in bill.facts_named(name)
            if line.date_from <= fact.date_from
            and fact.date_to <= line.date_to
            and line.item.zone in (fact.zone, "all")
        ]

    kvarh, tg_phi = of_line("inductive_kvarh"), of_line("tg_phi")
    if not kvarh:
        return None
    return Reactive(_to_places(sum(kvarh, ZERO), 3), _to_places(tg_phi[0], 4) if len(tg_phi) == 1 else None)


def name_line(bill: Bill, line: Line, language: Language) -> str:
    name, reactive = name_item(bill, line.item, language), find_reactive(bill, line)
    if reactive and reactive.tg_phi:
        return f"{name}, tg{NO_BREAK}φ{NO_BREAK}{language.notation.number(reactive.tg_phi, 2)}"
    return name
