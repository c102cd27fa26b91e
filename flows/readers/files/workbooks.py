"""The sheets of an XLSX workbook, as rows of the text that a spreadsheet shows."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.sheets import Header, Row, Sheet, TextSheet, is_comment
from taryfa.flows.readers.files.sources import Source, reading, refusal
from taryfa.tariff_tables.faults import InputError


@dataclass
class WorkbookSheet(Sheet):
    name: str
    cells: list[tuple[str, ...]]  # by row, from the first; all are equally wide
    title: str

    def headers(self) -> Iterator[Header]:
        filled = ((line, cells) for line, cells in self.below(0) if any(cells) and not is_comment(cells[0]))
        return (self._header(line, cells) for line, cells in islice(filled, limits.TITLE_ROWS + 1))

    def _records(self, header: Header) -> Iterator[Row]:
        return self.below(header.line)

    def below(self, line: int) -> Iterator[Row]:
        return enumerate(map(list, islice(self.cells, line, None)), line + 1)


def open_sheets(source: Source) -> list[Sheet]:
    """A workbook's visible sheets that hold anything, or a text file as one sheet."""
    if not source.is_workbook:
        return [TextSheet(source)]
    return list(_read_workbook(source.name, source.whole(limits.WHOLE_FILE_BYTES)))


@lru_cache(maxsize=1)  # a workbook is first searched for transfers, and then for readings
def _read_workbook(name: str, packed: bytes) -> list[WorkbookSheet]:
    from taryfa.flows.readers.files.xlsx import read_visible_sheets  # the library is loaded only when it is needed

    _check_archive(name, content := io.BytesIO(packed))
    try:
        with warnings.catch_warnings(action="ignore"):  # they tell what would be lost if the workbook were saved
            sheets = read_visible_sheets(name, content)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no class of its own for a damaged workbook
        raise refusal(name, "the workbook is damaged; save it again as XLSX or CSV") from error
    return [
        WorkbookSheet(f"{name}, sheet {title}" if len(sheets) > 1 else name, cells, title)
        for title, cells in sheets.items()
    ]


def _check_archive(name: str, content: io.BytesIO) -> None:
    if not zipfile.is_zipfile(content):
        raise refusal(name, "is an old XLS workbook, or one locked by a password; save it as XLSX or CSV")
    with reading(name), zipfile.ZipFile(content) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise refusal(name, "is an ODS or XLSB workbook; save it as XLSX or CSV")
        if sum(part.file_size for part in archive.infolist()) > limits.WHOLE_FILE_BYTES:
            raise refusal(name, f"unpacks to more than {limits.WHOLE_FILE_BYTES // limits.MIB} MiB; save it as CSV")
