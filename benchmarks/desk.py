"""The desk's pages and changes, over HTTP, on a workspace with a year of bills."""

import re
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from pathlib import Path

import httpx
from lxml import html

from benchmarks.measure import TARYFA, Cost, Row, taryfa
from taryfa import Workspace

PASSWORD = "only for the benchmark"


def pages_and_changes(path: Path, point: str, day: date) -> Iterator[Row]:
    """The point's customer has its id."""
    (statement := path.with_name("unknown.csv")).write_text(f"date,amount,payer,title\n{day},12.34,Nieznany,za nic\n")
    taryfa("ingest", path, statement, statuses=(3,))
    (workspace := Workspace(path)).add_user("clerk", PASSWORD)
    number = workspace.sql("SELECT max(number) FROM documents WHERE customer = $id", {"id": point}).item()
    transfer = workspace.sql("SELECT min(transfer) FROM unmatched_payments").item()
    pages = {
        "the morning": "/",
        "a search by name and street": f"/search?q=odbiorca dluga {point[-7:]}",
        "a search by invoice number": f"/search?q={number[:-1]}",
        "a customer": f"/customer?id={point}",
        "a point": f"/point?id={point}",
        "an invoice, explained": f"/document?id={number}",
        "the transfers": "/transfers",
        "the letters": "/letters",
        "the deliveries": "/deliveries",
    }
    changes = {
        "a change of contract": (
            f"/do/change?point={point}",
            {"on": f"{day:%d.%m.%Y}", "terms:phases": "3", "terms:note": "new"},
        ),
        "an assignment": (f"/do/assign?transfer={transfer}", {"customer": point}),
    }
    desk = subprocess.Popen([TARYFA, "desk", "--port", "0", "-w", path], stderr=subprocess.PIPE, text=True)
    try:
        address = re.search(r"http://[\d.]+:\d+", desk.stderr.readline())[0]
        client = httpx.Client(base_url=address, follow_redirects=True, timeout=120, trust_env=False)
        _submit(client, client.get("/"), {"name": "clerk", "password": PASSWORD})
        for title, page in pages.items():
            first, *later = (_seconds(partial(client.get, page)) for _ in range(6))
            yield f"desk: {title}", Cost(statistics.median(later), _peak_mib(desk)), f"the first time {first:.2f} s"
        for title, (page, typed) in changes.items():
            shown = _submit(client, client.get(page), typed)
            seconds = _seconds(partial(_submit, client, shown, {"save": "yes"}))
            onward = _seconds(partial(client.get, pages["a customer"]))
            beside = f"its effect {shown.elapsed.total_seconds():.2f} s before, and the next page {onward:.2f} s after"
            yield f"desk: saving {title}", Cost(seconds, _peak_mib(desk)), beside
    finally:
        desk.terminate()
        desk.wait()


def _submit(client: httpx.Client, page: httpx.Response, typed: dict[str, str]) -> httpx.Response:
    (form,) = html.fromstring(page.text).xpath("//main//form")
    answer = client.post(form.action or page.url, data=dict(form.form_values()) | typed, follow_redirects=False)
    if answer.status_code != (303 if "save" in typed or "password" in typed else 200):
        raise SystemExit(answer.text)
    return answer


def _seconds(ask: Callable[[], httpx.Response]) -> float:
    started = time.perf_counter()
    if (answer := ask()).is_error:
        raise SystemExit(answer.text)
    return time.perf_counter() - started


def _peak_mib(process: subprocess.Popen) -> int:
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) >> 10
