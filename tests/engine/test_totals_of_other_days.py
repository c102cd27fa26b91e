"""A meter's registers may come for different days. No period is billed with one of them left out."""

WORKS = {"valid_from": "2023-03-01", "distribution_tariff": "fm-gorzyce", "group": "B21"}
WORKS |= {"contracted_power_kw": 100, "capacity_coefficient": 1}
MARCH = "2023-03-01,2023-03-31"


def send(office, columns, *rows):
    path = office.path.parent / f"{next(office.numbers)}.csv"
    path.write_text("\n".join([f"point,period_start,period_end,zone,import_kwh,{columns}", *rows, ""]))
    assert office.ingest(path).files["status"].to_list() == ["stored"]


def test_a_zone_sent_for_a_quarter_holds_each_month_of_the_other_zone(office):
    office.contracts()
    (office.path / "inbox" / "totals.csv").write_text(
        "point,period_start,period_end,zone,import_kwh\n"
        "A,2022-01-01,2022-03-31,day,900\n"
        "A,2022-01-01,2022-01-31,night,100\n"
        "A,2022-02-01,2022-02-28,night,100\n"
        "A,2022-03-01,2022-03-31,night,100\n"
        "A,2022-04-01,2022-04-30,all,400\n"
    )
    office.nightly("2022-05-02")
    assert office.rows("SELECT period_start FROM bills") == ["2022-04-01"]
    held = office.rows("SELECT period_start FROM held WHERE reason LIKE '%overlap others%' ORDER BY ALL")
    assert held == ["2022-01-01", "2022-02-01", "2022-03-01"]


def test_kvarh_sent_for_other_days_than_the_kwh_hold_a_point_that_pays_for_them(office):
    office.contracts(WORKS, WORKS | {"point": "none-taken"}, WORKS | {"point": "exempt", "reactive": "no"})
    header = "point,period_start,period_end,zone,import_kwh,inductive_kvarh,peak_hour_kwh\n"
    rows = (
        f"{point},2023-03-01,2023-03-31,all,900,,100\n"
        f"{point},2023-03-01,2023-03-15,all,,{kvarh},\n"
        f"{point},2023-03-16,2023-03-31,all,,{kvarh},\n"
        for point, kvarh in (("A", 900), ("none-taken", 0), ("exempt", 900))
    )
    (halves := office.path.parent / "halves.csv").write_text(header + "".join(rows))
    office.ingest(halves)
    office.bill("2023-03", "2023-03")
    assert office.rows("SELECT point, code FROM held") == ["A reactive_missing"]
    assert office.rows("SELECT point FROM bills ORDER BY ALL") == ["exempt", "none-taken"]

    (whole := office.path.parent / "whole.csv").write_text(f"{header}A,2023-03-01,2023-03-31,all,,1800,\n")
    office.ingest(whole)
    office.bill("2023-03", "2023-03")
    assert office.rows("SELECT DISTINCT point FROM bill_lines WHERE component LIKE 'reactive%'") == ["A"]


def test_a_highest_power_of_other_days_is_billed_or_holds_the_period(quick):
    points = ["halves", "register", "astride", "astride-within", "G", "H"]
    quick.contracts(*(WORKS | {"point": point} for point in points))
    send(
        quick,
        "peak_hour_kwh,max_kw",
        *(f"{point},{MARCH},all,900,100," for point in points[:-1]),
        f"H,{MARCH},all,900,100,130",
        "halves,2023-03-01,2023-03-15,all,,,150",
        "halves,2023-03-16,2023-03-31,all,,,120",
        "astride,2023-03-15,2023-04-14,all,,,101",
        "astride-within,2023-03-15,2023-04-14,all,,,100",
    )
    (path := quick.path.parent / "index.csv").write_text("point,meter,read_at,register,index\n")
    path.write_text(path.read_text() + "register,M,2023-03-31,max_kw,110\n")
    quick.ingest(path)
    quick.send("2023-03-01", "2023-03-20", 120, points="GH")  # the totals stand in for these
    quick.bill("2023-03", "2023-03")
    # Ten times the excess over 100 kW.
    excess = quick.rows("SELECT point, quantity::INT FROM bill_lines WHERE component = 'excess_power' ORDER BY ALL")
    assert excess == ["H 300", "halves 500", "register 100"]
    assert quick.rows("SELECT point, code FROM held ORDER BY ALL") == ["G no_max_kw", "astride no_max_kw"]


