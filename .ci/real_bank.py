"""Check `taryfa inspect` and `taryfa ingest` on banks' sample statements.

    python .ci/real_bank.py FOLDER

FOLDER/bank holds mt940/, from the tests of WoLpH/mt940, and camt/, from those of genkgo/camt. The expected entries were
read off the files' own text.
"""

import json
import sys
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from typer.testing import CliRunner

from taryfa import Workspace
from taryfa.cli.app import app

FIELDS = ("booked_on", "amount", "currency", "virtual_account", "payer_name", "payer_account", "title", "reference")
MBANK = "PL29114010810000267002001002"
DUTCH, SWISS, OTHER_DUTCH = "NL26VAYB8060476890", "CH2801234000123456789", "NL56AGDH9619008421"
NOWAK = ("JAN NOWAK UL. NIJAKA 1 M 2 31-234 KRAKOW", "PL56114010810000267002001001", "PRZELEW SRODKOW")
GROSZE = [
    ("2017-01-19", "0.01", "PLN", "XX000000000001", *NOWAK, "179171073864111.010001"),
    ("2017-01-19", "0.01", "PLN", "XX000000000002", *NOWAK, "179171073864192.000001"),
    ("2017-01-19", "0.01", "PLN", "XX000000000003", *NOWAK, "179171073864291.000001"),
]
TRIMMED = [
    (
        *("2017-02-01", "45", "PLN", "XX000002052409", "AAAAAA AAAAAA UL.AAAAAAAAAAA 27 M.32 31-000 AAAAAA", None),
        *("_FAKTURA VAT NR FVD-0000/02/2017 A AAAAA AAAAAA UL. AAAAAAAAAAA 220/22", "179301073837502.000001"),
    ),
    (
        *("2017-02-01", "44", "PLN", "XX000002052402", "AAAAA AAAAAAAAA UL.AAAAAAA AAAAAAAAAAAAA 22 31-000 AAAAAA"),
        *(None, "AAAAAA AA AAAAAAAA", "179301073844398.000001"),
    ),
]
EUROS = ("2014-12-31", "8.85", "EUR", OTHER_DUTCH, "NAME NAME", OTHER_DUTCH, "4654654654654654")
TWO_STATEMENTS = [
    ("2014-12-31", "8.85", "EUR", OTHER_DUTCH, None, None, "Transaction Description 1", None),
    ("2014-12-31", "-7", "EUR", None, "Company Name 2", OTHER_DUTCH, "Transaction Description 2", None),
]
# The details of these entries have no amounts, or have them in francs, so each stays whole.
KRONOR = ("2007-10-18", "-200000", "SEK", None, None, None)
COPY = "camt/camt053.v8.xml"  # the transfer of camt053.v2.minimal.xml, with a reference, so it counts once

# Each file's account, its entries, and a part of each of its notes.
EXPECTED = {
    "mt940/mt940.sta": (MBANK, GROSZE, []),
    "mt940/mt942.sta": (MBANK, GROSZE, []),
    "mt940/with_newline_in_tnr.sta": (MBANK, TRIMMED, ["from 0.46 to 89.46 PLN, but it closes at 860.17"]),
    "camt/camt053.v2.minimal.xml": (DUTCH, [(*EUROS, None)], ["several currencies", "EUR are not złoty"]),
    "camt/camt053.v8.xml": (DUTCH, [(*EUROS, "AAAASESS-FP-CN_98765/01")], ["several currencies", "EUR are not złoty"]),
    "camt/camt053.v2.multi.statement.xml": (DUTCH, TWO_STATEMENTS, ["EUR are not złoty"]),
    "camt/camt054.v2.xml": (SWISS, [(*KRONOR, None, "AAAASESS-FP-ACCR001")], ["kept as one", "SEK are not złoty"]),
    "camt/camt054.v8.xml": (SWISS, [(*KRONOR, "Order", "ACSR160617103200001")], ["kept as one", "SEK are not złoty"]),
}


def inspect(file: Path) -> dict[str, Any]:
    with TemporaryDirectory() as workspace:
        arguments = ["inspect", str(file), "--format", "json", "-w", workspace]
        return dict(json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout, parse_float=Decimal))


def differences(found: dict[str, Any], account: str, entries: list[Any], notes: list[str]) -> list[str]:
    faults = [] if found["accounts"] == [account] else [f"the accounts are {found['accounts']}"]
    read = [tuple(entry[field] for field in FIELDS) for entry in found["entries"]]
    if read != [(day, Decimal(amount), *rest) for day, amount, *rest in entries]:
        faults.append(f"the entries are {read}")
    if len(notes) != len(found["notes"]) or not all(map(str.__contains__, found["notes"], notes)):
        faults.append(f"the notes are {found['notes']}")
    return faults


def check_stored(files: list[Path], found: list[dict[str, Any]]) -> list[str]:
    """All together in one workspace: each transfer counts once, and none has found a customer."""
    with TemporaryDirectory() as folder:
        workspace = Workspace.init(folder)
        refused = workspace.ingest(files).files.filter(status="refused")["message"].to_list()
        stored = workspace.sql("SELECT transfer, amount, currency, customer FROM transfers").rows()
    read = {(entry["key"], entry["amount"], entry["currency"], None) for each in found for entry in each["entries"]}
    return refused + ([] if sorted(stored) == sorted(read) else [f"ingest stores {stored}"])


def main(shared: Path) -> int:
    found = {name: inspect(shared / "bank" / name) for name in EXPECTED}
    faults = {name: differences(found[name], *expected) for name, expected in EXPECTED.items()}
    statement, report = (
        [entry["key"] for entry in found[f"mt940/{name}.sta"]["entries"]] for name in ("mt940", "mt942")
    )
    if statement != report:
        faults["mt940/mt942.sta"].append("its keys are not those of the same transfers in mt940.sta")
    faults["mt940/mt940.sta"] += check_stored(
        [shared / "bank" / name for name in found], [found[name] for name in found if name != COPY]
    )
    for name, of_file in faults.items():
        for fault in of_file:
            print(f"{name}: {fault}")
    print(f"{list(faults.values()).count([])} of {len(faults)} statements agree")
    return int(any(faults.values()))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1])))
