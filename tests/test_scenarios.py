"""Bill each folder of `tests/scenarios/` and compare with its expected tables. Its README gives the format."""

import shutil
import tomllib
from collections import Counter
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

import taryfa
from taryfa.transforms.schemas.declaring import checking_frames
from tests.ledger.office import SELLER, UNREVIEWED
from tests.reference.bills import calculate
from tests.reference.facts import of_reference, of_workspace
from tests.reference.inputs import Settings, read_portfolio
from tests.scenarios.loads import Row, expand, read_rows

SCENARIOS = sorted((Path(__file__).parent / "scenarios").glob("given_*"))

# For each expected table: where the product's rows come from, and the columns that choose which of them to compare.
LINES = "select * replace (strftime(month, '%Y-%m') as month) from bill_lines"
TABLES = {
    "lines": (LINES, ("point", "component")),
    "bills": ("from bills", ("point",)),
    "estimated": (
        f"select point, month, bool_or(is_estimated) as is_estimated from ({LINES}) group by all",
        ("point",),
    ),
    "credits": (
        "select * replace (strftime(month, '%Y-%m') as month, strftime(export_month, '%Y-%m') as export_month) "
        "from credits",
        ("point",),
    ),
    "findings": (None, ()),
    "held": ("select *, reason as says from held", ()),
    "warnings": (
        "select point, string_agg(message) as says from warnings where kind <> 'no_contract' group by point",
        (),
    ),
}


@pytest.fixture(autouse=True)
def _after_every_scenario(it_is):
    it_is("2028-01-01")


def marked(scenario: Path):
    """Those that run the audits too take over two seconds. The only ones of their rules stay in the short run."""
    is_short = scenario.name in ("given_the_turn_of_2027", "given_meters_read_by_index")
    return pytest.param(
        scenario,
        id=scenario.name,
        marks=[pytest.mark.long] * (not is_short and (scenario / "then/findings.csv").exists()),
    )


@pytest.mark.parametrize("scenario", [*map(marked, SCENARIOS)])
@pytest.mark.usefixtures("no_database")
def test_scenario(scenario: Path, tmp_path: Path) -> None:
    contracts = read_rows(scenario / "when" / "master" / "contracts.csv")
    meters = meter_files(scenario / "when", contracts, tmp_path)
    workspace = billed(scenario / "when", contracts, meters, tmp_path)

    faults = list(against_the_calculator(scenario / "when", meters, workspace))
    for name in sorted({"held", *(path.stem for path in (scenario / "then").iterdir())}):
        query, scope = TABLES[name]
        expected, actual = (
            read_rows(scenario / "then" / f"{name}.csv"),
            workspace.sql(query) if query else workspace.audit(),
        )
        faults += [f"{name}: {fault}" for fault in differences(expected, actual.to_dicts(), scope)]
    settled = workspace.sql("select point from bills union select point from held")["point"]
    faults += [f"{point} is neither billed nor held" for point in {row["point"] for row in contracts} - set(settled)]
    assert not faults, "\n".join(faults)


def meter_files(when: Path, contracts: list[Row], scratch: Path) -> list[Path]:
    expanded = [path for name in ("load.csv", "market.csv") for path in expand(when / name, contracts, scratch)]
    return expanded + sorted(when.glob("meters/*"))


def billed(when: Path, contracts: list[Row], meters: list[Path], scratch: Path) -> "taryfa.Workspace":
    folder = scratch / "workspace"
    taryfa.Workspace.init(folder)
    shutil.copytree(when, folder, dirs_exist_ok=True)
    own = (when / "taryfa.toml").read_text() if (when / "taryfa.toml").exists() else ""
    (folder / "taryfa.toml").write_text(SELLER + UNREVIEWED + own.replace("[billing]\n", ""))
    workspace = taryfa.Workspace(folder)
    if meters:
        workspace.ingest(meters)
    with checking_frames():
        workspace.bill(min(row["valid_from"] for row in contracts)[:7], max(row["valid_to"] for row in contracts)[:7])
    return workspace


def against_the_calculator(when: Path, meters: list[Path], workspace: "taryfa.Workspace") -> Iterator[str]:
    """Every line and every total, also those that the scenario's own tables do not name."""
    portfolio = read_portfolio([*when.glob("master/*"), *meters])
    last = max(contract.valid_to for point in portfolio.values() for contract in point.contracts)
    kinds = ("bill", "line")
    expected = Counter(
        fact for fact in of_reference(calculate(portfolio, date.min, last, settings_of(when))) if fact[1] in kinds
    )
    actual = Counter(of_workspace(workspace, kinds))
    assert actual, "nothing was billed"
    for name, facts in (("calculator", expected - actual), ("engine", actual - expected)):
        yield from (f"{name} only: {' '.join(map(str, fact))}" for fact in facts.elements())


def settings_of(when: Path) -> Settings:
    path = when / "taryfa.toml"
    written = tomllib.loads(path.read_text()) if path.exists() else {}
    billing, estimation = written.get("billing", {}), written.get("estimation", {}).get("enabled", False)
    for tariff, conventions in billing.pop("tariffs", {}).items():
        billing |= conventions | {"only_under": tariff}
    return Settings(**billing, estimation=estimation)


def differences(expected: list[Row], actual: list[dict[str, object]], scope: tuple[str, ...]) -> Iterator[str]:
    named = {tuple(row[column] for column in scope) for row in expected}
    left = [row for row in actual if not scope or tuple(row[column] for column in scope) in named]
    for row in expected:
        cells = {column: text for column, text in row.items() if column != "working"}
        if set(cells) == set(scope):
            continue  # it says that there is no such row
        match = next((each for each in left if all(agrees(column, cells[column], each) for column in cells)), None)
        if match is None:
            yield f"expected {' '.join(cells.values())}"
        else:
            left.remove(match)
    shown = dict.fromkeys(column for row in expected for column in row if column != "working")
    for extra in left:
        yield f"     got {' '.join(str(extra[column]) for column in shown or extra)}"


def agrees(column: str, text: str, row: dict[str, object]) -> bool:
    match row[column]:
        case str(value) if column == "says":
            return text.lower() in value.lower()
        case Decimal() as value:
            return value == Decimal(text)
        case date() as value:
            return value == date.fromisoformat(text)
        case bool(value):
            return value == (text == "true")
        case value:
            return value == text
