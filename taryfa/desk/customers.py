"""The pages of a customer, a point and a document."""

from typing import Any

import polars as pl
from fastapi import APIRouter, HTTPException, Response

from taryfa.desk.charts import draw
from taryfa.desk.guards import Admitted, Visit
from taryfa.desk.listings import link
from taryfa.desk.morning import list_attempts, list_holds
from taryfa.desk.pages import as_file
from taryfa.desk.remedies import remedies_for
from taryfa.tariff_tables.tables.master import MASTER

CONTRACT = (
    'valid_from, valid_to, "group", distribution_tariff, sale_tariff, contracted_power_kw, address, line AS _line'
)
OF_A_CUSTOMER = {
    "contracts": f"""SELECT point, {CONTRACT} FROM stored.contracts
        WHERE coalesce(customer, point) = $id ORDER BY point, valid_from""",
    "documents": """SELECT number, kind, issue_date, due_date, net, gross, amount_due
        FROM documents WHERE customer = $id ORDER BY document_id DESC""",
    "open_items": """SELECT reference AS bill, date, due_date, amount, unpaid
        FROM open_items WHERE customer = $id ORDER BY due_date, reference""",
    "entries": """SELECT date, kind, reference, amount
        FROM account_entries WHERE customer = $id ORDER BY date DESC, reference, kind""",
    "allocations": """SELECT date, kind, entry AS reference, number AS bill, rule, sum(amount) AS amount
        FROM allocations WHERE customer = $id GROUP BY ALL HAVING sum(amount) <> 0 ORDER BY date DESC, bill, entry""",
    "disputes": """SELECT bill, valid_from, valid_to, note, line AS _line
        FROM stored.disputes WHERE customer = $id ORDER BY valid_from DESC, bill""",
    "instalments": """SELECT bill, due_date, amount, line AS _line
        FROM stored.instalments WHERE customer = $id ORDER BY bill, due_date""",
    "letters": """SELECT number, stage, date, amount, pay_by
        FROM letters WHERE customer = $id ORDER BY date DESC, number""",
}
OF_A_POINT = {
    "contracts": f"""SELECT coalesce(customer, point) AS customer, {CONTRACT} FROM stored.contracts
        WHERE point = $id ORDER BY valid_from DESC""",
    "indexes": """SELECT read_at, meter, register, index, read_by
        FROM indexes WHERE point = $id ORDER BY read_at DESC, meter, register""",
    "bills": """SELECT number, kind, period_start, period_end, kwh, gross
        FROM bills WHERE point = $id ORDER BY bill_id DESC""",
}
POINTS_TABLES = [
    name for name, table in MASTER.items() if "point" in table.schema and name not in ("contracts", "older_invoices")
]
routes = APIRouter()


def _first(visit: Visit, query: str) -> dict[str, Any]:
    return next(visit.workspace.sql(query, {"id": visit.typed("id")}).iter_rows(named=True), {})


@routes.get("/customer")
def customer(visit: Admitted) -> Response:
    lists = {name: visit.listed(name, query, id=visit.typed("id")) for name, query in OF_A_CUSTOMER.items()}
    lists["deliveries"] = list_attempts(visit, "deliveries", customer=visit.typed("id"))
    details = _first(visit, "FROM stored.customers WHERE customer = $id")
    if not details and not any(listing.rows for listing in lists.values()):
        raise HTTPException(404)
    account = _first(visit, "SELECT balance, security FROM balances WHERE customer = $id")
    return visit.page("customer.html", id=visit.typed("id"), details=details, account=account, **lists)


@routes.get("/point")
def point(visit: Admitted) -> Response:
    wanted = visit.typed("id")
    lists = {name: visit.listed(name, query, id=wanted) for name, query in OF_A_POINT.items()}
    if not any(listing.rows for listing in lists.values()):
        raise HTTPException(404)
    rows = "SELECT * EXCLUDE (point, point_id, file, line), line AS _line FROM stored.{} WHERE point = $id"
    tables = {name: visit.listed(name, f"{rows.format(name)} ORDER BY line DESC", id=wanted) for name in POINTS_TABLES}
    held = list_holds(visit, "point = $id", id=wanted)
    periods = visit.workspace.sql(
        """SELECT period_end AS "when", 'all' AS zone, sum(kwh) AS kwh FROM bills WHERE point = $id
        GROUP BY period_end HAVING sum(kwh) > 0 ORDER BY period_end DESC LIMIT 24""",
        {"id": wanted},
    )
    charts = {"periods": draw(periods, "%m.%Y"), "days": draw(_days(visit), "%d.%m")}
    return visit.page("point.html", id=wanted, **lists, **charts, tables=tables, held=held, remedies_for=remedies_for)


def _days(visit: Visit) -> pl.DataFrame:
    """The last 31 that an interval meter has sent."""
    last = _first(
        visit, "SELECT max(last_start) AS last FROM stored.sums JOIN stored.points USING (point_id) WHERE point = $id"
    )
    return visit.workspace.sql(
        """SELECT local_date AS "when", zone, sum(import_kwh) AS kwh FROM intervals
        WHERE point = $id AND start >= date_trunc('day', $last::TIMESTAMPTZ) - INTERVAL 30 DAYS
        GROUP BY ALL HAVING sum(import_kwh) > 0""",
        {"id": visit.typed("id"), **last},
    )


@routes.get("/document")
def document(visit: Admitted) -> Response:
    number = visit.typed("id")
    if not (facts := _first(visit, "FROM documents WHERE number = $id")):
        if _first(visit, "FROM letters WHERE number = $id"):
            return visit.go_to(link("/pdf", id=number))
        raise HTTPException(404)
    query = """SELECT point, period_start, period_end, kwh, gross, bill_id AS _id
        FROM bills WHERE number = $id ORDER BY bill_id"""
    bills = visit.listed("bills", query, id=number)
    chosen = next((row for row in bills.rows if str(row["_id"]) == visit.typed("bill")), None)
    sections = []
    if chosen or len(bills.rows) == 1:  # a collective invoice is explained a point at a time
        sections = visit.workspace.explanation(chosen["_id"] if chosen else number, visit.language.code)
    deliveries = list_attempts(visit, "deliveries", number=number, customer=facts["customer"])
    return visit.page("document.html", facts=facts, bills=bills, sections=sections, deliveries=deliveries)


@routes.get("/pdf")
def pdf(visit: Admitted) -> Response:
    return as_file(visit.workspace.pdf(visit.typed("id")), f"{visit.typed('id')}.pdf", is_inline=True)
