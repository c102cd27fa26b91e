"""The portals' workbooks, the shortened report, and PSE's and other people's prices."""

import json
from datetime import date, timedelta
from decimal import Decimal

import pytest
from pydantic import ValidationError

from taryfa.flows.readers.formats import read_meter_file
from taryfa.flows.readers.meters.mapping import Mapping
from taryfa.transforms.schemas.meter_data import Quality
from tests.readers.files import OTHER, POINT, counting, read, refusal, save, table, timed, utc, workbook
from tests.readers.test_operators import AUTUMN, SPRING, SUMMER, on_each_kind_of_day

TAKEN = "Energia czynna pobrana po bilansowaniu"


def enea(titles, rows, unit="kWh"):
    above = [["Raport zużycia"], [OTHER], ["Energia czynna 2024-07-01 - 2024-07-31"], [f"Jednostka: {unit}"], []]
    return [*above, ["Dzień", *titles, "Status"], *rows, ["Suma", 1, *[""] * len(titles)]]


def enea_rows(day, hours, cells=lambda at: [at / 1000]):
    stamps = [f"{date.fromisoformat(day) + timedelta(hour // 24)} {hour % 24:02}:00:00" for hour in hours]
    marked = [stamp + " czasu zimowego" * (stamp in stamps[:at]) for at, stamp in enumerate(stamps)]
    return [[stamp, *cells(at), "Dane rzeczywiste"] for at, stamp in enumerate(marked, 1)]


@on_each_kind_of_day
@pytest.mark.parametrize(("flow", "series"), [("pobrana", "import_dwh"), ("oddana", "export_dwh")])
def test_enea_report(tmp_path, day, hours, expected, flow, series):
    titles = [f"Energia czynna {flow} ({1 + (flow == 'oddana')}.8.{zone}) po bilansowaniu" for zone in range(4)]
    zoned = enea(titles, enea_rows(day, hours, lambda at: [at / 1000 if at % 4 == zone else "" for zone in range(4)]))
    for report in (zoned, enea([TAKEN.replace("pobrana", flow)], enea_rows(day, hours))):
        rows = read(save(tmp_path, workbook(report)))
        assert (timed(rows, series), rows.columns[4:]) == (expected, [series])
        assert rows.select("point", "quality").unique().rows() == [(OTHER, Quality.BALANCED)]


def test_enea_statuses_units_and_hours_not_delivered(tmp_path):
    rows = enea_rows("2024-07-01", [1, 2, 3], lambda at: [at])
    rows[1][2], rows[2][1:] = "Dane szacowane", ["", ""]
    found = read(save(tmp_path, workbook(enea(["Energia czynna pobrana"], rows, "Wh"))))
    assert (timed(found), found["quality"].to_list()) == (SUMMER[:2], [Quality.MEASURED, Quality.OPERATOR_ESTIMATE])


def test_enea_spring_by_the_new_clock_and_autumn_by_its_mark(tmp_path):
    assert timed(read(save(tmp_path, workbook(enea([TAKEN], enea_rows("2024-03-31", [1, 3, 4])))))) == SPRING[:3]
    rows = enea_rows("2024-10-27", [1, 2, 3, 3, 4])
    rows[2], rows[3] = rows[3], rows[2]
    assert timed(read(save(tmp_path, workbook(enea([TAKEN], rows))))) == AUTUMN[:5]


def energa(*rows):
    return [["Data", "Strefa 1 [kWh]", "Strefa 2 [kWh]", "Strefa 3 [kWh]", "Suma"], *rows]


DAYS = energa(["2026-01-02", 4, 6.5, 0, 10.5], ["2026-01-03", "", 7, "", 7], ["2026-01-04", "", "", "", 0])


