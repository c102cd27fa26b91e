"""What is doubtful about a draft. Whether a doubt makes it wait is for waiting.py to say."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.checks.advice import DEAREST_KWH
from taryfa.transforms.days import count_days, overlaps
from taryfa.transforms.invoicing import services
from taryfa.transforms.invoicing.changes import MARKET_PRICES, READINGS
from taryfa.transforms.invoicing.drafts import Drafted
from taryfa.transforms.invoicing.parties import bare_nip
from taryfa.transforms.invoicing.request import Policy
from taryfa.transforms.review.vanished import bearing_on
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.invoicing import DOUBTS, Doubts, Drafts, Traces

# The gravest first. The last six say nothing against the draft itself.
DOUBT_CODES = (
    *("vanished", "new_series", "no_buyer", "new_customer", "buyer", "reversal", "upgrade"),
    *("dear_rate", "odd_rate", "odd_vat"),
    *("many_bills", "overwritten", "large_kwh", "large_correction", "above_power", "unlike_annual_kwh"),
    *("dear_first_bill", "unusual_kwh", "unusual_net", "outlier", "unconfirmed_rate"),
    *("early", "setting", "unworked", "changed", "linked", "behind"),
)
MOST_FIXED = 1_000  # zł; what a first bill may ask beyond its energy
POWER_MARGIN = 1.5  # a point may exceed its contracted power, but not on average over a period
HOUSEHOLD_KW = 40  # the most that a low-voltage connection of the simplest kind takes
SHORTEST_MONTH = 28  # a part-month bears a whole month's fixed charges
DAYS_A_YEAR = 365


@dataclass(frozen=True)
class Record:
    """What new bills are held against."""

    recent: pl.DataFrame  # the invoices in force of the last year: whose, their days, `kwh` and `net`
    buyers: pl.DataFrame  # `point_id, customer, buyer_name, buyer_nip` of each point's latest document
    gone: Traces


def doubt(drafts: pl.DataFrame, code: str, **facts: pl.Expr | str) -> Doubts:
    """The same doubt for each draft, with any of `value`, `against` and `source`."""
    unknown = {name: pl.lit(None, DOUBTS.schema[name]) for name in ("value", "against", "source")}
    return DOUBTS.of(drafts.select("draft", code=pl.lit(code), **unknown | facts))


def rough(column: str) -> pl.Expr:
    """No amount rests on a doubt, so floats will do."""
    return pl.col(column).cast(pl.Float64)


@stage
def find_doubts(drafted: Drafted, record: Record, supply: pl.DataFrame, catalog: Catalog, policy: Policy) -> Doubts:
    drafts = drafted.bills
    new = drafts.filter(
        pl.col("corrects").is_null(), pl.col("replaces").is_null(), pl.col("service").is_null()
    ).with_columns(days=count_days("period_start", "period_end"))
    corrections = drafts.filter(pl.col("corrects").is_not_null())
    usual = _usual(record.recent)
    found = [
        *_of_corrections(corrections, new, policy),
        doubt_same_cell(drafts, corrections),
        *_of_reissues(drafts, policy),
        *_of_services(drafts.drop_nulls("service")),
        *_of_later_bills(new.join(usual, on=["point_id", "customer"]), policy),
        *_of_first_bills(new.join(usual, on=["point_id", "customer"], how="anti"), supply, catalog, policy),
        _of_buyers(new, record.buyers),
    ]
    if not record.gone.is_empty():
        found.append(doubt(bearing_on(drafts, record.gone, "draft"), "vanished", source="source").unique())
    return pl.concat(found)


def _of_corrections(corrections: Drafts, new: Drafts, policy: Policy) -> list[Doubts]:
    if corrections.is_empty():
        return []
    is_reversal = pl.col("covered_from").is_null()
    rest = corrections.filter(~is_reversal).with_columns(now_net=pl.col("was_net") + pl.col("net"))
    others = new.select("point_id", successor="customer", first="first_day", last="last_day")
    passed_on = corrections.join(others, on="point_id").filter(
        pl.col("successor") != pl.col("customer"), overlaps("first", "last", "first_day", "last_day")
    )
    found = [
        doubt(passed_on.unique("draft"), "new_customer", source="successor"),
        doubt(corrections.filter(is_reversal), "reversal"),
        doubt(corrections.filter("is_new_buyer"), "buyer"),
        doubt(corrections.filter("is_upgrade"), "upgrade"),
        *_of_differences(rest, policy),
    ]
    if policy.outlier_factor:
        is_outlier = _is_apart(rough("now_net"), rough("was_net"), policy.outlier_factor) & ~pl.col("is_older")
        found.append(doubt(rest.filter(is_outlier), "outlier", value="now_net", against=pl.lit(policy.outlier_factor)))
    return found


def doubt_same_cell(drafts: Drafts, corrections: Drafts) -> Doubts:
    """A cell that was typed over, and so corrects one of a point's bills, bears on its others too."""
    cells = corrections.select("point_id", cell_in="overwritten").drop_nulls().unique()
    others = drafts.filter(pl.col("overwritten").is_null(), pl.col("replaces").is_null())
    return doubt(others.join(cells, on="point_id"), "overwritten", source="cell_in")


