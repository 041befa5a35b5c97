"""Results files: CSV with a row per task, which gains rows and columns and loses none."""

import contextlib
import os
import sys
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

from qlewis.io._atomic import PathLike, atomic_path, blaming, check_writable
from qlewis.sweeps._rows import (
    FORMAT_VERSION,
    decoded,
    find_header,
    format_line,
    library_versions,
    read_rows,
    with_columns,
)


class ResultStore:
    """Appends rows to a results file, and knows which tasks it holds: ``task in store``.

    ``columns`` are the settings that define a run, then ``task``, then what was measured; plots
    rely on that order. The store adds ``versions`` and ``format_version``. Any number of
    processes may share a file: each write locks it and first reads what the others have added.
    A file may lack the ``optional`` columns, and gains each when a row first has a value for it.
    """

    def __init__(
        self, path: PathLike, columns: Sequence[str], optional: Collection[str] = ()
    ) -> None:
        self.path = Path(path)
        self._columns = [*columns, "versions", "format_version"]
        self._optional = optional
        self._header: list[str] = []
        self._tasks: set[str] = set()
        self._top = b""  # The file as far as the line of its header.
        self._inode = self._bytes_read = self._lines_read = 0
        check_writable(self.path)
        if self.path.exists() and not self.path.is_file():
            raise ValueError(f"{path} is not a regular file, so results could not be read back")
        with self._up_to_date():
            pass

    def __contains__(self, task: str) -> bool:
        return task in self._tasks

    def append(self, *rows: Mapping[str, object]) -> None:
        """Write and flush the rows whose tasks are new. Columns that a row lacks stay empty."""
        stamp = {"versions": library_versions(), "format_version": FORMAT_VERSION}
        filled = [name for name in self._columns if any(row.get(name) is not None for row in rows)]
        while True:
            with self._up_to_date() as file:
                new = {str(row["task"]): stamp | dict(row) for row in rows}
                new = {task: row for task, row in new.items() if task not in self._tasks}
                if new and (missing := [name for name in filled if name not in self._header]):
                    self._add_columns(file, missing)
                    continue
                lines = [format_line(map(row.get, self._header)) for row in new.values()]
                self._write(file, lines)
                self._tasks.update(new)
                return

    def _add_columns(self, file: BinaryIO, names: list[str]) -> None:
        """Replace the file, in one step, by a copy that has these columns too."""
        settings = self._columns[: self._columns.index("task")]
        # format_version stays last, where it shows that a line was written whole.
        before = {
            "task": [name for name in names if name in settings],
            "versions": [name for name in names if name not in settings],
        }
        file.seek(0)
        with atomic_path(self.path) as draft:
            draft.write_bytes(with_columns(file.read(), before))
            if sys.platform == "win32":  # It cannot replace a file that is open.
                file.close()

    @contextlib.contextmanager
    def _up_to_date(self) -> Iterator[BinaryIO]:
        """Yield the file locked, with every line read and no torn line at its end."""
        with _opened(self.path) as file:
            status = os.fstat(file.fileno())
            file.seek(0)
            # A file that replaces another may be given the inode of an earlier one.
            same = status.st_ino == self._inode and file.read(len(self._top)) == self._top
            if not same or status.st_size < self._bytes_read:
                self._header, self._tasks = [], set()
                self._inode, self._bytes_read, self._lines_read = status.st_ino, 0, 0
            file.seek(self._bytes_read)
            self._take(file, file.read().splitlines(keepends=True))
            if not self._header:
                self._top = format_line(self._columns)
                self._write(file, [self._top])
                self._header = self._columns
            yield file

    def _take(self, file: BinaryIO, lines: list[bytes]) -> None:
        """Record the lines that are new in the file, and leave it ending in a line break."""
        text, top, is_torn = decoded(lines), 0, False
        if text and not self._header:
            is_torn = format_line(self._columns).decode()[:-1].startswith(text[0])
            if not is_torn:
                header, top, _ = find_header(text)
                self._header, self._top = self._checked_header(header), b"".join(lines[: top + 1])
        if text and self._header:
            rows, is_torn = read_rows(text[top:], self._header, self.path, self._lines_read + top)
            place = self._header.index("task")
            self._tasks.update(row[place] for row in rows)
        whole = lines[:-1] if is_torn else lines
        self._bytes_read += sum(map(len, whole))
        self._lines_read += len(whole)
        if is_torn:
            self._set_aside(file, lines[-1])
        elif text and not text[-1].endswith(("\n", "\r")):
            self._bytes_read += file.write(b"\n")

    def _set_aside(self, file: BinaryIO, line: bytes) -> None:
        """Move the last line to another file. It is a writer's that died, or else the user's."""
        aside = self.path.with_name(f"{self.path.name}.torn")
        with aside.open("ab") as other:
            other.write(line + b"\n")
            other.flush()
            os.fsync(other.fileno())
        file.truncate(self._bytes_read)
        warnings.warn(
            f"{self.path}, line {self._lines_read + 1} is not a whole row, so it was moved to "
            f"{aside}",
            stacklevel=2,
        )

    def _checked_header(self, cells: list[str]) -> list[str]:
        if not cells:
            raise ValueError(
                f"{self.path} exists and is not a qlewis results file, or is no longer "
                "comma-separated UTF-8. Choose another name, or save it in that form"
            )
        if missing := [
            name for name in self._columns if name not in cells and name not in self._optional
        ]:
            raise ValueError(
                f"{self.path} holds another kind of results, or older ones: it lacks the columns "
                f"{', '.join(missing)}. Choose another name"
            )
        return cells

    def _write(self, file: BinaryIO, lines: list[bytes]) -> None:
        data = memoryview(b"".join(lines))
        written = 0
        try:
            while written < len(data):
                written += file.write(data[written:])
        except OSError:
            # Keep the rows that fitted, and no part of the next.
            with contextlib.suppress(OSError):
                file.truncate(self._bytes_read + bytes(data[:written]).rfind(b"\n") + 1)
            raise
        self._bytes_read += written
        self._lines_read += len(lines)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    """Yield the file locked. Start again if it was replaced while this process waited."""
    while True:
        with blaming(path), path.open("a+b", buffering=0) as file, _locked(file):
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                yield file
                return


@contextlib.contextmanager
def _locked(file: BinaryIO) -> Iterator[None]:
    """Hold a lock that the system releases if the process dies."""
    if sys.platform == "win32":
        import msvcrt

        # These locks also bar reading, so take a byte far past the end.
        file.seek(2**31 - 2)
        msvcrt.locking(file.fileno(), msvcrt.LK_LOCK, 1)
        try:
            yield
        finally:
            if not file.closed:
                file.seek(2**31 - 2)
                msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX)
        yield
