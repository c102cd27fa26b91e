"""Writing many documents on all cores. It is work for Python, so it takes processes and not threads."""

import gc
from collections.abc import Callable
from math import ceil
from multiprocessing import current_process
from typing import TypeVar

import polars as pl

from taryfa.flows.progress import track

Result = TypeVar("Result")

LEAST_SHARE = 1_500  # documents; fewer are written sooner than a process starts
SHARES_A_CORE = 4
IDLE_SECONDS = 10  # after which a worker ends, as it must if the command was killed


def share_out(write: Callable[[pl.Series], list[Result]], documents: pl.Series) -> list[Result]:
    """What `write` gives for each part of the documents' ids, in their order."""
    shares = len(documents) // LEAST_SHARE
    if shares < 2 or current_process().daemon:  # a worker of the caller's own pool may start no process
        return write(documents)
    # Unlike multiprocessing, loky neither forks Polars' threads nor runs the caller's script again.
    from loky import ProcessPoolExecutor, cpu_count

    cores = min(cpu_count(), shares)
    size = ceil(len(documents) / (cores * min(shares // cores, SHARES_A_CORE)))
    as_here = {"initializer": gc.set_threshold, "initargs": gc.get_threshold()}
    pool = ProcessPoolExecutor(cores, timeout=IDLE_SECONDS, env={"POLARS_MAX_THREADS": "1"}, **as_here)
    try:
        parts = [pool.submit(write, documents.slice(first, size)) for first in range(0, len(documents), size)]
        return [each for part in track(parts, "Writing") for each in part.result()]
    finally:
        pool.shutdown(kill_workers=True)
