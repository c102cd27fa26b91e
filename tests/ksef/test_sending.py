"""What is sent, and what comes back."""

import hashlib
import json
import shutil
import sys

import pytest
from filelock import FileLock
from ksef_client.config import KsefEnvironment

from taryfa import TaryfaError
from taryfa.flows.outputs.invoices.loading import load_documents
from taryfa.flows.outputs.tax.fa3 import to_fa3
from taryfa.flows.outputs.tax.ksef_duty import is_ksef_in_use
from taryfa.flows.settings import Settings, load_settings
from tests.documents.office import SELLER
from tests.ksef.office import BAKERY, HOME, MILL, OF_BAKERY, OF_HOME, REAL, Seller, states, why
from tests.ksef.stand_in import ksef_number, problem, text_of, throttled
from tests.ksef.wiring import REAL_ADDRESSES

CITED = "Fa/DaneFaKorygowanej/NrKSeFFaKorygowanej"


def xml_of(seller, number):
    documents = seller.store.scan("documents").filter(number=number).collect()["document_id"]
    return to_fa3(*load_documents(seller.store, documents, load_settings(seller.path)))


def test_the_round_trip(seller, ksef, cli, tmp_path):
    ksef.page_size = 1
    preview = cli("ksef send --dry-run -w seller")
    assert f"Would send 2 documents.\n  {BAKERY}  2026-05-02" in preview.out and not ksef.asked

    sent = cli("ksef send -w seller")
    assert sent.status == 0 and "Sent 2 documents." in sent.out and "1 document: the buyer has no NIP" in sent.out
    assert sorted(ksef.got) == [BAKERY, MILL] and not seller.numbers()

    collected = cli("ksef status -w seller --save out --format json")
    rows = [(row["state"], row["ksef_number"], row["has_receipt"]) for row in json.loads(collected.out)]
    assert rows == [*(("accepted", ksef.numbers[each], True) for each in (BAKERY, MILL)), ("outside", None, False)]
    number, xml = ksef.numbers[MILL], ksef.file(MILL)
    assert seller.on_pages()[MILL] == (number, hashlib.sha256(xml).hexdigest(), xml.decode())
    assert (tmp_path / "out" / f"{number}.xml").read_bytes() == xml
    assert (tmp_path / "out" / f"{number}.upo.xml").read_bytes() == ksef.receipt_of(number)

    ksef.asked.clear()
    version = seller.store.manifest.version
    assert "Nothing new." in cli("ksef send -w seller").out
    assert not ksef.asked and seller.store.manifest.version == version


@pytest.mark.parametrize(
    ("settings", "cause"),
    [("since = 2026-04-01", "Say which KSeF to use"), ('environment = "production"', "Say from which day")],
)
def test_nothing_is_sent_until_the_settings_say_where_and_since_when(seller, systems, settings, cause):
    seller.settings(settings)
    with pytest.raises(TaryfaError, match=cause):
        seller.send()
    assert not systems


def test_only_its_own_name_leads_to_production():
    assert Settings().ksef.environment is None
    known = {"test": KsefEnvironment.TEST, "demo": KsefEnvironment.DEMO, "production": KsefEnvironment.PROD}
    assert {name: each.value for name, each in known.items()} == REAL_ADDRESSES


@pytest.mark.parametrize(
    ("settings", "numbers", "expected"),
    [
        ('environment = "production"\nsince = 2026-05-02\nconsumers = true', (), [BAKERY, MILL, HOME]),
        ('environment = "production"\nsince = 2026-05-03\nconsumers = true', (), []),
        ('environment = "production"', (HOME, MILL), [MILL, HOME]),
    ],
)
def test_which_documents_go(seller, ksef, settings, numbers, expected):
    seller.settings(settings)
    seller.send(*numbers)
    assert sorted(ksef.got) == expected


def test_what_another_system_sent_or_another_seller_issued_stays(seller, ksef):
    seller.record(f"{BAKERY},{ksef_number(1)}")
    seller.settings(REAL, SELLER.replace("PL 123-456-32-18", "2222222222"))
    assert "another NIP" in why(seller.send(), MILL) and not ksef.asked
    assert states(seller.send(BAKERY, MILL, wait=9))[MILL] == "accepted" and ksef.got == [MILL]


