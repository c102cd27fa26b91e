"""What each frame that crosses a stage of the engine holds, in the order in which they are made.

    contracts → supply → periods and segments → legs → charges and dues → usage → parts → lines → VAT → bills

A range of days includes both of its ends. Money is in PLN. Stored readings are in ten-thousandths of a kWh, kvarh or
m³. `contract`, `span`, `segment`, `leg` and `charge` are row numbers in their frames, within one batch.
"""

from typing import Annotated

import polars as pl

from taryfa.tariff_tables.tables.columns import NUMBER
from taryfa.tariff_tables.tables.master import CONTRACTS
from taryfa.tariff_tables.vocabulary import COMPONENTS, DETERMINANTS, SIDES
from taryfa.transforms.calendar import ZONE
from taryfa.transforms.days import INSTANT
from taryfa.transforms.exact import FINE, MONEY, QUANTITY, RATE
from taryfa.transforms.schemas.declaring import Column, Frame

SIDE = pl.Enum(SIDES)
COMPONENT = pl.Enum(COMPONENTS)
DETERMINANT = pl.Enum(list(DETERMINANTS))
ENERGY_SOURCE = pl.Enum(["intervals", "totals", "agreement", "none"])
CAUSE = pl.Struct({"code": pl.String, "facts": pl.String})  # why a period cannot be billed; the facts are JSON
SUB_METERS = ("other_use_meter", "generator_meter", "grid_meter")  # the points that a store's contract may name
OTHER_METERS = (*SUB_METERS, "source_point")  # all those whose intervals are read beside a point's own

PERIOD_SIDE = ("period", "side")  # the legs over which a tariff reckons a period as a whole

POINT_ID = Column(pl.Int32, "the delivery point's number in the warehouse")
FAULT = Column(CAUSE, "why a period that needs this row is held", nullable=True)
# Stated, not found by parsing an empty table: a query at import would start threads that a forked process lacks.
KINDS: dict[str, pl.DataType] = {
    "flag": pl.Boolean(),
    "date": pl.Date(),
    "month": pl.Date(),
    "integer": pl.Int32(),
    "decimal": NUMBER,
}


def _contract_columns() -> dict[str, Column]:
    """The columns of master/contracts.csv, as that table describes them."""
    written = {
        column.name: Column(
            KINDS.get(column.kind, pl.String), column.about, not column.required and column.default is None
        )
        for column in CONTRACTS.columns
        if column.name != "note"
    }
    return written | {
        "file": Column(pl.String, "where the row was written"),
        "line": Column(pl.UInt32, "and on which line"),
    }


# Contracts and periods

SUPPLY = Frame(
    ("contract",),
    contract=Column(pl.UInt32, "the contract row's number, in order of point and day"),
    point_id=POINT_ID,
    **_contract_columns()
    | {
        "customer": Column(pl.String, "the buyer's id, which is the point's where the contract names none"),
        "sale_group": Column(pl.String, "the seller's group"),
        "settlement": Column(pl.String, "how a prosumer's export is settled, or `none`"),
        "valid_to": Column(pl.Date, "the last day; OPEN_END where there is none"),
    },
    **{f"{name}_id": Column(pl.Int32, f"the number of `{name}`", nullable=True) for name in OTHER_METERS},
    parent_point_id=Column(pl.Int32, "the number of `parent_point`", nullable=True),
    names_settlement=Column(pl.Boolean, "the cell is filled, if only with `none`"),
    tenancy=Column(pl.UInt32, "one customer's time at one point"),
    tenancy_from=Column(pl.Date, "its first day"),
    tenancy_to=Column(pl.Date, "its last day"),
    follows_another=Column(pl.Boolean, "another customer held the point before"),
    cycle=Column(pl.UInt32, "a stretch of one tenancy and one `billing_months`"),
    anchor=Column(pl.Int32, "the month from which the cycle's periods count, as a `month_no`"),
    billable_from=Column(pl.Date, "what lies before it is history; never between two readings of a meter"),
)
Supply = Annotated[pl.DataFrame, SUPPLY]

