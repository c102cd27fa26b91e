"""The tables of a tariff's folder. Each is declared as the class of its rows, with the rules for one row alone."""

# `cell` gives a dataclass field, which ruff cannot know.
# ruff: noqa: RUF009

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from datetime import date
from decimal import Decimal
from typing import Any, ClassVar, Literal, Self, TypeVar, dataclass_transform, get_args

import polars as pl

from taryfa.tariff_tables.catalog.conditions import (
    ANY_GROUP,
    FACTS,
    When,
    any_covers,
    parse_as_if,
    parse_groups,
    parse_when,
    share_a_group,
)
from taryfa.tariff_tables.catalog.hours import parse_days, parse_months, parse_night_choice, parse_periods
from taryfa.tariff_tables.catalog.texts import Sheet
from taryfa.tariff_tables.tables.columns import Column, Kind, Rule, Table, filled, slips_of
from taryfa.tariff_tables.tables.common_columns import NOTE, RATE, UNIT, VALID_FROM, VALID_TO, ZONE, unit_rule
from taryfa.tariff_tables.tables.spans import parse_hours
from taryfa.tariff_tables.vocabulary import (
    BONUS_FORMULAS,
    COMPONENTS,
    DETERMINANTS,
    FIGURE_UNITS,
    FIGURES,
    NOT_CHARGED,
    ONE_OFFS,
    OWN_NAME,
    RCE,
    UNITS,
    VOLTAGES,
    ZONES,
)

Window = Literal["month", "ten_days", "day"]
R = TypeVar("R", bound="Row")

TABLES: dict[str, Table] = {}
READERS: dict[str, Callable[[str], Any]] = {"date": date.fromisoformat, "decimal": Decimal, "flag": "yes".__eq__}

DATES = (replace(VALID_FROM, required=False, about="the first day; empty is always"), VALID_TO)
GROUP = Column(
    "group", "text", "groups, as G11 G12 or C2*; empty is all", read=parse_groups, aliases=("grupa", "grupa taryfowa")
)
NAMED_GROUP = replace(GROUP, required=True, about="groups, as G11 G12 or C2*")
WHEN = Column(
    "when", "text", "conditions, as phases=3; annual_kwh>1200", read=parse_when, aliases=("warunek", "warunki")
)
CLAUSE = Column("clause", "text", "where the tariff or the law says so", aliases=("punkt taryfy", "pkt"))
CITED = (
    CLAUSE,
    Column("status", "choice", "", default="confirmed", choices=("confirmed", "unconfirmed")),
    Column("source", "text", "where it was read, if not in the tariff", aliases=("źródło",)),
)
COMPONENT = Column("component", "choice", "", choices=COMPONENTS, aliases=("składnik",))
VARIANT = Column("variant", "text", "keeps a line apart, or names a fee", aliases=("wariant",))


@dataclass(frozen=True, kw_only=True, eq=False, init=False, repr=False)
class Row:
    """What every row has: where it stands, and for which days, groups and contracts."""

    table: ClassVar[str]

    tariff: str
    is_built_in: bool
    file: str
    line: int
    stated: Mapping[str, str]  # the cells that are filled in, as text
    valid_from: date = date.min
    valid_to: date = date.max
    group: tuple[str, ...] = (ANY_GROUP,)
    when: When = When()
    clause: str = ""
    status: str = "confirmed"
    source: str = ""
    note: str = ""

    def __init__(self, **values: Any) -> None:
        """One for all tables, as every command would pay to generate theirs. The class has the empty cells' values."""
        vars(self).update(values)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.place}, {self.stated})"

    @classmethod
    def read(cls, sheet: Sheet) -> list[Self]:
        columns = TABLES[cls.table].columns
        readers: dict[str, Any] = {each.name: each.read or READERS.get(each.kind, str) for each in columns}
        place: dict[str, Any] = {"tariff": sheet.tariff, "is_built_in": sheet.is_built_in, "file": sheet.file}
        return [
            cls(line=line, stated=cells, **place | {name: readers[name](text) for name, text in cells.items()})
            for line, cells in sheet.rows.items()
            if not sheet.is_blank(cells)
        ]

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"

    @property
    def is_confirmed(self) -> bool:
        return self.status == "confirmed"

    def is_valid(self, day: date) -> bool:
        return self.valid_from <= day <= self.valid_to

    def names(self, group: str) -> bool:
        return any_covers(self.group, group)

    def is_for(self, group: str, day: date) -> bool:
        return self.valid_from <= day <= self.valid_to and self.names(group)

    def shares_a_day(self, other: "Row") -> bool:
        return self.valid_from <= other.valid_to and other.valid_from <= self.valid_to

    @classmethod
    def rules(cls) -> Iterable[Rule]:
        return ()


