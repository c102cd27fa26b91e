"""Totals and indexes that come twice, or in part."""

import pytest

from taryfa.flows.messages.refusals import Refusal

INDEXES = "point,meter,read_at,register,index,read_by"
TOTALS = "point,period_start,period_end,zone,import_kwh"
JANUARY = "2022-01-01,2022-01-31"
BILLED = "SELECT point, sum(kwh)::INT FROM bills GROUP BY 1 ORDER BY 1"
HELD = "SELECT DISTINCT point, code FROM held ORDER BY 1"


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


def test_a_zone_with_an_empty_cell_is_missing(quick):
    prosumer = {"point": "G", "kind": "prosumer", "settlement": "net_metering", "installed_kw": 5}
    quick.contracts(*({"point": point} for point in "ABCDEHI"), {"point": "F", "group": "G12"}, prosumer)
    rows = {
        "A": ["day,100,", "night,,"],
        "B": ["day,100,", "night,,"],  # its night follows
        "C": ["t1,100,", "t2,n/a,"],  # its sum follows
        "D": ["night,,"],  # its day follows
        "E": ["day,100,", "night,50,", "all,,7"],
        "F": ["t1,100,", "t2,50,", "t3,,"],  # the form has a row that the meter has not
        "G": ["day,100,30", "night,50,"],
        "H": ["day,100,30", "night,50,"],  # a consumer's export is not billed
    }
    put(quick, f"{TOTALS},export_kwh", *(f"{point},{JANUARY},{row}" for point in rows for row in rows[point]))
    put(quick, TOTALS, f"B,{JANUARY},night,50", f"C,{JANUARY},all,150", f"D,{JANUARY},day,100")
    (path := quick.path.parent / "import.csv").write_text(
        "Data,Strefa 1 [kWh],Strefa 2 [kWh],Suma\n"
        + "".join(f"2022-01-{day:02},3,{'' if day == 9 else 1},\n" for day in range(1, 32))
    )
    quick.ingest(path, point="I")
    quick.bill("2022-01", "2022-01")
    assert quick.rows(BILLED) == ["B 150", "C 150", "E 150", "F 150", "H 150", "I 120"]  # all days but the 9th
    assert quick.rows(HELD) == [
        "A zone_total_empty",
        "D zone_total_empty",
        "G export_missing",
        "I zone_total_empty",
    ]


def test_one_zone_does_not_pass_for_the_sum_that_it_replaces(quick):
    quick.contracts(*({"point": point} for point in "ABCDEF"))
    put(quick, TOTALS, f"E,{JANUARY},day,100", f"E,{JANUARY},night,50")
    put(quick, TOTALS, *(f"{point},{JANUARY},all,150" for point in "ABCDEF"))
    put(quick, TOTALS, f"F,{JANUARY},t1,100", f"F,{JANUARY},t2,50")
    put(quick, TOTALS, f"E,{JANUARY},night,55", f"F,{JANUARY},night,55")
    put(quick, TOTALS, f"A,{JANUARY},night,55", f"B,{JANUARY},t1,140", f"C,{JANUARY},night,55", f"D,{JANUARY},day,150")
    put(quick, TOTALS, f"C,{JANUARY},day,90")
    quick.bill("2022-01", "2022-01")
    assert quick.rows(BILLED) == ["B 140", "C 145", "D 150"]
    assert quick.rows(HELD) == ["A totals_overlap", "E totals_overlap", "F totals_in_wrong_zones"]


def test_like_files_for_other_points_are_not_one_file(quick):
    codes, paths = ["590243000000000011", "590243000000000028"], []
    for code in codes:
        (path := quick.path.parent / f"{code}.csv").write_text(f"period_start,period_end,import_kwh\n{JANUARY},0\n")
        paths.append(path)
    assert quick.ingest(paths).files["status"].to_list() == ["stored"] * 2
    named = put(quick, TOTALS, f"A,{JANUARY},all,5")
    paths.append(named.rename(named.with_name(f"copy {codes[0]}.csv")))
    assert quick.ingest(paths).files["status"].to_list() == ["unchanged"] * 3
    assert quick.rows("SELECT point FROM totals ORDER BY 1") == [*codes, "A"]


def test_the_views_leave_out_what_was_sent_again_in_another_shape(quick):
    put(
        quick,
        TOTALS,
        f"A,{JANUARY},t1,100",
        f"A,{JANUARY},t2,50",
        "B,2022-01-01,2022-02-28,all,300",
        f"C,{JANUARY},all,100",
        f"D,{JANUARY},t1,100",
    )
    put(
        quick,
        TOTALS,
        f"A,{JANUARY},day,110",
        f"A,{JANUARY},night,50",
        f"B,{JANUARY},all,120",
        "B,2022-02-01,2022-02-28,all,80",
        f"D,{JANUARY},night,50",
    )
    put(quick, f"{TOTALS},is_estimated", "C,2022-01-01,2022-02-28,all,300,yes")
    sums = quick.rows("SELECT point, sum(import_kwh)::INT FROM totals GROUP BY 1 ORDER BY 1")
    assert sums == ["A 160", "B 200", "C 100", "D 150"]
    put(quick, "start,pln_per_mwh", *(f"2022-01-01 00:{minute:02},10" for minute in (0, 15, 30, 45)))
    put(quick, "start,pln_per_mwh,minutes", "2022-01-01 00:00,20,60")
    assert quick.rows("SELECT minutes, pln_per_mwh::INT FROM market_prices") == ["60 20"]


def test_a_meters_number_is_the_same_without_its_leading_zeros(quick):
    quick.contracts()
    put(quick, INDEXES, "A,007,2022-01-01,all,0,", "A,007,2022-02-01,all,100,")
    put(quick, INDEXES, "A,7,2022-01-01,all,0,", "A,7,2022-02-01,all,110,")  # as a spreadsheet saves it
    quick.bill("2022-01", "2022-01")
    assert quick.rows(BILLED) == ["A 110"]
    assert quick.rows("SELECT meter, index::INT FROM indexes ORDER BY 2") == ["007 0", "007 110"]
    quick.reading("A", "2022-02-01", cancel=True)
    assert quick.rows("SELECT index::INT FROM indexes") == ["0"]
