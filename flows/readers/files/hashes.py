"""A file's SHA-256, worked out while the file is being read."""

import hashlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Event

from taryfa.flows.readers.files.limits import MIB
from taryfa.flows.readers.files.sources import reading


@contextmanager
def hashing(path: Path) -> Iterator[Callable[[], str]]:
    """Gives a function that waits for the hash. The work ends with the block, so a refusal waits for nothing."""
    is_over = Event()
    with ThreadPoolExecutor(1) as pool:
        try:
            yield pool.submit(_sha256, path, is_over).result
        finally:
            is_over.set()


def _sha256(path: Path, is_over: Event) -> str:
    digest = hashlib.sha256()
    with reading(str(path)), path.open("rb") as file:
        while not is_over.is_set() and (block := file.read(MIB)):
            digest.update(block)
    return digest.hexdigest()
