"""The engine: contracts, meter data and tariffs in, bills out. Billing, backfills, quotes and replays all call it."""

from dataclasses import dataclass

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.transforms.days import DAWN_OF_TIME
from taryfa.transforms.exact import rounded_sum
from taryfa.transforms.rating.charges.discounts import add_discounts
from taryfa.transforms.rating.charges.excise import tell_of_excise
from taryfa.transforms.rating.charges.fees import price_fees
from taryfa.transforms.rating.charges.pricing import add_totals, price_lines, sum_vat
from taryfa.transforms.rating.charges.prosumers.balancing import balance_hours
from taryfa.transforms.rating.charges.prosumers.carrying import with_accounts, with_earlier_periods, worth_keeping
from taryfa.transforms.rating.charges.prosumers.lots import tell_balances
from taryfa.transforms.rating.charges.prosumers.net_billing import run_deposit
from taryfa.transforms.rating.charges.prosumers.net_metering import offset_imports
from taryfa.transforms.rating.charges.quantities import quantify
from taryfa.transforms.rating.contracts.periods import Plan, hold_faulty_spans, plan_periods
from taryfa.transforms.rating.contracts.slips import hold_absurd_prices, hold_absurd_values
from taryfa.transforms.rating.contracts.supply import hold_overlaps, start_at_readings, trace_supply
from taryfa.transforms.rating.facts import gather_facts
from taryfa.transforms.rating.guesses import Caution, hold_guesses
from taryfa.transforms.rating.holds import list_held
from taryfa.transforms.rating.inputs import Master, MeterData, Rules
from taryfa.transforms.rating.metering.absurd_readings import hold_absurd_readings
from taryfa.transforms.rating.metering.basis import Basis, Inputs, find_basis
from taryfa.transforms.rating.metering.counting import count_energy
from taryfa.transforms.rating.metering.meter_facts import tell_of_meters
from taryfa.transforms.rating.metering.totals import settle_totals
from taryfa.transforms.rating.metering.usage import Usage
from taryfa.transforms.rating.metering.visits import find_awaited
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import (
    BILLS,
    HOLDS,
    OF_CONTRACT,
    BandedPeriods,
    BillHeads,
    Credits,
    Estimated,
    Facts,
    Held,
    Holds,
    Lines,
    ProsumerBalances,
    Vat,
    Windows,
)


@dataclass(frozen=True)
class Bills:
    """Every frame has `period`. A period is either in `bills` or in `held`."""

    bills: BillHeads
    lines: Lines
    vat: Vat
    credits: Credits
    held: Held
    facts: Facts
    prosumer_balances: ProsumerBalances
    causes: Holds  # of all stages, also those that may only follow from an earlier one's


def prepare(master: Master, catalog: Catalog, meters: MeterData, rules: Rules) -> Inputs:
    supply = trace_supply(master["contracts"], rules.start)
    behind = prepare(theirs.master, catalog, theirs.meters, rules) if (theirs := meters.sub_meters) else None
    totals = settle_totals(meters, master, supply)
    return Inputs(master, catalog, meters, rules, start_at_readings(supply, totals.spans), totals, behind)


def find_periods(inputs: Inputs, windows: Windows) -> Plan:
    """The periods that overlap each point's window.

    A prosumer's credit runs on from month to month, so all of a prosumer's earlier periods come too.
    """
    has_account = pl.col("point_id").is_in(with_accounts(inputs.supply)["point_id"].implode())
    windows = windows.with_columns(first_day=pl.when(has_account).then(DAWN_OF_TIME).otherwise("first_day"))
    named = {*inputs.supply["distribution_tariff"].unique(), *inputs.supply["sale_tariff"].unique()}
    rate_changes = {tariff: inputs.catalog.change_days(tariff) for tariff in named if tariff in inputs.catalog.tariffs}
    awaited = find_awaited(inputs, windows)
    return plan_periods(inputs.supply, windows, inputs.totals.spans, awaited, inputs.master["prices"], rate_changes)


