"""What a night leaves to a person, and what that person can do with it. office.py works the amounts out."""

import json

import pytest

import taryfa
from tests.ledger.office import LEDGER, UNREVIEWED, amounts

pytestmark = pytest.mark.long

SOLD = {"sale_tariff": "kghm-reserve", "sale_group": "C11"}
PRICE = {"point": "A", "valid_from": "2022-01-01", "component": "energy", "rate": "0.62", "unit": "zł/kWh"}


@pytest.fixture
def billed(quick):
    quick.contracts()
    quick.send("2022-01-01", "2022-02-28")
    quick.nightly("2022-02-01")
    return quick


def waiting(outcome):
    assert outcome.needs_attention == bool(len(outcome.proposals))
    return [f"{kind} {code}" for kind, code in outcome.proposals.select("kind", "code").rows()]


def test_contracts_cut_short_reverse_nothing_and_once_they_are_back_all_is_quiet(billed):
    (billed.path / "master/contracts.csv").write_text("point,valid_from,distribution_tariff,group\n")
    cut = billed.nightly("2022-02-02")
    assert (amounts(cut), waiting(cut)) == ([], ["correction vanished"])
    assert billed.rows("SELECT kind, gross FROM unbilled") == ["review -225.00"]
    assert billed.nightly("2022-02-03").proposals.equals(cut.proposals)
    billed.contracts()
    back = billed.nightly("2022-02-04")
    assert (amounts(back), waiting(back), len(back.warnings.filter(kind="vanished")), len(back.unbilled)) == (
        [],
        [],
        0,
        0,
    )
    assert billed.rows("FROM proposal_lines") == []


def test_a_modest_correction_goes_out_and_a_large_one_waits(billed):
    billed.send("2022-01-10", "2022-01-10", 2)  # 24 kWh more: 187.39 + 7.30 + 0.69 + 3.12 + 21.99
    assert amounts(billed.nightly("2022-02-02")) == ["correction 6.20 0.31 6.51"]
    for kwh in (1000, 0):
        slip = billed.send("2022-01-01", "2022-01-31", kwh)
        assert waiting(billed.nightly("2022-02-03")) == ["correction large_kwh"]
        billed.withdraw(slip.name)
    assert not billed.nightly("2022-02-04").needs_attention


def test_release_issues_what_was_shown_or_nothing(billed):
    billed.send("2022-01-01", "2022-01-31", 5)
    assert billed.nightly("2022-02-02").proposals["proposal_id"].to_list() == [1]
    billed.send("2022-01-01", "2022-01-31", 2)
    refused = billed.release(proposals=1)
    assert (amounts(refused), refused.needs_attention) == ([], True)
    assert (
        "proposal 1 was not issued: its inputs have changed, and proposal 2 of 201.91 zł"
        in refused.warnings["message"][0]
    )
    with pytest.raises(taryfa.TaryfaError, match="No proposal 1 is waiting"):
        billed.release(proposals=1)

    shown = billed.rows("SELECT * EXCLUDE (proposal_id) FROM proposal_lines ORDER BY line_no")
    released = billed.release(why="Wymiana <licznika>")
    assert (amounts(released), released.needs_attention) == (["correction 192.29 9.62 201.91"], False)
    assert billed.rows("SELECT * EXCLUDE (bill_id) FROM bill_lines WHERE bill_id = 2 ORDER BY line_no") == shown
    assert billed.rows("SELECT corrects, why FROM documents WHERE kind = 'correction'") == ["1 Wymiana <licznika>"]
    assert billed.audit(replay=released.run_id).is_empty()


def test_a_change_of_customer_waits_whole_and_is_released_whole(billed):
    billed.contracts({"customer": "K"})
    assert waiting(billed.nightly("2022-02-02")) == ["correction new_customer", "invoice overwritten"]
    with pytest.raises(taryfa.TaryfaError, match=r"together with 1.*--proposal 1-2"):
        billed.release(proposals=2)
    assert amounts(billed.release(proposals="1-2")) == [
        "correction -214.29 -10.71 -225.00",
        "invoice 214.29 10.71 225.00",
    ]


def test_what_is_dismissed_needs_no_attention_until_its_inputs_change(billed):
    billed.send("2022-01-01", "2022-01-31", 2)
    billed.nightly("2022-02-02")
    billed.release(dismiss=True, why="the operator is checking")
    assert billed.rows("SELECT kind, gross, reason FROM unbilled") == ["dismissed 201.91 the operator is checking"]
    billed.contracts({"fuse_a": 25})  # it makes the night look again, and moves nothing
    assert not billed.nightly("2022-02-03").needs_attention
    assert billed.reviewed.backfill("2022-01").bills.is_empty()
    billed.send("2022-01-01", "2022-01-31", 3)
    assert waiting(billed.nightly("2022-02-04")) == ["correction large_kwh"]
    assert billed.rows("SELECT kind FROM unbilled") == ["review"]


def test_a_price_that_vanishes_stops_the_new_invoice_too_until_a_person_accepts_it(quick):
    quick.contracts(SOLD)
    quick.table("prices", PRICE)
    quick.send("2022-01-01", "2022-03-31")
    quick.nightly("2022-02-01")
    (quick.path / "master/prices.csv").unlink()
    lost = quick.nightly("2022-03-01")
    assert waiting(lost) == ["correction vanished", "invoice vanished"]
    assert "master/prices.csv has lost" in lost.warnings.filter(kind="vanished")["message"].item()
    quick.release(proposals=1)
    assert waiting(quick.nightly("2022-03-02")) == ["invoice vanished"]
    quick.release()
    later = quick.nightly("2022-04-01")
    assert (len(later.bills), waiting(later), "vanished" in later.warnings["kind"]) == (1, [], False)


