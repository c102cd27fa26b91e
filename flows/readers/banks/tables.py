"""The transfers of a bank's CSV or workbook, by its mapping."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise, zip_longest

from stdnum import iban

from taryfa.flows.readers.banks import texts
from taryfa.flows.readers.banks.amounts import DIRECTIONS, USUAL, read_amounts, read_currency, read_direction
from taryfa.flows.readers.banks.descriptions import Description, read_labelled
from taryfa.flows.readers.banks.grids import Grid, text_rows
from taryfa.flows.readers.banks.transfers import Money, Page, Transfer
from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.cells import clean, fold, read_id, rounded_id
from taryfa.flows.readers.files.dates import read_date
from taryfa.flows.readers.files.sheets import Row, cut_number
from taryfa.flows.readers.files.sources import Source
from taryfa.flows.readers.files.text import whole_text
from taryfa.flows.readers.meters.batches import Context
from taryfa.flows.readers.meters.columns import Cells
from taryfa.flows.readers.meters.stamps import day_of
from taryfa.transforms.receivables.transfers import ZLOTY

AMOUNTS = ("amount", "credit", "debit")
PARTIES = ("payer_account", "virtual_account")
ELIXIR_LINE = 35
SUMMARY = re.compile(r"(saldo|suma|razem|ogolem|lacznie|podsumowanie|obroty|(grand |sub)?total|sum|(clos|open)ing)\b")
CURRENCY_TITLES = ("waluta", "currency", "ccy", "walutaoperacji", "walutatransakcji", "walutakwoty")
A_DATE = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{2,4}|\b20\d{6}\b")
NOT_BOOKED = re.compile(r"blokada|w rozliczeniu|oczekujac\w+|pending|odrzucon\w+|rejected")
STATUS_TITLES = ("status", "statusoperacji", "statustransakcji", "stan", "state")
CLOCK = re.compile(r"(?<=\d\d:\d\d):\d\d(\.\d+)?")


class _Table:
    """The rows that are transfers, column by column."""

    def __init__(self, grid: Grid, rows: Sequence[Row], context: Context) -> None:
        self.grid, self.rows, self.context = grid, rows, context
        lines, titles = [line for line, _ in rows], grid.header.titles
        self.all = [Cells([cells[at] for _, cells in rows], lines, title, context) for at, title in enumerate(titles)]
        self.none = Cells([""] * len(rows), lines, "", context)

    def role(self, role: str) -> Cells:
        return self.all[self.grid.places[role][0]] if role in self.grid.places else self.none

    def money(self, role: str) -> list[Money | None]:
        return self.role(role).read_all(lambda cells: read_amounts(cells, self.grid.mapping))


def read_page(source: Source, grid: Grid, context: Context) -> Page:
    mapping, all_rows = grid.mapping, list(_all_rows(source, grid, context))
    table = _Table(grid, list(_transfer_rows(all_rows, grid, context)), context)
    amounts = _amounts(table)
    above = [cells for line, cells in all_rows if line < grid.header.line]
    opening = grid.balances[1] if grid.balances else []
    currencies = _currencies(table, amounts, [*above, [cell.upper() for cell in opening[4:]]])
    ours, virtual, theirs, sources, targets = (
        table.role(f"{each}account").read(_account) for each in ("", "virtual_", "payer_", "from_", "to_")
    )
    stated = texts.account(mapping.account) or next(
        (each for each in map(texts.account, opening) if iban.is_valid(each or "", False)), None
    )
    days, names, references = _days(table), table.role("payer").texts, table.role("reference").read(_reference)
    transfers = []
    for at, (line, cells) in enumerate(table.rows):
        own, other = (targets[at], sources[at]) if amounts[at].amount > 0 else (sources[at], targets[at])
        said = _description(cells, grid)
        transfers.append(
            Transfer(
                line,
                ours[at] or own or stated,
                days[at],
                amounts[at].amount,
                currencies[at],
                virtual_account=virtual[at] or said.virtual_account,
                payer_name=texts.words(names[at].replace("|", " ")) or said.payer_name,
                payer_account=theirs[at] or other or said.payer_account,
                title=said.title,
                reference=references[at],
            )
        )
    _check_balances(transfers, table.money("balance"), context)
    return Page(mapping.name, grid.header.line, transfers=transfers)


def _all_rows(source: Source, grid: Grid, context: Context) -> Iterator[Row]:
    if grid.sheet:
        yield from grid.sheet.below(0)
        return
    text, separator = whole_text(source, limits.STATEMENT_BYTES), grid.header.separator or ","
    last = len(grid.header.titles) - 1
    if any(last in grid.places.get(role, ()) for role in AMOUNTS) and (number := cut_number(text[-4096:], separator)):
        cause = f"the file stops at {number} with no end of line, and may be cut short; if it is whole, end that line"
        raise context.refusal(cause, text.count("\n") + 1)
    for line, cells in text_rows(text, separator, context.name):
        swallowed = (part for cell in cells for part in cell.split("\n")[1:])
        if line > grid.header.line and any(part.count(separator) >= max(last - 1, 1) for part in swallowed):
            raise context.refusal('a quotation mark (") opens a cell, which takes in the rows below it', line)
        yield line, cells


def _transfer_rows(rows: Sequence[Row], grid: Grid, context: Context) -> Iterator[Row]:
    titles, left = grid.header.titles, []
    top = grid.balances[0] if grid.balances else grid.header.line
    for line, cells in rows:
        filled = [text for cell in cells if (text := clean(cell))]
        if line <= top or not filled or filled == [title for title in titles if title]:
            continue
        if grid.is_filtered_out(cells) or _is_a_remark(cells, grid):
            left.append(line)
        elif len(cells) < len(titles) or any(map(clean, cells[_last_column(grid) :])):
            above = "the header" if grid.header.line else "the first row"
            raise context.refusal(f"has {len(cells)} cells, but {above} has {len(titles)}", line)
        else:
            yield line, cells
    if left:
        more = f" and {len(left) - 5:,} more" if len(left) > 5 else ""
        context.note(f"Rows that are no booked transfers were left: line {', '.join(map(str, left[:5]))}{more}.")


def _last_column(grid: Grid) -> int:
    """A description in the last titled column may run on in the untitled ones."""
    titled = len(grid.header.titles)
    return max(grid.width, titled) if titled - 1 in grid.places.get("title", ()) else titled


def _description(cells: Sequence[str], grid: Grid) -> Description:
    own = [cells[at] for at in grid.places.get("title", ())]
    titles = grid.header.titles
    untitled = [cell for cell, title in zip_longest(cells, titles) if cell and not title]
    return read_labelled([*own, *untitled]) or Description(_title([*own, *cells[len(titles) : _last_column(grid)]]))


def _is_a_remark(cells: Sequence[str], grid: Grid) -> bool:
    """Whether a row is a sum, a remark or not yet booked. One that may be a damaged transfer is not, and is refused."""
    if clean(grid.cell("date", cells))[:1].isdigit():
        statuses = (cell for key, cell in zip(grid.header.keys, cells, strict=False) if key in STATUS_TITLES)
        return any(NOT_BOOKED.fullmatch(fold(text)) for text in statuses)
    filled = [text for cell in cells if (text := clean(cell))]
    names_a_party = any(texts.account(grid.cell(role, cells)) for role in PARTIES)
    if SUMMARY.match(fold(grid.cell("account", cells) if names_a_party else filled[0])):
        return True
    has_amount = any(character.isdigit() for role in AMOUNTS for character in grid.cell(role, cells))
    is_dated, width = any(A_DATE.fullmatch(text) or read_date(text) for text in filled), len(grid.header.titles)
    if is_dated and (len(cells) < width or any(map(clean, cells[_last_column(grid) :]))):
        return False
    is_debit = bool(clean(grid.cell("debit", cells)) or re.search("[-−(]", grid.cell("amount", cells)))
    is_hold = is_dated and is_debit and not clean(grid.cell("date", cells))  # as a card's, until it is booked
    return is_hold or not has_amount or any(NOT_BOOKED.fullmatch(fold(text)) for text in filled)


def _amounts(table: _Table) -> list[Money]:
    mapping, context = table.grid.mapping, table.context
    signs = table.role("direction").read(read_direction) if mapping.direction_column else [0] * len(table.rows)
    amounts = []
    for (line, _), sign, whole, credit, debit in zip(table.rows, signs, *map(table.money, AMOUNTS), strict=True):
        if credit and debit and credit.amount and debit.amount:
            raise context.refusal("the row has both a credit and a debit", line)
        if whole and sign > 0 > whole.amount:
            raise context.refusal("the row is marked as a credit, but its amount is negative", line)
        if debit and debit.amount:
            whole, sign = debit, -1
        if (money := whole or credit or debit) is None:
            raise context.refusal("the row has no amount", line, table.role("amount").title)
        amounts.append(money._replace(amount=sign * abs(money.amount)) if sign else money)
    if mapping.amount_column and not mapping.direction_column:
        _check_no_direction_is_left(table, amounts)
    return amounts


def _check_no_direction_is_left(table: _Table, amounts: Sequence[Money]) -> None:
    """Without it, money that left the account would be taken for a payment."""
    mapped = {at for places in table.grid.places.values() for at in places}
    for column in (each for at, each in enumerate(table.all) if at not in mapped):
        signs = [DIRECTIONS.get(fold(text)) for text in column.texts]
        is_signed = any(sign == -1 and money.amount < 0 for sign, money in zip(signs, amounts, strict=True))
        if None not in signs and -1 in signs and not is_signed:
            cause = "marks a debit, but the amounts have no sign; make it the mapping's direction_column"
            raise table.context.refusal(cause, column.lines[signs.index(-1)], column.title)


def _currencies(table: _Table, amounts: Sequence[Money], above: Sequence[Sequence[str]]) -> list[str]:
    """Whatever the file says of its currency holds, whether or not the mapping points to it."""
    grid = table.grid
    unmapped = [at for at, key in enumerate(grid.header.keys) if key in CURRENCY_TITLES]
    amount_at = min(at for role in AMOUNTS for at in grid.places.get(role, ()))
    unmapped.sort(key=lambda at: (abs(at - amount_at), at < amount_at))  # each of several amounts has its own beside it
    columns = [table.all[at].read(read_currency) for at in grid.places.get("currency") or unmapped[:1]]
    titles = " ".join(grid.header.titles[at] for role in AMOUNTS for at in grid.places.get(role, ()))
    in_titles, in_remarks = set(USUAL.findall(titles.upper())), set(USUAL.findall(" ".join(map(" ".join, above))))
    if grid.mapping.currency in in_remarks:  # they may list other accounts too
        in_remarks = {str(grid.mapping.currency)}
    currencies = []
    for (line, cells), money, *in_column in zip(table.rows, amounts, *columns, strict=True):
        alone = set() if columns else {clean(cell) for cell in cells if USUAL.fullmatch(clean(cell))}
        said = set(filter(None, (money.currency, *in_column, *in_titles))) or alone or in_remarks
        if not said and columns and not grid.mapping.currency:
            raise table.context.refusal("the row names no currency", line)
        if len(said) > 1:
            raise table.context.refusal(f"the amount may be in {' or '.join(sorted(said))}", line)
        currencies.append(min(said, default=grid.mapping.currency or ZLOTY))
    return currencies


def _days(table: _Table) -> list[date]:
    cells = table.role("date")
    to_the_minute = cells._replace(texts=[CLOCK.sub("", text) for text in cells.texts])
    return [day_of(stamp.in_poland) for stamp in to_the_minute.stamps(table.grid.mapping.month_first)]


def _account(text: str) -> str | None:
    """A spreadsheet drops an account's leading zeros, which can be put back, and may round it, which cannot."""
    bare = texts.account(read_id(text))
    digits = (bare or "").removeprefix("PL")
    if not re.fullmatch(r"[0-9]{24,26}", digits):
        return bare
    if iban.is_valid(f"PL{digits.zfill(26)}", check_country=False):
        return f"PL{digits.zfill(26)}"
    if digits.endswith("0" * 9):
        raise rounded_id(text)
    return bare


def _reference(text: str) -> str | None:
    return texts.reference(read_id(text).removeprefix("'").removesuffix("'"))


def _title(cells: Sequence[str]) -> str | None:
    """Elixir's titles are four lines of 35 characters, parted by bars. A full line may end inside a word."""
    lines = (line for cell in cells for line in re.split(r"[|\n]", cell))
    return texts.words("".join(line if len(line) == ELIXIR_LINE else f"{line} " for line in lines))


def _check_balances(transfers: Sequence[Transfer], balances: Sequence[Money | None], context: Context) -> None:
    """Each balance is the one before it and the transfer between, whether the newest row is first or last."""
    rows = [(each, balance.amount) for each, balance in zip(transfers, balances, strict=True) if balance]
    breaks = min((_breaks(rows), _breaks(rows[::-1])), key=len)
    if breaks:
        context.note(f"The statement does not add up: the balance on line {breaks[0]} does not follow from its amount.")


def _breaks(rows: Sequence[tuple[Transfer, Decimal]]) -> list[int]:
    return [
        later.line
        for (earlier, before), (later, after) in pairwise(rows)
        if earlier.account == later.account and before + later.amount != after
    ]
