"""The engine: contracts, meter data and tariffs in, bills out. Billing, backfills, quotes and replays all call it."""

from dataclasses import dataclass

import polars as pl

from taryfa.tariff_tables.catalog import Catalog
from taryfa.transforms.charges.fees import price_fees
from taryfa.transforms.charges.pricing import add_totals, price_lines, sum_vat
from taryfa.transforms.charges.prosumers.balancing import balance_hours
from taryfa.transforms.charges.prosumers.net_billing import run_deposit
from taryfa.transforms.charges.prosumers.net_metering import offset_imports
from taryfa.transforms.charges.quantities import quantify
from taryfa.transforms.contracts.dues import BY_TIME
from taryfa.transforms.contracts.periods import Plan, hold_faulty_spans, plan_periods
from taryfa.transforms.contracts.supply import hold_overlaps, trace_supply
from taryfa.transforms.days import DAWN_OF_TIME
from taryfa.transforms.exact import FINE, QUANTITY, fine, in_units, rounded_sum
from taryfa.transforms.inputs import Master, MeterData, Rules, hold
from taryfa.transforms.metering import usage as energy
from taryfa.transforms.metering.basis import Basis, Inputs, find_basis
from taryfa.transforms.metering.estimation import estimate
from taryfa.transforms.metering.gas import conversion_factors, convert_gas
from taryfa.transforms.metering.readings import GAS, IMPORT
from taryfa.transforms.metering.totals import settle_totals
from taryfa.transforms.metering.usage import Usage

OF_CONTRACT = ("group", "distribution_tariff", "sale_tariff", "contracted_power_kw", "meter_clock", "excise")


@dataclass(frozen=True)
class Bills:
    """Every frame has `period`. A period is either in `bills` or in `held`."""

    bills: pl.DataFrame
    lines: pl.DataFrame
    vat: pl.DataFrame
    credits: pl.DataFrame  # prosumers' accounts
    held: pl.DataFrame


def prepare(master: Master, catalog: Catalog, meters: MeterData, rules: Rules) -> Inputs:
    supply = trace_supply(master["contracts"], rules.start)
    return Inputs(master, catalog, meters, rules, supply, settle_totals(meters, master, supply))


def find_periods(inputs: Inputs, windows: pl.DataFrame) -> Plan:
    """The periods that overlap each point's window (`point_id, first_day, last_day`).

    A prosumer's credit runs on from month to month, so all of a prosumer's earlier periods come too.
    """
    has_account = pl.col("point_id").is_in(_with_accounts(inputs)["point_id"].implode())
    windows = windows.with_columns(first_day=pl.when(has_account).then(DAWN_OF_TIME).otherwise("first_day"))
    named = {*inputs.supply["distribution_tariff"].unique(), *inputs.supply["sale_tariff"].unique()}
    rate_changes = {tariff: inputs.catalog.change_days(tariff) for tariff in named if tariff in inputs.catalog.tariffs}
    return plan_periods(inputs.supply, windows, inputs.totals.spans, inputs.master["prices"], rate_changes)


def bill_periods(inputs: Inputs, plan: Plan, wanted: pl.DataFrame) -> Bills:
    """Bill the `wanted` periods of a plan."""
    plan = plan.only(_with_earlier_accounts(inputs, plan.periods, wanted))
    unplanned = pl.concat(
        [
            hold_overlaps(plan.periods, inputs.supply),
            hold_faulty_spans(plan.periods, inputs.totals.spans, inputs.supply),
        ]
    )
    basis, untariffed = find_basis(plan.only(plan.periods.join(unplanned, on="period", how="anti")), inputs)
    basis, usage, estimated, unmeasured = _count_energy(basis)

    balanced, unbalanced = balance_hours(basis, basis.legs.filter(kind="prosumer"), usage)
    prosumed, kwh_credits, uncredited = offset_imports(basis, balanced)
    parts, unquantified = quantify(basis, usage, prosumed)
    fee_charges, fee_parts = price_fees(basis)
    parts = pl.concat(
        [_date_parts(basis, parts, estimated), fee_parts.with_columns(is_estimated=False)], how="diagonal"
    )
    lines, unpriced = price_lines(parts, pl.concat([basis.dues.charges, fee_charges]))
    deposits, unvalued = run_deposit(basis, balanced, lines)

    causes = [unplanned, untariffed, unmeasured, pl.concat([unbalanced, uncredited, unquantified, unpriced, unvalued])]
    held = _list_held(inputs, plan.periods, causes)
    billed = basis.periods.join(held, on="period", how="anti").join(wanted, on="period", how="semi").sort("period")
    is_billed = pl.col("period").is_in(billed["period"].implode())
    lines = lines if len(billed) == len(basis.periods) else lines.filter(is_billed)
    vat = sum_vat(lines)
    return Bills(
        add_totals(_describe(basis, billed, usage, estimated), vat),
        lines,
        vat,
        pl.concat([kwh_credits, deposits]).filter(is_billed),
        held.join(wanted, on="period", how="semi").sort("period"),
    )