SPANS = Frame(
    ("span",),
    span=Column(pl.UInt32, "the days from one reading of a meter without intervals to the next, in order"),
    point_id=POINT_ID,
    span_from=Column(pl.Date, "its first day"),
    span_to=Column(pl.Date, "its last day"),
    taken=Column(pl.Int64, "import or gas in all zones, as stored"),
    is_gas=Column(pl.Boolean, "it was sent in m³"),
    is_estimated=Column(pl.Boolean, "the operator estimated some of it"),
    fault=FAULT,
    intervals_follow=Column(pl.Boolean, "the point has sent interval readings for a later day"),
)
Spans = Annotated[pl.DataFrame, SPANS]

SPAN_VALUES = Frame(
    ("span", "series", "zone"),
    **SPANS.pick("span", "point_id", "span_from", "span_to"),
    series=Column(pl.String, "one of SERIES, or `peak_hour_dwh` or `max_dw`"),
    zone=Column(pl.String, "as the meter names it"),
    value=Column(pl.Int64, "as stored", nullable=True),
    quality=Column(pl.Int8, "a `Quality`"),
    read_by=Column(pl.String, "one of WAYS_OF_READING, where the file says", nullable=True),
    is_from_indexes=Column(pl.Boolean, "it was counted from a register's indexes, and not sent as a total"),
)
SpanValues = Annotated[pl.DataFrame, SPAN_VALUES]

# Totals above zero, other than import and gas, whose days are no span's.
STRAYS = Frame((), **SPAN_VALUES.pick("point_id", "span_from", "span_to", "series", "value"))
Strays = Annotated[pl.DataFrame, STRAYS]

AWAITED = Frame(
    ("point_id",),
    point_id=POINT_ID,
    read_to=Column(pl.Date, "the last day that a reading accounts for, or the day before billing starts"),
)
Awaited = Annotated[pl.DataFrame, AWAITED]

WINDOWS = Frame(
    ("point_id",),
    point_id=POINT_ID,
    first_day=Column(pl.Date, "the first of the days to look at"),
    last_day=Column(pl.Date, "the last of them"),
)
Windows = Annotated[pl.DataFrame, WINDOWS]

PERIODS = Frame(
    ("period",),
    period=Column(pl.UInt32, "the days of one bill, numbered within the batch in order of point and day"),
    **SUPPLY.pick("point_id", "point", "customer", "tenancy"),
    contract=Column(pl.UInt32, "the last contract row that it falls under"),
    span=Column(pl.UInt32, "the span that it is, for a meter without intervals", nullable=True),
    period_start=Column(pl.Date, "its first day"),
    period_end=Column(pl.Date, "its last day"),
    period_days=Column(pl.Int32, "the days supplied, which leaves out a pause"),
)
Periods = Annotated[pl.DataFrame, PERIODS]

SEGMENTS = Frame(
    ("period", "contract", "date_from", "bears_energy"),
    **PERIODS.pick("period", "point_id", "tenancy", "span"),
    **SUPPLY.pick("contract"),
    date_from=Column(pl.Date, "the first of some days within one month, contract row, set of rates and span"),
    date_to=Column(pl.Date, "the last of them"),
    days=Column(pl.Int32, "how many they are"),
    month=Column(pl.Date, "the first day of their month"),
    line_month=Column(pl.Date, "the month under which their lines stand; for a span's energy, that of its end"),
    bears_energy=Column(pl.Boolean, "the period pays for these days' energy"),
    bears_time=Column(pl.Boolean, "it pays their monthly charges, which a reading in mid-month does not divide"),
    **{
        f"{side}_customer_days": Column(pl.Int32, f"the customer's days of the month under this {side} tariff")
        for side in SIDES
    },
    **{
        f"{side}_point_days": Column(pl.Int32, f"the point's days of the month under any {side} tariff")
        for side in SIDES
    },
)
Segments = Annotated[pl.DataFrame, SEGMENTS]

# Tariffs

