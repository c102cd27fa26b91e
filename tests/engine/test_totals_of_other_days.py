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
