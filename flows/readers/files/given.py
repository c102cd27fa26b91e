"""Meter data that comes as no file: a frame, or standard input. It is spooled to one, and read like any other."""

import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol, runtime_checkable

import polars as pl

from taryfa.tariff_tables.faults import TaryfaError

STANDARD_INPUT = "-"


@runtime_checkable
class ArrowFrame(Protocol):
    """A frame of Polars, pandas, Arrow or DuckDB."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Given = str | PathLike[str] | ArrowFrame | pl.LazyFrame


@contextmanager
def as_files(given: Given | Iterable[Given]) -> Iterator[tuple[list[Path], Path]]:
    """The paths to read, and the folder in which the spooled ones lie."""
    is_one = isinstance(given, str | bytes | PathLike) or _is_frame(given) or not isinstance(given, Iterable)
    items: list[Any] = [given] if is_one else list(given)  # type: ignore[arg-type]
    with TemporaryDirectory(prefix="taryfa-") as scratch:
        yield [_as_file(item, Path(scratch), place) for place, item in enumerate(items, 1)], Path(scratch)


def _is_frame(item: object) -> bool:
    """A column speaks Arrow too, but it is a list of paths."""
    return isinstance(item, pl.LazyFrame) or (isinstance(item, ArrowFrame) and not hasattr(item, "to_list"))


def _as_file(item: object, folder: Path, place: int) -> Path:
    if isinstance(item, str | PathLike):
        return _spool_input(folder / "standard-input") if str(item) == STANDARD_INPUT else Path(item)
    if not _is_frame(item):
        raise TaryfaError(f"ingest takes paths, and Polars, pandas or Arrow frames, not {type(item).__name__}.")
    path = folder / ("frame.parquet" if place == 1 else f"frame-{place}.parquet")
    try:
        _as_polars(item).sink_parquet(path)
    except (pl.exceptions.PolarsError, TypeError, ValueError) as error:
        raise TaryfaError(f"The frame cannot be read as a table: {str(error).splitlines()[0]}") from None
    return path


def _as_polars(frame: Any) -> pl.LazyFrame:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy()
    if type(frame).__module__.startswith("pandas"):  # whose index often holds the time
        return pl.DataFrame(pl.from_pandas(frame.reset_index(drop=not any(frame.index.names)))).lazy()
    return pl.DataFrame(frame).lazy()


def _spool_input(path: Path) -> Path:
    if not path.exists():
        with path.open("wb") as file:
            shutil.copyfileobj(sys.stdin.buffer, file)
    return path
