"""From the tariffs that a user names, by id or by folder, to a catalog and a contract's two sides."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from taryfa.flows.quotes.terms import Terms
from taryfa.flows.readers.tariffs import MEANT_AS_TABLES, read_sheet, read_tariffs, read_toml, visible
from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.catalog.texts import DRAFT, SETTINGS_FILE, Settings, TariffTexts
from taryfa.tariff_tables.faults import InputError, TaryfaError, suggest
from taryfa.tariff_tables.vocabulary import NATIONAL
from taryfa.transforms.analysis.alternatives import open_groups
from taryfa.transforms.analysis.what_if import DynamicOffer, follows_market


def open_tariffs(named: Sequence[str], workspace: Path | None, amends: str | None = None) -> tuple[Catalog, list[str]]:
    """The built-in tariffs, the workspace's and those in named folders, with the id of each that was named.

    A folder that holds no whole tariff amends the one that it is named after, or else the one in `amends`.
    """
    texts, ids = read_tariffs(workspace / "tariffs" if workspace else None), []
    for name in named:
        if name not in {each.tariff for each in texts.settings} and Path(name).is_dir():
            texts, name = _with_folder(texts, Path(name).resolve(), amends)
        ids.append(name)
    if texts.has_own:
        from taryfa.tariff_tables.checks.tariffs import check_tariffs

        if faults := check_tariffs(texts):
            raise InputError(faults)
    catalog = Catalog(texts)
    return catalog, [id if id == NATIONAL else catalog.layers.tariff(id).id for id in ids]


def _with_folder(texts: TariffTexts, folder: Path, amends: str | None) -> tuple[TariffTexts, str]:
    """A whole tariff takes the place of the user's of that name. Any other folder's rows go before theirs."""
    toml = folder / SETTINGS_FILE
    values = read_toml(toml, f"{DRAFT}{folder.name}/{SETTINGS_FILE}") if toml.is_file() else None
    known, is_whole = {NATIONAL, *(each.tariff for each in texts.settings)}, "side" in (values or {})
    id = folder.name if is_whole or folder.name in known or amends is None else amends
    tables = [path for path in visible(folder) if path.name.lower().endswith(MEANT_AS_TABLES)]
    if not tables and values is None:
        raise TaryfaError(f"The folder {folder.name} holds no tariff: it has neither {SETTINGS_FILE} nor a table.")
    if not is_whole and id not in known:
        raise TaryfaError(
            f"The folder {folder.name} holds only a part of a tariff. Name it after the one that it amends, or give "
            f"that one with --replaces{suggest(id, known) or '.'}"
        )
    sheets = [replace(read_sheet(path, f"{DRAFT}{id}/{path.name}"), tariff=id) for path in tables]
    settings = [] if values is None else [Settings(id, False, f"{DRAFT}{id}/{SETTINGS_FILE}", values)]
    replaced = id if is_whole else None
    return TariffTexts(
        (*(each for each in texts.sheets if each.is_built_in or each.tariff != replaced), *sheets),
        (*(each for each in texts.settings if each.is_built_in or each.tariff != replaced), *settings),
    ).less_replaced(), id


def priced_by_contract(catalog: Catalog, *, by_market: bool) -> str:
    """The built-in sale tariff that takes a contract's own prices, or its margin on the market's."""
    built_in = (each.tariff for each in catalog.texts.settings if each.is_built_in and each.tariff in catalog.tariffs)
    open_ended = (id for id in built_in if catalog.tariffs[id].priced_by_contract)
    return next(id for id in open_ended if follows_market(catalog, id) == by_market)


def dynamic_offer(catalog: Catalog, terms: Terms) -> DynamicOffer | None:
    if (margin := terms.number("margin")) is None:
        return None
    return DynamicOffer(priced_by_contract(catalog, by_market=True), margin, terms.number("dynamic_fee"))


def assign_sides(catalog: Catalog, ids: Sequence[str], terms: Terms, *, margin_is_offer: bool = False) -> Terms:
    """Add `distribution_tariff` and `sale_tariff`. A price or a margin needs no seller to be named.

    In a comparison, a margin beside a fixed price is an offer to set against it, and stays in the terms.
    """
    sides: dict[str, str] = {}
    for id in dict.fromkeys(each for each in ids if each != NATIONAL):
        side = catalog.tariffs[id].side
        if sides.setdefault(f"{side}_tariff", id) != id:
            raise TaryfaError(f"{sides[f'{side}_tariff']} and {id} are both {side} tariffs; name one of them.")
    if "sale_tariff" not in sides and (terms.prices or "margin" in terms.given):
        sides["sale_tariff"] = priced_by_contract(catalog, by_market=not terms.prices)
    if not sides:
        raise TaryfaError(
            "Name the distributor's tariff, the seller's or both with --tariff; see `taryfa tariffs list`."
        )
    if "sale_tariff" not in sides and "trade_fee" in terms.given:
        raise TaryfaError("A trade fee is the seller's: name a sale tariff too, or give --price.")
    if "margin" in terms.given and follows_market(catalog, sides["sale_tariff"]) and not terms.prices:
        fee = {"trade_fee": terms.given["dynamic_fee"]} if "dynamic_fee" in terms.given else {}
        terms = terms.assuming({"price of all": terms.given["margin"], **fee})
        del terms.given["margin"]
    elif "margin" in terms.given and not margin_is_offer:
        raise TaryfaError("A margin is for a dynamic price, so leave the seller and --price out; or use `compare`.")
    return replace(terms, given=terms.given | sides)


def leading_tariff(terms: Terms) -> str:
    """The one whose groups the point chooses among."""
    return terms.given.get("distribution_tariff") or terms.given["sale_tariff"]


def first_group(catalog: Catalog, terms: Terms) -> str:
    """What to measure savings from where no group was named: a household's first, unless a power was given."""
    tariff, is_business = leading_tariff(terms), "contracted_power_kw" in terms.given
    facts = {"contracted_power_kw": terms.number("contracted_power_kw"), "voltage": terms.given.get("voltage", "nN")}
    groups = open_groups(catalog, tariff)
    fitting = [each for each in groups if not catalog.qualification_warnings(tariff, each.name, facts, None)]
    if not fitting:
        raise TaryfaError(
            f"Name the point's group with --group; {tariff} has {', '.join(catalog.group_names(tariff))}."
        )
    return min(fitting, key=lambda group: group.household == is_business).name
