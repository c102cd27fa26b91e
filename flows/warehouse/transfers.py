"""The bank's transfers in the warehouse, and the books that they are matched against."""

import polars as pl

from taryfa.flows.settings import Seller, Settings
from taryfa.flows.warehouse.accounts import scan_refunds_due, scan_remainders, scan_table
from taryfa.flows.warehouse.readings.stored import is_counted
from taryfa.flows.warehouse.storage.store import Store
from taryfa.tariff_tables.tables.identifiers import as_iban
from taryfa.transforms.exact import MONEY
from taryfa.transforms.invoicing.events import NUMBERED, PRODUCTION, is_in_environment
from taryfa.transforms.receivables.account import SECURITIES
from taryfa.transforms.receivables.copies import MOST_APART
from taryfa.transforms.receivables.evidence import BY_ID, BY_KSEF, BY_NUMBER, Books
from taryfa.transforms.receivables.transfers import StoredTransfers

PART = ("transfer", "customer", "bill", "amount")


def _scan_live(store: Store) -> pl.LazyFrame:
    """The rows of the statements that count."""
    return store.scan("transfers").filter(is_counted(store))


def live_copies(store: Store, days: pl.Series) -> StoredTransfers:
    """These days' rows of the statements that count, in the order in which those came."""
    rows = _scan_live(store).filter(pl.col("booked_on").is_in(days.implode()))
    return rows.sort("file_id", maintain_order=True).collect()


def copies_near(store: Store, transfers: StoredTransfers) -> pl.DataFrame | None:
    """The live copies with these transfers' amounts and near days, with `format`. None where all are of one format."""
    statements = _scan_live(store).select("file_id").unique().join(store.scan("files"), on="file_id")
    formats = statements.select("file_id", "format").collect()
    if formats["format"].str.split(", ").explode().n_unique() < 2:
        return None
    day = pl.col("booked_on").unique()
    days = transfers.select(pl.date_ranges(day - MOST_APART, day + MOST_APART).explode()).to_series()
    copies = live_copies(store, days).filter(pl.col("amount").is_in(transfers["amount"].implode()))
    return copies.join(formats, on="file_id", maintain_order="left")


def read_assignments(store: Store) -> pl.DataFrame:
    """Each PART, with its `kind` and, if it is typed in assignments.csv, its `line`. That file goes before `assign`."""
    typed = scan_table(store, "assignments").select(*PART, "line")
    undone_in = pl.col("run_id").filter("is_undo").max().over("transfer").fill_null(0)
    said = store.scan("assigned").filter(pl.col("run_id") > undone_in).sort("run_id").select(*PART, "kind")
    said = said.join(typed, on="transfer", how="anti", maintain_order="left")
    return pl.concat([typed, said], how="diagonal_relaxed").cast({"amount": MONEY}).collect()


def read_own_accounts(store: Store, settings: Settings) -> pl.Series:
    """Those of the settings, and those whose statements are stored."""
    stated = [as_iban(each) for each in (settings.seller.bank_account, *settings.accounts.own_bank_accounts) if each]
    seen = _scan_live(store).select("account").unique().drop_nulls().collect().to_series()
    return pl.concat([pl.Series("account", stated, pl.String), seen]).unique()


def read_books(store: Store, assignments: pl.DataFrame, stated: pl.LazyFrame, seller: Seller) -> Books:
    """`stated` are the postings that no earlier payer's account has decided."""
    customers, contracts, payments = (scan_table(store, name) for name in ("customers", "contracts", "payments"))
    contracts = contracts.with_columns(customer=pl.coalesce("customer", "point"))
    digits = pl.col("bank_account").str.to_uppercase().str.replace_all(r"[\s-]", "")
    accounts = customers.select("customer", account=digits.str.replace(r"^(\d{26})$", "PL$1")).drop_nulls()
    return Books(
        assignments,
        accounts.filter(pl.col("account") != as_iban(seller.bank_account or "")).collect(),
        pl.concat([_numbers(store, payments), _ids(customers, contracts, seller.nip)], how="diagonal_relaxed"),
        stated,
        payments,
        pl.concat(
            [customers.select("customer", "name", "address"), contracts.select("customer", "address")], how="diagonal"
        ),
        _open_amounts(store),
    )


