"""What the catalog answers with."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple

from taryfa.tariff_tables.catalog.causes import Cause
from taryfa.tariff_tables.catalog.rows import GroupTerms, Window
from taryfa.tariff_tables.vocabulary import RCE, Commodity, EstimationMethod, Side

Places = Literal[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]


@dataclass(frozen=True)
class Tariff:
    """A tariff's id, and the keys of its tariff.toml."""

    id: str
    name: str
    side: Side
    commodity: Commodity = "electricity"
    source: str = ""
    notes: tuple[str, ...] = ()
    price_set: str | None = None  # for a contract that names none
    own_prices: Literal["any", "lower"] = "any"
    priced_by_contract: bool = False  # it prints no price, so it is in force on any day
    zones_of: str | None = None  # whose hours a seller follows where the contract names no distributor
    heat_value: Literal["period_mean", "month_before"] = "period_mean"  # for a small gas customer's longer period
    estimation: tuple[EstimationMethod, ...] = ()
    estimation_clause: str = ""
    limit_undercharge: Literal["all", "last_period", "none"] = "all"  # which undercharges a correction may recover
    limit_clause: str = ""
    gives_way: bool = False  # a user's tariff of this id that states its side replaces the built-in one whole
    whole_m3: bool = False  # at a change of rate, gas is shared in whole m³
    tg_phi_places: Places | None = None  # to which tg φ is rounded
    reactive_places: Places | None = None  # and the bracket of the reactive formula

    @property
    def facts(self) -> dict[str, str]:
        """Those that all its contracts share."""
        return {"side": self.side, "commodity": self.commodity}


@dataclass(frozen=True)
class Group(GroupTerms):
    """A group's terms, gathered from the rows of groups.csv that name it."""

    name: str
    clause: str = ""


class MarketTerms(NamedTuple):
    """Which prices a charge follows, and their limits in zł/MWh."""

    series: str = RCE
    floor: Decimal | None = None  # of each interval's price
    cap: Decimal | None = None
    least_mean: Decimal | None = None  # of the period's price, with the margin


@dataclass(frozen=True)
class Charge:
    """A rate, and the quantity that it multiplies."""

    component: str
    determinant: str = ""  # empty for a fee and for a national figure
    zone: str = "all"  # the zone whose quantity it multiplies; "all" is every zone together
    line_zone: str = "all"  # the zone on the bill; "all" where the rate does not depend on the zone
    variant: str = ""
    rate: Decimal | None = None  # in `unit`, adjusted and not rounded; None where there is a fault
    unit: str = ""
    clause: str = ""
    is_confirmed: bool = True
    fault: Cause | None = None  # which row to add or to mend
    source: str = ""  # file:line of the rate
    is_built_in: bool = False
    above_kwh: Decimal | None = None  # it takes only this step of the period's kWh
    up_to_kwh: Decimal | None = None
    market: MarketTerms = MarketTerms()  # noqa: RUF009
    hours: tuple[str, ...] = ()  # a schedule of its own, in civil time; its zones are then of that, and not the group's
    is_extra: bool = False  # a surcharge or discount beside the component's price

    @property
    def is_step(self) -> bool:
        return self.above_kwh is not None or self.up_to_kwh is not None


class ClassStep(NamedTuple):
    delta_below: Decimal | None  # in percent; None for the last class, which takes all the rest
    coefficient: Decimal


@dataclass(frozen=True)
class CapacityClasses:
    window: Window
    steps: tuple[ClassStep, ...]  # rising
    names: tuple[str, ...]  # of those steps
