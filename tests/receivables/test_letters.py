"""Letters, waivers, refunds and securities in a workspace. Each debt is an opening balance, due on 15 February 2022.

Civil interest was 8.25% to 8 March and then 9% to 6 April; commercial interest was 11.75%.
"""

import io
from datetime import date
from decimal import Decimal

import polars as pl
import pytest
from pypdf import PdfReader

import taryfa
from taryfa.flows.outputs.letters.stored import letter_pages
from taryfa.flows.outputs.pages.pdf import Typesetter
from taryfa.flows.warehouse.opening import open_store

SETTINGS = "[dunning]\nreminder_days = 7\ndemand_days = 21\nminimum = 5\n[accounts]\ninterest = true\n"
BANK = '[[bank_mapping]]\ndate_column = "Data"\namount_column = "Kwota"\npayer_column = "Kto"\ntitle_column = "Tytul"\n'
IBAN = "27 1140 2004 0000 3002 0135 5387"


def debt(customer, amount=1000, id=None, due="2022-02-15"):
    row = {"id": id or f"F-{customer}", "customer": customer, "date": "2022-02-01", "amount": amount}
    return row | {"kind": "opening", "due_date": due}


def paid(customer, day, amount, kind="payment", bill=""):
    return {
        "id": f"{kind}-{customer}-{day}",
        "customer": customer,
        "date": day,
        "amount": amount,
        "kind": kind,
        "bill": bill,
    }


def open_office(office, *payments, settings=SETTINGS):
    office.settings(settings)
    office.contracts(*({"point": name} for name in dict.fromkeys(row["customer"] for row in payments)))
    office.table("payments", *payments)
    return office


def told(rows, *columns):
    return [" ".join(map(str, row)) for row in rows.select(columns or ("customer", "stage", "amount")).rows()]


def words_of(office, number):
    (page,) = letter_pages(open_store(office.path), pl.Series([number]))
    return " ".join(PdfReader(io.BytesIO(Typesetter().pdf(page))).pages[0].extract_text().split())


def test_each_stage_is_raised_once_and_none_for_a_debt_that_may_not_be_demanded(quick):
    debts = [debt("late"), debt("late", 100, "F2", "2022-02-18"), debt("small", 4), debt("paying"), debt("angry")]
    open_office(quick, *debts, debt("unsure", 777), paid("paying", "2022-02-15", 400), settings=SETTINGS + BANK)
    plan = {"customer": "paying", "bill": "F-paying"}
    quick.table(
        "instalments",
        plan | {"due_date": "2022-02-15", "amount": 400},
        plan | {"due_date": "2022-04-15", "amount": 600},
    )
    quick.table(
        "disputes", {"customer": "angry", "bill": "F-angry", "valid_from": "2022-02-10", "valid_to": "2022-03-05"}
    )
    (bank := quick.path.parent / "bank.csv").write_text("Data;Kwota;Kto;Tytul\n2022-02-14;777,00;Jan;prad\n")
    quick.ingest(bank)

    assert quick.remind("2022-02-21").is_empty()
    # (1,000 × 7 + 100 × 4) × 8.25% ÷ 365 = 1.67
    assert (
        told(quick.remind("2022-02-22", dry_run=True)) == told(quick.remind("2022-02-22")) == ["late reminder 1101.67"]
    )
    assert quick.remind("2022-02-22").is_empty()
    # (1,000 × 21 + 100 × 18) × 8.25% ÷ 365 = 5.15, and 1,000 × 21 × 8.25% ÷ 365 = 4.75
    assert told(quick.remind("2022-03-08")) == ["angry demand 1004.75", "late demand 1105.15"]

    quick.table("payments", *debts, debt("unsure", 777), paid("late", "2022-02-15", 1100))
    assert quick.rows("SELECT number, pay_by FROM letters WHERE customer = 'late' ORDER BY 1") == [
        "WZ/2022/000001 2022-03-01",
        "WZ/2022/000003 2022-03-15",
    ]
    letter = words_of(quick, "WZ/2022/000003")
    expected = ("Wezwanie do zapłaty", "1 105,15 zł do dnia 15.03.2022", "F-late, F2", "21 8,25% 1 000,00")
    assert [each for each in expected if each not in letter] == []


def test_a_plan_or_a_complaint_that_does_not_fit_its_bill_is_refused_with_its_line(quick):
    open_office(quick, debt("A"))
    quick.table("instalments", {"customer": "A", "bill": "F-A", "due_date": "2022-03-15", "amount": 900})
    with pytest.raises(
        taryfa.TaryfaError, match=r"instalments.csv, line 2.* add up to 900.00 zł, and it is for 1000.00"
    ):
        quick.refresh()
    quick.table("disputes", {"customer": "A", "bill": "F-B", "valid_from": "2022-02-10"})
    with pytest.raises(taryfa.TaryfaError, match=r"disputes.csv, line 2.* A has no document or opening balance F-B"):
        quick.refresh()


@pytest.mark.long
def test_waived_interest_comes_off_the_account_and_is_not_asked_for_again(quick):
    open_office(quick, debt("A"))
    quick.totals("2022-01-01", "2022-01-31", 744)
    quick.bill("2022-01", issue_date="2022-03-01")  # 1,000 × 14 × 8.25% ÷ 365 = 3.16
    with pytest.raises(taryfa.TaryfaError, match="A has no bill X"):
        quick.waive("A", "hospital", "X")
    clerk = taryfa.Workspace(quick.path, actor="anna")
    assert told(clerk.waive("A", "hospital", as_of="2022-03-08"), "waived", "returned") == ["4.75 3.16"]
    assert quick.rows("SELECT actor, bill, why FROM decisions WHERE decision = 'waiver'") == ["anna F-A hospital"]
    assert quick.rows("SELECT interest, balance FROM balances") == ["0.00 1225.00"]
    assert told(quick.remind("2022-03-10", dry_run=True)) == ["A demand 1000.49"]  # 1,000 × 2 × 9% ÷ 365
    quick.waive("A", "settled", "F-A", as_of="2022-03-10")
    assert told(quick.remind("2022-03-14")) == ["A demand 1000.00"]


