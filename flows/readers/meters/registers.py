"""The zones and registers of a meter, as files and people name them."""

import re
from collections.abc import Mapping
from itertools import zip_longest
from typing import NamedTuple

from taryfa.flows.readers.files.cells import CellError, clean, squash
from taryfa.flows.readers.user_tables import read_choice
from taryfa.tariff_tables.faults import suggest
from taryfa.tariff_tables.vocabulary import ZONES
from taryfa.transforms.schemas.meter_data import NUMBERED_ZONES, SERIES

IMPORT, EXPORT, INDUCTIVE, CAPACITIVE, GAS = SERIES
PEAK_HOURS, MAX_POWER = "peak_hour_dwh", "max_dw"  # the second is no running count: it starts anew at each reading
OBIS = re.compile(r"(?:1-[01]:)?([1258])\.8\.(\d\d?)(?:[*.]255)?")
OBIS_SERIES = {"1": IMPORT, "2": EXPORT, "5": INDUCTIVE, "8": CAPACITIVE}
# Each series' names, our own first.
NAMES = {
    IMPORT: ("import", "pobór"),
    EXPORT: ("export", "eksport", "oddanie"),
    INDUCTIVE: ("inductive", "indukcyjna"),
    CAPACITIVE: ("capacitive", "pojemnościowa"),
    GAS: ("m3", "gas", "gaz"),
    PEAK_HOURS: ("peak_hours", "peak_hour_kwh", "godziny szczytowe", "mocowa"),
    MAX_POWER: ("max_kw", "moc maksymalna", "1.6.0", "1-0:1.6.0", "1-1:1.6.0"),
}
NAMED_SERIES = {squash(name): series for series, names in NAMES.items() for name in names}
ZONE_NUMBERS = {
    f"{prefix}{number}": zone
    for zone, roman in zip_longest(NUMBERED_ZONES, ("i", "ii", "iii", "iv", "v", "vi"))
    for number in filter(None, (zone[1:], roman))
    for prefix in ("", "t", "strefa")
}


class Register(NamedTuple):
    series: str
    zone: str = "all"

    def __str__(self) -> str:
        """As the view `indexes` names it."""
        if self.series == IMPORT:
            return self.zone
        return f"{NAMES[self.series][0]} {self.zone}".removesuffix(" all")


def read_zone(text: str, own_zones: Mapping[str, str]) -> str:
    """`own_zones` are those that tariffs name, by each squashed name for them."""
    if own := own_zones.get(squash(text)):
        return own
    is_code = re.search(r"\d\W+\d", text.removesuffix(".0"))  # 1.7.0 is no register 17
    zone = (not is_code and ZONE_NUMBERS.get(squash(text.removesuffix(".0")))) or read_choice(text or "all", ZONES)
    if zone not in (*ZONES, *NUMBERED_ZONES):
        usual = f"; write t1, t2 and so on, {', '.join(ZONES)}, or a zone that a tariff names"
        raise CellError(text, f"is no zone{suggest(text, (*ZONES, *own_zones.values())) or usual}")
    return zone


def read_register(text: str, own_zones: Mapping[str, str]) -> Register:
    """Such as `night`, `T2`, `2.8.1`, `export`, `export day`, `max_kw` or `m3`."""
    if found := OBIS.fullmatch(clean(text)):
        return Register(OBIS_SERIES[found[1]], ("all", *NUMBERED_ZONES)[int(found[2])])
    if squash(text) in NAMED_SERIES and squash(text) not in own_zones:
        return Register(NAMED_SERIES[squash(text)])
    first, *rest = re.split(r"[ _:-]+", text, maxsplit=1)
    series = NAMED_SERIES.get(squash(first))
    try:
        return Register(series or IMPORT, read_zone("".join(rest) if series else text, own_zones))
    except CellError:
        cause = "is no register; write a zone, T1, T2 and so on, an OBIS code such as 1.8.1, or m3"
        raise CellError(text, cause) from None
