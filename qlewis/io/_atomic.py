"""Files that are written whole or not at all."""

import contextlib
import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def check_writable(path: PathLike) -> None:
    """Raise OSError now if writing this file would fail after the work is done."""
    path = Path(path)
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "it is a folder; name a file in it", str(path))
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, "the file is read-only", str(path))
    if _is_device(path):
        return
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, f"the folder {path.parent} does not exist", str(path))
    with blaming(path), tempfile.TemporaryFile(dir=path.resolve().parent):
        pass


@contextlib.contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a path to write to, which replaces ``path`` only if the block finishes.

    The draft has the same suffix, so writers that go by the suffix work.
    """
    path = Path(path)
    check_writable(path)
    with blaming(path):
        if _is_device(path):
            yield path
            return
        target = path.resolve()
        draft = target.with_name(f".qlewis-{secrets.token_hex(4)}{path.suffix}")
        try:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text with its line ends as given, whole or not at all."""
    with atomic_path(path) as draft:
        draft.write_bytes(text.encode("utf-8"))


def _is_device(path: Path) -> bool:
    # Renaming over /dev/null or a named pipe would destroy it.
    return path.exists() and not path.is_file()


@contextlib.contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Make system errors name a path that the user knows, instead of a draft or none."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
