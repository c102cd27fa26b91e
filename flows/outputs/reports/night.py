"""The night's report: one page that says what was billed and what needs a person."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

import polars as pl

from taryfa.flows.messages.doubts import HEADINGS
from taryfa.flows.messages.notation import NOTATIONS
from taryfa.flows.outcome import Outcome
from taryfa.flows.outputs.invoices.bill import place_in
from taryfa.flows.outputs.invoices.chart import draw_usage
from taryfa.flows.outputs.invoices.words import words_in
from taryfa.flows.outputs.pages.layout import Row, Table
from taryfa.flows.outputs.pages.markup import render_html
from taryfa.flows.outputs.tax.ksef_duty import find_unsent, last_day_to_send
from taryfa.flows.settings import Settings, load_settings
from taryfa.flows.warehouse.events import uses_ksef
from taryfa.flows.warehouse.storage.store import Store
from taryfa.flows.warehouse.storage.tables import TABLES
from taryfa.flows.warehouse.versions import current_versions, read_catalog, scan_master
from taryfa.tariff_tables.checks import advice
from taryfa.tariff_tables.upkeep.uses import uses_of
from taryfa.tariff_tables.vocabulary import COMPONENTS
from taryfa.transforms.days import DAY
from taryfa.transforms.exact import MONEY, ratio, rounded
from taryfa.transforms.invoicing.work import standing_invoices

MOST_LISTED = 100
MOST_CAUSES = 10
RECENTLY = 31 * DAY  # a contract that ended since may have been billed tonight
ENGLISH = NOTATIONS["en"]
DAYS = pl.format("{} – {}", "period_start", "period_end").alias("period")


@dataclass(frozen=True)
class Section:
    title: str
    about: str
    table: Table
    rest: str = ""  # where to find the rows that are not listed


def write_report(workspace: Path, outcome: Outcome, day: date) -> Path:
    """Write reports/DAY-run-N.html. Of the ledger it reads a year's heads and two months' lines. Lists are capped."""
    store = Store.open(workspace)
    run_id = outcome.run_id or store.manifest.version
    month = _latest_month(store, day)
    for_a_person = (*_for_a_person(store, outcome, day), *_awaiting_ksef(store, load_settings(workspace), day))
    sections = (*_lists(outcome), *_unconfirmed(store, outcome), *_totals(store, month))
    page = render_html(
        "report.html",
        day=day,
        run_id=run_id,
        needs_attention=outcome.needs_attention,
        figures=_figures(outcome),
        for_a_person=[section for section in for_a_person if section.table.rows],
        chart=draw_usage(_kwh_by_month(store, month), words_in("en")) if month else None,
        sections=[section for section in sections if section.table.rows],
    )
    path = workspace / "reports" / f"{day}-run-{run_id}.html"
    path.parent.mkdir(exist_ok=True)
    aside = path.with_suffix(".part")
    aside.write_bytes(page)
    return aside.replace(path)


def _figures(outcome: Outcome) -> list[tuple[str, str, bool]]:
    """Each headline's label, its figure, and whether it calls for attention."""
    summary = outcome.summary()
    counts = {
        "invoices": "Invoices",
        "corrections": "Corrections",
        "forecasts": "Forecasts",
        "files_stored": "Files stored",
        "readings": "Rows stored",
    }
    alarms = {
        "proposals": "Proposals waiting",
        "held": "Periods held",
        "files_refused": "Files refused",
        "findings": "Audit findings",
        **({"unmatched_payments": "Payments unmatched"} if summary["unmatched_payments"] else {}),
    }
    amounts = {"net": "Net, zł", "vat": "VAT, zł", "gross": "Gross, zł"}
    return [
        *((label, ENGLISH.money(summary[name]), False) for name, label in amounts.items()),
        *((label, ENGLISH.number(summary[name]), False) for name, label in counts.items()),
        *((label, ENGLISH.number(summary[name]), summary[name] > 0) for name, label in alarms.items()),
    ]