def like(column: Column, empty: object = MISSING, **changes: Any) -> Any:
    """A field that is a column. `empty` is what an empty cell stands for; without it, the cell is required."""
    metadata = {"column": replace(column, required=empty is MISSING, **changes)}
    return field(metadata=metadata) if empty is MISSING else field(default_factory=lambda: empty, metadata=metadata)


def cell(kind: Kind, about: str, empty: object = MISSING, **more: Any) -> Any:
    return like(Column("", kind, about), empty, **more)


@dataclass_transform(frozen_default=True, kw_only_default=True, eq_default=False)
def table(name: str, *common: Column) -> Callable[[type[R]], type[R]]:
    """Declare a table: these of the columns that `Row` has, and the class's own."""

    def declare(kind: type[R]) -> type[R]:
        kind = dataclass(frozen=True, kw_only=True, eq=False, init=False, repr=False)(kind)
        for each in fields(kind):
            if each.default_factory is not MISSING:
                setattr(kind, each.name, each.default_factory())
        own = (replace(each.metadata["column"], name=each.name) for each in fields(kind) if each.metadata)
        kind.table, TABLES[name] = name, Table(name, kind.__doc__ or "", (*common, *own, NOTE), rules=kind.rules)
        return kind

    return declare


@dataclass(frozen=True, kw_only=True, eq=False, init=False, repr=False)
class GroupTerms:
    household: bool = cell("flag", "pays fixed fees by the month, not by the kW", False)
    metered: bool = cell("flag", "no where use is agreed, not measured", True)
    voltage: str = cell("choice", "the group's usual voltage", "nN", choices=VOLTAGES, aliases=("napięcie",))
    any_voltage: bool = cell("flag", "open to points on other voltages", False)
    max_power_kw: Decimal | None = cell("decimal", "the most contracted power", None)
    max_fuse_a: Decimal | None = cell("decimal", "the largest main fuse", None)
    above_power_kw: Decimal | None = cell("decimal", "contracted power above this qualifies", None)
    above_fuse_a: Decimal | None = cell("decimal", "so does a main fuse above this", None)
    billing_months: tuple[str, ...] = cell("text", "the periods on offer, as 1 2 6", (), read=parse_periods)
    free_days_by_meter: bool = cell("flag", "free days count only if the meter tells them apart", False)
    night_hours: tuple[tuple[int, frozenset[int]], ...] = cell(
        "text", "the night that a contract may choose, as 8 of 22-7; 2 of 13-17", (), read=parse_night_choice
    )
    requires: When = cell("text", "conditions without which a contract cannot be billed", When(), read=parse_when)
    power_control: bool = cell("flag", "excess power is charged, unless the contract says otherwise", True)
    reactive_by_zone: bool = cell("flag", "tg φ is taken for each zone, unless the contract says otherwise", False)
    reserved_for: str = cell("text", "who alone may choose it; `compare` does not advise it", "")
    industrial_of: str = cell("text", "for the industrial group: the group whose hours and rates it is tied to", "")


@table("groups", *DATES, NAMED_GROUP, WHEN, CLAUSE)
class GroupRow(Row, GroupTerms):
    """The groups that a tariff offers. An empty cell takes the national convention."""

    @property
    def is_passing(self) -> bool:
        """Whether it holds only on some days, or for some contracts."""
        return (self.valid_from, self.valid_to) != (date.min, date.max) or bool(self.when.comparisons)

    @classmethod
    def rules(cls) -> Iterator[Rule]:
        passing = ("billing_months", "night_hours", "requires", "power_control", "reactive_by_zone")
        is_lasting = filled("valid_from", "valid_to", "when") == 0
        cause = f"a row with dates or conditions can give only {', '.join(passing)}"
        return (Rule(term.name, is_lasting, cause) for term in fields(GroupTerms) if term.name not in passing)


