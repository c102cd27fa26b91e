"""The tables of a tariff's folder."""

import re
from dataclasses import replace

from taryfa.tariff_tables.tables.columns import Column, Table
from taryfa.tariff_tables.tables.common_columns import NOTE, VALID_FROM, VALID_TO, ZONE
from taryfa.tariff_tables.vocabulary import (
    BONUS_FORMULAS,
    COMPONENTS,
    DETERMINANTS,
    FACTS,
    FIGURES,
    NOT_CHARGED,
    UNITS,
    VOLTAGES,
)

DATES = (replace(VALID_FROM, required=False, about="the first day; empty is always"), VALID_TO)
GROUP = Column("group", "text", "groups, as G11 G12 or C2*; empty is all", aliases=("grupa", "grupa taryfowa"))
WHEN = Column("when", "text", "conditions, as phases=3; annual_kwh>1200", aliases=("warunek", "warunki"))
VARIANT = Column("variant", "text", "keeps a line apart, or names a fee", aliases=("wariant",))
CLAUSE = Column("clause", "text", "where the tariff or the law says so", aliases=("punkt taryfy", "pkt"))
STATUS = Column("status", "choice", "", default="confirmed", choices=("confirmed", "unconfirmed"))
SOURCE = Column("source", "text", "where it was read, if not in the tariff", aliases=("źródło",))
COMPONENT = Column("component", "choice", "", required=True, choices=COMPONENTS, aliases=("składnik",))

GROUPS = Table(
    "groups",
    "The groups that a tariff offers. An empty cell takes the national convention.",
    (
        *DATES,
        replace(GROUP, required=True, about="groups, as G11 G12 or C2*"),
        WHEN,
        Column("household", "flag", "pays fixed fees by the month, not by the kW"),
        Column("metered", "flag", "no where use is agreed, not measured"),
        Column("voltage", "choice", "the group's usual voltage", choices=VOLTAGES, aliases=("napięcie",)),
        Column("any_voltage", "flag", "open to points on other voltages"),
        Column("max_power_kw", "decimal", "the most contracted power"),
        Column("max_fuse_a", "decimal", "the largest main fuse"),
        Column("above_power_kw", "decimal", "contracted power above this qualifies"),
        Column("above_fuse_a", "decimal", "so does a main fuse above this"),
        Column("billing_months", "text", "the periods on offer, as 1 2 6; empty is any"),
        Column("free_days_by_meter", "flag", "free days count only if the meter tells them apart"),
        Column("night_hours", "text", "the night that a contract may choose, as 8 of 22-7; 2 of 13-17"),
        Column("requires", "text", "conditions without which a contract cannot be billed"),
        Column("power_control", "flag", "excess power is charged, unless the contract says otherwise"),
        Column("reactive_by_zone", "flag", "tg φ is taken for each zone, unless the contract says otherwise"),
        Column("reserved_for", "text", "who alone may choose it; `compare` does not advise it"),
        CLAUSE,
        NOTE,
    ),
)

# Only these terms of a group can change with the day or the contract.
PASSING_TERMS = ("billing_months", "night_hours", "requires", "power_control", "reactive_by_zone")

ZONE_HOURS = Table(
    "zones",
    "The hours of each zone.",
    (
        *DATES,
        GROUP,
        Column("months", "text", "as IV-IX; empty is all", aliases=("miesiące",)),
        Column("days", "text", "working, free, or as mon-sat, sun holiday; empty is all", aliases=("dni",)),
        Column("hours", "text", "as 13-15 22-6; empty is all", aliases=("godziny",)),
        replace(ZONE, required=True, default=None),
        Column("by_signal", "flag", "its hours are those of a published signal, which is ingested"),
        CLAUSE,
        STATUS,
        SOURCE,
        NOTE,
    ),
)

ZONE_NAMES = Table(
    "zone_names",
    "Zones that the tariff names itself, in the order of the meter's registers.",
    (
        Column("zone", "text", "its id, in small letters, digits and _", required=True, aliases=("strefa",)),
        Column("pl", "text", "its label on a Polish invoice", required=True, aliases=("nazwa",)),
        Column("en", "text", "and on an English one; empty is the Polish"),
        CLAUSE,
        NOTE,
    ),
)

