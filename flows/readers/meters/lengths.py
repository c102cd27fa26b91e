"""How long intervals are, told from their stamps alone."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise

from taryfa.flows.readers.meters.stamps import DAY, HOUR

QUARTER = 15
# Each length that a file may have, and the one that it is summed to.
STORED_LENGTH = {1: QUARTER, 3: QUARTER, 5: QUARTER, 10: HOUR, 15: QUARTER, 20: HOUR, 30: HOUR, 60: HOUR}
SHORTEST_RUN = 3  # fewer whole hours than this, among quarters, are quarters whose neighbours are missing
DAILY = (
    "the stamps are whole days apart; give daily or monthly energy as totals (point, period_start, period_end, zone, "
    "import_kwh), or {} if these are single intervals"
)


def are_days_apart(stamps: Iterable[int]) -> bool:
    distinct = sorted(set(stamps))
    gaps = (later - earlier for earlier, later in pairwise(distinct))
    return len(distinct) > 2 and all(gap > HOUR and gap % DAY in (0, HOUR, DAY - HOUR) for gap in gaps)


def lengths_of(stamps: Sequence[int | None], are_ends: bool) -> list[int]:
    """The same as `infer_lengths` for stamps in any order. Those that do not tell are hours."""
    distinct = sorted({stamp for stamp in stamps if stamp is not None})
    lengths: dict[int | None, int] = dict(zip(distinct, infer_lengths(distinct, are_ends) or (), strict=False))
    return [lengths.get(stamp, HOUR) for stamp in stamps]


def infer_lengths(stamps: Sequence[int], are_ends: bool) -> list[int] | None:
    """The minutes of each interval, from one series' distinct and rising stamps. None if they do not tell.

    A stamp that fits no length gets the usual one, and then fails the check of alignment.
    """
    gaps = Counter(later - earlier for earlier, later in pairwise(stamps))
    past_hour = {stamp % HOUR for stamp in stamps}
    if past_hour == {0}:
        return [HOUR] * len(stamps) if HOUR in gaps else None
    usual = gaps.most_common(1)[0][0] if gaps else QUARTER
    is_off_quarter = any(minute % QUARTER for minute in past_hour)
    is_regular = len(stamps) > 2 * SHORTEST_RUN and min(gaps) == usual
    if usual in STORED_LENGTH and usual != QUARTER and (is_off_quarter or is_regular):
        return [usual] * len(stamps)
    return _hours_among_quarters(stamps, are_ends) if HOUR in gaps else [QUARTER] * len(stamps)


def _hours_among_quarters(stamps: Sequence[int], are_ends: bool) -> list[int]:
    """A meter that is swapped or set anew changes its step in mid-file."""
    split_hours = {(stamp - are_ends) // HOUR for stamp in stamps if stamp % HOUR}
    lone = [stamp for stamp in stamps if (stamp - are_ends) // HOUR not in split_hours]
    runs = ([stamp for _, stamp in run] for _, run in groupby(enumerate(lone), lambda each: each[1] - each[0] * HOUR))
    hourly = {stamp for run in runs if len(run) >= SHORTEST_RUN for stamp in run}
    return [HOUR if stamp in hourly else QUARTER for stamp in stamps]
