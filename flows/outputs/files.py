"""The names of exported files, and putting them in place."""

import re
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock

from taryfa.tariff_tables.faults import TaryfaError

USUAL_NUMBER = re.compile(r"[A-Za-z0-9]+([/-][A-Za-z0-9]+)*")
LONGEST_NAME = 80
ASIDE, LOCK = ".export-", ".lock"


def file_stem(number: str, document_id: int) -> str:
    """FV/2026/000001 is FV_2026_000001. Any other sign is dropped, and the id then keeps two names apart."""
    if USUAL_NUMBER.fullmatch(number) and len(number) <= LONGEST_NAME:
        return number.replace("/", "_")
    return f"{'_'.join(re.findall('[A-Za-z0-9]+', number))[:LONGEST_NAME]}__{document_id}"


def check_place(path: Path, workspace: Path, what: str) -> None:
    if path.resolve().is_relative_to(workspace / "warehouse") or path.is_dir():
        raise TaryfaError(f"The {what} cannot be written to {path}. Name a file outside the warehouse.")


def check_folder(out: Path, workspace: Path) -> None:
    if out.resolve().is_relative_to(workspace / "warehouse"):
        raise TaryfaError(f"{out} is inside the warehouse, which holds only its own files. Name another folder.")


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """A folder to write in. Its files reach `out` only if the block succeeds, so none is seen half written.

    They are closed to others, and open to the group only in a folder that is set up for one, by its setgid bit.
    """
    is_new = not out.exists()
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.mkdir(0o770 if _is_shared(out.parent) else 0o700, exist_ok=True)
        for left in out.glob(f"{ASIDE}*/"):  # by an export that was killed, unless it is still at work
            with suppress(OSError), FileLock(left / LOCK, timeout=0):
                shutil.rmtree(left)
        aside = TemporaryDirectory(prefix=ASIDE, dir=out)
    except OSError as error:
        cause = "it is a file, not a folder" if out.is_file() else error.strerror
        raise TaryfaError(f"Cannot write to {out}: {cause}.") from None
    try:
        with aside as folder, FileLock(Path(folder, LOCK)):
            yield Path(folder)
            mode = 0o660 if _is_shared(out) else 0o600
            for file in [each for each in Path(folder).iterdir() if each.name != LOCK]:
                file.chmod(mode)
                file.replace(out / file.name)
    finally:
        if is_new and not any(out.iterdir()):
            out.rmdir()


def _is_shared(folder: Path) -> bool:
    return bool(folder.stat().st_mode & stat.S_ISGID)
