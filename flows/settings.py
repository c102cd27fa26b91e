"""taryfa.toml. Every setting has a default, and a misspelt one is an error."""

import re
import tomllib
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from taryfa.flows.readers.banks.mapping import BankMapping
from taryfa.flows.readers.meters.mapping import Mapping
from taryfa.tariff_tables.faults import Fault, InputError, suggest
from taryfa.tariff_tables.tables.identifiers import ABOUT_ACCOUNT, ABOUT_NIP, is_bank_account, is_nip
from taryfa.transforms.invoicing.request import Policy, ReviewMode
from taryfa.transforms.invoicing.series import COUNTER, fits

FILE = "taryfa.toml"
ANY = "all settings"
# No later document depends on these.
FREELY_DROPPED = ("review", "hold_outliers", "first_number")


def _check_pattern(pattern: str) -> str:
    rest = COUNTER.sub("", pattern, count=1).replace("{year}", "").replace("{month}", "")
    if not COUNTER.search(pattern) or "{" in rest or "}" in rest:
        raise ValueError("a pattern has one {n} or {n:06}, and may have {year} and {month}")
    return pattern


def _check_days(days: tuple[date, date]) -> tuple[date, date]:
    if days[1] < days[0]:
        raise ValueError(f"the last day, {days[1]}, is before the first")
    return days


def _check_account(account: str) -> str:
    if not is_bank_account(account):
        raise ValueError(f"{account!r} is no bank account: {ABOUT_ACCOUNT}")
    return account


NumberPattern = Annotated[str, AfterValidator(_check_pattern)]
LedgerAccount = Annotated[str, Field(min_length=1, max_length=50, coerce_numbers_to_str=True)]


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
    last_numbers: tuple[str, ...] = ()
    payment_days: int = Field(14, ge=0, le=365)
    review: ReviewMode = "doubtful"
    hold_outliers: Decimal | None = Field(None, gt=1, le=1000)
    tariffs: dict[str, Conventions] = {}

    @model_validator(mode="after")
    def _fit_the_patterns(self) -> Self:
        for number in self.last_numbers:
            if not any(fits(pattern, number) for pattern in self.patterns.values()):
                raise ValueError(f"last_numbers: {number} fits none of {', '.join(self.patterns.values())}")
        return self

    @property
    def patterns(self) -> dict[str, str]:
        return {
            "invoice": self.number_pattern,
            "correction": self.correction_pattern,
            "forecast": self.forecast_pattern,
        }


class Review(Section):
    large_correction_pct: Decimal = Field(Decimal(50), gt=0, le=10**6)
    large_correction_pln: Decimal = Field(Decimal(20), ge=0, le=10**9)
    many_bills: int = Field(10, ge=0)
    many_points_pct: Decimal = Field(Decimal(20), ge=0, le=100)
    history_factor: Decimal = Field(Decimal(5), gt=1, le=10**6)
    first_bill_factor: Decimal = Field(Decimal(10), gt=1, le=10**6)
    unusual_kwh: Decimal = Field(Decimal(100), ge=0, le=10**9)
    unusual_pln: Decimal = Field(Decimal(100), ge=0, le=10**9)


class Estimation(Section):
    enabled: bool = False
    longest_gap_hours: int = Field(72, ge=0)


class Accounts(Section):
    forecasts: bool = False
    gas_forecast_days: int | None = Field(None, ge=7, le=365)  # no oftener than weekly: fm-gorzyce-gas 4.8
    interest: bool = False
    interest_minimum: Decimal = Field(Decimal(0), ge=0, le=10**9)
    compensation: bool = False
    own_bank_accounts: tuple[Annotated[str, AfterValidator(_check_account)], ...] = ()
    euro_rates: dict[Annotated[str, Field(pattern=r"^\d{4}-\d\d$")], Annotated[Decimal, Field(gt=0)]] = {}


class Dunning(Section):
    reminder_days: int = Field(7, ge=1, le=3650)
    demand_days: int = Field(30, ge=1, le=3650)
    minimum: Decimal = Field(Decimal(5), ge=0, le=10**9)
    pay_days: int = Field(7, ge=1, le=365)

    @model_validator(mode="after")
    def _keep_the_stages_in_order(self) -> Self:
        if self.demand_days <= self.reminder_days:
            raise ValueError(f"demand_days ({self.demand_days}) must be above reminder_days ({self.reminder_days})")
        return self


class Email(Section):
    """The password is in TARYFA_EMAIL_PASSWORD, since each run stores the settings."""

    host: str | None = None
    port: int | None = Field(None, ge=1, le=65_535)  # by default the usual one for `security`
    security: Literal["starttls", "tls", "none"] = "starttls"
    user: str | None = None
    sender: str | None = None
    timeout_seconds: float = Field(60, gt=0, le=1200)