def test_interest_goes_by_who_the_customer_is_and_a_business_bears_compensation_once(quick):
    settings = SETTINGS + "interest_minimum = 2\ncompensation = true\n"
    debts = [debt("firm"), debt("trader"), debt("large", 5001)]
    open_office(quick, *debts, settings=settings)
    firm = {"nip": "5265877635", "consumer": ""}
    quick.table(
        "customers",
        firm | {"customer": "firm"},
        firm | {"customer": "large"},
        firm | {"customer": "trader", "consumer": "yes"},
    )
    with pytest.raises(taryfa.TaryfaError, match="last working day of 2022-01"):
        quick.remind("2022-02-22")
    quick.settings(settings + 'euro_rates = { "2022-01" = 4.5 }\n')
    # Seven days at 11.75% are 2.25 and 11.27, with 40 and 70 euros. At 8.25% they are 1.58, which is below the minimum.
    assert told(quick.remind("2022-02-22"), "amount") == ["1182.25", "5327.27", "1000.00"]
    quick.table("payments", *debts, paid("large", "2022-02-15", 5001))
    assert told(quick.remind("2022-03-08")) == ["firm demand 1186.76", "trader demand 1004.75"]
    assert quick.rows("SELECT customer, amount FROM account_entries WHERE kind = 'compensation'") == ["firm 180.00"]


@pytest.mark.long
def test_a_security_is_held_apart_and_an_ordered_refund_pays_no_invoice(quick):
    moves = [debt("A"), paid("A", "2022-01-05", 500, "security"), paid("B", "2022-01-20", 300)]
    open_office(quick, *moves, settings="")
    with pytest.raises(taryfa.TaryfaError, match=r"at most the overpayment of 300\.00"):
        quick.refund("B", IBAN, "300,01")
    quick.refund("B", IBAN, 250)
    quick.totals("2022-01-01", "2022-01-31", 744, "AB")
    quick.bill("2022-01", issue_date="2022-03-01")
    assert quick.rows("SELECT balance_before FROM documents ORDER BY customer") == ["1000.00", "-50.00"]
    owed = quick.report("credit-balances")
    assert told(owed, "customer", "kind", "amount") == ["A security 500.00", "B refund_ordered 250.00"]

    set_off = paid("A", "2022-03-02", 200, "security_return", "F-A")
    quick.table("payments", *moves, set_off, paid("B", "2022-03-03", 100, "refund"))
    assert told(quick.report("refunds"), "bank_account", "amount") == [f"PL{IBAN.replace(' ', '')} 150.00"]
    assert quick.refund("B", cancel=True)["amount"].item() == Decimal(150)
    assert quick.rows("SELECT balance, security FROM balances ORDER BY customer") == ["1025.00 300.00", "25.00 0.00"]
    assert quick.rows("SELECT reference, unpaid FROM open_items WHERE customer = 'B'") == ["FV/2022/000002 25.00"]
    (quick.path / "audits/accounts.sql").unlink()
    assert quick.audit().is_empty()


@pytest.mark.long
def test_disconnection_waits_for_30_days_a_delivered_warning_and_the_end_of_winter(quick, monkeypatch):
    open_office(quick, *map(debt, ("angry", "firm", "frail", "home")), settings="")
    quick.contracts({"point": "firm", "group": "C11"}, *({"point": name} for name in ("angry", "frail", "home")))
    quick.table("customers", {"customer": "firm", "nip": "5265877635"}, {"customer": "frail", "vulnerable": "yes"})
    quick.table("disputes", {"customer": "angry", "bill": "F-angry", "valid_from": "2022-02-10"})

    def listed(day):
        return told(quick.report("disconnections", as_of=day), "step", "is_allowed", "from_day", "code")

    early = ["disconnect False 2022-03-18 under_30_days", *["warn False 2022-03-18 under_30_days"] * 2]
    assert listed("2022-03-17") == ["warn False None complaint", *early]
    with pytest.raises(taryfa.TaryfaError, match="angry may not be warned: a complaint is open"):
        quick.remind("2022-03-18", disconnect=["home", "angry"])
    raised = quick.remind("2022-03-18", disconnect=["frail", "home"])
    assert "art. 6f" in words_of(quick, raised["number"][0])
    assert listed("2022-04-20")[1:] == ["disconnect True 2022-03-18 None", *["disconnect False None not_delivered"] * 2]

    delivered = raised.select("number", channel=pl.lit("email"), delivered_on=date(2022, 3, 24))
    monkeypatch.setattr("taryfa.flows.outputs.reports.disconnections.delivered_on", lambda store: delivered)
    assert listed("2022-04-07")[3] == "disconnect False 2022-04-08 14_days_run"
    assert listed("2022-04-08")[2:] == ["disconnect False 2022-04-11 vulnerable", "disconnect True 2022-04-08 None"]
    assert listed("2022-11-02")[2] == "disconnect False 2023-04-03 vulnerable"


def test_an_invoice_whose_interest_lacks_a_rate_needs_a_person(quick):
    open_office(quick, debt("A", due="2018-12-14") | {"date": "2018-12-01"})
    quick.totals("2022-01-01", "2022-01-31", 744)
    outcome = quick.bill("2022-01", issue_date="2022-02-01")
    assert outcome.needs_attention
    assert "no rate of interest for 2018-12-15" in outcome.undone[0]
