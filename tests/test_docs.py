"""The manual's links lead somewhere, its queries run, and it names every column, setting and audit."""

import re
from pathlib import Path

import pytest

from taryfa.flows.readers.meters.mapping import Mapping
from taryfa.flows.steps.auditing import find_audits
from taryfa.flows.warehouse.queries.views import public_views
from taryfa.tariff_tables.tables.master import CONTRACTS, MASTER

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    assert all((page.parent / image).exists() for image in re.findall(r'<img src="([^"]*)"', text_of(page)))
    for path, _, anchor in re.findall(r"\]\((?!http)([^)#]*)(#([^)]*))?\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", text_of(target))
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_example_queries_run(office):
    office.contracts()
    queries = re.findall(r"```sql\n(.*?)```", text_of("views.md") + text_of("operations.md"), re.DOTALL)
    assert [bool(office.sql(query).columns) for query in queries] == [True] * 5


def test_nothing_is_left_out(tmp_path):
    described = {
        "workspace.md": [*(column.name for column in CONTRACTS.columns), *(f"{name}.csv" for name in MASTER)],
        "meter-files.md": Mapping.model_fields,
        "operations.md": find_audits(tmp_path),
        "views.md": [view["name"] for view in public_views() if "." not in view["name"]],
    }
    assert [name for page, names in described.items() for name in names if f"`{name}`" not in text_of(page)] == []
