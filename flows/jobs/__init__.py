"""One module for each kind of job. A job takes the workspace's path first, and reads from top to bottom as its steps.

Each module is loaded when it is first used, so that a command starts with only what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from taryfa.flows.jobs import (  # noqa: F401
        audit,
        billing,
        changes,
        checks,
        delivery,
        demo,
        explain,
        export,
        housekeeping,
        ingest,
        ksef,
        nightly,
        quotes,
        readings,
        receivables,
        reports,
        review,
        tariffs,
        users,
    )
else:

    def __getattr__(name):
        if name.startswith("_"):
            raise AttributeError(name)
        return import_module(f"{__name__}.{name}")
