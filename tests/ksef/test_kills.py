"""A real process is killed at each request of `send` and `status`, before KSeF has seen it and after."""

import multiprocessing
import shutil
import signal
from itertools import count

import httpx
import pytest

from tests.ksef.office import BAKERY, MILL, Seller
from tests.ksef.stand_in import TOKEN
from tests.ksef.wiring import send_and_collect


def kill_at(step, workspace, ksef):
    """Logging in changes nothing, so its requests are no steps. False if the process ended first."""
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["tests.ksef.wiring"])
    ours, theirs = processes.Pipe()
    process = processes.Process(target=send_and_collect, args=(workspace, TOKEN, theirs))
    process.start()
    theirs.close()
    steps = count()
    try:
        while True:
            method, url, headers, content = ours.recv()
            counts = "/auth/" not in url and "/security/" not in url
            if counts and next(steps) == step:
                break
            response = ksef.answer(httpx.Request(method, url, headers=headers, content=content))
            if counts and next(steps) == step:
                break
            ours.send((response.status_code, dict(response.headers), response.content))
    except EOFError:
        process.join()
    finally:
        process.kill()
        process.join()
    assert process.exitcode in (0, -signal.SIGKILL)
    return process.exitcode != 0


@pytest.mark.long
def test_a_kill_at_any_step_sends_nothing_twice_and_loses_no_number(seller, systems, tmp_path):
    for step in count():
        systems.clear()
        ksef, killed = systems["production"], Seller(shutil.copytree(seller.path, tmp_path / str(step)))
        killed.resume()
        if not kill_at(step, killed.path, ksef):
            break
        assert killed.send(wait=9)["has_receipt"].sum() == 2
        assert sorted(ksef.got) == [BAKERY, MILL] and killed.numbers() == ksef.numbers
        assert killed.on_pages()[MILL][2].encode() == ksef.file(MILL)
    assert step == 2 * len(["open", "upload", "close", "status", "listing", "listing", "receipt", "receipt"])