class Journal(Section):
    """The accounts' numbers, by default from the usual Polish chart."""

    bank: LedgerAccount = "130"
    receivables: LedgerAccount = "201"
    vat: LedgerAccount = "221"
    excise: LedgerAccount = "225"
    excise_cost: LedgerAccount = "403"
    unmatched: LedgerAccount = "245"
    securities: LedgerAccount = "246"
    deposits: LedgerAccount = "247"
    deposits_cost: LedgerAccount = "730"
    forecasts: LedgerAccount = "845"
    opening: LedgerAccount = "249"
    energy: LedgerAccount = "700"
    distribution: LedgerAccount = "701"
    levies: LedgerAccount = "702"
    services: LedgerAccount = "703"
    interest: LedgerAccount = "750"
    other_income: LedgerAccount = "760"
    write_offs: LedgerAccount = "761"


class Seller(Section):
    name: str | None = None
    nip: str | None = None
    address: str | None = None
    bank_account: str | None = None


class Documents(Section):
    language: Literal["pl", "en"] = "pl"
    note: str | None = Field(None, max_length=2_000)


class Ksef(Section):
    """No secret belongs here: each run stores the settings."""

    environment: Literal["test", "demo", "production"] | None = None  # nothing is sent until one is named
    since: date | None = None
    consumers: bool = False
    failures: tuple[Annotated[tuple[date, date], AfterValidator(_check_days)], ...] = ()
    timeout_seconds: float = Field(60, gt=0, le=1200)
    qr_address: str = Field("https://qr.ksef.mf.gov.pl", pattern=r"^https://[\w./-]+$")


class Running(Section):
    batch_points: int = Field(50_000, ge=1)
    dask_scheduler: str | None = None
    wait_seconds: int = Field(600, ge=0)
    inbox_quiet_seconds: float = Field(2, ge=0)
    keep_days: int = Field(7, ge=0)


class Settings(Section):
    billing: Billing = Field(default_factory=Billing)
    review: Review = Field(default_factory=Review)
    estimation: Estimation = Field(default_factory=Estimation)
    accounts: Accounts = Field(default_factory=Accounts)
    dunning: Dunning = Field(default_factory=Dunning)
    journal: Journal = Field(default_factory=Journal)
    email: Email = Field(default_factory=Email)
    seller: Seller = Field(default_factory=Seller)
    documents: Documents = Field(default_factory=Documents)
    ksef: Ksef = Field(default_factory=Ksef)
    run: Running = Field(default_factory=Running)
    mappings: tuple[Mapping, ...] = Field((), alias="mapping")
    bank_mappings: tuple[BankMapping, ...] = Field((), alias="bank_mapping")

    @property
    def has_dunning(self) -> bool:
        return "dunning" in self.model_fields_set

    @property
    def policy(self) -> Policy:
        return Policy(self.billing.review, self.billing.hold_outliers, **dict(self.review))

    def shaping(self) -> dict[str, str]:
        """The settings that were written and that shape documents, as text. ANY stands for the file as a whole."""
        written = self.model_dump(
            mode="json", exclude_unset=True, include={"billing", "estimation", "accounts", "seller"}
        )
        found = {
            f"{section}.{name}": str(value)
            for section, values in written.items()
            for name, value in values.items()
            if name not in FREELY_DROPPED
        }
        return found | ({ANY: ""} if self.model_fields_set else {})


def load_settings(workspace: Path) -> Settings:
    return parse_settings(_read_text(workspace))


def _read_text(workspace: Path) -> str:
    try:
        return (workspace / FILE).read_text(encoding="utf-8-sig")
    except FileNotFoundError:
        return ""
    except UnicodeDecodeError:
        raise InputError([Fault(FILE, "it is not UTF-8 text; save it as UTF-8")]) from None


def check_seller(workspace: Path, seller: Seller) -> None:
    """Only a run that may issue asks this: what it freezes on a document stays there, and the rest must still open."""
    causes = {}
    if seller.nip and not is_nip(seller.nip):
        causes["nip"] = f"is not a NIP: {ABOUT_NIP}"
    if seller.bank_account and not is_bank_account(seller.bank_account):
        causes["bank_account"] = f"is no bank account: {ABOUT_ACCOUNT}"
    if causes:
        text = _read_text(workspace)
        raise InputError(
            Fault(FILE, f"seller.{name}: {getattr(seller, name)!r} {cause}", _line_of(name, text))
            for name, cause in causes.items()
        )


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
        hint = "; it goes in TARYFA_EMAIL_PASSWORD" if path == ["email", "password"] else hint
        cause = f"there is no such setting{hint}"
    return Fault(FILE, f"{'.'.join(path)}: {cause}", _line_of(path[-1], text))


def _line_of(name: str, text: str) -> int | None:
    place = re.search(rf"^[ \t]*(\[+[\w.-]*?)?{re.escape(name)}\b", text, re.MULTILINE)
    return text.count("\n", 0, place.start()) + 1 if place else None


def _names(model: type[BaseModel], section: str = "") -> Iterator[tuple[str, str]]:
    for name, field in model.model_fields.items():
        yield section, field.alias or name
        for kind in (field.annotation, *get_args(field.annotation)):
            if not section and isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from _names(kind, field.alias or name)
