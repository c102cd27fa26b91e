"""The tables of a workspace's `master/` folder."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

import polars as pl

from taryfa.tariff_tables.faults import message
from taryfa.tariff_tables.tables.account_tables import ACCOUNT_TABLES
from taryfa.tariff_tables.tables.columns import Column, Rule, Table, filled
from taryfa.tariff_tables.tables.common_columns import (
    CUSTOMER_ALIASES,
    FROM,
    MONTH,
    NOTE,
    POINT,
    RATE,
    TO,
    UNIT,
    VALID_FROM,
    VALID_TO,
    ZONE,
    flag,
    money,
    point,
    unit_rule,
)
from taryfa.tariff_tables.tables.spans import parse_hours
from taryfa.tariff_tables.vocabulary import BALANCE, KINDS, SETTLEMENTS, VOLTAGES


def contract_rules() -> Iterator[Rule]:
    """What spoils one point only, such as rows that overlap, is left to billing."""
    kind, own, parent = pl.col("kind"), pl.col("point"), pl.col("parent_point")
    tariffs, is_balance = filled("distribution_tariff", "sale_tariff"), kind == BALANCE
    needs = message("a contract needs a distribution_tariff, a sale_tariff or both")
    yield Rule("distribution_tariff", (tariffs > 0) | is_balance, needs, even_if_empty=True)
    yield Rule("kind", ~is_balance | (tariffs == 0), message("a balance meter is never billed, so it takes no tariff"))
    yield Rule(
        "kind",
        ~is_balance | pl.col("network").is_not_null(),
        message("a balance meter needs the network that it feeds"),
    )
    networks = pl.col("network").filter(is_balance).implode()
    yield Rule(
        "network", pl.col("network").is_in(networks), message("no row of kind=balance is for the network {cell}")
    )
    yield Rule(
        "settlement", (pl.col("settlement") == "none") | (kind == "prosumer"), message("{cell} needs kind=prosumer")
    )
    for name in (column.name for column in CONTRACTS.columns if column.is_point and column is not POINT):
        yield Rule(name, pl.col(name) != own, message("it must be another point than the contract's own"))
    for name in ("other_use_meter", "generator_meter", "grid_meter"):
        yield Rule(name, kind == "storage", message("it is only for kind=storage"))
    are_paired = filled("generator_meter", "grid_meter") != 1
    yield Rule("grid_meter", are_paired, message("generator_meter and grid_meter go together"), even_if_empty=True)
    for name in ("loss_pct", "parent_point"):
        yield Rule(name, kind == "consumer", message("it is only for kind=consumer"))
    yield Rule("parent_point", parent.is_in(own.implode()), message("no contract is for the point {cell}"))
    is_mutual = pl.format("{}\n{}", parent, own).is_in(pl.format("{}\n{}", own, parent).implode())
    yield Rule("parent_point", ~is_mutual, message("{cell} is itself given as a sub-meter of {point}"))
    is_sold = pl.col("sale_tariff").is_not_null()
    yield Rule("discount_pct", is_sold, message("it is taken off the seller's charge, so it needs a sale_tariff"))
    yield from share_rules()


def share_rules() -> Iterator[Rule]:
    are_paired = filled("source_point", "share_pct") != 1
    yield Rule("share_pct", are_paired, message("source_point and share_pct go together"), even_if_empty=True)
    yield Rule("share_pct", pl.col("share_pct") > 0, message("a share is above zero"))
    yield Rule("source_point", pl.col("kind") == "prosumer", message("a share needs kind=prosumer"))
    yield Rule("source_point", pl.col("settlement") != "net_metering", message("a share is settled by net-billing"))
    yield Rule(
        "collective", ~pl.col("collective") | pl.col("source_point").is_not_null(), message("it needs a source_point")
    )
    is_too_much = pl.struct("source_point", "share_pct", "valid_from", "valid_to").map_batches(_overshared, pl.Boolean)
    yield Rule(
        "share_pct", ~is_too_much, message("from {valid_from}, the shares of {source_point} add up to more than 100%")
    )


def _overshared(rows: pl.Series) -> pl.Series:
    """Whether the shares of a row's source pass 100% on its first day. Their sum rises on no other."""
    shares = rows.struct.unnest().with_row_index().drop_nulls(["source_point", "share_pct", "valid_from"])
    starts = shares.select("source_point", "share_pct", day="valid_from")
    ends = shares.select("source_point", -pl.col("share_pct"), day=pl.col("valid_to") + pl.duration(days=1))
    steps = pl.concat([starts, ends.drop_nulls()]).group_by("source_point", "day").sum().sort("day")
    above = steps.filter(pl.col("share_pct").cum_sum().over("source_point") > 100)
    found = shares.join(above, left_on=["source_point", "valid_from"], right_on=["source_point", "day"], how="semi")
    return pl.int_range(len(rows), eager=True).is_in(found["index"].implode())


