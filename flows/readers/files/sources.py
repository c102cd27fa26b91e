"""Files as streams of bytes, whether they lie on disk or inside gzip and zip archives."""

import gzip
import io
import lzma
import os
import re
import stat
import sys
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO, cast

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.encodings import NotTextError, encoding_of
from taryfa.tariff_tables.faults import Fault, InputError

HEAD_BYTES = 256 * 1024
START_BYTES = 4096  # by which the kind of text is told
SAMPLE_BYTES = 16 * limits.MIB  # from which the encoding is told
GZIP = b"\x1f\x8b"
ZIP = (b"PK\x03\x04", b"PK\x05\x06")
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
NOT_DATA = re.compile(r"/$|\.(pdf|md|docx?|png|jpe?g|xsd|xades|sig)$|(^|/)(readme|czytaj)[^/]*$", re.IGNORECASE)
# zipfile raises RuntimeError for a password or an unknown method, and ValueError for a wrong offset.
UNREADABLE = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


def refusal(file: str, cause: str, line: int | None = None, column: str | None = None) -> InputError:
    return InputError([Fault(file, cause, line, column)])


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn the failures of the disk and of archives into refusals."""
    try:
        yield
    except UNREADABLE as error:
        if isinstance(error, OSError) and error.strerror:
            raise refusal(name, f"cannot be read: {error.strerror.lower()}") from error
        raise refusal(name, f"the archive is damaged, cut short or locked by a password ({error})") from error


@dataclass(frozen=True)
class Source:
    """One file's content, which can be read any number of times."""

    name: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    most_bytes: int = limits.FILE_BYTES
    path: Path | None = None  # only for a file that lies on disk as it is
    stated_encoding: str | None = None

    @classmethod
    def of(cls, path: Path, name: str | None = None) -> "Source":
        return cls(name or str(path), lambda: path.open("rb"), path=path)

    @cached_property
    def head(self) -> bytes:
        return self._first(HEAD_BYTES)

    def _first(self, count: int) -> bytes:
        with reading(self.name), self.open() as stream:
            return stream.read(count)

    @cached_property
    def encoding(self) -> str:
        try:
            return self.stated_encoding or encoding_of(self.head if self.is_small else self._first(SAMPLE_BYTES))
        except NotTextError as kind:
            cause = f"is no table but {kind}; save the data as CSV or XLSX, packed by zip or gzip"
            raise refusal(self.name, cause) from None

    @cached_property
    def start(self) -> str:
        return self.head[:START_BYTES].decode(self.encoding, "replace")

    @property
    def is_small(self) -> bool:
        return len(self.head) < HEAD_BYTES

    def blocks(self, size: int) -> Iterator[bytes]:
        if self.is_small:
            yield self.head
            return
        total = 0
        with reading(self.name), self.open() as stream:
            while block := stream.read(_up_to_line_end(stream, size) if self.path else size):
                total += len(block)
                if total > self.most_bytes:
                    raise _too_large(self.name, self.most_bytes)
                yield block

    def whole(self, most_bytes: int) -> bytes:
        content = io.BytesIO()
        for block in self.blocks(limits.MIB):
            content.write(block)
            if content.tell() > most_bytes:
                raise _too_large(self.name, most_bytes)
        return content.getvalue()

    def seekable(self) -> Path | io.BytesIO:
        return self.path or io.BytesIO(self.whole(limits.WHOLE_FILE_BYTES))

    @property
    def is_workbook(self) -> bool:
        """Meant for what `unpack` gives, where the only zips left are workbooks."""
        return self.head.startswith((*ZIP, OLD_EXCEL))


def _up_to_line_end(stream: IO[bytes], size: int) -> int:
    """A size that ends a block with a line, which spares copying the block to join it to the last one's rest."""
    start = stream.tell()
    stream.seek(start + size)
    rest = stream.readline(limits.LINE_BYTES)
    stream.seek(start)
    return size + len(rest)


def is_clutter(name: str) -> bool:
    """Whether this is one of the files that systems and office programs leave beside people's own."""
    path = PurePosixPath(name)
    is_hidden = any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in path.parts)
    return is_hidden or path.name.lower() in ("thumbs.db", "desktop.ini")


def file_size(path: Path, name: str) -> int:
    """The size of an ordinary file within the limit. Any other is refused before it is opened."""
    with reading(name):
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            next(path.iterdir(), None)  # to fail with the cause
    if not stat.S_ISREG(status.st_mode):
        raise refusal(
            name, "is not a file; a link to a folder is not followed" if path.is_symlink() else "is not a file"
        )
    if status.st_size > limits.FILE_BYTES:
        raise _too_large(name, limits.FILE_BYTES)
    return status.st_size


def unpack(path: Path, name: str | None = None) -> Generator[Source, None, None]:
    """The file itself, or each file that it packs. Nothing is written to disk."""
    source = Source.of(path, name)
    size = file_size(path, source.name)
    allowance = _Allowance(min(limits.FILE_BYTES, max(64 * limits.MIB, size * limits.PACKING_RATIO)))
    yield from _unpack(source, allowance, depth=0)


@dataclass
class _Allowance:
    """What one file may still unpack to, over all its levels."""

    size: int
    members: int = limits.ARCHIVE_MEMBERS


def _unpack(source: Source, allowance: _Allowance, depth: int) -> Iterator[Source]:
    if not source.head.startswith((GZIP, *ZIP)):
        yield source
    elif source.head.startswith(GZIP):
        _check_depth(source, depth)
        yield from _unpack(Source(source.name, partial(_gunzip, source), allowance.size), allowance, depth + 1)
    else:
        yield from _unzip(source, allowance, depth)


def _check_depth(archive: Source, archives_around: int) -> None:
    if archives_around >= limits.ARCHIVE_DEPTH:
        raise refusal(archive.name, f"archives are nested more than {limits.ARCHIVE_DEPTH} deep")


@contextmanager
def _gunzip(source: Source) -> Iterator[IO[bytes]]:
    with source.open() as packed, gzip.GzipFile(fileobj=packed, mode="rb") as stream:
        yield cast("IO[bytes]", stream)


def _unzip(source: Source, allowance: _Allowance, depth: int) -> Iterator[Source]:
    with reading(source.name):
        archive = zipfile.ZipFile(source.seekable())
    with archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > allowance.size:
            raise _too_large(source.name, allowance.size)
        allowance.size -= size
        if WORKBOOK_PARTS.intersection(archive.namelist()):
            yield source
            return
        _check_depth(source, depth)
        members = [
            each for each in archive.infolist() if not (is_clutter(each.filename) or NOT_DATA.search(each.filename))
        ]
        allowance.members -= len(members)
        if allowance.members < 0:
            raise refusal(source.name, f"the archive holds more than {limits.ARCHIVE_MEMBERS:,} files")
        if not members:
            raise refusal(source.name, "the archive holds no files of data")
        for member in sorted(members, key=lambda member: member.filename):
            inner = Source(f"{source.name}/{member.filename}", partial(archive.open, member))
            yield from _unpack(inner, allowance, depth + 1)


def _too_large(name: str, most_bytes: int) -> InputError:
    return refusal(name, f"holds or unpacks to more than {most_bytes // limits.MIB:,} MiB, the limit for such a file")


def is_open_for_writing(path: Path) -> bool:
    """Linux refuses a read lease on a file that any process has open for writing. Elsewhere there is no telling."""
    if sys.platform != "linux":
        return False
    import fcntl
    import signal

    try:
        with os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:  # a pipe would block
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # ignored by default, should a writer break the lease
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        return True
    except OSError:
        pass
    return False