BANDED_PERIODS = Frame(
    ("period",),
    **PERIODS.columns,
    annual_kwh=Column(FINE, "the use of the year that ends with the period, or the contract's word for it"),
    utilisation=Column(FINE, "that use ÷ (contracted power × the year's hours)", nullable=True),
    is_use_partial=Column(pl.Boolean, "the contract gives no yearly use, and the readings lack some days of supply"),
)
BandedPeriods = Annotated[pl.DataFrame, BANDED_PERIODS]

METERED_SEGMENTS = Frame(
    ("segment",),
    segment=Column(pl.UInt32, "the row's number"),
    **SEGMENTS.pick("period", "point_id", "contract", "span", "date_from", "date_to", "days", "month", "line_month"),
    **PERIODS.pick("period_start", "period_end"),
    span_days=Column(pl.Int64, "the days of its span", nullable=True),
    source=Column(ENERGY_SOURCE, "where its energy comes from"),
    is_gas=Column(pl.Boolean, "its tariffs are for gas"),
    **SUPPLY.pick("meter_clock"),
    **{f"{side}_schedule": Column(pl.Int32, f"which of the `Schedules` gives its {side} zones") for side in SIDES},
    peak_schedule=Column(pl.Int32, "which gives the capacity fee's hours"),
    by_day=Column(pl.Boolean, "its readings are summed for each day, to find the capacity fee's class"),
)
MeteredSegments = Annotated[pl.DataFrame, METERED_SEGMENTS]

LEGS = Frame(
    ("leg",),
    leg=Column(pl.UInt32, "one side of a segment"),
    side=Column(SIDE, "its distribution or its sale"),
    **METERED_SEGMENTS.pick("segment", "source", "span_days"),
    **SEGMENTS.pick("period", "point_id", "contract", "tenancy", "span", "date_from", "date_to", "days"),
    **SEGMENTS.pick("month", "line_month", "bears_energy", "bears_time"),
    customer_days=Column(pl.Int32, "the customer's days of the month under this tariff"),
    point_days=Column(pl.Int32, "the point's days of the month under any tariff of this side"),
    tariff=Column(pl.String, "this side's tariff"),
    tariff_group=Column(pl.String, "and its group"),
    profile=Column(pl.UInt32, "which `Profile` holds the tariff's answers"),
    **SUPPLY.pick("kind", "settlement", "contracted_power_kw", "loss_pct"),
    has_classes=Column(pl.Boolean, "the capacity fee has classes for it"),
    whole_kwh=Column(pl.Boolean, "the tariff's lines are in whole kWh"),
)
Legs = Annotated[pl.DataFrame, LEGS]

CHARGES = Frame(
    ("charge",),
    charge=Column(pl.UInt32, "a rate, and what it multiplies"),
    **LEGS.pick("profile", "tariff", "tariff_group"),
    component=Column(COMPONENT, "what is charged for"),
    variant=Column(pl.String, "which of the component's rates, or a fee's name; often empty"),
    determinant=Column(DETERMINANT, "the quantity that it multiplies; null for a fee", nullable=True),
    zone=Column(ZONE, "whose quantity it multiplies"),
    hours=Column(pl.UInt32, "which of the `Dues.hours` that zone is of; null for the group's zones", nullable=True),
    line_zone=Column(ZONE, "the zone on the bill"),
    own_zone=Column(pl.String, "the zone under which the contract has its own price", nullable=True),
    is_capped=Column(pl.Boolean, "the tariff's price is the most that a contract may ask", nullable=True),
    above_kwh=Column(NUMBER, "it takes only the period's kWh above this", nullable=True),
    up_to_kwh=Column(NUMBER, "and only those up to this", nullable=True),
    unit=Column(pl.String, "of the quantity"),
    rate=Column(RATE, "net, in `rate_unit`", nullable=True),
    rate_unit=Column(pl.String, "as the tariff prints it"),
    unit_price=Column(FINE, "the rate in PLN for one `unit`", nullable=True),
    vat_rate=Column(pl.Decimal(6, 4), "as a fraction: 0.23"),
    vat_per_line=Column(pl.Boolean, "VAT is rounded on each line"),
    clause=Column(pl.String, "of the tariff"),
    rate_source=Column(pl.String, "the file and line of the rate"),
    is_confirmed=Column(pl.Boolean, "the rate was read in the tariff's own text"),
    fault=FAULT,
)
Charges = Annotated[pl.DataFrame, CHARGES]

