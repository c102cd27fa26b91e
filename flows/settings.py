"""taryfa.toml. Every setting has a default, and a misspelt one is an error."""

import re
import tomllib
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from taryfa.flows.readers.mapping import Mapping
from taryfa.tariff_tables.faults import Fault, InputError, suggest

FILE = "taryfa.toml"
COUNTER = re.compile(r"\{n(?::0?(\d{1,2}))?\}")


def _check_pattern(pattern: str) -> str:
    rest = COUNTER.sub("", pattern, count=1).replace("{year}", "").replace("{month}", "")
    if not COUNTER.search(pattern) or "{" in rest or "}" in rest:
        raise ValueError("a pattern has one {n} or {n:06}, and may have {year} and {month}")
    return pattern


NumberPattern = Annotated[str, AfterValidator(_check_pattern)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Conventions(Section):
    """Left out for one tariff, each is as under [billing]."""

    vat: Literal["per_bill", "per_line"] | None = None
    quantities: Literal["exact", "whole_kwh"] | None = None
    levies: Literal["together", "per_zone"] | None = None


class Billing(Conventions):
    start: date | None = None
    number_pattern: NumberPattern = "FV/{year}/{n:06}"
    correction_pattern: NumberPattern = "FK/{year}/{n:06}"
    forecast_pattern: NumberPattern = "FP/{year}/{n:06}"
    first_number: int = Field(1, ge=1, lt=10**15)
    payment_days: int = Field(14, ge=0, le=365)
    review_corrections: bool = False
    hold_outliers: Decimal | None = Field(None, gt=1, le=1000)
    tariffs: dict[str, Conventions] = {}


class Estimation(Section):
    enabled: bool = False
    longest_gap_hours: int = Field(72, ge=0)


class Accounts(Section):
    forecasts: bool = False
    gas_forecast_days: int | None = Field(None, ge=7, le=365)  # no oftener than weekly: fm-gorzyce-gas 4.8
    interest: bool = False


class Seller(Section):
    name: str | None = None
    nip: str | None = None
    address: str | None = None
    bank_account: str | None = None


class Documents(Section):
    language: Literal["pl", "en"] = "pl"


class Running(Section):
    batch_points: int = Field(50_000, ge=1)
    dask_scheduler: str | None = None
    wait_seconds: int = Field(600, ge=0)
    inbox_quiet_seconds: float = Field(2, ge=0)
    keep_days: int = Field(7, ge=0)


class Settings(Section):
    billing: Billing = Field(default_factory=Billing)
    estimation: Estimation = Field(default_factory=Estimation)
    accounts: Accounts = Field(default_factory=Accounts)
    seller: Seller = Field(default_factory=Seller)
    documents: Documents = Field(default_factory=Documents)
    run: Running = Field(default_factory=Running)
    mappings: tuple[Mapping, ...] = Field((), alias="mapping")


def load_settings(workspace: Path) -> Settings:
    try:
        text = (workspace / FILE).read_text(encoding="utf-8-sig")
    except FileNotFoundError:
        text = ""
    except UnicodeDecodeError:
        raise InputError([Fault(FILE, "it is not UTF-8 text; save it as UTF-8")]) from None
    return parse_settings(text)


def parse_settings(text: str) -> Settings:
    try:
        return Settings.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError([Fault(FILE, str(error))]) from None
    except ValidationError as error:
        raise InputError(_explain(dict(each), text) for each in error.errors()) from None


def _explain(error: dict[str, Any], text: str) -> Fault:
    path = [str(part) for part in error["loc"] if isinstance(part, str)]
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if error["type"] == "extra_forbidden":
        homes = {name: f"{section}.{name}".lstrip(".") for section, name in _names(Settings)}
        hint = f"; did you mean {homes[path[-1]]}?" if path[-1] in homes else suggest(path[-1], homes)
        cause = f"there is no such setting{hint}"
    place = re.search(rf"^[ \t]*(\[+[\w.-]*?)?{re.escape(path[-1])}\b", text, re.MULTILINE)
    return Fault(FILE, f"{'.'.join(path)}: {cause}", text.count("\n", 0, place.start()) + 1 if place else None)


def _names(model: type[BaseModel], section: str = "") -> Iterator[tuple[str, str]]:
    for name, field in model.model_fields.items():
        yield section, field.alias or name
        for kind in (field.annotation, *get_args(field.annotation)):
            if not section and isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from _names(kind, field.alias or name)