def _for_a_person(store: Store, outcome: Outcome, day: date) -> Iterator[Section]:
    headings = {code: words["en"] for code, words in HEADINGS.items()}
    causes = outcome.proposals.group_by("code").agg(
        pl.first("why"), proposals=pl.len(), gross=pl.sum("gross").cast(MONEY)
    )
    yield _listing(
        "Proposals that wait",
        "None of these was issued. Undo the slip, or look at them with `taryfa review --html review.html` and release.",
        causes.sort(pl.col("code").cast(pl.Enum(list(headings)))).select(
            pl.col("code").replace_strict(headings).alias("cause"),
            pl.col("why").alias("for example"),
            "proposals",
            "gross",
        ),
    )
    yield _listing(
        "Refused files",
        "Nothing of these was stored. Mend each, and put it back in the inbox.",
        outcome.files.filter(status="refused").select("file", cause="message"),
    )
    if len(outcome.held) > MOST_LISTED:
        yield _listing("Why periods are held", "The commonest causes, with one example each.", _causes(store))
    yield _listing(
        "Held points",
        "These periods cannot be billed yet. The first night after the remedy bills them.",
        outcome.held.select("point", DAYS, pl.col("reason").alias("cause and remedy")),
        'taryfa sql "FROM held"',
    )
    yield _listing(
        "Unmatched payments",
        "These transfers move no account, so their payers may be shown a debt. Assign each by a row in "
        "master/assignments.csv.",
        outcome.unmatched_payments.drop("code").rename({"payer_name": "payer", "why": "cause"}),
        'taryfa sql "FROM unmatched_payments"',
    )
    yield _listing("Audit findings", "What the checks of the ledger found.", outcome.findings, "taryfa audit")
    yield _listing(
        "Rates to look at",
        "Of the tariffs in use. A period that needs a rate which has run out is held.",
        pl.DataFrame({"warning": _rate_warnings(store, day)}, {"warning": pl.String}),
        "taryfa tariffs check",
    )


def _awaiting_ksef(store: Store, settings: Settings, day: date) -> Iterator[Section]:
    """They are listed, and leave the night's verdict as it is, since sending is a step of its own."""
    if not uses_ksef(store):
        return
    waiting = find_unsent(store, settings)
    deadlines = {issued: last_day_to_send(issued) for issued in waiting["issue_date"].unique()}
    last_day = pl.col("issue_date").replace_strict(deadlines, return_dtype=pl.Date)
    deadline = pl.format("{}{}", last_day, pl.when(last_day < day).then(pl.lit(", overdue")).otherwise(pl.lit("")))
    yield _listing(
        "Not yet in KSeF",
        "These businesses have only a confirmation so far. Run `taryfa ksef send` and `taryfa ksef status`, or give "
        "your accounting system's numbers to `taryfa ksef record`. Documents from before [ksef] since are left out.",
        waiting.select("number", "customer", issued="issue_date", deadline=deadline, gross="gross"),
        'taryfa sql "FROM documents WHERE buyer_nip NOTNULL AND ksef_number ISNULL"',
    )


def _unconfirmed(store: Store, outcome: Outcome) -> Iterator[Section]:
    if outcome.run_id is None or outcome.bills.is_empty():
        return
    lines = store.scan_entries(store.written_since("bill_lines", outcome.run_id), TABLES["bill_lines"])
    rates = (
        lines.filter(~pl.col("is_confirmed"), pl.col("bill_id") >= outcome.bills.select(pl.min("bill_id")).item())
        .group_by(pl.col("tariff", "component").cast(pl.String))
        .agg(bills=pl.n_unique("bill_id"), net=pl.sum("net").cast(MONEY))
    )
    yield _listing(
        "Unconfirmed rates",
        "This run billed by rates that have not been checked against the tariff's own text or the law. Customers' "
        "documents do not say so. `taryfa explain` names each rate's file and line.",
        rates.collect(engine="streaming").sort("tariff", "component"),
        'taryfa sql "FROM bill_lines WHERE NOT is_confirmed"',
    )


def _rate_warnings(store: Store, day: date) -> list[str]:
    versions = current_versions(store)
    running = scan_master(store, versions, "contracts").filter(pl.col("valid_to").fill_null(day) >= day - RECENTLY)
    layers = read_catalog(store, versions).layers
    return list(map(str, advice.warnings_in_use(layers, uses_of(layers, running.collect()), day)))


def _lists(outcome: Outcome) -> Iterator[Section]:
    corrections = outcome.bills.filter(kind="correction").sort(pl.col("gross").abs(), descending=True)
    yield _listing(
        "Corrections",
        "Issued in this run, the largest first. Amounts are differences, in zł.",
        corrections.select("number", "point", DAYS, "reason", "net", pl.col("vat").alias("VAT"), "gross"),
        "taryfa sql \"FROM bills WHERE kind = 'correction'\"",
    )
    yield _listing(
        "Not billed",
        "Differences that were dismissed, that a hold stops, or that a tariff does not let be recovered, in zł.",
        outcome.unbilled.filter(pl.col("kind") != "review").select("point", DAYS, "reason", "gross"),
        'taryfa sql "FROM unbilled"',
    )
    yield _listing("Warnings", "These stop no bill.", outcome.warnings, 'taryfa sql "FROM warnings"')