@pytest.mark.parametrize(
    ("name", "series"),
    [
        ("styczeń.xlsx", "import_dwh"),
        ("Pobór A+ 01.xlsx", "import_dwh"),
        ("Energia oddana 01.xlsx", "export_dwh"),
        ("raport_A-_01.xlsx", "export_dwh"),
        ("eksport/01.xlsx", "export_dwh"),
    ],
)
def test_energa_daily(tmp_path_factory, name, series):
    folder = tmp_path_factory.mktemp("files")
    (folder / "eksport").mkdir()
    (batch,) = read_meter_file(save(folder, workbook(DAYS), name), point=POINT)
    assert batch.rows.select("period_start", "period_end", "zone", series).rows() == [
        (date(2026, 1, day), date(2026, 1, day), zone, energy)
        for day, zone, energy in ((2, "t1", 40_000), (2, "t2", 65_000), (3, "t1", 0), (3, "t2", 70_000))
    ]
    assert f"taken as {series[:6]}" in batch.notes[0]
    assert batch.may_be_export == (name == "styczeń.xlsx")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (enea([TAKEN], enea_rows("2024-07-01", [1]), "kW"), "the unit 'kW' is not one of energy"),
        (enea([TAKEN], enea_rows("2024-07-01", range(24))), "not the local ends"),
        (enea([TAKEN], [["2024-07-01", 5, ""], ["2024-07-02", 5, ""]]), "daily or monthly sums"),
        ([["Tydzień", TAKEN], ["1 tydzień", 10]], "daily or monthly sums"),
        (enea([TAKEN, f"{TAKEN} (1.8.1)"], enea_rows("2024-07-01", [1], lambda _: [1, 2])), "line 7, column Energia"),
        (energa(["2026-01-02", 4, 6, "", 11]), "line 2: the zones do not add up"),
        (energa(["2026-01-01", 4, 6, "", 10], ["2026-02-01", 4, 6, "", 10]), "not single days"),
        (energa(["2026-01-02", 4, 6, "", 10], ["2026-01-02", 5, 6, "", 11]), "line 3: another row covers"),
        (energa(["2026-01-02", -4, 6, "", 2]), "line 2, column Strefa 1 [kWh]: is not a number from 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_a_portal_never_writes_is_refused(tmp_path, rows, message):
    assert message in refusal(save(tmp_path, workbook(rows), "import.xlsx"))


def test_taurons_report_without_its_point(tmp_path):
    text = "Rodzaj energii;Data i godzina;Strefa;Wartosc[kWh/kvar];Kompletnosc[%]\n" + "".join(
        f"energia czynna pobrana;2024-07-01 0{hour}:00;Reszta dnia;0,00{hour};100,00\n" for hour in (1, 2)
    )
    rows = read(save(tmp_path, text))
    assert (timed(rows), rows["point"][0]) == (SUMMER[:2], POINT)
    assert "--point" in refusal(save(tmp_path, text), point=None)


def prices(path, **options):
    return read(path, **options).select("start", "pln_per_mwh").rows()


def hourly_rce(day, hours):
    return table([["Data", "Godzina", "RCE"], *([day, hour, f"{10 * at},00"] for at, hour in enumerate(hours, 1))], ";")


@pytest.mark.parametrize(
    ("day", "hours", "expected"),
    [
        (20240701, range(1, 25), SUMMER),
        (20240331, [1, *range(3, 25)], SPRING),
        (20240331, range(1, 24), SPRING),
        (20241027, [1, 2, "2A", *range(3, 25)], AUTUMN),
        (20241027, range(1, 26), AUTUMN),
    ],
)
def test_pses_hourly_prices(tmp_path, day, hours, expected):
    assert prices(save(tmp_path, hourly_rce(day, hours))) == expected


def rce_json(day, edges, fields):
    records = []
    for at in range(1, len(edges)):
        end, span = f"{day} {edges[at]}:00", f"{edges[at - 1]} - {edges[at]}"
        known = {"dtime": end, "udtczas": end, "period": span, "udtczas_oreb": span, "business_date": day, "doba": day}
        records.append({field: known[field] for field in fields} | {"rce_pln": 10 * at})
    return json.dumps({"value": records})


@pytest.mark.parametrize("fields", ["dtime period business_date", "dtime", "doba udtczas udtczas_oreb", "udtczas"])
@pytest.mark.parametrize(
    ("day", "edges", "first"),
    [
        ("2024-10-27", "02:30 02:45 03:00 02a:15 02a:30 02a:45 03a:00 03:15", "2024-10-27 00:30"),
        ("2024-10-27", "02:00 02:15 02:30 02:45 03:00 02:15 02:30 02:45 03:00 03:15", "2024-10-27 00:00"),
        ("2025-03-30", "01:30 01:45 02:00 03:15 03:30", "2025-03-30 00:30"),
        ("2025-03-30", "01:15 01:30 01:45 03:00 03:15", "2025-03-30 00:15"),
        ("2025-07-01", "23:30 23:45 24:00", "2025-07-01 21:30"),
    ],
)
def test_pses_json_in_local_time(tmp_path, fields, day, edges, first):
    path = save(tmp_path, rce_json(day, edges.split(), fields.split()))
    assert prices(path) == counting(first, edges.count(" "), 15)


def priced(**settings):
    return {"mappings": [Mapping(**{"time_column": "t", "price_column": "p"} | settings)]}


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("t,p,volume\n01.07.2024 00:00,-534.86,9\n01.07.2024 01:00,466.3,9\n", {}),
        ("t,p\n2024-06-30 22:00,-0.53486\n2024-06-30 23:00,0.4663\n", {"time_zone": "UTC", "price_unit": "PLN/kWh"}),
        ("d;t;p\n2024-07-01;1;-534,86\n2024-07-01;2;466,30\n", {"date_column": "d", "stamp": "end"}),
    ],
)
def test_prices_through_a_mapping(tmp_path, text, settings):
    assert read(save(tmp_path, text), **priced(**settings)).drop("series").rows() == [
        (utc("2024-06-30 22:00"), 60, Decimal("-534.86")),
        (utc("2024-06-30 23:00"), 60, Decimal("466.3")),
    ]


@pytest.mark.parametrize("hours", [[1, 2, 2, 3, 4], [1, 2, 3, 3, 4], [1, 2, "2A", 3, 4]])
def test_mapped_prices_by_their_ends_in_autumn(tmp_path, hours):
    settings = {"date_column": "Data", "time_column": "Godzina", "price_column": "RCE", "stamp": "end"}
    assert prices(save(tmp_path, hourly_rce(20241027, hours)), **priced(**settings)) == AUTUMN[:5]


def test_prices_in_the_wrong_unit_are_refused(tmp_path):
    assert "give the mapping its price_unit" in refusal(save(tmp_path, "t,p\n2024-07-01 00:00,0.53\n"), **priced())
    assert "for a MWh" in refusal(save(tmp_path, "t,p\n2024-07-01 00:00,530\n"), **priced(price_unit="PLN/kWh"))


@pytest.mark.parametrize("wrong", [{"unit": "MWh"}, {"import_column": "e"}, {"point": "A"}])
def test_a_mapping_is_of_prices_or_of_energy(wrong):
    with pytest.raises(ValidationError):
        priced(**wrong)


def test_a_mapping_names_its_series_of_prices(tmp_path):
    rows = read(save(tmp_path, "t,p\n01.07.2024 00:00,400\n01.07.2024 01:00,410\n"), **priced(series="tge_fixing_1"))
    assert rows["series"].to_list() == ["tge_fixing_1"] * 2
