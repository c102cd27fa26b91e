"""Random portfolios must get the same bills from the engine and from the plain calculator of `tests/reference/`.

Hypothesis draws the seed of a whole portfolio, since one run of the engine bills many points as quickly as one. Points
are independent, so a failure needs no shrinking: it prints the first points that differ, with their contracts.
Set REFERENCE_EXAMPLES for a longer search.
"""

import os
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import date
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import taryfa
from taryfa.transforms.schemas.declaring import checking_frames
from tests.ledger.office import SELLER, UNREVIEWED
from tests.reference.bills import calculate
from tests.reference.draws import Draw
from tests.reference.facts import Fact, of_reference, of_workspace
from tests.reference.inputs import Settings, read_portfolio
from tests.scenarios.loads import write_rows

pytestmark = pytest.mark.long

POINTS = 30
FIRST, LAST = date(2022, 1, 1), date(2026, 12, 31)


seeded = settings(
    max_examples=int(os.environ.get("REFERENCE_EXAMPLES", "1")),
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],
)
randoms = st.randoms(use_true_random=True)


@pytest.mark.parametrize(
    "add_point", [Draw.energa, Draw.gorzyce, Draw.reserve_sale, Draw.gas, Draw.without_intervals, Draw.households]
)
@seeded
@given(random=randoms)
def test_bills_agree(add_point: Callable[[Draw], None], random: Random) -> None:
    draw = Draw(random)
    for _ in range(POINTS):
        add_point(draw)
    assert_agreement(draw, Settings())


@pytest.mark.parametrize("levies", ["per_zone", "together"])
@pytest.mark.parametrize("vat", ["per_line", "per_bill"])
@seeded
@given(random=randoms)
def test_bills_agree_in_whole_kwh(vat: str, levies: str, random: Random) -> None:
    draw = Draw(random)
    for _ in range(POINTS // 2):
        draw.energa()
        draw.without_intervals()
    assert_agreement(draw, Settings(vat=vat, quantities="whole_kwh", levies=levies))


@seeded
@given(random=randoms)
def test_estimates_agree(random: Random) -> None:
    draw = Draw(random, with_gaps=1)
    for _ in range(POINTS * 2 // 3):
        draw.reserve_sale()
        draw.gas()
    assert_agreement(draw, Settings(estimation=True))


def assert_agreement(draw: Draw, rules: Settings) -> None:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        taryfa.Workspace.init(folder)
        master = [write_rows(folder / "master" / f"{name}.csv", rows) for name, rows in draw.master.items() if rows]
        meters = [write_rows(folder / "inbox" / f"{name}.csv", rows) for name, rows in draw.meters.items() if rows]
        expected = Counter(of_reference(calculate(read_portfolio([*master, *meters]), FIRST, LAST, rules)))
        actual = Counter(by_engine(folder, meters, rules))

    report = []
    for point in sorted({fact[0] for fact in (expected - actual) + (actual - expected)})[:3]:
        report += [str(row) for row in draw.master["contracts"] if row["point"] == point]
        for name, facts in (("reference", expected - actual), ("engine", actual - expected)):
            report += [f"  {name} only: {' '.join(map(str, fact))}" for fact in facts.elements() if fact[0] == point]
    assert not report, "\n".join(report)
    assert len({fact[0] for fact in expected if fact[1] == "bill"}) > POINTS / 2, "too few points were billed"


def by_engine(folder: Path, meters: list[Path], rules: Settings) -> Iterable[Fact]:
    (folder / "taryfa.toml").write_text(
        f'{SELLER}{UNREVIEWED}vat = "{rules.vat}"\nquantities = "{rules.quantities}"\nlevies = "{rules.levies}"\n'
        f"[estimation]\nenabled = {str(rules.estimation).lower()}\n"
    )
    workspace = taryfa.Workspace(folder)
    workspace.ingest(meters)
    with checking_frames():
        workspace.bill(f"{FIRST:%Y-%m}", f"{LAST:%Y-%m}")
    return of_workspace(workspace)