def _causes(store: Store) -> pl.DataFrame:
    return (
        store.scan("held")
        .collect()
        .group_by(cause="code")
        .agg(example=pl.col("reason").first(), periods=pl.len())
        .sort("periods", "example", descending=[True, False])
        .drop("cause")
        .head(MOST_CAUSES)
    )


def _listing(title: str, about: str, rows: pl.DataFrame, command: str = "") -> Section:
    def text(cell: object) -> str:
        if isinstance(cell, Decimal | int):
            return ENGLISH.number(cell, 2 if isinstance(cell, Decimal) else 0)
        return "" if cell is None else str(cell)

    table = Table(
        [name[0].upper() + name[1:] for name in rows.columns],
        "".join("r" if kind.is_numeric() else "l" for kind in rows.dtypes),
        [Row([text(cell) for cell in row]) for row in rows.head(MOST_LISTED).iter_rows()],
    )
    unlisted = len(rows) - MOST_LISTED
    rest = f"And {unlisted:,} more{f': {command}' if command else '.'}" if unlisted > 0 else ""
    return Section(title, about, table, rest)


def _latest_month(store: Store, day: date) -> date | None:
    """The latest billed month that is over, since a running one holds only the contracts that ended in it."""
    billed = {entry.month_start for entry in store.entries("bill_lines")}
    return max((each for each in billed if each < day.replace(day=1)), default=min(billed, default=None))


def _kwh_by_month(store: Store, last: date) -> dict[date, dict[str, Decimal]]:
    """Each invoice's kWh once, as corrected, under the month in which it ends."""

    def kwh_of(month: date) -> Decimal:
        bills = store.scan("bills", months=(month, month)).filter(pl.col("kind") != "forecast")
        invoices = standing_invoices(bills.select("bill_id", "corrects", "covered_from", "kwh").collect())
        return Decimal(invoices.select(pl.sum("kwh")).item())

    months = pl.date_range(last.replace(year=last.year - 1), last, "1mo", closed="right", eager=True)
    return {month: {"all": kwh} for month in months if (kwh := kwh_of(month)) > 0}


def _totals(store: Store, month: date | None) -> Iterator[Section]:
    if month is None:
        return
    month_before = (month - DAY).replace(day=1)
    nets = pl.concat([_nets(store, month_before, "before"), _nets(store, month, "now")], how="diagonal")
    rows = []
    for (tariff,), of_tariff in nets.sort("tariff").group_by("tariff", maintain_order=True):
        by_component = dict(of_tariff.group_by("component"))
        rows.append(Row([str(tariff)], "section"))
        names = sorted(of_tariff["component"].unique(), key=lambda name: place_in(COMPONENTS, name))
        rows += [Row(_compared(name, by_component[name,])) for name in names]
        rows.append(Row(_compared(f"All of {tariff}", of_tariff), "total"))
    rows.append(Row(_compared("All tariffs", nets), "total"))
    yield Section(
        "Totals by tariff and component",
        f"Net, in zł, of all periods that end in the month, with their corrections. The invoices number "
        f"{_count_invoices(store, month_before):,} in {month_before:%Y-%m} and {_count_invoices(store, month):,} "
        f"in {month:%Y-%m}.",
        Table(["Component", f"{month_before:%Y-%m}", f"{month:%Y-%m}", "Change", "%"], "lrrrr", rows),
    )


def _nets(store: Store, month: date, column: str) -> pl.DataFrame:
    sums = store.scan("bill_lines", months=(month, month)).group_by("tariff", "component").agg(pl.col("net").sum())
    named = sums.select(pl.col("tariff", "component").cast(pl.String), pl.col("net").cast(MONEY).alias(column))
    return named.collect(engine="streaming")


def _count_invoices(store: Store, month: date) -> int:
    return int(store.scan("bills", months=(month, month)).filter(kind="invoice").select(pl.len()).collect().item())


def _compared(label: str, nets: pl.DataFrame) -> Sequence[str]:
    before, now = pl.col("before").sum(), pl.col("now").sum()
    was, amount, percent = nets.select(before, now, percent=rounded(ratio((now - before) * 100, before.abs()), 1)).row(
        0
    )
    change = ENGLISH.change(percent, 1) if was else ""
    return [label, ENGLISH.money(was), ENGLISH.money(amount), ENGLISH.change(amount - was), change]
