"""Warnings about tariffs that can be billed as they stand: likely misprints, and rates about to run out."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal

from taryfa.tariff_tables.checks.consistency import at, can_stand_in, kin
from taryfa.tariff_tables.eligibility import DAY
from taryfa.tariff_tables.faults import Fault
from taryfa.tariff_tables.layers import LayeredRows
from taryfa.tariff_tables.rows import ChargeRow, RateRow, RatioRow
from taryfa.tariff_tables.vocabulary import FIGURES, ONE_OFFS, UNITS

NOTICE = timedelta(days=60)
DEAREST_KWH = Decimal(10)  # zł; five times the dearest built-in price


def warnings(layers: LayeredRows, tariff: str, today: date) -> list[Fault]:
    found = (*misprints(layers, tariff), *unlikely_units(layers, tariff), *running_out(layers, tariff, today))
    return list(dict.fromkeys(found))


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


def unlikely_units(layers: LayeredRows, tariff: str) -> Iterator[Fault]:
    for row in layers.own_rows(RateRow, tariff):
        if UNITS[row.unit].per == "kWh" and in_pln(row) > DEAREST_KWH:
            yield at(row, f"{row.rate} {row.unit} is over {DEAREST_KWH} zł a kWh; is the unit right?", "unit")


def running_out(layers: LayeredRows, tariff: str, today: date) -> Iterator[Fault]:
    """Rates that end soon with none to follow, while the charge goes on."""
    ending: dict[date, list[RateRow]] = defaultdict(list)
    for row in layers.own_rows(RateRow, tariff):
        # RCEm is published after its month, so it has always run out.
        if not today - NOTICE <= row.valid_to <= today + NOTICE or row.component in (*ONE_OFFS, "rcem"):
            continue
        after = row.valid_to + DAY
        terms = (term for term in layers.rows(ChargeRow, tariff) if term.component == row.component)
        is_still_due = row.component in FIGURES or any(term.is_valid(after) for term in terms)
        if is_still_due and not any(each.is_valid(after) and can_stand_in(row, each) for each in kin(layers, row)):
            ending[row.valid_to].append(row)
    for last_day, rows in sorted(ending.items()):
        components = ", ".join(dict.fromkeys(row.component for row in rows))
        verb = "ran" if last_day < today else "run"
        yield Fault(tariff, f"the rates of {components} {verb} out on {last_day}; add the next to tariffs/{tariff}/")
