"""What the last night did, and what waits for a person."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

import polars as pl
from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import PlainTextResponse

from taryfa import Workspace
from taryfa.desk.guards import Admitted, Visit
from taryfa.desk.listings import Listing
from taryfa.desk.remedies import remedies_for
from taryfa.flows.arguments import today
from taryfa.flows.messages import Language
from taryfa.flows.messages.deliveries import say_why
from taryfa.flows.messages.disconnections import WHY as WHY_NOT_CUT_OFF
from taryfa.flows.messages.holds import reason_in
from taryfa.flows.messages.transfers import GROUNDS, WHY

MOST_CANDIDATES = 3
COUNTED = ("invoices", "corrections", "forecasts", "files_stored")
TO_GO: dict[str, Callable[[Workspace, str], pl.DataFrame]] = {
    "ksef": lambda workspace, _: workspace.ksef_unsent(),
    "letters": lambda workspace, _: workspace.letters_due(),
    "deliveries": lambda workspace, language: workspace.undelivered(language),
}
routes = APIRouter()


def last_night(visit: Visit) -> dict[str, Any]:
    """Its row of `runs` with its summary, or nothing if there has been none."""
    query = "SELECT finished_at, actor, summary FROM runs WHERE command = 'nightly' ORDER BY run_id DESC LIMIT 1"
    return next((row | json.loads(row["summary"]) for row in visit.workspace.sql(query).to_dicts()), {})


def refused_files(visit: Visit, night: Mapping[str, Any]) -> pl.DataFrame:
    """That night's, less those that have been stored since."""
    refused = pl.DataFrame(night.get("refused_files"), {"file": pl.String, "message": pl.String})
    query = "SELECT name FROM files JOIN runs USING (run_id) WHERE started_at > $night"
    stored = visit.workspace.sql(query, {"night": night["finished_at"]})["name"].to_list() if len(refused) else []
    return refused.filter(~pl.col("file").str.split("/").list.last().is_in(stored))


@routes.get("/")
def morning(visit: Admitted) -> Response:
    night = last_night(visit)
    counts = visit.workspace.sql(
        """SELECT (SELECT count(*) FROM proposals) AS proposals, (SELECT count(*) FROM held) AS holds,
            (SELECT count(*) FROM unmatched_payments) AS transfers"""
    ).row(0, named=True)
    figures = {name: night[name] for name in COUNTED} | {"gross": Decimal(night["gross"])} if night else {}
    findings = visit.listed("findings", pl.DataFrame(night.get("audit_findings")))
    counts["files"] = len(refused_files(visit, night))
    return visit.page("morning.html", night=night, figures=figures, counts=counts, findings=findings)


@routes.get("/count/{what}")
def count(visit: Admitted, what: str) -> Response:
    """These go through every document or account, so the morning's page does not wait for them."""
    if what not in TO_GO:
        raise HTTPException(404)
    return PlainTextResponse(visit.language.notation.number(len(_to_go(visit, what))))


def _to_go(visit: Visit, what: str) -> pl.DataFrame:
    """Each list is kept until a run, a setting or the day changes."""
    workspace, key = visit.workspace, (what, visit.language.code)
    state = (visit.last_run_id(), workspace.settings, today())
    if key not in visit.desk.kept or visit.desk.kept[key][0] != state:
        visit.desk.kept[key] = (state, TO_GO[what](workspace, visit.language.code))
    return visit.desk.kept[key][1]


@routes.get("/proposals")
def proposals(visit: Admitted) -> Response:
    return visit.page("proposals.html", groups=visit.workspace.review_groups(visit.language.code))


@routes.get("/holds")
def holds(visit: Admitted) -> Response:
    return visit.page("holds.html", held=list_holds(visit, "true"), remedies_for=remedies_for)