@table("zones", *DATES, GROUP, *CITED)
class ZoneRow(Row):
    """The hours of each zone."""

    months: frozenset[int] = cell("text", "as IV-IX", parse_months(""), read=parse_months, aliases=("miesiące",))
    days: frozenset[int] = cell(
        "text", "working, free, or as mon-sat, sun holiday", parse_days(""), read=parse_days, aliases=("dni",)
    )
    hours: frozenset[int] = cell("text", "as 13-15 22-6", parse_hours(""), read=parse_hours, aliases=("godziny",))
    zone: str = like(ZONE, default=None)
    by_signal: bool = cell("flag", "its hours are those of a published signal, which is ingested", False)
    component: str = like(COMPONENT, "", about="these are that charge's own hours, whatever the group's zones")

    @classmethod
    def rules(cls) -> Iterator[Rule]:
        is_bare = ~pl.col("by_signal") | (filled("months", "days", "hours") == 0)
        yield Rule("by_signal", is_bare, "the signal gives the hours: leave months, days and hours empty")
        yield Rule("component", ~pl.col("by_signal"), "a charge's own hours cannot follow a signal")


@table("zone_names", CLAUSE)
class ZoneNameRow(Row):
    """Zones that the tariff names itself, in the order of the meter's registers."""

    zone: str = cell("text", "its id, in small letters, digits and _", aliases=("strefa",))
    pl: str = cell("text", "its label on a Polish invoice", aliases=("nazwa",))
    en: str = cell("text", "and on an English one; empty is the Polish", "")

    @classmethod
    def rules(cls) -> Iterator[Rule]:
        zone = pl.col("zone")
        is_taken = zone.is_in([*ZONES, *slips_of(ZONES)]) | zone.str.contains(r"^t\d+$")
        is_id = zone.str.contains(OWN_NAME)
        yield Rule("zone", is_id, "{cell} is no id: start with a small letter, then use those, digits and _")
        yield Rule("zone", ~is_taken, "{cell} is a usual zone or register, or too like one: choose another id")


@table("rates", VALID_FROM, VALID_TO, GROUP, WHEN, *CITED)
class RateRow(Row):
    """Rates and prices, net of VAT, as printed."""

    component: str = like(COMPONENT, choices=COMPONENTS + FIGURES)
    variant: str = like(VARIANT, "")
    zone: str = like(ZONE, "all")
    last_rate: Decimal | None = cell("decimal", "never billed; with it, `rate` may wait to be filled", None, least=None)
    rate: Decimal = like(RATE, least=None)
    unit: str = like(UNIT)

    @classmethod
    def rules(cls) -> Iterator[Rule]:
        is_one_off, has_variant = pl.col("component").is_in(ONE_OFFS), pl.col("variant").is_not_null()
        yield from (unit_rule((figure,), UNITS[unit].per) for figure, unit in FIGURE_UNITS.items())
        yield unit_rule(ONE_OFFS, "item", "zł")
        yield Rule("variant", ~is_one_off | has_variant, "a fee or a bonus needs its name here", even_if_empty=True)
        may_be_negative = (pl.col("component") == "rcem") | (has_variant & ~is_one_off)
        cause = "{cell} is negative, which only a discount with a variant of its own may be"
        yield Rule("rate", may_be_negative | (pl.col("rate") >= 0), cause)


def kind_of(row: RateRow) -> tuple[str, str, str]:
    """Rows compete only within a kind: the capacity fee has rates by the month and by the kWh."""
    return row.component, row.variant, "" if row.component in ONE_OFFS else UNITS[row.unit].per


def can_stand_in(row: RateRow, other: RateRow) -> bool:
    """Whether the two rows price the same thing for some contract, dates aside. Quality is flat for some only."""
    return (
        kind_of(row) == kind_of(other)
        and (row.zone == other.zone or ("all" in (row.zone, other.zone) and row.component != "quality"))
        and share_a_group(row.group, other.group)
        and row.when.meets(other.when)
    )


