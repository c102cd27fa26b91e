"""The large banks' files, rebuilt from public descriptions of their layouts. Each holds the same two transfers."""

import csv
import io
import zipfile
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from taryfa.flows.readers.banks.mapping import BankMapping
from taryfa.transforms.receivables.own_moves import find_own_moves
from tests.readers.files import workbook
from tests.readers.statements import OURS, PAYER, VIRTUAL, entry, mbank, mt940, read

HIS, OWN = PAYER[2:], OURS[2:]
LAYOUTS = {
    "pko-bp-csv": f"""\
"Data operacji","Data waluty","Typ transakcji","Kwota","Waluta","Saldo po transakcji","Opis transakcji","","","",""
"","2026-04-12","Blokada","-3.00","PLN","W rozliczeniu","Tytuł: P0001","","","",""
"2026-04-11","2026-04-11","Opłata","-7.50","PLN","+1245.44","za rachunek","","","",""
"2026-04-10","2026-04-10","Przelew","+1252.94","PLN","+1252.94","Rachunek nadawcy: {HIS}",\
"Nazwa nadawcy: ŁUCJA ŻÓŁĆ","Tytuł: FV/2026/000001 prąd","",""
""",
    "ing-csv": f"""\
"Lista transakcji";;;

"Data transakcji";"Data księgowania";"Dane kontrahenta";"Tytuł";"Nr rachunku";"Nr transakcji";\
"Kwota transakcji (waluta rachunku)";"Waluta";"Kwota blokady/zwolnienie blokady";"Waluta";;;
2026-04-12;;" SKLEP ";" Płatność kartą 12.04.2026";'';;;;-19,99;PLN;;;
2026-04-11;2026-04-11;;"za rachunek";'';'202610000000000002';-7,50;PLN;;;;;
2026-04-10;2026-04-10;" ŁUCJA ŻÓŁĆ ";"FV/2026/000001 prąd";'{HIS} ';'202610000000000001';1252,94;PLN;;;;;

"Dokument ma charakter informacyjny"
""",
    "santander-csv": f"""\
2026-04-15,01-04-2026,'{OWN},S SP. Z O.O.,PLN,"0,00","1245,44",2,
11-04-2026,11-04-2026,za rachunek,,,"-7,50","1245,44",1,
10-04-2026,10-04-2026,FV/2026/000001 prąd,ŁUCJA ŻÓŁĆ,{HIS},"1252,94","1252,94",2,
""",
    "pekao-csv": f"""\
Data księgowania;Data waluty;Nadawca / Odbiorca;Adres nadawcy / odbiorcy;Rachunek źródłowy;Rachunek docelowy;Tytułem;\
Kwota operacji;Waluta;Numer referencyjny;Typ operacji
11.04.2026;11.04.2026;;;'{OWN};;za rachunek;-7,50;PLN;'C992600000000002;OPŁATA
10.04.2026;10.04.2026;ŁUCJA ŻÓŁĆ;POLNA 1;'{HIS};'{OWN};FV/2026/000001 prąd;1 252,94;PLN;'C992600000000001;PRZELEW
""",
    "mbank-csv": f"""\
mBank S.A.;
#Waluta;
PLN;
#Saldo początkowe;0,00 PLN;
#Data księgowania;#Data operacji;#Opis operacji;#Tytuł;#Nadawca/Odbiorca;#Numer konta;#Kwota;#Saldo po operacji;
2026-04-10;2026-04-10;PRZELEW;"FV/2026/000001 prąd";"ŁUCJA ŻÓŁĆ";'{HIS}';1 252,94;1 252,94;
2026-04-11;2026-04-11;OPŁATA;"za rachunek";"  ";'';-7,50;1 245,44;

;;;;;;#Saldo końcowe;1 245,44 PLN;
""",
    "millennium-csv": f"""\
Numer rachunku/karty,Data transakcji,Data rozliczenia,Rodzaj transakcji,Na konto/Z konta,Odbiorca/Zleceniodawca,Opis,\
Obciążenia,Uznania,Saldo,Waluta
{OURS},2026-04-12,,KARTA,,,SKLEP,-5.00,,,PLN
{OURS},2026-04-11,2026-04-11,OPŁATA,,,za rachunek,-7.50,,1245.44,PLN
{OURS},2026-04-10,2026-04-10,PRZELEW,{HIS},ŁUCJA ŻÓŁĆ,FV/2026/000001 prąd,,1252.94,1252.94,PLN
Razem,,,,{HIS},,,-7.50,1252.94,,
""",
}
SHOWN = ("booked_on", "amount", "currency", "payer_name", "payer_account", "title")
TRANSFERS = [
    (date(2026, 4, 10), Decimal("1252.94"), "PLN", "ŁUCJA ŻÓŁĆ", PAYER, "FV/2026/000001 prąd"),
    (date(2026, 4, 11), Decimal("-7.50"), "PLN", None, None, "za rachunek"),
]


