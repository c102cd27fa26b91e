"""MT940, MT942 and camt: each transfer once, with its sign, its currency and its whole title."""

import json
from datetime import date
from decimal import Decimal

import pytest

from taryfa.flows.readers.banks.statements import is_statement
from taryfa.tariff_tables.faults import InputError
from tests.readers.files import csire, plain, plain_rows, refusal, save, zipped
from tests.readers.statements import (
    OURS,
    PAYER,
    VIRTUAL,
    broken,
    camt,
    details,
    entry,
    mbank,
    mt940,
    mt942,
    ntry,
    read,
)
from tests.readers.test_files_and_limits import run_inspect

PAID = "C260105PLN112,50"


def amounts(statement):
    return [str(amount) for amount in statement.transfers["amount"]]


def keys(folder, content):
    return read(folder, content).transfers["key"].to_list()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp852", "iso-8859-2", "cp1250"])
@pytest.mark.parametrize("width", [7, 23, 65])
def test_mbank(tmp_path, encoding, width):
    text = "\x01\n" + mt940(entry(broken(mbank("FV/7; OD: zażółć"), width), "CN12,50", "MB26010501"), closing=PAID)
    statement = read(tmp_path, text.replace("\n", "\r\n").encode(encoding))
    assert (statement.format, statement.notes) == ("mt940", ())
    assert statement.transfers.drop("key", "source").to_dicts() == [
        {
            "account": OURS,
            "virtual_account": "XX000000000042",
            "booked_on": date(2026, 1, 5),
            "amount": Decimal("12.50"),
            "currency": "PLN",
            "is_reversal": False,
            "payer_name": "ŁUCJA ŻÓŁĆ UL. ŚLĄSKA 1",
            "payer_account": PAYER,
            "title": "FV/7; OD: zażółć",
            "reference": "180001234567890.000001",
            "part_of": None,
            "line": 6,
        }
    ]


def test_no_break_spaces_part_mbanks_keys_as_others_do(tmp_path):
    text = mt940(entry(mbank("FV/7").replace("; ", ";\xa0"), "CN12,50", "MB26010501"), closing=PAID)
    found = read(tmp_path, text.encode()).transfers.select("payer_name", "title", "payer_account")
    assert found.rows() == [("ŁUCJA ŻÓŁĆ UL. ŚLĄSKA 1", "FV/7", PAYER)]


@pytest.mark.parametrize("mark", "~<+")
@pytest.mark.parametrize("payer", [f"|32ŁUCJA ŻÓ|33ŁĆ|38{PAYER}", f"|30{PAYER[4:12]}|31{PAYER[12:]}|32ŁUCJA ŻÓŁĆ"])
def test_subfields(tmp_path, mark, payer):
    text = f"076\n:86:076|00PRZELEW|20Prąd+30 tel +48, FV/20\n|2126/01/7|22\xa0|23{payer}\n|62ŚLĄSKA 1"
    transfers = read(tmp_path, mt940(entry(text.replace("|", mark))).encode("cp852")).transfers
    assert transfers.select("title", "payer_name", "payer_account").rows() == [
        ("Prąd+30 tel +48, FV/2026/01/7", "ŁUCJA ŻÓŁĆ ŚLĄSKA 1", PAYER)
    ]


@pytest.mark.parametrize("written", [OURS[2:], f"WBKPPLPP/{OURS}", f"{OURS} PLN"])
def test_ways_to_write_our_account(tmp_path, written):
    assert read(tmp_path, mt940(entry()).replace(f"/{OURS}", written)).transfers["account"].to_list() == [OURS]


def test_signs_reversals_and_a_booking_day_in_the_next_year(tmp_path):
    entries = [entry(amount=amount, days="2512310102") for amount in ("C10,", "D1,5", "RC2,00", "RD0,25", "EC9,00")]
    statement = read(tmp_path, mt940(*entries, opening="D251231PLN7,00", closing="D260102PLN0,25"))
    assert amounts(statement) == ["10.00", "-1.50", "-2.00", "0.25"]
    assert statement.transfers["is_reversal"].to_list() == [False, False, True, True]
    assert set(statement.transfers["booked_on"]) == {date(2026, 1, 2)}
    assert statement.notes == ("Entries that the bank has not booked yet were left.",)


