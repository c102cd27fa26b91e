"""What a draft tariff would do to revenue and to each customer. Nothing is issued."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from taryfa.flows.arguments import Day
from taryfa.flows.messages import Language, message, names
from taryfa.flows.messages.holds import add_reasons
from taryfa.flows.quotes.choice import open_tariffs
from taryfa.flows.quotes.notes import note, notes_on_unconfirmed, why_nothing
from taryfa.flows.quotes.portfolio import open_portfolio
from taryfa.flows.quotes.report import MOST_SHOWN, TERMINAL, Report, closing_lists, percent, tabulate
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.versions import current_versions, read_catalog
from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.faults import TaryfaError
from taryfa.tariff_tables.vocabulary import COMPONENTS, NATIONAL
from taryfa.transforms.analysis.rate_year import with_rates_of
from taryfa.transforms.analysis.what_if import bill_windows, with_contracts
from taryfa.transforms.exact import MONEY, ratio, rounded
from taryfa.transforms.rating.engine import Bills
from taryfa.transforms.schemas.rating import NAMED_PERIOD

NETS = ("net", "draft_net")


@dataclass(frozen=True)
class Impact:
    """Each frame has `net`, `draft_net`, `change` and `change_pct`, in PLN net of VAT, for whole bills."""

    tariff: str
    customers: pl.DataFrame  # the largest rise first
    points: pl.DataFrame
    components: pl.DataFrame  # they add up to the revenue
    held: pl.DataFrame  # periods that one side or the other cannot bill; they are left out of both
    notes: tuple[str, ...]

    def report(self, words: Language = TERMINAL, most: int = MOST_SHOWN) -> Report:
        net, drafted, change = self.components.select(pl.col(*NETS, "change").sum()).row(0)
        money, changes = words.notation.money, self.customers["change"]
        nets = {"net": money(net), "drafted": money(drafted), "change": words.notation.change(change)}
        counts = {"n": len(changes), "more": (changes > 0).sum(), "less": (changes < 0).sum()}
        answers = [
            words.say("Revenue goes from {net} to {drafted} zł net: {change} zł", **nets)
            + f"{percent(change, net, words)}.",
            words.say("Of {n} customers, {more} would pay more and {less} less.", **counts),
        ]
        named = pl.col("component").replace({name: words.name(names.COMPONENTS, name) for name in COMPONENTS})
        tables = [
            (words.say_in("quote", "Revenue"), tabulate(self.components.with_columns(named), words)),
            (words.say("Customers, the largest rise first"), tabulate(self.customers, words, most)),
        ]
        lead = words.say("{tariff}, points: {n}", tariff=self.tariff, n=len(self.points))
        lists = closing_lists(self.held, self.notes, most, words)
        return Report(words.say("Draft tariff"), lead, tables, answers, lists, words.say("Amounts are in zł, net."))


def try_draft(
    workspace: Path,
    draft: str,
    points: Sequence[str] | None,
    first: Day | None,
    last: Day | None,
    replaces: str | None,
    year: int | None,
) -> Impact:
    """Bill the same readings under the tariffs of the last run, and with `draft`, an id or a folder."""
    with open_portfolio(workspace) as portfolio:
        drafted, (tariff,) = open_tariffs([draft], workspace, replaces)
        committed = open_store(workspace)
        in_force = read_catalog(committed, current_versions(committed))
        moves, scope = _who_moves(portfolio.contracts, drafted, tariff, replaces)
        windows = portfolio.windows(portfolio.only(points).filter(moves), first, last)
        if windows.is_empty():
            raise TaryfaError(f"No contract would come under {tariff} in those months. {scope}")
        parts, notes = [], [scope]
        if year:
            since, until = portfolio.contracts["valid_from"].sort()[0], windows["last_day"].sort()[-1]
            drafted = Catalog(with_rates_of(drafted.texts, year, range(since.year, until.year + 1), only=tariff))
            notes.append(note(message("The draft's own rates are those of {year}, date for date."), year=str(year)))
        for inputs, batch in portfolio.batches(windows, copies=2):
            contracts = inputs.master["contracts"]
            if tariff != NATIONAL:
                column = f"{drafted.tariffs[tariff].side}_tariff"
                contracts = contracts.with_columns(pl.when(moves).then(pl.lit(tariff)).otherwise(column).alias(column))
            after = bill_windows(with_contracts(inputs, contracts, drafted), batch)
            parts.append(_set_side_by_side(bill_windows(replace(inputs, catalog=in_force), batch), after))
            notes += notes_on_unconfirmed(after)
    nets, held = map(pl.concat, zip(*parts, strict=True))
    if nets.is_empty():
        hint = "" if year else " If the draft is for another year than the readings, name it with --rates-of."
        raise TaryfaError(why_nothing(held) + hint if len(held) else "No billing period ends in those months.")
    if (nets["net"] == nets["draft_net"]).all():
        notes.append(note(message("No amount changes. If the draft is for another year, name it with --rates-of.")))
    components = _sum_by(nets, "component").sort(pl.col("component").cast(pl.Enum(COMPONENTS)))
    customers, by_point = _sum_by(nets, "customer"), _sum_by(nets, "customer", "point")
    return Impact(tariff, customers, by_point, components, held, tuple(dict.fromkeys(notes)))


def _who_moves(contracts: pl.DataFrame, catalog: Catalog, tariff: str, replaces: str | None) -> tuple[pl.Expr, str]:
    """Which contract rows come under the draft, and the same in words."""
    if tariff == NATIONAL:
        if replaces not in (None, NATIONAL):
            raise TaryfaError(f"The national rates apply under every tariff, so they cannot replace {replaces}.")
        return pl.col("point").is_not_null(), note(message("The draft applies to all contracts."))
    draft = catalog.tariffs[tariff]
    current = pl.col(f"{draft.side}_tariff")
    if replaces is not None and catalog.layers.tariff(replaces).side != draft.side:
        raise TaryfaError(f"{tariff} is a {draft.side} tariff, so it cannot replace {replaces}.")
    if replaces is not None or contracts.select((current == tariff).any()).item():
        text = message("The draft applies to the contracts under {tariff}.")
        return current == (replaces or tariff), note(text, tariff=replaces or tariff)
    group = pl.col("group") if draft.side == "distribution" else pl.coalesce("sale_group", "group")
    offered = [name for name in contracts.select(group.unique()).to_series() if catalog.group(tariff, name)]
    alike = [each.id for each in catalog.tariffs.values() if each.commodity == draft.commodity]
    text = message("The draft replaces each tariff of its kind that offers the point's group; --replaces narrows that.")
    return current.is_in(alike) & group.is_in(offered), note(text)


def _set_side_by_side(before: Bills, after: Bills) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The nets by point and component over the periods that both sides can bill, and the other periods."""

    def nets(billed: Bills, other: Bills, name: str) -> pl.DataFrame:
        both = billed.bills.join(other.bills, on=NAMED_PERIOD, how="semi").select("period", "point", "customer")
        lines = billed.lines.join(both, on="period")
        return lines.select("customer", "point", pl.col("component").cast(pl.String), pl.col("net").alias(name))

    lines = pl.concat([nets(before, after, "net"), nets(after, before, "draft_net")], how="diagonal")
    held = add_reasons(pl.concat([before.held, after.held])).select(*NAMED_PERIOD, "reason")
    sums = lines.group_by("customer", "point", "component").agg(pl.col(*NETS).sum().cast(MONEY))
    return sums, held.unique(NAMED_PERIOD, keep="first").sort(NAMED_PERIOD)


def _sum_by(nets: pl.DataFrame, *keys: str) -> pl.DataFrame:
    share = rounded(ratio(pl.col("change") * 100, "net"), 2).cast(MONEY)
    return (
        nets.group_by(keys)
        .agg(pl.col(*NETS).sum().cast(MONEY))
        .with_columns(change=(pl.col("draft_net") - pl.col("net")).cast(MONEY))
        .with_columns(change_pct=pl.when(pl.col("net") != 0).then(share))
        .sort(-pl.col("change"), *keys)
    )
