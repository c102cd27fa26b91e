"""A form's fields, and reading them as a Pole types them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from taryfa.flows.messages import Language, message
from taryfa.flows.messages.notation import without_thousands_spaces
from taryfa.flows.messages.refusals import Refusal
from taryfa.tariff_tables.tables.columns import Column, Kind

Values = dict[str, Any]
LONGEST_TEXT = 500


@dataclass(frozen=True)
class Field:
    """In a name such as `index:night`, the first part is the argument and the second its key."""

    name: str
    kind: Kind = "text"
    required: bool = False
    choices: Sequence[str] = ()
    offers: Sequence[str] = ()  # for a text that may be anything
    initial: object = None
    is_fixed: bool = False  # the link that opened the form has given it
    is_tucked: bool = False  # it is rarely needed
    is_tick: bool = False

    @property
    def key(self) -> str:
        return self.name.rpartition(":")[2]


def fixed(name: str, required: bool = True) -> Field:
    return Field(name, required=required, is_fixed=True)


def tick(name: str, is_tucked: bool = False) -> Field:
    return Field(name, "flag", is_tick=True, is_tucked=is_tucked)


def of_column(column: Column, argument: str) -> Field:
    name = f"{argument}:{column.name}"
    if column.is_open:
        return Field(name, required=column.required, offers=column.words)
    return Field(name, column.kind, column.required and not column.except_for, column.words)


def under(argument: str, values: Values) -> Values:
    """The values of one argument's fields, by their keys."""
    prefix = f"{argument}:"
    return {name.removeprefix(prefix): value for name, value in values.items() if name.startswith(prefix)}


def filled(argument: str, values: Values) -> Values:
    return {key: value for key, value in under(argument, values).items() if value is not None}


def as_typed(value: object, kind: Kind, language: Language) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case date():
            return f"{value:%m.%Y}" if kind == "month" else language.notation.day(value)
        case Decimal():
            return f"{value.normalize():f}".replace(".", language.notation.decimal_mark)
    return "" if value is None else str(value)


def read(field: Field, text: str, language: Language) -> object:
    if text and text == as_typed(field.initial, field.kind, language):  # a table may hold more than can be typed
        return field.initial
    if not text:
        if field.required:
            raise Refusal(message("Fill this in."))
        return False if field.is_tick else None
    if len(text) > LONGEST_TEXT:
        raise Refusal(message("This is longer than {most} characters."), most=LONGEST_TEXT)
    if field.choices and text not in field.choices:
        raise Refusal(message("Choose one from the list."))
    match field.kind:
        case "flag":
            return text == "yes"
        case "date" | "month":
            return read_day(text, field.kind, language)
        case "decimal":
            return read_number(text, language)
        case "integer":
            if (number := read_number(text, language)) % 1:
                raise Refusal(message("Write a whole number."))
            return int(number)
    return text


def read_day(text: str, kind: Kind, language: Language) -> date:
    """The day comes first in both languages, unless the year does."""
    for form in ("%d.%m.%Y", "%Y.%m.%d") if kind == "date" else ("%m.%Y", "%Y.%m"):
        try:
            day = datetime.strptime(re.sub(r"\s*[-/.]\s*", ".", text.removesuffix("r.").strip()), form).date()
        except ValueError:
            continue
        if 1901 <= day.year < 2999:
            return day
    example = as_typed(date(2026, 12, 31), kind, language)
    raise Refusal(message("Write this date as {example}."), example=example)


def read_number(text: str, language: Language) -> Decimal:
    """Spaces may part thousands. The other language's mark is taken only where it cannot be doing that."""
    own = language.notation.decimal_mark
    bare = without_thousands_spaces(text.replace("−", "-"))
    found = re.fullmatch(r"(-?[0-9]{1,15})(?:([.,])([0-9]{1,9}))?", bare)
    if not found or (found[2] not in (None, own) and len(found[3]) == 3 and int(found[1])):
        raise Refusal(message("Write this number as {example}."), example=f"1234{own}56")
    return Decimal(f"{found[1]}.{found[3]}" if found[2] else found[1])


def read_all(fields: Sequence[Field], typed: Mapping[str, str], language: Language) -> tuple[Values, dict[str, str]]:
    """The values, and the cause at each field that cannot be read."""
    values, causes = {}, {}
    for field in fields:
        try:
            values[field.name] = read(field, typed[field.name], language)
        except Refusal as refusal:
            causes[field.name] = refusal.said(language)
    return values, causes


def field_of(error: Exception, fields: Sequence[Field]) -> str:
    """The name of the field that a refusal is about, or "" for the whole form."""
    argument = error.argument if isinstance(error, Refusal) else None
    return next((each.name for each in fields if argument in each.name.split(":") and not each.is_fixed), "")