def _of_differences(corrections: pl.DataFrame, policy: Policy) -> list[Doubts]:
    share, least = float(policy.large_correction_pct) / 100, float(policy.large_correction_pln)
    moved = pl.max_horizontal(rough("net").abs(), rough("deposit").abs())
    sizeable = corrections.filter(moved >= least)
    has_large_kwh = ((rough("kwh") - rough("was_kwh")).abs() > share * rough("was_kwh")).fill_null(False)
    is_large = moved > share * rough("was_net").abs()
    return [
        doubt(corrections.drop_nulls("overwritten"), "overwritten", source="overwritten"),
        doubt(sizeable.filter(has_large_kwh), "large_kwh", value="kwh", against="was_kwh"),
        doubt(sizeable.filter(is_large, ~has_large_kwh), "large_correction", value=moved.round(2), against="was_net"),
    ]


def _of_reissues(drafts: Drafts, policy: Policy) -> list[Doubts]:
    """A reversal and the invoice in its place are held to what one correction may do."""
    if drafts["replaces"].is_null().all():
        return []
    both = drafts.group_by("point_id").agg(
        pl.col("draft").filter(kind="invoice").first(),
        pl.sum("net", "deposit", "kwh", "was_net", "was_kwh"),
        pl.min("overwritten"),
    )
    return _of_differences(both.drop_nulls("draft").filter(pl.col("net") != 0), policy)


def _of_services(drafts: Drafts) -> list[Doubts]:
    """No contract vouches for a service's customer. A row whose id was typed over would be invoiced twice."""
    if drafts.is_empty():
        return []
    new, reversed = drafts.filter(kind="invoice"), drafts.filter(pl.col("covered_from").is_null())
    again = new.join(reversed.join(new, on="service", how="anti"), on=["customer", "period_end"], how="semi")
    return [
        doubt(new.filter(pl.col("buyer_name").is_null()), "no_buyer", source="customer"),
        doubt(again, "overwritten", source=pl.lit(services.FILE)),
    ]


def _is_apart(value: pl.Expr, usual: pl.Expr, factor: Decimal) -> pl.Expr:
    return (value > usual * float(factor)) | (value * float(factor) < usual)


def _usual(recent: pl.DataFrame) -> pl.DataFrame:
    """The range of a customer's use and cost at a point, by the day. A range allows for the seasons."""
    days = count_days("covered_from", "covered_to")
    daily = recent.select(
        "point_id",
        "customer",
        net=rough("net"),
        days=days,
        kwh_a_day=rough("kwh") / days,
        net_a_day=rough("net") / days,
    )
    return daily.group_by("point_id", "customer").agg(
        pl.min("kwh_a_day", "net_a_day").name.prefix("least_"),
        pl.max("kwh_a_day", "net_a_day").name.prefix("most_"),
        mean_net_a_day=pl.sum("net") / pl.sum("days"),
    )


def _of_later_bills(bills: pl.DataFrame, policy: Policy) -> list[Doubts]:
    def unusual(rows: pl.DataFrame, name: str, most_days: pl.Expr, least_gap: Decimal) -> pl.DataFrame:
        lowest, highest = pl.col(f"least_{name}_a_day") * pl.col("days"), pl.col(f"most_{name}_a_day") * most_days
        nearest = pl.max_horizontal(lowest, pl.min_horizontal(rough(name), highest))
        is_far = _is_apart(rough(name), nearest, policy.history_factor)
        return rows.with_columns(usual=nearest).filter(is_far, (rough(name) - nearest).abs() >= float(least_gap))

    by_kwh = unusual(bills, "kwh", pl.col("days"), policy.unusual_kwh)
    by_net = unusual(bills, "net", pl.col("days").clip(SHORTEST_MONTH), policy.unusual_pln)
    is_offset = pl.col("has_credit") & (rough("net") < pl.col("usual"))  # a prosumer's summer
    by_net = by_net.filter(~is_offset).join(by_kwh, on="draft", how="anti")
    found = [
        doubt(by_kwh, "unusual_kwh", value="kwh", against=pl.col("usual").round()),
        doubt(by_net, "unusual_net", value="net", against=pl.col("usual").round()),
    ]
    if policy.outlier_factor:
        is_outlier = _is_apart(rough("net"), pl.col("mean_net_a_day") * pl.col("days"), policy.outlier_factor)
        outlying = bills.filter(is_outlier, kind="invoice")
        found.append(doubt(outlying, "outlier", value="net", against=pl.lit(policy.outlier_factor)))
    return found


