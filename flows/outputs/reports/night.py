"""The night's report: one page that says what was billed and what needs a person."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import polars as pl

from taryfa.flows.messages import ENGLISH, Language, language, message, message_in
from taryfa.flows.messages.doubts import TITLES, explain_doubts
from taryfa.flows.messages.holds import WORDS, reason_in
from taryfa.flows.messages.transfers import WHY
from taryfa.flows.outcome import Outcome
from taryfa.flows.outputs.invoices.chart import draw_usage
from taryfa.flows.outputs.pages.markup import render_html
from taryfa.flows.outputs.reports.night_lists import MOST_LISTED, Listing, lay_out
from taryfa.flows.outputs.reports.night_totals import compare_months, kwh_by_month, latest_month
from taryfa.flows.outputs.tax.ksef_duty import find_late, find_unsent
from taryfa.flows.settings import Settings, load_settings
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.storage.tables import TABLES
from taryfa.flows.warehouse.versions import current_versions, read_catalog, scan_master
from taryfa.tariff_tables.checks import advice
from taryfa.tariff_tables.upkeep.uses import uses_of
from taryfa.transforms.days import DAY
from taryfa.transforms.exact import MONEY

MOST_CAUSES = 10
RECENTLY = 31 * DAY  # a contract that ended since may have been billed tonight
PERIOD = ("point", "period_start", "period_end")
AMOUNTS = {
    "net": message_in("night", "Net, zł"),
    "vat": message_in("night", "VAT, zł"),
    "gross": message_in("night", "Gross, zł"),
}
COUNTS = {
    "invoices": message_in("night", "Invoices"),
    "corrections": message_in("night", "Corrections"),
    "forecasts": message_in("night", "Forecasts"),
    "files_stored": message_in("night", "Files stored"),
    "readings": message_in("night", "Rows stored"),
}
ALARMS = {
    "proposals": message_in("night", "Proposals waiting"),
    "held": message_in("night", "Periods held"),
    "files_refused": message_in("night", "Files refused"),
    "findings": message_in("night", "Audit findings"),
    "unmatched_payments": message_in("night", "Payments unmatched"),
}


def write_report(workspace: Path, outcome: Outcome, day: date, *more: Listing) -> Path:
    """Write reports/DAY-run-N.html, in the language of the workspace's documents. `more` are further things to do."""
    store, settings = open_store(workspace), load_settings(workspace)
    words, month = language(settings.documents.language), latest_month(store, day)
    run_id, summary, written = outcome.run_id or store.manifest.version, outcome.summary(), words.notation
    to_do = (*_decisions(store, outcome, words), *_faults(store, outcome, day), *_for_ksef(store, settings, day, words))
    done = [lay_out(each, words) for each in (*_done(outcome), *_unconfirmed(store, outcome)) if len(each.rows)]
    page = render_html(
        "report.html",
        words=words,
        say_in=words.say_in,
        day=words.notation.day(day),
        run_id=run_id,
        needs_attention=outcome.needs_attention,
        figures=[
            *((words.say(label), written.money(summary[name]), False) for name, label in AMOUNTS.items()),
            *((words.say(label), written.number(summary[name]), False) for name, label in COUNTS.items()),
            *((words.say(label), written.number(summary[name]), summary[name]) for name, label in ALARMS.items()),
        ],
        for_a_person=[lay_out(each, words) for each in (*to_do, *more) if len(each.rows)],
        chart=draw_usage(kwh_by_month(store, month), words) if month else None,
        sections=[*done, compare_months(store, month, words)] if month else done,
    )
    path = workspace / "reports" / f"{day}-run-{run_id}.html"
    path.parent.mkdir(exist_ok=True)
    aside = path.with_suffix(".part")
    aside.write_bytes(page)
    return aside.replace(path)


def _decisions(store: Store, outcome: Outcome, words: Language) -> Iterator[Listing]:
    if len(outcome.proposals):
        causes = outcome.proposals.group_by("code").agg(
            pl.first("proposal_id"), count=pl.len(), gross=pl.sum("gross").cast(MONEY)
        )
        doubts = store.scan("proposal_doubts").join(causes.lazy(), on="proposal_id", how="semi").collect()
        told = explain_doubts(doubts, "proposal_id", words).select("proposal_id", example="why")
        cause = pl.col("code").replace_strict({code: words.say(title) for code, title in TITLES.items()})
        causes = causes.join(told, on="proposal_id", how="left").sort(pl.col("code").cast(pl.Enum(list(TITLES))))
        yield Listing(
            message_in("night", "Proposals that wait"),
            message("None of these was issued. Undo the slip, or release them in the desk or with `taryfa release`."),
            causes.select(cause.alias("cause"), "example", "count", "gross"),
        )
    if len(outcome.held):
        yield from _holds(store.scan("held").collect(), words)
    postings = store.scan("postings").drop_nulls("code").select("fact", transfer="key").unique("transfer").collect()
    waiting = outcome.unmatched_payments.join(postings, on="transfer", how="left", maintain_order="left")
    reasons = waiting.select("code", "fact", "why").rows()
    whys = [words.say(WHY[code], fact=fact) if code in WHY else why for code, fact, why in reasons]
    yield Listing(
        message_in("night", "Unmatched payments"),
        message("These transfers move no account until they are assigned, in the desk or with `taryfa assign`."),
        waiting.drop("code", "why", "fact").with_columns(cause=pl.Series(whys, dtype=pl.String)),
        'taryfa sql "FROM unmatched_payments"',
    )


