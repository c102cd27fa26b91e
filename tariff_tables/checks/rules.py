"""What each row of a table must satisfy, as Polars expressions over its canonical text."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from taryfa.tariff_tables.catalog.hours import parse_hours
from taryfa.tariff_tables.catalog.rows import LANGUAGES
from taryfa.tariff_tables.faults import suggest
from taryfa.tariff_tables.tables.columns import NUMBER, Column, Table, typed
from taryfa.tariff_tables.tables.tariff_files import GROUPS, PASSING_TERMS
from taryfa.tariff_tables.vocabulary import (
    BALANCE,
    BONUS_FORMULAS,
    DETERMINANTS,
    FIGURE_UNITS,
    NOT_CHARGED,
    ONE_OFFS,
    OWN_NAME,
    UNITS,
    ZONES,
)

Cells = Mapping[str, Any]
MOST_DIGITS = 12  # before the point; a quantity times a rate must fit 38 digits
SHAPES = {
    "date": (r"^(19|[2-9][0-9])[0-9]{2}-[0-9]{2}-[0-9]{2}$", "a date; write one as 2022-12-31"),
    "month": (r"^(19|[2-9][0-9])[0-9]{2}-[0-9]{2}$", "a month; write one as 2022-12"),
    "integer": (r"^-?[0-9]+$", "a whole number"),
    "decimal": (rf"^-?0*[0-9]{{1,{MOST_DIGITS}}}(\.[0-9]+)?$", f"a number of up to {MOST_DIGITS} digits"),
    "flag": (r"^(yes|no)$", "yes or no"),
    "id": (r"^\P{Cc}+$", "an id: it holds a line break or another control character"),
}


@dataclass(frozen=True)
class Rule:
    column: str
    holds: pl.Expr  # null passes: an empty or unreadable cell is another rule's to report
    cause: str | Callable[[Cells], str]  # `{cell}` and `{any_column}` stand for the row's texts
    detail: pl.Expr | None = None  # worked out only for a broken rule, as `{detail}`

    def explain(self, row: Cells) -> str:
        cell = row[self.column] or ""
        cells = {**row, "cell": repr(cell if len(cell) <= 60 else cell[:60] + "…")}
        return self.cause(cells) if callable(self.cause) else self.cause.format_map(cells)


def slips_of(words: tuple[str, ...]) -> list[str]:
    """These words with a letter dropped, doubled or swapped with the next."""
    cuts = [(word[:at], word[at:]) for word in words for at in range(len(word))]
    return [head + slip for head, tail in cuts for slip in (tail[1:], tail[0] + tail, tail[1:2] + tail[0] + tail[2:])]


def column_rules(column: Column) -> Iterator[Rule]:
    name, text, value = column.name, pl.col(column.name), typed(column)
    if column.required:
        is_spared = pl.col("kind").eq_missing(column.except_for) if column.except_for else False
        yield Rule(name, text.is_not_null() | is_spared, "it must be filled in")
    if column.kind == "choice":
        offer = f"one of {', '.join(column.choices)}" + ", or a name that the tariff gives" * column.is_open
        is_own_name = text.str.contains(OWN_NAME) & ~text.is_in(slips_of(column.choices)) if column.is_open else False
        yield Rule(
            name,
            text.is_in(column.choices) | is_own_name,
            lambda row: f"{row['cell']} is not {offer}{suggest(row[name], column.choices)}",
        )
    if column.kind not in SHAPES:
        return
    shape, what = SHAPES[column.kind]
    is_read = text.str.contains(shape) & (text.is_null() | value.is_not_null())
    yield Rule(name, is_read, f"{{cell}} is not {what}")
    if column.kind in ("integer", "decimal"):
        if column.least is not None:
            yield Rule(name, ~is_read | (value >= column.least), f"{{cell}} is below {column.least}")
        if column.most is not None:
            yield Rule(name, ~is_read | (value <= column.most), f"{{cell}} is above {column.most}")
    if column.kind == "decimal":
        is_too_fine = text.str.contains(rf"\.[0-9]{{{column.places}}}0*[1-9]")
        yield Rule(name, ~is_read | ~is_too_fine, f"{{cell}} has more than {column.places} decimal places")


def table_rules(table: Table) -> Iterator[Rule]:
    """The rules that follow from a table's description."""
    columns = {column.name: column for column in table.columns}
    for column in table.columns:
        yield from column_rules(column)
    if {"valid_from", "valid_to"} <= columns.keys():
        is_in_order = typed(columns["valid_from"]) <= typed(columns["valid_to"])
        yield Rule("valid_to", is_in_order, "{valid_to} is before valid_from, {valid_from}")
    if table.key:
        key = pl.struct(pl.coalesce(typed(columns[name]).cast(pl.String), name) for name in table.key)
        is_incomplete = pl.any_horizontal(False, *(pl.col(n).is_null() for n in table.key if columns[n].required))
        cause = f"the row repeats the {' and '.join(table.key)} of line {{detail}}"
        yield Rule(table.key[0], is_incomplete | key.is_first_distinct(), cause, pl.col("line").first().over(key))


