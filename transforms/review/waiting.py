"""Which drafts are issued and which wait, and what becomes of the proposals that were waiting already."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import polars as pl

from taryfa.transforms.days import overlaps
from taryfa.transforms.invoicing.collective import IS_COLLECTIVE, number_documents, share_vat
from taryfa.transforms.invoicing.differences import line_differences
from taryfa.transforms.invoicing.drafts import Drafted
from taryfa.transforms.invoicing.request import Policy, Request
from taryfa.transforms.review.doubts import DOUBT_CODES, doubt
from taryfa.transforms.review.rates import OF_RATES
from taryfa.transforms.schemas.declaring import stage
from taryfa.transforms.schemas.invoicing import (
    BUYER,
    DOUBTS,
    DRAFTS,
    OF_PLACE,
    OF_SERVICE,
    RECIPIENT,
    WHOSE,
    Doubts,
    Drafts,
    Examined,
    ProposalDoubts,
    Proposals,
)
from taryfa.transforms.schemas.rating import Windows

# A draft is the proposal that was shown if it agrees in these, and in every line.
SHOWN = (
    *("kind", *WHOSE, "corrects", "covered_from", "covered_to", "net", "own_vat", "kwh", "forecasts", "deposit"),
    *("group", "distribution_tariff", "sale_tariff", *BUYER, "payment_days", *OF_PLACE, *RECIPIENT, *OF_SERVICE),
)
# These can be seen only in the night that first finds them.
LASTING = ("upgrade", "many_bills")
UNDER_ANY_SETTING = ("upgrade", "outlier", "early", "new_series")
ASKED_FOR_BY_A_REISSUE = ("reversal", "buyer", "new_customer", "many_bills", "upgrade", "outlier", "unconfirmed_rate")


@dataclass(frozen=True)
class Waiting:
    """Some points' proposals, as they are stored."""

    proposals: Proposals
    lines: pl.DataFrame  # by `proposal_id`
    doubts: ProposalDoubts
    outdated: pl.Series  # those that this run has worked out afresh. One that comes out the same goes on


@dataclass(frozen=True)
class Verdict:
    ids: pl.Series  # for each draft, the proposal that it already is, or null
    issued: pl.Series  # drafts
    waiting: Drafts  # with their shares of VAT; the dismissed ones are among them
    doubts: Doubts  # why those wait, and what a person has released in spite of


@stage
def decide(
    drafted: Drafted, doubts: Doubts, stored: Waiting, borne: pl.DataFrame, request: Request, policy: Policy
) -> Verdict:
    """`borne` is as for `share_vat`. A bill's share of a collective document's VAT depends on the others on it.

    So a proposal whose share has moved is not the one that was shown, and waits under a new id.
    """
    ids = match_proposals(drafted, stored)
    if stored.proposals.is_empty() and doubts.is_empty() and policy.mode in ("doubtful", "none"):
        return Verdict(ids, drafted.bills["draft"], drafted.bills.clear(), doubts)

    def moved(shared: Drafts, ids: pl.Series) -> pl.DataFrame:
        shown = stored.proposals.filter(pl.col("dismissed").is_null()).select("proposal_id", shown="gross")
        both = shared.with_columns(ids.gather(shared["draft"])).join(shown, on="proposal_id")
        return both.filter(pl.col("gross") != pl.col("shown"))

    while True:
        verdict = _divide(drafted.bills.with_columns(ids), doubts, stored, request, policy)
        released = _with_shares(drafted, verdict.issued if request.releases else verdict.issued.clear(), borne)
        if (stale := released.join(moved(released, ids), on="document", how="semi")).is_empty():
            break
        ids = ids.clone().scatter(stale["draft"], None)
    is_dismissed = pl.col("dismissed").is_not_null()
    waiting = pl.concat(
        _with_shares(drafted, verdict.waiting.filter(chosen)["draft"], borne)
        for chosen in (is_dismissed, ~is_dismissed)
    )
    renewed = ids.clone().scatter(moved(waiting, ids)["draft"], None)
    return replace(verdict, ids=renewed, waiting=DRAFTS.of(waiting).sort("draft"))


def _with_shares(drafted: Drafted, drafts: pl.Series, borne: pl.DataFrame) -> pl.DataFrame:
    """These drafts as they would be issued together, each with its `document`."""
    together = drafted.only(drafts)
    return share_vat(together, borne).bills.with_columns(number_documents(together), draft=drafts)


