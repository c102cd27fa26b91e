"""Validate the KSeF files of every demo bill, and of corrections of each kind, against the Ministry's schema.

    python .ci/real_ksef.py FOLDER

The schema is not part of this repository: FOLDER/law/fa3 holds its four files, from github.com/CIRFMF/ksef-docs.
"""

import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

from lxml import etree

from taryfa import Workspace
from taryfa.flows.documents.export import export

TARYFA = Path(sys.executable).with_name("taryfa")
# Edits of the demo's files that call for corrections, each round on top of the one before.
ROUNDS = (
    (
        ("contracts.csv", "G11,1850,", "G12w,1850,"),  # other zones and rates
        ("contracts.csv", "590999000000000025,K-002", "590999000000000025,K-003"),  # a reversal and a new invoice
        ("contracts.csv", "K-004,2022-07-18", "K-004,2022-07-20"),  # a shorter period
        ("contracts.csv", ",exempt,", ",heating,"),  # gas, at VAT of 8% and 0%
        ("customers.csv", "Zofia Testowa", "Zofia <b> & \x0b Nowak"),  # a name alone
    ),
    (("contracts.csv", "G12w,1850,", "G12w,900,"),),  # a correction of a correction
)


def load_schema(folder: Path) -> etree.XMLSchema:
    class Offline(etree.Resolver):
        def resolve(self, url: str, _: str, context: object) -> object:
            return self.resolve_filename(str(folder / url.rpartition("/")[2]), context)

    parser = etree.XMLParser(no_network=True)
    parser.resolvers.add(Offline())
    return etree.XMLSchema(etree.parse(folder / "schemat_FA(3)_v1-0E.xsd", parser))


def bill_and_correct(folder: Path) -> Workspace:
    subprocess.run([TARYFA, "demo", folder, "--direct"], check=True, capture_output=True)
    workspace = Workspace(folder)
    for edits in ROUNDS:
        for name, old, new in edits:
            file = folder / "master" / name
            text = file.read_text(encoding="utf-8")
            if old not in text:
                sys.exit(f"The demo's {name} no longer holds {old!r}.")
            file.write_text(text.replace(old, new), encoding="utf-8")
        workspace.backfill("2022-01", "2026-06", issue_date="2026-07-20")
    return workspace


def faults_of(invoice: etree._ElementTree, schema: etree.XMLSchema, net: Decimal, gross: Decimal) -> Iterator[str]:
    def total(path: str) -> Decimal:
        return sum(map(Decimal, invoice.xpath(f"{path}/text()", namespaces={"f": invoice.getroot().nsmap[None]})))

    if not schema.validate(invoice):
        yield from (error.message for error in schema.error_log)
    bases, taxes = (total(f"//*[starts-with(local-name(), '{field}')]") for field in ("P_13_", "P_14_"))
    found = {
        "P_15": (total("//f:P_15"), gross),
        "the totals by rate": (bases + taxes, gross),
        "the lines": (total("//f:FaWiersz[not(f:StanPrzed)]/f:P_11") - total("//f:FaWiersz[f:StanPrzed]/f:P_11"), net),
    }
    yield from (f"{what}: {own}, and the ledger has {due}" for what, (own, due) in found.items() if own != due)


def main(shared: Path) -> int:
    schema = load_schema(shared / "law" / "fa3")
    with TemporaryDirectory() as folder:
        workspace = bill_and_correct(Path(folder, "demo"))
        bills = workspace.sql("SELECT number, kind, net, gross FROM bills WHERE kind <> 'forecast'")
        files = bills.join(export(workspace.path, folder, "ksef", bills=bills["number"]), on="number", how="left")
        faults = [
            f"{number}: {fault}"
            for number, _, net, gross, file, left_out in files.iter_rows()
            for fault in (faults_of(etree.parse(file), schema, net, gross) if file else [left_out])
        ]
    kinds = Counter(bills["kind"])
    print(*faults, f"{kinds['invoice']} invoices and {kinds['correction']} corrections, {len(faults)} faults", sep="\n")
    return int(bool(faults) or not kinds["correction"])


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1])))
