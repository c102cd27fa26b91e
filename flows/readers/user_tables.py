"""The one reader of the tables that people write: `master/` and their own tariffs, as CSV or XLSX."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path

import polars as pl

from taryfa.flows.readers.files.cells import (
    FLAGS,
    SPREADSHEET_ERROR,
    CellError,
    Merged,
    check_not_zeroed,
    clean,
    fold,
    quote,
    read_id,
    squash,
)
from taryfa.flows.readers.files.dates import is_month_first, read_date, read_month
from taryfa.flows.readers.files.numbers import EITHER, read_figures, unit_key, without_unit
from taryfa.flows.readers.files.sheets import Header, Sheet, placing
from taryfa.flows.readers.files.sources import refusal, unpack
from taryfa.flows.readers.files.workbooks import WorkbookSheet, open_sheets
from taryfa.tariff_tables.faults import Fault, InputError, suggest
from taryfa.tariff_tables.tables.columns import Column, Table

# Cells of these shapes are canonical already, so only the others reach Python.
CANONICAL = {
    "text": r"^[!$-<>-~¡-ſ]([ -~¡-ſ]*[!-~¡-ſ])?$",
    "id": r"^([0-9][0-9A-Za-z_/-]*|[A-Za-z]([0-9A-Za-z_/ .-]*[0-9A-Za-z])?)$",
    "flag": r"^(yes|no)$",
    "date": r"^[0-9]{4}-[0-9]{2}-[0-9]{2}$",
    "month": r"^[0-9]{4}-[0-9]{2}$",
    "integer": r"^(0|[1-9][0-9]*)$",
    "decimal": r"^(0|[1-9][0-9]*)(\.[0-9]{1,6})?$",
}
IN_GROUPS = r"^[0-9]{2}( [0-9]{4}){6}$"  # a bank account, as all write it
NUMERIC = ("integer", "decimal")
# Titles of row numbers and of remarks, which cannot bear on a bill.
HARMLESS = ("lp", "unnamed0", "notes", "remark", "remarks", "comments", "description", "opis", "uwaga", "notatki")
UNITS = {"kwh", "kw", "m3", "a", "days", "months", "hours", "pct"}
SPELLINGS = {"zł": {"zl", "pln"}, "%": {"pct"}}

# What people write for a choice; each counts only in a column that offers its meaning.
SYNONYMS = {
    "remote": ("zdalny", "zdalnie"),
    "on_site": ("fizyczny", "inkasent", "na miejscu"),
    "customer": ("odbiorca", "klient", "samoodczyt"),
    "estimated": ("szacowany", "szacunkowy", "szacunek"),
    "all": ("całodobowa", "cała doba", "całodobowo"),
    "day": ("dzień", "dzienna"),
    "night": ("noc", "nocna"),
    "peak": ("szczyt", "szczytowa"),
    "off_peak": ("pozaszczyt", "pozaszczytowa", "poza szczytem"),
    "morning_peak": ("szczyt przedpołudniowy", "przedpołudniowa"),
    "afternoon_peak": ("szczyt popołudniowy", "popołudniowa"),
    "rest": ("reszta", "reszta doby", "pozostałe godziny", "pozostałe godziny doby"),
    "winter": ("zimowy", "czas zimowy"),
    "local": ("lokalny", "czas lokalny", "urzędowy"),
    "consumer": ("odbiorca", "konsument"),
    "prosumer": ("prosument",),
    "storage": ("magazyn", "magazyn energii"),
    "siren": ("syrena",),
    "payment": ("wpłata",),
    "refund": ("zwrot",),
    "opening": ("bilans otwarcia", "saldo początkowe"),
    "write_off": ("umorzenie", "odpis"),
    "security": ("kaucja", "zabezpieczenie"),
    "security_return": ("zwrot kaucji", "zwrot zabezpieczenia"),
    "invoice": ("faktura",),
    "forecast": ("prognoza",),
    "post": ("poczta", "pocztą", "list"),
    "none": ("brak",),
    "zw": ("exempt", "zwolniony", "zwolniona", "zwolnione"),
    "yes": ("tak",),
    "no": ("nie",),
}


def read_table(path: Path, table: Table, name: str | None = None) -> pl.DataFrame:
    """Read a table into the shape of `table.empty()`, each cell as canonical text.

    A cell that is no value of its column's kind is passed on as it is, for the schema to report with all the others.
    """
    name = name or str(path)
    sheet, header = find_table(path, table, name)
    texts = read_cells(sheet, header, table).with_columns(file=pl.lit(name))
    return pl.concat([table.empty(), texts], how="diagonal")


def find_table(path: Path, table: Table, name: str | None = None) -> tuple[Sheet, Header]:
    """The one sheet that holds the table, and its header."""
    name = name or path.name
    sheets = [sheet for source in unpack(path, name) for sheet in open_sheets(source)]
    found = [(sheet, header) for sheet in sheets if (header := find_header(sheet, table))]
    whole = [each for each in found if not _missing(each[1], table)] or found[:1]
    if len(whole) > 1:
        raise refusal(name, f"{len(whole)} sheets look like the table {table.name}; keep one, or hide the others")
    if whole:
        return whole[0]
    required = ", ".join(column.name for column in table.columns if column.required)
    if any(True for sheet in sheets for _ in sheet.headers()):
        raise refusal(name, f"no row near the top names the columns of {table.name}; it needs {required}")
    raise refusal(name, f"the file is empty; it needs at least a header, with {required}")


def find_header(sheet: Sheet, table: Table) -> Header | None:
    """The first row that names every required column, or else the one that names the most."""
    best, most = None, 0
    for header in sheet.headers():
        known = sum(key in by_title(table) for key in header.keys)
        if known > most:
            best, most = header, known
            if known > 1 and not _missing(header, table):
                break
    return best


def names_columns(header: Header, table: Table) -> bool:
    return not _missing(header, table)


def read_cells(sheet: Sheet, header: Header, table: Table) -> pl.DataFrame:
    """`line` and those of the table's columns that the sheet has, as canonical text."""
    places = place_columns(sheet.name, header, table)
    if isinstance(sheet, WorkbookSheet) and table.name in ("totals", "payments"):
        _check_no_amount_is_merged(sheet, header, places)
    frames = list(sheet.frames(header))
    if not frames:
        return table.empty().select("line", *(column.name for column in places))
    cells = pl.concat(frames)
    for at, title in enumerate(header.titles):
        if not title and at and (filled := cells.filter(pl.col(str(at)).str.strip_chars() != "")).height:
            raise refusal(sheet.name, f"column {at + 1} has a value but no title", filled["line"][0])
    texts = pl.DataFrame([cells["line"], *(cells[str(at)].alias(column.name) for column, at in places.items())])
    if texts.height and _is_units_row(list(places), texts.row(0)[1:]):
        texts = texts.slice(1)
    with placing(sheet.name, texts, titles_of(header, table)):
        return _canonical(texts, list(places), header.separator)


