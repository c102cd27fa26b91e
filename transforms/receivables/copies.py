"""One transfer in several statements. Its key tells it where the bank writes it alike; here it is told where not."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

import polars as pl

from taryfa.transforms.receivables.titles import in_plain_letters

Row = Mapping[str, Any]
TOLD = ("account", "virtual_account", "payer_name", "payer_account", "title")  # one format may lack what another has
SPREADSHEET_DIGITS = 15
# One format gives the day of the order, and another that of the booking. At Christmas, five days off may part them.
MOST_APART = timedelta(days=6)


def each_once(transfers: pl.DataFrame) -> pl.DataFrame:
    """The first of each key, with all that its copies tell. An entry that books several gives way to its parts."""
    wholes = transfers["part_of"].drop_nulls().implode()
    if transfers["key"].is_duplicated().any():
        fullest = (pl.col(name).sort_by(pl.col(name).str.len_chars().fill_null(0), name).last() for name in TOLD)
        transfers = transfers.with_columns(column.over("key") for column in fullest)
    return transfers.unique("key", keep="first", maintain_order=True).filter(~pl.col("key").is_in(wholes))


def with_known_keys(new: pl.DataFrame, stored: pl.DataFrame) -> pl.DataFrame:
    """A statement's transfers, where each that is stored already has the key that it has there. Both have `format`."""
    alike = ["booked_on", "amount", "currency"]
    if (stored := stored.filter(pl.col("booked_on").is_in(new["booked_on"].implode()))).is_empty():
        return new
    rivals = stored.unique("key", maintain_order=True).join(new, on="key", how="anti", maintain_order="left")
    unknown = new.join(stored, on="key", how="anti", maintain_order="left")
    found: dict[tuple[object, ...], list[Row]] = defaultdict(list)
    for row in _compared(rivals.join(unknown, on=alike, how="semi", maintain_order="left")):
        for mark in _marks(row):
            found[row["booked_on"], mark].append(row)
    rows, keys, taken = _compared(unknown.join(rivals, on=alike, how="semi", maintain_order="left")), {}, set()
    for is_exact in (True, False):  # so that FV/1 is not taken for a shortened FV/1 i FV/2 that is there too
        for row in rows:
            same_day = (other for mark in _marks(row) for other in found.get((row["booked_on"], mark), ()))
            others = (other for other in same_day if other["key"] not in taken)
            if row["key"] not in keys and (same := next((o for o in others if _are_one(row, o, is_exact)), None)):
                keys[row["key"]] = same["key"]
                taken.add(same["key"])
    return new.with_columns(pl.col("key", "part_of").replace(keys))


def find_possible_duplicates(copies: pl.DataFrame, waiting: pl.Series) -> dict[str, Row]:
    """By key, the transfer of another format and a near day that each may repeat. `copies` have `format`.

    It may as well be a second payment, so the two never share a key. Of the two, the doubt falls on the one that is
    `waiting` for it already, and else on the one that came later.
    """
    is_mixed = pl.col("format").str.contains(", ")  # an archive, whose members' formats are not stored one by one
    format = pl.when(is_mixed).then(pl.format("{} {}", "file_id", "source")).otherwise("format")
    formats = copies.group_by("key").agg(formats=format.unique().sort())
    transfers = each_once(copies).join(formats, on="key", maintain_order="left")
    transfers = transfers.filter(pl.col("formats").list.join("\n").n_unique().over("amount") > 1)
    earlier: dict[tuple[object, ...], list[Row]] = defaultdict(list)
    originals: dict[str, Row] = {}
    for row in _compared(transfers.sort(pl.col("key").is_in(waiting.implode()), maintain_order=True)):
        if alike := [other for mark in _marks(row) for other in earlier[mark] if _may_repeat(row, other)]:
            originals[row["key"]] = min(alike, key=lambda other: abs(other["booked_on"] - row["booked_on"]))
        for mark in _marks(row):
            earlier[mark].append(row)
    return originals


def _may_repeat(one: Row, other: Row) -> bool:
    """A format that has both shows them to be two."""
    is_near = timedelta(0) < abs(one["booked_on"] - other["booked_on"]) <= MOST_APART
    return is_near and set(one["formats"]).isdisjoint(other["formats"]) and _are_one(one, other, is_exact=False)


def _compared(rows: pl.DataFrame) -> list[dict[str, Any]]:
    return rows.with_columns(
        title=in_plain_letters(pl.col("title")).str.replace_all(" ", ""),
        payer_name=in_plain_letters(pl.col("payer_name")).str.extract_all("[A-Z]{3,}").list.head(2),
        virtual_account=pl.col("virtual_account").str.tail(8),
        bare_reference=pl.col("reference").str.strip_chars_start("0"),
    ).to_dicts()


def _marks(row: Row) -> Iterator[tuple[object, ...]]:
    """Two rows of one transfer agree in at least one of these."""
    reference, name = (row["bare_reference"] or "")[:SPREADSHEET_DIGITS], frozenset(row["payer_name"] or ())
    for mark in filter(None, (reference, row["payer_account"], row["virtual_account"], name, row["title"])):
        yield row["amount"], row["currency"], mark


def _are_one(one: Row, other: Row, is_exact: bool) -> bool:
    if any(one[name] and other[name] and one[name] != other[name] for name in ("virtual_account", "payer_account")):
        return False
    # Some formats give the customer's own account in place of ours.
    if one["account"] and other["account"] and one["account"] != other["account"]:
        into = {each["virtual_account"] or each["account"] for each in (one, other)}
        if not max(into, key=len).endswith(min(into, key=len)):
            return False
    if one["bare_reference"] and other["bare_reference"] and _is_one_series(one, other):
        return False
    names = [set(each["payer_name"] or ()) for each in (one, other)]
    if all(names) and names[0].isdisjoint(names[1]) and not (one["payer_account"] and other["payer_account"]):
        return False
    shorter, longer = sorted((one["title"] or "", other["title"] or ""), key=len)
    if is_exact or not shorter:
        return shorter == longer or not is_exact
    return bool(re.search(rf"{shorter}(?!(?<=\d)\d)", longer))


def _is_one_series(one: Row, other: Row) -> bool:
    """Whether two references are different numbers of one kind. A spreadsheet drops zeros and digits past its 15."""
    first, second = one["bare_reference"], other["bare_reference"]
    is_rounded = any(each[SPREADSHEET_DIGITS:] and not each[SPREADSHEET_DIGITS:].strip("0") for each in (first, second))
    if first == second or (is_rounded and first[:SPREADSHEET_DIGITS] == second[:SPREADSHEET_DIGITS]):
        return False
    return bool(one["format"] == other["format"] and abs(len(first) - len(second)) <= 1)