def _divide(drafts: pl.DataFrame, doubts: Doubts, stored: Waiting, request: Request, policy: Policy) -> Verdict:
    ids, drafts = drafts["proposal_id"], add_bundles(drafts)
    drafts = drafts.join(stored.proposals.select("proposal_id", "dismissed"), on="proposal_id", how="left")
    if request.releases is not None:
        drafts = _overlapping(drafts, stored.proposals)
    kept = DOUBTS.of(stored.doubts.join(drafts.select("proposal_id", "draft"), on="proposal_id"))
    doubts = _doubts_that_count(drafts, doubts, kept, request, policy)

    is_chosen = pl.col("proposal_id").is_in(request.releases or []).fill_null(False)
    is_doubted = (pl.col("draft").is_in(doubts["draft"].implode()) | pl.col("dismissed").is_not_null()) & ~is_chosen
    others = stored.proposals.filter(
        ~pl.col("proposal_id").is_in(stored.outdated.implode()), pl.col("dismissed").is_null()
    )
    drafts = _spread_waiting(drafts.with_columns(is_doubted=is_doubted), others)
    linked, behind = (drafts.filter("waits", is_doubted=False, is_linked=is_linked) for is_linked in (True, False))
    doubts = pl.concat([doubts, doubt(linked, "linked"), doubt(behind, "behind")])
    return Verdict(ids, drafts.filter(waits=False)["draft"].sort(), drafts.filter("waits").sort("draft"), doubts)


def match_proposals(drafted: Drafted, stored: Waiting) -> pl.Series:
    """For each draft, the `proposal_id` of the stored proposal that shows the same, or null."""
    ids = pl.repeat(None, len(drafted.bills), dtype=pl.Int64, eager=True).alias("proposal_id")
    if stored.proposals.is_empty():
        return ids
    own_vat = pl.when(~IS_COLLECTIVE).then("vat")  # a share depends on the others that are issued with it
    drafts, proposals = (rows.with_columns(own_vat=own_vat) for rows in (drafted.bills, stored.proposals))
    alike = drafts.select("draft", *SHOWN).join(proposals, on=SHOWN, nulls_equal=True).select("draft", "proposal_id")
    lines = drafted.lines.join(alike, on="draft", how="semi"), stored.lines.join(alike, on="proposal_id")
    pairs = alike.join(line_differences(*lines), on="draft", how="anti")
    return ids.scatter(pairs["draft"], pairs["proposal_id"])


def add_bundles(drafts: pl.DataFrame) -> pl.DataFrame:
    """Add `bundle`. A point's drafts that share a day go together, or that day would be billed twice or never."""
    starts_anew = pl.col("first_day") > pl.col("last_day").cum_max().shift().over("point_id", "service")
    return drafts.sort("point_id", "service", "first_day").with_columns(bundle=starts_anew.fill_null(True).cum_sum())


