"""Doubts, put into words. Each has a heading for all that share it, and a sentence about one bill."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

import polars as pl

from taryfa.transforms.review.doubts import DOUBT_CODES

HEADINGS = {
    "vanished": {"en": "Something that bills rest on has vanished", "pl": "Zniknęły dane, na których oparto faktury"},
    "new_customer": {"en": "Billed days pass to another customer", "pl": "Rozliczone dni przechodzą na innego klienta"},
    "buyer": {"en": "The buyer's name or NIP has changed", "pl": "Zmieniła się nazwa lub NIP nabywcy"},
    "reversal": {"en": "Documents would be reversed", "pl": "Dokumenty zostałyby wycofane"},
    "upgrade": {"en": "An upgrade of taryfa changes bills", "pl": "Nowa wersja programu zmienia faktury"},
    "many_bills": {"en": "One change moves many bills", "pl": "Jedna zmiana dotyczy wielu faktur"},
    "large_kwh": {"en": "A large change of use", "pl": "Duża zmiana zużycia"},
    "large_correction": {"en": "A large correction", "pl": "Duża korekta"},
    "dear_rate": {"en": "An implausible rate", "pl": "Nieprawdopodobna stawka"},
    "above_power": {"en": "More use than the connection allows", "pl": "Zużycie większe, niż pozwala przyłącze"},
    "unlike_annual_kwh": {"en": "Use unlike the declared", "pl": "Zużycie odbiega od deklarowanego"},
    "dear_first_bill": {"en": "An implausible first bill", "pl": "Nieprawdopodobna pierwsza faktura"},
    "unusual_kwh": {"en": "Unusual use", "pl": "Nietypowe zużycie"},
    "unusual_net": {"en": "An unusual amount", "pl": "Nietypowa kwota"},
    "outlier": {"en": "Stopped by hold_outliers", "pl": "Wstrzymane przez hold_outliers"},
    "setting": {"en": "The settings ask for a review", "pl": "Ustawienia wymagają przeglądu"},
    "unworked": {"en": "Waiting since before the upgrade", "pl": "Czeka od poprzedniej wersji programu"},
    "changed": {"en": "Changed since it was shown", "pl": "Zmienione od ostatniego przeglądu"},
    "linked": {"en": "Waiting with another proposal", "pl": "Czeka razem z inną propozycją"},
    "behind": {"en": "Waiting behind an earlier period", "pl": "Czeka na wcześniejszy okres"},
}
SENTENCES = {
    "vanished": {
        "en": "it rests on what has vanished from {source}",
        "pl": "opiera się na danych, które zniknęły z {source}",
    },
    "new_customer": {"en": "its days pass to the customer {source}", "pl": "jej dni przechodzą na klienta {source}"},
    "buyer": {
        "en": "the buyer's name or NIP is not that of the last document",
        "pl": "nazwa lub NIP nabywcy są inne niż na ostatnim dokumencie",
    },
    "reversal": {"en": "it reverses a document", "pl": "wycofuje dokument w całości"},
    "upgrade": {
        "en": "an upgrade of taryfa or of its built-in rates causes it",
        "pl": "wynika z nowej wersji programu lub wbudowanych stawek",
    },
    "many_bills": {
        "en": "a change in {source} moves {value} bills",
        "pl": "liczba faktur, których dotyczy zmiana ({source}): {value}",
    },
    "large_kwh": {
        "en": "the use goes from {against} to {value} kWh",
        "pl": "zużycie zmienia się z {against} na {value} kWh",
    },
    "large_correction": {
        "en": "it moves {value} zł on an invoice of {against} zł net",
        "pl": "zmienia o {value} zł fakturę na {against} zł netto",
    },
    "dear_rate": {"en": "{source} asks {value} zł a kWh", "pl": "{source} podaje cenę {value} zł za kWh"},
    "above_power": {
        "en": "{value} kWh, where its power allows {against}",
        "pl": "{value} kWh, choć moc pozwala pobrać {against}",
    },
    "unlike_annual_kwh": {
        "en": "{value} kWh, where annual_kwh suggests {against}",
        "pl": "{value} kWh, choć z annual_kwh wynika {against}",
    },
    "dear_first_bill": {"en": "{value} zł net for {against} kWh", "pl": "{value} zł netto za {against} kWh"},
    "unusual_kwh": {
        "en": "{value} kWh, where the nearest of its last year gives {against}",
        "pl": "{value} kWh, a najbliższy wynik z ostatniego roku to {against}",
    },
    "unusual_net": {
        "en": "{value} zł net, where the nearest of its last year gives {against}",
        "pl": "{value} zł netto, a najbliższa kwota z ostatniego roku to {against}",
    },
    "outlier": {
        "en": "its {value} zł net is, by the day, over {against} times above or below the usual",
        "pl": "{value} zł netto to w przeliczeniu na dzień ponad {against} razy więcej lub mniej niż zwykle",
    },
    "setting": {"en": 'review = "{source}" is set', "pl": 'ustawiono review = "{source}"'},
    "unworked": {
        "en": "it has waited since before the upgrade, and the next night shows its lines",
        "pl": "czeka od poprzedniej wersji programu; pozycje pokaże najbliższy przebieg nocny",
    },
    "changed": {"en": "it is not what was shown before", "pl": "różni się od pokazanej wcześniej"},
    "linked": {
        "en": "it shares days with another proposal, and goes with that",
        "pl": "obejmuje dni innej propozycji i może być wystawiona tylko z nią",
    },
    "behind": {
        "en": "the prosumer's credit rests on an earlier period that waits",
        "pl": "rozliczenie prosumenta zależy od wcześniejszego okresu, który czeka",
    },
}
IN_ZLOTY = {
    "large_correction": ("value", "against"),
    "dear_first_bill": ("value",),
    "unusual_net": ("value",),
    "outlier": ("value",),
}
SOURCES = {
    "pl": {"readings": "odczyty", "market prices": "ceny rynkowe", "built-in tariffs": "taryfy wbudowane"},
    "en": {},
}
WriteNumber = Callable[[Decimal, int], str]


def plainly(value: Decimal, places: int) -> str:
    return f"{value:.{places}f}" if places else f"{value.normalize():f}"


def name_source(source: str, language: str) -> str:
    return SOURCES[language].get(source, source)


def sentence(doubt: Mapping[str, Any], language: str, number: WriteNumber) -> str:
    code = doubt["code"]
    figures = {
        name: number(doubt[name], 2 if name in IN_ZLOTY.get(code, ()) else 0)
        for name in ("value", "against")
        if doubt[name] is not None
    }
    return SENTENCES[code][language].format(**figures, source=name_source(doubt["source"], language))


def explain_doubts(doubts: pl.DataFrame, key: str, language: str = "en", number: WriteNumber = plainly) -> pl.DataFrame:
    """For each `key`, the `code` of its gravest doubt, and all its doubts as `why`."""
    facts = ["code", "value", "against", "source"]
    kinds = doubts.select(facts).unique()
    said = pl.Series("why", [sentence(each, language, number) for each in kinds.iter_rows(named=True)], pl.String)
    return (
        doubts.join(kinds.with_columns(said), on=facts, nulls_equal=True)
        .sort(pl.col("code").cast(pl.Enum(DOUBT_CODES)), "why")
        .group_by(key, maintain_order=True)
        .agg(pl.first("code"), pl.col("why").unique(maintain_order=True).str.join("; "))
    )