@stage
def bill_periods(inputs: Inputs, plan: Plan, wanted: pl.DataFrame, caution: Caution | None = None) -> Bills:
    """Bill those periods of a plan that `wanted` names in its column `period`. With `caution`, guesses are held."""
    plan = plan.only(with_earlier_periods(inputs.supply, plan.periods, wanted, inputs.carried))
    input_holds = _hold_faulty_inputs(inputs, plan)
    basis = find_basis(plan.only(plan.periods.join(input_holds, on="period", how="anti")), inputs)
    basis, usage, estimated, meter_holds = count_energy(basis)

    balanced, export_holds, export_facts = balance_hours(basis, basis.legs.filter(kind="prosumer"), usage)
    netted, offsets = offset_imports(basis, balanced)
    parts, quantity_holds, quantity_facts = quantify(basis, usage, netted, estimated)
    fee_charges, fee_parts = price_fees(basis)
    parts, charges = pl.concat([parts, fee_parts]), pl.concat([basis.dues.charges, fee_charges])
    lines, rate_holds = price_lines(parts, charges)
    lines = add_discounts(basis, lines, parts, charges)
    deposits, unknown_refunds = run_deposit(basis, balanced, lines)

    charge_holds = pl.concat([export_holds, offsets.holds, quantity_holds, rate_holds, deposits.holds])
    guesses = hold_guesses(basis, parts, caution, unknown_refunds) if caution else HOLDS.empty()
    stages = [input_holds, basis.holds, meter_holds, charge_holds]
    held = list_held(plan.periods, stages, with_accounts(inputs.supply)["tenancy"], guesses)
    billed = basis.periods.join(held, on="period", how="anti").join(wanted, on="period", how="semi").sort("period")
    is_billed = pl.col("period").is_in(billed["period"].implode())
    lines = lines if len(billed) == len(basis.periods) else lines.filter(is_billed)
    vat = sum_vat(lines)
    credits = pl.concat([offsets.credits, deposits.credits])
    balance_facts, told = tell_balances(basis, credits)
    balances = pl.concat([offsets.balances, deposits.balances, told]).filter(is_billed)
    facts = [*tell_of_meters(basis, usage, lines), tell_of_excise(basis, parts, charges)]
    return Bills(
        BILLS.of(add_totals(_describe(billed, basis, usage, estimated), vat)),
        lines,
        vat,
        credits.filter(is_billed),
        held.join(wanted, on="period", how="semi").sort("period"),
        gather_facts([*facts, *quantity_facts, *export_facts, *balance_facts], billed),
        worth_keeping(balances, basis.periods, estimated),
        pl.concat([*stages, guesses]),
    )


def _hold_faulty_inputs(inputs: Inputs, plan: Plan) -> Holds:
    """What is wrong before any tariff is asked. These periods go no further."""
    periods, supply = plan.periods, inputs.supply
    holds = [
        hold_overlaps(periods, supply),
        hold_faulty_spans(periods, inputs.totals.spans),
        hold_absurd_values(periods, inputs.master),
        hold_absurd_prices(periods, inputs.master["prices"], supply, inputs.catalog),
        hold_absurd_readings(plan, supply, inputs.meters),
    ]
    return pl.concat(holds)


def _describe(periods: BandedPeriods, basis: Basis, usage: Usage, estimated: Estimated) -> pl.DataFrame:
    """A bill's head: whose it is, under what contract, and for how much energy."""
    one_leg_each = basis.legs.filter(pl.col("segment").is_first_distinct())
    taken = basis.of_legs(usage.of(one_leg_each), "period").group_by("period").agg(pl.sum("kwh"))
    estimates = estimated.group_by("period").agg(pl.col("estimated_kwh").sum(), pl.col("estimate_method").first())
    return (
        basis.of_contracts(periods, *OF_CONTRACT)
        .join(taken, on="period", how="left", maintain_order="left")
        .join(estimates, on="period", how="left", maintain_order="left")
        .with_columns(rounded_sum(pl.col("kwh", "estimated_kwh", "annual_kwh").fill_null(0), 6))
    )