def _with_accounts(inputs: Inputs) -> pl.DataFrame:
    return inputs.supply.filter(pl.col("settlement") != "none").select("point_id", "tenancy", "valid_from")


def _with_earlier_accounts(inputs: Inputs, periods: pl.DataFrame, wanted: pl.DataFrame) -> pl.DataFrame:
    accounts = _with_accounts(inputs).group_by("tenancy").agg(opened=pl.col("valid_from").min())
    last = periods.join(wanted, on="period", how="semi").join(accounts, on="tenancy")
    last = last.group_by("tenancy", "opened").agg(last=pl.col("period").max())
    earlier = periods.join(last, on="tenancy").filter(
        pl.col("period_end") >= pl.col("opened"), pl.col("period") < pl.col("last")
    )
    return pl.concat([wanted.select("period"), earlier.select("period")]).unique()


def _count_energy(basis: Basis) -> tuple[Basis, Usage, pl.DataFrame, pl.DataFrame]:
    """The basis with any estimates among its readings, the usage, each segment's estimates, and the holds."""
    metered = basis.segments.filter(source="intervals")
    buckets = energy.sum_intervals(basis, metered)
    incomplete = energy.find_incomplete(metered, buckets)
    methods = pl.DataFrame(schema={"period": pl.UInt32, "estimate_method": pl.String})
    gas_kwh = pl.DataFrame(schema={"segment": pl.UInt32, "kwh": FINE})
    if basis.inputs.rules.estimate and not incomplete.is_empty():
        estimates = estimate(basis, incomplete)
        basis, methods, gas_kwh = basis.with_meters(estimates.meters), estimates.methods, estimates.gas_kwh
        incomplete = incomplete.drop("missing_minutes")
        buckets = pl.concat(
            [buckets.join(incomplete, on="segment", how="anti"), energy.sum_intervals(basis, incomplete)]
        )
        incomplete = energy.find_incomplete(incomplete, buckets)

    agreed, unagreed = energy.taken_by_agreement(basis)
    read, unmatched = energy.taken_from_totals(basis, basis.legs.filter(source="totals"), (IMPORT, GAS))
    factors, unconverted = conversion_factors(basis)
    taken = convert_gas(basis, pl.concat([energy.taken_from_intervals(basis, buckets), read]), factors)
    if not gas_kwh.is_empty():
        taken = basis.of_legs(taken, "segment").join(gas_kwh, on="segment", how="left", suffix="_estimated")
        taken = taken.select("leg", "zone", kwh=pl.col("kwh") + pl.col("kwh_estimated").fill_null(0))
    usage = Usage(buckets, energy.round_to_whole_kwh(basis, pl.concat([taken, agreed]), "kwh"), factors)
    holds = [energy.hold_incomplete(basis, incomplete), unagreed, unmatched, unconverted, _hold_misread(basis)]
    return basis, usage, _list_estimates(basis, usage, methods, gas_kwh), pl.concat(holds)


def _hold_misread(basis: Basis) -> pl.DataFrame:
    spans = basis.inputs.totals.spans.select("span", sent_gas="is_gas")
    misread = (
        basis.segments.filter(source="totals").join(spans, on="span").filter(pl.col("is_gas") != pl.col("sent_gas"))
    )
    return hold(misread, "gas is billed from m3 and electricity from kWh, but the totals are in the other unit")


