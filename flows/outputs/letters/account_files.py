"""`taryfa export --statement`: a file for each customer's account."""

import logging
import zlib
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

import polars as pl

from taryfa.flows.messages import language
from taryfa.flows.outputs.files import file_stem
from taryfa.flows.outputs.letters.account_page import AccountPage, as_reminder, compose_statement
from taryfa.flows.outputs.letters.statements import make_statements
from taryfa.flows.outputs.pages.markup import render_html
from taryfa.flows.outputs.pages.pdf import Typesetter
from taryfa.flows.settings import Settings, load_settings
from taryfa.flows.steps.taking_inputs import with_todays_inputs
from taryfa.flows.warehouse import accounts
from taryfa.flows.warehouse.storage.store import Store
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.transforms.receivables.account import IS_IN_BALANCE
from taryfa.transforms.receivables.arrears import find_arrears

log = logging.getLogger("taryfa")


def write_accounts(
    workspace: Path, customers: Sequence[str] | None, day: date, format: str, folder: Path
) -> Iterator[str]:
    """The names of the files. Payments count as they stand in their tables now, so nobody is reminded in vain."""
    settings, typesetter = load_settings(workspace), Typesetter()
    taken: set[str] = set()
    with with_todays_inputs(workspace) as store:
        for customer, page in _compose(store, customers, day, settings):
            stem = file_stem(customer, mark := zlib.crc32(customer.encode()))
            stem += f"__{mark}" * (stem.lower() in taken)  # some file systems cannot tell k1 from K1
            taken.add(stem.lower())
            content = typesetter.pdf(page) if format == "pdf" else render_html("account.html", page=page)
            (folder / (name := f"statement_{stem}_{day}.{format}")).write_bytes(content)
            yield name
    if not taken:
        raise TaryfaError(f"Nobody had an overdue debt on {day}. For anyone's account, add --customer.")


def _compose(
    store: Store, named: Sequence[str] | None, day: date, settings: Settings
) -> Iterator[tuple[str, AccountPage]]:
    """For these customers, or for all who have an overdue debt. It is a reminder where that debt may be demanded."""
    accounts.refuse_without_payments(store)
    customers = accounts.find_late_payers(store, day) if named is None else accounts.known_customers(store, named)
    terms, stays = accounts.read_interest_terms(store), accounts.read_stays(store, day)
    words, awaiting = language(settings.documents.language), set(stays.awaiting)
    for batch in accounts.in_batches(customers):
        account = accounts.read_account(store, batch).as_of(day)
        arrears = find_arrears(account, terms, stays, day)
        accounts.warn_of_unrated(arrears.sums)
        moves = (
            account.entries.filter(IS_IN_BALANCE)
            .group_by("customer", "date", "kind", "reference")
            .agg(pl.sum("amount"))
        )
        for statement in make_statements(store, batch, arrears, moves, day, settings):
            page = compose_statement(statement, words)
            if statement.overdue and statement.due_now and statement.customer not in awaiting:
                yield statement.customer, as_reminder(page, statement, words)
            elif named is not None:
                yield statement.customer, page
