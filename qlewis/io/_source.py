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
from qlewis.io._atomic import PathLike

MAX_EXPANSION = 200
_ALWAYS_UNPACKED = 2**26  # Up to this many bytes, any rate of expansion is harmless.
_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_ADVICE = "If it really is a table, unpack it first."


@contextlib.contextmanager
def plain_file(path: PathLike) -> Iterator[Path]:
    """Yield an uncompressed regular file with the contents of ``path``, or of stdin for "-"."""
    with contextlib.ExitStack() as stack:

        def scratch() -> Path:
            folder = tempfile.TemporaryDirectory(prefix="qlewis-", ignore_cleanup_errors=True)
            return Path(stack.enter_context(folder), "table")

        file = Path(path)
        if path == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise ValueError("nothing is piped in: name a file, or pipe a table to the command")
            file = _copy(sys.stdin.buffer, scratch())
        elif not file.is_file():
            file = _copy(stack.enter_context(file.open("rb")), scratch())
        start = first_bytes(file)
        for magic, unpacker in _UNPACKERS.items():
            if re.match(magic, start):
                file = _unpack(file, unpacker, scratch())
        yield file


def first_bytes(file: Path) -> bytes:
    """Return enough of a file's start to tell its format."""
    with file.open("rb") as stream:
        return stream.read(1024)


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


def _copy(stream: IO[bytes], target: Path) -> Path:
    room = shutil.disk_usage(target.parent).free // 2
    with target.open("wb") as copy:
        while chunk := stream.read(2**20):
            copy.write(chunk)
            if copy.tell() > room:
                raise ValueError("it fills half of the free temporary space: set TMPDIR")
    return target


def _unpack(file: Path, unpacker: Callable[..., Any], target: Path) -> Path:
    size = file.stat().st_size
    with file.open("rb") as packed, unpacker(packed) as stream, target.open("wb") as copy:
        while chunk := _read_packed(stream):
            check_expansion(packed.tell(), copy.tell())
            require_memory(copy.tell() * size / packed.tell(), "unpacking it", _ADVICE)
            copy.write(chunk)
    return target


def _read_packed(stream: IO[bytes]) -> bytes:
    try:
        return stream.read(2**23)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise ValueError(f"the compressed data are damaged or cut short: {error}") from None