CONTRACTS = Table(
    "contracts",
    "One row per point and stretch of validity. A change is a new row.",
    (
        POINT,
        Column("customer", "id", "the buyer's id", default_from="point", aliases=CUSTOMER_ALIASES),
        VALID_FROM,
        VALID_TO,
        Column("distribution_tariff", "text", "a tariff's id", aliases=("taryfa dystrybucyjna", "taryfa dystrybucji")),
        Column(
            "sale_tariff", "text", "a tariff's id; at least one of the two is needed", aliases=("taryfa sprzedaży",)
        ),
        Column(
            "group", "text", "the tariff group", required=True, except_for=BALANCE, aliases=("grupa", "grupa taryfowa")
        ),
        Column(
            "sale_group",
            "text",
            "the seller's group, where it differs",
            default_from="group",
            aliases=("grupa sprzedaży",),
        ),
        Column(
            "contracted_power_kw",
            "decimal",
            "for group R the connected load; for gas kWh/h",
            aliases=("moc umowna", "moc umowna kw", "moc"),
        ),
        Column(
            "phases",
            "choice",
            "of the connection",
            default="1",
            choices=("1", "3"),
            aliases=("fazy", "liczba faz"),
            is_fact=True,
        ),
        Column(
            "voltage",
            "choice",
            "empty goes by the group's letter",
            choices=VOLTAGES,
            aliases=("napięcie",),
            is_fact=True,
        ),
        Column(
            "meter_clock",
            "choice",
            "the clock that zones follow",
            default="winter",
            choices=("winter", "local"),
            aliases=("zegar", "zegar licznika"),
        ),
        flag("free_days", "no where the meter cannot tell free days", default="yes", aliases=("dni wolne",)),
        Column(
            "billing_months",
            "integer",
            "the length of a billing period",
            default="1",
            least=1,
            most=12,
            aliases=("okres rozliczeniowy",),
            is_fact=True,
        ),
        flag("remote_reading", "the meter is read remotely", aliases=("zdalny odczyt",), is_fact=True),
        flag("prepaid", "a prepaid meter", aliases=("przedpłatowy", "przedpłata"), is_fact=True),
        Column("price_set", "text", "empty is the sale tariff's default set", aliases=("zestaw cen",), is_fact=True),
        flag("excise", "no for a buyer who is not a final one", default="yes", aliases=("akcyza",), is_fact=True),
        Column(
            "kind",
            "choice",
            "balance is a meter that feeds a network",
            default="consumer",
            choices=(*KINDS, BALANCE),
            aliases=("rodzaj",),
            is_fact=True,
        ),
        Column(
            "annual_kwh",
            "decimal",
            "yearly use, until a year of readings is stored; empty for a new point",
            aliases=("zużycie roczne", "zużycie roczne kwh"),
        ),
        Column("hours_per_month", "decimal", "agreed hours of use, group R", most=744, aliases=("godziny w miesiącu",)),
        Column(
            "capacity_coefficient",
            "decimal",
            "overrides the capacity fee's class",
            most=1,
            aliases=("współczynnik mocowy",),
        ),
        Column("bill_from", "date", "days before it are history, never billed", aliases=("rozliczaj od",)),
        Column("fuse_a", "decimal", "the main fuse in amperes, to check the group", aliases=("zabezpieczenie",)),
        flag("reduced_power", "an agreed reduction of power: the fixed rate is 10% higher", is_fact=True),
        flag("power_control", "whether excess power is charged; empty goes by the group", default=None, is_fact=True),
        flag(
            "reactive",
            "no where reactive energy is not charged",
            default="yes",
            aliases=("energia bierna",),
            is_fact=True,
        ),
        flag("reactive_by_zone", "tg φ is taken for each zone; empty goes by the group", default=None, is_fact=True),
        Column(
            "tg_phi0",
            "decimal",
            "the agreed tg φ0",
            default="0.4",
            least=Decimal("0.2"),
            most=Decimal("0.4"),
            aliases=("tg fi0", "tg φ0"),
        ),
        Column(
            "loss_pct",
            "decimal",
            "transformer or line losses, added to energy and power; below 0 they are taken off",
            least=-50,
            most=50,
            aliases=("straty %", "straty procent"),
        ),
        point("parent_point", "the point whose meter includes this one", aliases=("punkt nadrzędny",)),
        Column(
            "industrial",
            "choice",
            "the percent of its energy on which an industrial customer pays OZE and cogeneration",
            default="no",
            choices=("no", "15", "25"),
            unit="%",
            aliases=("odbiorca przemysłowy",),
            is_fact=True,
        ),
        flag("special_customer", "pays the special quality rate", aliases=("odbiorca specjalny",), is_fact=True),
        Column("discount_pct", "decimal", "off the seller's charge for energy or gas", most=100, aliases=("rabat %",)),
        Column(
            "night_hours",
            "text",
            "the cheap zone, where the tariff lets a contract set it, as 22-6 13-15",
            read=parse_hours,
        ),
        Column(
            "settlement",
            "choice",
            "how a prosumer's export is settled; empty holds a point that exports",
            choices=SETTLEMENTS,
            aliases=("rozliczenie prosumenta",),
            is_fact=True,
        ),
        Column("installed_kw", "decimal", "a prosumer's installed power", aliases=("moc zainstalowana",)),
        Column("first_export", "date", "the settlement lasts 15 years from it; empty is the point's first valid_from"),
        point("source_point", "whose generation a virtual or collective prosumer shares"),
        Column("share_pct", "decimal", "its share of that generation", most=100, places=4, aliases=("udział %",)),
        flag("collective", "the source is behind the building's connection; no is virtual"),
        Column("declared_kwh", "decimal", "the yearly use that a new customer declares, for forecasts"),
        Column("signed_on", "date", "when the contract was concluded; empty is the customer's first valid_from"),
        Column(
            "invoice_group",
            "id",
            "a customer's points with the same one share a document",
            aliases=("faktura zbiorcza",),
        ),
        Column("recipient", "id", "the id in customers of whoever uses the point, where that is not the buyer"),
        Column("address", "text", "the point's address, for the invoice", aliases=("adres", "adres punktu")),
        Column("contract_number", "id", "for the invoice", aliases=("numer umowy", "nr umowy")),
        Column("network", "id", "that the point is in, or that a balance meter feeds", aliases=("sieć",)),
        point("other_use_meter", "storage: the point that meters other use behind this one"),
        point("generator_meter", "storage beside a generator: the point whose export is the generation"),
        point("grid_meter", "storage beside a generator: the point that meters the connection"),
        NOTE,
    ),
    example="point=590000000000000001; valid_from=2022-01-01; distribution_tariff=energa-operator; group=G12",
    rules=contract_rules,
    has_view=True,
)

