"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import io
import logging
import os
import signal
import sys

FAILED = 1  # the exit status

# A command makes a few hundred thousand objects as it imports, and next to no cyclic garbage: its data is in Polars.
OBJECTS_BETWEEN_COLLECTIONS = 200_000

# Polars' allocator gives each thread memory of its own, and hands it back within a second. Fetching it anew from the
# system took a sixth of a large run's time, and sharing it lowers the peak too.
ALLOCATOR = f"narenas:{max((os.cpu_count() or 1) // 2, 1)},oversize_threshold:0,dirty_decay_ms:5000"


def main() -> None:
    os.environ.setdefault("_RJEM_MALLOC_CONF", ALLOCATOR)
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))  # so that a run clears up after itself
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a locale that has no "ł" must not fail a run that has committed
        sys.stdout.reconfigure(encoding="utf-8")
    from taryfa import TaryfaError
    from taryfa.cli.commands import make_app
    from taryfa.cli.printing.text import say

    logging.getLogger("taryfa").addHandler(logging.StreamHandler())
    logging.getLogger("taryfa").propagate = False
    try:
        make_app(*sys.argv[1:2])()
    except TaryfaError as error:
        say(str(error), "red", err=True)
        sys.exit(FAILED)
    except OSError as error:
        say(f"{error.filename or 'Failed'}: {error.strerror or error}", "red", err=True)
        sys.exit(FAILED)