def _holds(held: pl.DataFrame, words: Language) -> Iterator[Listing]:
    def with_remedy(rows: pl.DataFrame) -> pl.DataFrame:
        """Only the rows that are shown are put into words."""
        told = [
            reason_in(words, code, facts) if words is not ENGLISH and code in WORDS and facts else reason
            for code, facts, reason in rows.head(MOST_LISTED).select("code", "facts", "reason").rows()
        ]
        return rows.with_columns(remedy=pl.Series(told, dtype=pl.String).extend_constant(None, len(rows) - len(told)))

    if len(held) > MOST_LISTED:
        causes = held.group_by("code").agg(pl.first("facts", "reason"), count=pl.len())
        commonest = causes.sort("count", "code", descending=[True, False]).head(MOST_CAUSES)
        yield Listing(
            message_in("night", "Why periods are held"),
            message("The commonest causes, with one example each."),
            with_remedy(commonest).select("remedy", "count"),
        )
    yield Listing(
        message_in("night", "Held points"),
        message("These periods cannot be billed yet. The first night after the remedy bills them."),
        with_remedy(held).select(*PERIOD, "remedy"),
        'taryfa sql "FROM held"',
    )


def _faults(store: Store, outcome: Outcome, day: date) -> Iterator[Listing]:
    yield Listing(
        message_in("night", "Left undone"),
        message("The bills stand, but the night could not finish these steps."),
        pl.DataFrame({"message": outcome.undone}, {"message": pl.String}),
    )
    yield Listing(
        message_in("night", "Refused files"),
        message("Nothing of these was stored. Mend each, and put it back in the inbox."),
        outcome.files.filter(status="refused").select("file", cause="message"),
    )
    yield Listing(
        ALARMS["findings"],
        message("What the checks of the ledger found."),
        outcome.findings.rename({"finding": "message"}),
        "taryfa audit",
    )
    versions = current_versions(store)
    running = scan_master(store, versions, "contracts").filter(pl.col("valid_to").fill_null(day) >= day - RECENTLY)
    layers = read_catalog(store, versions).layers
    warnings = advice.warnings_in_use(layers, uses_of(layers, running), day)
    yield Listing(
        message_in("night", "Rates to look at"),
        message("Of the tariffs in use. A period that needs a rate which has run out is held."),
        pl.DataFrame({"message": list(map(str, warnings))}, {"message": pl.String}),
        "taryfa tariffs check",
    )


def _for_ksef(store: Store, settings: Settings, day: date, words: Language) -> Iterator[Listing]:
    """These leave the night's verdict as it is, since sending is a step of its own."""
    unsent = find_unsent(store, settings)
    late = words.say_in("night", "overdue")
    told = {last: words.notation.day(last) + f", {late}" * (last < day) for last in unsent["due_by"].unique()}
    deadline = pl.col("due_by").replace_strict(told, return_dtype=pl.String)
    yield Listing(
        message_in("night", "Not yet in KSeF"),
        message(
            "Businesses' documents must go through KSeF. Run `taryfa ksef send` and `taryfa ksef status`, or "
            "give your accounting system's numbers to `taryfa ksef record`."
        ),
        unsent.select("number", "customer", date="issue_date", deadline=deadline, gross="gross"),
        'taryfa sql "FROM documents WHERE buyer_nip NOTNULL AND ksef_number ISNULL"',
    )
    recent = find_late(store, settings).filter(pl.col("accepted_on") >= day - RECENTLY)
    yield Listing(
        message_in("night", "Late in KSeF"),
        message("KSeF took these after the next working day, which is the deadline in the mode offline24."),
        recent.select("number", deadline="due_by", date="accepted_on"),
    )


def _done(outcome: Outcome) -> Iterator[Listing]:
    corrections = outcome.bills.filter(kind="correction").sort(pl.col("gross").abs(), descending=True)
    yield Listing(
        COUNTS["corrections"],
        message("Issued in this run, the largest first. Amounts are differences, in zł."),
        corrections.select("number", *PERIOD, pl.col("reason").alias("cause"), *AMOUNTS),
        "taryfa sql \"FROM bills WHERE kind = 'correction'\"",
    )
    yield Listing(
        message_in("night", "Not billed"),
        message("Differences that were dismissed, that a hold stops, or that a tariff does not let be recovered."),
        outcome.unbilled.filter(pl.col("kind") != "review").select(*PERIOD, cause="reason", gross="gross"),
        'taryfa sql "FROM unbilled"',
    )
    yield Listing(
        message_in("night", "Warnings"),
        message("These stop no bill."),
        outcome.warnings.select("point", "message"),
        'taryfa sql "FROM warnings"',
    )


def _unconfirmed(store: Store, outcome: Outcome) -> Iterator[Listing]:
    if outcome.run_id is None or outcome.bills.is_empty():
        return
    lines = store.scan_entries(store.written_since("bill_lines", outcome.run_id), TABLES["bill_lines"])
    rates = (
        lines.filter(~pl.col("is_confirmed"), pl.col("bill_id") >= outcome.bills.select(pl.min("bill_id")).item())
        .group_by(pl.col("tariff", "component").cast(pl.String))
        .agg(count=pl.n_unique("bill_id"), net=pl.sum("net").cast(MONEY))
    )
    yield Listing(
        message_in("night", "Unconfirmed rates"),
        message(
            "This run billed by rates that have not been checked against the tariff's own text or the law. Customers' "
            "documents do not say so. `taryfa explain` names each rate's file and line."
        ),
        rates.collect(engine="streaming").sort("tariff", "component"),
        'taryfa sql "FROM bill_lines WHERE NOT is_confirmed"',
    )
