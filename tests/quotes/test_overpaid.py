"""Checking KSeF's invoices in bulk. Each point takes 744 kWh in January 2022, for 214.29 zł net; see loads.py."""

import json
from decimal import Decimal

import pytest

from tests.quotes.loads import JANUARY, texts

A, B = "590243000000000011", "590243000000000028"
CHARGES = [
    ("Opłata sieciowa zmienna", "kWh", "744", "0.2440", "181.54"),
    ("Opłata jakościowa", "MWh", "0.744", "9.50", "7.07"),
    ("Opłata OZE", "kWh", "744", "0.0009", "0.67"),
    ("Opłata kogeneracyjna", "kWh", "744", "0.00406", "3.02"),
    ("Opłata stała sieciowa", "m-c", "1", "5.26", "5.26"),
    ("Opłata przejściowa", "m-c", "1", "0.33", "0.33"),
    ("Opłata mocowa", "m-c", "1", "13.25", "13.25"),
    ("Abonament", "m-c", "1", "3.15", "3.15"),
]
DEARER = [("Opłata sieciowa zmienna", "kWh", "744", "0.25", "186.00"), *CHARGES[1:]]
PERIOD = "<OkresFa><P_6_Od>2022-01-01</P_6_Od><P_6_Do>2022-01-31</P_6_Do></OkresFa>"


def tags(names, values):
    return "".join(f"<{name}>{value}</{name}>" for name, value in zip(names, values, strict=True))


def invoice(number, lines, head=PERIOD, blocks="", kind="VAT"):
    net = sum(Decimal(line[-1]) for line in lines)
    vat = (net / 20).quantize(Decimal("0.01"))
    fields = tags(
        ("KodWaluty", "P_2", "P_13_3", "P_14_3", "P_15", "RodzajFaktury"), ("PLN", number, net, vat, net + vat, kind)
    )
    rows = "\n".join(f"<FaWiersz>{tags(('P_7', 'P_8A', 'P_8B', 'P_9A', 'P_11'), line)}</FaWiersz>" for line in lines)
    return f'<Faktura xmlns="urn:fa"><Fa>{fields}{head}\n{rows}</Fa><Zalacznik>{blocks}</Zalacznik></Faktura>'


def block(point, charges):
    facts = (("Kod PPE", point), ("Za okres od", "01.01.2022"), ("Za okres do", "31.01.2022"))
    titles = ("Opis/Strefa", "j. m.", "Ilość", "Cena jedn. netto (zł)", "Należność netto (zł)")
    rows = [cells for name, *rest in charges for cells in ([name], ["-", *(each.replace(".", ",") for each in rest)])]
    return (
        f"<BlokDanych>{''.join('<MetaDane>' + tags(('ZKlucz', 'ZWartosc'), each) + '</MetaDane>' for each in facts)}"
        f"<Tabela><TNaglowek>{''.join(f'<Kol><NKom>{title}</NKom></Kol>' for title in titles)}</TNaglowek>"
        f"{''.join('<Wiersz>' + tags(['WKom'] * len(cells), cells) + '</Wiersz>' for cells in rows)}"
        "</Tabela></BlokDanych>"
    )


def of_point(point, charges):
    return [(f"{point} {name}", *rest) for name, *rest in charges]


@pytest.fixture
def firm(quick):
    quick.contracts({"point": A}, {"point": B})
    quick.send(*JANUARY, points=[A, B])
    return quick


@pytest.mark.long
def test_a_folder_ends_with_what_was_overpaid(firm, cli, tmp_path):
    (folder := tmp_path / "faktury").mkdir()
    remark = f"<DodatkowyOpis>{tags(('Klucz', 'Wartosc'), ('Numer PPE', f'PL {A}'))}</DodatkowyOpis>"
    files = {
        "1-lines.xml": invoice("F1", [*of_point(A, CHARGES), *of_point(B, DEARER)]),
        "2-attached.xml": invoice("F2", [("Razem", "", "", "", "433.04")], "", block(A, DEARER) + block(B, CHARGES)),
        "3-unknown.xml": invoice("F3", [*CHARGES, ("Pakiet Spokojny Dom", "m-c", "1", "9", "9.00")], PERIOD + remark),
        "4-stranger.xml": invoice("F4", of_point("590243000000000099", CHARGES)),
        "5-correction.xml": invoice("F5", CHARGES, kind="KOR"),
        "6-bad.xml": invoice("F6", CHARGES).replace("0.0009", "tanio"),
        "7-cut.xml": "<Faktura><Fa>",
    }
    for name, text in (files | {"8-copy.xml": files["3-unknown.xml"]}).items():
        (folder / name).write_text(text, encoding="utf-8")

    ended = cli(f"verify faktury --format json -w {firm.path}")
    rows = json.loads(ended.out)["invoices"]
    assert [(row["invoice"], row["overpaid"], row["not_understood"]) for row in rows[:5]] == [
        ("F1", "0.00", "0.00"),
        ("F1", "4.46", "0.00"),
        ("F2", "4.46", "0.00"),
        ("F2", "0.00", "0.00"),
        ("F3", "0.00", "9.00"),
    ]
    expected = [
        *("0.25 against our 0.244", "0.25 against our 0.244", "Pakiet Spokojny Dom", "no contract for the point"),
        *("it is a correction", "6-bad.xml, line 4: ", "cut short", "a copy of"),
    ]
    whys = [row["why"] for row in rows if row["why"]]
    assert [words in why for words, why in zip(expected, whys, strict=True)] == [True] * 8
    assert ended.status == 3
    assert "Overpaid: 8.92 zł net. Underpaid: 0.00 zł net." in cli(f"verify faktury -w {firm.path}").out


def test_what_an_attachment_leaves_out_is_not_lost(firm, tmp_path):
    (path := tmp_path / "f.xml").write_text(
        invoice("F", [("Razem", "", "", "", "220.00")], "", block(A, CHARGES)), encoding="utf-8"
    )
    assert texts(firm.verify_all(path).invoices, "point", "overpaid", "not_understood") == [f"{A} 0.00 5.71"]
    assert firm.verify(path).needs_attention


def test_an_entity_is_not_followed(firm, tmp_path):
    (path := tmp_path / "f.xml").write_text(
        '<!DOCTYPE Faktura [<!ENTITY a "b">]>' + invoice("&a;", CHARGES), encoding="utf-8"
    )
    assert "DOCTYPE" in firm.verify_all(path).invoices["why"].item()
