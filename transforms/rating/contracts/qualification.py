"""Where a point does not meet the conditions of its group. It is billed all the same."""

import polars as pl

from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.transforms.rating.contracts.profiles import STATED_FACTS, facts_of
from taryfa.transforms.rating.contracts.supply import changes
from taryfa.transforms.schemas.rating import WARNINGS, Supply, Warnings

MOST_INDIRECT_HOURS = 336  # a year, in which a pumped store's water may go unmeasured (fm-gorzyce 3.1.28)


def warn_of_qualification(supply: Supply, pumped_water: pl.DataFrame, catalog: Catalog) -> Warnings:
    found = [_outside_their_groups(supply, catalog), _changed_too_soon(supply), _water_not_measured(pumped_water)]
    told = {"date_from": pl.col("valid_from"), "date_to": pl.col("valid_to"), "kind": pl.lit("qualification")}
    return pl.concat(WARNINGS.of(rows.with_columns(**told)) for rows in found)


def _outside_their_groups(supply: Supply, catalog: Catalog) -> pl.DataFrame:
    """A point whose power, fuse or voltage does not fit its group."""
    sold_only = pl.col("distribution_tariff").is_null()
    rows = supply.with_columns(
        tariff=pl.coalesce("distribution_tariff", "sale_tariff"),
        group=pl.when(sold_only).then("sale_group").otherwise("group"),
    )
    key = ["tariff", "group", "voltage", "contracted_power_kw", "fuse_a", "kind", "billing_months", "prepaid"]
    found = [
        (*(row[name] for name in key), message)
        for row in rows.select(*{*key, *STATED_FACTS}).unique(key).iter_rows(named=True)
        for message in catalog.qualification_warnings(row["tariff"], row["group"], facts_of(row), row["fuse_a"])
    ]
    messages = pl.DataFrame(found, schema={**rows.select(key).schema, "message": pl.String}, orient="row")
    return rows.select("point_id", "valid_from", "valid_to", *key).join(messages, on=key, nulls_equal=True)


def _changed_too_soon(supply: Supply) -> pl.DataFrame:
    """A customer may change group once in twelve months."""
    before = pl.col("valid_from").shift()
    return (
        supply.select("point_id", "tenancy", "group", "valid_from", "valid_to")
        .filter(changes("group") & ~changes("tenancy"))
        .with_columns(
            message=pl.format(
                "the group changes to {} on {}, within 12 months of the change on {}", "group", "valid_from", before
            )
        )
        .filter(~changes("tenancy"), pl.col("valid_from") < before.dt.offset_by("12mo"))
    )


def _water_not_measured(water: pl.DataFrame) -> pl.DataFrame:
    message = f"the water went unmeasured for {{}} hours of {{}}, and the tariff allows {MOST_INDIRECT_HOURS}"
    return (
        water.group_by("point_id", year=pl.col("month").dt.year())
        .agg(pl.sum("indirect_hours"), valid_from=pl.min("month"), valid_to=pl.max("month").dt.month_end())
        .filter(pl.col("indirect_hours") > MOST_INDIRECT_HOURS)
        .with_columns(message=pl.format(message, pl.col("indirect_hours").ceil().cast(pl.Int64), "year"))
    )