OWED = Frame(("leg", "charge"), **LEGS.pick("leg"), **CHARGES.pick("charge", "determinant", "zone"))
Owed = Annotated[pl.DataFrame, OWED]

# Usage

BUCKETS = Frame(
    (),
    **METERED_SEGMENTS.pick("segment"),
    **{f"{side}_zone": Column(ZONE, f"under the {side} tariff") for side in SIDES},
    is_peak=Column(pl.Boolean, "in the capacity fee's hours"),
    day=Column(pl.Date, "only for a segment that is summed `by_day`", nullable=True),
    value=Column(pl.Int64, "import or gas, as stored; rows add up, and those of re-sent readings are negative"),
    minutes=Column(pl.Int64, "for which it was sent"),
    estimated=Column(pl.Int64, "the part of `value` that is an estimate"),
    hourly_bound=Column(pl.Int64, "at least the highest power, as stored, per hour", nullable=True),
)
Buckets = Annotated[pl.DataFrame, BUCKETS]

TAKEN = Frame(
    ("leg", "zone"),
    **LEGS.pick("leg"),
    zone=Column(ZONE, "of the leg's own tariff"),
    kwh=Column(FINE, "the energy taken; null where the period is held for want of it", nullable=True),
)
Taken = Annotated[pl.DataFrame, TAKEN]

SUB_METERED = Frame(
    (),
    **TAKEN.pick("leg", "zone"),
    sub_meter=Column(pl.String, "a point whose `parent_point` is the leg's"),
    kwh=Column(FINE, "what it took in the leg's days and zone; for gas m³"),
)
SubMetered = Annotated[pl.DataFrame, SUB_METERED]

SUB_INTERVALS = Frame(
    ("segment", "start", "minutes"),
    **METERED_SEGMENTS.pick("segment"),
    start=Column(INSTANT, "of a quarter or an hour; both are there"),
    minutes=Column(pl.Int16, "15 or 60"),
    behind=Column(pl.Int64, "what the segment's sub-meters took in it, as stored"),
)
SubIntervals = Annotated[pl.DataFrame, SUB_INTERVALS]

GAS_FACTORS = Frame(("segment",), **METERED_SEGMENTS.pick("segment"), factor=Column(FINE, "kWh per m³"))
GasFactors = Annotated[pl.DataFrame, GAS_FACTORS]

ESTIMATED = Frame(
    ("segment",),
    **METERED_SEGMENTS.pick("segment", "period"),
    estimated_kwh=Column(FINE, "the energy that is an estimate"),
    estimate_method=Column(pl.String, "`operator`, or the methods of our own that the period needed"),
)
Estimated = Annotated[pl.DataFrame, ESTIMATED]

METHODS = Frame(("period",), **ESTIMATED.pick("period", "estimate_method"))
Methods = Annotated[pl.DataFrame, METHODS]

GAS_KWH = Frame(
    ("segment",), **ESTIMATED.pick("segment"), kwh=Column(FINE, "gas estimated from the contracted capacity")
)
GasKwh = Annotated[pl.DataFrame, GAS_KWH]

BALANCED = Frame(
    ("leg", "zone"),
    **TAKEN.pick("leg", "zone"),
    balanced_kwh=Column(FINE, "a prosumer's import less export in each clock hour, never below zero"),
    exported_kwh=Column(FINE, "export less import, likewise"),
)
Balanced = Annotated[pl.DataFrame, BALANCED]

NETTED = Frame(
    ("leg", "zone"),
    **BALANCED.pick("leg", "zone", "balanced_kwh"),
    net_kwh=Column(FINE, "`balanced_kwh` less what the prosumer's credit offsets"),
)
Netted = Annotated[pl.DataFrame, NETTED]

# Bills

