"""`taryfa export --statement`: a file for each customer's account."""

import zlib
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from taryfa.flows.outputs.files import file_stem
from taryfa.flows.outputs.invoices.words import words_in
from taryfa.flows.outputs.letters.account_loading import load_accounts
from taryfa.flows.outputs.letters.account_page import compose_account
from taryfa.flows.outputs.pages.markup import render_html
from taryfa.flows.outputs.pages.pdf import Typesetter
from taryfa.flows.settings import load_settings
from taryfa.flows.steps.taking_inputs import with_todays_inputs


def write_accounts(
    workspace: Path, customers: Sequence[str] | None, day: date, format: str, folder: Path
) -> Iterator[str]:
    """The names of the files. Payments count as they stand in their tables now, so nobody is reminded in vain."""
    settings, typesetter = load_settings(workspace), Typesetter("account.typ")
    taken: set[str] = set()
    with with_todays_inputs(workspace) as store:
        for account in load_accounts(store, customers, day, settings):
            page = compose_account(account, words_in(settings.documents.language))
            stem = file_stem(account.customer, mark := zlib.crc32(account.customer.encode()))
            stem += f"__{mark}" * (stem.lower() in taken)  # some file systems cannot tell k1 from K1
            taken.add(stem.lower())
            content = typesetter.pdf(page) if format == "pdf" else render_html("account.html", page=page)
            (folder / (name := f"statement_{stem}_{day}.{format}")).write_bytes(content)
            yield name
