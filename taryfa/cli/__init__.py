"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import io
import logging
import os
import signal
import sys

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
    from taryfa.cli.app import app
    from taryfa.cli.common import FAILED, messages

    logging.getLogger("taryfa").addHandler(logging.StreamHandler())
    logging.getLogger("taryfa").propagate = False
    try:
        app()
    except TaryfaError as error:
        messages.print(str(error), style="red", soft_wrap=True)
        sys.exit(FAILED)
    except OSError as error:
        messages.print(f"{error.filename or 'Failed'}: {error.strerror or error}", style="red", soft_wrap=True)
        sys.exit(FAILED)
