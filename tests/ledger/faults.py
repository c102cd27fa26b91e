"""A job in a process of its own, which dies or runs out of disk at its nth write."""

import errno
import os
import signal
import sys
from itertools import count

import taryfa

FINISHED, FAILED = 0, 1


def is_write(event, arguments):
    if event == "open":
        return isinstance(arguments[0], str | os.PathLike) and arguments[2] & (os.O_WRONLY | os.O_RDWR) and arguments[1]
    return event == "os.rename"


def run_job(workspace, job, arguments, fatal_write, disk_fills=False):
    writes = count(1)

    def hook(event, arguments):
        if is_write(event, arguments) and str(arguments[0]).startswith(str(workspace)) and next(writes) >= fatal_write:
            if disk_fills:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(hook)
    try:
        getattr(taryfa.Workspace(workspace), job)(*arguments)
    except OSError:
        sys.exit(FAILED)