def test_kvarh_in_another_form_than_the_kwh_hold_a_point_that_pays_for_them(quick):
    quick.contracts(*(WORKS | {"point": point} for point in "ABCDE"), WORKS | {"point": "F", "reactive": "no"})
    quick.send("2023-03-01", "2023-03-31", points="ABCF")
    quick.send("2023-03-01", "2023-03-20", points="DE")
    quick.send("2023-03-01", "2023-03-31", points="CDE", column="inductive_kvarh")
    totals = {"A": "743,100,743", "B": ",,743", "C": "743,100,743", "D": "743,100,", "E": "743,100,743", "F": ",,743"}
    send(quick, "peak_hour_kwh,inductive_kvarh", *(f"{point},{MARCH},all,{sent}" for point, sent in totals.items()))
    quick.bill("2023-03", "2023-03")
    assert quick.rows("SELECT point FROM held WHERE code = 'reactive_in_other_form' ORDER BY ALL") == ["A", "B", "D"]
    assert quick.rows("SELECT point FROM bills ORDER BY ALL") == ["C", "E", "F"]
    assert quick.rows("SELECT DISTINCT point FROM bill_lines WHERE component LIKE 'reactive%' ORDER BY 1") == ["C", "E"]


def test_export_of_other_days_or_beside_intervals_needs_a_settlement_too(quick):
    home = {"valid_from": "2026-05-01"}
    later = home | {"point": "C", "valid_from": "2026-06-01", "kind": "prosumer", "settlement": "none"}
    quick.contracts(home, home | {"point": "B"}, home | {"point": "C", "valid_to": "2026-05-31"}, later)
    quick.send("2026-05-01", "2026-05-31", points="BC")
    rows = ["A,2026-05-01,2026-05-31,all,300,", "A,2026-05-10,2026-05-31,all,,200"]
    send(quick, "export_kwh", *rows, "B,2026-05-01,2026-05-31,all,744,200", "C,2026-05-01,2026-06-30,all,,200")
    quick.bill("2026-05", "2026-05")
    assert quick.rows("SELECT point, code FROM held ORDER BY ALL") == ["A no_settlement", "B no_settlement"]
    assert quick.rows("SELECT point FROM bills") == ["C"]


def test_zones_sent_again_under_other_names_count_once(quick):
    quick.contracts({}, {"point": "B", "group": "G12"}, {"point": "C"}, {"point": "D", "group": "G12"})
    days = "2022-01-01,2022-01-31"
    numbered = [f"{point},{days},{zone}," for point in "ABC" for zone in ("t1,100", "t2,50")]
    send(quick, "max_kw", *numbered, f"D,{days},t1,100,")
    named = [f"{point},{days},{zone}," for point in "AB" for zone in ("day,100", "night,60")]
    send(quick, "max_kw", *named, f"C,{days},night,60,")
    quick.bill("2022-01", "2022-01")
    assert quick.rows("SELECT point, kwh::INT FROM bills ORDER BY ALL") == ["A 160", "B 160"]
    assert quick.rows("SELECT point FROM held WHERE code = 'totals_in_wrong_zones' ORDER BY ALL") == ["C", "D"]

    send(quick, "max_kw", f"D,{days},night,70,")
    quick.bill("2022-01", "2022-01")
    assert quick.rows("SELECT kwh::INT FROM bills WHERE point = 'D'") == ["170"]


def test_a_sub_meter_with_two_contracts_at_once_is_taken_off_once(quick):
    behind = {"point": "S", "parent_point": "A"}
    quick.contracts({}, behind | {"customer": "old"}, behind | {"customer": "new", "valid_from": "2022-02-01"})
    for days in ("2022-01-01,2022-01-31", "2022-02-01,2022-02-28"):
        send(quick, "max_kw", f"A,{days},all,1000,", f"S,{days},all,100,")
    quick.bill("2022-01", "2022-02")
    assert quick.rows("SELECT kwh::INT FROM bills WHERE point = 'A'") == ["900", "900"]
