"""`taryfa export --statement`: a file for each customer's account."""

import logging
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from taryfa.flows.messages import language
from taryfa.flows.outputs.files import file_stem
from taryfa.flows.outputs.letters.account_page import AccountPage, compose_accounts
from taryfa.flows.outputs.letters.stored import TITLES
from taryfa.flows.settings import load_settings
from taryfa.flows.steps.taking_inputs import with_todays_inputs
from taryfa.flows.warehouse import accounts
from taryfa.tariff_tables.faults import TaryfaError

log = logging.getLogger("taryfa")


def statement_pages(workspace: Path, customers: Sequence[str] | None, day: date) -> Iterator[tuple[str, AccountPage]]:
    """Each with its file's stem. Payments count as they stand in their tables now, so nobody is reminded in vain."""
    taken = set[str]()
    for customer, page in _compose(workspace, customers, day):
        stem = file_stem(customer, mark := zlib.crc32(customer.encode()))
        stem += f"__{mark}" * (stem.lower() in taken)  # some file systems cannot tell k1 from K1
        taken.add(stem.lower())
        yield f"statement_{stem}_{day}", page
    if not taken:
        raise TaryfaError(f"Nobody had an overdue debt on {day}. For anyone's account, add --customer.")


def _compose(workspace: Path, named: Sequence[str] | None, day: date) -> Iterator[tuple[str, AccountPage]]:
    """For these customers, or for all who have an overdue debt. It is a reminder where that debt may be demanded."""
    settings = load_settings(workspace)
    words = language(settings.documents.language)
    with with_todays_inputs(workspace) as store:
        accounts.refuse_without_payments(store)
        customers = accounts.find_late_payers(store, day) if named is None else accounts.known_customers(store, named)
        for batch in accounts.in_batches(customers):
            arrears = accounts.read_arrears(store, batch, day)
            accounts.tell_of_unrated(arrears.sums, log.warning)
            for account, page in compose_accounts(store, batch, arrears, settings, with_entries=True):
                if account["may_be_asked"]:
                    plea = words.say(
                        "A payment is overdue. Please pay {amount} without delay. If you have paid it already, please "
                        "disregard this reminder.",
                        amount=words.notation.pln(account["due_now"]),
                    )
                    page = replace(page, title=words.name(TITLES, "reminder"), warning=plea)
                if page.warning or named is not None:
                    yield account["customer"], page
