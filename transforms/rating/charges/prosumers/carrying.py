"""Which periods a prosumer's account needs: all since it was opened, or those after a state that was stored.

A stored state is only a short cut. It is used where nothing that it rests on has changed, and a replay never uses it.
"""

import polars as pl

from taryfa.transforms.schemas.rating import PROSUMER_BALANCES, Estimated, Periods, ProsumerBalances, Supply

STORED_PROSUMER_BALANCES = pl.Schema(
    {"point_id": pl.Int32(), "period_end": pl.Date()}
    | {name: kind for name, kind in PROSUMER_BALANCES.schema.items() if name != "period"}
    | {"run_id": pl.Int32(), "taryfa_version": pl.String()}
)


def with_accounts(supply: Supply) -> pl.DataFrame:
    settled = supply.filter(pl.col("settlement") != "none")
    return settled.select("point_id", "tenancy", "valid_from", "settlement", "sale_tariff")


def find_last_before(supply: Supply, periods: Periods, wanted: pl.DataFrame) -> pl.DataFrame:
    """`period, tenancy, point_id, period_end`: each account's last period before the wanted ones.

    One that has moved between net-metering and net-billing keeps two kinds of credit, and is left out. So is a deposit
    with a seller for only a part of its time, since a period without one stores no lots.
    """
    kind = pl.when(pl.col("settlement") != "net_metering").then(pl.col("sale_tariff").is_null())
    kinds = with_accounts(supply).group_by("tenancy").agg(kinds=kind.n_unique())
    theirs = periods.join(kinds.filter(kinds=1), on="tenancy", how="semi")
    first = theirs.join(wanted, on="period", how="semi").group_by("tenancy").agg(first=pl.min("period"))
    earlier = theirs.join(first, on="tenancy").filter(pl.col("period") < pl.col("first"))
    return earlier.sort("period").unique("tenancy", keep="last").select("period", "tenancy", "point_id", "period_end")


def still_sound(prosumer_balances: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """The stored balances up to whose day nothing has changed. `changes` are since the `run_id` beside them."""
    earliest = changes.group_by("point_id", "run_id").agg(pl.min("since"))
    rows = prosumer_balances.join(earliest, on=["point_id", "run_id"], how="left")
    return rows.filter((pl.col("since") > pl.col("period_end")).fill_null(True)).select(*PROSUMER_BALANCES, "tenancy")


def with_earlier_periods(supply: Supply, periods: Periods, wanted: pl.DataFrame, carried: pl.DataFrame) -> pl.DataFrame:
    """The `period`s that are wanted, and those that their accounts must go through first."""
    accounts = with_accounts(supply).group_by("tenancy").agg(opened=pl.col("valid_from").min())
    last = periods.join(wanted, on="period", how="semi").join(accounts, on="tenancy")
    last = last.group_by("tenancy", "opened").agg(last=pl.col("period").max())
    closed = carried.group_by("tenancy").agg(closed=pl.max("period"))
    earlier = (
        periods.join(last, on="tenancy")
        .join(closed, on="tenancy", how="left")
        .filter(
            pl.col("period_end") >= pl.col("opened"),
            pl.col("period") < pl.col("last"),
            (pl.col("period") > pl.col("closed")).fill_null(True),
        )
    )
    return pl.concat([wanted.select("period"), earlier.select("period")]).unique()


def worth_keeping(prosumer_balances: ProsumerBalances, periods: pl.DataFrame, estimated: Estimated) -> ProsumerBalances:
    """Not from our own estimate on, since later readings bear on that."""
    if prosumer_balances.is_empty():
        return prosumer_balances
    guessed = estimated.filter(pl.col("estimate_method") != "operator")["period"]
    is_guessed = pl.col("period").is_in(guessed.implode())
    sound = periods.sort("period").filter(is_guessed.cum_sum().over("tenancy") == 0)
    return prosumer_balances.join(sound, on="period", how="semi")