PARTS = Frame(
    (),
    **PERIODS.pick("period"),
    **CHARGES.pick("charge"),
    month=Column(pl.Date, "the month under which the line stands"),
    date_from=Column(pl.Date, "the first day that is charged for"),
    date_to=Column(pl.Date, "the last"),
    quantity=Column(FINE, "one leg's or one fee's share of a line, in the charge's unit, not rounded"),
    amount=Column(FINE, "its price on the market, where the rate is only a margin", nullable=True),
    is_estimated=Column(pl.Boolean, "the quantity rests on an estimate"),
)
Parts = Annotated[pl.DataFrame, PARTS]

# Lines are many, and repeat these few texts.
_TEXTS = ("tariff", "tariff_group", "component", "variant", "determinant", "unit", "rate_unit", "clause", "rate_source")
LINE_TEXTS = {name: Column(pl.Categorical(), each.about, each.nullable) for name, each in CHARGES.pick(*_TEXTS).items()}
LINES = Frame(
    ("period", "month", "component", "tariff", "zone", "variant", "unit_price", "vat_rate"),
    **PARTS.pick("period", "month", "date_from", "date_to", "is_estimated"),
    **LINE_TEXTS,
    zone=Column(pl.Categorical(), "`all` where the rate does not depend on the zone"),
    quantity=Column(QUANTITY, "in `unit`"),
    rate=Column(RATE, "net, in `rate_unit`"),
    unit_price=Column(RATE, "the rate in PLN for one `unit`"),
    net=Column(MONEY, "quantity × unit price, rounded to the grosz"),
    **CHARGES.pick("vat_rate", "vat_per_line", "is_confirmed"),
)
Lines = Annotated[pl.DataFrame, LINES]

VAT = Frame(
    ("period", "vat_rate"),
    **LINES.pick("period", "vat_rate"),
    net=Column(MONEY, "the sum of the lines at this rate"),
    vat=Column(MONEY, "the tax on them"),
)
Vat = Annotated[pl.DataFrame, VAT]

CREDITS = Frame(
    (),
    **PERIODS.pick("period"),
    month=Column(pl.Date, "in which a prosumer's credit moves"),
    export_month=Column(pl.Date, "in which it was earned"),
    zone=Column(pl.String, "in which it was earned; `all` for a deposit"),
    kind=Column(pl.String, "credited, used, refunded or lapsed"),
    kwh=Column(QUANTITY, "under net-metering", nullable=True),
    amount=Column(MONEY, "under net-billing", nullable=True),
)
Credits = Annotated[pl.DataFrame, CREDITS]

# A prosumer's account after a period: a row for each lot that is left, and one with no month for the balance told.
PROSUMER_BALANCES = Frame(
    (),
    **PERIODS.pick("period"),
    export_month=Column(pl.Date, "in which the lot was earned", nullable=True),
    zone=Column(pl.String, "in which it was earned; `all` for a deposit", nullable=True),
    left=Column(FINE, "kWh under net-metering and zł under net-billing, unrounded"),
    refundable=Column(FINE, "zł of a deposit that are paid out if it lapses", nullable=True),
)
ProsumerBalances = Annotated[pl.DataFrame, PROSUMER_BALANCES]

