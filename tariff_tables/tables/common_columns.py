"""The columns that several tables have."""

from taryfa.tariff_tables.tables.columns import Column
from taryfa.tariff_tables.vocabulary import ZONES

POINT = Column(
    "point",
    "id",
    "the delivery point's id",
    required=True,
    aliases=("ppe", "punkt", "punkt poboru", "kod ppe", "nr ppe"),
)
MONTH = Column("month", "month", "as 2022-07", required=True, aliases=("miesiąc",))
FROM = ("od", "data od", "ważna od", "ważne od", "obowiązuje od")
TO = ("do", "data do", "ważna do", "ważne do", "obowiązuje do")
VALID_FROM = Column("valid_from", "date", "the first day", required=True, aliases=FROM)
VALID_TO = Column("valid_to", "date", "the last day; empty is open", aliases=TO)
ZONE = Column("zone", "choice", "", default="all", choices=ZONES, aliases=("strefa",), is_open=True)
CUSTOMER_ALIASES = ("klient", "odbiorca", "nabywca", "kontrahent")
NOTE = Column("note", "text", "free text", aliases=("uwagi", "notatka", "komentarz", "comment"))