def _list_estimates(basis: Basis, usage: Usage, methods: pl.DataFrame, gas_kwh: pl.DataFrame) -> pl.DataFrame:
    """`segment, period, estimated_kwh, estimate_method` where energy is an estimate, the operator's or our own."""
    intervals = (
        usage.buckets.filter(pl.col("estimated") != 0)
        .join(usage.gas_factors, on="segment", how="left")
        .select("segment", kwh=in_units("estimated") * fine("factor").fill_null(1))
    )
    spans = basis.inputs.totals.spans.filter("is_estimated")
    legs = basis.legs.filter(source="totals").join(spans, on="span", how="semi").unique("segment")
    totals = basis.of_legs(usage.of(legs), "segment").select("segment", "kwh")
    own = basis.segments.join(methods, on="period", how="semi").select("segment", kwh=fine(0))
    rows = pl.concat([intervals, totals, gas_kwh, own]).group_by("segment").agg(estimated_kwh=pl.col("kwh").sum())
    return (
        basis.of_segments(rows, "period")
        .join(methods, on="period", how="left")
        .filter((pl.col("estimated_kwh") != 0) | (pl.col("estimated_kwh").sum().over("period") == 0))
        .filter((pl.col("estimated_kwh") != 0) | pl.col("estimate_method").is_not_null())
        .with_columns(pl.col("estimate_method").fill_null("operator"))
    )


def _date_parts(basis: Basis, parts: pl.DataFrame, estimated: pl.DataFrame) -> pl.DataFrame:
    legs = basis.legs.select(
        "period",
        "date_from",
        "date_to",
        month="line_month",
        is_estimated=pl.col("segment").is_in(estimated["segment"].implode()),
    )
    is_by_energy = pl.lit(~basis.dues.charges["determinant"].is_in([*BY_TIME, "capacity_hours"])).gather("charge")
    return parts.hstack(legs[parts["leg"]]).with_columns(is_estimated=pl.col("is_estimated") & is_by_energy)


def _list_held(inputs: Inputs, periods: pl.DataFrame, causes: list[pl.DataFrame]) -> pl.DataFrame:
    """Each held period with the reasons of its first cause; the later ones may only follow from that."""
    reasons = (
        pl.concat(holds.with_columns(cause=cause) for cause, holds in enumerate(causes))
        .filter(pl.col("cause") == pl.col("cause").min().over("period"))
        .group_by("period")
        .agg(pl.col("reason").unique().sort().head(3).str.join("; and "))
    )
    held = periods.join(reasons, on="period", how="left")
    # A prosumer's later periods depend on the credit that a held one would have left.
    blocked_from = pl.col("period_start").filter(pl.col("reason").is_not_null()).min()
    accounts = held.join(_with_accounts(inputs), on="tenancy", how="semi").group_by("tenancy").agg(blocked=blocked_from)
    waits = pl.format(
        "the prosumer's credit depends on the period from {}, which cannot be billed; mend that, or start later "
        "with the contract's bill_from and master/opening_credits.csv",
        "blocked",
    )
    return (
        held.join(accounts, on="tenancy", how="left")
        .with_columns(reason=pl.coalesce("reason", pl.when(pl.col("period_start") > pl.col("blocked")).then(waits)))
        .drop_nulls("reason")
        .select("period", "point_id", "point", "customer", "period_start", "period_end", "reason")
    )


def _describe(basis: Basis, periods: pl.DataFrame, usage: Usage, estimated: pl.DataFrame) -> pl.DataFrame:
    """A bill's head: whose it is, under what contract, and for how much energy."""
    first_legs = basis.legs.select(is_first=pl.col("segment").is_first_distinct(), period="period")
    taken = (
        usage.taken.hstack(first_legs[usage.taken["leg"]])
        .filter("is_first")
        .group_by("period")
        .agg(pl.col("kwh").sum())
    )
    estimates = estimated.group_by("period").agg(pl.col("estimated_kwh").sum(), pl.col("estimate_method").first())
    return (
        periods.hstack(basis.inputs.supply.select(OF_CONTRACT)[periods["contract"]])
        .join(taken, on="period", how="left", maintain_order="left")
        .join(estimates, on="period", how="left", maintain_order="left")
        .select(
            *("period", "point_id", "point", "customer", "period_start", "period_end", *OF_CONTRACT, "estimate_method"),
            *(
                rounded_sum(pl.col(name).fill_null(0), 6).cast(QUANTITY)
                for name in ("kwh", "estimated_kwh", "annual_kwh")
            ),
        )
    )
