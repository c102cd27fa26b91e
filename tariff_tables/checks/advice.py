"""Warnings about tariffs that can be billed as they stand: likely misprints, odd jumps, and rates about to run out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import chain

from taryfa.tariff_tables.catalog.eligibility import DAY
from taryfa.tariff_tables.catalog.layers import LayeredRows
from taryfa.tariff_tables.catalog.rows import ChargeRow, GroupRow, RateRow, RatioRow, can_stand_in
from taryfa.tariff_tables.checks.consistency import at, ended_by_law, groups_of, kin
from taryfa.tariff_tables.faults import Fault
from taryfa.tariff_tables.upkeep.overview import write_rate
from taryfa.tariff_tables.upkeep.uses import Use, groups_priced
from taryfa.tariff_tables.vocabulary import FIGURES, NATIONAL, ONE_OFFS, UNITS

NOTICE = timedelta(days=60)
DEAREST_KWH = Decimal(10)  # zł; five times the dearest built-in price
ODD_CHANGE = Decimal("1.3")  # a rate that is multiplied or divided by more than this is worth a second look
YEAR = timedelta(days=365)
# Dz.U. 2026 poz. 1182 § 7(15)
INDUSTRIAL_FLOORS = {"network_variable": Decimal("0.5"), "network_fixed": Decimal("0.9")}


def doubts(layers: LayeredRows, tariff: str, today: date) -> list[Fault]:
    found = (fault for find in (misprints, below_floors, unlikely_units, not_charged) for fault in find(layers, tariff))
    return list(dict.fromkeys((*found, *jumps(layers, tariff, today))))


def warnings_in_use(layers: LayeredRows, uses: Sequence[Use], today: date) -> list[Fault]:
    """The warnings that bear on these contracts, and those about rows that the user wrote."""
    own = {sheet.tariff for sheet in layers.texts.sheets if not sheet.is_built_in}
    found: list[Fault] = []
    for tariff in sorted({NATIONAL, *own, *(use.tariff for use in uses)}):
        users = [use for use in uses if tariff in (use.tariff, NATIONAL)]
        rates = {(row.file, row.line or 0): row for row in layers.own_rows(RateRow, tariff)}
        doubted = ((doubt, rates[doubt.file, doubt.line or 0]) for doubt in doubts(layers, tariff, today))
        found += [doubt for doubt, row in doubted if not row.is_built_in or is_used(layers, users, row)]
        found += running_out(layers, tariff, today, users)
    return list(dict.fromkeys(found))


def is_used(layers: LayeredRows, uses: Sequence[Use], row: RateRow) -> bool:
    meeting = (use for use in uses if use.meets(row.valid_from, row.valid_to))
    return any(groups_priced(layers, use, row, max(use.valid_from, row.valid_from)) for use in meeting)


def in_pln(row: RateRow) -> Decimal:
    return row.rate * UNITS[row.unit].in_pln


def misprints(layers: LayeredRows, tariff: str) -> Iterator[Fault]:
    """Rates that break a ratio of ratios.csv by more than their own rounding."""
    rates = list(layers.own_rows(RateRow, tariff))
    for ratio in layers.rows(RatioRow, tariff):
        alike = [row for row in rates if row.component == ratio.component and row.shares_a_day(ratio)]
        for row in (row for row in alike if any(map(row.names, ratio.group)) and row.when.meets(ratio.when)):
            bases = (base for base in alike if base.names(ratio.of_group) and base.zone == row.zone)
            base = next((base for base in bases if base.is_valid(row.valid_from) and base.when.meets(row.when)), None)
            if base is None or UNITS[base.unit].per != UNITS[row.unit].per:
                continue
            due = ratio.factor * in_pln(base) / UNITS[row.unit].in_pln
            last_digit = Decimal(1).scaleb(int(row.rate.as_tuple().exponent))
            if abs(row.rate - due) >= last_digit:
                yield at(
                    row,
                    f"{' '.join(row.group)} {row.component} is {row.rate} {row.unit}, but {ratio.factor} × the rate of "
                    f"{ratio.of_group} is {due.normalize():f} ({ratio.clause}); it is billed as written",
                    "rate",
                )


def below_floors(layers: LayeredRows, tariff: str) -> Iterator[Fault]:
    for group in (row for row in layers.own_rows(GroupRow, tariff) if row.industrial_of):
        for component, share in INDUSTRIAL_FLOORS.items():
            rates = layers.own_rates(tariff, component)
            for row in (row for row in rates if any(map(row.names, group.group))):
                model = replace(row, group=(group.industrial_of,))
                bases = [in_pln(each) for each in rates if each.is_valid(row.valid_from) and can_stand_in(model, each)]
                if bases and in_pln(row) < share * min(bases):
                    cause = f"is below {share:.0%} of the rate of {group.industrial_of}; it is billed as written"
                    yield at(row, f"{write_rate(row)} {cause}", "rate")


def unlikely_units(layers: LayeredRows, tariff: str) -> Iterator[Fault]:
    for row in layers.own_rows(RateRow, tariff):
        if UNITS[row.unit].per == "kWh" and in_pln(row) > DEAREST_KWH:
            yield at(row, f"{row.rate} {row.unit} is over {DEAREST_KWH} zł a kWh; is the unit right?", "unit")


def not_charged(layers: LayeredRows, tariff: str) -> Iterator[Fault]:
    """The user's rates for a charge that the law has ended. Bills are right without them, so they stop no run."""
    for row in (row for row in layers.layer(RateRow, tariff, is_built_in=False) if row.rate):
        for term in filter(None, (ended_by_law(layers, row, group) for group in groups_of(layers, row))):
            cause = f"{row.component} is charged only up to {term.valid_to}" + f" ({term.note})" * bool(term.note)
            yield at(row, f"{cause}, so no bill has this rate; delete the row, or write 0", "valid_from")


