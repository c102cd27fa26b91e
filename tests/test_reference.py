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
from taryfa.transforms.declaring import checking_frames
from tests.reference.bills import Line, calculate
from tests.reference.draws import Draw
from tests.reference.inputs import Settings, read_portfolio
from tests.scenarios.loads import write_rows

POINTS = 30
FIRST, LAST = date(2022, 1, 1), date(2026, 12, 31)
Fact = tuple[object, ...]  # a line, a bill's totals, a prosumer's credit or a held period, led by its point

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


@seeded
@given(random=randoms, vat=st.sampled_from(["per_line", "per_bill"]), levies=st.sampled_from(["per_zone", "together"]))
def test_bills_agree_in_whole_kwh(random: Random, vat: str, levies: str) -> None:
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
        expected = Counter(by_reference([*master, *meters], rules))
        actual = Counter(by_engine(folder, meters, rules))

    report = []
    for point in sorted({fact[0] for fact in (expected - actual) + (actual - expected)})[:3]:
        report += [str(row) for row in draw.master["contracts"] if row["point"] == point]
        for name, facts in (("reference", expected - actual), ("engine", actual - expected)):
            report += [f"  {name} only: {' '.join(map(str, fact))}" for fact in facts.elements() if fact[0] == point]
    assert not report, "\n".join(report)
    assert len({fact[0] for fact in expected if fact[1] == "bill"}) > POINTS / 2, "too few points were billed"


def by_reference(files: list[Path], rules: Settings) -> Iterable[Fact]:
    for bill in calculate(read_portfolio(files), FIRST, LAST, rules):
        if bill.held:
            yield bill.point, "held", bill.period_start, bill.period_end
        else:
            yield bill.point, "bill", bill.period_start, bill.period_end, bill.net, bill.vat, bill.net + bill.vat
            yield from ((bill.point, "line", bill.period_end, *line) for line in bill.lines)
            yield from ((bill.point, "credit", bill.period_end, *move) for move in bill.credits.items())


def by_engine(folder: Path, meters: list[Path], rules: Settings) -> Iterable[Fact]:
    (folder / "taryfa.toml").write_text(
        f'[billing]\nvat = "{rules.vat}"\nquantities = "{rules.quantities}"\nlevies = "{rules.levies}"\n'
        f"[estimation]\nenabled = {str(rules.estimation).lower()}\n"
    )
    workspace = taryfa.Workspace(folder)
    workspace.ingest(meters)
    with checking_frames():
        workspace.bill(f"{FIRST:%Y-%m}", f"{LAST:%Y-%m}")
    line = ", ".join(f"l.{column}" for column in Line._fields)
    for query in (
        "select point, 'held', period_start, period_end from held",
        "select point, 'bill', period_start, period_end, net, vat, gross from bills",
        f"select b.point, 'line', b.period_end, {line} from bill_lines l join bills b using (bill_id)",
        "select point, 'credit', period_end, kind, sum(coalesce(kwh, amount)) from credits group by all",
    ):
        yield from workspace.sql(query).iter_rows()
