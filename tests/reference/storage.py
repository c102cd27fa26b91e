"""What a store of energy takes from the grid and gives back (Gorzyce 3.1.27 to 3.1.32)."""

from decimal import Decimal

from tests.reference.inputs import Point, Portfolio, Reading
from tests.reference.numbers import ONE, ZERO, rounded, total
from tests.reference.periods import Day, by_hour, starts_of


def coefficient(taken: Decimal, given: Decimal) -> Decimal:
    """K of 3.1.29."""
    if not taken:
        return ZERO if given else ONE
    return rounded(1 - min(given / taken, ONE), 2)


def flows(point: Point, day: Day, portfolio: Portfolio) -> list[Reading]:
    """The store's own import and export in each hour of a day."""

    def hours_of(meter: Point) -> list[Reading]:
        return [
            Reading(hour[0].start, total(each.taken for each in hour), total(each.given for each in hour))
            for hour in by_hour([meter.readings[start] for start in starts_of(meter, day)])
        ]

    contract = day.contract
    hours = hours_of(point)
    if contract.other_use_meter:  # 3.1.31
        others = hours_of(portfolio[contract.other_use_meter])
        hours = [
            hour._replace(taken=max(ZERO, hour.taken - other.taken)) for hour, other in zip(hours, others, strict=True)
        ]
    if contract.grid_meter:  # 3.1.32
        grid, generator = hours_of(portfolio[contract.grid_meter]), hours_of(portfolio[contract.generator_meter])
        hours = list(map(_beside_generator, hours, grid, generator))
    for row in point.tables["pumped_water"]:  # 3.1.27
        if row["month"] == f"{day.date:%Y-%m}":
            pumped = Decimal(row["pumped_m3"]) / Decimal(row["turbined_m3"])
            hours = [hour._replace(given=hour.given * pumped) for hour in hours]
    return hours


def _beside_generator(store: Reading, grid: Reading, generator: Reading) -> Reading:
    given = grid.given * store.given / (store.given + generator.given) if store.given else ZERO
    return Reading(store.start, min(store.taken, grid.taken), given)
