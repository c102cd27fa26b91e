"""Collective documents, reissues, and invoices of the older system. office.py works the amounts out.

A January of 214.29 zł bears 10.7145 of VAT. Alone that is 10.71; three together bear 32.14, and not 32.13.
"""

import pytest

import taryfa
from tests.ledger.office import UNREVIEWED, amounts

pytestmark = pytest.mark.long

VAT = "SELECT number, point, vat FROM bills ORDER BY bill_id"
DOCUMENTS = "SELECT kind, net, vat, corrects FROM documents ORDER BY document_id"
SELLER = '[seller]\nname = "{}"\nnip = "1234563218"\naddress = "a"\nbank_account = "48 9990 0004 0000 0000 1234 5678"\n'


def commune(office, points="ABC", **terms):
    office.contracts(*({"point": point, "customer": "G", "invoice_group": "schools", **terms} for point in points))


def audited(office):
    for path in (office.path / "audits").glob("*.sql"):
        path.unlink()
    return office.audit().rows()


def test_a_group_shares_one_document_and_its_vat_even_across_batches(quick):
    quick.settings("batch_points = 1\n")
    grouped = {"customer": "G", "invoice_group": "schools"}
    quick.contracts(grouped, {"point": "X", "customer": "G"}, *({"point": point, **grouped} for point in "BCD"))
    quick.send("2022-01-01", "2022-01-31", points="ABCX")
    quick.table("payments", {"id": 1, "customer": "G", "date": "2021-12-31", "amount": 40, "kind": "opening"})
    issued = quick.bill("2022-01", issue_date="2022-02-01")
    assert (issued.summary()["invoices"], len(issued.held)) == (2, 1)
    assert quick.rows(VAT) == [
        "FV/2022/000001 A 10.72",
        "FV/2022/000001 B 10.71",
        "FV/2022/000001 C 10.71",
        "FV/2022/000002 X 10.71",
    ]
    assert quick.rows("SELECT amount_due FROM documents ORDER BY number") == ["715.01", "225.00"]
    assert quick.rows("SELECT sum(amount_due), sum(balance_before) FROM bills") == ["940.01 40.00"]

    quick.send("2022-01-01", "2022-01-31", points="D")  # the held point follows on a document of its own
    assert amounts(quick.bill("2022-01")) == ["invoice 214.29 10.71 225.00"]
    quick.contracts(*({"point": point, "customer": "G"} for point in "AXBCD"))
    assert quick.backfill("2022-01").bills.is_empty()  # neither shares nor grouping are a difference
    assert quick.audit(replay=issued.run_id).is_empty()
    assert audited(quick) == []


def test_one_correction_bears_the_documents_new_vat_less_the_old(quick):
    commune(quick)
    quick.send("2022-01-01", "2022-01-31", points="ABC")
    quick.bill("2022-01")
    quick.send("2022-01-01", "2022-01-31", 2, points="BC")  # 1,027.45 zł in all, which bear 51.37
    corrected = quick.backfill("2022-01")
    assert corrected.bills["point"].to_list() == ["B", "C"]
    assert quick.rows(DOCUMENTS) == ["invoice 642.87 32.14", "correction 384.58 19.23 1"]
    assert quick.audit(replay=corrected.run_id).is_empty()
    assert audited(quick) == []
    commune(quick, "Z", valid_from="2022-06-01")
    quick.backfill("2022-01")
    assert quick.rows("SELECT DISTINCT sum(net), sum(vat) FROM bills GROUP BY point") == ["0.00 0.00"]


def test_a_group_that_waits_is_shown_with_the_shares_that_it_is_issued_with(quick):
    quick.settings('[billing]\nreview = "all"\n')
    commune(quick)
    quick.send("2022-01-01", "2022-01-31", points="ABC")
    shown = quick.nightly("2022-02-01").proposals["gross"]
    assert quick.nightly("2022-02-02").proposals["proposal_id"].to_list() == [1, 2, 3]
    assert quick.release().bills["gross"].equals(shown)
    assert quick.rows(DOCUMENTS) == ["invoice 642.87 32.14"]


def test_reissue_reverses_under_the_old_parties_and_issues_under_the_new(quick, cli):
    quick.settings(SELLER.format("Stara"))
    commune(quick, "AB", recipient="S")
    school = {"customer": "S", "name": "Szkoła"}
    quick.table("customers", {"customer": "G", "name": "Gmina", "nip": "9991000016"}, school)
    quick.send("2022-01-01", "2022-02-28", points="AB")
    number = quick.bill("2022-01", "2022-02").bills["number"][0]
    own_account = "PL61109010140000071219812874"
    quick.table(
        "customers", {"customer": "G", "name": "Gmina", "nip": "5260001246", "bank_account": own_account}, school
    )
    quick.settings(SELLER.format("Nowa"))

    done = cli(f"reissue {number} --why 'błędny NIP' -w {quick.path}")
    assert (done.status, "Issued 1 invoice and 1 correction" in done.out) == (0, True)
    parties = "SELECT kind, gross, buyer_nip, seller_name, corrects, replaces, why FROM documents WHERE document_id > 2"
    assert quick.rows(f"{parties} ORDER BY 1") == [
        "correction -450.01 9991000016 Stara 1 błędny NIP",
        "invoice 450.01 5260001246 Nowa 1",
    ]
    assert quick.rows("SELECT DISTINCT seller_bank_account, recipient_name FROM stored.bills WHERE run_id = 3") == [
        f"{own_account} Szkoła"
    ]
    assert quick.audit(replay=3).is_empty()
    assert "reversed already" in cli(f"reissue {number} --why again -w {quick.path}").err


