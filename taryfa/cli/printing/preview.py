"""Bills that are not issued, for a person to judge: the proposals that wait, or those of a dry run."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from taryfa.cli.printing.rows import print_rows
from taryfa.cli.printing.text import MOST_SHOWN, lay_out, plain, say

if TYPE_CHECKING:
    import polars as pl

Row = Mapping[str, Any]
IN_SHORT = (
    *("number", "proposal_id", "point", "customer", "period_start", "period_end"),
    *("kwh", "previous_kwh", "net", "gross", "previous_gross", "code", "reason"),
)


def show_details(rows: "pl.DataFrame") -> None:
    """The first few with their lines. If there are more, they follow in one table."""
    for row in rows.head(MOST_SHOWN).iter_rows(named=True):
        title, *body = _describe(row)
        say(title, "bold")
        say("".join(f"  {line}\n" for line in body))
    if len(rows) > MOST_SHOWN:
        say(f"Those are the first {MOST_SHOWN}; --point ID shows any other's lines. In short:", "bold")
        print_rows(rows.select(IN_SHORT), "table")
        say()


def _describe(row: Row) -> Iterator[str]:
    corrects = f" of {row['corrects_number']}" if row["corrects_number"] else ""
    name = row["number"] or f"Proposal {row['proposal_id']}"
    what = f"point {row['point']}" if row["point"] else "a service"
    yield f"{name}: {row['kind']}{corrects}, {what}, {row['period_start']} to {row['period_end']}"
    yield f"customer {row['customer']}" + (f", {' '.join(row['buyer_name'].split())}" if row["buyer_name"] else "")
    if row["why"]:
        yield f"waits: {row['why']}"
    if row["reason"]:
        yield f"cause: {row['reason']}"
    was = f", was {plain(row['was_kwh'])}" if row["was_kwh"] is not None else ""
    if row["kwh"] is not None or was:
        yield f"{plain(row['kwh']) or 0} kWh{was}"
    if row["previous_end"]:
        days = f"{row['previous_start']} to {row['previous_end']}"
        yield f"the period before, {days}: {plain(row['previous_kwh'])} kWh, {row['previous_gross']} zł gross"
    if row["lines"]:
        columns = ("month", "component", "quantity", "", "rate", "", "net")
        table = lay_out(
            columns, list(map(_cells, row["lines"])), [name in ("quantity", "rate", "net") for name in columns]
        )
        yield from (f"  {line}" for line in table)
    amounts = {"net": row["net"], "VAT": row["vat"], "gross": row["gross"], "deposit": row["deposit"] or None}
    differences = "differences: " if row["kind"] == "correction" else ""
    yield differences + ", ".join(f"{name} {value} zł" for name, value in amounts.items() if value is not None)


def _cells(line: Row) -> list[str]:
    name = " ".join(filter(None, (line["component"], line["variant"], line["zone"] != "all" and line["zone"])))
    figures = [plain(line["quantity"]), line["unit"], plain(line["rate"]), line["rate_unit"], str(line["net"])]
    return [f"{line['month']:%Y-%m}", name, *figures]
