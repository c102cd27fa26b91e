"""What the calculator and a billed workspace each say, in one form that can be compared."""

from collections.abc import Iterable, Iterator

import taryfa
from tests.reference.bills import Bill, Line

Fact = tuple[object, ...]  # a point, then `bill`, `line`, `credit` or `held`, then the particulars


def of_reference(bills: Iterable[Bill]) -> Iterator[Fact]:
    for bill in bills:
        if bill.held:
            yield bill.point, "held", bill.period_start, bill.period_end
        else:
            yield bill.point, "bill", bill.period_start, bill.period_end, bill.net, bill.vat, bill.net + bill.vat
            yield from ((bill.point, "line", bill.period_end, *line) for line in bill.lines)
            yield from ((bill.point, "credit", bill.period_end, *move) for move in bill.credits.items())


def of_workspace(
    workspace: "taryfa.Workspace", kinds: Iterable[str] = ("held", "bill", "line", "credit")
) -> Iterator[Fact]:
    line = ", ".join(f"l.{column}" for column in Line._fields)
    queries = {
        "held": "select point, 'held', period_start, period_end from held",
        "bill": "select point, 'bill', period_start, period_end, net, vat, gross from bills",
        "line": f"select b.point, 'line', b.period_end, {line} from bill_lines l join bills b using (bill_id)",
        "credit": "select point, 'credit', period_end, kind, sum(coalesce(kwh, amount)) from credits group by all",
    }
    for kind in kinds:
        yield from workspace.sql(queries[kind]).iter_rows()
