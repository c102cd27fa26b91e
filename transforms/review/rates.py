"""Doubts about a rate. Each is one decision: once a person has released a bill with it, it is doubted no more."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.catalog.rows import RateRow, can_stand_in
from taryfa.tariff_tables.checks.advice import DEAREST_KWH, in_pln
from taryfa.tariff_tables.checks.consistency import kin
from taryfa.tariff_tables.vocabulary import UNITS
from taryfa.transforms.invoicing.drafts import Drafted
from taryfa.transforms.review.doubts import doubt
from taryfa.transforms.schemas.invoicing import Doubts

OF_RATES = ("dear_rate", "odd_rate", "odd_vat", "unconfirmed_rate")
ODD_FACTOR = 8  # a comma that is one place off, in a year in which the rate has also moved
CHEAPEST_KWH = Decimal("0.002")  # zł; a thousandth of the dearest built-in price, and a fifth of the cheapest
VAT_PCT = (0, 5, 7, 8, 22, 23)  # all that FA(3) has a field for


def doubt_rates(drafted: Drafted, catalog: Catalog) -> Doubts:
    """A correction that takes such a line back is not doubted for it."""
    odd = list(find_odd_rows(catalog))
    source, vat_pct = pl.col("rate_source").cast(pl.String), pl.col("vat_rate") * 100
    tests = {
        "is_dear": (pl.col("unit") == "kWh") & (pl.col("unit_price") > DEAREST_KWH),
        "is_odd": source.is_in([row.place for row in odd]) if odd else pl.lit(False),
        "has_odd_vat": ~vat_pct.cast(pl.Float64).is_in(list(map(float, VAT_PCT))),
        "is_unconfirmed": ~pl.col("is_confirmed"),
    }
    lines = drafted.lines.lazy().filter(pl.any_horizontal(tests.values()), pl.col("quantity") > 0)
    found = lines.with_columns(**tests).collect()
    year = pl.format("{} {}", pl.col("tariff").cast(pl.String), pl.col("month").dt.year())
    doubts = [
        doubt(found.filter("is_dear"), "dear_rate", value="unit_price", source=source),
        doubt(found.filter("is_odd", is_dear=False), "odd_rate", value="rate", source=source),
        doubt(found.filter("has_odd_vat"), "odd_vat", value=vat_pct),
        doubt(found.filter("is_unconfirmed"), "unconfirmed_rate", source=year),
    ]
    for row in (row for row in odd if row.component == "rcem"):  # it prices a deposit, and no line
        credited = drafted.bills.filter("has_credit", pl.col("last_day") >= row.valid_from)
        doubts.append(doubt(credited, "odd_rate", value=pl.lit(row.rate), source=pl.lit(row.place)))
    return pl.concat(doubts).unique()


def find_odd_rows(catalog: Catalog) -> Iterator[RateRow]:
    """The user's rates that are far from every built-in one of their kind or, with none, from every earlier one."""
    for tariff in {sheet.tariff for sheet in catalog.texts.sheets if not sheet.is_built_in}:
        for row in (row for row in catalog.layers.layer(RateRow, tariff, is_built_in=False) if row.rate > 0):
            alike = [each for each in kin(catalog.layers, row) if can_stand_in(row, each) and each.rate > 0]
            earlier = [each for each in alike if each.valid_from < row.valid_from]
            ratios = [in_pln(row) / in_pln(each) for each in [each for each in alike if each.is_built_in] or earlier]
            is_far = bool(ratios) and all(max(ratio, 1 / ratio) > ODD_FACTOR for ratio in ratios)
            is_main = row.component in ("energy", "gas", "network_variable") and UNITS[row.unit].per == "kWh"
            if is_far or (is_main and in_pln(row) < CHEAPEST_KWH):
                yield row


def _name() -> pl.Expr:
    return pl.concat_str("code", "source", "value", separator=" ", ignore_nulls=True)


def name_rates(doubts: Doubts) -> list[str]:
    """The rates that these doubts are about, as they are remembered."""
    return doubts.filter(pl.col("code").is_in(OF_RATES)).select(_name().unique()).to_series().to_list()


def without_accepted(doubts: Doubts, accepted: Sequence[str]) -> Doubts:
    return doubts.filter(~_name().is_in(accepted)) if accepted else doubts
