"""A seller with two firms and a home among its customers."""

import shutil

from taryfa import Workspace
from taryfa.flows.delivery.ksef import collecting, recording, sending
from taryfa.flows.warehouse.events import read_ksef_state
from taryfa.flows.warehouse.opening import open_store
from tests.documents.office import SELLER, open_office, send_totals

BUYERS = {"A": ("Piekarnia Kłos", "5265877635"), "B": ("Młyn Żarno", "1111111111"), "C": ("Zofia Testowa", "")}
BAKERY, MILL, HOME = (f"FV/2026/00000{n}" for n in (1, 2, 3))
OF_BAKERY, OF_HOME = (f"FK/2026/00000{n}" for n in (1, 2))
REAL = 'environment = "production"\nsince = 2026-04-01\n'


def bill_april(folder):
    workspace = open_office(folder / "invoiced", BUYERS, f"{SELLER}\n[ksef]\n{REAL}")
    for audit in (workspace.path / "audits" / "built-in").iterdir():
        (workspace.path / "audits" / audit.name).touch()
    send_totals(workspace, [(point, "2026-04-01", "2026-04-30", 700, "no") for point in "ABC"])
    workspace.bill("2026-04", issue_date="2026-05-02")
    workspace = Workspace(shutil.copytree(workspace.path, folder / "corrected"))
    send_totals(workspace, [(point, "2026-04-01", "2026-04-30", 720, "no") for point in "AC"])
    workspace.backfill("2026-04", issue_date="2026-05-04")
    return folder


def states(report):
    return dict(report.select("number", "state").rows())


def why(report, number):
    return report.filter(number=number)["why"].item()


class Seller(Workspace):
    def settings(self, ksef, seller=SELLER):
        (self.path / "taryfa.toml").write_text(f"{seller}\n[ksef]\n{ksef}", encoding="utf-8")

    def send(self, *numbers, **options):
        return sending.ksef_send(self.path, numbers or None, **options)

    def status(self, **options):
        return collecting.ksef_status(self.path, **options)

    def record(self, *rows, header="number,ksef_number"):
        (file := self.path.parent / "numbers.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
        return recording.ksef_record(self.path, file)

    @property
    def store(self):
        return open_store(self.path)

    def on_pages(self):
        """Each document's number, hash and file, as the pages get them."""
        documents = self.store.scan("documents").select("document_id", "number").collect()
        known = documents.join(read_ksef_state(self.store, documents["document_id"]), on="document_id")
        return {number: tuple(rest) for _, number, *rest in known.rows()}

    def numbers(self):
        return {number: given for number, (given, _, _) in self.on_pages().items() if given}
