"""The engine: contracts, meter data and tariffs in, bills out. Billing, backfills, quotes and replays all call it."""

from dataclasses import dataclass

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.transforms.days import DAWN_OF_TIME
from taryfa.transforms.exact import QUANTITY, rounded_sum
from taryfa.transforms.rating.charges.discounts import add_discounts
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
from taryfa.transforms.rating.metering.basis import Inputs, find_basis
from taryfa.transforms.rating.metering.counting import Count, count_energy
from taryfa.transforms.rating.metering.meter_facts import tell_of_meters
from taryfa.transforms.rating.metering.totals import settle_totals
from taryfa.transforms.rating.metering.visits import find_awaited
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import (
    BILLS,
    HOLDS,
    OF_CONTRACT,
    WHOSE_PERIOD,
    BandedPeriods,
    BillHeads,
    Credits,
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
    count = count_energy(find_basis(plan.only(plan.periods.join(input_holds, on="period", how="anti")), inputs))
    basis = count.basis

    balancing = balance_hours(basis, basis.legs.filter(kind="prosumer"), count.usage)
    offsets = offset_imports(basis, balancing.balanced)
    quantities = quantify(basis, count.usage, offsets.netted, count.estimated)
    fees = price_fees(basis)
    parts, charges = pl.concat([quantities.parts, fees.parts]), pl.concat([basis.dues.charges, fees.charges])
    priced = price_lines(parts, charges)
    lines = add_discounts(basis, priced.lines, parts, charges)
    deposits = run_deposit(basis, balancing.balanced, lines)

    charge_holds = pl.concat([balancing.holds, offsets.holds, quantities.holds, priced.holds, deposits.holds])
    accounts = with_accounts(inputs.supply)["tenancy"]
    guesses = hold_guesses(basis, caution, deposits.guesses) if caution else HOLDS.empty()
    stages = [input_holds, basis.holds, count.holds, charge_holds]
    held = list_held(plan.periods, stages, accounts, guesses)
    billed = basis.periods.join(held, on="period", how="anti").join(wanted, on="period", how="semi").sort("period")
    is_billed = pl.col("period").is_in(billed["period"].implode())
    lines = lines if len(billed) == len(basis.periods) else lines.filter(is_billed)
    vat = sum_vat(lines)
    credits = pl.concat([offsets.credits, deposits.credits])
    balances = tell_balances(basis, credits)
    prosumer_balances = pl.concat(
        [offsets.prosumer_balances, deposits.prosumer_balances, balances.prosumer_balances]
    ).filter(is_billed)
    facts = [
        *tell_of_meters(basis, count.usage, lines),
        *quantities.facts,
        *balancing.facts,
        *balances.facts,
    ]
    return Bills(
        BILLS.of(add_totals(_describe(billed, count), vat)),
        lines,
        vat,
        credits.filter(is_billed),
        held.join(wanted, on="period", how="semi").sort("period"),
        gather_facts(facts, billed),
        worth_keeping(prosumer_balances, basis.periods, count.estimated),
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


def _describe(periods: BandedPeriods, count: Count) -> pl.DataFrame:
    """A bill's head: whose it is, under what contract, and for how much energy."""
    basis, usage = count.basis, count.usage
    first_legs = basis.legs.select(is_first=pl.col("segment").is_first_distinct(), period="period")
    taken = (
        usage.taken.hstack(first_legs[usage.taken["leg"]])
        .filter("is_first")
        .group_by("period")
        .agg(pl.col("kwh").sum())
    )
    estimates = count.estimated.group_by("period").agg(pl.col("estimated_kwh").sum(), pl.col("estimate_method").first())
    return (
        basis.of_contracts(periods, *OF_CONTRACT)
        .join(taken, on="period", how="left", maintain_order="left")
        .join(estimates, on="period", how="left", maintain_order="left")
        .select(
            *(*WHOSE_PERIOD, *OF_CONTRACT, "estimate_method"),
            *(
                rounded_sum(pl.col(name).fill_null(0), 6).cast(QUANTITY)
                for name in ("kwh", "estimated_kwh", "annual_kwh")
            ),
        )
    )
