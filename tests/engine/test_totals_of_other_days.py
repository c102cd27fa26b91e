"""A meter's registers may come for different days. No period is billed with one of them left out."""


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
    works = {"valid_from": "2023-03-01", "distribution_tariff": "fm-gorzyce"}
    works |= {"group": "B21", "contracted_power_kw": 100, "capacity_coefficient": 1}
    office.contracts(works, works | {"point": "none-taken"}, works | {"point": "exempt", "reactive": "no"})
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