@table("charges", *DATES, GROUP, WHEN, CLAUSE)
class ChargeRow(Row):
    """The formula: what each rate multiplies. The first row that matches counts."""

    component: str = like(COMPONENT)
    variant: str = like(VARIANT, "")
    determinant: str = cell("choice", "", choices=(*DETERMINANTS, *BONUS_FORMULAS, NOT_CHARGED))
    zone: str = like(ZONE, "all", about="charge this zone only")
    rate_of: str = cell("choice", "take the rate of this component", "", choices=COMPONENTS + FIGURES)
    above_kwh: Decimal | None = cell("decimal", "charge only the period's kWh above this", None)
    up_to_kwh: Decimal | None = cell("decimal", "charge only the period's kWh up to this", None)
    if_priced: bool = cell("flag", "nothing is due before the tariff's first rate for it", False)
    series: str = cell("text", "for market_kwh: the series of prices", RCE)
    floor: Decimal | None = cell("decimal", "the least that an interval's price counts as, zł/MWh", None, least=None)
    cap: Decimal | None = cell("decimal", "and the most", None, least=None)
    least_mean: Decimal | None = cell("decimal", "of the period's price with its margin, zł/MWh", None, least=None)

    @property
    def rated_as(self) -> tuple[str, str]:
        """The component and variant whose rate it takes."""
        return (self.rate_of, "") if self.rate_of else (self.component, self.variant)

    @classmethod
    def rules(cls) -> Iterator[Rule]:
        determinant = pl.col("determinant")
        is_formula = determinant.is_in(list(BONUS_FORMULAS))
        is_bonus = (pl.col("component") == "bonus") & pl.col("variant").is_not_null()
        is_whole = ~pl.col("component").is_in(ONE_OFFS) | (is_bonus & (is_formula | (determinant == NOT_CHARGED)))
        yield Rule("component", is_whole, "a fee or a bonus needs only its row in rates.csv")
        yield Rule("determinant", ~is_formula | is_bonus, "{cell} works out a bonus, whose name goes under variant")
        is_zoned = determinant.is_in([name for name, each in DETERMINANTS.items() if each.is_zoned])
        yield Rule("zone", is_zoned | (pl.col("zone") == "all"), "{determinant} has no zones")
        for name in ("above_kwh", "up_to_kwh"):
            yield Rule(name, is_zoned, "{determinant} cannot be charged in steps")
        for name in ("series", "floor", "cap", "least_mean"):
            yield Rule(name, determinant == "market_kwh", "it is only for market_kwh")
        is_name = pl.col("series").str.contains(OWN_NAME)
        yield Rule("series", is_name, "{cell} is no name: use small letters, digits and _")
        for low, high in (("above_kwh", "up_to_kwh"), ("floor", "cap")):
            yield Rule(high, pl.col(low) < pl.col(high), f"it must be above {low}")


@table("adjustments", *DATES, GROUP, WHEN, *CITED)
class AdjustmentRow(Row):
    """Rates that derive from others. Every row that matches counts."""

    name: str = cell("text", "rows of a higher layer replace those of the same name")
    component: str = like(COMPONENT, "", about="empty is all")
    as_if: Mapping[str, str | Decimal] = cell("text", "look the rate up with these facts", {}, read=parse_as_if)
    factor: Decimal = cell("decimal", "multiply the rate", Decimal(1))
    excise: str = cell("choice", "then add or take off that day's excise", "", choices=("plus", "minus"))
    hours: str = cell("choice", "it must go by hours of its own, or must not", "", choices=("own", "flat"))
    unless_own: str = cell("choice", "it leaves alone a user's rate that names this", "", choices=("group", *FACTS))


@table("ratios", *DATES, NAMED_GROUP, WHEN, CLAUSE)
class RatioRow(Row):
    """How the law ties one group's rate to another's. They only check printed rates."""

    component: str = like(COMPONENT)
    factor: Decimal = cell("decimal", "")
    of_group: str = cell("text", "")


@table("clauses", VALID_FROM, VALID_TO)
class ClauseRow(Row):
    """Provisions that a new act has taken over. From that day, bills cite the new one."""

    old: str = cell("text", "")
    new: str = cell("text", "")


@table("classes", *DATES, CLAUSE)
class ClassRow(Row):
    """The capacity fee's classes."""

    name: str = cell("text", "")
    delta_below: Decimal | None = cell("decimal", "empty for the last class", None, unit="%")
    coefficient: Decimal = cell("decimal", "", most=1)


@table("class_windows", *DATES, WHEN, CLAUSE)
class WindowRow(Row):
    """Who gets a class of the capacity fee, and for how long at a time. The first row that matches counts."""

    window: Window = cell("choice", "", choices=get_args(Window))


ALL_RATES = Table(
    "rates",
    "Every rate row, once for each group that it lists. For its days, the workspace's own overrides a built-in one.",
    (
        Column("tariff", "text", "its id, or national"),
        *(column for column in TABLES[RateRow.table].columns if column.name not in ("last_rate", "note")),
        Column("is_built_in", "flag", "false for the workspace's own"),
    ),
)
