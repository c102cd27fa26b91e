"""Work that takes longer than a page may: it goes on in a thread, and any user can watch it."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from threading import Thread
from typing import Any

import polars as pl

from taryfa import TaryfaError
from taryfa.flows.messages import message
from taryfa.flows.messages.refusals import Refusal
from taryfa.workspace import tracked_by

Effect = dict[str, pl.DataFrame]  # rows under their heading, which is a message
FAILED = message("Something went wrong in taryfa itself. Tell whoever runs the desk; its terminal has the cause.")


@dataclass
class Run:
    title: str
    actor: str
    started: datetime = field(default_factory=lambda: datetime.now(UTC))
    step: tuple[str, int, int] | None = None  # what it is doing, and how far it has got out of how many
    effect: Effect | None = None
    error: TaryfaError | None = None

    @property
    def is_at_work(self) -> bool:
        return self.effect is None and self.error is None

    def start(self, work: Callable[[], Effect]) -> None:
        """The thread is no daemon, so a desk that is stopped lets its run end."""
        Thread(target=self._do, args=[work]).start()

    def _do(self, work: Callable[[], Effect]) -> None:
        try:
            with tracked_by(self._track):
                self.effect = work()
        except TaryfaError as error:
            self.error = error
        except Exception:
            logging.getLogger("taryfa").exception("The desk's run failed.")
            self.error = Refusal(FAILED)

    def _track(self, items: Sequence[Any], what: str) -> Iterator[Any]:
        for done, item in enumerate(items):
            self.step = (what, done, len(items))
            yield item
