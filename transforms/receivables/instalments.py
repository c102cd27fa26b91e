"""Instalments, which take the place of a bill's due date, and the other rows that name a bill."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import accumulate
from typing import Any

import polars as pl

from taryfa.transforms.exact import MONEY
from taryfa.transforms.receivables.account import BILLS, KIND, OF_DOCUMENT
from taryfa.transforms.schemas.accounts import MOVEMENTS, Movements

Record = Mapping[str, Any]
PLAN = ["customer", "bill"]


def find_strays(rows: pl.DataFrame, movements: Movements) -> pl.DataFrame:
    """The rows whose `bill` is none of their customer's documents or opening balances."""
    bills = movements.filter(KIND.is_in([*BILLS, *OF_DOCUMENT])).select("customer", bill="reference")
    return rows.join(bills, on=PLAN, how="anti")


def spread_over_instalments(movements: Movements, instalments: pl.DataFrame) -> tuple[Movements, pl.DataFrame]:
    """The movements with each plan's bill in parts, and the first row of each plan that does not add up.

    Those rows have the plan's `total` and what was `owed`. A plan may take in the interest on the bill, and may leave
    out what corrections have taken back.
    """
    plans = instalments.cast({"amount": MONEY}).sort("due_date").rows_by_key(PLAN, named=True, include_key=True)
    theirs = movements.filter(KIND.is_in([*BILLS, *OF_DOCUMENT, "interest"])).join(
        instalments, on="customer", how="semi"
    )
    own = theirs.rows_by_key(["customer", "reference"], named=True, include_key=True)
    corrected = theirs.group_by(*PLAN, "date", "reference").agg(pl.sum("amount")).filter(pl.col("amount") < 0)
    corrections = corrected.sort("date", "reference").rows_by_key(PLAN, named=True)
    parts: list[Record] = []
    wrong = []
    for key, plan in plans.items():
        charged = [row for row in own[key] if row["kind"] == "interest"]
        interest, total = _sum(charged), _sum(plan)
        principal = _sum(own[key]) - interest
        owed = list(accumulate((row["amount"] for row in corrections.get(key, ())), initial=principal))
        if principal <= 0 or (total not in owed and total - interest not in owed):
            wrong.append({**plan[0], "total": total, "owed": owed[-1] + interest})
            continue
        bill = min(
            (row for row in own[key] if row not in charged), key=lambda row: (row["kind"] not in BILLS, row["kind"])
        )
        parts += _spread(
            [*(charged if interest > 0 and total not in owed else ()), {**bill, "amount": principal}], plan
        )
    return pl.concat([movements, pl.DataFrame(parts, MOVEMENTS.schema)]), pl.DataFrame(wrong)


def _sum(rows: Sequence[Record]) -> Decimal:
    return sum((row["amount"] for row in rows), Decimal(0))


def _spread(debts: Sequence[Record], plan: Sequence[Record]) -> Iterator[Record]:
    """Take each debt off its own due date, and fill the instalments with it. The last takes what is left."""
    ends = [*accumulate(row["amount"] for row in plan[:-1]), _sum(debts)]
    start = Decimal(0)
    for debt in debts:
        yield {**debt, "amount": -debt["amount"]}
        debt_end = start + debt["amount"]
        for instalment, end in zip(plan, ends, strict=True):
            if (part := min(end, debt_end) - start) > 0:
                yield {**debt, "due_date": instalment["due_date"], "amount": part}
                start += part
