"""What a bank statement holds, in figures and in words."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import polars as pl

from taryfa.flows.readers.banks.statements import Statement
from taryfa.transforms.receivables.transfers import ZLOTY

MOST_SHOWN = 20


@dataclass(frozen=True)
class StatementSummary:
    statement: Statement

    def figures(self) -> dict[str, Any]:
        """Everything, under the names of `inspect --format json`."""
        transfers = self.statement.transfers
        days = transfers["booked_on"].sort().cast(pl.String)
        credits, debits = self._sums(ZLOTY)
        return {
            "format": self.statement.format,
            "accounts": transfers["account"].drop_nulls().unique(maintain_order=True).to_list(),
            "transfers": transfers.height,
            "first_day": days.first(),
            "last_day": days.last(),
            "currencies": transfers["currency"].unique().sort().to_list(),
            "credits_pln": credits,
            "debits_pln": debits,
            "entries": transfers.cast({"booked_on": pl.String}).drop("source").to_dicts(),
            "notes": list(self.statement.notes),
        }

    def words(self) -> Iterator[tuple[str, str]]:
        """The same for people, as labelled lines."""
        figures = self.figures()
        yield "Format", figures["format"]
        if figures["accounts"]:
            yield "Accounts", ", ".join(figures["accounts"])
        count = figures["transfers"]
        yield "Transfers", f"{count:,}, from {figures['first_day']} to {figures['last_day']}" if count else "none"
        for currency in figures["currencies"]:
            credits, debits = self._sums(currency)
            yield currency, f"{credits:.2f} in, {debits:.2f} out"
        for each in figures["entries"][:MOST_SHOWN]:
            said = (each["payer_name"], each["virtual_account"], each["title"], each["is_reversal"] and "a reversal")
            yield each["booked_on"], " | ".join([f"{each['amount']:+.2f} {each['currency']}", *filter(None, said)])
        if count > MOST_SHOWN:
            yield "", f"and {count - MOST_SHOWN:,} more; --format json lists them all"
        for note in figures["notes"]:
            yield "Note", note

    def _sums(self, currency: str) -> tuple[Decimal, Decimal]:
        amounts = self.statement.transfers.filter(currency=currency)["amount"]
        return Decimal(amounts.filter(amounts > 0).sum()), abs(Decimal(amounts.filter(amounts < 0).sum()))
