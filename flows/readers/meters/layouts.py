"""Which column of a table of intervals is which: by the plain form's titles, or by a user's mapping."""

import re
from datetime import tzinfo
from difflib import get_close_matches
from functools import cached_property

from pydantic import Field

from taryfa.flows.readers.files.cells import FLAGS, clean, fold, one_of, quote, squash
from taryfa.flows.readers.files.sheets import Header
from taryfa.flows.readers.meters.batches import Context
from taryfa.flows.readers.meters.mapping import VALUE_FIELDS, Mapping, time_zone
from taryfa.flows.readers.meters.values import PLACES
from taryfa.tariff_tables.tables.common_columns import POINT
from taryfa.transforms.schemas.meter_data import SERIES, Quality

IMPORT_TITLES = ("pobór kwh", "pobrana kwh", "energia pobrana kwh", "zużycie kwh")
EXPORT_TITLES = ("eksport kwh", "oddanie kwh", "oddana kwh", "energia oddana kwh", "energia wprowadzona kwh")
# Each role's titles, the plain form's own first.
PLAIN = {
    "point": ("point", *POINT.aliases),
    "time": ("start", "początek", "początek okresu", "początek interwału", "czas początku", "czas od", "od"),
    "end": ("end", "koniec", "koniec okresu", "koniec interwału", "czas końca", "czas do", "do"),
    "minutes": ("minutes", "minuty"),
    "is_estimated": ("is_estimated", "estimated", "szacowany", "szacowane", "szacunek"),
    "quality": ("quality", "jakość", "status"),
    "import_dwh": ("import_kwh", *IMPORT_TITLES),
    "export_dwh": ("export_kwh", *EXPORT_TITLES),
    "inductive_dvarh": ("inductive_kvarh", "bierna indukcyjna kvarh"),
    "capacitive_dvarh": ("capacitive_kvarh", "bierna pojemnościowa kvarh"),
    "gas_dl": ("m3", "gas_m3", "objętość m3"),
}
ROLES = {squash(title): role for role, titles in PLAIN.items() for title in titles}
# A column with such a word may hold energy or change the meaning of the others, so it is never left in silence.
WEIGHTY = re.compile(
    r"\b([km]?wh|k?varh|import|e(x|ks)port|pobor|oddanie|unit|jednostka|time ?zone|strefa czasowa|tz"
    r"|direction|kierunek|rodzaj|multiplier|mnozna)\b"
)
MAPPED_SERIES = dict(zip(VALUE_FIELDS, SERIES, strict=True))
LOOK_LIKE_ENDS = 'the hours run to 24:00, so they look like ends, not starts; say so in a mapping, with stamp = "end"'
UNIT_PLACES = {"Wh": PLACES - 3, "kWh": PLACES, "MWh": PLACES + 3, "W": PLACES - 3, "kW": PLACES, "MW": PLACES + 3}
ESTIMATE_FLAGS = {
    word: Quality.OPERATOR_ESTIMATE if flag == "yes" else Quality.MEASURED for word, flag in FLAGS.items()
}
read_estimate_flag = one_of(ESTIMATE_FLAGS, "is neither yes nor no", lambda text: fold(text) if clean(text) else "no")


class Layout(Mapping):
    """A mapping, laid over one header. The plain form's names no column, and keeps every default."""

    time_column: str = ""
    places: dict[str, int] = Field(default_factory=dict, description="each role's column")

    @cached_property
    def zone(self) -> tzinfo:
        return time_zone(self.time_zone)

    @property
    def are_ends(self) -> bool:
        return self.stamp == "end"

    @property
    def to_give_minutes(self) -> str:
        return "give the mapping its minutes" if self.columns else "add a minutes column"

    @property
    def to_give_zone(self) -> str:
        how = "give the mapping its time_zone" if self.columns else "give its stamps an offset"
        return f"if the whole file keeps another clock, its other days are misplaced too, so {how}"

    @property
    def energies(self) -> list[str]:
        return [name for name in SERIES if name in self.places]

    @property
    def is_power(self) -> bool:
        return not self.unit.endswith("h")

    def decimals(self, series: str) -> int:
        """How many decimals of the file's unit make the stored one."""
        return PLACES if series == "gas_dl" else UNIT_PLACES[self.unit]

    def unit_of(self, series: str) -> str:
        unit = self.unit.lower()
        return "m3" if series == "gas_dl" else unit.replace("w", "var") if series.endswith("varh") else unit


def is_plain(header: Header) -> bool:
    roles = {ROLES.get(key) for key in header.keys}
    return "time" in roles and not roles.isdisjoint(SERIES)


def plain_layout(header: Header, context: Context) -> Layout:
    places: dict[str, int] = {}
    for at, (title, key, words) in enumerate(zip(header.titles, header.keys, header.words, strict=True)):
        role = None if title.startswith("_") else ROLES.get(key)
        if role in places:
            raise context.refusal(f"two columns are {PLAIN[role][0]}", header.line)
        if role:
            places[role] = at
        elif title and not title.startswith("_") and ((hint := near_title(key, header)) or WEIGHTY.search(words)):
            advice = hint or "; map it in taryfa.toml, or start its title with _ to leave it"
            raise context.refusal(f"unknown column {quote(title)}{advice}", header.line)
        elif title:
            context.note_left(title)
    return Layout.model_construct(name="plain", places=places)


def near_title(key: str, header: Header) -> str:
    """A suggestion of the absent title that this one nearly is, or nothing."""
    taken = {ROLES.get(each) for each in header.keys}
    absent = {squash(titles[0]): titles[0] for role, titles in PLAIN.items() if role not in taken and role != "end"}
    nearest = get_close_matches(key, absent, n=1, cutoff=0.75)
    return f"; did you mean {absent[nearest[0]]}?" if nearest else ""


def mapped_layout(mapping: Mapping, header: Header, context: Context) -> Layout:
    places: dict[str, int] = {}
    for role, title in zip(mapping.columns, mapping.titles, strict=True):
        at, *others = header.find(title)
        if others or at in places.values():
            raise context.refusal(f"the mapping's column {quote(title)} is not the only one so named", header.line)
        places[MAPPED_SERIES.get(f"{role}_column", role)] = at
    for at, title in enumerate(header.titles):
        if title and at not in places.values():
            context.note_left(title)
    return Layout.model_construct(**dict(mapping), places=places)