def language_rule(column: str, read: Callable[[str], object], texts: pl.DataFrame) -> Rule:
    """A column with a language of its own. Each distinct text is read once."""
    errors = {}
    for text in texts[column].drop_nulls().unique():
        try:
            read(text)
        except ValueError as error:
            errors[text] = str(error)
    return Rule(column, ~pl.col(column).is_in(list(errors)), lambda row: errors[row[column]])


def units_per(*pers: str) -> list[str]:
    return [name for name, unit in UNITS.items() if unit.per in pers]


def unit_rule(components: tuple[str, ...], units: list[str]) -> Rule:
    fits = ~pl.col("component").is_in(components) | pl.col("unit").is_in(units) | ~pl.col("unit").is_in(list(UNITS))
    return Rule("unit", fits, f"{{component}} is in {' or '.join(units)}, not in {{unit}}")


def filled(*names: str) -> pl.Expr:
    return pl.sum_horizontal(pl.col(name).is_not_null() for name in names)


def contract_rules(texts: pl.DataFrame) -> Iterator[Rule]:
    kind = pl.col("kind").fill_null("consumer")
    tariffs = filled("distribution_tariff", "sale_tariff")
    is_balance = kind == BALANCE
    needs = "a contract needs a distribution_tariff, a sale_tariff or both"
    yield Rule("distribution_tariff", (tariffs > 0) | is_balance, needs)
    yield Rule("kind", ~is_balance | (tariffs == 0), "a balance meter is never billed, so it takes no tariff")
    yield Rule("kind", ~is_balance | pl.col("network").is_not_null(), "a balance meter needs the network that it feeds")
    networks = pl.col("network").filter(is_balance).implode()
    yield Rule("network", pl.col("network").is_in(networks), "no row of kind=balance is for the network {cell}")
    yield language_rule("night_hours", parse_hours, texts)
    yield Rule("settlement", (pl.col("settlement") == "none") | (kind == "prosumer"), "{cell} needs kind=prosumer")
    for meter in ("other_use_meter", "generator_meter", "grid_meter"):
        yield Rule(meter, pl.col(meter).is_null() | (kind == "storage"), "it is only for kind=storage")
        yield Rule(meter, pl.col(meter) != pl.col("point"), "it must be another point than the contract's own")
    yield Rule("grid_meter", filled("generator_meter", "grid_meter") != 1, "generator_meter and grid_meter go together")
    for name in ("loss_pct", "parent_point"):
        yield Rule(name, pl.col(name).is_null() | (kind == "consumer"), "it is only for kind=consumer")
    parent, wiring = pl.col("parent_point"), pl.format("{}\n{}", "point", "parent_point")
    yield Rule("parent_point", parent != pl.col("point"), "it must be another point than the contract's own")
    yield Rule("parent_point", parent.is_in(pl.col("point").implode()), "no contract is for the point {cell}")
    is_mutual = pl.format("{}\n{}", "parent_point", "point").is_in(wiring.implode()) & (parent != pl.col("point"))
    yield Rule("parent_point", ~is_mutual, "{cell} is itself given as a sub-meter of {point}")
    is_sold = pl.col("discount_pct").is_null() | pl.col("sale_tariff").is_not_null()
    yield Rule("discount_pct", is_sold, "it is taken off the seller's charge, so it needs a sale_tariff")