def find_reworked(
    proposals: Proposals, drafts: Drafts, examined: Examined, windows: Windows, request: Request
) -> pl.Series:
    if proposals.is_empty():
        return proposals["proposal_id"]

    def days(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.select("point_id", first="first_day", last="last_day")

    of_supply = proposals.filter(pl.col("service").is_null())
    looked_at = of_supply.join(pl.concat([days(examined), days(drafts)]), on="point_id")
    found = [
        looked_at.filter(overlaps("first_day", "last_day", "first", "last")),
        proposals.join(drafts, on="service", how="semi"),
    ]
    if request.corrects and not request.reissues:  # it would have drafted these again, had they still been due
        cancels = (pl.col("kind") == "forecast") & pl.col("corrects").is_not_null()
        ends_inside = pl.col("last_day").is_between("first", "last")
        found.append(proposals.join(days(windows), on="point_id").filter(ends_inside | cancels))
    return pl.concat(rows["proposal_id"] for rows in found).unique()


def _overlapping(drafts: pl.DataFrame, proposals: Proposals) -> pl.DataFrame:
    """A release leaves alone the periods between its proposals, which nobody has been shown."""
    days = proposals.select("point_id", "service", first="first_day", last="last_day")
    shown = drafts.join(days, on=["point_id", "service"], nulls_equal=True)
    return drafts.join(shown.filter(overlaps("first_day", "last_day", "first", "last")), on="bundle", how="semi")


def _doubts_that_count(drafts: pl.DataFrame, found: Doubts, kept: Doubts, request: Request, policy: Policy) -> Doubts:
    """The doubts that count for this request: `found` now, or `kept` from when the same draft was proposed."""
    found = found.join(drafts, on="draft", how="semi")
    if request.releases is not None:
        changed = drafts.filter(pl.col("proposal_id").is_null())
        unshown = drafts.join(kept, on="draft", how="anti")
        return pl.concat([kept, found.join(changed, on="draft", how="semi"), doubt(unshown, "changed")])
    if request.reissues:
        found = found.filter(~pl.col("code").is_in(ASKED_FOR_BY_A_REISSUE))
    lasting = kept.filter(pl.col("code").is_in(LASTING)).join(found, on=["draft", "code"], how="anti")
    doubts = pl.concat([found, lasting])
    if policy.mode == "none":
        doubts = doubts.filter(pl.col("code").is_in(UNDER_ANY_SETTING))
    if not request.reissues and policy.mode in ("corrections", "all"):
        reviewed = drafts if policy.mode == "all" else drafts.filter(kind="correction")
        doubts = pl.concat([doubts, doubt(reviewed, "setting", source=pl.lit(policy.mode))])
    return doubts


def _spread_waiting(drafts: pl.DataFrame, others: Proposals) -> pl.DataFrame:
    """Add `is_linked` and `waits`. A prosumer's credit runs on, so the later periods wait behind one that waits."""
    drafts = drafts.with_columns(is_linked=pl.col("is_doubted").any().over("bundle"))
    is_open = pl.col("is_linked") & pl.col("dismissed").is_null()
    blocking = pl.concat(
        rows.filter("has_credit").select("point_id", "first_day") for rows in (drafts.filter(is_open), others)
    )
    blocked = blocking.group_by("point_id").agg(blocked_from=pl.min("first_day"))
    is_behind = (pl.col("last_day") >= pl.col("blocked_from")).fill_null(False)
    return drafts.join(blocked, on="point_id", how="left").with_columns(
        waits=pl.col("is_linked") | is_behind.any().over("bundle")
    )


def as_proposals(drafts: pl.DataFrame, before: Proposals, run_id: int, request: Request) -> pl.DataFrame:
    """Drafts that have their `proposal_id`. One that was stored `before` keeps its run, and stays dismissed."""
    asked = before.select("corrects", "beyond_limits", "own_reason").unique("corrects")
    return (
        drafts.join(before.select("proposal_id", "run_id", "dismissed"), on="proposal_id", how="left")
        .join(asked, on="corrects", how="left")
        .with_columns(
            pl.col("run_id").fill_null(run_id),
            beyond_limits=pl.col("beyond_limits").fill_null(False) | request.beyond_limits,
            own_reason=pl.coalesce(pl.lit(request.why, pl.String), "own_reason"),
            ended_by=pl.min_horizontal(pl.max_horizontal("last_day", request.due_to), request.ended_by),
        )
    )


def as_backfilled(request: Request, proposals: pl.DataFrame) -> Request:
    """The request that also works out those of these proposals which only a backfill would make."""
    corrections = proposals.filter(kind="correction")
    mended = corrections.filter(pl.col("is_older") | (pl.col("reason") == "buyer"))
    unlimited = corrections.filter("beyond_limits")
    return replace(request, mended=mended["corrects"].to_list(), unlimited=unlimited["corrects"].to_list())


def add_causes(proposals: pl.DataFrame, doubts: pl.DataFrame) -> pl.DataFrame:
    """Add `cause` and `cause_source`, in their order: the gravest doubt among all that go together, and its file.

    So the proposals of one cause can always be released without any other.
    """
    named = doubts.filter(pl.col("code").is_in(["vanished", "many_bills", "overwritten", *OF_RATES])).group_by(
        "proposal_id", "code"
    )
    is_own = pl.col("code").is_in(["large_correction", "large_kwh", "reversal"])
    source = pl.coalesce("source", pl.when(is_own).then(pl.col("sources").list.first()))
    is_one_matter = pl.col("has_credit") | pl.col("has_one_cell")
    together = ("point_id", pl.when(~is_one_matter).then("bundle"))
    gravest = pl.col("code").cast(pl.Enum(DOUBT_CODES)).to_physical().arg_min()
    return (
        add_bundles(proposals)
        .join(named.agg(pl.min("source")), on=["proposal_id", "code"], how="left")
        .with_columns(has_one_cell=pl.col("overwritten").is_not_null().any().over("point_id"))
        .with_columns(
            cause=pl.col("code").get(gravest).over(together).cast(pl.Enum(DOUBT_CODES)),
            cause_source=source.get(gravest).over(together),
        )
        .sort("cause", "cause_source", "proposal_id")
    )


def write_ids(ids: Iterable[int]) -> str:
    """As `--proposal` takes them: 1-4,7."""
    runs = ([each for _, each in run] for _, run in groupby(enumerate(sorted(ids)), lambda pair: pair[1] - pair[0]))
    return ",".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)


def find_needed(proposals: Proposals, chosen: Sequence[int]) -> list[int]:
    """The other proposals without which the chosen ones cannot be released: their bundles, and a prosumer's earlier."""
    is_chosen = pl.col("proposal_id").is_in(chosen)
    is_earlier = pl.col("bundle") < pl.col("bundle").filter(is_chosen).max().over("point_id")
    is_needed = is_chosen.any().over("bundle") | (is_earlier & pl.col("has_credit") & pl.col("dismissed").is_null())
    return add_bundles(proposals).filter(is_needed, ~is_chosen)["proposal_id"].sort().to_list()
