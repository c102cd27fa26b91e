"""One `[[bank_mapping]]` table of taryfa.toml: how to read a bank's CSV or workbook."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from taryfa.flows.readers.mappings import FileMapping

Title = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Place = Title | Annotated[int, Field(ge=1, strict=True)]  # a title, or a number from 1 in a file with no header


class BankMapping(FileMapping):
    """It applies to a file whose header has every column that it names, or with no header, whose first row fits."""

    name: str = Field("bank-mapping", description="what `inspect` calls the format")
    date_column: Place = Field(description="the booking date")
    amount_column: Place | None = Field(None, description="signed, unless there is a direction_column")
    credit_column: Place | None = Field(None, description="money in, in place of an amount_column")
    debit_column: Place | None = Field(None, description="money out, with or without its minus")
    direction_column: Place | None = Field(None, description="says credit or debit: C or D, uznanie or obciążenie")
    currency_column: Place | None = None
    currency: str | None = Field(None, pattern=r"^[A-Z]{3}$", description="of a file that does not say; else PLN")
    account_column: Place | None = None
    account: str | None = Field(None, description="ours, for files that have no column for it")
    virtual_account_column: Place | None = Field(None, description="the customer's own account or mass-payment id")
    payer_column: Place | None = None
    payer_account_column: Place | None = None
    from_account_column: Place | None = Field(None, description="the payer's: ours where money went out")
    to_account_column: Place | None = Field(None, description="the payee's: ours where money came in")
    title_column: Place | tuple[Place, ...] | None = Field(None, description="one, or a list of them to be joined")
    reference_column: Place | None = Field(None, description="the bank's own id of the transfer")
    balance_column: Place | None = Field(None, description="the balance after each transfer, to check them by")
    filter_column: Place | None = Field(None, description="only rows with the filter_value in it are transfers")
    filter_value: str | None = None
    unit: Literal["złoty", "grosz"] = Field("złoty", description="grosz where 12345 means 123.45")

    @property
    def has_header(self) -> bool:
        return isinstance(self.date_column, str)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        places = [place for places in self.columns.values() for place in places]
        if bool(self.amount_column) == bool(self.credit_column) or (self.debit_column and self.amount_column):
            raise ValueError("a bank mapping needs an amount_column, or else a credit_column and a debit_column")
        if self.direction_column and not self.amount_column:
            raise ValueError("a direction_column goes with an amount_column")
        if any(isinstance(place, str) != self.has_header for place in places):
            raise ValueError("a bank mapping names all columns by title or, if the file has no header, all by number")
        if len({str(place).casefold() for place in places}) < len(places):
            raise ValueError("a bank mapping names one column twice")
        if self.account and self.account_column:
            raise ValueError("a bank mapping takes account or account_column, not both")
        if bool(self.from_account_column) != bool(self.to_account_column):
            raise ValueError("from_account_column and to_account_column go together")
        if self.from_account_column and (self.account_column or self.payer_account_column):
            raise ValueError("from_account_column takes the place of account_column and payer_account_column")
        if (self.filter_column is None) != (self.filter_value is None):
            raise ValueError("filter_column and filter_value go together")
        return self


@cache
def built_in_mappings() -> tuple[BankMapping, ...]:
    tables = tomllib.loads(Path(__file__).with_name("layouts.toml").read_text(encoding="utf-8"))
    return tuple(BankMapping(**table) for table in tables["bank_mapping"])
