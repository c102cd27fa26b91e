"""Statements and the portals' downloads, damaged at random, give sound rows or a refusal.

The search is seeded. TARYFA_FUZZ=5000 makes it that many tries for each sample.
"""

import os
import random
import re
from contextlib import suppress

import pytest

from taryfa.flows.readers.banks.mapping import BankMapping
from taryfa.flows.readers.formats import read_meter_file
from taryfa.flows.readers.inspection import inspect_file
from taryfa.tariff_tables.faults import InputError
from taryfa.transforms.schemas.declaring import checking_frames
from tests.readers import statements, test_portals
from tests.readers.files import POINT, csire, csire_product, csire_record, save, table
from tests.readers.statements import OURS, PAYER, camt, details, entry, mbank, mt940, mt942, ntry
from tests.readers.test_doubts import AUTUMN, MAPPINGS, SPRING, WRITERS
from tests.readers.test_fuzz import SCRAPS, check_sound

TRIES = int(os.environ.get("TARYFA_FUZZ", "25"))
BANK_MAPPINGS = [
    statements.BY_TITLES,
    statements.BY_NUMBERS,
    BankMapping(date_column="D", credit_column="Ma", debit_column="Wn", reference_column="Id", account_column="R"),
]
STATEMENTS = {
    "mbank": mt940(entry(statements.broken(mbank(), 65), "CN12,50", "MB01"), entry("x", "RC1,")),
    "subfields": mt942(
        entry(f"076\n:86:076+00A+20FV\n+21/7+30{PAYER[4:12]}+31{PAYER[12:]}+32Ż"), entry(f"~20a~38{PAYER}")
    ),
    "camt": camt(ntry("3", details("a", amount="1"), details("b", amount="2")), balances=["0", "3"]),
    "camt 08": camt(ntry("3", details("a"), day="<DtTm>2026-01-05T23:30:00Z</DtTm>"), version="08", message="054"),
    "table": statements.TABLE,
    "report": statements.REPORT,
    "two sides": f"D;Ma;Wn;Id;R;Waluta\n13/01/2026 10:11:12;1.234,50;;77;{OURS};PLN\n14/01/2026;;5 EUR;78;{OURS};EUR\n",
}
NIGHTS = [(day, hour) for day in (SPRING[1], AUTUMN[1], AUTUMN[2]) for hour in (1, 2, 3, 4)]
DOWNLOADS = {name: write(NIGHTS) for name, write in WRITERS.items()} | {
    "enea report": table(
        test_portals.enea(
            [test_portals.TAKEN, f"{test_portals.TAKEN} (1.8.1)"],
            test_portals.enea_rows(AUTUMN[1], [2, 3, 3, 4], lambda at: [at, ""]),
        ),
        ";",
    ),
    "energa days": table(test_portals.DAYS),
    "pse ranges": test_portals.rce_json(AUTUMN[1], ["02:45", "03:00", "02a:15"], ["doba", "period"]),
    "csire": csire(
        csire_record(csire_product("CK1127", ["-1", "2"]), csire_product("CK1149", ["1"]), version=2),
        csire_record(csire_product("CK1125", ["1", "2"]), csire_product("CK1154", ["1"], resolution="CK0096")),
    ),
}
PIECES = [
    *SCRAPS,
    *"~+|'€",
    "25",
    "25:00",
    "2A",
    "0001",
    "9999",
    "-1",
    "999999",
    "0",
    "\n:61:",
    "\n:20:",
    "\n-\n",
    "EUR",
]


def damaged(text, chance):
    """Characters, whole words or numbers, or whole lines are dropped, repeated or replaced."""
    for _ in range(chance.randint(1, 3)):
        parts = re.findall(chance.choice([r"(?s).", r"(?s)\w+|.", r".*\n|.+", r"<[^<]*|[^<]+"]), text) or [""]
        at = chance.randrange(len(parts))
        parts[at] = chance.choice(["", parts[at] * 2, chance.choice(parts), *chance.sample(PIECES, 3)])
        text = "".join(parts[: at + 1] if chance.random() < 0.05 else parts)
    return text


@pytest.mark.parametrize("name", STATEMENTS)
def test_damaged_statements(tmp_path, name):
    chance, sample = random.Random(name), STATEMENTS[name]
    assert inspect_file(save(tmp_path, sample), bank_mappings=BANK_MAPPINGS).figures()["transfers"]
    for _ in range(TRIES):
        content = damaged(sample, chance).encode(chance.choice(["utf-8", "utf-8", "cp852"]), errors="replace")
        with suppress(InputError), checking_frames():
            assert dict(inspect_file(save(tmp_path, content), bank_mappings=BANK_MAPPINGS).words())["Format"]


@pytest.mark.parametrize("name", DOWNLOADS)
def test_damaged_downloads(tmp_path, name):
    chance, sample = random.Random(name), DOWNLOADS[name]
    assert list(read_meter_file(save(tmp_path, sample), point=POINT, mappings=MAPPINGS))
    for _ in range(TRIES):
        with suppress(InputError):
            for batch in read_meter_file(save(tmp_path, damaged(sample, chance)), point=POINT, mappings=MAPPINGS):
                check_sound(batch)
