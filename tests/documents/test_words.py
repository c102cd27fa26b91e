from datetime import date
from decimal import Decimal
from types import SimpleNamespace
from typing import get_args

import polars as pl

from taryfa.flows.messages import language, names
from taryfa.flows.outputs.invoices.bill import Item
from taryfa.flows.outputs.invoices.chart import draw_usage
from taryfa.flows.outputs.invoices.measurements import FIGURES
from taryfa.flows.outputs.invoices.naming import name_item, name_tariff
from taryfa.flows.readers.tariffs import read_tariffs
from taryfa.tariff_tables.catalog.catalog import Catalog
from taryfa.tariff_tables.vocabulary import COMPONENTS, DETERMINANTS, UNITS, ZONES, EstimationMethod
from taryfa.transforms.invoicing.reasons import REASONS
from taryfa.transforms.schemas.meter_data import WAYS_OF_READING
from taryfa.transforms.schemas.rating import FACT_NAMES

MAY, POLISH = date(2026, 5, 1), language("pl")
BILL = SimpleNamespace(zone_labels={}, service=None)


def test_a_name_that_is_not_known_is_printed_after_the_known_ones():
    own, usual = (Item("sale", MAY, name, "own", zone, "") for name, zone in (("abc", "dawn"), ("bonus", "rest")))
    assert sorted([own, usual], key=Item.order) == [usual, own]
    assert name_item(BILL, own, POLISH) == "abc, dawn"


def test_a_tariffs_own_zones_get_colours_of_their_own():
    chart = draw_usage({MAY: dict.fromkeys(("dawn", "dusk", "night"), Decimal(10))}, language("en"))
    assert [zone for _, zone in chart.legend] == ["night", "dawn", "dusk"]
    assert len({colour for colour, _ in chart.bars[0].parts}) == 3


def test_all_that_is_built_in_has_its_words():
    catalog = Catalog(read_tariffs(None))
    labelled = {zone for tariff in catalog.tariffs for zone in catalog.zone_labels(tariff)}
    units = {each.shown_as or each.per for each in DETERMINANTS.values()} | {each.per for each in UNITS.values()}
    after_names = {part for tariff in catalog.tariffs.values() for part in tariff.name.split(", ")[1:]}
    needed = {
        "components": {*COMPONENTS, "older_system"},
        "zones": {*ZONES, *catalog.rates["zone"]} - labelled,
        "variants": set(catalog.rates.filter(pl.col("component").is_in(COMPONENTS))["variant"].drop_nulls()) - {""},
        "units": units - {"kWh", "kW", "kvarh", "zł"},
        "methods": set(get_args(EstimationMethod)),
        "reasons": {*REASONS, "reissue", "older_system"},
        "tariffs": after_names,
        "ways_of_reading": set(WAYS_OF_READING),
    }
    assert [code for table, codes in needed.items() for code in codes - set(getattr(names, table.upper()))] == []


def test_every_fact_of_the_engine_is_printed():
    told_otherwise = {"opening_index", "closing_index", "multiplier", "read_by", "capacity_coefficient"}
    in_the_note_on_excise = {"excise_change_kwh"}
    assert set(FIGURES) | told_otherwise | in_the_note_on_excise == set(FACT_NAMES)


def test_a_contracts_discount_is_not_called_a_bonus():
    assert name_item(BILL, Item("other", MAY, "bonus", "contract", "all", "discount"), POLISH) == "Rabat umowny"


def test_a_tariff_keeps_its_companys_name():
    assert name_tariff("Enea S.A., regulated prices", POLISH) == "Enea S.A., ceny taryfowe"
