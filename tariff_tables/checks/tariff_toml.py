"""What a tariff.toml may say."""

import re
from collections.abc import Iterator

from taryfa.tariff_tables.faults import Fault, suggest
from taryfa.tariff_tables.tariff_files import SETTINGS_FILE
from taryfa.tariff_tables.texts import TariffTexts
from taryfa.tariff_tables.vocabulary import COMMODITIES, ESTIMATION_METHODS, NATIONAL, SIDES

TARIFF_ID = re.compile(r"\w[\w.-]*")
SHAPES: dict[type, str] = {str: 'text in quotes, as "1"', list: 'a list of texts, as ["a", "b"]', bool: "true or false"}
KEYS: dict[str, tuple[type, tuple[str, ...]]] = {
    "name": (str, ()),
    "side": (str, SIDES),
    "commodity": (str, COMMODITIES),
    "source": (str, ()),
    "notes": (list, ()),
    "price_set": (str, ()),
    "own_prices": (str, ("any", "lower")),
    "priced_by_contract": (bool, ()),
    "zones_of": (str, ()),
    "heat_value": (str, ("period_mean", "month_before")),
    "estimation": (list, ESTIMATION_METHODS),
    "estimation_clause": (str, ()),
    "limit_undercharge": (str, ("all", "last_period", "none")),
    "limit_clause": (str, ()),
}


def wrong_value(key: str, value: object, distributors: tuple[str, ...]) -> str | None:
    if key not in KEYS:
        return f"unknown key {key!r}{suggest(key, KEYS)}"
    shape, choices = (str, distributors) if key == "zones_of" else KEYS[key]
    items = value if isinstance(value, list) else [value]
    if not isinstance(value, shape) or (shape is list and not all(isinstance(item, str) for item in items)):
        return f"{key} must be {SHAPES[shape]}"
    if wrong := [str(item) for item in items if choices and item not in choices]:
        return f"{key} is {wrong[0]!r}, not one of {', '.join(choices)}{suggest(wrong[0], choices)}"
    return None


def check_settings(texts: TariffTexts) -> Iterator[Fault]:
    sides = {each.tariff: each.values["side"] for each in texts.settings if "side" in each.values}
    distributors = tuple(tariff for tariff, side in sides.items() if side == "distribution")
    for settings in texts.settings:
        causes = [wrong_value(key, value, distributors) for key, value in settings.values.items()]
        if "zones_of" in settings.values and settings.tariff in distributors:
            causes.append("zones_of is for sale tariffs; a distribution tariff has its own zones.csv")
        yield from (Fault(settings.file, cause) for cause in causes if cause)
    described = {each.tariff for each in texts.settings}
    for tariff in sorted((described | {sheet.tariff for sheet in texts.sheets}) - {NATIONAL}):
        file = f"tariffs/{tariff}/{SETTINGS_FILE}"
        if not TARIFF_ID.fullmatch(tariff):
            yield Fault(f"tariffs/{tariff}", "the folder's name is the tariff's id: use letters, digits and -")
        elif tariff not in described:
            hint = suggest(tariff, {*sides, NATIONAL})
            yield Fault(file, f"the file is missing, and {tariff} is not a built-in tariff{hint}")
        elif tariff not in sides:
            yield Fault(file, 'it must say side = "distribution" or side = "sale"')