def _of_first_bills(bills: pl.DataFrame, supply: pl.DataFrame, catalog: Catalog, policy: Policy) -> list[Doubts]:
    """With no history, the contract's own figures are all there is to go by."""
    contracts = supply.select("point_id", "valid_from", "valid_to", declared="annual_kwh")
    bills = (
        bills.select("draft", "point_id", "period_end", "days", "kwh", "net", "contracted_power_kw", *_TERMS)
        .join(contracts, on="point_id")
        .filter(pl.col("period_end").is_between("valid_from", "valid_to"))
    )
    power = pl.coalesce(rough("contracted_power_kw"), pl.when(_is_household(bills, catalog)).then(HOUSEHOLD_KW))
    bills = bills.with_columns(
        most_kwh=pl.when(power > 0).then(power) * 24 * pl.col("days"),
        expected=pl.when(pl.col("declared") > 0).then(rough("declared")) * pl.col("days") / DAYS_A_YEAR,
    )
    kwh, expected = rough("kwh"), pl.col("expected")
    is_unlike = _is_apart(kwh, expected, policy.first_bill_factor) & (
        (kwh - expected).abs() >= float(policy.unusual_kwh)
    )
    most_net = (
        float(DEAREST_KWH) * pl.max_horizontal(kwh, rough("contracted_power_kw") * 24 * pl.col("days")) + MOST_FIXED
    )
    return [
        doubt(bills.filter(kwh > POWER_MARGIN * pl.col("most_kwh")), "above_power", value="kwh", against="most_kwh"),
        doubt(bills.filter(is_unlike), "unlike_annual_kwh", value="kwh", against=expected.round()),
        doubt(bills.filter(rough("net") > most_net), "dear_first_bill", value="net", against="kwh"),
    ]


_TERMS = ("distribution_tariff", "sale_tariff", "group")


def _is_household(bills: pl.DataFrame, catalog: Catalog) -> pl.Expr:
    tariff = pl.coalesce("distribution_tariff", "sale_tariff")
    is_any = pl.lit(False)
    for name, group in bills.select(tariff, "group").unique().rows():
        if (terms := catalog.group(name, group)) and terms.household:
            is_any |= (tariff == name) & (pl.col("group") == group)
    return is_any


def _of_buyers(new: Drafts, buyers: pl.DataFrame) -> Doubts:
    """A name or a NIP that was missing may be filled in. One that is replaced may be another row's."""
    both = new.select("draft", "point_id", "customer", "buyer_name", "buyer_nip").join(
        buyers, on=["point_id", "customer"], suffix="_was"
    )
    pairs = [(pl.col("buyer_name"), pl.col("buyer_name_was")), (bare_nip("buyer_nip"), bare_nip("buyer_nip_was"))]
    differs = pl.any_horizontal(was.is_not_null() & now.ne_missing(was) for now, was in pairs)
    return doubt(both.filter(differs), "buyer")


def doubt_upgrade(drafts: Drafts, windows: pl.DataFrame) -> Doubts:
    """The night before an upgrade found all in order up to `unchanged_to`. What differs there is the upgrade's."""
    corrections = drafts.filter(~pl.col("is_upgrade"), kind="correction")
    both = corrections.join(windows.select("point_id", "unchanged_to"), on="point_id")
    return doubt(both.filter(pl.col("last_day") <= pl.col("unchanged_to")), "upgrade")


def count_by_source(drafts: pl.LazyFrame) -> pl.DataFrame:
    """How many `bills`, of how many `points`, each `source` would correct."""
    sources = drafts.select("point_id", source="sources").drop_nulls().explode("source")
    return sources.group_by("source").agg(bills=pl.len(), points=pl.col("point_id").n_unique()).collect()


def find_sweeping(counts: pl.DataFrame, all_points: int, policy: Policy) -> dict[str, int]:
    """The sources that move many bills, with their number. Operators send some readings again every day."""
    is_routine = pl.col("source").is_in([READINGS, MARKET_PRICES]) & (
        pl.col("points") * 100 <= float(policy.many_points_pct) * all_points
    )
    return dict(counts.filter(pl.col("bills") > policy.many_bills, ~is_routine).select("source", "bills").rows())


def doubt_sweeping(drafts: Drafts, sweeping: Mapping[str, int]) -> Doubts:
    sources = drafts.select("draft", source="sources").drop_nulls().explode("source")
    counts = pl.DataFrame(list(sweeping.items()), {"source": pl.String, "bills": pl.Int64}, orient="row")
    return doubt(sources.join(counts, on="source"), "many_bills", value="bills", source="source")
