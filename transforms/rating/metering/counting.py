"""The energy of a batch of periods, from all of its sources together."""

from dataclasses import replace

import polars as pl

from taryfa.transforms.exact import fine, in_units
from taryfa.transforms.rating.holds import hold
from taryfa.transforms.rating.metering import usage as energy
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.rating.metering.estimation import Estimates, estimate
from taryfa.transforms.rating.metering.gas import conversion_factors, convert_gas
from taryfa.transforms.rating.metering.history import with_losses
from taryfa.transforms.rating.metering.readings import GAS, IMPORT
from taryfa.transforms.rating.metering.strays import hold_strays
from taryfa.transforms.rating.metering.sub_meters import count_sub_meters, take_off
from taryfa.transforms.rating.metering.usage import Usage
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.rating import ESTIMATED, Buckets, Estimated, Holds, Taken


@stage
def count_energy(basis: Basis) -> tuple[Basis, Usage, Estimated, Holds]:
    """The basis comes back with any estimates among its readings."""
    metered = basis.segments.filter(source="intervals")
    buckets = energy.sum_intervals(basis, metered)
    incomplete = energy.find_incomplete(metered, buckets)
    estimates = Estimates(basis.inputs.meters)
    if basis.inputs.rules.estimate and not incomplete.is_empty():
        estimates = estimate(basis, incomplete)
        basis = replace(basis, inputs=replace(basis.inputs, meters=estimates.meters))
        buckets = pl.concat(
            [buckets.join(incomplete, on="segment", how="anti"), energy.sum_intervals(basis, incomplete)]
        )
        incomplete = energy.find_incomplete(incomplete, buckets)

    usage, holds = _gather_usage(basis, buckets, estimates, energy.hold_incomplete(basis, incomplete))
    return basis, usage, _list_estimates(basis, usage, estimates), pl.concat([holds, hold_strays(basis)])


@stage
def _gather_usage(basis: Basis, buckets: Buckets, estimates: Estimates, gaps: Holds) -> tuple[Usage, Holds]:
    agreed, unagreed = energy.taken_by_agreement(basis)
    read, in_wrong_zones = energy.taken_from_totals(basis, basis.legs.filter(source="totals"), (IMPORT, GAS))
    factors, without_heat_value = conversion_factors(basis)
    metered = pl.concat([energy.taken_from_intervals(basis.legs, buckets), read])
    behind = count_sub_meters(basis)
    own, below_sub_meters = take_off(basis, metered, behind.taken)
    taken = pl.concat([_add_gas_kwh(basis, convert_gas(basis, own, factors), estimates), agreed])
    if basis.legs["loss_pct"].count():
        taken = basis.of_legs(taken, "loss_pct").select("leg", "zone", kwh=with_losses("kwh"))
    taken = energy.round_to_whole_kwh(basis, taken, "kwh")
    usage = Usage(pl.concat([buckets, behind.buckets]), taken, factors, metered, own, behind.taken, behind.intervals)
    holds = pl.concat([gaps, unagreed, in_wrong_zones, without_heat_value, _hold_wrong_unit(basis), behind.holds])
    # A main meter with a gap may well show less than its sub-meters.
    return usage, pl.concat([holds, below_sub_meters.join(holds, on="period", how="anti")])


def _add_gas_kwh(basis: Basis, taken: Taken, estimates: Estimates) -> Taken:
    if estimates.gas_kwh.is_empty():
        return taken
    rows = basis.of_legs(taken, "segment").join(estimates.gas_kwh, on="segment", how="left", suffix="_estimated")
    return rows.select("leg", "zone", kwh=pl.col("kwh") + pl.col("kwh_estimated").fill_null(0))


def _hold_wrong_unit(basis: Basis) -> Holds:
    spans = basis.inputs.totals.spans.select("span", sent_gas="is_gas")
    read = basis.segments.filter(source="totals").join(spans, on="span")
    wrong = read.filter(pl.col("is_gas") != pl.col("sent_gas"))
    return pl.concat(
        [hold(wrong.filter("is_gas"), "gas_not_in_m3"), hold(wrong.filter("sent_gas"), "totals_in_wrong_unit")]
    )


def _list_estimates(basis: Basis, usage: Usage, estimates: Estimates) -> Estimated:
    """Where energy is an estimate, the operator's or our own."""
    intervals = (
        usage.buckets.filter(pl.col("estimated") != 0)
        .join(usage.gas_factors, on="segment", how="left")
        .select("segment", kwh=in_units("estimated") * fine("factor").fill_null(1))
    )
    spans = basis.inputs.totals.spans.filter("is_estimated")
    legs = basis.legs.filter(source="totals").join(spans, on="span", how="semi").unique("segment")
    totals = basis.of_legs(usage.of(legs), "segment").select("segment", "kwh")
    own = basis.segments.join(estimates.methods, on="period", how="semi").select("segment", kwh=fine(0))
    rows = pl.concat([intervals, totals, estimates.gas_kwh, own]).group_by("segment").agg(estimated_kwh=pl.sum("kwh"))
    return ESTIMATED.of(
        basis.of_segments(rows, "period")
        .join(estimates.methods, on="period", how="left")
        .filter((pl.col("estimated_kwh") != 0) | (pl.col("estimated_kwh").sum().over("period") == 0))
        .filter((pl.col("estimated_kwh") != 0) | pl.col("estimate_method").is_not_null())
        .with_columns(pl.col("estimate_method").fill_null("operator"))
    )
