"""CSIRE's daily profiles, messages 6.1.1.1, 6.1.1.5 and 7.1.1.4: which of their editions and forms count.

One energy may come several times: in the billing and the metered profile, in a first version and in corrections, and
in more than one form. For each series and time exactly one of them is taken.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import polars as pl

from taryfa.flows.readers.files.kinds import Kind, kind_of
from taryfa.flows.readers.files.sources import Source, unpack
from taryfa.flows.readers.meters import left_out
from taryfa.flows.readers.meters.batches import Batch, Context, Edition, Void
from taryfa.flows.readers.meters.operators.csire_indexes import has_indexes
from taryfa.flows.readers.meters.operators.csire_records import Claim, read_claims, read_deliveries
from taryfa.flows.readers.meters.operators.tracks import RAW, Series, Track, in_place_of_raw, leave, to_batches
from taryfa.flows.readers.meters.stamps import as_datetime
from taryfa.transforms.schemas.meter_data import INTERVALS, SERIES

Claims = dict[tuple[str, str], set[Claim]]  # by point and series


def read_messages(path: Path, context: Context) -> Iterator[Batch]:
    """One message, or all of an archive's, as a batch for each message and edition.

    What the later messages claim is gathered first, so that only one message's values are ever in memory.
    """
    claims: Claims = defaultdict(set)
    for source in islice(_messages(path), 1, None):
        for claim, _ in read_claims(source, context.within(source.name)):
            claims[claim.point, claim.series].add(claim)
    last, voids = None, []
    for source in _messages(path):
        message = context.within(source.name)
        deliveries = read_deliveries(source, message)
        for claim, _ in deliveries:
            claims[claim.point, claim.series].add(claim)
        editions, missing = _what_stands(deliveries, claims, message)
        voids += missing
        for edition in sorted(editions):
            for batch in to_batches(editions[edition], "csire-xml", message):
                if last:
                    yield last
                last = replace(batch, edition=edition)
        context.left_series += message.left_series
        context.doubts |= message.doubts
    if last is None and any(void.edition.version > 1 or void.edition.sent_at for void in voids):
        context.note("A correction marks all its values as missing, so those of the earlier versions no longer count.")
        last = Batch("intervals", INTERVALS.to_frame().select(pl.exclude(SERIES)), "csire-xml", source=context.name)
    if last is None:
        no_energy = " ".join(["holds no readings.", *context.notes]).removesuffix(".")
        raise context.refusal_of_nothing() if context.doubts else context.refusal(no_energy)
    left = pl.concat([last.left_out, left_out.as_frame(context.left_series)])
    yield replace(last, notes=tuple(context.notes), left_out=left, voids=tuple(voids))


def _messages(path: Path) -> Iterator[Source]:
    return (source for source in unpack(path) if kind_of(source) is Kind.XML and not has_indexes(source))


def _what_stands(
    deliveries: Sequence[tuple[Claim, Track]], claims: Claims, context: Context
) -> tuple[dict[Edition, list[Track]], list[Void]]:
    """The tracks of each edition, with what anything better replaces made blank."""
    editions: dict[Edition, list[Track]] = defaultdict(list)
    used: dict[str, list[Track]] = defaultdict(list)
    left: list[Track] = []
    voids: list[Void] = []
    for claim, track in deliveries:
        if claim.series == Series.UNUSED or (claim.series == Series.BALANCE and _has_raw(claim, claims)):
            left.append(track)
            continue
        for part in in_place_of_raw(track, context) if claim.series == Series.BALANCE else [track]:
            voids += _voids(part, claim)
            for better in _betters(claim, part.series, claims):
                context.note(_why_left(claim, better))
                values = zip(part.starts, part.values, strict=True)
                part = replace(part, values=[None if start in better.period else value for start, value in values])
            editions[claim.edition].append(part)
            used[claim.point].append(part)
    for track in left:
        leave(track, used[track.point], context)
    return editions, voids


def _overlapping(claim: Claim, series: Iterable[str], claims: Claims) -> Iterator[Claim]:
    start, stop = claim.period.start, claim.period.stop
    others = (other for name in series for other in claims.get((claim.point, name), ()))
    return (other for other in others if other.period.start < stop and start < other.period.stop)


def _has_raw(balance: Claim, claims: Claims) -> bool:
    return any(raw.edition >= balance.edition for raw in _overlapping(balance, RAW, claims))


def _betters(claim: Claim, series: str, claims: Claims) -> list[Claim]:
    """The claims that outrank this one. A balance with no raw series beside it stands for both import and export."""
    rivals = _overlapping(claim, (series, Series.BALANCE) if series in RAW else (series,), claims)
    betters = (other for other in rivals if other.rank > claim.rank)
    return sorted(
        (other for other in betters if other.series != Series.BALANCE or not _has_raw(other, claims)),
        key=lambda other: other.rank,
    )


def _why_left(claim: Claim, better: Claim) -> str:
    if better.edition.profile > claim.edition.profile:
        return "The metered profile was left for the billing profile, which has the contract's losses."
    if better.edition > claim.edition:
        return "Earlier versions of a day were left for the latest."
    return "Reactive energy that is given in several forms was counted once."


def _voids(track: Track, claim: Claim) -> Iterator[Void]:
    """The parts of the claim's period for which the track has no value."""
    rows = zip(track.starts, track.minutes, track.values, strict=True)
    given = sorted((start, start + minutes) for start, minutes, value in rows if value is not None)
    reached = claim.period.start
    for start, end in [*given, (claim.period.stop, claim.period.stop)]:
        if start > reached:
            yield Void(claim.point, track.series, as_datetime(reached), as_datetime(start), claim.edition)
        reached = end
