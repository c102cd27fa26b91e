"""The whole check of a workspace's tariffs: each tariff.toml, each cell, and then how the rows fit together."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

import polars as pl
from pydantic import ConfigDict, ValidationError, create_model

from taryfa.tariff_tables.catalog.answers import Tariff
from taryfa.tariff_tables.catalog.layers import LayeredRows
from taryfa.tariff_tables.catalog.rows import TABLES
from taryfa.tariff_tables.catalog.texts import SETTINGS_FILE, TARIFF_ID, Settings, TariffTexts
from taryfa.tariff_tables.checks.consistency import check_consistency
from taryfa.tariff_tables.checks.schemas import find_faults
from taryfa.tariff_tables.faults import Fault, in_order, suggest
from taryfa.tariff_tables.vocabulary import NATIONAL

# Any key may be left out, since a user's file lies over the built-in one.
KEYS: dict[str, Any] = {key.name: (key.type, None) for key in fields(Tariff) if key.name != "id"}
TariffToml = create_model("TariffToml", __config__=ConfigDict(extra="forbid", strict=True), **KEYS)
LIST_OF_TEXTS = 'a list of texts, as ["a", "b"]'
# By the type of pydantic's error.
SHAPES = {"string_type": 'text in quotes, as "1"', "tuple_type": LIST_OF_TEXTS, "bool_type": "true or false"}


def check_tariffs(texts: TariffTexts) -> list[Fault]:
    """Rows are fitted together only in the tariffs whose cells can all be read."""
    blanks, texts = texts.blanks().keys(), texts.with_last_rates()
    faults, doubted = list(_check_settings(texts)), _tariffs_in_doubt(texts)
    for table in TABLES.values():
        sheets = (sheet for sheet in texts.sheets if sheet.table == table.name and sheet.tariff in doubted)
        rows = [{**cells, "file": sheet.file, "line": line} for sheet in sheets for line, cells in sheet.rows.items()]
        faults += find_faults(table, pl.DataFrame(rows, table.empty().schema))
    unreadable = {fault.file.split("/")[1] for fault in faults}
    if NATIONAL not in unreadable:
        layers = LayeredRows(texts.without(lambda part: part.tariff in unreadable))
        found = check_consistency(layers, sorted(doubted - unreadable), blanks)
        # A row that waits for its rate counts as there, so that a half-filled year has no hole, but is never at fault.
        faults += [fault for fault in found if (fault.file, fault.line) not in blanks]
    return in_order(faults)


def _tariffs_in_doubt(texts: TariffTexts) -> set[str]:
    """Those with files of the user's; all, if the user has changed the national formula or has no files."""
    national = {sheet.table for sheet in texts.sheets if not sheet.is_built_in and sheet.tariff == NATIONAL}
    is_all = not texts.has_own or bool(national & {"charges", "groups"})
    return {part.tariff for part in texts.parts if is_all or not part.is_built_in}


def _check_settings(texts: TariffTexts) -> Iterator[Fault]:
    sides = {each.tariff: each.values["side"] for each in texts.settings if "side" in each.values}
    distributors = [tariff for tariff, side in sides.items() if side == "distribution"]
    for settings in texts.settings:
        yield from (Fault(settings.file, cause) for cause in _faults_of_keys(settings, distributors))
    described = {each.tariff for each in texts.settings}
    for tariff in sorted({part.tariff for part in texts.parts} - {NATIONAL}):
        file = f"tariffs/{tariff}/{SETTINGS_FILE}"
        if not TARIFF_ID.fullmatch(tariff):
            yield Fault(f"tariffs/{tariff}", "the folder's name is the tariff's id: use letters, digits and -")
        elif tariff not in described:
            hint = suggest(tariff, {*sides, NATIONAL})
            yield Fault(file, f"the file is missing, and {tariff} is not a built-in tariff{hint}")
        elif tariff not in sides:
            yield Fault(file, 'it must say side = "distribution" or side = "sale"')


def _faults_of_keys(settings: Settings, distributors: list[str]) -> Iterator[str]:
    try:
        TariffToml.model_validate(settings.with_tuples())
    except ValidationError as refusal:
        yield from map(_in_words, refusal.errors())
    if isinstance(leader := settings.values.get("zones_of"), str):
        if settings.tariff in distributors:
            yield "zones_of is for sale tariffs; a distribution tariff has its own zones.csv"
        elif leader not in distributors:
            yield _not_among("zones_of", leader, distributors)


def _in_words(error: Mapping[str, Any]) -> str:
    key, *place_in_list = error["loc"]
    if error["type"] == "extra_forbidden":
        return f"unknown key {key!r}{suggest(key, KEYS)}"
    if error["type"] == "literal_error":
        return _not_among(key, error["input"], re.findall(r"\b(?!or\b)\w+", error["ctx"]["expected"]))
    shape = LIST_OF_TEXTS if place_in_list else SHAPES.get(error["type"])
    return f"{key} must be {shape}" if shape else f"{key}: {error['msg']}"


def _not_among(key: str, value: object, choices: list[str]) -> str:
    return f"{key} is {value!r}, not one of {', '.join(choices)}{suggest(str(value), choices)}"
