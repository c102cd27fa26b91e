"""Rows in their layers: the user's tariff, the built-in one, the user's national rows, the built-in ones."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import fields
from datetime import date
from functools import cached_property, lru_cache, wraps
from typing import Any, TypeVar, cast

from taryfa.tariff_tables.catalog.answers import Group, Tariff
from taryfa.tariff_tables.catalog.causes import CannotPrice, Cause
from taryfa.tariff_tables.catalog.conditions import Facts
from taryfa.tariff_tables.catalog.rows import ClauseRow, GroupRow, R, RateRow
from taryfa.tariff_tables.catalog.texts import DRAFT, TariffTexts
from taryfa.tariff_tables.faults import nearest
from taryfa.tariff_tables.vocabulary import NATIONAL, ZONES

NATIONAL_DEFAULTS = ("estimation", "estimation_clause")
Method = TypeVar("Method", bound=Callable[..., Any])


def remembered(method: Method) -> Method:
    """The answers are kept with the rows, and go when those do."""

    @wraps(method)
    def answer(layers: "LayeredRows", *arguments: Any, **named: Any) -> Any:
        if (key := (method.__name__, *arguments, *named.items())) not in layers.answers:
            layers.answers[key] = method(layers, *arguments, **named)
        return layers.answers[key]

    return cast(Method, answer)


def read_settings(texts: TariffTexts) -> dict[str, Tariff]:
    merged: dict[str, dict[str, Any]] = defaultdict(dict)
    for settings in sorted(texts.settings, key=lambda each: not each.is_built_in):
        merged[settings.tariff] |= settings.with_tuples()
    national = merged.pop(NATIONAL, {})
    defaults = {key: national[key] for key in NATIONAL_DEFAULTS if key in national}
    return {id: Tariff(**{"id": id, "name": id, **defaults, **values}) for id, values in sorted(merged.items())}


@lru_cache(maxsize=1024)
def gather_terms(name: str, rows: tuple[GroupRow, ...]) -> Group:
    names = {term.name for term in fields(Group)}
    return Group(name, **{term: getattr(row, term) for row in reversed(rows) for term in row.stated if term in names})


class LayeredRows:
    """Gives rows their types on first use, since a run needs few of the tariffs."""

    def __init__(self, texts: TariffTexts) -> None:
        self.texts = texts
        self.tariffs = read_settings(texts)
        self.answers: dict[object, Any] = {}

    @cached_property
    def with_blanks(self) -> "LayeredRows":
        """As if each rate that waits to be filled in were the last one. No bill takes a rate from here."""
        return LayeredRows(self.texts.with_last_rates()) if self.texts.blanks() else self

    @remembered
    def cite(self, clause: str, day: date) -> str:
        """A provision as the act that is in force on a day numbers it."""
        return next(
            (row.new for row in self.rows(ClauseRow, NATIONAL) if row.old == clause and row.is_valid(day)), clause
        )

    def own_rates(self, tariff: str, component: str) -> list[RateRow]:
        return [row for layer in self.rate_layers(tariff, component) for row in layer if row.tariff == tariff]

    def tariff(self, id: str) -> Tariff:
        if id not in self.tariffs:
            longer = [name for name in self.tariffs if name.startswith(f"{id.lower()}-")]
            raise CannotPrice(Cause("unknown_tariff", tariff=id, similar=longer or nearest(id, self.tariffs)))
        return self.tariffs[id]

    def notes(self, tariff: str) -> list[str]:
        """The built-in notes and the user's."""
        own = (each for each in self.texts.settings if each.tariff == tariff)
        return list(dict.fromkeys(note for each in own for note in each.values.get("notes", ())))

    @remembered
    def layer(self, kind: type[R], tariff: str, *, is_built_in: bool) -> list[R]:
        key = (kind.table, tariff, is_built_in)
        sheets = (each for each in self.texts.sheets if (each.table, each.tariff, each.is_built_in) == key)
        return [row for sheet in sheets for row in kind.read(sheet)]

    @remembered
    def own_layers(self, kind: type[R], tariff: str) -> list[list[R]]:
        own, built_in = self.layer(kind, tariff, is_built_in=False), self.layer(kind, tariff, is_built_in=True)
        if drafted := [row for row in own if row.file.startswith(DRAFT)]:
            return [drafted, [row for row in own if not row.file.startswith(DRAFT)], built_in]
        return [own, built_in]

    def by_precedence(self, kind: type[R], tariff: str) -> list[list[R]]:
        """A tariff's layers and the national ones below them, the highest first."""
        return [layer for id in dict.fromkeys((tariff, NATIONAL)) for layer in self.own_layers(kind, id)]

    @remembered
    def in_force(self, kind: type[R], tariff: str, group: str, day: date, component: str = "") -> list[list[R]]:
        """Those layers, with only the rows for a group and a day. Rates are asked for by their component."""
        layers: list[list[Any]] = self.rate_layers(tariff, component) if component else self.by_precedence(kind, tariff)
        return [[row for row in layer if row.is_for(group, day)] for layer in layers]

    def own_rows(self, kind: type[R], tariff: str) -> Iterator[R]:
        return (row for layer in self.own_layers(kind, tariff) for row in layer)

    def rows(self, kind: type[R], tariff: str) -> Iterator[R]:
        return (row for layer in self.by_precedence(kind, tariff) for row in layer)

    @remembered
    def rate_layers(self, tariff: str, component: str) -> list[list[RateRow]]:
        return [[row for row in layer if row.component == component] for layer in self.by_precedence(RateRow, tariff)]

    def group_names(self, tariff: str) -> list[str]:
        """The groups on offer, in the tariff's order. A family stands as `C2*`."""
        layers = reversed(self.own_layers(GroupRow, tariff))
        return list(
            dict.fromkeys(name for layer in layers for row in layer if not row.is_passing for name in row.group)
        )

    @remembered
    def group(self, tariff: str, name: str) -> Group | None:
        """Each of a group's terms comes from the highest row that names the group and fills that cell."""
        rows = [row for row in self.rows(GroupRow, tariff) if row.names(name) and not row.is_passing]
        return gather_terms(name, tuple(rows)) if any(row.tariff == tariff for row in rows) else None

    def group_on(self, tariff: str, name: str, day: date, facts: Facts) -> Group:
        """With the terms that hold only on some days, or for some contracts. In each layer those go first."""
        layers = (
            sorted(layer, key=lambda row: not row.is_passing) for layer in self.in_force(GroupRow, tariff, name, day)
        )
        rows = (row for layer in layers for row in layer if row.when.holds(facts))
        return gather_terms(self.offered_group(tariff, name).name, tuple(rows))

    def zone_names(self) -> set[str]:
        """The usual ones, and those that any tariff has given."""
        return {*ZONES, *self.texts.own_zones().values()}

    def offered_group(self, tariff: str, name: str) -> Group:
        if (group := self.group(self.tariff(tariff).id, name)) is None:
            raise CannotPrice(self.unknown_group(tariff, name))
        return group

    def fixed_facts(self, tariff: str, group: str) -> dict[str, str]:
        """The facts that no contract can change."""
        terms = self.offered_group(tariff, group)
        of_group = {"household": "yes" if terms.household else "no", "metered": "yes" if terms.metered else "no"}
        return self.tariff(tariff).facts | of_group

    def unknown_group(self, tariff: str, name: str) -> Cause:
        names = self.group_names(tariff)
        # The first letter is the kind of customer: C11 is no slip of the pen for G11.
        alike = [each for each in names if each[:1].upper() == name[:1].upper()]
        is_business = name[:1] in ("A", "B", "C") and name[1:2].isdigit()
        more = {"is_missing": True} if is_business and all(each[0] == "G" for each in names) else {}
        similar = nearest(name, alike)
        return Cause("unknown_group", tariff=tariff, group=name, groups=", ".join(names), similar=similar, **more)
