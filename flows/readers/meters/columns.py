"""A table that fits in memory, column by column. Each distinct cell is read once, and a fault gets its place."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from taryfa.flows.readers.files.cells import CellError, check_not_zeroed, quote, squash
from taryfa.flows.readers.files.dates import is_month_first
from taryfa.flows.readers.files.sheets import Header, Sheet
from taryfa.flows.readers.meters.batches import Context, read_point
from taryfa.flows.readers.meters.clock_changes import NUMBERED_TO_25, day_with_hour_25
from taryfa.flows.readers.meters.stamps import Stamp, read_stamp
from taryfa.flows.readers.meters.values import PLACES, read_values

T = TypeVar("T")
UNITS = {"", "kwh", "kvarh"}  # what a row of units under the header may hold


class Cells(NamedTuple):
    """One column of a table."""

    texts: Sequence[str]
    lines: Sequence[int]
    title: str
    context: Context

    @classmethod
    def of(cls, texts: Iterable[str], title: str, context: Context) -> "Cells":
        """Those of a file that has no lines to speak of, such as JSON."""
        return cls(cells := list(texts), [0] * len(cells), title, context)

    def read(self, reader: Callable[[str], T]) -> list[T]:
        return self.read_all(lambda texts: {text: reader(text) for text in dict.fromkeys(texts)})

    def read_all(self, reader: Callable[[Sequence[str]], dict[str, T]]) -> list[T]:
        """For cells whose meaning depends on the others."""
        try:
            meanings = reader(self.texts)
        except CellError as error:
            line = self.lines[self.texts.index(error.text)] if error.text in self.texts else None
            raise self.context.refusal(str(error), line, self.title) from error
        return [meanings[text] for text in self.texts]

    def values(self, places: int = PLACES, separator: str | None = None, mark: str | None = None) -> list[int | None]:
        return self.read_all(lambda texts: read_values(texts, places, separator=separator, decimal_mark=mark))

    def amounts(self, most: int, mark: str | None = None, required: bool = False) -> list[int | None]:
        """Values that can be neither negative nor over `most`."""
        values = self.values(mark=mark)
        for value, line in zip(values, self.lines, strict=True):
            if required if value is None else not 0 <= value <= most * 10**PLACES:
                raise self.context.refusal(f"is not a number from 0 to {most:,}", line, self.title)
        return values

    def stamps(self, month_first: bool | None = None) -> list[Stamp]:
        def read_stamps(texts: Sequence[str]) -> dict[str, Stamp]:
            order = "/" in "".join(texts) and is_month_first(texts) if month_first is None else month_first
            return {text: read_stamp(text, order) for text in dict.fromkeys(texts)}

        return self.read_all(read_stamps)

    def times(self, month_first: bool | None = None) -> list[Stamp]:
        """The stamps of intervals. An hour 25 casts doubt on its day, and is put at noon to be left with the rest."""
        texts = list(self.texts)
        for at, text in enumerate(texts):
            if "25:00" in text and (day := day_with_hour_25(text, bool(month_first))):
                self.context.doubt(day, NUMBERED_TO_25, self.lines[at])
                texts[at] = f"{day} 12:00"
        return self._replace(texts=texts).stamps(month_first)

    def points(self) -> list[str]:
        def read_points(texts: Sequence[str]) -> dict[str, str]:
            points = {text: read_point(text) for text in dict.fromkeys(texts)}
            check_not_zeroed(points.values())
            return points

        return self.read_all(read_points)


class Columns:
    """The columns under a header. It remembers which were asked for."""

    def __init__(self, sheet: Sheet, header: Header, context: Context) -> None:
        lines, columns = sheet.columns(header)
        if lines and {squash(texts[0]) for texts in columns} <= UNITS:
            lines, columns = lines[1:], [texts[1:] for texts in columns]
        if not lines:
            raise context.refusal("holds no readings")
        self.sheet, self.header, self.context, self.lines = sheet, header, context, lines
        self.all = [Cells(texts, lines, title, context) for texts, title in zip(columns, header.titles, strict=True)]
        self._taken = {""}

    def get(self, *keys: str) -> Cells:
        """The column with the first of these squashed titles that is there. With none, its cells are empty."""
        for key in filter(self.header.keys.__contains__, keys):
            cells = self.all[self.header.keys.index(key)]
            if self.header.keys.count(key) > 1:
                raise self.context.refusal(f"two columns are {quote(cells.title)}", self.header.line)
            self._taken.add(key)
            return cells
        return Cells([""] * len(self.lines), self.lines, "", self.context)

    def rest(self) -> Iterator[Cells]:
        return (cells for key, cells in zip(self.header.keys, self.all, strict=True) if key not in self._taken)

    def leave_rest(self) -> None:
        for cells in self.rest():
            self.context.note_left(cells.title)
