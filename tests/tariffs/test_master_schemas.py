import polars as pl
import pytest

from taryfa.flows.readers.user_tables import read_table
from taryfa.tariff_tables.checks.schemas import find_faults
from taryfa.tariff_tables.faults import InputError
from taryfa.tariff_tables.tables.columns import parse
from taryfa.tariff_tables.tables.master import MASTER

SHARER = "kind=prosumer; settlement=net_billing_interval; source_point=PV"


def faults_of(name: str, *changes: str) -> list[tuple[int, str, str]]:
    """Check a table with one row for each change to its example."""
    table = MASTER[name]
    rows = [
        dict(pair.strip().split("=", 1) for pair in f"{table.example}; {each}".split(";") if pair.strip())
        for each in changes
    ]
    cells = [{k: v or None for k, v in row.items()} | {"file": "f.csv", "line": n} for n, row in enumerate(rows, 2)]
    faults = find_faults(table, pl.DataFrame(cells, schema=table.empty().schema))
    return [(fault.line, fault.column, fault.cause) for fault in faults]


@pytest.mark.parametrize("name", MASTER)
def test_each_tables_example_is_sound(name):
    assert faults_of(name, "") == faults_of(name) == []


@pytest.mark.parametrize(
    ("name", "cases"),
    {
        "contracts": [
            ("", None, None),
            ("distribution_tariff=unknown; valid_to=2022-01-01", None, None),
            ("valid_to=9999-12-31; contracted_power_kw=16.5000000; tg_phi0=0.2", None, None),
            ("point=", "point", "must be filled in"),
            ("point=a\nb", "point", "line break"),
            ("valid_from=2022-13-01", "valid_from", "not a date"),
            ("valid_from=0022-01-01", "valid_from", "not a date"),
            ("valid_to=2021-12-31", "valid_to", "2021-12-31 is before valid_from, 2022-01-01"),
            ("distribution_tariff=", "distribution_tariff", "or both"),
            ("meter_clock=wintr", "meter_clock", "did you mean winter?"),
            ("prepaid={maybe}", "prepaid", "'{maybe}' is not yes or no"),
            ("billing_months=13", "billing_months", "above 12"),
            ("billing_months=1.5", "billing_months", "not a whole number"),
            ("billing_months=99999999999", "billing_months", "not a whole number"),
            ("contracted_power_kw=-1", "contracted_power_kw", "below 0"),
            ("contracted_power_kw=1e5", "contracted_power_kw", "not a number"),
            ("contracted_power_kw=NaN", "contracted_power_kw", "not a number"),
            ("annual_kwh=1234567890123", "annual_kwh", "up to 12 digits"),
            ("annual_kwh=0.1234567", "annual_kwh", "more than 6 decimal places"),
            ("tg_phi0=0.19", "tg_phi0", "below 0.2"),
            ("night_hours=22-25", "night_hours", "not a span"),
            ("settlement=net_metering", "settlement", "needs kind=prosumer"),
            ("other_use_meter=2", "other_use_meter", "only for kind=storage"),
            ("kind=storage; generator_meter=2", "grid_meter", "go together"),
            ("share_pct=10", "share_pct", "go together"),
            ("source_point=PV2; share_pct=10", "source_point", "kind=prosumer"),
            (f"{SHARER}; share_pct=60; valid_to=2022-06-30", None, None),
            (f"{SHARER}; share_pct=40", None, None),
            (f"{SHARER}; share_pct=60; valid_from=2022-07-01", None, None),
            (f"{SHARER}; share_pct=0.01; valid_from=2022-08-01", "share_pct", "more than 100%"),
        ],
        "customers": [
            ("customer=1; nip=1234563218", None, None),  # 6+10+21+8+15+24+15+12+7 = 118, and 118 mod 11 = 8
            ("customer=2; nip=PL 123-456-32-18", None, None),
            ("customer=3; nip=1234563219", "nip", "not a NIP"),
            ("customer=4; nip=12345632180", "nip", "not a NIP"),
            ("customer=1", "customer", "repeats the customer of line 2"),
            ("customer=5; email=a.nowak+prąd@example.pl", "email", "not one e-mail address"),
            ("customer=6; email=a.nowak+1@a-b.example.pl; delivery=email", None, None),
            ("customer=7; email=a@example,pl", "email", "not one e-mail address"),
            ("customer=8; email=a@example.pl b@example.pl", "email", "not one e-mail address"),
            ("customer=10; nip=1234563218-00015", "nip", "put it in internal_id"),
            ("customer=11; internal_id=1234563218-00015; country=GB", None, None),
            ("customer=12; country=UK", "country", "ISO code"),
            ("customer=9; delivery=email", "delivery", "needs an address"),
        ],
        "declarations": [
            ("", None, None),
            ("zone=all", "point", "of line 2"),
            ("zone=peak", None, None),
            ("month=2022-00", "month", "not a month"),
        ],
        "heat_values": [
            ("kwh_per_m3=11.1", "mj_per_m3", "either"),
            ("month=2022-07; mj_per_m3=", "mj_per_m3", "either"),
            ("month=2022-08; mj_per_m3=11.1", "mj_per_m3", "below 15"),
        ],
        "prices": [
            ("unit=zł/m-c", "unit", "gas is in zł/kWh or zł/MWh or gr/kWh"),
            ("component=sale_fixed; unit=zł/m-c; zone=day", "zone", "sale_fixed has no zones"),
        ],
        "payments": [("amount=1.005", "amount", "more than 2 decimal places")],
        "opening_credits": [("credit_kwh=", "credit_kwh", "credit_kwh or deposit")],
    }.items(),
)
def test_all_faults_come_at_once_each_with_its_line_and_column(name, cases):
    faults = faults_of(name, *(change for change, _, _ in cases))
    expected = [(line, column, cause) for line, (_, column, cause) in enumerate(cases, 2) if column]
    assert [fault[:2] for fault in faults] == [each[:2] for each in expected]
    for (_, _, cause), (_, _, words) in zip(faults, expected, strict=True):
        assert words in cause


def test_check_digits_are_tried_only_in_rows_that_have_not_passed_as_they_stand(tmp_path):
    def read(*rows):
        (tmp_path / "c.csv").write_text("\n".join(("customer,nip,country", *rows)))
        return read_table(tmp_path / "c.csv", customers)

    customers = MASTER["customers"]
    passed, texts = parse(customers, read("A,1,", "B,2,DE")), read("C,1,", "B,2,", "A,1,")
    assert [fault.line for fault in find_faults(customers, texts, passed)] == [2, 3]
    assert [fault.line for fault in find_faults(customers, texts, passed.drop("related"))] == [2, 3, 4]


@pytest.mark.parametrize("rows", [1, 600])
def test_a_number_with_two_meanings_is_refused_in_a_table_of_any_length(tmp_path, rows):
    (tmp_path / "b.csv").write_text("point;month;kwh\n" + "A;1;900\n" * rows + "A;2;1.250\n")
    with pytest.raises(InputError, match="may be 1250 or a little over 1"):
        read_table(tmp_path / "b.csv", MASTER["baselines"])