def _open_amounts(store: Store) -> pl.LazyFrame:
    """Each debt. With no reference: each whole balance and, below zero, each ordered refund and security."""
    left = scan_remainders(store).select("customer", "reference", amount="left")
    securities = store.scan("entries").filter(pl.col("kind").is_in(SECURITIES))
    ordered = scan_refunds_due(store).select("customer", amount=-pl.col("amount"))
    wholes = (rows.group_by("customer").agg(pl.sum("amount")) for rows in (left, securities, ordered))
    return pl.concat([left.filter(pl.col("amount") > 0), *wholes], how="diagonal_relaxed").cast({"amount": MONEY})


def _numbers(store: Store, payments: pl.LazyFrame) -> pl.LazyFrame:
    """Of documents, opening balances and letters. The older system's invoices are no debts here.

    A bill has a further row from each day on which a correction lowered it, or a letter asked for a part of it.
    """
    documents = store.scan("documents").select(
        "document_id",
        "number",
        "customer",
        "corrects",
        since="issue_date",
        bill=pl.when(~pl.col("is_older").fill_null(False)).then("number"),
        owed=(pl.col("gross") - pl.col("forecasts") - pl.col("deposit") + pl.col("interest")).cast(MONEY),
    )
    openings = payments.filter(kind="opening").select("customer", number="id", bill="id", owed="amount")
    lowered = documents.filter(pl.col("owed") < 0).sort("document_id")
    lowered = lowered.select("since", document_id="corrects", less=pl.col("owed").cum_sum().over("corrects"))
    lowered = documents.drop("since").join(lowered, on="document_id", maintain_order="right")
    letters = store.scan("letters").select("number", "customer", since="date")
    by_bill = store.scan("letter_items").group_by("number", "customer", bill="reference")
    items = by_bill.agg(pl.min("due_date"), owed=pl.sum("unpaid")).join(letters, on=["number", "customer"])
    bills = pl.concat([documents, openings], how="diagonal_relaxed").drop("corrects")
    items = items.join(bills.select("document_id", "customer", "bill"), on=["customer", "bill"])
    items = items.sort("number", "due_date", "bill").drop("due_date")
    later = (lowered.with_columns(owed=pl.col("owed") + pl.col("less")), items.with_columns(number="bill"))
    later_rows = pl.concat(later, how="diagonal_relaxed").sort("since", maintain_order=True).drop("corrects", "less")
    bills = pl.concat([bills, later_rows], how="diagonal_relaxed")
    in_ksef = store.scan("events").filter(is_in_environment(PRODUCTION), pl.col("kind").is_in(NUMBERED))
    in_ksef = in_ksef.select("document_id", "ksef_number").drop_nulls().unique()
    by_ksef = bills.join(in_ksef, on="document_id", maintain_order="left")
    numbers = [rows.with_columns(way=pl.lit(BY_NUMBER)) for rows in (bills, letters, items)]
    numbers.append(by_ksef.with_columns(number="ksef_number", way=pl.lit(BY_KSEF)))
    return pl.concat(numbers, how="diagonal_relaxed").drop("document_id", "ksef_number")


def _ids(customers: pl.LazyFrame, contracts: pl.LazyFrame, own_nip: str | None) -> pl.LazyFrame:
    """What else an invoice prints of its buyer. The seller's own NIP stands in many titles, and tells nothing."""
    nip = pl.col("nip").str.replace_all(r"\D", "")
    ids = [
        customers.select("customer", number="customer"),
        customers.select("customer", number=nip).filter(
            pl.col("number") != "".join(filter(str.isdigit, own_nip or ""))
        ),
        contracts.select("customer", number="customer"),
        *(contracts.select("customer", number=name, since="valid_from") for name in ("point", "contract_number")),
    ]
    return pl.concat(ids, how="diagonal").drop_nulls("number").with_columns(way=pl.lit(BY_ID))
