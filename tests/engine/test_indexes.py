"""Indexes around a swap, a new multiplier and a control reading."""

BILLED = "SELECT point, period_start, period_end, kwh::INT FROM bills ORDER BY ALL"


def send(office, **readings):
    """Each point's `meter day index`, of 2022."""
    rows = (
        f"{point},{meter},2022-{day},1.8.0,{index}"
        for point, texts in readings.items()
        for meter, day, index in map(str.split, texts.split(","))
    )
    path = office.path.parent / f"{next(office.numbers)}.csv"
    path.write_text("\n".join(["point,meter,read_at,register,index", *rows, ""]))
    assert office.ingest(path).files["status"].to_list() == ["stored"]


def test_a_new_multiplier_reaches_nothing_that_was_counted_before_it(quick):
    changes = {"A": ("01-30", "01-31"), "B": ("01-14", "01-15"), "C": ("01-14", "01-15"), "D": ("01-14", "01-15")}
    quick.contracts(*({"point": point} for point in changes))
    rows = []
    for point, (last, first) in changes.items():
        meter = {"point": point, "meter": "M"}
        rows.append(meter | {"valid_from": "2022-01-01", "valid_to": f"2022-{last}", "multiplier": 1})
        rows.append(meter | {"valid_from": f"2022-{first}", "multiplier": 1 if point == "D" else 40})
    quick.table("meters", *rows)
    month = "M 01-01 0, M 01-31 100"
    send(quick, A=f"{month}, M 02-28 110", B=month, C=f"{month}, M 01-14 90", D=month)
    quick.bill("2022-01", "2022-02")
    assert quick.rows(BILLED) == [
        "A 2022-01-01 2022-01-31 100",
        "A 2022-02-01 2022-02-28 400",
        "C 2022-01-01 2022-01-13 90",
        "C 2022-01-14 2022-01-31 400",
        "D 2022-01-01 2022-01-31 100",
    ]
    assert quick.rows("SELECT point, code FROM held WHERE period_start < '2022-02-01'") == ["B multiplier_not_read"]


def test_a_reading_ends_no_period_while_another_meter_counts_on_unread(quick):
    quick.contracts({}, {"point": "B"}, {"point": "C"})
    send(
        quick,
        A="old 01-01 1000, new 01-15 0, old 01-16 1100, new 02-01 50",
        B="one 01-01 0, two 01-01 0, one 02-01 100, one 03-01 200, two 03-01 500",
        C="old 01-01 0, old 01-15 40, new 01-15 0, new 02-01 60, new 03-01 130, old 03-01 40",
    )
    quick.bill("2022-01", "2022-02")
    assert quick.rows(BILLED) == [
        "A 2022-01-01 2022-01-31 150",
        "B 2022-01-01 2022-02-28 700",
        "C 2022-01-01 2022-01-14 40",
        "C 2022-01-15 2022-01-31 60",
        "C 2022-02-01 2022-02-28 70",
    ]


def test_the_highest_power_of_a_reading_that_ends_no_period_still_counts(quick):
    works = {"valid_from": "2023-03-01", "distribution_tariff": "fm-gorzyce", "group": "B21"}
    quick.contracts(works | {"contracted_power_kw": 100, "capacity_coefficient": 1})
    for day, kwh, kw in (("01", 0, 0), ("14", 400, 150), ("31", 900, 90)):
        indexes = {"1.8.0": kwh, "peak_hours": kwh // 2, "max_kw": kw}
        quick.reading("A", f"2023-03-{day}", indexes, meter="M", invoice=day != "14")
    quick.bill("2023-03", "2023-03")
    assert quick.rows(BILLED) == ["A 2023-03-01 2023-03-31 900"]
    assert quick.rows("SELECT quantity::INT FROM bill_lines WHERE component = 'excess_power'") == ["500"]


def test_a_meters_sum_does_not_give_way_to_one_of_its_zones(quick):
    quick.contracts({}, {"point": "B", "group": "G12"})
    counted = {"A": (300, 200), "B": (301, 200, 100)}  # 1.8.0, 1.8.1 and so on
    rows = (
        f"{point},M,2022-01-01,1.8.{number},0\n{point},M,2022-02-01,1.8.{number},{index}\n"
        for point, indexes in counted.items()
        for number, index in enumerate(indexes)
    )
    (path := quick.path.parent / "sums.csv").write_text("point,meter,read_at,register,index\n" + "".join(rows))
    quick.ingest(path)
    quick.bill("2022-01", "2022-01")
    assert quick.rows("SELECT point, kwh::INT FROM bills ORDER BY ALL") == ["A 300", "B 300"]