def test_a_misspelt_number_sends_nothing(seller, ksef):
    with pytest.raises(TaryfaError, match=r"There is no document FV/7\."):
        seller.send(BAKERY, "FV/7")
    assert not ksef.asked


@pytest.mark.parametrize(("limit", "value", "sizes"), [("MOST_FILES", 2, [2, 1]), ("MOST_BYTES", 100, [1, 1, 1])])
def test_batches_keep_to_the_limits(seller, ksef, monkeypatch, limit, value, sizes):
    monkeypatch.setattr(f"taryfa.flows.delivery.ksef.sending.{limit}", value)
    seller.send(BAKERY, MILL, HOME)
    assert [len(session.answers) for session in ksef.sessions.values()] == sizes


@pytest.mark.long
def test_a_correction_waits_for_its_invoices_number_and_cites_it(corrected, ksef, pauses):
    ksef.busy_for = 3
    assert states(corrected.send())[OF_BAKERY] == states(corrected.send())[OF_BAKERY] == "waiting"
    report = corrected.send(wait=600)
    assert [states(report)[each] for each in (OF_BAKERY, OF_HOME)] == ["accepted", "outside"] and pauses == [2]
    assert text_of(ksef.file(OF_BAKERY), CITED) == ksef.numbers[BAKERY]


@pytest.mark.long
def test_a_consumers_correction_follows_its_invoice(corrected, ksef):
    corrected.send(HOME, wait=9)
    corrected.send()
    assert OF_HOME in ksef.got


def test_a_correction_of_an_invoice_that_another_system_may_have_sent(corrected, ksef):
    corrected.settings('environment = "production"\nsince = 2026-05-03')
    report = corrected.send()
    assert "Record that one's KSeF number" in why(report, OF_BAKERY) and not ksef.asked
    assert report.filter("needs_attention")["number"].to_list() == [OF_BAKERY]
    corrected.send(OF_BAKERY)
    assert text_of(ksef.file(OF_BAKERY), "Fa/DaneFaKorygowanej/NrKSeFN") == "1"


@pytest.mark.long
def test_a_trial_is_never_taken_for_real(corrected, systems):
    corrected.settings(REAL.replace("production", "test"))
    report, trial = corrected.send(wait=9), systems["test"]
    assert list(systems) == ["test"] and report["ksef_number"].is_null().all()
    assert text_of(trial.file(OF_BAKERY), CITED) == trial.numbers[BAKERY]
    assert not corrected.on_pages() and not is_ksef_in_use(corrected.store, load_settings(corrected.path))
    assert text_of(xml_of(corrected, OF_BAKERY), CITED) is None
    assert corrected.sql("SELECT count(ksef_number) FROM documents").item() == 0
    assert corrected.sql("SELECT count(DISTINCT trial_number), count(ksef_number) FROM ksef_events").row(0) == (3, 0)
    with pytest.raises(TaryfaError, match="came from a test system"):
        corrected.record(f"{MILL},{trial.numbers[MILL]}")

    corrected.settings(REAL)
    corrected.send(wait=9)
    assert dict(corrected.sql("SELECT number, ksef_number FROM documents").drop_nulls().rows()) == corrected.numbers()
    assert corrected.numbers() == systems["production"].numbers and len(corrected.numbers()) == 3


@pytest.mark.long
def test_a_rejected_document_waits_for_a_person_and_a_failed_one_does_not(seller, ksef, cli):
    ksef.verdicts = {BAKERY: 450, MILL: 550}
    ended = cli("ksef send --wait 9 -w seller")
    assert ended.status == 3 and f"--rejected`.\n  {BAKERY}  450 Błąd weryfikacji; Pole P_15" in ended.out
    assert not seller.on_pages()
    ksef.verdicts = {}
    seller.send()
    assert ksef.got[2:] == [MILL]
    seller.send(rejected=True, wait=9)
    assert ksef.got[2:] == [MILL, BAKERY] and seller.numbers() == ksef.numbers