RATES = Table(
    "rates",
    "Rates and prices, net of VAT, as printed.",
    (
        VALID_FROM,
        VALID_TO,
        GROUP,
        replace(COMPONENT, choices=COMPONENTS + FIGURES),
        VARIANT,
        ZONE,
        WHEN,
        Column("last_rate", "decimal", "never billed; with it, `rate` may wait to be filled in", least=None),
        Column("rate", "decimal", "", required=True, least=None, aliases=("stawka", "cena")),
        Column("unit", "choice", "", required=True, choices=tuple(UNITS), aliases=("jednostka",)),
        CLAUSE,
        STATUS,
        SOURCE,
        NOTE,
    ),
)

CHARGES = Table(
    "charges",
    "The formula: what each rate multiplies. The first row that matches counts.",
    (
        *DATES,
        GROUP,
        COMPONENT,
        VARIANT,
        WHEN,
        Column("determinant", "choice", "", required=True, choices=(*DETERMINANTS, *BONUS_FORMULAS, NOT_CHARGED)),
        replace(ZONE, about="charge this zone only"),
        Column("rate_of", "choice", "take the rate of this component", choices=COMPONENTS + FIGURES),
        Column("above_kwh", "decimal", "charge only the period's kWh above this"),
        Column("up_to_kwh", "decimal", "charge only the period's kWh up to this"),
        Column("series", "text", "for market_kwh: the series of prices; empty is rce"),
        Column(
            "floor", "decimal", "for market_kwh: the least that an interval's price counts as, in zł/MWh", least=None
        ),
        Column("cap", "decimal", "and the most", least=None),
        Column(
            "least_mean",
            "decimal",
            "the least that the period's mean price may be with its margin, in zł/MWh",
            least=None,
        ),
        CLAUSE,
        NOTE,
    ),
)

ADJUSTMENTS = Table(
    "adjustments",
    "Rates that derive from others. Every row that matches counts.",
    (
        Column("name", "text", "rows of a higher layer replace those of the same name", required=True),
        *DATES,
        GROUP,
        replace(COMPONENT, required=False, about="empty is all"),
        WHEN,
        Column("as_if", "text", "look the rate up with these facts, as group=C21"),
        Column("factor", "decimal", "multiply the rate", default="1"),
        Column("excise", "choice", "then add or take off that day's excise", choices=("plus", "minus")),
        Column("unless_own", "choice", "it leaves alone a user's rate that names this", choices=("group", *FACTS)),
        CLAUSE,
        STATUS,
        SOURCE,
        NOTE,
    ),
)

RATIOS = Table(
    "ratios",
    "How the law ties one group's rate to another's. They only check printed rates.",
    (
        *DATES,
        replace(GROUP, required=True),
        COMPONENT,
        WHEN,
        Column("factor", "decimal", "", required=True),
        Column("of_group", "text", "", required=True),
        CLAUSE,
        NOTE,
    ),
)

CLASSES = Table(
    "classes",
    "The capacity fee's classes.",
    (
        *DATES,
        Column("name", "text", "", required=True),
        Column("delta_below", "decimal", "in percent; empty for the last class"),
        Column("coefficient", "decimal", "", required=True, most=1),
        CLAUSE,
        NOTE,
    ),
)

CLASS_WINDOWS = Table(
    "class_windows",
    "Who gets a class of the capacity fee, and for how long at a time. The first row that matches counts.",
    (
        *DATES,
        WHEN,
        Column("window", "choice", "", required=True, choices=("month", "ten_days", "day")),
        CLAUSE,
        NOTE,
    ),
)

TABLES = {
    table.name: table
    for table in (GROUPS, ZONE_HOURS, ZONE_NAMES, RATES, CHARGES, ADJUSTMENTS, RATIOS, CLASSES, CLASS_WINDOWS)
}
NATIONAL_ONLY = (CLASSES.name, CLASS_WINDOWS.name)
SETTINGS_FILE = "tariff.toml"
TARIFF_ID = re.compile(r"\w[\w.-]*")
