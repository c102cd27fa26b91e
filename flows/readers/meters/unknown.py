"""Why no reader knows a table: what its header lacks of the nearest known one."""

import re
from collections.abc import Sequence

from taryfa.flows.readers.files.cells import quote, squash
from taryfa.flows.readers.files.sheets import SEPARATORS, Header, Sheet
from taryfa.flows.readers.meters import layouts
from taryfa.flows.readers.meters.batches import Context
from taryfa.flows.readers.meters.mapping import Mapping
from taryfa.tariff_tables.faults import InputError, suggest
from taryfa.transforms.schemas.meter_data import SERIES

FORMS = {
    "the plain form": ("point", "start", "import_kwh"),
    "a file of totals": ("point", "period_start", "period_end", "zone", "import_kwh"),
    "a file of indexes": ("point", "meter", "read_at", "register", "index"),
}
PRICE_FORM = ("start", "pln_per_mwh")
# Titles that may well mean one of ours, and what they leave unsaid.
VAGUE = {
    "start": (
        ("data", "czas", "dataigodzina", "dataiczas", "godzina", "date", "time", "datetime", "timestamp"),
        "does not say whether it is an interval's start or its end",
    ),
    "import_kwh": (
        ("pobor", "zuzycie", "energia", "wartosc", "kwh", "import", "consumption", "energy", "value"),
        "does not give both a direction and a unit",
    ),
}
MAP_IT = "describe the file with a [[mapping]] in taryfa.toml"
PRICES = re.compile(r"\b(prices?|cen[ay]|kurs|fixing|rce|pln|zl)\b")
BANKING = re.compile(r"\b(kwota|amount|saldo|tytul(em)?|nadawca|kontrahent|rachunek|rachunku|iban|ksiegowania)\b")
STATEMENT = "is a bank statement, not readings or prices; `taryfa ingest` takes it as a file of its own"


def explain_unknown(sheets: Sequence[Sheet], mappings: Sequence[Mapping], context: Context) -> InputError:
    headers = [header for sheet in sheets for header in sheet.headers() if header.titles]
    if not headers:
        return context.refusal("the file is empty")
    mapped = {f"the mapping {quote(each.name)}": tuple(each.titles) for each in mappings}
    form, titles, header = max(
        ((form, titles, header) for header in headers for form, titles in (mapped | FORMS).items()),
        key=lambda each: (1 - len(_lacking(*each[1:])) / len(each[1]), len(each[2].titles)),
    )
    absent = _lacking(titles, header)
    is_near_mapping = form in mapped and len(absent) < len(titles)
    if not is_near_mapping and (other := _of_another_kind(headers)):
        return context.refusal(*other)
    if absent and len(absent) < len(titles):
        absent = [title for title in absent if title != "point" or form in mapped] or absent  # --point may give it
        cause = f"the header lacks {', '.join(absent)}, which {form} needs{_hint(absent, titles, header)}"
    elif len(header.titles) == 1 and any(header.titles[0].count(each) > 1 for each in SEPARATORS):
        cause = "each row lies in a single cell; split the text into columns, or take the file as it was downloaded"
    else:
        found = quote((header.separator or ",").join(header.titles))
        cause = f"the header {found} is of no known format; use the columns point, start and import_kwh, or {MAP_IT}"
    return context.refusal(cause, header.line)


def _of_another_kind(headers: Sequence[Header]) -> tuple[str, int] | None:
    """The advice for a table of prices or of transfers, which no column of energy would mend, and its line."""
    header = max(headers, key=lambda each: len(each.titles))
    if sum(bool(BANKING.search(words)) for words in header.words) > 1:
        cause = "looks like a bank statement, not readings or prices; a [[bank_mapping]] in taryfa.toml describes one"
        return cause, header.line
    has_energy = any(layouts.ROLES.get(key) in SERIES for key in header.keys)
    if any(PRICES.search(words) for words in header.words) and not has_energy:
        lacking = _lacking(PRICE_FORM, header)
        cause = (
            f"looks like prices, but the header lacks {' and '.join(lacking)}; name the columns start and "
            f"pln_per_mwh if they hold just that, or {MAP_IT}, with a time_column and a price_column"
        )
        return cause, header.line
    return None


def _lacking(titles: Sequence[str], header: Header) -> list[str]:
    roles = {layouts.ROLES[key] for key in header.keys if key in layouts.ROLES}
    return [each for each in titles if not header.find(each) and layouts.ROLES.get(squash(each)) not in roles]


def _hint(absent: Sequence[str], titles: Sequence[str], header: Header) -> str:
    for title, key in zip(header.titles, header.keys, strict=True):
        for keys, unsaid in (VAGUE[each] for each in absent if each in VAGUE):
            if key in keys:
                return f"; {quote(title)} {unsaid}, so rename it or {MAP_IT}"
        if title not in titles and (nearest := suggest(title, absent)):
            return f"; it has {quote(title)}{nearest}"
    return ""