# Each `fact`, with the unit of its `value`. A register is a meter's zone and its `text`: import, export, inductive,
# capacitive or gas.
FACT_NAMES = {
    "opening_index": "what a register showed, in kWh, kvarh or m³; both dates are the day on which it was read",
    "closing_index": "likewise, at the period's end or when the meter was taken out",
    "multiplier": "by which the difference of that register's two indexes is multiplied",
    "read_by": "no value; `text` is remote, on_site, customer or estimated",
    "shared_kwh": "kWh of a zone that were put on these days by their number, for want of a reading at their end",
    "gas_m3": "whole m³ taken on these days",
    "gas_factor": "kWh per m³ on those days",
    "inductive_kvarh": "kvarh taken; by zone where tg φ is",
    "capacitive_kvarh": "kvarh fed in",
    "tg_phi": "inductive ÷ active energy, leaving out what was taken with no active energy; by zone where so billed",
    "tg_phi0": "the agreed tg φ0",
    "peak_kw": "the highest power of these days in kW, where power is controlled; for gas in kWh/h",
    "capacity_kwh": "kWh in the capacity fee's hours, before the coefficient; `text` is the class, where there is one",
    "capacity_coefficient": "the coefficient of those kWh, with the same `text`",
    "exported_kwh": "a prosumer's export of a zone, balanced in each hour",
    "source_kwh": "a prosumer's share of what another point generated; `text` is that point",
    "credit_kwh": "net-metering: kWh of credit left after the period",
    "deposit": "net-billing: zł left after the period, with what its own export has earned",
    "year_before_kwh": "kWh that the meter counted for the same customer on the same days a year before, its dates",
    "year_before_m3": "likewise for gas, in m³",
    "metered_kwh": "kWh of a zone as the meter counted them, where losses or sub-meters make the billed ones differ",
    "loss_pct": "the contract's losses in percent; below zero where they are taken off",
    "loss_kwh": "kWh of a zone added for losses, with the same sign",
    "excise_change_kwh": "kWh that bear excise though the period's last day does not; below zero, the other way round",
    "sub_meter_kwh": "kWh of a zone that were taken off for a sub-meter; `text` is its point",
}
FACTS = Frame(
    (),
    **PERIODS.pick("period"),
    fact=Column(pl.Categorical(), "; ".join(f"`{name}`: {about}" for name, about in FACT_NAMES.items())),
    meter=Column(pl.String, "the serial number, for a register's facts", nullable=True),
    zone=Column(pl.String, "as the tariff or the meter names it; `all` for a fact that has no zone"),
    date_from=Column(pl.Date, "the first day that it is about"),
    date_to=Column(pl.Date, "the last"),
    value=Column(QUANTITY, "in the fact's unit", nullable=True),
    text=Column(pl.String, "as the fact says", nullable=True),
)
Facts = Annotated[pl.DataFrame, FACTS]

NAMED_PERIOD = ("point", "period_start", "period_end")  # how a period is known outside its batch
WHOSE_PERIOD = ("period", "point_id", "point", "customer", "period_start", "period_end")
OF_CONTRACT = ("group", "distribution_tariff", "sale_tariff", "contracted_power_kw", "meter_clock", "excise")
BILLS = Frame(
    ("period",),
    **PERIODS.pick(*WHOSE_PERIOD),
    **SUPPLY.pick(*OF_CONTRACT),
    **ESTIMATED.pick("estimate_method", nullable=True),
    kwh=Column(QUANTITY, "the energy taken"),
    estimated_kwh=Column(QUANTITY, "the part of it that is an estimate"),
    annual_kwh=Column(QUANTITY, "the yearly use that chose the bands"),
    net=Column(MONEY, "the sum of the lines"),
    vat=Column(MONEY, "the tax at all rates"),
    gross=Column(MONEY, "net and VAT together"),
)
BillHeads = Annotated[pl.DataFrame, BILLS]

# What stops a bill, and what does not

HOLDS = Frame(
    (),
    **PERIODS.pick("period"),
    code=Column(pl.String, "why it cannot be billed; docs/billing-rules.md lists the codes"),
    facts=Column(pl.String, "a JSON object with the particulars, such as the file and line to mend"),
)
Holds = Annotated[pl.DataFrame, HOLDS]

HELD = Frame(
    ("period",),
    **PERIODS.pick(*WHOSE_PERIOD),
    **HOLDS.pick("code", "facts"),
    other_causes=Column(pl.List(CAUSE), "what else the same stage found"),
)
Held = Annotated[pl.DataFrame, HELD]

WARNINGS = Frame(
    (),
    point_id=POINT_ID,
    date_from=Column(pl.Date, "the first day that it concerns"),
    date_to=Column(pl.Date, "the last"),
    kind=Column(pl.String, "qualification, unused_row, no_contract or forecast"),
    message=Column(pl.String, "what a billing team should know, though it stops no bill"),
)
Warnings = Annotated[pl.DataFrame, WARNINGS]
