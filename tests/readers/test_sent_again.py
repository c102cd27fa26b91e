"""Totals and indexes that come twice, or in part."""

import pytest

from taryfa.flows.messages.refusals import Refusal

INDEXES = "point,meter,read_at,register,index,read_by"
TOTALS = "point,period_start,period_end,zone,import_kwh"
JANUARY = "2022-01-01,2022-01-31"
BILLED = "SELECT point, kwh::INT FROM bills ORDER BY 1"


def put(office, *rows):
    (path := office.path.parent / f"{next(office.numbers)}.csv").write_text("\n".join([*rows, ""]))
    assert office.ingest(path).files["status"].item() == "stored"
    return path


def test_an_estimate_does_not_replace_a_real_index_or_total(quick):
    quick.contracts(*({"point": point} for point in "ABCDEFGH"))
    put(quick, INDEXES, *(f"{point},M,2022-01-01,all,0," for point in "ABCDEFG"))
    put(quick, INDEXES, "A,M,2022-02-01,all,100,on_site", "B,M,2022-01-31,all,100,", "E,M,2022-02-01,all,100,")
    quick.reading("C", "2022-02-01", 100, invoice=False)
    wrong = put(quick, INDEXES, "D,M,2022-02-01,all,100,remote")
    quick.reading("E", "2022-02-01", cancel=True)
    put(
        quick,
        INDEXES,
        "F,M,2022-02-01,all,200,estimated",
        "G,M,2022-02-01 09:00,all,100,",
        "G,M,2022-02-01,all,300,estimated",
    )
    put(quick, INDEXES, *(f"{point},M,2022-02-01,all,300,estimated" for point in "ABCDEF"))
    put(quick, TOTALS, f"H,{JANUARY},all,100")
    put(quick, f"{TOTALS},read_by", f"H,{JANUARY},all,300,estimated")
    quick.withdraw(wrong.name)
    with pytest.raises(Refusal, match="An estimate does not replace"):
        quick.reading("A", "2022-02-01", 300, read_by="estimated")
    quick.bill("2022-01", "2022-01")
    assert quick.rows(BILLED) == ["A 100", "B 100", "C 100", "D 300", "E 300", "F 300", "G 100", "H 100"]
    shown = "SELECT point, index::INT FROM indexes WHERE read_at = '2022-02-01' AND point <> 'B' AND NOT is_control"
    assert sorted(quick.rows(shown)) == ["A 100", "C 100", "D 300", "E 300", "F 300", "G 100"]
    assert quick.reading("A", "2022-03-01", 150)["used"].to_list() == [50]