BASELINES = Table(
    "baselines",
    "G12as: the use in each month of the year before the point joined the group.",
    (
        POINT,
        Column("month", "integer", "1 to 12", required=True, least=1, most=12, aliases=("miesiąc",)),
        Column("kwh", "decimal", "", required=True, aliases=("zużycie",)),
        NOTE,
    ),
    key=("point", "month"),
    example="point=590000000000000001; month=7; kwh=228",
)

DECLARATIONS = Table(
    "declarations",
    "Energy that a buyer declares to have resold.",
    (
        POINT,
        MONTH,
        Column("resold_kwh", "decimal", "", required=True, aliases=("odsprzedaż", "odsprzedaż kwh")),
        replace(ZONE, about="empty shares it as the purchase"),
        NOTE,
    ),
    key=("point", "month", "zone"),
    example="point=590000000000000001; month=2022-07; resold_kwh=8400",
)

HEAT_VALUES = Table(
    "heat_values",
    "The heat of combustion of gas, in either unit.",
    (
        MONTH,
        Column("mj_per_m3", "decimal", "", least=15, most=60, aliases=("mj/m3", "ciepło spalania mj/m3")),
        Column("kwh_per_m3", "decimal", "", least=4, most=17, aliases=("kwh/m3", "ciepło spalania kwh/m3")),
        point("point", "only for a point with its own measuring device", aliases=POINT.aliases),
        NOTE,
    ),
    key=("month", "point"),
    example="month=2022-06; mj_per_m3=40.1",
    rules=lambda: [
        Rule(
            "mj_per_m3",
            filled("mj_per_m3", "kwh_per_m3") == 1,
            message("give either mj_per_m3 or kwh_per_m3"),
            even_if_empty=True,
        )
    ],
)

