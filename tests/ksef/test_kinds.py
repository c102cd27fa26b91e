"""Forecasts, the older system's invoices, and invoices that must be issued afresh."""

import pytest

from taryfa import TaryfaError
from taryfa.flows.jobs.review import reissue
from tests.documents.office import SELLER, edit
from tests.ksef.office import BAKERY, MILL, OF_BAKERY, REAL, Seller, states, why
from tests.ksef.stand_in import ksef_number, text_of

pytestmark = pytest.mark.long
FIRM = {"customer": "A", "name": "Piekarnia Kłos", "nip": "5265877635", "address": "ul. Długa 2, Gdańsk"}


def test_a_forecast_never_goes(quick, ksef):
    quick.settings(f"[accounts]\nforecasts = true\n{SELLER}\n[ksef]\n{REAL.replace('2026', '2020')}")
    quick.contracts({"billing_months": 2})
    quick.table("customers", FIRM)
    forecast, seller = quick.nightly("2022-02-01").bills["number"].item(), Seller(quick.path)
    assert states(seller.send()) == {forecast: "outside"} and not ksef.asked
    with pytest.raises(TaryfaError, match="is never sent to KSeF: a forecast"):
        seller.send(forecast)
    with pytest.raises(TaryfaError, match="is a forecast"):
        seller.record(f"{forecast},{ksef_number(1)}")


def test_an_invoice_of_the_older_system_is_never_sent_but_may_get_its_number(quick, ksef):
    quick.settings(f"[billing]\nstart = 2022-03-01\n{SELLER}\n[ksef]\n{REAL}")
    quick.contracts()
    quick.table("customers", FIRM)
    quick.send("2022-01-01", "2022-01-31")
    january = {"point": "A", "period_start": "2022-01-01", "period_end": "2022-01-31", "net": 200, "vat": 10}
    quick.table("older_invoices", {"number": "E/1", "issue_date": "2026-04-02", "vat_pct": 5, **january})
    quick.backfill("2022-01", issue_date="2026-05-04")
    seller = Seller(quick.path)
    assert states(seller.send()) == {"E/1": "outside", OF_BAKERY: "waiting"}
    with pytest.raises(TaryfaError, match="the older system issued it"):
        seller.send("E/1")
    seller.record(f"E/1,{ksef_number(99)}")
    seller.send()
    assert text_of(*ksef.received, "Fa/DaneFaKorygowanej/NrKSeFFaKorygowanej") == ksef_number(99)


def test_an_older_invoice_that_was_entered_in_parts_gets_its_number_in_each(quick):
    quick.settings(f"[billing]\nstart = 2022-03-01\n{SELLER}")
    quick.contracts()
    quick.send("2022-01-01", "2022-02-28")
    invoice = {"number": "E/1", "issue_date": "2022-03-02", "vat_pct": 5, "point": "A", "net": 200, "vat": 10}
    months = (("2022-01-01", "2022-01-31"), ("2022-02-01", "2022-02-28"))
    quick.table("older_invoices", *(invoice | {"period_start": first, "period_end": last} for first, last in months))
    quick.backfill("2022-01")
    quick.backfill("2022-02")
    assert set(Seller(quick.path).record(f"E/1,{ksef_number(1)}")["ksef_number"]) == {ksef_number(1)}


def test_the_reversal_of_an_invoice_that_ksef_may_hold_waits_for_its_number(seller, ksef):
    seller.send()
    next(iter(ksef.sessions.values())).is_hidden = True
    seller.status()
    reissue(seller.path, BAKERY, why="Błędny adres", issue_date="2026-05-04", dry_run=False)
    assert [states(seller.status())[each] for each in (BAKERY, OF_BAKERY)] == ["rejected", "waiting"]


def test_a_rejected_invoice_that_is_reissued_stays_out_with_its_reversal(seller, ksef):
    ksef.verdicts[BAKERY] = 450
    seller.send(wait=9)
    edit(seller.path / "master" / "customers.csv", "5265877635", "2222222222")
    reissue(seller.path, BAKERY, why="Błędny NIP", issue_date="2026-05-04", dry_run=False)
    report = seller.send(rejected=True, wait=9)
    assert [states(report)[each] for each in (BAKERY, OF_BAKERY)] == ["outside", "outside"]
    assert sorted(ksef.numbers) == [MILL, "FV/2026/000004"]


def test_an_unfit_document_is_kept_back_with_its_reason_and_stops_no_other(quick, ksef):
    quick.settings(f"{SELLER}\n[ksef]\n{REAL}consumers = true")
    quick.contracts({"point": "A"}, {"point": "B"})
    quick.table("customers", FIRM, {"customer": "B", "nip": "1111111111"})
    quick.send("2022-01-01", "2022-01-31", points="AB")
    quick.bill("2022-01", issue_date="2026-05-02")
    seller = Seller(quick.path)
    assert states(seller.send(dry_run=True)) == {BAKERY: "due", MILL: "unfit"}
    assert states(seller.send(wait=9)) == {BAKERY: "accepted", MILL: "unfit"} and ksef.got == [BAKERY]
    assert "name" in why(seller.status(), MILL) and not seller.send()["is_changed"].any()
