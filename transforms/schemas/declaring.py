"""How a frame is declared: its key, and each column's type, unit and meaning.

    LINES = Frame(("bill", "line_no"), bill=Column(pl.Int64, "..."), ...)
    Lines = Annotated[pl.DataFrame, LINES]

A signature then says `-> Lines`, which to a type checker is a plain frame. The tests turn each declaration into a
Pandera schema and hold every `@stage` to it. A production run imports no Pandera and checks nothing.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cache, cached_property, wraps
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar, get_args, get_type_hints

import polars as pl

if TYPE_CHECKING:
    from pandera.polars import DataFrameSchema

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_is_checking = False


@dataclass(frozen=True)
class Column:
    kind: pl.DataType | type[pl.DataType]
    about: str  # with the unit, where it has one
    nullable: bool = False


class Frame:
    """No two rows agree in the `key`. An empty key means that rows may repeat."""

    def __init__(self, key: tuple[str, ...], /, **columns: Column) -> None:
        self.key = key
        self.columns = columns
        self._passed: set[tuple[object, ...]] = set()
        self.schema = pl.Schema({name: column.kind for name, column in columns.items()})

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def pick(self, *names: str, nullable: bool = False) -> dict[str, Column]:
        """Some of the columns, for another frame that carries them on."""
        return {name: replace(self.columns[name], nullable=nullable or self.columns[name].nullable) for name in names}

    def empty(self) -> pl.DataFrame:
        return self._empty.clone()

    @cached_property
    def _empty(self) -> pl.DataFrame:
        return self.schema.to_frame()

    def of(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Only the declared columns, in their order and types. A missing one is an error."""
        return conform(self.schema, rows)

    def validate(self, rows: pl.DataFrame) -> None:
        """Pandera's verdict rests on types, nulls and repeated keys alone, so it is asked once about each such case."""
        has_repeats = bool(self.key) and set(self.key) <= set(rows.columns) and rows.n_unique(self.key) < len(rows)
        case = (*rows.schema.items(), *(column.has_nulls() for column in rows), has_repeats)
        if case not in self._passed:
            self.pandera.validate(rows)
            self._passed.add(case)

    @cached_property
    def pandera(self) -> "DataFrameSchema":
        import pandera.polars as pa

        columns = {
            name: pa.Column(self.schema[name], nullable=column.nullable, description=column.about)
            for name, column in self.columns.items()
        }
        return pa.DataFrameSchema(columns, strict=True, unique=list(self.key) or None)


def conform(schema: pl.Schema, rows: pl.DataFrame) -> pl.DataFrame:
    """The schema's columns, in their order and types. A missing one is an error, never a column of nulls."""
    kept = rows[schema.names()]
    return kept if kept.schema == schema else kept.cast(schema)


def stage(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Mark a function whose result crosses a stage: a declared frame, or a tuple or a dataclass of them."""

    @wraps(function)
    def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        result = function(*args, **kwargs)
        if _is_checking:
            _check(result, _hints(function)["return"], function.__qualname__)
        return result

    return run


@contextmanager
def checking_frames() -> Iterator[None]:
    """Within this, in every thread, a stage's result is validated against its declaration."""
    global _is_checking
    was, _is_checking = _is_checking, True
    try:
        yield
    finally:
        _is_checking = was


@cache
def _hints(annotated: Any) -> Mapping[str, Any]:
    return get_type_hints(annotated, include_extras=True)


def _check(value: object, hint: object, place: str) -> None:
    if isinstance(value, pl.DataFrame):
        frame = next((each for each in get_args(hint) if isinstance(each, Frame)), None)
        if frame is None:
            raise TypeError(f"{place} is a frame that nothing declares")
        try:
            frame.validate(value)
        except Exception as error:
            error.add_note(f"in the result of {place}")
            raise
    elif isinstance(value, tuple):
        for number, (member, its_hint) in enumerate(zip(value, get_args(hint), strict=True)):
            _check(member, its_hint, f"{place}[{number}]")
    elif is_dataclass(value):
        kind: Any = type(value)
        for field in fields(value):
            if isinstance(getattr(value, field.name), pl.DataFrame):
                _check(getattr(value, field.name), _hints(kind)[field.name], f"{place}.{field.name}")
