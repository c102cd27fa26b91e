from datetime import date
from decimal import Decimal

from taryfa.flows.documents.bill import Item
from taryfa.flows.documents.chart import draw_usage
from taryfa.flows.documents.words import words_in

MAY = date(2026, 5, 1)


def test_a_name_that_is_not_known_is_printed_after_the_known_ones():
    own, usual = (Item("sale", MAY, name, "own", zone, "") for name, zone in (("abc", "dawn"), ("bonus", "rest")))
    assert sorted([own, usual], key=Item.order) == [usual, own]
    assert words_in("pl").item(own) == "abc, dawn"


def test_a_tariffs_own_zones_get_colours_of_their_own():
    chart = draw_usage({MAY: dict.fromkeys(("dawn", "dusk", "night"), Decimal(10))}, words_in("en"))
    assert [zone for _, zone in chart.legend] == ["night", "dawn", "dusk"]
    assert len({colour for colour, _ in chart.bars[0].parts}) == 3
