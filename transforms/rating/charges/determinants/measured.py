"""What a determinant's function returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from taryfa.transforms.rating.holds import hold
from taryfa.transforms.rating.metering.basis import Basis
from taryfa.transforms.schemas.rating import HOLDS, Facts, Holds, Legs


@dataclass(frozen=True)
class Measured:
    values: pl.DataFrame  # `leg`, `zone` where they go by zone, and a column named for each determinant
    holds: Holds = field(default_factory=HOLDS.empty)
    facts: Sequence[Facts] = ()


def hold_unknown_power(legs: Legs, basis: Basis) -> Holds:
    unknown = basis.of_contracts(legs.filter(pl.col("contracted_power_kw").is_null()), "file", "line")
    return hold(unknown, "no_contracted_power", tariff="tariff", group="tariff_group", file="file", line="line")