def _check_no_amount_is_merged(sheet: Sheet, header: Header, places: dict[Column, int]) -> None:
    amounts = [at for column, at in places.items() if column.kind == "decimal" and column.name != "max_kw"]
    for (_, above), (line, cells) in pairwise(sheet.rows(header)):
        merged = [at for at in amounts if isinstance(cells[at], Merged) and re.search("[1-9]", cells[at])]
        if merged and any(cells[at] != above[at] for at in places.values()):
            cause = "is merged with the cell above, and would count twice; give each row its own amount"
            raise refusal(sheet.name, cause, line, header.titles[merged[0]])


def titles_of(header: Header, table: Table) -> dict[str, str]:
    """What the file calls each of the table's columns that it has."""
    columns = ((by_title(table).get(key), title) for key, title in zip(header.keys, header.titles, strict=True))
    return {column.name: title for column, title in columns if column and not title.startswith("_")}


@cache
def by_title(table: Table) -> dict[str, Column]:
    aliases = {squash(alias): column for column in table.columns for alias in column.aliases}
    return aliases | {squash(column.name): column for column in table.columns}


def _missing(header: Header, table: Table) -> list[Column]:
    named = {column.name for key in header.keys if (column := by_title(table).get(key))}
    return [column for column in table.columns if column.required and column.name not in named]


def place_columns(file: str, header: Header, table: Table) -> dict[Column, int]:
    places: dict[Column, int] = {}
    faults = []
    for at, (title, key) in enumerate(zip(header.titles, header.keys, strict=True)):
        column = by_title(table).get(key)
        if not title or title.startswith("_") or (column is None and key in HARMLESS):
            continue
        if column is None:
            known = [word for each in table.columns for word in (each.name, *each.aliases)]
            hint = suggest(title, known) or "; to keep a column of your own, start its title with _"
            faults.append(Fault(file, f"unknown column {quote(title)}{hint}", header.line))
        elif column in places:
            twin = quote(header.titles[places[column]])
            faults.append(Fault(file, f"{twin} and {quote(title)} are both the column {column.name}", header.line))
        else:
            places[column] = at
    faults += [Fault(file, f"the column {column.name} is missing", header.line) for column in _missing(header, table)]
    if faults:
        raise InputError(faults)
    return places


def _units(column: Column) -> set[str]:
    """The unit that a column states, or that its name gives it."""
    if column.unit:
        return SPELLINGS[column.unit]
    return set() if "_per_" in column.name else UNITS & {column.name.rpartition("_")[2]}


