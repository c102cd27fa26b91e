"""Each point's id, as the small integer that the warehouse's files are keyed and sorted by."""

from collections.abc import Sequence

import polars as pl

from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal
from taryfa.flows.warehouse.storage.store import Store


def known_points(store: Store) -> pl.DataFrame:
    return store.scan("points").collect()


def find_points(store: Store, names: Sequence[str] | None) -> pl.DataFrame:
    """`point_id, point` of these points, or of all."""
    if names is None:
        return known_points(store)
    found = store.scan("points").filter(pl.col("point").is_in(list(names))).collect()
    if unknown := sorted(set(names) - set(found["point"])):
        text = message("There is no point {points}: no contract and no reading names it.")
        raise Refusal(text, argument="point", points=", ".join(unknown))
    return found


def register(points: pl.DataFrame, names: pl.Series) -> pl.DataFrame:
    """`points` with the new names appended, numbered in the order in which they come."""
    new = names.cast(pl.String).drop_nulls().unique(maintain_order=True).to_frame("point")
    new = new.join(points, on="point", how="anti", maintain_order="left")
    return pl.concat(
        [points, new.select(pl.int_range(pl.len(), dtype=pl.Int32).alias("point_id") + len(points), "point")]
    )


def ids_of(points: pl.DataFrame, names: pl.Series) -> pl.Series:
    found = names.cast(pl.String).to_frame("point").join(points, on="point", how="left", maintain_order="left")
    return found["point_id"]


def save_points(store: Store, points: pl.DataFrame) -> None:
    store.append("points", points.filter(pl.col("point_id") >= store.manifest.count_rows("points")))
