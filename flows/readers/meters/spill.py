"""Rows in any order, regrouped into batches of whole points, in memory that does not grow with the file."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from taryfa.flows.readers.meters.batches import Context

HELD_ROWS = 8_000_000  # more than this go to disk
READ_BACK_ROWS = 4_000_000  # at once; fewer, since they are sorted while earlier batches are still in use
BATCH_ROWS = 2_000_000  # so few that each batch reuses the last one's memory, which is quicker than taking new


def whole_points(frames: Iterable[pl.DataFrame], context: Context) -> Iterator[pl.DataFrame]:
    """Regroup by `id`, keeping each point's rows in the file's order.

    Nothing can be given before the last row is read, since any point may come up again.
    """
    with ExitStack() as stack:
        held: list[pl.DataFrame] = []
        runs: list[Path] = []
        counts = pl.DataFrame(schema={"id": pl.UInt32, "rows": pl.Int64})
        folder = None
        for frame in frames:
            if held and sum(map(len, held)) + frame.height > HELD_ROWS:
                if folder is None:
                    folder = Path(stack.enter_context(_scratch_folder(context)))
                runs.append(folder / f"{len(runs)}.parquet")
                counts = _write_run(held, runs[-1], counts)
            held.append(frame)
        if folder is None:
            if held:
                yield from _batches(_take(held))
            return
        runs.append(folder / f"{len(runs)}.parquet")
        counts = _write_run(held, runs[-1], counts)
        for first, last in _ranges(counts, context):
            in_range = pl.col("id").is_between(first, last)
            yield from _batches(_take([pl.scan_parquet(run, glob=False).filter(in_range).collect() for run in runs]))


def _scratch_folder(context: Context) -> "TemporaryDirectory[str]":
    if context.scratch:
        context.scratch.mkdir(parents=True, exist_ok=True)
    return TemporaryDirectory(prefix="taryfa-", dir=context.scratch)


def _take(held: list[pl.DataFrame]) -> pl.DataFrame:
    """Join the frames in the order of their points, and let go of them."""
    rows = pl.concat(held, how="diagonal")
    held.clear()
    return rows if rows["id"].is_sorted() else rows.sort("id", maintain_order=True)


def _batches(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    while rows.height:
        last_point = rows["id"][min(BATCH_ROWS, rows.height) - 1]
        end = rows["id"].search_sorted(last_point, side="right")
        yield rows.head(end)
        rows = rows.slice(end)


def _write_run(held: list[pl.DataFrame], path: Path, counts: pl.DataFrame) -> pl.DataFrame:
    """Write rows sorted by point, so that a batch later reads only its own row groups. Returns the new counts."""
    rows = _take(held)
    rows.write_parquet(path, compression="lz4", row_group_size=65_536)
    added = rows["id"].rle().struct.unnest().select(id="value", rows=pl.col("len").cast(pl.Int64))
    return pl.concat([counts, added]).group_by("id").sum()


def _ranges(counts: pl.DataFrame, context: Context) -> list[tuple[int, int]]:
    if (counts["rows"] > HELD_ROWS).any():
        raise context.refusal(f"one point has more than {HELD_ROWS:,} rows")
    batches = counts.sort("id").group_by((pl.col("rows").cum_sum() - 1) // READ_BACK_ROWS, maintain_order=True)
    return batches.agg(first=pl.first("id"), last=pl.last("id")).select("first", "last").rows()
