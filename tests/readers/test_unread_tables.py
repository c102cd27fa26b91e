"""A file that is meant as a table is read or refused. Left unread, its prices would silently not count."""

import pytest

from taryfa import TaryfaError
from taryfa.flows.readers.tariffs import read_tariffs
from tests.tariffs.helpers import write

RATES = "valid_from,group,component,rate,unit\n2026-01-01,G11,energy,0.4,zł/kWh\n"


@pytest.mark.parametrize("name", ["2027/rates.csv", "rates.tsv", "rates.csv.txt", "rates.xlsm", "tariff.toml.txt"])
def test_in_a_tariffs_folder(tmp_path, name):
    with pytest.raises(TaryfaError, match=f"tariffs/enea/{name}"):
        read_tariffs(write(tmp_path, {f"enea/{name}": RATES}))


def test_scans_back_ups_and_hidden_folders_are_left(tmp_path):
    files = dict.fromkeys(["enea/scans/2027.txt", "enea/rates.csv.bak", "enea/.old/rates.csv"], RATES)
    assert not read_tariffs(write(tmp_path, files)).has_own


def test_among_the_master_tables(quick):
    quick.contracts()
    write(quick.path, {"master/prices.csv.txt": "point"})
    with pytest.raises(TaryfaError, match=r"master/prices\.csv\.txt"):
        quick.refresh()