def jumps(layers: LayeredRows, tariff: str, today: date) -> Iterator[Fault]:
    """The user's current and coming rates that are far from the day before's, a year before's and the built-in one."""
    for row in layers.layer(RateRow, tariff, is_built_in=False):
        if row.valid_to < today or row.component == "rcem":  # a market price swings
            continue
        alike = [each for each in kin(layers, row) if can_stand_in(row, each)]
        earlier = [each for back in (DAY, YEAR) for each in alike if each.is_valid(row.valid_from - back)]
        earlier += [each for each in alike if each.is_built_in and each.is_valid(row.valid_from)]
        if earlier and all(is_far(in_pln(row), in_pln(each)) for each in earlier):
            change = f"from {earlier[0].rate} {earlier[0].unit} to {row.rate} {row.unit}"
            yield at(row, f"{write_rate(row)} jumps {change}; it is billed as written", "rate")


def is_far(one: Decimal, other: Decimal) -> bool:
    low, high = sorted((abs(one), abs(other)))
    return high > low * ODD_CHANGE


def running_out(layers: LayeredRows, tariff: str, today: date, uses: Sequence[Use] | None = None) -> Iterator[Fault]:
    """Rates that end soon with none to follow, while the charge goes on: for anyone, or for these contracts."""
    ending: dict[date, list[RateRow]] = defaultdict(list)
    for row in layers.own_rows(RateRow, tariff):
        # RCEm is published after its month, so it has always run out.
        if not today - NOTICE <= row.valid_to <= today + NOTICE or row.component in (*ONE_OFFS, "rcem", "price_cap"):
            continue
        after = row.valid_to + DAY
        rates = chain(*layers.rate_layers(tariff, row.component))
        followers = [each for each in rates if each.is_valid(after) and can_stand_in(row, each)]
        if uses is None:
            terms = (term for term in layers.rows(ChargeRow, tariff) if term.component == row.component)
            is_lacking = not followers and (row.component in FIGURES or any(term.is_valid(after) for term in terms))
        else:
            going_on = (use for use in uses if use.meets(after, date.max))
            groups = (group for use in going_on for group in groups_priced(layers, use, row, after))
            is_lacking = any(not any(each.names(group) for each in followers) for group in groups)
        if is_lacking:
            ending[row.valid_to].append(row)
    for last_day, rows in sorted(ending.items()):
        components = ", ".join(dict.fromkeys(row.component for row in rows))
        verb = "ran" if last_day < today else "run"
        yield Fault(tariff, f"the rates of {components} {verb} out on {last_day}; {remedy(layers, tariff, last_day)}")


def remedy(layers: LayeredRows, tariff: str, last_day: date) -> str:
    if waiting := dict.fromkeys(file for file, _ in layers.texts.blanks() if file.startswith(f"tariffs/{tariff}/")):
        return f"fill in {' and '.join(waiting)}"
    return f"add the next to tariffs/{tariff}/, as `taryfa tariffs next-year {(last_day + DAY).year}` lays them out"
