"""What fastexcel does not tell about a sheet, and without which its cells would be misread in silence.

It gives an error or an uncalculated formula as an empty cell, 23% as 0.23, and a merged cell in its first row only.
It also loads a sheet as a full rectangle, so that one stray cell in a far corner would take all the memory.
"""

import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from functools import lru_cache
from typing import IO, TYPE_CHECKING

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.sources import reading, refusal

if TYPE_CHECKING:
    from lxml.etree import _Element

Place = tuple[int, int]  # a row and a column, from 0

CELL = re.compile(rb"<(?:\w+:)?c\s([^<>]*)(?<!/)>((?:[^<]++|<(?!/?(?:\w+:)?c[\s>]))*+)")
ADDRESS = re.compile(rb"""\br=["']([A-Za-z]{1,7})(\d{1,10})["']""")
STYLE = re.compile(rb"""\bs=["'](\d{1,9})["']""")
IS_ERROR = re.compile(rb"""\bt=["']e["']""")
IS_TEXT = re.compile(rb"""\bt=["']str["']""")
FORMULA = re.compile(rb"<(\w+:)?f[\s>/]")
VALUE = re.compile(rb"<(?:\w+:)?(?:v|t)(?:\s[^<>]*)?>([^<]+)")
MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})["']""")
VAST = re.compile(rb""" (r|uniqueCount)=["'][A-Z]*\d{8}""")  # the loader would set memory aside for so many
BUILT_IN_PERCENTS = {"9", "10"}
NOT_CALCULATED = "#UNCALCULATED!"


@dataclass
class Markup:
    first_column: int = 0
    errors: dict[Place, str] = field(default_factory=dict)
    percents: list[Place] = field(default_factory=list)
    merges: list[tuple[int, int, int]] = field(default_factory=list)  # the top row, the bottom row and the column


def read_markup(name: str, content: IO[bytes]) -> dict[str, Markup]:
    """Each worksheet's markup, by its title."""
    from lxml import etree

    if not zipfile.is_zipfile(content):
        raise refusal(name, "is an old XLS workbook, or one locked by a password; save it as XLSX or CSV")
    parser = etree.XMLParser(resolve_entities=False, no_network=True)
    with reading(name), zipfile.ZipFile(content) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise refusal(name, "is an ODS or XLSB workbook; save it as XLSX or CSV")
        if sum(part.file_size for part in archive.infolist()) > limits.WHOLE_FILE_BYTES:
            raise refusal(name, f"unpacks to more than {limits.WHOLE_FILE_BYTES // limits.MIB} MiB; save it as CSV")

        if "xl/sharedStrings.xml" in archive.namelist():
            with archive.open("xl/sharedStrings.xml") as strings:
                if VAST.search(strings.read(4096)):
                    raise refusal(name, "the workbook is damaged")

        def part(path: str) -> "_Element":
            return etree.fromstring(archive.read(path) if path in archive.namelist() else b"<none/>", parser)

        try:
            percents = _percent_styles(part("xl/styles.xml"))
            targets = {link.get("Id"): link.get("Target", "") for link in part("xl/_rels/workbook.xml.rels")}
            markups = {}
            for sheet in part("xl/workbook.xml").iter("{*}sheet"):
                link = next((value for key, value in sheet.items() if str(key).endswith("}id")), None)
                path = posixpath.join("xl", targets[str(link)]).lstrip("/")
                if "chartsheets/" not in path:
                    markups[sheet.get("name", "")] = _scan(name, archive.read(path), percents)
        except (etree.XMLSyntaxError, KeyError) as error:
            raise refusal(name, "the workbook is damaged") from error
    return markups


def _percent_styles(styles: "_Element") -> set[int]:
    codes = {each.get("numFmtId", ""): each.get("formatCode", "") for each in styles.iter("{*}numFmt")}
    formats = BUILT_IN_PERCENTS | {id_ for id_, code in codes.items() if "%" in re.sub(r'"[^"]*"|\\.', "", code)}
    return {at for at, style in enumerate(styles.findall("{*}cellXfs/{*}xf")) if style.get("numFmtId") in formats}


def _scan(name: str, xml: bytes, percent_styles: set[int]) -> Markup:
    if VAST.search(xml):
        raise refusal(name, "the workbook is damaged")
    markup = Markup()
    rows, width, columns = 0, 0, set()
    for cell in CELL.finditer(xml):
        attributes, content = cell.groups()
        if not (address := ADDRESS.search(attributes)):
            if re.search(rb"\br\s*=", attributes):
                raise refusal(name, "the workbook is damaged")
            continue
        place = int(address[2]) - 1, _column_number(address[1])
        if IS_ERROR.search(attributes):
            markup.errors[place] = value[1].decode(errors="replace") if (value := VALUE.search(content)) else "#N/A"
        elif not VALUE.search(content) and not IS_TEXT.search(attributes):
            if FORMULA.search(content):
                markup.errors[place] = NOT_CALCULATED
                rows, width = max(rows, place[0] + 1), max(width, place[1] + 1)
            continue
        elif percent_styles and (style := STYLE.search(attributes)) and int(style[1]) in percent_styles:
            markup.percents.append(place)
        rows, width = max(rows, place[0] + 1), max(width, place[1] + 1)
        columns.add(place[1])
    if rows * width > limits.WORKBOOK_CELLS:
        raise refusal(name, f"a sheet spans more than {limits.WORKBOOK_CELLS:,} cells; save it as CSV")
    markup.first_column = min(columns, default=0)
    markup.merges = [(int(top) - 1, int(end) - 1, _column_number(letters)) for letters, top, end in MERGE.findall(xml)]
    return markup


@lru_cache(maxsize=1024)
def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - ord("A") + 1
    return number - 1
