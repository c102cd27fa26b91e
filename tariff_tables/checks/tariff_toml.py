"""What a tariff.toml may say. Only a run with tariffs of the user's own imports this."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from taryfa.tariff_tables.catalog.texts import TariffTexts
from taryfa.tariff_tables.faults import Fault, suggest
from taryfa.tariff_tables.tables.tariff_files import SETTINGS_FILE, TARIFF_ID
from taryfa.tariff_tables.vocabulary import COMMODITIES, ESTIMATION_METHODS, NATIONAL, SIDES

LIST_OF_TEXTS = 'a list of texts, as ["a", "b"]'
# By the type of pydantic's error.
SHAPES = {"string_type": 'text in quotes, as "1"', "list_type": LIST_OF_TEXTS, "bool_type": "true or false"}


def chosen_from(choices: tuple[str, ...], word: str) -> str:
    if word not in choices:
        raise ValueError(f"is {word!r}, not one of {', '.join(choices)}{suggest(word, choices)}")
    return word


def one_of(*choices: str) -> AfterValidator:
    return AfterValidator(lambda word: chosen_from(choices, word))


class TariffToml(BaseModel):
    """Any key may be left out, since a user's file lies over the built-in one. The defaults are those of `Tariff`."""

    model_config = ConfigDict(extra="forbid", strict=True)

    name: str | None = None
    side: Annotated[str, one_of(*SIDES)] | None = None
    commodity: Annotated[str, one_of(*COMMODITIES)] | None = None
    source: str | None = None
    notes: list[str] | None = None
    price_set: str | None = None
    own_prices: Annotated[str, one_of("any", "lower")] | None = None
    priced_by_contract: bool | None = None
    zones_of: str | None = None
    heat_value: Annotated[str, one_of("period_mean", "month_before")] | None = None
    estimation: list[Annotated[str, one_of(*ESTIMATION_METHODS)]] | None = None
    estimation_clause: str | None = None
    limit_undercharge: Annotated[str, one_of("all", "last_period", "none")] | None = None
    limit_clause: str | None = None
    gives_way: bool | None = None
    whole_m3: bool | None = None
    tg_phi_places: Annotated[int, Field(ge=1, le=12)] | None = None
    reactive_places: Annotated[int, Field(ge=1, le=12)] | None = None

    @field_validator("zones_of")
    @classmethod
    def names_a_distributor(cls, leader: str, info: ValidationInfo) -> str:
        context = info.context or {}
        if context["tariff"] in context["distributors"]:
            raise ValueError("is for sale tariffs; a distribution tariff has its own zones.csv")
        return chosen_from(context["distributors"], leader)


def in_words(error: Mapping[str, Any]) -> str:
    key, *place_in_list = error["loc"]
    if error["type"] == "extra_forbidden":
        return f"unknown key {key!r}{suggest(key, TariffToml.model_fields)}"
    if error["type"] == "value_error":
        return f"{key} {error['ctx']['error']}"
    shape = LIST_OF_TEXTS if place_in_list else SHAPES.get(error["type"])
    return f"{key} must be {shape}" if shape else f"{key}: {error['msg']}"


def check_settings(texts: TariffTexts) -> Iterator[Fault]:
    sides = {each.tariff: each.values["side"] for each in texts.settings if "side" in each.values}
    distributors = tuple(tariff for tariff, side in sides.items() if side == "distribution")
    for settings in texts.settings:
        try:
            context = {"tariff": settings.tariff, "distributors": distributors}
            TariffToml.model_validate(settings.values, context=context)
        except ValidationError as refusal:
            yield from (Fault(settings.file, in_words(error)) for error in refusal.errors())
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
