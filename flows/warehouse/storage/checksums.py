"""Checking a stored file before anything rests on it. Parquet reads many a damaged file without a word."""

import hashlib
from functools import lru_cache
from pathlib import Path

from taryfa.tariff_tables.faults import TaryfaError

ADVICE = "restore it from a back-up. `taryfa audit` lists all such files. Nothing was changed."


def verify(path: Path, sha256: str, run_id: int) -> None:
    try:
        found = checksum(path, run_id)
    except FileNotFoundError:
        raise TaryfaError(f"{path} is missing; {ADVICE}") from None
    if found != sha256:
        raise TaryfaError(f"{path} is damaged: it has changed since it was stored; {ADVICE}")


def checksum(path: Path, run_id: int) -> str:
    """A run reads a file many times, and its audits once more. It is hashed once, unless it changes meanwhile."""
    status = path.stat()
    return _hashed(path, run_id, status.st_size, status.st_ctime_ns)


@lru_cache(maxsize=100_000)
def _hashed(path: Path, *_occasion: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
