"""What batches say beside their rows, as tables that are keyed by point and file."""

from collections.abc import Iterator, Sequence
from pathlib import PurePath

import polars as pl

from taryfa.flows.readers.meters.batches import Batch
from taryfa.transforms.rating.inputs import EDITIONS, VOIDS

NAMED_VOIDS = {"point": pl.String} | {name: kind for name, kind in VOIDS.items() if name != "point_id"}


def list_remarks(parts: Sequence[tuple[int, Batch]]) -> Iterator[tuple[str, pl.DataFrame]]:
    """Those of `editions`, `voids` and `left_series` that have rows, from batches with their file ids.

    A point is still given by its name.
    """
    if editions := [(file_id, batch.edition.rank, batch.edition.sent_at) for file_id, batch in parts if batch.edition]:
        yield "editions", pl.DataFrame(editions, EDITIONS, orient="row")
    voids = [
        (void.point, file_id, void.series, void.start, void.end, void.edition.rank, void.edition.sent_at)
        for file_id, batch in parts
        for void in batch.voids
    ]
    if voids:
        yield "voids", pl.DataFrame(voids, NAMED_VOIDS, orient="row")
    left = [
        batch.left_out.drop_nulls("series").with_columns(
            file_id=pl.lit(file_id, pl.Int32), file=pl.lit(PurePath(batch.source).name)
        )
        for file_id, batch in parts
        if batch.left_out["series"].count()
    ]
    if left:
        yield "left_series", pl.concat(left)
