"""One box for whatever a caller may give: a name, an address, or the number of a point, meter, contract or invoice."""

import re
import unicodedata

from fastapi import APIRouter, Response

from taryfa.desk.guards import Admitted
from taryfa.desk.listings import link

MOST_WORDS, LONGEST = 8, 100
ALIKE = ("aą", "cć", "eę", "lł", "nń", "oó", "sś", "zźż")
PEOPLE = """
    SELECT customer, name, coalesce(c.address, b.address) AS address, nip, point
    FROM contracts c FULL JOIN customers b USING (customer)
"""
TEXT = "concat_ws(' ', customer, name, b.address, postal_address, nip, email, point, c.address, contract_number)"
OF_A_METER = "SELECT point FROM stored.meters WHERE meter = $text UNION SELECT point FROM indexes WHERE meter = $text"
routes = APIRouter()


def pattern_of(word: str) -> str:
    """It finds the word with or without Polish letters, and a number however it is grouped."""
    if re.fullmatch(r"[0-9-]{7,}", word):
        return "[ -]?".join(word.replace("-", ""))
    return "".join(map(_any_like, word))


def _any_like(sign: str) -> str:
    """Written by its code, so that no sign can mean anything in a pattern."""
    alike = next((letters for letters in ALIKE if sign in letters), sign)
    return "[" + "".join(rf"\x{{{ord(each):x}}}" for each in alike) + "]"


@routes.get("/search")
def search(visit: Admitted) -> Response:
    """With no text, it lists everyone."""
    text = unicodedata.normalize("NFC", visit.typed("q")[:LONGEST])
    joined = "".join(text.split()) if re.fullmatch(r"[0-9\s]{10,}", text) else text
    words = re.split(r"[\s,;]+", joined.lower())[:MOST_WORDS]
    patterns = {f"word_{at}": pattern_of(word) for at, word in enumerate(words) if word}
    has_words = " AND ".join(f"regexp_matches({TEXT}, ${name}, 'i')" for name in patterns) or "true"
    query = (
        f"SELECT DISTINCT * FROM ({PEOPLE} WHERE {has_words} OR point IN ({OF_A_METER})) ORDER BY name, customer, point"
    )
    people = visit.listed("people", query, text=text, **patterns)
    documents = visit.listed(
        "documents",
        """SELECT number, kind, issue_date, customer, buyer_name, gross FROM documents
        WHERE $is_number AND (contains(upper(number), upper($text)) OR ksef_number = $text)
        ORDER BY document_id DESC""",
        text=text,
        is_number=any(map(str.isdigit, text)) and (len(words) == 1 or not people.rows),
    )
    if text and len(documents.rows) == 1 and not people.rows:
        return visit.go_to(link("/document", id=documents.rows[0]["number"]))
    return visit.page("search.html", people=people, documents=documents)
