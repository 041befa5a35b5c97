"""Results files: CSV that is only ever appended to, with a row per task."""

import contextlib
import csv
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from qlewis.io._atomic import PathLike, check_writable
from qlewis.sweeps._rows import (
    FORMAT_VERSION,
    check_row,
    format_line,
    is_header,
    is_whole,
    library_versions,
)

if TYPE_CHECKING:
    from pandas import DataFrame


class ResultStore:
    """Appends rows to a results file, and knows which tasks it holds: ``task in store``.

    ``columns`` are the settings that define a run, then ``task``, then what was measured; plots
    rely on that order. The store adds ``versions`` and ``format_version``. Any number of
    processes may share a file: each write locks it and first reads what the others have added.
    """

    def __init__(self, path: PathLike, columns: Sequence[str]) -> None:
        self.path = Path(path)
        self._columns = [*columns, "versions", "format_version"]
        self._header: list[str] = []
        self._tasks: set[str] = set()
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
        with self._up_to_date() as file:
            new = {str(row["task"]): stamp | dict(row) for row in rows}
            new = {task: row for task, row in new.items() if task not in self._tasks}
            self._write(file, [format_line(map(row.get, self._header)) for row in new.values()])
            self._tasks.update(new)

    @contextlib.contextmanager
    def _up_to_date(self) -> Iterator[BinaryIO]:
        """Yield the file locked, with every line read and no torn line at its end."""
        with self.path.open("a+b") as file, _locked(file):
            status = os.fstat(file.fileno())
            if status.st_ino != self._inode or status.st_size < self._bytes_read:
                self._header, self._tasks = [], set()
                self._inode, self._bytes_read, self._lines_read = status.st_ino, 0, 0
            file.seek(self._bytes_read)
            for line in file.read().splitlines(keepends=True):
                self._take(file, line)
            if not self._header:
                self._write(file, [format_line(self._columns)])
                self._header = self._columns
            yield file

    def _take(self, file: BinaryIO, line: bytes) -> None:
        """Record a line that is in the file, or cut it off if its writer died part-way."""
        cells = self._split(line)
        ended = line.endswith((b"\n", b"\r"))
        if not ended and self._is_torn(line, cells):
            file.truncate(self._bytes_read)
            return
        if not self._header:
            self._header = self._checked_header(cells)
        elif any(cells) and cells != self._header:
            check_row(cells, self._header, f"{self.path}, line {self._lines_read + 1}")
            self._tasks.add(cells[self._header.index("task")])
        self._bytes_read += len(line)
        self._lines_read += 1
        if not ended:
            self._bytes_read += file.write(b"\n")

    def _split(self, line: bytes) -> list[str]:
        try:
            cells = next(csv.reader([line.decode(errors="replace").lstrip("\ufeff")]), [])
        except csv.Error as error:
            raise ValueError(f"{self.path}, line {self._lines_read + 1}: {error}") from None
        return [cell.strip() for cell in cells]

    def _is_torn(self, line: bytes, cells: list[str]) -> bool:
        if self._header:
            return not is_whole(cells, self._header)
        return format_line(self._columns).startswith(line)

    def _checked_header(self, cells: list[str]) -> list[str]:
        if not is_header(cells):
            raise ValueError(
                f"{self.path} exists and is not a qlewis results file, or is no longer "
                "comma-separated UTF-8. Choose another name, or save it in that form"
            )
        if missing := [name for name in self._columns if name not in cells]:
            raise ValueError(
                f"{self.path} holds another kind of results: it lacks the columns "
                f"{', '.join(missing)}. Choose another name"
            )
        return cells

    def _write(self, file: BinaryIO, lines: list[bytes]) -> None:
        written = file.write(b"".join(lines))
        file.flush()
        self._bytes_read += written
        self._lines_read += len(lines)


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
            file.seek(2**31 - 2)
            msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX)
        yield


def read_results(path: PathLike, *more: PathLike) -> "DataFrame":
    """Read the results of studies or of the simulator benchmark.

    A file may be read while it is being written: a torn last line is left out.

    Args:
        path: A results file, as written or as a spreadsheet saved it again.
        *more: Further files to merge. Of rows with the same ``task``, the first is kept.

    Returns:
        A table with a row per run.

    Raises:
        ValueError: A file is not a results file, is damaged, or is from a later release.
    """
    from qlewis.sweeps._frame import read_frame

    return read_frame([path, *more])
