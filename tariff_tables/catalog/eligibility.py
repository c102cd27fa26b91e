"""Whether a contract can be billed under a tariff's group, and whether it belongs there."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal

from taryfa.tariff_tables.catalog.answers import Group, Tariff
from taryfa.tariff_tables.catalog.causes import Cause
from taryfa.tariff_tables.catalog.conditions import Facts
from taryfa.tariff_tables.catalog.layers import LayeredRows
from taryfa.tariff_tables.catalog.rows import ChargeRow, RateRow, Row
from taryfa.tariff_tables.vocabulary import ONE_OFFS

DAY = timedelta(days=1)


def stretches(rows: Iterable[Row]) -> list[tuple[date, date]]:
    """The first and last day of each unbroken stretch that these rows cover."""
    merged: list[tuple[date, date]] = []
    for first, last in sorted({(row.valid_from, row.valid_to) for row in rows}):
        if merged and (first - merged[-1][1]) <= DAY:
            merged[-1] = (merged[-1][0], max(last, merged[-1][1]))
        else:
            merged.append((first, last))
    return merged


def turning_days(rows: Collection[Row]) -> list[date]:
    """The days on which any of these rows starts to hold, or no longer does."""
    return sorted({row.valid_from for row in rows} | {row.valid_to + DAY for row in rows if row.valid_to < date.max})


def write_stretch(first: date, last: date) -> str:
    return f"from {first}" if last == date.max else f"{first} to {last}"


def periodic_rates(layers: LayeredRows, tariff: str) -> list[RateRow]:
    return [row for row in layers.own_rows(RateRow, tariff) if row.component not in ONE_OFFS]


def named_values(rows: Iterable[Row], fact: str) -> list[str]:
    comparisons = (each for row in rows for each in row.when.comparisons if each.fact == fact and each.sign == "=")
    return list(dict.fromkeys(str(value) for each in comparisons for value in each.values))


def wrong_period(tariff: Tariff, group: Group, facts: Facts) -> Cause | None:
    # A prepaid meter is settled as its contract says (energa-operator 3.3.2).
    if not group.billing_months or facts["billing_months"] in group.billing_months or facts["prepaid"] == "yes":
        return None
    offered = " or ".join(group.billing_months)
    return Cause(
        "wrong_billing_months", tariff=tariff.id, group=group.name, offered=offered, given=facts["billing_months"]
    )


def contract_fault(layers: LayeredRows, tariff: Tariff, group: Group, day: date, facts: Facts) -> Cause | None:
    rates = periodic_rates(layers, tariff.id)
    if not tariff.priced_by_contract and not any(row.is_valid(day) for row in rates):
        known = ", ".join(write_stretch(*stretch) for stretch in stretches(rates)) or "none"
        return Cause("tariff_not_in_force", tariff=tariff.id, day=day, dates=known)
    price_sets = named_values(rates, "price_set")
    if price_sets and facts["price_set"] not in {*price_sets, tariff.price_set} - {None}:
        return Cause("unknown_price_set", tariff=tariff.id, price_sets=", ".join(price_sets), given=facts["price_set"])
    if group.metered and (cause := wrong_period(tariff, group, facts)):
        return cause
    if not group.requires.holds(facts):
        return Cause("group_not_allowed", tariff=tariff.id, group=group.name, requires=str(group.requires))
    return None


def qualification_warnings(
    layers: LayeredRows, tariff: Tariff, group: Group, facts: Facts, fuse_a: Decimal | None
) -> Iterator[str]:
    unit = "kWh/h" if tariff.commodity == "gas" else "kW"
    power = facts.get("contracted_power_kw")
    is_for = f"group {group.name} of {tariff.id} is for"
    cited = f" ({group.clause})" if group.clause else ""
    if tariff.commodity == "electricity" and not group.any_voltage and facts["voltage"] != group.voltage:
        yield f"{is_for} {group.voltage}, and the point is on {facts['voltage']}{cited}"
    if isinstance(power, Decimal) and group.max_power_kw is not None and power > group.max_power_kw:
        yield f"{is_for} at most {group.max_power_kw} {unit}, and the point has {power.normalize():f}{cited}"
    if fuse_a is not None and group.max_fuse_a is not None and fuse_a > group.max_fuse_a:
        yield f"{is_for} a fuse of at most {group.max_fuse_a} A, and the point has {fuse_a.normalize():f}{cited}"
    if isinstance(power, Decimal) and group.above_power_kw is not None and power <= group.above_power_kw:
        too_small = f"{is_for} more than {group.above_power_kw} {unit}"
        if group.above_fuse_a is None:
            yield f"{too_small}, and the point has {power.normalize():f}{cited}"
        elif fuse_a is None or fuse_a <= group.above_fuse_a:
            fuse = "no fuse_a" if fuse_a is None else f"{fuse_a.normalize():f} A"
            has = f"{power.normalize():f} {unit} and {fuse}"
            yield f"{too_small} or a fuse above {group.above_fuse_a} A, and the point has {has}{cited}"
    # With no meter, no rate hangs on the period: the bill is right even so.
    if not group.metered and (cause := wrong_period(tariff, group, facts)):
        yield cause.problem
    kinds = {"consumer", *named_values(layers.rows(ChargeRow, tariff.id), "kind")}
    if tariff.side == "distribution" and facts["kind"] not in kinds:
        yield f"{tariff.id} has no terms for kind={facts['kind']}, so it charges the point as any other"
