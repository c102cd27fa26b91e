from datetime import date
from decimal import Decimal

import pytest

from taryfa.desk.forms.fields import Field, read
from taryfa.flows.messages import ENGLISH, language
from taryfa.flows.messages.refusals import Refusal


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        ("date", "3.2.2026", date(2026, 2, 3)),
        ("date", "03-02-2026 r.", date(2026, 2, 3)),
        ("date", "2026-02-03", date(2026, 2, 3)),
        ("month", "2.2026", date(2026, 2, 1)),
        ("decimal", "1\N{NO-BREAK SPACE}234,56", Decimal("1234.56")),
        ("decimal", "12 345 678", 12345678),
        ("decimal", "1,340", Decimal("1.34")),
        ("decimal", "12.5", Decimal("12.5")),
        ("decimal", "0.512", Decimal("0.512")),
        ("decimal", "−5", -5),
    ],
)
def test_as_a_pole_types_it(kind, text, value):
    assert read(Field("any", kind), text, language("pl")) == value


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("date", "31.02.2026"),
        ("date", "03.02.26"),
        ("decimal", "1.340"),
        ("decimal", "1e3"),
        ("integer", "1,5"),
        ("decimal", "12 50"),
        ("decimal", "1234 567"),
        ("decimal", "1 2345"),
    ],
)
def test_what_is_wrong_or_could_mean_two_things_is_refused(kind, text):
    with pytest.raises(Refusal):
        read(Field("any", kind), text, language("pl"))


def test_in_english_the_marks_change_places():
    assert read(Field("any", "decimal"), "1.340", ENGLISH) == Decimal("1.34")
    with pytest.raises(Refusal):
        read(Field("any", "decimal"), "1,340", ENGLISH)
