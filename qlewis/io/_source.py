"""Turns a path, standard input or a compressed stream into a plain file on disk."""

import bz2
import contextlib
import gzip
import lzma
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from qlewis._limits import require_memory
from qlewis.io._atomic import PathLike, blaming

MAX_EXPANSION = 200
_ALWAYS_UNPACKED = 2**26  # Up to this many bytes, any rate of expansion is harmless.
_FAIR_SAMPLE = 2**22  # Enough unpacked bytes to foretell the size of the whole.
_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_ADVICE = "If it really is a table, unpack it first."


@contextlib.contextmanager
def plain_file(path: PathLike) -> Iterator[Path]:
    """Yield an uncompressed regular file with the contents of ``path``, or of stdin for "-".

    Any complaint about the contents gets the file's name put before it.
    """
    try:
        with contextlib.ExitStack() as stack:
            file = _regular_file(path, stack)
            start = first_bytes(file)
            for magic, unpacker in _UNPACKERS.items():
                if re.match(magic, start):
                    file = _copy(_unpacked_chunks(file, unpacker), stack)
            yield file
    except ValueError as error:
        raise ValueError(f"{'standard input' if path == '-' else path}: {error}") from None


def _regular_file(path: PathLike, stack: contextlib.ExitStack) -> Path:
    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise ValueError("nothing is piped in: name a file, or pipe a table to the command")
        return _copy(_chunks(sys.stdin.buffer), stack)
    file = Path(path)
    return file if file.is_file() else _copy(_chunks(stack.enter_context(file.open("rb"))), stack)


def first_bytes(file: Path) -> bytes:
    """Return enough of a file's start to tell its format."""
    with file.open("rb") as stream:
        return stream.read(1024)


def as_ascii(start: bytes) -> bytes:
    """Strip the byte-order mark and padding of any Unicode encoding from the start of a text."""
    return start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")


def check_expansion(packed: int, unpacked: int) -> None:
    """Refuse data that unpack to far more than tables do."""
    if unpacked > max(_ALWAYS_UNPACKED, MAX_EXPANSION * packed):
        raise ValueError(
            f"it unpacks to more than {MAX_EXPANSION} times its size, which is the limit. {_ADVICE}"
        )


@contextlib.contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    """Report whatever a library raises on a damaged file as bad input."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"it is not a readable {kind} file: {error}") from error


def zip_members(file: Path) -> dict[str, int]:
    """Return the unpacked size of each member of a zip archive."""
    with refusing_damage(".xlsx or .npz"), zipfile.ZipFile(file) as archive:
        return {member.filename: member.file_size for member in archive.infolist()}


def _copy(chunks: Iterator[bytes], stack: contextlib.ExitStack) -> Path:
    folder = tempfile.TemporaryDirectory(prefix="qlewis-", ignore_cleanup_errors=True)
    target = Path(stack.enter_context(folder), "table")
    room = shutil.disk_usage(target.parent).free // 2
    with blaming(target.parent.parent), target.open("wb") as copy:
        for chunk in chunks:
            if copy.tell() + len(chunk) > room:
                raise ValueError("it would fill half of the free temporary space: set TMPDIR")
            copy.write(chunk)
    return target


def _chunks(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: stream.read(2**20), b"")


def _unpacked_chunks(file: Path, unpacker: Callable[..., Any]) -> Iterator[bytes]:
    size, unpacked = file.stat().st_size, 0
    try:
        with file.open("rb") as packed, unpacker(packed) as stream:
            for chunk in _chunks(stream):
                unpacked += len(chunk)
                check_expansion(packed.tell(), unpacked)
                if (unpacked // len(chunk)).bit_count() == 1 and unpacked > _FAIR_SAMPLE:
                    require_memory(unpacked * size / packed.tell(), "unpacking it", _ADVICE)
                yield chunk
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise ValueError(f"the compressed data are damaged or cut short: {error}") from None
