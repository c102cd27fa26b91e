"""`nightly`: ingest the inbox, bill what is due, correct what has changed, and audit."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl

from taryfa.flows.arguments import Day, Names, listed, parse_day, request_night
from taryfa.flows.delivery.pending import find_pending
from taryfa.flows.jobs.audit import audit_run
from taryfa.flows.jobs.billing import bill_batches, options_of, start_billing, with_preview
from taryfa.flows.jobs.running import call, finish
from taryfa.flows.messages import Language, language, message, message_in
from taryfa.flows.outcome import Outcome, read_outcome
from taryfa.flows.outputs.letters.raising import letters_due
from taryfa.flows.outputs.letters.stored import TITLES
from taryfa.flows.outputs.reports.night import write_report
from taryfa.flows.outputs.reports.night_lists import Listing
from taryfa.flows.settings import Settings
from taryfa.flows.steps.inbox import Stamp, file_away, take_inbox
from taryfa.flows.steps.ingest import store_files
from taryfa.flows.steps.scope import note_night
from taryfa.flows.warehouse.opening import open_store
from taryfa.flows.warehouse.run import Run
from taryfa.flows.warehouse.storage.store import Store, read_arrow
from taryfa.tariff_tables.faults import TaryfaError

MOST_LOOKED_AT = 20_000
CHANNELS = {"email": message_in("night", "e-mail"), "post": message_in("night", "post")}


def nightly(
    workspace: Path,
    as_of: Day | None = None,
    points: Names = None,
    issue_date: Day | None = None,
    dry_run: bool = False,
) -> Outcome:
    """Ingest the inbox, bill what ended before `as_of`, correct what has changed, and audit."""
    day = parse_day(as_of)
    request = request_night(day, issue_date, listed(points))
    with start_billing(workspace, "nightly") as run:
        inbox = call(take_inbox, run)
        stored = call(store_files, run, list(inbox))
        outcome = read_outcome(run, stored, bill_batches(run, request), whole=True)
        if dry_run:
            return with_preview(outcome, run)
        outcome = replace(outcome, findings=read_arrow(audit_run(run, request)))
        if request.is_whole_night:
            call(note_night, run, request)
        outcome = finish(run, outcome, options_of(request), always=True)
        return _tidy_up(run, inbox, outcome, day)


def _tidy_up(run: Run, inbox: Mapping[Path, Stamp], outcome: Outcome, day: date) -> Outcome:
    """The bills are issued by now, so nothing here may fail the night."""
    try:
        file_away(run.workspace, inbox, outcome.files, day)
    except OSError as error:
        outcome = outcome.with_undone(f"The inbox could not be filed, and the next night will try again: {error}")
    try:
        return replace(outcome, report=write_report(run.workspace, outcome, day, *_still_to_go(run, day)))
    except (OSError, TaryfaError) as error:
        return outcome.with_undone(f"The report could not be written: {error}")


def _still_to_go(run: Run, day: date) -> Iterator[Listing]:
    """A night sends nothing, so these leave its verdict as it is."""
    store, words = open_store(run.workspace), language(run.settings.documents.language)
    if run.settings.has_dunning:
        stage = pl.col("stage").replace({name: words.say(title) for name, title in TITLES.items()})
        yield Listing(
            message_in("night", "Letters that are due"),
            message("Raise them in the desk, or with `taryfa remind`."),
            letters_due(store, day, run.settings).select("customer", stage, "amount"),
            "taryfa remind --dry-run",
        )
    yield Listing(
        message_in("night", "Not yet delivered"),
        message("Documents and letters for `taryfa send` and `taryfa export --to-post`, with what keeps any of them."),
        _count_pending(store, run.settings, words),
    )


def _count_pending(store: Store, settings: Settings, words: Language) -> pl.DataFrame:
    """Whoever delivers by other means has all history pending, which a night must not read."""
    state = store.manifest.state
    issued = state.get("documents", 0) - state.get("documents_before_delivery", 0)
    if issued > MOST_LOOKED_AT and not store.entries("deliveries"):
        return pl.DataFrame({"cause": words.say("nothing has ever been sent from here"), "count": issued})
    channel = pl.col("channel").replace({name: words.say(text) for name, text in CHANNELS.items()})
    counts = find_pending(store, settings, words).group_by(channel, cause="why").len("count")
    return counts.sort("channel", "count", "cause")