def test_payments_saved_over_with_newer_ones_stop_the_next_invoice(billed):
    """The new file starts its ids afresh, and the customer pays the same each time."""
    first = {"id": 1, "customer": "A", "date": "2022-02-10", "amount": 225}
    second = first | {"date": "2022-02-25"}
    billed.table("payments", first)
    billed.nightly("2022-02-11")
    billed.table("payments", second)
    assert waiting(billed.nightly("2022-03-01")) == ["invoice vanished"]
    billed.table("payments", first | {"amount": "225.00", "bill": "FV/2022/000001"}, second | {"id": 2})
    assert not billed.nightly("2022-03-02").needs_attention
    assert billed.rows("SELECT amount_due FROM bills WHERE bill_id = 2") == ["-19.55"]  # 205.45 - 225


def test_settings_that_vanish_stop_every_bill(quick):
    quick.settings("[billing]\nstart = 2022-02-01\n")
    quick.contracts()
    quick.send("2022-01-01", "2022-03-31")
    quick.nightly("2022-03-01")
    (quick.path / "taryfa.toml").unlink()
    assert waiting(quick.nightly("2022-04-01")) == ["invoice vanished"] * 2
    quick.settings("[billing]\nstart = 2022-02-01\n")
    back = quick.nightly("2022-04-02")
    assert (amounts(back), waiting(back)) == (["invoice 214.03 10.70 224.73"], [])


def test_one_edit_that_moves_many_bills_waits_across_batches_and_after_a_part_is_released(quick):
    quick.settings("batch_points = 2\n[review]\nmany_bills = 2\n")
    quick.contracts(*({"point": point} for point in "ABC"))
    quick.send("2022-01-01", "2022-01-31", points="ABC")
    quick.nightly("2022-02-01")
    quick.own_rate("2022-01-01,2022-01-31,G11,network_variable,all,0.25,zł/kWh,erratum")  # 186.00 for 181.54
    assert waiting(quick.nightly("2022-02-02")) == ["correction many_bills"] * 3
    assert amounts(quick.release(points="A")) == ["correction 4.46 0.23 4.69"]
    assert waiting(quick.nightly("2022-02-03")) == ["correction many_bills"] * 2


def test_under_all_every_bill_waits_and_a_prosumers_go_in_order(quick):
    quick.settings('[billing]\nreview = "all"\n')
    prosumer = {"distribution_tariff": "tauron-dystrybucja", "sale_tariff": "tauron-sprzedaz", "kind": "prosumer"}
    quick.contracts(prosumer | {"valid_from": "2026-07-01", "settlement": "net_billing_monthly"})

    def send(july_export):
        rows = f"A,2026-07-01,2026-07-31,all,100,{july_export}\nA,2026-08-01,2026-08-31,all,200,0\n"
        (quick.path / "inbox/t.csv").write_text(f"point,period_start,period_end,zone,import_kwh,export_kwh\n{rows}")

    send(600)
    assert waiting(quick.nightly("2026-09-02")) == ["invoice setting"] * 2
    with pytest.raises(taryfa.TaryfaError, match="together with 1"):
        quick.release(proposals=2)
    assert quick.rows("FROM credits") == []
    quick.release(issue_date="2026-09-02")

    # Less export leaves both bills as they are, but August's deposit pays less of it.
    quick.settings(UNREVIEWED)
    send(60)
    assert quick.nightly("2026-09-03").bills.select("gross", "reason").rows() == [(0, "readings, deposit")]
    assert quick.rows("SELECT sum(deposit) FROM bills") == quick.rows(
        "SELECT sum(amount) FROM credits WHERE kind = 'used'"
    )


def test_hold_outliers_stops_a_correction_even_in_a_backfill(billed):
    billed.settings("[billing]\nhold_outliers = 5\n")
    billed.send("2022-01-01", "2022-01-31", 1000)
    assert billed.reviewed.backfill("2022-01").bills.is_empty()
    assert billed.release().bills["kind"].to_list() == ["correction"]
    assert billed.sql(LEDGER).equals(billed.afresh("2022-01", "2022-01").sql(LEDGER))


def test_review_and_a_dry_run_show_the_customer_the_lines_and_the_period_before(billed, cli):
    billed.table("customers", {"customer": "A", "name": "Anna Nowak"})
    dry = cli(f"bill --month 2022-02 --dry-run -w {billed.path}").out
    billed.settings('[billing]\nreview = "all"\n')
    billed.nightly("2022-03-01")
    shown = cli(f"review -w {billed.path}").out
    for text in (" ".join(dry.split()), " ".join(shown.split())):
        assert "customer A, Anna Nowak" in text
        assert "672 kWh the period before, 2022-01-01 to 2022-01-31: 744 kWh, 225.00 zł gross" in text
        assert "network_variable 672 kWh 0.244 zł/kWh 163.97" in text
    (row,) = json.loads(cli(f"review --format json -w {billed.path}").out)
    assert (row["gross"], round(sum(line["net"] for line in row["lines"]), 2)) == (205.45, 195.67)
    assert cli(f"release --dismiss -w {billed.path}").status == 2