def list_holds(visit: Visit, condition: str, **parameters: object) -> Listing:
    listing = visit.listed(
        "held",
        f"""SELECT point, customer, period_start, period_end, reason AS problem, code AS _code, facts AS _facts
        FROM held WHERE {condition} ORDER BY code, point, period_start""",
        **parameters,
    )
    causes = listing.frame.select("_code", "_facts", "problem").rows()
    told = [reason_in(visit.language, code, facts) if facts else reason for code, facts, reason in causes]
    return replace(listing, frame=listing.frame.with_columns(problem=pl.Series(told, dtype=pl.String)))


@routes.get("/check")
def check(visit: Admitted) -> Response:
    """It goes through every contract, so it starts only when asked."""
    found = visit.workspace.check(language=visit.language.code).drop("code") if visit.typed("start") else None
    return visit.page("check.html", found=None if found is None else visit.listed("found", found))


@routes.get("/transfers")
def transfers(visit: Admitted) -> Response:
    waiting = visit.listed("waiting", "FROM unmatched_payments ORDER BY date, transfer")
    ids = [each for row in waiting.rows for each in row["candidate_ids"][:MOST_CANDIDATES]]
    query = "SELECT customer, name FROM customers WHERE list_contains($ids::VARCHAR[], customer)"
    names = dict(visit.workspace.sql(query, {"ids": ids}).rows())
    told = [
        row
        | {"why": visit.language.say(WHY[row["code"]], fact=row["fact"])}
        | {"candidates": list(_candidates(row, names, visit.language))}
        for row in waiting.rows
    ]
    assigned = visit.listed(
        "assigned",
        """SELECT booked_on AS date, amount, payer_name, title, customer, bill, posted, key AS _transfer
        FROM stored.postings WHERE matched_by = 'assignment' ORDER BY date DESC, key""",
    )
    return visit.page("transfers.html", waiting=waiting, told=told, assigned=assigned)


def _candidates(row: Mapping[str, Any], names: Mapping[str, str], language: Language) -> Iterator[tuple[str, str, str]]:
    for customer, grounds in zip(row["candidate_ids"][:MOST_CANDIDATES], row["candidate_grounds"], strict=False):
        yield customer, names.get(customer) or "", ", ".join(language.name(GROUNDS, each) for each in grounds.split())


@routes.get("/ksef")
def ksef(visit: Admitted) -> Response:
    return visit.page("ksef.html", unsent=visit.listed("unsent", _to_go(visit, "ksef")))


@routes.get("/letters")
def letters(visit: Admitted) -> Response:
    due = visit.listed("due", _to_go(visit, "letters"))
    query = "SELECT number, customer, stage, date, amount, pay_by FROM letters ORDER BY run_id DESC, number DESC"
    return visit.page("letters.html", due=due, raised=visit.listed("raised", query))


@routes.get("/disconnections")
def disconnections(visit: Admitted) -> Response:
    words = {code: visit.language.say(text) for code, text in WHY_NOT_CUT_OFF.items()}
    rows = visit.workspace.report("disconnections").with_columns(why=pl.col("code").replace(words)).drop("code")
    return visit.page("disconnections.html", debtors=visit.listed("debtors", rows))


@routes.get("/deliveries")
def deliveries(visit: Admitted) -> Response:
    pending = visit.listed("pending", _to_go(visit, "deliveries"))
    prints = visit.listed(
        "prints",
        """SELECT print_run, min("at") AS "at", count(*) AS count
        FROM deliveries WHERE print_run NOTNULL GROUP BY ALL ORDER BY print_run DESC""",
    )
    return visit.page("deliveries.html", pending=pending, prints=prints, attempts=list_attempts(visit, "attempts"))


def list_attempts(visit: Visit, name: str, **whose: str) -> Listing:
    """To deliver anything, or only what has this `customer` or `number`. A failure's cause is stored in English."""
    condition = " AND ".join(f"{column} = ${column}" for column in whose) or "true"
    query = f"""SELECT "at", number, customer, channel, address, state, why
        FROM deliveries WHERE {condition} ORDER BY attempt DESC"""
    listing = visit.listed(name, query, **whose)
    return replace(listing, frame=listing.frame.drop(*whose).with_columns(say_why(visit.language)))