def master_rules(name: str, texts: pl.DataFrame) -> Iterator[Rule]:
    """What one cell of a master table demands of another."""
    match name:
        case "contracts":
            yield from contract_rules(texts)
        case "heat_values":
            yield Rule("mj_per_m3", filled("mj_per_m3", "kwh_per_m3") == 1, "give either mj_per_m3 or kwh_per_m3")
        case "prices":
            monthly = ("sale_fixed", "subscription")
            yield unit_rule(("energy", "energy_resale", "gas"), units_per("kWh"))
            yield unit_rule(monthly, units_per("month"))
            is_zoneless = pl.col("component").is_in((*monthly, "gas"))
            yield Rule("zone", ~is_zoneless | (pl.col("zone") == "all"), "{component} has no zones")
        case "opening_credits":
            yield Rule("credit_kwh", filled("credit_kwh", "deposit") > 0, "give credit_kwh or deposit")


def tariff_rules(name: str, texts: pl.DataFrame) -> Iterator[Rule]:
    """What the cells of a tariff's table must say, each row taken alone."""
    yield from (language_rule(column, read, texts) for column, read in LANGUAGES.items() if column in texts.columns)
    is_one_off = pl.col("component").is_in(ONE_OFFS)
    if name == "rates":
        yield from (unit_rule((figure,), units_per(UNITS[unit].per)) for figure, unit in FIGURE_UNITS.items())
        yield unit_rule(ONE_OFFS, ["zł", "%"])
        yield Rule("variant", ~is_one_off | pl.col("variant").is_not_null(), "a fee or a bonus needs its name here")
        may_be_negative = (pl.col("component") == "rcem") | (pl.col("variant").is_not_null() & ~is_one_off)
        cause = "{cell} is negative, which only a discount with a variant of its own may be"
        yield Rule("rate", may_be_negative | ~pl.col("rate").str.starts_with("-"), cause)
    if name == "charges":
        yield from charge_rules()
        zoneless = [NOT_CHARGED, *(word for word, determinant in DETERMINANTS.items() if not determinant.is_zoned)]
        is_zoned = ~pl.col("determinant").is_in(zoneless)
        yield Rule("zone", is_zoned | (pl.col("zone") == "all"), "{determinant} has no zones")
    if name == "groups":
        is_passing = filled("valid_from", "valid_to", "when") > 0
        free = ("valid_from", "valid_to", "when", "group", "clause", "note", *PASSING_TERMS)
        cause = f"a row with dates or conditions can give only {', '.join(PASSING_TERMS)}"
        lasting = (column.name for column in GROUPS.columns if column.name not in free)
        yield from (Rule(each, ~is_passing | pl.col(each).is_null(), cause) for each in lasting)
    if name == "zones":
        is_bare = pl.col("by_signal").ne_missing("yes") | (filled("months", "days", "hours") == 0)
        yield Rule("by_signal", is_bare, "the signal gives the hours: leave months, days and hours empty")
    if name == "zone_names":
        zone = pl.col("zone")
        yield Rule(
            "zone",
            zone.str.contains(OWN_NAME),
            "{cell} is no id: start with a small letter, then use those, digits and _",
        )
        is_taken = zone.is_in([*ZONES, *slips_of(ZONES)]) | zone.str.contains(r"^t\d+$")
        yield Rule("zone", ~is_taken, "{cell} is a usual zone or register, or too like one: choose another id")


def charge_rules() -> Iterator[Rule]:
    determinant = pl.col("determinant")
    is_formula = determinant.is_in(list(BONUS_FORMULAS))
    is_bonus = (pl.col("component") == "bonus") & pl.col("variant").is_not_null()
    is_whole = ~pl.col("component").is_in(ONE_OFFS) | (is_bonus & (is_formula | (determinant == NOT_CHARGED)))
    yield Rule("component", is_whole, "a fee or a bonus needs only its row in rates.csv")
    yield Rule("determinant", ~is_formula | is_bonus, "{cell} works out a bonus, whose name goes under variant")
    can_step = determinant.is_in([name for name, each in DETERMINANTS.items() if each.is_zoned])
    for name in ("above_kwh", "up_to_kwh"):
        yield Rule(name, pl.col(name).is_null() | can_step, "{determinant} cannot be charged in steps")
    for name in ("series", "floor", "cap", "least_mean"):
        yield Rule(name, pl.col(name).is_null() | (determinant == "market_kwh"), "it is only for market_kwh")
    yield Rule("series", pl.col("series").str.contains(OWN_NAME), "{cell} is no name: use small letters, digits and _")
    for low, high in (("above_kwh", "up_to_kwh"), ("floor", "cap")):
        is_rising = pl.col(low).cast(NUMBER, strict=False) < pl.col(high).cast(NUMBER, strict=False)
        yield Rule(high, is_rising, f"it must be above {low}")