def _is_units_row(columns: Sequence[Column], cells: Sequence[str | None]) -> bool:
    filled = ((column, cell) for column, cell in zip(columns, cells, strict=True) if cell and cell.strip(" -"))
    return all(unit_key(cell) in _units(column) for column, cell in filled)


def _canonical(texts: pl.DataFrame, columns: Sequence[Column], separator: str | None) -> pl.DataFrame:
    ids = pl.col([column.name for column in columns if column.kind == "id"])
    texts = texts.with_columns(pl.when(ids.str.contains(IN_GROUPS)).then(ids.str.replace_all(" ", "")).otherwise(ids))
    odd = texts.select(map(_odd_cells, columns)).row(0, named=True)
    numeric = [column for column in columns if column.kind in NUMERIC]
    figures = [(text, without_unit(text, _units(each))) for each in numeric for text in odd[each.name]]
    proofs = [f"0{text[-4]}5" for each in numeric for text in odd[each.name] if _is_too_large_if_grouped(text, each)]
    numbers = read_figures([*((proof, proof) for proof in proofs), *figures], separator)
    month_first = is_month_first(text for each in columns if each.kind in ("date", "month") for text in odd[each.name])
    mended = []
    for column in columns:
        read = _cell_reader(column, numbers, month_first)
        changes = {text: new for text in odd[column.name] if (new := (clean(text) and read(text)) or None) != text}
        if changes:
            mended.append(pl.col(column.name).replace(changes))
    if mended:
        texts = texts.with_columns(mended).filter(pl.any_horizontal(pl.exclude("line").is_not_null()))
    if "point" in texts and texts["point"].str.ends_with("000").any():
        codes = texts["point"].filter(texts["point"].str.len_bytes() == 18)
        if codes.str.ends_with("000").all():
            check_not_zeroed(codes)
    return texts


def _is_too_large_if_grouped(text: str, column: Column) -> bool:
    """Then its mark is a decimal one: no gas holds 39,512 MJ in a cubic metre."""
    return column.most is not None and bool(EITHER.fullmatch(text)) and int(text[:-4] + text[-3:]) > column.most


def _odd_cells(column: Column) -> pl.Expr:
    """Its distinct texts that may need mending."""
    text = pl.col(column.name)
    is_canonical = text.is_in(column.choices) if column.kind == "choice" else text.str.contains(CANONICAL[column.kind])
    if column.kind == "decimal":
        is_canonical &= ~text.str.contains(f"^{EITHER.pattern}$")
        has_point = is_canonical & text.str.contains(".", literal=True)
        is_canonical &= ~(has_point & has_point.is_first_distinct())  # one is kept, to show what a point means here
    return text.filter(~is_canonical).unique(maintain_order=True).implode()


def read_cell(column: Column, text: str) -> str | None:
    """One that was typed, and stands in no file."""
    cell: list[str] = _canonical(pl.DataFrame({"line": 0, column.name: text}), [column], None)[column.name].to_list()
    return next(iter(cell), None)


def _cell_reader(column: Column, numbers: dict[str, str], month_first: bool) -> Callable[[str], str]:
    match column.kind:
        case "id":
            return read_id
        case "flag":
            return lambda text: text if "-" in text else FLAGS.get(fold(text), text)
        case "choice":
            return lambda text: read_choice(without_unit(text, _units(column)), column.choices)
        case "date":
            return lambda text: day.isoformat() if (day := read_date(text, month_first)) else text
        case "month":
            return lambda text: day.isoformat()[:7] if (day := read_month(text, month_first)) else text
        case "integer":
            return lambda text: re.sub(r"\.0+$", "", numbers.get(without_unit(text, _units(column)), text))
        case "decimal":
            return lambda text: _within_places(numbers.get(without_unit(text, _units(column)), text), column.places)
    return _read_text


def _read_text(text: str) -> str:
    if SPREADSHEET_ERROR.fullmatch(clean(text)):
        raise CellError(text, "is a spreadsheet's error")
    return clean(text)


def _within_places(number: str, places: int) -> str:
    """Drop the zeros that stand past a column's places. The rest stay, for a rate is shown as it was printed."""
    return re.sub(rf"^(-?\d+\.\d{{{max(places, 1)}}})0+$", r"\1", number)


def read_choice(text: str, choices: tuple[str, ...]) -> str:
    bare = clean(text)
    return bare if bare in choices else _choices_by_key(choices).get(_choice_key(bare), text)


def _choice_key(text: str) -> str:
    key = squash(re.sub(r"(?<=\d)[.,]0+$", "", text)).replace("pln", "zl")
    return key if key and not key.isdigit() else re.sub(r"[.,]0+$", "", text)


@cache
def _choices_by_key(choices: tuple[str, ...]) -> dict[str, str]:
    return {_choice_key(word): choice for choice in choices for word in (*SYNONYMS.get(choice, ()), choice)}