def cells_of(text):
    return list(csv.reader(io.StringIO(text), delimiter=";" if ";" in text else ","))


def saved_with(separator, text):
    rows = cells_of(text)
    width = max(map(len, rows))
    csv.writer(saved := io.StringIO(), delimiter=separator).writerows(row + [""] * (width - len(row)) for row in rows)
    return saved.getvalue()


FORMS = {
    "cp1250": lambda text: text.replace("\n", "\r\n").encode("cp1250"),
    "utf-8": lambda text: text.encode("utf-8-sig"),
    "semicolons": lambda text: saved_with(";", text).encode("cp1250"),
    "tabs": lambda text: saved_with("\t", text).encode("utf-16"),
    "workbook": lambda text: workbook(cells_of(text)),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", LAYOUTS)
def test_a_known_layout_needs_no_mapping_however_it_is_saved(tmp_path, name, form):
    statement = read(tmp_path, FORMS[form](LAYOUTS[name]))
    assert (statement.format, sorted(statement.transfers[SHOWN].rows())) == (name, TRANSFERS)
    assert set(statement.transfers["account"]) <= {OURS, None}
    assert not [note for note in statement.notes if "add up" in note]


def test_an_own_mapping_goes_first_and_passes_over_the_line_of_balances(tmp_path):
    own = BankMapping(name="own", date_column=2, payer_account_column=5, amount_column=6)
    statement = read(tmp_path, LAYOUTS["santander-csv"].replace("PLN", "EUR"), own)
    assert statement.format == "own"
    assert statement.transfers["amount", "currency"].rows() == [(Decimal("-7.50"), "EUR"), (Decimal("1252.94"), "EUR")]


def entry_of(tmp_path, *lines):
    fields = (":20:A", f":25:{OURS}", ":60F:C260409PLN0,00", *lines, ":62F:C260410PLN100,00", "-")
    return (
        read(tmp_path, "\r\n".join(fields)).transfers["title", "payer_name", "payer_account", "virtual_account"].row(0)
    )


def test_pko_bp_gives_the_customers_own_account_in_place_of_the_address(tmp_path):
    lines = (":86:020~00150", "~20ZA PRAD", "~32ANNA NOWAK", f"~38{PAYER}", f"~63SWRK {VIRTUAL[2:]}")
    assert entry_of(tmp_path, ":61:2604100410C100,00N150NONREF", *lines) == ("ZA PRAD", "ANNA NOWAK", PAYER, VIRTUAL)


@pytest.mark.parametrize(("payee", "virtual"), [(OURS, None), (VIRTUAL, VIRTUAL)])
def test_bank_pocztowy_has_no_type_and_gives_the_payees_account_too(tmp_path, payee, virtual):
    lines = (":86:", "<101", "<20FV/1", "<27SPRZEDAWCA", f"<31{HIS}", "<32ANNA NOWAK", f"<38{payee[2:]}")
    assert entry_of(tmp_path, ":61:2604100410C100,00", *lines) == ("FV/1", "ANNA NOWAK", PAYER, virtual)


def test_two_formats_of_one_statement_in_one_archive_count_once(tmp_path):
    swift = mt940(entry(mbank("FV/2026/000001 prąd"), "C1252,94", days="2604100410"))
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("a.sta", swift)
        archive.writestr("b.csv", LAYOUTS["ing-csv"])
    assert read(tmp_path, packed.getvalue()).transfers["amount"].to_list() == [Decimal("1252.94"), Decimal("-7.50")]


SPLIT = "/VAT/23,00/IDC/9991000016/INV/FV/2026/000001"


@pytest.mark.parametrize(
    ("rows", "moves"),
    [
        ([(123, f"{SPLIT}/TXT/prąd"), (23, f"Przeksięgowanie VAT {SPLIT}")], {"1"}),
        ([(-123, SPLIT), (23, SPLIT)], {"1"}),  # we paid a supplier, and the VAT came from the VAT account
        ([(123, SPLIT), (23, SPLIT.replace("000001", "000002"))], set()),  # another customer pays only the VAT
        ([(23, SPLIT), (-23, SPLIT)], {"1"}),
    ],
)
def test_the_vat_of_a_split_payment_is_an_own_move(rows, moves):
    transfers = pl.DataFrame(rows, {"amount": pl.Decimal(18, 2), "title": pl.String}, orient="row").with_columns(
        key=pl.int_range(pl.len()).cast(pl.String),
        account=pl.lit(OURS),
        payer_account=pl.lit(None, pl.String),
        booked_on=date(2026, 4, 10),
    )
    assert set(find_own_moves(transfers, pl.Series([OURS]))) == moves
