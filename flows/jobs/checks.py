"""`check`."""

from pathlib import Path

import polars as pl

from taryfa.flows import messages
from taryfa.flows.arguments import Day, Names, listed, parse_day
from taryfa.flows.progress import track
from taryfa.flows.settings import load_settings
from taryfa.flows.steps.checking import check_issuer, check_points, in_words, last_billed_days
from taryfa.flows.steps.taking_inputs import with_todays_inputs
from taryfa.flows.warehouse.points import find_points
from taryfa.flows.warehouse.versions import current_versions, scan_master
from taryfa.transforms.days import DAWN_OF_TIME, DAY, month_end
from taryfa.transforms.rating.contracts.batches import split_windows


def check(workspace: Path, as_of: Day | None = None, *, points: Names = None, language: str = "en") -> pl.DataFrame:
    """What would stop or distort the bills not yet issued, up to the period in which `as_of`'s month ends.

    Each row has `point, customer, effect, code, problem, remedy`. It needs no readings, and changes nothing.
    """
    settings = load_settings(workspace)
    found = [check_issuer(workspace, settings.seller)]
    with with_todays_inputs(workspace) as store:
        chosen = find_points(store, listed(points))["point_id"]
        held = store.scan("held", chosen).group_by("point_id").agg(pl.min("period_start")).collect()
        windows = (
            chosen.to_frame()
            .join(last_billed_days(store, chosen), on="point_id", how="left")
            .join(held, on="point_id", how="left")
            .select(
                "point_id",
                first_day=pl.min_horizontal((pl.col("billed_to") + DAY).fill_null(DAWN_OF_TIME), "period_start"),
                last_day=month_end(parse_day(as_of)),
            )
            .with_columns(last_day=pl.max_horizontal("first_day", "last_day"))
            .sort("point_id")
        )
        contracts = scan_master(store, current_versions(store), "contracts")
        batches = split_windows(windows, contracts, settings.run.batch_points)
        found += [check_points(store, batch) for batch in track(batches, "Checking")]
    return in_words(pl.concat(found), messages.language(language))
