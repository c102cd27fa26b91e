"""Whose a transfer that waits may be. This is advice to a person, and posts nothing."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

import polars as pl

from taryfa.transforms.receivables.titles import bare_number, find_mentions, in_plain_letters, lengths_of

Candidate = tuple[str, list[str]]  # a customer, and the grounds
Ground = tuple[str, str, str]  # a transfer's key, a customer, and one ground
WEIGHTS = {"name": 4, "title": 4, "payer": 3, "address": 3, "amount": 2, "number": 1}
MOST = 50
SHORTEST_WITH_SLIP = 5  # of a word that may have one
SAYS_NOTHING = r"\b(UL|ULICA|AL|OS|PL|LOK|SP|OO|SA|SPOLKA|OGRANICZONA|ODPOWIEDZIALNOSCIA|AKCYJNA|[A-Z])\b"
AFTER_THE_STREET = r"(,|\b\d\d-\d{3}\b).*"


def rank_candidates(
    transfers: pl.DataFrame, hints: Sequence[Ground], customers: pl.DataFrame, open_amounts: pl.DataFrame
) -> dict[str, list[Candidate]]:
    """By the transfer's key. `customers` has `customer, name, address`, a row for each address.

    `open_amounts` has `customer, reference, amount`: each debt, and with no reference each whole balance.
    """
    street = pl.col("address").str.replace(r"^\s*\d\d-\d{3}[^,]*,", "").str.replace(AFTER_THE_STREET, "")
    said = transfers.select("key", words=_words(pl.concat_str("payer_name", "title", separator=" ", ignore_nulls=True)))
    grounds: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for key, customer, ground in (
        *hints,
        *_by_words(said, customers.select("customer", words=_words(pl.col("name"))), "name"),
        *_by_words(said, customers.select("customer", words=_words(street)), "address"),
        *_by_number(transfers.filter(pl.col("amount") > 0), open_amounts.drop_nulls("reference")),
    ):
        grounds[key][customer].add(ground)
    owing = (
        open_amounts.filter(pl.col("amount").is_in(transfers["amount"].implode())).group_by("amount").agg("customer")
    )
    by_amount: dict[Decimal, list[str]] = {amount: sorted(set(found)) for amount, found in owing.rows()}
    return {
        key: _ranked(grounds[key], by_amount.get(amount, []))
        for key, amount in transfers.select("key", "amount").rows()
    }


def _ranked(grounds: dict[str, set[str]], owing: list[str]) -> list[Candidate]:
    """An amount or a near number alone counts only where nothing better is found: many customers have those."""
    for customer in {*grounds.keys() & owing, *owing[:MOST]}:
        grounds[customer].add("amount")
    scores = {customer: sum(WEIGHTS[each] for each in found) for customer, found in grounds.items()}
    least = min(max(scores.values(), default=0), WEIGHTS["address"])
    best = sorted((each for each in scores if scores[each] >= least), key=lambda each: (-scores[each], each))
    return [(customer, [each for each in WEIGHTS if each in grounds[customer]]) for customer in best[:MOST]]


def _words(text: pl.Expr) -> pl.Expr:
    return in_plain_letters(text).str.replace_all(SAYS_NOTHING, "").str.extract_all(r"\w+").list.unique()


def _by_words(said: pl.DataFrame, phrases: pl.DataFrame, ground: str) -> Iterator[Ground]:
    """Those whose words all stand in the transfer, in any order. A name of three or more may lack one."""
    size = pl.col("words").list.len()
    phrases = phrases.filter(size > (ground == "address")).with_row_index("phrase")
    phrases = phrases.with_columns(may_lack=((size > 2) & (ground == "name")).cast(pl.UInt32))
    words = phrases.select("phrase", "may_lack", word="words").explode("word").with_columns(uses=pl.len().over("word"))
    heard = said.select("key", word="words").explode("word").drop_nulls()
    heard = pl.concat(
        [heard, heard.join(_near_words(heard["word"], words["word"]), on="word").select("key", word="near")]
    )
    # Only a phrase's rarest words are looked up, or each Jan would meet every Jan.
    rarest = words.filter(pl.col("uses").rank("ordinal").over("phrase") <= pl.col("may_lack") + 1)
    met = (
        heard.join(rarest, on="word").join(heard.group_by("key").agg(heard="word"), on="key").join(phrases, on="phrase")
    )
    found = met.filter(pl.col("words").list.set_difference("heard").list.len() <= pl.col("may_lack"))
    return ((key, customer, ground) for key, customer in found.select("key", "customer").rows())


def _near_words(heard: pl.Series, known: pl.Series) -> pl.DataFrame:
    """The known words that differ from a heard one by one slip, which is not in its first letter."""
    is_long = pl.col("word").str.contains(f"^[A-Z]{{{SHORTEST_WITH_SLIP},}}$")
    initials = (
        known.unique().to_frame().filter(is_long).group_by(pl.col("word").str.head(1).alias("initial")).agg("word")
    )
    alike: dict[str, list[str]] = dict(initials.rows())
    words = heard.unique().to_frame().filter(is_long)["word"]
    pairs = [(word, near) for word in words for near in _one_slip_from(word, alike.get(word[0], ()))]
    return pl.DataFrame(pairs, {"word": pl.String, "near": pl.String}, orient="row")


def _one_slip_from(text: str, known: Sequence[str]) -> list[str]:
    """A sign is wrong, lacking or spare, or two have changed places."""
    from rapidfuzz import distance, process  # most runs have no transfer that waits

    return [
        each for each, _, _ in process.extract(text, known, scorer=distance.OSA.distance, score_cutoff=1, limit=None)
    ]


def _by_number(transfers: pl.DataFrame, debts: pl.DataFrame) -> Iterator[Ground]:
    debts = debts.select("customer", bare=bare_number(pl.col("reference")))
    lengths = {sign: {each + by for each in of for by in (-1, 0, 1)} for sign, of in lengths_of(debts["bare"]).items()}
    debtors: Mapping[str, str] = dict(debts.select("bare", "customer").rows())
    numbers = list(debtors)
    for key, title in transfers.select("key", "title").drop_nulls().rows():
        for mention in find_mentions(title, lengths):
            if len(mention.bare) >= SHORTEST_WITH_SLIP and mention.may_be_a_number:
                yield from ((key, debtors[number], "number") for number in _one_slip_from(mention.bare, numbers))
