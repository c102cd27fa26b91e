"""Doubts, put into words. Each has a heading for all that share it, and a sentence about one bill."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from taryfa.flows.messages import ENGLISH, Language, message
from taryfa.flows.messages.notation import PLAIN
from taryfa.transforms.review.doubts import DOUBT_CODES

TITLES = {
    "vanished": message("Something that bills rest on has vanished"),
    "no_buyer": message("A service for an unknown customer"),
    "new_customer": message("Billed days pass to another customer"),
    "buyer": message("The buyer's name or NIP has changed"),
    "reversal": message("Documents would be reversed"),
    "upgrade": message("An upgrade of taryfa changes bills"),
    "many_bills": message("One change moves many bills"),
    "large_kwh": message("A large change of use"),
    "large_correction": message("A large correction"),
    "dear_rate": message("An implausible rate"),
    "above_power": message("More use than the connection allows"),
    "unlike_annual_kwh": message("Use unlike the declared"),
    "dear_first_bill": message("An implausible first bill"),
    "unusual_kwh": message("Unusual use"),
    "unusual_net": message("An unusual amount"),
    "outlier": message("Stopped by hold_outliers"),
    "setting": message("The settings ask for a review"),
    "unworked": message("Waiting since before the upgrade"),
    "changed": message("Changed since it was shown"),
    "linked": message("Waiting with another proposal"),
    "behind": message("Waiting behind an earlier period"),
    "new_series": message("A series of numbers would start"),
    "odd_rate": message("A rate far from the usual"),
    "odd_vat": message("An unknown rate of VAT"),
    "overwritten": message("A value was typed over, back to its first day"),
    "unconfirmed_rate": message("Unconfirmed rates"),
    "early": message("The invoice bears a later date"),
}
SENTENCES = {
    "vanished": message("it rests on what has vanished from {source}"),
    "no_buyer": message("master/customers.csv has no name for {source}"),
    "new_customer": message("its days pass to the customer {source}"),
    "buyer": message("the buyer's name or NIP is not that of the last document"),
    "reversal": message("it reverses a document"),
    "upgrade": message("an upgrade of taryfa or of its built-in rates causes it"),
    "many_bills": message("a change in {source} moves {value} bills"),
    "large_kwh": message("the use goes from {against} to {value} kWh"),
    "large_correction": message("it moves {value} zł on an invoice of {against} zł net"),
    "dear_rate": message("{source} asks {value} zł a kWh"),
    "above_power": message("{value} kWh, where its power allows {against}"),
    "unlike_annual_kwh": message("{value} kWh, where annual_kwh suggests {against}"),
    "dear_first_bill": message("{value} zł net for {against} kWh"),
    "unusual_kwh": message("{value} kWh, where the nearest of its last year gives {against}"),
    "unusual_net": message("{value} zł net, where the nearest of its last year gives {against}"),
    "outlier": message("its {value} zł net is, by the day, over {against} times above or below the usual"),
    "setting": message('review = "{source}" is set'),
    "unworked": message("it has waited since before the upgrade, and the next night shows its lines"),
    "changed": message("it is not what was shown before"),
    "linked": message("it shares days with another proposal, and goes with that"),
    "behind": message("the prosumer's credit rests on an earlier period that waits"),
    "new_series": message(
        "it would be {source}, which the older system may have given; name its last number in [billing] last_numbers"
    ),
    "odd_rate": message("{source} gives {value}, which is far from such rates; check its unit and its comma"),
    "odd_vat": message("it bears VAT at {value}%"),
    "overwritten": message(
        "a value in {source} was typed over, so it counts for the past too; a change from a later day needs a new row"
    ),
    "unconfirmed_rate": message(
        "a rate under {source} is not confirmed against its official text; `taryfa tariffs show` gives its source"
    ),
    "early": message("it cannot be dated before {source}, and goes out once that day has come"),
}
IN_ZLOTY = {
    "large_correction": ("value", "against"),
    "dear_first_bill": ("value",),
    "unusual_net": ("value",),
    "outlier": ("value",),
}
SOURCES = {name: name for name in (message("readings"), message("market prices"), message("built-in tariffs"))}
IN_THE_VIEWS = Language("en", PLAIN, ENGLISH.translations)


def sentence(doubt: Mapping[str, Any], language: Language) -> str:
    figures = {
        name: language.notation.number(doubt[name], 2 if name in IN_ZLOTY.get(doubt["code"], ()) else 0)
        for name in ("value", "against")
        if doubt[name] is not None
    }
    return language.say(SENTENCES[doubt["code"]], **figures, source=language.name(SOURCES, doubt["source"]))


def explain_doubts(doubts: pl.DataFrame, key: str, language: Language = IN_THE_VIEWS) -> pl.DataFrame:
    """For each `key`, the `code` of its gravest doubt, and all its doubts as `why`."""
    facts = ["code", "value", "against", "source"]
    kinds = doubts.select(facts).unique()
    said = pl.Series("why", [sentence(each, language) for each in kinds.iter_rows(named=True)], pl.String)
    return (
        doubts.join(kinds.with_columns(said), on=facts, nulls_equal=True)
        .sort(pl.col("code").cast(pl.Enum(DOUBT_CODES)), "why")
        .group_by(key, maintain_order=True)
        .agg(pl.first("code"), pl.col("why").unique(maintain_order=True).str.join("; "))
    )