def test_a_long_title_is_kept_whole_and_the_statements_own_remark_is_no_title(tmp_path):
    text = mt940(entry(broken("x" * 900, 65))).replace("\n-\n", "\n:86:NAME ACCOUNT OWNER\n")
    assert read(tmp_path, text).transfers["title"].to_list() == ["x" * 900]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (mt940(entry()), "lead from 100.00 to 112.50 PLN, but it closes at 100.00"),
        (mt942(entry(), credits="2PLN25,00"), "its credits come to 12.50 PLN, but it says 25.00"),
        (mt942(entry()).partition(":90C:")[0], "may have been cut short"),
        (camt(ntry("5"), balances=["-1.00", "6.00"]), "lead from -1.00 to 4.00 PLN, but it closes at 6.00"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_does_not_add_up_gets_a_note(tmp_path, content, note):
    (said,) = read(tmp_path, content).notes
    assert note in said


@pytest.mark.parametrize(
    "content",
    [
        mt940(entry(), opening="C260105EUR0,", closing="C260105EUR12,5"),
        mt942(entry(), currency="EUR", credits="1EUR12,50"),
        camt(ntry("12.5", currency="EUR")),
    ],
    ids=["mt940", "mt942", "camt"],
)
def test_another_currency_is_not_zloty(tmp_path, content):
    said = json.loads(run_inspect(save(tmp_path, content), "--format", "json"))
    assert (said["currencies"], said["credits_pln"], said["entries"][0]["amount"]) == (["EUR"], 0, 12.5)
    assert said["notes"] == ["Transfers in EUR are not złoty, and pay no bill: there are 1."]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (mt940(entry(amount="C12.50")), "line 5: the field :61: is"),
        (mt940(entry(amount="C1,2,50")), "line 5: the field :61: is"),
        (mt940(entry(amount="C12,505")), "line 5: the amount 12.505 has more than two decimals"),
        (mt940(entry(amount="C99999999999999,")), "line 5: the amount 99999999999999 is over"),
        (mt940(entry(amount="CR12,50")), "line 5: the entry's currency ends in R, but the statement is in PLN"),
        (mt940(entry(days="2613050105")), "line 5: the field :61: is"),
        (mt940(entry(), closing="C260105PLN1.000,00"), "line 7: the field :62F: is"),
        (mt940(entry()).partition(":62F:")[0], "cut short"),
        (mt940() + mt940().partition("\n")[2], "line 7: the field :25: comes again"),
        (f":20:A\n:25:{OURS}\n{entry()}", "names no currency"),
        (camt(ntry("1e30")), "line 3: the amount '1e30' is not a number"),
        (camt(ntry("1", currency="")), "line 3: the amount names no currency"),
        (camt(ntry("1", mark="")), "neither CRDT nor DBIT"),
        (camt(ntry("1", status="")), "neither BOOK nor PDNG"),
        (camt(ntry("1", day="<Dt>2026-02-30</Dt>")), "is no date"),
        (camt(ntry("1"))[:-30], "cut short"),
        (zipped({"a.sta": mt940(), "b.csv": "a,b\n"}), "b.csv: is no bank statement"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "zip",
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError) as caught:
        read(tmp_path, content)
    assert message in str(caught.value)


def test_a_transfer_has_one_key_in_the_days_report_and_in_its_statement(tmp_path):
    first, second = (mbank(number=f"180001234567890.00000{at}") for at in "12")
    morning, evening = keys(tmp_path, mt942(entry(first))), keys(tmp_path, mt942(entry(second)))
    assert morning != evening
    assert keys(tmp_path, mt940(entry(broken(second, 30)), entry(broken(first, 30)))) == evening + morning


def test_like_transfers_with_no_reference_are_counted_within_their_statement(tmp_path):
    one, two = keys(tmp_path, mt940(entry(), entry(reference="2")))
    assert one != two
    assert keys(tmp_path, mt940(entry("other"), entry("wp\nlata", reference="7")))[1] == one
    pages = mt940(entry(), closing=PAID) + mt940(entry(), opening=PAID, closing="C260105PLN125,00")
    assert keys(tmp_path, pages) == [one, two]
    assert keys(tmp_path, mt940(entry(), closing=PAID) * 2) == [one]


def test_a_key_is_the_same_in_two_formats_and_in_every_release(tmp_path):
    in_swift = keys(tmp_path, mt940(entry(f"020~20FV 7~38{PAYER}", reference="BANK000001")))
    # sha256sum of "OURS|2026-01-05|12.50|PLN|PAYER|BANK000001|1", with the two accounts put in
    assert in_swift == keys(tmp_path, camt(ntry("12.5", details("FV/7")))) == ["dcbcbc0b2d438db1c7f0"]


@pytest.mark.parametrize("version", ["02", "08"])
@pytest.mark.parametrize("message", ["053", "054"])
def test_camt(tmp_path, version, message):
    broken_title = details("Opłata za prąd, faktura numer FV/20", "26/01/7", "dziękuję", amount="10", paid_to=VIRTUAL)
    entries = (
        ntry("30.50", broken_title, details("FV/8", amount="20.5")),
        ntry("10", details("zwrot"), mark="DBIT", reversal="true"),
        ntry("1", details("nasz przelew", paid_to=VIRTUAL), mark="DBIT", day="<DtTm>2026-01-05T23:30:00Z</DtTm>"),
        ntry("99", details("later"), status="PDNG"),
    )
    statement = read(tmp_path, camt(*entries, version=version, message=message, balances=["0", "19.50"]))
    assert amounts(statement) == ["10.00", "20.50", "-10.00", "-1.00"]
    assert statement.transfers.select(
        "title", "payer_name", "payer_account", "virtual_account", "is_reversal"
    ).rows() == [
        ("Opłata za prąd, faktura numer FV/2026/01/7 dziękuję", "Łucja Żółć", PAYER, VIRTUAL, False),
        ("FV/8", "Łucja Żółć", PAYER, None, False),
        ("zwrot", "Łucja Żółć", PAYER, None, True),
        ("nasz przelew", "Prąd", VIRTUAL, None, False),
    ]
    assert [day.day for day in statement.transfers["booked_on"]] == [5, 5, 5, 6]
    assert statement.notes == ("Entries that the bank has not booked yet were left.",)


@pytest.mark.parametrize("second", [None, "20"])
def test_details_that_do_not_make_up_their_entry_name_no_payer(tmp_path, second):
    statement = read(tmp_path, camt(ntry("30.50", details("FV/7", amount="10"), details("FV/8", amount=second))))
    assert statement.transfers.select("amount", "title", "payer_account").rows() == [(Decimal("30.50"), None, None)]
    assert "kept as one" in statement.notes[0]


def test_a_collective_entry_gives_way_to_its_parts(tmp_path):
    whole = camt(ntry("20"))
    parts = camt(ntry("20", details("FV/7", amount="10"), details("FV/7", amount="10")), message="054")
    assert read(tmp_path, parts).transfers["part_of"].to_list() == keys(tmp_path, whole) * 2
    assert amounts(read(tmp_path, zipped({"a.xml": whole, "b.xml": parts, "c.xml": parts}))) == ["10.00", "10.00"]


@pytest.mark.parametrize("content", [mt940(), "{1:F01}{4:\n" + mt942(), camt(), zipped({"a": camt()})], ids=range(4))
def test_a_statement_is_told_by_content_and_is_no_meter_file(tmp_path, content):
    assert is_statement(save(tmp_path, content))
    assert "is a bank statement" in refusal(save(tmp_path, content))
    assert read(tmp_path, content).transfers.is_empty()


@pytest.mark.parametrize("content", [csire(), plain(plain_rows("2024-07-01 10:20", 24, 5)), "", "[]"], ids=range(4))
def test_other_files_are_no_statements(tmp_path, content):
    assert not is_statement(save(tmp_path, content))


def test_inspect(tmp_path):
    assert run_inspect(
        save(tmp_path, mt940(entry(mbank()), entry("fee", "D0,5"), closing="C260105PLN112,"))
    ).splitlines() == [
        "Format      mt940",
        f"Accounts    {OURS}",
        "Transfers   2, from 2026-01-05 to 2026-01-05",
        "PLN         12.50 in, 0.50 out",
        "2026-01-05  +12.50 PLN | ŁUCJA ŻÓŁĆ UL. ŚLĄSKA 1 | XX000000000042 | FV/2026/01/7",
        "2026-01-05  -0.50 PLN | fee",
    ]
