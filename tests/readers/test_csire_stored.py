"""CSIRE's messages 7.1.1.4 and 7.2.1.4 in a workspace, whatever the order in which they come."""

import pytest

from tests.readers.files import POINT, csire, csire_product, csire_record, refusal, save


def profile(kwh, version=None, sent=None):
    text = csire(csire_record(csire_product("CK1125", [str(kwh)] * 25, resolution="CK0099"), version=version or 0))
    if version:
        return text
    text = text.replace("<DataVersionNumber>0</DataVersionNumber>", "").replace("6_1_1_1", "7_1_1_4")
    return text.replace(
        "<Header/>", f"<Header><MessageTimestamp>2024-10-29T08:00:{sent}+01:00</MessageTimestamp></Header>"
    )


def register(before, now, code="O180", multiplier=1, losses=0):
    volume = (now[1] - before[1]) * multiplier
    return (
        f"<MeteringRegister><RegisterType>{code}</RegisterType><EnergyMeasurement>"
        f"<MeasurementSource>CK0825</MeasurementSource><MeasurementDateTime>{now[0]}T00:00:00+01:00</MeasurementDateTime>"
        f"<MeterRegisterValue>{now[1]}.0000</MeterRegisterValue><MeterMultiplier>{multiplier}</MeterMultiplier>"
        f"<PreviousMeasurementDateTime>{before[0]}T00:00:00+01:00</PreviousMeasurementDateTime>"
        f"<PreviousMeterRegisterValue>{before[1]}</PreviousMeterRegisterValue><MeasurementInformation>"
        f"<Volume>{volume}</Volume><TotalVolume>{volume + losses}</TotalVolume></MeasurementInformation>"
        "</EnergyMeasurement></MeteringRegister>"
    )


def indexes(*registers, version=1, more=""):
    return (
        '<NewMeasurementsNotification xmlns="urn:pl:oire:unk_7_2_1_4:v1"><Payload><NewMeasurements>'
        f"<DataSubject><MeteringPointCode>{POINT}</MeteringPointCode></DataSubject>"
        f"<BasicData><DataVersionNumber>{version}</DataVersionNumber></BasicData>"
        f"<Meter><MeterNumber>M1</MeterNumber>{''.join(registers)}</Meter>{more}"
        "</NewMeasurements></Payload></NewMeasurementsNotification>"
    )


def ingest(office, *messages):
    files = [save(office.path.parent, text, f"{next(office.numbers)}.xml") for text in messages]
    assert set(office.ingest(files).files["status"]) == {"stored"}


@pytest.mark.parametrize("step", [1, -1])
def test_a_profile_with_no_version_ranks_by_its_time_and_below_a_correction(quick, step):
    ingest(quick, *[profile(1, version=1), profile(2, sent="05"), profile(3, sent="40")][::step])
    assert quick.rows("SELECT sum(import_kwh)::INT FROM readings") == ["75"]
    ingest(quick, *[profile(4, version=2), profile(5, sent="59")][::step])
    assert quick.rows("SELECT sum(import_kwh)::INT FROM readings") == ["100"]


@pytest.mark.parametrize("step", [1, -1])
def test_indexes_are_billed_in_their_last_version_with_their_multiplier_and_losses(quick, step):
    quick.contracts({"point": POINT})
    messages = [
        indexes(register(("2022-01-01", 100), ("2022-01-28", 150), multiplier=10)),
        indexes(register(("2022-01-01", 100), ("2022-02-01", 174), multiplier=10, losses=4), version=2),
        indexes(register(("2022-02-01", 174), ("2022-03-01", 241), multiplier=10, losses=2)),
    ]
    ingest(quick, *messages[::step])
    shown = quick.rows("SELECT read_at, register, index::INT, read_by FROM indexes ORDER BY read_at")
    assert shown == ["2022-01-01 all 100", "2022-02-01 all 174 on_site", "2022-03-01 all 241 on_site"]
    assert list(map(str, quick.bill("2022-01", "2022-02").bills["gross"])) == ["225.00", "205.45"]  # 744 and 672 kWh


def test_peak_power_and_lump_sums_are_totals(quick):
    power = "<MeteringRegister><RegisterType>O160</RegisterType><PowerMeasurement><MaxConsumedPower>41.5"
    power += "</MaxConsumedPower></PowerMeasurement></MeteringRegister>"
    lump = "<FlatRate><PeriodStartDate>2022-02-01</PeriodStartDate><PeriodEndDate>2022-02-28</PeriodEndDate>"
    lump += "<Volume>30</Volume></FlatRate>"
    ingest(quick, indexes(register(("2022-01-01", 1), ("2022-02-01", 2)), power, more=lump))
    stored = quick.rows("SELECT period_start, period_end, max_dw, import_dwh FROM stored.totals ORDER BY 1")
    assert stored == ["2022-01-01 2022-01-31 415000", "2022-02-01 2022-02-28 300000"]


def test_an_unknown_register_is_refused(tmp_path):
    assert "'O990' is no register" in refusal(
        save(tmp_path, indexes(register(("2022-01-01", 1), ("2022-02-01", 2), "O990")))
    )