FEES = Table(
    "fees",
    "One-off fees and bonuses.",
    (
        POINT,
        Column("date", "date", "billed in the period that holds it", required=True, aliases=("data",)),
        Column("fee", "text", "its name in the tariff, such as reconnection", required=True, aliases=("opłata",)),
        Column("quantity", "decimal", "", default="1", aliases=("ilość",)),
        Column(
            "amount",
            "decimal",
            "the net price of one, in place of the tariff's",
            least=None,
            unit="zł",
            aliases=("kwota",),
        ),
        Column("tariff", "text", "the tariff that prices it, for a fee passed on from another", aliases=("taryfa",)),
        Column(
            "hours", "decimal", "that an outage or a wrong voltage lasted on that day", most=25, aliases=("godziny",)
        ),
        Column("deviation_pct", "decimal", "by which the voltage passed its limit", most=100),
        Column(
            "kwh",
            "decimal",
            "not delivered, or delivered on that day; empty is worked out from the readings",
            most=10**9,
        ),
        Column("customer", "id", "who pays it; empty is whoever holds the point that day", aliases=CUSTOMER_ALIASES),
        NOTE,
    ),
    example="point=590000000000000001; date=2022-09-17; fee=reconnection; quantity=1",
)

METERS = Table(
    "meters",
    "Meters that are read by register index.",
    (
        POINT,
        Column("meter", "id", "its serial number", required=True, aliases=("licznik", "nr licznika")),
        Column("valid_from", "date", "the day it was fitted", aliases=FROM),
        Column("valid_to", "date", "the day it was removed", aliases=TO),
        Column("multiplier", "decimal", "", default="1", least=Decimal("0.000001"), aliases=("mnożna",)),
        Column(
            "digits", "integer", "whole digits of the register, for a roll-over", least=3, most=12, aliases=("cyfry",)
        ),
        NOTE,
    ),
    key=("point", "meter", "valid_from"),
    example="point=590000000000000001; meter=A1234; valid_from=2022-01-01; multiplier=40; digits=6",
)


def price_rules() -> Iterator[Rule]:
    monthly = ("sale_fixed", "subscription")
    yield Rule("rate", filled("rate", "last_rate") > 0, message("it must be filled in"), even_if_empty=True)
    yield unit_rule(("energy", "energy_resale", "gas"), "kWh")
    yield unit_rule(monthly, "month")
    is_zoneless = pl.col("component").is_in((*monthly, "gas"))
    yield Rule("zone", ~is_zoneless | (pl.col("zone") == "all"), message("{component} has no zones"))


PRICES = Table(
    "prices",
    "A contract's own sale prices, in place of the tariff's.",
    (
        POINT,
        VALID_FROM,
        VALID_TO,
        Column(
            "component",
            "choice",
            "",
            required=True,
            choices=("energy", "energy_resale", "gas", "sale_fixed", "subscription"),
            aliases=("składnik",),
        ),
        ZONE,
        replace(RATE, about="net of VAT, excise included", required=False),
        Column("last_rate", "decimal", "never billed; beside it, `rate` may wait to be filled in"),
        UNIT,
        Column(
            "customer",
            "id",
            "the only customer who pays it; empty is whoever holds the point",
            aliases=CUSTOMER_ALIASES,
        ),
        NOTE,
    ),
    example="point=590000000000000001; valid_from=2022-01-01; component=gas; rate=9.95; unit=gr/kWh",
    rules=price_rules,
)

PUMPED_WATER = Table(
    "pumped_water",
    "Pumped hydro with natural inflow: the water of each month.",
    (
        POINT,
        MONTH,
        Column("pumped_m3", "decimal", "water pumped up", required=True),
        Column("turbined_m3", "decimal", "all water taken by the turbines", required=True),
        Column("indirect_hours", "decimal", "hours in which the volumes were not measured", default="0", most=745),
        NOTE,
    ),
    key=("point", "month"),
    example="point=590000000000000001; month=2023-03; pumped_m3=600000; turbined_m3=800000",
)

OPENING_CREDITS = Table(
    "opening_credits",
    "What a prosumer brings from an older system, by the month of the export.",
    (
        POINT,
        MONTH,
        ZONE,
        Column("credit_kwh", "decimal", "net-metering: the credit left, after the 0.8 or 0.7"),
        money("deposit", "net-billing: the deposit left", aliases=("depozyt",)),
        money("export_value", "net-billing: the month's whole export value, for the refund"),
        NOTE,
    ),
    key=("point", "month", "zone"),
    example="point=590000000000000001; month=2025-09; credit_kwh=50",
    rules=lambda: [
        Rule(
            "credit_kwh", filled("credit_kwh", "deposit") > 0, message("give credit_kwh or deposit"), even_if_empty=True
        )
    ],
)

BILLING_TABLES = {
    table.name: table
    for table in (CONTRACTS, BASELINES, DECLARATIONS, HEAT_VALUES, FEES, METERS, PRICES, PUMPED_WATER, OPENING_CREDITS)
}
MASTER = BILLING_TABLES | ACCOUNT_TABLES
