"""What a run has left to a person, in words for logs, alerts and Prefect's UI."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from taryfa.flows.outcome import MOST_NAMED, Outcome


@dataclass(frozen=True)
class Concern:
    code: str  # stays the same from release to release, since alerts name it
    count: int
    headline: str
    items: list[tuple[str, str]]  # the first few: a point or a file, and what is the matter with it


def find_concerns(outcome: Outcome) -> Iterator[Concern]:
    days = "{period_start} to {period_end}"
    refused = outcome.files.filter(status="refused").rename({"file": "point"})
    transfers = outcome.unmatched_payments.rename({"transfer": "point"})
    undone = pl.DataFrame([("-", what) for what in outcome.undone], ["point", "what"], orient="row")
    kinds = (
        ("proposals-waiting", outcome.proposals, "proposal{s} waiting", f"proposal {{proposal_id}}, {days}: {{why}}"),
        ("not-released", outcome.warnings.filter(kind="not_released"), "proposal{s} not released", "{message}"),
        ("periods-held", outcome.held, "period{s} held", f"{days}: {{reason}}"),
        ("files-refused", refused, "file{s} refused", "{message}"),
        ("audit-findings", outcome.findings, "audit finding{s}", "{audit}: {finding}"),
        ("transfers-waiting", transfers, "transfer{s} waiting", "{date}, {amount} {currency}: {why}"),
        ("left-undone", undone, "step{s} left undone", "{what}"),
    )
    for code, rows, headline, about in kinds:
        if len(rows):
            named = rows.head(MOST_NAMED).with_columns(pl.col("point").fill_null("-")).to_dicts()
            words = f"{len(rows):,} {headline.format(s='s' * (len(rows) != 1))}"
            yield Concern(code, len(rows), words, [(row["point"], about.format(**row)) for row in named])
