"""What a file may hold. Each limit lies well above real use, and is stated in docs/meter-files.md."""

from datetime import date

MIB = 2**20
GIB = 2**30

FILE_BYTES = 256 * GIB  # also of all that an archive unpacks to
PACKING_RATIO = 500  # meter data packs 5 to 50 times, a decompression bomb 1,000 times
ARCHIVE_MEMBERS = 100_000
ARCHIVE_DEPTH = 3
WHOLE_FILE_BYTES = 512 * MIB  # what cannot be streamed: a workbook's sheets, an archive inside another
JSON_BYTES = 64 * MIB
STATEMENT_BYTES = 256 * MIB  # of a bank's text file, which is read whole
JSON_VALUES = 3_000_000  # a year of quarter-hourly prices has a tenth of this
XML_RECORD_BYTES = 16 * MIB
LINE_BYTES = 64 * 1024
COLUMNS = 1_000
WORKBOOK_CELLS = 30_000_000
EMPTY_ROWS = 1_100_000  # a spreadsheet may save all of its 1,048,576
TITLE_ROWS = 50
ID_LENGTH = 64
OPERATOR_CELLS = 10_000_000  # an operator's table is read cell by cell, in memory

FIRST_DAY = date(1990, 1, 1)
LAST_DAY = date(2099, 12, 31)
INTERVAL_KWH = 10_000_000  # twice what the largest Polish power plant makes in an hour
DAY_KWH = 25 * INTERVAL_KWH
TOTAL_KWH = 10**12  # however long its period
INDEX = 10**10  # no register has more digits
PLN_PER_MWH = 1_000_000
TRANSFER = 10**10  # in any currency