def test_a_reissue_that_cannot_be_whole_changes_nothing(quick):
    commune(quick, "AB")
    sent = [quick.send("2022-01-01", "2022-01-31", points=point) for point in "AB"]
    number = quick.bill("2022-01").bills["number"][0]
    quick.withdraw(sent[1].name)
    with pytest.raises(taryfa.TaryfaError, match="For B: readings are missing"):
        quick.reissue(number, why="test")
    assert quick.rows("SELECT count(*) FROM documents") == ["1"]


def test_an_address_alone_can_be_corrected_and_no_correction_changes_the_nip(quick):
    buyer = {"customer": "A", "name": "Firma", "nip": "9991000016", "address": "Długa 1"}
    quick.contracts()
    quick.table("customers", buyer)
    quick.send("2022-01-01", "2022-01-31")
    quick.bill("2022-01", issue_date="2022-02-01")
    quick.table("customers", buyer | {"nip": "999-100-00-16", "address": "Długa 2"})
    assert quick.backfill("2022-01", issue_date="2022-02-01").bills.select("gross", "reason").rows() == [(0, "buyer")]
    quick.table("customers", buyer | {"nip": "5260001246"})
    backfill = quick.backfill("2022-01", issue_date="2022-02-01")
    assert (len(backfill.bills), "only `taryfa reissue`" in backfill.warnings["message"].item()) == (0, True)
    quick.send("2022-01-10", "2022-01-10", 2)
    assert quick.nightly("2022-02-02").proposals["code"].to_list() == ["buyer"]
    quick.release()
    assert quick.rows("SELECT buyer_nip, buyer_address FROM documents WHERE document_id = 3") == [
        "999-100-00-16 Długa 2"
    ]


def test_an_invoice_of_the_older_system_is_corrected_by_a_backfill_alone(quick):
    quick.settings(UNREVIEWED + "start = 2022-03-01\n")
    quick.contracts()
    quick.send("2022-01-01", "2022-02-28")
    assert "the days before 2022-03-01" in quick.backfill("2022-01").warnings["message"].item()
    older = {"point": "A", "issue_date": "2022-03-05", "vat_pct": 5}
    january = older | {"number": "E/1", "period_start": "2022-01-01", "period_end": "2022-01-31", "net": 200, "vat": 10}
    right = {"number": "E/2", "period_start": "2022-02-01", "period_end": "2022-02-28", "net": "195.67", "vat": "9.78"}
    quick.table("older_invoices", january, older | right)
    assert quick.nightly("2022-03-06").bills.is_empty()

    corrected = quick.backfill("2022-01", "2022-02")
    assert (amounts(corrected), corrected.bills["reason"].item()) == (["correction 14.29 0.71 15.00"], "older_system")
    assert quick.rows(
        "SELECT (SELECT sum(net) FROM charges), (SELECT sum(net) FROM bill_vat), balance FROM balances"
    ) == ["14.29 14.29 15.00"]
    assert quick.backfill("2022-01", "2022-02").bills.is_empty()
    assert quick.nightly("2022-03-07").bills.is_empty()
    assert quick.audit(replay=corrected.run_id).is_empty()
    assert audited(quick) == []

    quick.table("older_invoices", january | {"net": 201}, older | right | {"period_end": "2022-02-20"})
    assert "2022-02-20 was not checked" in quick.backfill("2022-02").warnings.filter(point="A")["message"].item()
    with pytest.raises(taryfa.TaryfaError, match=r"older_invoices\.csv, line 2: .* can no longer be changed"):
        quick.backfill("2022-01")


def test_a_reissue_does_not_bill_what_a_tariffs_limit_holds_back(quick):
    """kghm-reserve 3.4.1 corrects only an overcharge. It asks 323.50 zł for a MWh."""
    quick.contracts(
        {"distribution_tariff": "", "sale_tariff": "kghm-reserve", "group": "C11", "valid_from": "2022-08-01"}
    )
    quick.totals("2022-08-01", "2022-08-31", 1000)
    number = quick.bill("2022-08").bills["number"].item()
    quick.totals("2022-08-01", "2022-08-31", 1200)
    with pytest.raises(taryfa.TaryfaError, match="limits the correction of an undercharge"):
        quick.reissue(number, why="NIP")
    quick.withdraw(quick.sent[-1].name)
    reissued = quick.reissue(number, why="NIP")
    assert amounts(reissued) == ["correction -323.50 -16.18 -339.68", "invoice 323.50 16.18 339.68"]


def test_an_older_invoices_vat_rate_and_kwh_can_be_mended_while_its_correction_waits(quick):
    quick.settings('[billing]\nreview = "corrections"\nstart = 2022-03-01\n')
    quick.contracts()
    quick.send("2022-01-01", "2022-01-31")
    days = {"issue_date": "2022-02-05", "period_start": "2022-01-01", "period_end": "2022-01-31"}
    for mended in ({"vat_pct": 23, "kwh": 70}, {"vat_pct": 5, "kwh": 70}, {"vat_pct": 5, "kwh": 700}):
        quick.table("older_invoices", {"number": "E/1", "point": "A", "net": 200, "vat": 10} | days | mended)
        quick.reviewed.backfill("2022-01")
    assert quick.review()["was_kwh"].to_list() == [700]
    quick.release()
    assert quick.rows("SELECT vat_rate, net, vat FROM bill_vat") == ["0.0500 14.29 0.71"]
    assert quick.backfill("2022-01").bills.is_empty()
