"""Five sellers' dynamic offers of 2026, which follow TGE's Fixing I."""

from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal

from tests.reference.charges import Charge
from tests.reference.inputs import Held, Point
from tests.reference.numbers import ZERO, total
from tests.reference.periods import Period

# The margin in zł/kWh, with the excise where it is added; the monthly fee; and the fee with e-invoices.
OFFERS = {
    "tauron-dynamic": "0.0892 0 0",
    "pge-dynamic": "0.0905 22.00 22.00",
    "enea-dynamic": "0.0870 18.12 8.12",
    "energa-dynamic": "0.0878 12.19 8.12",
    "eon-dynamic": "0.0950 27.63 27.63",
}


def charges(period: Period, everyone: Point) -> Iterator[Charge]:
    """For an hourly consumer's period within one month."""
    contract = period.days[0].contract
    margin, *fees = map(Decimal, OFFERS[contract.sale_tariff].split())
    kwh, amount = total(day.taken for day in period.days), ZERO
    for day in period.days:
        yield Charge(
            day, "sale_fixed", period.started_share(day, "sale_tariff"), fees[contract.price_set == "e-invoice"]
        )
        for reading in day.readings:
            prices = [everyone.fixing.get(reading.start + timedelta(minutes=minute)) for minute in range(0, 60, 15)]
            if None in prices:
                raise Held("no market price")
            if contract.sale_tariff == "pge-dynamic":
                prices = [min(max(price, ZERO), 1999) for price in prices]
            amount += reading.taken * (total(prices) / 4000 + margin)
    mean = max(amount / kwh, Decimal("0.005")) if contract.sale_tariff == "tauron-dynamic" else amount / kwh
    yield Charge(period.days[0], "energy", kwh, mean, label="market")