@pytest.mark.long
def test_a_batch_that_fails_as_a_whole_goes_again(seller, ksef):
    ksef.batch_failure = 435
    assert why(seller.send(wait=9), MILL) == "its batch failed: 435 Stan sesji"
    ksef.batch_failure = None
    seller.send()
    assert sorted(ksef.got) == [BAKERY, MILL]


@pytest.mark.long
def test_a_batch_that_ksef_does_not_show_is_not_sent_again_unasked(seller, ksef):
    seller.send()
    next(iter(ksef.sessions.values())).is_hidden = True
    assert "shows this login no batch" in why(seller.send(), MILL) and len(ksef.got) == 2
    seller.send(rejected=True, wait=9)
    assert seller.numbers() == ksef.numbers and len(ksef.held) == 2


@pytest.mark.long
def test_a_late_receipt_is_fetched_later(seller, ksef):
    ksef.has_receipts = False
    assert seller.send(wait=9)["has_receipt"].sum() == 0 and len(seller.numbers()) == 2
    ksef.has_receipts = True
    assert seller.status()["has_receipt"].sum() == 2


@pytest.mark.long
def test_a_restored_back_up_recovers_its_numbers_from_the_duplicates(seller, ksef, tmp_path):
    restored = Seller(shutil.copytree(seller.path, tmp_path / "back-up"))
    seller.send()
    with pytest.raises(TaryfaError, match="is a copy"):
        restored.send()
    restored.resume()
    assert restored.send(wait=9)["has_receipt"].sum() == 2
    assert restored.numbers() == ksef.numbers and len(ksef.held) == 2 and "invoice" not in ksef.asked


@pytest.mark.parametrize("is_hidden", [False, True])
@pytest.mark.long
def test_a_duplicate_is_ours_only_if_it_is_the_same_file(seller, ksef, is_hidden):
    ksef.take_from_another_system(xml_of(seller, BAKERY), is_hidden=is_hidden)
    ksef.take_from_another_system(xml_of(seller, MILL).replace(b"Gda", b"Sta"), is_hidden=is_hidden)
    report = seller.send(wait=9)
    assert seller.numbers() == {BAKERY: ksef.numbers[BAKERY]}
    assert f"another file under this number, as {ksef.numbers[MILL]}" in why(report, MILL)

    seller.record(f"{MILL},{ksef.numbers[MILL]}")
    assert seller.on_pages()[MILL] == (ksef.numbers[MILL], None, None)  # no QR code for a file that KSeF refused


@pytest.mark.parametrize("refusal", [problem(403, "Brak uprawnień."), throttled(3000)], ids=["no right", "limit"])
@pytest.mark.long
def test_a_duplicate_that_cannot_be_compared_is_not_trusted(seller, ksef, refusal):
    for number in (BAKERY, MILL):
        ksef.take_from_another_system(xml_of(seller, number), is_hidden=True)
    ksef.mishaps["invoice"] = [refusal]
    assert "could not be read" in why(seller.send(wait=9), MILL)
    assert not seller.numbers() and ksef.asked.count("invoice") == 1


def test_one_command_at_a_time(seller, ksef):
    with FileLock(seller.path / "warehouse" / "ksef.lock"), pytest.raises(TaryfaError, match="Another `taryfa ksef`"):
        seller.send()
    assert not ksef.asked


def test_without_the_extra(seller, cli, monkeypatch):
    for name in [name for name in sys.modules if name.startswith(("ksef_client", "taryfa.flows.ksef."))]:
        monkeypatch.delitem(sys.modules, name)
        if name.startswith("taryfa"):
            monkeypatch.delattr(name)
    monkeypatch.setitem(sys.modules, "ksef_client", None)
    ended = cli("ksef send -w seller")
    assert ended.status == 1 and 'pip install ".[ksef]"' in ended.err
    (seller.path / "numbers.csv").write_text(f"number,ksef_number\n{MILL},{ksef_number(1)}\n")
    assert cli("ksef record seller/numbers.csv -w seller").out == "Recorded 1 KSeF number.\n"
