"""Why no reader knows a table: what its header lacks of the nearest known one."""

from collections.abc import Sequence

from taryfa.flows.readers import layouts
from taryfa.flows.readers.batches import Context
from taryfa.flows.readers.cells import quote, squash
from taryfa.flows.readers.mapping import Mapping
from taryfa.flows.readers.sheets import SEPARATORS, Header, Sheet
from taryfa.tariff_tables.faults import InputError, suggest

FORMS = {
    "the plain form": ("point", "start", "import_kwh"),
    "a file of totals": ("point", "period_start", "period_end", "zone", "import_kwh"),
    "a file of indexes": ("point", "meter", "read_at", "register", "index"),
    "a series of prices": ("start", "pln_per_mwh"),
}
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


def explain_unknown(sheets: Sequence[Sheet], mappings: Sequence[Mapping], context: Context) -> InputError:
    headers = [header for sheet in sheets for header in sheet.headers() if header.titles]
    if not headers:
        return context.refusal("the file is empty")
    mapped = {f"the mapping {quote(each.name)}": tuple(layouts.mapped_columns(each).values()) for each in mappings}
    form, titles, header = max(
        ((form, titles, header) for header in headers for form, titles in (mapped | FORMS).items()),
        key=lambda each: (1 - len(_lacking(*each[1:])) / len(each[1]), len(each[2].titles)),
    )
    absent = _lacking(titles, header)
    if absent and len(absent) < len(titles):
        cause = f"the header lacks {', '.join(absent)}, which {form} needs{_hint(absent, titles, header)}"
    elif len(header.titles) == 1 and any(header.titles[0].count(each) > 1 for each in SEPARATORS):
        cause = "each row lies in a single cell; split the text into columns, or take the file as it was downloaded"
    else:
        found = quote((header.separator or ",").join(header.titles))
        cause = f"the header {found} is of no known format; use the columns point, start and import_kwh, or {MAP_IT}"
    return context.refusal(cause, header.line)


def _lacking(titles: Sequence[str], header: Header) -> list[str]:
    roles = {layouts.ROLES[key] for key in header.keys if key in layouts.ROLES}
    return [
        each for each in titles if not layouts.find_title(each, header) and layouts.ROLES.get(squash(each)) not in roles
    ]


def _hint(absent: Sequence[str], titles: Sequence[str], header: Header) -> str:
    for title, key in zip(header.titles, header.keys, strict=True):
        for keys, unsaid in (VAGUE[each] for each in absent if each in VAGUE):
            if key in keys:
                return f"; {quote(title)} {unsaid}, so rename it or {MAP_IT}"
        if title not in titles and (nearest := suggest(title, absent)):
            return f"; it has {quote(title)}{nearest}"
    return ""
