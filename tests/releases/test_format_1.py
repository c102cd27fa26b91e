"""What users stored with the first release opens whole. fill.py says what is in the workspace."""

from pathlib import Path
from zipfile import ZipFile

import polars as pl
import pytest

from tests.ledger.office import Office

ARCHIVE = Path(__file__).with_name("format-1.zip")
# The built-in rates grow from release to release, and the view shows today's.
VIEWS = sorted({Path(name).stem for name in ZipFile(ARCHIVE).namelist() if name.startswith("views/")} - {"rates"})


@pytest.fixture
def old(tmp_path):
    ZipFile(ARCHIVE).extractall(tmp_path)
    return Office.existing(tmp_path / "office")


def changed_views(office, views):
    def differs(view):
        was = pl.read_csv(office.path.parent / "views" / f"{view}.csv", infer_schema=False)
        columns = ", ".join(f'"{name}"::VARCHAR AS "{name}"' for name in was.columns)
        return office.sql(f"SELECT {columns} FROM {view} ORDER BY ALL").rows() != was.rows()

    return list(filter(differs, views))


def test_every_released_view_keeps_its_rows(old):
    assert changed_views(old, VIEWS) == []
